"""Plots, tables and explorers. Importing this sets Matplotlib's style."""

from fracdyn.views import figures, plots, tables
from fracdyn.views.chapter import Chapter
from fracdyn.views.explorer import Explorer
from fracdyn.views.page import Page
from fracdyn.views.scene import snapshot
from fracdyn.views.style import panels
from fracdyn.views.table import Table, Words

__all__ = ["Chapter", "Explorer", "Page", "Table", "Words", "figures", "panels", "plots", "snapshot", "tables"]
