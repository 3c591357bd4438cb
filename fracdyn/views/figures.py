"""Whole figures that any case gets, on ranges chosen from its bound."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from fracdyn.analysis import charts
from fracdyn.analysis.attractors import attractor
from fracdyn.analysis.basins import basins as find_basins
from fracdyn.analysis.study import Study
from fracdyn.model import names
from fracdyn.model.case import Case
from fracdyn.model.checks import Floats
from fracdyn.papers.paper import Paper
from fracdyn.simulate.batch import setting_name
from fracdyn.simulate.caputo import solve_caputo
from fracdyn.simulate.lyapunov import lyapunov_exponents
from fracdyn.simulate.orbits import iterate
from fracdyn.simulate.sweeps import bifurcation_diagram
from fracdyn.views import plots
from fracdyn.views.style import BLUE, GREY, INK, VERMILION, panels
from fracdyn.views.table import Words
from fracdyn.views.tables import bound_label

_NEEDS_AUTONOMY = "The equations depend on the time t, so their orbits are not classified."


def route(case: Case, symbol: str = "h") -> Figure:
    """The bifurcation diagram around the bound, with the largest exponent under it."""
    study = Study(case)
    steps, marks = study.steps(1000), {"bound": study.bound} if study.bound else None
    figure, (top, bottom) = panels(1, 2, height=2.4, sharex=True, height_ratios=(3, 2))
    states = bifurcation_diagram(case.model, case.start, values=steps, order=case.order, transient=40_000)
    rates = lyapunov_exponents(case.model, case.start, values=steps, order=case.order, transient=20_000, count=20_000)
    plots.diagram(top, states, "where the orbit settles", marks=marks)
    plots.exponents(bottom, rates, "how fast neighbours part", marks, f"step {symbol}", legend=False)
    top.set_xlabel("")
    return figure


def both_sides(case: Case, symbol: str = "h") -> Figure:
    """Time series and portraits below and above the bound. Without a bound: at the step, and at twice its κ."""
    study = Study(case)
    figure, axes = panels(2, 2, height=2.7)
    centre = [study.focus.equilibrium.state] if study.focus and study.focus.equilibrium.isolated else []
    for column, step in enumerate(study.steps_either_side()):
        count = study.settling_count(step, 5000)
        orbit = iterate(case.model, case.start, order=case.order, step=step, count=count)
        title = f"{symbol} = {step:.4g}"
        if not case.model.system.uses_time:
            title += f": {attractor(case.model, case.start, order=case.order, step=step)}"
        plots.time_series(axes[column], orbit, title)
        plots.portrait(axes[2 + column], orbit, f"{symbol} = {step:.4g}", equilibria=centre)
    return figure


def map_and_caputo(case: Case, count: int | None = None) -> Figure:
    """The map beside the Caputo solution, at the case's order and step."""
    figure, (left, right) = panels(2, sharex=True)
    count = count or Study(case).settling_count(case.step, 2000)
    mapped = iterate(case.model, case.start, order=case.order, step=case.step, count=count)
    for refinement in (4, 32):
        step = case.step / refinement
        solved = solve_caputo(case.model, case.start, order=case.order, step=step, end=count * case.step)
        if not solved.diverged:
            break
    plots.time_series(left, mapped, f"the map, step {case.step:.4g}", by_time=True)
    plots.time_series(right, solved, f"the Caputo equation by PECE, step {step:.4g}")
    return figure


def caputo_solution(case: Case, count: int = 40_000) -> Figure:
    """The Caputo solution and its portrait. The step is cut until halving it again changes little."""
    study, step = Study(case), case.step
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


def _chart_values(study: Study, name: str, size: int) -> Floats:
    if name == "order":
        return np.linspace(min(0.5, 0.8 * study.orders.min()), 1, size)
    if name == "step":
        highest = study.steps(2)[-1]
        return np.linspace(min(highest / 20, 0.8 * study.step), max(highest, 1.05 * study.step), size)
    value = study.model.parameters[name]
    return value + np.linspace(-0.5, 0.5, size) * abs(value) if value else np.linspace(0, 1, size)


def regimes(case: Case, x: str = "step", y: str = "order", size: int = 200, progress: bool = False) -> Figure | Words:
    """Regimes over two settings. A parameter ranges over half its value on each side."""
    if case.model.system.uses_time:
        return Words(_NEEDS_AUTONOMY)
    study = Study(case)
    across, up = (
        (name, _chart_values(study, name, size)) for name in (setting_name(case.model, n, "chart") for n in (x, y))
    )
    chart = charts.regime_chart(
        case.model, case.start, x=across, y=up, order=case.order, step=case.step, progress=progress
    )
    figure, (axes,) = panels(height=4.6)
    own = {"step": case.step, "order": study.orders.mean(), **case.model.parameters}
    axes.plot(own[across[0]], own[up[0]], "*", color="white", markeredgecolor=INK, markersize=12, label="this case")
    plots.regimes(axes, chart)
    return figure


def basins(case: Case, variables: Sequence[str] = (), size: int = 200, progress: bool = False) -> Figure | Words:
    """Basins over two start coordinates, by default the first two.

    The step is just past the bound, or below it if nothing stays finite there.
    """
    model = case.model
    if model.system.uses_time or len(model.variables) < 2:
        return Words(_NEEDS_AUTONOMY if model.system.uses_time else "Basins are drawn for two or more variables.")
    study, axes_values, own = Study(case), [], []
    for name in variables or model.variables[:2]:
        index = model.variables.index(names.resolve(name, model.variables, "variable"))
        landmarks = (found.equilibrium.state[index] for found in study.landmarks)
        highest = 1.5 * max([abs(case.start[index]), *landmarks]) or 1.0
        axes_values.append((name, np.linspace(highest / size, highest, size)))
        own.append(case.start[index])
    step = study.steps_either_side()[study.reach > 1.02] if study.bound else case.step
    x, y = axes_values
    result = find_basins(model, case.start, x=x, y=y, order=case.order, step=step, progress=progress)
    figure, (axes,) = panels(height=4.6)
    axes.plot(*own, "*", color="white", markeredgecolor=INK, markersize=12, label="this start")
    plots.basins(axes, result, f"step {step:.4g}")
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
