"""Paper 3: paper 1's model as a Caputo equation (its equation 2), in the variables S, I and P."""

import math
import random
import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from fracdyn.analysis.equilibria import Equilibrium, equilibria
from fracdyn.analysis.stability import critical_order
from fracdyn.model.case import Case
from fracdyn.model.checks import Floats
from fracdyn.model.model import Model
from fracdyn.papers import evidence
from fracdyn.papers.evidence import agree, statement, tally
from fracdyn.papers.ledger import Result
from fracdyn.papers.paper import Paper, Results
from fracdyn.papers.samples import Formulas, Point, Samples, equilibrium, interior
from fracdyn.simulate.caputo import solve_caputo
from fracdyn.simulate.mittag_leffler import mittag_leffler
from fracdyn.simulate.orbits import Orbit
from fracdyn.simulate.step_warning import SolverWarning

MODEL = Model(
    {"S": "r*S*(1 - (S + I)/K) - λ*I*S", "I": "λ*I*S - m*I*P/(a + I) - μ*I", "P": "θ*I*P/(a + I) - d*P"},
    {"r": 2.0, "K": 40.0, "λ": 0.015, "m": 0.52, "μ": 0.28, "a": 15.0, "θ": 0.189, "d": 0.09},
)
START = (30.0, 5.0, 10.0)
STEP = 0.05
CASES = {
    name: Case(name, MODEL.replace(**changes), START, 0.85, STEP)
    for name, changes in {
        "Example 1": {},
        "Figure 2": {"θ": 0.5},
        "Figure 3": {"K": 200, "λ": 0.15, "a": 5, "θ": 0.9},
        "Example 2": {"θ": 0.08},
        "Example 3": {"λ": 0.005},
    }.items()
}
# The paper lists neither the orders of Figures 1, 4 and 5 nor the further starts. These are ours.
ORDERS = (0.75, 0.85, 0.95, 1.0)
STARTS = (START, (10.0, 20.0, 5.0), (45.0, 10.0, 20.0), (20.0, 2.0, 2.0))
# Ours too: parameters that meet the hypotheses of Theorem 6, at which E* is unstable.
COUNTEREXAMPLE = MODEL.replace(r=0.5, K=200, λ=0.01, m=5, μ=0.1, a=2, θ=0.7, d=0.6)

PRINTED = Formulas(
    MODEL,
    R0="λ*K/μ",
    S1="μ/λ",
    I1="r*(λ*K - μ)/(λ*(r + λ*K))",
    Is="a*d/(θ - d)",
    Ss="K - (1 + λ*K/r)*Is",
    Ps="(a + Is)*(λ*Ss - μ)/m",
    d1="θ*r*(λ*K - μ)/(a*λ*(λ*K + r) + r*(λ*K - μ))",
    d2="θ*r*(λ*K - μ)/(a*λ*(r + λ*K))",
    θ1="d + λ*a*d*(r + λ*K)/(r*(λ*K - μ))",
    θ2="m*d*K/(2*K*(λ*Ss - μ) - r)",
    invades="R0 - 1",
    persists="θ - θ1",
    A="r*μ/(λ*K)",
    B="r*μ*(λ*K - μ)/(λ*K)",
    A1="r*Ss/K - m*Is*Ps/(a + Is)^2",
    A2="a*m*d*Ps/(a + Is)^2 + r*λ*Is*Ss/K + λ^2*Is*Ss - r*m*Ss*Is*Ps/(K*(a + Is)^2)",
    A3="r*m*d*a*Ss*Ps/(K*(a + Is)^2)",
    D="18*A1*A2*A3 + (A1*A2)^2 - 4*A3*A1^3 - 4*A2^3 - 27*A3^2",
    hurwitz="A1*A2 - A3",
    # Section 3.2 on the box of side M = K.
    M="K",
    saturation="a*M*(m + θ)/(a + M)^2",
    L1="r + 2*r*M/K + (2*λ + r/K)*M",
    L2="(2*λ + r/K)*M + μ + saturation",
    L3="saturation + d + M^2*(m + θ)/(a + M)^2",
)


