"""The functions that equations may call."""

from collections.abc import Callable

import sympy as sp


class Sign(sp.Function):
    """The sign of a real number, whose derivative is taken as zero."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero


class Magnitude(sp.Function):
    """|x| for real x. SymPy's Abs differentiates through the complex plane, which kernels cannot."""

    @classmethod
    def eval(cls, argument: sp.Expr) -> sp.Expr | None:
        return abs(argument) if argument.is_number else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return Sign(self.args[0])


FUNCTIONS: dict[str, Callable[[sp.Expr], sp.Expr]] = {
    "exp": sp.exp,
    "log": sp.log,
    "ln": sp.log,
    "sqrt": sp.sqrt,
    "abs": Magnitude,
    "sin": sp.sin,
    "cos": sp.cos,
    "tan": sp.tan,
    "asin": sp.asin,
    "acos": sp.acos,
    "atan": sp.atan,
    "sinh": sp.sinh,
    "cosh": sp.cosh,
    "tanh": sp.tanh,
}

# Keyed by SymPy's class name. SymPy rewrites tan(x + pi/2) with cot, so that is here too.
NUMPY_FORMS = {
    **{name: f"np.{name}({{}})" for name in ("exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: f"np.arc{name[1:]}({{}})" for name in ("asin", "acos", "atan")},
    "cot": "(1.0 / np.tan({}))",
    "Magnitude": "np.abs({})",
    "Sign": "np.sign({})",
}
