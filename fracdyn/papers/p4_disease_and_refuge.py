"""Paper 4: susceptible prey p, infected prey q with a refuge n, and a predator η, under the map (its 10).

The paper calls the order θ, and uses α for half-saturation.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np

from fracdyn.analysis.stability import critical_step, kappa_limits
from fracdyn.analysis.thresholds import Branch, thresholds
from fracdyn.model.case import Case
from fracdyn.model.checks import Floats
from fracdyn.model.model import Model
from fracdyn.papers import evidence
from fracdyn.papers.evidence import agree, matrix_formula, statement, tally
from fracdyn.papers.ledger import Result
from fracdyn.papers.paper import Paper, Results
from fracdyn.papers.samples import Formulas, Point, Samples, equilibrium, interior
from fracdyn.simulate.lyapunov import lyapunov_exponents

_THIRD_EQUATION = "-δ*η + c*ω*(1 - n)*q*η/({} + (1 - n)*q) + c*a*p*η/(α + p)"
MODEL = Model(
    {
        "p": "r*p*(1 - p - q) - p*q - a*p*η/(α + p)",
        "q": "q*p - d*q - ω*(1 - n)*q*η/(α + (1 - n)*q)",
        "η": _THIRD_EQUATION.format("α"),
    },
    {"a": 0.15, "r": 0.5, "d": 0.1, "ω": 0.4, "n": 0.2, "δ": 0.1, "c": 0.5, "α": 0.21},
)
# Equations (2) to (10) have a in one denominator where (1), (14), (15) and the Jacobian have α.
OTHER_READING = Model({**MODEL.equations, "η": _THIRD_EQUATION.format("a")}, MODEL.parameters)
START = (0.90511, 0.06358217, 0.62543)
STEP = 0.15
ORDERS = (0.3, 0.6, 0.9)
CASES = {
    name: Case(name, MODEL.replace(a=attack), START, 0.4, STEP)
    for name, attack in (("Figure 4", 0.15), ("Figure 5", 0.1), ("Figure 6", 0.2), ("No infection", 0.3))
}
E2, E3, E4 = ("p", "η"), ("p", "q"), ("p", "q", "η")

PRINTED = Formulas(
    MODEL,
    # Section 3.
    p2="α*δ/(c*a - δ)",
    η2="α*c*((c*a - δ)*r - a*r)/(c*a - δ)^2",
    gains="c*a - δ",
    grows="(c*a - δ)*r - a*r",
    p3="d",
    q3="(1 - d)*r/(r + 1)",
    spreads="1 - d",
    below="(a*c*p + (ω*c - δ)*(p + α))*(1 - n)",
    q4="(δ*α + p*(δ - a*c))*α/below",
    η4="α*c*(p - d)*(p + α)/below",
    ψ1="r*(a*c + ω*c - δ)*(1 - n)",
    ψ2="(c*ω - δ)*(α*r - r) - a*c*r + α*(δ + (δ - a*c)*r)*(1 - n)",
    ψ3="-α*((1 - n)*r*(ω*c - δ) + c*a*d - α*δ*(1 + r))",
    quadratic="ψ1*p^2 + ψ2*p + ψ3",
    # The Jacobian at the head of Section 4, numbered by row and column.
    j11="1 + k*(r - 2*r*p - r*q - q - a*α*η/(α + p)^2)",
    j12="-k*(r*p - p)",
    j13="-k*a*p/(α + p)",
    j21="-k*q",
    j22="1 - k*(p - d - α*ω*(1 - n)*η/(α + (1 - n)*q)^2)",
    j23="-k*ω*(1 - n)*q/(α + (1 - n)*q)",
    j31="k*a*c*α*η/(α + p)^2",
    j32="k*α*c*ω*(1 - n)*η/(α + (1 - n)*q)^2",
    j33="1 + k*(-δ + c*ω*(1 - n)*q/(α + (1 - n)*q) + c*a*p/(α + p))",
    # Sections 4.1 to 4.4.
    e0_1="1 + k*r",
    e0_2="1 + k*d",
    e0_3="1 - k*δ",
    e1_1="1 - k*r",
    e1_2="1 + k*(1 - d)",
    e1_3="1 + δ*k*(-δ + a*c/(α + 1))",
    h0="(2*G/δ)^(1/order)",
    h1="(2*G/r)^(1/order)",
    h2="(2*G/(d - 1))^(1/order)",
    h3="(2*G/(δ - a*c/(α + 1)))^(1/order)",
    e2_1="1 + k*(p - d)",
    B2="r - 2*r*p - α*a*η/(α + p)^2",
    C2="-δ + c*a*p/(α + p)",
    A2="B2 + C2",
    root2="sqrt(A2^2 - 4*B2*C2)",
    M="c*ω*(1 - n)*(r - r*d)/(α*(r + 1) + (1 - n)*(r - r*d) + c*a*d/(α + d))",
    e3_1="1 + k*(-δ + M)",
    A3="1 + k*r*d*(d + 1)/(r + 1)",
    B3="k^2*r*d*(1 - d)*(r - 1)/(r + 1)",
    root3="sqrt(A3^2 - 4*B3)",
    # Entries of the matrices in Sections 4.1 to 4.5 that are not among those above.
    e0_22="k*d",
    e0_33="-k*δ",
    e3_11="2 - A3",
    e3_13="-k*a/(α + d)",
    j21_plus="-j21",
    j22_plus="2 - j22",
    j31_short="j31/c",
    # Theorems 1 and 2, with χ = 1.
    lipschitz="r - 2*r^2",
    ψ="0.45*(d + δ - abs(d - δ))",
    dU="r*p*(1 - p)/a - d*q/ω - δ*η/c",
)


def printed_coefficients(matrix: Floats) -> list[float]:
    """D1, D2 and D3 of Section 4.5, from the entries of the map's Jacobian."""
    a11, a22, a33, a44, a55, a66, a77, a88, a99 = matrix.flat
    return [
        a11 + a55 + a99,
        a11 * a55 + a11 * a99 + a55 * a99 - a66 * a88 - a44 * a99 - a66 * a77,
        a11 * a55 * a99 - a11 * a88 * a66 - a22 * a44 * a99 + a22 * a66 * a77 + a33 * a44 * a88 - a33 * a77 * a55,
    ]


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
    coefficients = Point(model, order, STEP, interior(model), PRINTED).polynomial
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


