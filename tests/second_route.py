"""Tools for confirming a difference without the engine: 40-digit arithmetic, and plain Python orbits.

Each paper's tests type its equations again, as a Python function `f(*state)`.
"""

import math
import re
import tomllib

import numpy as np
import pytest
from mpmath import MPContext

from fracdyn.papers import ledger

mp = MPContext()
mp.dps = 40
CONFIRMED = re.compile(r"@confirms\((.*?)\)", re.DOTALL)


def confirms(*ids):
    """Names the ledger rows that a test confirms. A test of the ledger checks that none is left out."""
    return pytest.mark.confirms(*ids)


def assert_number(paper, id, value):
    """The ledger's computed number is this one, and the printed number is not."""
    row = next(row for row in ledger.read_rows() if (row.paper, row.id) == (str(paper), id))
    assert row.value == pytest.approx(float(value), rel=1e-8)
    assert abs(float(row.printed) - value) > 10.0 ** -len(row.printed.partition(".")[2])


def counterexample(paper, id):
    """The keys that a row gives to paste, read as TOML."""
    row = next(row for row in ledger.read_rows() if (row.paper, row.id) == (str(paper), id))
    return tomllib.loads(f"keys = {{ {row.computed[row.computed.index('parameters = ') :]} }}")["keys"]


def kappa(order, step):
    return step**order / math.gamma(1 + order)


def root(f, guess):
    return list(mp.findroot(f, guess))


def jacobian(f, state):
    return mp.jacobian(f, list(map(mp.mpf, state)))


def eigenvalues(f, state):
    return np.array([complex(z) for z in mp.eig(jacobian(f, state), right=False)])


def map_matrix(f, state, gain):
    return np.array((mp.eye(len(state)) + gain * jacobian(f, state)).tolist(), dtype=float)


def step_at_the_circle(f, state, order, bracket):
    """Bisection on the spectral radius, with no closed form."""
    values = mp.eig(jacobian(f, state), right=False)
    return mp.findroot(
        lambda h: max(abs(1 + h**order / mp.gamma(1 + order) * z) for z in values) - 1, bracket, "bisect", tol=1e-28
    )


def orbit(f, start, gain, count):
    """The map's states, cut short if they pass 1e50."""
    states = [tuple(map(float, start))]
    while len(states) <= count and max(map(abs, states[-1])) < 1e50:
        states.append(tuple(x + gain * rate for x, rate in zip(states[-1], f(*states[-1]), strict=True)))
    return np.array(states)


def separation(f, start, gain, transient=30_000, count=30_000):
    """The widest gap between an orbit and one 1e-9 away, as a multiple of that, and the orbit's final width."""
    settled = orbit(f, start, gain, transient)[-1]
    one, other = (orbit(f, settled * (1 + nudge), gain, count) for nudge in (0, 1e-9))
    return np.abs(one - other).max() / (1e-9 * np.abs(settled).max()), np.ptp(one[-3000:, 0])


def assert_circle(f, start, gain):
    growth, width = separation(f, start, gain)
    assert growth < 1e4
    assert width > 0.01


def assert_map_forgets(f, start, order, step):
    """The Caputo integral over two steps of piecewise constant f, by quadrature, is not the map's state."""
    first, second, mapped = orbit(f, start, kappa(order, step), 2)
    pieces = [mp.quad(lambda t: (2 * step - t) ** (order - 1), [a, a + step]) for a in (mp.zero, mp.mpf(step))]
    exact = first[0] + (pieces[0] * f(*first)[0] + pieces[1] * f(*second)[0]) / mp.gamma(order)
    assert abs(exact - mapped[0]) > 0.01 * abs(mapped[0] - first[0])
