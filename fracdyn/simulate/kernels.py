"""Source of the compiled kernels, generated from a model's equations.

One orbit is a chain of dependent operations, so the map's kernels put many orbits in the inner loop,
where the compiler vectorises them. A block of WIDTH orbits is one flat array with a row for each
quantity. Rows sit at fixed offsets, which proves to the compiler that they do not overlap. Every
parameter has a row, so the same kernel sweeps any of them and no value ever causes a recompile.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from textwrap import indent

import sympy as sp

from fracdyn.model import code
from fracdyn.model.checks import Floats
from fracdyn.model.parser import TIME
from fracdyn.model.system import System
from fracdyn.simulate.cache import Kernel, compiled

WIDTH = 64

_MAP = """\
import numpy as np

SIGNATURE = "int64(float64[:, ::1], int64, int64, int64, {extra_type})"


def kernel(work, lanes, first, count, extra):
    for block in range(work.shape[0]):
        w = work[block]
        width = min({width}, lanes - block * {width})
        for i in range(count):
            now = float(first + i)
            {before}
            for j in range(width):
{body}
{after}
            # Populations that die out would stay among the subnormal numbers, which are slow.
            if (first + i) & 255 == 255:
                for j in range({states}):
                    w[j] = 0.0 if abs(w[j]) < 2.2250738585072014e-308 else w[j]
    return 0
"""

_RECORD = """\
row = i - (count - extra.shape[1])
if row >= 0:
    for j in range(width):
        for k in range({size}):
            extra[block * {width} + j, row, k] = w[k * {width} + j]
"""

# The floor keeps every direction alive and normal; a norm out of range leaves NaN for the caller.
_RENORMALISE = """\
if i & extra == extra or i == count - 1:
    for j in range(width):
        norm = 0.0
        for k in range({size}):
            norm = max(norm, abs(w[{tangent} + k * {width} + j]))
        safe = extra == 0 or 1e-250 < norm < 1e250
        w[{growth} + j] += np.log(norm) if safe else np.nan
        for k in range({size}):
            v = w[{tangent} + k * {width} + j] / norm
            w[{tangent} + k * {width} + j] = v if abs(v) > 1e-30 else 1e-30 * (1.0 + k)
"""

# Givens rotations stay accurate however much the directions differ in growth.
_ORTHONORMALISE = """\
for j in range(width):
    a, q = extra[0], extra[1]
    for k in range({size}):
        for m in range({size}):
            a[k, m] = w[{frame} + (m * {size} + k) * {width} + j]
            q[k, m] = 1.0 if k == m else 0.0
    for m in range({size}):
        for k in range(m + 1, {size}):
            if a[k, m] != 0.0:
                norm = np.hypot(a[m, m], a[k, m])
                c, s = a[m, m] / norm, a[k, m] / norm
                for z in range({size}):
                    a[m, z], a[k, z] = c * a[m, z] + s * a[k, z], c * a[k, z] - s * a[m, z]
                    q[z, m], q[z, k] = c * q[z, m] + s * q[z, k], c * q[z, k] - s * q[z, m]
        w[{growth} + m * {width} + j] += np.log(abs(a[m, m]))
        for k in range({size}):
            w[{frame} + (m * {size} + k) * {width} + j] = q[k, m]
"""

_CAPUTO = """\
import numpy as np

SIGNATURE = (
    "int64(float64[:, ::1], float64[:, ::1], float64[:, :, ::1], float64[:, :, ::1], "
    "float64[::1], float64[::1], int64, int64)"
)


def kernel(states, rates, history, weights, constants, times, first, stop):
{constants}
    rules = history.shape[0]
    for i in range(first, stop):
        t = times[i]
{predict}
        if rules == 2 and i > 0:
{correct}
{evaluate}
        for rule in range(rules):
            for k in range({size}):
                future, lags, rate = history[rule, k, i + 1 : stop], weights[rule, k, 1:], rates[k, i]
                for m in range(stop - i - 1):
                    future[m] += lags[m] * rate
    return stop
