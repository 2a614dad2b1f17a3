"""The shallow water equations in a real channel."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, ClassVar, Literal

import numpy as np

from .. import _checks as check
from .._types import Array, Data
from ..errors import InputError
from ..kernels.tracing import traceable
from ..kernels.vectorised import NODAL
from ..operators.balance_law import BalanceLaw
from ..operators.forcing import Forcing
from ..operators.operator import Adviser, Moment
from ..operators.sweeps import Points, Sweep, Terms
from ..projections import L2Projection, Projection
from ..spaces.field import Field
from ..spaces.space import Space
from ..state import State
from ..tabulated import Tabulated
from . import ledger
from .boundary import Boundary
from .ends import End
from .friction import Friction
from .rates import ChannelRates
from .slopes import ProjectedSlope
from .steps import project_with_steps
from .viscosity import Viscosity


class SaintVenant(BalanceLaw):
    r"""The shallow water equations over a bed, in SI units, with bores captured.

    .. math::

        \eta_t + q_x = 0, \qquad q_t + (q^2 / h)_x + g h \eta_x = -g h S

    ``eta`` is the level of the surface, ``q`` the discharge per unit width, positive to the
    right, h = η - bed the depth, which must stay positive, and S the friction slope. Still water
    stays still over any bed. The invariants are the volume :math:`\int h` and the energy
    :math:`\frac12 \int q^2 / h + g \eta^2`; ends, friction and bores change them.

    Parameters
    ----------
    space : Space
    bed : float, callable or Tabulated
        The level of the bottom, on the datum of ``eta``.
    gravity : float
    left, right : End, optional
        `Wall` by default. A periodic space takes none.
    friction : Friction, optional
    viscosity : "auto" or None
        Whether to capture bores, with a viscosity that a run sets anew for each step and that
        leaves smooth flow alone.
    forcing : callable, optional
        ``forcing(x, t)`` returns the pair of right-hand sides, such as rain and wind stress.
    compiled : bool, optional
        As for `SpatialOperator`.

    Attributes
    ----------
    bed : Field
        The projection of the bed, which is what the water feels. Formulas see it as ``w.bed``.
    """

    fields = ("eta", "q")
    labels: ClassVar[Mapping[str, tuple[str, str]]] = {
        "x": ("distance x", "m"),
        "time": ("time", "s"),
        "eta": ("surface level η", "m"),
        "q": ("discharge per unit width q", "m2 s-1"),
        "bed": ("bed level", "m"),
        "depth": ("depth", "m"),
        "velocity": ("velocity", "m s-1"),
        "froude": ("Froude number", "1"),
        "volume": ("volume per unit width", "m2"),
        "energy": ("energy per unit width and density", "m4 s-2"),
    }

    _fixed = (*BalanceLaw._fixed, "bed", "gravity", "left", "right", "friction", "viscosity")
    _given_names = ("bed",)
    _extra_columns = ledger.COLUMNS
    _remedy = (
        "eta is the level of the surface and must lie above the bed: dry land is not supported."
    )
    _likely_cause = (
        "The water has likely run dry there, and dry land is not supported. If it should be wet, "
        "refine the mesh there."
    )
    _unresolved = "Refine the mesh, or leave out viscosity=None so that bores are captured."

    def __init__(
        self,
        space: Space,
        bed: Data = 0.0,
        *,
        gravity: float = 9.81,
        left: End | None = None,
        right: End | None = None,
        friction: Friction | None = None,
        viscosity: Literal["auto"] | None = "auto",
        forcing: Forcing | None = None,
        compiled: bool | None = None,
    ) -> None:
        super().__init__(space, forcing=forcing, compiled=compiled)
        if isinstance(bed, Tabulated):
            bed._require(space.nodes[0], space.nodes[-1], "the bed", "the channel")
        if not (viscosity is None or (isinstance(viscosity, str) and viscosity == "auto")):
            raise InputError(
                f"viscosity must be 'auto' or None, but is {check.show(viscosity)}. "
                "It has no constant to set."
            )
        if friction is not None:
            check.instance(friction, Friction, "friction", "Manning(0.012)")
        self.bed, self._true_bed = self._fit(L2Projection(), space, bed, "The bed"), bed
        self.gravity = check.positive(gravity, "gravity")
        self.friction, self.viscosity = friction, viscosity
        self._boundary = Boundary(self.bed, self.gravity, left, right)
        self.left, self.right, *_ = *self._boundary.ends, None, None
        self._given = self.bed.coefficients[None].copy()
        self._viscosity = np.zeros(space.cells + 1)

    @traceable
    def flux(self, w: Points) -> Sequence[Any]:
        """Return the fluxes of volume and momentum, without the pressure."""
        return w.q, w.q**2 * (1 / (w.eta - w.bed))

    @traceable
    def source(self, w: Points) -> Sequence[Any]:
        """Return the force of the surface's slope and of friction."""
        depth, slope = w.eta - w.bed, w.eta_x
        if self.friction is not None:
            slope = slope + self.friction.slope(depth, w.q * (1 / depth))
        return 0.0, -self.gravity * depth * slope

    @traceable
    def wave_speed(self, w: Points) -> Any:
        """Return the speed of the faster characteristic."""
        depth = w.eta - w.bed
        return abs(w.q) / depth + np.sqrt(self.gravity * depth)

    @traceable
    def decay_rate(self, w: Points) -> Any:
        """Return how fast friction damps a change in the velocity."""
        if self.friction is None:
            return 0.0
        depth, nudge = w.eta - w.bed, 1e-3
        speed = abs(w.q) / depth + 1e-12
        slopes = [self.friction.slope(depth, speed * (1 + k)) for k in (0, nudge)]
        return (self.gravity / nudge) * abs(slopes[1] - slopes[0]) / speed

    @traceable
    def positive(self, w: Points) -> dict[str, Any]:
        """Return the depth."""
        return {"depth": w.eta - w.bed}

    def densities(self, w: Points) -> dict[str, Any]:
        """Return the densities of volume and energy."""
        depth = w.eta - w.bed
        return {"volume": depth, "energy": (w.q**2 / depth + self.gravity * w.eta**2) / 2}

    def _interior_terms(self, w: Points) -> Terms:
        terms = super()._interior_terms(w)
        if self.viscosity:
            terms[0, 1] = terms[0, 1] - w.viscosity * w._own_eta_x
            terms[1, 1] = terms[1, 1] - w.viscosity * w.q_x
        return terms

    def _add_ends(self, t: float, y: Array, loads: Array) -> None:
        own = np.zeros(y.shape)
        super()._add_ends(t, y, own)
        loads[2:] += own[2:]

    def _add_forcing(self, forcing: list[Array], loads: Array) -> None:
        super()._add_forcing(forcing, loads)
        loads[0, ledger.FORCED] = np.einsum("i,i", self._one, forcing[0])

    def _moment(self, t: float, y: Array) -> Moment:
        moment = super()._moment(t, y)
        if not self.viscosity:
            return moment
        viscosity, decay = self._capture(y, moment.speeds)
        return moment._replace(rhs=self._replace(_viscosity=viscosity), decay=moment.decay + decay)

    def _survey(self, t: float, y: Array) -> tuple[Array, float]:
        speeds, decay = super()._survey(t, y)
        return speeds, decay + self._rates.end_decay(y[0], speeds)

    def _check_ends(self, t: float, y: Array) -> None:
        self._boundary.edges(y)

    def _fit(self, projection: Projection, space: Space, data: Data, name: str) -> Field:
        return project_with_steps(projection, space, data, name)

    def _prepare(self, data: Mapping[str, Data], y: Array) -> None:
        nodes = self.space.nodes
        if not isinstance(data["eta"], Field):
            # The projections could pass over a rock that is narrower than a cell.
            tables = (d for d in (self._true_bed, data["eta"]) if isinstance(d, Tabulated))
            x = np.concatenate([nodes, self.space._points.ravel(), *(table.x for table in tables)])
            self._check_data({**data, "bed": self._true_bed}, np.clip(x, nodes[0], nodes[-1]))
        elif isinstance(data, State) and isinstance(data._layout.bed, Field):
            same_ends = np.array_equal(data.space.nodes[[0, -1]], nodes[[0, -1]])
            y[:2, -ledger.COLUMNS :] = data.coefficients[:2, -ledger.COLUMNS :] * same_ends
        self._boundary.remember(y)

    def _check_span(self, start: float, end: float) -> None:
        for side in self._boundary.ends:
            side._check_span(start, end)

    def _advisers(self) -> list[Adviser]:
        ends = [partial(self._boundary.advice, side) for side in range(len(self._boundary.ends))]
        return [*ends, *([] if self.viscosity else super()._advisers())]

    @property
    def _physics(self) -> list[Callable[..., Any]]:
        return super()._physics + ([] if self.friction is None else [self.friction.slope])

    @property
    def _water(self) -> tuple[Field, float]:
        return self.bed, self.gravity

    @cached_property
    def _interior(self) -> Sweep:
        if type(self).end_flux is not BalanceLaw.end_flux and len(self.fields) == 2:
            raise InputError("SaintVenant takes its end fluxes from left and right; subclass End.")
        # With η's own slope, ripples would grow over an uneven bed on an uneven mesh. Its
        # projection makes the waves' matrix symmetric, so that their energy is kept.
        slope = ProjectedSlope(self, "eta")
        own, projected = slope.variables["eta_x"], slope.variables["projected"]
        more = {"eta_x": projected, "_own_eta_x": own, "viscosity": (0, NODAL)}
        inside = self._sweep(self._interior_terms, self._variables | more)

        def sweep(t: float, y: Array, given: Array, nodal: Array, out: Array) -> None:
            inside(t, y, slope(y, self._boundary.add_fluxes(t, y, out)), nodal, out)

        return sweep

    @cached_property
    def _has_ends(self) -> bool:
        # Those of η and q are part of the sweep. A subclass may have further fields.
        return len(self.fields) > 2 and not self.space.periodic

    @cached_property
    def _capture(self) -> Viscosity:
        # Each step works on a copy of the operator, so what the copies share is made first.
        _ = self._interior, self._solver, self._has_ends, self._whole_step, self._combine, self._one
        return Viscosity(self, self.gravity)

    @cached_property
    def _one(self) -> Array:
        return L2Projection()(self.space, 1.0).coefficients

    @cached_property
    def _rates(self) -> ChannelRates:
        return ChannelRates(self.bed, self._cells, self.compiled)
