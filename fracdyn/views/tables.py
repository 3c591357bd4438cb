"""The tables that any model gets, and those of the ledger."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import astuple, fields

import numpy as np

from fracdyn.analysis.landmarks import Landmark
from fracdyn.analysis.normal_form import NormalFormWarning, normal_form
from fracdyn.analysis.reproduction import ReproductionNumber
from fracdyn.analysis.stability import bifurcation_name, stability
from fracdyn.analysis.study import MOST_VARIABLES, Study, study_of
from fracdyn.analysis.thresholds import Branch
from fracdyn.claims.ledger import LINE_BREAK
from fracdyn.model import names
from fracdyn.model.case import Case, require_case
from fracdyn.model.checks import Floats, State
from fracdyn.model.model import Model
from fracdyn.model.table import Table, as_text
from fracdyn.papers import ledger as records
from fracdyn.papers import paper
from fracdyn.papers.ledger import Row
from fracdyn.simulate.rules import RULE_NAMES
from fracdyn.views.summary import none_found

_MOST_EQUILIBRIA, _MOST_NORMAL_FORMS = 40, 8
_NEXT_LINE = LINE_BREAK + r"\displaystyle "


def bound_label(name: str) -> str:
    """A bound's column name in words: s9_example2 is 's9, Example 2'."""
    stem, _, where = name.rpartition("_")
    where = re.sub(r"(example|figure|table)(\d)", r"\1 \2", where)
    return f"{stem.replace('_', ' ')}, {where[0].upper()}{where[1:]}" if stem else name


def _symbols(declared: Iterable[str]) -> list[str]:
    return [names.symbol(name) for name in declared]


def settings(*cases: Case) -> Table:
    """The parameters, start, order and step of cases of one model, with any notes on how they were read."""
    for case in cases:
        require_case(case)
    columns = ["case", *_symbols(cases[0].model.parameters), "start", "order", "step"]
    rows = [(case.name, *case.model.parameters.values(), case.start, case.order, case.step) for case in cases]
    return Table(columns, rows, " ".join(note for case in cases for note in case.notes), digits=10)


def equilibria(case: Case, caputo: bool = False) -> Table:
    """Every equilibrium with the eigenvalues of f's Jacobian, its type at the case's step, and its limits.

    With `caputo`, the columns about the map are left out. Of very many, the most stable are listed.
    """
    study = study_of(case)
    if case.model.system.uses_time:
        return Table([], [], "The equations depend on the time t, so equilibria are not sought.")
    landmarks, notes, rows = study.landmarks, [study.listed.note], []
    if len(landmarks) > _MOST_EQUILIBRIA:
        notes.append(f"Of the {len(landmarks)}, the {_MOST_EQUILIBRIA} with the lowest leading eigenvalue are listed.")
        landmarks = sorted(landmarks, key=lambda found: found.eigenvalues[0].real)[:_MOST_EQUILIBRIA]
    for found in landmarks:
        critical = found.critical
        kind = found.kind if found.equilibrium.isolated else f"{found.kind}, on a continuum"
        kind += f" ({found.role})" if found.role else ""
        lost_by = bifurcation_name(critical.kind) if critical and critical.step else None
        if critical and critical.window:
            lost_by = f"a sink only for steps from {critical.window[0]:.6g} to {critical.window[1]:.6g}"
        under_map = () if caputo else (kind, found.bound if critical else None, lost_by)
        rows.append(
            (*found.state, found.eigenvalues[: 2 if study.is_large else None], *under_map, found.critical_order)
        )
    about_map = () if caputo else ("type", "critical step", "lost by")
    values = "leading eigenvalues" if study.is_large else "eigenvalues"
    columns = [*_symbols(case.model.variables), values, *about_map, "critical order"]
    if any(found.role for found in landmarks):
        notes[0] = notes[0].replace("one point of each part of it is listed", "the points that matter here are listed")
    notes += ["The zero eigenvalue of each total is left out."] * bool(study.listed.totals)
    notes += ["Along a continuum an eigenvalue is zero, so no point of it is a sink."] * study.listed.continuum
    notes += [f"Types and steps are those of {RULE_NAMES[case.memory]}."] * bool(case.memory)
    notes += ["The critical order applies to equal orders only."] * (not study.equal_orders)
    return Table(columns, rows, " ".join(notes) if rows else none_found(study))


def _within_totals(study: Study, landmark: Landmark) -> tuple[Model, State, Floats]:
    """The model, the equilibrium and the orders, less the variables that follow from a closed population's totals."""
    if totals := study.listed.totals:
        return totals.reduced_model(), landmark.state[totals.free], study.orders[totals.free]
    return study.model, landmark.equilibrium, study.orders


def jury(case: Case) -> Table:
    """The Jury conditions at the case's main equilibrium and step."""
    study = study_of(case)
    if case.memory:
        return Table([], [], "With memory there is no characteristic polynomial, and so no Jury test.")
    if study.is_large:
        return Table([], [], f"The Jury test is left out for more than {MOST_VARIABLES} variables.")
    if (focus := study.focus) is None or focus.critical is None or not focus.equilibrium.isolated:
        return Table(
            [], [], "The Jury test needs an isolated equilibrium at which the equations are smooth, and none was found."
        )
    model, state, orders = _within_totals(study, focus)
    found = stability(model, state, order=orders, step=case.step)
    note = f"At ({as_text(focus.state)}) with step {case.step:g}: {found.kind}."
    return Table(["condition", "margin", "holds"], map(astuple, found.jury), note, digits=4)