@cache
def _samples() -> Samples:
    ranges = {"a": (0.08, 0.6), "r": (0.3, 1.5), "d": (0.05, 2.5), "ω": (0.3, 1), "n": (0.1, 0.5)}
    ranges |= {"δ": (0.06, 0.2), "c": (0.4, 0.9), "α": (0.15, 0.6)}
    return Samples(MODEL, PRINTED, ranges, (0.1, 60), count=50, steps=8)


def _scaled_rates(point: Point, capacity: float = 10, infection: float = 0.3) -> tuple[Floats, Floats]:
    """The scaled equations at a state, and equation (1) there with the printed substitutions undone."""
    equations = {
        "p": "r*p*(1 - (p + q)/k) - φ*p*q - a*p*η/(α + p)",
        "q": MODEL.equations["q"].replace("q*p", "φ*q*p"),
        "η": MODEL.equations["η"],
    }
    rate = infection * capacity
    values = {name: value * (1 if name in "nc" else rate) for name, value in point.model.parameters.items()}
    unscaled = Model(equations, {**values, "k": capacity, "φ": infection})
    return point.model.rates(point.state), unscaled.rates(capacity * point.state) / (capacity * rate)


def _model() -> Results:
    samples = _samples()
    anywhere = samples.anywhere(np.ones(3))
    yield "scaling", agree(map(_scaled_rates, anywhere), "α is α1/k: the half-saturation is a population, not a rate.")
    yield "map-derivation", evidence.solves_the_piecewise_problem(CASES["Figure 4"])
    first = [circle_points(model, 0.4)["E4"] for model in (MODEL, OTHER_READING)]
    yield (
        "third-equation",
        statement(
            evidence.close(*first),
            f"the first Neimark–Sacker point is a = {first[0]:.4f} with α, and {first[1]:.4f} with a",
            "Equations (1), (14), (15) and the Jacobian have α, which we use. The notebook shows both readings.",
        ),
    )

    yield (
        "theorem-1-proof",
        agree(
            ((p["dU"], p.model.rates(p.state) @ (1 / np.array(p.values("a ω c")))) for p in anywhere),
            "With the weights 1/a, 1/ω and 1/c the infection and predation terms do not cancel. With 1, 1 and 1/c "
            "the proof goes through, so the theorem stands.",
        ),
    )
    yield (
        "theorem-1",
        tally(
            (p.model.rates(x) + p["ψ"] * x) @ [1, 1, 1 / p["c"]] <= (p["r"] + p["ψ"]) ** 2 / (4 * p["r"])
            and (np.diagonal(p.model.rates(x * (1 - np.eye(3)))) >= 0).all()
            for p in anywhere
            for x in (p.state, p.state * [10, 30, 1])
        ),
    )
    yield (
        "theorem-2-constant",
        tally(
            (np.abs(p.model.jacobian(p.state)).sum(axis=0).max() <= max(p.values("lipschitz d δ")) for p in anywhere),
            "The constant leaves out the infection and predation terms. f is smooth on the non-negative states, so "
            "existence and uniqueness stand.",
        ),
    )


