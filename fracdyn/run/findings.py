"""The page of findings, written from the ledger."""

import re
from collections.abc import Sequence

from fracdyn.model.table import Table
from fracdyn.papers import ledger, paper
from fracdyn.papers.ledger import Row
from fracdyn.views import tables

_HEADINGS = {
    "theorem": ("Theorems", "A stated result fails at settings that meet its hypotheses."),
    "conclusion": ("Conclusions", "The behaviour described is not the one computed."),
    "formula": ("Formulas and proofs", "A formula or a step of a proof differs. The result it serves may still stand."),
    "number": ("Numbers", "A printed number is more than 0.2 % from the computed one."),
    "last digits": ("Last digits", "A printed number is within 0.2 % of the computed one."),
    "notation": ("Notation and captions", "A slip that the paper itself shows how to read."),
}
_PREFACE = """\
# Findings

Where the five papers and our computations differ, weightiest first. The page is generated from the ledger.

Long derivations by hand gather slips, and most of what these papers print is reproduced. We list the rest
so that those who build on them know what to rely on, with respect for the authors' work.

We worked from text copies. Figures are therefore compared with their captions and descriptions, not with their
images, and a formula may carry a fault of the copy. Where the copy of paper 4 does not tell a from α, we took the
reading that makes the formula right, if there is one. "Random cases" are seeded parameters and steps that meet
the claim's hypotheses. Each difference is confirmed by a second, independent route in `tests/papers/`.
"""


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*_|<\[$])", r"\\\1", text)


def markdown_table(table: Table) -> str:
    head, *body = (f"| {' | '.join(map(_escaped, row))} |" for row in table.cells())
    return "\n".join([head, "|---" * len(table.columns) + "|", *body])


def findings(rows: Sequence[Row]) -> str:
    """The findings as Markdown."""
    parts = [_PREFACE, markdown_table(tables.scoreboard(rows)), ""]
    parts += [f"{number}. {paper(number).source}." for number in dict.fromkeys(row.paper for row in rows)]
    for weight, (heading, meaning) in _HEADINGS.items():
        if chosen := [row for row in ledger.differences(rows) if row.weight == weight]:
            lines = [(row.paper, *line[1:]) for row, line in zip(chosen, tables.differences(chosen).rows, strict=True)]
            table = Table(["paper", "place", "printed", "computed", "evidence"], lines)
            parts += ["", f"## {heading}", "", meaning, "", markdown_table(table)]
    unchecked = [(r.paper, f"{r.place}: {r.about}", r.computed) for r in rows if r.verdict == ledger.NOT_CHECKABLE]
    parts += ["", "## Not checkable", "", markdown_table(Table(["paper", "place", "what is missing"], unchecked)), ""]
    return "\n".join(parts)
