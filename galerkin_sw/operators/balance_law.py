"""The Galerkin form of a balance law, from its pointwise physics."""

from __future__ import annotations

import copy
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from types import MethodType
from typing import ClassVar, Literal, TypeVar, cast

import numpy as np

from .. import _checks as check
from .._immutable import replaced
from .._types import Array, Values
from ..errors import InputError
from ..kernels.schedule.workspace import Points
from ..kernels.tracing.tape import traceable
from ..spaces.quadrature import SIDES
from ..spaces.space import Space
from .auxiliary.matrices import MasslessUnknowns
from .auxiliary.names import auxiliary_names
from .auxiliary.projections import Projections
from .boundary.end_flux import Ends
from .boundary.held import HeldEnds
from .boundary.outside import Outside, checked_outsides
from .boundary.upwinding import Upwinding
from .capturing.jumps import JumpProjection
from .capturing.viscosity import Viscosity, checked_viscosity
from .diagnostics.growth import GrowthDiagnostic
from .diagnostics.resolution import ResolutionDiagnostic
from .diagnostics.sampling import SamplingDiagnostics
from .forcing import Forcing
from .interfaces import ForcingFunction
from .layout import checked_fields
from .mass_weights import FormWeights, MassWeights
from .operator import SpatialOperator
from .overrides import Overrides
from .scheme.explanation import explanation
from .scheme.part import Part
from .scheme.runner import Runner
from .scheme.scheme import Scheme
from .stability.waves_outside import WavesOutside

AnyPart = TypeVar("AnyPart", bound=Part)

#: The attribute in which a law keeps the `parts` of its constructor.
GIVEN_PARTS = "_BalanceLaw__parts"


