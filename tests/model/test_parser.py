import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fracdyn as fd

VALUES = {"a": 1.5, "b": 0.7, "mu": 0.3, "d1": 2.0}


def rate(text, x=0.4, y=1.3):
    return fd.Model({"x": text, "y": "0"}, VALUES).rates([x, y])[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a - b - x", 1.5 - 0.7 - 0.4),
        ("a/b/x", 1.5 / 0.7 / 0.4),
        ("-x^2", -0.16),
        ("2^3^2", 512),
        ("x**-2", 6.25),
        ("a*-x", -0.6),
        ("x^(1/2) + y^-1.5", 0.4**0.5 + 1.3**-1.5),
        ("1e-3*x + .5 + 2.", 2.5004),
        ("[a + x]*{b - y}", 1.9 * -0.6),
        ("abs(x - y) + ln(y) + sin(pi/2)", 0.9 + math.log(1.3) + 1),
        ("tan(x + pi/2)", math.tan(0.4 + math.pi / 2)),
        ("a·x × y − b ÷ x", 1.5 * 0.4 * 1.3 - 0.7 / 0.4),
        ("x²y + y⁻¹", 0.16 * 1.3 + 1 / 1.3),
        ("\u00b5*x + \u03bc*y", 0.3 * 1.7),
        ("d₁*x + d_1", 2.8),
        ("𝑎*\u00a0x\u200b\n + ½", 1.1),
        ("2x(1-x)", 0.48),
        ("a x y (1 - x)(1 + x)", 1.5 * 0.4 * 1.3 * 0.84),
    ],
)
def test_reads_as_written_or_pasted(text, expected):
    assert rate(text) == pytest.approx(expected, rel=1e-14)


def test_an_implied_product_is_noted():
    assert "product" in fd.Model({"x": "2x(1-x)"}).notes[0]
    assert not fd.Model({"x": "2*x*(1-x)"}).notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("xy", r"column 1.*write x\*y"),
        ("a + μxy", r"column 5.*write μ\*x\*y"),
        ("0,5*x", "column 2.*decimal comma"),
        ("a/2x", "ambiguous"),
        ("x^2y", "ambiguous"),
        ("x(t)", "ambiguous"),
        ("x 2", "operator is missing"),
        ("K*x", "unknown name 'K'"),
        ("e^x", r"exp\(x\)"),
        ("sine(x)", "did you mean 'sin'"),
        ("exp x", "brackets"),
        ("(x + y", "not closed"),
        ("x + y)", "closes no bracket"),
        ("x +", "ends"),
        ("", "empty"),
        ("y = x", "right-hand side"),
        ("x/0", "no finite real"),
        ("sqrt(-1)", "no finite real"),
        ("__import__('os').getcwd()", "no meaning"),
        ("x.real", "no meaning"),
        ("9^9^9^9", "limit is 100"),
        ("((x^90)^90)^90", "limit is 100"),
        ("(99^99)^99", "too large"),
        ("exp(exp(exp(exp(9))))", "no finite real"),
        ("exp(999999999999*log(9))", "limit is 100"),
        ("1e999", "range"),
        ("*".join(f"(x + {i})" for i in range(300)), "40 factors"),
        ("(" * 500 + "x" + ")" * 500, "nested"),
        ("-" * 500 + "x", "nested"),
        ("x+" * 3000 + "x", "limit is 5000"),
    ],
    ids=lambda value: value[:20],
)
def test_refuses_with_the_place_and_the_mend(text, message):
    with pytest.raises(ValueError, match=f"equation for x.*{message}"):
        rate(text)


@pytest.mark.parametrize(
    "name", ["S", "I", "E", "N", "gamma", "beta", "lambda", "pi", "t", "exp", "np", "x0", "s0", "if"]
)
def test_declared_names_win(name):
    as_parameter = fd.Model({"u": f"{name}*u"}, {name: 3})
    as_variable = fd.Model({name: f"3*{name}"})
    for model in (as_parameter, as_variable):
        assert fd.iterate(model, 2, order=1, step=1, count=1).states[1, 0] == 8


def test_a_letter_and_its_spelling_may_both_be_declared():
    assert fd.Model({"x": "α - alpha"}, {"α": 5, "alpha": 2}).rates([0]) == 3


def _joined(children):
    def binary(symbols, operation):
        return st.tuples(children, st.sampled_from(symbols), children).map(
            lambda p: (f"({p[0][0]}){p[1]}({p[2][0]})", operation(p[0][1], p[2][1]))
        )

    return st.one_of(
        binary(["+", " + "], lambda u, v: u + v),
        binary(["-", " − ", "–"], lambda u, v: u - v),
        binary(["*", "·", " × ", ""], lambda u, v: u * v),
        st.tuples(children, children).map(lambda p: (f"({p[0][0]})/(2 + ({p[1][0]})²)", p[0][1] / (2 + p[1][1] ** 2))),
        children.map(lambda p: (f"cos({p[0]})", math.cos(p[1]))),
        children.map(lambda p: (f"abs({p[0]})", abs(p[1]))),
    )


LEAVES = st.sampled_from([("x", 0.4), ("y", 1.3), ("a", 1.5), ("µ", 0.3), ("2", 2.0), ("0.25", 0.25)])


@given(st.recursive(LEAVES, _joined, max_leaves=10))
def test_any_expression_has_the_value_that_it_was_built_with(built):
    text, value = built
    assert rate(text) == pytest.approx(value, rel=1e-9, abs=1e-12)


@settings(max_examples=400)
@given(
    st.one_of(
        st.text(max_size=12),
        st.lists(st.sampled_from([*"xa+-*/^()9 .,²", "exp(", "log(", "1e300"]), max_size=14).map("".join),
    )
)
def test_any_text_is_read_or_refused_with_a_value_error(text):
    try:
        model = fd.Model({"x": text}, {"a": 2})
    except ValueError as error:
        assert "equation for x" in str(error)
    else:
        assert np.shape(model.jacobian([0.5])) == (1, 1)
        assert model._repr_latex_().startswith("$")
