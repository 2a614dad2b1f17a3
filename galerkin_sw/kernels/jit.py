"""Compiling with Numba: the settings, the disk cache, and formulas turned into loops."""

import hashlib
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, register_jitable

from .._types import Array
from .tracing import Formula, translate

# Fused multiply-adds only. The other fast-math flags would let NaN and infinity vanish.
OPTIONS = {"fastmath": {"contract"}, "error_model": "numpy"}

Function = TypeVar("Function", bound=Callable[..., Any])

_POINTER = types.CPointer(types.float64)
_POINTWISE = types.void(_POINTER, _POINTER, _POINTER, _POINTER, types.intp)


def jit(function: Callable[..., Any], *variant: object, signature: Any = None) -> Any:
    """Compile a function, and keep it on disk if there is anywhere to write.

    Each `variant` of a closure gets files of its own. In a shared file, two processes that
    compile different variants at once could each be handed the other's code later.
    """
    function.__qualname__ = "_".join(map(str, [function.__name__, *variant, _edition()]))

    def build(cache: bool) -> Any:
        if signature is None:
            return numba.njit(cache=cache, nogil=True, **OPTIONS)(function)
        return numba.cfunc(signature, cache=cache, **OPTIONS)(function)

    try:
        return build(cache=True)
    except (RuntimeError, OSError):
        return build(cache=False)


@cache
def _edition() -> str:
    """Return a digest of the kernels. Numba would miss a change to a helper in another file."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:8]


def inline(function: Function) -> Function:
    """Let compiled code call a function, whose body then takes the place of the call."""
    register_jitable(forceinline=True, _nrt=False, **OPTIONS)(function)  # no reference counting
    return function


def compile_pointwise(outputs: Sequence[Formula | float]) -> tuple[int, list[str], Array]:
    """Compile formulas into one loop over points.

    Returns
    -------
    address : int
        Of the machine code, for `call_pointwise`. Passing an address, not a function, lets one
        compiled sweep serve every equation.
    inputs : list of str
        The variables that the loop reads, one row each. The variable "dx" comes separately.
    constants : ndarray
        The formulas' numbers. They are arguments, so a new gravity compiles nothing.
    """
    inputs: list[str] = []
    constants: list[float] = []
    body: list[str] = []

    def assign(expression: str) -> str:
        body.append(f"v{len(body)} = {expression}")
        return f"v{len(body) - 1}"

    def variable(name: str) -> str:
        if name == "dx":
            return assign("dx[i]")
        inputs.append(name)
        return assign(f"inputs[{len(inputs) - 1} * n + i]")

    def constant(value: float) -> str:
        constants.append(value)
        return f"c{len(constants) - 1}"

    def apply(name: str, *operands: str) -> str:
        return assign(_SPELLINGS[name].format(*operands))

    results = translate(outputs, variable, constant, apply)
    body += [f"outputs[{k} * n + i] = {result}" for k, result in enumerate(results)]
    lines = [f"c{k} = constants[{k}]" for k in range(len(constants))]
    lines += ["for i in range(n):", *(f"    {line}" for line in body)]
    source = "\n    ".join(["def pointwise(inputs, outputs, dx, constants, n):", *lines])
    return _compile_source(source).address, inputs, np.array(constants, dtype=float)


_SPELLINGS = {
    "add": "{} + {}",
    "subtract": "{} - {}",
    "multiply": "{} * {}",
    "divide": "{} / {}",
    "negative": "-{}",
    "square": "{0} * {0}",
    "absolute": "abs({})",
    "sqrt": "np.sqrt({})",
    "greater": "{} > {}",
    "less": "{} < {}",
    "bitwise_and": "{} & {}",
    "where": "{1} if {0} else {2}",
    "cbrt": "cube_root({})",
}


@cache
def _compile_source(source: str) -> Any:
    namespace = {"__name__": __name__, "np": np, "cube_root": cube_root}
    # Numba caches only functions that have a file. The digest keeps formulas apart.
    exec(compile(source, __file__, "exec"), namespace)
    digest = hashlib.sha256(source.encode()).hexdigest()[:16]
    return jit(namespace["pointwise"], digest, signature=_POINTWISE)  # type: ignore[arg-type]


@inline
def cube_root(value: float) -> float:
    """Return the cube root to round-off, in arithmetic that vectorises as libm's does not."""
    size = abs(value)
    # A third of the exponent, negated, starts Newton's iteration for size^(-1/3) within 4%.
    exponent = np.int32(np.float64(size).view(np.int64) >> 32)
    third = np.int64(np.int32(0x553EF0FF - np.float64(exponent) * (1 / 3)))
    root = float(np.int64(third << 32).view(np.float64))
    for _ in range(4):
        root += root * (1 / 3) * (1 - size * root * (root * root))
    return value * root * root


def _call_pointwise(context: Any, address: Any, a: Any, b: Any, c: Any, d: Any, n: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        arrays = zip(signature.args[1:-1], args[1:-1], strict=True)
        values = [context.make_array(kind)(context, builder, array).data for kind, array in arrays]
        values.append(args[-1])
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), values)

    return types.void(address, a, b, c, d, types.intp), generate


#: ``call_pointwise(address, inputs, outputs, dx, constants, n)``, from compiled code only.
call_pointwise = intrinsic(_call_pointwise)
