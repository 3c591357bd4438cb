"""Drawing results on Matplotlib axes. Each function takes the axes first, and a title last."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter, ScalarFormatter
from numpy.typing import ArrayLike, NDArray

from fracdyn.analysis import regimes as classification
from fracdyn.analysis.attractors import Attractor
from fracdyn.analysis.basins import Basins
from fracdyn.analysis.charts import Chart
from fracdyn.analysis.thresholds import Branch
from fracdyn.model import names
from fracdyn.model.checks import Floats
from fracdyn.model.model import Model
from fracdyn.model.scales import scales
from fracdyn.simulate import characteristic
from fracdyn.simulate.failure import OVERFLOW
from fracdyn.simulate.lyapunov import Exponents
from fracdyn.simulate.orbits import Orbit
from fracdyn.simulate.sweeps import Diagram, Sweep
from fracdyn.views.style import BLUE, COLOURS, GREEN, GREY, INK, ORANGE, PALE, PURPLE, SKY, VERMILION, YELLOW, set_title

_DOTS: dict[str, Any] = {"linestyle": "none", "marker": ".", "markeredgewidth": 0}
_DRAWABLE = 1e100
_KIND_COLOURS = {
    "fixed point": BLUE,
    "quasi-periodic": GREEN,
    "chaotic": INK,
    "died out": "#DDCC99",
    "diverged": PALE,
    "undecided": "white",
}
_HATCHES = ("///", "...", "\\\\\\", "xxx", "|||", "---")
_MARKERS = {"transcritical": "o", "pitchfork": "P", "fold": "s", "flip": "^", "neimark-sacker": "D", "border": "X"}
_PERIOD_COLOURS = (SKY, ORANGE, YELLOW, PURPLE, VERMILION, "#882255", "#332288", "#999933")


def finish(axes: Any, x: str, y: str, title: str = "", legend: bool = True) -> None:
    """Label the axes. If anything has a label, add a legend in a strip that is cleared for it at the top."""
    axes.set(xlabel=x, ylabel=y)
    set_title(axes, title)
    if axes.get_yscale() == "linear":
        # A common power of ten would be printed where the title is.
        ordinary = 1e-4 < np.abs(axes.get_ylim()).max() < 1e6
        axes.yaxis.set_major_formatter(ScalarFormatter() if ordinary else FuncFormatter(lambda v, _: f"{v:.4g}"))
    labels = axes.get_legend_handles_labels()[1]
    if not (legend and labels) or axes.name == "3d":
        return
    width, height = axes.get_position().size * axes.figure.get_size_inches()
    columns = min(len(labels), max(1, int(width / (0.45 + 0.06 * sum(map(len, labels)) / len(labels)))))
    axes.legend(loc="upper right", ncols=columns, handlelength=1.4, columnspacing=0.9, borderaxespad=0.1)
    share = min(0.5, (0.06 + 0.18 * -(-len(labels) // columns)) / height)
    scale = axes.yaxis.get_transform()
    low, high = scale.transform(axes.get_ylim())
    axes.set_ylim(scale.inverted().transform([low, low + (high - low) / (1 - share)]))


def mark(axes: Any, value: float, label: str, colour: str = VERMILION, dashes: str = "--") -> None:
    """A vertical line at a bound, named in the legend."""
    axes.axvline(value, color=colour, linestyle=dashes, linewidth=1, label=label)


def _marks(axes: Any, marks: Mapping[str, float] | None) -> None:
    looks = zip((VERMILION, INK, GREEN), ("--", ":", "-."), strict=True)
    for (name, value), look in zip((marks or {}).items(), looks, strict=False):
        mark(axes, value, f"{name} = {value:.5g}", *look)


def log_axis(axis: Any) -> None:
    """Plain tick labels for a logarithmic axis."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def _setting(name: str, model: Model, symbol: str = "") -> str:
    usual = {"step": "h", "order": "α"}
    return symbol or (labelled(name, usual[name], model) if name in usual else names.symbol(name))