class BalanceLaw(SpatialOperator):
    r"""The standard Galerkin method for :math:`w_t + F(w)_x = S(w) + f(x, t)`.

    .. math:: (w_t, \phi) = (F, \phi_x) - [F \phi] + (S + f, \phi)

    A subclass names its `fields` and supplies `flux` and `wave_speed` in plain NumPy. Their
    argument `w` holds arrays of values at points: ``w.u`` for a field named "u", ``w.u_x`` for
    its slope, ``w.u_xx`` on a space that is C¹, ``w.x``, and the time ``w.t``. Methods that are
    marked `traceable` are compiled.

    Parameters
    ----------
    space : Space
    left, right : Outside, optional
        The state beyond an end. Without it, the flux there is `end_flux`.
    viscosity : "auto" or None
        Whether to capture shocks, with a viscosity that is set anew for each step and that leaves
        smooth solutions alone.
    forcing : callable, optional
        ``forcing(x, t)`` returns f, with a value for each field. Every stage calls it.
    parts : sequence of Part, optional
        Further terms, or work before or after each step.
    compiled : bool, optional
        As for `SpatialOperator`.

    Attributes
    ----------
    solve_mass_is_approximate : bool
        Set it if an override of `solve_mass` changes only the discretisation, as lumping does. A
        `ManufacturedProblem` then takes the law.

    Examples
    --------
    A queue of traffic, whose end is a shock that moves at 1 - 0.2 - 0.6:

    >>> class Traffic(gsw.BalanceLaw):
    ...     fields = ("r",)
    ...
    ...     def flux(self, w):
    ...         return [w.r * (1 - w.r)]
    ...
    ...     def wave_speed(self, w):
    ...         return abs(1 - 2 * w.r)
    >>> space = gsw.SplineSpace(gsw.uniform_mesh(100))
    >>> road = Traffic(space, left=gsw.Outside(r=0.2), right=gsw.Outside(r=0.6), viscosity="auto")
    >>> final = gsw.Simulation(road, gsw.RK4()).run({"r": 0.6}, t_end=2.5).final
    >>> print(final["r"]([0.4, 0.6]).round(2))
    [0.2 0.6]
    """

    solve_mass_is_approximate = False

    _fixed: ClassVar[tuple[str, ...]] = (*SpatialOperator._fixed, "forcing")
    __outsides: Sequence[Outside | None] = (None, None)  # a subclass may want the plain names
    __captures = False
    __is_the_rest = False
    __parts: Sequence[Part] = ()

    def __init__(
        self,
        space: Space,
        *,
        left: Outside | None = None,
        right: Outside | None = None,
        viscosity: Literal["auto"] | None = None,
        forcing: ForcingFunction | None = None,
        parts: Sequence[Part] = (),
        compiled: bool | None = None,
    ) -> None:
        super().__init__(space, compiled=compiled)
        if forcing is not None and not callable(forcing):
            raise InputError(f"forcing must be a function f(x, t), but is {check.show(forcing)}.")
        self.forcing = forcing
        self.__outsides = checked_outsides(space.periodic, left, right)
        self.__captures = checked_viscosity(viscosity)
        self.__parts = _checked_parts(parts)

    @abstractmethod
    def flux(self, w: Points) -> Sequence[Values]:
        """Return F, with an entry for each field."""

    @abstractmethod
    def wave_speed(self, w: Points) -> Values:
        """Return the speed of the fastest wave: the largest eigenvalue of M⁻¹F′ in magnitude.

        F′ is the flux's Jacobian, and M holds the m₀ of any `mass_weights`.
        """

    @traceable
    def source(self, w: Points) -> Sequence[Values]:
        """Return S, with an entry for each field. It is zero by default."""
        return [0.0] * len(self.fields)

    def end_flux(self, w: Points) -> Sequence[Values]:
        """Return the flux through the ends, where each array of `w` is [left, right].

        By default it is `flux`, which suits an outflow. Override it to impose a condition weakly
        that `Outside` cannot express.
        """
        return self.flux(w)

    @traceable
    def decay_rate(self, w: Points) -> Values:
        """Return how fast a stiff source damps the fields, for the automatic step."""
        return 0.0

    @traceable
    def positive(self, w: Points) -> dict[str, Values]:
        """Return, by name, the quantities that must stay above zero for a run to go on."""
        return {}

    @traceable
    def mass_weights(self, w: Points) -> Mapping[str, tuple[Values, Values]]:
        """Return, for some fields, the weights (m₀, m₁) in (m₀ u_t, v) + (m₁ u_tx, v_x).

        The equation then has m₀·u_t - (m₁·u_tx)_x in place of u_t. They may depend on the state,
        with m₀ > 0 and m₁ ≥ 0.
        """
        return {}

    @traceable
    def auxiliary(self, w: Points) -> Mapping[str, tuple[Values, Values]]:
        r"""Return, by name, the pair (S, F) of each auxiliary field z = S - F_x.

        .. math:: (z, \phi) = (S, \phi) + (F, \phi_x)

        So z is a projection on the law's space, and F = 0 at the ends unless `vanishing` names z.
        All formulas can read ``w.z`` and ``w.z_x``, and so can the definitions that follow its own.
        With `mass_weights` for it, m₀·z - (m₁·z_x)_x takes the place of z.
        """
        return {}

    def densities(self, w: Points) -> dict[str, Values]:
        """Return, by name, the densities of the `invariants`. By default they are the fields."""
        return {name: getattr(w, name) for name in self.fields}

    def make_parts(self) -> list[Part]:
        """Return new objects for all that the law has besides its pointwise physics, in order.

        An override adds to ``super().make_parts()``.
        """
        upwinding = Upwinding(self.__outsides)
        parts: list[Part] = [ResolutionDiagnostic()]
        if self.__captures:
            parts = [JumpProjection(), Viscosity(range(len(self.fields)))]
        if any(self.__outsides):
            parts += upwinding, WavesOutside(upwinding)
        parts.append(Ends([side for side in (0, 1) if self.__outsides[side] is None]))
        if self.forcing is not None:
            parts.append(Forcing(self.forcing))
        return [*parts, SamplingDiagnostics(), GrowthDiagnostic(upwinding)]

    def explain(self) -> str:
        """Return a table that tells a step in order.

        Each line says what is done, by which part, and whether it is compiled or else why not.
        """
        runner = cast(Runner, self.step_system)
        return explanation(runner.scheme, runner.programs)

    def rhs(self, t: float, y: Array) -> Array:
        """Return dy/dt as a new array. A viscosity belongs to a step, and acts only within one."""
        return cast(Runner, self.step_system).rhs(t, y)

    def wave_speeds(self, t: float, y: Array) -> Array:
        """Return the speed of the fastest wave in each cell."""
        return cast(Runner, self.step_system).wave_speeds(t, y)

    def invariants(self, t: float, y: Array) -> dict[str, float]:
        """Return the integrals of the `densities`."""
        return cast(Runner, self.step_system).integrals(t, y)

    def __call__(self, t: float, y: Array) -> Array:
        """Return `rhs`: an integrator sees the operator as this function."""
        return cast(Runner, self.step_system).whole_rhs(t, y)

    def _is_fixed(self, name: str, value: object) -> bool:
        """Refuse the arguments of the constructor too, unless a subclass has its own use."""
        if name in self._fixed or "forcing" not in vars(self):
            return super()._is_fixed(name, value)
        if name in SIDES and isinstance(value, Outside | None):
            return value is not self.__outsides[SIDES.index(name)]
        if name == "viscosity" and (value is None or isinstance(value, str)):
            return (value == "auto") != self.__captures
        return False

    def _find_overrides(self) -> Overrides:
        return Overrides.of(self, BalanceLaw)

    def _make_step_system(self) -> Runner:
        checked_fields(getattr(self, "fields", None), type(self).__name__)
        _require_methods(self)
        parts = [*self.make_parts(), *self.__parts]
        _require_attached(vars(self).get("parts"), parts, self.__parts)
        stiff = list(filter(_is_stiff, parts))
        if self.__is_the_rest:
            parts = [self.__for_the_rest(part) for part in parts if not _is_stiff(part)]
        overrides = self._find_overrides()
        auxiliary, why_none = auxiliary_names(self)
        projections = Projections()
        parts += [projections] * bool(auxiliary)
        if self.mass_forms:
            parts.append(FormWeights())
        if "mass_weights" in overrides.own:
            parts.append(MassWeights())  # last, since it may read what any other part makes known
        parts += [HeldEnds(part) for part in parts if isinstance(part, Upwinding)]
        with _telling(why_none):
            runner = Runner(self, overrides, parts, self.__parts, auxiliary)
        runner.scheme.equations.why_missing = why_none
        if auxiliary and _are_local(runner):
            runner.scheme.run.matrices = MasslessUnknowns(
                runner, runner.scheme, projections
            ).linearised
        runner.premises.given.watch(outside.values for outside in self.__outsides if outside)
        if stiff:
            runner.make_rest = partial(self.__rest, stiff)
        return runner

    def __rest(self, stiff: Sequence[Part]) -> Runner:
        """Return the system of a copy that leaves out some stiff parts."""
        twin = replaced(self, _BalanceLaw__is_the_rest=True)
        if any(type(part).flux is not Part.flux for part in stiff):
            # What an override lets through an end is the condition of their flux, and as stiff.
            vars(twin)["end_flux"] = MethodType(BalanceLaw.end_flux, twin)
        return cast(Runner, twin.step_system)

    def __for_the_rest(self, part: Part) -> Part:
        """Return a part, or a copy of one that was given and may keep the scheme that it has."""
        is_given = any(part is each for each in self.__parts)
        return copy.copy(part) if is_given and type(part).attach is not Part.attach else part


