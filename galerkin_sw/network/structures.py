"""The built-in structures. Their laws have no branches, so that they are compiled."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from .. import _checks as check
from .._immutable import cached_property
from .._types import TINY, Data, Values
from ..errors import InputError
from ..io.tabulated import Tabulated
from ..kernels.tracing.tape import traceable
from ..operators.signals import checked_signal
from ..water.saint_venant import SaintVenant
from .curves import Curve
from .hydraulics import CONTRACTION, SMOOTHING, heads_over, smooth_root, torricelli_speed
from .parameters import check_attributes, not_negative, not_negative_number, opening_area
from .structure import Across, Along, Between, Side, Structure, smooth


@dataclass(frozen=True)
class Weir(Structure):
    r"""A broad-crested weir.

    With the heads H ≥ h over the crest on its two sides, the water on the crest has the depth
    d = max(h, 2H/3), and the velocity that Bernoulli's equation gives:

    .. math:: Q = C\, b\, d \sqrt{2 g (H - d)}

    In free flow that is Bélanger's :math:`C b \sqrt{g} (2H/3)^{3/2}`. It is drowned from h = 2H/3.

    Parameters
    ----------
    crest : float, callable or Tabulated
        Its level, which for a movable weir is a function of time.
    width : float, optional
        b. Along a reach it is by default the length of the stretch.
    coefficient : float
        C. It is about 0.85 for a square edge, and 1.1 for a thin plate.
    """

    crest: Data
    width: float | None = None
    coefficient: float = 1.0

    signals = ("crest",)

    def __post_init__(self) -> None:
        check_attributes(
            self, crest=checked_signal, width=check.positive, coefficient=check.positive
        )

    @smooth
    @traceable
    def discharge(self, t: float, up: float, down: float) -> float:
        """Return the flow over the crest."""
        high, low = heads_over(_at(self.crest, t), up, down)
        depth = np.maximum(low, 2 / 3 * high)
        speed = torricelli_speed(self.gravity, high - depth, SMOOTHING * high)
        return np.sign(up - down) * self.coefficient * self._width() * depth * speed

    def lowest_opening(self) -> float | None:
        """Return a crest that is fixed."""
        return None if callable(self.crest) else self.crest

    def across(self, reach: SaintVenant, x: float) -> Across:
        """Place it across a reach."""
        self._width()
        return super().across(reach, x)

    def along(self, reach: SaintVenant, start: float, end: float, *, into: Side) -> Along:
        """Place it in the bank of a reach, as a side weir."""
        placed = super().along(reach, start, end, into=into)
        if self.width:
            return placed
        return placed._replace(structure=replace(self, width=placed.end - placed.start))

    def between(self, up: Side, down: Side) -> Between:
        """Place it between two nodes, or between a node and a `Level`."""
        self._width()
        return super().between(up, down)

    def _width(self) -> float:
        if self.width is None:
            raise InputError(f"{self} needs a width, unless it stands along a reach.")
        return self.width


@dataclass(frozen=True)
class Gate(Structure):
    r"""A sluice gate, under which the water passes. Clear of the water, its sill is a `Weir`.

    With the heads H ≥ h over the sill, the jet has the depth d = min(max(h, 2H/3), μa), and

    .. math:: Q = b\, d \sqrt{2 g (H - \max(h, d))}

    by Bernoulli's equation. The contraction is μ = μ₀ + (1 - μ₀)(a/H)³, so that it sets in
    gradually as the water rises above the lip.

    Parameters
    ----------
    sill : float
        Its level.
    width : float
        b.
    opening : float, callable or Tabulated
        The height a of the lip above the sill, constant or a function of time.
    contraction : float
        μ₀. The default is Kirchhoff's π/(π + 2) = 0.61, for a sharp lip.
    """

    sill: float
    width: float
    opening: Data
    contraction: float = CONTRACTION

    signals = ("opening",)

    def __post_init__(self) -> None:
        check_attributes(self, sill=check.number, width=check.positive, opening=not_negative)
        check_attributes(self, contraction=check.positive)
        if self.contraction > 1:
            raise InputError(f"A Gate's contraction is at most 1, but is {self.contraction:g}.")

    @smooth
    @traceable
    def discharge(self, t: float, up: float, down: float) -> float:
        """Return the flow under the gate."""
        high, low = heads_over(self.sill, up, down)
        opening = np.maximum(_at(self.opening, t), 0.0)
        clearance = np.minimum(opening / (high + TINY), 1.0)
        jet = opening * (self.contraction + (1 - self.contraction) * clearance**3)
        depth = np.minimum(np.maximum(low, 2 / 3 * high), jet)
        speed = torricelli_speed(self.gravity, high - np.maximum(low, depth), SMOOTHING * high)
        return np.sign(up - down) * self.width * depth * speed

    def lowest_opening(self) -> float:
        """Return the sill."""
        return self.sill


@dataclass(frozen=True)
class Culvert(Structure):
    r"""A level box or pipe, which holds no water of its own.

    With the heads H ≥ h over the invert, the water leaves the barrel with the depth
    d = min(max(h, rH), D). Critical flow has r = 2/3 in a box, and about 3/4 in a pipe. The
    losses at the entrance, by Manning's law and at the exit are those of the FHWA's equation for
    full flow, as HEC-RAS's reference manual has it:

    .. math::

        Q = A(d) \sqrt{\frac{2 g (H - \max(h, d))}{k + 2 g n^2 L / R^{4/3} + 1}}

    The inlet is in control where it passes less as an orifice, with Kirchhoff's contraction of
    0.61 and the head over its middle.

    Parameters
    ----------
    invert : float
        The level of its floor.
    width, height : float, optional
        Those of a box. D is the height.
    diameter : float, optional
        That of a pipe.
    length : float
        L.
    n : float
        Manning's n of the barrel. The default is that of concrete.
    entrance : float
        k. The default is that of a square edge in a headwall.
    """

    invert: float
    width: float | None = None
    height: float | None = None
    _: KW_ONLY
    diameter: float | None = None
    length: float = 0.0
    n: float = 0.013
    entrance: float = 0.5

    def __post_init__(self) -> None:
        check_attributes(self, invert=check.number, width=check.positive, height=check.positive)
        check_attributes(
            self,
            diameter=check.positive,
            length=not_negative_number,
            n=not_negative_number,
            entrance=not_negative_number,
        )
        if not bool(self.width) == bool(self.height) != bool(self.diameter):
            raise InputError("A Culvert needs either a width and a height, or a diameter.")

    @smooth
    @traceable
    def discharge(self, t: float, up: float, down: float) -> float:
        """Return the flow through the barrel."""
        high, low = heads_over(self.invert, up, down)
        roof = self.diameter or self.height or 0.0
        depth = np.minimum(np.maximum(low, (3 / 4 if self.diameter else 2 / 3) * high), roof)
        at_inlet = np.minimum(high, roof)
        inlet = self._area(at_inlet)
        radius = np.minimum(inlet / self._perimeter(at_inlet), self._full_radius()) + TINY
        friction = 2 * self.gravity * self.n**2 * self.length / (radius * np.cbrt(radius) + TINY)
        speed = torricelli_speed(self.gravity, high - np.maximum(low, depth), SMOOTHING * high)
        by_the_outlet = self._area(depth) * speed / np.sqrt(1 + self.entrance + friction)
        by_the_inlet = CONTRACTION * inlet * np.sqrt(2 * self.gravity * (high - at_inlet / 2))
        return np.sign(up - down) * np.minimum(by_the_outlet, by_the_inlet)

    def lowest_opening(self) -> float:
        """Return the invert."""
        return self.invert

    def _area(self, depth: Values) -> Any:
        if not self.diameter:
            return depth * (self.width or 0.0)
        angle = self._wet_angle(depth, self.diameter)
        return self.diameter**2 / 8 * (angle - np.sin(angle))

    def _perimeter(self, depth: Values) -> Any:
        if self.diameter:
            return self.diameter / 2 * self._wet_angle(depth, self.diameter) + TINY
        return (self.width or 0.0) + 2 * depth

    def _full_radius(self) -> float:
        """Return the hydraulic radius with a wet roof. A greater one would fall as it fills."""
        width = self.width or self.diameter or 0.0
        height = self.height or self.diameter or 0.0
        return width * height / (2 * (width + height))

    @staticmethod
    def _wet_angle(depth: Values, diameter: float) -> Any:
        return 4 * np.arcsin(np.sqrt(depth / diameter))


@dataclass(frozen=True)
class HeadLoss(Structure):
    r"""A local loss, as at a bridge or a screen: a multiple of the velocity head in its opening.

    .. math:: \Delta\eta = K \frac{Q |Q|}{2 g A^2}

    That is Weisbach's form. For a sudden widening to A₂, Borda and Carnot have K = (1 - A/A₂)².

    Parameters
    ----------
    coefficient : float
        K.
    area : float or Tabulated
        The area A of the opening. A table gives it by the higher of the two levels, and keeps its
        last value above them, as under a deck.
    """

    coefficient: float
    area: float | Tabulated

    def __post_init__(self) -> None:
        check_attributes(self, coefficient=check.positive, area=opening_area)

    @smooth
    @traceable
    def discharge(self, t: float, up: float, down: float) -> float:
        """Return the flow that loses the difference of the levels."""
        area = self._areas(np.maximum(up, down))
        # It has no head of its own. A fiftieth of its size is about that of a fall worth knowing.
        speed = torricelli_speed(self.gravity, abs(up - down), SMOOTHING / 50 * np.sqrt(area))
        return np.sign(up - down) * area * speed / np.sqrt(self.coefficient)

    @cached_property
    def _areas(self) -> Curve:
        if isinstance(self.area, Tabulated):
            return Curve(self.area.x, self.area.y)
        return Curve([0.0], [self.area])


@dataclass(frozen=True)
class Pump(Structure):
    r"""A pump from the side `up` to the side `down`, which lets nothing run back.

    With the lift Δ, its characteristic is the parabola Δ = H₀ (1 - (Q/Q₀)²), up to Q₀.

    Parameters
    ----------
    capacity : float, callable or Tabulated
        Q₀ in m³/s, constant or a function of time.
    off, on : float, optional
        The levels at its intake between which it goes from rest to its capacity.
    head : float, optional
        The lift H₀ at which it delivers nothing. By default the lift does not matter.
    """

    capacity: Data
    _: KW_ONLY
    off: float | None = None
    on: float | None = None
    head: float | None = None

    signals = ("capacity",)

    def __post_init__(self) -> None:
        check_attributes(
            self, capacity=not_negative, off=check.number, on=check.number, head=check.positive
        )
        levels = [level for level in (self.off, self.on) if level is not None]
        if levels and not levels[0] < levels[-1]:
            raise InputError(
                f"A Pump needs both levels or neither, with off below on, but has off={self.off} "
                f"and on={self.on}."
            )

    @smooth
    @traceable
    def discharge(self, t: float, up: float, down: float) -> float:
        """Return the flow that it delivers."""
        flow = np.maximum(_at(self.capacity, t), 0.0)
        if self.off is not None and self.on is not None:
            flow = flow * np.clip((up - self.off) / (self.on - self.off), 0.0, 1.0)
        if self.head:
            flow = flow * smooth_root(np.clip(1 - (down - up) / self.head, 0.0, 1.0), SMOOTHING)
        return flow


def _at(data: Data, t: Any) -> Any:
    return data(t) if callable(data) else data