def _equilibria() -> Results:
    samples = _samples()
    inner = list({p.model: p for p in samples.at(*E4)}.values())
    at_example = CASES["No infection"].model
    yield "e2-p", agree((p["p2"], p.state[0]) for p in samples.at(*E2))
    yield (
        "e2-eta",
        agree(
            ((p["η2"], p.state[2]) for p in samples.at(*E2)),
            f"η = αcr(ca − δ − αδ)/(ca − δ)². At a = 0.3 that is {np.asarray(equilibrium(at_example, *E2))[2]:.3f}, "
            f"and the printed formula gives {PRINTED.at(at_example)['η2']:.2f}.",
        ),
    )
    yield "e2-exists", evidence.existence(samples, E2, "gains grows", "The condition is ca > δ(1 + α).")
    yield "e3-formula", evidence.state_formula(samples.at(*E3), "p3 q3")
    yield "e3-exists", evidence.existence(samples, E3, "spreads")
    yield "e4-formula", agree((p.values("q4 η4"), p.state[1:]) for p in inner)
    yield (
        "e4-quadratic",
        agree(
            ((p["quadratic"], 0) for p in inner),
            "In ψ2 the factor 1 − n belongs with the first two terms, not the third. ψ1 and ψ3 are right.",
        ),
    )
    yield (
        "e4-exists",
        tally(
            (p["gains"] < 0 and p["δ"] * p["α"] * (p["r"] + 1) / (p["a"] * p["c"]) < p.state[0] for p in inner),
            "The conditions are not necessary: with the paper's own parameters, E4 exists at a = 0.25, where ac > δ.",
        ),
    )


def _is_multiplier(point: Point, name: str) -> bool:
    return bool(np.isclose(point.multipliers, point[name]).any())


def _boundary_stability() -> Results:
    samples = _samples()
    origin, axial, healthy, sick = samples.at(), samples.at("p"), samples.at(*E2), samples.at(*E3)
    yield (
        "jacobian",
        matrix_formula(
            samples.anywhere(np.ones(3)),
            "j11 j12 j13 j21 j22 j23 j31 j32 j33",
            "Entry (1,2) is −κ(rp + p), and the κ terms of (2,1) and (2,2) have the other sign. Section 4.5 has "
            "the last two right.",
        ),
    )
    yield (
        "e0-eigenvalues",
        agree(((p.values("e0_1 e0_2 e0_3"), np.diagonal(p.matrix)) for p in origin), "λ2 is 1 − κd, not 1 + κd."),
    )
    yield (
        "e0-source",
        tally(
            (p.kind == "source" for p in origin if p.step > p["h0"]), "With λ2 = 1 − κd, a source also needs κd > 2."
        ),
    )
    yield (
        "e1-eigenvalues",
        agree(
            ((p.values("e1_1 e1_2 e1_3"), np.diagonal(p.matrix)) for p in axial),
            "λ3 has a stray factor δ, which the matrix above it and the bounds below it do not have.",
        ),
    )
    real = [p for p in axial if np.isfinite(p.values("h1 h2 h3")).all()]
    yield (
        "e1-types",
        replace(
            tally(
                (p.kind == "sink") == (p.step < min(p.values("h1 h2 h3")))
                and (p.kind == "source") == (p.step > max(p.values("h1 h2 h3")))
                for p in real
            ),
            assumed="d > 1 and δ > ac/(α + 1), which make the bounds real",
        ),
    )
    yield (
        "e2-first-eigenvalue",
        tally((_is_multiplier(p, "e2_1") for p in healthy), "Predation on the infected is left out: −κω(1 − n)η/α."),
    )
    yield (
        "e2-other-eigenvalues",
        agree(
            (
                (np.poly(1 + p.kappa * (p["A2"] + np.array([1, -1]) * p["root2"])), np.poly(p.matrix[::2, ::2]))
                for p in healthy
            ),
            "The formula leaves out the product of entries (1,3) and (3,1), and the factor 1/2.",
        ),
    )
    yield (
        "e2-sink",
        tally(
            (p.kind == "sink" for p in healthy if p["d"] < 2 / p.kappa + p.state[0] and p["A2"] < p["root2"]),
            "It rests on the printed eigenvalues, and sets no bound on the step for the predator–prey pair.",
        ),
    )
    yield (
        "e3-eigenvalues",
        agree(
            ((np.polymul([1, -p["e3_1"]], [1, p["A3"], p["B3"]])[1:], p.polynomial) for p in sick),
            "The true ones are 1 + κ(∂f3/∂η) and 1 + κz, where z² + rdz + rd(1 − d) = 0.",
        ),
    )
    yield (
        "e3-sink",
        tally(
            (p.kind == "sink" for p in sick if p["δ"] < 2 / p.kappa + p["M"] and p["A3"] > 2 - p["root3"]),
            "It rests on the printed eigenvalues. We take the minus sign before the root.",
        ),
    )


