"""What was found about a case, in plain sentences."""

from collections.abc import Sequence

import numpy as np

from fracdyn.analysis.attractors import Attractor
from fracdyn.analysis.landmarks import Landmark
from fracdyn.analysis.memory_stability import growing_modes
from fracdyn.analysis.reproduction import ReproductionNumber
from fracdyn.analysis.stability import bifurcation_name
from fracdyn.analysis.study import MOST_VARIABLES, Study, study_of
from fracdyn.model import names
from fracdyn.model.case import Case
from fracdyn.model.checks import Floats
from fracdyn.model.model import Model
from fracdyn.model.table import Words, as_text
from fracdyn.simulate.rules import RULE_NAMES

_MOST_COORDINATES = 8
_MOST_NAMED = 3


def point(state: Floats) -> str:
    return f"({as_text(state[:_MOST_COORDINATES], 4)}{', …' * (len(state) > _MOST_COORDINATES)})"


def _coordinates(model: Model) -> str:
    shown = ", ".join(map(names.symbol, model.variables[:_MOST_COORDINATES]))
    return f"({shown}{', …' * (len(model.variables) > _MOST_COORDINATES)})"


def _listed(landmarks: Sequence[Landmark]) -> str:
    rest = len(landmarks) - _MOST_NAMED
    return " and ".join([point(found.state) for found in landmarks[:_MOST_NAMED]] + [f"{rest} more"] * (rest > 0))


def none_is(study: Study, what: str) -> str:
    """That no equilibrium is `what`, as firmly as the search allows."""
    smooth = all(found.kind != "not smooth" for found in study.landmarks)
    if study.listed.complete and smooth:
        return f"No equilibrium is {what}"
    doubt = "the search may have missed others" if smooth else "the equations are not smooth at some"
    return f"None of the equilibria found is known to be {what} ({doubt})"


def none_found(study: Study) -> str:
    kind = "equilibrium" if study.signed else "non-negative equilibrium"
    return f"There is no {kind}." if study.listed.complete else f"The search found no {kind}, but it may miss some."


def _stable_how(study: Study) -> str:
    return (
        "stable at your order" if study.memory == "pece" else f"stable under {RULE_NAMES[study.memory]} at small steps"
    )


def equilibria_found(study: Study) -> str:
    listed, count = study.listed, len(study.landmarks)
    closed = f"The population is closed, and is analysed at its own total, {listed.totals}. " if listed.totals else ""
    if listed.continuum:
        unstable = [found for found in study.landmarks if found.role == "before the outbreak"]
        rate = unstable[0].eigenvalues[0].real if unstable else 0
        growth = f" Where there is no disease yet, an outbreak grows at the rate {rate:.5g}." if rate > 0 else ""
        return f"{closed}The equilibria form a continuum, so where an orbit ends depends on where it starts.{growth}"
    if not count:
        return closed + none_found(study)
    noun = f"{count} {'' if study.signed else 'non-negative '}equilibri{'um' if count == 1 else 'a'}"
    found = f"The model has {noun}." if listed.complete else f"A search, which may miss some, found {noun}."
    stable = [
        landmark
        for landmark in study.landmarks
        if landmark.bound or (study.memory == "pece" and landmark.kind == "sink")
    ]
    if not stable:
        return f"{closed}{found} {none_is(study, _stable_how(study))}."
    verb = "is" if len(stable) == 1 else "are"
    return f"{closed}{found} {_coordinates(study.model)} = {_listed(stable)} {verb} {_stable_how(study)}."


def reproduction(study: Study) -> str:
    if not isinstance(r0 := study.reproduction, ReproductionNumber):
        return r0
    verdict = "can invade" if r0.value > 1 else "cannot invade from small numbers"
    text = f"R0 = {r0.value:.6g} with {names.listed(r0.infected)} infected, so the infection {verdict}."
    if r0.value < 1 and any(
        found.bound and set(found.equilibrium.present) & set(r0.infected) for found in study.landmarks
    ):
        text += " Yet an endemic state is stable too, so a large outbreak can persist."
    return text


