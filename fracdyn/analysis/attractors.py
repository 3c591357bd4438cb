"""What one orbit settles on."""

from dataclasses import dataclass, field

import numpy as np

from fracdyn.analysis import regimes
from fracdyn.model import checks
from fracdyn.model.checks import Floats, Order, State
from fracdyn.model.model import Model
from fracdyn.simulate.batch import Batch
from fracdyn.simulate.lyapunov import largest_exponent

_SAMPLE = 2000


@dataclass(frozen=True, eq=False)
class Attractor:
    """`kind` is "fixed point", "cycle", "quasi-periodic", "chaotic", "diverged" or "undecided".

    `period` is 1 for a fixed point, the least period of a cycle, and otherwise None. `states` holds the
    points of the cycle, or a sample of the orbit. `reason` says why the orbit is undecided.
    """

    kind: str
    period: int | None
    exponent: float
    reason: str
    first_negative: int | None
    iterations: int
    states: Floats = field(repr=False)
    model: Model = field(repr=False)
    start: Floats
    order: float | tuple[float, ...]
    step: float

    def __str__(self) -> str:
        return regimes.describe(self.kind, self.period)


def _reason(verdicts: regimes.Verdicts, max_period: int) -> str:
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
    model.require_autonomous("attractor")
    first = checks.state(start, model.variables)
    orders, step = checks.orders(order, model.variables), checks.positive(step, "step")
    count, max_period = checks.count(count, "count", least=2), checks.count(max_period, "max_period", least=1)
    checks.memory(count + 4 * max_period * len(first), "lower count or max_period")
    batch = Batch.of(model, first[None], orders, step, {})
    verdicts = regimes.classify(batch.copy(), count, max_period)
    period, negative = int(verdicts.period[0]), int(verdicts.first_negative[0])
    batch.states = verdicts.state
    # A cycle is recognised a little before it is reached, so its points are taken further on.
    settling = min(count, int(30 / max(-verdicts.exponent[0], 1e-9))) if period else 0
    states = batch.advance(settling + (period or _SAMPLE), period or _SAMPLE)[0]
    exponent = largest_exponent(batch, 0, period)[0][0] if period else verdicts.exponent[0]
    return Attractor(
        kind=regimes.KINDS[verdicts.kind[0]],
        period=period or None,
        exponent=np.nan if verdicts.kind[0] == regimes.DIVERGED else float(exponent),
        reason=_reason(verdicts, max_period),
        first_negative=None if negative < 0 else negative,
        iterations=int(verdicts.iterations[0]),
        states=states,
        model=model,
        start=first,
        order=checks.recorded_order(orders),
        step=step,
    )
