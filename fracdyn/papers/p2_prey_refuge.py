"""Paper 2: the Rosenzweig–MacArthur model with a prey refuge m, under the map (its equation 18)."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from fracdyn.analysis.stability import critical_step, stability
from fracdyn.analysis.thresholds import thresholds
from fracdyn.model.case import Case
from fracdyn.model.model import Model
from fracdyn.papers import evidence
from fracdyn.papers.evidence import agree, bound, matrix_formula, statement, tally
from fracdyn.papers.ledger import Result
from fracdyn.papers.paper import Paper, Results
from fracdyn.papers.samples import Formulas, Point, Samples, equilibrium, interior

MODEL = Model(
    {"x": "x*(1 - x) - (1 - m)*x*y/(1 + ω*(1 - m)*x)", "y": "β*(1 - m)*x*y/(1 + ω*(1 - m)*x) - δ*y"},
    {"m": 0.3, "ω": 0.3, "β": 0.5, "δ": 0.2},
)
ORDER = 0.95
# The paper gives no starts. These are ours, inside the basins of the attractors that it describes.
CASES = {
    name: Case(name, MODEL.replace(m=refuge), start, ORDER, step)
    for name, refuge, start, step in (
        ("Figure 1", 0.3, (0.5, 0.5), 0.4),
        ("Figure 2", 0.8, (0.5, 0.5), 2.3),
        ("Figure 3", 0.4, (0.46, 0.309), 3.13),
        ("Figure 4", 0.2, (0.57, 0.61), 7.34),
    )
}

PRINTED = Formulas(
    MODEL,
    xs="δ/((β - δ*ω)*(1 - m))",
    ys="(1 - xs)*(1 + ω*(1 - m)*xs)/(1 - m)",
    persists="β - δ/(1 - m) - δ*ω",
    h0="(2*G/δ)^(1/order)",
    ha="(2*G)^(1/order)",
    hb="ha*((1 + ω*(1 - m))/(δ + (1 - m)*(δ*ω - β)))^(1/order)",
    T="1 - 2*xs - (1 - xs)*δ/((1 - m)*β*xs)",
    Δ="T^2 - 4*(1 - xs)*δ^2/((1 - m)*β*xs)",
    h1="(4*G*(1 - m)*β*xs/((1 - xs)*δ + (2*xs - 1 + sqrt(Δ))*(1 - m)*β*xs))^(1/order)",
    h2="(G*((1 - m)*(2*xs - 1)*β*xs + (1 - xs)*δ)/(δ^2*(1 - xs)))^(1/order)",
    h3="(4*G*(1 - m)*β*xs/((1 - xs)*δ + (2*xs - 1 - sqrt(Δ))*(1 - m)*β*xs))^(1/order)",
    # The matrices in the proofs, with (h/h0)^α written as κ·G/h0^α, and so on.
    e0_11="1 + (2/δ)*k*G/h0^order",
    e0_22="1 - 2*k*G/h0^order",
    e1_11="1 - 2*k*G/ha^order",
    e1_12="-(2*(1 - m)/(1 + ω*(1 - m)))*k*G/ha^order",
    e1_22="1 - 2*k*G/hb^order",
    es_11="1 + k*T",
    es_12="-k*δ/β",
    es_21="k*δ*(1 - xs)/((1 - m)*xs)",
    trace="2 + k*T",
    determinant="1 + k*T + k^2*(1 - xs)*δ^2/((1 - m)*β*xs)",
)


def bounds(cases: Mapping[str, Case], alpha: float) -> dict[str, float]:
    """The critical steps of Figures 2 to 4 at one order."""
    return {
        "ha": bound(cases["Figure 2"].model, alpha, "x"),
        "h1": bound(cases["Figure 3"].model, alpha, *"xy"),
        "h2": bound(cases["Figure 4"].model, alpha, *"xy"),
    }


@cache
def _samples() -> Samples:
    ranges = {"m": (0.05, 0.9), "ω": (0.05, 2), "β": (0.15, 1.5), "δ": (0.05, 0.6)}
    return Samples(MODEL, PRINTED, ranges, (0.3, 100), count=100, steps=6)


def _formulas() -> Results:
    samples = _samples()
    inner = samples.at(*"xy")
    yield "map-derivation", evidence.solves_the_piecewise_problem(CASES["Figure 1"])
    yield "interior-formula", evidence.state_formula(inner, "xs ys")
    yield "interior-exists", evidence.existence(samples, "xy", "persists")
    yield "jacobian-e0", matrix_formula(samples.at(), "e0_11 0 0 e0_22")
    yield ("jacobian-e1", matrix_formula([p for p in samples.at("x") if p["persists"] < 0], "e1_11 e1_12 0 e1_22"))
    yield "jacobian-interior", matrix_formula(inner, "es_11 es_12 es_21 1")
    yield "trace-determinant", agree((p.values("trace determinant"), p.polynomial * [-1, 1]) for p in inner)


def _type_between(point: Point, names: str) -> str:
    """Sink below the bounds named, source above them, saddle between."""
    limits = point.values(names)
    return "sink" if point.step < min(limits) else "source" if point.step > max(limits) else "saddle"


def _on_the_circle(points: list[Point], names: str) -> list[bool]:
    return [replace(p, step=limit).kind == "non-hyperbolic" for p in points for limit in p.values(names)]


def _theorems() -> Results:
    samples = _samples()
    origin, axial = samples.at(), [p for p in samples.at("x") if p["persists"] < 0]
    real = [p for p in samples.at(*"xy") if p["Δ"] >= 0 and 2 * p["xs"] - 1 > np.sqrt(p["Δ"])]
    spiral = [p for p in samples.at(*"xy") if p["Δ"] < 0 and 2 * p["xs"] > 1]
    yield (
        "theorem-3",
        tally([p.kind == ("source" if p.step > p["h0"] else "saddle") for p in origin] + _on_the_circle(origin, "h0")),
    )
    yield ("theorem-4", tally([p.kind == _type_between(p, "ha hb") for p in axial] + _on_the_circle(axial, "ha hb")))
    yield ("theorem-5-real", tally([p.kind == _type_between(p, "h1 h3") for p in real] + _on_the_circle(real, "h1 h3")))
    yield (
        "theorem-5-complex",
        replace(
            tally([p.kind == _type_between(p, "h2") for p in spiral] + _on_the_circle(spiral, "h2")),
            assumed="for Δ < 0 we read the hypothesis as 2x* − 1 > 0",
        ),
    )
    printed = PRINTED.at(CASES["Figure 3"].model)
    yield (
        "theorem-5-hypothesis",
        statement(
            2 * printed["xs"] - 1 > np.sqrt(printed["Δ"]),
            f"2x* − 1 = {2 * printed['xs'] - 1:.4f} and √Δ = {np.sqrt(printed['Δ']):.4f}",
            "The hypothesis is stronger than needed. A negative trace of f's Jacobian is enough, and holds here.",
        ),
    )


def _ours(case: Case) -> str:
    return f"start {case.start}"


def _refuge() -> Results:
    case = CASES["Figure 1"]
    settings: dict[str, Any] = {"order": ORDER, "step": case.step}
    (crossing,) = thresholds(
        case.model, interior(case.model), vary="m", between=(0.2, 0.9), order=ORDER, step=case.step
    ).points
    yield ("m-star", Result(crossing.value, cause="The paper's own existence condition gives 1 − δ/(β − δω) = 6/11."))
    yield "forward-bifurcation", statement(crossing.kind == "transcritical", crossing.kind)

    def kinds(refuge: float) -> tuple[str, str]:
        model = case.model.replace(m=refuge)
        inner = equilibrium(model, *"xy")
        axial = stability(model, (1, 0), **settings).kind
        return axial, "absent" if inner is None else stability(model, inner, **settings).kind

    below = {kinds(refuge) for refuge in np.linspace(0.2, crossing.value, 12)[:-1]}
    above = {kinds(refuge) for refuge in np.linspace(crossing.value, 0.9, 12)[1:]}
    for id, found, claimed in (
        ("below-m-star", below, ("saddle", "sink")),
        ("above-m-star", above, ("sink", "absent")),
        ("figure-1c", {kinds(0.3)}, ("saddle", "sink")),
        ("figure-1d", {kinds(0.8)}, ("sink", "absent")),
    ):
        yield (id, statement(found == {claimed}, "; ".join(f"E1: {one}, E*: {other}" for one, other in sorted(found))))


def _steps() -> Results:
    axial, flip, circle = (CASES[f"Figure {number}"] for number in (2, 3, 4))
    for id, case, present, claimed in (
        ("ha", axial, "x", "flip"),
        ("h1", flip, "xy", "flip"),
        ("h2", circle, "xy", "neimark-sacker"),
    ):
        critical = critical_step(case.model, np.asarray(equilibrium(case.model, *present)), order=ORDER)
        own = PRINTED.at(case.model, ORDER)[id]
        yield id, Result(critical.step, cause=f"The paper's own formula for {id} gives {own:.6f} too.")
        yield f"{id}-kind", statement(critical.kind == claimed, f"a sink below it, then {critical.kind}")
    for case, steps in ((axial, (2.3, 2.61, 2.63)), (flip, (3.13, 3.22, 3.228, 3.23))):
        for doublings, step in enumerate(steps, start=1):
            found = evidence.fate(case, step)
            id = f"{case.name.lower().replace(' ', '-')}-period-{2**doublings}"
            yield id, statement(found.period == 2**doublings, str(found), assumed=_ours(case))
    yield "figure-4b", evidence.is_stable(circle, 7.34, "E*", *"xy", assumed=_ours(circle))
    small, large = (evidence.fate(circle, step) for step in (7.44, 7.74))
    widths = [np.ptp(found.states[:, 0]) for found in (small, large)]
    yield (
        "figure-4c",
        statement(small.kind == "quasi-periodic", f"{small}: an invariant circle", assumed=_ours(circle)),
    )
    yield (
        "figure-4d",
        statement(
            large.kind == "quasi-periodic" and widths[1] > widths[0],
            f"{large}; the width in x grows from {widths[0]:.2f} to {widths[1]:.2f}",
            assumed=_ours(circle),
        ),
    )
    yield "figure-3b", Result(found="the range of the enlargement")
    yield "figure-images", evidence.NO_IMAGES


PAPER = Paper(
    number=2,
    notebook="02_prey_refuge",
    topic="A prey refuge: period doubling and invariant circles",
    source="A paper on a discrete-time fractional-order Rosenzweig–MacArthur model with prey refuge. Our copy "
    "has no title or authors, and we found no record of it",
    alpha=ORDER,
    cases=CASES,
    bounds=bounds,
    checks=(_formulas, _theorems, _refuge, _steps),
)
