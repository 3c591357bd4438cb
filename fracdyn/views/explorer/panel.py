"""One panel of a figure that is drawn again and again. Text is slow, so its frame is redrawn only when it changes."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.patches import Rectangle
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator
from matplotlib.transforms import Bbox, TransformedBbox

from fracdyn.views.style import set_title

Limits = tuple[tuple[float, float], tuple[float, float]]
_TIGHT = {
    "fontsize": 7.5,
    "handlelength": 1.2,
    "handletextpad": 0.4,
    "columnspacing": 0.8,
    "labelspacing": 0.1,
    "borderaxespad": 0,
    "borderpad": 0.1,
}


def _steady(old: tuple[float, float], new: tuple[float, float], room: float) -> tuple[float, float]:
    """The old range if the new one fills most of it. Axes that hold still also make a change easier to see."""
    span = new[1] - new[0]
    fits = old[0] <= new[0] + 0.04 * span and new[1] - 0.04 * span <= old[1] and span > 0.6 * (old[1] - old[0])
    return old if fits else (new[0] - 0.3 * room * span, new[1] + room * span)


class Panel:
    """Axes in their own part of the figure. `view` is the range that the reader has zoomed or panned to."""

    def __init__(self, axes: Any, part: Bbox, has_legend: bool) -> None:
        self._has_legend, self._entries, self._legend_is_inside = has_legend, list[tuple[str, str]](), False
        self.axes, self._part = axes, TransformedBbox(part, axes.figure.transFigure)
        self._blank = Rectangle(
            tuple(part.p0), part.width, part.height, transform=axes.figure.transFigure, color="white"
        )
        self._blank.set(linewidth=0, antialiased=False)
        # Fixed places spare Matplotlib from measuring every tick label twice.
        axes.xaxis.set_label_coords(0.5, -0.14)
        axes.yaxis.set_label_coords(-0.14, 0.5)
        self.forget()

    def forget(self) -> None:
        self.view: Limits | None = None
        self._inputs = self._frame = self._background = self._limits = None  # type: Any

    @property
    def limits(self) -> Limits:
        return self.axes.get_xlim(), self.axes.get_ylim()

    def was_moved(self) -> bool:
        """Whether the reader has changed the range since it was last set here. That is then the view."""
        if self._limits is None or self.limits == self._limits:
            return False
        self.view = self._limits = self.limits
        return True

    def _data(self) -> list[Any]:
        axes = self.axes
        found = [*axes.lines, *axes.collections, *axes.patches, *axes.texts]
        return sorted(found, key=lambda artist: artist.get_zorder())

    def fill(self, inputs: Any, plot: Callable[[Any], None], steady: tuple[bool, bool] = (True, True)) -> bool:
        """Plot afresh unless the `inputs` are those of last time. Returns whether it did."""
        if inputs == self._inputs:
            return False
        axes, self._inputs, scales = self.axes, inputs, self.axes.get_xscale()
        for artist in self._data():
            artist.remove()
        axes.set_prop_cycle(None)
        set_title(axes, "")
        axes.relim()
        axes.set_autoscale_on(True)
        plot(axes)
        old = self._limits if self._limits and scales == axes.get_xscale() == "linear" else ((np.inf, np.inf),) * 2
        x, y = self.view or (
            _steady(was, now, 0.08) if keeps else now for was, now, keeps in zip(old, self.limits, steady, strict=True)
        )
        axes.set(xlim=x, ylim=y)
        self._limits = self.limits
        for axis in (axes.xaxis, axes.yaxis):
            is_log = axis.get_scale() == "log"
            axis.set_major_locator(LogLocator(numticks=4) if is_log else MaxNLocator(4, steps=[1, 2, 5, 10]))
            axis.set_minor_locator(NullLocator())
        self._update_legend()
        for artist in self._data():
            artist.set_animated(True)
        return True

    def _update_legend(self) -> None:
        """The legend is part of the frame, and sits beside the title."""
        handles, labels = self.axes.get_legend_handles_labels() if self._has_legend else ([], [])
        entries = [(label, getattr(handle, "get_marker", str)()) for handle, label in zip(handles, labels, strict=True)]
        if entries != self._entries:
            self._entries, self._legend_is_inside = entries, False
            if self.axes.get_legend():
                self.axes.get_legend().remove()
            if labels:
                rows = -(-sum(len(label) + 5 for label in labels) // (68 - len(self.axes.get_title("left"))))
                self._legend_is_inside = rows > 2
                place = {"loc": "upper right"} if rows > 2 else {"loc": "lower right", "bbox_to_anchor": (1, 0.99)}
                self.axes.legend(handles, labels, ncols=-(-len(labels) // rows), **place, **_TIGHT)

    def _frame_now(self) -> Any:
        axes = self.axes
        return (
            self.limits,
            axes.get_xlabel(),
            axes.get_ylabel(),
            axes.get_title("left"),
            self._entries,
            self._part.bounds,
        )

    def paint(self, has_frame: bool = False) -> None:
        """Draw on the canvas. `has_frame` says that the whole figure has just been drawn without its data."""
        canvas = self.axes.figure.canvas
        renderer = canvas.get_renderer()
        if has_frame or self._frame != self._frame_now():
            if not has_frame:
                self._blank.draw(renderer)
                self.axes.draw(renderer)
            self._frame, self._background = self._frame_now(), canvas.copy_from_bbox(self._part)
        else:
            canvas.restore_region(self._background)
        for artist in self._data():
            artist.draw(renderer)
        if self._legend_is_inside:
            self.axes.get_legend().draw(renderer)
