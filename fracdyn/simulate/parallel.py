"""Running the pieces of a sweep on all cores, or on any `concurrent.futures` executor."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from functools import cache
from typing import TypeVar

from fracdyn.simulate.kernels import WIDTH

Result = TypeVar("Result")

_VECTOR = 8
_LARGEST_PIECE = 2048
_PIECES_AHEAD = 64


def threads() -> int:
    """The number of cores, or NUMBA_NUM_THREADS where that is set."""
    asked = os.environ.get("NUMBA_NUM_THREADS", "")
    if asked.isdecimal() and int(asked):
        return int(asked)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Threads that last, as new ones take milliseconds to spread over the cores. A fork gets its own."""
    return ThreadPoolExecutor(threads(), thread_name_prefix="fracdyn")


def pieces(lanes: int, iterations: int, executor: Executor | None) -> list[slice]:
    """A share of the orbits for each thread, small enough for long runs to be interrupted."""
    shares = threads() if executor is None else 16
    size = min(-(-lanes // shares), _LARGEST_PIECE, 10**8 // max(iterations, 1) + 1)
    size = max(-(-size // _VECTOR) * _VECTOR, WIDTH)
    return [slice(first, min(first + size, lanes)) for first in range(0, lanes, size)]


def run_pieces(
    task: Callable[..., Result],
    arguments: Callable[[slice], tuple[object, ...]],
    parts: list[slice],
    executor: Executor | None,
    progress: bool,
) -> Iterator[tuple[slice, Result]]:
    """Yield `task(*arguments(part))` for each part in turn. Few are in flight, which bounds the memory."""
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise ValueError(f"executor must be a concurrent.futures executor, not {executor!r:.60}")
    with ExitStack() as stack:
        bar = None
        if progress:
            from tqdm.auto import tqdm

            bar = stack.enter_context(tqdm(total=parts[-1].stop, unit=" orbits", leave=False))
        ahead = _PIECES_AHEAD
        if executor is None and len(parts) > 1 and threads() > 1:
            executor, ahead = _pool(os.getpid()), 4 * threads()
        waiting = deque(parts)
        running: deque[Future[Result]] = deque()
        stack.callback(lambda: [future.cancel() for future in running])
        for part in parts:
            while executor is not None and waiting and len(running) < ahead:
                running.append(executor.submit(task, *arguments(waiting.popleft())))
            yield part, running.popleft().result() if running else task(*arguments(part))
            if bar is not None:
                bar.update(part.stop - part.start)
