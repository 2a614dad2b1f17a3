"""Judging the error of a step, with each field on its own scale."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .._types import EPSILON, TINY, Array, Mask
from ..integrators.bounds import require_finite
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

    def judge(self, step: FrozenStep, end: float, report: StepReport) -> float:
        """Return the error of a try as a share of what is allowed."""
        # No step is more accurate than the round-off of its own sum.
        least = EPSILON / 2 * self._norm.usual / RELATIVE
        allowed = np.maximum(self._norm.allowed(self._tolerance), least)
        return report.error(lambda change: self._norm.share(change, allowed))


class ErrorControlByField(ErrorControl):
    """Holds errors to the system's own measure, in which each field has a default tolerance.

    That is a share of the field's size, which is too little in three cases. A field that has faded
    is judged by what it once was. One that is mere round-off is judged by that. One that starts
    from nothing is judged by what its drivers will make of it, as a longer try has forecast.
    """

    def __init__(
        self, system: Semidiscretisation, tolerance: Tolerance | None, memory: Mapping[str, float]
    ) -> None:
        super().__init__(system, tolerance)
        self._faded, self._forecast, self._horizon = (
            np.array([memory[key] for key in memory if key.startswith(f"{name}_")] or [0.0])
            for name in ("faded", "forecast", "horizon")
        )
        self._noise: Array | None = None

    @property
    def memory(self) -> dict[str, float]:
        """Each field's least tolerances, and the time up to which its forecast holds."""
        if self._noise is None and not self._faded.any():
            return {}
        arrays = {"faded": self._faded, "forecast": self._forecast, "horizon": self._horizon}
        return {f"{name}_{i}": v for name, a in arrays.items() for i, v in enumerate(a.tolist())}

    @property
    def leniency(self) -> float:
        """How many times the usual tolerance the given one is, for the strictest field."""
        allowed = self._norm.allowed(self._tolerance) if self._tolerance else self._norm.usual
        return float(np.min((allowed + TINY) / (self._norm.usual + TINY)))

    def begin(self, step: FrozenStep) -> None:
        """Take the scales of the state from which some tries will start."""
        self._norm = self._system.error_norm(step.t, step.y)
        if self._norm.is_relative:
            self._faded = np.maximum(self._faded, FADED * self._norm.tolerance)
            self._forecast = np.where(step.t < self._horizon, self._forecast, 0.0)
            self._noise = step.round_off()

    def judge(self, step: FrozenStep, end: float, report: StepReport) -> float:
        """Return the error of a try as a share of what is allowed."""
        require_finite(report.result)
        least = np.maximum(self._faded, self._forecast)
        if self._noise is not None:
            noise = self._norm.sizes(report.response((end - step.t) * self._noise))
            least = np.maximum(least, ABOVE_ROUND_OFF * noise)
        norm = self._norm.at_least(least)
        error = self._in_tolerances(report, norm)
        if not error > 1:
            return error

        at_the_end = self._system.error_norm(end, report.result)
        if not norm.is_relative:
            return min(error, self._in_tolerances(report, at_the_end))
        error = self._in_tolerances(report, norm.at_least(at_the_end.tolerance))
        is_new = at_the_end.usual > 2 * norm.usual
        if error > 1 and is_new.any():
            is_new &= self._grows_as_a_power(step, end, report.result)
            self._forecast = np.where(is_new, at_the_end.usual, self._forecast)
            self._horizon = np.where(is_new, end, self._horizon)
        return error

    def _in_tolerances(self, report: StepReport, norm: ErrorNorm) -> float:
        allowed = np.maximum(norm.allowed(self._tolerance), FINEST * norm.usual)

        def share(change: Array) -> float:
            return norm.share(change, allowed)

        sizes = report.lasting_error(share), report.error(share) / STIFF_ERROR_ALLOWANCE
        return float(np.max(sizes))

    def _grows_as_a_power(self, step: FrozenStep, end: float, result: Array) -> Mask:
        """Tell for each field whether its rate at the end of a try bears out its change."""
        with step:
            (rate,) = step.rates([end], result[None])
        change, rate = np.atleast_2d(result - step.y, rate)
        power = (end - step.t) * (rate * change).sum(axis=1) / ((change**2).sum(axis=1) + TINY)
        return np.asarray((power > LEAST_POWER) & (power < MOST_POWER))