def _special_jacobians() -> Results:
    samples, carried = _samples(), "Entry (1,2) is carried over from the general Jacobian."
    for name, present, entries, cause in (
        ("e0", (), "e0_1 0 0 0 e0_22 0 0 0 e0_33", "The entries are 1 − κd and 1 − κδ."),
        ("e1", ("p",), "e1_1 j12 j13 0 e1_2 0 0 0 j33", carried),
        ("e2", E2, "j11 j12 j13 0 e2_1 0 j31 0 j33", f"{carried} The other two leave out predation on the infected."),
        ("e3", E3, "e3_11 j12 e3_13 j21_plus 0 j23 0 0 j33", f"{carried} The others are 1 − κrd, −κad/(α + d) and 1."),
        ("e4", E4, "j11 j12 j13 j21_plus j22_plus j23 j31_short j32 j33", f"{carried} Entry (3,1) lacks the factor c."),
    ):
        yield f"jacobian-{name}", matrix_formula(samples.at(*present), entries, cause)


def _interior_stability() -> Results:
    inner = _samples().at(*E4)
    yield (
        "coefficients",
        agree(
            ((printed_coefficients(p.matrix), p.polynomial) for p in inner),
            "D1 and D3 are the trace and the determinant, so both enter (16) with a minus. The last two products "
            "of D2 should be a22·a44 and a33·a77.",
        ),
    )
    derived = "D1, D2 and D3 as derived"
    yield (
        "lemma-3",
        replace(
            tally((min(lemma_3(*p.polynomial).values()) > 0) == (p.kind == "sink") for p in inner), assumed=derived
        ),
    )
    outcomes = []
    for point in inner:
        critical = critical_step(point.model, point.state, order=point.order)
        if critical.step:
            zero, *positive = theorem_3(*replace(point, step=critical.step).polynomial).values()
            outcomes.append((abs(zero) < 1e-10 and min(positive) > 1e-10) == (critical.kind == "neimark-sacker"))
    yield "theorem-3", replace(tally(outcomes), assumed=derived)


def _fates(figure: int) -> list[str]:
    """At each of the three orders, under both readings."""
    case = CASES[f"Figure {figure}"]
    readings = (case, replace(case, model=OTHER_READING.replace(**case.model.parameters)))
    found = [[evidence.fate(reading, order=order) for order in ORDERS] for reading in readings]
    words = [["E4" if evidence.settles_on(one, *E4) else str(one) for one in row] for row in found]
    return [
        one if one == other else f"{one} ({other} with the other reading)" for one, other in zip(*words, strict=True)
    ]


