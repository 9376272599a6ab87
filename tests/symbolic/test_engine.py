"""The engine against an oracle that knows no calculus: tilt the distribution, and solve again."""

import itertools

import mpmath
import numpy as np
import pytest
import sympy as sp
from pytest import approx

import ica_asymptotics as ica

mp = mpmath.MPContext()
mp.dps = 40
ATOMS = [([-1, 0, 3], [3, 4, 1]), ([0, 1, 2, 5], [2, 5, 2, 1]), ([0, 1, 4], [1, 3, 1])]
SOURCES = [f"discrete({values},{weights})" for values, weights in ATOMS]
SHIFT = mp.quad(lambda x: mp.log(mp.cosh(x)) * mp.npdf(x), [-40, -5, 0, 5, 40])
FUNCTIONS = {
    "G": lambda x: mp.log(mp.cosh(x)) - SHIFT,
    "g": mp.tanh,
    "dg": lambda x: 1 - mp.tanh(x) ** 2,
    **{name: getattr(mp, name) for name in ("sign", "exp", "sin", "cos", "sqrt", "log")},
}


def standardised(values, weights):
    weights = [mp.mpf(w) / sum(weights) for w in weights]
    mean = mp.fdot(values, weights)
    sd = mp.sqrt(mp.fdot([(v - mean) ** 2 for v in values], weights))
    return [((v - mean) / sd, w) for v, w in zip(values, weights, strict=True)]


def solve(equation, points, weights):
    """The unmixing matrix of a bivariate distribution with finite support."""
    centred = points - weights @ points
    whitened = centred @ np.array(
        mp.inverse(mp.cholesky(mp.matrix((centred.T * weights) @ centred))).T.tolist()
    )
    whitener = np.array(
        mp.inverse(mp.cholesky(mp.matrix((centred.T * weights) @ centred))).tolist()
    )
    names = {name: np.frompyfunc(f, 1, 1) for name, f in FUNCTIONS.items()} | {
        "E": lambda v: weights @ v
    }
    code = compile(equation.replace("^", "**"), "equation", "eval")

    def rotation(angle):
        return np.array([[mp.cos(angle), mp.sin(angle)], [-mp.sin(angle), mp.cos(angle)]])

    def value(angle):
        yj, yl = rotation(angle) @ whitened.T
        return eval(code, names | {"yj": yj, "yl": yl})

    step = mp.mpf(10) ** -20
    return rotation(-value(mp.zero) * step / (value(step) - value(mp.zero))) @ whitener


def oracle(equation):
    cells = list(itertools.product(*(standardised(*atoms) for atoms in ATOMS[:2])))
    points = np.array([[a, b] for (a, _), (b, _) in cells])
    weights = np.array([v * w for (_, v), (_, w) in cells])
    tilt, squares = mp.mpf(10) ** -16, 0
    for i, weight in enumerate(weights):
        tilted = weights * (1 - tilt)
        tilted[i] += tilt
        squares = squares + ((solve(equation, points, tilted) - np.eye(2)) / tilt) ** 2 * weight
    return squares.astype(float)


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
def test_derived_variances_match_the_oracle(equation):
    assert ica.asv(SOURCES[:2], "tanh", ica.Equation(equation)).variances == approx(
        oracle(equation), rel=1e-10
    )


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
