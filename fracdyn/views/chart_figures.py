"""The chart of regimes and the basins that any case gets, as fine as its time scale allows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
from matplotlib.figure import Figure

from fracdyn.analysis.basins import Basins
from fracdyn.analysis.basins import basins as find_basins
from fracdyn.analysis.charts import Chart, regime_chart
from fracdyn.analysis.influence import leading_parameter, values_to_chart
from fracdyn.analysis.regimes import describe
from fracdyn.analysis.stability import step_limit
from fracdyn.analysis.study import MOST_VARIABLES, Study, study_of
from fracdyn.model import checks, names
from fracdyn.model.case import Case
from fracdyn.model.orders import tied_parameters
from fracdyn.model.table import Words, as_text
from fracdyn.simulate.batch import operations
from fracdyn.simulate.rules import RULE_NAMES
from fracdyn.simulate.settings import kappa, setting_name, step_of
from fracdyn.views import plots
from fracdyn.views.style import INK, VERMILION, explained, panels

Plane = TypeVar("Plane", bound=Chart)

# Operations for one figure: some seconds on two cores. Counting them, not timing, gives the same figure anywhere.
_WORK = 6e10
_PILOT, _COARSEST = 8, 20
_STAR = {"color": "white", "markeredgecolor": INK, "markersize": 12, "clip_on": False, "zorder": 3}


def affordable(study: Study, iterations: float) -> float:
    """How many orbits of this length one figure may run."""
    return _WORK / ((operations(study.model.system) + 6 * len(study.start)) * study.batch(study.step).cost * iterations)


def lasting_study(case: Case) -> tuple[Study, str]:
    """The study of an orbit that lasts, and a sentence if that needs another start."""
    study = study_of(case)
    if study.lasting is study:
        return study, ""
    start = as_text(study.lasting.start)
    return study.lasting, f"From your start the orbit ends at every step, so this one starts at ({start})."


def _left_out(study: Study, what: str) -> str:
    if study.model.system.uses_time:
        return "The equations depend on the time t, so their orbits are not classified."
    return f"{what} left out for more than {MOST_VARIABLES} variables." if study.is_large else ""


def _within_budget(study: Study, make: Callable[[int, bool], Plane], size: int, progress: bool) -> tuple[Plane, str]:
    """The plane at up to `size` points a side. A coarse one first shows how long its orbits take."""
    size = checks.count(size, "size", least=2)
    allowed = size
    if size > _COARSEST:
        allowed = max(int(affordable(study, make(_PILOT, False).iterations.mean()) ** 0.5), _COARSEST)
    remark = f"These orbits are slow to settle, so there are {allowed} points a side, not {size}." * (
        allowed < size / 2
    )
    return make(min(size, allowed), progress), remark


def _about(chart: Chart, signed: bool) -> str:
    """Why a plane is all of one colour, or largely undecided."""
    undecided = (chart.kinds == "undecided").mean()
    if undecided > 0.2:
        return (
            f"{undecided:.0%} of the orbits are undecided after {chart.count:,} iterations: they move too slowly "
            "to judge, have a long period, or lost a population to underflow and sit on an unstable equilibrium."
        )
    outcomes = chart.kinds + chart.survivors
    if (
        chart.y[0] not in chart.model.variables
        and (outcomes == outcomes[0]).mean() > 0.99
        and len(set(outcomes[0])) > 1
    ):
        return f"The bands are upright because {names.symbol(chart.y[0])} changes no verdict in this range."
    kinds, counts = np.unique(chart.kinds, return_counts=True)
    if (
        counts.max() < 0.97 * chart.codes.size
        or len(np.unique(chart.periods[chart.kinds == kinds[counts.argmax()]])) > 1
    ):
        return ""
    where = chart.kinds == kinds[counts.argmax()]
    fates = np.unique(chart.survivors[where])
    if len(fates) > 1 and not signed:
        return ""
    who = f" ({fates[0]})" if fates[0] and not signed else ""
    regime = describe(kinds[counts.argmax()], chart.periods[where][0], chart.memory)
    share = "all" if where.all() else "nearly all"
    return f"One colour fills the picture because {share} orbits have one verdict: {regime}{who}."


def regimes(case: Case, x: str = "step", y: str = "", size: int = 200, progress: bool = False) -> Figure | Words:
    """Regimes over two settings: by default the step, and the parameter that matters most."""
    if reason := _left_out(study_of(case), "The chart is"):
        return Words(reason)
    study, moved = lasting_study(case)
    chosen, why = (y, "") if y else leading_parameter(study)
    x = "order" if case.memory == "pece" and x == "step" and not y and chosen != "order" else x
    across, up = (setting_name(case.model, name, "chart") for name in (x, chosen))
    why = why and f"Of all the parameters, {names.symbol(up)} has the most effect on {why}."
    if {across, up} == {"step", "order"} and not case.memory and not any(tied_parameters(case.order, case.model)):
        why = "Step and order act only through κ, so each boundary is a curve of constant κ."
    steps = values_to_chart(study, "step", 8)[1] if "step" in (across, up) else study.step

    def make(points: int, progress: bool) -> Chart:
        axes = {key: (name, values_to_chart(study, name, points)) for key, name in (("x", across), ("y", up))}
        settings = {
            "order": case.order,
            "step": case.step,
            "count": study.iterations_for(steps),
            "progress": progress,
            "memory": case.memory,
        }
        return regime_chart(case.model, study.start, **axes, **settings)  # type: ignore[arg-type]

    chart, coarse = _within_budget(study, make, size, progress)
    figure, (axes,) = panels(height=4.6)
    own = {"step": case.step, "order": study.orders.mean(), **case.model.parameters}
    shape, label = (
        ("*", "this case") if own[across] >= chart.x[1][0] else ("<", f"this case, far left at {own[across]:g}")
    )
    axes.plot(*(np.clip(own[n], v.min(), v.max()) for n, v in (chart.x, chart.y)), shape, label=label, **_STAR)
    plots.regimes(axes, chart, survivors=not study.signed)
    return explained(figure, why, moved, coarse, _about(chart, study.signed))


def regimes_with_memory(case: Case, size: int = 200, progress: bool = False) -> Figure | Words:
    """Regimes over the step and the order with the memory kept, where the two no longer act through κ alone."""
    memory = "difference" if case.memory == "difference" else "rectangle"
    plain, moved = lasting_study(replace(case, memory=None))
    if reason := _left_out(plain, "The chart is"):
        return Words(reason)
    study, low = plain.with_memory(memory), plain.order_range()[0]
    curve, focus = np.linspace(low, 1, 40), study.focus or plain.focus
    smooth = focus is not None and np.isfinite(focus.jacobian).all() and not case.model.system.order_like
    bounds = {
        rule: np.array(
            [step_limit(focus.jacobian, np.full(len(focus.jacobian), order), rule).step or np.nan for order in curve]
        )
        for rule in (memory, None)
        if focus and smooth
    }
    # The steps take in the bound with memory, and the largest that the map's orbit survives.
    ends = np.array([*step_of(kappa(plain.orders.mean(), plain.steps(2)[-1]), curve), *bounds.get(memory, [])])
    middle = np.nanmedian(ends)
    lowest, highest = max(np.nanmin(ends), middle / 30) / 8, 2 * min(np.nanmax(ends), 30 * middle)

    def make(points: int, progress: bool) -> Chart:
        x, y = ("step", np.geomspace(lowest, highest, points)), ("order", np.linspace(low, 1, points))
        return regime_chart(
            case.model, plain.start, x=x, y=y, order=case.order, count=2**15, memory=memory, progress=progress
        )

    chart, coarse = _within_budget(study, make, min(size, 60), progress)
    figure, (axes,) = panels(height=4.6)
    axes.set_xscale("log")
    for rule, steps in bounds.items():
        if np.isfinite(steps).any():
            look = {"color": VERMILION, "linestyle": "-"} if rule else {"color": "#FFBB00", "linestyle": "--"}
            axes.plot(steps, curve, label="bound with memory" if rule else "bound of the map", linewidth=1.6, **look)
    plots.regimes(axes, chart, RULE_NAMES[memory], survivors=not plain.signed)
    plots.log_axis(axes.xaxis)
    slow = "At a low order or a small step the approach takes longest." * ("undecided" in chart.kinds)
    return explained(figure, moved, coarse, _about(chart, plain.signed), slow)


def basins(case: Case, variables: Sequence[str] = (), size: int = 200, progress: bool = False) -> Figure | Words:
    """Basins over two start coordinates, by default the first two that move.

    The step is the case's own if it has several sinks. Otherwise it is just past the bound, or below it if
    nothing stays finite there.
    """
    study, model = study_of(case), case.model
    if reason := _left_out(study, "Basins are") or "Basins are drawn for two or more variables." * (
        len(study.start) < 2
    ):
        return Words(reason)
    chosen = checks.variable_list(variables or model.variables[:2], model.variables, "variables")
    if len(chosen) != 2:
        raise ValueError("variables must name two different variables")
    columns = [model.variables.index(name) for name in chosen]
    path = study.orbit(study.safe_step)
    seen = np.array([study.start, *(found.state for found in study.landmarks)])
    seen = (seen if path.diverged else np.concatenate([seen, path.states]))[:, columns]
    highest = np.where(seen.any(axis=0), 1.5 * np.abs(seen).max(axis=0), 1.0)
    several = sum(found.kind == "sink" for found in study.landmarks) > 1
    below, above = study.steps_either_side() if study.bound and not several else (study.safe_step,) * 2
    choices = [above] * (study.reach > 1.02) + [below]
    step = next(
        (step for step in choices if not study.attractor(step).failure),
        below if study.attractor().failure else study.step,
    )

    def make(points: int, progress: bool) -> Basins:
        shares = np.linspace(-0.997 if study.signed else 1 / points, 1, points)
        x, y = ((name, top * shares) for name, top in zip(chosen, highest, strict=True))
        count = study.iterations_for(step)
        return find_basins(
            model,
            case.start,
            x=x,
            y=y,
            order=study.orders,
            step=step,
            count=count,
            memory=case.memory,
            progress=progress,
        )

    result, coarse = _within_budget(study, make, size, progress)
    figure, (axes,) = panels(height=4.6)
    axes.plot(*study.start[columns], "*", label="this start", **_STAR)
    plots.basins(axes, result, f"step {step:.4g}", survivors=not study.signed)
    remark = ""
    if (result.labels < 0).mean() > 0.5:
        remark = "Each start ends at a place of its own, so the colour shows where."
    elif np.bincount(result.labels.ravel() + 1).max() > 0.97 * result.labels.size or "undecided" in result.kinds:
        remark = _about(result, study.signed)
    return explained(figure, coarse, remark)