def solve(case: Case, order: float, end: float, start: ArrayLike = START, step: float = STEP) -> Orbit:
    """A solution by the paper's method."""
    # The notebook has a section on where this step is too coarse.
    with warnings.catch_warnings(action="ignore", category=SolverWarning):
        return solve_caputo(case.model, start, order=order, step=step, end=end)


def destination(case: Case) -> Equilibrium:
    """The equilibrium with the most populations, which is the one that each example is about."""
    found: Equilibrium = equilibria(case.model)[-1]
    return found


def thresholds_of(model: Model) -> dict[str, float | None]:
    """R0, d1, d2, θ1 and θ2, each where the equilibrium that it is about exists."""
    printed, planar, inner = PRINTED.at(model), equilibrium(model, *"SI"), equilibrium(model, *"SIP")
    needs = {"R0": True, "d1": planar, "d2": planar, "θ1": planar, "θ2": inner}
    return {name: None if state is None else printed[name] for name, state in needs.items()}


def total_and_ceiling(orbit: Orbit) -> tuple[Floats, Floats]:
    """V = S + I + (m/θ)P along an orbit, and the bound (7) on it with η = 0.9 min(μ, d)."""

    p, order = orbit.model.parameters, float(np.asarray(orbit.order))
    eta = 0.9 * min(p["μ"], p["d"])
    limit = p["K"] * (p["r"] + eta) ** 2 / (4 * p["r"] * eta)
    total = orbit.states @ [1, 1, p["m"] / p["θ"]]
    return total, limit + (total[0] - limit) * mittag_leffler(-eta * orbit.times**order, order)


def _weights(model: Model, mended: bool) -> Floats:
    p = model.parameters
    return np.array([p["λ"] * p["K"] / (p["r"] + p["λ"] * p["K"]) if mended else 1, 1, p["m"] / p["θ"]])


def lyapunov_function(orbit: Orbit, centre: Floats) -> Floats:
    """The function (16), (18) or (20) along an orbit, for the equilibrium `centre`."""
    logs = np.log(np.where(centre > 0, orbit.states, 1) / np.where(centre > 0, centre, 1))
    return (orbit.states - centre - centre * logs) @ _weights(orbit.model, mended=False)


def lyapunov_rate(model: Model, centre: Floats, states: Floats, mended: bool = False) -> Floats:
    """∇V·f, which the proofs need to be negative. `mended` weights the S term by λK/(r + λK)."""
    return ((1 - centre / states) * model.rates(states)) @ _weights(model, mended)


def proposition_case(model: Model) -> str:
    """Which of the open cases of Proposition 1 the interior equilibrium meets: (i), (ii), (iii) or none."""
    p = PRINTED.at(model)
    if p["D"] > 0:
        return "(i)" if min(p["A1"], p["A3"], p["hurwitz"]) > 0 else "none"
    if min(p["A1"], p["A2"]) >= 0 and p["A3"] > 0:
        return "(ii)"
    return "(iii)" if max(p["A1"], p["A2"]) < 0 else "none"


def bounds(cases: Mapping[str, Case], alpha: float) -> dict[str, float]:
    """The critical orders of E*, which do not depend on α, and how far below them α is."""
    found: dict[str, float] = {}
    for name in ("Example 1", "Figure 2", "Figure 3"):
        state = equilibrium(cases[name].model, *"SIP")
        limit = math.nan if state is None else critical_order(cases[name].model, state)
        key = name.lower().replace(" ", "")
        found |= {f"critical_order_{key}": limit, f"margin_{key}": limit - alpha}
    return found


