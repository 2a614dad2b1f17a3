"""Building a small reach and taking one step, beside version 0.3.0."""

from functools import partial
from typing import Any

import release
from timing import race


def one_step(package: Any, method: str) -> None:
    reach = package.SaintVenant(
        package.SplineSpace(package.uniform_mesh(10, 0, 2000)),
        package.Tabulated([0, 2000], [0.8, 0.0]),
        section=package.Trapezoid(10.0, 2.0),
        friction=package.Manning(0.03),
        left=package.Discharge(10.0),
        right=package.NormalDepth(),
    )
    initial = {"eta": lambda x: 2 - 4e-4 * x, "q": 10.0}
    package.Simulation(reach, getattr(package, method)()).run(initial, 1.0, steps=1)


def main() -> None:
    print("\nBuilding a reach of 10 cells, and taking one step")
    for method in ("RK4", "Rosenbrock"):
        times = race({name: partial(one_step, p, method) for name, p in release.versions().items()})
        each = (
            f"{name} {1e3 * t:.1f} ms, {t / times['compiled']:.2f}x" for name, t in times.items()
        )
        print(f"  {method:12}{'; '.join(each)}")
