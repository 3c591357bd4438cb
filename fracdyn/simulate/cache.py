"""Compiling generated source with Numba, and keeping the result in the user's cache folder.

Each kernel has a folder of its own. It is built under a private name, sealed with a checksum and
then renamed into place, so no process loads a half-written or damaged one. Where nothing can be
written, the kernel is compiled in memory.
"""

import gc
import hashlib
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType

import platformdirs

Kernel = Callable[..., int]

_SEAL = "checksum"
_lock = threading.Lock()
_loaded: dict[str, Kernel] = {}


def cache_folder() -> Path:
    """Where compiled kernels are kept: FRACDYN_CACHE, or else the user's cache folder."""
    return Path(os.environ.get("FRACDYN_CACHE") or platformdirs.user_cache_dir("fracdyn")).absolute()


def compiled(source: str) -> Kernel:
    """The function `kernel` of `source`, compiled for the types in its `SIGNATURE`."""
    with _lock:
        if source not in _loaded:
            with _collector_paused():
                _loaded[source] = _load(source)
        return _loaded[source]


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Numba's start-up makes many objects and no garbage. Searching them for some takes a fifth of its time."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


def _load(source: str) -> Kernel:
    import llvmlite.binding as llvm
    import numba

    machine = (sys.version, numba.__version__, llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten())
    name = "kernel_" + hashlib.sha256(f"{source}{machine}".encode()).hexdigest()[:24]
    folder = cache_folder() / name
    try:
        return _compile(source, name, folder) if _is_intact(folder) else _build(source, name, folder)
    except (OSError, RuntimeError):
        # Numba raises RuntimeError when it finds no folder that it can write to.
        return _compile(source, name, None)


def _checksum(folder: Path) -> bytes:
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*")):
        if path.suffix in (".py", ".nbi", ".nbc"):
            digest.update(path.read_bytes())
    return digest.hexdigest().encode()


def _is_intact(folder: Path) -> bool:
    try:
        return (folder / _SEAL).read_bytes() == _checksum(folder)
    except OSError:
        return False


def _build(source: str, name: str, folder: Path) -> Kernel:
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent, ignore_cleanup_errors=True) as scratch:
        private = Path(scratch, name)
        private.mkdir()
        (private / "kernel.py").write_text(source, encoding="utf-8")
        kernel = _compile(source, name, private)
        (private / _SEAL).write_bytes(_checksum(private))
        # If another process wins the race, its folder serves as well as ours.
        with suppress(OSError):
            if not _is_intact(folder):
                shutil.rmtree(folder, ignore_errors=True)
                private.rename(folder)
    return kernel


def _compile(source: str, name: str, folder: Path | None) -> Kernel:
    import numba

    # Numba finds a cached function's globals through sys.modules, and its cache through the file name.
    module = sys.modules[name] = ModuleType(name)
    exec(compile(source, str(folder / "kernel.py") if folder else f"<{name}>", "exec"), module.__dict__)
    # Without fastmath every processor rounds alike, in vector lanes and out of them.
    jit = numba.njit(module.SIGNATURE, cache=folder is not None, nogil=True, error_model="numpy")
    kernel: Kernel = jit(module.kernel)
    return kernel
