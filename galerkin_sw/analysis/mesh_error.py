"""How far a result moves when the cells are halved."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator, Mapping
from functools import singledispatch
from itertools import chain, starmap
from typing import Any, NamedTuple

import numpy as np

from .. import _checks as check
from .._types import TINY, Array, Data
from ..errors import collected_warnings
from ..io.calendars import Date, as_duration
from ..operators.state import State
from ..results.solution import Solution
from ..simulation.simulation import Simulation
from ..spaces.space import samples

#: The times at which two runs are compared by default, so that a passing flood is seen.
LOOKS = 50


class Difference(NamedTuple):
    """The largest difference of a field or a number, its time, its place and its units."""

    size: float
    time: float
    units: str
    x: float = math.nan
    reach: str = ""


class MeshError(Mapping[str, float]):
    """The largest difference of each field between a run and the same on halved cells.

    Attributes
    ----------
    x, time : dict
        Where and when each field has that difference.
    reach : dict
        In a network, the reach in which each does. There each other member has an entry too.
    solution, finer : Solution
        The two runs.
    """

    def __init__(self, solution: Solution, finer: Solution) -> None:
        self.solution = solution
        self.finer = finer
        # A run that a condition ends has its own last time, so the last states make a pair anyway.
        pairs = [*zip(list(solution)[1:-1], list(finer)[1:-1], strict=False)]
        pairs.append((solution.final, finer.final))
        found: dict[str, Difference] = {}
        for name, difference in chain.from_iterable(starmap(_differences, pairs)):
            found[name] = max(found.get(name, difference), difference)
        self._found = found
        self.reach = {name: difference.reach for name, difference in found.items()}
        self.x = {name: difference.x for name, difference in found.items()}
        self.time = {name: difference.time for name, difference in found.items()}

    def __getitem__(self, name: str) -> float:
        if name not in self._found:
            raise check.unknown(name, self)
        return self._found[name].size

    def __iter__(self) -> Iterator[str]:
        return iter(self._found)

    def __len__(self) -> int:
        return len(self._found)

    def __repr__(self) -> str:
        cells = sum(state.space.cells for state in self.solution.final.channels().values())
        return "\n".join([f"From {cells} cells to {2 * cells}:", *map(self._line, self)])

    def _line(self, name: str) -> str:
        size, time, units, x, reach = self._found[name]
        amount = f"{size:.2g} {'' if units == '1' else units}".strip()
        place = "" if math.isnan(x) else f"x = {x:.6g}{f' in {reach!r}' if reach else ''} and "
        return f"  {name} moves by up to {amount}, at {place}t = {time:.6g}"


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
    halved = copy.copy(simulation)
    halved.operator = on_halved_cells(simulation.operator)

    if options.get("save_at") is None:
        options["save_at"] = _looks(simulation, initial, t_end, options)
    solution = simulation.run(initial, t_end, **options)
    options["callbacks"] = None
    if options.get("dt") is not None:
        options["dt"] = as_duration(options["dt"]) / 2
    if options.get("steps") is not None:
        options["steps"] *= 2
    return MeshError(solution, halved.run(initial, t_end, **options))


@singledispatch
def on_halved_cells(law: Any) -> Any:  # noqa: ANN401
    """Return a law on halved cells. Another kind of system may register its own."""
    return law.with_space(law.space.refined())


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
        fields = state.outline()
        times.append(state.time)
        changes.append(abs(fields - (fields if last is None else last)).max(axis=1))
        last = fields

    with collected_warnings(withhold=True):  # the run itself will give them
        options = options | {"callbacks": [follow]}
        simulation.run(initial, t_end, **options)
    paths = np.cumsum(changes, axis=0)
    progress = (paths / (paths[-1] + TINY)).sum(axis=1)
    steps = np.searchsorted(progress, np.linspace(0.0, progress[-1], LOOKS + 1)[1:-1])
    return [times[step] for step in np.unique(steps) if 0 < step < len(times) - 1]


def _differences(state: State, finer: State) -> Iterator[tuple[str, Difference]]:
    for (reach, ours), theirs in zip(
        state.channels().items(), finer.channels().values(), strict=True
    ):
        x = samples(theirs.space)
        is_compared = ours.wet(x) & theirs.wet(x) if ours.layout.quantities.ground else True
        for name in ours:
            sizes = np.where(is_compared, abs(ours[name](x) - theirs[name](x)), 0.0)
            _, units = ours.layout.describe(name)
            place = float(x[sizes.argmax()]), reach
            yield name, Difference(float(sizes.max()), state.time, units, *place)
    finer_numbers = finer.numbers()
    for name, (value, units) in state.numbers().items():
        yield name, Difference(abs(value - finer_numbers[name][0]), state.time, units)
