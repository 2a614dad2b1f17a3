"""The points that were surveyed at one chainage, and the checks of them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks as check
from ..._types import Array, Indices
from ...errors import InputError


class CrossSection(NamedTuple):
    """The points at one chainage. `n` belongs to the segments between them."""

    chainage: float
    offsets: Array
    elevations: Array
    n: Array
    banks: tuple[float, float]

    def with_points_at_the_banks(self) -> CrossSection:
        """Return the same shape, in which no segment lies across a bank."""
        new = np.setdiff1d(np.clip(self.banks, self.offsets[0], self.offsets[-1]), self.offsets)
        places = np.searchsorted(self.offsets, new)
        levels = np.interp(new, self.offsets, self.elevations)
        return self._replace(
            offsets=np.insert(self.offsets, places, new),
            elevations=np.insert(self.elevations, places, levels),
            n=np.insert(self.n, places, self.n[places - 1]),
        )

    def bank_levels(self) -> list[float]:
        """Return the level of each bank, which is the top of a vertical one, or else NaN."""
        cut = self.with_points_at_the_banks()
        places = np.clip(self.banks, self.offsets[0], self.offsets[-1])
        tops = [cut.elevations[cut.offsets == place].max() for place in places]
        return list(np.where(np.isfinite(self.banks), tops, np.nan))

    def bankfull_depth(self) -> float:
        """Return the depth up to the lower bank or end, and at most a tenth of the width."""
        tops = np.array([*self.bank_levels(), *self.elevations[[0, -1]]]) - self.elevations.min()
        return float(tops[tops > 0].min(initial=np.ptp(self.offsets) / 10))

    def strips(self) -> tuple[Indices, Indices]:
        """Return the first segment of each strip, and -1, 0 or 1 for its side of the channel."""
        middles = (self.offsets[1:] + self.offsets[:-1]) / 2
        # A vertical bank belongs to the channel.
        sides = (middles > self.banks[1]).astype(int) - (middles < self.banks[0])
        starts = np.flatnonzero(np.append(True, (np.diff(sides) != 0) | (np.diff(self.n) != 0)))
        return starts, sides[starts]


def cross_sections(
    points: Array, banks: dict[float, tuple[float, float]]
) -> Iterator[CrossSection]:
    """Return the sections of some rows of chainages, offsets, elevations and n."""
    chainages = np.unique(points[0])
    if chainages.size < 2:
        raise InputError(f"A survey needs two sections, but has only that at {chainages[0]:g}.")
    for chainage in chainages.tolist():
        name = f"The section at chainage {chainage:g}"
        offsets, elevations, n = points[1:, points[0] == chainage]
        is_new = np.append((np.diff(offsets) != 0) | (np.diff(elevations) != 0), True)
        offsets, elevations, n = offsets[is_new], elevations[is_new], n[is_new][:-1]
        if offsets.size < 3 or not np.ptp(offsets):
            raise InputError(f"{name} needs three points with some width, but has {offsets.size}.")
        if offsets[0] > offsets[-1]:
            offsets, elevations, n = offsets[::-1], elevations[::-1], n[::-1]
        if (turns := np.diff(offsets) < 0).any():
            first, second = offsets[turns.argmax() :][:2]
            raise InputError(
                f"{name} turns back from the offset {first:g} to {second:g}. Put its points in "
                "order; an overhang can be made vertical."
            )
        if (is_wrong := (n <= 0) | (n > 1)).any():
            raise InputError(
                f"{name} has n = {n[is_wrong][0]:g}, but Manning's n is positive and well under 1. "
                "For Strickler's coefficient k, give 1/k."
            )
        yield CrossSection(chainage, offsets, elevations, n, banks.get(chainage, (-np.inf, np.inf)))


def checked_banks(banks: ArrayLike | None, chainages: Array) -> dict[float, tuple[float, float]]:
    """Return the offsets of the banks by their chainage."""
    rows = np.empty((0, 3)) if banks is None else check.reals(banks, "banks")
    if rows.ndim != 2 or rows.shape[1] != 3 or not np.isfinite(rows).all():
        raise InputError(
            "banks must have a row of chainage, left offset and right offset for each section, "
            f"but is {check.show(banks)}."
        )
    for chainage in np.setdiff1d(rows[:, 0], chainages):
        raise InputError(f"There are banks at chainage {chainage:g}, but no section.")
    return {chainage: (min(pair), max(pair)) for chainage, *pair in rows.tolist()}
