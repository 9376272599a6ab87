"""A method that is defined in one class, here and nowhere else, has all that the others have."""

import pickle
from dataclasses import dataclass

import numpy as np
import pytest
import sympy as sp

import ica_asymptotics as ica
from ica_asymptotics.methods.registry import as_method
from ica_asymptotics.runtime.muting import muted

SOURCES = ["exponential", "uniform"]


class Cubed(ica.Method):
    name = "cubed"
    text = "E(G(yj))^3*E(g(yj)*yl) = E(G(yl))^3*E(g(yl)*yj)"


def by_hand(nu, v, d):
    """The variance of entry (j, l) for the weights ν³, from the moments of j and of l."""
    c = [one**3 for one in nu]
    noise = c[0] ** 2 * v[0] + c[1] ** 2 * (v[1] + d[1] ** 2)
    return noise / (c[0] * d[0] + c[1] * d[1]) ** 2


@pytest.fixture(scope="module")
def variance():
    both = [ica.moments(source) for source in SOURCES]
    return by_hand(
        *zip(*((m.nu, m.sigma2 - m.lambda_**2, m.lambda_ - m.delta) for m in both), strict=True)
    )


def test_its_variances(variance):
    result = ica.asv(SOURCES, method=Cubed())
    assert (result.method, result.variances[0, 1]) == ("cubed", pytest.approx(variance, rel=1e-10))
    assert ica.compare(SOURCES, "tanh", [Cubed()]).best.total == pytest.approx(result.total)


def test_its_derivation():
    nu, s2, lam, delta = (
        np.array(sp.symbols(f"{m}_j {m}_l")) for m in ("nu", "sigma2", "lambda", "delta")
    )
    assert sp.cancel(ica.derive(Cubed()).asv - by_hand(nu, s2 - lam**2, lam - delta)) == 0


def test_its_fit_and_standard_errors(variance):
    n = 100_000
    X = np.column_stack([ica.sample(source, n, seed) for seed, source in enumerate(SOURCES)])
    fit = pickle.loads(pickle.dumps(ica.fit(X, method=Cubed())))
    y = fit.sources
    z, w = np.polynomial.hermite_e.hermegauss(150)
    nu = np.log(np.cosh(y)).mean(axis=0) - w @ np.log(np.cosh(z)) / w.sum()
    sides = nu**3 * (np.tanh(y) * y[:, ::-1]).mean(axis=0)
    assert fit.converged and sides[0] == pytest.approx(sides[1], rel=1e-4)
    assert n * fit.unmixing_se[0, 1] ** 2 == pytest.approx(variance, rel=0.1)


def test_its_simulation():
    study = ica.simulate(SOURCES, methods=[Cubed()], n=4000, reps=200, n_jobs=1)
    assert (study.verdict[Cubed()], study.failures["cubed"]) == ("agrees", 0)


def test_its_report(variance):
    text = ica.report(SOURCES, methods=[Cubed()]).markdown()
    assert "## The method cubed" in text and f"{variance:.10f}"[:9] in text


def test_instances_with_other_equations_are_other_methods():
    class Power(ica.Method):
        name = "power"

        def __init__(self, k):
            self.text = Cubed.text.replace("^3", f"^{k}")

    totals = {row.total for row in ica.compare(SOURCES, "tanh", [Power(1), Power(3)])}
    expected = [ica.asv(SOURCES, method=m).total for m in ("sym2", Cubed())]
    assert sorted(totals) == pytest.approx(sorted(expected))


def test_one_without_its_equation_is_refused():
    with pytest.raises(ica.InputError, match="name and the text"):
        ica.asv(SOURCES, method=type("Empty", (ica.Method,), {"name": "empty"})())


def test_a_dataclass_serves_too():
    unhashable = dataclass(type("Own", (Cubed,), {}))()
    total = ica.compare(SOURCES, "tanh", [unhashable]).best.total
    assert total == pytest.approx(ica.asv(SOURCES, method=Cubed()).total)


def test_no_override_of_a_dataclass_is_dropped():
    def own(**options):
        return dataclass(**options)(type("Own", (Cubed,), {"takes_order": True}))()

    with pytest.raises(ica.InputError, match=r"overrides takes_order.*eq=False"):
        ica.asv(SOURCES, method=own())
    assert as_method(own(eq=False)).takes_order


@pytest.mark.parametrize(
    ("equation", "identified"),
    [
        # FOBI's has the slope β_j - β_l, which is 0 for two sources of one kind.
        ("sum(E(yj*yl*yk^2))", "U"),
        # This slope is a sum of squared skewnesses, so noise never changes its sign.
        ("E(yj^3)*E(yj^2*yl) = E(yl^3)*E(yl^2*yj)", "gamma(3)"),
    ],
)
def test_a_fit_says_when_its_equation_may_not_identify_a_pair(equation, identified):
    def doubts(second, seed):
        X = np.column_stack([ica.sample("L", 2000, seed), ica.sample(second, 2000, seed + 100)])
        return bool(ica.fit(X, method=ica.Equation(equation)).cautions)

    with muted():
        assert sum(doubts("L", seed) for seed in range(20)) >= 18
        assert not any(doubts(identified, seed) for seed in range(20))
