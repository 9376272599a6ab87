"""Zero, infinite and regular are facts: each is shown, or else is not claimed."""

import math

import mpmath
import pytest
import sympy as sp
import sympy.stats
from pytest import approx

import ica_asymptotics as ica
from ica_asymptotics.analysis.calculus import derivative
from ica_asymptotics.parsing.formulas import X, parse_formula

mp = mpmath.MPContext()
mp.dps = 30


def close(value):
    return approx(float(value), rel=1e-12, abs=0)


def kurtosis(raw):
    m1, m2, m3, m4 = (raw(k) / raw(0) for k in range(1, 5))
    return (m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4) / (m2 - m1**2) ** 2


@pytest.mark.parametrize(
    "source",
    [
        "density('exp(-x^2/2)',-8,8)",
        "density('exp(-abs(x))',-300,inf)",
        "density('exp(-x^4)*(1+heaviside(x-1)/1e40)')",
        "density('exp(-x^2)*(2+atan(1/(x-9)))')",
        "mixture([1,1e-30],[N,U],[0,0],[1,1])",
    ],
)
def test_a_jump_however_small_is_not_regular(source):
    with pytest.raises(ica.AssumptionError, match=r"not regular.*jump"):
        ica.cramer_rao([source, "logistic"])


@pytest.mark.parametrize(
    ("source", "g"),
    [
        ("lognormal(0.01)", "exp(x)"),
        ("exp_power(0.99)", "cosh(x/100)"),
        ("density('exp(-x^2)+1e-200/(1+x^2)^50')", "exp(x/10)"),
        ("exponential", "exp(x/2)"),
        ("laplace", "abs(x-30)^0.4"),
    ],
)
def test_an_integrand_that_rises_again_has_no_mean(source, g):
    with pytest.raises(ica.AssumptionError, match="not finite"):
        ica.moments(source, f"contrast('{g}')")


def test_a_heavy_tail_on_the_other_side_does_no_harm():
    f = lambda x: 3.5 * x**-4.5  # noqa: E731
    mean, sd = mp.mpf(7) / 5, mp.sqrt(mp.mpf(7) / 3 - mp.mpf(49) / 25)
    expected = mp.quad(lambda x: ((mean - x) / sd - 0.25) ** 2 * f(x), [1, mean - sd / 4])
    with pytest.warns(ica.AssumptionWarning, match="z\\^4"):
        assert ica.moments("density('x^-4.5',1,inf)", "lt(0.25)").mu == close(expected)


@pytest.mark.parametrize(
    ("source", "information"),
    [
        ("gamma(2.01)", 201),
        ("beta(3,2.1)", 3 * 2.1 / (5.1**2 * 6.1) * 4.1 * 3.1 * (1 + 10)),
        (
            "exp_power(0.52)",
            0.52**2
            * mp.gamma(2 - 1 / mp.mpf("0.52"))
            * mp.gamma(3 / 0.52)
            / mp.gamma(1 / 0.52) ** 2,
        ),
    ],
)
def test_slow_convergence_of_the_information(source, information):
    assert ica.cramer_rao([source, "logistic"]).information[0] == close(information)


@pytest.mark.parametrize(
    ("source", "raw"),
    [
        ("density('x^(-5.001)',1,inf)", lambda k: 1 / (mp.mpf("4.001") - k)),
        ("density('x^(-0.995)',0,1)", lambda k: 1 / (mp.mpf("0.005") + k)),
        ("density('log(x)/x^5.05',1,inf)", lambda k: 1 / (mp.mpf("4.05") - k) ** 2),
    ],
)
def test_slow_convergence_of_a_moment(source, raw):
    assert ica.moments(source, "gaus").beta == close(kurtosis(raw))


