"""The quickest modes of a channel, whose ends are imposed weakly."""

import math

import numpy as np

from .._types import Array
from ..kernels.vectorised import Cells, largest
from ..operators.rates import Rates
from ..spaces.field import Field
from ..spaces.space import Space


class ChannelRates(Rates):
    """Adds the damped modes at each end, which a short last cell makes the quickest of all."""

    def __init__(self, bed: Field, cells: Cells, compiled: bool) -> None:
        space = bed.space
        super().__init__(space if space.periodic else space.with_zero_ends, space, cells, compiled)
        reach = 3 + 3 * space.degree // space._unknowns_a_cell
        reach = reach if space.cells > 2 * reach else space.cells
        runs = [] if space.periodic else [slice(reach), slice(space.cells - reach, None)]
        self._ends = [(run, _end_radius(space, run)) for run in runs]
        self._uneven = []
        for (run, radius), nodes in zip(
            self._ends, (space.nodes[:4], space.nodes[:-5:-1]), strict=False
        ):
            probes = space.probes(np.linspace(nodes[0], nodes[-1], 6 * space.degree))
            levels, dofs = probes @ bed.coefficients, np.unique(probes.indices)
            if np.ptp(levels) > 1e-12 * np.abs(levels).max():
                self._uneven.append((run, radius, dofs, probes[:, dofs].toarray(), levels))

    def wave_bound(self, speeds: Array, fastest: float) -> float:
        """Return a quick bound on the magnitude of the eigenvalues that waves give."""
        at_ends = (radius * largest(speeds[run]) for run, radius in self._ends)
        return max([super().wave_bound(speeds, fastest), *at_ends])

    def end_decay(self, eta: Array, speeds: Array) -> float:
        """Return what a depth that varies near an end adds to the rate of its modes.

        They are close to a double root, and so move with the square root of the variation.
        """
        decay = 0.0
        for run, radius, dofs, probes, levels in self._uneven:
            depths = (probes @ eta[dofs] - levels).tolist()
            factor = 1 + 1.5 * math.sqrt((max(depths) - min(depths)) / abs(depths[0]))
            decay = max(decay, radius * largest(speeds[run]) * math.sqrt(min(factor, 10) ** 2 - 1))
        return decay


def _end_radius(space: Space, run: slice) -> float:
    """Return the spectral radius of unit waves at a wall, on the functions within some cells."""
    cells = space._cells
    dofs = cells.dofs[:, run]
    others = np.setdiff1d([(run.start or 0) - 1, run.stop or -1], [-1, space.cells])
    kept = np.setdiff1d(dofs, cells.dofs[:, others])
    values, slopes = np.einsum("dqic,ick->dqck", cells.tables[..., run], dofs[..., None] == kept)
    root = np.sqrt(cells.weights[:, run, None])
    values, slopes = ((root * table).reshape(-1, kept.size) for table in (values, slopes))
    # In a basis that is orthonormal, the mass matrix drops out.
    values, triangle = np.linalg.qr(values)
    inverse = np.linalg.inv(triangle)
    coupling = (slopes @ inverse).T @ values
    walls = (
        np.array([v * (kept == dof) for dof, v in zip(*space._end_unknowns, strict=True)]) @ inverse
    )
    system = np.block([[0 * coupling, coupling], [-coupling.T, -walls.T @ walls]])
    # Stability regions are a little narrower between the axes than along them.
    return 1.1 * float(np.abs(np.linalg.eigvals(system)).max())
