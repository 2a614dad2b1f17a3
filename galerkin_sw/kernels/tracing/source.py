"""Formulas of single numbers, written out as Python for the interpreter."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from .listing import FUNCTIONS, Listing
from .lookup import entry

_SIGNS = {
    **{"add": "+", "subtract": "-", "multiply": "*", "divide": "/"},
    **{"greater": ">", "greater_equal": ">=", "less": "<", "less_equal": "<="},
    **{"equal": "==", "not_equal": "!=", "bitwise_and": "&", "bitwise_or": "|", "bitwise_xor": "^"},
}
_SPELLINGS = {
    **{name: f"np.{name}({{all}})" for name in FUNCTIONS},
    **{name: f"{{0}} {sign} {{1}}" for name, sign in _SIGNS.items()},
    "negative": "-{0}",
    "absolute": "abs({0})",
    "invert": "not {0}",
    "full_like": "{1} + 0.0",
    "where": "{1} if {0} else {2}",
    "maximum": "{0} if {0} > {1} or {0} != {0} else {1}",  # which keeps a NaN
    "minimum": "{0} if {0} < {1} or {0} != {0} else {1}",
    "per_cbrt": "np.float64({0}) ** (-1 / 3)",
    "entry": "entry({all})",
}


@lru_cache(maxsize=512)
def interpreted(listing: Listing) -> Callable[..., Any]:
    """Return ``formula(values, constants)``, which on single numbers is quicker than NumPy."""
    lines = ["def formula(values, constants):", "pass"]
    for place, (name, *operands) in listing.steps.items():
        if name == "truth":
            spelling = str(operands[0])
        elif name == "constant":
            spelling = f"constants[{operands[0]}]"
        else:
            names = [f"v{k}" for k in operands]
            spelling = _SPELLINGS[name].format(*names, all=", ".join(names))
        lines.append(f"v{place} = {spelling}")
    lines += [f"values[{offset}] = v{place}" for offset, place in listing.results.items()]
    known: dict[str, Any] = {"np": np, "entry": entry}
    exec("\n    ".join(lines), known)
    return known["formula"]
