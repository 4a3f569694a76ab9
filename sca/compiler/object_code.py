"""Turn kernels into a self-contained object file, with numba. Imported only when the cache has no copy."""

from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import types
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

from sca.compiler.dual_numbers import dual_type
from sca.compiler.kernels import KERNELS
from sca.compiler.memory import RecordType

# Division by zero gives inf or NaN, which the optimiser steps back from. Nothing is allocated, so nothing is counted.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_registered: set[Callable[..., Any]] = set()


def compile_entry(
    entry: Callable[..., float], arguments: tuple[type, ...], dual: bool, name: str, machine: Any
) -> bytes:
    scalar = dual_type if dual else types.float64
    signature = types.float64(*(types.int64 if kind is int else RecordType(kind, scalar) for kind in arguments))
    with global_compiler_lock:
        for function in KERNELS - _registered:
            register_jitable(no_cfunc_wrapper=True, **_OPTIONS)(function)
            _registered.add(function)
        compiled = numba.cfunc(signature, **_OPTIONS)(entry)
        module = llvm.parse_assembly(compiled.inspect_llvm())
    # With one visible function, the optimiser can prove that no kernel raises, and drops all use of Python.
    for symbol in (*module.functions, *module.global_variables):
        if symbol.name == compiled.native_name:
            symbol.name = name
        elif not symbol.is_declaration:
            symbol.linkage = "internal"
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=3))
    passes.getModulePassManager().run(module, passes)
    outside = [f.name for f in module.functions if f.is_declaration and not f.name.startswith("llvm.")]
    if set(outside) - {"exp", "log"}:
        raise RuntimeError(f"kernels may not raise or use numba's runtime, but these call {outside}")
    return bytes(machine.emit_object(module))
