"""A paper's printed formulas, and the seeded random settings at which they meet the general engine."""

import math
import random
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from fracdyn.analysis.equilibria import equilibria
from fracdyn.analysis.stability import Complexes, map_type
from fracdyn.model import code
from fracdyn.model.checks import Floats
from fracdyn.model.model import Model
from fracdyn.model.parser import parse
from fracdyn.simulate.settings import kappa, step_of

Range = tuple[float, float]


class Formulas:
    """Named formulas, typed as the paper prints them.

    A formula may use the model's names, earlier formulas, `k` for κ, `G` for Γ(1 + order), and `order`.
    """

    def __init__(self, model: Model, **texts: str) -> None:
        self.system, self.texts = model.system, texts

    @cached_property
    def _evaluate(self) -> Callable[..., Floats]:
        settings = {name: sp.Symbol(name) for name in ("k", "G", "order")}
        known = {**self.system.symbols, **settings}
        for name, text in self.texts.items():
            known[name] = parse(text, known)[0]
        arguments = [*self.system.x, *self.system.p, *settings.values()]
        return code.numpy_function(arguments, [known[name] for name in self.texts])

    def at(self, model: Model, order: float = 1.0, step: float = 1.0, state: Floats | None = None) -> dict[str, float]:
        """Every formula's value, beside the parameters'. Those that are not real, or need a state, are NaN."""
        state = np.full(len(model.variables), np.nan) if state is None else state
        values = self._evaluate(*state, *model.parameters.values(), kappa(order, step), math.gamma(1 + order), order)
        return {**model.parameters, **dict(zip(self.texts, values.tolist(), strict=True))}


def equilibrium(model: Model, *present: str) -> Floats | None:
    """The state at which just these variables are positive, if there is one."""
    found = equilibria(model).with_only(*present)
    return None if found is None else found.state


def interior(model: Model) -> Floats:
    """The state at which all populations are positive."""
    state = equilibrium(model, *model.variables)
    if state is None:
        raise ValueError("at these parameter values the model has no equilibrium with all populations positive")
    return state


@dataclass(frozen=True)
class Point:
    """A state of a model, under the map at one order and step, with a paper's formulas evaluated there."""

    model: Model
    order: float
    step: float
    state: Floats
    formulas: Formulas

    @cached_property
    def printed(self) -> dict[str, float]:
        return self.formulas.at(self.model, self.order, self.step, self.state)

    def __getitem__(self, name: str) -> float:
        return self.printed[name]

    def values(self, names: str) -> list[float]:
        return [self.printed[name] for name in names.split()]

    @cached_property
    def kappa(self) -> float:
        return float(kappa(self.order, self.step))

    @cached_property
    def matrix(self) -> Floats:
        """The map's Jacobian."""
        return np.eye(len(self.state)) + self.kappa * self.model.jacobian(self.state)

    @cached_property
    def polynomial(self) -> Floats:
        """a1, ..., an of the map's characteristic polynomial."""
        return np.poly(self.matrix)[1:].real.astype(np.float64)

    @cached_property
    def _type(self) -> tuple[str, Complexes]:
        return map_type(self.model.jacobian(self.state), np.full(len(self.state), self.order), self.step)

    @property
    def kind(self) -> str:
        return self._type[0]

    @property
    def multipliers(self) -> Complexes:
        return self._type[1]


class Samples:
    """Random models, each with random orders and steps. Values are log-uniform, to four digits.

    Python's generator is used because its stream is the same in every release.
    """

    def __init__(
        self, model: Model, formulas: Formulas, ranges: Mapping[str, Range], kappas: Range, count: int, steps: int
    ) -> None:
        generator = random.Random(0)

        def draw(limits: Range) -> float:
            low, high = limits
            return float(f"{low * (high / low) ** generator.random():.4g}")

        self.formulas = formulas
        self._points: dict[tuple[str, ...], list[Point]] = {}
        self.models = [model.replace(**{n: draw(limits) for n, limits in ranges.items()}) for _ in range(count)]
        self.settings = [[(draw((0.3, 1)), draw(kappas)) for _ in range(steps)] for _ in self.models]

    def near(self, model: Model, count: int = 20) -> "Samples":
        """Other samples, within a fifth of one model's values: for hypotheses that wide ranges seldom meet."""
        ranges = {name: (0.8 * value, 1.2 * value) for name, value in model.parameters.items()}
        return Samples(model, self.formulas, ranges, (1, 1), count, steps=1)

    def at(self, *present: str) -> list[Point]:
        """Every setting of every model that has an equilibrium with just these variables positive."""
        if present not in self._points:
            self._points[present] = [
                Point(model, order, float(step_of(gain, order)), state, self.formulas)
                for model, settings in zip(self.models, self.settings, strict=True)
                if (state := equilibrium(model, *present)) is not None
                for order, gain in settings
            ]
        return self._points[present]

    def anywhere(self, box: Floats) -> list[Point]:
        """One setting of each model at a random state below `box`, which need not be an equilibrium."""
        generator = random.Random(1)
        return [
            Point(model, order, float(step_of(gain, order)), box * [generator.random() for _ in box], self.formulas)
            for model, ((order, gain), *_) in zip(self.models, self.settings, strict=True)
        ]