def _figures() -> Results:
    case = CASES["Figure 4"]
    slow, fast = (evidence.fate(case, order=order).exponent for order in (0.6, 0.9))
    weak = [evidence.fate(CASES["Figure 5"], order=order).exponent for order in (0.6, 0.9)]
    yield (
        "figures-1-2",
        Result(
            found=f"the value of a. The exponents at θ = 0.6 and 0.9 are {weak[0]:.4f} and {weak[1]:.4f} for a = 0.1, "
            f"as described, but {slow:.4f} and {fast:.4f} for a = 0.15",
            assumed="a = 0.1 in our figures",
        ),
    )
    moved = not evidence.close(interior(MODEL), interior(MODEL.replace(n=0.3)))
    still = evidence.close(*(evidence.fate(case, order=order).states for order in (0.6, 0.9)))
    yield (
        "theta-refuge",
        statement(
            not still,
            f"E4 is {'the same' if still else 'different'} at θ = 0.6 and 0.9, "
            f"and {'moves' if moved else 'stays'} with n",
            "θ is the order and n the refuge, which is 0.2 throughout. The figures show the effect of κ.",
        ),
    )
    regimes = evidence.regimes_along(case, "a", np.linspace(0.005, 0.35, 70))
    points = circle_points(MODEL, 0.4)
    cause = "An invariant circle fills a band in a bifurcation diagram, as chaos does, but its exponent is zero."
    for id, (low, high), claimed, why in (
        ("figure-3-small", (0, 0.1), ("chaotic",), cause),
        ("figure-3-middle", (0.15, 0.25), ("period", "quasi-periodic"), "E4 is a sink there."),
        ("figure-3-large", (0.255, 0.35), ("chaotic",), cause),
    ):
        kinds = dict.fromkeys(kind for kind, first, last in regimes if first <= high and last >= low)
        found = f"{', then '.join(kinds)} for {low:g} < a ≤ {high:g}"
        yield id, statement(any(kind.startswith(claimed) for kind in kinds), found, why)
    yield (
        "figure-3-point",
        Result(
            points["E2"],
            cause=f"Near 0.25 the infection dies out, at a transcritical point. This Neimark–Sacker point is E2's; "
            f"E4's is at a = {points['E4']:.6f}.",
        ),
    )
    transient = "The orbit spirals in slowly, and its transient can pass for an attractor."
    for order, found, printed in zip(ORDERS, _fates(4), ("chaotic", "quasi-periodic", "period"), strict=True):
        yield f"figure-4-{order}", statement(printed in found, f"settles on {found}", transient)
    fifth, sixth = _fates(5), _fates(6)
    yield "figure-5-chaos", statement("chaotic" in fifth[0], fifth[0], cause)
    yield (
        "figure-5-faster",
        statement(
            weak[0] < slow and weak[1] < fast,
            f"at θ = 0.9 the exponent is {weak[1]:.4f} for a = 0.1 and {fast:.4f} for a = 0.15",
            "a = 0.1 is nearer the Neimark–Sacker curve, so the approach is slower.",
        ),
    )
    yield "figure-6", statement(sixth[-1] == "E4", f"settles on {', '.join(sixth)}")
    grid = np.linspace(0.005, 0.35, 70)
    largest = lyapunov_exponents(
        MODEL, START, vary="a", values=grid, order=0.4, step=STEP, transient=10**5, count=10**5
    ).largest
    positive, assumed = (largest > 1e-4).sum(), "θ = 0.4 and 0 < a ≤ 0.35"
    found = f"negative at {(largest < -1e-4).sum()} of {len(grid)} values of a, positive at {positive}, else zero"
    yield "figure-7-regular", statement(positive < len(grid) / 2, found, assumed=assumed)
    yield (
        "figure-7-sensitive",
        statement(
            positive, found, "Zero means within 0.0001 over 100,000 iterations, as on an invariant circle.", assumed
        ),
    )
    yield "figure-images", evidence.NO_IMAGES


PAPER = Paper(
    number=4,
    notebook="04_disease_and_refuge",
    topic="Disease and refuge: two Neimark–Sacker points",
    source="M. Yadav, P. Malik and A. Tiwari, Epidemics and Predator-Prey Interactions: A Three-dimensional Discrete "
    "Model Perspective, Int. J. Math. Eng. Manag. Sci. 10(5), 1248–1265 (2025), doi:10.33889/IJMEMS.2025.10.5.060",
    alpha=0.4,
    cases=CASES,
    bounds=bounds,
    checks=(_model, _equilibria, _boundary_stability, _special_jacobians, _interior_stability, _figures),
    order_symbol="θ",
)
