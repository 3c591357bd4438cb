"""What the papers' own checks share."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fracdyn.analysis.attractors import Attractor, attractor
from fracdyn.analysis.charts import regime_chart
from fracdyn.analysis.equilibria import equilibria
from fracdyn.analysis.stability import critical_step
from fracdyn.claims.ledger import Result
from fracdyn.model.case import Case
from fracdyn.model.checks import Floats
from fracdyn.model.model import Model
from fracdyn.simulate.caputo import solve_caputo
from fracdyn.simulate.orbits import iterate


def statement(holds: Any, found: str) -> Result:
    return Result(holds=bool(holds), found=found)


def equilibrium(model: Model, *present: str) -> Floats | None:
    """The state at which just these variables are positive, if there is one."""
    found = equilibria(model).with_only(*present)
    return None if found is None else found.state


def interior(model: Model) -> Floats:
    """The state at which all populations are positive."""
    state = equilibrium(model, *model.variables)
    if state is None:
        raise ValueError("at these parameter values the model has no equilibrium with all populations positive")
    return state


def close(printed: ArrayLike, computed: ArrayLike) -> bool:
    return bool(np.allclose(printed, computed, rtol=1e-7, atol=1e-10))


def bound(model: Model, order: float, *present: str) -> float:
    """The critical step of an equilibrium, or NaN if there is no such equilibrium."""
    state = equilibrium(model, *present)
    return math.nan if state is None else critical_step(model, state, order=order).step


def fate(case: Case, step: float | None = None, order: float | None = None) -> Attractor:
    """What the case's orbit settles on."""
    return attractor(case.model, case.start, order=order or case.order, step=step or case.step)


def settles_on(found: Attractor, *present: str) -> bool:
    """Whether an attractor is the equilibrium with just these variables positive."""
    state = equilibrium(found.model, *present)
    return found.kind == "fixed point" and state is not None and np.allclose(found.states[0], state, 1e-4, 1e-6)


def regimes_along(case: Case, vary: str, values: ArrayLike) -> list[tuple[str, float, float]]:
    """The regimes of the case's orbit as the step or a parameter varies."""
    chart = regime_chart(
        case.model, case.start, x=(vary, values), y=("order", [case.order]), step=case.step, count=2**20
    )
    return chart.stretches()


def solves_the_piecewise_problem(case: Case) -> Result:
    """The map against the exact solution of the Caputo problem with piecewise constant arguments."""
    settings: dict[str, Any] = {"order": case.order, "step": case.step}
    mapped = iterate(case.model, case.start, count=2, **settings).states[2]
    exact = solve_caputo(case.model, case.start, end=2 * case.step, method="rectangle", **settings).states[2]
    return statement(
        close(mapped, exact),
        f"after two steps {case.model.variables[0]} is {mapped[0]:.5g} by the map and {exact[0]:.5g} exactly",
    )
