"""The Caputo initial value problem D^α x = f(t, x), with its full memory.

The methods are the Adams PECE scheme of Diethelm, Ford and Freed (Nonlinear Dynamics 29, 2002) and
its predictor alone, the product rectangle rule. Their history sums are convolutions: direct inside
blocks of 256 steps, and by FFT over blocks that grow sixteenfold from level to level.
"""

import math

import numpy as np

from fracdyn.model import checks
from fracdyn.model.checks import Floats, Order, State
from fracdyn.model.model import Model, require_model
from fracdyn.model.orders import orders_of
from fracdyn.simulate.batch import kappa
from fracdyn.simulate.kernels import caputo_kernel
from fracdyn.simulate.orbits import Orbit

METHODS = ("pece", "rectangle")
_BLOCK = 256
_FAN = 16
_SERIES_FROM = 64
_FLOATS_PER_STEP_AND_VARIABLE = 24


def _remainder(power: float, u: Floats) -> Floats:
    """(1 + u)^power − 1 − power·u for u = ±1/1, ±1/2, ..., by its series where the formula would cancel."""
    near, far = u[:_SERIES_FROM], u[_SERIES_FROM:]
    binomials = np.cumprod((power - np.arange(11)) / np.arange(1, 12))[1:]
    series = np.full_like(far, binomials[-1])
    for coefficient in binomials[-2::-1]:
        series *= far
        series += coefficient
    with np.errstate(divide="ignore"):
        return np.concatenate([np.expm1(power * np.log1p(near)) - power * near, series * far * far])


def quadrature_weights(order: float, count: int) -> Floats:
    """Three rows over the lags 0 to `count`, in units of κ.

    The rectangle rule's weights, the trapezoid rule's, and what the latter's first node lacks of them.
    """
    lags = np.arange(1.0, count + 1)
    inverse, powers = 1 / lags, lags**order
    ahead, behind = _remainder(order + 1, inverse), _remainder(order + 1, -inverse)
    weights = np.zeros((3, count + 1))
    with np.errstate(divide="ignore"):
        weights[0, 1:] = -powers * np.expm1(order * np.log1p(-inverse))
    powers *= lags / (order + 1)
    weights[1, 0], weights[1, 1:] = 1 / (order + 1), powers * (ahead + behind)
    weights[2, 1:] = -powers * ahead
    return weights


class _Level:
    """Adds to each block's history what the earlier blocks of the same parent block contribute."""

    def __init__(self, size: int, weights: Floats, variables: int) -> None:
        self.size = size
        rules, distinct, lags = weights.shape
        depth = min(_FAN - 1, (lags - 1) // size)
        self.weights = np.empty((depth, rules, distinct, size + 1), dtype=complex)
        for distance in range(depth):
            self.weights[distance] = np.fft.rfft(weights[..., distance * size : (distance + 2) * size], 2 * size)
        self.rates = np.empty((depth, 1, variables, size + 1), dtype=complex)

    def add(self, history: Floats, rates: Floats, first: int) -> None:
        size = self.size
        done = first // size % _FAN
        self.rates[done - 1, 0] = np.fft.rfft(rates[:, first - size : first], 2 * size)
        total = self.weights[0] * self.rates[done - 1]
        for distance in range(1, done):
            total += self.weights[distance] * self.rates[done - 1 - distance]
        target = history[..., first : first + size]
        target += np.fft.irfft(total)[..., size : size + target.shape[-1]]


def _step_count(step: float, end: float) -> int:
    ratio = end / step
    if ratio > 2**53:
        raise ValueError(f"end / step = {ratio:g} steps is too many for memory: raise step or lower end")
    return round(ratio) if math.isclose(ratio, round(ratio), rel_tol=1e-12) else math.ceil(ratio)


def solve_caputo(model: Model, start: State, *, order: Order, step: float, end: float, method: str = "pece") -> Orbit:
    """Solve D^order x = f(t, x), x(0) = `start`, from 0 to `end`.

    `method` is "pece" (error of order 1 + α) or "rectangle" (order 1: piecewise constant arguments with
    the memory kept). The grid always ends at `end`: a step that does not divide it is shortened, and the
    result records the step used. Both methods are explicit, so too large a step gives a diverged orbit.
    """
    require_model(model)
    first = checks.state(start, model.variables)
    orders, end = orders_of(order, model), checks.positive(end, "end")
    step = checks.positive(step, "step")
    if method not in METHODS:
        raise ValueError(f"method must be 'pece' or 'rectangle', not {method!r:.40}")
    count = max(_step_count(step, end), 1)
    checks.memory(count * len(first) * _FLOATS_PER_STEP_AND_VARIABLE, "raise step or lower end")
    if not math.isclose(count * step, end, rel_tol=1e-12):
        step = end / count
    times, rules = np.linspace(0, end, count + 1), 2 if method == "pece" else 1

    tables = {alpha: kappa(alpha, step) * quadrature_weights(alpha, count) for alpha in set(orders.tolist())}
    distinct = orders[:1] if len(tables) == 1 else orders
    weights = np.stack([tables[alpha][:rules] for alpha in distinct], axis=1)
    nearby = np.array(np.broadcast_to(weights[..., :_BLOCK], (rules, len(first), min(_BLOCK, count + 1))), order="C")
    history = np.empty((rules, len(first), count + 1))
    history[...] = first[:, None]
    kernel = caputo_kernel(model.system)
    constants = kernel.hoisted.evaluate(*model.parameters.values())
    states, rates = np.full((count + 1, len(first)), np.nan), np.empty((len(first), count + 1))

    predicted = None
    shape = rules, count + 1, nearby.shape[-1]
    sizes = [size for level in range(12) if (size := _BLOCK * _FAN**level) <= count]
    levels = [_Level(size, weights, len(first)) for size in sizes]
    with np.errstate(all="ignore"):
        if rules == 2:
            for row, alpha, rate in zip(history[1], orders, model.rates(first), strict=True):
                row += tables[alpha][2] * rate
        for begin in range(0, count + 1, _BLOCK):
            if begin:
                level = next(level for level in reversed(levels) if begin % level.size == 0)
                level.add(history, rates, begin)
            stop = min(begin + _BLOCK, count + 1)
            reached = kernel.run(states, rates, history, nearby, constants, times, *shape, begin, stop)
            if reached < stop:
                predicted = history[0, :, reached].copy()
                break
    return Orbit(times, states, model, checks.recorded_order(orders), step, method, predicted)
