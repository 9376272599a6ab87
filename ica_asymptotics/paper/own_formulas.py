"""The proof that the functions which ``asv`` evaluates follow from the estimating equations."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from ..claims import statements
from ..claims.verdicts import Claim, Verdict, worst
from ..methods.registry import as_method
from ..methods.weighted import Pairs, WeightedMethod, symbolic_moments
from ..theory import pair_formulas

_METHODS = ("def", "sym", "sym2", "optimal", "jade", "cumulants(0.8)", "cumulants(1)", "fobi")


def own_formulas() -> Iterator[Verdict]:
    c = symbolic_moments("jlk")
    others = statements.parse("sum(beta_k - 1) - (beta_j - 1) - (beta_l - 1)")
    for method in map(as_method, _METHODS):
        assert isinstance(method, WeightedMethod)
        first, second = method.sides(c, Pairs(others=others))
        claimed = {
            "covariance_row": method.row_covariance(c[0], c[1], c[2]),
            "covariance_diagonal": sp.S.Zero,
            "asv": pair_formulas.variance(first, second),
            "asv_reverse": pair_formulas.variance(second, first),
            "total": pair_formulas.total(first, second),
            "covariance": pair_formulas.covariance(first, second),
            "asv_diagonal": pair_formulas.diagonal_variance(c[0]),
        }
        verdict = worst(
            Claim(statements.parse(name), value, method).verdict()
            for name, value in claimed.items()
        )
        name = f"the formulas that asv evaluates for {method}"
        yield replace(verdict, name=name, place="this package")
