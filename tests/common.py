"""Models with known answers, and ways to run things as a user would."""

import os
import subprocess
import sys
from pathlib import Path

import fracdyn as fd
from fracdyn.papers import paper

ROOT = Path(__file__).resolve().parents[1]
EXAMPLE_3 = paper(1).cases["Example 3"]
PREY = fd.Model({"x": "r*x*(1 - x) - x*y", "y": "b*x*y - d*y"}, {"r": 1, "b": 0.5, "d": 0.2})
# At order 1 and step 1, f = g(x) - x runs the map g.
AS_MAP = {"order": 1, "step": 1}
LOGISTIC = fd.Model({"x": "r*x*(1 - x) - x"}, {"r": 4})
HENON = fd.Model({"x": "1 - a*x^2 + y - x", "y": "b*x - y"}, {"a": 1.4, "b": 0.3})


def python(*arguments, cwd=None, timeout=900, **environment):
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=cwd,
        env={**os.environ, "PYTHONUTF8": "1", **{name: str(value) for name, value in environment.items()}},
        capture_output=True,
        encoding="utf-8",
        timeout=timeout,
    )


def command(*arguments, **options):
    return python("-m", "fracdyn", *arguments, **options)
