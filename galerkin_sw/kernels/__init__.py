"""The hot loops, on bare arrays: `vectorised` in NumPy and LAPACK, `compiled` in Numba.

Both modules offer ``Cells``, ``Solver`` and ``combine``, and agree to round-off.
"""

import importlib
import os
from functools import cache
from types import ModuleType

from ..errors import InputError


def use_compiled(wanted: bool | None) -> bool:
    """Decide between the paths: as asked, or else compiled wherever that is possible."""
    if wanted is None:
        return os.environ.get("GALERKIN_SW_COMPILED") != "0" and _numba_problem() is None
    if wanted and _numba_problem():
        raise InputError(
            f"compiled=True needs Numba ({_numba_problem()}). Install the extra 'fast', "
            "or leave compiled out."
        )
    return bool(wanted)


@cache
def backend(compiled: bool) -> ModuleType:
    """Return the module of one path, importing Numba only if it is needed."""
    return importlib.import_module(".compiled" if compiled else ".vectorised", __name__)


@cache
def _numba_problem() -> str | None:
    try:
        numba = importlib.import_module("numba")
    except ImportError as error:
        return str(error)
    return "NUMBA_DISABLE_JIT is set" if numba.config.DISABLE_JIT else None
