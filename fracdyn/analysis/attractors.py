"""What one orbit settles on."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fracdyn.analysis import regimes
from fracdyn.model import checks
from fracdyn.model.checks import Floats, Order, State
from fracdyn.model.model import Model, require_model
from fracdyn.model.orders import orders_of
from fracdyn.simulate.advice import map_run, sentence
from fracdyn.simulate.batch import Batch
from fracdyn.simulate.failure import Failure, map_failure
from fracdyn.simulate.lyapunov import cycle_exponent

_SAMPLE = 2000


@dataclass(frozen=True, eq=False)
class Attractor:
    """`kind` is "fixed point", "cycle", "quasi-periodic", "chaotic", "diverged", "died out" or "undecided".

    `period` is 1 for a fixed point, the least period of a cycle, and otherwise None. `states` holds the
    points of the cycle, or a sample of the orbit. `extinct` names the variables that die out, and is empty where
    that is not known. An orbit has "died out" if it ends as a population reaches zero; then, and where it has
    diverged, `failure` has the details.
    """

    kind: str
    period: int | None
    exponent: float
    extinct: tuple[str, ...]
    failure: Failure | None = field(repr=False)
    doubt: str = field(repr=False)
    first_negative: int | None
    iterations: int
    states: Floats = field(repr=False)
    model: Model = field(repr=False)
    start: Floats
    order: float | tuple[float, ...]
    step: float

    @property
    def survivors(self) -> str:
        """Who survives, in words. They are empty where the orbit is undecided or diverged."""
        known = self.kind not in ("undecided", "diverged")
        return regimes.who_survives(self.model.variables, self.extinct) if known else ""

    @cached_property
    def reason(self) -> str:
        """Why the orbit is undecided, or why it ended, with what to do about it."""
        if self.failure is None:
            return self.doubt
        orders = np.broadcast_to(self.order, self.start.shape)
        return sentence(map_run(self.model, self.start, orders, self.step, max(self.iterations, 10_000)), self.failure)

    def __str__(self) -> str:
        return regimes.describe(self.kind, self.period)


def _doubt(verdicts: regimes.Verdicts, max_period: int) -> str:
    if verdicts.kind[0] != regimes.UNDECIDED:
        return ""
    if verdicts.on_repeller[0]:
        return "the orbit sits on an unstable fixed point or cycle: move the start a little"
    return f"the orbit has not settled, or its period is above {max_period}: raise count or max_period"


def attractor(
    model: Model, start: State, *, order: Order, step: float, count: int = 2**22, max_period: int = 1024
) -> Attractor:
    """Follow the map from `start` for at most about `count` iterations, and say what it settles on.

    The answer is "undecided" unless the evidence is clear: see `fracdyn.analysis.regimes` for the tests.
    """
    require_model(model, "attractor")
    first = checks.state(start, model.variables)
    orders, step = orders_of(order, model), checks.positive(step, "step")
    count, max_period = checks.count(count, "count", least=2), checks.count(max_period, "max_period", least=1)
    checks.memory(count + 4 * max_period * len(first), "lower count or max_period")
    batch = Batch.of(model, first[None], orders, step, {})
    verdicts = regimes.classify(batch.copy(), count, max_period)
    period, negative = int(verdicts.period[0]), int(verdicts.first_negative[0])
    kind, exponent, end = regimes.KINDS[verdicts.kind[0]], verdicts.exponent[0], batch.copy()
    end.states = verdicts.state
    # A cycle is recognised a little before it is reached, so its points are taken further on.
    onward = min(count, int(30 / max(-exponent, 1e-9))) + period if period else _SAMPLE
    states = end.advance(onward, period or _SAMPLE)[0]
    extinct = tuple(name for name, gone in zip(model.variables, verdicts.extinct[:, 0], strict=True) if gone)
    failure = map_failure(batch, int(verdicts.iterations[0]) + onward) if end.diverged[0] else None
    if failure:
        kind, period, exponent = "died out" if failure.extinct else "diverged", 0, np.nan
        extinct = extinct if verdicts.kind[0] == regimes.DIED_OUT else failure.extinct
    return Attractor(
        kind=kind,
        period=period or None,
        exponent=float(cycle_exponent(end, period)[0] if period else exponent),
        extinct=extinct,
        failure=failure,
        doubt=_doubt(verdicts, max_period),
        first_negative=None if negative < 0 else negative,
        iterations=int(verdicts.iterations[0]),
        states=states,
        model=model,
        start=first,
        order=checks.recorded_order(orders),
        step=step,
    )
