"""A dashboard in the browser, through ipympl, with its tools to zoom, pan and save."""

import warnings
from collections.abc import Callable
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.backends.backend_webagg_core import FigureManagerWebAgg

from fracdyn.views.explorer.dashboard import Dashboard
from fracdyn.views.explorer.panel import Panel
from fracdyn.views.style import quick_png

# Importing ipympl would otherwise make itself the backend of the reader's own figures.
with mpl.rc_context():
    from ipympl.backend_nbagg import Canvas, FigureManager


class DashboardCanvas(Canvas):
    def __init__(self, dashboard: Dashboard, home: Callable[[], None]) -> None:
        super().__init__(dashboard.figure)
        self.dashboard, self._is_drawn = dashboard, False
        # ipympl's toolbar trips a deprecation in traitlets, about which a reader can do nothing.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            manager: FigureManagerWebAgg = FigureManager(self, 0)
        self.manager = manager
        self.header_visible = self.footer_visible = self.resizable = self.syncing_data_url = False
        self.toolbar_visible, self.toolbar_position = True, "left"
        self.toolbar.home = lambda *_: home()
        self.mpl_connect("draw_event", self._after_frames)

    def _after_frames(self, _: Any) -> None:
        """The whole figure has been drawn but for its data, as after a zoom."""
        if self.is_saving():
            return
        moved = [panel for panel in self.dashboard.panels if panel.was_moved()]
        if self.dashboard.panels[3] in moved:
            self.dashboard.fill_diagram()
        for panel in self.dashboard.panels:
            panel.paint(has_frame=True)
        self._is_drawn = True

    def repaint(self, panels: list[Panel]) -> None:
        """Draw these panels, and send the picture."""
        if not self._is_drawn:
            self.draw()
            return
        for panel in panels:
            panel.paint()
        self._png_is_old = True
        self.manager.refresh_all()

    def get_diff_image(self) -> bytes | None:
        """The whole picture, lightly compressed, which is quicker than working out what differs."""
        if not self._png_is_old:
            return None
        self._png_is_old = False
        self.set_image_mode("full")
        return quick_png(np.asarray(self.get_renderer().buffer_rgba()))
