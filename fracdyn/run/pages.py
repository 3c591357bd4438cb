"""Notebooks and Markdown as HTML pages that need no network: no scripts, and mathematics as SVG."""

import html
import re
from collections.abc import Collection
from functools import cache
from importlib.resources import files
from typing import Any

import mistune
import ziamath
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

_MATH_SIZE = 17
_PLAINER = {"kappa": "\N{LATIN SMALL LETTER KRA}", "theta": "θ"}
_ANSI = re.compile(r"\x1b\[[0-9;]*m")


@cache
def _mathematics(latex: str, block: bool) -> str:
    try:
        # The font's κ is hard to tell from x, and its italic θ is the curly one.
        upright = re.sub(r"\\(kappa|theta)(?![a-zA-Z])", lambda found: rf"\text{{{_PLAINER[found[1]]}}}", latex)
        formula = ziamath.Latex(upright, size=_MATH_SIZE, inline=not block)
        drawing, drop = formula.svg(), formula.getyofst()
    except Exception:  # A formula that cannot be drawn is still worth reading as its source.
        return f'<code class="unset">{html.escape(latex)}</code>'
    label = f'role="img" aria-label="{html.escape(latex)}"'
    if block:
        return f'<div class="formula" {label}>{drawing}</div>'
    return f'<span class="formula" {label} style="vertical-align:{drop:.1f}px">{drawing}</span>'


class _Renderer(mistune.HTMLRenderer):
    def __init__(self, pages: Collection[str]) -> None:
        super().__init__(escape=True)
        self.pages = pages

    def block_math(self, text: str) -> str:
        return _mathematics(text, True)

    def inline_math(self, text: str) -> str:
        return _mathematics(text, False)

    def link(self, text: str, url: str, title: str | None = None) -> str:
        """A link to a notebook goes to its page, if the report has one."""
        if not url.endswith(".ipynb"):
            return super().link(text, url, title)
        name = url.removesuffix(".ipynb")
        return super().link(text, f"{name}.html", title) if name in self.pages else text


def from_markdown(text: str, pages: Collection[str] = ()) -> str:
    # Shared glyph definitions would clash between formulas on one page.
    ziamath.config.svg2, ziamath.config.precision = False, 2
    return str(mistune.create_markdown(renderer=_Renderer(pages), plugins=["table", "math"])(text))


def _output(output: Any) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        described = html.escape(data.get("text/plain", "").strip("<>"))
        return f'<img alt="{described}" src="data:image/png;base64,{data["image/png"].strip()}">'
    if "text/html" in data:
        return f'<div class="wide">{data["text/html"]}</div>'
    if "text/latex" in data:
        return _mathematics(data["text/latex"].strip("$"), True)
    text = data.get("text/plain") or output.get("text") or f"{output.get('ename')}: {output.get('evalue')}"
    return f'<pre class="{output["output_type"]}">{html.escape(_ANSI.sub("", text))}</pre>'


def from_notebook(notebook: Any, pages: Collection[str] = (), results_only: bool = False) -> str:
    """With `results_only`, the code is left out, and so are the cells tagged for readers of the notebook."""
    parts = []
    for cell in notebook.cells:
        if results_only and "notebook-only" in cell.metadata.get("tags", ()):
            continue
        if cell.cell_type == "markdown":
            parts.append(from_markdown(cell.source, pages))
        elif cell.cell_type == "code":
            parts += [] if results_only else [highlight(cell.source, PythonLexer(), HtmlFormatter(cssclass="code"))]
            parts += map(_output, cell.outputs)
    return "\n".join(parts)


def page(title: str, body: str, home: bool = True) -> str:
    """A whole page, with a link back to the index if `home`."""
    style = files(__package__).joinpath("report.css").read_text(encoding="utf-8")
    style += "\n".join(HtmlFormatter(style="friendly").get_token_style_defs(".code"))
    back = '<nav><a href="index.html">← index</a></nav>' if home else ""
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{html.escape(title)}</title><style>{style}</style></head>\n"
        f"<body><main>{back}\n{body}\n</main></body></html>\n"
    )
