"""Networks: how time and memory grow with the reaches, and what structures add to a reach."""

import time
import tracemalloc

import numpy as np
import timing

import galerkin_sw as gsw

HOUR = 3600.0
SHAPE = gsw.Tabulated(HOUR * np.array([0, 2, 8, 16, 24]), [1, 1, 5, 1, 1])


def canal(
    cells: int, length: float, bottom: float, flow: float, **ends: gsw.End
) -> gsw.SaintVenant:
    return gsw.SaintVenant(
        gsw.SplineSpace(gsw.uniform_mesh(cells, 0, length)),
        gsw.Tabulated([0, length], [bottom + 4e-4 * length, bottom]),
        section=gsw.Trapezoid(4 * flow**0.5, 2.0),
        friction=gsw.Manning(0.03),
        **ends,
    )


def tree(count: int) -> gsw.Network:
    """Return a binary tree of an odd number of reaches, each of ten cells."""
    forks = [gsw.Junction() for _ in range(count // 2)]
    flows = [5.0] * count
    for k in reversed(range(len(forks))):
        flows[k] = flows[2 * k + 1] + flows[2 * k + 2]
    reaches = {}
    for k, flow in enumerate(flows):
        left = forks[k] if k < len(forks) else gsw.Discharge(flow * SHAPE)
        right = forks[(k - 1) // 2] if k else gsw.NormalDepth()
        bottom = 0.8 * ((k + 1).bit_length() - 1)
        reaches[f"reach{k}"] = canal(10, 2000.0, bottom, flow, left=left, right=right)
    return gsw.Network(reaches)


def growth() -> None:
    print("\nA tree of reaches. Each figure is for one reach.")
    print("  reaches  built, ms  steady, ms  long step, ms  RK4 step, µs  memory, kB")
    for count in (3, 3, 31, 101, 301):  # the first only compiles
        marks = [time.perf_counter()]
        net = tree(count)
        marks.append(time.perf_counter())
        steady = gsw.steady_state(net, check=False)
        marks.append(time.perf_counter())
        steps = [1, 1]
        for method, hours in ((gsw.Rosenbrock(), 24), (gsw.RK4(), 3)):
            steps.append(gsw.Simulation(net, method).run(steady, hours * HOUR).steps)
            marks.append(time.perf_counter())
        built, settled, long, explicit = 1e3 * np.diff(marks) / steps / count

        tracemalloc.start()
        gsw.Simulation(tree(count), gsw.Rosenbrock()).run(steady, HOUR)
        memory = tracemalloc.get_traced_memory()[1] / 1e3 / count
        tracemalloc.stop()
        times = f"{built:11.1f}{settled:12.1f}{long:15.2f}{1e3 * explicit:14.1f}"
        print(f"  {count:7}{times}{memory:12.0f}")


def structures(cells: int) -> None:
    ends = {"left": gsw.Discharge(30 * SHAPE), "right": gsw.NormalDepth()}
    river = canal(cells, 20e3, 0.0, 30.0, **ends)
    weir, bridge = (
        gsw.Weir(6.5, 25.0).across(river, 7e3),
        gsw.HeadLoss(0.5, 60.0).across(river, 14e3),
    )
    net = gsw.Network({"river": river, "weir": weir, "bridge": bridge})
    for method in (gsw.Rosenbrock(), gsw.RK4()):
        runs = {}
        for name, law in (("open", river), ("cut", net)):
            simulation, steady = gsw.Simulation(law, method), gsw.steady_state(law, check=False)
            runs[name] = lambda s=simulation, y=steady: s.run(y, 24 * HOUR).steps
        times = timing.race(runs, rounds=5)
        each = (f"{1e3 * times[name]:7.0f} ms in {run():5} steps" for name, run in runs.items())
        ratio = times["cut"] / times["open"]
        print(f"  {cells:4} cells, {method!s:13}{', '.join(each)}: {ratio:.2f}x")


def main() -> None:
    print("\nA day's flood down 20 km: open, and with a weir and a bridge's loss")
    for cells in (40, 160):
        structures(cells)
    growth()
