"""Projecting data that jump, without the ripples of Gibbs."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .. import _checks as check
from .._types import Array, Data, Indices
from ..projections import Projection, fit
from ..spaces.field import Field
from ..spaces.quadrature import gauss
from ..spaces.space import Space


def project_with_steps(projection: Projection, space: Space, data: Data, name: str) -> Field:
    """Project data, smoothing any step that the mesh does not resolve.

    The data are split into a continuous part, which goes to `projection`, and their changes
    across the rough cells. Those are averaged against each basis function, which keeps their
    integral and makes no new extremes. Smooth data go to `projection` whole.
    """
    if not callable(data):
        return projection(space, data, name=name)
    nodes = space.nodes
    at_nodes = check.sample(data, nodes, name)
    rough, seam = _rough_cells(space, at_nodes, check.sample(data, space._points, name))
    if not (rough.any() or seam):
        return projection(space, data, name=name)
    climbed = np.cumsum(np.append(0.0, np.diff(at_nodes) * rough))
    # On a ring, the continuous part must also meet itself.
    gap = at_nodes[-1] - climbed[-1] - at_nodes[0] if space.periodic else 0.0

    def steps(x: Array) -> Array:
        cell = np.searchsorted(nodes[1:-1], x, side="right")
        within = (check.sample(data, x, name) - at_nodes[cell]) * rough[cell]
        return np.asarray(climbed[cell] + within + gap * (x - nodes[0]) / (nodes[-1] - nodes[0]))

    rest = projection(space, lambda x: check.sample(data, x, name) - steps(x), name=name)
    cells = space._cells
    load = cells.integrate(steps(space._points) * ~rough)
    # A Gauss rule would misplace a jump by a tenth of a cell, so rough cells get many.
    chosen = np.flatnonzero(rough)
    points, weights = _fine_rule(space.degree)
    x = nodes[chosen] + points[:, None] * space.widths[chosen]
    table = space._tabulate(chosen, points, range(1))[0]
    local = np.einsum("qic,qc->ic", table, steps(x) * weights[:, None] * space.widths[chosen])
    np.add.at(load, cells.dofs[:, chosen], local)
    # Hermite slopes take no part: their coefficients in the constant 1 are zero.
    one, shares = fit(space._mass, cells, np.ones(space._points.shape)), cells.integrate(1.0)
    averages = np.divide(load, shares, out=np.zeros(space.size), where=np.abs(one) > 0.1)
    return Field(space, rest.coefficients + one * averages)


def _rough_cells(space: Space, at_nodes: Array, inside: Array) -> tuple[Indices, bool]:
    """Find the cells that are far steeper than most around them, and a jump where a ring closes."""
    values = np.vstack([at_nodes[:-1], inside, at_nodes[1:]])
    variation = np.abs(np.diff(values, axis=0)).sum(axis=0)
    noise = 1e-6 * np.ptp(values) + 1e-13 * np.abs(values).max()
    slopes = np.pad(variation / space.widths, 4, "wrap" if space.periodic else "reflect")
    usual = np.median(sliding_window_view(slopes, 9), axis=1) * space.widths
    seam = space.periodic and abs(at_nodes[-1] - at_nodes[0]) > 4 * usual[0] + noise
    return variation > 4 * usual + noise, bool(seam)


def _fine_rule(degree: int, parts: int = 64) -> tuple[Array, Array]:
    points, weights = gauss(degree + 1)
    return (np.add.outer(np.arange(parts), points) / parts).ravel(), np.tile(weights / parts, parts)
