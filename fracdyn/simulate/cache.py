"""Compiling generated source with Numba, and keeping the machine code in the user's cache folder.

Starting Numba takes about a second, so a kernel is stored as a plain C function, which LLVM alone can
load. Each is one file with a checksum, written in one step: no process loads a half-written or damaged
one. Where nothing can be written, kernels are compiled for each process.
"""

import ctypes
import hashlib
import math
import os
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

from fracdyn.model.checks import Floats

Kernel = Callable[..., int]

_CHECKSUM_BYTES = 32
_lock = threading.Lock()
_loaded: dict[str, Kernel] = {}


def cache_folder() -> Path:
    """Where compiled kernels are kept: FRACDYN_CACHE, or else the user's cache folder."""
    return Path(os.environ.get("FRACDYN_CACHE") or platformdirs.user_cache_dir("fracdyn"))


def compiled(source: str, arrays: int, integers: int) -> Kernel:
    """The function `kernel` of `source`. It takes float64 arrays (as pointers), then whole numbers."""
    with _lock:
        if source not in _loaded:
            _loaded[source] = _load(source, arrays, integers)
        return _loaded[source]


@cache
def _processor() -> tuple[str, str, str]:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _machine() -> Any:
    import llvmlite.binding as llvm

    triple, name, features = _processor()
    return llvm.Target.from_triple(triple).create_target_machine(cpu=name, features=features, opt=3, jit=True)


def _compile(source: str, arrays: int, integers: int) -> tuple[bytes, bool]:
    """Machine code, and whether it can run in a process without Numba."""
    import llvmlite.binding as llvm
    import numba

    namespace: dict[str, Any] = {}
    exec(source, namespace)
    signature = numba.int64(*[numba.types.CPointer(numba.float64)] * arrays, *[numba.int64] * integers)
    # Without fastmath every processor rounds alike, in vector lanes and out of them. Inlined, a kernel
    # that cannot raise loses the wrapper's calls into Numba.
    function = numba.cfunc(signature, error_model="numpy", forceinline=True)(namespace["kernel"])
    module = llvm.parse_assembly(function.inspect_llvm())
    module.get_function(function.native_name).name = "kernel"
    outside = {f.name for f in module.functions if f.is_declaration and not f.name.startswith("llvm.")}
    return bytes(_machine().emit_object(module)), all(hasattr(math, name) or name == "sincos" for name in outside)


def _read(path: Path) -> bytes | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    return code if checksum == hashlib.sha256(code).digest() else None


def _write(path: Path, code: bytes) -> None:
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            Path(scratch, path.name).write_bytes(hashlib.sha256(code).digest() + code)
            os.replace(Path(scratch, path.name), path)


def _address(array: Floats) -> int:
    if array.dtype != np.float64 or not array.flags.c_contiguous:
        raise TypeError("kernels take contiguous float64 arrays")
    return array.ctypes.data


def _load(source: str, arrays: int, integers: int) -> Kernel:
    import llvmlite.binding as llvm

    key = hashlib.sha256(f"{source}{llvmlite.__version__}{_processor()}".encode()).hexdigest()
    path = cache_folder() / f"{key[:32]}.kernel"
    code = _read(path)
    if code is None:
        code, stands_alone = _compile(source, arrays, integers)
        if stands_alone:
            _write(path, code)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    prototype = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_void_p] * arrays, *[ctypes.c_int64] * integers)
    function: Any = prototype(engine.get_function_address("kernel"))
    # The engine owns the code. ctypes lets other threads run during a call.
    function.engine = engine
    return lambda *arguments: int(function(*map(_address, arguments[:arrays]), *arguments[arrays:]))
