"""The model: equations typed as text, with a value for each parameter."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from fracdyn.model import checks, names, typeset
from fracdyn.model.checks import Floats
from fracdyn.model.system import System, system_of

MAX_VARIABLES = 50
MAX_PARAMETERS = 1_000


class Model:
    """The right-hand side f of D^α x = f(x). Models are immutable.

    Parameters
    ----------
    equations
        Each variable's right-hand side as text. `t` is time, unless it is declared.
    parameters
        A value for every other name in the equations.

    Examples
    --------
    >>> Model({"x": "r*x*(1 - x)"}, {"r": 2}).replace(r=3)
    Model({'x': 'r*x*(1 - x)'}, {'r': 3.0})
    """

    __slots__ = ("_values", "system")
    system: System
    _values: tuple[float, ...]

    def __init__(self, equations: Mapping[str, str], parameters: Mapping[str, float] | None = None) -> None:
        parameters = {} if parameters is None else parameters
        if not isinstance(equations, Mapping) or not equations:
            raise ValueError("equations must map one or more variables to text, as in {'x': 'r*x*(1 - x)'}")
        if not isinstance(parameters, Mapping):
            raise ValueError("parameters must map names to numbers, as in {'r': 2.0}")
        if len(equations) > MAX_VARIABLES or len(parameters) > MAX_PARAMETERS:
            raise ValueError(f"too large: the limits are {MAX_VARIABLES} variables, {MAX_PARAMETERS} parameters")
        declared = names.declare([*equations, *parameters])
        for variable, text in equations.items():
            if not isinstance(text, str):
                raise ValueError(f"the equation for {variable} must be text, not {text!r:.60}")
        values = tuple(checks.number(value, f"parameter {name}") for name, value in parameters.items())
        size = len(equations)
        object.__setattr__(self, "system", system_of(declared[:size], (*equations.values(),), declared[size:]))
        object.__setattr__(self, "_values", values)

    @property
    def variables(self) -> tuple[str, ...]:
        return self.system.variables

    @property
    def equations(self) -> Mapping[str, str]:
        return MappingProxyType(dict(zip(self.variables, self.system.texts, strict=True)))

    @property
    def parameters(self) -> Mapping[str, float]:
        return MappingProxyType(dict(zip(self.system.parameters, self._values, strict=True)))

    @property
    def notes(self) -> tuple[str, ...]:
        """Where the equations were read as plainly meant rather than as strictly written."""
        return tuple(self.system.notes)

    def replace(self, /, **values: float) -> "Model":
        """The same equations with other parameter values. Write `λ=` or `lambda_=` for lambda."""
        changes = {names.resolve(name, self.system.parameters, "parameter"): v for name, v in values.items()}
        return Model(self.equations, {**self.parameters, **changes})

    def rates(self, state: ArrayLike, time: float = 0.0) -> Floats:
        """f at a state, or at each of an array of states with the variables on its last axis."""
        return np.moveaxis(self.system.rates_at(*self._columns(state), *self._values, time), 0, -1)

    def jacobian(self, state: ArrayLike, time: float = 0.0) -> Floats:
        """The Jacobian of f (not of the map) at a state, or at each of an array of states."""
        entries = np.moveaxis(self.system.jacobian_at(*self._columns(state), *self._values, time), 0, -1)
        return entries.reshape(*entries.shape[:-1], len(self.variables), len(self.variables))

    def _columns(self, state: ArrayLike) -> Floats:
        states = np.atleast_1d(np.asarray(state, dtype=np.float64))
        if states.shape[-1] != len(self.variables):
            raise ValueError(f"state must have one number for each of {', '.join(self.variables)}")
        return np.moveaxis(states, -1, 0)

    def symbolic_jacobian(self) -> sp.Matrix:
        """The Jacobian of f as a SymPy matrix in the model's own names."""
        return typeset.with_names(self.system, self.system.jacobian)

    def typeset_map(self) -> typeset.Formula:
        """The map x ← x + κ f(x), for display."""
        return typeset.map_equations(self.system)

    def typeset_jacobian(self) -> typeset.Formula:
        """The Jacobian of f, for display."""
        return typeset.jacobian(self.system)

    def require_autonomous(self, purpose: str) -> None:
        """Refuse equations that use time, where `purpose` has no meaning for them."""
        if self.system.uses_time:
            raise ValueError(f"{purpose} needs equations without the time t: replace t by a parameter")

    def _repr_latex_(self) -> str:
        return typeset.equations(self.system)._repr_latex_()

    def __repr__(self) -> str:
        return f"Model({dict(self.equations)!r}, {dict(self.parameters)!r})"

    def _identity(self) -> tuple[Any, ...]:
        return self.variables, tuple(self.system.rates), self.system.parameters, self._values

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (dict(self.equations), dict(self.parameters))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Model is immutable: use model.replace(name=value)")