@cache
def _samples() -> Samples:
    ranges = {"r": (0.3, 4), "K": (20, 300), "λ": (0.003, 0.2), "m": (0.3, 5), "μ": (0.1, 1.5), "a": (1, 20)}
    return Samples(MODEL, PRINTED, {**ranges, "θ": (0.08, 1), "d": (0.03, 0.4)}, (1, 1), count=160, steps=1)


def _well_posedness() -> Results:
    # The paper's step is too coarse for Figure 3's parameters at α = 0.95, where it makes I negative.
    orbits = [
        solve(case, order, 100, start, step=0.01)
        for case in CASES.values()
        for order in (0.75, 0.95)
        for start in STARTS[:2]
    ]
    inside = [
        orbit.first_negative is None and np.less_equal(*total_and_ceiling(_thinned(orbit)))[1:].all()
        for orbit in orbits
    ]
    yield "theorem-3", statement(all(inside), f"holds along {sum(inside)} of {len(inside)} computed orbits")
    corners = np.array([[s, i, p] for s in (0, 1) for i in (0, 1) for p in (0, 1)])
    points = _samples().at()
    yield (
        "lipschitz",
        tally(
            (np.abs(p.model.jacobian(p["M"] * corners)).sum(axis=1).max() <= max(p.values("L1 L2 L3")) for p in points),
            "The estimate takes 1/(a + I) at I = M, where it is least. With I = 0 a larger constant serves, so "
            "existence and uniqueness stand.",
        ),
    )


def _thinned(orbit: Orbit) -> Orbit:
    return replace(orbit, times=orbit.times[::50], states=orbit.states[::50])


def _local_stability() -> Results:
    samples = _samples()
    planar, inner = samples.at(*"SI"), samples.at(*"SIP")
    yield "e2-formula", evidence.state_formula(planar, "S1 I1")
    yield "e2-exists", evidence.existence(samples, "SI", "invades")
    yield "interior-formula", evidence.state_formula(inner, "Ss Is Ps")
    yield "interior-exists", evidence.existence(samples, "SIP", "invades persists")
    yield "e0-unstable", tally(critical_order(p.model, p.state) == 0 for p in samples.at())
    yield (
        "e1-stability",
        tally(critical_order(p.model, p.state) == (2 if p["R0"] < 1 else 0) for p in samples.at("S")),
    )
    yield (
        "e2-polynomial",
        agree(
            (np.polymul([1, p["d"] - p["d1"]], [1, p["A"], p["B"]]), np.poly(p.model.jacobian(p.state))) for p in planar
        ),
    )
    yield "e2-stability", tally((critical_order(p.model, p.state) > 1) == (p["d"] > p["d1"]) for p in planar)
    real = [not np.linalg.eigvals(p.model.jacobian(p.state)).imag.any() for p in planar]
    for id, divisor, cause in (
        ("e2-node", lambda p: 4, "A² > 4B is R0(R0 − 1) < r/(4μ): for Example 2, R0 < 1.9268 rather than 1.5."),
        ("e2-node-discussion", lambda p: p["d"], "The discussion has d where Section 4 has 4. Neither is the limit."),
    ):
        yield (
            id,
            tally(((p["R0"] < 1 + p["r"] / divisor(p)) == node for p, node in zip(planar, real, strict=True)), cause),
        )
    yield "d2-above-d1", tally(p["d2"] > p["d1"] for p in planar)
    yield "cubic", agree((p.values("A1 A2 A3"), np.poly(p.model.jacobian(p.state))[1:]) for p in inner)
    roots = [np.linalg.eigvals(p.model.jacobian(p.state)) for p in inner]
    yield ("discriminant", agree((p["D"], np.prod(z - np.roll(z, 1)) ** 2) for p, z in zip(inner, roots, strict=True)))


@cache
def _interior_points() -> list[Point]:
    nearby = (_samples().near(CASES[name].model, 25) for name in ("Example 1", "Figure 3"))
    return [point for samples in (_samples(), *nearby) for point in samples.at(*"SIP")]


