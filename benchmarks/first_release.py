"""The long jobs beside the first release, which is taken from git."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from timing import report, timed

HERE, RELEASE = Path(__file__).parents[1], "fef3d33"
CHART = """
import time, numpy as np, fracdyn as fd
from fracdyn.papers import paper
case = paper(1).cases["Example 3"]
for side in (50, 500):
    began = time.perf_counter()
    x, y = ("step", np.linspace(0.001, 0.06, side)), ("order", np.linspace(0.6, 1, side))
    chart = fd.regime_chart(case.model, case.start, x=x, y=y)
print(time.perf_counter() - began, (chart.kinds == "fixed point").mean())
"""


def python(root, *arguments):
    environment = os.environ | {"PYTHONPATH": str(root)}
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=root, env=environment, check=True, capture_output=True).stdout


def compare(name, now, then, goal):
    report(f"{name}, over the first release's", now / then, "×", most=goal, detail=f"{now:.1f} s against {then:.1f} s")


def main(old, out):
    (now, share), (then, old_share) = (map(float, python(root, "-c", CHART).split()) for root in (HERE, old))
    assert abs(share - old_share) < 0.01
    compare("500 × 500 chart", now, then, 0.5)

    def command(root, *words):
        return timed(lambda: python(root, "-m", "fracdyn", *words, "--out", out / root.name))[0]

    for root in (HERE, old):
        command(root, "reproduce", "1")
    compare("paper 1's report", *(command(root, "reproduce", "1") for root in (HERE, old)), 1)
    sweep = ["sweep", "1", "--alpha", "0.3", "0.4", "0.6", "0.8", "0.95"]
    compare("five-order sweep of paper 1", *(command(root, *sweep) for root in (HERE, old)), 0.5)


if __name__ == "__main__":
    print("Beside the first release")
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", RELEASE], cwd=HERE, check=True, capture_output=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
            tar.extractall(Path(folder, "release"), filter="data")
        main(Path(folder, "release"), Path(folder, "out"))
