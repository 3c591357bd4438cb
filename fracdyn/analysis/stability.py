"""Local stability of an equilibrium, under the map and under the Caputo equation."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np

from fracdyn.analysis.memory_stability import growing_modes, type_of
from fracdyn.analysis.pieces import smooth_jacobian
from fracdyn.analysis.residuals import polished
from fracdyn.model import checks
from fracdyn.model.checks import Floats, Order, State
from fracdyn.model.model import Model
from fracdyn.model.orders import orders_of
from fracdyn.model.result import Result, settings_in_words
from fracdyn.model.table import as_text
from fracdyn.simulate import characteristic
from fracdyn.simulate.characteristic import Complexes
from fracdyn.simulate.rules import RULE_NAMES
from fracdyn.simulate.settings import kappa, step_of

_ON_THE_CIRCLE = 1e-9
_ROUNDING = 1e-13


@dataclass(frozen=True)
class JuryCondition:
    """One inequality of the Jury test. It holds when `margin` is positive."""

    name: str
    margin: float
    holds: bool


@dataclass(frozen=True, eq=False)
class Stability(Result):
    """An equilibrium under the map. `kind` is "sink", "source", "saddle" or "non-hyperbolic".

    `polynomial` holds 1, a1, ..., an of the map's characteristic polynomial. All of `jury` hold at a sink. With
    `memory` there is no such polynomial and no multipliers, so these three are empty.
    """

    kind: str
    multipliers: Complexes
    polynomial: tuple[float, ...]
    jury: tuple[JuryCondition, ...]
    order: float | tuple[float, ...]
    step: float
    memory: str | None = None
    jacobian: Floats | None = field(default=None, repr=False)

    def columns(self) -> dict[str, Any]:
        if self.memory:
            eigenvalues = eigenvalues_of(np.asarray(self.jacobian))
            return {"eigenvalue": eigenvalues.tolist(), "|arg| × 2/π": 2 / np.pi * np.abs(np.angle(eigenvalues))}
        rows = [(condition.name, condition.margin, condition.holds) for condition in self.jury]
        return dict(zip(("condition", "margin", "holds"), map(list, zip(*rows, strict=True)), strict=True))

    def caption(self) -> str:
        settings = settings_in_words(order=self.order, step=None if self.memory == "pece" else self.step)
        if self.memory:
            return f"{self.kind.capitalize()} under {RULE_NAMES[self.memory]} at {settings}."
        return f"{self.kind.capitalize()} at {settings}. The multipliers are {as_text(self.multipliers)}."


@dataclass(frozen=True, eq=False)
class CaputoStability(Result):
    """An equilibrium under the Caputo equation. It is `stable` if it attracts all that start near it.

    `growing` counts the roots of det(diag(s^α) − J) with Re s > 0, and is None if one lies on the imaginary axis.
    """

    stable: bool
    kind: str
    growing: int | None
    eigenvalues: Complexes
    order: float | tuple[float, ...]

    def columns(self) -> dict[str, Any]:
        return {"stable": [self.stable], "kind": [self.kind], "growing modes": [self.growing], "order": [self.order]}

    def caption(self) -> str:
        return f"Under the Caputo equation. The eigenvalues are {as_text(self.eigenvalues)}."

    def __bool__(self) -> bool:
        return self.stable


@dataclass(frozen=True)
class CriticalStep(Result):
    """The equilibrium is a sink for every smaller step, and stops being one at `step` by `kind`.

    `kind` is "flip", "neimark-sacker", or "unstable" with step 0. `angle` is the argument of the
    multiplier that leaves the unit circle. With unequal orders an equilibrium can be a sink on a range of
    steps that does not reach down to 0: it is then "unstable", and that range is `window`.
    """

    step: float
    kind: str
    order: float | tuple[float, ...]
    angle: float = math.nan
    window: tuple[float, float] | None = None
    memory: str | None = None
    jacobian: Floats | None = field(default=None, repr=False, compare=False)

    def columns(self) -> dict[str, Any]:
        return {"step": [self.step], "kind": [self.kind], "angle": [self.angle], "order": [self.order]}

    def caption(self) -> str:
        rule = f" under {RULE_NAMES[self.memory]}" if self.memory else ""
        if self.window:
            return f"A sink only for steps from {self.window[0]:.6g} to {self.window[1]:.6g}."
        return f"A sink{rule} for every smaller step." if self.step else f"Unstable{rule} at every small step."


def bifurcation_name(kind: str) -> str:
    return "Neimark–Sacker" if kind == "neimark-sacker" else kind


def jacobian_at(model: Model, state: State) -> Floats:
    """The Jacobian of f at the equilibrium that `state` gives."""
    point = polished(model, state)
    jacobian = smooth_jacobian(model, point)
    if not np.isfinite(jacobian).all():
        raise ValueError(f"the equations have no finite Jacobian at state {point.tolist()}: they are not smooth there")
    return jacobian


def eigenvalues_of(jacobian: Floats) -> Complexes:
    """Eigenvalues by falling real part, with mere rounding set to zero. NaN where there is no Jacobian."""
    if not np.isfinite(jacobian).all():
        return np.full(len(jacobian), np.nan, dtype=complex)
    values = np.linalg.eigvals(jacobian).astype(complex)
    noise = _ROUNDING * np.abs(values).max()
    values.real[np.abs(values.real) <= noise] = 0
    # Rounding splits a double real eigenvalue into a pair about the square root of itself apart.
    values.imag[np.abs(values.imag) <= np.maximum(noise, 1e-7 * np.abs(values.real))] = 0
    return np.sort(values)[::-1]


def _increments(jacobian: Floats, orders: Floats, step: float) -> Complexes:
    """The multipliers less one. Kept apart from the one, they stay accurate at any small step."""
    return eigenvalues_of(kappa(orders, step)[:, None] * jacobian)


def _outwardness(increments: Complexes) -> Floats:
    """(|1 + z|² − 1) / |z|, which is negative for a multiplier inside the unit circle."""
    size = np.abs(increments)
    return 2 * increments.real / np.where(size > 0, size, np.inf) + size


def map_type(jacobian: Floats, orders: Floats, step: float) -> tuple[str, Complexes]:
    """The type and the multipliers of a fixed point of the map, from the Jacobian of f there."""
    increments = _increments(jacobian, orders, step)
    sides = _outwardness(increments)
    if np.isnan(sides).any():
        kind = "not smooth"
    elif (np.abs(sides) <= _ON_THE_CIRCLE).any():
        kind = "non-hyperbolic"
    else:
        kind = "sink" if (sides < 0).all() else "source" if (sides > 0).all() else "saddle"
    return kind, 1 + increments


def _characteristic_polynomial(jacobian: Floats, kappas: Floats) -> list[Fraction]:
    """Faddeev–LeVerrier in whole numbers: at small steps the Jury margins are lost in float64."""
    rows = zip(kappas.tolist(), jacobian.tolist(), strict=True)
    exact = [[Fraction(gain * entry) for entry in row] for gain, row in rows]
    scale = max(entry.denominator for row in exact for entry in row)
    identity = np.eye(len(jacobian), dtype=object)
    matrix = scale * identity + np.array([[int(entry * scale) for entry in row] for row in exact], dtype=object)
    coefficients, adjugate = [1], identity
    for degree in range(1, len(matrix) + 1):
        product = matrix @ adjugate
        coefficients.append(-np.trace(product) // degree)
        adjugate = product + coefficients[-1] * identity
    return [Fraction(coefficient, scale**degree) for degree, coefficient in enumerate(coefficients)]


def _jury(row: list[Fraction]) -> tuple[JuryCondition, ...]:
    degree = len(row) - 1
    margins: dict[str, Any] = {
        "p(1) > 0": sum(row),
        f"p(−1) {'<' if degree % 2 else '>'} 0": sum(c * (-1) ** k for k, c in enumerate(row)),
    }
    if degree > 1:
        margins[f"|a{degree}| < 1"] = 1 - abs(row[-1])
    for number in range(1, degree - 1):
        if number > 1 and row[0]:
            row = [entry / abs(row[0]) for entry in row]
        row = [row[0] * row[k] - row[-1] * row[-1 - k] for k in range(len(row) - 1)]
        name = "1 − a3² > |a2 − a1·a3|" if degree == 3 else f"row {number} of the table: first > |last|"
        margins[name] = row[0] - abs(row[-1])
    return tuple(JuryCondition(name, float(margin), margin > 0) for name, margin in margins.items())


def stability(
    model: Model, state: State, *, order: Order, step: float | None = None, memory: str | None = None
) -> Stability:
    """The type of an equilibrium under the map, by its multipliers and, independently, by the Jury test.

    With `memory`, the type comes from that rule's stability region. For "pece" it is the Caputo equation's own, at
    any step.

    >>> import fracdyn as fd
    >>> fd.stability(fd.Model({"x": "x*(1 - x)"}), 1, order=1, step=2.5).kind
    'source'
    """
    jacobian, orders = jacobian_at(model, state), orders_of(order, model)
    step = math.nan if step is None and memory == "pece" else checks.positive(step, "step")
    if memory := checks.memory_name(memory):
        kind = type_of(growing_modes(memory, jacobian, eigenvalues_of(jacobian), orders, step), len(orders))
        return Stability(kind, np.empty(0, complex), (), (), checks.recorded_order(orders), step, memory, jacobian)
    polynomial = _characteristic_polynomial(jacobian, kappa(orders, step))
    kind, multipliers = map_type(jacobian, orders, step)
    coefficients = tuple(map(float, polynomial))
    return Stability(
        kind, multipliers, coefficients, _jury(polynomial), checks.recorded_order(orders), step, None, jacobian
    )


def kappa_limits(eigenvalues: Complexes) -> Floats:
    """For each eigenvalue λ, the κ at which |1 + κλ| = 1."""
    with np.errstate(invalid="ignore"):
        return -2 * (eigenvalues.real / np.abs(eigenvalues)) / np.abs(eigenvalues)


def _crossing(step: float, increment: complex, orders: Floats) -> CriticalStep:
    kind = "neimark-sacker" if increment.imag else "flip"
    return CriticalStep(float(step), kind, checks.recorded_order(orders), abs(float(np.angle(1 + increment))))


def _critical_step_by_search(jacobian: Floats, orders: Floats) -> CriticalStep:
    from scipy.optimize import brentq

    def worst(log_step: float) -> float:
        gains = kappa(orders, math.exp(log_step))[:, None]
        return float(_outwardness(np.linalg.eigvals(gains * jacobian).astype(complex)).max())

    unstable = CriticalStep(0.0, "unstable", checks.recorded_order(orders))
    rates = np.abs(eigenvalues_of(jacobian))
    if not rates.all():
        return unstable
    # From where the κ are 1e-7 of the fastest time scale, to where all are far past the slowest.
    with np.errstate(divide="ignore"):
        ends = np.log([step_of(1e-7 / rates.max(), orders).max(), step_of(1e4 / rates.min(), orders).max()])
    grid = np.linspace(max(ends[0], -690), min(ends[1], 690), 800)
    inside = np.array([worst(log_step) < 0 for log_step in grid])
    changes = [math.exp(brentq(worst, *grid[i : i + 2], xtol=1e-14)) for i in np.flatnonzero(np.diff(inside))]
    if not inside[0] or not changes:
        window = (changes[0], changes[1]) if len(changes) > 1 else None
        return CriticalStep(0.0, "unstable", unstable.order, window=window)
    increments = _increments(jacobian, orders, changes[0])
    return _crossing(changes[0], increments[_outwardness(increments).argmax()], orders)


def _limit_with_memory(jacobian: Floats, orders: Floats, memory: str) -> CriticalStep:
    values, order = eigenvalues_of(jacobian), checks.recorded_order(orders)
    # Small steps follow the Caputo equation, so that must be stable.
    if growing_modes("pece", jacobian, values, orders, math.nan) != 0:
        return CriticalStep(0.0, "unstable", order)
    if not np.ptp(orders):
        limits, angles = characteristic.kappa_limits(memory, values, orders[0])
        step, angle = float(step_of(limits.min(), orders[0])), float(angles[limits.argmin()])
        return CriticalStep(step, "flip" if angle > np.pi - 1e-6 else "neimark-sacker", order, angle)

    def is_sink(step: float) -> bool:
        return growing_modes(memory, jacobian, values, orders, step) == 0

    low = float(step_of(1e-3 / np.abs(values).max(), orders).min())
    while not is_sink(low) and low > 1e-250:
        low /= 1000
    while is_sink(high := 1.3 * low):
        low = high
    for _ in range(36):
        low, high = (middle, high) if is_sink(middle := math.sqrt(low * high)) else (low, middle)
    angles = np.geomspace(1e-6, np.pi, 4000)
    edges = characteristic.edge(memory, orders, angles[:, None]) / kappa(orders, low)
    angle = float(angles[np.abs(np.linalg.eigvals(jacobian / edges[..., None]) - 1).min(axis=1).argmin()])
    return CriticalStep(low, "flip" if angle == angles[-1] else "neimark-sacker", order, angle)


def critical_step(model: Model, state: State, *, order: Order, memory: str | None = None) -> CriticalStep:
    """The step at which an equilibrium stops being a sink.

    For the map, with eigenvalues λ of f's Jacobian all to the left of the imaginary axis, that is where κ reaches
    min(−2 Re λ / |λ|²). With `memory` ("rectangle" or "difference") it is where some κλ reaches the edge of that
    rule's region. With unequal orders there is no such formula, and the step is found numerically.

    >>> import fracdyn as fd
    >>> logistic = fd.Model({"x": "x*(1 - x)"})
    >>> [round(fd.critical_step(logistic, 1, order=0.5, memory=rule).step, 4) for rule in (None, "difference")]
    [3.1416, 2.0]
    """
    if checks.memory_name(memory) == "pece":
        raise ValueError("the Caputo equation has no critical step: use critical_order or caputo_stability")
    jacobian = jacobian_at(model, state)
    return replace(step_limit(jacobian, orders_of(order, model), memory), jacobian=jacobian)


def step_limit(jacobian: Floats, orders: Floats, memory: str | None = None) -> CriticalStep:
    """The critical step of an equilibrium with this Jacobian."""
    if memory:
        return replace(_limit_with_memory(jacobian, orders, memory), memory=memory)
    if (orders != orders[0]).any():
        return _critical_step_by_search(jacobian, orders)
    values = eigenvalues_of(jacobian)
    if (values.real >= 0).any():
        return CriticalStep(0.0, "unstable", checks.recorded_order(orders))
    limits = kappa_limits(values)
    first = limits.argmin()
    return _crossing(step_of(limits[first], orders[0]), limits[first] * values[first], orders)


def critical_order(model: Model, state: State) -> float:
    """(2/π) min |arg λ|: under the Caputo equation the equilibrium is stable for every smaller order.

    This is Matignon's criterion. A value above 1 means stable at every order in (0, 1], and 0 at none.

    >>> import fracdyn as fd
    >>> round(fd.critical_order(fd.Model({"x": "x - y", "y": "x + y"}), (0, 0)), 6)
    0.5
    """
    return order_limit(eigenvalues_of(jacobian_at(model, state)))


def caputo_stability(model: Model, state: State, *, order: Order) -> CaputoStability:
    """Whether an equilibrium is stable under the Caputo equation, with equal or unequal orders.

    Equal orders are decided by Matignon's criterion, |arg λ| > απ/2. Unequal ones are decided by counting the roots
    of det(diag(s^α) − J) in the right half-plane with the argument principle.

    >>> import fracdyn as fd
    >>> model = fd.Model({"x": "1e-5*x + y", "y": "-0.0022*x + 0.1*y"})
    >>> [fd.caputo_stability(model, (0, 0), order=orders).stable for orders in ((0.5, 0.25), (0.25, 0.5))]
    [True, False]
    """
    jacobian, orders = jacobian_at(model, state), orders_of(order, model)
    growing = growing_modes("pece", jacobian, values := eigenvalues_of(jacobian), orders, math.nan)
    return CaputoStability(growing == 0, type_of(growing, len(orders)), growing, values, checks.recorded_order(orders))


def order_limit(eigenvalues: Complexes) -> float:
    return float(2 / np.pi * np.abs(np.angle(eigenvalues)).min())
