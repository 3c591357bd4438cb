"""Compiling a traced program with LLVM, and keeping the machine code in the user's cache folder.

Each is one file with a checksum, written in one step: no process loads a half-written or damaged one. Its name
is a hash of all that shapes the code. Where nothing can be written, each process compiles its own.
"""

import ctypes
import hashlib
import math
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numpy as np
import platformdirs

from fracdyn.compiler.program import Program

_CHECKSUM_BYTES = 32
# LLVM is not safe across threads. A fork waits for the lock, so that no child inherits a compile half done.
lock = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release)
_stand_ins: dict[str, Any] = {}


def cache_folder() -> Path:
    """Where compiled kernels are kept: FRACDYN_CACHE, or else the user's cache folder."""
    return Path(os.environ.get("FRACDYN_CACHE") or platformdirs.user_cache_dir("fracdyn")).expanduser().absolute()


def _require_known(name: str) -> None:
    """LLVM ends the process at a name that it does not know, so another process tries it."""
    trial = (
        "import sys, llvmlite.binding as llvm; llvm.initialize_native_target(); "
        "llvm.Target.from_default_triple().create_target_machine(cpu=sys.argv[1])"
    )
    tried = subprocess.run([sys.executable, "-c", trial, name], capture_output=True, check=False)
    if b"not a recognized" in tried.stderr:
        raise ValueError(f"FRACDYN_CPU = {name!r:.60} is no processor that LLVM knows: unset it, or try generic")


@cache
def processor() -> tuple[str, str, str]:
    """The system, the processor's name and its features. FRACDYN_CPU names another processor, such as x86-64."""
    import llvmlite.binding as llvm

    with lock:
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        if name := os.environ.get("FRACDYN_CPU"):
            _require_known(name)
            return llvm.get_process_triple(), name, ""
        try:
            features = llvm.get_host_cpu_features().flatten()
        except RuntimeError:
            features = ""
        return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _machine() -> Any:
    import llvmlite.binding as llvm

    triple, name, features = processor()
    return llvm.Target.from_triple(triple).create_target_machine(cpu=name, features=features, opt=2, jit=True)


def _compile(source: str) -> bytes:
    import llvmlite.binding as llvm

    machine, module = _machine(), llvm.parse_assembly(source)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    options = llvm.create_pipeline_tuning_options(speed_level=1)
    options.loop_unrolling = False
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))


def _read(path: Path) -> bytes | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    return code if checksum == hashlib.sha256(path.name.encode() + code).digest() else None


def _write(path: Path, code: bytes) -> None:
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            Path(scratch, path.name).write_bytes(hashlib.sha256(path.name.encode() + code).digest() + code)
            os.replace(Path(scratch, path.name), path)


def _exact_fma(a: float, b: float, c: float) -> float:
    from fractions import Fraction

    return float(Fraction(a) * Fraction(b) + Fraction(c)) if math.isfinite(a * b + c) else a * b + c


def _provide(name: str) -> None:
    """Give LLVM Python's own version of a C function that it cannot find, as calling that would crash."""
    import llvmlite.binding as llvm

    if not llvm.address_of_symbol(name):
        function = (
            _exact_fma
            if name == "fma"
            else np.errstate(all="ignore")(getattr(np, name.replace("a", "arc", name[0] == "a")))
        )
        _stand_ins[name] = ctypes.CFUNCTYPE(*[ctypes.c_double] * (4 if name == "fma" else 2))(lambda *x: function(*x))
        llvm.add_symbol(name, ctypes.cast(_stand_ins[name], ctypes.c_void_p).value)


def load(program: Program) -> Callable[[int], None]:
    """The program as a function of the address of its table of arguments. Other threads run during a call."""
    import llvmlite.binding as llvm

    source = str(program)
    key = hashlib.sha256(f"{source}{llvmlite.__version__}{processor()}".encode()).hexdigest()
    path = cache_folder() / f"{key[:32]}.kernel"
    with lock:
        if (code := _read(path)) is None:
            _write(path, code := _compile(source))
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
        # A processor without the instruction calls the C library for fma.
        for name in ("fma", *(name for name in program.declarations if not name.startswith("llvm."))):
            _provide(name)
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        function: Any = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(engine.get_function_address("kernel"))
    # The engine owns the code.
    function.engine = engine
    return function
