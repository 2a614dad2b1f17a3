"""A solution as named arrays and a JSON description, and back. docs/files.md has the format."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._types import Array
from ..errors import InputError
from ..io.calendars import Calendar, calendar_at
from ..io.netcdf import Contents, Variable
from ..io.zones import name_of_zone
from ..operators.callback import Recorder
from ..operators.layout import Layout, Quantities, checked_vanishing
from ..operators.state import State
from ..spaces.field import Field
from ..spaces.hermite import HermiteSpace
from ..spaces.quadrature import SIDES
from ..spaces.space import Space, same_nodes, samples
from ..spaces.spline import SplineSpace
from ..water.high_water import unpack_high_water
from ..water.quantities import Water
from ..water.sections.quantities import SectionWater
from ..water.sections.saved import pack_layers, unpack_layers
from .gauges import Gauges, unpack_gauges
from .plan import Plan, Unfinished

SPACES: dict[str, type[Space]] = {"SplineSpace": SplineSpace, "HermiteSpace": HermiteSpace}

AUXILIARY = "auxiliary_coefficients"


class Record(NamedTuple):
    """The arguments of a `Solution`."""

    states: Sequence[State]
    steps: int
    invariants: Sequence[Mapping[str, float]]
    recorders: Sequence[Recorder]
    unfinished: Unfinished | None


#: What reads the files of other kinds of state, by the "kind" in their description.
UNPACKERS: dict[str, Callable[[Contents, Any], Record]] = {}


class _Packer:
    """Collects variables, with their long names and units."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.variables: dict[str, Variable] = {}
        self.version = 1

    def add(
        self, name: str, dimensions: str, values: ArrayLike, like: str = "", says: str = ""
    ) -> None:
        long_name, units = self.layout.describe(like or name)
        if name.startswith("total_") and like in self.layout.fields:
            factors = [u for u in (units, self.layout.describe("x")[1]) if u != "1"]
            units = " ".join(f"({u})" if "/" in u else u for u in factors) or "1"
        if name in self.variables:
            raise InputError(f"A file needs the name {name!r} for itself; rename that field.")
        if np.size(values):  # NetCDF has no empty dimension
            attributes = {"long_name": says or long_name, "units": units}
            self.variables[name] = tuple(dimensions.split()), np.array(values, float), attributes

    def add_states(self, states: Sequence[State], bed: Field | float | None) -> None:
        space = self.layout.space
        x = samples(space)
        y = np.array([state.coefficients for state in states])
        probes = space.probes(x)
        self.add("time", "time", [state.time for state in states])
        self.add("x", "x", x)
        fields = np.array([state.field_coefficients for state in states])
        for row, name in enumerate(self.layout.fields):
            self.add(name, "time x", (probes @ fields[:, row].T).T)
        if names := self.layout.auxiliary:
            auxiliary = np.array([state.auxiliary_coefficients for state in states])
            for row, name in enumerate(names):
                self.add(name, "time x", (probes @ auxiliary[:, row].T).T)
            says = "coefficients, with a row for each auxiliary field"
            self.add(AUXILIARY, "time auxiliary_field dof", auxiliary, says=says)
        if isinstance(water := self.layout.quantities, SectionWater):
            self.add("area", "time x", [state.area(x) for state in states])
            variables, self.version = pack_layers(water.layers)
            for name, variable in variables.items():
                self.add(name, *variable)
        if isinstance(bed, Field):
            self.add("bed", "x", probes @ bed.coefficients)
            self.add("bed_coefficients", "dof", bed.coefficients, "bed", "bed's coefficients")
        self.add("nodes", "nodes", space.nodes, "x", "nodes of the mesh")
        says = "coefficients, with a row for each field"
        self.add("coefficients", "time field column", y, says=says)

    def add_invariants(self, invariants: Sequence[Mapping[str, float]]) -> dict[str, str]:
        """Return the name of each one's variable."""
        totals = {}
        for i, name in enumerate(invariants[0]):
            totals[name] = f"total_{name if str(name).isidentifier() else i}"
            says = f"integral of {name}" if name in self.layout.fields else ""
            self.add(totals[name], "time", [each[name] for each in invariants], name, says)
        return totals

    def add_recorders(self, recorders: Sequence[Recorder]) -> list[dict[str, Any]]:
        """Return the entry of each. From the second of a kind on, the names are numbered."""
        entries = []
        counts = Counter[bool]()
        for recorder in recorders:
            counts[kind := isinstance(recorder, Gauges)] += 1
            entry, variables = recorder.pack(str(counts[kind]) if counts[kind] > 1 else "")
            entries.append(entry)
            for name, variable in variables.items():
                self.add(name, *variable)
        return entries


def pack(record: Record) -> Contents:
    """Return the contents of a solution's file."""
    return contents_of(record.states[0], record)


