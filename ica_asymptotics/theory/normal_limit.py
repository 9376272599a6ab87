"""The limiting law of each estimator: when it holds, and which formula gives it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import Any, TypeVar

import numpy as np
import sympy as sp
from sympy.logic.boolalg import Boolean

from ..errors import AssumptionError, Error
from ..integration.densities.domains import allowed_shapes
from ..integration.numbers.piecewise import Cases, given, where_sign
from ..integration.numbers.shape_conditions import all_of, any_of
from ..integration.numbers.tidying import tidy
from ..integration.routes.exact import ExactEvaluator
from ..integration.routes.precision import Evaluator, sign
from ..model.methods import Method
from ..nonlinearities import Score
from . import pair_formulas
from .pair_formulas import Weighted
from .population import Key, Moments, Population, shown

Indices = np.ndarray
T = TypeVar("T")


class NormalLimit:
    """An estimator's limiting law for some sources. Entries are asked for as index arrays."""

    correlated = False
    """Whether entries of different pairs can be correlated."""

    def __init__(
        self, population: Population, method: Method, order: Any = None, in_pairs: bool = False
    ) -> None:
        """With ``in_pairs``, each pair of the population is a model of two sources by itself."""
        self.population, self.method = population, method
        self.given_order, self.in_pairs = order, in_pairs
        self.notes: list[str] = []

    def __reduce__(self) -> tuple[Any, ...]:
        """A law is pickled as what it was made from, without what it has worked out."""
        return type(self), (replace(self.population), self.method, self.given_order, self.in_pairs)

    @property
    def order(self) -> tuple[int, ...] | None:
        """The order in which the sources are extracted, if they are extracted in turn."""
        return None

    @property
    def g_labels(self) -> tuple[str, ...]:
        """The nonlinearity of each source, or nothing if the method takes none."""
        return tuple(g.label for g in self.population.gs if self.method.takes_g)

    def admit(self, j: int) -> None:
        """Raise if source ``j`` by itself is outside the theory."""

    def conflicts(self, J: Indices, L: Indices) -> np.ndarray:
        """Where the theory fails for a pair."""
        raise NotImplementedError

    def refusal(self, j: int, l: int) -> Error:
        """Why it fails for a pair that conflicts."""
        raise NotImplementedError

    def variance(self, evaluator: Evaluator, J: Indices, L: Indices) -> Any:
        raise NotImplementedError

    def covariance(self, evaluator: Evaluator, J: Indices, L: Indices) -> Any:
        """The covariance of entries (j, l) and (l, j)."""
        raise NotImplementedError

    def row_covariance(self, evaluator: Evaluator, J: Indices, L: Indices, K: Indices) -> Any:
        """The covariance of entries (j, l) and (j, k), for a law whose rows are ``correlated``."""
        raise NotImplementedError

    def pair_total(self, evaluator: Evaluator, J: Indices, L: Indices) -> Any:
        """The total of each pair as a model of two sources."""
        return self.variance(evaluator, J, L) + self.variance(evaluator, L, J)

    @cached_property
    def domain(self) -> Boolean:
        """The condition on any named shapes under which the theory holds."""
        has_shapes = any(source.parameters for source in self.population.sources)
        return all_of(*self.conditions()) if has_shapes else sp.true

    def conditions(self) -> Iterator[Boolean]:
        """What ``admit`` and ``conflicts`` leave open because it depends on a named shape."""
        return map(allowed_shapes, self.population.sources)

    def require(self) -> None:
        """Raise unless the theory holds for every source and every pair."""
        p = len(self.population)
        for j in range(p):
            self.admit(j)
        J, L = np.triu_indices(p, 1)
        for k in np.flatnonzero(self.conflicts(J, L))[:1]:
            raise self.refusal(int(J[k]), int(L[k]))


