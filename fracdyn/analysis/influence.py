"""Which parameter matters most to a case, and over what range it is worth varying."""

import math

import numpy as np

from fracdyn.analysis.landmarks import Landmark
from fracdyn.analysis.reproduction import ReproductionNumber
from fracdyn.analysis.stability import eigenvalues_of, kappa_limits
from fracdyn.analysis.study import Study
from fracdyn.model.checks import Floats
from fracdyn.model.definitions import is_named_as_total
from fracdyn.model.orders import tied_parameters

_NUDGE = 1e-5
_FURTHEST_THRESHOLD = 20


def _stability_shift(study: Study, focus: Landmark, name: str) -> float:
    """How much the bound moves with a parameter or, without a bound, the leading eigenvalue."""
    model = study.model.replace(**{name: study.model.parameters[name] * (1 + _NUDGE)})
    slopes = np.nan_to_num(model.jacobian(focus.state) * focus.state)
    sizes = np.abs(slopes).max(axis=1) + 1e-300
    change = np.linalg.lstsq(slopes / sizes[:, None], np.nan_to_num(model.rates(focus.state)) / sizes)[0]
    before, after = focus.equilibrium.eigenvalues, eigenvalues_of(model.jacobian(focus.state * (1 - change)))
    with np.errstate(all="ignore"):
        if focus.bound:
            limits = [np.nanmin(kappa_limits(v[np.abs(v) > 1e-9 * np.abs(v).max()])) for v in (before, after)]
            return float(np.nan_to_num(abs(limits[1] / limits[0] - 1)))
        return float(np.nan_to_num(abs(after[0].real - before[0].real)))


def leading_parameter(study: Study) -> tuple[str, str]:
    """The parameter that matters most, and to what. A model without one has only the order."""
    model = study.model
    orders = {*tied_parameters(study.case.order, model), *model.system.order_like}
    choices = [name for name in model.system.used if name not in orders][:60]
    # The size of a population, given as a parameter, is not a setting to choose.
    choices = [name for name in choices if not (study.listed.totals and is_named_as_total(name))] or choices
    if not choices:
        return "order", ""
    if isinstance(r0 := study.reproduction, ReproductionNumber):
        transmission = {symbol.name for new in r0.new_infections.values() for symbol in new.free_symbols}
        weight = {name: round(np.nan_to_num(abs(r0.sensitivity[name])), 2) for name in choices}
        return max(choices, key=lambda name: (weight[name], name in transmission)), "R0"
    if (focus := study.focus) is None or focus.kind == "not smooth":
        return choices[0], ""
    shifts = {name: float(f"{_stability_shift(study, focus, name):.3g}") for name in choices}
    return max(choices, key=lambda name: shifts[name]), "the bound" if focus.bound else "the leading eigenvalue"


def values_to_chart(study: Study, name: str, count: int) -> Floats:
    """For a parameter, half its value on each side, and further if that takes in R0 = 1."""
    if name in ("order", *tied_parameters(study.case.order, study.model)):
        return np.linspace(min(0.5, 0.8 * study.orders.min()), 1, count)
    if name == "step":
        highest = study.steps(2)[-1]
        return np.linspace(highest / 20, max(highest, 1.05 * study.step), count)
    value, ends = study.model.parameters[name], [0.5, 1.5]
    if not value:
        return np.linspace(0, 1, count)
    ratio = r0.threshold(name) / value if isinstance(r0 := study.reproduction, ReproductionNumber) else math.nan
    if 1 / _FURTHEST_THRESHOLD < ratio < _FURTHEST_THRESHOLD:
        ends += [0.6 * ratio, 1.4 * ratio]
    return np.sort(value * np.linspace(min(ends), max(ends), count))
