"""SWMM's dynamic wave in trapezoidal conduits, if `swmm-toolkit` is installed."""

import importlib.util
import itertools
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

_FOLDER = tempfile.TemporaryDirectory()
_NUMBERS = itertools.count()


class Reach(NamedTuple):
    """The nodes and what is known at them, and the bottom width of each conduit between them."""

    x: np.ndarray
    bed: np.ndarray
    depth: np.ndarray
    widths: np.ndarray
    side_slope: float
    n: float


def is_installed() -> bool:
    return importlib.util.find_spec("swmm") is not None


def prepared(
    reach: Reach, hours: np.ndarray, inflow: np.ndarray, outlet: float, step: float, damping: str
) -> Callable[[], np.ndarray]:
    """Write a model, and return what runs it and gives the highest level at each node."""
    last = reach.x.size - 1
    conduits = range(last)
    tables = {
        "JUNCTIONS": [f"{k} {reach.bed[k]} 50 {reach.depth[k]}" for k in conduits],
        "OUTFALLS": [f"{last} {reach.bed[-1]} FIXED {outlet}"],
        "CONDUITS": [
            f"c{k} {k} {k + 1} {reach.x[k + 1] - reach.x[k]} {reach.n} 0 0 {inflow[0]}"
            for k in conduits
        ],
        "XSECTIONS": [
            f"c{k} TRAPEZOIDAL 50 {reach.widths[k]} {reach.side_slope} {reach.side_slope}"
            for k in conduits
        ],
    }
    depths = _model(tables, "0", hours, inflow, step, damping, list(map(str, conduits)))
    return lambda: np.append(reach.bed[:-1] + depths(), outlet)


#: A river with a bypass over a weir, and a pond behind another: each canal's two nodes, its length,
#: its width and its base flow. All have n = 0.03 and sides of 1 in 2.
LOOP = [
    ("inlet", "fork", 3000, 20, 30),
    ("fork", "join", 4000, 14, 22),
    ("fork", "up", 2000, 8, 8),
    ("down", "join", 3000, 8, 8),
    ("join", "outlet", 3000, 22, 30),
]
BEDS = {
    "inlet": 4.0,
    "fork": 2.8,
    "up": 2.16,
    "down": 2.16,
    "join": 1.2,
    "outlet": 0.0,
    "pond": 2.0,
}
READ = "fork", "join", "pond", "up", "down"


def prepared_loop(
    hours: np.ndarray, inflow: np.ndarray, conduit: float, step: float, damping: str = "NONE"
) -> Callable[[], dict[str, float]]:
    """Write the `LOOP`, and return what runs it and gives the highest level at its main nodes."""
    beds = dict(BEDS)
    conduits, shapes = [], []
    for start, end, length, width, flow in LOOP:
        count = round(length / conduit)
        nodes = [start, *(f"{start}_{end}_{k}" for k in range(1, count)), end]
        beds |= dict(zip(nodes, np.linspace(beds[start], beds[end], count + 1), strict=True))
        for before, after in itertools.pairwise(nodes):
            conduits.append(f"{before}-{after} {before} {after} {length / count} 0.03 0 0 {flow}")
            shapes.append(f"{before}-{after} TRAPEZOIDAL 50 {width} 2 2")
    weirs = ("mill", "up", "down", 12), ("spill", "join", "pond", 15)
    tables = {
        "JUNCTIONS": [
            f"{n} {bed} 50 1.6" for n, bed in beds.items() if n not in ("outlet", "pond")
        ],
        "OUTFALLS": ["outlet 0 FIXED 2"],
        "STORAGE": ["pond 2 5 0 TABULAR areas 0 0"],
        "CURVES": ["areas STORAGE 0 100000", "areas 5 400000"],
        "CONDUITS": conduits,
        "WEIRS": [f"{n} {a} {b} TRANSVERSE {3.6 - beds[a]} 1.7049 NO 0 0" for n, a, b, _ in weirs],
        "XSECTIONS": [*shapes, *(f"{n} RECT_OPEN 20 {width} 0 0" for n, _, _, width in weirs)],
    }
    depths = _model(tables, "inlet", hours, inflow, step, damping, READ)
    return lambda: {name: beds[name] + depth for name, depth in zip(READ, depths(), strict=True)}


def _model(
    tables: dict[str, list[str]],
    inlet: str,
    hours: np.ndarray,
    inflow: np.ndarray,
    step: float,
    damping: str,
    read: Sequence[str],
) -> Callable[[], list[float]]:
    """Write a model with a flood, and return what runs it and gives some nodes' greatest depths."""
    from swmm.toolkit import shared_enum, solver

    days, hour = divmod(int(hours[-1]), 24)
    options = [
        *("FLOW_UNITS CMS", "FLOW_ROUTING DYNWAVE", f"INERTIAL_DAMPING {damping}"),
        *("START_DATE 01/01/2020", f"END_DATE 01/{1 + days}/2020", f"END_TIME {hour}:00"),
        *(f"ROUTING_STEP {step}", "VARIABLE_STEP 0", "NORMAL_FLOW_LIMITED FROUDE"),
        *("REPORT_STEP 24:00:00", "WET_STEP 24:00:00", "DRY_STEP 24:00:00", "THREADS 1"),
    ]
    flood = [f"flood {t} {q}" for t, q in zip(hours, inflow, strict=True)]
    tables = {"OPTIONS": options, **tables, "INFLOWS": [f"{inlet} FLOW flood"], "TIMESERIES": flood}
    path = Path(_FOLDER.name, f"{next(_NUMBERS)}.inp")
    path.write_text("\n".join(f"[{name}]\n" + "\n".join(rows) for name, rows in tables.items()))

    def run() -> list[float]:
        solver.swmm_open(*(str(path.with_suffix(end)) for end in (".inp", ".rpt", ".out")))
        solver.swmm_start(False)
        while solver.swmm_stride(10**7):
            pass
        nodes = (solver.project_get_index(shared_enum.ObjectType.NODE, name) for name in read)
        depths = [solver.node_get_stats(node).maxDepth for node in nodes]
        solver.swmm_end()
        solver.swmm_close()
        return depths

    return run
