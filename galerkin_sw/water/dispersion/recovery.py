"""The return of dispersion to water that has stopped breaking."""

from __future__ import annotations

import numpy as np

from ...kernels.schedule.operations import Access
from ...kernels.schedule.passes import Terms
from ...kernels.schedule.workspace import On, Points
from ...operators.scheme.part import Part
from ...operators.scheme.scheme import Scheme
from .mask import DispersionMask
from .source import DispersiveSource, Motion


class Recovery(Part):
    """Where the weight θ rises after a step, keeps (h + α T) u as it is rather than u.

    A bore is a few cells wide. With its u, the vertical motion would come back with an energy in
    inverse proportion to that width. So u changes by the w that solves, in the terms of
    `DispersiveSource`, (h w, v) + α t(w, v) = -α δt(u, v). Here δt is the rise of t. That can only
    lower the energy, and on a flat bed it keeps the momentum.
    """

    def __init__(self, source: DispersiveSource, mask: DispersionMask) -> None:
        self._source = source
        self._mask = mask

    def attach(self, scheme: Scheme) -> None:
        """Change q after a step, ahead of all that keeps it within bounds."""
        self._q = scheme.unknowns.fields[1]
        self._change = scheme.work.row(On.COEFFICIENTS, "q_change", "the change of q")
        self._gain = scheme.work.row(On.NODES, "weight_gain", "the rise of θ")
        self._is_due = scheme.work.row(On.ALL, "recovering", "dispersion returns behind it")
        after = scheme.after_step
        with after.first(), after.when(self._mask.is_breaking):
            after.call(self._find_gain, Access(writes=[self._gain, self._is_due]))
            with after.when(self._is_due):
                self._source.problem.add_solve(after, self._form)
                after.fill(self._change)
                after.sweep(self._change_of_q)
                after.solve([self._change], [scheme.mass.factors(scheme.mass.of_fields[1])])
                after.stencil(On.COEFFICIENTS, self._apply)

    def _find_gain(self) -> None:
        """Find where the weight of dispersion rises."""
        gain = np.maximum(self._mask.weights_now() - self._mask.at_nodes.values, 0.0)
        self._gain.values[:] = gain
        self._is_due.values[0] = gain.any()

    def _form(self, w: Points) -> Terms:
        """Integrate the inertia that comes back."""
        gain = self._mask.tapered(w, self._gain(w))
        depth, u, stretch = Motion.of(w, self._mask.wetness.film(w))
        a, b, c = self._source.inertia(w, depth, gain)
        u_x = stretch * (1 / depth)
        matrix = self._source.matrix(w, depth, self._mask.weight(w) + gain)
        return self._source.problem.terms(matrix, -(a * u + b * u_x), -(b * u + c * u_x))

    def _change_of_q(self, w: Points) -> Terms:
        """Integrate the change of q that it makes."""
        depth = np.maximum(w.eta - w.bed, 0.0)
        return {self._change.source: depth * self._source.problem.w(w)}

    def _apply(self, w: Points) -> Terms:
        """Add that change."""
        return {self._q: w.q + self._change(w)}