def labelled(word: str, symbol: str, model: Model) -> str:
    """Such as "step h". The symbol is left out where the model has a name like it."""
    return word if names.find(symbol, [*model.variables, *model.parameters, *model.definitions]) else f"{word} {symbol}"


def _index(model: Model, variable: str | None) -> int:
    return 0 if variable is None else model.variables.index(names.resolve(variable, model.variables, "variable"))


def _drawable(orbit: Orbit) -> Floats:
    """The states up to where a diverging orbit would flatten the rest of the picture."""
    sizes = np.abs(orbit.states).max(axis=1)
    overflows = orbit.failure is not None and orbit.failure.cause == OVERFLOW
    limit = (
        8 * max(sizes[0], min(np.nanquantile(sizes, 0.25), 10 * max(sizes[0], scales(orbit.model).max())))
        if overflows
        else _DRAWABLE
    )
    too_large = np.flatnonzero(~(sizes <= min(limit, _DRAWABLE)))
    return orbit.states[: too_large[0]] if too_large.size else orbit.states


def time_series(
    axes: Any,
    orbits: Orbit | Mapping[str, Orbit],
    title: str = "",
    variable: str | Sequence[str] | None = None,
    by_time: bool = False,
    legend: bool = True,
    signed: bool = False,
) -> None:
    """All variables of one orbit, or one variable of several labelled orbits.

    Where `variable` lists several of very different sizes, each is drawn as a share of its own peak.
    """
    for label, orbit in (orbits if isinstance(orbits, Mapping) else {"": orbits}).items():
        states, variables = _drawable(orbit), orbit.model.variables
        by_time = by_time or orbit.method not in ("map", "difference")
        clock = orbit.times if by_time else np.rint(orbit.times / orbit.step)
        chosen: Any = variable if isinstance(variable, list | tuple) else [variable] if label or variable else variables
        columns = sorted(_index(orbit.model, name) for name in chosen)
        peaks = np.abs(states[:, columns]).max(axis=0, initial=0)
        shares = chosen is variable and peaks.max() > 30 * peaks[peaks > 0].min(initial=np.inf)
        vertical = names.symbol(variables[columns[0]])
        if len(columns) > 1:
            vertical = (
                "share of its own peak" if shares else "value" if signed or orbit.start.min() < 0 else "population"
            )
        for index, peak in zip(columns, peaks, strict=True):
            name = label or (names.symbol(variables[index]) if len(columns) > 1 else None)
            dots = {"marker": ".", "markersize": 4} if len(clock) <= 130 and orbit.method == "map" else {}
            heights = states[:, index] / (peak if shares and peak else 1)
            axes.plot(clock[: len(states)], heights, label=name, linewidth=0.7 if dots else 1, **dots)
            if shares and not dots:
                # Shares often coincide, so each line is thinner than the one under it.
                axes.lines[-1].set_linewidth(0.8 + 2.2 * (columns[-1] - index) / (columns[-1] - columns[0]))
        if len(states) < len(clock):
            failure = orbit.failure
            ending = "diverges" if failure is None or failure.cause == OVERFLOW else failure.cause
            index = min(failure.index, len(clock) - 1) if failure else len(states)
            ending += f" at {'t = ' * by_time}{clock[index]:.{4 if by_time else 10}g}"
            mark(
                axes,
                clock[index],
                f"{label or ', '.join(failure.extinct if failure else ())} {ending}".strip(),
                GREY,
                ":",
            )
            # The rest runs off the picture, and has no say in its range.
            rest = np.clip(orbit.states[max(len(states) - 1, 0) :], -100 * peaks.max(), 100 * peaks.max())
            far = np.flatnonzero((np.abs(rest) >= 100 * peaks.max()).any(axis=1))
            rest[far[0] + 1 if far.size else len(rest) :] = np.nan
            for line, column, peak in zip(axes.lines[-1 - len(columns) : -1], columns, peaks, strict=True):
                heights = rest[:, column] / (peak if shares and peak else 1)
                axes.add_artist(Line2D(clock[-len(rest) :], heights, color=line.get_color(), linewidth=0.7))
    if not by_time:
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    finish(axes, "time t" if by_time else "iteration n", vertical, title, legend)


