"""Paper 5: two prey, x and y, and their predator z, under the map (its equation 5). It calls the step r."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from fracdyn.model.case import Case
from fracdyn.model.model import Model
from fracdyn.papers import evidence
from fracdyn.papers.evidence import agree, bound, statement, tally
from fracdyn.papers.ledger import Result
from fracdyn.papers.paper import Paper, Results
from fracdyn.papers.samples import Formulas, Point, Samples, equilibrium, interior

MODEL = Model(
    {"x": "a*x - b*x*z", "y": "c*y*(1 - y) - d*y*z", "z": "e*x*z + f*y*z - g*z"},
    {"a": 0.11, "b": 0.21, "c": 0.8, "d": 0.1, "e": 0.4, "f": 0.12, "g": 0.28},
)
START = (0.5, 0.4, 0.2)
CASES = {
    "Example 1": Case("Example 1", MODEL, START, 0.95, 0.1),
    "Figure 3": Case("Figure 3", MODEL.replace(c=0.35, d=0.28, e=0.14, g=0.2), START, 0.99, 0.3),
    "Unstable (ours)": Case("Unstable (ours)", MODEL, START, 0.95, 0.5),
}

PRINTED = Formulas(
    MODEL,
    one="1",
    x2="g/e",
    z2="a/b",
    y3="g/f",
    z3="c*(f - g)/(d*f)",
    x4="a*d*f/(b*c*e) - (f - g)/e",
    y4="(b*c - a*d)/(b*c)",
    a1="k*(c - a*d/b) - 3",
    a2="3 + 2*k*(a*d/b - c) + k^2*((a*d/b - c)*(a*f/c - a*d*f/(b*c)) + a*g)",
    head="k*(c - a*d/b) - 1 + k^2*(a*(f - g) - (a*d*f/b)*(a/c - a*d/(b*c) + 1))",
    tail="(c - a*d/b)*(a^2*d*f/(b*c) - a*(f - g))",
    a3="head + k^2*tail",
    a3_cubed="head + k^3*tail",
)


def point(case: Case) -> Point:
    """F4 at the case's order and step, with the printed formulas evaluated there."""
    return Point(case.model, float(np.asarray(case.order)), case.step, interior(case.model), PRINTED)


def jury_quantities(a1: float, a2: float, a3: float) -> dict[str, float]:
    """The quantities of the paper's Jury test for λ³ + a1 λ² + a2 λ + a3."""
    b3, b2, b1 = 1 - a3**2, a1 - a3 * a2, a2 - a3 * a1
    return {
        "P(1)": 1 + a1 + a2 + a3,
        "P(−1)": -1 + a1 - a2 + a3,
        "a3": a3,
        "|b3| − b1": abs(b3) - b1,
        "c3 − |c2|": b3**2 - b1**2 - abs(b3 * b2 - b1 * b2),
    }


def passes_jury(a1: float, a2: float, a3: float) -> bool:
    at_one, at_minus_one, last, *margins = jury_quantities(a1, a2, a3).values()
    return at_one > 0 > at_minus_one and last < 1 and min(margins) > 0


def bounds(cases: Mapping[str, Case], alpha: float) -> dict[str, float]:
    """The critical steps of F4 at one order."""
    return {
        f"r_{name.lower().replace(' ', '')}": bound(cases[name].model, alpha, *"xyz")
        for name in ("Example 1", "Figure 3")
    }


@cache
def _samples() -> Samples:
    ranges = {"a": (0.05, 0.5), "b": (0.1, 1), "c": (0.2, 1.5), "d": (0.05, 0.5)}
    ranges |= {"e": (0.1, 1), "f": (0.05, 0.8), "g": (0.1, 0.6)}
    return Samples(MODEL, PRINTED, ranges, (0.1, 10), count=80, steps=5)


def _formulas() -> Results:
    samples = _samples()
    inner = samples.at(*"xyz")
    yield "map-derivation", evidence.solves_the_piecewise_problem(CASES["Example 1"])
    for id, third, cause in (
        ("equation-3", "e*x*z + f*y*z + g*z", "A misprint: (4), (5) and the fixed points have −gz."),
        ("discretisation-steps", "e*y*z + f*y*z - g*z", "A misprint: (4) and (5) have exz."),
    ):
        variant = Model({**MODEL.equations, "z": third}, MODEL.parameters)
        rate = variant.rates(interior(MODEL))[2]
        yield id, statement(abs(rate) < 1e-12, f"with it, z changes at the rate {rate:.4f} at F4", cause)
    yield "f0", tally(equilibrium(model) is not None for model in samples.models)
    for id, present, names in (
        ("f1", "y", "one"),
        ("f2", "xz", "x2 z2"),
        ("f3", "yz", "y3 z3"),
        ("f4", "xyz", "x4 y4 z2"),
    ):
        yield id, evidence.state_formula(samples.at(*present), names)
    yield "a1-a2", agree((p.values("a1 a2"), p.polynomial[:2]) for p in inner)
    mended = agree((p["a3_cubed"], p.polynomial[2]) for p in inner)
    yield ("a3", agree(((p["a3"], p.polynomial[2]) for p in inner), f"With s³ in the last term it {mended.found}."))
    yield (
        "jury-test",
        replace(tally(passes_jury(*p.polynomial) == (p.kind == "sink") for p in inner), assumed="a3 as derived"),
    )


def _examples() -> Results:
    case, third = CASES["Example 1"], CASES["Figure 3"]
    derived, printed = (jury_quantities(*point(case).polynomial), jury_quantities(*point(case).values("a1 a2 a3")))
    for id, name in (("example-1-p-plus", "P(1)"), ("example-1-p-minus", "P(−1)"), ("example-1-a3", "a3")):
        cause = f"The printed polynomial gives {printed[name]:.5g}, so its s² does not account for all of the gap."
        yield id, Result(derived[name], cause=cause)
    yield "example-1-stable", evidence.is_stable(case, case.step, "F4", *"xyz")
    same = "The parameters printed for Example 2 are those of Example 1."
    yield (
        "example-2-p-plus",
        Result(
            derived["P(1)"], cause=f"{same} P(1) = s³bcexyz is positive at every positive F4, so no others would do."
        ),
    )
    yield (
        "example-2-unstable",
        statement(
            point(case).kind != "sink", f"a {point(case).kind}, for all r < {bound(MODEL, 0.95, *'xyz'):.4f}", same
        ),
    )
    limit = bound(third.model, 0.99, *"xyz")
    yield (
        "figure-3",
        statement(
            limit <= 0.3,
            f"F4 is a sink for all r < {limit:.4f}",
            "Any spread in the diagram is transient: small steps need many iterations to settle.",
        ),
    )
    yield "chaos", Result(found="a setting at which chaos is claimed")
    yield "figure-images", evidence.NO_IMAGES


PAPER = Paper(
    number=5,
    notebook="05_two_prey_one_predator",
    topic="Two prey and one predator: the Jury test",
    source="A. George Maria Selvam, Janagaraj and R. Dhineshababu, Dynamical Analysis of a Discrete Fractional "
    "Order Prey-Predator 3-D System (journal and year not confirmed)",
    alpha=0.95,
    cases=CASES,
    bounds=bounds,
    checks=(_formulas, _examples),
    step_symbol="r",
)
