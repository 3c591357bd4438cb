"""Whole figures that any case gets, on ranges chosen from its bound and its own time scale.

What a reader must know to understand a figure, such as why it is flat, is its label. `Page.show` prints it.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fracdyn.analysis.long_run import long_run
from fracdyn.analysis.study import Study, study_of
from fracdyn.model import names
from fracdyn.model.case import Case
from fracdyn.papers.paper import Paper
from fracdyn.simulate.caputo import solve_caputo
from fracdyn.simulate.lyapunov import lyapunov_exponents
from fracdyn.simulate.orbits import Orbit
from fracdyn.simulate.sweeps import Diagram, bifurcation_diagram
from fracdyn.views import plots
from fracdyn.views.chart_figures import affordable, basins, lasting_study, regimes
from fracdyn.views.style import BLUE, GREY, VERMILION, explained, panels
from fracdyn.views.table import Words
from fracdyn.views.tables import bound_label

__all__ = ["basins", "both_sides", "bounds_against_order", "caputo_solution", "map_and_caputo", "regimes", "route"]

_MOST_ROWS = 8
_MOST_CAPUTO_STEPS = 100_000


def _about_diagram(study: Study, diagram: Diagram, variable: str) -> list[str]:
    remarks, finite = [], ~diagram.diverged
    if study.bound and study.bound > diagram.values[-1]:
        remarks.append(
            f"From this start the orbit diverges from a step of about {float(study.step_at(study.reach)):.2g} on, "
            f"well before the bound {study.bound:.5g}, which holds only near the equilibrium."
        )
    settled = finite if diagram.settled is None else finite & diagram.settled
    if (late := finite & ~settled).any():
        remarks.append(
            f"Grey dots are orbits ({late.sum()} of {len(late)}) that had not settled, or had a period "
            f"above 64, after {diagram.transient:,} iterations. They need not be where the orbit ends."
        )
    if not study.model.system.uses_time and study.listed.continuum:
        remarks.append(
            "The exponent is zero wherever the orbit ends on the continuum, as its neighbours end beside it."
        )
    heights = diagram.states[settled][..., study.model.variables.index(variable)]
    if heights.size and np.ptp(heights) <= max(0.01 * np.abs(heights).max(), 1e-6 * np.abs(study.start).max()):
        remarks.append(f"The line is flat because {names.symbol(variable)} settles at one value, whatever the step.")
    return remarks


def route(case: Case, symbol: str = "h") -> Figure | Words:
    """The bifurcation diagram around the bound, with the largest exponent under it."""
    study, moved = lasting_study(case)
    if not study.reach:
        return Words(
            "There is no diagram, as the orbit from this start ends at every step tried. " + study.orbit().message
        )
    count = study.iterations_for(study.steps(2)[0])
    steps = study.steps(int(np.clip(affordable(study, count / 2), 120, 1000)))
    if study.model.system.uses_time:
        sweep: dict[str, Any] = {"values": steps, "order": study.orders, "transient": count // 4}
        states = bifurcation_diagram(case.model, study.start, **sweep)
        rates = lyapunov_exponents(case.model, study.start, count=count // 4, **sweep)
    else:
        states, rates = long_run(study.case, "step", steps, 2 * count)
    marks = {"bound": study.bound} if study.bound and study.bound <= steps[-1] else None
    figure, (top, bottom) = panels(1, 2, height=2.4, sharex=True, height_ratios=(3, 2))
    variable = study.liveliest[0]
    plots.diagram(top, states, "where the orbit settles", variable, marks, signed=study.signed)
    plots.exponents(bottom, rates, "how fast neighbours part", marks, f"step {symbol}", False, study.signed)
    top.set_xlabel("")
    return explained(figure, moved, *_about_diagram(study, states, variable))


def both_sides(case: Case, symbol: str = "h") -> Figure:
    """Time series and portraits below and above the bound. Without a bound: at the step, and at twice its κ."""
    study, *remarks = lasting_study(case)
    figure, axes = panels(2, 2, height=2.7)
    centre = [study.focus.state] if study.focus and study.focus.equilibrium.isolated else []
    plane = sorted(study.liveliest[:2], key=case.model.variables.index)
    for column, step in enumerate(study.steps_either_side()):
        orbit, title = study.orbit(step, study.course(step).count), f"{symbol} = {step:.4g}"
        verdict = "" if case.model.system.uses_time else f": {study.attractor(step)}"
        plots.time_series(
            axes[column], orbit, title + verdict, variable=study.liveliest[:_MOST_ROWS], signed=study.signed
        )
        plots.portrait(axes[2 + column], orbit, title, plane, centre)
        if orbit.diverged:
            remarks.append(f"At {title}: {orbit.advice}")
        elif not study.course(step).arrived:
            remarks.append(f"At {title} the orbit is still on its way where the picture ends.")
        elif study.course(step).movement.max() < 1e-3:
            remarks.append(f"At {title} the lines are flat because the orbit starts where it stays.")
    return explained(figure, *remarks)


def _checked_solution(study: Study, end: float) -> tuple[Orbit, str]:
    """The Caputo solution at a step that halving changes little, and a sentence on how far that holds."""

    def solve(step: float) -> Orbit:
        return solve_caputo(study.model, study.start, order=study.orders, step=step, end=end)

    wanted, step = end, study.safe_step
    end = min(end, _MOST_CAPUTO_STEPS * step)
    coarse = solve(step := end / max(math.ceil(end / step), 400))
    while True:
        fine = solve(step / 2)
        with np.errstate(all="ignore"):
            gap = (np.abs(coarse.states - fine.states[::2]) / (np.ptp(fine.states, axis=0) + 1e-300)).max()
        if gap < 0.01 or end / step > _MOST_CAPUTO_STEPS:
            break
        coarse, step = fine, step / 2
    cut = f" The run stops at t = {end:.3g}, before {wanted:.3g}, as it would take too many steps." * (end < wanted)
    if fine.diverged:
        return fine, f"The Caputo solution ends early. {fine.advice}"
    doubt = "At twice its step the Caputo solution differs by more than 1 %, so read it as a sketch." * (not gap < 0.01)
    return fine, doubt + cut


def map_and_caputo(case: Case, count: int | None = None) -> Figure:
    """The map beside the Caputo solution, at the case's order and step, with a row for each variable."""
    study = study_of(case)
    mapped = study.orbit(count=count)
    solved, remark = _checked_solution(study, count * study.step if count else study.caputo_end())
    shown = sorted(study.liveliest[:_MOST_ROWS], key=case.model.variables.index)
    figure, axes = panels(2, len(shown), height=max(3 / len(shown), 1.35), sharex="col")
    titles = f"the map, step {case.step:.4g}", "the Caputo equation"
    remarks = [mapped.advice and f"The map ends early. {mapped.advice}", remark]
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
    """The Caputo solution and its portrait. The step is cut until halving it again changes little."""
    study, step = study_of(case), case.step
    for _ in range(40):
        coarse, fine = (
            solve_caputo(case.model, case.start, order=case.order, step=h, end=200 * step) for h in (step, step / 2)
        )
        if np.allclose(coarse.states, fine.states[::2], rtol=0, atol=0.01 * np.abs(case.start).max()):
            break
        step /= 4
    # A solution depends on time through t^α, so lower orders need longer runs.
    end = min(count * step, 200 ** (1 / max(study.orders.min(), 0.1)))
    orbit = solve_caputo(case.model, case.start, order=case.order, step=step, end=end)
    figure, (series, plane) = panels(2)
    plots.time_series(series, orbit, f"by PECE, step {step:.3g}")
    plots.portrait(plane, orbit, equilibria=[study.focus.equilibrium.state] if study.focus else [])
    return figure


