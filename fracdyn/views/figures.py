"""Whole figures that any case gets, on ranges chosen from its bound and its own time scale.

What a reader must know to understand a figure, such as why it is flat, is its label. `Page.show` prints it.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fracdyn.analysis.long_run import long_run
from fracdyn.analysis.study import MOST_VARIABLES, Study, study_of
from fracdyn.model import names
from fracdyn.model.case import Case
from fracdyn.model.table import Words, as_text
from fracdyn.simulate.caputo import within_tolerance
from fracdyn.simulate.lyapunov import lyapunov_exponents
from fracdyn.simulate.orbits import Orbit
from fracdyn.simulate.rules import RULE_NAMES
from fracdyn.simulate.sweeps import Diagram, bifurcation_diagram
from fracdyn.views import plots
from fracdyn.views.bounds import bounds_against_order
from fracdyn.views.chart_figures import affordable, basins, lasting_study, regimes, regimes_with_memory
from fracdyn.views.style import GREEN, explained, panels
from fracdyn.views.summary import point, stable_orders

__all__ = [
    "basins",
    "both_sides",
    "bounds_against_order",
    "caputo_solution",
    "map_and_caputo",
    "over_the_order",
    "regimes",
    "regimes_with_memory",
    "route",
]

_MOST_ROWS = 8
_MOST_CAPUTO_STEPS = 6000


def _about_dots(study: Study, diagram: Diagram, variable: str) -> list[str]:
    remarks, finite = [], ~diagram.diverged
    if finite.mean() < 0.4:
        remarks.append(f"From this start the orbit ends at {1 - finite.mean():.0%} of these values, which are shaded.")
    if study.model.system.uses_time:
        remarks.append("The equations depend on t, so a band need not be chaos: it may be the forced oscillation.")
    settled = finite if diagram.settled is None else finite & diagram.settled
    if (late := finite & ~settled).any():
        remarks.append(
            f"Grey dots are orbits ({late.sum()} of {len(late)}) that had not settled, or had a period above 64, "
            f"after {diagram.transient:,} iterations. They need not be where the orbit ends."
        )
    heights = diagram.states[settled][..., study.model.variables.index(variable)]
    if (
        late.mean() < 0.2
        and heights.size
        and np.ptp(heights) <= max(0.01 * np.abs(heights).max(), 1e-6 * np.abs(study.start).max())
    ):
        remarks.append(
            f"The line is flat because {names.symbol(variable)} settles at one value, whatever the {diagram.vary}."
        )
    return remarks


def _about_diagram(study: Study, diagram: Diagram, variable: str) -> list[str]:
    remarks = _about_dots(study, diagram, variable)
    if study.bound and study.bound > diagram.values[-1]:
        remarks.append(
            f"From this start the orbit diverges from a step of about {float(study.step_at(study.reach)):.2g} on, "
            f"well before the bound {study.bound:.5g}, which holds only near the equilibrium."
        )
    if study.memory:
        remarks.append("With memory, fixed points and cycles attract as a power of time, so their exponent is zero.")
    elif not study.model.system.uses_time and study.listed.continuum:
        remarks.append(
            "The exponent is zero wherever the orbit ends on the continuum, as its neighbours end beside it."
        )
    return remarks


def route(case: Case, symbol: str = "h") -> Figure | Words:
    """The bifurcation diagram around the bound, with the largest exponent under it."""
    study, moved = lasting_study(case)
    if case.memory == "pece":
        return Words("The Caputo equation has no bound on the step. Its diagram is the one over the order.")
    if not study.reach:
        return Words(
            "There is no diagram, as the orbit from this start ends at every step tried. " + study.orbit().message
        )
    count = study.iterations_for(study.steps(2)[0])
    steps = study.steps(int(np.clip(affordable(study, count / 2), 120, 1000)))
    if study.model.system.uses_time:
        sweep: dict[str, Any] = {"values": steps, "order": study.orders, "memory": case.memory, "transient": count // 4}
        states = bifurcation_diagram(case.model, study.start, **sweep)
        rates = lyapunov_exponents(case.model, study.start, count=count // 4, **sweep)
    else:
        states, rates = long_run(study.case, "step", steps, 2 * count)
    marks = {"bound": study.bound} if study.bound and study.bound <= steps[-1] else None
    figure, (top, bottom) = panels(1, 2, height=2.4, sharex=True, height_ratios=(3, 2))
    variable = study.liveliest[0]
    plots.diagram(top, states, "where the orbit settles", variable, marks, signed=study.signed)
    plots.exponents(
        bottom,
        rates,
        "how fast neighbours part",
        marks,
        plots.labelled("step", symbol, case.model),
        False,
        study.signed,
    )
    top.set_xlabel("")
    return explained(figure, moved, *_about_diagram(study, states, variable))


def both_sides(case: Case, symbol: str = "h") -> Figure:
    """Time series and portraits below and above the bound. Without a bound: at the step, and at twice its κ."""
    study, *remarks = lasting_study(replace(case, memory=None) if case.memory == "pece" else case)
    remarks += ["The Caputo equation has no bound, so these orbits are the map's."] * (case.memory == "pece")
    figure, axes = panels(2, 2, height=2.7)
    centre = [study.focus.state] if study.focus and study.focus.equilibrium.isolated else []
    plane = sorted(study.liveliest[:2], key=case.model.variables.index)
    for column, step in enumerate(study.steps_either_side()):
        orbit, title = (
            study.orbit(step, study.course(step).count),
            f"{plots.labelled('step', symbol, case.model).split()[-1]} = {step:.4g}",
        )
        verdict = "" if case.model.system.uses_time else f": {study.attractor(step)}"
        plots.time_series(
            axes[column], orbit, title + verdict, variable=study.liveliest[:_MOST_ROWS], signed=study.signed
        )
        plots.portrait(axes[2 + column], study.paths(orbit), title, plane, centre)
        if orbit.diverged or "smallest float" in orbit.message:
            remarks.append(f"At {title}: {orbit.advice or orbit.message}")
        elif not study.course(step).arrived:
            remarks.append(f"At {title} the orbit is still on its way where the picture ends.")
        elif study.course(step).movement.max() < 1e-3:
            remarks.append(f"At {title} the lines are flat because the orbit starts where it stays.")
    return explained(figure, *remarks)


def _caputo_orbit(study: Study, end: float) -> Orbit:
    """The Caputo solution to a part in 10,000. Its `warning` says where that could not be had."""
    times = np.linspace(0, end, 4001)
    return within_tolerance(study.model, study.start, study.orders, times, 1e-4, _MOST_CAPUTO_STEPS // len(study.start))


def map_and_caputo(case: Case, count: int | None = None) -> Figure:
    """The map beside the Caputo solution, at the case's order and step, with a row for each variable."""
    study = study_of(case)
    mapped = study.orbit(count=count)
    solved = _caputo_orbit(study, count * study.step if count else study.caputo_end())
    shown = sorted(study.liveliest[:_MOST_ROWS], key=case.model.variables.index)
    figure, axes = panels(2, len(shown), height=max(3 / len(shown), 1.35), sharex="col")
    titles = (
        f"{RULE_NAMES[case.memory]}{' by PECE' * (case.memory == 'pece')}, step {case.step:.4g}",
        "the Caputo equation",
    )
    trouble = mapped.advice if study.signed else mapped.message
    remarks = [trouble and f"On the left: {trouble}", solved.warning and f"On the right: {solved.warning}"]
    for index, panel in enumerate(axes):
        row, column = divmod(index, 2)
        orbit, title = (mapped, solved)[column], titles[column] * (row == 0)
        plots.time_series(panel, orbit, title, shown[row], by_time=True, legend=row == 0)
        panel.set_xlabel(panel.get_xlabel() * (row == len(shown) - 1))
    if still := [
        name for name in shown if not mapped.diverged and np.ptp(mapped[name]) <= 1e-3 * np.abs(mapped[name]).max()
    ]:
        remarks.append(f"The line of {names.listed(still)} is flat: it starts where it stays, to a part in 1,000.")
    if len(shown) < len(study.start):
        remarks.append(f"{len(shown)} of the {len(study.start)} variables are shown.")
    if not (count or case.end or mapped.diverged or study.course().arrived):
        remarks.append("The orbit is still on its way where the picture ends. Set end for a longer run.")
    return explained(figure, *remarks)


