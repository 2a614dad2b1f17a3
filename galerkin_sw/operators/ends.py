"""The ends of any balance law: the flux from inside, or one upwinded against a state outside."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _checks as check
from .._types import Array, Data
from ..errors import GalerkinWarning, InputError
from ..kernels.passes import Terms
from ..kernels.workspace import Points
from ..spaces.quadrature import SIDES, Trace
from .advice import Adviser, Look
from .part import Part
from .scheme import Scheme
from .signals import checked_signal, require_one_origin
from .system import Moment

#: The pieces of the path between two states, where a fan of waves spans the end.
FAN_PIECES = 32

# The ends of a path, and between them Gauss's rule, for the mean of the flux's Jacobian.
_PATH = np.array([0.0, 0.5 - 0.15**0.5, 0.5, 0.5 + 0.15**0.5, 1.0])
_PATH_WEIGHTS = np.array([0.0, 5.0, 8.0, 5.0, 0.0]) / 18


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


def end_loads(end: Trace, loads: Sequence[str], fluxes: Sequence[Any], terms: Terms) -> None:
    """Add to some terms what fluxes through an end give the loads."""
    for load, flux in zip(loads, fluxes, strict=True):
        for dof, value in zip(end.dofs, end.values, strict=True):
            if value:
                terms[load, dof] = terms.get((load, dof), 0.0) + end.inward * value * flux


class Ends(Part):
    """Adds the term -[F φ]. F is the law's `end_flux`, or is upwinded beside an `Outside`."""

    def __init__(self, outsides: Sequence[Outside | None]) -> None:
        self._outsides = outsides

    def attach(self, scheme: Scheme) -> None:
        self._scheme, self._equations, self._ends = scheme, scheme.equations, scheme.quadrature.ends
        follow(scheme, self._outsides, scheme.layout.fields)
        if all(scheme.layout.vanishing.get(name) == (0, 1) for name in scheme.layout.fields):
            return
        own = scheme.overrides("end_flux")
        in_python = own or any(self._outsides)
        scheme.before_solve.scalars(
            self._terms, [self._upwinded if in_python else scheme.operator.flux]
        )
        if not own:
            scheme.adviser_makers.append(self._entering_waves)

    def _terms(self, w: Points) -> Terms:
        views = self._equations.views_at_ends(w, self._ends)
        fluxes: list[Any] = [self._equations.each("end_flux", view) for view in views]
        if len(views) == 1:
            fluxes = [[np.broadcast_to(flux, 2)[side] for flux in fluxes[0]] for side in (0, 1)]
        terms: Terms = {}
        for side, end in enumerate(self._ends):
            flux = self._upwinded(w, views[0], side) if self._outsides[side] else fluxes[side]
            end_loads(end, self._equations.loads, list(flux), terms)
        return terms

    def _upwinded(self, w: Points, view: Points, side: int) -> Array:
        """Return Roe's flux, or Osher's where a fan spans the end and Roe's would keep a shock."""
        fields, inward = self._equations.fields, self._ends[side].inward
        inside = np.array([getattr(view, name)[side] for name in fields])
        jump = np.array([getattr(w, f"{SIDES[side]}_outside_{name}") for name in fields]) - inside
        fluxes, jacobians = self._along(view, side, inside[:, None] + jump[:, None] * _PATH)
        if not np.isfinite(jacobians).all():
            return np.full(len(fields), np.nan)
        mean = np.einsum("p,pij->ij", _PATH_WEIGHTS, jacobians)
        speeds, vectors = _eigen(inward * np.array([jacobians[0], jacobians[-1], mean]))
        inner, outer = np.sort(speeds[:2])
        changes, speeds, vectors = fluxes[-1:] - fluxes[0], speeds[2:], vectors[2:]
        if ((outer < 0) & (inner > 0)).any():
            path = inside[:, None] + jump[:, None] * np.linspace(0, 1, 2 * FAN_PIECES + 1)
            fluxes, jacobians = self._along(view, side, path)
            changes, (speeds, vectors) = (
                np.diff(fluxes[::2], axis=0),
                _eigen(inward * jacobians[1::2]),
            )
        strengths = (
            np.linalg.pinv(vectors) @ changes[..., None] if len(fields) > 1 else changes[..., None]
        )
        return np.asarray(
            fluxes[0] + (vectors @ (strengths * (speeds > 0)[..., None])).sum(axis=0)[:, 0].real
        )

    def _along(self, view: Points, side: int, states: Array) -> tuple[Array, Array]:
        """Return the fluxes and their Jacobians at states shaped (field, point), point by point."""
        fields, count = self._equations.fields, states.shape[1]
        nudges = 1e-6 * np.maximum(np.abs(states).max(axis=1), 1e-3)
        shifts = np.hstack([np.zeros((len(fields), 1)), np.diag(nudges), -np.diag(nudges)])
        values = (states[:, None] + shifts[..., None]).reshape(len(fields), -1)
        trial = self._equations.view_of(
            lambda name: np.full(values.shape[1], getattr(view, name)[side]),
            t=view.t,
            **dict(zip(fields, values, strict=True)),
        )
        fluxes = np.empty(values.shape)
        for row, flux in zip(fluxes, self._equations.each("flux", trial), strict=True):
            row[:] = flux
        middle, *others = fluxes.reshape(len(fields), -1, count).transpose(1, 2, 0)
        differences = np.subtract(others[: len(fields)], others[len(fields) :])
        return middle, differences.transpose(1, 2, 0) / (2 * nudges)

    def _entering_waves(self, start: Moment) -> Adviser:
        """Return the check for a wave that enters at an end where nothing is given."""
        scheme, fields = self._scheme, self._equations.fields
        given = [
            sum(side in sides for sides in scheme.layout.vanishing.values()) for side in (0, 1)
        ]
        # A wall pins one field of each pair of waves, so half of them leave nothing to check.
        sides = [s for s in (0, 1) if not self._outsides[s] and 2 * given[s] < len(fields)]

        def at_ends(t: float, y: Array) -> tuple[Points, Array]:
            view = scheme.at_ends(t, y)
            return view, np.array([getattr(view, name) for name in fields])

        first = at_ends(start.t, start.y)[1] if sides else np.empty(0)

        def advise(look: Look) -> GalerkinWarning | None:
            for side in sides:
                view, now = at_ends(look.t, look.y)
                if not (np.abs(now - first)[:, side] > 1e-6 * np.abs(look.y).max(axis=1)).any():
                    continue
                with np.errstate(all="ignore"):
                    jacobian = np.nan_to_num(self._along(view, side, now[:, side, None])[1])
                speeds = _eigen(self._ends[side].inward * jacobian)[0]
                if (speeds > 1e-3 * scheme.speeds(look.t, look.y).max()).sum() > given[side]:
                    return GalerkinWarning(
                        f"At t = {look.t:.6g} a wave enters at the {SIDES[side]} end, where "
                        f"nothing is given, so the solution is undetermined. Pass {SIDES[side]}="
                        f"Outside({fields[0]}=...), or name a field in `vanishing` for a wall."
                    )
            return None

        return advise


def _eigen(matrices: Array) -> tuple[Array, Any]:
    """Return the real parts of the eigenvalues, and the eigenvectors, of some small matrices."""
    if matrices.shape[1] == 1:
        return matrices[:, 0], np.ones(matrices.shape)
    values, vectors = np.linalg.eig(matrices)
    return values.real, vectors
