"""What an auxiliary field costs, and IMEX on KdV beside RK4 and a Fourier solver with ETDRK4."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
from scipy import fft
from stages import runner
from timing import Entry, coarsest, quickest, race, report

import galerkin_sw as gsw

DELTA, HEIGHT, T_END, TARGET = 2e-5, 0.225, 1.0, 1e-6


class Burgers(gsw.BalanceLaw):
    fields, vanishing = ("u",), ("u",)

    @gsw.traceable
    def flux(self, w: Any) -> list[Any]:
        return [w.u**2 / 2]

    @gsw.traceable
    def wave_speed(self, w: Any) -> Any:
        return abs(w.u)


class WithAnAuxiliary(Burgers):
    @gsw.traceable
    def auxiliary(self, w: Any) -> dict[str, Any]:
        return {"z": (w.u**2 / 2, 0.0)}

    @gsw.traceable
    def flux(self, w: Any) -> list[Any]:
        return [w.z]


class WithAField(Burgers):
    fields = vanishing = ("u", "z")

    @gsw.traceable
    def flux(self, w: Any) -> list[Any]:
        return [w.u**2 / 2, w.u * w.z]


class ProjectedShallowWater(gsw.BalanceLaw):
    """`EnergyConservingShallowWater`, with auxiliary fields in place of its own projections."""

    fields, vanishing = ("eta", "u"), ("u", "flow")

    @gsw.traceable
    def auxiliary(self, w: Any) -> dict[str, Any]:
        return {"flow": ((1 + w.eta) * w.u, 0.0), "head": (w.eta + w.u**2 / 2, 0.0)}

    @gsw.traceable
    def flux(self, w: Any) -> list[Any]:
        return [w.flow, w.head]

    @gsw.traceable
    def wave_speed(self, w: Any) -> Any:
        return abs(w.u) + np.sqrt(1 + w.eta)


class Dispersion(gsw.Part):
    is_stiff = True

    @gsw.traceable
    def flux(self, w: Any) -> dict[str, Any]:
        return {"u": DELTA * w.u_xx}


def splines(cells: int, periodic: bool = True) -> gsw.Space:
    return gsw.SplineSpace(gsw.uniform_mesh(cells), periodic=periodic)


def soliton(x: np.ndarray, t: float = 0.0) -> np.ndarray:
    return HEIGHT / np.cosh(np.sqrt(HEIGHT / 12 / DELTA) * (x - 0.5 - HEIGHT / 3 * t)) ** 2


def etdrk4(points: int, steps: int) -> np.ndarray:
    """Return KdV's solution by Cox and Matthews's method, with Kassam and Trefethen's contours."""
    k = 2j * np.pi * np.arange(points // 2 + 1)
    dt = T_END / steps
    linear = -dt * DELTA * k**3
    z = linear[:, None] + np.exp(2j * np.pi * (np.arange(16) + 0.5) / 16)
    e = np.exp(z)
    half = dt * ((np.exp(z / 2) - 1) / z).mean(axis=1)
    tops = (
        -4 - z + e * (4 - 3 * z + z * z),
        4 + 2 * z + e * (2 * z - 4),
        -4 - 3 * z - z * z + e * (4 - z),
    )
    first, middle, last = (dt * (top / z**3).mean(axis=1) for top in tops)
    whole_turn, half_turn, slope = np.exp(linear), np.exp(linear / 2), -k / 2

    def steepening(v: np.ndarray) -> np.ndarray:
        return slope * fft.rfft(fft.irfft(v, points) ** 2)

    v = fft.rfft(soliton(np.arange(points) / points))
    for _ in range(steps):
        turned = half_turn * v
        at_v = steepening(v)
        at_a = steepening(a := turned + half * at_v)
        at_b = steepening(turned + half * at_a)
        at_c = steepening(half_turn * a + half * (2 * at_b - at_v))
        v = whole_turn * v + first * at_v + middle * (at_a + at_b) + last * at_c
    return v


def by_fourier(points: int, steps: int) -> Entry:
    u = fft.irfft(etdrk4(points, steps), 4096) * 4096 / points
    error = np.sqrt(np.mean((u - soliton(np.arange(4096) / 4096, T_END)) ** 2))
    return Entry(f"{points} points, {steps} steps", partial(etdrk4, points, steps), error)


def by_splines(method: gsw.TimeIntegrator, **options: Any) -> Entry:
    simulation = gsw.Simulation(Burgers(splines(800), parts=[Dispersion()]), method)
    run = partial(simulation.run, {"u": soliton}, T_END, progress=False, **options)
    solution = run()
    error = gsw.error_norm(solution.final["u"], partial(soliton, t=T_END))
    return Entry(f"{method}, {solution.steps} steps", run, error)


def main() -> None:
    print("\nA step of RK4 for Burgers' equation, and what one more field adds")
    for periodic, cells in product((False, True), (100, 800, 6400)):
        runs = {}
        for kind in (Burgers, WithAnAuxiliary, WithAField):
            law = kind(splines(cells, periodic))
            state = law.project(dict.fromkeys(law.fields, soliton))
            runs[kind] = partial(gsw.Simulation(law, gsw.RK4()).run, state, 1e-2, steps=2000)
        plain, auxiliary, field = (1e6 * seconds / 2000 for seconds in race(runs).values())
        place = f"{cells:5} cells {'on a ring' if periodic else 'and walls'}"
        ratio = (auxiliary - plain) / (field - plain)
        print(f"  {place}{plain:7.1f} µs; an auxiliary field adds {ratio:.2f}x what a field does")

    print("\nProjected fluxes as auxiliary fields, beside EnergyConservingShallowWater")
    for cells in (100, 1000, 10_000):
        kinds = ProjectedShallowWater, gsw.EnergyConservingShallowWater
        times = race({kind: runner(kind(splines(cells, False)), 200) for kind in kinds})
        print(f"  {cells:6} cells: {times[kinds[0]] / times[kinds[1]]:.2f}x")

    sizes = (128, 160, 192, 256)
    report(
        f"KdV's soliton to an error of {TARGET:g}, on 800 cells",
        {
            "compiled": by_splines(gsw.IMEX()),
            "explicit": by_splines(gsw.RK4(), cfl=0.99),
            "linearly implicit": by_splines(gsw.Rosenbrock()),
            "Fourier, ETDRK4": quickest(
                coarsest(partial(by_fourier, n), TARGET, 500) for n in sizes
            ),
        },
    )
