"""Choosing what to look at in a case: its main equilibrium, and steps on both sides of its bound."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fracdyn.analysis.equilibria import Equilibrium, equilibria
from fracdyn.analysis.stability import CriticalStep, critical_order, critical_step, map_type
from fracdyn.model import checks
from fracdyn.model.case import Case
from fracdyn.model.checks import Floats
from fracdyn.model.orders import orders_of
from fracdyn.simulate.sweeps import bifurcation_diagram

_MOST_SWINGS = 60
_FURTHEST = 3.0
_SMALLEST_STEP, _LARGEST_STEP = 1e-300, 1e300


def spaced_steps(low: float, high: float, count: int) -> Floats:
    """Evenly spaced steps, or geometrically spaced where the range is too wide for that."""
    return np.geomspace(low, high, count) if high > 50 * low else np.linspace(low, high, count)


@dataclass(frozen=True, eq=False)
class Landmark:
    """An equilibrium at a case's order and step. Where it has no Jacobian, it has no critical values."""

    equilibrium: Equilibrium
    kind: str
    multipliers: np.ndarray
    critical: CriticalStep | None
    critical_order: float

    @property
    def bound(self) -> float:
        return self.critical.step if self.critical else 0.0


class Study:
    """What the general figures, tables and explorers need to know about a case."""

    def __init__(self, case: Case) -> None:
        self.case, self.model = case, case.model
        self.orders = orders_of(case.order, case.model)
        self.step = checks.positive(case.step, "step")

    @cached_property
    def landmarks(self) -> list[Landmark]:
        """Every equilibrium. A model that depends on time has none."""
        model, found = self.model, []
        for equilibrium in () if model.system.uses_time else equilibria(model):
            kind, multipliers = map_type(model.jacobian(equilibrium.state), self.orders, self.step)
            smooth = kind != "not smooth"
            critical = critical_step(model, equilibrium, order=self.orders) if smooth else None
            limit = critical_order(model, equilibrium) if smooth else math.nan
            found.append(Landmark(equilibrium, kind, multipliers, critical, limit))
        return found

    @cached_property
    def focus(self) -> Landmark | None:
        """The equilibrium nearest the start among those stable at small steps, or else the fullest one."""
        stable = [landmark for landmark in self.landmarks if landmark.bound > 0]
        if stable:
            return min(stable, key=lambda found: float(np.linalg.norm(found.equilibrium.state - self.case.start)))
        return self.landmarks[-1] if self.landmarks else None

    @property
    def bound(self) -> float | None:
        return self.focus.bound or None if self.focus else None

    def step_at(self, ratio: Floats | float) -> Floats:
        """The step whose κ is `ratio` times that of the bound, or of the case's step if there is no bound."""
        with np.errstate(over="ignore"):
            steps = (self.bound or self.step) * np.asarray(ratio) ** (1 / self.orders.mean())
        return np.clip(steps, _SMALLEST_STEP, _LARGEST_STEP)

    @cached_property
    def reach(self) -> float:
        """The largest κ, as a ratio for `step_at`, at which the orbit stays finite. It can be below 1."""
        ratios = np.concatenate([np.linspace(0.04, 0.998, 24), 1 + np.geomspace(0.002, _FURTHEST - 1, 40)])
        # Without a bound the case's step may be far below the model's own time scale.
        ratios = ratios if self.bound else np.geomspace(0.04, 100, 64)
        steps = self.step_at(ratios)
        probe = bifurcation_diagram(
            self.model, self.case.start, values=steps, order=self.orders, transient=3000, keep=1
        )
        return float(ratios[~probe.diverged].max(initial=ratios[0]))

    def steps(self, count: int) -> Floats:
        """A range of steps that shows the bound, and the orbit for as far as it stays finite."""
        beyond = max(self.reach - 1, 0.02)
        lowest = min(max(1 - beyond / 2, 0.5), 0.85 * self.reach, 0.9) if self.bound else min(0.1 * self.reach, 0.9)
        low, high = self.step_at(np.array([lowest, 1 + 1.08 * beyond]))
        return spaced_steps(low, high, count)

    def steps_either_side(self) -> tuple[float, float]:
        """A step below the bound and one above it. Without a bound: the case's own, and twice its κ."""
        beyond = min(0.1, (self.reach - 1) / 2) if self.reach > 1 else 0.05
        below, above = self.step_at(np.array([0.8 * min(self.reach, 1), 1 + beyond] if self.bound else [1, 2]))
        return float(below), float(above)

    def settling_count(self, step: float, most: int) -> int:
        """Enough iterations to see the main equilibrium attract or repel, but not so many that the swings merge."""
        if self.focus is None or not self.bound:
            return min(most, 1000)
        _, multipliers = map_type(self.model.jacobian(self.focus.equilibrium.state), self.orders, step)
        slowest = multipliers[np.abs(multipliers).argmax()]
        with np.errstate(divide="ignore"):
            limits = 8 / np.abs(np.log(np.abs(slowest))), _MOST_SWINGS * 2 * np.pi / np.abs(np.angle(slowest))
        return int(max(np.nanmin([*limits, most]), 80))
