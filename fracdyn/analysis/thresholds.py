"""Following an equilibrium as one setting varies, and naming the bifurcations on the way."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations, pairwise

import numpy as np
from numpy.typing import NDArray

from fracdyn.analysis.stability import Complexes, map_type, polished
from fracdyn.model import checks
from fracdyn.model.checks import Floats, Order, State
from fracdyn.model.model import Model
from fracdyn.simulate.batch import kappa, setting_name

_LONGEST_STRIDE = 0.005
_SHORTEST_STRIDE = 1e-9
_BRACKET = 2e-6
_MAX_POINTS = 20_000
_ESCAPED = 1e6


@dataclass(frozen=True, eq=False)
class Threshold:
    """A bifurcation: "transcritical" (two branches cross), "fold", "flip" or "neimark-sacker"."""

    kind: str
    value: float
    state: Floats


@dataclass(frozen=True, eq=False)
class Branch:
    """A curve of equilibria: its `states` at `values`, where it is a `sink`, and its bifurcation `points`."""

    points: tuple[Threshold, ...]
    vary: str
    values: Floats = field(repr=False)
    states: Floats = field(repr=False)
    sink: NDArray[np.bool_] = field(repr=False)
    model: Model = field(repr=False)
    order: Order | None
    step: float | None


class _Curve:
    """The zero set of f over (state, value), in coordinates scaled to about one."""

    def __init__(self, model: Model, vary: str, order: Order | None, step: float | None, scale: Floats) -> None:
        self.system, self.vary, self.scale, self.size = model.system, vary, scale, len(model.variables)
        self.parameters = dict(model.parameters)
        self.orders = np.ones(self.size) if vary == "order" else checks.orders(order, model.variables)
        self.step = 1.0 if vary == "step" else checks.positive(step, "step")
        symbol = self.system.symbols[vary] if vary in self.parameters else None
        by_value = [rate.diff(symbol) if symbol else 0 * rate for rate in self.system.rates]
        self.evaluate = self.system.function([*self.system.rates, *by_value, *self.system.jacobian])

    def at(self, point: Floats) -> tuple[Floats, Floats]:
        """f, and its derivatives in the state and (last column) the value."""
        *state, value = point * self.scale
        settings = (value if name == self.vary else v for name, v in self.parameters.items())
        rates, by_value, jacobian = np.split(self.evaluate(*state, *settings, 0.0), [self.size, 2 * self.size])
        return rates, np.column_stack([jacobian.reshape(self.size, self.size), by_value])

    def linearisation(self, point: Floats) -> tuple[Floats, Floats, float]:
        """The Jacobian of f, the orders and the step."""
        value = point[-1] * self.scale[-1]
        orders = np.full(self.size, min(value, 1.0)) if self.vary == "order" else self.orders
        return self.at(point)[1][:, :-1], orders, value if self.vary == "step" else self.step

    def increments(self, point: Floats) -> Complexes:
        jacobian, orders, step = self.linearisation(point)
        return np.linalg.eigvals(kappa(orders, step)[:, None] * jacobian).astype(complex)

    def tests(self, point: Floats) -> Floats:
        """Three functions that change sign where a multiplier is 1, is −1, or two have the product 1."""
        z = self.increments(point)
        pairs = np.array([a + b + a * b for a, b in combinations(z, 2)] or [1.0])
        return np.array([np.sign(np.prod(np.sign(f)).real) * np.abs(f).min() for f in (z, 2 + z, pairs)])

    def tangent(self, point: Floats, along: Floats) -> Floats:
        direction = np.linalg.svd(self.at(point)[1] * self.scale)[2][-1]
        return direction if direction @ along >= 0 else -direction

    def corrected(self, guess: Floats, normal: Floats) -> Floats | None:
        """The point of the curve in the plane through `guess`, by Newton's method."""
        point = guess.copy()
        for _ in range(10):
            rates, slopes = self.at(point)
            if not (np.isfinite(rates).all() and np.isfinite(slopes).all()):
                return None
            change = np.linalg.lstsq(np.vstack([slopes * self.scale, normal]), np.append(rates, 0.0))[0]
            point -= change
            if np.abs(change).max() < 1e-10 * max(1, np.abs(point).max()):
                point[np.abs(point) < 1e-13] = 0
                return point
        return None

    def walk(self, origin: Floats, sense: float, ends: Floats) -> Iterator[Floats]:
        """Pseudo-arclength steps, until the curve leaves the range or the orthant, or closes."""
        along_value = np.eye(self.size + 1)[-1]
        point, direction = origin, sense * self.tangent(origin, along_value)
        stride = _LONGEST_STRIDE
        for count in range(_MAX_POINTS):
            reach = stride * max(1, np.abs(point[:-1]).max() * (1 - abs(direction[-1])) * 4)
            guess, normal = point + reach * direction, direction
            last = not ends[0] <= guess[-1] <= ends[1]
            if last:
                guess = point + direction * (np.clip(guess[-1], *ends) - point[-1]) / direction[-1]
                normal = along_value
            found = self.corrected(guess, normal)
            turned = direction if found is None else self.tangent(found, direction)
            if found is None or turned @ direction < 0.99 or np.linalg.norm(found - guess) > 0.2 * reach:
                stride /= 2
                if stride < _SHORTEST_STRIDE:
                    return
                continue
            found[-1] = np.clip(found[-1], *ends)
            point, direction, stride = found, turned, min(1.7 * stride, _LONGEST_STRIDE)
            yield point
            closed = count > 50 and np.linalg.norm(point - origin) < 0.6 * reach
            if last or closed or point[:-1].min() < min(0, origin[:-1].min()) or np.abs(point[:-1]).max() > _ESCAPED:
                return

    def located(self, left: Floats, right: Floats, test: int) -> Floats:
        """Bisect to a short chord and then interpolate, as Newton's method fails where branches cross."""
        at_left, at_right = self.tests(left)[test], self.tests(right)[test]
        while (length := np.linalg.norm(right - left)) > _BRACKET:
            middle = self.corrected(0.51 * left + 0.49 * right, (right - left) / length)
            if middle is None:
                break
            at_middle = self.tests(middle)[test]
            if (at_middle > 0) == (at_left > 0):
                left, at_left = middle, at_middle
            else:
                right, at_right = middle, at_middle
        return left + (right - left) * at_left / (at_left - at_right)

    def threshold(self, left: Floats, right: Floats, test: int) -> Threshold | None:
        point = self.located(left, right, test)
        if test == 0:
            turns = self.tangent(left, right - left)[-1] * self.tangent(right, right - left)[-1] < 0
            kind = "fold" if turns else "transcritical"
        elif test == 1:
            kind = "flip"
        else:
            multipliers = 1 + self.increments(point)
            # Two real multipliers with the product 1 make a neutral saddle, which is no bifurcation.
            if not ((multipliers.imag != 0) & (np.abs(np.abs(multipliers) - 1) < 1e-6)).any():
                return None
            kind = "neimark-sacker"
        point[:-1][np.abs(point[:-1]) < 1e-8] = 0
        *state, value = point * self.scale
        return Threshold(kind, float(value), np.array(state))


