"""Reading a claims file: a model file with cases, named formulas, slips and claims."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fracdyn.claims.ledger import NUMBER, WEIGHTS, Claim
from fracdyn.claims.notation import MOST_SYMBOLIC_VARIABLES, Notation
from fracdyn.model import checks, names
from fracdyn.model.case import Case
from fracdyn.model.modelfile import Reader, read_file
from fracdyn.model.orders import plain_order

MAX_CLAIMS, MAX_FORMULAS, MAX_ITEMS, MAX_TEXT, MAX_POINTS = 500, 200, 20, 2000, 2000
FORMULAS = ("equilibrium", "jacobian", "eigenvalues", "polynomial", "equation", "formula", "R0")
NUMBERS = ("value", "critical_step", "critical_order", "threshold")
STATEMENTS = ("stability", "exists", "holds", "bounded", "bifurcation", "behaviour")
KINDS = (*FORMULAS, *NUMBERS, *STATEMENTS, "unchecked", "code")
COMPLEX = re.compile(rf"(?P<real>{NUMBER.pattern})\s*(?P<sign>[±+-])\s*(?P<imag>[\d.]+(e[+-]?\d\d?)?)\s*\*?\s*i")
WORDS = {
    "stability": ("sink", "source", "saddle", "non-hyperbolic", "stable", "unstable", "stable node", "stable focus"),
    "bifurcation": ("flip", "neimark-sacker", "transcritical", "pitchfork", "fold"),
    "behaviour": ("fixed point", "cycle", "quasi-periodic", "chaotic", "diverged", "died out"),
}
_USUAL = {"behavior": "behaviour", "chaos": "chaotic", "period doubling": "flip", "invariant circle": "quasi-periodic"}
_USUAL |= {"asymptotically stable": "stable", "locally asymptotically stable": "stable"}
_SETTINGS = ("order", "step", "start", "parameters", "memory")
_OF_SOME_KINDS = ("of", "equals", "rate", "vary", "between", "points", "throughout")
_OPTIONS = ("at", "given", "case", *_OF_SOME_KINDS, *_SETTINGS)
_TEXTS = ("place", "about", "printed", "weight", "remark", "assumed", "slip", "copy", "unit", "bound")
_PAPER = ("source", "stands", "terms", "step_symbol", "order_symbol", "caputo", "assume")
_NEEDS = {"value": ("of",), "bounded": ("of",), "formula": ("equals",), "threshold": ("at", "vary", "between")}
_NEEDS |= dict.fromkeys(
    ("eigenvalues", "critical_step", "critical_order", "stability", "exists", "bifurcation"), ("at",)
)
_MAY_HAVE = {
    "bounded": ("rate",),
    "bifurcation": ("vary", "between"),
    "behaviour": ("vary", "between", "points", "throughout"),
}


@dataclass(frozen=True)
class Statement:
    """One thing that a claim asserts. `fixed` names the settings that it sets, which no search may vary."""

    kind: str
    content: Any
    case: Case
    fixed: frozenset[str]
    at: str = ""
    given: tuple[str, ...] | None = None
    other: str = ""
    rate: str = ""
    vary: str = ""
    between: tuple[float, float] = (0, 0)
    points: int = 200
    throughout: bool = False

    @property
    def texts(self) -> list[str]:
        content = self.content
        return list(content.values() if isinstance(content, dict) else content if type(content) is list else [content])


@dataclass(eq=False)
class Manuscript:
    """The content of a claims file. `statements` has each claim's, by its id."""

    case: Case
    cases: dict[str, Case]
    notation: Notation
    paper: dict[str, Any]
    slips: dict[str, dict[str, str]]
    claims: list[Claim]
    statements: dict[str, list[Statement]]

    def mended(self, claim: Claim) -> tuple[Notation, list[Statement]]:
        """The notation and the claim's statements with its `mend` made, and nothing else changed."""
        mend = {_text(old, "mend"): _text(new, "mend") for old, new in _table(claim.entries["mend"], "mend").items()}
        unused = set(mend)

        def changed(item: Any, place: str = "") -> Any:
            if isinstance(item, dict):
                return {key: changed(value) for key, value in item.items()}
            if isinstance(item, list | tuple):
                size = len(self.case.model.variables)
                return type(item)(changed(v, f"({i // size + 1},{i % size + 1})") for i, v in enumerate(item))
            for old, new in mend.items() if isinstance(item, str) else ():
                if old == place or old in item:
                    unused.discard(old)
                    item = new if old == place else item.replace(old, new)
            return item

        notation = self.notation.with_texts(changed(self.notation.texts))
        statements = [replace(s, content=changed(s.content), given=changed(s.given)) for s in self.statements[claim.id]]
        if unused:
            raise ValueError(f"mend replaces {min(unused)!r:.60}, which is in neither the claim nor the formulas")
        return notation, statements


