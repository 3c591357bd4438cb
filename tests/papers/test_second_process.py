import sys
from dataclasses import replace

import pytest

from fracdyn.papers import ledger, paper, second_process


@pytest.fixture
def unjudged(monkeypatch):
    """Paper 5 before any claim is judged, on a machine with a core to spare."""
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    return replace(paper(5))


def recorded():
    return [row for row in ledger.read_rows() if row.paper == "5"]


def test_the_second_process_delivers_the_whole_ledger(unjudged):
    unjudged.judge_ahead()
    unjudged.ahead.join()
    # This process could now judge nothing itself.
    unjudged.checks = unjudged._judge = None
    ledger.verify(unjudged.ledger, recorded())
    assert [row.id for row in unjudged.ledger] == [claim.id for claim in unjudged.claims]


@pytest.mark.parametrize("program", [None, "raise SystemExit(1)", "print('noise')", "print('[1, 2]')", "print(3)"])
def test_the_ledger_is_whole_when_the_second_process_fails(unjudged, monkeypatch, tmp_path, program):
    if program:
        monkeypatch.setattr(second_process, "_PROGRAM", program)
    else:
        monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    unjudged.judge_ahead()
    unjudged.ahead.join()
    ledger.verify(unjudged.ledger, recorded())


def test_one_core_gets_no_second_process(unjudged, monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    unjudged.judge_ahead()
    assert unjudged.ahead is None


@pytest.mark.parametrize("number", [1, 2, 3, 4, 5])
def test_a_row_does_not_depend_on_which_were_judged_before_it(number):
    forwards = replace(paper(number))
    assert [forwards.row(claim) for claim in forwards.claims] == paper(number).ledger
