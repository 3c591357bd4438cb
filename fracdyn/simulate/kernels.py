"""The compiled loops: a model's orbits under a stepping rule, with whatever is measured along them.

One orbit is a chain of dependent operations, so a kernel takes many orbits at once, one in each lane.
Parameters are arguments, so no value ever causes a recompile.
"""

import math
import operator
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

from fracdyn.compiler import machine_code
from fracdyn.compiler.elementary import TRACED_NUMPY, exp, log_of_positive
from fracdyn.compiler.kernel import Group, Kernel
from fracdyn.compiler.tracing import Array, Cell, Value, any_lane, bits, fma, loop, real, sqrt, when, where
from fracdyn.model.code import Writer
from fracdyn.model.system import System
from fracdyn.simulate.rules import Layout, Values, stepper

BLOCK = 256
# The log growth, its weighted sum, the sum of the weights, and the last iteration at which the vector vanished.
GROWTH_ROWS = ("growth", "weighted", "total", "vanished")


@dataclass(frozen=True)
class Form:
    """All that shapes a kernel's code."""

    system: System
    layout: Layout
    width: int


class _Equations:
    """The model's lines, run on traced values. Every kernel has the same ones, and so follows the same orbit."""

    def __init__(self, system: System, constants: Array) -> None:
        self.writer = Writer(system.hoisted.rates, fused=True)
        self.size, self.own_lines = len(system.x), len(self.writer.lines)
        self.constants = {name: constants[row] for row, name in enumerate(system.hoisted.constants)}
        self.changes: list[str | None] = []

    def _run(self, lines: list[str], results: list[Any], **values: Value) -> Values:
        self.names |= values
        exec("\n".join(lines), self.names)
        return [real(eval(result or "0.0", self.names)) for result in results]

    def rates(self, state: Values, time: Value) -> Values:
        self.names: dict[str, Any] = {"np": TRACED_NUMPY, "fma": fma, "t": time, **self.constants}
        return self._run(
            self.writer.lines[: self.own_lines], self.writer.results, **{f"x{k}": x for k, x in enumerate(state)}
        )

    def along(self, vector: Values) -> Values:
        """The Jacobian times a vector, at the state of the last `rates`."""
        self.changes = self.changes or self.writer.changes({f"x{k}": f"v{k}" for k in range(self.size)})
        return self._run(
            self.writer.lines[self.own_lines :], self.changes, **{f"v{k}": v for k, v in enumerate(vector)}
        )


