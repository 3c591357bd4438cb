"""Timing, and printing a result beside its goal."""

import math
import statistics
import time
from collections.abc import Callable
from typing import Any


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The least wall time of several runs, in seconds, and the last result."""
    best = math.inf
    for _ in range(repeats):
        result = None
        began = time.perf_counter()
        result = work()
        best = min(best, time.perf_counter() - began)
    return best, result


def in_turns(quick: Callable[[], Any], slow: Callable[[], Any], turns: int) -> list[tuple[float, Any]]:
    """The time and the last result of each. In a turn the slow one runs once, and the quick one for as long again.

    A turn's time is the mean of its runs, and the median turn counts. A short run's best time would flatter it.
    """
    quick_times, slow_times = [], []
    for _ in range(turns):
        seconds, theirs = timed(slow)
        runs = []
        while sum(runs) < min(seconds, 3):
            ours = None
            run, ours = timed(quick)
            runs.append(run)
        quick_times.append(statistics.mean(runs))
        slow_times.append(seconds)
    return [(statistics.median(quick_times), ours), (statistics.median(slow_times), theirs)]


def report(name: str, value: float, unit: str, *, least: float = 0, most: float = 0, detail: str = "") -> None:
    goal = ""
    if least or most:
        met = value >= least if least else value <= most
        goal = f"goal {'≥' if least else '≤'} {least or most:g}: {'met' if met else 'MISSED'}"
    shown = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    print(f"  {name:<52}{shown:>7} {unit:<3} {goal:<22}{detail}", flush=True)
