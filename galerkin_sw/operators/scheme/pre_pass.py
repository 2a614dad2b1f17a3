"""The pass over a state before each step."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._types import Mask
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.program import Program
from ...kernels.schedule.workspace import On, Points, Workspace
from ...spaces.space import Space
from ..stability.spectral_radius import beside_nodes, inverse_widths


class PrePass:
    """One sweep finds the maxima that a step depends on, in each cell or over all.

    Attributes
    ----------
    reductions : list
        Formulas for more maxima in that sweep.
    conditions : list
        Formulas that must be true at all points of a valid state.
    restriction : callable or None
        Takes `w` and all those results, and returns them for the cells that count.
    then : Program
        What follows from the maxima, such as a viscosity.
    feedbacks : list
        Functions that tell whether the last pass has set something that acts back on the state.
    is_needed_by_stages : bool
        Whether a stage needs all this even when the operator is called by itself.
    """

    def __init__(self, space: Space, work: Workspace) -> None:
        self.reductions: list[Callable[[Points], Terms]] = []
        self.conditions: list[Callable[[Points], Mask]] = []
        self.restriction: Callable[[Points, Terms], Terms] | None = None
        self.then = Program(work)
        self.feedbacks: list[Callable[[], bool]] = []
        self.is_needed_by_stages = False

        self.speed = work.named_row(On.CELLS, "speed", "the speed of the fastest wave in each cell")
        self.fastest = work.named_row(On.ALL, "fastest", "the speed of the fastest wave")
        self.decay = work.named_row(On.ALL, "decay", "the fastest decay by the sources")
        self.is_broken = work.row(On.ALL, "broken", "the state is invalid")
        self.crossing = work.named_row(
            On.ALL, "crossing", "the most cells that a wave crosses", 0.0
        )
        self.diffusion = work.row(On.ALL, "diffusion", "diffusion by a field's own slope", 0.0)
        self.cross_diffusion = work.row(On.ALL, "cross_diffusion", "diffusion by others", 0.0)
        self.dispersion = work.row(On.ALL, "dispersion", "the frequency of the shortest waves", 0.0)
        self.is_in_step = work.row(On.ALL, "dissipating", "the call is part of a step", 0.0)

        self.per_width = work.row(On.CELLS, "per_width", "1/Δx", inverse_widths(space))
        narrower = np.minimum(*beside_nodes(space))
        self.width_squared = work.row(On.NODES, "width_squared", "Δx²", narrower**2)

    def has_feedback(self) -> bool:
        """Tell whether the last pass has set anything that acts back on the state."""
        return any(matters() for matters in self.feedbacks)
