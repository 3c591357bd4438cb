"""A canvas that draws each piece of text once, and stamps it from then on.

Text takes half of the time of drawing a small figure, and an explorer shows the same text over and over.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.font_manager import FontProperties


@lru_cache(maxsize=1024)
def _stamp(
    text: str, font: FontProperties, angle: float, colour: tuple[float, ...], dpi: float
) -> tuple[Any, int, int]:
    """The text as an image, bottom row first, and the offset of its corner from the anchor."""
    reach = round((len(text) + 1) * font.get_size_in_points() * dpi / 72)
    scratch = RendererAgg(2 * reach, 2 * reach, dpi)
    context = scratch.new_gc()
    context.set_foreground(colour)  # type: ignore[arg-type]
    scratch.draw_text(context, reach, reach, text, font, angle)
    image = np.asarray(scratch.buffer_rgba())[::-1]
    rows, columns = (np.flatnonzero(image[..., 3].any(axis=axis)) for axis in (1, 0))
    if not rows.size:
        return image[:1, :1].copy(), 0, 0
    return image[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1].copy(), columns[0] - reach, rows[0] - reach


class _Renderer(RendererAgg):
    def draw_text(
        self, gc: Any, x: float, y: float, s: str, prop: Any, angle: float, ismath: Any = False, mtext: Any = None
    ) -> None:
        if ismath:
            return super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
        image, right, up = _stamp(s, prop, angle, gc.get_rgb(), self.dpi)
        self.draw_image(gc, round(x) + right, round(self.height - y) + up, image)


class StampingCanvas(FigureCanvasAgg):
    """For a figure whose size does not change."""

    def get_renderer(self) -> RendererAgg:
        if not hasattr(self, "renderer"):
            self.renderer = _Renderer(*self.get_width_height(physical=True), self.figure.dpi)
        return self.renderer
