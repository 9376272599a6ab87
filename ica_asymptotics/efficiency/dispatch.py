"""From a method to its law."""

from typing import Any

from ..model.methods import Method
from .derived import DerivedLaw
from .laws import Deflation, Law, SquaredSymmetric, Symmetric
from .population import Population

_LAWS: dict[str, type[Law]] = {
    "def": Deflation,
    "sym": Symmetric,
    "sym2": SquaredSymmetric,
    "equation": DerivedLaw,
}


def law_of(population: Population, method: Method, order: Any = None) -> Law:
    return _LAWS[method.name](population, method, order)
