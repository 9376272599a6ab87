"""The engine against the oracle, closed forms and quadrature."""

import mpmath
import pytest
import sympy as sp
from pytest import approx

import ica_asymptotics as ica

ATOMS = [([-1, 0, 3], [3, 4, 1]), ([0, 1, 2, 5], [2, 5, 2, 1])]


@pytest.mark.parametrize(
    "equation",
    [
        "E(G(yj))^3*E(g(yj)*yl) - E(G(yl))^3*E(g(yl)*yj)",
        "E(G(yj))^2*E(g(yj)*yl) + 3*E(G(yl))^4*E(g(yl)*yj)",
        "E(g(yj)*yl) - E(yl^3*yj)/5",
        "E(sin(yj)*yl) - exp(E(G(yl)))*E(yl^2*yj)",
        "E(g(yj)*yl^3) - E(g(yj))*E(yl^3)",
        "E((g(yj) - E(g(yj)))*exp(yl/2))",
        "E(yj^2*yl^3) - E(yl^3)",
        "E(G(yj)*G(yl)) - E(G(yj))*E(G(yl))",
        "E(dg(yj)*yl)/sqrt(E(g(yj)^2)) + sign(E(yl^3))*E(g(2*yl)*yj)",
        "log(E(exp(yj/2 + yl/3))) - log(E(exp(yj/2))*E(exp(yl/3)))",
    ],
)
def test_derived_variances_match_the_oracle(oracle, equation):
    pair = oracle(*ATOMS)
    found = ica.asv(pair.sources, "tanh", ica.Equation(equation))
    assert found.variances == approx(pair.variances(equation), rel=1e-10)


KURTOSIS = "sign(E(yj^4)-3)*E(yj^3*yl) = sign(E(yl^4)-3)*E(yl^3*yj)"
SKEWNESS = "sign(E(yj^3))*E(yj^2*yl) = sign(E(yl^3))*E(yl^2*yj)"


@pytest.mark.parametrize(
    ("equation", "pair", "expected"),
    [
        # (m6 - m3² - β² + 6) / (β - 3)² of the first source
        (KURTOSIS, ["uniform", "normal"], sp.Rational(193, 42)),
        (KURTOSIS, ["exponential", "normal"], sp.Rational(265 - 4 - 81 + 6, 36)),
        # (m6 - m3² - 6β + 15) / (β - 3)² of the second
        (KURTOSIS, ["normal", "laplace"], sp.Rational(90 - 36 + 15, 9)),
        # (β_j + β_l - 2 - m3_j²) / m3_j²
        (SKEWNESS, ["exponential", "uniform"], (9 + sp.Rational(9, 5) - 2 - 4) / 4),
    ],
)
def test_a_sign_that_stays_random_at_three_precisions(equation, pair, expected):
    def entry(**precision):
        return ica.asv(pair, method=ica.Equation(equation), **precision).variances[0, 1]

    assert entry() == approx(float(expected), rel=1e-12)
    assert abs(sp.Float(entry(digits=30), 40) / expected - 1) < 1e-29
    assert entry(exact=True) == expected


@pytest.mark.parametrize(
    ("equation", "source", "outside", "inside"),
    [
        ("E(yj^3*yl)", "t({})", 5, 9),  # no sixth moment
        ("E(yj^3*yl)*E(yj^8)", "t({})", 7, 17),  # a weight with no mean, although it cancels
        ("E(yj^3*yl)*log(E(yj^4) - 4)", "gamma({})", 7, 2),  # no logarithm, as β = 3 + 6/7
        ("E(yj^3*yl)*(E(yj^4) - 4)", "gamma({})", 6, 7),  # a singular Jacobian
    ],
)
def test_a_formula_in_a_named_shape_holds_only_under_its_conditions(
    equation, source, outside, inside
):
    pair = [source.format("a"), "uniform"]
    entry = ica.asv(pair, method=ica.Equation(equation), exact=True).variances[0, 1]
    (shape,) = entry.free_symbols
    assert entry.subs(shape, outside) is sp.nan
    alpha = ica.moments(source.format(inside), "pow3").alpha
    assert float(entry.subs(shape, inside)) == approx(alpha, rel=1e-12)


def test_a_function_that_jumps_without_a_sign():
    found = ica.asv(["uniform", "laplace"], method=ica.Equation("E(atan(1/yj)*yl)"))
    assert found.total == approx(9.569073591798, abs=1e-12)


