"""Claims about one setting: a number, a bifurcation, or what an orbit does."""

import numpy as np

from fracdyn.analysis.attractors import attractor
from fracdyn.analysis.stability import bifurcation_name, critical_step
from fracdyn.analysis.thresholds import Threshold, thresholds
from fracdyn.claims.ledger import Result
from fracdyn.claims.subject import Subject, Undecided


def value_claim(subject: Subject) -> Result:
    value = float(subject.value(subject.notation.read(subject.statement.other), subject.example))
    return Result(value) if np.isfinite(value) else Result(holds=False, found="it has no real value here")


def _thresholds(subject: Subject) -> tuple[Threshold, ...]:
    statement, case = subject.statement, subject.statement.case
    if case.memory in ("rectangle", "difference"):
        raise Undecided("thresholds with memory, which are not computed")
    order, step = (None, None) if subject.notation.caputo else (case.order, case.step)
    settings = {"vary": statement.vary, "between": statement.between, "order": order, "step": step}
    return thresholds(case.model, subject.state(), signed=bool(case.signed), **settings).points  # type: ignore[arg-type]


def threshold_claim(subject: Subject) -> Result:
    """The bifurcation nearest to the printed value, which is the most favourable reading."""
    values, printed = [point.value for point in _thresholds(subject)], float(subject.statement.content)
    if not values and subject.notation.caputo:
        raise Undecided("Hopf points of the Caputo equation, which are not sought; there is no other bifurcation")
    if not values:
        return Result(holds=False, found="no bifurcation in that range")
    return Result(min(values, key=lambda value: abs(value - printed)))


def bifurcation_claim(subject: Subject) -> Result:
    statement, case = subject.statement, subject.statement.case
    if statement.vary:
        points = _thresholds(subject)
        found = ", ".join(f"{bifurcation_name(p.kind)} at {statement.vary} = {p.value:.6g}" for p in points)
        return Result(holds=any(p.kind == statement.content for p in points), found=found or "none in that range")
    critical = critical_step(case.model, subject.state(), order=case.order, memory=case.memory)
    found = f"a sink below the step {critical.step:.6g}, then {bifurcation_name(critical.kind)}"
    return Result(holds=critical.kind == statement.content, found=found if critical.step else "a sink at no small step")


def behaviour_claim(subject: Subject) -> Result:
    """With `at`, a fixed point must be that equilibrium."""
    claimed, case = subject.statement.content, subject.statement.case
    memory = "pece" if subject.notation.caputo else case.memory
    found = attractor(case.model, case.start, order=case.order, step=case.step, memory=memory)
    if found.kind == "undecided":
        raise Undecided(f"an orbit that settles: {found}")
    holds = claimed in (found.kind, f"period {found.period}")
    if holds and subject.site and found.kind == "fixed point":
        holds = np.allclose(found.states[0], subject.state(), 1e-4, 1e-6)
        return Result(holds=holds, found="converges to it" if holds else f"{found}, which is another equilibrium")
    return Result(holds=holds, found=f"{found}: {found.survivors}" if found.extinct and not holds else str(found))