def read_claims(path: str | Path) -> Manuscript:
    """Read a claims file. A fault raises a ValueError with the file, the line and the claim."""
    return read_file(path, _manuscript)


def _table(given: Any, name: str, keys: Collection[str] = ()) -> dict[str, Any]:
    """A table, with its keys in the spelling of `keys` if there are any."""
    if not isinstance(given, Mapping):
        raise ValueError(f"{name} must be a table of name = value, not {given!r:.60}")
    table = {_word(key, keys, "key") if keys else key: value for key, value in given.items()}
    if len(table) < len(given):
        raise ValueError(f"{name} has one key in two spellings: keep one")
    return table


def _word(given: Any, choices: Collection[str], name: str) -> str:
    def folded(word: str) -> str:
        return re.sub(r"[\s_–-]+", " ", word.strip().lower())

    typed = folded(_text(given, name))
    for choice in choices:
        if folded(choice) == folded(_USUAL.get(typed, typed)):
            return choice
    raise ValueError(f"unknown {name} {given!r:.60}: {names.suggestion(typed, choices)}")


def _text(given: Any, name: str) -> str:
    if type(given) not in (str, int, float) or len(str(given)) > MAX_TEXT:
        raise ValueError(f"{name} must be text of at most {MAX_TEXT:,} characters, not {given!r:.60}")
    return " ".join(str(given).split())


def _formula(given: Any, name: str) -> str:
    """A formula's text. A number keeps its digits, with a plain minus and a decimal point."""
    text = _text(given, name)
    plain = re.sub(r"\s*[×x·*]\s*10\^\(?([+-]?\d+)\)?$", r"e\1", re.sub("[−–]", "-", text))
    if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", plain):
        raise ValueError(f"{name} = {text} is ambiguous: write a decimal point, or leave out the comma")
    return next((form for form in (plain, plain.replace(",", ".")) if NUMBER.fullmatch(form)), text.replace("−", "-"))


def _list(given: Any, name: str) -> list[Any]:
    items = given if isinstance(given, list) else [given]
    if len(items) > MAX_ITEMS:
        raise ValueError(f"{name} has {len(items)} items, and the limit is {MAX_ITEMS}")
    return items


def _with_settings(case: Case, entries: Mapping[str, Any]) -> tuple[Case, frozenset[str]]:
    values = {
        names.resolve(name, case.model.parameters, "parameter"): checks.typed_number(value, name)
        for name, value in _table(entries.get("parameters", {}), "parameters").items()
    }
    case = case.replace(**values) if values else case
    if "order" in entries:
        order = entries["order"]
        order = order if isinstance(order, list | dict) else checks.typed_order(order)
        case = replace(case, order=plain_order(order, case.model))
    if "step" in entries:
        case = replace(case, step=checks.positive(checks.typed_number(entries["step"], "step"), "step"))
    if "start" in entries:
        case = replace(case, start=tuple(checks.state(entries["start"], case.model.variables).tolist()))
    if "memory" in entries:
        case = replace(case, memory=checks.typed_memory(entries["memory"]))
    return case, frozenset(values) | {key for key in ("order", "step") if key in entries}


