"""Printed formulas against derived ones: by algebra, or where that cannot decide, at random points to 60 digits."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from fracdyn.analysis.reproduction import reproduction_number
from fracdyn.claims import algebra
from fracdyn.claims.claimsfile import COMPLEX
from fracdyn.claims.ledger import NUMBER, Result, labelled, matches
from fracdyn.claims.notation import Notation, Values, coefficients, evaluate, plain, precise
from fracdyn.claims.subject import Subject, Undecided
from fracdyn.claims.true_equilibrium import TrueEquilibrium
from fracdyn.model import names, typeset
from fracdyn.model.parser import parse
from fracdyn.model.table import as_text

_POINTS, _FEWEST_POINTS, _LONGEST_SHOWN = 40, 5, 150
_ALGEBRA, _DIGITS, _RANDOM = "by algebra", "to the printed digits", "at random points to 60 digits"


@dataclass(frozen=True)
class Pair:
    """A printed formula's text, and what it should equal."""

    label: str
    text: str
    right: sp.Expr


def is_rounded(text: str) -> bool:
    """Whether a text is a decimal, and so speaks of one setting."""
    return bool(NUMBER.fullmatch(text)) and not text.lstrip("+-").isdigit()


def _at_site(subject: Subject, expression: sp.Expr, fully: bool = True) -> sp.Expr:
    """The expression at the equilibrium, with what the statement sets put in. Unless `fully`, only its zeros."""
    notation, site = subject.notation, subject.site
    if site:
        expression = expression.xreplace(
            {x: sp.S.Zero for x, on in zip(notation.variables, site.present, strict=True) if not on}
        )
        expression = expression.xreplace(site.formulas or {}) if fully else expression
    known = {c.low: c.high for c in subject.given if c.equal}
    step = (notation.kappa * notation.gamma) ** (1 / notation.order)
    if "step" in subject.statement.fixed or notation.step in known:
        known[notation.kappa] = notation.step**notation.order / notation.gamma
    else:
        known[notation.step] = step
    tied = {notation.order: subject.tied} if subject.tied else {}
    fixed = {s: sp.Rational(str(subject.settings[s])) for s in map(notation.symbols.get, subject.statement.fixed)}
    return expression.xreplace(known).xreplace(known).xreplace(tied).xreplace(fixed)


def _points(subject: Subject) -> list[Values]:
    """Settings that meet the hypotheses, with the equilibrium, if it has no formula, refined by Newton's method."""
    notation, values = subject.notation, subject.draws()
    met = subject.allowed(values) & subject.exists(values) & (subject.margins(subject.given, values) > 0).all(axis=0)
    points = []
    for index in np.flatnonzero(met)[:_POINTS]:
        point = {s: precise.mpf(str(v[index] if np.ndim(v) else v)) for s, v in values.items()}
        if subject.is_solved:
            free = [(x, rate) for x, rate in zip(notation.variables, notation.rates, strict=True) if point[x]]

            def rates(*state: object, point: Values = point, free: list = free) -> list[object]:
                moved = point | {x: value for (x, _), value in zip(free, state, strict=True)}
                return [evaluate(rate, moved, precisely=True) for _, rate in free]

            try:
                root = precise.findroot(rates, [point[x] for x, _ in free], solver="mdnewton")
            except (ValueError, ZeroDivisionError):
                continue
            point |= {x: value for (x, _), value in zip(free, root, strict=True)}
        points.append(point)
    return points