def portrait(
    axes: Any,
    paths: Orbit | Attractor | Sequence[Orbit | Attractor],
    title: str = "",
    variables: Sequence[str] = (),
    equilibria: Iterable[ArrayLike] = (),
    legend: bool = True,
) -> None:
    """Orbits in the phase plane, or in space on 3-D axes. One variable is drawn against its next value."""
    paths = [paths] if isinstance(paths, Orbit | Attractor) else paths
    model, solid = paths[0].model, axes.name == "3d"
    columns = [_index(model, name) for name in variables] or list(range(len(model.variables)))[: 3 if solid else 2]
    labels = [names.symbol(model.variables[column]) for column in columns]

    def coordinates(states: Floats) -> Floats:
        chosen = states[:, columns].T
        return chosen if len(columns) > 1 else np.array([chosen[0, :-1], chosen[0, 1:]])

    for number, path in enumerate(paths):
        colour = COLOURS[0 if isinstance(path, Attractor) and isinstance(paths[0], Orbit) else number % 6]
        if isinstance(path, Attractor):
            states = (
                np.concatenate([path.states, path.states[:1]]) if path.period and len(columns) == 1 else path.states
            )
            axes.plot(*coordinates(states), color=colour, markersize=9 if path.period else 2, **_DOTS)
            continue
        points = coordinates(_drawable(path))
        with np.errstate(all="ignore"):
            jumps = np.abs(np.diff(points)) / (np.ptp(points, axis=1, keepdims=True) if points.size else 1)
        if path.memory == "pece" or (jumps.size and np.quantile(np.nan_to_num(jumps).max(axis=0), 0.98) < 0.2):
            axes.plot(*points, color=colour, linewidth=0.6 if len(paths) == 1 else 1, linestyle="-")
        else:
            axes.plot(*points, color=colour, markersize=3 if points.shape[1] > 300 else 6, **_DOTS)
        axes.plot(*points[:, :1], "o", color=INK, fillstyle="none", markersize=5, label=None if number else "start")
    for number, state in enumerate(equilibria):
        point = coordinates(np.array([state, state]))[:, :1]
        axes.plot(
            *point,
            "X",
            color=VERMILION,
            markersize=7,
            markeredgecolor="white",
            markeredgewidth=0.5,
            label=None if number else "equilibrium",
        )
    finish(axes, labels[0], labels[1] if len(labels) > 1 else f"next {labels[0]}", title, legend)
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    if solid:
        axes.set_zlabel(labels[2])
        axes.set_box_aspect(None, zoom=0.92)
        for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
            axis.set_major_locator(MaxNLocator(3, prune="both"))
            axis.set_pane_color("white")
        axes.tick_params(labelsize=8, pad=0)


def _shade(axes: Any, values: Floats, where: NDArray[np.bool_], label: str, top: float, **look: Any) -> None:
    if where.any():
        edges = np.concatenate([values[:1], (values[1:] + values[:-1]) / 2, values[-1:]])
        corners, across = np.repeat(edges, 2)[1:-1], axes.get_xaxis_transform()
        axes.fill_between(
            corners, 0, top, where=np.repeat(where, 2), transform=across, label=label, linewidth=0, **look
        )