def test_densities_that_oscillate():
    assert ica.moments("density('(sin(x)/x)^8')", "pow3").beta == close(302 / 105)
    t = sp.Symbol("t")  # the Fourier transform of (1 + x²)^-4, by residues
    transform = sp.exp(-t) * (15 + 15 * t + 6 * t**2 + t**3)
    even = [transform.diff(t, k) * (-1) ** (k // 2) for k in range(5)]
    raw = [0 if k % 2 else 2 * even[k].subs(t, 0) + even[k].subs(t, 1) for k in range(5)]
    beta = ica.moments("density('(2+cos(x))/(1+x^2)^4')", "gaus").beta
    assert beta == close(kurtosis(raw.__getitem__))


@pytest.mark.parametrize(
    ("source", "g"),
    [
        ("scipy.tukeylambda(-0.1)", "pow3"),
        ("scipy.weibull_min(0.9)", "contrast('exp(x/10)')"),
        pytest.param("density('exp(-x^2/2)',-40,40)", "pow3", marks=pytest.mark.slow),
    ],
)
def test_what_is_only_not_known_claims_nothing(source, g):
    with pytest.raises(ica.AccuracyError) as raised:
        ica.moments(source, g)
    assert not any(claim in str(raised.value) for claim in ("not integrable", "infinite"))


@pytest.mark.parametrize("end", [20, 12])
def test_a_tiny_moment_is_not_zero(end):
    with mp.workdps(140):
        raw = lambda k: 0 if k % 2 else 2 ** (k // 2) * mp.gammainc((k + 1) / 2, 0, end**2 / 2)  # noqa: E731
        expected = (kurtosis(raw) - 3) / 4
    assert ica.moments(f"density('exp(-x^2/2)',-{end},{end})", "pow3").nu == close(expected)


def test_not_identified_is_said_only_where_it_is_shown():
    for source in ("discrete([-1,0,1],[1,4,1])", "mixture([2,5],[L,U],[0,0],[1,1])"):
        with pytest.raises(ica.AssumptionError, match="not identified"):
            ica.asv([source, "normal"], "pow3")
    with pytest.raises(ica.AccuracyError, match="cannot be told from 0"):
        ica.asv(["scipy.truncnorm(-20,20)", "normal"], "pow3")


def test_a_moment_that_may_be_zero_does_no_harm_beside_another_source():
    assert ica.asv(["scipy.truncnorm(-20,20)", "laplace"], "pow3").total == close(2 * 6 + 1)


@pytest.mark.parametrize(
    ("power", "shift"),
    [("1.5", 0), ("1.75", -0.5), pytest.param("1.25", 0.5, marks=pytest.mark.slow)],
)
def test_a_pole_of_the_second_derivative(power, shift):
    c = mp.mpf(power)  # δ = c (c - 1) E|x - at|^(c - 2) for an exponential x
    at = 1 + mp.mpf(shift)
    below = mp.nsum(lambda n: at ** (n + c - 1) / (mp.factorial(n) * (n + c - 1)), [0, mp.inf])
    delta = c * (c - 1) * mp.exp(-at) * (mp.gamma(c - 1) + below)
    found = ica.moments("exponential", f"contrast('abs(x-{shift})^{power}')")
    assert found.delta == close(delta)
    assert shift or found.alpha == close(18.069716607082)


@pytest.mark.parametrize(("df", "frequency"), [(5, 1), (7, 2)])
def test_a_contrast_that_oscillates_along_a_heavy_tail(df, frequency):
    u = frequency * mp.sqrt(df - 2)  # the characteristic function of the standardised t
    mean = mp.besselk(df / 2, u) * u ** (df / 2) / (mp.gamma(df / 2) * 2 ** (df / 2 - 1))
    found = ica.moments(f"t({df})", f"contrast('cos({frequency}x)')")
    assert found.nu == close(mean - math.exp(-(frequency**2) / 2))
    assert df != 5 or found.alpha == close(4.277720330236)


@pytest.mark.parametrize(
    "variable",
    [sympy.stats.Beta("X", 2, 2), sympy.stats.Normal("x", 0, 1) ** 2, 1 + sympy.stats.Die("D")],
)
def test_a_random_variable_is_no_formula(variable):
    with pytest.raises(ica.InputError, match="random variable"):
        ica.density(variable, 0, 1)


def test_typed_formulas_under_this_ground_type():
    assert ica.moments("density('1-abs(x)',-1,1)").beta == close(12 / 5)
    scale = mp.pi / mp.sqrt(12)
    normal = mp.quad(lambda z: 2 * mp.log(mp.cosh(scale * z)) * mp.npdf(z), [-30, -5, 0, 5, 30])
    nu = ica.moments("logistic", "score", digits=22).nu
    assert abs(nu / (2 - mp.log(4) - normal) - 1) < 1e-22


@pytest.mark.parametrize(
    ("source", "b"), [("exp_power(0.25)", 0.25), ("density('exp(-abs(x-3)^0.5)')", 0.5)]
)
def test_a_jump_of_g_at_a_cusp_of_the_density(source, b):
    twice_the_peak = mp.sqrt(mp.gamma(3 / b) / mp.gamma(1 / b)) / mp.gamma(1 + 1 / b)
    assert ica.moments(source, "contrast('abs(x)')").delta == close(twice_the_peak)


@pytest.mark.parametrize("formula", ["-log(abs(x))", "abs(x)^-0.1"])
def test_a_jump_of_g_at_a_pole_of_the_density(formula):
    with pytest.raises(ica.AssumptionError, match="not finite"):
        ica.moments(ica.density(formula, -1, 1), "contrast('abs(x)')")


def test_a_jump_of_g_at_a_jump_of_the_density():
    with pytest.raises(ica.AccuracyError, match="not seen to be continuous"):
        ica.moments("exponential", "contrast('abs(x+1)')")
    just_inside = ica.moments("exponential", "contrast('abs(x+1-1e-20)+x^4/4')")
    assert just_inside.delta == close(2 + 3)  # twice the density at its edge, and 3 E z²


@pytest.mark.slow
def test_a_triangle_wave():
    found = ica.moments("uniform", "contrast('acos(cos(x))')")  # |x| on this support
    assert (found.lambda_, found.delta) == (close(3**0.5 / 2), close(3**-0.5))


def test_a_sign_however_it_is_spelled():
    spelled = ica.Equation("E(yj/abs(yj)*yl)")  # α = (1 - 1/2) / (√2 - 1/√2)² for the Laplace
    assert ica.asv(["laplace", "uniform"], method=spelled).variances[0, 1] == close(1)


@pytest.mark.parametrize(
    ("text", "g"), [("tanh(1/yj)", lambda z: mp.tanh(1 / z)), ("sin(yj)/abs(yj)", mp.sinc)]
)
def test_a_jump_whose_derivative_has_poles_that_cancel(text, g):
    def mean(h):  # of an even function, under the Laplace, whose score is √2 sign(z)
        return mp.quad(
            lambda z: h(z) * mp.sqrt(2) * mp.exp(-mp.sqrt(2) * z), [0, 0.1, 1, 4, 15, 40]
        )

    lambda_, delta = mean(lambda z: z * g(z)), mp.sqrt(2) * mean(g)
    alpha = (mean(lambda z: g(z) ** 2) - lambda_**2) / (lambda_ - delta) ** 2
    found = ica.asv(["laplace", "uniform"], method=ica.Equation(f"E({text}*yl)"))
    assert found.variances[0, 1] == close(alpha)


def test_the_kinks_of_a_triangle_wave():
    g_prime = derivative(derivative(parse_formula("asin(sin(x))"), X), X)
    assert g_prime == -2 * sp.sin(X) * sp.DiracDelta(sp.cos(X))


def test_every_g_is_linear_on_two_values():
    assert ica.moments("discrete([pi,0,pi],[1,pi,2])").alpha == 0