class Comparison:
    """Decides identities for one subject, and remembers the methods that it needed."""

    def __init__(self, subject: Subject) -> None:
        self.subject, self.methods = subject, dict[str, None]()
        self.points: list[Values] | None = None

    def equal(self, one: sp.Expr, other: sp.Expr) -> bool:
        subject = self.subject
        if np.isnan(subject.settings[subject.notation.order]) and (one - other).has(subject.notation.kappa):
            raise Undecided("one order for all variables, without which there is no single κ")
        one, other = map(subject.notation.derived, (one, other))
        difference = _at_site(subject, one - other)
        through_root = subject.site.through_root if subject.site else None
        zero = algebra.is_zero(difference.xreplace(through_root[0]) if through_root else difference)
        if zero or (zero is False and not (subject.is_solved and difference.has(*subject.notation.variables))):
            self.methods[_ALGEBRA] = None
            return zero
        self.points = _points(subject) if self.points is None else self.points
        gaps, sides = [], [_at_site(subject, side) for side in (one, other)]
        for point in self.points:
            with suppress(ZeroDivisionError, ValueError):
                a, b = (evaluate(side, point, precisely=True) for side in sides)
                gaps += [abs(a - b) / (1 + abs(a) + abs(b))] if precise.isfinite(a - b) else []
        if len(gaps) < _FEWEST_POINTS:
            raise Undecided("settings at which the formula has a value and the equilibrium exists")
        self.methods[_RANDOM] = None
        return bool(max(gaps) < 1e-35)

    def agrees(self, pair: Pair, rounded: bool) -> bool:
        if rounded and NUMBER.fullmatch(pair.text):
            self.methods[_DIGITS] = None
            value = float(self.subject.value(pair.right, self.subject.example))
            # Nobody writes 1 for 1.9.
            return matches(pair.text, value) and (is_rounded(pair.text) or abs(value - float(pair.text)) <= 0.5)
        return self.equal(self.subject.notation.read(pair.text), pair.right)

    def result(self, faults: Sequence[tuple[str, list[str]]]) -> Result:
        how = " and ".join(self.methods)
        if not faults:
            return Result(holds=True, found=f"{'agrees' if _DIGITS in self.methods else 'identical,'} {how}")
        lines = tuple(line for _, shown in faults for line in shown)
        return Result(holds=False, found=f"{'; '.join(text for text, _ in faults)} (judged {how})", typeset=lines)


def _shortest(subject: Subject, expression: sp.Expr, variables: bool) -> sp.Expr:
    """The shorter of the forms with and without the equilibrium's formulas. Without needs `variables`."""
    forms = [_at_site(subject, subject.notation.derived(expression), fully) for fully in (True, False)[: 1 + variables]]
    return min((algebra.tidy(form, subject.notation.kappa) for form in forms), key=sp.count_ops)


def _fault(subject: Subject, pair: Pair, rounded: bool, mended: tuple[Notation, str] | None) -> tuple[str, list[str]]:
    """What a formula should be: in words, and typeset beside the printed one and their difference."""
    notation = subject.notation
    if rounded and NUMBER.fullmatch(pair.text):
        return f"{pair.label} is {subject.value(pair.right, subject.example):.8g}, not {pair.text}", []
    printed = notation.read(pair.text)
    variables = printed.has(*notation.variables) and not pair.right.is_Symbol
    is_kept = mended and mended[1] != pair.text and pair.text in notation.named_in(mended[1])
    text = pair.text if is_kept else notation.texts.get(pair.text, pair.text)
    label = pair.label if re.fullmatch(r"[A-Za-z0-9 (),]+", pair.label) else ""
    lines = [labelled(f"{label} printed:".strip(), notation.latex(text))]
    terms = []
    if mended:
        other, words = mended
        right, words = other.read(words), other.texts.get(words, words) if words == pair.text else words
        lines.append(labelled("right:", notation.latex(words)))
        if not any(other.texts[name] != notation.texts[name] for name in notation.named_in(words)):
            as_named = parse(text, notation.symbols)[0] - parse(words, notation.symbols)[0]
            terms.append(algebra.tidy(algebra.exact(as_named), notation.kappa))
        if words == text:
            parts = {name: part for name, part in other.texts.items() if part != notation.texts[name]}
            parts = {name: part for name, part in parts.items() if name in notation.named_in(text)}
            words += " with " + " and ".join(map(" = ".join, parts.items()))
            lines[-1:] = [
                labelled("right with", f"{names.latex(n)} = {notation.latex(part)}") for n, part in parts.items()
            ]
    else:
        right = _shortest(subject, pair.right, variables)
        is_short = sp.count_ops(right) <= _LONGEST_SHOWN
        words = plain(right) if is_short else "another formula, too long to show"
        lines += [labelled("right:", typeset.latex(right))] * is_short
    term = min([*terms, _shortest(subject, printed - right, variables)], key=sp.count_ops)
    if sp.count_ops(term) <= _LONGEST_SHOWN:
        lines.append(labelled("printed − right:", typeset.latex(term)))
    lines += notation.definitions(text, words if mended and " with " not in words else "0")
    return f"{pair.label} is {words}, not {text}", lines


