"""The non-negative equilibria of a model, which the map and the Caputo equation share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from fracdyn.analysis.exact_roots import OutOfReach, Roots, exact_roots
from fracdyn.analysis.root_search import searched_roots
from fracdyn.analysis.stability import Complexes, Stability, eigenvalues_of, stability
from fracdyn.model import names
from fracdyn.model.checks import Floats, Order
from fracdyn.model.model import Model


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A state where f vanishes, with the eigenvalues of f's Jacobian there.

    If `isolated` is False, the state is one point of a continuum of equilibria.
    """

    state: Floats
    eigenvalues: Complexes
    isolated: bool
    model: Model = field(repr=False)

    @property
    def present(self) -> tuple[str, ...]:
        """The variables that are not zero."""
        return tuple(name for name, value in zip(self.model.variables, self.state, strict=True) if value)

    def stability(self, *, order: Order, step: float) -> Stability:
        """Its type and Jury conditions under the map."""
        return stability(self.model, self.state, order=order, step=step)


@dataclass(frozen=True, eq=False)
class Equilibria(Sequence[Equilibrium]):
    """A sequence of equilibria, those with the fewest populations first.

    `complete` says that none can be missing, and `continuum` that some are not isolated.
    """

    found: tuple[Equilibrium, ...]
    complete: bool
    model: Model

    @property
    def continuum(self) -> bool:
        return not all(equilibrium.isolated for equilibrium in self.found)

    @property
    def note(self) -> str:
        """In words, whether the list is all there is."""
        if self.continuum:
            listed = "The equilibria form a continuum; one point of each part of it is listed."
            return listed if self.complete else f"{listed} The search may have missed others."
        if self.complete:
            return "These are all the non-negative equilibria, by exact elimination."
        return "Finding these equilibria took a numerical search, which may miss some."

    def with_only(self, *variables: str) -> Equilibrium | None:
        """The first equilibrium at which just these variables are positive, if there is one."""
        wanted = {names.resolve(name, self.model.variables, "variable") for name in variables}
        return next((found for found in self.found if set(found.present) == wanted), None)

    def __getitem__(self, index: Any) -> Any:
        return self.found[index]

    def __iter__(self) -> Iterator[Equilibrium]:
        return iter(self.found)

    def __len__(self) -> int:
        return len(self.found)

    def __repr__(self) -> str:
        states = (", ".join(f"{value:.6g}" for value in found.state) for found in self.found)
        return "\n".join([*(f"({state})" for state in states), self.note])


@lru_cache(maxsize=512)
def _equilibria(model: Model) -> Equilibria:
    try:
        roots = exact_roots(model)
    except OutOfReach:
        roots = searched_roots(model)
    if roots.unsolved:
        more = searched_roots(model, roots.unsolved)
        roots = Roots(roots.isolated + more.isolated, roots.on_continuum + more.on_continuum, complete=False)
    found = []
    for states, isolated in ((roots.isolated, True), (roots.on_continuum, False)):
        for state in map(np.array, states):
            eigenvalues = eigenvalues_of(model.jacobian(state))
            on_edge = not eigenvalues.all() and any(_bounds(state, other, model) for other in roots.on_continuum)
            state.flags.writeable = eigenvalues.flags.writeable = False
            found.append(Equilibrium(state, eigenvalues, isolated and not on_edge, model))
    found.sort(key=lambda e: (len(e.present), (e.state == 0).tolist(), e.state.tolist()))
    return Equilibria(tuple(found), roots.complete, model)


def _bounds(state: Floats, other: list[float], model: Model) -> bool:
    """Whether equilibria run in a straight line from `state` to a point on a continuum."""
    between = state + 0.37 * (np.array(other) - state)
    return bool((np.abs(model.rates(between)) <= 1e-12 * (np.abs(model.jacobian(between)) @ between)).all())


def equilibria(model: Model) -> Equilibria:
    """The equilibria with no negative population.

    Rational equations of moderate degree are solved exactly, so that none is missed. Others go to a
    seeded numerical search, and the result's `complete` and `note` say so. A state at which an equation
    divides by zero is not an equilibrium.
    """
    model.require_autonomous("equilibria")
    return _equilibria(model)
