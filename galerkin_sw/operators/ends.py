"""The ends of any balance law: the flux from inside, or one upwinded against a state outside."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from .. import _checks as check
from .._types import Data
from ..errors import GalerkinWarning, InputError
from ..kernels.passes import Terms
from ..kernels.workspace import Points
from ..spaces.quadrature import SIDES, Trace
from . import upwind
from .advice import Adviser, Look
from .part import Part
from .scheme import Scheme
from .signals import checked_signal, require_one_origin
from .system import Moment

#: The change at an end, as a share of a field's size, from which waves count as arriving there,
#: and the share of the fastest speed from which one counts as entering.
ARRIVING, ENTERING = 1e-6, 1e-3


class Outside:
    """The state beyond an end of a `BalanceLaw`.

    The flux through the end is upwinded by characteristics: the waves that enter bring what is
    given here, and those that leave are let go.

    Parameters
    ----------
    **values : float, callable or Tabulated
        For each field, a number or a function of time.

    Examples
    --------
    >>> gsw.Outside(p=np.sin, u=0.0)
    Outside(p=<ufunc 'sin'>, u=0.0)
    """

    def __init__(self, /, **values: Data) -> None:
        self.values = {name: checked_signal(v, f"Outside's {name}") for name, v in values.items()}

    def __repr__(self) -> str:
        return f"Outside({', '.join(f'{name}={v!r}' for name, v in self.values.items())})"


def checked_outsides(periodic: bool, left: Any, right: Any) -> list[Outside | None]:
    """Return the arguments of a law for its two ends."""
    for side, end in zip(SIDES, (left, right), strict=True):
        if end is not None:
            check.instance(end, Outside, side, "Outside(u=0.0)")
            if periodic:
                raise InputError("A periodic space has no ends; leave out left and right.")
    return [left, right]


def follow(scheme: Scheme, outsides: Sequence[Outside | None], fields: Sequence[str]) -> None:
    """Give the scheme a number for each of some fields beyond each end, as "left_outside_u"."""
    named = {}
    for side, outside in zip(SIDES, outsides, strict=True):
        if outside is not None and set(outside.values) != set(fields):
            raise InputError(f"The {side} Outside must give {list(fields)}, but is {outside}.")
        for name, data in outside.values.items() if outside else ():
            named[f"the {side} Outside's {name}"] = data
            scheme.clock.add(f"{side}_outside_{name}", data, f"the {side} Outside's {name}")
    require_one_origin(named)


class Ends(Part):
    """Adds the term -[F φ]. F is the law's `end_flux`, or is upwinded beside an `Outside`."""

    def __init__(self, outsides: Sequence[Outside | None]) -> None:
        self._outsides = outsides

    def attach(self, scheme: Scheme) -> None:
        self._scheme, self._equations = scheme, scheme.equations
        law, fields, ends = scheme.operator, scheme.layout.fields, scheme.quadrature.ends
        follow(scheme, self._outsides, fields)
        pins = [sum(k in sides for sides in scheme.layout.vanishing.values()) for k in (0, 1)]
        untraced = [upwind.absolute_by_lapack] if len(fields) > upwind.CLOSED_FORM else []
        free = []
        for end in (end for end in ends if pins[end.side] < len(fields)):
            if self._outsides[end.side]:
                scheme.before_solve.scalars(partial(self._upwinded, end), [law.flux, *untraced])
            else:
                free.append(end)
        own = scheme.overrides("end_flux")
        if free:  # an override is promised arrays of both ends, and so is not traced
            physics = self._from_inside if own else law.flux
            scheme.before_solve.scalars(partial(self._from_inside, free), [physics])
        # A wall pins one field of each pair of waves, so half of them leave nothing to check.
        doubtful = {end.side: pins[end.side] for end in free if 2 * pins[end.side] < len(fields)}
        if doubtful and not own:
            scheme.adviser_makers.append(partial(self._entering_waves, doubtful))

    def _from_inside(self, free: list[Trace], w: Points) -> Terms:
        equations, terms = self._equations, Terms()
        ends = self._scheme.quadrature.ends
        fluxes = equations.at_each_end(w, ends, partial(equations.each, "end_flux"))
        for end in free:
            for load, flux in zip(equations.loads, fluxes[end.side], strict=True):
                end.add_flux(terms, load, flux)
        return terms

    def _upwinded(self, end: Trace, w: Points) -> Terms:
        equations, terms = self._equations, Terms()
        inside = [end.value(w, row) for row in equations.rows]
        outside = [getattr(end.numbers(w), f"outside_{name}") for name in equations.fields]
        left, right = (inside, outside) if end.side else (outside, inside)
        fluxes = upwind.upwind_flux(partial(equations.fluxes_of, w, end), left, right)
        for load, flux in zip(equations.loads, fluxes, strict=True):
            end.add_flux(terms, load, flux)
        return terms

    def _entering_waves(self, pins: dict[int, int], start: Moment) -> Adviser:
        """Return the check that no more waves enter at some ends than fields are pinned there."""
        scheme, equations = self._scheme, self._equations
        ends = [scheme.quadrature.ends[side] for side in pins]
        w = scheme.numbers(start.t, start.y)
        firsts = [[end.value(w, row) for row in equations.rows] for end in ends]

        def advise(look: Look) -> GalerkinWarning | None:
            for end, first in zip(ends, firsts, strict=True):
                w = scheme.numbers(look.t, look.y)
                now = [end.value(w, row) for row in equations.rows]
                if not (abs(np.subtract(now, first)) > ARRIVING * abs(look.y).max(axis=1)).any():
                    continue
                with np.errstate(all="ignore"):
                    (there,) = upwind.sampled(partial(equations.fluxes_of, w, end), [now])
                    speeds = end.inward * np.array(upwind.speeds(there.jacobian))
                if (speeds > ENTERING * scheme.speeds(look.t, look.y).max()).sum() > pins[end.side]:
                    return GalerkinWarning(
                        f"At t = {look.t:.6g} a wave enters at the {end.name} end, where nothing "
                        f"is given, so the solution is undetermined. Pass {end.name}=Outside("
                        f"{equations.fields[0]}=...), or name a field in `vanishing` for a wall."
                    )
            return None

        return advise
