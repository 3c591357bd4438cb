"""The kinds of check that the papers share. Each turns computations into a ledger result."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fracdyn.analysis.attractors import Attractor, attractor
from fracdyn.analysis.charts import regime_chart
from fracdyn.analysis.stability import critical_step
from fracdyn.model.case import Case
from fracdyn.model.model import Model
from fracdyn.papers.ledger import Result
from fracdyn.papers.samples import Point, Samples, equilibrium
from fracdyn.simulate.caputo import solve_caputo
from fracdyn.simulate.orbits import iterate

_FEWEST_CASES = 5

NO_IMAGES = Result(found="the images: we worked from a text copy of the paper")


def statement(holds: Any, found: str, cause: str = "", assumed: str = "") -> Result:
    return Result(holds=bool(holds), found=found, cause=cause, assumed=assumed)


def tally(outcomes: Iterable[Any], cause: str = "") -> Result:
    """A claim that should hold in each of the random cases that meet its hypotheses."""
    held = [bool(outcome) for outcome in outcomes]
    if len(held) < _FEWEST_CASES:
        raise RuntimeError(f"only {len(held)} random cases meet the hypotheses: widen the ranges")
    return statement(all(held), f"holds in {sum(held)} of {len(held)} random cases", cause)


def close(printed: ArrayLike, computed: ArrayLike) -> bool:
    return bool(np.allclose(printed, computed, rtol=1e-7, atol=1e-10))


def agree(pairs: Iterable[tuple[Any, Any]], cause: str = "") -> Result:
    """A printed formula against the general engine."""
    return tally((close(printed, computed) for printed, computed in pairs), cause)


def state_formula(points: Sequence[Point], names: str, cause: str = "") -> Result:
    """Printed coordinates against the equilibria that the engine finds, once for each model."""
    by_model = {point.model: point for point in points}
    return agree(((point.values(names), point.state[point.state > 0]) for point in by_model.values()), cause)


def existence(samples: Samples, present: Sequence[str], margins: str, cause: str = "") -> Result:
    """An equilibrium should exist just where the formulas named in `margins` are all positive."""
    return tally(
        (
            all(samples.formulas.at(model)[name] > 0 for name in margins.split())
            == (equilibrium(model, *present) is not None)
            for model in samples.models
        ),
        cause,
    )


def matrix_formula(points: Sequence[Point], names: str, cause: str = "") -> Result:
    """A printed Jacobian of the map, row by row, with 0 and 1 standing for themselves."""
    entries, size = names.split(), len(points[0].state)
    printed = [[float(name) if name.isdigit() else point[name] for name in entries] for point in points]
    computed = [point.matrix.ravel() for point in points]
    columns = zip(np.transpose(printed), np.transpose(computed), strict=True)
    wrong = [f"({i // size + 1},{i % size + 1})" for i, column in enumerate(columns) if not close(*column)]
    if not wrong:
        return statement(True, f"all entries agree in {len(points)} random cases")
    return statement(False, f"all entries agree but {', '.join(wrong)}", cause)


def coordinates(prefix: str, model: Model, state: Iterable[float]) -> list[tuple[str, float]]:
    """One result for each coordinate of a state."""
    return [(f"{prefix}-{name}", value) for name, value in zip(model.variables, state, strict=True)]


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


def is_stable(case: Case, step: float, name: str, *present: str, assumed: str = "") -> Result:
    found = fate(case, step)
    reached = settles_on(found, *present)
    return statement(reached, f"converges to {name}" if reached else str(found), assumed=assumed)


def is_unstable(case: Case, step: float, *present: str) -> Result:
    state, found = equilibrium(case.model, *present), fate(case, step)
    beyond = state is not None and step > critical_step(case.model, state, order=case.order).step
    return statement(beyond and not settles_on(found, *present), str(found))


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
        "The derivation, as is usual in this literature, restarts the fractional integral at each step, which "
        "drops the memory of earlier ones. The map remains a discrete model in its own right.",
    )