def _sweep_frame(axes: Any, sweep: Sweep, marks: Mapping[str, float] | None, signed: bool) -> None:
    signed = signed or bool(sweep.start.min() < 0)
    values, negative = sweep.values, (sweep.first_negative >= 0) & ~sweep.diverged & (not signed)
    _shade(axes, values, sweep.diverged & ~sweep.died_out, "diverged", 1, facecolor=PALE, edgecolor=GREY, hatch="////")
    _shade(axes, values, sweep.died_out, "died out", 1, facecolor=_KIND_COLOURS["died out"])
    _shade(axes, values, negative, "went negative", 0.02, facecolor=ORANGE)
    _marks(axes, marks)
    spacing = np.diff(values)
    geometric = len(values) > 2 and values.min() > 0 and spacing[-1] > 20 * spacing[0] > 0
    if geometric != (axes.get_xscale() == "log"):
        axes.set_xscale("log" if geometric else "linear")
    if geometric:
        log_axis(axes.xaxis)
    if values.min() < values.max():
        axes.set_xlim(values.min(), values.max())


def diagram(
    axes: Any,
    result: Diagram,
    title: str = "",
    variable: str | None = None,
    marks: Mapping[str, float] | None = None,
    symbol: str = "",
    legend: bool = True,
    size: float = 1.2,
    signed: bool = False,
) -> None:
    """A bifurcation diagram of one variable, with named bounds marked and diverged ranges hatched."""
    column = _index(result.model, variable)
    heights = result.states[..., column]
    sizes = np.abs(heights).max(axis=1)
    if result.memory == "pece":
        heights, size = result.peaks(result.model.variables[column]), 2 * size
    shown = ~result.diverged & (sizes < _DRAWABLE)
    if shown.any():
        # An orbit that went negative and is on its way out would flatten all the others.
        positive = shown & (result.first_negative < 0)
        shown &= sizes <= 5 * max(
            sizes[positive].max(initial=0), np.median(sizes[shown]), np.abs(result.start[..., column]).max()
        )
    settled = shown if result.settled is None else shown & result.settled
    for where, colour, label in ((settled, BLUE, None), (shown & ~settled, "#AAAAAA", "not settled")):
        if where.any():
            across, dots = np.repeat(result.values[where], result.keep), heights[where].ravel()
            axes.plot(
                across[~np.isnan(dots)], dots[~np.isnan(dots)], color=colour, markersize=size, rasterized=True, **_DOTS
            )
            if label:
                axes.plot([], [], color=colour, markersize=6, label=label, **_DOTS)
    if shown.any():
        # Otherwise the axis would magnify the rounding on a flat line.
        level, start = np.nanmean(heights[shown]), np.abs(result.start[..., column]).max()
        if np.nanmax(heights[shown]) - np.nanmin(heights[shown]) < (least := max(0.01 * abs(level), 1e-6 * start)):
            room = 0.1 * (abs(level) if least > 1e-6 * start else start)
            axes.update_datalim([(result.values[0], level - room), (result.values[0], level + room)])
    _sweep_frame(axes, result, marks, signed)
    vertical = "peaks of " * (result.memory == "pece") + names.symbol(result.model.variables[column])
    finish(axes, _setting(result.vary, result.model, symbol), vertical, title, legend)


def exponents(
    axes: Any,
    result: Exponents,
    title: str = "",
    marks: Mapping[str, float] | None = None,
    symbol: str = "",
    legend: bool = True,
    signed: bool = False,
) -> None:
    """The largest exponent along a sweep."""
    axes.axhline(0, color=GREY, linewidth=0.6)
    # Estimates below about one over the length of the run cannot be told from zero.
    axes.update_datalim([(result.values[0], sign * 5 / result.count) for sign in (-1, 1)])
    few = {"marker": "."} if len(result.values) < 30 else {}
    axes.plot(
        result.values, np.where(np.isfinite(result.largest), result.largest, np.nan), color=BLUE, linewidth=0.9, **few
    )
    _sweep_frame(axes, result, marks, signed)
    finish(axes, _setting(result.vary, result.model, symbol), "largest exponent", title, legend)


def curve(
    axes: Any, x: ArrayLike, y: ArrayLike, labels: tuple[str, str], marks: Mapping[str, float], title: str = ""
) -> None:
    """A curve against the zero line, with named points marked."""
    axes.axhline(0, color=GREY, linewidth=0.6)
    axes.plot(x, y)
    _marks(axes, marks)
    finish(axes, *labels, title)


