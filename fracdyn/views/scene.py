"""What an explorer shows for one case: four panels, a sentence, and the call that makes them."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from fracdyn.analysis.landmarks import Landmark
from fracdyn.analysis.study import Study, spaced_steps
from fracdyn.model import names
from fracdyn.model.case import Case
from fracdyn.simulate.caputo import solve_caputo
from fracdyn.simulate.orbits import Orbit
from fracdyn.simulate.sweeps import bifurcation_diagram
from fracdyn.views import plots
from fracdyn.views.stamping import StampingCanvas
from fracdyn.views.style import WIDTH, Picture, set_title
from fracdyn.views.summary import bifurcation_name, none_found, outcome
from fracdyn.views.table import as_text

_STEPS_SHOWN = 2000


def _named(landmark: Landmark) -> str:
    return f"equilibrium ({as_text(landmark.equilibrium.state, 4)})"


class Scene:
    """One figure, drawn again for each case. Its axes are kept, as making them takes most of the time."""

    def __init__(self, caputo: bool = False, step_symbol: str = "h") -> None:
        self.caputo, self.step_symbol = caputo, step_symbol
        self.figure = Figure(figsize=(WIDTH, 5.2), dpi=100)
        StampingCanvas(self.figure)
        margins = {"left": 0.085, "right": 0.98, "bottom": 0.09, "top": 0.95, "wspace": 0.24, "hspace": 0.42}
        self.axes: list[Any] = list(self.figure.subplots(2, 2, gridspec_kw=margins).flat)
        for axes in self.axes:
            # Fixed places spare Matplotlib from measuring every tick label twice.
            axes.xaxis.set_label_coords(0.5, -0.14)
            axes.yaxis.set_label_coords(-0.14, 0.5)

    def _wipe(self) -> None:
        for axes in self.axes:
            for artist in (*axes.lines, *axes.collections, *axes.patches, *axes.texts, axes.get_legend()):
                if artist is not None:
                    artist.remove()
            axes.set_prop_cycle(None)
            set_title(axes, "")
            axes.relim()
            axes.set_autoscale_on(True)

    def blank(self) -> Picture:
        """Empty panels, for settings that cannot be drawn."""
        self._wipe()
        for axes in self.axes:
            axes.text(0.5, 0.5, "nothing to show", ha="center", transform=axes.transAxes)
        return Picture.of(self.figure, "Explorer", compact=False)

    def draw(self, case: Case, expected: tuple[str, ...] = (), compact: bool = False) -> tuple[Picture, str]:
        """The picture and the sentence. `expected` names the populations of an equilibrium to look out for."""
        study = Study(case, 2**17)
        model, focus, symbol = case.model, study.focus, self.step_symbol
        settings: dict[str, Any] = {"order": case.order, "step": case.step}
        if self.caputo:
            orbit = solve_caputo(model, case.start, end=_STEPS_SHOWN * case.step, **settings)
        else:
            orbit = study.orbit()
        low, high = study.steps(2)
        steps = spaced_steps(min(low, 0.9 * case.step), max(high, 1.05 * case.step), 256)
        diagram = bifurcation_diagram(model, case.start, values=steps, order=case.order, transient=20_000, keep=40)

        self._wipe()
        series, plane, spectrum, route = self.axes
        plots.time_series(series, orbit, "Caputo solution" if self.caputo else "orbit")
        centre = [focus.equilibrium.state] if focus else []
        plots.portrait(
            plane, orbit, "phase portrait: ○ start" + ", ✖ equilibrium" * len(centre), equilibria=centre, legend=False
        )
        if focus is None:
            plots.multipliers(spectrum, np.array([]), "no equilibrium, so no eigenvalues")
        elif self.caputo:
            plots.wedge(
                spectrum, focus.equilibrium.eigenvalues, study.orders.max(), "eigenvalues and the unstable wedge"
            )
        else:
            plots.multipliers(spectrum, focus.multipliers, "eigenvalues of the map, and the unit circle")
        marks = {symbol: case.step} | ({"bound": study.bound} if study.bound else {})
        plots.diagram(route, diagram, "bifurcation diagram of the map", marks=marks, symbol=f"step {symbol}", size=2)

        # Drawing text takes most of the time, so there are few ticks.
        for axes in self.axes:
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_locator(
                    LogLocator(numticks=4) if axis.get_scale() == "log" else MaxNLocator(4, steps=[1, 2, 5, 10])
                )
                axis.set_minor_locator(NullLocator())

        parts = [_vanished(study, expected), self._stability(study), self._fate(study, orbit)]
        sentence = " ".join(part for part in parts if part)
        return Picture.of(self.figure, f"Explorer: {sentence}", compact), sentence

    def _stability(self, study: Study) -> str:
        focus, step = study.focus, study.step
        if focus is None:
            return "" if study.model.system.uses_time else none_found(study)
        if self.caputo:
            stable = [found for found in study.landmarks if study.orders.max() < found.critical_order]
            chosen = focus if focus in stable or not stable else stable[-1]
            limit = chosen.critical_order
            when = (
                "at every order" if limit > 1 else f"below the critical order {limit:.4g}" if limit else "at no order"
            )
            if stable:
                return f"The {_named(chosen)} is stable, as it is {when}."
            return f"No equilibrium is stable; the {_named(chosen)} is stable {when}."
        sinks = [found for found in study.landmarks if found.kind == "sink"]
        if focus.critical and focus.bound:
            ratio = step / focus.bound
            share = f"{100 * ratio:.3g} % of" if ratio < 2 else f"{ratio:.3g} times"
            limit_text = f"{share} its bound {focus.bound:.5g} ({bifurcation_name(focus.critical.kind)})"
            others = "".join(f" The {_named(found)} is stable." for found in sinks if found is not focus)
            verdict = "stable" if focus.kind == "sink" else "not stable"
            return f"The {_named(focus)} is {verdict}: the step is {limit_text}.{others}"
        if sinks:
            return f"The {_named(sinks[0])} is stable at this step, though not at the smallest ones."
        if not all(found.equilibrium.isolated for found in study.landmarks):
            return "The equilibria form a continuum, so none attracts all its neighbours."
        return "No equilibrium is stable at small steps, so there is no bound."

    def _fate(self, study: Study, orbit: Orbit) -> str:
        if orbit.diverged or self.caputo or study.model.system.uses_time:
            ending = f"The solution reaches ({as_text(orbit.states[-1], 4)}) at t = {orbit.times[-1]:.4g}."
            return orbit.message if orbit.diverged else f"{ending if self.caputo else ''} {orbit.message}".strip()
        return outcome(study.attractor(), study.signed)


def _vanished(study: Study, expected: tuple[str, ...]) -> str:
    if not expected or any(found.equilibrium.present == expected for found in study.landmarks):
        return ""
    return f"The equilibrium with {', '.join(map(names.symbol, expected))} present has vanished at these values."


def snapshot(case: Case, caputo: bool = False, step_symbol: str = "h") -> Picture:
    """An explorer's four panels for one case, as a picture."""
    return Scene(caputo, step_symbol).draw(case, compact=True)[0]


def python_call(case: Case, caputo: bool, step_symbol: str) -> str:
    """Source that makes the same picture."""
    equations = "".join(f"        {name!r}: {text!r},\n" for name, text in case.model.equations.items())
    return (
        "import fracdyn as fd\nfrom fracdyn.views import snapshot\n\n"
        f"model = fd.Model(\n    {{\n{equations}    }},\n    {dict(case.model.parameters)!r},\n)\n"
        f"case = fd.Case({case.name!r}, model, start={case.start!r}, order={case.order!r}, step={case.step!r})\n"
        f"snapshot(case, caputo={caputo!r}, step_symbol={step_symbol!r})"
    )
