"""A channel of unit width that carries a tracer."""

import galerkin_sw as gsw


class Dyed(gsw.SaintVenant):
    fields = ("eta", "q", "m")

    @gsw.traceable
    def flux(self, w):
        return [*super().flux(w), w.q * w.m / (w.eta - w.bed)]

    @gsw.traceable
    def source(self, w):
        return [*super().source(w), 0.0]
