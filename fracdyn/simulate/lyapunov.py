"""Lyapunov exponents of the map, per iteration."""

from concurrent.futures import Executor
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from fracdyn.model import checks
from fracdyn.model.checks import Floats, Order, State
from fracdyn.model.model import Model
from fracdyn.simulate.batch import Batch
from fracdyn.simulate.parallel import pieces, run_pieces
from fracdyn.simulate.sweeps import Sweep, prepare

_SEGMENTS = 8
_ALIGNMENT = 512
_SHORT_RUN = 2048


@dataclass(frozen=True, eq=False)
class Exponents(Sweep):
    """The largest exponent for each value, NaN where the orbit diverged.

    `error` is the standard error over eight stretches of the run. `spectrum`, if asked for, has the
    shape (values, variables), largest first.
    """

    largest: Floats = field(repr=False)
    error: Floats = field(repr=False)
    spectrum: Floats | None = field(repr=False)
    count: int


def _skip_transient(batch: Batch, transient: int) -> int:
    """Advance through all but the end of the transient, which is left for the tangents to align in."""
    if transient > _ALIGNMENT:
        batch.advance(transient - _ALIGNMENT)
    return min(transient, _ALIGNMENT)


def largest_exponent(batch: Batch, transient: int, count: int) -> tuple[Floats, Floats]:
    """Advance the batch, and return each orbit's largest exponent and its standard error."""
    # Irrational entries keep the vector out of any subspace that a symmetry leaves invariant.
    vectors = (1 / np.sqrt(1.0 + np.arange(len(batch.states)) * np.e))[:, None]
    if alignment := _skip_transient(batch, transient):
        _, vectors = batch.stretch(vectors, alignment)
    product = batch.jacobian_product(count) if count <= _SHORT_RUN else None
    lengths = np.diff(np.linspace(0, count, min(_SEGMENTS, count) + 1).astype(np.int64))
    growths = []
    for length in lengths:
        growth, vectors = batch.stretch(vectors, int(length))
        growths.append(growth)
    with np.errstate(all="ignore"):
        # Python's sum adds in the same order for any number of orbits; NumPy's does not.
        largest = sum(growths) / count
        squares = sum((growth / n - largest) ** 2 for growth, n in zip(growths, lengths, strict=True))
        error = np.sqrt(squares / (len(lengths) * (len(lengths) - 1))) if count > 1 else np.full(len(batch), np.inf)
        if product is not None:
            # On a short run the first vector's direction would bias the result. The spectral radius
            # of the product needs no vector, and is exact at a fixed point.
            matrices, logs = product
            largest = (logs + np.log(np.abs(np.linalg.eigvals(matrices)).max(axis=1))) / count
    error = np.where(np.isneginf(largest), 0.0, error)
    return np.where(batch.diverged, np.nan, largest), np.where(batch.diverged, np.nan, error)


def _spectrum(batch: Batch, transient: int, count: int) -> Floats:
    frames = np.eye(len(batch.states)).reshape(-1, 1)
    _, frames = batch.stretch_frame(frames, _skip_transient(batch, transient))
    growths, _ = batch.stretch_frame(frames, count)
    return np.where(batch.diverged[:, None], np.nan, -np.sort(-growths.T / count))


def _exponents(batch: Batch, transient: int, count: int, spectrum: bool) -> tuple[Floats, Floats, Floats | None, Batch]:
    batch = batch.copy()
    whole = _spectrum(batch.copy(), transient, count) if spectrum else None
    return *largest_exponent(batch, transient, count), whole, batch


def lyapunov_exponents(
    model: Model,
    start: State,
    *,
    vary: str = "step",
    values: ArrayLike,
    order: Order | None = None,
    step: float | None = None,
    transient: int = 0,
    count: int = 10_000,
    spectrum: bool = False,
    executor: Executor | None = None,
    progress: bool = False,
) -> Exponents:
    """For each value, the growth rate of a tangent vector over `count` iterations after `transient`.

    With `spectrum=True`, all exponents too, by QR steps. The other arguments are those of
    `bifurcation_diagram`. On an invariant circle the estimate is of order 1/count and may be positive:
    use `attractor` to decide on chaos.
    """
    batch, sweep = prepare(model, start, vary, values, order, step, transient)
    count = checks.count(count, "count", least=1)
    largest, error = np.empty((2, len(batch)))
    whole = np.empty((len(batch), len(model.variables))) if spectrum else None
    parts = pieces(len(batch), sweep["transient"] + count, executor)
    results = run_pieces(
        _exponents, lambda part: (batch.select(part), sweep["transient"], count, spectrum), parts, executor, progress
    )
    for part, (largest[part], error[part], rows, last) in results:
        sweep["diverged"][part], sweep["first_negative"][part] = last.diverged, last.negative_iterations()
        if whole is not None:
            whole[part] = rows
    return Exponents(**sweep, largest=largest, error=error, spectrum=whole, count=count)
