"""The points that were surveyed at one chainage."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._types import Array, Indices

#: Ground is steep if it rises by more than this for a unit of run, as in HEC-RAS, and by round-off.
STEEP = 0.2 * (1 + 1e-6)

#: The rise of a wall for a unit of run. Any flatter bank has a strip with some water above it.
WALL = 3.0

#: The share of a channel's width by which a bank may miss its wall, as when it has been rounded.
ROUNDING = 0.02


class CrossSection(NamedTuple):
    """The points at one chainage. `n` belongs to the segments between them."""

    chainage: float
    offsets: Array
    elevations: Array
    n: Array
    banks: tuple[float, float]

    @property
    def heights(self) -> Array:
        """The elevations above the lowest point."""
        return np.asarray(self.elevations - self.elevations.min())

    def with_banks_on_any_walls(self) -> CrossSection:
        """Return the section with each bank at the top of any wall that it is on, or all but at."""
        left, right = self.banks
        if left == -np.inf:
            return self
        slack = ROUNDING * (right - left)
        outwards = (
            (-self.offsets[::-1], self.elevations[::-1], -left),
            (self.offsets, self.elevations, right),
        )
        left, right = (_top_of_a_wall(*side, slack) for side in outwards)
        return self._replace(banks=(-left, right))

    def with_points_at_the_banks(self) -> CrossSection:
        """Return the same shape, in which no segment lies across a bank."""
        _, offsets, elevations, n, banks = self
        for bank in banks:
            k = offsets.searchsorted(bank)
            if 0 < k < offsets.size and offsets[k] != bank:
                level = np.interp(bank, offsets[k - 1 : k + 1], elevations[k - 1 : k + 1])
                offsets = np.concatenate([offsets[:k], [bank], offsets[k:]])
                elevations = np.concatenate([elevations[:k], [level], elevations[k:]])
                n = np.concatenate([n[:k], n[k - 1 :]])
        return self._replace(offsets=offsets, elevations=elevations, n=n)

    def bank_levels(self) -> list[float]:
        """Return the level of each bank, which is the top of a vertical one, or else NaN."""
        cut = self.with_points_at_the_banks()
        tops = cut.elevations.take(cut.channel())
        return list(np.where(np.isfinite(self.banks), tops, np.nan))

    def bankfull_depth(self) -> float:
        """Return the depth up to the lower bank or end, and at most a tenth of the width."""
        tops = np.array([*self.bank_levels(), *self.elevations[[0, -1]]]) - self.elevations.min()
        return float(tops[tops > 0].min(initial=np.ptp(self.offsets) / 10))

    def channel(self) -> tuple[int, int]:
        """Return the first and the last point of the channel, if there are points at the banks.

        A vertical bank belongs to it up to its top.
        """
        left, right = self.banks
        first = 0 if left == -np.inf else self._top_at(left)
        last = self.n.size if right == np.inf else self._top_at(right)
        return first, last

    def has_a_steep_side(self) -> bool:
        """Tell whether the upper half of a bank is steep, on the whole."""
        first, last = self.channel()
        for way in (1, -1):
            offsets, levels = (v[first : last + 1][::way] for v in (self.offsets, self.elevations))
            drops = levels[0] - levels
            half = drops.max() / 2
            k = int((drops >= half).argmax())
            segment = slice(max(k - 1, 0), k + 1)
            if half > STEEP * abs(np.interp(half, drops[segment], offsets[segment]) - offsets[0]):
                return True
        return False

    def sides(self) -> Indices:
        """Return 0 for each segment on the left plain, 1 in the channel, and 2 on the right."""
        first, last = self.channel()
        return np.repeat([0, 1, 2], [first, last - first, self.n.size - last])

    def plain_widths(self) -> tuple[float, float]:
        """Return how far the section reaches beyond each bank."""
        left, right = self.banks
        return max(left - self.offsets[0], 0.0), max(self.offsets[-1] - right, 0.0)

    def spills(self) -> Array:
        """Return the depth from which each plain is wet: at its bank, or its lowest ground.

        That is NaN without a bank, and for a plain that is as deep as the channel.
        """
        first, last = self.channel()
        heights = self.heights
        depths = np.array([heights[: first + 1].min(), heights[last:].min()])
        return np.where(np.isfinite(self.banks) & (depths > 0), depths, np.nan)

    def _top_at(self, offset: float) -> int:
        """Return the highest point at an offset, or at the end that it lies beyond."""
        offsets = self.offsets
        offset = min(max(offset, offsets.item(0)), offsets.item(-1))
        first, last = offsets.searchsorted(offset), offsets.searchsorted(offset, "right")
        return int(first if last - first == 1 else first + self.elevations[first:last].argmax())


def _top_of_a_wall(offsets: Array, elevations: Array, bank: float, slack: float) -> float:
    """Return where a wall ends that starts near a bank, or else that bank.

    Beyond the bank, it would be a strip with next to no water, and lose its friction.
    """
    first, last = offsets.searchsorted([bank, bank + slack], "right").tolist()
    for k in range(max(first, 1), offsets.size):
        rise, run = (values.item(k) - values.item(k - 1) for values in (elevations, offsets))
        if rise > WALL * run:
            bank = offsets.item(k)
        elif k >= last:
            break
    return bank
