"""Compile a kernel once, keep its machine code on disk, and load it without importing numba.

The key covers the source of every kernel that the entry point reaches, so a change in a callee in another file is
noticed, which numba's own cache would miss. Files are written whole or not at all, so processes can share the folder.
"""

import ctypes
import hashlib
import logging
import os
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from sca.estimation.kernels import KERNELS
from sca.estimation.records import fields

ENTRY = "sca_entry"
_LOCK = threading.Lock()
_ENGINES: list[Any] = []
_log = logging.getLogger("sca")


class MachineCode:
    """An entry point whose arguments are records (given by class) and whole numbers, and which returns a float."""

    def __init__(self, purpose: str, entry: Callable[..., float], arguments: tuple[type, ...], dual: bool = False):
        self.purpose, self.entry, self.arguments, self.dual = purpose, entry, arguments, dual
        self._address = 0
        self._function: Any = None

    @property
    def address(self) -> int:
        if not self._address:
            with _LOCK:
                self._address = self._address or _link(self._object_code())
        return self._address

    def __call__(self, *arguments: int) -> float:
        if self._function is None:
            # ctypes releases the GIL for the length of the call.
            self._function = ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_int64] * len(self.arguments))(self.address)
        return self._function(*arguments)

    def key(self) -> str:
        digest = hashlib.sha256(repr((self.purpose, self.dual, llvmlite.__version__, _processor())).encode())
        here = Path(__file__).parent
        sources = {here / "records.py", here / "kernels.py", *(here / "compiler").glob("*.py")}
        for part in _reach(self.entry, set()):
            if callable(part):
                sources.add(Path(part.__code__.co_filename))
                digest.update(part.__code__.co_code + part.__qualname__.encode())
            else:
                digest.update(repr(part).encode())
        for source in sorted(sources):
            digest.update(source.read_bytes() if source.is_file() else os.urandom(16))
        digest.update(repr([_describe(argument) for argument in self.arguments]).encode())
        return digest.hexdigest()[:32]

    def _object_code(self) -> bytes:
        name = f"{self.key()}.code"
        for folder in _cache_folders():
            try:
                stored = (folder / name).read_bytes()
            except OSError:
                continue
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                return stored[32:]
        _log.info("Compiling %s for this computer. This happens once.", self.purpose)
        from sca.estimation.compiler import compile_entry

        code = compile_entry(self.entry, self.arguments, self.dual, ENTRY, _target_machine())
        _store(name, hashlib.sha256(code).digest() + code)
        return code


def _reach(function: Any, seen: set[Any]) -> Iterator[Any]:
    """The function, the kernels it calls and the constants they use, in a repeatable order."""
    seen.add(function)
    yield function
    named = [function.__globals__.get(name) for name in function.__code__.co_names]
    for used in named + [cell.cell_contents for cell in function.__closure__ or ()]:
        if isinstance(used, int | float):
            yield used
        elif callable(used) and used in KERNELS and used not in seen:
            yield from _reach(used, seen)


def _describe(kind: Any) -> Any:
    if kind is int or isinstance(kind, str):
        return str(kind)
    return [(field.name, _describe(field.kind), field.dimensions) for field in fields(kind)]


def _cache_folders() -> Iterator[Path]:
    if chosen := os.environ.get("SCA_CACHE"):
        yield Path(chosen)
    else:
        usual = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
        yield Path(usual) / "sca"
    if hasattr(os, "getuid"):
        # For accounts with no writable home. Code is loaded from here, so nobody else may be able to write to it.
        spare = Path(tempfile.gettempdir()) / f"sca-{os.getuid()}"
        if not os.path.lexists(spare) or (spare.lstat().st_uid == os.getuid() and not spare.lstat().st_mode & 0o022):
            yield spare


def _store(name: str, content: bytes) -> None:
    for folder in _cache_folders():
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
                file.write(content)
            os.replace(file.name, folder / name)
            return
        except OSError:
            continue
    _log.warning("The compiled code could not be kept, so each run will compile. Set SCA_CACHE to a writable folder.")


@cache
def _processor() -> tuple[str, str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _target_machine() -> Any:
    triple, processor, features = _processor()
    target = llvm.Target.from_triple(triple)
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(processor, features, 3, relocation, "jitdefault", jit=True)


def _link(code: bytes) -> int:
    runtime = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    for name in ("exp", "log", "memset", "memcpy", "memmove"):
        if not llvm.address_of_symbol(name):
            llvm.add_symbol(name, ctypes.cast(getattr(runtime, name), ctypes.c_void_p).value)
    machine = _target_machine()
    module = llvm.parse_assembly("")
    module.triple = machine.triple
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _ENGINES.append((engine, code))
    return int(engine.get_function_address(ENTRY))
