"""Finding jumps in exact fields, which a forcing that is a function cannot balance."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from .._types import Array
from ..errors import InputError
from ..spaces.space import Space

#: ``function(x, t)``, for arrays of either.
InSpaceAndTime: TypeAlias = Callable[..., Array]

#: The intervals that are searched, each for one jump.
INTERVALS = 256

#: The parts into which each is cut again and again.
PARTS = 8

#: A change counts as a jump from this share of a function's size on.
LEAST = 1e-6

#: It must lie within this share of the whole interval. A steeper front is a jump to any mesh.
WITHIN = 1e-12

#: The least jump where the ends of a periodic space meet. The tail of a pulse may be cut there.
SEAM = 1e-4

#: The shares of the run at which x is searched, and of the interval at which t is.
SHARES = 0.137, 0.519, 0.883


def require_balance(
    name: str, density: InSpaceAndTime, flux: InSpaceAndTime, space: Space, t_end: float
) -> None:
    """Refuse a jump that breaks the Rankine-Hugoniot condition, s·[density] = [flux]."""
    start, end = space.nodes[[0, -1]].tolist()
    length = end - start
    moment = 1e-6 * t_end
    for t in (share * t_end for share in SHARES):
        size = np.abs(flux(np.linspace(start, end, INTERVALS), t)).max()
        for function in (flux, density):
            for before, after in jumps(partial(function, t=t), start, end):
                reach = length / INTERVALS / PARTS
                near = max(before - reach, start), min(after + reach, end)
                later = jumps(partial(function, t=t + moment), *near)
                speed = min(((x - before) / moment for x, _ in later), key=abs, default=0.0)
                speed = speed if abs(speed) * moment > 10 * (after - before) else 0.0
                carried = speed * (density(after, t) - density(before, t))
                passed = flux(after, t) - flux(before, t)
                if abs(passed - carried) > LEAST * size + 1e-3 * abs(carried):
                    raise InputError(
                        f"At x = {after:.6g} the exact {name} or its flux jumps, which takes a "
                        "point source and not a forcing. Choose exact fields whose flux is "
                        "continuous, or whose jump moves as a shock does."
                    )
    for x in (start + share * length for share in SHARES):
        for before, after in jumps(partial(density, x), 0.0, t_end):
            beside = x + 1e-6 * length * np.array([-1, 0, 1])  # a shock passes these at other times
            changes = np.abs(density(beside, after) - density(beside, before))
            if changes.min() > changes[1] / 2:
                raise InputError(f"The exact {name} jumps at t = {after:.6g}, as no forcing can.")


def require_no_seam(name: str, flux: InSpaceAndTime, space: Space, t_end: float) -> None:
    """Refuse a flux that jumps where the ends of a periodic space meet."""
    x = np.linspace(space.nodes[0], space.nodes[-1], INTERVALS)
    values = np.array([flux(x, share * t_end) for share in SHARES])
    if (jump := np.abs(values[:, -1] - values[:, 0]).max()) > SEAM * np.abs(values).max():
        raise InputError(
            f"The flux of the exact {name} must be periodic, but is off by {jump:.3g}. Check the "
            "slopes of the fields, and the coefficients and mass weights of the equation."
        )


def require_continuity(name: str, function: InSpaceAndTime, space: Space, t_end: float) -> None:
    """Refuse a jump in a function whose slope the equations read."""
    for share in SHARES:
        for _, x in jumps(partial(function, t=share * t_end), *space.nodes[[0, -1]]):
            raise InputError(
                f"The equations read the slope of {name}, which jumps at x = {x:.6g}, so no "
                "forcing can be derived. Make it continuous."
            )


def jumps(function: Callable[[Array], Array], start: float, end: float) -> list[list[float]]:
    """Return places just before and just after each jump, by following the oddest part."""
    gap = WITHIN * max(end - start, abs(start), abs(end))
    # The cuts are uneven, so that none falls on a round number, where a jump has a third value.
    cuts = np.linspace(0, 1, INTERVALS + 1) ** 1.01 * (end - start - 4 * gap) + start + 2 * gap
    size = np.abs(function(cuts)).max()
    lows = cuts[:-1]
    widths = np.diff(cuts)
    while widths.max() > gap:
        widths = widths / PARTS
        changes = np.diff(function(lows + np.arange(PARTS + 1)[:, None] * widths), axis=0)
        lows = lows + widths * np.abs(changes - np.median(changes, axis=0)).argmax(axis=0)
    sides = np.array([lows - gap, lows + widths + gap]).clip(cuts[0], cuts[-1])
    is_a_jump = np.abs(np.diff(function(sides), axis=0)[0]) > LEAST * size
    return list(sides.T[is_a_jump].tolist())
