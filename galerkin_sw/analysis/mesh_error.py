"""How far a result moves when the cells are halved."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import _checks as check
from .._types import TINY, Array, Data
from ..errors import GalerkinWarning
from ..io.calendars import Date, as_duration
from ..operators.state import State
from ..results.solution import Solution
from ..simulation.simulation import Simulation
from ..spaces.space import samples

#: The times at which two runs are compared by default, so that a passing flood is seen.
LOOKS = 50


class Difference(NamedTuple):
    """The largest difference of a field, its place and its time."""

    size: float
    x: float
    time: float


class MeshError(Mapping[str, float]):
    """The largest difference of each field between a run and the same on halved cells.

    Attributes
    ----------
    x, time : dict
        Where and when each field has that difference.
    solution, finer : Solution
        The two runs.
    """

    def __init__(self, solution: Solution, finer: Solution) -> None:
        self.solution = solution
        self.finer = finer
        # A run that a condition ends has its own last time, so the last states make a pair anyway.
        pairs = [*zip(list(solution)[1:-1], list(finer)[1:-1], strict=False)]
        pairs.append((solution.final, finer.final))
        found = {name: max(_difference(name, *pair) for pair in pairs) for name in solution.final}
        self._sizes = {name: difference.size for name, difference in found.items()}
        self.x = {name: difference.x for name, difference in found.items()}
        self.time = {name: difference.time for name, difference in found.items()}

    def __getitem__(self, name: str) -> float:
        if name not in self._sizes:
            raise check.unknown(name, self)
        return self._sizes[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._sizes)

    def __len__(self) -> int:
        return len(self._sizes)

    def __repr__(self) -> str:
        cells = self.solution.final.space.cells
        return "\n".join([f"From {cells} cells to {2 * cells}:", *map(self._line, self)])

    def _line(self, name: str) -> str:
        layout = self.solution.final.layout
        _, units = layout.labels.get(name, ("", ""))
        size = f"{self[name]:.2g} {'' if units == '1' else units}".strip()
        place = f"x = {self.x[name]:.6g} and t = {self.time[name]:.6g}"
        return f"  {name} moves by up to {size}, at {place}"


def mesh_error(
    simulation: Simulation,
    initial: Mapping[str, Data],
    t_end: float | Date,
    **options: Any,  # noqa: ANN401, as `Simulation.run` checks them
) -> MeshError:
    """Run on the simulation's cells and on halved ones, and tell how far the result moves.

    Where the solution is smooth and resolved, that is very nearly the error of the mesh. Over rough
    ground the error can be a few times more. At a shock the largest difference is a share of its
    height on any mesh, and in a channel only what is wet in both runs is compared.

    Parameters
    ----------
    simulation : Simulation
    initial : mapping or State
    t_end : float or date
    **options
        Those of `Simulation.run`. The runs are compared at `save_at` and at the end. By default a
        trial run finds 50 times, which crowd where the solution changes. A fixed step is halved
        with the cells. Only the run on the simulation's cells has the `callbacks`. All runs share
        the law's parts, so those must not remember an earlier run, nor be steered by a callback.

    Returns
    -------
    mapping
        The largest difference of each field, as in ``error["eta"]``. Its place and its time are
        ``error.x["eta"]`` and ``error.time["eta"]``, and the two runs are ``error.solution`` and
        ``error.finer``. Printing it tells all the differences.

    Examples
    --------
    >>> basin = gsw.ShallowWater(gsw.SplineSpace(gsw.uniform_mesh(20)))
    >>> initial = {"eta": lambda x: 0.05 * np.exp(-50 * (x - 0.5) ** 2), "u": 0.0}
    >>> error = gsw.mesh_error(gsw.Simulation(basin, gsw.RK4()), initial, t_end=0.3)
    >>> print(error["eta"] < 1e-4)
    True
    """
    check.instance(simulation, Simulation, "simulation", "Simulation(law, RK4())")
    law = simulation.operator
    halved = copy.copy(simulation)
    halved.operator = law.with_space(law.space.refined())

    if options.get("save_at") is None:
        options["save_at"] = _looks(simulation, initial, t_end, options)
    solution = simulation.run(initial, t_end, **options)
    options["callbacks"] = None
    if options.get("dt") is not None:
        options["dt"] = as_duration(options["dt"]) / 2
    if options.get("steps") is not None:
        options["steps"] *= 2
    return MeshError(solution, halved.run(initial, t_end, **options))


def _looks(
    simulation: Simulation,
    initial: Mapping[str, Data],
    t_end: float | Date,
    options: dict[str, Any],
) -> list[float]:
    """Return the ends of some steps of a trial run, between which it changes equally much."""
    times: list[float] = []
    changes: list[Array] = []
    last: Array | None = None

    def follow(state: State) -> None:
        nonlocal last
        fields = state.layout.coefficients(state.coefficients)
        times.append(state.time)
        changes.append(abs(fields - (fields if last is None else last)).max(axis=1))
        last = fields.copy()

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GalerkinWarning)  # the run itself will give them
        options = options | {"callbacks": [follow]}
        simulation.run(initial, t_end, **options)
    paths = np.cumsum(changes, axis=0)
    progress = (paths / (paths[-1] + TINY)).sum(axis=1)
    steps = np.searchsorted(progress, np.linspace(0.0, progress[-1], LOOKS + 1)[1:-1])
    return [times[step] for step in np.unique(steps) if 0 < step < len(times) - 1]


def _difference(name: str, state: State, finer: State) -> Difference:
    x = samples(finer.space)
    sizes = abs(state[name](x) - finer[name](x))
    if state.layout.quantities.ground:
        sizes = np.where(state.wet(x) & finer.wet(x), sizes, 0.0)
    return Difference(float(sizes.max()), float(x[sizes.argmax()]), state.time)
