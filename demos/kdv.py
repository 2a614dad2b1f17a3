"""A tall soliton of the KdV equation overtakes a short one, with explicit and implicit steps."""

import time
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import galerkin_sw as gsw


class KdV(gsw.BalanceLaw):
    """u_t + u u_x + delta u_xxx = 0."""

    fields = ("u",)

    def __init__(self, space: gsw.Space, delta: float = 1.0) -> None:
        super().__init__(space)
        self.delta = delta

    @gsw.traceable
    def flux(self, w: Any) -> list[Any]:
        return [w.u**2 / 2 + self.delta * w.u_xx]

    @gsw.traceable
    def wave_speed(self, w: Any) -> Any:
        return abs(w.u)

    def densities(self, w: Any) -> dict[str, Any]:
        return {"square": w.u**2, "Hamiltonian": w.u**3 / 3 - self.delta * w.u_x**2}


def two_solitons(x: np.ndarray, t: float) -> np.ndarray:
    """Return Hirota's solution 12 (log f)_xx. The solitons meet near x = 0 at t = 0."""
    fast, slow = 1.0, 0.6
    one, two = (k * (x - k * k * t) for k in (fast, slow))
    shift = np.log((fast - slow) / (fast + slow))
    terms = np.exp([0 * x, one - shift, two - shift, one + two])
    k = np.array([0, fast, slow, fast + slow])
    f, slope, curvature = (np.tensordot(k**n, terms, 1) for n in range(3))
    return 12 * (curvature / f - (slope / f) ** 2)


def main(cells: int = 320) -> dict[str, tuple[float, float]]:
    law = KdV(gsw.SplineSpace(gsw.uniform_mesh(cells, -60, 60), periodic=True))
    start, end = -30.0, 30.0
    times = np.linspace(start, end, 201)
    runs = {"RK4": (gsw.RK4(), {}), "Gauss-Legendre": (gsw.GaussLegendre(2), {"dt": 0.1})}

    figure = plt.figure(figsize=(10, 5.6), layout="constrained")
    axes = figure.subplot_mosaic([["xt", "end"], ["square", "Hamiltonian"]])
    results = {}
    for name, (method, control) in runs.items():
        clock = time.perf_counter()
        solution = gsw.Simulation(law, method).run(
            {"u": lambda x: two_solitons(x, start)}, end, t_start=start, save_at=times, **control
        )
        seconds = time.perf_counter() - clock
        error = gsw.error_norm(solution.final["u"], lambda x: two_solitons(x, end), "Linf")
        square = solution.invariants["square"]
        results[name] = error, np.abs(square / square[0] - 1).max()
        print(
            f"{name:15} {solution.steps:5} steps in {seconds:.1f} s: error {error:.1e}, "
            f"drift of the square {results[name][1]:.1e}"
        )
        for invariant in ("square", "Hamiltonian"):
            gsw.plot_drift(solution, invariant, ax=axes[invariant], label=name)

    axes["square"].set_title("∫u², which Gauss-Legendre steps keep", fontsize="medium")
    axes["square"].get_legend().remove()
    axes["Hamiltonian"].set_title("∫(u³/3 − uₓ²), kept up to the mesh's error", fontsize="medium")
    gsw.plot_xt(solution, ax=axes["xt"])
    x = np.linspace(-60, 60, 1200)
    shown = solution[::100]
    for state in shown:
        gsw.plot_state(state, ax=axes["end"], linestyle="-")
    exact = np.transpose([two_solitons(x, state.time) for state in shown])
    axes["end"].plot(x, exact, "k:", linewidth=1.2, label=["exact (Hirota, 1971)", "_", "_"])
    axes["end"].set(xlim=(-45, 45), ylim=(-0.15, 4.2))
    axes["end"].legend(loc="upper center", ncols=2, frameon=False)
    figure.savefig("kdv.png", dpi=170)
    return results


if __name__ == "__main__":
    main()