def _pairs(subject: Subject) -> list[Pair]:
    statement, notation = subject.statement, subject.notation
    content, size = statement.content, len(notation.variables)
    if statement.kind == "equilibrium":
        return [Pair(name, text, notation.symbols[name]) for name, text in content.items()]
    if statement.kind == "equation":
        rates = dict(zip(statement.case.model.variables, notation.rates, strict=True))
        return [Pair(f"the rate of {name}", text, rates[name]) for name, text in content.items()]
    if statement.kind == "jacobian":
        return [Pair(f"entry ({i // size + 1},{i % size + 1})", t, notation.matrix[i]) for i, t in enumerate(content)]
    if statement.kind == "polynomial":
        return [Pair(f"coefficient {i + 1}", t, notation.coefficients[i]) for i, t in enumerate(content)]
    return [Pair(content if content in notation.texts else "the formula", content, notation.read(statement.other))]


def formula_claim(subject: Subject, mended: Subject | None = None) -> Result:
    """Formulas that each have one right value. With a `mended` subject, the right ones are shown as it has them."""
    pairs, comparison = _pairs(subject), Comparison(subject)
    texts = [pair.text for pair in pairs]
    # Whole numbers beside decimals are rounded too, and so are coordinates that are all numbers.
    numbers = all(map(NUMBER.fullmatch, texts)) and (
        any(map(is_rounded, texts)) or subject.statement.kind == "equilibrium"
    )
    faults = []
    for index, pair in enumerate(pairs):
        rounded = numbers or is_rounded(pair.text)
        if not comparison.agrees(pair, rounded):
            known = (mended.notation, _pairs(mended)[index].text) if mended else None
            faults.append(_fault(subject, pair, rounded, known))
    return comparison.result(faults)


def site_of(subject: Subject) -> tuple[TrueEquilibrium, Result | None]:
    """The equilibrium that a statement prints, and a verdict if putting it into the equations gives one."""
    notation, content = subject.notation, subject.statement.content
    printed = {notation.symbols[name]: notation.read(text) for name, text in content.items()}
    present = tuple(printed.get(x) != 0 for x in notation.variables)
    for _ in notation.variables if not any(f.has(x) for x, f in printed.items()) else ():
        printed = {x: formula.xreplace(printed) for x, formula in printed.items()}
    is_whole = len(printed) == len(present) and not any(f.has(*notation.variables) for f in printed.values())
    verdict = None
    if is_whole and not any(map(is_rounded, content.values())):
        # A formula is compared wherever it is real: a wrong one may be positive nowhere.
        signed = replace(subject.statement, case=replace(subject.statement.case, signed=True))
        comparison = Comparison(replace(subject, statement=signed, site=TrueEquilibrium(present, printed, printed)))
        rates = zip(notation.variables, notation.rates, strict=True)
        moving = [x.name for x, rate in rates if not comparison.equal(rate, sp.S.Zero)]
        if not moving:
            # What holds only with the statement's own settings is no formula for other claims to use.
            is_general = not subject.statement.fixed and not any(c.equal for c in subject.given)
            return TrueEquilibrium(present, printed, printed if is_general else None), comparison.result([])
        verdict = comparison.result([(f"the rate of {names.listed(moving)} is not zero there", [])])
    site = TrueEquilibrium.solved(notation, present, printed)
    return site, verdict if site.formulas is None and not all(map(NUMBER.fullmatch, content.values())) else None


def _true_eigenvalues(matrix: sp.Matrix) -> list[sp.Expr]:
    """Those that stand alone on the diagonal, and those of a block of two that is left."""
    for i in range(matrix.rows):
        others = [j for j in range(matrix.rows) if j != i]
        if all(matrix[i, j] == 0 for j in others) or all(matrix[j, i] == 0 for j in others):
            return [matrix[i, i], *_true_eigenvalues(matrix.extract(others, others))]
    if matrix.rows != 2:
        return []
    root = sp.sqrt((matrix[0, 0] - matrix[1, 1]) ** 2 + 4 * matrix[0, 1] * matrix[1, 0])
    return [(matrix.trace() + sign * root) / 2 for sign in (1, -1)]


