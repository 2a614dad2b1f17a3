"""Turning a formula into machine code in this process."""

import hashlib
from functools import cache, lru_cache
from typing import Any

import numba
from llvmlite import binding as llvm
from numba.core import codegen
from numba.core.compiler_lock import global_compiler_lock

from ..tracing.listing import Listing
from ..tracing.tape import LEAVES
from .cache import kept
from .formulas import module_of
from .jit import build, define
from .lanes import CALLED, Lanes


@lru_cache(maxsize=1024)
def address_of(listing: Listing) -> int:
    """Return where the machine code of a formula is. It stays there until the process ends."""
    target = _processor(), llvm.llvm_version_info
    text = repr((listing.steps, listing.results, listing.is_scalar, target))
    name = f"formula_{hashlib.sha256(text.encode()).hexdigest()[:32]}"
    with global_compiler_lock:
        if not _engine().get_function_address(name):
            _load(listing, name)
        return int(_engine().get_function_address(name))


def _load(listing: Listing, name: str) -> None:
    def compile_it() -> bytes:
        return _machine().emit_object(llvm.parse_assembly(str(module_of(listing, name))))

    for function, *operands in listing.steps.values():
        if function not in LEAVES and Lanes.calls(function):
            _provide(function, len(operands))
    _engine().add_object_file(llvm.ObjectFileRef.from_data(kept(name, compile_it)))
    _engine().finalize_object()


@cache
def _provide(name: str, count: int) -> Any:
    """Let formulas call one of NumPy's functions, as Numba has it. The cache keeps it alive."""
    arguments = ", ".join("ab"[:count])
    # Numba's own floor_divide floors the rounded quotient, and so makes 10 of 1 // 0.1.
    value = "a // b" if name == "floor_divide" else f"np.{name}({arguments})"
    function = define(f"def {name}({arguments}): return {value}", name)
    compiled = build(numba.cfunc, numba.float64(*[numba.float64] * count), function)
    llvm.add_symbol(CALLED + name, compiled.address)
    return compiled


@cache
def _processor() -> tuple[str, str, str]:
    """Return its kind, name and features, unless Numba is set to compile for another."""
    config = numba.config
    name = llvm.get_host_cpu_name() if config.CPU_NAME is None else config.CPU_NAME
    features = config.CPU_FEATURES
    features = codegen.get_host_cpu_features() if features is None else features
    return llvm.get_process_triple(), name, features


def _machine() -> llvm.TargetMachine:
    triple, name, features = _processor()
    return llvm.Target.from_triple(triple).create_target_machine(name, features, jit=True)


@cache
def _engine() -> llvm.ExecutionEngine:
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
