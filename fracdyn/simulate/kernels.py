"""Source of the compiled kernels, generated from a model's equations.

One orbit is a chain of dependent operations, so the map's kernels put many orbits in the inner loop,
where the compiler vectorises them. A block of WIDTH orbits is one flat array with a row for each
quantity. Rows sit at fixed offsets, which proves to the compiler that they do not overlap. Parameters
are rows too, so no value ever causes a recompile. A kernel has two forms: one for orbits that share their
parameters, and one that sweeps any of them.
"""

import math
from collections.abc import Sequence
from functools import lru_cache, reduce
from textwrap import indent

from fracdyn.model import code
from fracdyn.model.checks import Floats
from fracdyn.model.system import System
from fracdyn.simulate.cache import Kernel, compiled

# Long enough to hide the loop's overhead, and no power of two, or the rows would compete for cache sets.
WIDTH = 136
# The log growth, its weighted sum, the sum of the weights, the last iteration at which the vector vanished,
# and the product of its squared lengths since it was rescaled.
TANGENT_ROWS = ("growth", "weighted", "total", "vanished", "product")

_MAP = """\
import numpy as np
from numba import float64, int64, njit
from numba.extending import intrinsic


@intrinsic
def fma(typing, a, b, c):
    return float64(float64, float64, float64), lambda context, builder, _, values: builder.fma(*values)


@intrinsic
def bits(typing, a):
    return int64(float64), lambda context, builder, _, values: builder.bitcast(*values, context.get_value_type(int64))


@intrinsic
def from_bits(typing, a):
    return float64(int64), lambda context, builder, _, values: builder.bitcast(*values, context.get_value_type(float64))


@njit(inline="always")
def fast_log(value):
    # To 1e-14, in operations that vectorise. The mantissa is taken between the roots of 1/2 and 2.
    shifted = bits(value) + (0x3FF0000000000000 - 0x3FE6A09E667F3BCD)
    power = from_bits((shifted >> 52) & 0x7FF | 0x4330000000000000) - (2.0**52 + 1023.0)
    mantissa = from_bits((shifted & 0xFFFFFFFFFFFFF) + 0x3FE6A09E667F3BCD)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    q = s * s
    series = fma(q, fma(q, fma(q, fma(q, 2 / 15, 2 / 13), 2 / 11), 2 / 9), 2 / 7)
    return fma(s, fma(q, fma(q, fma(q, series, 2 / 5), 2 / 3), 2.0), power * 0.6931471805599453)


@njit(inline="always")
def bump(elapsed, length):
    position = elapsed / length
    return np.exp(-1.0 / (position * (1.0 - position))) if 0.0 < position < 1.0 else 0.0


@intrinsic
def moved(typing, pointer, offset):
    return pointer(pointer, int64), lambda context, builder, _, values: builder.gep(values[0], values[1:])


def kernel(work, extra, lanes, first, count, keep, every):
    for begin in range(0, lanes, {width}):
        w = moved(work, begin * {rows})
        width = min({width}, lanes - begin)
{once}
        for i in range(count):
            now = float(first + i)
{before}
            signs = 0
            for j in range(width):
{body}
            # The row after the state is -1 until an orbit goes negative or diverges. Only sign bits are
            # gathered above, as a full test there would slow every step.
            if signs < 0:
                for j in range(width):
                    low, total = 0.0, 0.0
                    for k in range({size}):
                        low, total = min(low, w[k * {width} + j]), total + 0.0 * w[k * {width} + j]
                    if w[{states} + j] < 0.0 and (low < 0.0 or total != 0.0):
                        w[{states} + j] = now + 1.0 if total == 0.0 else np.inf
{after}
            # Populations that die out would stay among the subnormal numbers, which are slow.
            if (first + i) & 255 == 255:
                for j in range({states}):
                    w[j] = 0.0 if abs(w[j]) < 2.2250738585072014e-308 else w[j]
    return 0
"""

