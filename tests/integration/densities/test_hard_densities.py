"""Inputs that break comparable tools."""

import math
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import ica_asymptotics as ica
from ica_asymptotics.integration.numbers.arithmetic import DOUBLE, WIDEST
from ica_asymptotics.integration.routes import sympy_integrator
from ica_asymptotics.runtime import deadline
from ica_asymptotics.sources.reading import as_source

NAMES = ("beta", "nu", "mu", "sigma2", "lambda_", "delta", "tau", "alpha")


def values(source, g="tanh", **options):
    result = ica.moments(source, g, **options)
    return [getattr(result, name) for name in NAMES]


def same(a, b, g="tanh", rel=2e-12):
    return values(a, g) == approx(values(b, g), rel=rel, abs=0)


def test_a_nearly_gaussian_gamma():
    assert ica.asv(["gamma(1000)"] * 2, "pow3").total == approx(169169.5, rel=1e-12)


def test_a_far_peak():
    source = "gaussian_mixture([0.999,0.001],[0,40],[1,0.01])"
    assert ica.asv([source] * 2, "pow3").total == approx(1.131192, abs=5e-7)


@pytest.mark.parametrize(
    "source",
    [
        "density('exp(-(x-800)^2/2)')",
        stats.norm(0, 1e-6),
        "EP2",
        "gaussian_mixture([1,2],[3,3],[2,2])",
        "density('sqrt(exp(-x^2-x))')",
        "density('cosh(x)*exp(-x^2)*(1+tanh(x))')",
    ],
)
def test_a_gaussian_is_recognised_however_it_is_typed(source):
    result = ica.moments(source)
    assert (result.nu, result.alpha) == (0, math.inf)
    assert result.beta == approx(3, rel=1e-12)


@pytest.mark.parametrize(
    ("typed", "named"),
    [
        ("density('exp(-abs(x-1))')", "laplace"),
        ("density('x^-0.95*exp(-x)',0,inf)", "gamma(0.05)"),
        ("density('(x-pi)^-0.5*(7-x)^-0.25',pi,7)", "beta(0.5,0.75)"),
        ("density('(1+x^2/7)^-4')", "t(7)"),
        ("density('exp(-x)/(1+exp(-x))^2')", "logistic"),
        ("density('exp(-(ln(x)-20)^2*50)/x',0,inf)", "lognormal(0.1)"),
        ("density('max(0,1-x^2)')", "beta(2,2)"),
        ("density('heaviside(x-3)*exp(-x)')", "exponential"),
        (
            "density('exp(-x^2/2)+1000*exp(-(x-40)^2*1e8/2)')",
            "gaussian_mixture([1,0.1],[0,40],[1,1e-8])",
        ),
        ("density('exp(-abs(x)^b)', b=1.5)", "EP1.5"),
        ("mixture([1,1],[U,U],[-1,1],[1/3,1/3])", "uniform"),
        (sp.exp(-abs(sp.Symbol("t"))), "laplace"),
        ((lambda x: x**2 * np.exp(-x), 0, math.inf), "gamma(3)"),
        ("scipy.weibull_min(1)", "exponential"),
        pytest.param(
            "scipy.powerlaw(0.3)",
            "beta(0.3,1)",
            marks=pytest.mark.xfail(
                WIDEST is DOUBLE,
                raises=ica.AccuracyWarning,
                reason="without a long double, this density gives 11 digits and says so",
            ),
        ),
        ("scipy.laplace_asymmetric(1)", "laplace"),
    ],
)
def test_the_way_a_density_is_typed_does_not_matter(typed, named):
    assert same(typed, named)


@settings(max_examples=4)
@given(st.integers(-(10**6), 10**6), st.integers(-8, 8), st.sampled_from([1, 1.5, 3]))
def test_location_and_scale_do_not_matter(location, decades, shape):
    typed = f"density('7*exp(-abs((x-({location}))/1e{decades})^{shape})')"
    assert same(typed, f"exp_power({shape})", "gaus")


@given(st.integers(-1000, 1000), st.integers(1, 10**6))
def test_location_and_scale_of_mixtures_do_not_matter(a, b):
    moved = f"mixture([2,6],[L,G3],[{a},{a + 3 * b}],[{b * b},{2 * b * b}])"
    assert same(moved, "mixture([1,3],[L,G3],[0,3],[1,2])")


@pytest.mark.slow
def test_a_closed_form_that_sympy_gets_wrong():
    beta = ica.moments("density('abs(cos(x))',-pi/2,pi/2)", "pow3", exact=True).beta
    by_hand = (sp.pi**4 / 16 - 3 * sp.pi**2 + 24) / (sp.pi**2 / 4 - 2) ** 2
    assert sp.simplify(beta - by_hand) == 0


