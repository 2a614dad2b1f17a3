"""Judging the error of a step, with each field on its own scale."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import TypeAlias

import numpy as np

from .._types import EPSILON, TINY, Array, Mask, Values
from ..integrators.bounds import BoundedState, require_finite
from ..integrators.eigenvalues import irregular
from ..integrators.error_norm import ABOVE_ROUND_OFF, FADED, RELATIVE, ErrorNorm
from ..integrators.report import StepReport
from ..integrators.semidiscretisation import FrozenStep, Semidiscretisation
from ..results.plan import Tolerance

#: The tolerances that an error may have if the next step damps it, since such errors do not add up.
STIFF_ERROR_ALLOWANCE = 5.0

#: The least tolerance of a long step, as a share of the default, above which its estimate is more
#: than round-off.
FINEST = 1e-9

#: The powers of the time with which a field may grow from nothing, as its source is switched on.
#: A try that shows another has gone astray, or has met the field's own limit.
LEAST_POWER, MOST_POWER = 0.3, 30.0

#: The share by which that power may differ between two tries, if it is the same.
ALIKE = 0.1

#: The rise of a field after which its forecast is renewed, and the share of it that is believed. A
#: try that is long for a pulse makes too much of the value at its end.
RISE, CAUTION = 10.0, 0.03

#: Returns the result of a step to some end.
Attempt: TypeAlias = Callable[[FrozenStep, float], Array]


class ErrorControl:
    """Holds the root mean square of a step's error over all fields to one number."""

    def __init__(self, system: Semidiscretisation, tolerance: Tolerance | None) -> None:
        self._system = system
        self._tolerance = tolerance

    @property
    def memory(self) -> dict[str, float]:
        """What it keeps from step to step, which a checkpoint holds."""
        return {}

    @property
    def leniency(self) -> float:
        """The factor on what a step may miss of the data, which its estimate does not see."""
        return 1.0

    def begin(self, step: FrozenStep) -> None:
        """Take the scales of the state from which some tries will start."""
        sizes = self._system.norms(step.y)
        self._norm = ErrorNorm(self._system.norms, RELATIVE * sizes, RELATIVE * sizes)

    def allow_for(self, state: BoundedState) -> None:
        """Take note of a state at which those tries start or end."""

    def look_ahead(self, step: FrozenStep, ends: Iterable[float], attempt: Attempt) -> None:
        """Learn what there is to learn from some longer tries, which for one number is nothing."""

    def judge(self, step: FrozenStep, end: float, report: StepReport) -> float:
        """Return the error of a try as a share of what is allowed."""
        # No step is more accurate than the round-off of its own sum.
        least = EPSILON / 2 * self._norm.usual / RELATIVE
        allowed = np.maximum(self._norm.allowed(self._tolerance), least)
        return report.error(lambda change: self._norm.share(change, allowed))