def _proposition() -> Results:
    points = _interior_points()
    limits = [(proposition_case(p.model), critical_order(p.model, p.state)) for p in points]
    yield "proposition-i", tally(limit > 1 for case, limit in limits if case == "(i)")
    yield "proposition-ii", tally(limit >= 2 / 3 for case, limit in limits if case == "(ii)")
    yield "proposition-iii", tally(limit <= 2 / 3 for case, limit in limits if case == "(iii)")
    # Random parameters never meet A1·A2 = A3, so this case gets a linear system with that polynomial.
    companion, draw = (
        Model({"x": "y", "y": "z", "z": "-A*B*x - B*y - A*z"}, {"A": 1, "B": 1}),
        random.Random(0).random,
    )
    edge = [companion.replace(A=0.1 + 5 * draw(), B=0.1 + 5 * draw()) for _ in range(40)]
    yield "proposition-iv", agree((1, critical_order(model, (0, 0, 0))) for model in edge)


def _reaches(case: Case, centre: Floats | None, orders: tuple[float, ...], assumed: str) -> Result:
    """Caputo solutions converge like a power of t, so this asks for 2 % of the size of the state by t = 2000."""
    target = np.full(3, np.nan) if centre is None else centre
    gaps = [np.abs(solve(case, order, 2000, start).states[-1] - target).max() for order in orders for start in STARTS]
    near = [gap < 0.02 * target.max() for gap in gaps]
    return statement(all(near), f"{sum(near)} of {len(near)} orbits are within 2 % of it at t = 2000", assumed=assumed)


def _global_stability() -> Results:
    samples = _samples()
    grid = np.array(np.meshgrid(*[np.geomspace(0.01, 3, 14)] * 3)).reshape(3, -1).T
    hypotheses = {
        4: [p for p in samples.at("S") if p["R0"] < 1],
        5: [p for p in samples.at(*"SI") if p["d"] > p["d2"]],
        6: [p for p in _interior_points() if p["θ1"] < p["θ"] < p["θ2"]],
    }
    mend = "Weighting the S term by λK/(r + λK) mends the proof, so the theorem stands."
    causes = {
        4: f"The dropped term −(r/K)(S − K)I is positive for S < K. {mend}",
        5: f"The step −uv ≤ −(u² + v²)/2 holds only for u = v. {mend}",
        6: "The step −uv ≤ −(u² + v²)/2, used twice, holds only for u = v.",
    }
    for number, points in hypotheses.items():
        yield (
            f"theorem-{number}-proof",
            tally((lyapunov_rate(p.model, p.state, p["K"] * grid).max() <= 1e-9 for p in points), causes[number]),
        )
        if number < 6:
            falls = (lyapunov_rate(p.model, p.state, p["K"] * grid, mended=True).max() <= 1e-9 for p in points)
            yield (
                f"theorem-{number}",
                replace(tally(falls), assumed="the Lyapunov function with its S term reweighted"),
            )
    printed, limit = PRINTED.at(COUNTEREXAMPLE), critical_order(COUNTEREXAMPLE, interior(COUNTEREXAMPLE))
    values = ", ".join(f"{name} = {value:g}" for name, value in COUNTEREXAMPLE.parameters.items())
    yield (
        "theorem-6",
        tally(
            (critical_order(p.model, p.state) > 1 for p in hypotheses[6]),
            f"The hypotheses do not ensure even local stability. With {values}: θ1 = {printed['θ1']:.4f} < θ < θ2 = "
            f"{printed['θ2']:.4f}, yet the critical order of E* is {limit:g}.",
        ),
    )


