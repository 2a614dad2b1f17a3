"""What differs between a channel of unit width and one with sections."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from .._types import Data, Values
from ..kernels.schedule.workspace import Points
from ..operators.scheme.part import Part
from ..spaces.field import Field
from .bed import Bed
from .diagnostics.drying import DryingDiagnostic
from .dispersion.mask import DispersionMask
from .ends.boundary import Boundary
from .ends.conditions import End
from .friction import ChannelFriction, Friction
from .quantities import Water
from .stability.end_modes import EndModes
from .viscosity import BoreViscosity
from .wetdry.ground import Ground
from .wetdry.shape import Shape
from .wetdry.troubled import TroubledCells
from .wetdry.wetness import Wetness

#: The change of the speed, as a share of it, by which the friction is differentiated.
SPEED_DIFFERENCE = 1e-3


class Geometry(ABC):
    """The terms of Saint-Venant's equations for one kind of channel, and the parts that suit them.

    Attributes
    ----------
    true_bed : float or callable
    gravity : float
    friction : FrictionSlope or None
    ground : Ground or None
        The bed as finite volumes see it, if the channel may have dry land.
    """

    def __init__(
        self, true_bed: Data, gravity: float, friction: Friction | None, ground: Ground | None
    ) -> None:
        self.true_bed = true_bed
        self.gravity = gravity
        self.friction = None if friction is None else ChannelFriction(friction)
        self.ground = ground
        self._friction_law = friction

    # The terms

    @abstractmethod
    def flux(self, w: Points) -> Sequence[Values]:
        """Return the fluxes of volume and momentum, without the pressure."""

    @abstractmethod
    def source(self, w: Points) -> Sequence[Values]:
        """Return the force of the surface's slope and of friction."""

    @abstractmethod
    def wave_speed(self, w: Points) -> Values:
        """Return the speed of the faster characteristic."""

    @abstractmethod
    def densities(self, w: Points) -> dict[str, Values]:
        """Return the densities of volume and energy."""

    @abstractmethod
    def radius(self, w: Points) -> Values:
        """Return the hydraulic radius, which a `Friction` takes for its depth."""

    @abstractmethod
    def velocity(self, w: Points) -> Values:
        """Return the velocity that friction acts on."""

    def resistance(self, w: Points) -> Values:
        """Return the friction slope."""
        return self.friction(self.radius(w), self.velocity(w), w) if self.friction else 0.0

    def decay_rate(self, w: Points) -> Values:
        """Return how fast friction damps a change in the velocity."""
        if self.friction is None:
            return 0.0
        radius = self.radius(w)
        speed = np.abs(self.velocity(w)) + 1e-12
        slope, steeper = (self.friction(radius, speed * (1 + k), w) for k in (0, SPEED_DIFFERENCE))
        return (self.gravity / SPEED_DIFFERENCE) * np.abs(steeper - slope) / speed

    # The parts

    @abstractmethod
    def bed(self, fitted: Field, tracers: int) -> tuple[Bed, TroubledCells | None]:
        """Return the part of the bed that the water feels, and what marks any shores on it."""

    @abstractmethod
    def boundary(self, ends: Sequence[End], wetness: Wetness) -> Boundary:
        """Return the part that asks the ends for their water."""

    @abstractmethod
    def end_modes(self, boundary: Boundary, is_dispersive: bool) -> EndModes:
        """Return the part that bounds the step by the modes at the ends."""

    @abstractmethod
    def viscosity(self, mask: DispersionMask | None) -> BoreViscosity:
        """Return the part that captures bores."""

    @abstractmethod
    def diagnostics(self, bed: Bed, wetness: Wetness, captures: bool) -> list[Part]:
        """Return the parts that warn of what can go wrong in this kind of channel alone."""


class UnitWidth(Geometry):
    """η_t + q_x = 0 and q_t + (q²/h)_x = -g h (η_x + S), with the depth h = η - bed.

    Parameters
    ----------
    is_held_back : bool
        Whether the fit of the bed is not its projection. Friction then feels the true ground.
    """

    def __init__(
        self,
        true_bed: Data,
        gravity: float,
        friction: Friction | None,
        ground: Ground | None,
        is_held_back: bool,
    ) -> None:
        super().__init__(true_bed, gravity, friction, ground)
        self._is_held_back = is_held_back

    def flux(self, w: Points) -> Sequence[Values]:
        """Return the fluxes of volume and momentum, without the pressure."""
        return w.q, w.q**2 * (1 / (w.eta - w.bed))

    def source(self, w: Points) -> Sequence[Values]:
        """Return the force of the surface's slope and of friction."""
        slope = w.eta_x + self.resistance(w) if self.friction else w.eta_x
        return 0.0, -self.gravity * (w.eta - w.bed) * slope

    def wave_speed(self, w: Points) -> Values:
        """Return the speed of the faster characteristic."""
        depth = w.eta - w.bed
        return abs(w.q) * (1 / depth) + np.sqrt(self.gravity * depth)

    def densities(self, w: Points) -> dict[str, Values]:
        """Return the densities of volume and energy."""
        depth = w.eta - w.bed
        kinetic = w.q**2 / np.where(depth > 0, depth, np.inf)
        return {"volume": depth, "energy": (kinetic + self.gravity * w.eta**2) / 2}

    def radius(self, w: Points) -> Values:
        """Return the depth that friction feels."""
        depth = w.eta - w.bed
        return np.maximum(w.eta - w.true_bed, 0.5 * depth) if self._is_held_back else depth

    def velocity(self, w: Points) -> Values:
        """Return the velocity at that depth."""
        return w.q * (1 / self.radius(w))

    def bed(self, fitted: Field, tracers: int) -> tuple[Bed, TroubledCells | None]:
        """Return the part of the bed, and what marks any shores on it."""
        water = Water(fitted, self.gravity, tracers)
        troubled = TroubledCells(self.ground, water, Shape()) if self.ground else None
        return Bed(water, self.true_bed, self._friction_law), troubled

    def boundary(self, ends: Sequence[End], wetness: Wetness) -> Boundary:
        """Return the part that asks the ends for their water."""
        return Boundary(ends, self.true_bed, self.gravity, self.friction, wetness)

    def end_modes(self, boundary: Boundary, is_dispersive: bool) -> EndModes:
        """Return the part that bounds the step by the modes at the ends."""
        return EndModes(boundary, self.friction is not None, is_dispersive)

    def viscosity(self, mask: DispersionMask | None) -> BoreViscosity:
        """Return the part that captures bores."""
        return BoreViscosity(self.gravity, self.resistance if self.friction else None, mask)

    def diagnostics(self, bed: Bed, wetness: Wetness, captures: bool) -> list[Part]:
        """Return the check of a space that cannot take dry land, though it was asked to."""
        return [DryingDiagnostic(self.gravity)] if captures and not self.ground else []
