"""The solution of a network as named arrays, and back. docs/files.md has the format."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._types import Array
from ..io.calendars import calendar_at
from ..io.netcdf import Contents, Variable
from ..operators.callback import Recorder
from ..results.dataset import (
    UNPACKERS,
    Record,
    add_dates,
    contents_of,
    describe,
    pack,
    unfinished_of,
    unpack,
)
from .meters import Meters, unpack_meters
from .state import NetworkLayout, NetworkState, ReachLayout

#: The first version of the format that holds a network.
VERSION = 4

#: The axes that all reaches share.
_SHARED = ("time", "date")


@contents_of.register
def _pack(first: NetworkState, record: Record) -> Contents:
    """Store each piece as a channel of its own, under a prefix."""
    layout = first.layout
    states: Any = record.states
    prefixes = _prefixes([*layout.reaches, *layout.meters])
    variables = {"time": _variable("time", [state.time for state in states], "time", "s")}
    reaches = {}
    for name, reach in layout.reaches.items():
        own = [each for each in record.recorders if each.watched_reach == name]
        pieces = []
        for k, of_a_piece in enumerate(zip(*map(reach.states, states), strict=True)):
            prefix = prefixes[name] + (f"{k + 1}." if len(reach.pieces) > 1 else "")
            inner = pack(Record(of_a_piece, 0, [{}] * len(states), [] if k else own, None))
            variables |= _prefixed(inner, prefix)
            pieces.append({"prefix": prefix, "description": inner.attributes["galerkin_sw"]})
        reaches[name] = {"pieces": pieces, "is_outer": reach.is_outer}

    keys = _keys(layout, prefixes)
    _add_readings(variables, layout, keys, "time", np.transpose([s.readings for s in states]))
    at_nodes = [state.coefficients[layout.start_of_nodes :] for state in states]
    variables["unknowns"] = _variable("time unknown", at_nodes, "unknowns of the nodes")
    totals = {name: f"total_{name}" for name in record.invariants[0]}
    for name, key in totals.items():
        values = [each[name] for each in record.invariants]
        variables[key] = _variable("time", values, f"total {name}", layout.units(name))

    description = {
        "kind": "network",
        "reaches": reaches,
        "layout": {key: getattr(layout, key) for key in ("meters", "sites", "sills", "joints")},
        "readings": keys,
        "steps": record.steps,
        "invariants": totals,
        "recorders": [_entry(variables, keys, *each) for each in enumerate(record.recorders)],
        "unfinished": record.unfinished and describe(record.unfinished),
    }
    attributes = {"title": "galerkin_sw solution on a network"}
    if layout.calendar:
        description["calendar"] = add_dates(variables, layout.calendar)
        attributes["Conventions"] = "CF-1.8"
    attributes["galerkin_sw"] = json.dumps(description)
    return Contents(variables, attributes, version=VERSION)


def _unpack(contents: Contents, space: Any) -> Record:
    saved = json.loads(contents.attributes["galerkin_sw"])
    arrays = {name: values for name, (_, values, _) in contents.variables.items()}
    reaches: dict[str, ReachLayout] = {}
    recorders: dict[str, list[Recorder]] = {}
    columns = []
    start = 0
    for name, reach in saved["reaches"].items():
        pieces = [unpack(_inner(contents, **piece), space) for piece in reach["pieces"]]
        columns += [[state.coefficients.ravel() for state in piece.states] for piece in pieces]
        layouts = [piece.states[0].layout for piece in pieces]
        reaches[name] = ReachLayout(name, layouts, start, reach["is_outer"])
        start = reaches[name].stop
        recorders[name] = list(pieces[0].recorders)
        for recorder in recorders[name]:
            recorder.watched_reach = name
            recorder.layout = reaches[name].layout
    calendar = calendar_at(**saved["calendar"]) if "calendar" in saved else None
    layout = NetworkLayout(reaches, **saved["layout"], calendar=calendar)

    times = arrays["time"].tolist()
    flat = np.hstack([*columns, arrays["unknowns"]])
    readings = _table([arrays[key] for key in saved["readings"]], len(times))
    states: Any = [NetworkState(layout, *each) for each in zip(times, flat, readings, strict=True)]
    totals = saved["invariants"].items()
    invariants = [{name: arrays[key].item(k) for name, key in totals} for k in range(len(times))]
    in_order = [
        recorders[entry["reach"]].pop(0)
        if "reach" in entry
        else _meters(entry, saved, arrays, layout)
        for entry in saved["recorders"]
    ]
    unfinished = saved["unfinished"] and unfinished_of(**saved["unfinished"])
    return Record(states, saved["steps"], invariants, in_order, unfinished)


UNPACKERS["network"] = _unpack


def _prefixes(names: Sequence[str]) -> dict[str, str]:
    """Return each name as the start of a variable's, or its number if NetCDF may refuse it."""
    is_plain = re.compile(r"[A-Za-z][A-Za-z0-9_]*").fullmatch
    return {name: f"{name}." if is_plain(name) else f"member-{k}." for k, name in enumerate(names)}


def _keys(layout: NetworkLayout, prefixes: dict[str, str]) -> list[str]:
    return [prefixes[name] + quantity for name, quantity in layout.columns]


def _variable(dimensions: str, values: Any, long_name: str, units: str = "1") -> Variable:
    attributes = {"long_name": long_name, "units": units}
    return tuple(dimensions.split()), np.array(values, dtype=float), attributes


def _prefixed(inner: Contents, prefix: str) -> dict[str, Variable]:
    def renamed(name: str) -> str:
        return name if name in _SHARED else prefix + name

    return {
        prefix + name: (
            tuple(map(renamed, dimensions)),
            values,
            {key: renamed(text) if key == "coordinates" else text for key, text in own.items()},
        )
        for name, (dimensions, values, own) in inner.variables.items()
        if name not in _SHARED
    }


def _inner(contents: Contents, prefix: str, description: str) -> Contents:
    own = {k.removeprefix(prefix): v for k, v in contents.variables.items() if k.startswith(prefix)}
    own["time"] = contents.variables["time"]
    return Contents(own, {"galerkin_sw": description}, contents.source)


def _add_readings(
    variables: dict[str, Variable],
    layout: NetworkLayout,
    keys: Iterable[str],
    axis: str,
    columns: Iterable[Any],
) -> None:
    for key, (name, quantity), values in zip(keys, layout.columns, columns, strict=True):
        variables[key] = _variable(axis, values, f"{quantity} of {name}", layout.units(quantity))


def _entry(variables: dict[str, Variable], keys: list[str], k: int, recorder: Recorder) -> Any:
    """Return what stands for a recorder in the description, and add the readings of any meters."""
    if not isinstance(recorder, Meters):
        return {"reach": recorder.watched_reach}
    settings, packed = recorder.pack(str(k))
    (axis, times, *_), *columns = packed.values()
    if len(times):  # NetCDF has no empty dimension
        variables[axis] = _variable(axis, times, "time", "s")
        own = (f"meters{k}_{key}" for key in keys)
        _add_readings(variables, recorder.layout, own, axis, (each.values for each in columns))
    return settings | {"meters": f"meters{k}"}


def _meters(entry: Any, saved: Any, arrays: dict[str, Array], layout: NetworkLayout) -> Meters:
    name = entry["meters"]
    times = arrays.get(f"{name}_time", np.empty(0))
    columns = [arrays.get(f"{name}_{key}", times) for key in saved["readings"]]
    return unpack_meters(entry, times, _table(columns, times.size), layout)


def _table(columns: Sequence[Array], rows: int) -> Array:
    return np.reshape(columns, (len(columns), rows)).T
