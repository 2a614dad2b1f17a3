"""Projecting data that jump, without the ripples of Gibbs."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .. import _checks as check
from .._types import Array, Data, Indices
from .field import Field
from .gauss import gauss
from .piecewise import Piecewise
from .projections import Projection
from .space import Space

#: The slices of a rough cell, which is how closely a jump within it is placed.
SLICES = 1000

#: A cell is rough if it is so many times as steep as the median of so many cells on each side,
#: and if the projection misses by such a share of its change.
STEEPER, REACH, MISFIT = 4, 4, 0.01


def project_with_steps(projection: Projection, space: Space, data: Data, name: str) -> Field:
    """Project data, smoothing any step that the mesh does not resolve.

    The data are split into a continuous part, which goes to `projection`, and their changes
    across the rough cells. Those are averaged, which keeps their integral and makes no new
    extremes. Smooth data go to `projection` whole.
    """
    if not callable(data):
        return projection(space, data, name=name)
    nodes = space.nodes
    at_nodes = check.sample(data, nodes, name)
    rough, seam = _rough_cells(space, at_nodes, check.sample(data, space.quadrature.x, name))
    if not (rough.any() or seam):
        return projection(space, data, name=name)
    climbed = np.cumsum(np.append(0.0, np.diff(at_nodes) * rough))
    # In a periodic space, the continuous part must also meet itself.
    gap = at_nodes[-1] - climbed[-1] - at_nodes[0] if space.periodic else 0.0

    def steps(x: Array) -> Array:
        cell = np.searchsorted(nodes[1:-1], x, side="right")
        within = (check.sample(data, x, name) - at_nodes[cell]) * rough[cell]
        return np.asarray(climbed[cell] + within + gap * (x - nodes[0]) / (nodes[-1] - nodes[0]))

    def continuous(x: Array) -> Array:
        return check.sample(data, x, name) - steps(x)

    cuts = nodes[:-1][rough, None] + space.widths[rough, None] * np.arange(SLICES) / SLICES
    cuts = np.append(nodes, cuts)
    if not isinstance(data, Field):
        rest = projection(space, continuous, name=name)
        return Field(space, rest.coefficients + _averages(space, steps, cuts, 1))
    rest = projection(space, Piecewise(continuous, data.space), name=name)
    cuts = np.append(cuts, np.clip(data.space.nodes, nodes[0], nodes[-1]))
    return Field(space, rest.coefficients + _averages(space, steps, cuts, data.space.degree))


def _rough_cells(space: Space, at_nodes: Array, inside: Array) -> tuple[Indices, bool]:
    """Find the cells that are far steeper than most around them, and a jump where the ends join."""
    values = np.vstack([at_nodes[:-1], inside, at_nodes[1:]])
    variation = np.abs(np.diff(values, axis=0)).sum(axis=0)
    noise = 1e-6 * np.ptp(values) + 1e-13 * np.abs(values).max()
    slopes = np.pad(variation / space.widths, REACH, "wrap" if space.periodic else "reflect")
    medians = np.partition(sliding_window_view(slopes, 2 * REACH + 1), REACH, axis=1)[:, REACH]
    usual = medians * space.widths
    seam = space.periodic and abs(at_nodes[-1] - at_nodes[0]) > STEEPER * usual[0] + noise
    rough = variation > STEEPER * usual + noise
    if rough.any():  # steep is no harm where the space can follow
        misfit = inside - space.quadrature.evaluate(space.quadrature.fit(inside))
        rough &= np.abs(misfit).max(axis=0) > MISFIT * variation
    return rough, bool(seam)


def _averages(space: Space, function: Callable[[Array], Array], cuts: Array, degree: int) -> Array:
    """Return coefficients that are means over intervals as long as the functions' integrals.

    The field then has the function's integral, and with B-splines no new extreme. The function
    must be a polynomial of some degree between the `cuts`, or nearly so.
    """
    cells = space.quadrature
    start = space.nodes[0]
    length = np.ptp(space.nodes)
    # Hermite slopes take no part: their coefficients in the constant 1 are zero.
    one = cells.fit(np.ones(cells.x.shape))
    dofs = np.flatnonzero(np.abs(one) * cells.heights > 1e-3)
    shares = cells.integrate(1.0)[dofs]
    # Each function's centre, as a mean angle, so that it may wrap round a periodic space.
    turn = (2 * np.pi if space.periodic else 1.0) / length
    sine, cosine = (cells.integrate(f(turn * (cells.x - start))) for f in (np.sin, np.cos))
    centres = np.arctan2(sine[dofs] / shares, cosine[dofs] / shares) / turn
    order = np.argsort(centres)
    shares = np.abs(one[dofs] * shares)[order]
    dofs = dofs[order]
    centres = centres[order]
    edges = np.cumsum(shares) - shares
    first = np.average(centres - edges - shares / 2, weights=shares) if space.periodic else 0.0
    ends = np.unique(np.concatenate([start + (first + edges) % length, cuts]))
    middles = (ends[:-1] + ends[1:]) / 2
    widths = np.diff(ends)
    owners = np.searchsorted(edges[1:], (middles - start - first) % length)
    points, weights = gauss(degree // 2 + 1)
    means = weights @ function(middles + np.outer(points - 0.5, widths))
    totals = np.bincount(owners, means * widths, dofs.size)
    coefficients = np.zeros(space.size)
    coefficients[dofs] = one[dofs] * totals / np.bincount(owners, widths, dofs.size)
    return coefficients