def outcome(found: Attractor, signed: bool) -> str:
    """What an orbit does, and who survives, as a sentence."""
    if found.failure:
        return found.reason
    if found.kind == "undecided":
        return f"After {found.iterations:,} iterations it is undecided: {found.reason.partition(':')[0].rstrip('.')}."
    state = np.where(np.isin(found.model.variables, found.extinct), 0, found.states[0])
    what = {
        "fixed point": f"The orbit settles on the fixed point {point(state)}",
        "cycle": f"The orbit settles on a cycle of period {found.period}",
        "quasi-periodic": "The orbit keeps oscillating" + ", on an invariant circle" * (found.memory != "pece"),
        "chaotic": "The orbit is chaotic",
    }[found.kind]
    if signed:
        return f"{what}."
    negative = " A population goes negative on the way." if found.first_negative is not None else ""
    return f"{what}: {found.survivors}.{negative}"


def bound(study: Study) -> str:
    focus = study.focus
    if not (focus and focus.critical and focus.bound):
        return ""
    return (
        f"The equilibrium {point(focus.state)} is a sink of {RULE_NAMES[study.memory]} "
        f"for steps below {focus.bound:.5g}, where it has a {bifurcation_name(focus.critical.kind)} bifurcation."
    )


def stable_orders(limit: float) -> str:
    return "at every order" if limit > 1 else f"below the critical order {limit:.4g}" if limit else "at no order"


def caputo(study: Study) -> str:
    judged = [found for found in study.landmarks if found.critical_order > 0]
    if not study.equal_orders and (focus := study.focus) and focus.kind != "not smooth" and focus.equilibrium.isolated:
        stable = growing_modes("pece", focus.jacobian, focus.eigenvalues, focus.orders, study.step) == 0
        return f"Under the Caputo equation, {point(focus.state)} is {'' if stable else 'not '}stable at your orders."
    if not judged or not study.equal_orders:
        return ""
    best = study.focus if study.bound and study.focus else max(judged, key=lambda found: found.critical_order)
    alike = [found for found in judged if np.isclose(found.critical_order, best.critical_order)]
    chosen = [best] if best.critical_order > 1 else alike
    side = "" if best.critical_order > 1 else f"; yours, {study.orders[0]:g}, is "
    side += "below it" if side and study.orders[0] < best.critical_order else "above it" if side else ""
    verb = "is" if len(chosen) == 1 else "are"
    return f"Under the Caputo equation, {_listed(chosen)} {verb} stable {stable_orders(best.critical_order)}{side}."


def summary(case: Case) -> Words:
    """A few sentences on the equilibria, R0, the orbit from the start, and the limits on the step and the order."""
    study = study_of(case)
    settings = f"at order {as_text(study.orders[0] if study.equal_orders else study.orders)} and step {study.step:g}"
    rule = "T" + RULE_NAMES[case.memory][1:]
    if study.model.system.uses_time:
        orbit = study.orbit()
        ending = orbit.message or f"It is at {point(orbit.states[-1])} when t = {orbit.times[-1]:.4g}."
        parts = [
            "The equations depend on the time t, so equilibria are not sought.",
            f"{rule} is run {settings}. {ending}",
        ]
    else:
        orbit_text = f"{rule} is run from your start {settings}. {outcome(study.attractor(), study.signed)}"
        parts = [equilibria_found(study), reproduction(study), orbit_text, f"{bound(study)} {caputo(study)}"]
    if study.signed and case.signed is None:
        parts.append(
            "The equations lead below zero, so the variables are taken as signed. For populations, set signed = false."
        )
    if study.is_large:
        parts.append(f"With more than {MOST_VARIABLES} variables, this report is shortened.")
    return Words("\n\n".join(part.strip() for part in (*parts, " ".join(case.notes)) if part.strip()))
