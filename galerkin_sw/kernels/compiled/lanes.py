"""NumPy's elementary functions on short vectors, as LLVM instructions."""

from collections.abc import Callable, Sequence

import numpy as np
from llvmlite import ir

DOUBLE, INT32, INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)

_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_LOGIC = {"bitwise_and": "and_", "bitwise_or": "or_", "bitwise_xor": "xor", "invert": "not_"}
_COMPARISONS = {"greater": ">", "greater_equal": ">=", "less": "<", "less_equal": "<="}
_INTRINSICS = {"absolute": "fabs", "power": "pow"} | {
    name: name for name in ("sqrt", "copysign", "exp", "log", "sin", "cos")
}

#: What the name of a function that is called for one lane at a time starts with.
CALLED = "galerkin_sw_"


class Lanes:
    """Writes operations on vectors of `width` doubles, or of as many truth values.

    Nothing is fused or reordered. A fused multiply-add would round otherwise than NumPy, and so
    can make a·a - a·a negative.
    """

    def __init__(self, builder: ir.IRBuilder, width: int) -> None:
        self._builder = builder
        self._width = width
        self.reals = ir.VectorType(DOUBLE, width)
        self._truths = ir.VectorType(ir.IntType(1), width)

    @classmethod
    def calls(cls, name: str) -> bool:
        """Tell whether a function has no instructions here, and so is called for each lane."""
        kinds = _LOGIC, ["where"], _ARITHMETIC, _COMPARISONS, _INTRINSICS, cls._WRITTEN_OUT
        return not any(name in kind for kind in kinds)

    def apply(self, name: str, *operands: ir.Value) -> ir.Value:
        """Return a function, by its name in a listing, of some vectors."""
        builder = self._builder
        if name in _LOGIC:
            return getattr(builder, _LOGIC[name])(*map(self.truth, operands))
        if name == "where":
            return builder.select(self.truth(operands[0]), *map(self.real, operands[1:]))
        reals = [self.real(operand) for operand in operands]
        if self.calls(name):
            return self._lane_by_lane(lambda *numbers: self._call(CALLED + name, numbers), *reals)
        if name in _ARITHMETIC:
            return getattr(builder, _ARITHMETIC[name])(*reals)
        if name in _COMPARISONS:
            return builder.fcmp_ordered(_COMPARISONS[name], *reals)
        if name in _INTRINSICS:
            return self._call(f"llvm.{_INTRINSICS[name]}.v{self._width}f64", reals)
        return self._WRITTEN_OUT[name](self, *reals)

    def real(self, vector: ir.Value) -> ir.Value:
        """Return a vector as doubles."""
        return self._builder.uitofp(vector, self.reals) if vector.type == self._truths else vector

    def truth(self, vector: ir.Value) -> ir.Value:
        """Return where a vector is not zero."""
        return vector if vector.type == self._truths else self._not_equal(vector, self.number(0))

    def number(self, value: float) -> ir.Value:
        """Return a number in every lane."""
        return ir.Constant(self.reals, [float(value)] * self._width)

    def spread(self, vector: ir.Value) -> ir.Value:
        """Return the first double of a vector in every lane."""
        return self._builder.shuffle_vector(vector, vector, ir.Constant(self._of(INT32), None))

    def any(self, vector: ir.Value) -> ir.Value:
        """Return whether any lane is true."""
        bits = self._builder.bitcast(self.truth(vector), ir.IntType(self._width))
        return self._builder.icmp_unsigned("!=", bits, bits.type(0))

    def _of(self, kind: ir.Type) -> ir.Type:
        return ir.VectorType(kind, self._width)

    def _call(self, name: str, operands: Sequence[ir.Value]) -> ir.Value:
        module = self._builder.module
        if name not in module.globals:
            kinds = [operand.type for operand in operands]
            ir.Function(module, ir.FunctionType(kinds[0], kinds), name)
        return self._builder.call(module.globals[name], operands)

    def _lane_by_lane(self, function: Callable[..., ir.Value], *vectors: ir.Value) -> ir.Value:
        result = ir.Constant(self.reals, None)
        for lane in map(INT32, range(self._width)):
            operands = (self._builder.extract_element(vector, lane) for vector in vectors)
            result = self._builder.insert_element(result, function(*operands), lane)
        return result

    def _negative(self, a: ir.Value) -> ir.Value:
        return self._builder.fneg(a)

    def _equal(self, a: ir.Value, b: ir.Value) -> ir.Value:
        return self._builder.fcmp_ordered("==", a, b)

    def _not_equal(self, a: ir.Value, b: ir.Value) -> ir.Value:
        return self._builder.fcmp_unordered("!=", a, b)

    def _maximum(self, a: ir.Value, b: ir.Value) -> ir.Value:
        return self._keeping_nan(a, self._builder.select(self.apply("greater", a, b), a, b))

    def _minimum(self, a: ir.Value, b: ir.Value) -> ir.Value:
        return self._keeping_nan(a, self._builder.select(self.apply("less", a, b), a, b))

    def _keeping_nan(self, a: ir.Value, otherwise: ir.Value) -> ir.Value:
        return self._builder.select(self._not_equal(a, a), a, otherwise)

    def _isfinite(self, a: ir.Value) -> ir.Value:
        return self.apply("less", self.apply("absolute", a), self.number(np.inf))

    def _full_like(self, _: ir.Value, value: ir.Value) -> ir.Value:
        return value

    def _entry(self, table: ir.Value, index: ir.Value) -> ir.Value:
        builder = self._builder
        address = builder.fptosi(builder.extract_element(table, INT32(0)), INT64)
        start = builder.inttoptr(address, DOUBLE.as_pointer())
        places = builder.fptosi(index, self._of(INT32))
        return self._lane_by_lane(lambda place: builder.load(builder.gep(start, [place])), places)

    def _per_cbrt(self, a: ir.Value) -> ir.Value:
        """Return a positive number to the power -1/3, several times as quickly as ``pow``."""
        builder = self._builder
        number = self.number
        # A third of the exponent, negated, is within 4%.
        half = ir.Constant(self._of(INT64), [32] * self._width)
        high = builder.trunc(builder.lshr(builder.bitcast(a, half.type), half), self._of(INT32))
        third = builder.fmul(builder.sitofp(high, self.reals), number(1 / 3))
        high = builder.fptosi(builder.fsub(number(0x553EF0FF), third), self._of(INT32))
        root = builder.bitcast(builder.shl(builder.zext(high, half.type), half), self.reals)
        for _ in range(2):  # steps of order 4, which take that to round-off
            cube = builder.fmul(builder.fmul(a, root), builder.fmul(root, root))
            error = builder.fsub(number(1), cube)
            series = number(14 / 81)
            for coefficient in (2 / 9, 1 / 3):
                series = builder.fadd(number(coefficient), builder.fmul(error, series))
            root = builder.fadd(root, builder.fmul(builder.fmul(root, error), series))
        usual = builder.select(self._isfinite(a), root, number(0))
        other = builder.select(self._equal(a, number(0)), number(np.inf), number(np.nan))
        return builder.select(self.apply("greater", a, number(0)), usual, other)

    def _cbrt(self, a: ir.Value) -> ir.Value:
        builder = self._builder
        # A subnormal number has no exponent to start from, so it is first raised by 2⁵⁴.
        is_subnormal = self.apply("less", self.apply("absolute", a), self.number(2.0**-1022))
        a = builder.select(is_subnormal, builder.fmul(a, self.number(2.0**54)), a)
        root = self._per_cbrt(self.apply("absolute", a))
        is_usual = builder.and_(self._isfinite(a), self._isfinite(root))
        root = builder.select(is_usual, builder.fmul(builder.fmul(a, root), root), a)
        return builder.select(is_subnormal, builder.fmul(root, self.number(2.0**-18)), root)

    _WRITTEN_OUT: dict[str, Callable[..., ir.Value]] = {  # noqa: RUF012
        "negative": _negative,
        "equal": _equal,
        "not_equal": _not_equal,
        "maximum": _maximum,
        "minimum": _minimum,
        "isfinite": _isfinite,
        "full_like": _full_like,
        "entry": _entry,
        "per_cbrt": _per_cbrt,
        "cbrt": _cbrt,
    }
