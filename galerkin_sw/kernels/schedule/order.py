"""The check that programs write each row before they read it."""

from collections.abc import Hashable, Sequence

from ...errors import InputError
from .program import Entry, Program

#: The outlines of the programs that have passed. The check traces every formula, even those that
#: a run never comes to, which a short run could not afford each time.
_PASSED: set[Hashable] = set()


def require_order(*programs: Program) -> None:
    """Refuse programs, to be run in this order, that read a scratch row before it is written."""
    entries = [entry for program in programs for entry in program.entries]
    outline = tuple((e.author, e.operation.summary, e.conditions) for e in entries)
    if outline not in _PASSED:
        rows = programs[0].work.rows
        _check(entries, {name: row.holds for name, row in rows.items() if row.is_scratch})
        _PASSED.add(outline)


def _check(entries: Sequence[Entry], unwritten: dict[str, str]) -> None:
    accesses = [entry.operation.access() for entry in entries]
    for k, (entry, access) in enumerate(zip(entries, accesses, strict=True)):
        if access is None:  # it may write any row, but those that are known to be set later
            later = {
                n for each in filter(None, accesses[k:]) for n in set(each.writes) - {*each.reads}
            }
            unwritten = {name: holds for name, holds in unwritten.items() if name in later}
            continue
        for name in (*(condition.number for condition in entry.conditions), *access.reads):
            if name in unwritten:
                raise InputError(
                    f"{entry.author} reads {unwritten[name]} before anything has written it. "
                    "Keep the parts of make_parts() in their order, and add your own after them."
                )
        for name in access.writes:
            unwritten.pop(name, None)