def _behaviour(given: Any) -> str:
    period = re.fullmatch(r"period[ -]*([1-9]\d{0,3})", _text(given, "behaviour").lower())
    return f"period {period[1]}" if period else _word(given, WORDS["behaviour"], "behaviour")


def _with_range(found: Statement, entries: Mapping[str, Any]) -> Statement:
    ends = sorted(checks.typed_number(end, "between") for end in _list(entries.get("between", []), "between"))
    if len(ends) != 2 or ends[0] == ends[1]:
        raise ValueError("between must be two different numbers, as in [0.2, 0.9]")
    choices = [*found.case.model.parameters, *(("step", "order") if found.kind == "behaviour" else ())]
    vary = names.resolve(_text(entries.get("vary", ""), "vary"), choices, "name to vary,")
    points = checks.count(checks.typed_number(entries.get("points", found.points), "points"), "points", least=2)
    if points > MAX_POINTS:
        raise ValueError(f"points is {points:,}, and the limit is {MAX_POINTS:,}")
    if found.kind == "behaviour" and found.at:
        raise ValueError("at has no meaning beside a behaviour over a range")
    throughout = checks.flag(entries.get("throughout", False), "throughout")
    return replace(found, vary=vary, between=(ends[0], ends[1]), points=points, throughout=throughout)


def _content(kind: str, given: Any, variables: tuple[str, ...]) -> Any:
    size = len(variables)
    if kind in ("jacobian", "eigenvalues", "polynomial") and size > MOST_SYMBOLIC_VARIABLES:
        raise ValueError(f"{kind} is judged for at most {MOST_SYMBOLIC_VARIABLES} variables")
    if kind in ("equilibrium", "equation"):
        if isinstance(given, list) and len(given) == size:
            given = dict(zip(variables, given, strict=True))
        if not _table(given, kind):
            raise ValueError(f'{kind} is empty: write {{ {variables[0]} = "..." }}')
        return {names.resolve(name, variables, "variable"): _formula(text, name) for name, text in given.items()}
    if kind == "jacobian":
        if [len(_list(row, kind)) for row in _list(given, kind)] != [size] * size:
            raise ValueError(f"jacobian must have {size} rows of {size} entries")
        return [_formula(text, kind) for row in given for text in _list(row, kind)]
    if kind in ("eigenvalues", "polynomial"):
        texts = [_formula(text, kind) for text in _list(given, kind)]
        texts = texts[1:] if kind == "polynomial" and len(texts) == size + 1 and texts[0] == "1" else texts
        if not (size if kind == "polynomial" else 1) <= len(texts) <= size:
            raise ValueError(f"{kind} has {len(texts)} items, but the model has {size} variables")
        return texts
    if kind in ("exists", "holds"):
        if given == []:
            raise ValueError(f'{kind} is empty: list inequalities, as in ["b > d"]')
        return given if kind == "exists" and isinstance(given, bool) else [_text(t, kind) for t in _list(given, kind)]
    if kind == "behaviour":
        return [_behaviour(text) for text in _list(given or "", kind)]
    if kind in ("value", "threshold") and not NUMBER.fullmatch(_formula(given, kind)):
        raise ValueError(f'{kind} must be a number with its printed digits, as in "0.250", not {given!r:.60}')
    return _word(given, WORDS[kind], kind) if kind in WORDS else _formula(given, kind)


