"""The Caputo initial value problem D^α x = f(t, x), with its full memory."""

import math

import numpy as np

from fracdyn.model import checks
from fracdyn.model.checks import Order, State
from fracdyn.model.model import Model, require_model
from fracdyn.model.orders import orders_of
from fracdyn.simulate.batch import Batch
from fracdyn.simulate.orbits import Orbit
from fracdyn.simulate.rules import Rule

METHODS = ("pece", "rectangle")
# One orbit can afford a history that is exact to rounding.
_HISTORY_ERROR = 1e-14


def _step_count(step: float, end: float) -> int:
    ratio = end / step
    if ratio > 2**53:
        raise ValueError(f"end / step = {ratio:g} steps is too many for memory: raise step or lower end")
    return round(ratio) if math.isclose(ratio, round(ratio), rel_tol=1e-12) else math.ceil(ratio)


def solve_caputo(model: Model, start: State, *, order: Order, step: float, end: float, method: str = "pece") -> Orbit:
    """Solve D^order x = f(t, x), x(0) = `start`, from 0 to `end`.

    `method` is "pece" (error of order 1 + α) or "rectangle" (order 1: piecewise constant arguments with
    the memory kept). The grid always ends at `end`: a step that does not divide it is shortened, and the
    result records the step used. Both methods are explicit, so too large a step gives a diverged orbit.
    """
    require_model(model)
    first = checks.state(start, model.variables)
    orders, end = orders_of(order, model), checks.positive(end, "end")
    step = checks.positive(step, "step")
    if method not in METHODS:
        raise ValueError(f"method must be 'pece' or 'rectangle', not {method!r:.40}")
    count = max(_step_count(step, end), 1)
    checks.memory(count * (len(first) + 2), "raise step or lower end")
    if not math.isclose(count * step, end, rel_tol=1e-12):
        step = end / count
    batch = Batch.of(model, first[None], orders, step, {})
    batch.rule = Rule.of(method, batch.orders, count, _HISTORY_ERROR)
    batch.restart(batch.states)
    states = np.empty((count + 1, len(first)))
    states[0] = first
    batch.advance(count, count, states[None, 1:])
    predicted = batch.history[: len(first), 0] if method == "pece" else None
    return Orbit(np.linspace(0, end, count + 1), states, model, checks.recorded_order(orders), step, method, predicted)
