"""What a person waits for: starting up, a slider, and the notebooks."""

import os
import statistics
import subprocess
import sys
import tempfile

import numpy as np
from timing import report, timed

from fracdyn.papers import all_papers, paper
from fracdyn.papers.shipped import NOTEBOOKS
from fracdyn.run.environment import own_kernel
from fracdyn.views import Explorer

CASE = paper(1).cases["Example 3"]
FIRST_DIAGRAM = f"""
import time
began = time.perf_counter()
import fracdyn as fd, numpy as np
imported = time.perf_counter()
fd.bifurcation_diagram(fd.{CASE.model!r}, {CASE.start}, values=np.linspace(0.01, 0.054, 2000), order=0.85)
print(imported - began, time.perf_counter() - imported)
"""


def python(*arguments, **environment):
    command = [sys.executable, *arguments]
    return subprocess.run(command, env=os.environ | environment, check=True, capture_output=True, text=True).stdout


def start_up():
    cold, warm = [], []
    for _ in range(7):
        with tempfile.TemporaryDirectory() as cache:
            for runs in (cold, warm):
                runs.append([float(part) for part in python("-c", FIRST_DIAGRAM, FRACDYN_CACHE=cache).split()])
    report("import fracdyn", np.median(cold + warm, axis=0)[0], "s", most=1)
    report("first diagram of a new model", np.median(cold, axis=0)[1], "s", most=3)
    report("import and first diagram, cache warm", np.median(np.sum(warm, axis=1)), "s", most=1.5)


def sliders():
    for found in all_papers():
        explorer = Explorer(list(found.cases.values())[-1], caputo=found.caputo)
        times = []
        for control in (*explorer.orders, explorer.step, *explorer.start, *explorer.parameters.values()):
            for factor in (0.95, 0.9, 1.03):
                value = factor * control.value
                times.append(timed(lambda c=control, v=value: setattr(c.slider, "value", v))[0])
            explorer.reset()
        detail = f"slowest {1000 * max(times):.0f} ms"
        report(
            f"slider to picture, paper {found.number}", 1000 * statistics.median(times), "ms", most=200, detail=detail
        )


def notebooks():
    with tempfile.TemporaryDirectory() as folder:
        reproduce = ["-m", "fracdyn", "reproduce", "--out", folder]
        python(*reproduce)
        with own_kernel():
            first = ["-m", "papermill", NOTEBOOKS / f"{paper(1).notebook}.ipynb", os.path.join(folder, "first.ipynb")]
            report("paper 1's notebook, by papermill", timed(lambda: python(*first))[0], "s", most=30)
        report("fracdyn reproduce", timed(lambda: python(*reproduce))[0], "s", most=90)


if __name__ == "__main__":
    print("Waiting")
    start_up()
    sliders()
    notebooks()
