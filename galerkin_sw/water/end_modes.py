"""The damped modes at the weak ends of a channel, which can be the quickest of all."""

from functools import cached_property, reduce
from typing import Any

import numpy as np

from ..kernels.passes import Terms
from ..kernels.workspace import On, Points
from ..operators.part import Part
from ..operators.scheme import Bounds, Scheme
from ..spaces.space import Space

#: The cells at an end over which a change of the depth stiffens its modes.
ROUGH_CELLS = 3


class EndModes(Part):
    """Bounds the step by the modes at each end. Their decay adds to that of friction."""

    def attach(self, scheme: Scheme) -> None:
        space = self._space = scheme.space
        if space.periodic:
            return
        scheme.ends_are_bounded = True
        reach = 3 + 3 * space.degree // scheme.quadrature.unknowns_per_cell
        reach = reach if space.cells > 2 * reach else space.cells
        self._runs = [range(reach), range(space.cells - reach, space.cells)]
        scheme.work.add(On.CELLS, "deepest", "minus_shallowest")
        bed = scheme.work.at_points("bed", 0)
        assert bed is not None
        self._uneven = [
            np.ptp(b) > 1e-12 * np.abs(b).max()
            for b in (bed[:, :ROUGH_CELLS], bed[:, -ROUGH_CELLS:])
        ]
        if any(self._uneven):
            scheme.work.add(
                On.CELLS,
                near_ends=np.isin(np.arange(space.cells), [*self._runs[0], *self._runs[1]]),
            )
            scheme.after_peaks.sweep(_depths, within="near_ends")
        scheme.bound_makers.append(self._bound)

    def _bound(self, w: Points, bounds: Bounds) -> None:
        friction, roughness = np.maximum(w.decay, 0.0), 0.0
        others = bounds.decay - friction
        for side, (run, radius) in enumerate(zip(self._runs, self._radii, strict=True)):
            rate = radius * _largest([w[cell].speed for cell in run])
            bounds.frequency = np.maximum(bounds.frequency, rate)
            if self._uneven[side]:
                factor = _stiffening(w, run[:: 1 - 2 * side][:ROUGH_CELLS])
                roughness = np.maximum(roughness, rate * np.sqrt(factor * factor - 1))
                rate = rate * factor
            bounds.damping = np.maximum(bounds.damping, np.hypot(rate + friction, others))
        bounds.decay = bounds.decay + roughness

    @cached_property
    def _radii(self) -> list[float]:
        widths, (first, last) = self._space.widths, self._runs
        left = _end_radius(self._space, first)
        reach = len(first) + self._space.degree
        mirrored = np.array_equal(widths[:reach], widths[::-1][:reach])
        return [left, left if mirrored else _end_radius(self._space, last)]


def _depths(w: Points) -> Terms:
    return {"deepest": w.eta - w.bed, "minus_shallowest": w.bed - w.eta}


def _largest(values: list[Any]) -> Any:
    return reduce(np.maximum, values)


def _stiffening(w: Points, cells: range) -> Any:
    """Return how much a depth that varies near an end speeds up its modes.

    They are close to a double root, and so move with the square root of the variation.
    """
    spread = _largest([w[k].deepest for k in cells]) + _largest(
        [w[k].minus_shallowest for k in cells]
    )
    factor = 1 + 1.5 * np.sqrt(spread / np.maximum(-w[cells[0]].minus_shallowest, 1e-300))
    return np.where(w[cells[0]].smooth, np.minimum(factor, 10.0), 1.0)


def _end_radius(space: Space, run: range) -> float:
    """Return the spectral radius of unit waves at a wall, on the functions within some cells."""
    quadrature, inside = space.quadrature, slice(run.start, run.stop)
    cells, beyond = quadrature.cells, [k for k in (run.start - 1, run.stop) if 0 <= k < space.cells]
    dofs = cells.dofs[:, inside]
    kept = np.array(sorted(set(dofs.flat) - set(cells.dofs[:, beyond].flat)))
    values, slopes = np.einsum("dqic,ick->dqck", cells.tables[..., inside], dofs[..., None] == kept)
    root = np.sqrt(cells.weights[:, inside, None])
    values, slopes = ((root * table).reshape(-1, kept.size) for table in (values, slopes))
    # In a basis that is orthonormal, the mass matrix drops out.
    values, triangle = np.linalg.qr(values)
    inverse = np.linalg.inv(triangle)
    coupling = (slopes @ inverse).T @ values
    walls = (
        np.array([v * (kept == dof) for dof, v in map(quadrature.end_unknown, (0, 1))]) @ inverse
    )
    system = np.block([[0 * coupling, coupling], [-coupling.T, -walls.T @ walls]])
    # Stability regions are a little narrower between the axes than along them.
    return 1.1 * float(np.abs(np.linalg.eigvals(system)).max())
