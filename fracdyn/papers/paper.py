"""What a paper's module provides."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from fracdyn.model.case import Case
from fracdyn.papers.ledger import Claim, Result, Row, judge, read_claims

Results = Iterable[tuple[str, Result | float]]


@dataclass(frozen=True, eq=False)
class Paper:
    """A paper, with its examples and the code that checks it.

    `bounds(cases, alpha)` gives its bounds at any order. Each of `checks` yields the ids of claims with
    their results; a claim that names a bound and an order needs no check of its own.
    """

    number: int
    notebook: str
    topic: str
    source: str
    alpha: float
    cases: Mapping[str, Case] = field(repr=False)
    bounds: Callable[[Mapping[str, Case], float], dict[str, float]] = field(repr=False)
    checks: tuple[Callable[[], Results], ...] = field(repr=False)
    order_symbol: str = "α"
    step_symbol: str = "h"
    caputo: bool = False

    @cached_property
    def claims(self) -> list[Claim]:
        return read_claims(self.number)

    @cached_property
    def ledger(self) -> list[Row]:
        """Every claim, computed afresh."""
        results = {id: result for check in self.checks for id, result in check()}
        bounds = {alpha: self.bounds(self.cases, alpha) for alpha in {c.alpha for c in self.claims if c.bound}}
        for claim in self.claims:
            if claim.bound:
                results.setdefault(claim.id, bounds[claim.alpha][claim.bound])
        if unmatched := results.keys() ^ {claim.id for claim in self.claims}:
            raise KeyError(f"paper {self.number}: claims and checks do not pair up: {sorted(unmatched)}")
        wrapped = {id: result if isinstance(result, Result) else Result(result) for id, result in results.items()}
        return [judge(self.number, claim, wrapped[claim.id]) for claim in self.claims]
