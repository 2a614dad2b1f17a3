"""The one vector operation that all cell integrals are made of.

LLVM vectorises nested loops of a few terms only by luck, and only when their lengths are known
at compile time. Stating the vectors outright is several times faster, and lets one compiled
loop serve every element and degree.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .._types import Array

#: Cells that are handled at once: as many as eight AVX registers hold.
BLOCK = 32

_VECTOR = ir.VectorType(ir.DoubleType(), BLOCK)


def aligned(shape: tuple[int, ...]) -> Array:
    """Return an empty array that starts on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape))
    memory = np.empty(size + 8)
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + size].reshape(shape)


def _dot(context: Any, out: Any, add: Any, terms: Any, a: Any, b: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def vector(argument: int, k: Any = None) -> Any:
            array, start, *step = cgutils.unpack_tuple(builder, args[argument])
            data = context.make_array(signature.args[argument][0])(context, builder, array).data
            if k is not None:
                start = builder.add(start, builder.mul(k, step[0]))
            return builder.bitcast(builder.gep(data, [start]), _VECTOR.as_pointer())

        total = cgutils.alloca_once_value(builder, ir.Constant(_VECTOR, None))
        with builder.if_then(args[1]):
            builder.store(builder.load(vector(0), align=8), total)
        with cgutils.for_range(builder, args[2]) as loop:
            factors = [builder.load(vector(side, loop.index), align=8) for side in (3, 4)]
            product = builder.fmul(*factors, flags=["contract"])
            builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        builder.store(builder.load(total), vector(0), align=8)

    return types.void(out, types.boolean, types.intp, a, b), generate


#: ``dot((out, i), add, terms, (a, j, step_a), (b, k, step_b))``, from compiled code only, sets
#: ``out[i + c]`` to the sum over n < terms of ``a[j + n·step_a + c] * b[k + n·step_b + c]`` for
#: every c < BLOCK, or adds that sum to it. The indices are into the flattened arrays.
dot = intrinsic(_dot)
