"""A batch of orbits that the kernels advance together, each with its own start, κ and parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fracdyn.model import checks, names
from fracdyn.model.checks import Floats
from fracdyn.model.model import Model, require_model
from fracdyn.model.orders import orders_of, tied_parameters, warn_if_untied
from fracdyn.model.scales import scales
from fracdyn.model.system import System
from fracdyn.simulate import kernels
from fracdyn.simulate.kernels import TANGENT_ROWS, WIDTH, MapKernel

_RESCALE_EVERY = 8
_AREA_UNDER_BUMP = 0.007029858406609657
_NOTHING = np.empty(0)


def kappa(order: ArrayLike, step: ArrayLike) -> Any:
    """κ = step^order / Γ(1 + order), the one number through which order and step enter the map."""
    orders, steps = checks.order_range(checks.array(order, "order")), checks.array(step, "step")
    if (steps <= 0).any():
        raise ValueError(f"step must be positive, not {steps.min():g}")
    # float_power uses the C library's pow, so an orbit gets the same κ alone as in a sweep. power may not.
    return np.float_power(steps, orders) / _factorial(orders)


def _factorial(orders: Floats) -> Floats:
    return np.reshape([math.gamma(1 + order) for order in orders.ravel().tolist()], orders.shape)


def step_of(kappa: ArrayLike, order: ArrayLike) -> Any:
    """The step at which `order` gives this κ."""
    order = checks.order_range(checks.array(order, "order"))
    with np.errstate(over="ignore"):
        return (np.asarray(kappa) * _factorial(order)) ** (1 / order)


def setting_name(model: Model, vary: object, argument: str = "vary") -> str:
    """'step', 'order', or the parameter that `vary` names."""
    require_model(model)
    name = names.resolve(vary, ("step", "order", *model.parameters), f"name for {argument},")
    if name in ("step", "order") and name in model.parameters:
        raise ValueError(f"{argument}={name!r} is ambiguous: rename the model's parameter {name}")
    return name


def _orders_and_parameters(
    model: Model, order: Any, varied: Mapping[str, Floats]
) -> tuple[Floats, Mapping[str, Floats]]:
    """The orders, a row for each variable, and all that varies. An order and the parameter it names move together."""
    tied = tied_parameters(order, model)
    if "order" in varied:
        if twice := [name for name in tied if name in varied]:
            raise ValueError(f"the order is the parameter {twice[0]}, so the two cannot vary apart: vary another")
        warn_if_untied(order, model)
        return varied["order"][None], {**varied, **{name: varied["order"] for name in tied if name}}
    if varied.keys() & model.system.order_like:
        warn_if_untied(order, model)
    rows = [varied.get(name or "", np.array([own])) for name, own in zip(tied, orders_of(order, model), strict=True)]
    return np.array(np.broadcast_arrays(*rows)), varied


@dataclass(frozen=True)
class Bump:
    """Smooth weights over `length` iterations from `first` on, with which averages converge much faster."""

    first: int
    length: int

    def weights(self) -> Floats:
        position = (np.arange(self.length) + 0.5) / self.length
        return np.exp(-1 / (position * (1 - position)))

    @property
    def total(self) -> float:
        return float(self.weights().sum()) if self.length < 4096 else self.length * _AREA_UNDER_BUMP


@dataclass
class Batch:
    """Arrays have a column for each orbit, or one column that all share."""

    model: Model
    kappas: Floats
    steps: Floats
    parameters: Floats
    states: Floats = field(default_factory=lambda: np.empty((0, 0)))
    first_negative: Floats = field(default_factory=lambda: np.empty(0))
    elapsed: int = 0

    @classmethod
    def of(cls, model: Model, starts: Floats, order: Any, step: Any, varied: Mapping[str, Floats]) -> "Batch":
        """Orbits from `starts` (one a row), with the settings in `varied` differing from orbit to orbit."""
        lanes = max([len(starts), *(len(values) for values in varied.values())])
        for name, value in (("order", order), ("step", step)):
            if value is None and name not in varied:
                raise ValueError(f"{name} is missing: pass {name}=..., or vary it")
        orders, varied = _orders_and_parameters(model, order, varied)
        steps = varied["step"] if "step" in varied else np.array([checks.positive(step, "step")])
        kappas = kappa(orders[:1] if (orders == orders[0]).all() else orders, steps)
        values = [varied.get(name, np.array([v])) for name, v in model.parameters.items()]
        parameters = np.array(np.broadcast_arrays(*values)) if values else np.empty((0, 1))
        batch = cls(model, kappas, steps[None], parameters)
        batch.restart(np.array(np.broadcast_to(starts.T, (len(model.variables), lanes))))
        return batch

    def restart(self, states: Floats) -> None:
        """Begin again from other states."""
        self.states, self.elapsed = states, 0
        self.first_negative = np.where((states < 0).any(axis=0), 0.0, -1.0)

    def __len__(self) -> int:
        return self.states.shape[1]

    def select(self, lanes: slice | NDArray[Any]) -> "Batch":
        """A copy with some of the orbits."""

        def shared(values: Floats) -> Floats:
            return values if values.shape[1] == 1 else values[:, lanes]

        return replace(
            self,
            states=self.states[:, lanes].copy(),
            first_negative=self.first_negative[lanes].copy(),
            kappas=shared(self.kappas),
            steps=shared(self.steps),
            parameters=shared(self.parameters),
        )

    def copy(self) -> "Batch":
        return self.select(slice(None))

    @property
    def system(self) -> System:
        return self.model.system

    @property
    def shares_parameters(self) -> bool:
        return self.parameters.shape[1] == 1

    @property
    def diverged(self) -> NDArray[np.bool_]:
        """Adding to an infinity or a NaN never gives a finite number, so the last state tells."""
        return np.asarray(~np.isfinite(self.states).all(axis=0))

    def _run(
        self, kernel: MapKernel, count: int, own: Floats | None, extra: Floats = _NOTHING, keep: int = 0, every: int = 1
    ) -> Floats:
        """Advance by `count` iterations, and return the kernel's own rows."""
        lanes, size = len(self), kernel.size
        blocks, whole = -(-lanes // WIDTH), lanes // WIDTH
        work = _aligned_empty((blocks, kernel.rows, WIDTH))
        table, row = work.swapaxes(0, 1), 0
        for values, height in (
            (self.states, size),
            (self.first_negative[None], 1),
            (np.zeros((1, 1)) if own is None else own, kernel.kappa_row - kernel.own_row),
            (self.kappas, size),
            (self.steps, 1),
            (kernel.constants(self.parameters), len(kernel.hoisted.constants)),
        ):
            rows = table[row : row + height]
            row += height
            if values.shape[1] == 1:
                rows[...] = values[..., None]
            else:
                rows[:, :whole] = values[:, : whole * WIDTH].reshape(len(values), whole, WIDTH)
                rows[:, whole:, : lanes % WIDTH] = values[:, None, whole * WIDTH :]
        kernel.run(work, extra, lanes, self.elapsed, count, keep, every)
        rows = table[: kernel.kappa_row].reshape(kernel.kappa_row, blocks * WIDTH)[:, :lanes]
        self.states, self.first_negative = rows[:size], rows[size]
        self.elapsed += count
        return rows[kernel.own_row :]

    def advance(self, count: int, keep: int = 0, out: Floats | None = None, every: int = 1) -> Floats:
        """Iterate `count` times. Returns the last `keep` states, `every` apart, as (orbits, keep, variables)."""
        kept = np.empty((len(self), keep, len(self.states))) if out is None else out
        self._run(kernels.orbit_kernel(self.system, self.shares_parameters), count, None, kept, keep, every)
        for lane in np.flatnonzero(self.diverged) if keep else ():
            kept[lane, np.isfinite(kept[lane]).all(axis=1).argmin() :] = np.nan
        return kept

    def moments(self, count: int) -> tuple[Floats, Floats]:
        """Weighted mean and standard deviation of each variable over `count` iterations."""
        weights = Bump(0, count).weights()
        own = np.concatenate([self.states, np.zeros((2 * len(self.states), len(self)))])
        own = self._run(
            kernels.moments_kernel(self.system, self.shares_parameters), count, own, weights / weights.sum()
        )
        origin, mean, squares = np.split(own, 3)
        with np.errstate(all="ignore"):
            return origin + mean, np.sqrt(np.maximum(squares - mean**2, 0))

    def stretch(self, vectors: Floats, count: int, bump: Bump | None = None) -> tuple[Floats, Floats]:
        """Carry a vector of length 1, in units of the model's scales, along each orbit.

        Returns the rows named in TANGENT_ROWS, and the vector rescaled.
        """
        kernel, units = kernels.tangent_kernel(self.system, self.shares_parameters), scales(self.model)
        first = len(TANGENT_ROWS)
        own = np.zeros((first + len(vectors), len(self)))
        own[TANGENT_ROWS.index("product")] = 1
        own[first:] = vectors * units[:, None]
        extra = np.array([*((bump.first, bump.length) if bump else (-1, 1)), *1 / units])
        before = replace(self)
        result = self._run(kernel, count, own, extra, every=_RESCALE_EVERY)
        extreme = ~np.isfinite(result[0]) & ~self.diverged
        if extreme.any():
            result[:, extreme] = before.select(extreme)._run(kernel, count, own[:, extreme], extra)
        return result[:first], result[first:] / units[:, None]

    def jacobian_product(self, count: int) -> tuple[Floats, Floats]:
        """The product of the next `count` Jacobians in the model's scales, and the log of a factor taken out of it."""
        size, lanes = self.states.shape
        repeated = self.select(np.tile(np.arange(lanes), size))
        (growths, _, _, vanished, _), columns = repeated.stretch(np.repeat(np.eye(size), lanes, axis=1), count)
        growths = np.where(vanished > 0, -np.inf, growths).reshape(size, lanes)
        largest = growths.max(axis=0)
        with np.errstate(invalid="ignore"):
            matrices = columns.reshape(size, size, lanes) * np.exp(growths - largest)
        return np.nan_to_num(matrices.transpose(2, 0, 1)), largest

    def stretch_frame(self, frames: Floats, count: int, bump: Bump | None = None) -> tuple[Floats, Floats, Floats]:
        """Carry an orthonormal frame (flattened, a vector after another).

        Returns its log growths, weighted by `bump`, the last iteration at which each vanished, and the frame.
        """
        size = len(self.states)
        own = np.zeros((2 * size + size * size, len(self)))
        own[2 * size :] = frames
        extra = np.zeros(2 + 2 * size * size)
        extra[:2] = (bump.first, bump.length) if bump else (0, 0)
        result = self._run(kernels.spectrum_kernel(self.system, self.shares_parameters), count, own, extra)
        return result[:size], result[size : 2 * size], result[2 * size :]

    def negative_iterations(self) -> NDArray[np.int64]:
        """The first iteration with a negative population, or -1."""
        return np.where(np.isfinite(self.first_negative), self.first_negative, -1).astype(np.int64)


def _aligned_empty(shape: tuple[int, ...]) -> Floats:
    """An array that starts on a cache line, so that no vector load straddles two."""
    size = math.prod(shape)
    spare = np.empty(size + 8)
    skip = -spare.ctypes.data % 64 // 8
    return spare[skip : skip + size].reshape(shape)