def bifurcations(*cases: Case) -> Table:
    """The normal form at the critical step of each equilibrium that has one."""
    rows, remarks = [], []
    for study in map(study_of, cases):
        if study.memory:
            return Table([], [], "Normal forms are for the map, which has no memory.")
        if study.model.system.uses_time:
            return Table([], [], "With the time t in the equations there is no bound to classify.")
        if study.is_large:
            return Table([], [], f"Normal forms are left out for more than {MOST_VARIABLES} variables.")
        stable = [landmark for landmark in study.landmarks if landmark.bound]
        remarks += [f"{_MOST_NORMAL_FORMS} of the {len(stable)} are listed."] * (len(stable) > _MOST_NORMAL_FORMS)
        for landmark in stable[:_MOST_NORMAL_FORMS]:
            model, state, orders = _within_totals(study, landmark)
            with warnings.catch_warnings(action="ignore", category=NormalFormWarning):
                form = normal_form(model, state, order=orders)
            coefficient = None if form.supercritical is None else form.coefficient
            kind = bifurcation_name(form.kind)
            rows.append((study.case.name, landmark.state, form.step, kind, form.angle, coefficient, form.nature))
            remarks += [f"At ({as_text(landmark.state)}): {form.warning}"] if form.warning else []
    columns = ["case", "equilibrium", "critical step", "bifurcation", "angle", "coefficient", "nature"]
    none = "No sink was found at small steps, so there is no bifurcation to classify."
    return Table(columns, rows, " ".join(remarks) if rows else none)


def reproduction(case: Case) -> Table:
    """R0's formula, and for each parameter its elasticity and the value at which R0 is 1."""
    if not isinstance(r0 := study_of(case).reproduction, ReproductionNumber):
        return Table([], [], r0 or 'For the R0 of an epidemic, name its infected variables: infected = ["E", "I"].')
    ranked = sorted(case.model.system.used, key=lambda name: -round(abs(np.nan_to_num(r0.sensitivity[name])), 6))[:40]
    rows = [(names.symbol(n), case.model.parameters[n], r0.sensitivity[n], r0.threshold(n)) for n in ranked]
    new = "; ".join(f"{term} into {name}" for name, term in r0.new_infections.items() if term != 0).replace("**", "^")
    guessed = "" if case.infected else " They are taken from their names: set infected to choose others."
    note = (
        "R0 is the number of new cases that one case causes where there is no disease yet. An elasticity of 0.5 "
        "means that 1 % more of a parameter gives 0.5 % more R0. "
        f"R0 = {r0.value:.6g} at the disease-free state ({as_text(r0.state)}). The infected variables are "
        f"{names.listed(r0.infected)}.{guessed} New infections are {new}. Another choice of these terms gives another "
        "number with the same threshold."
    )
    return Table(["parameter", "value", "elasticity of R0", "value at which R0 = 1"], rows, note)


def thresholds(named: Mapping[str, Branch]) -> Table:
    """The bifurcations along curves of equilibria."""
    first = next(iter(named.values()))
    note = " ".join(f"{name}: {branch.note}" for name, branch in named.items() if branch.note)
    rows = [
        (name, bifurcation_name(p.kind), p.value, *p.state) for name, branch in named.items() for p in branch.points
    ]
    return Table(["equilibrium", "bifurcation", names.symbol(first.vary), *_symbols(first.model.variables)], rows, note)


def comparison(rows: Iterable[Row]) -> Table:
    """Printed and computed, side by side."""
    cells = [(row.place, row.about, row.printed, _computed(row), row.verdict) for row in rows]
    return Table(["place", "what", "printed", "computed", "verdict"], cells)


def _computed(row: Row) -> str:
    missing = "missing: " if row.verdict == records.NOT_CHECKABLE else ""
    return f"{missing}{row.shown}" + (f" [our choice: {row.assumed}]" if row.assumed else "")


def differences(rows: Iterable[Row]) -> Table:
    """The rows that differ, by slip and weightiest first, with their causes."""
    cells = [
        (number, row.weight, f"{row.place}: {row.about}", row.printed, _computed(row), row.cause or None)
        for number, group in enumerate(records.slips(rows).values(), start=1)
        for row in group
    ]
    return Table(["slip", "weight", "where", "printed", "computed", "why"], cells)


def typeset(lines: str) -> str:
    """A row's `typeset` lines as one formula."""
    return rf"\begin{{array}}{{l}} \displaystyle {lines.replace(LINE_BREAK, _NEXT_LINE)} \end{{array}}"


def ledger(rows: Iterable[Row]) -> Table:
    """The ledger in full, as ledger.csv holds it."""
    return Table([field.name for field in fields(Row)], map(astuple, rows))


def scoreboard(rows: Iterable[Row]) -> Table:
    """How many of each paper's claims have each verdict, and from how many slips the differences come."""
    rows = list(rows)

    def counts(chosen: list[Row]) -> tuple[int, ...]:
        return (*records.score(chosen).values(), len(records.slips(chosen)))

    lines = [
        (number, paper(number).topic, *counts([row for row in rows if row.paper == number]))
        for number in dict.fromkeys(row.paper for row in rows)
    ]
    total = [("all", "", *counts(rows))] if len(lines) > 1 else []
    return Table(["paper", "subject", *records.VERDICTS, "slips"], lines + total)
