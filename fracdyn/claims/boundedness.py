"""Attacking the claim that solutions of the Caputo equation stay non-negative and bounded."""

import warnings
from dataclasses import replace

import numpy as np

from fracdyn.claims.ledger import Result
from fracdyn.claims.notation import Values
from fracdyn.claims.search import Search, no_counterexample, parameter_sets, take
from fracdyn.claims.subject import Subject, Undecided, uniform
from fracdyn.model.checks import Floats
from fracdyn.model.orders import OrderWarning
from fracdyn.simulate.batch import Batch
from fracdyn.simulate.caputo import within_tolerance
from fracdyn.simulate.mittag_leffler import mittag_leffler
from fracdyn.simulate.settings import step_of

_SOLUTIONS, _STEPS, _SAMPLES, _MOST_CONFIRMED, _FEWEST = 900, 400, 50, 10, 20
_SLACK = 1e-3


def _excess(subject: Subject, values: Values, times: Floats, states: Floats) -> Floats:
    """By what share each state passes its ceiling, or infinity if it is negative. States are (times, solutions)."""
    notation, statement = subject.notation, subject.statement
    along = values | dict(zip(notation.variables, np.moveaxis(states, -1, 0), strict=True))
    total = subject.value(notation.read(statement.other), along)
    start, limit = (subject.value(notation.read(text), values) for text in (statement.other, statement.content))
    ceiling = np.maximum(start, limit)
    if statement.rate:
        orders = values[notation.order]
        decays = -np.abs(subject.value(notation.read(statement.rate), values)) * times**orders
        for order in np.unique(orders):
            decays[:, orders == order] = mittag_leffler(decays[:, orders == order], order)
        ceiling = limit + (start - limit) * decays
    excess = (total - ceiling) / np.abs(ceiling)
    for x, rate in zip(notation.variables, notation.rates, strict=True):
        # Only a rate that is negative at zero takes a population below it. Otherwise that is the solver's error.
        at_zero = along | {other: np.maximum(along[other], 0) * (other != x) for other in notation.variables}
        excess = np.where(along[x] < 0, np.where(subject.value(rate, at_zero) < 0, np.inf, np.nan), excess)
    return np.where(np.logical_or.accumulate(np.isnan(excess)), np.nan, excess)


def _settings(subject: Subject, search: Search) -> Values:
    """Parameters, orders and starts that meet the hypotheses. A tenth of the populations start at zero."""
    notation, values = subject.notation, subject.draws(_SOLUTIONS)
    chance = uniform(_SOLUTIONS, len(notation.variables), seed=4)
    values |= {x: np.abs(values[x]) * (chance[:, i] > 0.1) for i, x in enumerate(notation.variables)}
    if (order := subject.tied or notation.order) in subject.free:
        values[order] = np.maximum(values[order].round(1), 0.3)
    values = subject.completed(values)
    return take(values, search.inside(values))


def _solutions(subject: Subject, values: Values) -> tuple[Floats, Floats]:
    """Times and states by PECE. A solution is NaN from where half the step changes it."""
    notation, orders = subject.notation, values[subject.notation.order]
    starts = np.stack([values[x] for x in notation.variables], axis=1)
    slopes = [np.nan_to_num(subject.value(entry, values) + 0 * orders, posinf=0, neginf=0) for entry in notation.slopes]
    fastest = np.abs(np.linalg.eigvals(np.transpose(slopes).reshape(-1, *notation.slopes.shape))).max(axis=1)
    steps = step_of(0.2 / np.clip(fastest, 1e-12, 1e12), orders)

    def solved(count: int) -> Floats:
        varied = {p.name: values[p] for p in subject.parameters} | {"order": orders, "step": steps * _STEPS / count}
        batch = Batch.of(subject.statement.case.model, starts, None, None, varied, "pece", count)
        return batch.advance(count, _SAMPLES, every=count // _SAMPLES).swapaxes(0, 1)

    with warnings.catch_warnings(action="ignore", category=OrderWarning):
        rough, fine = solved(_STEPS), solved(2 * _STEPS)
    agree = (np.abs(fine - rough) <= 0.02 * np.maximum(np.maximum.accumulate(np.abs(fine)), starts)).all(axis=2)
    fine[~np.logical_and.accumulate(agree)] = np.nan
    return np.linspace(0, _STEPS * steps, _SAMPLES + 1)[1:], fine


def _confirmed(subject: Subject, search: Search, point: Values, times: Floats) -> str:
    """What goes wrong near one setting, with fewer digits and by the implicit solver. Empty if nothing does."""
    notation = subject.notation
    point = subject.completed({symbol: np.array([float(f"{value:.3g}")]) for symbol, value in point.items()})
    start, times = np.concatenate([point[x] for x in notation.variables]), np.append(0, times)
    orders = np.repeat(point[notation.order], len(start))
    states = within_tolerance(subject.model_at(take(point, 0)), start, orders, times, 1e-5, 500).states
    excess = _excess(subject, point, times[:, None], states[:, None])
    if not (search.inside(point)[0] and (excess > _SLACK).any()):
        return ""
    what = "goes negative" if np.isinf(excess[excess > _SLACK][0]) else "passes the bound"
    return f"a solution {what} at {search.pasted(take(point, 0), start=True)}"


def bounded_claim(subject: Subject) -> Result:
    subject = replace(subject, equilibrium=None)
    values = _settings(subject, search := Search(subject))
    if (inside := len(values[subject.notation.order])) < _FEWEST:
        raise Undecided(f"settings that meet the hypotheses: {inside} of {_SOLUTIONS} drawn do")
    with np.errstate(all="ignore"):
        times, states = _solutions(subject, values)
        excess = _excess(subject, values, times, states)
        suspects = np.flatnonzero((excess > _SLACK).any(axis=0))
        for index in suspects[:_MOST_CONFIRMED]:
            if found := _confirmed(subject, search, take(values, index), times[:, index]):
                return Result(holds=False, found=found)
    judged = np.flatnonzero((excess <= _SLACK).all(axis=0))
    if len(suspects) > _MOST_CONFIRMED or len(judged) < _FEWEST:
        raise Undecided("solutions that two methods agree on")
    sets = parameter_sets(subject, take(values, judged))
    return Result(holds=True, found=no_counterexample(len(judged), sets, _SOLUTIONS - inside, inside - len(judged)))