@singledispatch
def contents_of(first: Any, record: Record) -> Contents:  # noqa: ANN401
    """Return the file of a solution on one mesh. Another kind of state may register its own."""
    layout = first.layout
    space = layout.space
    water = layout.quantities
    packer = _Packer(layout)
    bed, gravity = (water.bed, water.gravity) if isinstance(water, Water) else (None, 1.0)
    packer.add_states(record.states, bed)
    description = {
        "space": {"class": _name_of(type(space)), "parameters": _plain_parameters(space)},
        "fields": layout.fields,
        "vanishing": _vanishing(layout),
        "labels": dict(layout.labels),
        "flat_bed": None if isinstance(bed, Field) else bed,
        "gravity": gravity,
        "size": space.size,
        "steps": record.steps,
        "invariants": packer.add_invariants(record.invariants),
        "recorders": packer.add_recorders(record.recorders),
        "unfinished": record.unfinished and describe(record.unfinished),
    }
    if isinstance(water, Water) and (tracers := layout.fields[water.tracers]):
        description["tracers"] = tracers
        packer.version = 3
    if layout.auxiliary:
        description["auxiliary"] = dict(layout.auxiliary)
        packer.version = 3
    conventions = {}
    if calendar := record.states[-1].layout.calendar:
        description["calendar"] = add_dates(packer.variables, calendar)
        conventions["Conventions"] = "CF-1.8"
    title = f"galerkin_sw solution on {space}"
    attributes = {"title": title, "galerkin_sw": json.dumps(description), **conventions}
    return Contents(packer.variables, attributes, version=packer.version)


def unpack(contents: Contents, space: Space | Callable[..., Space] | None) -> Record:
    """Return the parts of the solution in a file."""
    saved = json.loads(contents.attributes["galerkin_sw"])
    if "kind" in saved:
        return UNPACKERS[saved["kind"]](contents, space)
    arrays = {name: values for name, (_, values, _) in contents.variables.items()}
    space = _rebuild_space(contents.source, saved, arrays["nodes"], space)
    flat = "bed_coefficients" not in arrays
    bed = saved["flat_bed"] if flat else Field(space, arrays["bed_coefficients"])
    labels = {name: tuple(label) for name, label in saved["labels"].items()}
    tracers = len(saved.get("tracers", ()))
    quantities = Quantities() if bed is None else Water(bed, saved["gravity"], tracers)
    if "stations" in arrays and "stations" not in saved["fields"]:
        quantities = SectionWater(bed, saved["gravity"], unpack_layers(arrays), tracers)
    fields = tuple(saved["fields"])
    vanishing = checked_vanishing(saved["vanishing"], fields)
    calendar = calendar_at(**saved["calendar"]) if "calendar" in saved else None
    auxiliary = {name: tuple(ends) for name, ends in saved.get("auxiliary", {}).items()}
    calendars = [calendar] if calendar else []
    layout = Layout(space, fields, vanishing, labels, quantities, calendars, auxiliary)
    times = arrays["time"].tolist()
    rows = arrays["coefficients"], arrays[AUXILIARY] if auxiliary else [None] * len(times)
    states = [State(layout, *each) for each in zip(times, *rows, strict=True)]
    if not np.allclose(arrays[fields[0]][-1], states[-1][fields[0]](arrays["x"]), 1e-8, 1e-8):
        raise InputError(f"{space} is not the space of {contents.source}: its fields differ.")
    invariants = [
        {name: arrays[key].item(i) for name, key in saved["invariants"].items()}
        for i in range(len(times))
    ]
    recorders = [
        (unpack_gauges if "gauges" in entry else unpack_high_water)(entry, arrays, layout)
        for entry in saved["recorders"]
    ]
    unfinished = saved["unfinished"] and unfinished_of(**saved["unfinished"])
    return Record(states, saved["steps"], invariants, recorders, unfinished)


def add_dates(variables: dict[str, Variable], calendar: Calendar) -> dict[str, Any]:
    """Put a CF coordinate beside each axis of time, and return the calendar as plain values.

    Units without a zone are in UTC.
    """
    units = f"seconds since {calendar.origin.replace(tzinfo=None)}"
    attributes = {"standard_name": "time", "units": units, "calendar": "proleptic_gregorian"}
    for axis in [name for name in variables if re.fullmatch(r"((gauge|meters)\d*_)?time", name)]:
        name = axis.replace("time", "date")
        if name in variables:  # a field has that name
            continue
        for key, (dimensions, _, own) in variables.items():
            if axis in dimensions and key != axis:
                own["coordinates"] = name
        variables[name] = (axis,), variables[axis][1], {"long_name": name} | attributes
    zone = calendar.zone and name_of_zone(calendar.zone)
    return {"origin": calendar.origin.isoformat(), "zone": zone}


def describe(unfinished: Unfinished) -> dict[str, Any]:
    """Return what a run needs to go on, as plain values."""
    return {"plan": asdict(unfinished.plan), "parts": unfinished.parts, **unfinished.memory}


def unfinished_of(plan: Mapping[str, Any], parts: str, **memory: float | None) -> Unfinished:
    """Return what `describe` stands for."""
    numbers = {name: value for name, value in memory.items() if value is not None}
    return Unfinished(Plan(**plan), parts, numbers)


def _name_of(kind: type[Space]) -> str:
    return kind.__name__ if kind in SPACES.values() else f"{kind.__module__}.{kind.__qualname__}"


def _plain_parameters(space: Space) -> object:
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
    name = saved["space"]["class"]
    parameters = saved["space"]["parameters"]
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
    fits = isinstance(space, Space) and same_nodes(nodes, space.nodes)
    if not (fits and space.size == saved["size"]):
        raise InputError(f"{source} needs {name} with {parameters} on its own nodes, not {space}.")
    return space


def _vanishing(layout: Layout) -> object:
    if all(len(sides) == 2 for sides in layout.vanishing.values()):
        return list(layout.vanishing)
    return {name: [SIDES[side] for side in sides] for name, sides in layout.vanishing.items()}