def test_a_wrong_closed_form_is_never_returned(monkeypatch):
    monkeypatch.setattr(
        sympy_integrator,
        "closed_forms",
        lambda jobs: [sp.Integer(2 + k * k) for k in range(len(jobs))],
    )
    with pytest.raises(ica.AccuracyError, match="no closed form"):
        ica.moments("density('1+x^2',-1,2)", "pow3", exact=True)


def test_the_logistic_in_closed_form():
    assert ica.moments("logistic", "pow3", exact=True).beta == sp.Rational(21, 5)


def test_the_search_for_a_closed_form_has_a_time_limit(monkeypatch):
    monkeypatch.setattr(sympy_integrator, "MAX_SECONDS", 1)
    with pytest.raises(ica.AccuracyError, match=r"no closed form.*digits"):
        ica.moments("logistic", "tanh", exact=True)


@pytest.mark.parametrize(
    ("source", "g"),
    [
        pytest.param("laplace", "gaus", marks=pytest.mark.slow),
        ("uniform", "pow3"),
        ("density('1-abs(x)',-1,1)", "pow3"),
        ("gaussian_mixture([1,2],[0,1],[1,2])", "pow3"),
        ("gamma(3)", "skew"),
        ("laplace", "contrast('abs(x)')"),
    ],
)
def test_the_three_routes_agree(source, g):
    exact, many, floats = (
        values(source, g, exact=True),
        values(source, g, digits=40),
        values(source, g),
    )
    with mpmath.workdps(60):
        for e, m, f in zip(exact, many, floats, strict=True):
            e = mpmath.mpf(sp.N(e, 60))
            assert abs(m - e) <= 1e-40 * abs(e)
            assert abs(f - e) <= 1e-12 * abs(e)


@pytest.mark.slow
def test_a_hundred_digits():
    with mpmath.workdps(120):
        root2 = mpmath.sqrt(2)
        expected = mpmath.quad(
            lambda x: root2 * x * mpmath.tanh(x) * mpmath.exp(-root2 * x), [0, 2, 10, 50, 250]
        )
        assert abs(ica.moments("laplace", digits=100).lambda_ / expected - 1) < 1e-100


def test_very_near_the_gaussian():
    a = 10**12
    assert ica.moments(f"gamma({a})", "pow3").alpha == approx((a * a + 15 * a + 14) / 6, rel=1e-12)


def test_a_barely_finite_moment():
    assert ica.moments("t(6.01)", "pow3").sigma2 == approx(15 * 4.01**2 / (2.01 * 0.01), rel=1e-12)


@pytest.mark.parametrize(
    ("source", "g", "moment"),
    [
        ("t(5)", "pow3", r"z\^6"),
        ("t(6)", "pow3", r"z\^6"),
        ("density('(1+x^2)^-3.5')", "pow3", r"z\^6"),
        ("scipy.pareto(6)", "pow3", r"z\^6"),
        ("density('1/(1+x^2)')", "tanh", r"z\^2"),
        ("scipy.cauchy", "tanh", r"z\^2"),
        ("laplace", "contrast('cosh(x)')", "sinh"),
    ],
)
def test_a_missing_moment_is_named(source, g, moment):
    with pytest.raises(ica.AssumptionError, match=moment):
        ica.moments(source, g)


def test_names_are_parameters():
    source = "density('exp(-abs(x)^beta)')"
    with pytest.raises(ica.InputError, match="value for beta"):
        ica.moments(source)
    beta = ica.moments(source, "pow3", exact=True).beta
    assert sp.simplify(beta.subs(beta.free_symbols.pop(), 1)) == 6


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("density('sin(x)',-1,2)", "negative"),
        ("density('exp(-x^2)*((x-1)^2-1e-8)')", "negative"),
        ("density('1')", "not integrable"),
        ("density('1/x',0,1)", "not integrable"),
        ("density('sqrt(x)*exp(-x^2)')", "not a real number"),
        ("density('0')", "no mass"),
        ((np.sin, -1, 2), "negative"),
    ],
)
def test_what_is_no_density(source, cause):
    with pytest.raises(ica.InputError, match=cause):
        ica.moments(source)


def test_a_jump_in_g_adds_the_density_at_it():
    assert ica.moments("laplace", "contrast('abs(x)')").delta == approx(math.sqrt(2), rel=1e-12)
    with pytest.raises(ica.AssumptionError, match="atom"):
        ica.moments("discrete([-1,0,1],[1,1,1])", "contrast('abs(x)')")


def test_a_quadratic_contrast_is_refused():
    with pytest.raises(ica.AssumptionError, match="quadratic"):
        ica.moments("laplace", "contrast('x^2')")


