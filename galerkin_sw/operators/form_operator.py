"""An equation given as scikit-fem forms."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping

import numpy as np
from skfem import AbstractBasis, FacetBasis, LinearForm

from .. import _checks as check
from .._immutable import cached_property
from .._types import Array
from ..errors import InputError, warn
from .forms import reads_hess
from .operator import SpatialOperator
from .overrides import Overrides
from .system import OperatorSystem


class FormOperator(SpatialOperator):
    r"""The Galerkin method :math:`m(w_t, v) = a(v; w, t)` for weak forms as they stand on paper.

    scikit-fem assembles the forms at every stage, which is plain to read and far slower than a
    `BalanceLaw`. A subclass names its `fields`, and supplies `forms` and `wave_speeds`. m is
    ∫ w_t v unless there are `mass_forms`, and v vanishes where its field does. The automatic
    step also allows for modes that are quicker than the waves at the start, as in diffusion.

    Attributes
    ----------
    end_forms : mapping
        Forms that are added at the two ends, where ``w.n`` is the outward normal.

    Examples
    --------
    >>> import skfem
    >>> class Advection(gsw.FormOperator):
    ...     fields = ("c",)
    ...     forms = {"c": skfem.LinearForm(lambda v, w: w.c * v.grad[0])}
    ...
    ...     def wave_speeds(self, t, y):
    ...         return 1.0
    >>> space = gsw.SplineSpace(gsw.uniform_mesh(32, 0, 2 * np.pi), periodic=True)
    >>> final = gsw.Simulation(Advection(space), gsw.RK4()).run({"c": np.sin}, 1.0).final
    >>> print(f"{final['c'](1.5):.4f} {np.sin(0.5):.4f}")
    0.4794 0.4794
    """

    end_forms: Mapping[str, LinearForm] = {}

    @property
    @abstractmethod
    def forms(self) -> Mapping[str, LinearForm]:
        """A ``skfem.LinearForm`` for each field; it may be a class attribute.

        Its `w` has the fields by name, with their ``grad``, and ``w.x`` and ``w.t``.
        """

    def rhs(self, t: float, y: Array) -> Array:
        """Return dy/dt as a new array."""
        y = self.step_system.checked(y)
        loads = np.zeros(y.shape)
        for basis, forms in self._assemblies():
            fields = dict(zip(self.fields, map(basis.interpolate, y), strict=True))
            for name, form in forms.items():
                loads[self.fields.index(name)] += form.assemble(basis, t=t, **fields)
        return self.solve_mass(loads)

    def _make_step_system(self) -> OperatorSystem:
        system = super()._make_step_system()
        if not self.space.quadrature.has_continuous_slopes:
            self._warn_of_second_derivatives()
        return system

    def _warn_of_second_derivatives(self) -> None:
        for name, form in self.forms.items() if isinstance(self.forms, Mapping) else ():
            if isinstance(form, LinearForm) and reads_hess(form, self.space.basis, self.fields):
                warn(
                    f"The form of {name} reads hess, but the slopes of {self.space} jump at the "
                    "nodes. What a second derivative has there is lost, which on linear elements "
                    "is all of it. Unless it is a residual within cells, as in SUPG, take "
                    f"SplineSpace(mesh, {max(self.space.degree, 2)}) or HermiteSpace(mesh)."
                )

    def _find_overrides(self) -> Overrides:
        return Overrides.of(self, FormOperator)

    def _assemblies(self) -> list[tuple[AbstractBasis, Mapping[str, LinearForm]]]:
        forms = self.forms
        check.instance(forms, Mapping, "forms", "{'u': form}")
        space = self.space
        if set(forms) != set(self.fields) or not set(self.end_forms) <= set(forms):
            raise InputError(
                f"forms must have each of {list(self.fields)}, and end_forms no other, but they "
                f"have {list(forms)} and {list(self.end_forms)}."
            )
        for name, form in (*forms.items(), *self.end_forms.items()):
            check.instance(form, LinearForm, f"The form of {name}", "a function under @LinearForm")
        if space.periodic or not self.end_forms:
            return [(space.basis, forms)]
        return [(space.basis, forms), (self._ends, self.end_forms)]

    @cached_property
    def _ends(self) -> FacetBasis:
        space = self.space
        return FacetBasis(space.mesh, space.make_element(), dofs=space.basis.dofs)
