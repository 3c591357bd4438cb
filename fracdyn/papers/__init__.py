"""The papers: each one's model, settings and printed formulas, and the ledger that checks them."""

import importlib
import pkgutil
import re

from fracdyn.papers.paper import Paper


def _modules() -> dict[int, str]:
    found = (re.fullmatch(r"p(\d+)_\w+", module.name) for module in pkgutil.iter_modules(__path__))
    return dict(sorted((int(match[1]), match[0]) for match in found if match))


def paper(name: int | str) -> Paper:
    """A paper, by its number or its notebook's name."""
    wanted = re.split(r"[/\\]", str(name).strip().lower())[-1].removesuffix(".ipynb")
    for number, module in _modules().items():
        topic = module.partition("_")[2]
        if wanted in (str(number), f"{number:02}", f"{number:02}_{topic}", topic):
            found: Paper = importlib.import_module(f"{__name__}.{module}").PAPER
            return found
    numbers = ", ".join(map(str, _modules()))
    raise ValueError(f"unknown paper {str(name)!r:.60}: give a number ({numbers}) or a paper's notebook name")


def all_papers() -> list[Paper]:
    return [paper(number) for number in _modules()]