def _region(axes: Any, outline: NDArray[Any], colour: str) -> None:
    corners = np.column_stack([outline.real, outline.imag])
    axes.add_artist(Polygon(corners, facecolor=(*to_rgb(colour), 0.15), edgecolor=GREY, linewidth=0.8))


def _complex_points(axes: Any, values: NDArray[Any], stable: NDArray[np.bool_], title: str) -> None:
    axes.plot(values[stable].real, values[stable].imag, "o", color=BLUE, markersize=5)
    axes.plot(values[~stable].real, values[~stable].imag, "X", color=VERMILION, markersize=7)
    finish(axes, "real part", "imaginary part", title, False)


def _frame_square(axes: Any, radius: float) -> None:
    """Equal scales without resizing the axes."""
    box = axes.get_position()
    aspect = box.width * axes.figure.get_figwidth() / (box.height * axes.figure.get_figheight())
    # In coarse notches, the frame holds still as a slider moves.
    radius = 1.15 * 1.25 ** np.ceil(np.log(radius / 1.15) / np.log(1.25) - 1e-9)
    axes.set(xlim=(-radius * aspect, radius * aspect), ylim=(-radius, radius))
    if axes.figure.get_layout_engine():
        # That will move the axes yet.
        axes.set_aspect("equal")


def multipliers(axes: Any, values: NDArray[Any], title: str = "") -> None:
    """Multipliers against the unit circle: discs inside it, crosses on or outside it."""
    circle, values = np.exp(1j * np.linspace(0, 2 * np.pi, 120)), values[np.abs(values) < _DRAWABLE]
    _region(axes, circle, SKY)
    _complex_points(axes, values, np.abs(values) < 1, title)
    _frame_square(axes, 1.15 * np.abs(values).max(initial=1))


def wedge(axes: Any, values: NDArray[Any], order: float, title: str = "") -> None:
    """Eigenvalues against the unstable wedge |arg λ| ≤ απ/2: discs outside it, crosses in it."""
    values = values[np.isfinite(values)]
    radius = 1.2 * (np.abs(values).max(initial=0) or 1)
    arc = np.append(0, 9 * radius * np.exp(0.5j * np.pi * order * np.linspace(-1, 1, 30)))
    _region(axes, arc, VERMILION)
    _complex_points(axes, values, np.abs(np.angle(values)) > order * np.pi / 2, title)
    _frame_square(axes, radius)


def stability_region(axes: Any, values: NDArray[Any], orders: Floats, memory: str | None, title: str = "") -> None:
    """Eigenvalues against a rule's region: those of κJ, or for the Caputo equation those of J."""
    values = values[np.abs(values) < _DRAWABLE]
    if memory is None:
        multipliers(axes, 1 + values, title)
    elif np.ptp(orders):
        axes.plot(values.real, values.imag, "o", color=INK, markersize=5)
        finish(axes, "real part", "imaginary part", title, False)
        _frame_square(axes, 1.2 * (np.abs(values).max(initial=0) or 1))
    elif memory == "pece":
        wedge(axes, values, orders[0], title)
    else:
        half = characteristic.edge(memory, orders[0], np.pi * np.linspace(1e-3, 1, 120) ** 2)
        _region(axes, np.concatenate([[0], half, half[::-1].conj()]), SKY)
        _complex_points(axes, values, characteristic.kappa_limits(memory, values, orders[0])[0] > 1, title)
        _frame_square(axes, 1.15 * np.abs([*values, *half]).max())


