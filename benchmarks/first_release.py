"""The long jobs beside the first release, which is taken from git."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from timing import report, timed

HERE, RELEASE, TURNS = Path(__file__).parents[1], "fef3d33", 7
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
    # An installed package has its bytecode, so neither side is to compile its source at each start.
    environment = os.environ | {"PYTHONPATH": str(root), "PYTHONDONTWRITEBYTECODE": ""}
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=root, env=environment, check=True, capture_output=True).stdout


def compare(name, seconds, old, goal):
    """The two sides take turns, and the turn with the median ratio counts. The first also fills the kernel cache."""
    turns = [[seconds(root) for root in (HERE, old)] for _ in range(TURNS)]
    now, then = sorted(turns, key=lambda turn: turn[0] / turn[1])[TURNS // 2]
    report(f"{name}, over the first release's", now / then, "×", most=goal, detail=f"{now:.1f} s against {then:.1f} s")


def main(old, out):
    shares = []

    def chart(root):
        seconds, share = map(float, python(root, "-c", CHART).split())
        shares.append(share)
        assert max(shares) - min(shares) < 0.01
        return seconds

    def command(*words):
        return lambda root: timed(lambda: python(root, "-m", "fracdyn", *words, "--out", out / root.name / words[1]))[0]

    def notebook(name):
        return lambda root: timed(lambda: python(root, "-m", "papermill", root / "notebooks" / name, out / name))[0]

    out.mkdir()
    compare("500 × 500 chart", chart, old, 0.5)
    compare("five-order sweep", command("sweep", "1", "--alpha", "0.3", "0.4", "0.6", "0.8", "0.95"), old, 0.5)
    for path in sorted((old / "notebooks").glob("*.ipynb")):
        compare(path.stem, notebook(path.name), old, 1)


if __name__ == "__main__":
    print("Beside the first release")
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", RELEASE], cwd=HERE, check=True, capture_output=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
            tar.extractall(Path(folder, "release"), filter="data")
        main(Path(folder, "release"), Path(folder, "out"))