@pytest.mark.parametrize(
    ("formula", "g", "jump"),
    [
        ("atan(1/yj)", lambda z: mpmath.atan(1 / z), 0),
        ("atan(1/(yj - 1))", lambda z: mpmath.atan(1 / (z - 1)), 1),
        ("atan(1/yj)^3", lambda z: mpmath.atan(1 / z) ** 3, 0),
        ("exp(atan(1/yj))", lambda z: mpmath.exp(mpmath.atan(1 / z)), 0),
    ],
)
def test_jumps_against_quadrature_with_the_score(formula, g, jump):
    """δ is the mean of g times the score, which takes no derivative of g."""
    with mpmath.workdps(20):
        rate = mpmath.pi / mpmath.sqrt(12)

        def mean(h):
            return mpmath.quad(
                lambda z: h(z) * rate / 2 / mpmath.cosh(rate * z) ** 2,
                [-40, -5, jump - 1, jump, jump + 1, 5, 40],
            )

        sigma2, lambda_ = mean(lambda z: g(z) ** 2) - mean(g) ** 2, mean(lambda z: z * g(z))
        delta = mean(lambda z: g(z) * 2 * rate * mpmath.tanh(rate * z))
        alpha = float((sigma2 - lambda_**2) / (lambda_ - delta) ** 2)
    found = ica.asv(["logistic", "laplace"], method=ica.Equation(f"E({formula}*yl)"))
    assert found.total == approx(2 * alpha + 1, rel=1e-11)


SYM2 = ica.Equation("E(G(yj))*E(g(yj)*yl) - E(G(yl))*E(g(yl)*yj)")
SYM = ica.Equation("sign(E(G(yj)))*E(g(yj)*yl) = sign(E(G(yl)))*E(g(yl)*yj)")


def test_an_equation_at_three_precisions():
    pair = ["laplace", "uniform"]
    assert ica.are(pair, "tanh", SYM2, SYM) == approx(0.874764606109654665677, rel=1e-12)
    assert (
        mpmath.nstr(ica.are(pair, "tanh", SYM2, SYM, digits=30), 30)
        == "0.874764606109654665677337033171"
    )
    assert ica.are(pair, "pow3", SYM2, SYM, exact=True) == sp.Rational(150539, 215159)


@pytest.mark.parametrize(("equation", "name"), [(SYM, "sym"), (SYM2, "sym2")])
def test_an_equation_with_a_gaussian_source_and_one_g_for_each(equation, name):
    model = (["G3", "N", "U"], ["tanh", "gaus", "pow3"])
    assert ica.asv(*model, equation).variances == approx(ica.asv(*model, name).variances, rel=1e-11)


def test_an_equation_keeps_the_order_given():
    deflation = ica.asv(["U", "L"], method=ica.Equation("E(g(yj)*yl)"))
    assert deflation.variances == approx(ica.asv(["U", "L"], method="def", order=[0, 1]).variances)
    with pytest.raises(ica.AssumptionError, match="Jacobian"):
        ica.asv(["N", "L"], method=ica.Equation("E(g(yj)*yl)"))


@pytest.mark.parametrize(
    ("equation", "error", "reason"),
    [
        ("E(g(yj)*g(yl))", ica.AssumptionError, "not zero at the truth.*μ_j μ_l"),
        ("E(yj*yl)", ica.AssumptionError, "singular Jacobian"),
        ("E(g(yj)*yl)^2", ica.AssumptionError, "singular Jacobian"),
        ("abs(E(g(yj)*yl))", ica.AssumptionError, "no derivative"),
        ("sum(E(g(yj)*yk)) - E(g(yj)*yj)", ica.AssumptionError, "couple"),
        ("E(g(yj + yl))", ica.InputError, "Cannot factor"),
        ("g(yj)*yl", ica.InputError, "inside means"),
        ("E(g(yj)*yk)", ica.InputError, "inside sum"),
        ("E(h(yj)*yl)", ica.InputError, "Unknown"),
        ("E((yj + yl + g(yj))^999)", ica.InputError, "too large"),
    ],
)
def test_equations_that_are_refused(equation, error, reason):
    with pytest.raises(error, match=reason):
        ica.derive(ica.Equation(equation))


def test_further_components_drop_out_and_conditions_are_reported():
    result = ica.derive("sym")
    assert {s.name[-1] for s in result.influence.free_symbols} == {"j", "l"}
    assert {"s_j (λ_j - δ_j) + s_l (λ_l - δ_l) ≠ 0", "ν_j ≠ 0"} <= set(result.conditions)
    assert "further components k and m, which drop out" in str(result)
    assert r"(\lambda_{j} - \delta_{j})" in result.latex()


@pytest.mark.parametrize(
    ("weight", "message"),
    [("log(E(yj^2) - pi)", "not real"), ("exp(cosh(E(yj + 1e9)))", "too large")],
)
def test_a_weight_that_cannot_be_evaluated(weight, message):
    with pytest.raises(ica.Error, match=message):
        ica.derive(ica.Equation(f"{weight}*E(g(yj)*yl)"))


@pytest.mark.parametrize("constant", ["(-1)^pi", "(1 - pi)^sqrt(2)", "sin(4)^e", "besselk(1, -1)"])
def test_a_constant_that_is_not_real(constant):
    with pytest.raises(ica.InputError, match="not real"):
        ica.Equation(f"{constant}*E(g(yj)*yl)")