def _rounded_eigenvalues(subject: Subject) -> Result:
    entries = [float(subject.value(entry, subject.example)) for entry in subject.notation.matrix]
    if not np.isfinite(entries).all():
        raise Undecided("a finite Jacobian with one order for all variables")
    roots = np.linalg.eigvals(np.reshape(entries, subject.notation.matrix.shape)).astype(complex)
    left, holds = list(roots), True
    for text in subject.statement.content:
        parts = COMPLEX.fullmatch(text)
        signs = parts["sign"].replace("±", "+-") if parts else ""
        for real, imag in [(parts["real"], sign + parts["imag"]) for sign in signs] if parts else [(text, "0")]:
            match = [z for z in left if matches(real, z.real) and matches(imag, z.imag)]
            holds = holds and bool(match)
            if match:
                left.remove(match[0])
    return Result(holds=holds, found=as_text(roots, 8))


def eigenvalue_claim(subject: Subject, mended: Subject | None = None) -> Result:
    """Some or all of the eigenvalues, in any order. Each must be a root of what the earlier ones leave."""
    notation, texts = subject.notation, subject.statement.content
    rounded = [is_rounded(text) or bool(COMPLEX.fullmatch(text) and "i" not in notation.symbols) for text in texts]
    if any(rounded):
        if not all(NUMBER.fullmatch(text) or COMPLEX.fullmatch(text) for text in texts):
            raise ValueError("eigenvalues mixes decimals and formulas: give each sort a claim of its own")
        return _rounded_eigenvalues(subject)
    comparison, matrix = Comparison(subject), _at_site(subject, notation.matrix, fully=False)
    polynomial, wrong, found = [sp.S.One, *coefficients(matrix)], list[int](), list[sp.Expr]()
    for index, value in enumerate(map(notation.read, texts)):
        quotient = [sp.S.One]
        for coefficient in polynomial[1:]:
            quotient.append(coefficient + quotient[-1] * value)
        if comparison.equal(polynomial[-1], polynomial[-1] - quotient[-1]):
            polynomial, found = quotient[:-1], [*found, value]
        else:
            wrong.append(index)
    true = _true_eigenvalues(matrix) if wrong else []
    for value in found if wrong else ():
        true = [z for z in true if not Comparison(subject).equal(z, value)] or true
    faults = []
    for index, right in zip(wrong, [*true, *[None] * len(wrong)], strict=False):
        if right is None:
            faults.append((f"{texts[index]} is no eigenvalue", [labelled("printed:", notation.latex(texts[index]))]))
            continue
        known = (mended.notation, mended.statement.content[index]) if mended else None
        faults.append(_fault(subject, Pair(f"eigenvalue {index + 1}", texts[index], right), False, known))
    return comparison.result(faults)


def reproduction_claim(subject: Subject, mended: Subject | None = None) -> Result:
    """R0 by the next-generation matrix: a number, or a formula."""
    statement, notation, case = subject.statement, subject.notation, subject.statement.case
    state = subject.state() if subject.site else None
    r0 = reproduction_number(case.model, case.infected or None, state, start=case.start)
    split = f"new infections are {', '.join(plain(term) for term in r0.new_infections.values() if term != 0)}"
    if NUMBER.fullmatch(statement.content):
        return Result(r0.value, assumed=split)
    if r0.formula is None:
        raise Undecided("a closed formula for R0 to compare with")
    formula = algebra.exact(r0.formula).xreplace({s: sp.Symbol(s.name) for s in r0.formula.free_symbols})
    if subject.site is None:
        site = TrueEquilibrium.solved(notation, tuple(map(bool, r0.state)), {})
        # In a closed population the state is that of the start, and so a number.
        numbers = {x: sp.Rational(str(value)) for x, value in zip(notation.variables, r0.state, strict=True)}
        subject = replace(subject, site=TrueEquilibrium(site.present, {}, site.formulas or numbers))
    comparison, pair = Comparison(subject), Pair("R0", statement.content, formula)
    faults = [] if comparison.agrees(pair, False) else [_fault(subject, pair, False, None)]
    return replace(comparison.result(faults), assumed=split)
