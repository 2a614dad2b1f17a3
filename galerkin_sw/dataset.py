"""A solution as named arrays and a JSON description, and back. docs/files.md has the format."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from ._types import Array
from .callbacks.gauges import Gauges
from .callbacks.high_water import HighWater
from .callbacks.recorder import Recorder
from .errors import InputError
from .io.netcdf import Contents, Variable
from .plan import Plan, Unfinished
from .spaces.field import Field
from .spaces.hermite import HermiteSpace
from .spaces.space import Space
from .spaces.spline import SplineSpace
from .state import Layout, State

SPACES: dict[str, type[Space]] = {"SplineSpace": SplineSpace, "HermiteSpace": HermiteSpace}


class Parts(NamedTuple):
    """The arguments of a `Solution`."""

    states: Sequence[State]
    steps: int
    invariants: Sequence[Mapping[str, float]]
    recorders: Sequence[Recorder]
    unfinished: Unfinished | None


class _Packer:
    """Collects variables, with their long names and units."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.variables: dict[str, Variable] = {}

    def add(self, name: str, dimensions: str, values: Any, like: str = "", says: str = "") -> None:
        long_name, units = self.layout.describe(like or name)
        if name in self.variables:
            raise InputError(f"A file needs the name {name!r} for itself; rename that field.")
        if np.size(values):  # NetCDF has no empty dimension
            attributes = {"long_name": says or long_name, "units": units}
            self.variables[name] = tuple(dimensions.split()), np.array(values, float), attributes

    def add_recorder(self, recorder: Recorder, number: int) -> dict[str, Any]:
        suffix = str(number) if number > 1 else ""
        if isinstance(recorder, Gauges):
            name = f"gauge{suffix}"
            self.add(f"{name}_x", f"{name}_x", recorder.x, "x")
            self.add(f"{name}_time", f"{name}_time", recorder.times, "time")
            for field in self.layout.fields:
                self.add(f"{name}_{field}", f"{name}_time {name}_x", recorder[field], field)
            settings = recorder._every, recorder._asked, recorder._origin
            return dict(zip(("every", "times", "origin"), settings, strict=True), gauges=name)
        assert isinstance(recorder, HighWater)
        name = f"high_water{suffix}"
        self.add(f"{name}_x", f"{name}_x", recorder.x, "x")
        self.add(name, f"{name}_x", recorder.level, "eta", "highest surface level")
        self.add(f"{name}_time", f"{name}_x", recorder.time, "time", "time of the highest level")
        return {"high_water": name}


def pack(parts: Parts) -> Contents:
    """Return the contents of a solution's file."""
    layout = parts.states[0]._layout
    space, packer = layout.space, _Packer(layout)
    y, probes = (
        np.array([state.coefficients for state in parts.states]),
        space.probes(space._samples),
    )
    packer.add("time", "time", [state.time for state in parts.states])
    packer.add("x", "x", space._samples)
    for row, name in enumerate(layout.fields):
        packer.add(name, "time x", (probes @ y[:, row, : space.size].T).T)
    if isinstance(layout.bed, Field):
        packer.add("bed", "x", probes @ layout.bed.coefficients)
        packer.add("bed_coefficients", "dof", layout.bed.coefficients, "bed", "bed's coefficients")
    packer.add("nodes", "nodes", space.nodes, "x", "nodes of the mesh")
    packer.add(
        "coefficients", "time field column", y, says="coefficients, with a row for each field"
    )
    totals = {
        name: f"total_{name if str(name).isidentifier() else i}"
        for i, name in enumerate(parts.invariants[0])
    }
    for name, key in totals.items():
        says = f"integral of {name}" if name in layout.fields else ""
        packer.add(key, "time", [i[name] for i in parts.invariants], name, says)
    kinds = [isinstance(recorder, Gauges) for recorder in parts.recorders]
    description = {
        "space": {"class": _name_of(type(space)), "parameters": _plain_parameters(space)},
        "fields": layout.fields,
        "vanishing": layout.vanishing,
        "labels": dict(layout.labels),
        "flat_bed": None if isinstance(layout.bed, Field) else layout.bed,
        "gravity": layout.gravity,
        "size": space.size,
        "steps": parts.steps,
        "invariants": totals,
        "recorders": [
            packer.add_recorder(recorder, kinds[: i + 1].count(kinds[i]))
            for i, recorder in enumerate(parts.recorders)
        ],
        "unfinished": parts.unfinished and asdict(parts.unfinished),
    }
    title = f"galerkin_sw solution on {space}"
    return Contents(packer.variables, {"title": title, "galerkin_sw": json.dumps(description)})


