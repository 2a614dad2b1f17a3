"""The shallow water equations in a flat basin, as the paper has them."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from .._types import Array
from ..errors import InputError
from ..kernels.tracing import are_traceable, traceable
from .balance_law import BalanceLaw
from .sweeps import NO_NODES, NO_ROWS, Points, Sweep, Terms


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
    compiled : bool, optional
        As for `SpatialOperator`.
    """

    fields = ("eta", "u")
    vanishing = ("u",)
    labels: ClassVar[Mapping[str, tuple[str, str]]] = {
        "eta": ("surface height η", "1"),
        "u": ("velocity u", "1"),
        "froude": ("Froude number", "1"),
    }

    _remedy = "The depth 1 + eta must be positive everywhere: dry land is not supported."
    _likely_cause = (
        "The water has likely run dry, which is not supported, or a bore has formed, which "
        "SaintVenant captures."
    )
    _unresolved = (
        "Refine the mesh; or, if the wave is steepening into a bore, where these equations no "
        "longer hold, use SaintVenant, which captures bores."
    )

    @traceable
    def flux(self, w: Points) -> Sequence[Any]:
        """Return the discharge and the Bernoulli head."""
        return (1 + w.eta) * w.u, w.eta + w.u**2 * 0.5

    @traceable
    def wave_speed(self, w: Points) -> Any:
        """Return the speed of the faster characteristic."""
        return abs(w.u) + np.sqrt(1 + w.eta)

    @traceable
    def positive(self, w: Points) -> dict[str, Any]:
        """Return the depth."""
        return {"depth": 1 + w.eta}

    def densities(self, w: Points) -> dict[str, Any]:
        """Return the densities of mass and energy."""
        return {"mass": w.eta, "energy": (w.eta**2 + (1 + w.eta) * w.u**2) / 2}

    def energy(self, y: Array) -> float:
        """Return the energy, for `Relaxation`."""
        return self.invariants(0.0, y)["energy"]

    def energy_gradient(self, y: Array) -> Array:
        """Return the derivative of the energy by each coefficient, for `Relaxation`."""
        gradient = np.zeros(self._shape)
        self._gradient(0.0, self._checked(y), NO_ROWS, NO_NODES, gradient)
        return gradient

    def _gradient_terms(self, w: Points) -> Terms:
        discharge, head = ShallowWater.flux(self, w)
        return {(0, 0): head, (1, 0): discharge}

    def _check_ends(self, t: float, y: Array) -> None:
        if self._has_own_physics and not self.space.periodic:  # a quick look will do
            (left, right), (at_left, at_right) = self.space._end_unknowns
            if min(at_left * y.item(0, left), at_right * y.item(0, right)) > -1:
                return
        super()._check_ends(t, y)

    @property
    def _water(self) -> tuple[float, float]:
        return -1.0, 1.0

    @cached_property
    def _gradient(self) -> Sweep:
        return self._sweep(self._gradient_terms, self._variables)

    @cached_property
    def _has_own_physics(self) -> bool:
        return are_traceable(self.end_flux, *self._physics) and "u" in self.vanishing

    @cached_property
    def _has_ends(self) -> bool:
        # No water crosses a wall, and the velocity there is not an unknown.
        return not (self.space.periodic or self._has_own_physics)


class EnergyConservingShallowWater(ShallowWater):
    r"""A variant of `ShallowWater` that also keeps the energy, before time is made discrete.

    With :math:`\Phi = (1 + \eta) u` and :math:`B = \eta + u^2 / 2`, it projects the fluxes first:

    .. math:: \eta_t = -P (P_0 \Phi)_x, \qquad u_t = -P_0 (P B)_x

    P is the L² projection and P₀ the one that vanishes at the walls. A stage costs twice as
    much, and the order is the same. `Relaxation` keeps the energy in the steps too.
    The parameters are those of `ShallowWater`.
    """

    def _swapped_flux_terms(self, w: Points) -> Terms:
        discharge, head = self._each("flux", w)
        return {(0, 0): head, (1, 0): discharge}

    def _projected_terms(self, w: Points) -> Terms:
        source = self._each("source", w)
        return {(0, 1): w._discharge, (1, 1): w._head, (0, 0): source[0], (1, 0): source[1]}

    @cached_property
    def _interior(self) -> Sweep:
        if len(self.fields) != 2:
            raise InputError(f"{type(self).__name__} keeps the energy of two fields only.")
        project = self._sweep(self._swapped_flux_terms, self._variables)
        variables = {**self._variables, "_head": (2, 0), "_discharge": (3, 0)}
        differentiate = self._sweep(self._projected_terms, variables)

        def sweep(t: float, y: Array, given: Array, nodal: Array, out: Array) -> None:
            fluxes = np.zeros(y.shape)
            project(t, y, given, nodal, fluxes)
            differentiate(t, y, self.solve_mass(fluxes), nodal, out)

        return sweep