def thresholds(
    model: Model,
    state: State,
    *,
    vary: str,
    between: tuple[float, float],
    order: Order | None = None,
    step: float | None = None,
) -> Branch:
    """Follow the equilibrium at `state` over the range `between` of a parameter, the step or the order.

    The branch is followed both ways from the model's own value, round folds, for as long as it stays
    non-negative. Two points of one kind closer than about 1/200 of the range can be missed.
    """
    vary, point, ends = setting_name(model, vary), polished(model, state), checks.grid(between, "between")
    if len(ends) != 2 or ends[0] == ends[1]:
        raise ValueError(f"between must be two different numbers, not {between!r:.60}")
    ends.sort()
    if vary in ("order", "step"):
        kappa(*((ends, 1.0) if vary == "order" else (1.0, ends)))
    value = model.parameters.get(vary, ends.mean())
    if not ends[0] <= value <= ends[1]:
        raise ValueError(f"between must include the model's own {vary} = {value:g}: widen it, or replace {vary}")
    size = np.abs(point).max() or 1.0
    scale = np.append(np.where(point != 0, np.maximum(np.abs(point), 0.1 * size), size), ends[1] - ends[0])
    curve = _Curve(model, vary, order, step, scale)
    origin = np.append(point, value) / scale
    back, forth = (list(curve.walk(origin, sense, ends / scale[-1])) for sense in (-1, 1))
    path = [*back[::-1], origin, *forth]

    signs = [curve.tests(place) > 0 for place in path]
    points: list[Threshold] = []
    floor = min(0, point.min())
    for (left, right), (before, after) in zip(pairwise(path), pairwise(signs), strict=True):
        for test in np.flatnonzero(before != after):
            found = curve.threshold(left, right, int(test))
            if found and found.state.min() >= floor and not any(_same(found, other, scale) for other in points):
                points.append(found)
    path = [place for place in path if (place * scale)[:-1].min() >= floor]
    sink = np.array([map_type(*curve.linearisation(place))[0] == "sink" for place in path])
    table = np.array(path) * scale
    points.sort(key=lambda found: found.value)
    return Branch(tuple(points), vary, table[:, -1], table[:, :-1], sink, model, order, step)


def _same(one: Threshold, other: Threshold, scale: Floats) -> bool:
    """A closed branch is walked twice, once each way."""
    gap = np.append(one.state - other.state, one.value - other.value) / scale
    return one.kind == other.kind and bool(np.abs(gap).max() < 1e-5)
