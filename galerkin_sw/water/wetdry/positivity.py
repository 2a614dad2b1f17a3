"""Keeping depths nonnegative, and thin water slow, after a step."""

from __future__ import annotations

import numpy as np

from ..._types import EPSILON, Array, Values
from ...kernels.schedule.operations import Access
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.workspace import On, Points
from ...operators.scheme.part import Part
from ...operators.scheme.scheme import Scheme
from .. import budget
from ..ends.boundary import Boundary
from ..quantities import velocity_of
from .troubled import TroubledCells

#: How many volumes away the water may be that pays first for a negative depth. It is twice the
#: widening of the marks for cubics. Beyond it all water pays, even that of another pond.
REACH = 8

#: The share of the greatest depth below which water may not outrun all the rest.
THIN = 0.05


class Positivity(Part):
    """After a step, the nearest water pays for a negative depth, and films lose momentum."""

    def __init__(self, troubled: TroubledCells, boundary: Boundary) -> None:
        self._troubled = troubled
        self._boundary = boundary
        self._shape = troubled.shape
        self._gravity = troubled.gravity

    def attach(self, scheme: Scheme) -> None:
        """Note the energy before each step, and mend the result after it."""
        self._scheme = scheme
        self._eta, self._q = scheme.unknowns.fields[:2]
        self._in_debt = scheme.work.row(On.ALL, "in_debt", "a depth is negative")
        self._most_energy = scheme.work.row(On.ALL, "most_energy", "the most energy of any drop")
        with scheme.pre_pass.then.when(self._troubled.is_any):
            scheme.pre_pass.then.stencil(On.COEFFICIENTS, self._note_energy)
        with scheme.after_step.when(self._troubled.is_any):
            self._shape.refresh(scheme.after_step)
            scheme.after_step.stencil(On.COEFFICIENTS, self._cap_speeds)
        scheme.after_step.stencil(On.COEFFICIENTS, self._calm_films)
        with scheme.after_step.when(self._in_debt):
            scheme.after_step.call(self._repay, Access())

    def _note_energy(self, w: Points) -> Terms:
        """Note the most energy that a drop can get from the water there is."""
        troubled = self._troubled
        depth = troubled.depth(w)
        speed = abs(velocity_of(depth, self._shape.unit_discharge(w), troubled.film(w)))
        own = speed * speed * 0.5 + self._gravity * w.eta
        of_a_front = self._energy_of_a_front(depth, speed, w.bed)
        energy = np.where(depth > THIN * troubled.deepest(w), of_a_front, own)
        return {self._most_energy: np.where(depth > troubled.film(w), energy, -np.inf)}

    def _energy_of_a_front(self, depth: Array, speed: Array, bed: Values) -> Array:
        front = speed + self._shape.front * np.sqrt(self._gravity * depth)
        return front * front * 0.5 + self._gravity * bed

    def _cap_speeds(self, w: Points) -> Terms:
        """Keep thin water from gaining more energy than that."""
        most = self._most_energy(w)
        for end in self._scheme.space.quadrature.ends:
            water = self._boundary.water[end.side]
            bed = self._scheme.work["bed"].item(end.dofs[-end.side])
            entering = self._energy_of_a_front(water.depth(w), water.velocity(w), bed)
            enters = (water.depth(w) > self._troubled.film(w)) & (water.velocity(w) > 0)
            most = np.where(enters, np.maximum(most, entering), most)
        depth = np.maximum(w.eta - w.bed, 0.0)
        contents = np.maximum(self._shape.contents(w), 0.0)
        limit = contents * np.sqrt(2 * np.maximum(most - self._gravity * w.bed, 0.0))
        is_thin = depth < THIN * self._troubled.deepest(w)
        return {self._q: np.where(is_thin, np.clip(w.q, -limit, limit), w.q)}

    def _calm_films(self, w: Points) -> Terms:
        """Slow the films of water, and look for negative depths."""
        film = self._troubled.film(w)
        depth = w.eta - w.bed
        empty = self._shape.empty(w)
        in_debt = self._shape.contents(w) < -EPSILON * (abs(empty) + self._troubled.deepest(w))
        kept = np.maximum(depth, 0.0)
        return {
            self._eta: np.where(in_debt, self._eta(w), np.maximum(self._eta(w), empty)),
            self._q: np.where(depth < film, kept * velocity_of(kept, w.q, film), w.q),
            self._in_debt: np.where(in_debt, 1.0, 0.0),
        }

    def _repay(self) -> None:
        """Fill it from the nearest water."""
        scheme = self._scheme
        widths = self._troubled.volumes.widths
        size = widths.size
        eta = scheme.layout.coefficients(scheme.y)[0]
        empty = self._shape.empty.values
        before = (eta - empty) * widths
        water = np.maximum(before, 0.0)
        debtors = np.flatnonzero(before < 0)
        debts = -before[debtors]
        for distance in range(1, REACH + 1):
            for lenders in (debtors - distance, debtors + distance):
                within = scheme.space.periodic | ((lenders >= 0) & (lenders < size))
                paid = np.minimum(debts, water[lenders % size]) * within
                water[lenders % size] -= paid
                debts -= paid
            if not debts.any():
                break
        unpaid = debts.sum()
        gains = scheme.layout.budget(scheme.y)[0]
        is_forced = bool(gains[budget.FORCED])
        if unpaid and not is_forced and water.sum() > unpaid:
            water *= 1 - unpaid / water.sum()
        elif unpaid:  # more was taken out than there was, so the account is put right
            nearer_end = budget.LEFT + int(debtors.mean() > size / 2)
            gains[budget.FORCED if is_forced else nearer_end] += unpaid
        changed = np.flatnonzero(water != before)
        eta[changed] = empty[changed] + water[changed] / widths[changed]
        scheme.y[1, changed] *= water[changed] / before[changed]  # the velocity stays