def _statement(entries: Mapping[str, Any], manuscript: Manuscript) -> Statement:
    kinds, notation = [kind for kind in KINDS if kind in entries], manuscript.notation
    if len(kinds) != 1:
        raise ValueError(f"it must have just one of {', '.join(kinds or KINDS[:-1])}")
    (kind,) = kinds
    if missing := [key for key in _NEEDS.get(kind, ()) if key not in entries]:
        raise ValueError(f"{kind} needs {' and '.join(missing)}")
    if idle := sorted(entries.keys() & set(_OF_SOME_KINDS) - {*_NEEDS.get(kind, ()), *_MAY_HAVE.get(kind, ())}):
        raise ValueError(f"{idle[0]} has no meaning beside {kind}")
    if "given" in entries and kind in ("value", "threshold", "bifurcation", "behaviour"):
        raise ValueError(f"{kind} is judged at one setting, so it takes parameters, not given")
    case = manuscript.case
    if "case" in entries:
        case = manuscript.cases[names.resolve(_text(entries["case"], "case"), manuscript.cases, "case")]
    found = Statement(
        kind,
        _content(kind, entries[kind], case.model.variables),
        *_with_settings(case, entries),
        at=_text(entries.get("at", ""), "at"),
        given=tuple(_text(t, "given") for t in _list(entries["given"], "given")) if "given" in entries else None,
        other=_text(entries.get("of", entries.get("equals", "")), "of"),
        rate=_text(entries.get("rate", ""), "rate"),
    )
    if entries.keys() & {"vary", "between", "points", "throughout"}:
        found = _with_range(found, entries)
    inequalities = found.content if kind in ("exists", "holds") and isinstance(found.content, list) else []
    for text in inequalities:
        notation.conditions(text)
    named = {
        s for text in found.given or () for c in notation.conditions(text) for s in (c.low + 2 * c.high).free_symbols
    }
    if "case" in entries:
        named |= {notation.step} if notation.kappa in named else set()
        settings = {name: notation.symbols[name] for name in case.model.parameters}
        settings |= {"order": notation.order, "step": notation.step}
        found = replace(found, fixed=found.fixed | {name for name, symbol in settings.items() if symbol not in named})
    formulas = found.texts if kind in (*FORMULAS, *NUMBERS, "bounded") else []
    for text in [*formulas, *filter(None, (found.other, found.rate))]:
        if not (kind == "eigenvalues" and COMPLEX.fullmatch(text)):
            notation.read(text)
    return found


def _in_brief(statement: Statement, named: Mapping[str, str]) -> str:
    content, size = statement.content, len(statement.case.model.variables)
    if statement.kind in FORMULAS:
        texts = [named.get(text, text) for text in statement.texts]
        content = dict(zip(content, texts, strict=True)) if isinstance(content, dict) else texts
    if isinstance(content, dict):
        brief = ", ".join(map(" = ".join, content.items()))
    elif statement.kind == "jacobian":
        brief = "; ".join(", ".join(content[i : i + size]) for i in range(0, len(content), size))
    elif isinstance(content, list):
        brief = {"exists": " and ", "holds": " and ", "behaviour": " or "}.get(statement.kind, ", ").join(content)
        brief += " throughout" * statement.throughout
    elif statement.kind == "bounded":
        brief = f"non-negative, with {statement.other} bounded by {content}"
    else:
        brief = {True: "exists", False: "does not exist"}.get(content, content)
    return brief + (f" if {' and '.join(statement.given)}" if statement.given else "")


def _claim(id: str, given: Any, manuscript: Manuscript) -> Claim:
    entries = _table(given, "a claim", (*KINDS, *_OPTIONS, *_TEXTS, "parts", "mend"))
    parts = [_table(part, "a part", (*KINDS, *_OPTIONS)) for part in _list(entries.get("parts") or {}, "parts")]
    statements = manuscript.statements[id] = [_statement(entries | part, manuscript) for part in parts]
    texts, first = {key: _text(entries.get(key, ""), key) for key in _TEXTS}, statements[0]
    is_number = len(statements) == 1 and first.kind in (*NUMBERS, "R0") and NUMBER.fullmatch(first.content)
    is_formula = first.kind in (*FORMULAS, "exists", "holds")
    is_theorem = first.given is not None or first.kind == "bounded"
    usual = "number" if is_number else "formula" if is_formula else "theorem" if is_theorem else "conclusion"
    if texts["unit"]:
        checks.positive(checks.typed_number(texts["unit"], "unit"), "unit")
    claim = Claim(
        id,
        _word(texts["weight"] or usual, WEIGHTS, "weight"),
        texts["place"],
        texts["about"] or first.kind.replace("_", " ") + (f" at {first.at}" if first.at else ""),
        first.content
        if is_number
        else texts["printed"] or "; ".join(_in_brief(s, manuscript.notation.texts) for s in statements),
        alpha=first.case.order if texts["bound"] and isinstance(first.case.order, float) else math.nan,
        entries=entries,
        **{key: texts[key] for key in ("remark", "assumed", "copy", "bound", "slip")},
        unit=_formula(texts["unit"], "unit"),
    )
    if "mend" in entries:
        manuscript.mended(claim)
    return claim


