"""Single orbits of the map x ← x + κ f(x)."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fracdyn.model import checks, names
from fracdyn.model.checks import Floats, Order, State
from fracdyn.model.model import Model, require_model
from fracdyn.model.orders import orders_of
from fracdyn.simulate.advice import map_run, sentence
from fracdyn.simulate.batch import Batch
from fracdyn.simulate.failure import Failure, explain


@dataclass(frozen=True, eq=False)
class Orbit:
    """States at equally spaced times, with the settings that made them.

    `method` is "map", "pece" or "rectangle". An orbit that overflowed, or left the domain of its
    equations, is NaN from there on, and `failure` says which.
    `orbit["x"]` is one variable's series.
    """

    times: Floats = field(repr=False)
    states: Floats = field(repr=False)
    model: Model
    order: float | tuple[float, ...]
    step: float
    method: str
    predicted: Floats | None = field(default=None, repr=False)

    @property
    def start(self) -> Floats:
        return self.states[0]

    @property
    def diverged(self) -> bool:
        return bool(np.isnan(self.states[-1]).any())

    @property
    def diverged_at(self) -> int | None:
        """The index of the first state that is not finite."""
        return int(np.isnan(self.states[:, 0]).argmax()) if self.diverged else None

    @property
    def first_negative(self) -> int | None:
        """The index of the first state with a negative population. These are never clipped."""
        negative = (self.states < 0).any(axis=1)
        return int(negative.argmax()) if negative.any() else None

    @cached_property
    def failure(self) -> Failure | None:
        """Why the orbit stopped being finite, if it did."""
        if (index := self.diverged_at) is None:
            return None
        batch = Batch.of(self.model, self.states[:1], self.order, self.step, {})
        return explain(batch, index, self.states[index - 1], self.predicted)

    @cached_property
    def advice(self) -> str:
        """What ended the orbit, and what to do about it. Smaller steps are tried to find that out."""
        if self.failure is None:
            return ""
        orders = np.broadcast_to(self.order, self.start.shape)
        run = map_run(self.model, self.start, orders, self.step, len(self.times) - 1)
        return sentence(run if self.method == "map" else replace(run, is_map=False, retry=self._solve), self.failure)

    def _solve(self, step: float, count: int) -> Failure | None:
        from fracdyn.simulate.caputo import solve_caputo

        return solve_caputo(
            self.model, self.start, order=self.order, step=step, end=count * step, method=self.method
        ).failure

    @property
    def message(self) -> str:
        """What went wrong, if anything did."""
        negative, failure = self.first_negative, self.failure
        if negative is None or (failure and failure.extinct):
            return self.advice
        return f"A population is first negative at step {negative}. {self.advice}".strip()

    def __getitem__(self, variable: str) -> Floats:
        variables = self.model.variables
        return self.states[:, variables.index(names.resolve(variable, variables, "variable"))]

    def __repr__(self) -> str:
        settings = f"{self.method}, order {self.order}, step {self.step:g}, {len(self.times) - 1} steps"
        return f"Orbit({settings}) {self.message}".strip()


def iterate(model: Model, start: State, *, order: Order, step: float, count: int = 1000) -> Orbit:
    """Iterate x ← x + κ f(x), with κ = step^order / Γ(1 + order), `count` times from `start`.

    `order` is one number in (0, 1], or one for each variable. The result holds `count` + 1 states.
    """
    require_model(model)
    first = checks.state(start, model.variables)
    orders, step = orders_of(order, model), checks.positive(step, "step")
    count = checks.count(count, "count")
    checks.memory((count + 1) * (len(first) + 2), "lower count")
    states = np.empty((count + 1, len(first)))
    states[0] = first
    Batch.of(model, first[None], orders, step, {}).advance(count, count, states[None, 1:])
    return Orbit(
        np.arange(count + 1, dtype=np.float64) * step, states, model, checks.recorded_order(orders), step, "map"
    )
