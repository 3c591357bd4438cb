"""Paper 1: susceptible prey X, infected prey Y and their predator Z, under the map (its equation 3)."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from fracdyn.analysis.stability import critical_step, stability
from fracdyn.model.case import Case
from fracdyn.model.checks import Floats
from fracdyn.model.model import Model
from fracdyn.papers import evidence
from fracdyn.papers.evidence import agree, bound, matrix_formula, statement, tally
from fracdyn.papers.ledger import Result
from fracdyn.papers.paper import Paper, Results
from fracdyn.papers.samples import Formulas, Samples, equilibrium, interior
from fracdyn.simulate.caputo import solve_caputo
from fracdyn.simulate.settings import step_of

MODEL = Model(
    {"X": "r*X*(1 - (X + Y)/K) - λ*X*Y", "Y": "λ*X*Y - m*Y*Z/(a + Y) - μ*Y", "Z": "θ*Y*Z/(a + Y) - d*Z"},
    {"r": 2.0, "K": 40.0, "λ": 0.005, "m": 0.52, "μ": 0.28, "a": 15.0, "θ": 0.189, "d": 0.09},
)
START = (30.0, 5.0, 10.0)
CASES = {
    name: Case(name, MODEL.replace(**changes), START, order, step)
    for name, order, step, changes in (
        ("Example 1", 0.8, 0.65, {}),
        ("Table 3.1, E2", 0.8, 0.1, {"K": 200, "λ": 0.015, "θ": 0.08}),
        ("Figure 2", 0.8, 0.85, {"K": 200, "θ": 0.08}),
        ("Example 2", 0.8, 0.05, {"r": 15, "λ": 0.006, "m": 14.5, "μ": 0.0019, "a": 16, "θ": 11.1, "d": 6}),
        ("Example 3", 0.85, 0.01, {"r": 22, "K": 300, "λ": 0.06, "m": 15.5, "μ": 2.3, "θ": 10, "d": 8.3}),
    )
}

PRINTED = Formulas(
    MODEL,
    R0="λ*K/μ",
    X1="μ/λ",
    Y1="r*(λ*K - μ)/(λ*(r + λ*K))",
    Ys="a*d/(θ - d)",
    Xs="K - (1 + λ*K/r)*Ys",
    Zs="(a + Ys)*(λ*Xs - μ)/m",
    θ1="d + λ*a*d*(r + λ*K)/(r*(λ*K - μ))",
    d1="θ*r*(λ*K - μ)/(a*λ*(λ*K + r) + r*(λ*K - μ))",
    invades="R0 - 1",
    persists="θ - θ1",
    s2="(2*G/d)^(1/order)",
    s3="(2*G/r)^(1/order)",
    s4="(2*G/(μ - λ*K))^(1/order)",
    s5="(G/(λ*K - μ))^(1/order)",
    s6="(2*G/(d - d1))^(1/order)",
    s7="(λ*K*G^2/(μ*r*(λ*K - μ)))^(1/(2*order))",
    s8="(2*K*G/(r*Xs))^(1/order)",
    next_Y="Y + k*Y*(λ*X - m*Z/(a + X) - μ)",
    # Equation (5), and the matrices in the proof of Theorem 1.
    a11="1 + k*(r*(1 - (2*X + Y)/K) - λ*Y)",
    a12="-k*X*(λ + r/K)",
    a21="k*λ*Y",
    a22="1 + k*(λ*X - m*Z/(a + Y) - μ) + k*m*Y*Z/(a + Y)^2",
    a23="-k*m*Y/(a + Y)",
    a32="k*a*θ*Z/(a + Y)^2",
    a33="1 + k*(θ*Y/(a + Y) - d)",
    e0_11="1 + k*r",
    e0_22="1 - k*μ",
    e0_33="1 - k*d",
    e1_11="1 - k*r",
    e1_12="k*(λ*K + r)",
    e1_22="1 + k*(λ*K - μ)",
    e2_11="1 - k*r*μ/(λ*K)",
    e2_12="-k*μ*(r + λ*K)/(λ*K)",
    e2_21="k*r*(λ*K - μ)/(λ*K + r)",
    e2_23="-k*m*d1/θ",
    e2_33="1 + k*(d1 - d)",
    es_11="1 - k*r*X/K",
    es_22="1 + k*m*Y*Z/(a + Y)^2",
    A="k*r*μ/(λ*K) - 1",
    B="k^2*r*μ*(λ*K - μ)/(λ*K)",
    # Equation (7) and the Jury conditions under it.
    u="r*X/K",
    v="m*Z/(a + Y)^2",
    w="X*Y*(r*λ/K + λ^2)",
    A1="k*u - k*v*Y - 3",
    A2="3 + 2*k*(v*Y - u) + k^2*(a*d*v - u*v*Y) + k^2*w",
    A3="1 + k*(v*Y - u) + k^2*a*d*v*(1 - k*u) + k^2*(u*v*Y + w)",
    braces="(1 + k*v*(k*a*d + Y))*(1 - k*u) + k^2*w",
    jury1="k^3*a*d*u*v",
    jury2="4*(2 - k*u) + k*v*(k*a*d + 2*Y)*(2 - k*u) + 2*k^2*w",
    jury3="1 - braces^2 - abs(A2 - A1*braces)",
)


def third_jury_margin(model: Model, order: float, steps: ArrayLike) -> Floats:
    """1 − A3² − |A2 − A3·A1| at E* for each step: the curve of Figures 3 and 6."""
    state = interior(model)
    return np.array([stability(model, state, order=order, step=s).jury[-1].margin for s in np.ravel(steps)])


@cache
def _jury_root(model: Model) -> float:
    from scipy.optimize import brentq

    # At order 1 the step is κ, and s8 gives its scale.
    kappas = PRINTED.at(model)["s8"] * np.geomspace(1e-6, 10, 15)
    negative = np.flatnonzero(third_jury_margin(model, 1, kappas) <= 0)
    if not negative.size or negative[0] == 0:
        return math.nan
    bracket = kappas[negative[0] - 1 : negative[0] + 1]
    return float(brentq(lambda gain: third_jury_margin(model, 1, gain)[0], *bracket, xtol=1e-300, rtol=1e-14))


def s9(model: Model, order: float) -> float:
    """s9 as the paper finds it: the first root of the third Jury condition. NaN where there is none."""
    return math.nan if equilibrium(model, *"XYZ") is None else float(step_of(_jury_root(model), order))


def bounds(cases: Mapping[str, Case], alpha: float) -> dict[str, float]:
    """The entries of Tables 3.1 to 3.3 at one order."""
    found: dict[str, float] = {}
    for example, names in (("Example 1", "s2 s3 s4"), ("Table 3.1, E2", "s5 s6 s7")):
        printed = PRINTED.at(cases[example].model, alpha)
        found |= {name: printed[name] for name in names.split()}
    for number in (2, 3):
        model = cases[f"Example {number}"].model
        found[f"s8_example{number}"] = PRINTED.at(model, alpha)["s8"]
        found[f"s9_example{number}"] = s9(model, alpha)
    return found


@cache
def _samples() -> Samples:
    ranges = {"r": (1, 20), "K": (20, 300), "λ": (0.003, 0.06), "m": (0.3, 15), "μ": (0.1, 3), "a": (5, 30)}
    return Samples(MODEL, PRINTED, {**ranges, "θ": (0.1, 10), "d": (0.05, 3)}, (0.003, 3), count=80, steps=4)


def _formulas() -> Results:
    samples = _samples()
    anywhere, planar, inner = (samples.anywhere(np.array([100.0, 50, 50])), samples.at(*"XY"), samples.at(*"XYZ"))
    yield "map-derivation", evidence.solves_the_piecewise_problem(CASES["Example 2"])
    yield (
        "map-denominator",
        agree(
            ((p["next_Y"], p.state[1] + p.kappa * p.model.rates(p.state)[1]) for p in anywhere),
            "A misprint: every other line has a + Y, and so do the paper's own results.",
        ),
    )
    yield "e2-formula", evidence.state_formula(planar, "X1 Y1")
    yield "e2-exists", evidence.existence(samples, "XY", "invades")
    yield "interior-formula", evidence.state_formula(inner, "Xs Ys Zs")
    yield "interior-exists", evidence.existence(samples, "XYZ", "invades persists")
    yield "jacobian", matrix_formula(anywhere, "a11 a12 0 a21 a22 a23 0 a32 a33")
    yield "jacobian-e0", matrix_formula(samples.at(), "e0_11 0 0 0 e0_22 0 0 0 e0_33")
    yield (
        "jacobian-e1",
        matrix_formula(
            samples.at("X"),
            "e1_11 e1_12 0 0 e1_22 0 0 0 e0_33",
            "The sign should be minus. No eigenvalue depends on it.",
        ),
    )
    yield (
        "jacobian-e2",
        matrix_formula(
            planar, "e2_11 e2_12 0 e2_21 0 e2_23 0 0 e2_33", "The entry is 1, not 0: the map adds the identity."
        ),
    )
    yield "jacobian-interior", matrix_formula(inner, "es_11 a12 0 a21 es_22 a23 0 a32 1")
    yield (
        "e2-quadratic",
        agree(
            ((p.values("A B"), np.poly(p.matrix[:2, :2])[1:]) for p in planar),
            "With entry (2,2) equal to 1, A is smaller by 1 and B gains 1 − κrμ/(λK).",
        ),
    )
    yield "cubic-a1-a2", agree((p.values("A1 A2"), p.polynomial[:2]) for p in inner)
    yield (
        "cubic-a3",
        agree(
            ((p["A3"], p.polynomial[2]) for p in inner),
            "A3 is minus the determinant: the overall sign is reversed, and so is that of the term in rmX*Y*Z*.",
        ),
    )
    yield "jury-first", agree((p["jury1"], 1 + p.polynomial.sum()) for p in inner)
    yield "jury-second", agree((p["jury2"], 1 - p.polynomial @ [1, -1, 1]) for p in inner)
    yield (
        "jury-third",
        agree(
            ((p["jury3"], stability(p.model, p.state, order=p.order, step=p.step).jury[-1].margin) for p in inner),
            "The braces hold −A3, so the product with A1 needs the other sign. The printed s9 follow the right form.",
        ),
    )


def _theorem() -> Results:
    samples = _samples()
    axial, planar, inner = samples.at("X"), samples.at(*"XY"), samples.at(*"XYZ")
    inner = inner + samples.near(CASES["Example 3"].model, 40).at(*"XYZ")
    yield (
        "lemma-2",
        tally(
            p.kind == "sink"
            for p in inner
            if all(c.holds for c in stability(p.model, p.state, order=p.order, step=p.step).jury)
        ),
    )
    yield "theorem-1a", tally(p.kind != "sink" for p in samples.at())
    yield (
        "theorem-1b",
        tally((p.kind == "sink") == (p.step < min(p.values("s2 s3 s4"))) for p in axial if p["R0"] < 1),
    )
    yield "theorem-1b-unstable", tally(p.kind != "sink" for p in axial if p["R0"] > 1)
    yield (
        "theorem-1c",
        tally(
            (
                replace(p, step=math.sqrt(p["s5"] * upper)).kind == "sink"
                for p in planar
                if p["d"] > p["d1"] and p["s5"] < (upper := min(p.values("s6 s7")))
            ),
            "It follows from the 0 in entry (2,2) of J(E2). With 1 there, s5 is an upper bound, and E2 is stable "
            "for all small steps.",
        ),
    )
    yield "theorem-1c-unstable", tally(p.kind != "sink" for p in planar if p["d"] < p["d1"])
    yield (
        "theorem-1d",
        tally(
            replace(p, step=0.99 * min(p["s8"], limit)).kind == "sink"
            for p in inner
            if (limit := s9(p.model, p.order)) > 0
        ),
    )


def _example_1() -> Results:
    first, table, caption = CASES["Example 1"], CASES["Table 3.1, E2"], CASES["Figure 2"]
    yield "example-1-e1-bound", bound(first.model, 0.8, "X")
    lower, upper, true = (
        *(PRINTED.at(table.model, 0.8)[name] for name in ("s5", "s7")),
        bound(table.model, 0.8, *"XY"),
    )
    yield (
        "example-1-e2-range",
        statement(
            upper <= true,
            f"stable for 0 < s < {true:.4f}; at s = {(lower + upper) / 2:.2f} the orbit has "
            f"{evidence.fate(table, (lower + upper) / 2)}",
            "The range is that of Theorem 1(c). Its lower end, s5, is where stability is lost.",
        ),
    )
    yield "figure-1a", evidence.is_stable(first, 0.65, "E1", "X")
    yield "figure-1b", evidence.is_unstable(first, 0.95, "X")
    yield "figure-2a", evidence.is_stable(caption, 0.85, "E2", *"XY")
    yield "figure-2b", evidence.is_unstable(caption, 1.45, *"XY")
    found = evidence.fate(table, 0.85)
    yield (
        "figure-2-parameters",
        statement(
            evidence.settles_on(found, *"XY"),
            f"with the table's λ = 0.015 the orbit at s = 0.85 has {found}",
            "The caption's λ = 0.005 gives the behaviour described, with the bound "
            f"{bound(caption.model, 0.8, *'XY'):.4f}.",
        ),
    )


def _examples_2_and_3() -> Results:
    second, third = CASES["Example 2"], CASES["Example 3"]
    printed = PRINTED.at(second.model)
    slipped = f"The printed number is s9 at α = 0.9, which is {s9(second.model, 0.9):.5f}."
    yield "table-3.2-s9-0.95", Result(s9(second.model, 0.95), cause=slipped)
    yield "example-2-r0", printed["R0"]
    yield "example-2-theta1", printed["θ1"]
    for id, value in evidence.coordinates("example-2", MODEL, interior(second.model)):
        yield id, Result(value, cause="Two digits are transposed." if id.endswith("X") else "")
    yield from evidence.coordinates("example-3", MODEL, interior(third.model))
    yield (
        "theta-range",
        statement(
            all(case.model.parameters["θ"] < 1 for case in CASES.values()),
            f"θ = {second.model.parameters['θ']:g} in Example 2 and {third.model.parameters['θ']:g} in Example 3",
            "No result depends on the restriction.",
        ),
    )
    for case, figure, diagram, stable, unstable in ((second, 4, 5, 0.05, 0.08), (third, 7, 8, 0.01, 0.04)):
        yield f"figure-{figure}a", evidence.is_stable(case, stable, "E*", *"XYZ")
        yield f"figure-{figure}b", evidence.is_unstable(case, unstable, *"XYZ")
        yield (f"figure-{diagram}-bound", critical_step(case.model, interior(case.model), order=case.order).step)
    flow = solve_caputo(third.model, START, order=1, step=0.002, end=200).states[-1]
    yield (
        "example-3-flow",
        statement(
            not np.allclose(flow, interior(third.model)),
            f"it converges to ({', '.join(f'{x:.4f}' for x in flow)}), which is E*",
            "A positive s9 means that every eigenvalue at E* has a negative real part, so E* attracts the flow.",
        ),
    )


def _chaos() -> Results:
    cause = "An invariant circle has the exponent zero. A short run gives a small number, often positive."
    for side, name, last, spacing in (("left", "Example 3", 0.054, 5e-5), ("right", "Example 2", 0.085, 1e-4)):
        case = CASES[name]
        limit = critical_step(case.model, interior(case.model), order=case.order).step
        steps = np.arange(math.ceil(1.01 * limit / spacing), round(last / spacing) + 1) * spacing
        regimes = evidence.regimes_along(case, "step", steps)
        chaos = [end for kind, *ends in regimes if kind == "chaotic" for end in ends]
        where = f"chaotic for {min(chaos):.5f} ≤ s ≤ {max(chaos):.5f}" if chaos else "chaotic nowhere"
        circle = next(end for kind, _, end in regimes if kind == "quasi-periodic")
        yield (
            f"figure-9-{side}",
            statement(
                all(kind == "chaotic" for kind, *_ in regimes),
                f"zero (quasi-periodic) up to s = {circle:.4f}; {where}",
                cause,
            ),
        )
        if name == "Example 3":
            yield "figure-8-chaos", statement(chaos, where)
    yield "figure-9-run", Result(found="the number of iterations and the transient behind the curves")
    yield "figure-images", evidence.NO_IMAGES


def _order_trend() -> Results:
    orders = np.linspace(0.3, 1, 15)
    tables = [np.diff([bound(CASES[f"Example {n}"].model, alpha, *"XYZ") for alpha in orders]) for n in (2, 3)]
    yield (
        "trend-tables",
        statement(
            (np.array(tables) > 0).all(),
            f"{(np.array(tables) > 0).sum()} of {np.size(tables)} steps in α from 0.3 to 1 raise the bound",
        ),
    )
    low, high = (bound(CASES["Figure 2"].model, alpha, *"XY") for alpha in (0.3, 0.8))
    yield (
        "trend-general",
        statement(
            low < high,
            f"for Figure 2 the bound is {high:.4f} at α = 0.8 and {low:.4f} at α = 0.3",
            "The bound is (κ* Γ(1+α))^(1/α). It falls with α when κ* ≤ 1, as in Examples 1 to 3, but need not "
            "otherwise.",
        ),
    )


PAPER = Paper(
    number=1,
    notebook="01_eco_epidemic_discrete",
    topic="Infected prey and a predator: bounds on the step",
    source="S. Mondal, X. Cao and N. Bairagi, Study of a Discretized Fractional-order eco-epidemiological model "
    "with prey infection, arXiv:2104.06610",
    alpha=0.8,
    cases=CASES,
    bounds=bounds,
    checks=(_formulas, _theorem, _example_1, _examples_2_and_3, _chaos, _order_trend),
    step_symbol="s",
)
