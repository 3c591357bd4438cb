"""Reading an equation into SymPy by recursive descent. Nothing is evaluated as Python."""

import cmath
from collections.abc import Collection, Mapping

import sympy as sp

from fracdyn.model import names
from fracdyn.model.functions import FUNCTIONS, NUMPY_FORMS
from fracdyn.model.tokens import EquationError, Token, fault, tokenise

MAX_LENGTH = 5_000
MAX_DEPTH = 30
MAX_EXPONENT = 100
MAX_FACTORS = 40
TIME = sp.Symbol("t")

_CLOSING = {"(": ")", "[": "]", "{": "}"}
# Decimals carry spare digits, so that 3*0.1 is still 0.3 as a float.
_DIGITS = 30


def parse(text: str, symbols: Mapping[str, sp.Symbol]) -> tuple[sp.Expr, bool]:
    """The expression that `text` spells, and whether a product in it was written without a sign."""
    if len(text) > MAX_LENGTH:
        raise EquationError(f"it is {len(text)} characters long, and the limit is {MAX_LENGTH}")
    if not text.strip():
        raise EquationError("it is empty: write 0 for a variable that does not change")
    parser = _Parser(text, symbols)
    expression = parser.sum()
    if parser.next.kind != "end":
        raise parser.fault(parser.next, f"{parser.next.text!r} closes no bracket")
    return expression, parser.implied_product


def _as_product(word: str, declared: Collection[str]) -> list[str] | None:
    """Declared names that spell `word` when run together."""
    splits: dict[int, list[str]] = {0: []}
    for end in range(1, len(word) + 1):
        for start in sorted(splits):
            if end not in splits and names.find(word[start:end], declared):
                splits[end] = [*splits[start], word[start:end]]
    return splits.get(len(word))


