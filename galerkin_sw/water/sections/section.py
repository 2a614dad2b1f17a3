"""The shape of a channel across its flow."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ... import _checks as check
from ..._immutable import Immutable
from ..._overrides import alters
from ..._types import TINY, Array, Data, Mask
from ...errors import InputError
from ...io.tabulated import Tabulated, as_record, require_cover
from ...spaces.gauss import gauss
from ...spaces.space import Space
from .layer import Layer, conveyance_of, layers_between
from .layers import Layers

#: The layers of a shape that is given by a function. They thin out towards the bottom as cubes do,
#: where the width of a rounded section changes most.
LAYERS = 128


class Subsections(NamedTuple):
    """The strips into which a section is divided, along the first axis of each array.

    Attributes
    ----------
    area, perimeter, width : ndarray
        Those of the water in each strip, at some depths. The perimeter is weighted by roughness.
    n : ndarray
        Manning's n, or 1 if the channel's `Friction` gives the roughness.
    is_channel : ndarray
        Whether a strip lies between the banks.
    """

    area: Array
    perimeter: Array
    width: Array
    n: Array
    is_channel: Mask


class Section(Immutable, ABC):
    """The cross-section of a channel. A subclass supplies `width`, and states its `height`.

    Depths count from the lowest point, which is the channel's bed.

    Attributes
    ----------
    height : float
        The depth up to which the shape is tabulated. Above that it has walls, and a run warns. A
        step in the width is spread over up to 2% of it.

    Examples
    --------
    >>> class Parabola(gsw.Section):
    ...     height = 4.0
    ...
    ...     def width(self, x, depth):
    ...         return 6 * np.sqrt(depth)
    >>> canal = gsw.SaintVenant(gsw.SplineSpace(gsw.uniform_mesh(4)), section=Parabola())
    >>> print(f"{canal.project({'eta': 1.0, 'q': 0.0}).area(0.5):.3f}")
    4.000
    """

    height: float

    @abstractmethod
    def width(self, x: Array, depth: Array) -> Array:
        """Return the width of the surface, for arrays that broadcast."""

    def conveyance(self, strips: Subsections) -> Array:
        r"""Return the conveyance of each strip, :math:`A^{5/3} / (n P^{2/3})` by Manning's law.

        Their sum K gives the friction slope Q|Q|/K², and their shares the momentum coefficient.
        `strips` has the arrays ``area``, ``perimeter``, ``width``, ``n`` and ``is_channel``, each
        with the strips along its first axis. The last tells which lie between the banks. In a
        strip of composite roughness, a length of ground with nᵢ counts (nᵢ/n)^1.5 times in the
        perimeter. A section is asked with its plains dry too.
        """
        return manning_conveyance(strips)

    def checked_conveyance(self, strips: Subsections) -> Array:
        """Return the `conveyance`, which is 0 for a dry strip.

        :meta private:
        """
        is_wet = strips.area > 0
        with np.errstate(all="ignore"):
            each = np.where(is_wet, self.conveyance(strips), 0.0)
        if not (np.isfinite(each).all() and (each.sum(axis=0) > 0)[is_wet.any(axis=0)].all()):
            raise InputError(f"{type(self).__name__}.conveyance must be finite and positive.")
        return each

    def layers(self, space: Space) -> Layers:
        """Return the tables for a channel on some space. The section is taken to be symmetric.

        :meta private:
        """
        height = check.positive(getattr(self, "height", None), f"{type(self).__name__}.height")
        x = stations_of(space)
        feet = height * np.linspace(0, 1, LAYERS + 1) ** 3
        try:
            widths = np.broadcast_to(self.width(x[:, None], feet), (x.size, feet.size)).astype(
                float
            )
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{type(self).__name__}.width must take arrays of x and depth that broadcast, and "
                f"give a width for each pair, so write np.where in place of if. It failed: {error}"
            ) from error
        if not (np.isfinite(widths).all() and widths.min() >= 0 and widths[:, 1:-1].all()):
            raise InputError(
                f"{type(self).__name__}.width must be finite and positive from just above the bed "
                f"to its height, but ranges from {widths.min():g} to {widths.max():g}."
            )
        sides = np.hypot(2 * np.diff(feet), np.diff(widths))
        perimeters = np.hstack([widths[:, :1], sides]).cumsum(axis=1)
        widths, perimeters = (
            np.stack([v[:, :-1], v[:, 1:]])[:, None] for v in (widths, perimeters)
        )
        layers = self.tabulated(feet, widths, perimeters, np.ones(1), np.ones(1, bool))
        return Layers.at_equal_depth(x, layers)

    def tabulated(
        self, feet: Array, widths: Array, perimeters: Array, n: Array, is_channel: Mask
    ) -> Layer:
        """Return layers, from the widths and perimeters of the strips at their bottoms and tops.

        Those are shaped (bottom or top, strip, ..., layer).

        :meta private:
        """
        area = (widths.mean(axis=0) * np.diff(feet)).cumsum(axis=-1)
        shape = (-1, *[1] * (area.ndim - 1))
        strips = Subsections(
            area, perimeters[1], widths[1], n.reshape(shape), is_channel.reshape(shape)
        )
        each = self.checked_conveyance(strips)
        sums = (values.sum(axis=0) for values in (each, each * each / (area + TINY)))
        return layers_between(feet, widths.sum(axis=1), *sums)

    def areas_under(self, x: Array, depths: Array) -> Array:
        """Return about the area of the true section at each of some places, under a depth each.

        :meta private:
        """
        shares, weights = gauss(4)
        widths = self.width(x[:, None], depths[:, None] * shares)
        return np.asarray(depths * (np.broadcast_to(widths, (x.size, shares.size)) @ weights))

    def loss_coefficients(self) -> tuple[float, float]:
        """Return the shares of a change in velocity head that a contraction and an expansion lose.

        :meta private:
        """
        return 0.0, 0.0

    def corners(self) -> Array:
        """Return the places at which the shape is known to bend along the channel.

        :meta private:
        """
        return np.empty(0)

    def tops(self, space: Space) -> tuple[Array, Array]:
        """Return some places, and the depths from which water there stands above the section.

        :meta private:
        """
        return space.nodes, np.full(space.nodes.size, self.height)

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


class Trapezoid(Section):
    """A trapezoid, a rectangle or a triangle, which may vary along the channel.

    Parameters
    ----------
    width : float, callable or Tabulated
        That of the bottom, in metres. It is 0 for a triangle.
    side_slope : float, callable or Tabulated
        How far each side runs out for each metre that it rises. It is 0 for a rectangle.
    """

    height = np.inf
    _fixed = ("bottom", "side_slope")

    def __init__(self, width: Data, side_slope: Data = 0.0) -> None:
        self.bottom = _checked_data(width, "width")
        self.side_slope = _checked_data(side_slope, "side_slope")

    def width(self, x: Array, depth: Array) -> Array:
        """Return the width of the surface."""
        bottom, side_slope = self._at(np.asarray(x, dtype=float))
        return bottom + 2 * side_slope * depth

    def layers(self, space: Space) -> Layers:
        """Return the tables for a channel on some space, which have one layer and are exact.

        :meta private:
        """
        if alters(self, Trapezoid, "width", "conveyance"):
            raise InputError(
                f"{type(self).__name__} changes the width or the conveyance of a Trapezoid, which "
                "is tabulated exactly. Subclass Section instead."
            )
        for name, data in (("the width", self.bottom), ("the side slope", self.side_slope)):
            if isinstance(data, Tabulated):
                require_cover(data, space.nodes[0], space.nodes[-1], name, "the channel")
        varies = callable(self.bottom) or callable(self.side_slope)
        x = stations_of(space) if varies else space.nodes[[0, -1]]
        bottom, side_slope = self._at(x)
        zero = np.zeros(x.size)
        wetting = 2 * np.hypot(1, side_slope)
        layer = Layer(zero, zero, bottom, zero, bottom, 1 + zero, 2 * side_slope, wetting, zero)
        return Layers.at_equal_depth(x, Layer(*np.array(layer)[..., None]))

    def corners(self) -> Array:
        """Return the places of any table.

        :meta private:
        """
        tables = [data.x for data in (self.bottom, self.side_slope) if isinstance(data, Tabulated)]
        return np.concatenate([[], *tables])

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.bottom!r}, {self.side_slope!r})"

    def _at(self, x: Array) -> tuple[Array, Array]:
        bottom = check.sample(self.bottom, x, "The width")
        side_slope = check.sample(self.side_slope, x, "The side slope")
        is_wrong = (bottom < 0) | (side_slope < 0) | (bottom + side_slope == 0)
        if is_wrong.any():
            k = is_wrong.argmax()
            raise InputError(
                f"At x = {x.flat[k]:g} the width is {bottom.flat[k]:g} and the side slope "
                f"{side_slope.flat[k]:g}. Neither may be negative, and one must be positive."
            )
        return bottom, side_slope


def manning_conveyance(strips: Subsections) -> Array:
    """Return the conveyance of each strip by Manning's law."""
    return conveyance_of(strips.area, strips.perimeter) / strips.n


def stations_of(space: Space) -> Array:
    """Return the places at which a scheme looks at a section."""
    return np.union1d(space.nodes, space.quadrature.x)


def _checked_data(data: object, name: str) -> Data:
    data = as_record(data)
    return data if callable(data) else check.number(data, name)