class _Orbits:
    """A group's states, and optionally a tangent vector after them, from iteration `first` up to `stop`."""

    def __init__(self, group: Group, form: Form, with_tangent: bool = False) -> None:
        self.group, self.form, self.size = group, form, len(form.system.x)
        self.first, self.stop = group.program.whole("first"), group.program.whole("stop")
        self.equations = _Equations(form.system, group.rows("constants"))
        self.step_size, self.kappas = group.rows("step")[0], [group.rows("kappas")[k] for k in range(self.size)]
        # The rows of each are the state, and then its history.
        self.stores = [group.rows(name) for name in ("orbit", "tangent")[: 1 + with_tangent]]
        self.cells = [Cell(rows[k]) for rows in self.stores for k in range(self.size)]
        self.rule = stepper(group, form.layout, self.kappas, [rows.from_row(self.size) for rows in self.stores])
        self.first_negative = Cell(group.rows("first negative")[0])

    @property
    def values(self) -> Values:
        return [cell.value for cell in self.cells]

    def step(self, number: Value) -> None:
        def rates(values: Values, ahead: int) -> Values:
            own = self.equations.rates(values[: self.size], real(number + ahead) * self.step_size)
            return own + (self.equations.along(values[self.size :]) if values[self.size :] else [])

        for cell, value in zip(self.cells, self.rule.step(self.values, rates, number), strict=True):
            cell.value = value
        self._note_negative(number + 1)

    def _note_negative(self, number: Value) -> None:
        """`first_negative` is -1 until an orbit goes negative or diverges. Sign bits are quick to test."""
        state, seen = self.values[: self.size], self.first_negative.value
        with when(any_lane((reduce(operator.or_, map(bits, state)) & bits(seen)) < 0), rarely=True):
            finite = reduce(operator.and_, (abs(x) < math.inf for x in state))
            negative = reduce(operator.or_, (x < 0.0 for x in state))
            self.first_negative.value = where(
                seen < 0.0, where(finite, where(negative, real(number), seen), math.inf), seen
            )

    def change_history(self, which: int, name: str, change: Callable[[Value], Value]) -> None:
        with loop(self.size, self.group.program.whole(f"{name} rows")) as row:
            self.stores[which][row] = change(self.stores[which][row])

    @contextmanager
    def blocks(self) -> Iterator[tuple[Value, Value]]:
        """The run in stretches that end on multiples of BLOCK. At the end, all is stored."""
        with loop(self.first // BLOCK, (self.stop + (BLOCK - 1)) // BLOCK) as block:
            begin, end = block * BLOCK, (block + 1) * BLOCK
            yield where(begin < self.first, self.first, begin), where(end > self.stop, self.stop, end)
        for index, value in enumerate(self.values):
            self.stores[index // self.size][index % self.size] = value
        self.group.rows("first negative")[0] = self.first_negative.value

    def flush(self, end: Value) -> None:
        """Populations that die out would stay among the subnormal numbers, which are slow."""

        def flushed(value: Value) -> Value:
            return where(abs(value) < sys.float_info.min, 0.0, value)

        with when((end % BLOCK).equals(0)):
            for cell in self.cells[: self.size]:
                cell.value = flushed(cell.value)
            self.change_history(0, "orbit", flushed)

    @contextmanager
    def steps(self) -> Iterator[Value]:
        """Take every step of the run. What is inside is done after each."""
        with self.blocks() as (begin, end):
            with loop(begin, end) as number:
                self.step(number)
                yield number
            self.flush(end)


def _orbit(group: Group, form: Form) -> None:
    """Keeps `keep` states, `every` apart and ending at iteration `last`, in `kept`: (orbits, keep, variables)."""
    orbits, program = _Orbits(group, form), group.program
    keep, every, last = (program.whole(name) for name in ("keep", "every", "last"))
    first_kept, kept, lanes = last - (keep - 1) * every, program.array("kept"), group.rows("orbit")
    # A state that is the same after a whole block repeats for ever, and one that is not finite stays so.
    repeats, ended = Cell(keep < 0), Cell(keep < 0)
    with orbits.blocks() as (begin, end):
        before, is_whole, is_watched = orbits.values, (end - begin).equals(BLOCK), (end >= first_kept) & (keep > 0)
        with when(~is_watched & ~ended.value & ~(repeats.value & is_whole)), loop(begin, end) as number:
            orbits.step(number)
        with when(is_watched), loop(begin, end) as number:
            orbits.step(number)
            since = number + 1 - first_kept
            with when((since >= 0) & (since % every).equals(0)):
                for k, value in enumerate(orbits.values):
                    lanes[k] = value
                with loop(0, group.size) as lane:
                    place = ((group.first_orbit + lane) * keep + since // every) * orbits.size
                    for k in range(orbits.size):
                        kept.set_number(place + k, lanes.number(k * form.width + lane))
        orbits.flush(end)
        alive = reduce(operator.and_, (abs(x) < math.inf for x in orbits.values))
        ended.value = ~any_lane(alive)
        if form.layout.memory is None and not form.system.uses_time:
            moved = reduce(
                operator.or_, (now.differs_from(then) for now, then in zip(orbits.values, before, strict=True))
            )
            repeats.value = is_whole & ~any_lane(moved & alive)


def _moments(group: Group, form: Form) -> None:
    """Adds up deviations from `origin`, then their squares, in `sums`. `weights` begin at iteration `since`."""
    orbits, rows, origin = _Orbits(group, form), group.rows("sums"), group.rows("origin")
    weights, since = group.program.array("weights"), group.program.whole("since")
    sums = [Cell(rows[k]) for k in range(2 * orbits.size)]
    with orbits.steps() as number:
        for k, value in enumerate(orbits.values):
            offset = value - origin[k]
            weighted = weights.number(number - since) * offset
            sums[k].value += weighted
            sums[orbits.size + k].value = fma(weighted, offset, sums[orbits.size + k].value)
    for k, cell in enumerate(sums):
        rows[k] = cell.value


def _bump(group: Group, iteration: Value) -> Value:
    """The smooth weight at an iteration, over the `length` iterations from `since` on."""
    position = (iteration - real(group.program.whole("since"))) / real(group.program.whole("length"))
    inside = (position > 1e-3) & (position < 1 - 1e-3)
    return where(inside, exp(where(inside, -1.0 / (position * (1.0 - position)), 0.0)), 0.0)


def first_vector(size: int) -> list[float]:
    """A unit vector whose irrational entries keep it out of any subspace that a symmetry leaves invariant."""
    entries = [1 / math.sqrt(1 + k * math.e) for k in range(size)]
    return [entry / math.hypot(*entries) for entry in entries]


def _squared(vector: Values) -> Value:
    return reduce(lambda total, entry: fma(entry, entry, total), vector[1:], vector[0] * vector[0])


def _tangent(group: Group, form: Form) -> None:
    """Carries a tangent vector, and rescales it with all of its history at each multiple of `every`.

    Its length is measured in the variables' `scales`. The weight is linear between rescalings, so that, summed by
    parts, the weighted log growths need only the last length and the product of those before it. A product out of
    range leaves NaN, for the caller to try again with every = 1.
    """
    orbits, program, rows = _Orbits(group, form, with_tangent=True), group.program, group.rows("growth")
    size, every, vector = orbits.size, program.whole("every"), orbits.cells[orbits.size :]
    scales = [program.array("scales").number(k) for k in range(size)]
    inverses = [1.0 / scale for scale in scales]
    growth, weighted, total, vanished_at = cells = [Cell(rows[k]) for k in range(len(GROWTH_ROWS))]
    weight = Cell(_bump(group, real(orbits.first)))

    def scaled() -> Values:
        return [cell.value * inverse for cell, inverse in zip(vector, inverses, strict=True)]

    def rescale(steps: Value, now: Value, product: Value) -> None:
        entries, behind = scaled(), weight.value
        largest = reduce(lambda a, b: where(a > b, a, b), map(abs, entries))
        if form.layout.memory:
            # With a history, a vector that passes through zero has not vanished.
            largest = where(largest < 1e-12, 1e-12, largest)
        # Without one it has, as at a critical point, and starts afresh.
        vanished = largest < 1e-14
        largest = where(vanished, 1.0, largest)
        shrink = 1.0 / largest
        entries = [
            where(vanished, fresh, entry * shrink) for entry, fresh in zip(entries, first_vector(size), strict=True)
        ]
        squares = _squared(entries)
        length = sqrt(where(squares < 0.5, 1.0, squares))
        gain = where(vanished, 0.0, log_of_positive(largest * length))
        safe = every.equals(1) | (product > 1e-300) & (product < 1e300) & (largest > 1e-10) & ~vanished
        weight.value = _bump(group, now)
        half_slope = 0.5 * (weight.value - behind) / steps
        growth.value += where(safe & (length < math.inf), gain, math.nan)
        weighted.value += (weight.value - half_slope) * gain - half_slope * log_of_positive(product)
        total.value += 0.5 * steps * (weight.value + behind)
        vanished_at.value = where(vanished, now, vanished_at.value)
        inverse = 1.0 / length
        # The floor keeps every direction alive and normal.
        for k, (cell, entry) in enumerate(zip(vector, entries, strict=True)):
            cell.value = where(abs(entry) > 1e-30, entry * inverse, (k + 1) * 1e-30) * scales[k]
        orbits.change_history(1, "tangent", lambda value: value * (shrink * inverse))

    with orbits.blocks() as (begin, end):
        with loop(begin // every, (end + every - 1) // every) as stretch:
            low, high = stretch * every, (stretch + 1) * every
            low, high = where(low < begin, begin, low), where(high > end, end, high)
            product, last = Cell(1.0), Cell(1.0)
            with loop(low, high) as number:
                product.value *= last.value
                orbits.step(number)
                last.value = _squared(scaled())
            rescale(real(high - low), real(high), product.value)
        orbits.flush(end)
    for k, cell in enumerate(cells):
        rows[k] = cell.value


def _rotate(rows: Array, one: Value, other: Value, cosine: Value, sine: Value) -> None:
    rows[one], rows[other] = cosine * rows[one] + sine * rows[other], cosine * rows[other] - sine * rows[one]


def _spectrum(group: Group, form: Form) -> None:
    """Carries an orthonormal `frame` (a vector after another) through the map, by a QR step at each iteration.

    `growth` has the log growths, weighted if `length` is not 0, and then the last iteration at which each direction
    vanished. Givens rotations stay accurate however much the directions differ in growth.
    """
    orbits, size = _Orbits(group, form), len(form.system.x)
    frame, images, growth = (group.rows(name) for name in ("frame", "images", "growth"))
    with orbits.steps() as number:
        with loop(0, size) as column:
            vector = [frame[column * size + k] for k in range(size)]
            for row, change in enumerate(orbits.equations.along(vector)):
                images[column * size + row] = fma(orbits.kappas[row], change, vector[row])
                frame[column * size + row] = where(column.equals(row), 1.0, 0.0)
        weight = where(group.program.whole("length") > 0, _bump(group, real(number) + 0.5), 1.0)
        with loop(0, size) as m:
            with loop(m + 1, size) as k:
                pivot, entry = images[m * size + m], images[m * size + k]
                scale = where(abs(pivot) > abs(entry), abs(pivot), abs(entry))
                cosine, sine = (
                    where(entry.equals(0.0), 1.0, pivot / scale),
                    where(entry.equals(0.0), 0.0, entry / scale),
                )
                length = sqrt(cosine * cosine + sine * sine)
                cosine, sine = cosine / length, sine / length
                with loop(0, size) as z:
                    _rotate(images, z * size + m, z * size + k, cosine, sine)
                    _rotate(frame, m * size + z, k * size + z, cosine, sine)
            stretch = abs(images[m * size + m])
            growth[m] = growth[m] + where(stretch.equals(0.0), 0.0, weight * log_of_positive(stretch))
            growth[size + m] = where(stretch.equals(0.0), real(number + 1), growth[size + m])


_BODIES = {"orbit": _orbit, "moments": _moments, "tangent": _tangent, "spectrum": _spectrum}


@lru_cache(maxsize=1024)
def _compiled(name: str, form: Form) -> Kernel:
    return Kernel(form.width, lambda group: _BODIES[name](group, form))


def kernel(name: str, form: Form) -> Kernel:
    """One of the loops above. A second thread that wants it waits for the first to compile it."""
    with machine_code.lock:
        return _compiled(name, form)