_RECORD = """\
left = count - 1 - i
if left < keep * every and left % every == 0:
    row = keep - 1 - left // every
    for j in range(width):
        for k in range({size}):
            extra[((begin + j) * keep + row) * {size} + k] = w[k * {width} + j]
"""

# The weight is linear from one rescaling to the next. Summed by parts, the weighted log growths then need
# only the last length and the product of those before it. A product out of range leaves NaN, for the caller
# to try again with every = 1. A vector that vanishes to rounding, as at a critical point, starts afresh. The
# floor keeps every direction alive and normal.
_RESCALE = """\
if (i + 1) & (every - 1) == 0 or i == count - 1:
    steps = float((i & (every - 1)) + 1)
    behind, weight = weight, bump(now + 1.0 - extra[0], extra[1])
    slope = (weight - behind) / steps
    for j in range(width):
        {load}
        largest = {largest}
        vanished = largest < 1e-14
        largest = 1.0 if vanished else largest
        {divide}
        length = np.sqrt({squares})
        gain = 0.0 if vanished else fast_log(largest * length)
        safe = (every == 1) | ((1e-300 < {product}) & ({product} < 1e300) & (1e-10 < largest) & ~vanished)
        {growth} += gain if safe else np.nan
        {weighted} += (weight - 0.5 * slope) * gain - 0.5 * slope * fast_log({product})
        {total} += 0.5 * steps * (weight + behind)
        {vanished} = now + 1.0 if vanished else {vanished}
        {product}, shrink = 1.0, 1.0 / length
        {store}
"""

# Givens rotations stay accurate however much the directions differ in growth. a and q hold a vector
# after another.
_ORTHONORMALISE = """\
n, a, q = {size}, moved(extra, 2), moved(extra, 2 + {size} * {size})
frame = moved(w, {own} + 2 * n * {width})
weight = bump(now + 0.5 - extra[0], extra[1]) if extra[1] > 0.0 else 1.0
for j in range(width):
    for k in range(n * n):
        a[k], q[k] = frame[k * {width} + j], 1.0 if k % (n + 1) == 0 else 0.0
    for m in range(n):
        for k in range(m + 1, n):
            if a[m * n + k] != 0.0:
                scale = max(abs(a[m * n + m]), abs(a[m * n + k]))
                c, s = a[m * n + m] / scale, a[m * n + k] / scale
                c, s = c / np.sqrt(c * c + s * s), s / np.sqrt(c * c + s * s)
                for z in range(n):
                    one, other = a[z * n + m], a[z * n + k]
                    a[z * n + m], a[z * n + k] = c * one + s * other, c * other - s * one
                    one, other = q[m * n + z], q[k * n + z]
                    q[m * n + z], q[k * n + z] = c * one + s * other, c * other - s * one
        if a[m * n + m] == 0.0:
            w[{own} + (n + m) * {width} + j] = now + 1.0
        else:
            w[{own} + m * {width} + j] += weight * np.log(abs(a[m * n + m]))
    for k in range(n * n):
        frame[k * {width} + j] = q[k]
"""

# history and weights have a row for each rule (predictor, corrector) and variable, rates for each variable.
_CAPUTO = """\
import numpy as np


def kernel(states, rates, history, weights, constants, times, rules, length, lags, first, stop):
{constants}
    for i in range(first, stop):
        t = times[i]
{predict}
        if rules == 2 and i > 0:
{correct}
{evaluate}
        for row in range(rules * {size}):
            rate = rates[row % {size} * length + i]
            for lag in range(1, stop - i):
                history[row * length + i + lag] += weights[row * lags + lag] * rate
    return stop
"""


def _block(lines: Sequence[str] | str, depth: int) -> str:
    return indent(lines if isinstance(lines, str) else "\n".join(lines), "    " * depth)


