"""A table of text cells, as aligned text, Markdown, LaTeX or HTML."""

from __future__ import annotations

import html
import re
from collections.abc import Sequence

from .notation import LATEX_SIGNS

Rows = Sequence[Sequence[str]]

_LIST_OR_RULE = re.compile(r"^(\d*)([.)](?!\S)|(?<!\d)[-+=](?![\d.]))")
_LATEX = {
    **LATEX_SIGNS,
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"},
}


def as_text(title: str, rows: Rows, notes: Sequence[str]) -> str:
    """Return right-aligned columns under their header."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)).rstrip() for row in rows]
    return "\n".join([title, *lines, *notes])


def as_markdown(title: str, rows: Rows, notes: Sequence[str]) -> str:
    """Return a pipe table between its title and its notes."""

    def escape(text: str) -> str:
        text = re.sub(r"([\\`*_\[\]|#~$])", r"\\\1", html.escape(_one_line(text), quote=False))
        return _LIST_OR_RULE.sub(r"\1\\\2", text)

    header, *body = ("| " + " | ".join(map(escape, row)) + " |" for row in rows)
    table = "\n".join([header, "|" + "--:|" * len(rows[0]), *body])
    return "\n\n".join([escape(title), table, *map(escape, notes)]) + "\n"


def as_latex(title: str, rows: Rows, notes: Sequence[str]) -> str:
    """Return a ``tabular`` that needs no package. The title and the notes are comments."""

    def escape(text: str) -> str:
        return "".join(_LATEX.get(sign, sign) for sign in _one_line(text))

    header, *body = (" & ".join(map(escape, row)) + r" \\" for row in rows)
    begin = r"\begin{tabular}{" + "r" * len(rows[0]) + "}"
    lines = [begin, r"\hline", header, r"\hline", *body, r"\hline", r"\end{tabular}"]
    return "\n".join([f"% {escape(title)}", *lines, *(f"% {escape(n)}" for n in notes)]) + "\n"


def as_html(title: str, rows: Rows, notes: Sequence[str]) -> str:
    """Return a table with a caption."""

    def tagged(tag: str, texts: Sequence[str]) -> str:
        return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

    body = "".join(f"<tr>{tagged('td' if i else 'th', row)}</tr>" for i, row in enumerate(rows))
    return f"<table>{tagged('caption', [title])}{body}</table>{tagged('p', notes)}"


def _one_line(text: str) -> str:
    return " ".join(text.split())
