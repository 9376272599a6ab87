"""The proof that the functions which ``asv`` evaluates follow from the estimating equations."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import sympy as sp

from ..efficiency import formulas
from ..efficiency.formulas import Weighted
from ..efficiency.population import Moments
from ..model.methods import as_method
from ..symbolic import statements
from ..symbolic.algebra import symbol
from ..symbolic.verdicts import Claim, Verdict, worst


def symbolic_moments(label: str) -> Moments:
    own = {name: symbol(name, label) for name in ("beta", "nu", "s", "m3", "m5", "m6")}
    sigma2, lambda_, delta = (symbol(name, label) for name in ("sigma2", "lambda", "delta"))
    return Moments(**own, d=lambda_ - delta, v=sigma2 - lambda_**2, kappa=own["beta"] - 3)


def _proved(method: str, **claimed: object) -> Verdict:
    claimed["asv_diagonal"] = formulas.diagonal_variance(symbolic_moments("j"))
    claims = (
        Claim(statements.parse(name), value, as_method(method)) for name, value in claimed.items()
    )
    verdict = worst(claim.verdict() for claim in claims)
    return replace(
        verdict, name=f"the formulas that asv evaluates for {method}", place="this package"
    )


def _weighted(method: str, j: Weighted, l: Weighted, row: object = sp.S.Zero) -> Verdict:
    return _proved(
        method,
        covariance_row=row,
        covariance_diagonal=sp.S.Zero,
        asv=formulas.variance(j, l),
        asv_reverse=formulas.variance(l, j),
        total=formulas.total(j, l),
        covariance=formulas.covariance(j, l),
    )


def own_formulas() -> Iterator[Verdict]:
    j, l = symbolic_moments("j"), symbolic_moments("l")
    yield _weighted("def", formulas.deflation(j, 1), formulas.deflation(l, 0))
    weights: dict[str, Callable[[Moments], Weighted]] = {
        "sym": formulas.symmetric,
        "sym2": formulas.squared_symmetric,
        "optimal": formulas.optimal,
        "jade": partial(formulas.cumulants, w=0),
        "cumulants(0.8)": partial(formulas.cumulants, w=sp.Rational(4, 5)),
        "cumulants(1)": partial(formulas.cumulants, w=1),
    }
    for method, weighted in weights.items():
        yield _weighted(method, weighted(j), weighted(l))
    others = statements.parse("sum(beta_k - 1) - (beta_j - 1) - (beta_l - 1)")
    row = formulas.fobi_row_covariance(j, l, symbolic_moments("k"))
    yield _weighted("fobi", *formulas.fobi(j, l, others), row)
