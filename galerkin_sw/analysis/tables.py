"""A table of text cells, as aligned text, Markdown, LaTeX or HTML."""

from __future__ import annotations

import html
import re
from collections.abc import Sequence

from .notation import escaped

Rows = Sequence[Sequence[str]]

_LIST_OR_RULE = re.compile(r"^(\d*)([.)](?!\S)|(?<!\d)[-+=](?![\d.]))")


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
    header, *body = (" & ".join(map(escaped, row)) + r" \\" for row in rows)
    begin = r"\begin{tabular}{" + "r" * len(rows[0]) + "}"
    lines = [begin, r"\hline", header, r"\hline", *body, r"\hline", r"\end{tabular}"]
    return "\n".join([f"% {escaped(title)}", *lines, *(f"% {escaped(n)}" for n in notes)]) + "\n"


def as_booktabs(title: str, rows: Rows, footnotes: Sequence[str], notes: Sequence[str]) -> str:
    """Return a ``tabular`` with the rules of booktabs, from cells and footnotes that are LaTeX."""
    count = len(rows[0])
    header, *body = (" & ".join(row) + r" \\" for row in rows)
    below = [rf"\multicolumn{{{count}}}{{l}}{{\footnotesize {note}}} \\" for note in footnotes]
    lines = [r"\toprule", header, r"\midrule", *body, r"\bottomrule", *below]
    lines = [r"\begin{tabular}{r" + "l" * (count - 1) + "}", *lines, r"\end{tabular}"]
    comments = [f"% {escaped(text)}" for text in (title, *notes, "It needs the package booktabs.")]
    return "\n".join([*comments, *lines]) + "\n"


def in_powers_of_ten(value: float, digits: int) -> str:
    r"""Return a number as mathematics, such as ``1.34 \times 10^{-5}``."""
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if value else "0"


def as_html(title: str, rows: Rows, notes: Sequence[str]) -> str:
    """Return a table with a caption."""

    def tagged(tag: str, texts: Sequence[str]) -> str:
        return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

    body = "".join(f"<tr>{tagged('td' if i else 'th', row)}</tr>" for i, row in enumerate(rows))
    return f"<table>{tagged('caption', [title])}{body}</table>{tagged('p', notes)}"


def _one_line(text: str) -> str:
    return " ".join(text.split())
