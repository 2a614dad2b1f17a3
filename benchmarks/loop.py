"""A flood through a loop with two weirs and a pond, beside SWMM at equal error in the peaks."""

import warnings
from functools import partial
from itertools import product

import numpy as np
import swmm_peer
from swmm_peer import BEDS, LOOP, READ
from timing import Entry, quickest, report

import galerkin_sw as gsw

HOURS, INFLOW = np.array([0, 2, 8, 16, 24]), np.array([30, 30, 150, 30, 30])
TARGET = 0.005


def network(cell: float) -> gsw.Network:
    pond = gsw.Storage(gsw.Tabulated([2, 7], [1e5, 4e5]))
    nodes = {name: gsw.Junction() for name in ("fork", "join", "up", "down")} | {"pond": pond}
    flood = gsw.Discharge(gsw.Tabulated(3600 * HOURS, INFLOW))
    ends = nodes | {"inlet": flood, "outlet": gsw.Level(2.0)}
    reaches = {
        f"{start}-{end}": gsw.SaintVenant(
            gsw.SplineSpace(gsw.uniform_mesh(round(length / cell), 0, length)),
            gsw.Tabulated([0, length], [BEDS[start], BEDS[end]]),
            section=gsw.Trapezoid(width, 2.0),
            friction=gsw.Manning(0.03),
            left=ends[start],
            right=ends[end],
        )
        for start, end, length, width, _ in LOOP
    }
    mill = gsw.Weir(3.6, 12.0).between(nodes["up"], nodes["down"])
    spill = gsw.Weir(3.6, 15.0).between(nodes["join"], pond)
    return gsw.Network(reaches | nodes | {"mill": mill, "spill": spill})


def peaks(start: gsw.State, cell: float, tolerance: float) -> np.ndarray:
    meters = gsw.Meters()
    simulation = gsw.Simulation(network(cell), gsw.Rosenbrock())
    simulation.run(start, 3600 * HOURS[-1], tolerance=tolerance, callbacks=[meters], progress=False)
    return np.array([meters[name].max() for name in READ])


def main() -> None:
    if not swmm_peer.is_installed():
        return
    warnings.simplefilter("ignore", gsw.GalerkinWarning)  # the search starts on coarse meshes
    limit = peaks(gsw.steady_state(network(100.0)), 100.0, 1e-5)
    ours = []
    for cell, tolerance in product((1000.0, 500.0, 250.0), (0.03, 0.01, 0.003, 0.001)):
        run = partial(peaks, gsw.steady_state(network(cell), check=False), cell, tolerance)
        ours.append(
            Entry(f"cells of {cell} m, tolerance {tolerance}", run, abs(run() - limit).max())
        )

    its_limit = np.array([*swmm_peer.prepared_loop(HOURS, INFLOW, 50.0, 1.0)().values()])
    theirs = []
    for conduit, courant in product((1000.0, 500.0, 250.0, 125.0), (0.25, 0.5, 1.0, 2.0)):
        step = courant * conduit / 8  # the fastest waves have about 8 m/s
        run = swmm_peer.prepared_loop(HOURS, INFLOW, conduit, step)
        error = abs([*run().values()] - its_limit).max()
        theirs.append(Entry(f"conduits of {conduit} m, steps of {step} s", run, error))

    contenders = {"compiled": ours, "SWMM": theirs}
    report(
        f"A network's peaks to {TARGET} m",
        {name: quickest(e for e in each if e.error <= TARGET) for name, each in contenders.items()},
    )
