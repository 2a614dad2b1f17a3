"""Calibrate the roughness of three sub-reaches, and draw the band of levels of an ensemble.

For a cluster, hand `main` the executor of a Dask client: ``main(client.get_executor())``.
"""

from concurrent.futures import Executor, ProcessPoolExecutor

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import least_squares

import galerkin_sw as gsw

HOUR, LENGTH = 3600.0, 18e3
CHAINAGES = np.linspace(0, LENGTH, 19)
MARKS = np.array([1e3, 4e3, 7e3, 10e3, 13e3, 16e3])
SHAPE = gsw.Tabulated(HOUR * np.array([0, 2, 10, 14, 30]), [0.2, 0.2, 1.0, 0.9, 0.2])


def surveyed() -> gsw.Survey:
    """Return made-up sections of a channel whose width undulates."""
    x = CHAINAGES[:, None]
    offsets = np.array([-30, -15, 15, 30]) * (1 + 0.2 * np.sin(x / 1500))
    levels = np.array([7, 0, 0, 7]) + 4e-4 * (LENGTH - x)
    return gsw.Survey(*(each.ravel() for each in np.broadcast_arrays(x, offsets, levels)))


SURVEY = surveyed()
SPACE = gsw.SplineSpace(SURVEY.mesh())


def peaks(n: np.ndarray, discharge: float) -> np.ndarray:
    """Return the peak level at each section, for each sub-reach's n and a flood's discharge."""
    survey = SURVEY.with_roughness(channel=lambda x: n[np.digitize(x, [6e3, 12e3])])
    ends = {"left": gsw.Discharge(discharge * SHAPE), "right": gsw.NormalDepth()}
    river = gsw.SaintVenant(SPACE, section=survey, **ends)
    marks = gsw.HighWater(CHAINAGES)
    start = gsw.steady_state(river, check=False)
    gsw.Simulation(river, gsw.Rosenbrock()).run(start, 30 * HOUR, callbacks=[marks])
    return marks.level


def at_the_marks(n: np.ndarray) -> np.ndarray:
    return np.interp(MARKS, CHAINAGES, peaks(n, 250.0))


def main(executor: Executor | None, members: int = 200) -> np.ndarray:
    rng = np.random.default_rng(0)
    observed = at_the_marks(np.array([0.028, 0.040, 0.033])) + rng.normal(0, 0.03, MARKS.size)
    # The differences must be well above the error of the adaptive steps.
    fit = least_squares(
        lambda n: at_the_marks(n) - observed, [0.035] * 3, diff_step=0.02, xtol=1e-3
    )
    print("Manning's n is", fit.x.round(4))

    inputs = [
        {"n": fit.x * rng.lognormal(0, 0.05, 3), "discharge": 250 * rng.lognormal(0, 0.1)}
        for _ in range(members)
    ]
    floods = gsw.run_ensemble(peaks, inputs, executor)
    bed = SURVEY.bed(CHAINAGES)
    low, middle, high = np.percentile(floods.results, [5, 50, 95], axis=0) - bed

    _, ax = plt.subplots(figsize=(9, 4), layout="constrained")
    ax.fill_between(CHAINAGES / 1e3, low, high, color="#A9D6F0", label="5% to 95% of the floods")
    ax.plot(CHAINAGES / 1e3, middle, color="#0072B2", label="median")
    ax.plot(MARKS / 1e3, observed - SURVEY.bed(MARKS), "ko", label="flood marks")
    for x, n in zip((3, 9, 15), fit.x, strict=True):
        ax.text(x / 18, 0.04, f"n = {n:.3f}", transform=ax.transAxes, ha="center")
    ax.vlines([6, 12], 0, 1, "0.7", ":", transform=ax.get_xaxis_transform())
    ax.set(xlim=(0, 18), xlabel="x (km)", ylabel="peak level above the bed (m)")
    ax.margins(y=0.15)
    ax.legend(loc="upper right", edgecolor="none")
    plt.savefig("calibration.png", dpi=180)
    return fit.x


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        main(pool)