def bounds_against_order(
    paper: Paper, swept: Mapping[float, Mapping[str, float]], changes: Mapping[str, float]
) -> Figure:
    """A small panel for each bound: its curve, the orders of a sweep, and the values that the paper prints."""
    # Printed values belong to the paper's own parameters.
    claims = [] if changes else [claim for claim in paper.claims if claim.bound]
    orders = [*swept, paper.alpha, *(claim.alpha for claim in claims)]
    grid = np.linspace(0.95 * min(orders), 1, 16)
    cases = {name: case.replace(**changes) for name, case in paper.cases.items()}
    curves = [paper.bounds(cases, alpha) for alpha in grid]
    columns = min(len(curves[0]), 3 if len(curves[0]) < 10 else 4)
    figure, axes = panels(columns, -(-len(curves[0]) // columns), height=2.4)
    for panel, name in zip(axes, curves[0], strict=False):
        values = np.array([bounds[name] for bounds in curves])
        printed = [claim for claim in claims if claim.bound == name]
        panel.plot(grid, values, color=GREY, linewidth=0.8, label="computed")
        panel.plot(list(swept), [bounds[name] for bounds in swept.values()], "o", color=BLUE, label="this sweep")
        points = [claim.alpha for claim in printed], [float(claim.printed) for claim in printed]
        panel.plot(*points, "x", color=VERMILION, markersize=7, label="printed" if claims else None)
        values = values[np.isfinite(values)]
        if not values.size:
            panel.text(0.5, 0.5, "none at these orders", ha="center", transform=panel.transAxes)
        elif values.min() > 0 and values.max() > 30 * values.min():
            panel.set_yscale("log")
        panel.set_xlim(grid[0] - 0.02, 1.02)
        plots.finish(panel, f"order {paper.order_symbol}", bound_label(name), legend=False)
    for unused in axes[len(curves[0]) :]:
        unused.remove()
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure
