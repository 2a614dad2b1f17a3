"""The shallow water equations in a flat basin, as the paper has them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import ClassVar, cast

import numpy as np

from .._types import Array, Values
from ..errors import InputError
from ..kernels.schedule.operations import Fill
from ..kernels.schedule.passes import Terms
from ..kernels.schedule.program import Program
from ..kernels.schedule.workspace import Points
from ..kernels.tracing.tape import traceable
from ..operators.balance_law import BalanceLaw, part_of
from ..operators.diagnostics.checks import Remedies
from ..operators.diagnostics.sampling import SamplingDiagnostics
from ..operators.scheme.part import Part
from ..operators.scheme.programs import add_field_solves
from ..operators.scheme.scheme import Scheme
from .quantities import Water


class ShallowWater(BalanceLaw):
    r"""The scaled shallow water equations between two walls, or on a periodic space.

    .. math::

        \eta_t + ((1 + \eta) u)_x = 0, \qquad u_t + (\eta + u^2 / 2)_x = 0

    ``eta`` is the height of the surface over a still depth of 1, and ``u`` the velocity, which
    vanishes at the walls. The invariants are the mass :math:`\int \eta`, which the scheme keeps
    to round-off, and the energy :math:`\frac12 \int \eta^2 + (1 + \eta) u^2`. The equations hold
    until a wave steepens into a bore; `SaintVenant` goes on from there.

    Parameters
    ----------
    space : Space
    forcing : callable, optional
        ``forcing(x, t)`` returns the pair of right-hand sides.
    parts : sequence of Part, optional
        Further terms, or work before or after each step.
    compiled : bool, optional
        As for `SpatialOperator`.

    Examples
    --------
    A low standing wave has turned over after half its period:

    >>> basin = gsw.ShallowWater(gsw.SplineSpace(gsw.uniform_mesh(20)))
    >>> initial = {"eta": lambda x: 1e-6 * np.cos(np.pi * x), "u": 0.0}
    >>> final = gsw.Simulation(basin, gsw.RK4()).run(initial, t_end=1.0).final
    >>> print(f"{final['eta'](0.0):.2e}")
    -1.00e-06
    """

    fields = ("eta", "u")
    vanishing = ("u",)
    labels: ClassVar[Mapping[str, tuple[str, str]]] = {
        "eta": ("surface height η", "1"),
        "u": ("velocity u", "1"),
        "froude": ("Froude number", "1"),
    }

    @traceable
    def flux(self, w: Points) -> Sequence[Values]:
        """Return the discharge and the Bernoulli head."""
        return (1 + w.eta) * w.u, w.eta + w.u**2 * 0.5

    @traceable
    def wave_speed(self, w: Points) -> Values:
        """Return the speed of the faster characteristic."""
        return abs(w.u) + np.sqrt(1 + w.eta)

    @traceable
    def positive(self, w: Points) -> dict[str, Values]:
        """Return the depth."""
        return {"depth": 1 + w.eta}

    def densities(self, w: Points) -> dict[str, Values]:
        """Return the densities of mass and energy."""
        return {"mass": w.eta, "energy": (w.eta**2 + (1 + w.eta) * w.u**2) / 2}

    def energy(self, y: Array) -> float:
        """Return the energy, for `Relaxation`."""
        return self.invariants(0.0, y)["energy"]

    def energy_gradient(self, y: Array) -> Array:
        """Return the derivative of the energy by each coefficient, for `Relaxation`."""
        return part_of(self, Basin).energy_gradient(self.step_system.checked(y))

    def make_parts(self) -> list[Part]:
        """Return the parts of a `BalanceLaw`, for water in a basin."""
        parts = [part for part in super().make_parts() if not isinstance(part, SamplingDiagnostics)]
        return [Basin(), *parts, SamplingDiagnostics(trusts_fixed_steps=True)]  # as in the paper


class Basin(Part):
    """Makes the fields water over a flat bed, with its depth, its energy and its advice."""

    quantities = Water(bed=-1.0, gravity=1.0)

    def attach(self, scheme: Scheme) -> None:
        """Prepare the gradient of the energy, and give a failed run its advice."""
        self._scheme = scheme
        self._gradient = Program(scheme.work)
        self._gradient.sweep(self._derivatives)
        scheme.run.remedies = Remedies(
            remedy="The depth 1 + eta must be positive everywhere; SaintVenant takes dry land.",
            likely_cause="The water has likely run dry, or a bore has formed. "
            "SaintVenant copes with both.",
            unresolved="Refine the mesh; or, if the wave is steepening into a bore, where these "
            "equations no longer hold, use SaintVenant, which captures bores.",
        )

    def energy_gradient(self, y: Array) -> Array:
        """Return the derivative of the energy by each coefficient."""
        self._scheme.y[:] = y
        self._scheme.dy[:] = 0.0
        self._gradient.run()
        return self._scheme.dy.copy()

    def _derivatives(self, w: Points) -> Terms:
        scheme = self._scheme
        law = cast(ShallowWater, scheme.operator)
        discharge, head = ShallowWater.flux(law, scheme.equations.view(w))
        by_eta, by_u = scheme.unknowns.loads[:2]
        return {by_eta.source: head, by_u.source: discharge}


class EnergyConservingShallowWater(ShallowWater):
    r"""A variant of `ShallowWater` that also keeps the energy, before time is made discrete.

    With :math:`\Phi = (1 + \eta) u` and :math:`B = \eta + u^2 / 2`, it projects the fluxes first:

    .. math:: \eta_t = -P (P_0 \Phi)_x, \qquad u_t = -P_0 (P B)_x

    P is the L² projection and P₀ the one that vanishes at the walls. A stage costs twice as
    much, and the order is the same. `Relaxation` keeps the energy in the steps too.
    The parameters are those of `ShallowWater`.
    """

    def make_parts(self) -> list[Part]:
        """Return the parts of `ShallowWater`, and the projection of the fluxes."""
        if len(self.fields) != 2:
            raise InputError(f"{type(self).__name__} keeps the energy of two fields only.")
        return [*super().make_parts(), ProjectedFluxes()]


class ProjectedFluxes(Part):
    """Projects each flux on the space of the other field, before it is differentiated.

    Auxiliary fields would do the same more slowly, since they are also solved for between steps.
    """

    def attach(self, scheme: Scheme) -> None:
        """Project ahead of the sweep of each stage, and give that sweep the projections."""
        self._equations = scheme.equations
        self._fields = scheme.layout.fields
        rows, block = scheme.work.block({"head": "the head", "discharge": "the discharge"})
        self._head, self._discharge = rows
        scheme.before_sweep.add(Fill(block, 0.0, rows))
        scheme.before_sweep.sweep(self._fluxes, scheme.equations.flux_methods)
        add_field_solves(scheme, scheme.before_sweep, rows, scheme.layout.coefficients(block))
        scheme.equations.own_terms = self._terms

    def _fluxes(self, w: Points) -> Terms:
        """Integrate the fluxes, to project them."""
        discharge, head = self._equations.flux(self._equations.view(w))
        return {self._head.source: head, self._discharge.source: discharge}

    def _terms(self, w: Points) -> Terms:
        eta, u = self._fields
        sources = self._equations.source(self._equations.view(w))
        return {
            (eta, 1): self._discharge(w),
            (eta, 0): sources[0],
            (u, 1): self._head(w),
            (u, 0): sources[1],
        }
