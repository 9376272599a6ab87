"""Series against closed forms, and against the formula's own values very near the point."""

import mpmath
import pytest
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import ica_asymptotics as ica
from ica_asymptotics.analysis.calculus import is_locally_bounded, jumps
from ica_asymptotics.analysis.expansion import Approach
from ica_asymptotics.analysis.limits import limit
from ica_asymptotics.analysis.signs import Undecided, sign_of
from ica_asymptotics.analysis.singularities import where_integrable
from ica_asymptotics.integration.numbers.arithmetic import context
from ica_asymptotics.integration.numbers.formula_values import value_once
from ica_asymptotics.parsing.formulas import X, parameter, parse_formula

a, b = map(parameter, "ab")
delta, oo = sp.DiracDelta, sp.oo


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("atan(1/x)", sp.pi * delta(X)),
        ("tanh(1/(x-1))", 2 * delta(X - 1)),
        ("1/(1+exp(1/x))", -delta(X)),
        ("sqrt(x^2)/x", 2 * delta(X)),
        ("x/abs(x+sin(x))", delta(X)),
        ("x/sqrt(1-cos(x))", 2 * sp.sqrt(2) * delta(X)),
        ("x*besselk(1,abs(x))", 2 * delta(X)),
        ("sign(abs(x)-1)", 2 * delta(X - 1) - 2 * delta(X + 1)),
        ("sign(1/x)", 2 * delta(X)),
        ("sign(sin(x))", 2 * sp.cos(X) * delta(sp.sin(X))),
        ("sign(x)*sign(x^3)", 0),
        ("exp(-1/x^2)", 0),
        ("x*sin(1/x)", 0),
    ],
)
def test_jumps_are_found_from_limits(formula, expected):
    assert jumps(parse_formula(formula), X) == expected


@pytest.mark.parametrize("formula", ["atan(tan(x))", "sin(x)/sqrt(1-cos(x))"])
def test_a_jump_that_cannot_be_found_is_refused(formula):
    with pytest.raises(ica.AccuracyError, match="Cannot tell where"):
        jumps(parse_formula(formula), X)


@pytest.mark.parametrize(
    ("formula", "bounded"), [("sin(x)/x", True), ("1/(x^3-x-1)", False), ("tan(x)", None)]
)
def test_poles(formula, bounded):
    assert is_locally_bounded(parse_formula(formula), X) is bounded


@pytest.mark.parametrize(
    ("formula", "lower", "upper", "condition"),
    [
        ("x^-1.000000000000000000001", 1, oo, True),
        ("1/(x*log(x)*log(log(x)))", 3, oo, False),
        ("exp(-sqrt(log(x)))/x", 1, oo, True),
        ("exp(x/1e9 - 5000*log(x)^2)", 0, oo, False),
        ("sin(x)^8/x^2", 0, oo, True),
        ("(1 - cos(x))/x", 0, oo, False),
        ("sqrt(1+x^2) - x", 0, oo, False),
        ("log(2*cosh(x)) - x", 0, oo, True),
        ("exp(x^2)*erfc(x)", 0, oo, False),
        ("exp(x^2 - cosh(x + 1/(1+x^2)))", -oo, oo, True),
        ("besselk(1,x)*exp(x)/x", 1, oo, True),
        ("abs(x)^(2b-2)*exp(-abs(x)^b)", -oo, oo, b > sp.S.Half),
        ("x^6*(1+x^2/a)^(-(a+1)/2)", -oo, oo, a > 6),
        ("exp(a*x)/cosh(x)^2", -oo, oo, a < 2),
        ("x^(a+3)/(1+x)^(a+b)", 0, oo, b > 4),
        ("x^(a+3)/(1+x^a)^2", 0, oo, a > 4),
    ],
)
def test_where_an_integral_converges(formula, lower, upper, condition):
    assert where_integrable(parse_formula(formula), X, sp.S(lower), sp.S(upper)) == condition


def test_a_constant_is_zero_only_if_that_is_shown():
    assert sign_of(sp.erfc(30)) == sign_of(sp.sqrt(1 + sp.Rational(1, 10**200)) - 1) == 1
    assert sign_of(sp.sqrt(3 + 2 * sp.sqrt(2)) - 1 - sp.sqrt(2)) == 0
    with pytest.raises(Undecided):
        sign_of(1 - sp.tanh(5000))


def combined(parts):
    unary = [sp.exp, sp.tanh, sp.atan, sp.erf, sp.Abs, sp.sin, sp.asinh, lambda u: 1 / u]
    unary += [lambda u: sp.log(1 + u**2), lambda u: sp.sqrt(1 + u**2), lambda u: -u]
    binary = [sp.Add, sp.Mul, lambda u, v: u / v, lambda u, v: u - v]
    return st.one_of(
        st.builds(lambda f, u: f(u), st.sampled_from(unary), parts),
        st.builds(lambda f, u, v: f(u, v), st.sampled_from(binary), parts, parts),
    )


@settings(max_examples=150)
@given(
    st.recursive(st.sampled_from([X, 1 / X, X**2, 2 * X + 1]), combined, max_leaves=4),
    st.sampled_from([-1, 1]),
)
def test_a_limit_is_what_the_values_come_to(formula, side):
    assume(formula.has(X) and not formula.has(sp.zoo, sp.nan) and formula.count(sp.exp) < 2)
    try:
        found = limit(formula, X, Approach(sp.S.Zero, side))
    except Undecided:
        assume(False)
    value = value_once(formula, 1500, side * context(1500).mpf(10) ** -100)
    assume(found.is_finite and mpmath.isfinite(value))
    assert float(value) == pytest.approx(float(found), abs=0.02)  # 1/log x falls this slowly
