"""Exact algebra within a fixed amount of work, so that no verdict depends on the clock."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from operator import or_
from typing import Any

import sympy as sp

_MOST_PRODUCTS = 150_000
_MOST_TERMS_TO_FACTOR, _HIGHEST_DEGREE_TO_FACTOR = 60, 20


class _TooLong(Exception):
    """The expansion needs more products of terms than are allowed."""


def exact(expression: sp.Expr) -> sp.Expr:
    """The expression with each decimal as the fraction that it stands for."""

    def ratio(number: sp.Float) -> sp.Rational:
        full = Fraction(str(number))
        short = full.limit_denominator(10**12)
        return sp.Rational(short if abs(short - full) <= abs(full) / 10**26 else full)

    return expression.xreplace({number: ratio(number) for number in expression.atoms(sp.Float)})


def _leaves(expression: sp.Expr) -> set[sp.Expr]:
    if expression.is_Add or expression.is_Mul or (expression.is_Pow and expression.exp.is_Integer):
        return set().union(*map(_leaves, expression.args))
    return set() if expression.is_Rational else {expression}


class _Expansion:
    """An expression as a polynomial over a product of polynomials. Roots and functions count as further symbols."""

    def __init__(self, expression: sp.Expr) -> None:
        self.leaves = sorted(_leaves(expression), key=sp.default_sort_key)
        self.ring, *generators = sp.ring([f"x{i}" for i in range(len(self.leaves) + 1)], sp.QQ)
        self.known: dict[sp.Expr, Any] = {x: (g, Counter()) for x, g in zip(self.leaves, generators, strict=False)}
        self.products = 0
        self.top, self.below = self.of(expression)

    def product(self, factors: Iterable[Any]) -> Any:
        result = self.ring.one
        for factor in factors:
            self.products += len(result) * len(factor)
            if self.products > _MOST_PRODUCTS:
                raise _TooLong
            result = result * factor
        return result

    def of(self, part: sp.Expr) -> tuple[Any, Counter[Any]]:
        if part.is_Rational:
            return self.ring(part), Counter()
        if part not in self.known:
            if part.is_Pow:
                top, below = self.of(part.base)
                if part.exp < 0:
                    if not top:
                        raise ValueError("a formula divides by zero")
                    top, below = self.product(below.elements()).quo_ground(top.LC), Counter([top.monic()])
                power = abs(int(part.exp))
                self.known[part] = self.product([top] * power), Counter({f: n * power for f, n in below.items()})
            elif part.is_Mul:
                tops, belows = zip(*map(self.of, part.args), strict=True)
                self.known[part] = self.product(tops), sum(belows, Counter())
            else:
                terms = [self.of(term) for term in part.args]
                common = reduce(or_, (below for _, below in terms))
                self.known[part] = sum(self.product([t, *(common - b).elements()]) for t, b in terms), common
        found: tuple[Any, Counter[Any]] = self.known[part]
        return found

    def can_be_factored(self) -> bool:
        return all(
            len(part) <= _MOST_TERMS_TO_FACTOR and max(map(sum, part), default=0) <= _HIGHEST_DEGREE_TO_FACTOR
            for part in (self.top, *self.below)
        )

    def written(self, polynomial: Any) -> sp.Expr:
        return polynomial.as_expr(*self.leaves, sp.S.One)


@lru_cache(maxsize=256)
def _expanded(expression: sp.Expr) -> _Expansion | None:
    try:
        return _Expansion(expression)
    except _TooLong:
        return None


def is_zero(expression: sp.Expr) -> bool | None:
    """Whether the expression is identically zero. None if it is too long, or if roots or functions may yet cancel."""
    found = _expanded(expression)
    if found is None or not found.top:
        return None if found is None else True
    return False if all(leaf.is_Symbol for leaf in found.leaves) else None


def tidy(expression: sp.Expr, by: sp.Symbol) -> sp.Expr:
    """The expression by powers of one symbol with each coefficient factored, or as it is if that is no shorter."""
    found = _expanded(expression)
    if found is None or not found.can_be_factored() or not all(leaf.is_Symbol for leaf in found.leaves):
        return expression
    below = sp.Mul(*map(found.written, found.below.elements()))
    parts = sp.collect(found.written(found.top), by, evaluate=False)
    tidied = sp.Add(*(power * sp.factor(part / below) for power, part in parts.items()))
    return min(tidied, expression, key=sp.count_ops)


def solve(equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]) -> Mapping[sp.Symbol, sp.Expr] | None:
    """The one solution with no unknown zero, if the unknowns can be removed in turn from equations linear in them."""
    if not unknowns:
        return {} if all(is_zero(equation) for equation in equations) else None
    choices = []
    for index, equation in enumerate(equations):
        found = _expanded(equation)
        if found is None or not found.can_be_factored():
            continue
        if any(leaf.has(*unknowns) and not leaf.is_Symbol for leaf in found.leaves):
            continue
        top = found.top
        for below in found.below.elements():
            top = top.cancel(below)[0]
        factors = [found.written(factor) for factor, _ in top.factor_list()[1]]
        factors = [factor for factor in factors if factor.has(*unknowns) and factor not in unknowns]
        for unknown in unknowns if len(factors) == 1 else ():
            slope = factors[0].diff(unknown)
            if slope != 0 and not slope.has(unknown):
                value = -factors[0].xreplace({unknown: 0}) / slope
                choices.append((len(value.free_symbols & set(unknowns)), index, unknown, value))
    if not choices:
        return None
    _, index, unknown, value = min(choices, key=lambda choice: choice[:2])
    others = [equation.xreplace({unknown: value}) for i, equation in enumerate(equations) if i != index]
    rest = solve(others, [other for other in unknowns if other != unknown])
    return None if rest is None else {**rest, unknown: value.xreplace(rest)}
