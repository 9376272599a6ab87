"""From a method to its law."""

from typing import Any

from ..model.methods import Method
from ..theory.derived_limit import DerivedLimit
from ..theory.normal_limit import NormalLimit, Optimal, SquaredSymmetric, Symmetric
from ..theory.population import Population
from .deflation import Adaptive, Deflation, Reloaded
from .fourth_moments import Cumulants, Fobi, KJade

_LAWS: dict[str, type[NormalLimit]] = {
    "def": Deflation,
    "sym": Symmetric,
    "sym2": SquaredSymmetric,
    "optimal": Optimal,
    "reloaded": Reloaded,
    "adaptive": Adaptive,
    "jade": Cumulants,
    "kjade": KJade,
    "fobi": Fobi,
    "cumulants": Cumulants,
    "equation": DerivedLimit,
}


def law_of(
    population: Population, method: Method, order: Any = None, in_pairs: bool = False
) -> NormalLimit:
    return _LAWS[method.name](population, method, order, in_pairs)
