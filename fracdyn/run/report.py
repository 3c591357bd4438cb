"""The index of a report: its notebooks, figures, tables and package versions."""

import html
import platform
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from urllib.parse import quote

from fracdyn.model.table import Table
from fracdyn.run import files, pages
from fracdyn.run.notebooks import Job

_PACKAGES = ("fracdyn", "numpy", "scipy", "sympy", "llvmlite", "matplotlib", "papermill", "ipywidgets", "jupyterlab")


def _address(path: Path, folder: Path) -> str:
    return quote(path.relative_to(folder).as_posix())


def _link(path: Path, folder: Path, text: str) -> str:
    return f'<a href="{_address(path, folder)}">{html.escape(text)}</a>'


def _title(job: Job) -> str:
    return job.notebook.cells[0].source.partition("\n")[0].lstrip("# ") if job.notebook else job.name


def downloads(job: Job, folder: Path) -> str:
    """A job's figures as a gallery, and links to its tables."""
    figures, tables = [], []
    for path in job.made:
        name = path.stem.replace("_", " ")
        if path.suffix == ".png":
            formats = f"{_link(path, folder, 'PNG')} · {_link(path.with_suffix('.pdf'), folder, 'PDF')}"
            image = f'<img src="{_address(path, folder)}" alt="{name}">'
            figures.append(f"<figure>{image}<figcaption>{name}: {formats}</figcaption></figure>")
        elif path.suffix == ".csv":
            tables.append(f"{name} ({_link(path, folder, 'CSV')}, {_link(path.with_suffix('.tex'), folder, 'LaTeX')})")
    return f'<div class="gallery">{"".join(figures)}</div>' + (f"<p>Tables: {', '.join(tables)}.</p>" if tables else "")


def outcome(job: Job, folder: Path) -> str:
    """A link to the executed notebook, and the failure if there was one."""
    saved = f"<p>The executed notebook: {_link(job.saved, folder, job.saved.name)}.</p>" if job.saved else ""
    return saved + (f'<p class="failed">This run failed. {html.escape(job.error)}</p>' if job.error else "")


def versions() -> str:
    rows = [("Python", platform.python_version()), *((name, version(name)) for name in _PACKAGES)]
    return "<h2>Versions</h2>" + Table(["package", "version"], rows)._repr_html_()


def sections(jobs: Sequence[Job], folder: Path) -> str:
    """Write each job's notebook as a page, and return the index's section on each."""
    names, parts = [job.name for job in jobs if job.notebook], []
    for job in jobs:
        heading = html.escape(_title(job))
        if job.notebook:
            path = folder / f"{job.name}.html"
            files.write(path, pages.page(_title(job), pages.from_notebook(job.notebook, names)))
            heading = _link(path, folder, _title(job))
        parts += [f"<h2>{heading}</h2>", outcome(job, folder), downloads(job, folder)]
    return "\n".join(parts)
