"""Sliders around a `Scene`, for any model."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import ipywidgets as widgets
import numpy as np

from fracdyn.analysis.study import Study, study_of
from fracdyn.model import names
from fracdyn.model.case import Case
from fracdyn.views.scene import Scene, python_call
from fracdyn.views.table import Words

_SLIDER_POSITIONS = 300


class Control:
    """A slider with a box to type in. The box holds the value, and may go past the slider's ends."""

    def __init__(self, label: str, changed: Callable[[], None], logarithmic: bool = False) -> None:
        kind = widgets.FloatLogSlider if logarithmic else widgets.FloatSlider
        self.slider = kind(description=label, readout=False, style={"description_width": "46px"})
        self.slider.layout = widgets.Layout(width="auto", flex="1 1 auto")
        self.entry = widgets.FloatText(step=None, layout=widgets.Layout(width="92px", flex="0 0 auto"))
        self.box = widgets.HBox([self.slider, self.entry])
        self._changed, self._logarithmic, self._busy = changed, logarithmic, False
        self.slider.observe(self._slid, "value")
        self.entry.observe(self._typed, "value")

    @property
    def value(self) -> float:
        return float(self.entry.value)

    def reset(self, value: float, low: float, high: float) -> None:
        """Set the value and the range without a redraw."""
        self._busy = True
        if self._logarithmic:
            low, high = math.log10(low), math.log10(high)
        with self.slider.hold_trait_notifications():
            self.slider.min, self.slider.max = low, high
            self.slider.step = 0.01 if self._logarithmic or high == 1 else (high - low) / _SLIDER_POSITIONS
        self.slider.value = self.entry.value = value
        self._busy = False

    def _follow(self, target: Any, value: float) -> None:
        if self._busy:
            return
        self._busy = True
        try:
            if math.isfinite(value):
                target.value = value
        finally:
            self._busy = False
        self._changed()

    def _slid(self, change: dict[str, Any]) -> None:
        # The browser moves a slider to its nearest notch and reports that, which must not replace the value.
        if not math.isclose(self._notches(change["new"]), np.rint(self._notches(self.value)), abs_tol=1e-4):
            self._follow(self.entry, float(f"{change['new']:.6g}"))

    def _notches(self, value: float) -> float:
        slider = self.slider
        position = math.log10(max(value, 1e-300)) if self._logarithmic else value
        return float((np.clip(position, slider.min, slider.max) - slider.min) / slider.step)

    def _typed(self, change: dict[str, Any]) -> None:
        self._follow(self.slider, change["new"])


class Explorer(widgets.VBox):
    """Sliders for the order, the step, the start and every parameter of one or more cases of a model.

    `case` is what the sliders now say, `sentence` what happens there, and `code` the call that draws it.
    Each redraw ends before the next begins, and meanwhile the browser holds back all but a slider's
    newest value, so a drag leaves no queue. Where no kernel runs, the explorer shows as a picture.
    """

    def __init__(
        self, cases: Case | Iterable[Case], *, caputo: bool = False, order_symbol: str = "α", step_symbol: str = "h"
    ) -> None:
        listed = [cases] if isinstance(cases, Case) else list(cases)
        if not listed or any(case.model.system is not listed[0].model.system for case in listed):
            raise ValueError("cases must be one or more cases with the same equations")
        self._scene, model = Scene(caputo, step_symbol), listed[0].model

        variables = [names.symbol(name) for name in model.variables]
        unequal = any(np.ndim(case.order) for case in listed)
        order_labels = [f"{order_symbol} of {name}" for name in variables] if unequal else [order_symbol]
        self.orders = [Control(label, self._redraw) for label in order_labels]
        self.step = Control(step_symbol, self._redraw, logarithmic=True)
        self.start = [Control(f"{name}(0)", self._redraw) for name in variables]
        self.parameters = {name: Control(names.symbol(name), self._redraw) for name in model.parameters}
        self._cases = listed
        self.menu = widgets.Dropdown(options=[(case.name, i) for i, case in enumerate(listed)], description="example")
        self.reset_button = widgets.Button(description="Reset")
        self.status = widgets.HTML(layout=widgets.Layout(max_width="900px", min_height="4em"))
        self._code_view = widgets.HTML()
        self.image = widgets.Image(format="png", layout=widgets.Layout(width="100%", max_width="900px"))
        self.menu.observe(lambda _: self.reset(), "value")
        self.reset_button.on_click(lambda _: self.reset())

        controls = [*self.orders, self.step, *self.start, *self.parameters.values()]
        grid = widgets.Layout(grid_template_columns="repeat(auto-fill, minmax(280px, 1fr))", max_width="900px")
        super().__init__(
            [
                widgets.HBox([self.menu, self.reset_button]),
                widgets.GridBox([control.box for control in controls], layout=grid),
                self.status,
                self.image,
                widgets.Accordion([self._code_view], titles=["Python for this view"]),
            ]
        )
        self.reset()

    @property
    def case(self) -> Case:
        example = self._cases[self.menu.value]
        model = example.model.replace(**{name: control.value for name, control in self.parameters.items()})
        orders, start = (tuple(control.value for control in group) for group in (self.orders, self.start))
        return Case(example.name, model, start, orders if len(orders) > 1 else orders[0], self.step.value)

    def reset(self) -> None:
        """Put every slider back to the example in the menu."""
        example = self._cases[self.menu.value]
        study = Study(example)
        self._expected = study.focus.equilibrium.present if study.focus else ()
        for control, order in zip(self.orders, study.orders.tolist(), strict=False):
            control.reset(order, min(0.05, order), 1)
        self.step.reset(example.step, example.step / 100, 10 * max(example.step, study.bound or 0))
        for control, value in (
            *zip(self.start, example.start, strict=True),
            *zip(self.parameters.values(), example.model.parameters.values(), strict=True),
        ):
            control.reset(float(value), min(0, 3 * value), max(0, 3 * value) if value else 1)
        self._redraw()

    def _redraw(self) -> None:
        scene = self._scene
        try:
            case = self.case
            self.picture, self.sentence = scene.draw(case, self._expected)
            self.code = python_call(case, scene.caputo, scene.step_symbol)
        except (ValueError, ArithmeticError) as error:
            self.picture, self.sentence, self.code = scene.blank(), f"Nothing can be drawn: {error}.", ""
        self.image.value = self.picture.png
        self.status.value = Words(self.sentence)._repr_html_()
        self._code_view.value = Words(self.code, "pre")._repr_html_()

    def __repr__(self) -> str:
        return repr(self.picture)

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        return {**super()._repr_mimebundle_(**options), **self.picture._repr_mimebundle_()[0]}


def explore(case: Case) -> Explorer | Words:
    """An explorer, unless the case is too large for one to answer quickly."""
    study = study_of(case)
    if study.is_large or len(study.landmarks) > 200:
        return Words("This model is too large for sliders to answer quickly. Explorer(case) makes them all the same.")
    return Explorer(case)