class MapKernel:
    """A kernel for the map, with the layout of its rows.

    The rows are: the state, the first iteration with a negative population, `own` rows of the kernel's,
    κ for each variable, the step, and the constants.
    """

    def __init__(self, system: System, shared: bool, own: int) -> None:
        self.shared = shared
        self.size = size = len(system.x)
        self.hoisted = system.hoisted
        self.own_row = size + 1
        self.kappa_row = self.own_row + own
        self.rows = self.kappa_row + size + 1 + len(self.hoisted.constants)
        self.run: Kernel
        # Every kernel starts with these same lines, and so follows the same orbit to the last bit.
        self._writer = code.Writer(self.hoisted.rates, fused=True)
        self.lines = self._writer.lines
        for k, rate in enumerate(self._writer.results):
            self.lines += [f"y{k} = fma(k{k}, {rate}, x{k})", f"{self.cell(k)} = y{k}"]

    def constants(self, parameters: Floats) -> Floats:
        """The constants for each column of parameter values."""
        return self.hoisted.evaluate(*parameters).reshape(len(self.hoisted.constants), parameters.shape[1])

    @staticmethod
    def cell(row: int) -> str:
        return f"w[{row * WIDTH} + j]"

    def own(self, index: int) -> str:
        return self.cell(self.own_row + index)

    def carry_vector(self, offset: int) -> None:
        """Carry the vector in the own rows from `offset` on through the map's Jacobian."""
        vector = [f"v{offset + k}" for k in range(self.size)]
        self.lines += [f"{name} = {self.own(offset + k)}" for k, name in enumerate(vector)]
        changes = self._writer.changes({f"x{k}": name for k, name in enumerate(vector)})
        for k, (name, change) in enumerate(zip(vector, changes, strict=True)):
            self.lines.append(f"{self.own(offset + k)} = fma(k{k}, {change or 0.0}, {name})")

    def compile(self, after: str = "", before: str = "", setup: Sequence[str] = ()) -> "MapKernel":
        size, cell = self.size, self.cell
        settings = [*(f"k{k}" for k in range(size)), "h", *self.hoisted.constants]
        lines = [f"x{k} = {cell(k)}" for k in range(size)]
        lines += [f"{name} = {cell(self.kappa_row + k)}" for k, name in enumerate(settings)]
        # Constants that all orbits share are read once, and stay in registers.
        own_to_orbit = len(lines) - self.shared * len(self.hoisted.constants)
        lines, once = lines[:own_to_orbit], ["j = 0", *lines[own_to_orbit:], *setup]
        lines.append("t = now * h")
        signs = " | ".join(f"bits(y{k})" for k in range(size))
        lines += [*self.lines, f"signs |= ({signs}) & bits({cell(size)})"]
        own = self.own_row * WIDTH
        after = after.format(size=size, width=WIDTH, own=own)
        parts = {
            "once": _block(once, 2),
            "before": _block(before, 3),
            "body": _block(lines, 4),
            "after": _block(after, 3),
        }
        self.run = compiled(_MAP.format(width=WIDTH, rows=self.rows, size=size, states=size * WIDTH, **parts), 2, 5)
        return self


@lru_cache(maxsize=256)
def orbit_kernel(system: System, shared: bool) -> MapKernel:
    """Iterates, and records the last `keep` states that are `every` apart in `extra`: (orbits, keep, variables)."""
    return MapKernel(system, shared, own=0).compile(after=_RECORD)


@lru_cache(maxsize=256)
def moments_kernel(system: System, shared: bool) -> MapKernel:
    """Sums deviations and their squares with the weights `extra`. Own rows: origin, sums, squares."""
    size = len(system.x)
    kernel = MapKernel(system, shared, own=3 * size)
    for k in range(size):
        total, squares = kernel.own(size + k), kernel.own(2 * size + k)
        kernel.lines += [f"offset = y{k} - {kernel.own(k)}", f"{total} += weight * offset"]
        kernel.lines.append(f"{squares} = fma(weight * offset, offset, {squares})")
    return kernel.compile(before="weight = extra[i]")


