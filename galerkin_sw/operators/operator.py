"""The abstract spatial operator."""

from __future__ import annotations

import threading
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from scipy import sparse
from skfem import BilinearForm

from .. import _checks as check
from .._immutable import Immutable, cached_property
from .._overrides import overrides
from .._types import Array, Data
from ..errors import InputError
from ..integrators.steppable import Steppable
from ..kernels import use_compiled
from ..kernels.schedule.workspace import Profile
from ..spaces.projections import L2Projection, Projection
from ..spaces.space import Space, is_subspace
from .matrices import with_entries
from .overrides import Overrides
from .recipe import RECIPE, is_picklable, on_space, recorded
from .state import State
from .system import OperatorSystem


class SpatialOperator(Immutable, Steppable, ABC):
    """The system of ordinary differential equations dy/dt = f(t, y) that a space gives.

    `y` holds the coefficients, with a row for each field. A subclass names its `fields` and
    supplies `rhs` and `wave_speeds`. For most equations `BalanceLaw` or `FormOperator` is less
    work.

    Parameters
    ----------
    space : Space
    compiled : bool, optional
        Whether to use Numba. By default it is used if it is installed, unless the environment
        variable ``GALERKIN_SW_COMPILED`` is 0.

    Attributes
    ----------
    fields : tuple of str
        The names of the unknowns.
    vanishing : tuple of str, or mapping
        The fields that are held at zero at both ends, or at one, as in ``{"u": "right"}``. A
        periodic space ignores it.
    mass_forms : mapping
        A symmetric, positive ``skfem.BilinearForm`` for any field whose rate of change is
        weighed by another form than ∫ u v, as in a dispersive equation.
    labels : mapping
        A long name and units for any field, "x" or "time", as plots and files show them.
    """

    fields: tuple[str, ...]
    vanishing: tuple[str, ...] | Mapping[str, str] = ()
    mass_forms: Mapping[str, BilinearForm] = {}
    labels: ClassVar[Mapping[str, tuple[str, str]]] = {}

    _fixed: ClassVar[tuple[str, ...]] = ("space", "compiled")

    @recorded
    def __init__(self, space: Space, *, compiled: bool | None = None) -> None:
        self.space = check.instance(space, Space, "space", "SplineSpace(mesh)")
        self.compiled = use_compiled(compiled)
        if is_subspace(space):
            raise InputError(
                "Pass the whole space, not with_zero_ends; `vanishing` names the fields that are "
                "zero at the ends."
            )

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        if "__init__" in vars(cls):
            cls.__init__ = recorded(cls.__init__)  # type: ignore[method-assign]

    @abstractmethod
    def rhs(self, t: float, y: Array) -> Array:
        """Return dy/dt as a new array."""

    @abstractmethod
    def wave_speeds(self, t: float, y: Array) -> Array | float:
        """Return the speed of the fastest wave, with any weight of the mass in it.

        It is one number, or one for each cell.
        """

    def fault(self, t: float, y: Array) -> str | None:
        """Say what makes a finite state invalid and where, or return None. A fault ends a run."""
        return None

    def invariants(self, t: float, y: Array) -> dict[str, float]:
        """Return, by name, the quantities that the equations keep."""
        return {}

    def solve_mass(self, loads: Array) -> Array:
        """Turn integrals against the basis into coefficients, in place if it can.

        It respects `vanishing` and `mass_forms`. An override has to do so itself.
        """
        return self.step_system.solve_mass(loads)

    def mass_matrix(self, t: float, y: Array) -> sparse.csr_array:
        """Return M of M y' = L(t, y), as a sparse array that acts on ``y.ravel()``.

        An unknown that `vanishing` or an `Outside` holds has the identity's row, and so have the
        columns in which a channel keeps its budget.
        """
        matrix = self.step_system.mass_matrix(t, y)
        return with_entries(matrix, matrix.data.copy())

    def jacobian(self, t: float, y: Array) -> sparse.csr_array:
        """Return ∂L/∂y of M y' = L(t, y), by differences, at a cost that is linear in the cells.

        It is laid out as `mass_matrix` is, with a row of zeros where that has the identity's row.
        At first only unknowns of one cell or of neighbours are coupled. For code of your own, a
        product with an irregular vector then shows whether that band holds the matrix. If not, it
        is widened up to four million entries, and beyond that you must override this method. It
        stays approximate for the projections in `SaintVenant` and `EnergyConservingShallowWater`,
        and for dispersion by `GreenNaghdi`.
        Within a step, the viscosity and the shores are held fixed.
        """
        return self.step_system.jacobian(t, y)

    def project(
        self, data: Mapping[str, Data], t: float = 0.0, projection: Projection | None = None
    ) -> State:
        """Return the state that a run from `data` starts with.

        Parameters
        ----------
        data : mapping
            A number, a function of x or a `Field` for each field. Fields of this operator's own
            space are taken as they are.
        t : float
        projection : Projection, optional
            `L2Projection` by default.
        """
        return self.step_system.project(data, t, projection or L2Projection())

    def with_space(self, space: Space) -> Self:
        """Return the same law on another space.

        The constructor runs again with the new space and the same other arguments, so whatever it
        derives from the space is made anew. Attributes that were set afterwards are carried over.
        If a subclass makes its own space, only the constructor that it hands this to runs again;
        override this method if that subclass derives more from it.
        """
        return on_space(self, check.instance(space, Space, "space", "SplineSpace(mesh)"))

    @property
    def step_system(self) -> OperatorSystem:
        """The semidiscretisation of this operator, which runs and integrators talk to.

        :meta private:
        """
        mine = vars(self._per_thread)
        system: OperatorSystem | None = mine.get("system")
        if system is None or not system.premises.hold():
            system = mine["system"] = self._make_step_system()
            system.premises.add(self._find_overrides)
            system.premises.given.note()  # since parts set attributes as they attach
        return system

    def renew_step_system(self) -> None:
        """Have the operator read its numbers and settings again, before a run or a solve.

        :meta private:
        """
        Profile.renew()
        if system := vars(self._per_thread).get("system"):
            system.premises.renew()

    def lists_an_energy(self) -> bool:
        """Tell whether its invariants have an "energy" that is smooth in the state.

        :meta private:
        """
        system = self.step_system
        if system.stability.safety.has_fronts:
            return False
        with np.errstate(all="ignore"):
            return "energy" in self.invariants(0.0, np.ones(system.layout.shape))

    def __call__(self, t: float, y: Array) -> Array:
        """Return `rhs`: an integrator sees the operator as this function."""
        return self.rhs(t, y)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.space})"

    def __setattr__(self, name: str, value: object) -> None:
        super().__setattr__(name, value)
        if system := vars(self._per_thread).get("system"):
            system.premises.invalidate()

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        rest = {name: value for name, value in state.items() if name != RECIPE}
        # The recipe may hold what a subclass has not kept, or leaves out of its own state.
        must_go = overrides(self, SpatialOperator, "__getstate__") or is_picklable(rest)
        return rest if must_go and not is_picklable(state.get(RECIPE)) else state

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The process that unpickles may have no Numba.
        vars(self).update(state, compiled=state["compiled"] and use_compiled(None))

    def _make_step_system(self) -> OperatorSystem:
        return OperatorSystem(self, self._find_overrides())

    def _find_overrides(self) -> Overrides:
        return Overrides.of(self, SpatialOperator)

    @cached_property
    def _per_thread(self) -> threading.local:
        """A system has work arrays, so each thread gets its own."""
        return threading.local()