def caputo_solution(case: Case, count: int = 40_000) -> Figure:
    """The Caputo solution and its portrait, over the model's own time scale but at most `count` of the case's steps."""
    study = study_of(case)
    orbit = _caputo_orbit(study, case.end or min(study.caputo_end(), count * study.step))
    figure, (series, plane) = panels(2)
    plots.time_series(series, orbit, f"the Caputo equation at the order {as_text(orbit.order)}", signed=study.signed)
    plots.portrait(plane, orbit, equilibria=[study.focus.state] if study.focus else [])
    return explained(figure, orbit.warning)


def over_the_order(case: Case) -> Figure | Words:
    """The Caputo equation's own bifurcation diagram: its peaks against the order, with the critical order."""
    study = study_of(case).with_memory("pece")
    plain, moved = lasting_study(replace(case, memory=None))
    if study.is_large or not plain.reach:
        why = (
            f"the model has more than {MOST_VARIABLES} variables"
            if study.is_large
            else "the orbit from this start always ends"
        )
        return Words(f"The diagram over the order is left out, as {why}.")
    study, count = plain.with_memory("pece"), 2**16
    orders = np.linspace(*study.order_range(), int(np.clip(affordable(study, 4 * count), 32, 128)))
    diagram, limit = study.over_the_order(orders, count), study.focus.critical_order if study.focus else math.nan
    figure, (axes,) = panels(height=2.8)
    marks = {"critical order": limit} if orders[0] <= limit <= 1 else None
    if study.focus and limit > orders[0] and not case.model.system.order_like:
        level = study.focus.state[case.model.variables.index(plain.liveliest[0])]
        axes.plot([orders[0], min(limit, 1)], [level] * 2, color=GREEN, linewidth=0.8, label="stable equilibrium")
    plots.diagram(axes, diagram, "the Caputo equation", plain.liveliest[0], marks, signed=plain.signed)
    where = (
        f"The equilibrium {point(study.focus.state)} is stable {stable_orders(limit)}."
        if study.focus and limit >= 0
        else ""
    )
    shared = "Here all variables share the order." * (not study.equal_orders)
    return explained(figure, moved, where, shared, *_about_dots(plain, diagram, plain.liveliest[0]))