"""


def _block(lines: Sequence[str] | str, depth: int) -> str:
    return indent(lines if isinstance(lines, str) else "\n".join(lines), "    " * depth)


class _Hoisted:
    """Expressions with their parameter-only parts taken out as constants."""

    def __init__(self, system: System, expressions: Sequence[sp.Expr]) -> None:
        found: dict[sp.Expr, sp.Symbol] = {}
        self.expressions = [code.hoist(e, (*system.x, TIME), found) for e in expressions]
        self.constants = list(found.values())
        self.evaluate: Callable[..., Floats] = code.numpy_function(system.p, list(found))


class MapKernel:
    """A kernel for the map, with the layout of its rows.

    The rows are: the state, the first iteration with a negative population, `own` rows of the kernel's,
    κ for each variable, the step, and the constants.
    """

    def __init__(self, system: System, own: int, jacobian: bool = False) -> None:
        self.system = system
        self.size = size = len(system.x)
        self.hoisted = _Hoisted(system, [*system.rates, *(system.jacobian if jacobian else [])])
        self.own_row = size + 1
        self.kappa_row = self.own_row + own
        self.rows = self.kappa_row + size + 1 + len(self.hoisted.constants)
        self.run: Kernel

    @staticmethod
    def cell(row: int) -> str:
        return f"w[{row * WIDTH} + j]"

    def own(self, index: int) -> str:
        return self.cell(self.own_row + index)

    def tangent_lines(self, offset: int) -> list[str]:
        """Carry the vector in the own rows from `offset` on through the map's Jacobian."""
        size, entries = self.size, self.hoisted.expressions[self.size :]
        lines = [f"v{k} = {self.own(offset + k)}" for k in range(size)]
        for k in range(size):
            terms = [f"d{k * size + m} * v{m}" for m in range(size) if entries[k * size + m] != 0]
            lines.append(f"{self.own(offset + k)} = v{k} + k{k} * ({' + '.join(terms) or '0.0'})")
        return lines

    def compile(
        self, extra_type: str, body: Sequence[str] = (), after: str = "", before: str = ""
    ) -> "MapKernel":
        size, cell, expressions = self.size, self.cell, self.hoisted.expressions
        loaded = [f"k{k}" for k in range(size)] + ["h"] + [str(c) for c in self.hoisted.constants]
        lines = [f"x{k} = {cell(k)}" for k in range(size)]
        lines += [f"{name} = {cell(self.kappa_row + k)}" for k, name in enumerate(loaded)]
        lines.append("t = now * h")
        # Testing the state that comes in keeps the test off the critical path. Adding zero stops LLVM
        # from using a masked store, which triples the time on AMD processors.
        lines += ["low = x0", *(f"low = low if low < x{k} else x{k}" for k in range(1, size))]
        lines += ["when = now if low < 0.0 else np.inf", f"seen = {cell(size)}"]
        lines.append(f"{cell(size)} = (seen if seen < when else when) + 0.0")
        # The rates come first and alone, so that every kernel rounds alike and follows the same orbit.
        writer = code.Writer()
        lines += writer.assign([f"f{k}" for k in range(size)], expressions[:size])
        lines += writer.assign([f"d{k}" for k in range(len(expressions) - size)], expressions[size:])
        for k in range(size):
            lines += [f"y{k} = x{k} + k{k} * f{k}", f"{cell(k)} = y{k}"]
        own = self.own_row * WIDTH
        after = after.format(
            size=size, width=WIDTH, growth=own, tangent=own + WIDTH, frame=own + size * WIDTH
        )
        self.run = compiled(
            _MAP.format(
                extra_type=extra_type,
                width=WIDTH,
                states=size * WIDTH,
                before=before,
                body=_block([*lines, *body], 4),
                after=_block(after, 3),
            )
        )
        return self


@lru_cache(maxsize=256)
def orbit_kernel(system: System) -> MapKernel:
    """Iterates, and records the last iterations in `extra`, of shape (orbits, kept, variables)."""
    return MapKernel(system, own=0).compile("float64[:, :, ::1]", after=_RECORD)


@lru_cache(maxsize=256)
def moments_kernel(system: System) -> MapKernel:
    """Sums deviations and their squares with the weights `extra`. Own rows: origin, sums, squares."""
    size = len(system.x)
    kernel = MapKernel(system, own=3 * size)
    body = []
    for k in range(size):
        body.append(f"offset = y{k} - {kernel.own(k)}")
        body.append(f"{kernel.own(size + k)} += weight * offset")
        body.append(f"{kernel.own(2 * size + k)} += weight * offset * offset")
    return kernel.compile("float64[::1]", body, before="weight = extra[i]")


@lru_cache(maxsize=256)
def tangent_kernel(system: System) -> MapKernel:
    """Carries one vector, renormalised every `extra` + 1 iterations. Own rows: log growth, vector."""
    kernel = MapKernel(system, own=1 + len(system.x), jacobian=True)
    return kernel.compile("int64", kernel.tangent_lines(1), _RENORMALISE)


@lru_cache(maxsize=256)
def spectrum_kernel(system: System) -> MapKernel:
    """Carries an orthonormal frame, with `extra` as scratch. Own rows: log growths, then the vectors."""
    size = len(system.x)
    kernel = MapKernel(system, own=size + size * size, jacobian=True)
    body = [line for m in range(size) for line in kernel.tangent_lines(size + m * size)]
    return kernel.compile("float64[:, :, ::1]", body, _ORTHONORMALISE)


class CaputoKernel:
    """Steps from `first` to `stop`, adding each new rate to the history of the steps left in that block."""

    def __init__(self, system: System) -> None:
        self.size = len(system.x)
        self.hoisted = _Hoisted(system, system.rates)

    @cached_property
    def run(self) -> Kernel:
        each = range(self.size)
        rates = code.Writer().assign([f"f{k}" for k in each], self.hoisted.expressions)
        correct = [f"x{k} = history[1, {k}, i] + weights[1, {k}, 0] * f{k}" for k in each]
        store = [f"states[i, {k}], rates[{k}, i] = x{k}, f{k}" for k in each]
        finite = " and ".join(f"np.isfinite(x{k})" for k in each)
        return compiled(
            _CAPUTO.format(
                size=self.size,
                constants=_block([f"{c} = constants[{k}]" for k, c in enumerate(self.hoisted.constants)], 1),
                predict=_block([f"x{k} = history[0, {k}, i]" for k in each], 2),
                correct=_block([*rates, *correct], 3),
                evaluate=_block([f"if not ({finite}):", "    return i", *rates, *store], 2),
            )
        )


caputo_kernel = lru_cache(maxsize=256)(CaputoKernel)
