"""Closed forms in named shapes carry the conditions under which they hold."""

import json
import warnings
from collections.abc import Callable
from functools import cache

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, seed, settings
from hypothesis import strategies as st

import ica_asymptotics as ica
from ica_asymptotics.analysis.signs import Undecided
from ica_asymptotics.integration.numbers.tidying import exact_sign
from ica_asymptotics.integration.routes import closed_forms, sympy_integrator
from ica_asymptotics.runtime.deadline import OutOfTime

a, b, df, q = sp.symbols("a b df q", positive=True)
HALF = sp.Rational(1, 2)
slow = pytest.mark.slow


def beta_of(source: str) -> sp.Expr:
    return ica.moments(source, "pow3", exact=True).beta


def condition_of(formula: sp.Expr) -> sp.Basic:
    ((_, condition),) = formula.args
    return condition


def test_a_kink_that_moves_with_a_shape_gives_branches():
    beta = beta_of("density('min(1,(1-abs(x))/a)',-1,1)")
    assert beta.subs(a, HALF) == sp.Rational("2.016")
    assert beta.subs(a, 1) == beta.subs(a, 3) == sp.Rational(12, 5)  # a triangle


@pytest.mark.parametrize(
    ("source", "condition"),
    [
        ("discrete([0,1],[1-q,q])", q < 1),
        ("gamma(a-1)", a > 1),
        ("density('1',a,2)", a < 2),
        ("density('1-a*x^2',-2,2)", a <= HALF**2),
        pytest.param("density('x^(a-2)',0,1)", a > 1, marks=slow),
        pytest.param("density('x^(-a)',1,inf)", a > 5, marks=slow),
    ],
)
def test_a_formula_holds_where_its_source_is_a_distribution(source, condition):
    assert condition_of(beta_of(source)) == condition


def test_a_formula_for_all_shapes_is_plain():
    assert sp.cancel(beta_of("gamma(a)") - 3 - 6 / a) == 0
    assert not ica.are(["gamma(a)", "uniform"], "pow3", exact=True).has(sp.Piecewise)


def test_each_moment_has_its_own_condition():
    found = ica.moments("t(df)", "pow3", exact=True)
    entries = found.delta, found.mu, found.beta, found.sigma2
    assert [condition_of(entry) for entry in entries] == [df > k for k in (2, 3, 4, 6)]


def test_an_efficiency_needs_the_moments_that_cancel_in_it():
    ratio = ica.are(["t(df)", "uniform"], "pow3", exact=True)
    assert condition_of(ratio) == (df > 6)
    assert ratio.subs(df, 5) is sp.nan
    assert condition_of(ica.are(["t(df)", "t(df)"], "pow3", exact=True)) == (df > 6)


@pytest.mark.parametrize(
    ("sources", "g", "method", "shape"),
    [
        (["exp_power(a)", "normal"], "pow3", "sym2", 2),
        (["exp_power(a)", "laplace"], "pow3", "def", 2),
        (["gamma(a)", "laplace"], "pow3", "fobi", 2),
        (["gamma(a)", "laplace"], "pow3", "kjade(1)", 2),
    ],
)
def test_a_pair_that_is_not_identified_has_no_value(sources, g, method, shape):
    result = ica.asv(sources, g, method, order=[0, 1], exact=True)
    assert all(entry.subs(a, shape) is sp.nan for entry in result.variances.flat)
    assert result.total.subs(a, float(shape)) is sp.nan
    at_three = ica.asv([sources[0].replace("(a)", "(3)"), sources[1]], g, method, order=[0, 1])
    assert float(result.total.subs(a, 3)) == pytest.approx(at_three.total, rel=1e-11)


@slow
def test_the_information_of_an_exponential_power():
    information = ica.cramer_rao(["exp_power(b)", "laplace"], exact=True).information[0]
    known = b**2 * sp.gamma(2 - 1 / b) * sp.gamma(3 / b) / sp.gamma(1 / b) ** 2
    assert information == sp.Piecewise((known, b > HALF))


def test_a_mean_is_called_infinite_only_if_that_is_shown(monkeypatch):
    with pytest.raises(ica.AssumptionError, match="not finite"):
        ica.moments("t(df)", "contrast('cosh(x)')", exact=True)
    monkeypatch.setattr(sympy_integrator, "closed_forms", lambda jobs: None)
    with pytest.raises(ica.AccuracyError, match="no closed form"):
        ica.cramer_rao(["exp_power(q)", "laplace"], exact=True)


