"""The parts that every paper's notebook shares: its ledger, its explorer and the reader's own order."""

from collections.abc import Mapping
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

from IPython.display import display

from fracdyn.model import checks, names
from fracdyn.model.table import Table, Words
from fracdyn.model.typeset import Formula
from fracdyn.papers import ledger, paper
from fracdyn.simulate.settings import kappa, step_of
from fracdyn.views import tables
from fracdyn.views.explorer.explorer import Explorer
from fracdyn.views.page import Page

PARAMETERS = ("alpha", "example", "changes", "output")


class Chapter(Page):
    """A paper's notebook.

    `alpha`, `example` and `changes` (parameter values) shape only `yours` and `your_bounds`. The ledger
    always uses the paper's own settings.
    """

    def __init__(
        self, number: int, alpha: float | str, example: str, changes: Mapping[str, float], output: str | Path
    ) -> None:
        super().__init__(output, PARAMETERS)
        self.paper = paper(number)
        self.alpha = checks.typed_order(alpha)
        if not isinstance(changes, Mapping):
            raise ValueError("changes must map parameters to values, as in {'r': 2.5}")
        values = {name: checks.typed_number(value, name) for name, value in changes.items()}
        self._cases = {name: case.replace(**values) for name, case in self.paper.cases.items()}
        chosen = self._cases[names.resolve(example, self._cases, "example")]
        # The map's step keeps the example's κ, and with it the example's behaviour.
        step = chosen.step if self.paper.caputo else float(step_of(kappa(chosen.order, chosen.step), self.alpha))
        if not 1e-290 < step < 1e290:
            raise ValueError(f"alpha = {self.alpha:g} puts the steps outside floating point: raise it")
        self.yours = replace(chosen, order=self.alpha, step=step)

    def compare(self, *patterns: str) -> None:
        """Show the ledger rows whose ids match the patterns, printed beside computed."""
        rows = [row for row in self.paper.ledger if any(fnmatchcase(row.id, pattern) for pattern in patterns)]
        for pattern in patterns:
            if not any(fnmatchcase(row.id, pattern) for row in rows):
                raise ValueError(f"no row of the ledger matches {pattern!r}")
        self.show(tables.comparison(rows))
        for row in (row for row in ledger.differences(rows) if row.typeset):
            self.show(Words(f"{row.place}: {row.about}"))
            self.show(Formula(tables.typeset(row.typeset), row.computed))

    def compare_table(self, place: str) -> None:
        """Show one of the paper's tables of bounds in its own shape: a row for each order."""
        cells: dict[float, dict[str, str]] = {}
        for claim, row in zip(self.paper.claims, self.paper.ledger, strict=True):
            if claim.place == place and claim.bound:
                flag = "" if row.verdict == ledger.REPRODUCED else f": {row.verdict}"
                cells.setdefault(claim.alpha, {})[claim.bound.partition("_")[0]] = f"{row.shown} ({row.printed}){flag}"
        columns = [self.paper.order_symbol, *next(iter(cells.values()))]
        table = Table(
            columns, [(alpha, *row.values()) for alpha, row in cells.items()], f"{place}: computed (printed)."
        )
        self.show(table, place.lower().replace(" ", "_"))

    def your_bounds(self) -> None:
        """Show the paper's bounds at the reader's order. The output's metadata has them in full, for sweeps."""
        bounds = self.paper.bounds(self._cases, self.alpha)
        rows = [(tables.bound_label(name), value) for name, value in bounds.items()]
        table = Table(["bound", f"at {self.paper.order_symbol} = {self.alpha:g}"], rows)
        self.save(table, "your_bounds")
        display(table, metadata={"fracdyn": {"bounds": {name: repr(float(v)) for name, v in bounds.items()}}})

    def explorer(self) -> Explorer:
        """Sliders over all of the paper's examples, opening on the chosen one at the paper's own settings."""
        cases = sorted(self.paper.cases.values(), key=lambda case: case.name != self.yours.name)
        paper = self.paper
        return Explorer(cases, caputo=paper.caputo, order_symbol=paper.order_symbol, step_symbol=paper.step_symbol)

    def conclude(self) -> None:
        """Show where print and computation differ, and fail if the ledger has moved from its record."""
        rows = self.paper.ledger
        self.save(tables.ledger(rows), "ledger")
        self.show(tables.differences(rows), "differences")
        ledger.verify(rows, [row for row in ledger.read_rows() if row.paper == str(self.paper.number)])
        counts = ", ".join(f"{count} {verdict}" for verdict, count in ledger.score(rows).items())
        counts += f". The differences come from {len(ledger.slips(rows))} slips"
        self.show(Words(f"{len(rows)} rows: {counts}. All are as recorded.".replace("differs", "differ")))
