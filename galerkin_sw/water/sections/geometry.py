"""Saint-Venant's equations in the area A and the discharge Q."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

import numpy as np

from ..._types import Array, Data, Values
from ...kernels.schedule.workspace import Points
from ...operators.scheme.part import Part
from ...spaces.field import Field
from ..bed import Bed
from ..diagnostics.overtopping import OvertoppingDiagnostic
from ..diagnostics.steep_ends import SteepEndDiagnostic
from ..diagnostics.throats import ThroatDiagnostic
from ..dispersion.mask import DispersionMask
from ..ends.boundary import Boundary
from ..ends.conditions import End
from ..friction import Friction
from ..geometry import Geometry
from ..wetdry.ground import Ground
from ..wetdry.troubled import TroubledCells
from ..wetdry.wetness import Wetness
from .equivalent import SectionBoundary, SectionEndModes
from .layers import Layers
from .level import SectionBed
from .quantities import SectionWater
from .section import Section
from .shores import SectionTroubledCells
from .viscosity import SectionViscosity


class Sections(Geometry):
    """A_t + Q_x = 0 and Q_t + (β Q²/A)_x = -g A (η_x + S).

    S is the slope of the channel's `Friction`, with the hydraulic radius for the depth, and that of
    any losses in contractions and expansions.
    """

    def __init__(
        self,
        true_bed: Data,
        gravity: float,
        friction: Friction | None,
        ground: Ground | None,
        section: Section,
        layers: Layers,
    ) -> None:
        super().__init__(true_bed, gravity, friction, ground)
        self._section = section
        self._layers = layers
        self._losses = section.loss_coefficients()

    def with_layers(self, layers: Layers) -> Sections:
        """Return the same channel with other tables."""
        common = self.true_bed, self.gravity, self._friction_law, self.ground
        return Sections(*common, self._section, layers)

    def flux(self, w: Points) -> tuple[Values, Values]:
        """Return the fluxes of volume and momentum, without the pressure."""
        return w.q, w.beta * w.q**2 * (1 / w.area)

    def source(self, w: Points) -> tuple[Values, Values]:
        """Return the force of the surface's slope and of friction."""
        force = -self.gravity * w.area * (w.eta_x + self.resistance(w))
        return 0.0, force - self._loss(w) if any(self._losses) else force

    def _loss(self, w: Points) -> Values:
        """Return g A times the loss of head along x, from a share of |(u²/2g)ₓ| at a fixed Q."""
        velocity = self.velocity(w)
        contraction, expansion = self._losses
        widening = velocity * w.area_x
        share = np.where(widening > 0, expansion, contraction)
        return share * velocity * abs(widening)

    def wave_speed(self, w: Points) -> Array:
        """Return the speed of the faster characteristic."""
        speed = abs(w.q) * (1 / w.area)
        spread = w.beta * np.maximum(w.beta - 1, 0.0) * speed * speed
        if any(self._losses):
            spread = spread + max(self._losses) * speed * speed
        return w.beta * speed + np.sqrt(self.gravity * w.area / w.width + spread)

    def radius(self, w: Points) -> Array:
        """Return the hydraulic radius."""
        return w.area / w.perimeter

    def velocity(self, w: Points) -> Array:
        """Return the mean velocity."""
        return w.q * (1 / w.area)

    def densities(self, w: Points) -> dict[str, Values]:
        """Return the densities of volume and energy."""
        moment = self._layers.at(w.x).of_area(w.area).moment
        potential = self.gravity * (w.eta * w.area - moment)
        kinetic = w.q**2 / np.where(w.area > 0, 2 * w.area, np.inf)
        return {"volume": w.area, "energy": kinetic + potential}

    def bed(self, fitted: Field, tracers: int) -> tuple[Bed, TroubledCells | None]:
        """Return the part that finds the level of an area, and what marks any shores."""
        water = SectionWater(fitted, self.gravity, self._layers, tracers)
        bed = SectionBed(water, self.true_bed, self._friction_law)
        return bed, SectionTroubledCells(self.ground, bed) if self.ground else None

    def boundary(self, ends: Sequence[End], wetness: Wetness) -> SectionBoundary:
        """Return the part that shows each end an equivalent rectangle."""
        return SectionBoundary(
            ends, self.true_bed, self.gravity, self.friction, wetness, self._layers
        )

    def end_modes(self, boundary: Boundary, is_dispersive: bool) -> SectionEndModes:
        """Return the part that bounds the step by the modes at the ends."""
        return SectionEndModes(cast(SectionBoundary, boundary), self.friction is not None)

    def viscosity(self, mask: DispersionMask | None) -> SectionViscosity:
        """Return the part that captures bores."""
        return SectionViscosity(self.gravity, self.resistance, self.friction is not None)

    def diagnostics(self, bed: Bed, wetness: Wetness, captures: bool) -> list[Part]:
        """Return the checks of water above a section, and of sections that change abruptly."""
        water = cast(SectionBed, bed).water
        crests = self.ground.crests if self.ground else np.empty(0)
        return [
            OvertoppingDiagnostic(self._section, water, self.true_bed),
            SteepEndDiagnostic(water),
            ThroatDiagnostic(self._section, water, wetness, crests),
        ]
