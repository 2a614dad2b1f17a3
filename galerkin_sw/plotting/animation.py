"""A solution as a film."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from .. import _checks as check
from .._types import FilePath
from ..errors import InputError, warn
from ..io.writing import atomic
from ..results.solution import Solution
from .axes import amount, axes, literal
from .plots import plot_state
from .sampling import history, outline

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

#: A GIF times its frames in hundredths of a second, and browsers do not play delays below two.
_GIF_TICKS_A_SECOND = 100
_SHORTEST_GIF_DELAY = 2
_GIF_DPI = 80


@dataclass(frozen=True, repr=False)
class Film:
    """An animation that a notebook shows with controls. `html` is a player for any web page."""

    html: str
    frames: int

    def __repr__(self) -> str:
        return f"<Film of {self.frames} frames: show it in a notebook, or give animate a path>"

    def _repr_html_(self) -> str:
        return self.html


@overload
def animate(solution: Solution, path: FilePath, name: str | None = ..., **options: Any) -> Axes: ...
@overload
def animate(
    solution: Solution, path: None = ..., name: str | None = ..., **options: Any
) -> Film: ...
def animate(  # type: ignore[misc]
    solution: Solution,
    path: FilePath | None = None,
    name: str | None = None,
    *,
    ax: Axes | None = None,
    bed: bool = True,
    fps: float = 20,
) -> Axes | Film:
    """Make a film with a frame for each state that ``save_at`` kept, drawn as by `plot_state`.

    With a `path` it writes a GIF and returns the axes. Without one it returns a film that plays
    in a notebook. `fps` is the number of frames a second, of which a GIF can hold at most 50.
    """
    import matplotlib.pyplot as plt
    from matplotlib.animation import FuncAnimation

    fps = check.positive(fps, "fps")
    if path is not None and check.path(path).suffix.lower() != ".gif":
        raise InputError(f"animate writes a GIF, so the name must end in .gif, but is {path}.")
    name, x, values = history(solution, name)
    layout = solution.final.layout
    canvas = axes(ax)
    index = len(canvas.lines)
    fills = len(canvas.collections)
    figure: Any = canvas.figure
    plot_state(solution[0], name, ax=canvas, bed=bed, label=literal(layout.describe(name)[0]))
    line = canvas.lines[index]
    water: Any = next((c for c in canvas.collections[fills:] if c.get_gid() == "water"), None)
    bottom = np.asarray(canvas.lines[-1].get_ydata())  # if there is water, the bed came last
    canvas.update_datalim([(x[0], np.nanmin(values)), (x[0], np.nanmax(values))])
    canvas.autoscale_view(scalex=False)

    def draw(frame: int) -> list[Any]:
        line.set_ydata(values[frame])
        if water:
            water.set_verts([outline(x, values[frame], bottom)])
        canvas.set_title(amount(layout, "time", solution.times[frame], np.ptp(solution.times)))
        return []

    if path is None:
        film = FuncAnimation(figure, draw, len(solution), repeat=False)
        html = film.to_jshtml(fps, default_mode="loop")  # type: ignore[arg-type]
        if ax is None:
            plt.close(figure)  # or a notebook shows it as a still too
        return Film(html, len(solution))
    duration = _gif_duration(fps)
    frames = _frames(canvas, water or line, draw, len(solution))
    with atomic(path) as scratch:
        options = {"append_images": frames[1:], "duration": duration, "loop": 0}
        frames[0].save(scratch, "GIF", save_all=True, optimize=False, **options)
    return canvas


def _frames(canvas: Axes, lowest: Artist, draw: Callable[[int], object], count: int) -> list[Any]:
    """Return the pictures. What lies under the lowest moving artist is drawn only once."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    figure: Any = canvas.figure.figure  # that of a subfigure
    drawn = sorted(canvas.get_children(), key=lambda artist: artist.get_zorder())
    under: list[Artist] = [canvas.xaxis, canvas.yaxis, canvas.patch, *canvas.spines.values()]
    legend = canvas.get_legend()
    if legend and not legend.get_window_extent().overlaps(canvas.bbox):
        under.append(legend)
    above = [artist for artist in drawn[drawn.index(lowest) :] if artist not in under]
    screen = figure.canvas
    dpi = figure.dpi
    pictures: list[Any] = []
    try:
        agg: Any = FigureCanvasAgg(figure)
        figure.dpi = _GIF_DPI
        draw(0)
        for artist in above:
            artist.set_animated(True)
        agg.draw()
        background = agg.copy_from_bbox(figure.bbox)
        for frame in range(count):
            draw(frame)
            agg.restore_region(background)
            for artist in above:
                canvas.draw_artist(artist)
            picture = Image.fromarray(np.asarray(agg.buffer_rgba())).convert("RGB")
            pictures.append(picture.quantize(method=Image.Quantize.FASTOCTREE))
    finally:
        for artist in above:
            artist.set_animated(False)
        figure.dpi = dpi
        figure.set_canvas(screen)
    return pictures


def _gif_duration(fps: float) -> int:
    """Return the milliseconds of a frame, at the rate nearest to `fps` that a GIF can hold."""
    most = _GIF_TICKS_A_SECOND / _SHORTEST_GIF_DELAY
    if fps > most:
        warn(f"fps = {fps:g} is more than a GIF can hold, so it plays at {most:g}.")
    delay = round(_GIF_TICKS_A_SECOND / min(fps, most))
    return 1000 * delay // _GIF_TICKS_A_SECOND
