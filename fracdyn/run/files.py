"""Writing results whole or not at all, and never over a notebook that a reader has edited."""

import hashlib
import itertools
import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

_WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
_VOLATILE_CELL_METADATA = ("papermill", "execution")


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """A scratch folder inside `folder`, from which files move into place in one step."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(prefix=".staging-", dir=folder, ignore_cleanup_errors=True)
    except OSError as error:
        raise ValueError(f"cannot write to {folder}: {error.strerror}. Choose another folder") from None
    with scratch:
        yield Path(scratch.name).absolute()


def write(path: Path, content: str | bytes) -> None:
    """Write a file in one step."""
    with staging(path.parent) as scratch:
        (scratch / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        os.replace(scratch / "file", path)


def _fingerprint(notebook: Any) -> str:
    cells = [(cell["cell_type"], "".join(cell["source"])) for cell in notebook["cells"]]
    return hashlib.sha256(json.dumps(cells).encode()).hexdigest()


def _is_ours(path: Path) -> bool:
    """Whether we wrote this notebook and its cells are unchanged since."""
    try:
        notebook = json.loads(path.read_bytes())
        return bool(notebook["metadata"]["fracdyn"]["fingerprint"] == _fingerprint(notebook))
    except (OSError, ValueError, KeyError, TypeError):
        return False


def tidied(notebook: Any) -> Any:
    """The notebook without times, paths or live widgets. An explorer keeps its picture."""
    notebook.metadata = {key: notebook.metadata[key] for key in ("kernelspec",) if key in notebook.metadata}
    notebook.metadata["language_info"] = {"name": "python"}
    for cell in notebook.cells:
        for key in _VOLATILE_CELL_METADATA:
            cell.metadata.pop(key, None)
        if not cell.metadata.get("tags"):
            cell.metadata.pop("tags", None)
        for output in cell.get("outputs", []):
            output.get("data", {}).pop(_WIDGET_VIEW, None)
        if cell.get("outputs"):
            cell.outputs = [output for output in cell.outputs if output.get("data") != {}]
    return notebook


def write_notebook(notebook: Any, path: Path) -> Path:
    """Write a notebook to `path`, or beside it if a reader's own is there. Returns where it went."""
    import nbformat

    notebook.metadata["fracdyn"] = {"fingerprint": _fingerprint(notebook)}
    choices = itertools.chain([path], (path.with_name(f"{path.stem}-{n}.ipynb") for n in itertools.count(2)))
    target = next(choice for choice in choices if not choice.exists() or _is_ours(choice))
    write(target, nbformat.writes(notebook) + "\n")
    return target