def _manuscript(reader: Reader, stem: str, notes: list[str]) -> Manuscript:
    @contextmanager
    def inside(section: str, name: str) -> Iterator[None]:
        heading = re.compile(rf"\s*\[\s*{section}\s*\.\W*{re.escape(name)}[^\w.-]*\]", re.IGNORECASE)
        try:
            yield
        except ValueError as error:
            line = next((n for n, text in enumerate(reader.lines, 1) if heading.match(text)), None)
            line = line or reader.line_of(name, section)
            raise ValueError(f"{f'line {line}: ' if line else ''}{section[:-1]} {name!r:.60}: {error}") from None

    case, claims = reader.case(stem, notes), reader.section("claims")
    if not claims:
        raise ValueError("it has no claims: add a section such as [claims.theorem-1]. fracdyn analyse writes a starter")
    if max(len(claims), len(reader.section("cases"))) > MAX_CLAIMS or len(reader.section("formulas")) > MAX_FORMULAS:
        raise ValueError(f"too large: the limits are {MAX_CLAIMS} claims or cases, and {MAX_FORMULAS} formulas")
    with reader.at("paper"):
        paper = {"step_symbol": "h", "order_symbol": "α"} | _table(reader.content.get("paper", {}), "paper", _PAPER)
        paper |= {key: _text(paper.get(key, ""), key) for key in _PAPER[:5]}
        names.declare([paper["step_symbol"], paper["order_symbol"]])
        paper["caputo"] = checks.flag(paper.get("caputo", False), "caputo") or case.memory == "pece"
        paper["assume"] = [_text(text, "assume") for text in _list(paper.get("assume", []), "assume")]
    notation = Notation(case.model, paper["step_symbol"], paper["order_symbol"], bool(paper["caputo"]))
    manuscript = Manuscript(case, {}, notation, paper, {}, [], {})
    for name, text in reader.section("formulas").items():
        with inside("formulas", name):
            manuscript.notation.define(name, _formula(text, "it"))
    with reader.at("assume", "paper"):
        for text in paper["assume"]:
            manuscript.notation.conditions(text)
    for name, entries in reader.section("cases").items():
        with inside("cases", name):
            manuscript.cases[name] = replace(_with_settings(case, _table(entries, "a case", _SETTINGS))[0], name=name)
    for name, entries in reader.section("slips").items():
        with inside("slips", name):
            table = _table(entries, "a slip", ("title", "changes", "mend"))
            manuscript.slips[name] = {key: _text(text, key) for key, text in table.items()}
    for id, entries in claims.items():
        with inside("claims", id):
            manuscript.claims.append(_claim(id, entries, manuscript))
    states = [id for id, found in manuscript.statements.items() if found[0].kind == "equilibrium"]
    for claim in manuscript.claims:
        with inside("claims", claim.id):
            for at in (s.at for s in manuscript.statements[claim.id] if s.at and s.at not in states):
                mend = names.suggestion(at, states) if states else "add one"
                raise ValueError(f"at = {at!r:.60} names no claim of an equilibrium: {mend}")
            if claim.slip and claim.slip not in (*manuscript.slips, *claims):
                raise ValueError(
                    f"unknown slip {claim.slip!r:.60}: {names.suggestion(claim.slip, [*manuscript.slips])}"
                )
    return manuscript
