"""What all plots share: the axes, the colours and the labels."""

from typing import TYPE_CHECKING, Any

from ..operators.layout import Layout

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BED = "#6B5B45"
_DASHES = ("-", "--", "-.", ":")


def axes(ax: "Axes | None") -> "Axes":
    """Return the given axes, or those of a new figure. Matplotlib is first imported here."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    return ax


def style(index: int, choices: dict[str, Any]) -> dict[str, Any]:
    """Return the colour and dashes of a plot's nth line, with the caller's choices on top."""
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    own = {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}
    return own | normalize_kwargs(choices, Line2D)


def label(layout: Layout, name: str) -> str:
    """Return the text for a quantity's axis."""
    text, units = layout.describe(name)
    return (
        (text if units == "1" else f"{text} ({units})")
        .replace(" s-1)", "/s)")
        .replace("(m2", "(m²")
    )