def unpack(contents: Contents, space: Space | Callable[..., Space] | None) -> Parts:
    """Return the parts of the solution in a file."""
    arrays = {name: values for name, (_, values, _) in contents.variables.items()}
    saved = json.loads(contents.attributes["galerkin_sw"])
    space = _rebuild_space(contents.source, saved, arrays["nodes"], space)
    flat = "bed_coefficients" not in arrays
    bed = saved["flat_bed"] if flat else Field(space, arrays["bed_coefficients"])
    labels = {name: tuple(label) for name, label in saved["labels"].items()}
    fields, vanishing = tuple(saved["fields"]), tuple(saved["vanishing"])
    layout = Layout(space, fields, vanishing, labels, bed, saved["gravity"])
    times = arrays["time"].tolist()
    states = [State(layout, t, y) for t, y in zip(times, arrays["coefficients"], strict=True)]
    if not np.allclose(arrays[fields[0]][-1], states[-1][fields[0]](arrays["x"]), 1e-8, 1e-8):
        raise InputError(f"{space} is not the space of {contents.source}: its fields differ.")
    invariants = [
        {name: arrays[key].item(i) for name, key in saved["invariants"].items()}
        for i in range(len(times))
    ]
    recorders = [_rebuild_recorder(entry, arrays, layout) for entry in saved["recorders"]]
    if unfinished := saved["unfinished"]:
        unfinished = Unfinished(**{**unfinished, "plan": Plan(**unfinished["plan"])})
    return Parts(states, saved["steps"], invariants, recorders, unfinished)


def _name_of(kind: type[Space]) -> str:
    return kind.__name__ if kind in SPACES.values() else f"{kind.__module__}.{kind.__qualname__}"


def _plain_parameters(space: Space) -> Any:
    try:
        return json.loads(json.dumps(space.parameters(), default=lambda value: value.tolist()))
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            f"{type(space).__name__}.parameters() must hold only numbers, text and lists to be "
            f"saved, but is {space.parameters()}."
        ) from None


def _rebuild_space(
    source: str, saved: dict[str, Any], nodes: Array, given: Space | Callable[..., Space] | None
) -> Space:
    name, parameters = saved["space"]["class"], saved["space"]["parameters"]
    maker = SPACES.get(name) if given is None else given
    if maker is None:
        raise InputError(
            f"{source} was made with the space {name}, and loading imports nothing. "
            f"Pass it: Solution.load(path, space={name.rpartition('.')[2]})."
        )
    try:
        space = maker if isinstance(maker, Space) else maker(nodes, **parameters)
    except TypeError as error:
        raise InputError(
            f"Cannot rebuild {name} from its nodes and {parameters}: {error}"
        ) from error
    if not (
        isinstance(space, Space)
        and space.size == saved["size"]
        and np.array_equal(space.nodes, nodes)
    ):
        raise InputError(f"{source} needs {name} with {parameters} on its own nodes, not {space}.")
    return space


def _rebuild_recorder(entry: dict[str, Any], arrays: dict[str, Array], layout: Layout) -> Recorder:
    recorder: Gauges | HighWater
    if name := entry.get("gauges"):
        recorder = Gauges(arrays[f"{name}_x"], entry["every"], times=entry["times"])
        recorder._origin = entry["origin"]
        if f"{name}_time" in arrays:
            recorder._times = arrays[f"{name}_time"].tolist()
            recorder._rows = list(np.stack([arrays[f"{name}_{f}"] for f in layout.fields], axis=-1))
    else:
        name = entry["high_water"]
        recorder = HighWater(arrays[f"{name}_x"])
        recorder.level, recorder.time = arrays[name], arrays[f"{name}_time"]
    recorder._layout = layout
    return recorder
