"""Paper 4: susceptible prey p, infected prey q with a refuge n, and a predator η, under the map (its 10).

The paper calls the order θ, and uses α for half-saturation.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from fracdyn.analysis.stability import critical_step, kappa_limits, stability
from fracdyn.analysis.thresholds import Branch, thresholds
from fracdyn.claims.ledger import Result
from fracdyn.model.case import Case
from fracdyn.model.checks import Floats
from fracdyn.model.model import Model
from fracdyn.papers import evidence
from fracdyn.papers.evidence import equilibrium, interior, statement
from fracdyn.papers.paper import Formulas, Paper, Results, read_paper
from fracdyn.simulate.caputo import solve_caputo
from fracdyn.simulate.lyapunov import lyapunov_exponents

FILE = read_paper(4)
MODEL, START, CASES, PRINTED = FILE.case.model, FILE.case.start, FILE.cases, Formulas(FILE.notation)
# Our copy's equations (2) to (10) have a in one denominator where (1), (14), (15) and the Jacobian have α.
OTHER_READING = MODEL.replace(**FILE.statements["third-equation"][0].content)
STEP, ORDERS = FILE.case.step, (0.3, 0.6, 0.9)
E2, E4 = ("p", "η"), ("p", "q", "η")


def lemma_3(d1: float, d2: float, d3: float) -> dict[str, float]:
    """The margins of Lemma 3, all positive at a sink, for the polynomial λ³ + d1 λ² + d2 λ + d3."""
    return {
        "|D1 + D3| < 1 + D2": 1 + d2 - abs(d1 + d3),
        "|D1 − 3D3| < 3 − D2": 3 - d2 - abs(d1 - 3 * d3),
        "|D3² + D2 − D3·D1| < 1": 1 - abs(d3**2 + d2 - d3 * d1),
    }


def theorem_3(d1: float, d2: float, d3: float) -> dict[str, float]:
    """The four quantities of Theorem 3. At a Neimark–Sacker point the first is zero and the rest positive."""
    return {
        "1 − D2 + D3(D1 − D3)": 1 - d2 + d3 * (d1 - d3),
        "1 + D2 − D3(D1 + D3)": 1 + d2 - d3 * (d1 + d3),
        "1 + D1 + D2 + D3": 1 + d1 + d2 + d3,
        "1 − D1 + D2 − D3": 1 - d1 + d2 - d3,
    }


def conditions(attack: float, order: float) -> dict[str, float]:
    """The margins of Lemma 3 and Theorem 3 at E4, with the coefficients as derived."""
    model = MODEL.replace(a=attack)
    coefficients = stability(model, interior(model), order=order, step=STEP).polynomial[1:]
    named = (("Lemma 3", lemma_3(*coefficients)), ("Theorem 3", theorem_3(*coefficients)))
    return {f"{result}: {name}": float(value) for result, margins in named for name, value in margins.items()}


def branches(model: Model, order: float) -> dict[str, Branch]:
    """E4 and E2 followed over the range of a in Figure 3."""
    found = {}
    for name, attack, present in (("E4", 0.15, E4), ("E2", 0.3, E2)):
        anchored = model.replace(a=attack)
        if (state := equilibrium(anchored, *present)) is not None:
            found[name] = thresholds(anchored, state, vary="a", between=(0.001, 0.35), order=order, step=STEP)
    return found


def critical_kappas(branch: Branch) -> Floats:
    """κ* at each point of a branch over a, or NaN where a missing species could invade."""
    points = zip(branch.values, branch.states, strict=True)
    jacobians = np.array([branch.model.replace(a=a).jacobian(state) for a, state in points])
    eigenvalues = np.linalg.eigvals(jacobians)
    invadable = ((eigenvalues.imag == 0) & (eigenvalues.real >= 0)).any(axis=1)
    return np.where(invadable, np.nan, kappa_limits(eigenvalues).min(axis=1))


@lru_cache(maxsize=64)
def circle_points(model: Model, order: float) -> dict[str, float]:
    """The largest a at which each of E4 and E2 has a Neimark–Sacker point, or NaN."""
    found = {
        name: [point.value for point in branch.points if point.kind == "neimark-sacker"]
        for name, branch in branches(model, order).items()
    }
    return {name: (found.get(name) or [math.nan])[-1] for name in ("E4", "E2")}


def bounds(cases: Mapping[str, Case], alpha: float) -> dict[str, float]:
    """The critical steps of E4 in Figures 4 to 6, and the Neimark–Sacker points in a at h = 0.15."""
    steps = {f"h_figure{n}": evidence.bound(cases[f"Figure {n}"].model, alpha, *E4) for n in (4, 5, 6)}
    return steps | {f"a_{name}": value for name, value in circle_points(cases["Figure 4"].model, alpha).items()}


def _analysis() -> Results:
    yield "map-derivation", evidence.solves_the_piecewise_problem(CASES["Figure 4"])
    p, k, φ, α, α1 = sp.symbols("p k φ α α1", positive=True)
    (right,) = sp.solve(k * p / (α1 + k * p) - p / (α + p), α)
    yield "scaling", statement(right == α1 / (φ * k), f"α = {right} (judged by algebra)")
    inside = []
    for case in CASES.values():
        v = case.model.parameters
        rate = 0.9 * min(v["d"], v["δ"])
        for order, start in ((order, start) for order in (0.7, 0.9) for start in (START, (2, 1, 1))):
            states = solve_caputo(case.model, start, order=order, step=0.01, end=50).states
            total = states @ [1, 1, 1 / v["c"]]
            inside.append(
                states.min() >= 0 and total.max() <= max(total[0], (v["r"] + rate) ** 2 / (4 * v["r"] * rate))
            )
    yield "theorem-1", statement(all(inside), f"holds along {sum(inside)} of {len(inside)} computed orbits")
    met, models = [], [MODEL.replace(a=a) for a in np.linspace(0.01, 0.25, 13)]
    for model in models:
        state = equilibrium(model, *E4)
        if state is not None and (critical := critical_step(model, state, order=0.4)).step:
            zero, *positive = theorem_3(*stability(model, state, order=0.4, step=critical.step).polynomial[1:]).values()
            met.append((abs(zero) < 1e-10 and min(positive) > 1e-10, critical.kind == "neimark-sacker"))
    agreeing, circles = sum(one == other for one, other in met), sum(circle for _, circle in met)
    found = f"right at {agreeing} of {len(met)} critical steps, {circles} of them Neimark–Sacker points"
    found += f"; {len(models) - len(met)} cases skipped"
    yield "theorem-3", statement(circles and agreeing == len(met), found)


def _fates(figure: int) -> list[str]:
    """At each of the three orders, under both readings."""
    case = CASES[f"Figure {figure}"]
    readings = (case, replace(case, model=OTHER_READING.replace(**case.model.parameters)))
    found = [[evidence.fate(reading, order=order) for order in ORDERS] for reading in readings]
    words = [["E4" if evidence.settles_on(one, *E4) else str(one) for one in row] for row in found]
    return [
        one if one == other else f"{one} ({other} with the other reading)" for one, other in zip(*words, strict=True)
    ]


def _orbits() -> Results:
    case = CASES["Figure 4"]
    weak, usual, strong = (
        [evidence.fate(CASES[f"Figure {n}"], order=order).exponent for order in ORDERS] for n in (5, 4, 6)
    )
    found = f"The exponents at θ = 0.6 and 0.9 are {weak[1]:.4f} and {weak[2]:.4f} for a = 0.1"
    yield "figures-1-2", Result(found=f"the value of a. {found}, and {usual[1]:.4f} and {usual[2]:.4f} for a = 0.15")
    moved = not evidence.close(interior(MODEL), interior(MODEL.replace(n=0.3)))
    still = evidence.close(*(evidence.fate(case, order=order).states for order in (0.6, 0.9)))
    found = (
        f"E4 is {'the same' if still else 'different'} at θ = 0.6 and 0.9, and {'moves' if moved else 'stays'} with n"
    )
    yield "theta-refuge", statement(not still, found)
    for order, fate, word in zip(ORDERS, _fates(4), ("chaotic", "quasi-periodic", "period"), strict=True):
        yield f"figure-4-{order}", statement(word in fate, f"settles on {fate}")
    fate = _fates(5)[0]
    yield "figure-5-chaos", statement("chaotic" in fate, fate)
    found = f"at θ = 0.9 the exponent is {weak[2]:.4f} for a = 0.1 and {usual[2]:.4f} for a = 0.15"
    yield "figure-5-faster", statement(weak[1] < usual[1] or weak[2] < usual[2], found)
    found = f"The orbits settle on {', '.join(_fates(6))}, with the exponents {', '.join(f'{x:.4f}' for x in strong)}"
    yield "figure-6", Result(found=f"what the trend measures in the image. {found}: the nearer to 0, the slower")


def _along_the_attack_rate() -> Results:
    grid = np.linspace(0.005, 0.35, 70)
    regimes = evidence.regimes_along(CASES["Figure 4"], "a", grid)
    for id, low, high, claimed in (
        ("figure-3-small", 0, 0.101, ("chaotic",)),
        ("figure-3-middle", 0.101, 0.251, ("period", "quasi-periodic")),
        ("figure-3-large", 0.251, 0.351, ("chaotic",)),
    ):
        met = [(kind, last) for kind, first, last in regimes if first <= high and last > low]
        found = ", then ".join(f"{kind} up to a = {min(last, round(high, 2)):.3g}" for kind, last in met)
        yield id, statement(any(kind.startswith(claimed) for kind, _ in met), found)
    settings: dict[str, Any] = {"vary": "a", "values": grid, "order": 0.4, "step": STEP}
    early = lyapunov_exponents(MODEL, START, transient=0, count=1000, weighted=False, **settings).largest
    late = lyapunov_exponents(MODEL, START, transient=10**5, count=10**5, **settings).largest
    found = (
        "the ranges of a and of time in the surface. After 1,000 iterations the exponent is positive at "
        f"{(early > 0).sum()} of {len(grid)} values. In the long run it is below −0.0001 at {(late < -1e-4).sum()}, "
        f"and above 0.0001 at {(late > 1e-4).sum()}"
    )
    yield from ((id, Result(found=found)) for id in ("figure-7-regular", "figure-7-sensitive"))


PAPER = Paper(
    4,
    "04_disease_and_refuge",
    FILE,
    bounds,
    (
        _analysis,
        _orbits,
        _along_the_attack_rate,
    ),
)
