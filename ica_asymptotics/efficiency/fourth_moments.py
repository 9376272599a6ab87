"""The laws of the estimators that are built on cumulants, and take no nonlinearity."""

from collections.abc import Iterator
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from sympy.logic.boolalg import Boolean

from ..errors import AssumptionError, Error
from ..integration.numbers.piecewise import given, where_sign
from ..integration.numbers.shape_conditions import any_of
from ..integration.numbers.tidying import tidy
from ..integration.routes.precision import Evaluator
from ..model.methods import Method
from ..theory import pair_formulas
from ..theory.normal_limit import Indices, WeightedLimit
from ..theory.pair_formulas import Weighted
from ..theory.population import Key, Moments, Population, shown

KURTOSIS = Key("the kurtosis", ("kappa", "m3", "beta", "m6"), lambda c: c.kappa)


def moments_needed(w: Any) -> tuple[str, ...]:
    return ("m3", "beta") if w == 1 else KURTOSIS.names if w == 0 else (*KURTOSIS.names, "m5")


class Cumulants(WeightedLimit):
    def __init__(self, population: Population, method: Method, *arguments: Any) -> None:
        super().__init__(population, method, *arguments)
        self.w = w = method.parameter if method.name == "cumulants" else 0
        self.needs = moments_needed(w)
        label = {0: "the excess kurtosis", 1: "the skewness"}.get(w, "skewness² + kurtosis²")
        self.slope = Key(label, self.needs, lambda c: pair_formulas.cumulants(c, w).slope)

    def weighted(self, c: Moments, evaluator: Evaluator) -> Weighted:
        return pair_formulas.cumulants(c, self.w)


class _ByKurtosis(Cumulants):
    """A law that needs FOBI to tell the kurtoses apart."""

    @cached_property
    def groups(self) -> np.ndarray:
        """A number for each source, shared by those of equal kurtosis."""
        population = self.population
        if not any(source.parameters for source in population.sources):
            return population.ranks(KURTOSIS)
        indices = range(len(population))
        return np.array(
            [next(l for l in indices if population.compare(j, l, KURTOSIS) == 0) for j in indices]
        )

    def differ(self, j: int, l: int) -> Boolean:
        """The condition under which two kurtoses differ."""
        kappa = self.closed_forms.kappa
        return where_sign(tidy(kappa[j] - kappa[l]), -1, 1)

    def _equal(self, j: int, l: int, remedy: str) -> Error:
        population = self.population
        return population.doubt(KURTOSIS, j, l) or AssumptionError(
            f"The pair {population.name(j)} and {population.name(l)} is not identified by "
            f"{self.method}: they have equal kurtosis (the excess is "
            f"{shown(population.estimate(j, KURTOSIS))}). {remedy}"
        )


class KJade(_ByKurtosis):
    def _sharing(self, J: Indices, L: Indices) -> np.ndarray:
        """How many sources have the kurtosis that a pair shares."""
        counts = 2 if self.in_pairs else np.bincount(self.groups)[self.groups[J]]
        return np.where(self.groups[J] == self.groups[L], counts, 0)

    def conflicts(self, J: Indices, L: Indices) -> np.ndarray:
        return super().conflicts(J, L) | (self._sharing(J, L) > self.method.parameter)

    def conditions(self) -> Iterator[Boolean]:
        yield from super().conditions()
        for j, *others in combinations(range(len(self.population)), self.method.parameter + 1):
            yield any_of(*(self.differ(j, l) for l in others))

    def refusal(self, j: int, l: int) -> Error:
        if self.blind[j] and self.blind[l]:
            return super().refusal(j, l)
        return self._equal(j, l, f"Use kjade({self._sharing(np.array(j), np.array(l))}) or jade.")


class Fobi(_ByKurtosis):
    correlated = True

    def conflicts(self, J: Indices, L: Indices) -> np.ndarray:
        return self.groups[J] == self.groups[L]

    def identifies(self, j: int, l: int) -> Boolean:
        return self.differ(j, l)

    def refusal(self, j: int, l: int) -> Error:
        return self._equal(j, l, "Choose another method, such as jade.")

    def sides(
        self, c: Moments, evaluator: Evaluator, J: Indices, L: Indices
    ) -> tuple[Weighted, Weighted]:
        spread = c.beta - 1
        is_alone = self.in_pairs or len(self.population) == 2
        return pair_formulas.fobi(
            c[J], c[L], 0 if is_alone else -spread[J] - spread[L] + spread.sum()
        )

    def row_covariance(self, evaluator: Evaluator, J: Indices, L: Indices, K: Indices) -> Any:
        c = self.population.moments(evaluator, self.needs)
        return given(self.domain, pair_formulas.fobi_row_covariance(c[J], c[L], c[K]))
