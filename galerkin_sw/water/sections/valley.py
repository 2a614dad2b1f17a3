"""The shape of a survey in layers, from which its tables follow for any roughness."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._types import TINY, Array, Mask
from .cross_section import CrossSection
from .layers import Layers
from .segments import batches
from .stretch import Conveyance, Stretch
from .tiers import Stacks, Tiers, feet_of_the_tiers


class Valley:
    """The sections of a survey in layers, for any roughness.

    Parameters
    ----------
    sections : sequence of CrossSection
        With points at their banks.
    has_banks : ndarray
        Whether each was given its banks.
    """

    def __init__(self, sections: Sequence[CrossSection], has_banks: Mask) -> None:
        self._x = np.array([section.chainage for section in sections])
        spills = np.array([section.spills() for section in sections])
        beds = np.array([section.elevations.min() for section in sections])
        ends = _spills_of_the_reaches(spills.T, -np.diff(beds))
        widths = np.transpose([section.plain_widths() for section in sections])
        self._tiers = Tiers(self._x.size, ends, _leads(ends, widths, self._x, beds))
        self._banks = np.transpose([each.elevations.take(each.channel()) for each in sections])
        self._stretches = [
            (some, Stretch(sections[some], has_banks[some], spills[some]))
            for some in batches(sections)
        ]
        self._first: Layers | None = None

    def layers(self, sections: Sequence[CrossSection], conveyance: Conveyance | None) -> Layers:
        """Return the tables for the n of some copies of its sections, by Manning's law or one."""
        each = [
            self._tiers.stacks(stretch.layers(sections[some], conveyance), some.start)
            for some, stretch in self._stretches
        ]
        rows, owners = zip(*each, strict=True)
        stacks = Stacks(np.concatenate(rows), np.concatenate(owners))
        self._first = self._first or Layers(self._x, stacks, self._tiers, self._banks)
        return self._first.with_friction_of(stacks)


def _spills_of_the_reaches(spills: Array, falls: Array) -> Array:
    """Return the spills that `Tiers` takes, from a row for each side with NaN for no plain."""
    ends = np.stack([spills[:, :-1], spills[:, 1:]], axis=1)
    # Towards a section that has none, a plain comes neither lower nor nearer to the bed.
    drops = np.maximum([-falls, falls], 0.0)
    carried = np.fmax(ends[:, ::-1] + drops, ends[::-1])
    ends = np.where(np.isnan(ends), carried, ends)
    # A side that has none at either end needs no tier of its own.
    return np.nan_to_num(np.where(np.isnan(ends).any(axis=1, keepdims=True), ends[::-1], ends))


def _leads(spills: Array, widths: Array, x: Array, beds: Array) -> Array:
    """Return by how much more each tier's foot changes along a reach than a flood's depth does.

    A flood follows the plains, above all the wider one. But whatever the banks do, the slope of its
    surface lies in the range of three: that of the bed, that of the whole valley, and none.
    """
    weights = widths[:, :-1] + widths[:, 1:] + TINY
    of_a_flood = np.average(spills[:, 1] - spills[:, 0], axis=0, weights=weights)
    valley = np.polyfit(x - x.mean(), beds, 1)[0] * np.diff(x)
    possible = np.array([np.diff(beds), valley, 0 * valley]) - np.diff(beds)
    before, after = feet_of_the_tiers(spills).swapaxes(0, 1)
    return np.asarray(after - before - of_a_flood.clip(possible.min(axis=0), possible.max(axis=0)))