def parts_given_to(law: BalanceLaw) -> Sequence[Part]:
    """Return the `parts` of a law's constructor."""
    return cast(Sequence[Part], getattr(law, GIVEN_PARTS))


def scheme_of(law: BalanceLaw) -> Scheme:
    """Return the scheme that a law's parts are attached to."""
    return cast(Runner, law.step_system).scheme


def part_of(law: BalanceLaw, kind: type[AnyPart]) -> AnyPart:
    """Return a law's first part of some kind."""
    return next(part for part in cast(Runner, law.step_system).parts if isinstance(part, kind))


def _is_stiff(part: object) -> bool:
    mark = getattr(part, "is_stiff", False)
    return isinstance(mark, int | np.bool_) and bool(mark)  # a subclass may have a method so named


def _are_local(runner: Runner) -> bool:
    """Tell whether all but the auxiliary fields is local, and the matrices are ours to find."""
    has_own_matrices = runner.overrides.own & {"jacobian", "mass_matrix"}
    return not (has_own_matrices or runner.has_own_stage or any(runner.scheme.equations.reaches))


@contextmanager
def _telling(why_no_auxiliary: str) -> Iterator[None]:
    """Add to any refusal why there are no auxiliary fields, whose lack may have caused it."""
    try:
        yield
    except InputError as error:
        if not why_no_auxiliary:
            raise
        raise InputError(f"{error} {why_no_auxiliary}") from None


def _checked_parts(parts: Sequence[Part]) -> tuple[Part, ...]:
    if not isinstance(parts, Iterable):
        raise InputError(f"parts must be a list, such as [Wind()], but is {check.show(parts)}.")
    return tuple(check.instance(part, Part, "Each of parts", "Wind()") for part in parts)


def _require_methods(law: BalanceLaw) -> None:
    """Refuse a value that stands in the place of a pointwise method."""
    terms = "flux", "source", "end_flux", "mass_weights"
    for name in (*terms, "wave_speed", "decay_rate", "positive", "densities"):
        if not callable(value := getattr(law, name)):
            raise InputError(
                f"{type(law).__name__}.{name} is {check.show(value)}, but must be a method that "
                f"returns its value: def {name}(self, w): ..."
            )


def _require_attached(attribute: object, parts: Sequence[Part], given: Sequence[Part]) -> None:
    """Refuse ``law.parts = ...``, unless the law's own `make_parts` takes them up."""
    listed = attribute if isinstance(attribute, list | tuple) else [None]
    is_ignored = any(isinstance(part, Part) and part not in parts for part in listed)
    if is_ignored or (given and not listed):
        raise InputError(f"Setting `parts` has no effect; make a new law with parts={[*listed]}.")
