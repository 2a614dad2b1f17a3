"""The mathematical names of fields and norms, in Unicode and in LaTeX."""

from __future__ import annotations

import re
import unicodedata

_GREEK = {
    unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda"): letter
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")

#: How LaTeX writes the signs that it cannot read.
LATEX_SIGNS = {
    **{letter: f"$\\{name}$" for name, letter in _GREEK.items()},
    **{digit.translate(_RAISED): f"$^{digit}$" for digit in "0123456789"},
    **{"∞": r"$^\infty$", "Δ": r"$\Delta$"},
}


def heading(field: str, norm: str) -> str:
    """Return the name of a column of errors, such as "η, L²" for the L2 norm of eta."""
    norm = re.sub(r"[_ -]?semi", " seminorm", norm).replace("inf", "∞").translate(_RAISED)
    return f"{_GREEK.get(field, field)}, {norm}"