class WeightedLimit(NormalLimit):
    """The law of c_j E[g(y_j) y_l] = c_l E[g(y_l) y_j], for some weights c."""

    needs: tuple[str, ...] = ("d", "v")
    slope: Key = Key("λ - δ", needs, lambda c: c.d)
    """What must not be 0 for two sources at once."""

    def sides(
        self, c: Moments, evaluator: Evaluator, J: Indices, L: Indices
    ) -> tuple[Weighted, Weighted]:
        noise, slope = self.weighted(c, evaluator)
        return Weighted(noise[J], slope[J]), Weighted(noise[L], slope[L])

    def weighted(self, c: Moments, evaluator: Evaluator) -> Weighted:
        raise NotImplementedError

    def admit(self, j: int) -> None:
        self.population.estimate(j, self.slope)

    @cached_property
    def blind(self) -> np.ndarray:
        """The sources that the method cannot tell from a Gaussian."""
        population = self.population
        return np.array(
            [sign(population.estimate(j, self.slope)) == 0 for j in range(len(population))]
        )

    def conflicts(self, J: Indices, L: Indices) -> np.ndarray:
        return self.blind[J] & self.blind[L]

    @cached_property
    def closed_forms(self) -> Moments:
        return self.population.moments(ExactEvaluator(), self.needs)

    def conditions(self) -> Iterator[Boolean]:
        for values in vars(self.closed_forms).values():
            yield from (Cases.of(value).domain for value in values)
        for j, l in combinations(range(len(self.population)), 2):
            yield self.identifies(j, l)

    def sees(self, j: int) -> Boolean:
        """The condition under which a source is not ``blind``."""
        return where_sign(tidy(self.slope.of(self.closed_forms[j])), -1, 1)

    def identifies(self, j: int, l: int) -> Boolean:
        """The condition under which a pair does not conflict."""
        return any_of(self.sees(j), self.sees(l))

    def refusal(self, j: int, l: int) -> Error:
        population = self.population
        pair = f"{population.name(j)} and {population.name(l)}"
        if population.sources[j].is_gaussian and population.sources[l].is_gaussian:
            return AssumptionError(
                f"Assumption A1 fails: {pair} are both Gaussian, so the pair is not identified. "
                "At most one source may be Gaussian."
            )
        doubt = population.doubt(self.slope, j) or population.doubt(self.slope, l)
        return doubt or AssumptionError(
            f"The pair {pair} is not identified by {self.method}: {self.slope.label} = 0 for both, "
            "so they look Gaussian to it. Choose another nonlinearity or method."
        )

    def variance(self, evaluator: Evaluator, J: Indices, L: Indices) -> Any:
        return self._of_pairs(pair_formulas.variance, evaluator, J, L)

    def pair_total(self, evaluator: Evaluator, J: Indices, L: Indices) -> Any:
        return self._of_pairs(pair_formulas.total, evaluator, J, L)

    def covariance(self, evaluator: Evaluator, J: Indices, L: Indices) -> Any:
        return self._of_pairs(pair_formulas.covariance, evaluator, J, L)

    def _of_pairs(
        self,
        formula: Callable[[Weighted, Weighted], T],
        evaluator: Evaluator,
        J: Indices,
        L: Indices,
    ) -> T:
        c = self.population.moments(evaluator, self.needs)
        return given(self.domain, formula(*self.sides(c, evaluator, J, L)))


NU = Key.moment("nu")
ALPHA = Key("α", WeightedLimit.needs, pair_formulas.alpha)


class SignedLaw(WeightedLimit):
    """A symmetric law, which needs the sign condition of Theorem 1."""

    def signs(self, j: int) -> tuple[int | None, int | None]:
        nu, d = (self.population.estimate(j, key) for key in (NU, WeightedLimit.slope))
        signs = sign(nu), sign(d)
        if signs in ((1, -1), (-1, 1)):
            raise AssumptionError(
                f"Theorem 1 needs the sign condition ν(λ - δ) ≥ 0 for {self.method}, but "
                f"{self.population.name(j)} with {self.population.gs[j]} has ν = {shown(nu)} and "
                f"λ - δ = {shown(d)}. Choose another nonlinearity, or the method 'optimal'."
            )
        return signs

    def admit(self, j: int) -> None:
        self.signs(j)

    def conditions(self) -> Iterator[Boolean]:
        yield from super().conditions()
        population = self.population
        for j, (source, g) in enumerate(zip(population.sources, population.gs, strict=True)):
            if source.parameters and not isinstance(g, Score):  # a score always meets it
                nu, d = (Cases.of(population.estimate(j, k)) for k in (NU, WeightedLimit.slope))
                is_met = sign(tidy(nu / d)) == 1
                yield nu.domain if is_met else self.sign_condition(nu, d)

    def sign_condition(self, nu: Cases, d: Cases) -> Boolean:
        return where_sign(tidy(nu * d), 0, 1)


class Symmetric(SignedLaw):
    def signs(self, j: int) -> tuple[int | None, int | None]:
        if isinstance(self.population.gs[j], Score):  # ν < 0 by Gibbs' inequality, if only -∞
            return -1, sign(self.population.estimate(j, self.slope))
        nu, d = super().signs(j)
        if nu == 0 and d != 0:
            raise self.population.doubt(NU, j) or AssumptionError(
                f"{self.population.name(j)} with {self.population.gs[j]} has ν = 0 while λ - δ is "
                "not 0, so its sign in 'sym' stays random. Choose another nonlinearity or method."
            )
        return nu, d

    def sign_condition(self, nu: Cases, d: Cases) -> Boolean:
        return any_of(where_sign(tidy(nu * d), 1), all_of(nu.domain, where_sign(d, 0)))

    @cached_property
    def signs_of_nu(self) -> list[Any]:
        """The signs of ν. That of a source with λ = δ never matters."""
        population = self.population
        signs = [self.signs(j)[0] for j in range(len(population))]
        return [
            sp.sign(population.estimate(j, NU)) if s is None else s or 1
            for j, s in enumerate(signs)
        ]

    def weighted(self, c: Moments, evaluator: Evaluator) -> Weighted:
        return pair_formulas.symmetric(Moments(**vars(c), s=evaluator.stack(self.signs_of_nu)))


class SquaredSymmetric(SignedLaw):
    needs = ("nu", "d", "v")
    slope = Key("ν(λ - δ)", needs, lambda c: c.nu * c.d)

    def weighted(self, c: Moments, evaluator: Evaluator) -> Weighted:
        return pair_formulas.squared_symmetric(c)


class Optimal(WeightedLimit):
    def weighted(self, c: Moments, evaluator: Evaluator) -> Weighted:
        # A blind source has weight 0 whatever its v, which is itself 0 for a Gaussian's score.
        return pair_formulas.optimal(
            Moments(d=c.d, v=c.v + evaluator.number(self.blind.astype(int)))
        )
