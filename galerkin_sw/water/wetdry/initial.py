"""Initial data that leave some of the bed dry."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ... import _checks as check
from ..._types import EPSILON, TINY, Array, Data, Indices, Mask
from ...errors import InputError
from ...operators.scheme.part import Part
from ...operators.scheme.scheme import Scheme
from ...operators.state import State
from ...spaces.field import Field
from ...spaces.projections import Projection
from ...spaces.space import around, same_basis
from ...spaces.steps import project_with_steps
from ..ends.boundary import Boundary
from ..quantities import FILM
from .troubled import TroubledCells

#: The samples of each volume near a shore, which is how closely a dam within it is placed.
SAMPLES = 64


class WetDryProjection(Part):
    """Projects open water as ever, and takes means over the volumes near a shore.

    Still water then has its own level in every volume that holds any, and so stays still.
    """

    def __init__(self, troubled: TroubledCells, true_bed: Data, boundary: Boundary) -> None:
        self._volumes = troubled.volumes
        self._shape = troubled.shape
        self._crests = troubled.ground.crests
        self._true_bed = true_bed
        self._boundary = boundary

    def attach(self, scheme: Scheme) -> None:
        """Project the data ahead of all other parts, which take them for water."""
        self._scheme = scheme
        self._bed = scheme.work["bed"]
        scheme.run.projections.insert(0, self._fit)
        scheme.run.starters.insert(0, self._drain)
        scheme.run.starters.append(self._require_water)

    def _fit(self, data: Mapping[str, Data], projection: Projection) -> Mapping[str, Data]:
        space = self._scheme.space
        given = data["eta"]
        if isinstance(given, Field) and same_basis(space, given.space):
            return self._on_this_bed(data) if isinstance(data, State) else data
        if isinstance(data, State):  # the old land would be a film on this bed
            given = partial(_level_where_wet, data, self._true_bed)
        level = partial(check.sample, given, name="The initial eta")
        x = np.sort(np.append(self._volumes.x, space.quadrature.x))
        wet = self._depth(level(x), x) > 0
        if wet.all():
            return data

        def continued(function: Data, points: Array) -> Array:
            """Return data, and over dry land those of the nearest water."""
            after = np.searchsorted(x[wet], points)
            near = x[wet].take([after - 1, after], mode="clip")
            nearest = np.where(points - near[0] < near[1] - points, *near)
            is_wet = self._depth(level(points), points) > 0
            return check.sample(function, np.where(is_wet, points, nearest))

        fitted: dict[str, Array] = {name: np.zeros(space.size) for name in data}
        for name in data if wet.any() else ():
            function = partial(continued, given if name == "eta" else data[name])
            field = project_with_steps(projection, space, function, f"The initial {name}")
            fitted[name] = field.coefficients.copy()
        self._set_shores(fitted, {**data, "eta": given}, x[wet], x[~wet])
        return {name: Field(space, coefficients) for name, coefficients in fitted.items()}

    def _on_this_bed(self, state: State) -> Mapping[str, Data]:
        """Return a state of this space whose dry land stays dry, though its bed may be another."""
        quantities = state.layout.quantities
        eta = state["eta"].coefficients
        if quantities.ground is None:
            return state
        old_bed = quantities.ground[1].coefficients
        is_dry = eta - old_bed <= FILM * (eta - old_bed).max()
        levels = eta + is_dry * (self._bed - old_bed)
        return {**state, "eta": Field(self._scheme.space, levels)}

    def _depth(self, levels: Array, x: Array) -> Array:
        bed = check.sample(self._true_bed, x)
        return np.where(levels - bed > 100 * EPSILON * np.abs(bed), levels - bed, 0.0)

    def _set_shores(
        self, fitted: dict[str, Array], data: Mapping[str, Data], wet: Array, dry: Array
    ) -> None:
        """Set the coefficients on land, near it, and in water that is level all around."""
        space = self._scheme.space
        volumes = self._volumes
        bed = self._bed
        order = np.argsort(volumes.x)

        def near(points: Array) -> Mask:
            held: Any = np.zeros(bed.size, dtype=bool)
            held[order.take(np.searchsorted(volumes.x[order], points), mode="clip")] = True
            return np.asarray(around(space, held, space.degree + 1).any(axis=1))

        levels = check.sample(data["eta"], volumes.x)
        is_sea = near(wet)
        is_land = near(dry)
        flat = np.ptp(around(space, levels, space.degree + 1), axis=1) == 0
        fitted["eta"][flat] = levels[flat]
        nearest = fitted["eta"].copy()
        for name, coefficients in fitted.items():
            coefficients[is_land] = bed[is_land] if name == "eta" else 0.0
        shore = np.flatnonzero(is_sea & is_land)
        if shore.size:
            self._set_means(fitted, data, shore, nearest[shore])

    def _set_means(
        self, fitted: dict[str, Array], data: Mapping[str, Data], shore: Indices, nearest: Array
    ) -> None:
        """Set the volumes at a shore, given the level of the water that is nearest to each."""
        volumes = self._volumes
        bed = self._bed
        nodes = self._scheme.space.nodes
        shares = (np.arange(SAMPLES)[:, None] + 0.5) / SAMPLES
        x = (volumes.x - volumes.to_left)[shore] + shares * volumes.widths[shore]
        x = np.clip(x, *self._between_dikes(data["eta"], volumes.x[shore]))
        x = nodes[0] + (x - nodes[0]) % np.ptp(nodes)
        levels = check.sample(data["eta"], x)
        ground = check.sample(self._true_bed, x)
        depths = self._depth(levels, x)
        wet = depths > 0
        count = np.maximum((depths > 0).sum(axis=0), 1)
        top = np.where(wet, levels, -np.inf).max(axis=0)
        bottom = np.where(wet, levels, np.inf).min(axis=0)
        level = np.where(top > bottom, (levels * wet).sum(axis=0) / count, top)
        # A coefficient may dip below all its ground, and so below water that does not reach it.
        level = np.where(wet.any(axis=0) | (ground.min(axis=0) < nearest), level, nearest)
        # Dry ground below the level of the water beside it lies behind a dam, and is no shore.
        behind_a_dam = (~wet & (ground < bottom) & wet.any(axis=0)).mean(axis=0)
        is_sheet = top - bottom > depths.max(axis=0) - np.where(wet, depths, np.inf).min(axis=0)
        is_sheet &= top > bottom
        full = np.maximum(level - bed[shore], 0.0)
        lost = full - self._shape.spread(shore, full, 1 - behind_a_dam)
        kept = np.maximum(level, bed[shore]) - lost * (behind_a_dam > 0)
        fitted["eta"][shore] = np.where(is_sheet, bed[shore] + depths.mean(axis=0), kept)
        for name in fitted.keys() - {"eta"}:
            total = (check.sample(data[name], x) * wet).sum(axis=0)
            share = total / (self._shape.held(shore, depths).sum(axis=0) + TINY)
            fitted[name][shore] = share * self._shape.held(shore, fitted["eta"][shore] - bed[shore])

    def _between_dikes(self, level: Data, centres: Array) -> tuple[Array, Array]:
        """Return the nearest dry crests on both sides. Water beyond them is another volume's."""
        space = self._scheme.space
        crests = self._crests
        dikes = crests[self._depth(check.sample(level, crests), crests) == 0]
        turns = np.array([[-1], [0], [1]] if space.periodic else [[0]]) * np.ptp(space.nodes)
        dikes = np.sort(np.append(dikes + turns, [-np.inf, np.inf]))
        after = np.searchsorted(dikes, centres)
        return dikes[after - 1], dikes[after]

    def _drain(self, data: Mapping[str, Data], t: float, y: Array) -> None:
        fields = self._scheme.layout.coefficients(y)
        dry = fields[0] <= self._bed
        fields[0, dry] = self._bed[dry]
        fields[1, dry] = 0.0

    def _require_water(self, data: Mapping[str, Data], t: float, y: Array) -> None:
        is_empty = (self._scheme.layout.coefficients(y)[0] <= self._shape.empty.values).all()
        if is_empty and not self._has_water_to_come(t, y):
            raise InputError(
                "The channel starts wholly dry, and no end or forcing brings water. eta is the "
                "level of the surface and not a depth, so it must be above the bed, which is at "
                f"least {self._bed.min():.4g}."
            )

    def _has_water_to_come(self, t: float, y: Array) -> bool:
        equations = self._scheme.equations
        has_sources = equations.has_other_source or "rhs" in self._scheme.overrides.own
        is_forced = self._scheme.operator.forcing is not None
        is_forced |= bool(equations.supplies or equations.exchanges)
        return has_sources or is_forced or self._boundary.may_bring_water(t, y)


def _level_where_wet(state: State, bed: Data, x: Array) -> Array:
    return np.where(state.wet(x), state["eta"](x), check.sample(bed, x))
