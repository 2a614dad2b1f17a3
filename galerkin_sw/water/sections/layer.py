"""A layer of a section, in which the width is linear in the depth and so the area quadratic."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._types import TINY, Array, Values


class Layer(NamedTuple):
    """The values at the foot of a layer, and the rates at which some change with the depth.

    Attributes
    ----------
    depth, area, width
    moment
        The first moment of the area about the surface.
    perimeter
        That of an undivided section with the same area and conveyance.
    beta
        The momentum coefficient.
    flare, perimeter_rate, beta_rate
    """

    depth: Array
    area: Array
    width: Array
    moment: Array
    perimeter: Array
    beta: Array
    flare: Array
    perimeter_rate: Array
    beta_rate: Array

    @property
    def conveyance(self) -> Array:
        """A·R^(2/3), with the hydraulic radius R."""
        return conveyance_of(self.area, self.perimeter)

    def conveyance_at(self, rise: Values) -> Array:
        """Return the conveyance at some height above the foot."""
        area = self.area + rise * (self.width + rise * 0.5 * self.flare)
        return conveyance_of(area, self.perimeter + rise * self.perimeter_rate)

    def rise_to(self, area: Values) -> Array:
        """Return the height above the foot at which there is some area."""
        more = np.maximum(area - self.area, 0.0)
        width = np.sqrt(np.maximum(self.width * self.width + 2 * self.flare * more, 0.0))
        return 2 * more / (self.width + width + TINY)

    def raised(self, rise: Values) -> Layer:
        """Return the values at some height above the foot."""
        return self._replace(
            depth=self.depth + rise,
            area=self.area + rise * (self.width + rise * 0.5 * self.flare),
            width=self.width + rise * self.flare,
            moment=self.moment
            + rise * (self.area + rise * (self.width + rise * self.flare / 3) / 2),
            perimeter=self.perimeter + rise * self.perimeter_rate,
            beta=self.beta + rise * self.beta_rate,
        )

    def quickened(self, pace: Values) -> Layer:
        """Return the layer as it is seen from a level that rises 1/pace times as fast."""
        return self._replace(
            width=pace * self.width,
            flare=pace * pace * self.flare,
            perimeter_rate=pace * self.perimeter_rate,
            beta_rate=pace * self.beta_rate,
        )


def layers_between(feet: Array, widths: Array, conveyance: Array, momentum: Array) -> Layer:
    """Return the layers between some depths on the last axis, and one more above, between walls.

    Parameters
    ----------
    feet : ndarray
    widths : ndarray
        Those at the bottom of each layer, and those at its top.
    conveyance, momentum : ndarray
        The sums of K and of K²/A over the parts of the section, at the top of each layer. A
        conveyance that falls is held at what it has been.
    """
    heights = np.diff(feet)
    bottom, top = widths
    area = _from_zero(heights * (bottom + top) / 2)
    moment = _from_zero(heights * (area[..., :-1] + heights * (2 * bottom + top) / 6))
    beta = area[..., 1:] * momentum / (conveyance * conveyance + TINY)
    perimeter = equivalent_perimeter(area[..., 1:], np.maximum.accumulate(conveyance, axis=-1))

    # Each layer starts as the one below ends. Level ground is wetted all at once, and a friction
    # that jumped there would leave some rivers with no steady state.
    of_the_bed = perimeter[..., :1] * bottom[..., :1] / (top[..., :1] + TINY)
    perimeter = np.concatenate([of_the_bed, perimeter], axis=-1)
    beta = np.concatenate([beta[..., :1], beta], axis=-1)
    width = np.concatenate([bottom, top[..., -1:]], axis=-1)

    def rate(change: Array) -> Array:
        rates = np.zeros(area.shape)
        np.divide(change, heights, out=rates[..., :-1], where=heights > 0)
        return rates

    rates = rate(top - bottom), rate(np.diff(perimeter)), rate(np.diff(beta))
    return Layer(np.broadcast_to(feet, area.shape), area, width, moment, perimeter, beta, *rates)


def conveyance_of(area: Array, perimeter: Array) -> Array:
    """Return A·R^(2/3), with the hydraulic radius R."""
    return area * np.cbrt(area / (perimeter + TINY)) ** 2


def equivalent_perimeter(area: Array, conveyance: Array) -> Array:
    """Return the perimeter of an undivided section with some area and conveyance."""
    ratio = area / (conveyance + TINY)
    return area * ratio * np.sqrt(ratio)


def _from_zero(gains: Array) -> Array:
    sums = np.zeros((*gains.shape[:-1], gains.shape[-1] + 1))
    np.cumsum(gains, axis=-1, out=sums[..., 1:])
    return sums
