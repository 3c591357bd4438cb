import math

import mpmath
import numpy as np
import pytest

from fracdyn.compiler.elementary import TRACED_NUMPY
from fracdyn.compiler.kernel import Call, Kernel

RANDOM = np.random.default_rng(0)
EDGES = [0.0, -0.0, 1, -1, 2, -2, 3, -3, 0.5, -0.5, 5e-324, 1e-310, 1e308, -1e308, math.inf, -math.inf, math.nan]
EDGES += [709.78, 709.79, -708.5, -745.1, -745.2, 2.0**53, 2.0**53 - 1, 1e22]


def compiled(name, *columns, width=8):
    def body(group):
        rows = group.rows("values")
        rows[0] = getattr(TRACED_NUMPY, name)(*(rows[k] for k in range(len(columns))))

    call = Call(Kernel(width, body), len(columns[0]), {"values": np.array(columns, dtype=float)}, {}, {})
    call.run(range(call.groups))
    return call.result("values")[0]


def spread(low, high, count=1500):
    return 10 ** RANDOM.uniform(low, high, count)


def both_signs(values):
    return values * RANDOM.choice([-1, 1], len(values))


NEAR_ONE = 1 + both_signs(spread(-15, -0.3))
ANGLES = np.concatenate([both_signs(spread(-8, 12)), RANDOM.uniform(-7, 7, 1500), np.arange(1, 500) * math.pi / 2])
BASES = np.concatenate([spread(-300, 300), spread(-3, 3), NEAR_ONE])
ARGUMENTS = {
    "exp": [np.concatenate([both_signs(spread(-10, 2.8)), RANDOM.uniform(-745, 709, 1500)])],
    "log": [np.concatenate([spread(-323, 308), spread(-1, 1), NEAR_ONE])],
    "power": [
        np.tile(BASES, 2),
        np.concatenate([RANDOM.uniform(-1, 1, 4500), RANDOM.uniform(-700, 700, 4500) / np.log(BASES)]),
    ],
    "sin": [ANGLES],
    "cos": [ANGLES],
    "tanh": [np.concatenate([both_signs(spread(-20, 2)), RANDOM.uniform(-3, 3, 3000)])],
}


@pytest.mark.parametrize("name", ARGUMENTS)
def test_within_two_units_in_the_last_place(name):
    found, worst = compiled(name, *ARGUMENTS[name]), 0
    with mpmath.workprec(120):
        for value, *arguments in zip(found.tolist(), *(column.tolist() for column in ARGUMENTS[name]), strict=True):
            exact = getattr(mpmath, name)(*map(mpmath.mpf, arguments))
            worst = max(worst, abs(value - exact) / math.ulp(float(exact)))
    assert worst < 2


@pytest.mark.parametrize("name", [*ARGUMENTS, "sqrt", "sign", "minimum", "maximum", "arcsin"])
def test_edges_follow_the_c_library(name):
    columns = [grid.ravel() for grid in np.meshgrid(*[EDGES] * getattr(np, name).nin)]
    with np.errstate(all="ignore"):
        expected = (np.float_power if name == "power" else getattr(np, name))(*columns)
    np.testing.assert_allclose(compiled(name, *columns), expected, rtol=1e-15, atol=5e-324)


@pytest.mark.parametrize("name", ARGUMENTS)
def test_a_lane_does_not_depend_on_its_neighbours(name):
    columns = [np.where(np.arange(len(column)) % 37, column, math.nan) for column in ARGUMENTS[name]]
    np.testing.assert_array_equal(compiled(name, *columns, width=32), compiled(name, *columns, width=1))
