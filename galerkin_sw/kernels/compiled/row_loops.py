"""Compiled loops along rows, and the loop that calls all the others."""

from typing import NamedTuple

import numba
import numpy as np

from ..._types import Indices
from ..schedule.passes import Link
from ..schedule.workspace import BLOCK
from .jit import Integers, Kernel, Reals, Rows, build, call, inline, number_at
from .simd import copy, dot, largest

NUMBER, ADDED = int(Link.NUMBER), int(Link.ADDED)


class Task(NamedTuple):
    """A compiled formula with its ports.

    Attributes
    ----------
    formula, constants, values, stride
        Its address and its arguments, as `Listing` describes them.
    uniform, numbers
        How many of its constants are read from the workspace, and from where.
    reads, writes, rows, links
        The numbers of its other ports, their rows, and the (link, shift, period) of each.
    gated, gate
        Whether it may skip the stretches where a row is zero, and that row.
    local, peaks
        Scratch space, and for each port the largest results so far.
    """

    formula: int
    constants: Reals
    values: Reals
    stride: int
    uniform: int
    numbers: Rows
    reads: int
    writes: int
    rows: Rows
    links: Integers
    gated: int
    gate: Reals
    local: Reals
    peaks: Reals


@inline
def begin(task: Task) -> None:
    """Fetch the numbers that a formula reads, and clear the maxima."""
    for k in range(task.uniform):
        task.constants[k] = task.numbers[k][0]
    for k in range(task.reads * BLOCK, (task.reads + task.writes) * BLOCK):
        task.peaks[k] = -np.inf


@inline
def keep_largest(task: Task, port: int, blocks: int) -> None:
    """Take so many blocks of a result into its maximum."""
    at = port * task.stride
    copy((task.values, at + blocks * BLOCK), (task.peaks, port * BLOCK))
    largest((task.peaks, port * BLOCK), blocks + 1, (task.values, at + blocks * BLOCK, -BLOCK))


@inline
def end(task: Task) -> None:
    """Store the maxima."""
    for port in range(task.reads, task.reads + task.writes):
        if task.links[3 * port] == NUMBER:
            best = -np.inf
            for k in range(port * BLOCK, (port + 1) * BLOCK):
                best = task.peaks[k] if task.peaks[k] > best else best
            task.rows[port][0] = best


@inline
def any_nonzero(row: Reals, first: int, count: int) -> bool:
    """Tell whether a stretch of a row has an entry other than zero."""
    found = 0
    for k in range(first, first + count):
        found += row[k] != 0
    return found > 0


@Kernel
def stencil(length: int, periodic: int, stretch: int, task: Task) -> None:
    """Apply a formula along rows, so many entries at a time."""
    values = task.values
    begin(task)
    for first in range(0, length, stretch):
        count = min(stretch, length - first)
        if task.gated and not any_nonzero(task.gate, first, count):
            continue
        blocks = (count + BLOCK - 1) // BLOCK
        for k in range(task.reads):
            row = task.rows[k]
            start = first + task.links[3 * k + 1]
            period = task.links[3 * k + 2]
            at = k * task.stride
            for block in range(blocks):
                copy((values, at + block * BLOCK), (row, start + block * BLOCK))
            for i in range(min(-start, count)):
                values[at + i] = row[(start + i) % period if periodic else 0]
            for i in range(max(period - start, 0), count):
                values[at + i] = row[(start + i) % period if periodic else period - 1]
        call(task.formula, (values, task.constants, blocks * BLOCK))
        for k in range(task.reads, task.reads + task.writes):
            row = task.rows[k]
            at = k * task.stride
            if task.links[3 * k] == NUMBER:
                for i in range(count, blocks * BLOCK):
                    values[at + i] = -np.inf
                keep_largest(task, k, blocks)
            else:
                for block in range(count // BLOCK):
                    copy((row, first + block * BLOCK), (values, at + block * BLOCK))
                for i in range(count // BLOCK * BLOCK, count):
                    row[first + i] = values[at + i]
    end(task)


@Kernel
def scalars(task: Task) -> None:
    """Apply a formula once."""
    for k in range(task.uniform):
        task.constants[k] = task.numbers[k][0]
    call(task.formula, (task.values, task.constants, 1))
    for k in range(task.writes):
        row = task.rows[k]
        row[0] = row[0] + task.values[k] if task.links[3 * k] == ADDED else task.values[k]


@Kernel
def fill(row: Reals, length: int, value: Reals) -> None:
    """Set a row to a number."""
    number = value[0]
    for k in range(length):
        row[k] = number


@Kernel
def total(row: Reals, length: int, weights: Reals, target: Reals) -> None:
    """Add a weighted sum of a row to a number."""
    found = 0.0
    for k in range(length):
        found += weights[k] * row[k]
    target[0] += found


@Kernel
def product(
    length: int,
    count: int,
    runs: Integers,
    entries: Reals,
    row: Reals,
    weights: Reals,
    target: Reals,
    adds: int,
    is_weighted: int,
) -> None:
    """Multiply a row by a matrix whose entries lie in runs along its diagonals, which vectorise."""
    if not adds:
        for i in range(length):
            target[i] = 0.0
    start = 0
    for run in range(count):
        i, j, size = runs[3 * run], runs[3 * run + 1], runs[3 * run + 2]
        for k in range(size):
            target[i + k] += entries[start + k] * row[j + k]
        start += size
    if is_weighted:
        for i in range(length):
            target[i] *= weights[i]


class Stages(NamedTuple):
    """The arrays of `operations.NextStage`. `skipped` counts the leading zeros of each row."""

    stages: int
    table: Reals
    skipped: Integers
    times: Integers
    timetable: Reals
    start: Reals
    slopes: Reals


@Kernel
def next_stage(
    stages: Stages, length: int, state: Reals, rate: Reals, clocked: int, numbers: Reals
) -> None:
    """Keep a stage's rate, and set the state and the clock of the next."""
    stage = int(stages.timetable[0])
    first = stages.skipped[stage]
    slopes = stages.slopes
    weights = (stages.table, stage * stages.stages + first, 1)
    for at in range(0, length, BLOCK):
        if stage == 0:
            copy((stages.start, at), (state, at))
        copy((slopes, stage * length + at), (rate, at))
        earlier = (slopes, first * length + at, length)
        dot((rate, at), False, stage + 1 - first, weights, earlier, True)
        copy((state, at), (stages.start, at))
        dot((state, at), True, 1, (stages.timetable, 1, 0), (rate, at, 0), True)
    for k in range(clocked):
        numbers[k] = stages.timetable[2 + stages.times[stage] * clocked + k]
    stages.timetable[0] += 1


def _drive(table: Indices, place: int) -> int:
    """Make the calls of a program from a place on, and return that of the first it cannot make.

    A negative kernel is a jump back.
    """
    while place < len(table):
        is_due = True
        for k in range(2, table.shape[1], 2):
            number = table[place, k]
            is_due &= not number or (number_at(number) != 0) == table[place, k + 1]
        kernel = table[place, 0]
        words = table[place, 1]
        if is_due and not kernel:
            break
        if is_due and kernel > 0:
            call(kernel, (words, words, words, words))
        place += kernel if is_due and kernel < 0 else 1
    return place


drive = build(numba.njit, "int64(int64[:, ::1], int64)", _drive, nogil=True)
