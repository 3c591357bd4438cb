"""A Jupyter kernel for papermill that can serve several notebooks, be killed at once, and say why it died."""

import signal
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
from jupyter_client.manager import AsyncKernelManager
from jupyter_client.utils import run_sync


class JupyterKernel(AsyncKernelManager):
    """It starts when papermill first needs it, in the folder of its `log`, which takes its stderr."""

    def __init__(self, log: Path) -> None:
        super().__init__(kernel_name="python3")
        self.log_path, self.clients = log, list[Any]()
        self.process: Any = None

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        # The reader's folder may hold a module that shadows a library.
        with self.log_path.open("ab") as errors:
            own = {"stdout": subprocess.DEVNULL, "stderr": errors, "cwd": str(self.log_path.parent)}
            await super().start_kernel(**{**options, **own})
        self.process = getattr(self.provisioner, "process", None)

    def client(self, **options: Any) -> Any:
        self.clients.append(super().client(**options))
        return self.clients[-1]

    def disconnect(self) -> None:
        """papermill leaves its client open when the kernel is not its own."""
        while self.clients:
            self.clients.pop().stop_channels()

    def _kill_children(self) -> None:
        with suppress(psutil.Error):
            is_alive = self.process and self.process.poll() is None
            for child in psutil.Process(self.process.pid).children(recursive=True) if is_alive else ():
                child.kill()

    def kill(self) -> None:
        """End the process and those that it started, from any thread."""
        self._kill_children()
        if self.process:
            with suppress(OSError):
                self.process.kill()
                self.process.wait()

    def close(self) -> None:
        self._kill_children()
        if self.has_kernel:
            run_sync(self.shutdown_kernel)(now=True)

    def last_words(self) -> str:
        """How it ended and what it last wrote, less the warnings with which it starts."""
        code = self.process.poll() if self.process else None
        ending = f"with the status {code}" if code else ""
        if code and code < 0:
            ending = f"by {signal.Signals(-code).name}" + ", as when memory runs out" * (code == -9)
        text = self.log_path.read_text(errors="replace") if self.log_path.exists() else ""
        last = " ".join(line for line in text.splitlines() if "App] WARNING" not in line)[-600:].strip()
        return f"The kernel ended {ending}. " * bool(ending) + (f"It wrote: {last}" if last else "It wrote nothing")
