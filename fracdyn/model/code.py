"""Python source for SymPy expressions. Only generated symbols appear in it, never a user's names."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
import sympy as sp

from fracdyn.model.checks import Floats
from fracdyn.model.functions import NUMPY_FORMS


def source(expression: sp.Expr) -> str:
    """The expression as Python that NumPy and Numba both run."""
    if expression.is_Symbol:
        return str(expression.name)
    if not expression.free_symbols and expression.is_number and not expression.is_Function:
        value = complex(expression) if expression.is_finite else complex("nan")
        return f"({value.real!r})" if np.isfinite(value) and not value.imag else "np.nan"
    if expression.is_Add:
        terms = sorted(expression.args, key=lambda term: term.could_extract_minus_sign())
        rest = (f" - {source(-t)}" if _is_negated(t) else f" + {source(t)}" for t in terms[1:])
        return f"({source(terms[0])}{''.join(rest)})"
    if expression.is_Mul or _is_reciprocal(expression):
        factors = sp.Mul.make_args(expression)
        above = [source(f) for f in factors if not _is_reciprocal(f) and f != -1] or ["1.0"]
        below = [f" / {source(f.base**-f.exp)}" for f in factors if _is_reciprocal(f)]
        return f"({'-' if factors[0] == -1 else ''}{' * '.join(above)}{''.join(below)})"
    if expression.is_Pow:
        base, exponent = source(expression.base), expression.exp
        if exponent == sp.S.Half:
            return f"np.sqrt({base})"
        return f"({base} ** {exponent if exponent.is_Integer else source(exponent)})"
    return NUMPY_FORMS[type(expression).__name__].format(source(expression.args[0]))


def _is_negated(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


def _is_reciprocal(factor: sp.Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Number and factor.exp.is_negative)


def assignments(targets: Sequence[str], expressions: Sequence[sp.Expr], prefix: str = "s") -> list[str]:
    """Lines that assign each expression to its target, computing shared parts once."""
    shared, reduced = sp.cse(list(expressions), sp.numbered_symbols(prefix))
    return [f"{name} = {source(value)}" for name, value in [*shared, *zip(targets, reduced, strict=True)]]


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
    lines = assignments([f"out[{i}]" for i in range(len(expressions))], expressions)
    header = f"def fill(out, {', '.join(map(str, arguments))}):"
    namespace: dict[str, Any] = {"np": np}
    exec("\n    ".join([header, *lines, "return out"]), namespace)

    def evaluate(*values: Any) -> Floats:
        values = tuple(np.asarray(value, dtype=np.float64) for value in values)
        shape = np.broadcast_shapes(*{value.shape for value in values})
        with np.errstate(all="ignore"):
            return namespace["fill"](np.empty((len(expressions), *shape)), *values)

    return evaluate