class _Parser:
    def __init__(self, text: str, symbols: Mapping[str, sp.Symbol]) -> None:
        self.text = text
        self.symbols = symbols
        self.tokens = tokenise(text)
        self.position = 0
        self.depth = 0
        self.implied_product = False

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self) -> Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def fault(self, token: Token, problem: str) -> EquationError:
        return fault(self.text, token.column, problem)

    def sum(self) -> sp.Expr:
        first = self.next
        terms = [self.product()]
        while self.next.text in ("+", "-"):
            terms.append(self.product())
        return self.checked(sp.Add(*terms), first)

    def product(self) -> sp.Expr:
        first = self.next
        factors = [self.factor()]
        divided = False
        while True:
            token = self.next
            if token.text in ("*", "/"):
                self.take()
                divided = token.text == "/"
                factor = self.factor()
                factors.append(self.checked(1 / factor, token) if divided else factor)
            elif token.kind in ("name", "number") or token.text in _CLOSING:
                self.allow_implied_product(token, divided)
                factors.append(self.factor())
            else:
                return self.checked(sp.Mul(*factors), first)

    def allow_implied_product(self, token: Token, divided: bool) -> None:
        if token.kind == "number":
            raise self.fault(token, f"an operator is missing before {token.text}: write * or ^")
        if divided:
            raise self.fault(token, "a/b c is ambiguous: write a/(b*c) or (a/b)*c")
        before = [t.text for t in self.tokens[max(self.position - 3, 0) : self.position - 1]]
        if before[-1:] == ["^"] or before == ["^", "-"]:
            raise self.fault(token, "a^b c is ambiguous: write a^(b*c) or a^b*c")
        self.implied_product = True

    def factor(self) -> sp.Expr:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise self.fault(self.next, f"nested too deeply: the limit is {MAX_DEPTH} levels")
        if self.next.text in ("+", "-"):
            result = -self.factor() if self.take().text == "-" else self.factor()
        else:
            result = self.atom()
            if self.next.text == "^":
                caret = self.take()
                result = self.power(result, self.factor(), caret)
        self.depth -= 1
        return result

    def power(self, base: sp.Expr, exponent: sp.Expr, caret: Token) -> sp.Expr:
        if exponent.is_number:
            self.limit_exponent(exponent, caret)
            if float(exponent).is_integer():
                exponent = sp.Integer(int(float(exponent)))
            elif not (exponent.is_Rational and exponent.q <= 12):
                # SymPy would take an exact root of high degree, which can run for hours.
                exponent = exponent.evalf(_DIGITS)
        return self.checked(base**exponent, caret)

    def limit_exponent(self, exponent: sp.Expr, token: Token) -> None:
        if abs(complex(exponent)) > MAX_EXPONENT:
            raise self.fault(token, f"the exponent is too large: the limit is {MAX_EXPONENT}")

    def atom(self) -> sp.Expr:
        token = self.take()
        if token.kind == "number":
            return self.number(token)
        if token.kind == "name":
            return self.name(token)
        if token.text in _CLOSING:
            inner = self.sum()
            if self.take().text != _CLOSING[token.text]:
                raise self.fault(token, f"this bracket is not closed: add {_CLOSING[token.text]!r}")
            return inner
        found = "the equation ends" if token.kind == "end" else f"found {token.text!r}"
        raise self.fault(token, f"a number, a name or a bracket is needed, but {found}")

    def number(self, token: Token) -> sp.Expr:
        value = float(token.text)
        written_as_zero = not token.text.lower().partition("e")[0].strip("0.")
        if not cmath.isfinite(value) or (value == 0 and not written_as_zero):
            raise self.fault(token, "this number is outside the range of floating point (1e-308 to 1e308)")
        if value.is_integer() and value < 1e15:
            return sp.Integer(int(value))
        return sp.Float(repr(value), _DIGITS)

    def name(self, token: Token) -> sp.Expr:
        word = token.text
        if declared := names.find(word, self.symbols):
            following = [t.text for t in self.tokens[self.position : self.position + 3]]
            if following == ["(", "t", ")"] and "t" not in self.symbols:
                raise self.fault(token, f"{word}(t) is ambiguous: write {word} alone, or {word}*t")
            return self.symbols[declared]
        if word in FUNCTIONS:
            if self.next.text not in _CLOSING:
                raise self.fault(token, f"{word} needs its argument in brackets: {word}(x)")
            argument = self.atom()
            # SymPy turns exp(n*log(x)) into x^n, so n is an exponent like any other.
            if word == "exp":
                for term in sp.Add.make_args(argument):
                    if term.has(sp.log):
                        self.limit_exponent(term.as_coeff_Mul()[0], token)
            return self.checked(FUNCTIONS[word](argument), token)
        if word == "t":
            return TIME
        if word in ("pi", "π"):
            return sp.pi
        raise self.fault(token, f"unknown name {word!r:.80}: {self.mend(word)}")

    def mend(self, word: str) -> str:
        if word == "e" and self.next.text == "^":
            return "write exp(x) for e^x, or declare e as a parameter"
        if len(word) <= names.MAX_NAME_LENGTH and (factors := _as_product(word, self.symbols)):
            return f"write {'*'.join(factors)} for the product, or declare it as a parameter"
        if self.next.text == "(" and len(word) > 1:
            return f"if it is a function, {names.suggestion(word, FUNCTIONS)}"
        return f"give it a value among the parameters, or {names.suggestion(word, self.symbols)}"

    def checked(self, expression: sp.Expr, token: Token) -> sp.Expr:
        """Refuse what is out of range at each step, before SymPy builds anything larger from it."""
        for part in sp.preorder_traversal(expression):
            if part.is_Symbol:
                continue
            if part.is_Pow and part.exp.is_Number:
                self.limit_exponent(part.exp, token)
            if part.is_Mul and len(part.args) > MAX_FACTORS:
                raise self.fault(token, f"this product is too long: the limit is {MAX_FACTORS} factors")
            if part.is_number:
                if part.is_Rational and max(abs(part.p), part.q).bit_length() > 1024:
                    raise self.fault(token, "this gives a number too large or too small for floating point")
                value = complex(part) if part.is_finite else complex("nan")
                if value.imag or not cmath.isfinite(value):
                    raise self.fault(token, "this gives no finite real number (an overflow, or 1/0, or log 0)")
            elif part.is_Function and type(part).__name__ not in NUMPY_FORMS:
                raise self.fault(token, "this is not a real function of the variables")
        return expression
