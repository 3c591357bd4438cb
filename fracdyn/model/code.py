"""Python source for SymPy expressions. Only generated symbols appear in it, never a user's names."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp

from fracdyn.model.checks import Floats
from fracdyn.model.functions import NUMPY_FORMS, Magnitude, Sign


class Writer:
    """Writes expressions as one operation a line, each done once. NumPy and Numba both run the lines."""

    def __init__(self) -> None:
        self._names: dict[str, str] = {}
        self._lines: list[str] = []
        self._uses: Counter[sp.Expr] = Counter()

    def assign(self, targets: Sequence[str], expressions: Sequence[sp.Expr]) -> list[str]:
        """Lines that assign each expression to its target. They may use the lines of earlier calls."""
        products = {part.as_coeff_Mul()[1] for e in expressions for part in e.atoms(sp.Mul)}
        self._uses.update(factor for product in products for factor in sp.Mul.make_args(product))
        self._lines = []
        for target, expression in zip(targets, expressions, strict=True):
            value = self._value(expression)
            self._lines.append(f"{target} = {value}")
        return self._lines

    def _name(self, operation: str) -> str:
        if operation not in self._names:
            self._names[operation] = f"s{len(self._names)}"
            self._lines.append(f"{self._names[operation]} = {operation}")
        return self._names[operation]

    def _value(self, expression: sp.Expr) -> str:
        negative, name = self._signed(expression)
        return self._name(f"-{name}") if negative else name

    def _signed(self, expression: sp.Expr) -> tuple[bool, str]:
        """A sign and a name. Keeping the sign apart lets a loss share its work with the matching gain."""
        if expression.is_Symbol:
            return False, expression.name
        if expression.is_number and not expression.atoms(Magnitude, Sign):
            value = complex(expression) if expression.is_finite else complex("nan")
            return value.real < 0, repr(abs(value.real)) if np.isfinite(
                value
            ) and not value.imag else "np.nan"
        if expression.is_Add:
            (negative, total), *rest = sorted(map(self._signed, expression.args), key=lambda term: term[0])
            for sign, name in rest:
                total = self._name(f"{total} {'+' if sign == negative else '-'} {name}")
            return negative, total
        if expression.is_Mul:
            # The most used factors go first, so that products share their beginnings.
            factors = [self._signed(f) for f in sorted(expression.args, key=lambda f: -self._uses[f])]
            names = [name for _, name in factors if name != "1.0"] or ["1.0"]
            product = reduce(lambda left, right: self._name(f"{left} * {right}"), names)
            return sum(sign for sign, _ in factors) % 2 == 1, product
        if expression.is_Pow:
            return False, self._power(self._value(expression.base), expression.exp)
        return False, self._name(
            NUMPY_FORMS[type(expression).__name__].format(self._value(expression.args[0]))
        )

    def _power(self, base: str, exponent: sp.Expr) -> str:
        if not (exponent.is_Rational and exponent.q <= 2):
            return self._name(f"np.power({base}, {self._value(exponent)})")
        if exponent.q == 2:
            base = self._name(f"np.sqrt({base})")
        if exponent.p < 0:
            base = self._name(f"1.0 / {base}")
        result = base
        for bit in f"{abs(exponent.p):b}"[1:]:
            result = self._name(f"{result} * {result}")
            if bit == "1":
                result = self._name(f"{result} * {base}")
        return result


def _is_negated(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


def hoist(expression: sp.Expr, moving: Collection[sp.Symbol], constants: dict[sp.Expr, sp.Symbol]) -> sp.Expr:
    """Replace each part that holds no `moving` symbol by one constant, which is added to `constants`."""
    if not expression.free_symbols:
        return expression
    if not expression.has(*moving):
        if expression.is_Mul and _is_negated(expression):
            return -hoist(-expression, moving, constants)
        return constants.setdefault(expression, sp.Symbol(f"c{len(constants)}"))
    if expression.is_Symbol:
        return expression
    parts = list(expression.args)
    if expression.is_Add or expression.is_Mul:
        fixed = [part for part in parts if not part.has(*moving)]
        parts = [expression.func(*fixed), *(part for part in parts if part.has(*moving))]
    return expression.func(*(hoist(part, moving, constants) for part in parts))


def numpy_function(arguments: Sequence[sp.Symbol], expressions: Sequence[sp.Expr]) -> Callable[..., Floats]:
    """A function of `arguments` that stacks the expressions along its first axis, with broadcasting."""
    lines = Writer().assign([f"out[{i}]" for i in range(len(expressions))], expressions)
    header = f"def fill(out, {', '.join(map(str, arguments))}):"
    namespace: dict[str, Any] = {"np": np}
    exec("\n    ".join([header, *lines, "return out"]), namespace)

    def evaluate(*values: Any) -> Floats:
        values = tuple(np.asarray(value, dtype=np.float64) for value in values)
        shape = np.broadcast_shapes(*{value.shape for value in values})
        with np.errstate(all="ignore"):
            return namespace["fill"](np.empty((len(expressions), *shape)), *values)

    return evaluate
