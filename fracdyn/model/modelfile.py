"""Model files: a model with its name, order, step and start, in TOML."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fracdyn.model import checks, names, toml_text
from fracdyn.model.model import Model

FORMAT = 1
MAX_BYTES = 1_000_000
_SECTIONS = ("equations", "parameters", "start")
_KEYS = ("format", "name", "order", "step", *_SECTIONS)
_USUAL_NAMES = {"alpha": "order", "α": "order", "h": "step", "initial": "start", "params": "parameters"}
_EXAMPLES = {
    "order": "order = 0.9 above the first [section]",
    "step": "step = 0.1 above the first [section]",
    "equations": '[equations] with lines such as x = "r*x*(1 - x)"',
    "start": "[start] with lines such as x = 0.5",
}


@dataclass(frozen=True)
class Case:
    """A model with all that a run needs: the content of a model file, or one example of a paper."""

    name: str
    model: Model
    start: tuple[float, ...]
    order: float | tuple[float, ...]
    step: float
    notes: tuple[str, ...] = ()

    def replace(self, /, **values: float) -> "Case":
        """The same case with other parameter values."""
        return replace(self, model=self.model.replace(**values))


def read_model(path: str | Path) -> Case:
    """Read a model file. A fault raises a ValueError with the file, the place and the likely mend."""
    path, notes = Path(path), list[str]()
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
        if len(raw) > MAX_BYTES:
            raise ValueError(f"it is larger than the limit of {MAX_BYTES:,} bytes")
        text, notes = toml_text.decode(raw)
        return _Reader(text).case(path.stem, notes)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        raise ValueError(" ".join([f"{path.name}: {error}", *(f"({note})" for note in notes)])) from None


class _Reader:
    def __init__(self, text: str) -> None:
        self.lines = text.split("\n")
        self.content: dict[str, Any] = {}
        for key, value in toml_text.loads(text).items():
            folded = key.strip().lower()
            with self.at(key):
                if folded not in _KEYS:
                    mend = names.suggestion(_USUAL_NAMES.get(folded, folded), _KEYS)
                    raise ValueError(f"unknown key {key!r:.60}: {mend}")
                if folded in self.content:
                    raise ValueError(f"{folded} is given twice: keep one")
            self.content[folded] = value

    def line_of(self, key: str, section: str = "") -> int | None:
        inside = not section
        for number, line in enumerate(self.lines, start=1):
            if inside and re.match(rf"\W*{re.escape(key)}\W*?[=\]]", line, 0 if section else re.IGNORECASE):
                return number
            inside = inside or bool(re.match(rf"\W*{section}\b", line, re.IGNORECASE))
        return None

    def located(self, error: ValueError, key: str, section: str = "") -> ValueError:
        line = self.line_of(key, section)
        return ValueError(f"line {line}: {error}" if line else str(error))

    @contextmanager
    def at(self, key: str, section: str = "") -> Iterator[None]:
        """Add the line of `key` to any error raised inside."""
        try:
            yield
        except ValueError as error:
            raise self.located(error, key, section) from None

    def section(self, name: str) -> Mapping[str, Any]:
        with self.at(name):
            entries = self.content.get(name, {})
            if not isinstance(entries, Mapping):
                raise ValueError(f"{name} must be a section: write [{name}] and then one name = value a line")
        return entries

    def numbers(self, section: str) -> dict[str, float]:
        numbers = {}
        for key, value in self.section(section).items():
            with self.at(key, section):
                numbers[key] = checks.typed_number(value, f"{key} in [{section}]")
        return numbers

    def model(self) -> Model:
        equations = {
            variable: str(text) if type(text) in (int, float) else text
            for variable, text in self.section("equations").items()
        }
        parameters = self.numbers("parameters")
        try:
            return Model(equations, parameters)
        except ValueError as error:
            variable = getattr(error, "variable", None)
            raise (self.located(error, variable, "equations") if variable else error) from None

    def per_variable(self, key: str) -> Any:
        """A value that may be one number, a list, or a section by variable."""
        given = self.content[key]
        if isinstance(given, Mapping):
            return self.numbers(key)
        with self.at(key):
            if isinstance(given, list):
                return [checks.typed_number(value, key) for value in given]
            return checks.typed_number(given, key)

    def case(self, default_name: str, notes: list[str]) -> Case:
        with self.at("format"):
            if checks.typed_number(self.content.get("format", FORMAT), "format") != FORMAT:
                raise ValueError(f"this fracdyn reads format {FORMAT} only: upgrade it")
        for key in ("equations", "start", "order", "step"):
            if key not in self.content:
                raise ValueError(f"{key} is missing: add {_EXAMPLES[key]}")
        model = self.model()
        order, start = self.per_variable("order"), self.per_variable("start")
        with self.at("order"):
            order = checks.recorded_order(checks.orders(order, model.variables))
        with self.at("start"):
            start = tuple(checks.state(start, model.variables).tolist())
        with self.at("step"):
            step = checks.positive(checks.typed_number(self.content["step"], "step"), "step")
        used = set().union(*(rate.free_symbols for rate in model.system.rates))
        if unused := [name for name in model.parameters if model.system.symbols[name] not in used]:
            notes.append(f"No equation uses {', '.join(unused)}.")
        name = " ".join(str(self.content.get("name", "")).split()) or default_name
        return Case(name, model, start, order, step, (*notes, *model.notes))
