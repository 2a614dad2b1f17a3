"""The mathematical names of fields and norms, in Unicode and in LaTeX."""

from __future__ import annotations

import re
import unicodedata
from typing import TypeAlias

#: A field's name and that of a norm.
Column: TypeAlias = tuple[str, str]

_GREEK = {
    unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda"): letter
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")

_CAPITALS = "Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega"
_BUILT_IN = re.compile(r"([LH])(\d+|inf)(_semi)?")
_LATEX = {
    **{letter: f"$\\{name}$" for name, letter in _GREEK.items()},
    **{digit.translate(_RAISED): f"$^{digit}$" for digit in "0123456789"},
    **{"∞": r"$^\infty$", "Δ": r"$\Delta$"},
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"},
}


def heading(field: str, norm: str) -> str:
    """Return the name of a column of errors, such as "η, L²" for the L2 norm of eta."""
    if _BUILT_IN.fullmatch(norm):
        norm = norm.replace("_semi", " seminorm").replace("inf", "∞").translate(_RAISED)
    return f"{_GREEK.get(field, field)}, {norm}"


def lowered(text: str) -> str:
    """Return a heading with its field's index as a subscript, such as "u₁, L²" for "u_1, L²"."""
    return re.sub(r"(?<=\w)_(\d+),", lambda match: match[1].translate(_LOWERED) + ",", text)


def escaped(text: str) -> str:
    """Return text that LaTeX sets as it is."""
    return "".join(_LATEX.get(sign, sign) for sign in " ".join(text.split()))


def symbol(name: str) -> str:
    r"""Return a field's name as mathematics in LaTeX, such as ``\eta_{1}`` for eta_1 or eta1."""
    match = re.fullmatch(r"([^\W\d_]+)(?:_(\w+)|(\d+))?", name)
    if not match:
        return rf"\mbox{{{escaped(name)}}}"
    stem = match[1]
    index = match[2] or match[3]
    stem = {letter: word for word, letter in _GREEK.items()}.get(stem, stem)
    if stem in _GREEK or stem in _CAPITALS:
        stem = f"\\{stem}"
    elif len(stem) > 1:
        stem = rf"\mathit{{{stem}}}"
    if not index:
        return stem
    return f"{stem}_{{{index if index.isdigit() else symbol(index)}}}"


def error_in_latex(field: str, norm: str) -> str:
    """Return the norm of a field's error e as mathematics."""
    error = f"e_{{{symbol(field)}}}"
    if not (match := _BUILT_IN.fullmatch(norm)):
        return rf"\|{error}\|_{{\mbox{{\scriptsize {escaped(norm)}}}}}"
    bar = "|" if match[3] else r"\|"
    power = match[2].replace("inf", r"\infty")
    return f"{bar}{error}{bar}_{{{match[1]}^{{{power}}}}}"
