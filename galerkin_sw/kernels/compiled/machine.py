"""Turning a formula into machine code in this process."""

import hashlib
from functools import cache, lru_cache
from typing import Any

import numba
from llvmlite import binding as llvm
from numba.core import codegen
from numba.core.compiler_lock import global_compiler_lock

from ..tracing import source
from ..tracing.listing import Listing
from .formulas import module_of
from .jit import build
from .lanes import CALLED


@lru_cache(maxsize=1024)
def address_of(listing: Listing) -> int:
    """Return where the machine code of a formula is. It stays there until the process ends."""
    text = repr((listing.steps, listing.results, listing.is_scalar))
    name = f"formula_{hashlib.sha256(text.encode()).hexdigest()}"
    with global_compiler_lock:
        if not _engine().get_function_address(name):
            _load(module_of(listing, name))
        return int(_engine().get_function_address(name))


def _load(module: Any) -> None:
    for function in module.functions:
        if function.name.startswith(CALLED):
            _provide(function.name.removeprefix(CALLED), len(function.args))
    _engine().add_module(llvm.parse_assembly(str(module)))
    _engine().finalize_object()


@cache
def _provide(name: str, count: int) -> Any:
    """Let formulas call one of NumPy's functions, as Numba has it. The cache keeps it alive."""
    arguments = ", ".join("ab"[:count])
    # Numba's own floor_divide floors the rounded quotient, and so makes 10 of 1 // 0.1.
    value = "a // b" if name == "floor_divide" else f"np.{name}({arguments})"
    function = source.define(f"def {name}({arguments}): return {value}", name)
    compiled = build(numba.cfunc, numba.float64(*[numba.float64] * count), function)
    llvm.add_symbol(CALLED + name, compiled.address)
    return compiled


@cache
def _engine() -> Any:
    """Return a compiler for this processor, or for the one that Numba is set to compile for."""
    config = numba.config
    name = llvm.get_host_cpu_name() if config.CPU_NAME is None else config.CPU_NAME
    features = config.CPU_FEATURES
    features = codegen.get_host_cpu_features() if features is None else features
    target = llvm.Target.from_triple(llvm.get_process_triple())
    machine = target.create_target_machine(name, features, jit=True)
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
