"""A step, told for a person."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from ...kernels import why_not_compiled
from ...kernels.schedule.operations import name_of
from ...kernels.schedule.program import Condition, Program
from .programs import Programs
from .scheme import Scheme


class Line(NamedTuple):
    """What is done, by which part, and how. A heading has only the first."""

    what: str
    who: str = ""
    how: str = ""


def explanation(scheme: Scheme, programs: Programs) -> str:
    """Return a table of what a step does, in order, by which part, and whether it is compiled."""
    after = [*_lines(scheme.after_step), *_hooks(scheme.run.after_step)]
    lines = [
        Line("Before the step"),
        *_hooks(scheme.run.before_step),
        *_lines(programs.pre_pass),
        Line("At each stage"),
        *_lines(programs.stage),
        *([Line("After the step"), *after] if after else []),
    ]
    lines = [line for line, _ in groupby(lines)]  # the two ends need only one
    what = max(len(line.what) for line in lines if line.who)
    who = max(len(line.who) for line in lines)
    heading = f"A step of {scheme.operator}"
    if other := sorted(scheme.overrides.other):
        heading += f"\nIt overrides {', '.join(other)} of {scheme.overrides.plain_law.__name__}."
    if not scheme.work.compiled:
        heading += f"\nAll of it runs in NumPy, since {why_not_compiled()}."
    table = (f"{line.what:{what}}  {line.who:{who}}  {line.how}".rstrip() for line in lines)
    return "\n".join([heading, *scheme.run.remarks, "", *table])


def _lines(program: Program) -> Iterator[Line]:
    shown: tuple[Condition, ...] = ()
    for operation, conditions, author, _ in program.entries:
        if not operation.summary:
            continue
        for depth, (number, wanted) in enumerate(conditions, 1):
            if conditions[:depth] != shown[:depth]:
                word = "If" if wanted else "Unless"
                yield Line(f"{'  ' * depth}{word} {program.work.rows[number].holds}:")
        shown = conditions
        how = "compiled" if program.work.compiled else "NumPy"
        if obstacle := operation.obstacle():
            how = f"NumPy ({obstacle})"
        yield Line("  " * (len(conditions) + 1) + operation.summary, author, how)


def _hooks(hooks: Iterable[Callable[..., object]]) -> Iterator[Line]:
    for hook in hooks:
        part = type(getattr(hook, "__self__", hook)).__name__
        yield Line(f"  Call {name_of(hook)}", part, "NumPy (it is plain Python)")