def _example_1() -> Results:
    first, second, third = (CASES[name] for name in ("Example 1", "Figure 2", "Figure 3"))
    for prefix, case, names in (("example-1", first, "D A1 A3 hurwitz θ1 θ2"), ("figure-3", third, "D A1 A2")):
        yield from ((f"{prefix}-{name}", PRINTED.at(case.model)[name]) for name in names.split())
    limit = critical_order(first.model, interior(first.model))
    yield "example-1-stable", statement(limit > 1, f"the critical order is {limit:.4f}")
    gaps = [np.abs(solve(first, order, 500).states[-1] - interior(first.model)).max() for order in ORDERS]
    yield (
        "figure-1",
        statement(
            (np.diff(gaps) < 0).all(),
            f"distance from E* at t = 500: {', '.join(f'{gap:.2g}' for gap in gaps)}",
            assumed=f"orders {ORDERS}",
        ),
    )
    yield from evidence.coordinates("figure-2", MODEL, interior(second.model))
    printed = PRINTED.at(second.model)
    yield (
        "figure-2-hypothesis",
        statement(
            printed["θ1"] < printed["θ"] < printed["θ2"],
            f"θ2 = {printed['θ2']:.5f} at θ = 0.5",
            "θ2 depends on θ through S*, and the printed value belongs to θ = 0.189. E* is still locally stable.",
        ),
    )
    yield "figure-2", _reaches(second, interior(second.model), (0.85, 0.95), "four starts")
    limit = critical_order(third.model, interior(third.model))
    yield "figure-3-unstable", statement(limit <= 2 / 3, f"unstable exactly for α > {limit:.4f}")
    swing = np.ptp(solve(third, 0.85, 500)["S"][-4000:])
    yield "figure-3", statement(swing > 1, f"S still swings by about {round(swing, -1):.0f} after t = 300")
    yield (
        "order-and-character",
        statement(
            not 0 < limit < 1,
            f"for Figure 3, E* is stable below α = {limit:.4f} and unstable above",
            "It is true of Figures 1, 2, 4 and 5, whose critical orders exceed 1.",
        ),
    )


def _examples_2_and_3() -> Results:
    planar, axial = CASES["Example 2"], CASES["Example 3"]
    printed, centre = PRINTED.at(planar.model), equilibrium(planar.model, *"SI")
    yield "example-2-r0", printed["R0"]
    yield (
        "example-2-margin",
        Result(
            printed["d"] - printed["d1"],
            cause=f"The printed number is d − d2 = {printed['d'] - printed['d2']:.7f}, which is what Theorem 5 needs.",
        ),
    )
    yield ("example-2-hypothesis", statement(printed["d"] > printed["d2"], f"d2 = {printed['d2']:.5f} and d = 0.09"))
    yield from evidence.coordinates("example-2", MODEL, np.asarray(centre))
    yield "figure-4", _reaches(planar, centre, ORDERS[1:3], "four starts, orders 0.85 and 0.95")
    stable = critical_order(MODEL, np.asarray(equilibrium(MODEL, *"SI"))) > 0
    yield (
        "figure-4-caption",
        statement(
            stable,
            f"with θ = 0.189, E2 is {'stable' if stable else 'unstable'}",
            "The text gives the θ = 0.08 that is needed.",
        ),
    )
    yield "example-3-r0", PRINTED.at(axial.model)["R0"]
    yield from evidence.coordinates("example-3", MODEL, np.asarray(equilibrium(axial.model, "S")))
    yield ("figure-5", _reaches(axial, equilibrium(axial.model, "S"), ORDERS[1:3], "four starts, orders 0.85 and 0.95"))
    yield "figure-images", evidence.NO_IMAGES


PAPER = Paper(
    number=3,
    notebook="03_eco_epidemic_caputo",
    topic="Infected prey and a predator, with memory",
    source="S. Mondal, A. Lahiri and N. Bairagi, Analysis of a fractional order eco-epidemiological model with "
    "prey infection and type II functional response, arXiv:1906.01226",
    alpha=0.85,
    cases=CASES,
    bounds=bounds,
    checks=(_well_posedness, _local_stability, _proposition, _global_stability, _example_1, _examples_2_and_3),
    caputo=True,
)
