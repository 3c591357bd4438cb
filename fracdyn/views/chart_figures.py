"""The chart of regimes and the basins that any case gets, as fine as its time scale allows."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from matplotlib.figure import Figure

from fracdyn.analysis.basins import Basins
from fracdyn.analysis.basins import basins as find_basins
from fracdyn.analysis.charts import Chart, regime_chart
from fracdyn.analysis.influence import leading_parameter, values_to_chart
from fracdyn.analysis.regimes import describe
from fracdyn.analysis.study import MOST_VARIABLES, Study, study_of
from fracdyn.model import checks, names
from fracdyn.model.case import Case
from fracdyn.model.orders import tied_parameters
from fracdyn.simulate.batch import operations
from fracdyn.simulate.settings import setting_name
from fracdyn.views import plots
from fracdyn.views.style import INK, explained, panels
from fracdyn.views.table import Words, as_text

Plane = TypeVar("Plane", bound=Chart)

# Operations for one figure: some seconds on two cores. Counting them, not timing, gives the same figure anywhere.
_WORK = 6e10
_PILOT, _COARSEST = 8, 20
_STAR = {"color": "white", "markeredgecolor": INK, "markersize": 12, "clip_on": False, "zorder": 3}


def affordable(study: Study, iterations: float) -> float:
    """How many orbits of this length one figure may run."""
    return _WORK / ((operations(study.model.system) + 6 * len(study.start)) * iterations)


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
            "to judge, never repeat to rounding, or sit on an unstable equilibrium."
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
    regime = describe(kinds[counts.argmax()], chart.periods[where][0])
    share = "all" if where.all() else "nearly all"
    return f"One colour fills the picture because {share} orbits have one verdict: {regime}{who}."


def regimes(case: Case, x: str = "step", y: str = "", size: int = 200, progress: bool = False) -> Figure | Words:
    """Regimes over two settings: by default the step, and the parameter that matters most."""
    if reason := _left_out(study_of(case), "The chart is"):
        return Words(reason)
    study, moved = lasting_study(case)
    chosen, why = (y, "") if y else leading_parameter(study)
    across, up = (setting_name(case.model, name, "chart") for name in (x, chosen))
    why = why and f"Of all the parameters, {names.symbol(up)} has the most effect on {why}."
    if {across, up} == {"step", "order"} and not any(tied_parameters(case.order, case.model)):
        why = "Step and order act only through κ, so each boundary is a curve of constant κ."
    steps = values_to_chart(study, "step", 8)[1] if "step" in (across, up) else study.step

    def make(points: int, progress: bool) -> Chart:
        axes = {key: (name, values_to_chart(study, name, points)) for key, name in (("x", across), ("y", up))}
        settings = {"order": case.order, "step": case.step, "count": study.iterations_for(steps), "progress": progress}
        return regime_chart(case.model, study.start, **axes, **settings)  # type: ignore[arg-type]

    chart, coarse = _within_budget(study, make, size, progress)
    figure, (axes,) = panels(height=4.6)
    own = {"step": case.step, "order": study.orders.mean(), **case.model.parameters}
    label = "this case" if own[across] >= chart.x[1][0] else f"this case, at {own[across]:g}"
    axes.plot(*(np.clip(own[n], v.min(), v.max()) for n, v in (chart.x, chart.y)), "*", label=label, **_STAR)
    plots.regimes(axes, chart, survivors=not study.signed)
    return explained(figure, why, moved, coarse, _about(chart, study.signed))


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
    step = below if study.reach <= 1.02 or study.attractor(above).failure else above

    def make(points: int, progress: bool) -> Basins:
        shares = np.linspace(-0.997 if study.signed else 1 / points, 1, points)
        x, y = ((name, top * shares) for name, top in zip(chosen, highest, strict=True))
        count = study.iterations_for(step)
        return find_basins(model, case.start, x=x, y=y, order=study.orders, step=step, count=count, progress=progress)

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