def test_running_out_of_time_is_not_taken_for_a_failed_trial(monkeypatch):
    def out_of_time(*_, **__):
        raise OutOfTime("Too slow.")

    monkeypatch.setattr(closed_forms, "climb", out_of_time)
    with pytest.raises(OutOfTime):
        beta_of("gamma(a+7)")


@slow
def test_an_answer_that_is_wrong_beyond_a_branch_cut_is_refused(monkeypatch):
    answers = sympy_integrator.closed_forms
    only_above = sp.sqrt((a - sp.Rational(1, 9)) ** 2) / (a - sp.Rational(1, 9))
    monkeypatch.setattr(
        sympy_integrator, "closed_forms", lambda jobs: [u + only_above - 1 for u in answers(jobs)]
    )
    with pytest.raises(ica.AccuracyError, match="no closed form"):
        beta_of("density('a+x^4',-1,1)")


def test_a_value_is_zero_only_if_that_is_shown():
    assert exact_sign(sp.cosh(1) ** 2 - sp.sinh(1) ** 2 - 1) == 0
    assert exact_sign(sp.Piecewise((6 / (df - 4), df > 4))) == 1
    with pytest.raises(Undecided):
        exact_sign(sp.log(1 + sp.exp(-(sp.S(10) ** 5))) + sp.sin(1) ** 2 + sp.cos(1) ** 2 - 1)


def test_conditions_reach_the_covariance_and_the_json():
    result = ica.asv(["t(df)", "uniform"], "pow3", exact=True)
    mixing = [[1, 2], [-1, 1]]
    covariance = result.covariance(mixing)
    expected = ica.asv(["t(9)", "uniform"], "pow3").covariance(mixing)
    assert [float(u.subs(df, 9)) for u in covariance.flat] == pytest.approx(expected.ravel())
    assert all(entry.subs(df, 5) is sp.nan for entry in covariance.flat)
    assert "df > 6" in json.loads(json.dumps(result.to_json()))["total"]
    assert "df > 6" in repr(result)


@slow
def test_conditions_are_typeset():
    document = ica.report(["t(df)", "uniform"], "pow3", "sym2", exact=True)
    for text in (document.latex(), document.markdown(), document.html()):
        assert "Piecewise" not in text
    assert r"\text{if}" in document.latex()


QUESTIONS: dict[str, Callable[..., object]] = {
    "beta": lambda source, **how: ica.moments(source, "skew", **how).beta,
    "sym2": lambda source, **how: ica.asv([source, "uniform"], "pow3", **how).total,
    "sym": lambda source, **how: ica.asv([source, "normal"], "skew", "sym", **how).total,
    "signs": lambda source, **how: ica.asv([source, "laplace"], SEXTIC, "sym", **how).total,
    "bound": lambda source, **how: ica.cramer_rao([source, "laplace"], **how).total,
}
SEXTIC = "contrast('x^4 - x^6/12')"


@cache
def formula_for(question: str, source: str) -> sp.Expr:
    return QUESTIONS[question](source.format("a"), exact=True)


def by_quadrature(question: str, source: str, shape: sp.Rational) -> float:
    with warnings.catch_warnings(action="ignore", category=ica.AssumptionWarning):
        try:
            value = QUESTIONS[question](source.format(f"({shape})"))
        except (ica.InputError, ica.AssumptionError):
            return np.nan
    return value if np.isfinite(value) else np.nan


@pytest.mark.parametrize(
    ("question", "source"),
    [
        ("sym2", "t({})"),
        ("sym", "beta({},2)"),
        ("beta", "discrete([0,1,3],[1,{0},2-{0}])"),
        pytest.param("sym2", "exp_power({})", marks=slow),
        pytest.param("signs", "beta({0},{0})", marks=slow),
        pytest.param("bound", "gamma({})", marks=slow),
        pytest.param("beta", "density('max(0,{}-x)',1,2)", marks=slow),
        pytest.param("beta", "density('max(x^2,{})',-1,1)", marks=slow),
    ],
)
@seed(0)
@settings(max_examples=10, deadline=None, database=None)
@given(quarters=st.integers(1, 12) | st.integers(13, 40))
def test_a_formula_gives_what_quadrature_does_or_else_nan(question, source, quarters):
    shape = sp.Rational(quarters, 4)
    value = float(formula_for(question, source).subs(a, shape))
    assert value == pytest.approx(by_quadrature(question, source, shape), rel=1e-10, nan_ok=True)
