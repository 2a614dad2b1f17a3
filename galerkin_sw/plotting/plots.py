"""Plots on Matplotlib axes. Each takes ``ax=`` and returns the axes that it drew on."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _checks as check
from .._types import Array, FilePath
from ..elements.meshes import subdivided
from ..errors import InputError
from ..integrators.integrator import TimeIntegrator
from ..io.writing import atomic
from ..operators.state import State
from ..results.gauges import Gauges, layout_of
from ..results.solution import Solution
from ..spaces.space import Space
from .axes import BED, COLOURS, axes, label, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_state(
    state: State,
    name: str | None = None,
    *,
    ax: "Axes | None" = None,
    bed: bool = True,
    **line: Any,
) -> "Axes":
    """Plot a field along x.

    Parameters
    ----------
    state : State
    name : str, optional
        A field, "depth", "velocity" or "froude". By default the first field.
    ax : Axes, optional
    bed : bool
        Whether to draw a channel's bed under its surface.
    **line
        Passed on to ``Axes.plot``.
    """
    layout = check.instance(state, State, "state", "solution.final").layout
    name, x = name or layout.fields[0], _abscissae(state.space)
    values, ax = state.quantity(name, x), axes(ax)
    drawn = [curve for curve in ax.lines if curve.get_label() != "bed"]
    ax.plot(x, values, **style(len(drawn), {"label": _time_of(state)} | line))
    if bed and name == "eta" and layout.quantities.ground and len(drawn) == len(ax.lines) - 1:
        bottom = layout.quantities.ground[1](x)
        ax.plot(x, bottom, color=BED, label="bed")
        floor = bottom.min() - 0.05 * (values.max() - bottom.min())
        ax.fill_between(x, bottom, floor, color=BED, alpha=0.3, linewidth=0)
    ax.set(xlabel=label(layout, "x"), ylabel=label(layout, name), xlim=(x[0], x[-1]))
    ax.legend()
    return ax


def plot_xt(solution: Solution, name: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
    """Plot a field in colour over x and time, from the states that ``save_at`` kept."""
    name, x, values = _history(solution, name, 1000)
    layout, ax = solution.final.layout, axes(ax)
    low, high = values.min(), values.max()
    top = max(-low, high)
    signed = min(-low, high) > 0.1 * top
    colours = {"cmap": "RdBu_r", "vmin": -top, "vmax": top} if signed else {"cmap": "viridis"}
    mesh = ax.pcolormesh(x, solution.times, values, shading="nearest", rasterized=True, **colours)
    ax.figure.colorbar(mesh, ax=ax, label=label(layout, name))
    ax.set(xlabel=label(layout, "x"), ylabel=label(layout, "time"))
    ax.set(xlim=x[[0, -1]], ylim=solution.times[[0, -1]])
    return ax


def animate(
    solution: Solution,
    path: FilePath,
    name: str | None = None,
    *,
    ax: "Axes | None" = None,
    bed: bool = True,
    fps: float = 20,
) -> "Axes":
    """Write a GIF with a frame for each state that ``save_at`` kept, drawn as by `plot_state`."""
    from matplotlib.animation import PillowWriter

    if check.path(path).suffix.lower() != ".gif":
        raise InputError(f"animate writes a GIF, so the name must end in .gif, but is {path}.")
    writer = PillowWriter(fps=check.positive(fps, "fps"))  # type: ignore[arg-type]
    name, x, values = _history(solution, name)
    ax = axes(ax)
    index = len(ax.lines)
    plot_state(solution[0], name, ax=ax, bed=bed, label=name)
    ax.update_datalim([(x[0], values.min()), (x[0], values.max())])
    ax.autoscale_view(scalex=False)
    ax.legend(loc="upper right")
    figure: Any = ax.figure
    with atomic(path) as scratch, writer.saving(figure, str(scratch), dpi=80):
        for state, row in zip(solution, values, strict=True):
            ax.lines[index].set_ydata(row)
            ax.set_title(_time_of(state))
            writer.grab_frame()
    return ax


def plot_drift(
    solution: Solution, name: str | None = None, *, ax: "Axes | None" = None, **line: Any
) -> "Axes":
    """Plot how far the invariants, or one by name, have moved from their first values.

    The drift is relative, except for an invariant that starts at zero.
    """
    invariants = check.instance(solution, Solution, "solution", "a run's result").invariants
    if not invariants or (name and name not in invariants):
        raise check.unknown(name or "invariant", invariants)
    ax = axes(ax)
    for key in [name] if name else invariants:
        first, drift = abs(invariants[key][0]), np.abs(invariants[key] - invariants[key][0])[1:]
        relative = first > 1e-13 * np.abs(solution[0].coefficients).max()
        options = style(len(ax.lines), {"label": key if relative else f"{key} (absolute)"} | line)
        ax.semilogy(
            solution.times[1:], np.maximum(drift / (first if relative else 1), 1e-17), **options
        )
    ax.set(xlabel=label(solution.final.layout, "time"), ylabel="relative drift")
    ax.legend()
    return ax


def plot_gauges(gauges: Gauges, name: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
    """Plot a quantity against time, with a line for each gauge."""
    layout = layout_of(check.instance(gauges, Gauges, "gauges", "Gauges([0.5])"))
    name = name or layout.fields[0]
    values, ax = gauges[name], axes(ax)
    for x, series in zip(gauges.x, values.T, strict=True):
        text = _with_units(f"x = {x:g}", layout.describe("x")[1])
        ax.plot(gauges.times, series, **style(len(ax.lines), {"label": text}))
    ax.set(xlabel=label(layout, "time"), ylabel=label(layout, name))
    ax.legend()
    return ax


def plot_basis(space: Space, derivative: int = 0, *, ax: "Axes | None" = None) -> "Axes":
    """Plot all basis functions of a small space, or a derivative of each."""
    check.instance(space, Space, "space", "SplineSpace(mesh)")
    check.integer(space.size, "The number of basis functions in a plot", 1, 1000)
    x = _abscissae(space)
    values, ax = space.probes(x, derivative).toarray(), axes(ax)
    for i, function in enumerate(values.T):
        ax.plot(x, np.where(function != 0, function, np.nan), color=COLOURS[i % len(COLOURS)])
    ax.plot(space.nodes, 0 * space.nodes, "k|-", linewidth=0.5)
    what = f"derivative {derivative} of the basis" if derivative else "basis functions"
    ax.set(xlabel="x", ylabel=what, title=f"{type(space).__name__}, degree {space.degree}")
    return ax


def plot_spectrum(
    eigenvalues: Any,
    integrators: TimeIntegrator | Iterable[TimeIntegrator],
    dt: float,
    *,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot eigenvalues from `spectrum`, times a step, over the stability regions of integrators."""
    check.vector(np.abs(eigenvalues) if np.ndim(eigenvalues) else eigenvalues, "eigenvalues")
    scaled = np.asarray(eigenvalues) * check.positive(dt, "dt")
    methods = list(integrators) if isinstance(integrators, Iterable) else [integrators]
    for method in methods:
        check.instance(method, TimeIntegrator, "Each integrator", "RK4()")
    reach = 1.2 * max([1, *(max(m.real_interval, m.imaginary_interval) for m in methods)])
    z = np.linspace(-reach, reach / 3, 300) + 1j * np.linspace(-reach, reach, 400)[:, None]
    ax = axes(ax)
    for i, method in enumerate(methods):
        growth, line = np.abs(method.stability_function(z)), style(i, {})
        ax.contourf(z.real, z.imag, growth, [0, 1], colors=line["color"], alpha=0.1)
        ax.contour(
            z.real, z.imag, growth, [1], colors=line["color"], linestyles=[line["linestyle"]]
        )
        ax.plot([], [], label=str(method).removesuffix("()"), **line)
    ax.plot(scaled.real, scaled.imag, "k.", markersize=3, label="λ dt")
    ax.set(xlabel="Re λ dt", ylabel="Im λ dt", aspect="equal")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def _abscissae(space: Space, most: int = 20_000) -> Array:
    x = subdivided(space.nodes, max(space.degree, 800 // space.cells) if space.cells < most else 1)
    return np.asarray(x[np.linspace(0, x.size - 1, min(x.size, most)).round().astype(int)])


def _history(solution: Solution, name: str | None, most: int = 20_000) -> tuple[str, Array, Array]:
    if len(check.instance(solution, Solution, "solution", "a run's result")) < 2:
        raise InputError("The solution has only one state; give the run times in save_at.")
    layout = solution.final.layout
    name, x = name or layout.fields[0], _abscissae(layout.space, most)
    probes = layout.space.probes(x)

    def field(key: str) -> Array:
        return np.array([probes @ state[key].coefficients for state in solution])

    return name, x, layout.quantity(name, field, x)


def _time_of(state: State) -> str:
    return _with_units(f"t = {state.time:.6g}", state.layout.describe("time")[1])


def _with_units(text: str, units: str) -> str:
    return text if units == "1" else f"{text} {units}"
