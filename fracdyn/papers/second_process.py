"""Judging a paper's claims on an idle core, while its notebook goes on.

Nothing waits for this process. A row that it has not delivered when it is wanted is judged in the first process.
"""

import json
import os
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import astuple
from importlib import import_module

from fracdyn.claims.ledger import Row

# It imports the same package as this process does, and gives way to all other work.
_PROGRAM = """
import os, sys
if hasattr(os, "nice"):
    os.nice(19)
sys.path[:] = sys.argv[2:]
from fracdyn.papers.second_process import send_rows
send_rows(int(sys.argv[1]))
"""


def send_rows(number: int) -> None:
    paper = import_module("fracdyn.papers").paper(number)
    for claim in paper.judging_order:
        print(json.dumps(astuple(paper.row(claim))), flush=True)


def _receive(number: int, rows: dict[str, Row]) -> None:
    command = [sys.executable, "-c", _PROGRAM, str(number), *map(os.fspath, sys.path)]
    priority = getattr(subprocess, "IDLE_PRIORITY_CLASS", 0)
    # A process that cannot start, or that prints anything but rows, only leaves more to be done here.
    with (
        suppress(OSError, TypeError, ValueError),
        subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, creationflags=priority
        ) as process,
    ):
        for line in process.stdout or ():
            row = Row(*json.loads(line))
            rows.setdefault(row.id, row)


def start(number: int, rows: dict[str, Row]) -> threading.Thread:
    """Add the paper's `rows` as they come, by their ids."""
    (thread := threading.Thread(target=_receive, args=(number, rows), daemon=True)).start()
    return thread
