"""The formulas that ``asv`` evaluates for a built-in method, with symbols for the moments."""

from typing import Any

from ..model.methods import IN_TURN, Method
from ..symbolic.algebra import symbol
from ..theory import pair_formulas
from ..theory.pair_formulas import Weighted
from ..theory.population import Moments

_WEIGHTS = {
    "sym": pair_formulas.symmetric,
    "sym2": pair_formulas.squared_symmetric,
    "optimal": pair_formulas.optimal,
}


def symbolic_moments(label: str) -> Moments:
    own = {name: symbol(name, label) for name in ("beta", "nu", "s", "m3", "m5", "m6")}
    sigma2, lambda_, delta = (symbol(name, label) for name in ("sigma2", "lambda", "delta"))
    return Moments(**own, d=lambda_ - delta, v=sigma2 - lambda_**2, kappa=own["beta"] - 3)


def sides(method: Method, j: Moments, l: Moments, others: Any = 0) -> tuple[Weighted, Weighted]:
    """Both sides of a pair in which j comes first. ``others`` is as in ``pair_formulas.fobi``."""
    if method.name in IN_TURN:
        return pair_formulas.deflation(j, 1), pair_formulas.deflation(l, 0)
    if method.name == "fobi":
        return pair_formulas.fobi(j, l, others)
    if method.name in _WEIGHTS:
        return _WEIGHTS[method.name](j), _WEIGHTS[method.name](l)
    w = method.parameter if method.name == "cumulants" else 0
    return pair_formulas.cumulants(j, w), pair_formulas.cumulants(l, w)
