"""Running notebooks side by side through papermill."""

import logging
import os
import subprocess
import threading
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fracdyn.papers.shipped import NOTEBOOKS
from fracdyn.run import files
from fracdyn.run.environment import own_kernel
from fracdyn.simulate.parallel import threads


@dataclass
class Job:
    """One run of a shipped notebook. With `assets`, its figures and tables go to figures/ and tables/ there.

    Afterwards `notebook` is what was executed, `saved` where it is, `made` its figures and tables, and
    `error` why it failed, if it did.
    """

    source: str
    name: str
    parameters: Mapping[str, Any] = field(default_factory=dict)
    assets: str | None = None
    notebook: Any = None
    saved: Path | None = None
    made: list[Path] = field(default_factory=list)
    error: str = ""


class _Runner:
    def __init__(self, folder: Path, scratch: Path, bar: Any) -> None:
        self.folder, self.scratch, self.bar = folder, scratch, bar
        self.managers: list[Any] = []
        self.stopping = threading.Event()

    def cell_done(self, **_: Any) -> None:
        if self.stopping.is_set():
            raise InterruptedError
        self.bar.update()

    def kill_kernels(self) -> None:
        for manager in self.managers:
            if process := getattr(manager.provisioner, "process", None):
                with suppress(OSError):
                    process.kill()
                    process.wait()

    def run(self, job: Job) -> None:
        import nbformat
        import papermill
        from jupyter_client.manager import AsyncKernelManager

        runner, scratch = self, self.scratch / job.name

        class Manager(AsyncKernelManager):
            """Known to the runner, so that Ctrl-C can end its kernel."""

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                runner.managers.append(self)
                quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
                # The reader's folder may hold a module that shadows a library.
                await super().start_kernel(**{**options, **quiet, "cwd": str(runner.scratch)})

        # A relative path keeps this machine's folders out of the stored notebook.
        output = {} if job.assets is None else {"output": job.name}
        try:
            papermill.execute_notebook(
                nbformat.read(NOTEBOOKS / f"{job.source}.ipynb", 4),
                None,
                {**job.parameters, **output},
                kernel_name="python3",
                progress_bar=False,
                kernel_manager_class=Manager,
                on_cell_executed=self.cell_done,
                on_notebook_start=lambda notebook: setattr(job, "notebook", notebook),
                start_timeout=180,
            )
        except Exception as error:  # One failed run must not lose the others.
            cause = f"{getattr(error, 'ename', type(error).__name__)}: {getattr(error, 'evalue', error)}"
            job.error = " ".join(cause.split())
        if self.stopping.is_set():
            return
        if job.notebook is not None:
            job.saved = files.write_notebook(_as_kept(job), self.folder / f"{job.name}.ipynb")
            if job.saved.stem != job.name:
                self.bar.write(f"Kept your own {job.name}.ipynb; the new run is {job.saved.name}.")
        for path in sorted(scratch.glob("*/*")):
            target = self.folder / path.parent.name / (job.assets or "") / path.name
            target.parent.mkdir(parents=True, exist_ok=True)
            os.replace(path, target)
            job.made.append(target)


def _as_kept(job: Job) -> Any:
    """The executed notebook without the scratch folder among its parameters, so that it can be rerun."""
    notebook = files.tidied(job.notebook)
    for cell in list(notebook.cells):
        if "injected-parameters" in cell.metadata.get("tags", ()):
            lines = [line for line in cell.source.splitlines() if not line.startswith("output = ")]
            cell.source = "\n".join(lines)
            if not job.parameters:
                notebook.cells.remove(cell)
    for count, cell in enumerate((cell for cell in notebook.cells if cell.get("execution_count")), start=1):
        for numbered in (cell, *(output for output in cell.outputs if "execution_count" in output)):
            numbered.execution_count = count
    return notebook


def run_all(jobs: Sequence[Job], folder: Path) -> None:
    """Run the jobs, a kernel for each core, and leave their results in `folder`."""
    with files.staging(folder) as scratch, own_kernel():
        import nbformat
        from tqdm import tqdm

        logging.getLogger("papermill").setLevel(logging.CRITICAL)
        sources = (nbformat.read(NOTEBOOKS / f"{job.source}.ipynb", 4) for job in jobs)
        cells = sum(1 + sum(cell.cell_type == "code" for cell in source.cells) for source in sources)
        shape = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"
        with tqdm(total=cells, desc=f"Running {len(jobs)} notebook(s)", bar_format=shape, mininterval=0.5) as bar:
            runner, pool = _Runner(folder, scratch, bar), ThreadPoolExecutor(threads())
            futures: list[Future[None]] = []
            try:
                futures += (pool.submit(runner.run, job) for job in jobs)
                while wait(futures, timeout=0.5).not_done:
                    pass
            except BaseException:
                runner.stopping.set()
                pool.shutdown(wait=False, cancel_futures=True)
                # A kernel may be starting at this moment, so one round of killing is not enough.
                while any(future.running() for future in futures):
                    with suppress(KeyboardInterrupt):
                        runner.kill_kernels()
                        wait([future for future in futures if future.running()], timeout=0.1)
                raise
            finally:
                pool.shutdown()
                runner.kill_kernels()
            bar.update(bar.total - bar.n)
        for future in futures:
            future.result()
