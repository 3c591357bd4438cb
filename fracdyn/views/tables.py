"""The tables that any model gets, and those of the ledger."""

import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import astuple, fields

from fracdyn.analysis.equilibria import equilibria as find_equilibria
from fracdyn.analysis.normal_form import NormalFormWarning, normal_form
from fracdyn.analysis.stability import stability
from fracdyn.analysis.study import Study
from fracdyn.analysis.thresholds import Branch
from fracdyn.model import names
from fracdyn.model.case import Case
from fracdyn.papers import ledger as records
from fracdyn.papers import paper
from fracdyn.papers.ledger import Row
from fracdyn.views.table import Table, as_text


def bifurcation_name(kind: str) -> str:
    return "Neimark–Sacker" if kind == "neimark-sacker" else kind


def bound_label(name: str) -> str:
    """A bound's column name in words: s9_example2 is 's9, Example 2'."""
    stem, _, where = name.rpartition("_")
    where = re.sub(r"(example|figure)(\d)", r"\1 \2", where)
    return f"{stem.replace('_', ' ')}, {where[0].upper()}{where[1:]}" if stem else name


def _symbols(declared: Iterable[str]) -> list[str]:
    return [names.symbol(name) for name in declared]


def settings(*cases: Case) -> Table:
    """The parameters, start, order and step of cases of one model, with any notes on how they were read."""
    columns = ["case", *_symbols(cases[0].model.parameters), "start", "order", "step"]
    rows = [(case.name, *case.model.parameters.values(), case.start, case.order, case.step) for case in cases]
    return Table(columns, rows, " ".join(note for case in cases for note in case.notes), digits=10)


def equilibria(case: Case, caputo: bool = False) -> Table:
    """Every equilibrium with the eigenvalues of f's Jacobian, its type at the case's step, and its limits.

    With `caputo`, the columns about the map are left out.
    """
    study = Study(case)
    if case.model.system.uses_time:
        return Table([], [], "The equations depend on the time t, so they have no equilibria to list.")
    unequal, rows = len(set(study.orders)) > 1, []
    for found in study.landmarks:
        critical, point = found.critical, found.equilibrium
        kind = found.kind if point.isolated else f"{found.kind}, on a continuum"
        lost_by = bifurcation_name(critical.kind) if critical and critical.step else None
        if critical and critical.window:
            lost_by = f"a sink only for steps from {critical.window[0]:.6g} to {critical.window[1]:.6g}"
        under_map = () if caputo else (kind, found.bound, lost_by)
        rows.append((*point.state, point.eigenvalues, *under_map, found.critical_order))
    about_map = () if caputo else ("type", "critical step", "lost by")
    columns = [*_symbols(case.model.variables), "eigenvalues", *about_map, "critical order"]
    note = find_equilibria(case.model).note if rows else f"None was found. {find_equilibria(case.model).note}"
    if find_equilibria(case.model).continuum:
        note += " Along it an eigenvalue is zero, so no point is a sink. It attracts where the others are negative."
    return Table(columns, rows, note + " The critical order applies to equal orders only." * unequal)


def jury(case: Case) -> Table:
    """The Jury conditions at the case's main equilibrium and step."""
    focus = Study(case).focus
    if focus is None or focus.critical is None:
        return Table([], [], "There is no equilibrium to test.")
    found = stability(case.model, focus.equilibrium, order=case.order, step=case.step)
    note = f"At ({as_text(focus.equilibrium.state)}) with step {case.step:g}: {found.kind}."
    return Table(["condition", "margin", "holds"], map(astuple, found.jury), note, digits=4)


def bifurcations(*cases: Case) -> Table:
    """The normal form at the critical step of each equilibrium that has one."""
    rows, remarks = [], []
    for case in cases:
        for landmark in Study(case).landmarks:
            if landmark.bound:
                with warnings.catch_warnings(action="ignore", category=NormalFormWarning):
                    form = normal_form(case.model, landmark.equilibrium, order=case.order)
                nature = {True: "supercritical", False: "subcritical", None: "degenerate"}[form.supercritical]
                coefficient = None if form.supercritical is None else form.coefficient
                state = landmark.equilibrium.state
                rows.append((case.name, state, form.step, bifurcation_name(form.kind), form.angle, coefficient, nature))
                remarks += [f"At ({as_text(state)}): {form.warning}"] if form.warning else []
    columns = ["case", "equilibrium", "critical step", "bifurcation", "angle", "coefficient", "nature"]
    none = "No equilibrium is a sink at small steps, so none has a bifurcation to classify."
    return Table(columns, rows, " ".join(remarks) if rows else none)


def thresholds(named: Mapping[str, Branch]) -> Table:
    """The bifurcations along curves of equilibria."""
    first = next(iter(named.values()))
    rows = [
        (name, bifurcation_name(p.kind), p.value, *p.state) for name, branch in named.items() for p in branch.points
    ]
    return Table(["equilibrium", "bifurcation", names.symbol(first.vary), *_symbols(first.model.variables)], rows)


def comparison(rows: Iterable[Row]) -> Table:
    """Printed and computed, side by side."""
    cells = [(row.place, row.about, row.printed, _computed(row), row.verdict) for row in rows]
    return Table(["place", "what", "printed", "computed", "verdict"], cells)


def _computed(row: Row) -> str:
    missing = "missing: " if row.verdict == records.NOT_CHECKABLE else ""
    return f"{missing}{row.shown}" + (f" [our choice: {row.assumed}]" if row.assumed else "")


def differences(rows: Iterable[Row]) -> Table:
    """The rows that differ, weightiest first, with their causes."""
    cells = [
        (row.weight, f"{row.place}: {row.about}", row.printed, _computed(row), row.cause or None)
        for row in records.differences(rows)
    ]
    return Table(["weight", "where", "printed", "computed", "why"], cells)


def ledger(rows: Iterable[Row]) -> Table:
    """The ledger in full, as ledger.csv holds it."""
    return Table([field.name for field in fields(Row)], map(astuple, rows))


def scoreboard(rows: Iterable[Row]) -> Table:
    """How many of each paper's claims have each verdict."""
    rows = list(rows)
    lines = [
        (number, paper(number).topic, *records.score(row for row in rows if row.paper == number).values())
        for number in dict.fromkeys(row.paper for row in rows)
    ]
    total = [("all", "", *records.score(rows).values())] if len(lines) > 1 else []
    return Table(["paper", "subject", *records.VERDICTS], lines + total)