@lru_cache(maxsize=256)
def tangent_kernel(system: System, shared: bool) -> MapKernel:
    """Carries one vector, which is rescaled every `every` iterations (a power of two).

    `extra` has the first iteration and the length of the bump, and the inverse scale of each variable. The
    own rows are those of TANGENT_ROWS, and then the vector.
    """
    first, indices = len(TANGENT_ROWS), range(len(system.x))
    kernel = MapKernel(system, shared, own=first + len(indices))
    kernel.carry_vector(first)
    rows = {name: kernel.own(index) for index, name in enumerate(TANGENT_ROWS)}
    squares = reduce(lambda total, k: f"fma(u{k}, u{k}, {total})", indices[1:], "u0 * u0")
    kernel.lines += [*(f"u{k} = v{first + k} * inverse{k}" for k in indices), f"{rows['product']} *= {squares}"]
    fresh = [f"u{k} = {entry} if vanished else u{k} * shrink" for k, entry in enumerate(first_vector(len(indices)))]
    floored = [f"(u{k} * shrink if abs(u{k}) > 1e-30 else {k + 1}e-30)" for k in indices]
    rescale = _RESCALE.format(
        load="; ".join(f"u{k} = {kernel.own(first + k)} * inverse{k}" for k in indices),
        largest=f"max(0.0, {', '.join(f'abs(u{k})' for k in indices)})",
        divide="; ".join(["shrink = 1.0 / largest", *fresh]),
        squares=squares,
        store="; ".join(f"{kernel.own(first + k)} = {floored[k]} * scale{k}" for k in indices),
        **rows,
    )
    setup = [f"inverse{k}, scale{k} = extra[{2 + k}], 1.0 / extra[{2 + k}]" for k in indices]
    return kernel.compile(after=rescale, setup=[*setup, "weight = bump(first - extra[0], extra[1])"])


def first_vector(size: int) -> list[float]:
    """A unit vector whose irrational entries keep it out of any subspace that a symmetry leaves invariant."""
    entries = [1 / math.sqrt(1 + k * math.e) for k in range(size)]
    return [entry / math.hypot(*entries) for entry in entries]


@lru_cache(maxsize=256)
def spectrum_kernel(system: System, shared: bool) -> MapKernel:
    """Carries an orthonormal frame. `extra` has the bump, as for one vector, and then scratch space.

    Own rows: weighted log growths, the last iteration at which each direction vanished, and the vectors.
    """
    size = len(system.x)
    kernel = MapKernel(system, shared, own=2 * size + size * size)
    for column in range(size):
        kernel.carry_vector(2 * size + column * size)
    return kernel.compile(after=_ORTHONORMALISE)


class CaputoKernel:
    """Steps from `first` to `stop`, adding each new rate to the history of the steps left in that block."""

    def __init__(self, system: System) -> None:
        self.hoisted = system.hoisted
        size, writer = len(system.x), code.Writer(self.hoisted.rates)
        rates = [*writer.lines, *(f"f{k} = {result}" for k, result in enumerate(writer.results))]
        predict = [f"x{k} = history[{k} * length + i]" for k in range(size)]
        correct = [f"x{k} = history[{size + k} * length + i] + weights[{size + k} * lags] * f{k}" for k in range(size)]
        store = [f"states[i * {size} + {k}], rates[{k} * length + i] = x{k}, f{k}" for k in range(size)]
        finite = " and ".join(f"np.isfinite(x{k})" for k in range(size))
        source = _CAPUTO.format(
            size=size,
            constants=_block([f"{name} = constants[{k}]" for k, name in enumerate(self.hoisted.constants)], 1),
            predict=_block(predict, 2),
            correct=_block([*rates, *correct], 3),
            evaluate=_block([f"if not ({finite}):", "    return i", *rates, *store], 2),
        )
        self.run = compiled(source, 6, 5)


caputo_kernel = lru_cache(maxsize=256)(CaputoKernel)
