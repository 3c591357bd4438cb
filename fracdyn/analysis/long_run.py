"""A bifurcation diagram that runs each orbit until it has settled, and says which have not."""

import numpy as np

from fracdyn.analysis import regimes
from fracdyn.model.checks import Floats, Order
from fracdyn.model.model import Model
from fracdyn.simulate.batch import Batch
from fracdyn.simulate.lyapunov import Exponents
from fracdyn.simulate.parallel import pieces, run_pieces
from fracdyn.simulate.sweeps import Diagram, prepare


def _settled(batch: Batch, count: int, keep: int) -> tuple[regimes.Verdicts, Floats]:
    verdicts = regimes.classify(batch.copy(), count, min(keep, 64))
    end = batch.copy()
    end.restart(verdicts.state.copy())
    states = end.copy().advance(keep, keep)
    # A slow cycle takes many iterations to go round, so its states are taken far apart.
    if (wandering := (verdicts.period == 0) & ~end.diverged).any():
        stride = count // (16 * keep) | 1
        states[wandering] = end.select(wandering).advance(keep * stride, keep, every=stride)
    return verdicts, states


def long_run(
    model: Model, start: Floats, vary: str, values: Floats, order: Order, step: float, count: int, keep: int = 200
) -> tuple[Diagram, Exponents]:
    """The diagram and the largest exponent along it, from at most about `count` iterations an orbit."""
    batch, sweep = prepare(model, start, vary, values, order, step, count)
    parts = pieces(len(batch), count // 8, None)
    results = [r for _, r in run_pieces(_settled, lambda part: (batch.select(part), count, keep), parts, None, False)]
    states = np.concatenate([kept for _, kept in results])
    kinds, exponents, negative = (
        np.concatenate([getattr(verdicts, name) for verdicts, _ in results])
        for name in ("kind", "exponent", "first_negative")
    )
    diverged = np.isnan(states).any(axis=(1, 2))
    sweep |= {"diverged": diverged, "first_negative": negative, "died_out": kinds == regimes.DIED_OUT}
    settled = kinds != regimes.UNDECIDED
    largest = np.where(settled & ~diverged, exponents, np.nan)
    rates = Exponents(**sweep, largest=largest, error=np.full(len(batch), np.nan), spectrum=None, count=count // 16)
    return Diagram(**sweep, states=states, keep=keep, carry=False, settled=settled), rates
