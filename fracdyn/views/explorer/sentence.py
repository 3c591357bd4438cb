"""What an explorer says about its picture."""

from fracdyn.analysis.landmarks import Landmark
from fracdyn.analysis.stability import bifurcation_name
from fracdyn.analysis.study import Study
from fracdyn.model import names
from fracdyn.model.orders import untied_note
from fracdyn.simulate.orbits import Orbit
from fracdyn.views.summary import none_found, none_is, outcome, point, stable_orders


def _named(landmark: Landmark) -> str:
    return f"equilibrium {point(landmark.state)}"


def _vanished(study: Study, expected: tuple[str, ...]) -> str:
    if not expected or any(found.equilibrium.present == expected for found in study.landmarks):
        return ""
    gone = "has vanished" if study.listed.complete else "was not found"
    return f"The equilibrium with {', '.join(map(names.symbol, expected))} present {gone} at these values."


def _under_caputo(study: Study, focus: Landmark) -> str:
    when = stable_orders(focus.critical_order) if study.equal_orders else ""
    if focus.kind == "sink":
        return (
            f"The {_named(focus)} is stable, as it is {when}."
            if when
            else f"The {_named(focus)} is stable at these orders."
        )
    return f"{none_is(study, 'stable')}" + (f"; the {_named(focus)} is stable {when}." if when else " at these orders.")


def _stability(study: Study) -> str:
    if (focus := study.focus) is None:
        return "" if study.model.system.uses_time else none_found(study)
    sinks = [found for found in study.landmarks if found.kind == "sink"]
    if not sinks and not focus.bound and study.listed.continuum:
        return "The equilibria form a continuum, so none attracts all its neighbours."
    if study.memory == "pece":
        return _under_caputo(study, focus)
    if focus.critical and focus.bound:
        ratio = study.step / focus.bound
        share = f"{100 * ratio:.3g} % of" if ratio < 2 else f"{ratio:.3g} times"
        limit = f"{share} its bound {focus.bound:.5g} ({bifurcation_name(focus.critical.kind)})"
        others = "".join(f" The {_named(found)} is stable." for found in sinks[:3] if found is not focus)
        return (
            f"The {_named(focus)} is {'stable' if focus.kind == 'sink' else 'not stable'}: the step is {limit}.{others}"
        )
    if sinks:
        return f"The {_named(sinks[0])} is stable at this step, though not at the smallest ones."
    return f"{none_is(study, 'stable at small steps')}, so there is no bound to show."


def _course(study: Study, orbit: Orbit) -> str:
    if orbit.diverged:
        return orbit.advice if study.signed else orbit.message
    if study.model.system.uses_time or orbit.warning:
        return f"The solution reaches {point(orbit.states[-1])} at t = {orbit.times[-1]:.4g}. {orbit.warning}"
    return outcome(study.attractor(), study.signed)


def sentence(study: Study, orbit: Orbit, expected: tuple[str, ...] = ()) -> str:
    """`expected` names the populations of an equilibrium to look out for."""
    parts = [
        _vanished(study, expected),
        _stability(study),
        _course(study, orbit),
        untied_note(study.case.order, study.model),
    ]
    return " ".join(part.strip() for part in parts if part)
