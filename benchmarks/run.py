"""Run the benchmarks on one core: all, or those that are named."""

import importlib
import os
import platform
import sys
from pathlib import Path

PARTS = (
    "accuracy",
    "stages",
    "dispersive",
    "splitting",
    "river",
    "sections",
    "surveys",
    "set_up",
    "floods",
    "garonne",
    "ensembles",
    "networks",
    "loop",
    "bores",
    "shores",
    "scripts",
)

if __name__ == "__main__":
    chosen = sys.argv[1:] or PARTS
    if set(chosen) - set(PARTS):
        sys.exit(f"Choose from {', '.join(PARTS)}.")
    # These must be set before NumPy loads.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    sys.path.append(str(Path(__file__).resolve().parents[1] / "demos"))
    print(f"Python {platform.python_version()} on {platform.machine()}; ratios are to 'compiled'.")
    if not importlib.import_module("claw").modules():
        print("PyClaw is absent, so it is left out: pip install clawpack, which needs gfortran.")
    for part in chosen:
        importlib.import_module(part).main()