class ErrorControlByField(ErrorControl):
    """Holds errors to the system's own measure, in which each field has a default tolerance.

    That is a share of the field's size, which is too little in three cases. A field that has faded
    need be no better than the errors of its drivers make it. One that is mere round-off is judged
    by that. One that rises from nothing is judged by what a longer try forecasts for it.
    """

    def __init__(
        self, system: Semidiscretisation, tolerance: Tolerance | None, memory: Mapping[str, float]
    ) -> None:
        super().__init__(system, tolerance)
        self._peak, self._forecast, self._horizon, self._looked = (
            np.array([memory[key] for key in memory if key.startswith(f"{name}_")] or [0.0])
            for name in ("peak", "forecast", "horizon", "looked")
        )
        self._noise: Array | None = None
        self._felt: Array | None = None

    @property
    def memory(self) -> dict[str, float]:
        """Each field's loosest tolerance, forecast and its horizon, and size at the last look."""
        if not self._peak.any():
            return {}
        values = self._peak, self._forecast, self._horizon, self._looked
        arrays = zip(("peak", "forecast", "horizon", "looked"), values, strict=True)
        return {f"{name}_{i}": v for name, a in arrays for i, v in enumerate(a.tolist())}

    @property
    def leniency(self) -> float:
        """How many times the usual tolerance the given one is, for the strictest field."""
        if not self._tolerance:
            return 1.0
        allowed = self._norm.allowed(self._tolerance)
        leniency = float(np.min((allowed + TINY) / (self._norm.usual + TINY)))
        return leniency if self._is_smooth else min(leniency, 1.0)

    def begin(self, step: FrozenStep) -> None:
        """Take the scales of the state from which some tries will start."""
        self._norm = self._system.error_norm(step.t, step.y)
        self._is_smooth = True
        if not self._norm.is_relative:
            return
        tolerance = self._norm.tolerance
        self._peak = np.maximum(self._peak, tolerance)
        self._forecast = np.where(step.t < self._horizon, self._forecast, 0.0)
        self._noise = step.round_off()
        self._last_power: Values = np.nan
        has_faded = tolerance.size > 1 and (2 * tolerance < self._peak).any()
        self._felt = _felt(step, tolerance) if has_faded else None

    def allow_for(self, state: BoundedState) -> None:
        """Keep to the default if it is not smooth, since the estimate misses a limiter's kinks."""
        self._is_smooth &= state.is_smooth

    def look_ahead(self, step: FrozenStep, ends: Iterable[float], attempt: Attempt) -> None:
        """Forecast the fields that have risen tenfold, by ever longer tries while those hold."""
        if not self._norm.is_relative or isinstance(self._tolerance, float):
            return
        usual = self._norm.usual
        is_rising = (usual > RISE * self._looked) & (usual > self._forecast)
        self._looked = np.where(is_rising, usual, self._looked)
        if not is_rising.any():
            return
        with suppress(Exception):  # the operator may refuse states that the run never comes to
            for end in ends:
                result = attempt(step, end)
                require_finite(result)
                power, is_safe = _growth(step, end, result)
                is_rising &= is_safe & (power > LEAST_POWER) & (power < MOST_POWER)
                if not is_rising.any():
                    return
                forecast = CAUTION * self._system.error_norm(end, result).usual
                self._expect(is_rising & (forecast > self._forecast), forecast, end)

    def judge(self, step: FrozenStep, end: float, report: StepReport) -> float:
        """Return the error of a try as a share of what is allowed."""
        require_finite(report.result)
        norm = self._norm
        if norm.is_relative:
            norm = norm.at_least(self._least(end - step.t, report))
        estimated = self._estimated(step, end, report, norm)
        return max(estimated, self._passed_peaks(step, end, report, norm))

    def _passed_peaks(
        self, step: FrozenStep, end: float, report: StepReport, norm: ErrorNorm
    ) -> float:
        """Return how far cornered unknowns go beyond both ends of a try, in what is allowed."""
        if norm.cornered is None or (middle := report.at((step.t + end) / 2)) is None:
            return 0.0
        # The parabola through the three values turns within the step if it bulges enough.
        change = abs(report.result - step.y)
        bulge = abs(2 * (step.y + report.result) - 4 * middle)
        beyond = np.maximum(bulge - change, 0.0) ** 2 / (4 * bulge + TINY)
        return norm.share(norm.cornered * beyond, self._allowed(norm)) / STIFF_ERROR_ALLOWANCE

    def _estimated(
        self, step: FrozenStep, end: float, report: StepReport, norm: ErrorNorm
    ) -> float:
        """Return the integrator's estimate, in what is allowed at the start or else at the end."""
        error = self._in_tolerances(report, norm)
        if not error > 1:
            return error

        at_the_end = self._system.error_norm(end, report.result)
        if not norm.is_relative:
            return min(error, self._in_tolerances(report, at_the_end))
        error = self._in_tolerances(report, norm.at_least(at_the_end.tolerance))
        is_new = at_the_end.usual > 2 * norm.usual
        if error > 1 and is_new.any():
            power, is_safe = _growth(step, end, report.result)
            # A power beyond the method's order comes out wrong, but alike in every try.
            is_a_power = abs(power - self._last_power) < ALIKE * abs(power)
            is_a_power |= (power > LEAST_POWER) & (power < MOST_POWER)
            self._expect(is_new & is_safe & is_a_power, at_the_end.usual, end)
            self._last_power = power
        return error

    def _least(self, dt: float, report: StepReport) -> Array:
        """Return the floor under each field's default tolerance, for a try of some length."""
        assert self._noise is not None
        noise = self._norm.sizes(report.response(dt * self._noise))
        least = np.maximum(np.maximum(FADED * self._peak, self._forecast), ABOVE_ROUND_OFF * noise)
        if self._felt is None:
            return np.asarray(least)
        felt = self._norm.sizes(report.response(dt * self._felt))
        return np.asarray(np.maximum(least, np.minimum(felt, self._peak)))

    def _expect(self, fields: Mask, tolerances: Array, horizon: float) -> None:
        self._forecast = np.where(fields, tolerances, self._forecast)
        self._horizon = np.where(fields, horizon, self._horizon)

    def _allowed(self, norm: ErrorNorm) -> Array:
        allowed = np.maximum(norm.allowed(self._tolerance), FINEST * norm.usual)
        most = norm.loosest * (norm.usual + TINY) if self._is_smooth else norm.tolerance
        return np.asarray(np.fmin(allowed, most))

    def _in_tolerances(self, report: StepReport, norm: ErrorNorm) -> float:
        allowed = self._allowed(norm)

        def share(change: Array) -> float:
            return norm.share(change, allowed)

        sizes = report.lasting_error(share), report.error(share) / STIFF_ERROR_ALLOWANCE
        return float(np.max(sizes))


def _growth(step: FrozenStep, end: float, result: Array) -> tuple[Array, Mask]:
    """Return the power of the time with which each field changes in a try, by its last rate.

    Also tell whether that change leaves an early error small. It does if the field's relative
    growth slows down, or if data drive it. Else it is exponential, and so is that of the error.
    """
    first, last = np.atleast_2d(step.y, result)

    def rate(t: float, y: Array) -> Array:
        with step:
            return np.atleast_2d(step.rates([t], y.reshape(1, *result.shape))[0])

    def relative(rates: Array, values: Array) -> Array:
        return np.asarray((rates * values).sum(axis=1) / ((values**2).sum(axis=1) + TINY))

    last_rate = rate(end, last)
    at_first = relative(rate(step.t, first), first)
    slows = (at_first <= 0) | (relative(last_rate, last) < at_first / 2)
    is_driven = np.zeros(len(first), dtype=bool)
    while not (slows | is_driven).all():  # along a chain of fields, one at a time
        shares = relative(rate(end, np.where(is_driven[:, None], last, first)), last_rate)
        if not (is_next := (shares > 0.5) & ~is_driven).any():
            break
        is_driven |= is_next
    return (end - step.t) * relative(last_rate, last - first), slows | is_driven


def _felt(step: FrozenStep, tolerances: Array) -> Array:
    """Return what errors of a tenth of some tolerances do to the rates."""
    scales = np.atleast_2d(step.scales())
    shares = tolerances / 10 / scales.min(axis=1)
    errors = shares[:, None] * scales * irregular(scales.size).reshape(scales.shape)
    with step:
        plain, changed = step.rates([step.t] * 2, np.array([step.y, step.y + errors]))
    return np.asarray(np.nan_to_num(changed - plain))
