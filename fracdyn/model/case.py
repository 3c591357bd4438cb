"""A model together with the settings of a run."""

from dataclasses import dataclass, replace

from fracdyn.model import checks
from fracdyn.model.model import Model, require_model


@dataclass(frozen=True)
class Case:
    """A model with all that a run needs: the content of a model file, or one example of a paper.

    `order` may name a parameter. `signed`, `infected` and `end` shape reports and explorers: `signed` says whether variables
    may be negative, `infected` names the variables for R0, and `end` is where time series stop. Left out,
    each is worked out from the model. `memory` is the stepping rule: None for the papers' map.
    """

    name: str
    model: Model
    start: tuple[float, ...]
    order: float | str | tuple[float | str, ...]
    step: float
    notes: tuple[str, ...] = ()
    signed: bool | None = None
    infected: tuple[str, ...] = ()
    end: float | None = None
    memory: str | None = None

    def __post_init__(self) -> None:
        require_model(self.model)
        checks.memory_name(self.memory)

    def replace(self, /, **changes: float | str) -> "Case":
        """The same case with other parameter values or equations."""
        return replace(self, model=self.model.replace(**changes))


def require_case(case: object) -> None:
    if not isinstance(case, Case):
        mend = "make one with Case(name, model, start, order, step) or read_model(path)"
        raise ValueError(f"case must be a fracdyn Case, not {type(case).__name__}: {mend}")
