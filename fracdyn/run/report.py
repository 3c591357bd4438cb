"""The index of a report: its notebooks, figures, tables and package versions."""

import html
import platform
import re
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
    outputs = [output for cell in (job.notebook.cells if job.notebook else ()) for output in cell.get("outputs", ())]
    captions = {o.data["text/plain"].lower(): pages.description(o) for o in outputs if "image/png" in o.get("data", {})}
    for path in job.made:
        name = path.stem.replace("_", " ")
        if path.suffix == ".png":
            formats = f"{_link(path, folder, 'PNG')} · {_link(path.with_suffix('.pdf'), folder, 'PDF')}"
            caption = html.escape(captions.get(f"<{name}>", name))
            number = f"<b>{name.capitalize()}.</b> " if re.fullmatch(r"figure \d+", name) else ""
            image = f'<img src="{_address(path, folder)}" alt="{caption}">'
            figures.append(f"<figure>{image}<figcaption>{number}{caption} {formats}</figcaption></figure>")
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


def what_was_found(jobs: Sequence[Job]) -> str:
    """Each notebook's title, with the sentences from its opening on what was found."""
    entries = []
    for job in jobs:
        cells = job.notebook.cells if job.notebook else ()
        found = "".join(cell.source for cell in cells if "found" in cell.metadata.get("tags", ()))
        text = pages.from_markdown(found.removeprefix("**What we found.** "))
        text = '<p class="failed">This run failed.</p>' if job.error else text
        title = f'<a href="{quote(job.name)}.html">{html.escape(_title(job))}</a>' if job.notebook else job.name
        entries.append(f"<dt>{title}</dt><dd>{text}</dd>")
    return f"<dl>{''.join(entries)}</dl>"


def sections(jobs: Sequence[Job], folder: Path) -> str:
    """Write each job's notebook as a page, and return the index's section on each."""
    names = [job.name for job in jobs if job.notebook]
    links = [None, *((f"{quote(job.name)}.html", _title(job)) for job in jobs if job.notebook), None]
    parts = []
    for job in jobs:
        if job.notebook:
            body, index = pages.with_contents(pages.from_notebook(job.notebook, names)), names.index(job.name)
            files.write(folder / f"{job.name}.html", pages.page(_title(job), body, True, links[index : index + 3 : 2]))
        parts += [f"<h3>{html.escape(_title(job))}</h3>", outcome(job, folder), downloads(job, folder)]
    return "<h2>Figures, tables and notebooks</h2>" + "\n".join(parts)
