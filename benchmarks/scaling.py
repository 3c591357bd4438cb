"""How time and memory grow when each size grows tenfold, and the time of a large chart."""

import tracemalloc

import numpy as np
from timing import report, timed

import fracdyn as fd
from fracdyn.papers import paper

MAP, CAPUTO, REFUGE = paper(1).cases["Example 3"], paper(3).cases["Example 1"], paper(2).cases["Figure 3"]


def sweep(run, values=2000, **options):
    return run(MAP.model, MAP.start, values=np.linspace(0.01, 0.054, values), order=0.85, **options)


def chart(columns, rows):
    x, y = ("step", np.linspace(0.001, 0.06, columns)), ("order", np.linspace(0.6, 1, rows))
    return fd.regime_chart(MAP.model, MAP.start, x=x, y=y)


def basins(columns, rows):
    x, y = ("x", np.linspace(0.005, 1.3, columns)), ("y", np.linspace(0.005, 1, rows))
    return fd.basins(REFUGE.model, REFUGE.start, x=x, y=y, order=0.95, step=3.22)


WORK = {
    "diagram, 2,000 values": lambda k: sweep(fd.bifurcation_diagram, 2000 * k),
    "diagram, 10,000 iterations": lambda k: sweep(fd.bifurcation_diagram, transient=10_000 * k - 200),
    "exponents, 2,000 values": lambda k: sweep(fd.lyapunov_exponents, 2000 * k),
    "exponents, 10,000 iterations": lambda k: sweep(fd.lyapunov_exponents, count=10_000 * k),
    "PECE, 100,000 steps": lambda k: fd.solve_caputo(CAPUTO.model, CAPUTO.start, order=0.85, step=0.05, end=5000 * k),
    "chart, 500 × 50": lambda k: chart(500, 50 * k),
    "basins, 500 × 50": lambda k: basins(500, 50 * k),
}


def peak_megabytes(work, size):
    tracemalloc.start()
    work(size)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main():
    print("At ten times the size")
    for name, work in WORK.items():
        work(1)
        # Ten small runs against one large, so that both meet the machine's changes of speed alike.
        turns = [lambda w=work: [w(1) is None for _ in range(10)], lambda w=work: w(10)]
        ten, large = np.median([[timed(turn)[0] for turn in turns] for _ in range(1 if "×" in name else 7)], axis=0)
        small = ten / 10
        before, after = peak_megabytes(work, 1), peak_megabytes(work, 10)
        detail = f"{small:.3g} s to {large:.3g} s; {before:.1f} MB to {after:.1f} MB"
        report(name, large / small, "×", most=15 if "PECE" in name else 0, detail=detail)


if __name__ == "__main__":
    main()
