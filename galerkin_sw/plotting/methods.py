"""Plots of a method itself: its basis functions, and its spectrum."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _checks as check
from ..integrators.integrator import TimeIntegrator, growth_factors, name_of
from ..spaces.space import Space
from .axes import COLOURS, axes, legend, literal, style
from .sampling import abscissae

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_basis(space: Space, derivative: int = 0, *, ax: Axes | None = None) -> Axes:
    """Plot all basis functions of a small space, or a derivative of each."""
    check.instance(space, Space, "space", "SplineSpace(mesh)")
    check.integer(space.size, "The number of basis functions in a plot", 1, 1000)
    x = abscissae(space)
    values = space.probes(x, derivative).toarray()
    ax = axes(ax)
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
    ax: Axes | None = None,
) -> Axes:
    """Plot eigenvalues from `spectrum`, times a step, over the stability regions of integrators."""
    check.vector(np.abs(eigenvalues) if np.ndim(eigenvalues) else eigenvalues, "eigenvalues")
    scaled = np.asarray(eigenvalues) * check.positive(dt, "dt")
    methods = list(integrators) if isinstance(integrators, Iterable) else [integrators]
    for method in methods:
        check.instance(method, TimeIntegrator, "Each integrator", "RK4()")
    limits = [limit for m in methods for limit in (m.real_interval, m.imaginary_interval)]
    is_bounded = np.isfinite(limits)
    # A region with no bound is shown as far as the spectrum, and as its own edge on the right.
    sizes = [1.0] if is_bounded.all() else [6.0, np.abs(scaled).max()]
    reach = 1.2 * max(*sizes, *np.compress(is_bounded, limits), 0.0)
    z = (
        np.linspace(-reach, reach / 3 if is_bounded.all() else reach, 300)
        + 1j * np.linspace(-reach, reach, 400)[:, None]
    )
    ax = axes(ax)
    for i, method in enumerate(methods):
        growth = growth_factors(method, z)
        line = style(i, {})
        colour = line["color"]
        dashes = [line["linestyle"]]
        ax.contourf(z.real, z.imag, growth, [0, 1], colors=colour, alpha=0.1)
        ax.contour(z.real, z.imag, growth, [1], colors=colour, linestyles=dashes)
        ax.plot([], [], label=literal(name_of(method)), **line)
    ax.plot(scaled.real, scaled.imag, "k.", markersize=3, label="λ Δt")
    ax.set(xlabel="Re λ Δt", ylabel="Im λ Δt", aspect="equal")
    legend(ax, is_full=True)
    return ax
