"""Compiling with Numba: the settings, the disk cache, and how compiled functions call each other.

Kernels are compiled apart from formulas, as C functions, and are called by address. So each is
compiled once, whichever equation, element or scheme it then serves.
"""

import sys
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple, TypeAlias, TypeVar, get_type_hints

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, event
from numba.extending import intrinsic, register_jitable

from ..._immutable import cached_property
from ..schedule.workspace import address
from .cache import edition, guarded

# Fused multiply-adds only. The other fast-math flags would let NaN and infinity vanish.
OPTIONS = {"fastmath": {"contract"}, "error_model": "numpy"}

Function = TypeVar("Function", bound=Callable[..., Any])

#: Arguments of kernels besides int. Python passes contiguous arrays of doubles or of 64-bit
#: integers, or a list of the former, and the kernel sees bare pointers.
Reals: TypeAlias = Annotated[Any, "reals"]
Integers: TypeAlias = Annotated[Any, "integers"]
Rows: TypeAlias = Annotated[Any, "rows"]

_REALS, _INTEGERS = types.CPointer(types.float64), types.CPointer(types.int64)
# A kernel gets one array of 64-bit words, four times over, and reads each word as what it is.
_POINTERS = (types.CPointer(kind) for kind in (_REALS, _INTEGERS, types.CPointer(_REALS)))
_KERNEL = types.void(_INTEGERS, *_POINTERS)


class Call(NamedTuple):
    """The addresses of a kernel and of its arguments, and all that must stay alive for it."""

    kernel: int
    arguments: int
    arrays: list[Any]


class Kernel:
    """A loop that is compiled on first use. Its arguments may be grouped in named tuples."""

    def __init__(self, function: Callable[..., None], *variant: object) -> None:
        self._function = inline(function)
        self._variant = variant

    def __call__(self, *arguments: Any) -> Call:
        """Return the call with these arguments, for a program to make."""
        arrays = list(arguments)
        words = list[int]()
        _add_words(arguments, words, arrays)
        arrays.append(np.array(words, dtype=np.int64))
        return Call(self._compiled.address, address(arrays[-1]), arrays)

    @cached_property
    def _compiled(self) -> Any:
        names = {"loop": self._function}
        count = iter(range(1000))

        def unpack(kinds: Any) -> str:
            hints = get_type_hints(kinds, include_extras=True)
            return ", ".join(one(kind) for name, kind in hints.items() if name != "return")

        def one(kind: Any) -> str:
            if isinstance(kind, type) and issubclass(kind, tuple):
                names[kind.__name__] = kind  # type: ignore[assignment]
                return f"{kind.__name__}({unpack(kind)})"
            return f"{'words' if kind is int else kind.__metadata__[0]}[{next(count)}]"

        name = self._function.__name__
        text = f"def {name}(words, reals, integers, rows): loop({unpack(self._function)})"
        return build(numba.cfunc, _KERNEL, define(text, name, **names), *self._variant)


def _add_words(arguments: Any, words: list[int], arrays: list[Any]) -> None:
    for argument in arguments:
        if isinstance(argument, np.ndarray):
            words.append(address(argument))
        elif isinstance(argument, tuple):
            _add_words(argument, words, arrays)
        elif isinstance(argument, list):
            arrays.append(np.array([*map(address, argument), 0], dtype=np.int64))
            words.append(address(arrays[-1]))
        else:
            words.append(argument)


def define(text: str, name: str, **names: Any) -> Callable[..., Any]:
    """Return the function of that name in a text."""
    # Numba caches only functions that have a file and a module.
    names |= {"__name__": __name__, "np": np}
    exec(compile(text, __file__, "exec"), names)
    function: Callable[..., Any] = names[name]
    return function


def inline(function: Function) -> Function:
    """Let compiled code call a function, whose body then takes the place of the call."""
    register_jitable(forceinline=True, _nrt=False, **OPTIONS)(function)  # no reference counting
    return function


def build(decorator: Any, signature: Any, function: Any, *variant: object, **options: Any) -> Any:
    """Compile a function now, and keep it on disk if that can be done.

    Each `variant` gets files of its own. In a shared file, two processes that compile different
    variants at once could each be handed the other's code later.
    """
    function.__qualname__ = "_".join(map(str, [function.__name__, *variant, edition()]))
    with event.install_listener("numba:run_pass", _NOTICE):
        try:
            with guarded(function):
                return decorator(signature, cache=True, **OPTIONS | options)(function)
        except Exception:  # a full or a locked disk fails in many ways; other errors recur
            return decorator(signature, **OPTIONS | options)(function)


class _Notice(event.Listener):
    """Tells a terminal, once, why nothing seems to happen."""

    given = False

    def on_start(self, _: Any) -> None:
        if not self.given and getattr(sys.stderr, "isatty", bool)():
            print("galerkin_sw is compiling its loops; later runs reuse them.", file=sys.stderr)
        self.given = True

    def on_end(self, _: Any) -> None:
        pass


_NOTICE = _Notice()


def _call(context: Any, function: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        values = cgutils.unpack_tuple(builder, args[1])
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), values)

    return types.void(function, arguments), generate


#: ``call(address, arguments)`` calls a C function with a tuple, from compiled code only.
call = intrinsic(_call)


def _number_at(context: Any, place: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(builder.inttoptr(args[0], ir.DoubleType().as_pointer()))

    return types.float64(place), generate


#: ``number_at(address)`` reads a double, from compiled code only.
number_at = intrinsic(_number_at)
