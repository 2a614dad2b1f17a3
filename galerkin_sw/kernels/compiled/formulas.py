"""A traced formula as a function in LLVM's language.

It is stated in vectors outright, so it needs no optimiser. Numba would take ten times as long to
compile the same loop, and would not vectorise one with lookups.
"""

from collections.abc import Iterable

from llvmlite import ir
from numba.core import cgutils

from ..tracing.listing import Listing, needed
from .lanes import DOUBLE, INT64, Lanes

#: The points that a formula takes at once. It divides the block. Two AVX registers at a time hide
#: the wait for a division or a lookup, which was up to a tenth quicker than one.
WIDTH = 8

_REALS = DOUBLE.as_pointer()


def module_of(listing: Listing, name: str) -> ir.Module:
    """Return a module with the function ``name(values, constants, count)``."""
    module = ir.Module()
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [_REALS, _REALS, INT64]), name)
    _Writer(listing, function).write()
    return module


class _Writer:
    def __init__(self, listing: Listing, function: ir.Function) -> None:
        self._listing = listing
        self._values, self._constants, self._count = function.args
        self._width = 1 if listing.is_scalar else WIDTH
        self._builder = ir.IRBuilder(function.append_basic_block())
        self._lanes = Lanes(self._builder, self._width)
        self._once = Lanes(self._builder, 1)
        self._uniform: dict[int, ir.Value] = {}
        self._found: dict[int, ir.Value] = {}

    def write(self) -> None:
        builder = self._builder
        self._compute_uniform()
        with cgutils.for_range_slice(builder, INT64(0), self._count, INT64(self._width)) as (i, _):
            self._points = builder.gep(self._values, [i])
            if (test := self._common_test()) is None:
                self._store(self._listing.results.values())
            else:
                self._store_in_branches(test)
        builder.ret_void()

    def _compute_uniform(self) -> None:
        """Take the steps that are the same at all points, such as a sine of the time, just once."""
        builder = self._builder
        known = self._uniform
        for place, (name, *operands) in self._listing.steps.items():
            if name == "constant":
                number = builder.load(builder.gep(self._constants, [INT64(*operands)]))
                known[place] = builder.bitcast(number, self._once.reals)
            elif name == "truth":
                known[place] = self._once.number(*operands)
            elif name != "input" and all(operand in known for operand in operands):
                known[place] = self._once.apply(name, *(known[operand] for operand in operands))

    def _common_test(self) -> int | None:
        """Return the place of a test that chooses all results, if skipping them saves lookups."""
        steps = self._listing.steps
        choices = [steps[place] for place in self._listing.results.values()]
        if len({node[:2] for node in choices}) != 1 or choices[0][0] != "where":
            return None
        test: int = choices[0][1]
        always = needed(steps, [test, *(node[3] for node in choices)])
        return test if any(steps[place][0] == "entry" for place in steps.keys() - always) else None

    def _store_in_branches(self, test: int) -> None:
        results = self._listing.results.values()
        otherwise = [self._listing.steps[place][3] for place in results]
        self._compute([test, *otherwise])
        with self._builder.if_else(self._lanes.any(self._found[test])) as branches:
            for branch, places in zip(branches, (results, otherwise), strict=True):
                with branch:
                    self._store(places)

    def _store(self, places: Iterable[int]) -> None:
        self._compute(places)
        for offset, place in zip(self._listing.results, places, strict=True):
            self._builder.store(self._lanes.real(self._found[place]), self._at(offset), align=8)

    def _compute(self, places: Iterable[int]) -> None:
        steps = self._listing.steps
        for place in sorted(needed(steps, places) - self._found.keys()):
            self._found[place] = self._step(place)

    def _step(self, place: int) -> ir.Value:
        name, *operands = self._listing.steps[place]
        if place in self._uniform:
            return self._lanes.spread(self._once.real(self._uniform[place]))
        if name == "input":
            return self._builder.load(self._at(*operands), align=8)
        return self._lanes.apply(name, *(self._found[operand] for operand in operands))

    def _at(self, offset: int) -> ir.Value:
        first = self._builder.gep(self._points, [INT64(offset)])
        return self._builder.bitcast(first, self._lanes.reals.as_pointer())
