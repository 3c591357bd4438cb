"""Source of the compiled kernels, generated from a model's equations.

One orbit is a chain of dependent operations, so the map's kernels put many orbits in the inner loop,
where the compiler vectorises them. A block of WIDTH orbits is one flat array with a row for each
quantity. Rows sit at fixed offsets, which proves to the compiler that they do not overlap. Parameters
are rows too, so no value ever causes a recompile. A kernel has two forms: one for orbits that share their
parameters, and one that sweeps any of them.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from textwrap import indent

import sympy as sp

from fracdyn.model import code
from fracdyn.model.checks import Floats
from fracdyn.model.parser import TIME
from fracdyn.model.system import System
from fracdyn.simulate.cache import Kernel, compiled

# Long enough to hide the loop's overhead, and no power of two, or the rows would compete for cache sets.
WIDTH = 136

_MAP = """\
import numpy as np
from numba import float64, int64
from numba.extending import intrinsic


@intrinsic
def fma(typing, a, b, c):
    return float64(float64, float64, float64), lambda context, builder, _, values: builder.fma(*values)


@intrinsic
def bits(typing, a):
    return int64(float64), lambda context, builder, _, values: builder.bitcast(*values, context.get_value_type(int64))


@intrinsic
def moved(typing, pointer, offset):
    return pointer(pointer, int64), lambda context, builder, _, values: builder.gep(values[0], values[1:])


def kernel(work, extra, lanes, first, count, number):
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
row = i - (count - number)
if row >= 0:
    for j in range(width):
        for k in range({size}):
            extra[((begin + j) * number + row) * {size} + k] = w[k * {width} + j]
"""

# A vector of moderate size is left as it is, which saves a logarithm. The floor keeps every direction alive
# and normal. A norm out of range leaves NaN, for the caller to try again with number = 0.
_RENORMALISE = """\
if i & number == number or i == count - 1:
    for j in range(width):
        norm = 0.0
        for k in range({size}):
            norm = max(norm, abs(w[{tangent} + k * {width} + j]))
        if number == 0 or i == count - 1 or not 1e-40 < norm < 1e40:
            safe = number == 0 or 1e-250 < norm < 1e250
            w[{growth} + j] += np.log(norm) if safe else np.nan
            for k in range({size}):
                w[{tangent} + k * {width} + j] /= norm
            norm = 1.0
        for k in range({size}):
            if not abs(w[{tangent} + k * {width} + j]) > 1e-30 * norm:
                w[{tangent} + k * {width} + j] = 1e-30 * norm * (1.0 + k)
"""

# Givens rotations stay accurate however much the directions differ in growth. a and q hold a vector
# after another.
_ORTHONORMALISE = """\
n, a, q = {size}, extra, moved(extra, {size} * {size})
for j in range(width):
    for k in range(n * n):
        a[k], q[k] = w[{frame} + k * {width} + j], 1.0 if k % (n + 1) == 0 else 0.0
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
        w[{growth} + m * {width} + j] += np.log(abs(a[m * n + m]))
    for k in range(n * n):
        w[{frame} + k * {width} + j] = q[k]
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


class _Hoisted:
    """A model's rates with their parameter-only parts taken out as constants."""

    def __init__(self, system: System) -> None:
        found: dict[sp.Expr, sp.Symbol] = {}
        self.rates = [code.hoist(rate, (*system.x, TIME), found) for rate in system.rates]
        self.constants = [symbol.name for symbol in found.values()]
        self.evaluate: Callable[..., Floats] = code.numpy_function(system.p, list(found))


class MapKernel:
    """A kernel for the map, with the layout of its rows.

    The rows are: the state, the first iteration with a negative population, `own` rows of the kernel's,
    κ for each variable, the step, and the constants.
    """

    def __init__(self, system: System, shared: bool, own: int) -> None:
        self.shared = shared
        self.size = size = len(system.x)
        self.hoisted = _Hoisted(system)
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

    def compile(self, after: str = "", before: str = "") -> "MapKernel":
        size, cell = self.size, self.cell
        settings = [*(f"k{k}" for k in range(size)), "h", *self.hoisted.constants]
        lines = [f"x{k} = {cell(k)}" for k in range(size)]
        lines += [f"{name} = {cell(self.kappa_row + k)}" for k, name in enumerate(settings)]
        # Constants that all orbits share are read once, and stay in registers.
        own_to_orbit = len(lines) - self.shared * len(self.hoisted.constants)
        lines, once = lines[:own_to_orbit], ["j = 0", *lines[own_to_orbit:]]
        lines.append("t = now * h")
        signs = " | ".join(f"bits(y{k})" for k in range(size))
        lines += [*self.lines, f"signs |= ({signs}) & bits({cell(size)})"]
        own = self.own_row * WIDTH
        after = after.format(size=size, width=WIDTH, growth=own, tangent=own + WIDTH, frame=own + size * WIDTH)
        parts = {"once": _block(once, 2), "before": before, "body": _block(lines, 4), "after": _block(after, 3)}
        self.run = compiled(_MAP.format(width=WIDTH, rows=self.rows, size=size, states=size * WIDTH, **parts), 2, 4)
        return self


@lru_cache(maxsize=256)
def orbit_kernel(system: System, shared: bool) -> MapKernel:
    """Iterates, and records the last `number` iterations in `extra`, of shape (orbits, number, variables)."""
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
    """Carries one vector, renormalised every `number` + 1 iterations. Own rows: log growth, vector."""
    kernel = MapKernel(system, shared, own=1 + len(system.x))
    kernel.carry_vector(1)
    return kernel.compile(after=_RENORMALISE)


@lru_cache(maxsize=256)
def spectrum_kernel(system: System, shared: bool) -> MapKernel:
    """Carries an orthonormal frame, with `extra` as scratch. Own rows: log growths, then the vectors."""
    size = len(system.x)
    kernel = MapKernel(system, shared, own=size + size * size)
    for column in range(size):
        kernel.carry_vector(size + column * size)
    return kernel.compile(after=_ORTHONORMALISE)


class CaputoKernel:
    """Steps from `first` to `stop`, adding each new rate to the history of the steps left in that block."""

    def __init__(self, system: System) -> None:
        self.hoisted = _Hoisted(system)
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
