"""Plots, tables and explorers. Importing this sets Matplotlib's style."""

from fracdyn.views import figures, formulas, plots, tables
from fracdyn.views.chapter import Chapter
from fracdyn.views.explorer import Explorer, explore
from fracdyn.views.page import Page
from fracdyn.views.scene import snapshot
from fracdyn.views.style import panels
from fracdyn.views.summary import summary
from fracdyn.views.table import Table, Words

__all__ = [
    "Chapter",
    "Explorer",
    "Page",
    "Table",
    "Words",
    "explore",
    "figures",
    "formulas",
    "panels",
    "plots",
    "snapshot",
    "summary",
    "tables",
]
