"""Implicit-explicit Runge-Kutta methods."""

from __future__ import annotations

import numpy as np

from .. import _checks as check
from .._overrides import overrides
from .._types import Array
from ..errors import InputError
from .estimates import HalvedStep
from .implicit import ImplicitStep, blocks_of
from .integrator import TimeIntegrator
from .report import SampledStep, StepReport, StepTraits
from .runge_kutta import amplification_of, interval_of
from .semidiscretisation import FrozenStep, RightHandSide
from .splitting import StiffStep, splitting_of
from .stability import Amplification, Rational
from .steppable import step_under_way, system_of
from .tableau import Tableau, joint_order

# ARS(4,4,3), of Ascher, Ruuth and Spiteri (1997). Their (3,4,3) has a stage less, but at a
# Courant number of 1 it amplifies some waves by 5% a step if the stiff part is dispersive.
_EXPLICIT = [[1 / 2], [11 / 18, 1 / 18], [5 / 6, -5 / 6, 1 / 2], [1 / 4, 7 / 4, 3 / 4, -7 / 4]]
_IMPLICIT = [[1 / 2], [1 / 6, 1 / 2], [-1 / 2, 1 / 2, 1 / 2], [3 / 2, -3 / 2, 1 / 2, 1 / 2]]
ARS443 = Tableau(_EXPLICIT, [*_EXPLICIT[-1], 0.0]), Tableau(_IMPLICIT, _IMPLICIT[-1])


class IMEX(TimeIntegrator):
    r"""Takes the parts that are marked `is_stiff` implicitly, and all else explicitly.

    For y' = f + g with the stiff parts g, the stages and the result are

    .. math::

        Y_i = y + k \sum_{j<i} a_{ij} f(Y_j) + k \sum_{j \le i} \hat a_{ij} g(Y_j), \qquad
        y + k \sum_j b_j f(Y_j) + k \sum_j \hat b_j g(Y_j)

    Each stage is solved to round-off, with a Jacobian of g that is kept for as long as Newton's
    method converges quickly. The automatic step and the stability function are those of the
    explicit tableau, for f alone. The default is Ascher, Ruuth and Spiteri's (4,4,3), which has
    order 3 and is L-stable.

    Parameters
    ----------
    explicit, implicit : Tableau, optional
        The second must be diagonally implicit. It may leave out a first stage that it does not use.
    order : int, optional
        Found from the conditions of the two together. If it is given, it is checked against them.

    Examples
    --------
    >>> class Burgers(gsw.BalanceLaw):
    ...     fields = ("u",)
    ...
    ...     def flux(self, w):
    ...         return [w.u**2 / 2]
    ...
    ...     def wave_speed(self, w):
    ...         return abs(w.u)
    >>> class Diffusion(gsw.Part):
    ...     is_stiff = True
    ...
    ...     def flux(self, w):
    ...         return {"u": -0.1 * w.u_x}
    >>> ring = gsw.SplineSpace(gsw.uniform_mesh(100), periodic=True)
    >>> law, wave = Burgers(ring, parts=[Diffusion()]), {"u": lambda x: np.sin(2 * np.pi * x)}
    >>> [gsw.Simulation(law, each).run(wave, 0.1).steps for each in (gsw.RK4(), gsw.IMEX())]
    [394, 15]
    """

    def __init__(
        self,
        explicit: Tableau | None = None,
        implicit: Tableau | None = None,
        *,
        order: int | None = None,
    ) -> None:
        given = ARS443 if explicit is None and implicit is None else (explicit, implicit)
        self._is_default = given is ARS443
        self.explicit, self.implicit = pair = _checked_pair(*given)
        most = min(each.order for each in pair)
        self.order = joint_order([each.a for each in pair], [each.b for each in pair], most)
        if order is not None and check.integer(order, "order", 1) != self.order:
            raise InputError(
                f"The tableaux have the orders {pair[0].order} and {pair[1].order}, and together "
                f"{self.order}, not {order}. Check them, and that their stages are in step."
            )

    def step(self, rhs: RightHandSide, t: float, y: Array, dt: float) -> Array:
        """Return the solution of dy/dt = rhs(t, y) at ``t + dt`` as a new array."""
        return self.sampled_step(step_under_way(rhs, t, y), t, y, dt).result

    def sampled_step(self, step: FrozenStep, t: float, y: Array, dt: float) -> SampledStep:
        """Take a step, with the states of its stages.

        :meta private:
        """
        explicit, implicit = self.explicit, self.implicit
        splitting = splitting_of(step.system)
        slopes, stiff_slopes, states = np.zeros((3, explicit.b.size, *np.shape(y)))
        flat, stiff = (each.reshape(len(each), -1) for each in (slopes, stiff_slopes))
        with splitting.rest.freeze(step.t, step.y) as rest:
            newton = ImplicitStep(StiffStep(step, rest), t, y, dt, splitting.matrices)
            for i, block in enumerate(blocks_of(implicit)):
                known = dt * (explicit.a[i] @ flat + implicit.a[i] @ stiff)
                if _is_used(implicit, i):
                    stiff[i] = newton.slopes_of(block, known[None])
                states[i] = y + (known + dt * implicit.a[i, i] * stiff[i]).reshape(np.shape(y))
                if _is_used(explicit, i):
                    slopes[i] = rest.rates([t + explicit.c[i] * dt], states[i : i + 1])
        splitting.matrices.note(newton.iterations)
        change = dt * (explicit.b @ flat + implicit.b @ stiff)
        return SampledStep(y + change.reshape(np.shape(y)), implicit.b, implicit.c, states)

    def report_step(self, step: FrozenStep, dt: float) -> StepReport:
        """Take a step, with the estimate from two more of half the length.

        :meta private:
        """
        return HalvedStep(self.sampled_step, self.order, step, dt)

    @property
    def step_traits(self) -> StepTraits:
        """What a run may take for granted about it.

        :meta private:
        """
        is_plain = not overrides(self, IMEX, "step")
        return StepTraits(is_plain, None, self.order, splits=True, requirement=_require_stiffness)

    def __repr__(self) -> str:
        if self._is_default or type(self) is not IMEX:
            return super().__repr__()
        return f"IMEX({self.explicit.b.size} stages, order {self.order})"

    def _amplification(self) -> Amplification | Rational:
        return amplification_of(self.explicit)

    def _stable_distance(self, direction: complex) -> float:
        return interval_of(self.explicit, direction)


def _require_stiffness(rhs: RightHandSide) -> None:
    splitting_of(system_of(rhs))


def _is_used(tableau: Tableau, stage: int) -> bool:
    return bool(tableau.b[stage] or tableau.a[:, stage].any())


def _checked_pair(first: object, second: object) -> tuple[Tableau, Tableau]:
    explicit = check.instance(first, Tableau, "explicit", "Tableau([[1]], [1, 0])")
    implicit = check.instance(second, Tableau, "implicit", "Tableau([[1]], [1])")
    if explicit.is_implicit or not implicit.is_implicit or np.triu(implicit.a, 1).any():
        raise InputError(
            "IMEX takes an explicit tableau, and then an implicit one that has no entries above "
            "its diagonal."
        )
    if implicit.b.size == explicit.b.size - 1:
        implicit = Tableau(np.pad(implicit.a, (1, 0)), np.pad(implicit.b, (1, 0)))
    if implicit.b.size != explicit.b.size:
        raise InputError(
            f"The explicit tableau has {explicit.b.size} stages, so the implicit one must have as "
            f"many or one fewer, but has {implicit.b.size}."
        )
    return explicit, implicit