def regions(axes: Any, order: float, labels: Mapping[str | None, str], title: str = "") -> None:
    """The edges of several rules' stable regions of κλ, with the rays that bound the Caputo equation's."""
    for (memory, label), dashes in zip(labels.items(), ("-", "--", "-."), strict=False):
        half = characteristic.edge(memory, np.array(order), np.pi * np.linspace(1e-4, 1, 300) ** 3)
        whole = np.concatenate([[0], half, half[::-1].conj(), [0]])
        axes.plot(whole.real, whole.imag, dashes, label=label)
    rays = 1.6 * np.array([1j**order, 0, (-1j) ** order])
    axes.plot(rays.real, rays.imag, ":", color=GREY, linewidth=1)
    axes.set(xlim=(-2.2, 1.2), ylim=(-1.3, 2.3), aspect="equal")
    finish(axes, "real part of κλ", "imaginary part", title, False)
    axes.legend(loc="upper left", handlelength=2.2, labelspacing=0.2)


def branches(axes: Any, named: Mapping[str, Branch], variable: str, title: str = "") -> None:
    """Curves of equilibria, solid where they are sinks and dashed elsewhere, with their bifurcations."""
    seen = set()
    for colour, (name, branch) in zip((BLUE, GREEN, ORANGE, PURPLE), named.items(), strict=False):
        column = _index(branch.model, variable)
        heights = branch.states[:, column]
        axes.plot(branch.values, heights, color=colour, linestyle="--", linewidth=0.9)
        axes.plot(branch.values, np.where(branch.sink, heights, np.nan), "-", color=colour, linewidth=2, label=name)
        for point in branch.points:
            shape = _MARKERS[point.kind]
            label = None if point.kind in seen else point.kind.replace("neimark-sacker", "Neimark–Sacker")
            axes.plot(point.value, point.state[column], shape, color=VERMILION, markersize=5, label=label, zorder=3)
            seen.add(point.kind)
    finish(axes, _setting(branch.vary, branch.model), names.symbol(variable), title)


def _edges(centres: Floats) -> Floats:
    """The edges of the cells around these values. A single value gets a cell of its own size."""
    if len(centres) == 1:
        return np.asarray(centres[0] + np.array([-0.5, 0.5]) * (abs(centres[0]) or 1))
    return np.concatenate([centres[:1], (centres[1:] + centres[:-1]) / 2, centres[-1:]])


def _plane(
    axes: Any,
    chart: Chart,
    layers: list[tuple[str, str, Any]],
    labels: Sequence[str],
    title: str,
    more: Sequence[Patch] = (),
) -> None:
    """Paint each layer's points in its colour, and put the legend beside the axes."""
    image, handles = np.ones((*chart.codes.shape, 3)), []
    for label, colour, where in layers:
        if where.any():
            image[where] = to_rgb(colour)
            handles.append(Patch(facecolor=colour, edgecolor=GREY, linewidth=0.4, label=label))
    (across, xs), (up, ys) = chart.x, chart.y
    axes.pcolormesh(_edges(xs), _edges(ys), image, rasterized=True)
    x_label, y_label = labels or (_setting(across, chart.model), _setting(up, chart.model))
    finish(axes, x_label, y_label, title, False)
    handles += [*more, *axes.get_legend_handles_labels()[0]]
    axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)
    axes.set(**{name: (ends.min(), ends.max()) for name, ends in (("xlim", xs), ("ylim", ys)) if np.ptp(ends)})


def _hatch_survivors(axes: Any, chart: Chart) -> list[Patch]:
    """A hatch for each outcome but the one with the most survivors, and their entries for the legend."""
    survivors, handles = np.where(chart.kinds == "died out", "", chart.survivors), []
    commonest = dict(Counter(survivors[survivors != ""]).most_common(len(_HATCHES) + 1))
    outcomes = sorted(commonest, key=lambda outcome: chart.extinct[survivors == outcome][0].sum())
    for outcome, hatch in zip(outcomes, ("", *_HATCHES), strict=False):
        handles.append(
            Patch(
                facecolor="#8899AA",
                edgecolor="white",
                linewidth=0,
                hatch=hatch,
                label=outcome if hatch else f"no hatching: {outcome}",
            )
        )
        if hatch and min(survivors.shape) > 1:
            area = axes.contourf(
                chart.x[1], chart.y[1], survivors == outcome, [0.5, 1.5], colors="none", hatches=[hatch]
            )
            area.set(edgecolor="white", linewidth=0, zorder=1.5)
    return handles


