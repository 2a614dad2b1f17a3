"""An ensemble of floods on one process and on two."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import calibration
import numpy as np
from timing import seconds

import galerkin_sw as gsw

MEMBERS = 200


def on_a_new_pool(workers: int) -> None:
    rng = np.random.default_rng(0)
    inputs = [{"n": rng.uniform(0.025, 0.045, 3), "discharge": 250.0} for _ in range(MEMBERS)]
    with ProcessPoolExecutor(workers) as pool:
        assert not gsw.run_ensemble(calibration.peaks, inputs, pool).failures


def main() -> None:
    one, two = (seconds(partial(on_a_new_pool, workers)) for workers in (1, 2))
    print(f"\n{MEMBERS} floods from their steady states, with the start of the pool")
    print(f"  {one:.1f} s on one process, and {one / two:.2f}x quicker on two")
