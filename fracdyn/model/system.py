"""A model's equations without its parameter values. Models that differ only in values share one."""

from collections.abc import Callable
from functools import cached_property, lru_cache
from itertools import combinations_with_replacement, permutations
from typing import Any

import numpy as np
import sympy as sp

from fracdyn.model import code
from fracdyn.model.checks import Floats
from fracdyn.model.parser import TIME, parse
from fracdyn.model.tokens import EquationError


class System:
    """Parsed equations over the generated symbols x0, x1, ... (variables), p0, p1, ... (parameters) and t."""

    def __init__(self, variables: tuple[str, ...], texts: tuple[str, ...], parameters: tuple[str, ...]) -> None:
        self.variables, self.texts, self.parameters = variables, texts, parameters
        self.x = sp.symbols(f"x:{len(variables)}")
        self.p = sp.symbols(f"p:{len(parameters)}")
        self.symbols = dict(zip(variables + parameters, self.x + self.p, strict=True))
        self.rates: list[sp.Expr] = []
        self.notes: list[str] = []
        for variable, text in zip(variables, texts, strict=True):
            try:
                rate, implied_product = parse(text, self.symbols)
            except EquationError as error:
                located = EquationError(f"equation for {variable}: {error}")
                located.variable = variable
                raise located from None
            self.rates.append(rate)
            if implied_product:
                self.notes.append(f"In the equation for {variable}, factors side by side are read as a product.")
        self.uses_time = any(rate.has(TIME) for rate in self.rates)
        self._derivatives: dict[int, tuple[list[tuple[int, ...]], Callable[..., Floats]]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return system_of, (self.variables, self.texts, self.parameters)

    def function(self, expressions: list[sp.Expr]) -> Callable[..., Floats]:
        """The expressions as a NumPy function of the variables, the parameters and t, in that order."""
        return code.numpy_function([*self.x, *self.p, TIME], expressions)

    @cached_property
    def jacobian(self) -> sp.Matrix:
        return sp.Matrix([[rate.diff(x) for x in self.x] for rate in self.rates])

    @cached_property
    def rates_at(self) -> Callable[..., Floats]:
        return self.function(self.rates)

    @cached_property
    def jacobian_at(self) -> Callable[..., Floats]:
        return self.function(list(self.jacobian))

    def derivative_tensor(self, degree: int, *arguments: float) -> Floats:
        """All partial derivatives of one degree: entry [i, j, k, ...] is ∂f_i / ∂x_j ∂x_k ..."""
        size = len(self.x)
        if degree not in self._derivatives:
            entries = {
                (row, *columns): rate.diff(*(self.x[column] for column in columns))
                for row, rate in enumerate(self.rates)
                for columns in combinations_with_replacement([j for j, x in enumerate(self.x) if rate.has(x)], degree)
            }
            self._derivatives[degree] = list(entries), self.function(list(entries.values()))
        indices, evaluate = self._derivatives[degree]
        tensor = np.zeros((size,) * (degree + 1))
        for (row, *columns), value in zip(indices, evaluate(*arguments), strict=True):
            for arrangement in permutations(columns):
                tensor[(row, *arrangement)] = value
        return tensor


@lru_cache(maxsize=256)
def system_of(variables: tuple[str, ...], texts: tuple[str, ...], parameters: tuple[str, ...]) -> System:
    """The one `System` for these equations, so that they are parsed and compiled once."""
    return System(variables, texts, parameters)