def regimes(axes: Any, chart: Chart, title: str = "", labels: Sequence[str] = (), survivors: bool = True) -> None:
    """A chart of regimes, hatched by who survives. The eight commonest periods get a colour each.

    Curves drawn before it are kept.
    """
    kinds = {
        kind: (classification.describe(kind, None, chart.memory), colour, chart.codes == chart.KINDS.index(kind))
        for kind, colour in _KIND_COLOURS.items()
    }
    periods, counts = np.unique(chart.periods[chart.periods > 1], return_counts=True)
    common = np.sort(periods[np.argsort(-counts, kind="stable")[: len(_PERIOD_COLOURS)]])
    cycles = [(f"period {p}", colour, chart.periods == p) for p, colour in zip(common, _PERIOD_COLOURS, strict=False)]
    cycles.append(("other periods", GREY, (chart.periods > 1) & ~np.isin(chart.periods, common)))
    hatches = _hatch_survivors(axes, chart) if survivors else []
    _plane(axes, chart, [kinds.pop("fixed point"), *cycles, *kinds.values()], labels, title, hatches)


def basins(axes: Any, result: Basins, title: str = "", survivors: bool = True) -> None:
    """Basins of attraction. The seven largest get a colour each; among countless ones, colour shows a mean."""
    labels = [f"start of {names.symbol(name)}" for name, _ in (result.x, result.y)]
    if (result.labels < 0).mean() > 0.5:
        column = int(np.nanvar(result.means, axis=(0, 1)).argmax())
        mesh = axes.pcolormesh(result.x[1], result.y[1], result.means[..., column], rasterized=True)
        axes.figure.colorbar(mesh, label=f"long-run mean of {names.symbol(result.model.variables[column])}")
        finish(axes, labels[0], labels[1], title, legend=False)
        return
    sizes = np.bincount(result.labels[result.labels >= 0], minlength=len(result.attractors))
    colours, layers, rest = iter(COLOURS), [], np.ones(result.labels.shape, bool)
    kinds = [(found.kind, found.period) for found in result.attractors]
    for index in np.argsort(-sizes, kind="stable"):
        found = result.attractors[index]
        label = classification.describe(found.kind, found.period, result.memory)
        colour = (
            _KIND_COLOURS[found.kind] if found.kind in ("diverged", "undecided", "died out") else next(colours, None)
        )
        if kinds.count(kinds[index]) > 1 and found.kind != "died out":
            centre = np.where(np.abs(found.mean) < 1e-5 * np.abs(result.start).max(), 0, found.mean)
            label += f" about ({', '.join(f'{value:.3g}' for value in centre[:3])}{', …' * (len(centre) > 3)})"
        if survivors and found.extinct:
            who = classification.who_survives(result.model.variables, found.extinct)
            label = f"{who}\nin a finite time" if found.kind == "died out" else f"{label},\n{who}"
        if colour:
            layers.append((label, colour, result.labels == index))
            rest &= result.labels != index
    _plane(axes, result, [*layers, ("other attractors", GREY, rest)], labels, title)


def surface(axes: Any, x: Floats, y: Floats, z: Floats, labels: Sequence[str], title: str = "") -> None:
    """A surface on 3-D axes, with a row of `z` for each `y`."""
    axes.plot_surface(*np.meshgrid(x, y), z, cmap="viridis", rcount=len(y), ccount=len(x), rasterized=True)
    finish(axes, labels[0], labels[1], title, False)
    axes.set_zlabel(labels[2], labelpad=10)
    axes.set_box_aspect((1.5, 1.1, 0.8), zoom=0.95)
    axes.tick_params(labelsize=8)
