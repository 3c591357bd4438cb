"""Telling what each orbit of a batch settles on.

Orbits run in rounds of doubling length and drop out once decided:

- A fixed point or a cycle needs a close return, a Newton step that puts a true cycle closer still, and
  multipliers inside the unit circle. A slow transient fails the second test, a saddle the third.
- A quasi-periodic orbit needs an exponent of zero, and the same mean and spread in two rounds.
- Chaos needs an exponent well above its error, and a neighbouring orbit that really parts from it.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fracdyn.model.checks import Floats
from fracdyn.simulate.batch import Batch
from fracdyn.simulate.lyapunov import largest_exponent

KINDS = ("undecided", "fixed point", "cycle", "quasi-periodic", "chaotic", "diverged")
UNDECIDED, FIXED_POINT, CYCLE, QUASI_PERIODIC, CHAOTIC, DIVERGED = range(len(KINDS))

_FIRST_ROUND = 1024
_RETURNS = (1e-4, 1e-9)
_STEADY = 1e-4
# Log growth over a round: bounded on an invariant circle, in proportion to its length in chaos.
_BOUNDED_GROWTH = 20
_CHAOTIC_GROWTH = 40

Mask = NDArray[np.bool_]


def describe(kind: str, period: int | None) -> str:
    """A regime in words: its kind, or for a cycle its period."""
    return f"period {period}" if kind == "cycle" else kind


@dataclass
class Verdicts:
    """For each orbit: an index into KINDS, and what supports it. States have the variables first."""

    kind: NDArray[np.int8]
    period: NDArray[np.int32]
    exponent: Floats
    on_repeller: Mask
    state: Floats
    mean: Floats
    spread: Floats
    first_negative: NDArray[np.int64]
    iterations: NDArray[np.int64]

    @classmethod
    def empty(cls, size: int, lanes: int) -> "Verdicts":
        state, mean, spread = np.full((3, size, lanes), np.nan)
        kind, period = np.zeros(lanes, np.int8), np.zeros(lanes, np.int32)
        first_negative, iterations = np.zeros((2, lanes), np.int64)
        exponent, on_repeller = np.full(lanes, np.nan), np.zeros(lanes, bool)
        return cls(kind, period, exponent, on_repeller, state, mean, spread, first_negative, iterations)


def _at_rest(batch: Batch, scale: Floats) -> Mask:
    """Whether f vanishes. A state can also stand still because κ f is lost in rounding."""
    arguments = (*batch.states, *batch.parameters, 0.0)
    slopes = np.abs(batch.system.jacobian_at(*arguments)).reshape(len(scale), len(scale), -1)
    return (np.abs(batch.system.rates_at(*arguments)) <= 1e-11 * (slopes * scale).sum(axis=1)).all(axis=0)


def _confirm_cycle(batch: Batch, period: int, gap: Floats, scale: Floats, near: float) -> tuple[Mask, Mask, Floats]:
    """Whether an attracting cycle is close by, whether a repelling one is, and the exponent on it."""
    matrices, logs = batch.jacobian_product(period)
    growth = logs + np.log(np.abs(np.linalg.eigvals(matrices)).max(axis=1))
    attracting = growth < -1e-12
    monodromy = np.nan_to_num(matrices * np.exp(logs)[:, None, None])[attracting]
    newton = np.linalg.solve(np.eye(len(scale)) - monodromy, gap.T[attracting, :, None])[..., 0]
    attracting[attracting] = (np.abs(newton) <= near / 5 * scale.T[attracting]).all(axis=1)
    if period == 1:
        # On a line of equilibria one multiplier is 1, and the orbit simply stops.
        attracting |= (np.abs(growth) <= 1e-12) & _at_rest(batch, scale)
    return attracting, growth > 1e-12, growth / period


class _Run:
    def __init__(self, batch: Batch, max_period: int) -> None:
        self.batch, self.max_period = batch, max_period
        self.verdicts = Verdicts.empty(len(batch.states), len(batch))
        self.lanes = np.arange(len(batch))
        # A population that is dying out is measured against its start, not against itself.
        sizes = np.abs(batch.states)
        self.floor = 1e-4 * np.where(sizes > 0, sizes, np.where(sizes.any(axis=0), sizes.max(axis=0), 1.0))

    def drop_decided(self) -> None:
        batch, verdicts, lanes = self.batch, self.verdicts, self.lanes
        verdicts.kind[lanes[batch.diverged]] = DIVERGED
        verdicts.state[:, lanes] = batch.states
        verdicts.first_negative[lanes], verdicts.iterations[lanes] = (batch.negative_iterations(), batch.elapsed)
        undecided = verdicts.kind[lanes] == UNDECIDED
        self.batch, self.lanes = batch.select(undecided), lanes[undecided]

    def find_cycles(self) -> Mask:
        """Decide the orbits that are on an attracting cycle. Returns which orbits nearly repeat soon."""
        batch, verdicts, lanes = self.batch, self.verdicts, self.lanes
        window = np.ascontiguousarray(batch.copy().advance(self.max_period, self.max_period).T)
        scale = np.maximum(np.maximum(window.max(axis=1), -window.min(axis=1)), self.floor[:, lanes])
        distance = np.zeros(window.shape[1:])
        for values, now, size in zip(window, batch.states, scale, strict=True):
            np.maximum(distance, np.abs(values - now) / size, out=distance)
        verdicts.on_repeller[lanes] = False
        for near in _RETURNS:
            returns = (distance < near) & (verdicts.kind[lanes] == UNDECIDED)
            periods = np.where(returns.any(axis=0), returns.argmax(axis=0) + 1, 0)
            for period in np.unique(periods[periods > 0]).tolist():
                some = np.flatnonzero(periods == period)
                attracting, repelling, exponent = _confirm_cycle(
                    batch.select(some),
                    period,
                    window[:, period - 1, some] - batch.states[:, some],
                    scale[:, some],
                    near,
                )
                verdicts.on_repeller[lanes[some]] = repelling & (near == _RETURNS[-1])
                some, found = some[attracting], lanes[some[attracting]]
                verdicts.kind[found] = FIXED_POINT if period == 1 else CYCLE
                verdicts.period[found], verdicts.exponent[found] = period, exponent[attracting]
                cycle = window[:, :period, some]
                verdicts.mean[:, found], verdicts.spread[:, found] = cycle.mean(axis=1), cycle.std(axis=1)
        return distance[:32].min(axis=0) <= 1e-5 * distance.max(axis=0)

    def parts_from_neighbour(self, some: NDArray[Any], length: int) -> Mask:
        """A relative nudge leaves absent species absent, so a saddle's invader does not count as chaos."""
        orbit, neighbour = self.batch.select(some), self.batch.select(some)
        neighbour.states *= 1 + 1e-9 * np.cos(1.0 + np.arange(len(orbit.states)))[:, None]
        ours, theirs = orbit.advance(length, 64), neighbour.advance(length, 64)
        extent = np.maximum(np.ptp(ours, axis=1), self.floor[:, self.lanes[some]].T)
        return (np.abs(ours - theirs).max(axis=1) > 1e-4 * extent).any(axis=1)

    def round(self, length: int, patient: bool) -> None:
        verdicts, lanes = self.verdicts, self.lanes
        mean, spread = self.batch.moments(length)
        drift = np.maximum(np.abs(mean - verdicts.mean[:, lanes]), np.abs(spread - verdicts.spread[:, lanes]))
        steady = (drift <= _STEADY * spread + 1e-9 * self.floor[:, lanes]).all(axis=0)
        verdicts.mean[:, lanes], verdicts.spread[:, lanes] = mean, spread
        steady &= ~self.find_cycles()
        steady = steady[(verdicts.kind[lanes] == UNDECIDED) & ~self.batch.diverged]
        self.drop_decided()
        if not patient or not len(self.batch):
            return
        lanes = self.lanes
        exponent, error = largest_exponent(self.batch, 0, length)
        verdicts.exponent[lanes] = exponent
        free = ~verdicts.on_repeller[lanes]
        # A continuous map of the line has no invariant circle.
        if len(mean) > 1:
            verdicts.kind[lanes[free & steady & (np.abs(exponent) * length < _BOUNDED_GROWTH)]] = QUASI_PERIODIC
        some = np.flatnonzero(free & (exponent * length > _CHAOTIC_GROWTH) & (exponent > 5 * error))
        if some.size:
            verdicts.kind[lanes[some[self.parts_from_neighbour(some, length)]]] = CHAOTIC
        self.drop_decided()


def classify(batch: Batch, count: int, max_period: int) -> Verdicts:
    """Run each orbit until it is decided, for about `count` iterations at most."""
    run = _Run(batch, max_period)
    length = min(_FIRST_ROUND, max(count // 4, 2))
    with np.errstate(all="ignore"):
        while len(run.batch) and run.batch.elapsed + length <= count:
            # Transients can pass for chaos or a circle, so those verdicts wait for the long rounds.
            run.round(length, patient=length >= max(count // 16, 2048))
            length = min(2 * length, max(count // 4, 2))
    return run.verdicts