@pytest.mark.parametrize("g", ["tanh", "contrast('log(cosh(x))')"])
def test_log_cosh_does_not_overflow(g):
    rare = 1 / (1 + 712**2)
    result = ica.moments(f"discrete([0,1],[{712**2},1])", g)
    mean = rare * (712 - math.log(2)) + (1 - rare) * math.log(math.cosh(1 / 712))
    assert result.nu == approx(mean - 0.374567207491438, rel=1e-12)


def test_a_source_in_float64_says_what_it_can_give():
    assert 12 <= ica.moments("scipy.gumbel_r").accuracy.digits <= 15
    with pytest.raises(ica.AccuracyError, match="float64"):
        ica.moments("scipy.gumbel_r", digits=30)
    with pytest.warns(ica.AccuracyWarning, match="correct digits"):
        result = ica.moments((lambda x: np.float32(x * (1 - x) ** 2), 0, 1), "pow3")
    assert result.beta == approx(33 / 14, rel=10.0**-result.accuracy.digits)


@pytest.mark.parametrize(
    ("source", "information"),
    [
        ("laplace", 2),
        ("logistic", math.pi**2 / 9),
        ("t(5)", 5 / 3 * 6 / 8),
        ("gamma(6)", 6 / 4),
        ("mixture([1],[G6],[0],[1])", 6 / 4),
    ],
)
def test_the_score_attains_the_fisher_bound(source, information):
    assert ica.asv([source, "normal"], "score", "def", order=[0, 1]).variances[0, 1] == approx(
        1 / (information - 1), rel=1e-12
    )


@pytest.mark.slow
def test_the_score_is_an_ordinary_contrast():
    assert values("logistic", "score") == approx(
        values("logistic", "contrast('2*log(cosh(pi*x/sqrt(12)))')"), rel=2e-12
    )


@pytest.mark.parametrize(
    "source",
    ["uniform", "exponential", "gamma(2)", "EP0.5", "discrete([0,1])", "scipy.weibull_min(1.5)"],
)
def test_a_density_without_a_score(source):
    with pytest.raises(ica.AssumptionError, match="not regular"):
        ica.moments(source, "score")


@pytest.mark.parametrize(
    "options", [{"digits": 0}, {"digits": 501}, {"digits": 2.5}, {"digits": 9, "exact": True}]
)
def test_the_limits_on_digits(options):
    with pytest.raises(ica.InputError, match="digits"):
        ica.moments("laplace", **options)


def test_global_precision_is_neither_used_nor_changed():
    with mpmath.workdps(5):
        value = ica.moments("EP1.25", "pow3", digits=25).beta
        assert mpmath.mp.dps == 5
    with mpmath.workdps(40):
        gamma = mpmath.gamma
        assert abs(value - gamma(4) * gamma("0.8") / gamma("2.4") ** 2) < 1e-25


def test_integrals_that_never_settle_are_stopped(monkeypatch):
    monkeypatch.setattr("ica_asymptotics.runtime.deadline.SECONDS", 0.3)
    with pytest.raises(ica.AccuracyError, match="did not settle in"):
        ica.moments("L", "contrast('sin(x^5)')")


@pytest.mark.parametrize("G", ["atan(sqrt(x)^(x*pi))", "(x - abs(x))^(x*x^x)"])
def test_a_contrast_that_is_not_real_is_refused(monkeypatch, G):
    """Far out, its complex values have exponents that GMP aborts the process for."""
    monkeypatch.setattr(deadline, "SECONDS", 2)
    with pytest.raises(ica.Error):
        ica.moments("L", f"contrast('{G}')")


def test_passes_over_one_source_share_its_time_limit(monkeypatch):
    now = [0.0]
    clock = SimpleNamespace(thread_time=lambda: now[0], monotonic=lambda: now[0])
    monkeypatch.setattr(deadline, "time", clock)

    def spend(spec, digits):
        with deadline.time_limit(as_source(spec), digits):
            now[0] += 0.7 * deadline.SECONDS
            deadline.check_time()

    with deadline.one_clock(13):
        spend("L", 13)
        spend("U", 13)
        with pytest.raises(ica.AccuracyError, match="did not settle in"):
            spend("L", 60)


def test_a_tail_that_scipy_cuts_off():
    with pytest.raises(ica.AssumptionError, match="A2"):
        ica.moments("scipy.levy_stable(1.8, 0)")


def test_a_message_names_the_source_as_it_was_typed():
    for name in ("U", "uniform"):
        with pytest.raises(ica.AssumptionError, match=f"'{name}' is not regular"):
            ica.cramer_rao(["L", name])
