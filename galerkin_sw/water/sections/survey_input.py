"""The cross-sections of what a user gives a survey: its points, its banks and its n."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks as check
from ..._types import Array, Data
from ...errors import InputError, warn
from ...io.tabulated import Tabulated, as_record, require_cover
from .cross_section import CrossSection


def cross_sections(
    points: Sequence[Array], banks: dict[float, tuple[float, float]]
) -> Iterator[CrossSection]:
    """Return the sections of some rows of chainages, offsets, elevations and n."""
    chainages, *others = points
    order = chainages.argsort(kind="stable")
    firsts = np.flatnonzero(np.diff(chainages[order])) + 1
    if not firsts.size:
        raise InputError(f"A survey needs two sections, but has only that at {chainages[0]:g}.")
    for rows in np.split(order, firsts):
        chainage = chainages.item(rows[0])
        offsets, elevations, n = (column[rows] for column in others)
        name = f"The section at chainage {chainage:g}"
        is_new = np.append(
            (offsets[1:] != offsets[:-1]) | (elevations[1:] != elevations[:-1]), True
        )
        offsets, elevations, n = offsets[is_new], elevations[is_new], n[is_new][:-1]
        if offsets.size < 3 or offsets.min() == offsets.max():
            raise InputError(f"{name} needs three points with some width, but has {offsets.size}.")
        if offsets[0] > offsets[-1]:
            offsets, elevations, n = offsets[::-1], elevations[::-1], n[::-1]
        if (turns := offsets[1:] < offsets[:-1]).any():
            first, second = offsets[turns.argmax() :][:2]
            if 2 * (offsets[:-1] - offsets[1:])[turns].sum() > np.ptp(offsets):
                raise InputError(
                    f"There seem to be two sections at chainage {chainage:g}, since its points "
                    f"cross the river again after the offset {first:g}. Give each its own chainage."
                )
            raise InputError(
                f"{name} turns back from the offset {first:g} to {second:g}. Put its points in "
                "order; an overhang can be made vertical."
            )
        _require_mannings(n, chainage)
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
    found: dict[float, tuple[float, float]] = {}
    for chainage, *pair in rows.tolist():
        if found.setdefault(chainage, (min(pair), max(pair))) != (min(pair), max(pair)):
            raise InputError(f"There are two rows of banks at chainage {chainage:g}; keep one.")
    return found


def require_offsets(sections: Sequence[CrossSection]) -> None:
    """Refuse banks that hold no channel between them, above all if they look like elevations."""
    banked = [section for section in sections if section.banks[0] > -np.inf]
    if banked and all(map(_has_banks_within_its_levels, banked)):
        for section in [each for each in banked if not _holds_its_bed(each)][len(banked) // 2 :]:
            raise InputError(
                f"The banks at chainage {section.chainage:g} are {list(section.banks)}, which look "
                "like elevations, and have no channel between them. Give their offsets."
            )
    for chainage, offsets, _, _, (left, right) in banked:
        if max(left, offsets[0]) >= min(right, offsets[-1]):
            raise InputError(
                f"The banks at chainage {chainage:g} are at {left:g} and {right:g}, which leaves "
                f"no channel in a section from {offsets[0]:g} to {offsets[-1]:g}. Give their "
                "offsets, and not their elevations."
            )


def _has_banks_within_its_levels(section: CrossSection) -> bool:
    low = section.elevations.min()
    high = section.elevations.max()
    return bool(low <= section.banks[0] and section.banks[1] <= 2 * high - low)


def _holds_its_bed(section: CrossSection) -> bool:
    """Tell whether the channel falls over halfway from its lower bank to the bed."""
    cut = section.with_points_at_the_banks()
    first, last = cut.channel()
    heights = cut.heights[first : last + 1]
    return bool(heights.size and 2 * heights.min() < min(heights[0], heights[-1]))


def roughened(
    sections: Sequence[CrossSection], channel: Data | None, plain: Data | None, has_n: bool
) -> list[CrossSection]:
    """Return some sections, which have points at their banks, with another n where one is given."""
    x = np.array([section.chainage for section in sections])
    inner, outer = (_n_at(x, *given) for given in ((channel, "channel"), (plain, "plain")))
    sides = [section.sides() for section in sections]
    has_plains = any(each[0] != 1 or each[-1] != 1 for each in sides)
    if plain is not None and not has_plains:
        warn("No section of this survey has a flood plain, so plain= has no effect. Give it banks.")
    if not has_n and (channel is None or (plain is None and has_plains)):
        raise InputError("This survey has no n of its own to keep, so give channel and plain.")

    changed = []
    for section, side, by_side in zip(sections, sides, np.c_[outer, inner, outer], strict=True):
        n = np.where(np.isnan(by_side[side]), section.n, by_side[side])
        _require_mannings(n, section.chainage)
        changed.append(section._replace(n=n))
    return changed


def _n_at(x: Array, n: Data | None, name: str) -> Array:
    if n is None:
        return np.full(x.size, np.nan)
    if isinstance(n := as_record(n), Tabulated):
        require_cover(n, x[0], x[-1], f"the n of the {name}", "the survey")
    return check.sample(n, x, f"The n of the {name}")


def _require_mannings(n: Array, chainage: float) -> None:
    if n.min() <= 0 or n.max() > 1:
        raise InputError(
            f"The section at chainage {chainage:g} has n = {n[(n <= 0) | (n > 1)][0]:g}, but "
            "Manning's n is positive and well under 1. For Strickler's coefficient k, give 1/k."
        )
