"""What the built-in methods share: the equation c_j E[g(y_j) y_l] = c_l E[g(y_l) y_j].

For some weights c, it has variance formulas that serve every kind of number. A method gives its
two ``sides`` of them, and its limit, its standard errors and its report all use those.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
import sympy as sp
from sympy.logic.boolalg import Boolean

from ..errors import AssumptionError, Error
from ..estimation.estimated_limit import EstimatedLimit
from ..estimation.samples import MAX_TENSOR_P, Assignment, Samples, sums
from ..integration.numbers.balls import Value
from ..integration.numbers.piecewise import Cases, given, where_sign
from ..integration.numbers.shape_conditions import any_of
from ..integration.numbers.tidying import tidy
from ..integration.routes.evaluators import Computation, Evaluator
from ..integration.routes.exact import ExactEvaluator
from ..integration.routes.integrands import derivative_of
from ..integration.routes.precision import sign
from ..nonlinearities import Nonlinearity, Power
from ..symbolic.algebra import symbol
from ..theory.covariances import off_diagonal
from ..theory.normal_limit import Indices, NormalLimit
from ..theory.pair_formulas import SLOPE, Weighted, covariance, total, variance
from ..theory.population import Moments
from .base import Method

OTHERS = sp.Symbol("S")
"""What the sources outside a pair add to its variances."""


class Pairs(NamedTuple):
    J: Indices | int = 0
    L: Indices | int = 1
    first: Value | int = 1
    """1 where j is extracted before l, and otherwise 0."""
    others: Value | int = 0


def balance(side: str) -> str:
    """The equation that one side keeps its value when j and l change places."""
    return f"{side.format(a='yj', b='yl')} = {side.format(a='yl', b='yj')}"


def symbolic_moments(labels: str) -> Moments:
    """The moments of some components, as vectors of symbols."""
    names = ("beta", "nu", "s", "m3", "m5", "m6", "sigma2", "lambda", "delta")
    c = {name: np.array([symbol(name, label) for label in labels]) for name in names}
    d, v = c["lambda"] - c["delta"], c["sigma2"] - c["lambda"] ** 2
    return Moments(**c, d=d, v=v, kappa=c["beta"] - 3)


class WeightedLimit(NormalLimit):
    method: "WeightedMethod"
    further_moments: tuple[str, ...] = ()

    def moments(self, evaluator: Evaluator) -> Moments:
        return self.population.moments(evaluator, self.method.slope.names)

    def sides(
        self, c: Moments, evaluator: Evaluator, J: Indices, L: Indices
    ) -> tuple[Weighted, Weighted]:
        is_alone = self.in_pairs or len(self.population) == 2
        return self.method.sides(
            c, Pairs(J, L, others=0 if is_alone else self.method.others(c, J, L))
        )

    def admit(self, j: int) -> None:
        self.population.estimate(j, self.method.slope)

    @cached_property
    def blind(self) -> np.ndarray:
        """The sources that the method cannot tell from a Gaussian."""
        slopes = (
            self.population.estimate(j, self.method.slope) for j in range(len(self.population))
        )
        return np.array([sign(slope) == 0 for slope in slopes])

    def conflicts(self, J: Indices, L: Indices) -> np.ndarray:
        return self.blind[J] & self.blind[L]

    @cached_property
    def closed_forms(self) -> Moments:
        return self.population.moments(ExactEvaluator(), self.method.slope.names)

    def conditions(self) -> Iterator[Boolean]:
        for values in vars(self.closed_forms).values():
            yield from (Cases.of(value).domain for value in values)
        for j, l in combinations(range(len(self.population)), 2):
            yield self.identifies(j, l)

    def sees(self, j: int) -> Boolean:
        """The condition under which a source is not ``blind``."""
        return where_sign(tidy(self.method.slope.of(self.closed_forms[j])), -1, 1)

    def identifies(self, j: int, l: int) -> Boolean:
        """The condition under which a pair does not conflict."""
        return any_of(self.sees(j), self.sees(l))

    def refusal(self, j: int, l: int) -> Error:
        population, slope = self.population, self.method.slope
        pair = f"{population.name(j)} and {population.name(l)}"
        if population.sources[j].is_gaussian and population.sources[l].is_gaussian:
            return AssumptionError(
                f"Assumption A1 fails: {pair} are both Gaussian, so the pair is not identified. "
                "At most one source may be Gaussian."
            )
        doubt = population.doubt(slope, j) or population.doubt(slope, l)
        return doubt or AssumptionError(
            f"The pair {pair} is not identified by {self.method}: {slope.label} = 0 for both, "
            "so they look Gaussian to it. Choose another nonlinearity or method."
        )

    def variance(self, evaluator: Evaluator, J: Indices, L: Indices) -> Value:
        return self._of_pairs(variance, evaluator, J, L)

    def pair_total(self, evaluator: Evaluator, J: Indices, L: Indices) -> Value:
        return self._of_pairs(total, evaluator, J, L)

    def covariance(self, evaluator: Evaluator, J: Indices, L: Indices) -> Value:
        return self._of_pairs(covariance, evaluator, J, L)

    def _of_pairs(
        self,
        formula: Callable[[Weighted, Weighted], Value],
        evaluator: Evaluator,
        J: Indices,
        L: Indices,
    ) -> Value:
        return given(self.domain, formula(*self.sides(self.moments(evaluator), evaluator, J, L)))

    def in_symbols(self, j: int, l: int) -> tuple[list[sp.Expr], Computation]:
        """λ - δ and σ² - λ² are one symbol each, as the differences of rounded numbers would be
        wrong."""
        names = (*self.method.slope.names, *self.further_moments)
        symbols = Moments(**{name: np.array(sp.symbols(f"{name}_j {name}_l")) for name in names})
        exprs = self.method.variances(symbols, len(self.population))

        def compute(evaluator: Evaluator) -> dict[str, Value]:
            c = self.moments(evaluator)
            values = {f"{n}_{a}": getattr(c, n)[k] for n in names for a, k in (("j", j), ("l", l))}
            return values | ({"S": self.method.others(c, j, l)} if exprs[0].has(OTHERS) else {})

        return exprs, compute


class EstimatedWeighted(EstimatedLimit):
    method: "WeightedMethod"

    def _sides(self, J: Indices, L: Indices) -> tuple[Weighted, Weighted]:
        return self.method.sides(self.c, Pairs(J, L, J < L, self.method.others(self.c, J, L)))

    def of_pairs(self, J: Indices, L: Indices) -> tuple[Value, Value]:
        return variance(*(sides := self._sides(J, L))), covariance(*sides)

    def residuals(self, y: np.ndarray) -> np.ndarray:
        """What is left of g(y) after its regression on y, per unit of λ - δ."""
        g = np.array([sums(g, row, False)[1] for g, row in zip(self.gs, y, strict=True)])
        return (g - self.c.mu[:, None] - self.c.lambda_[:, None] * y) / self.c.d[:, None]

    @cached_property
    def _shares(self) -> np.ndarray:
        """The share of j in the slope of the pair (j, l)."""
        j, l = self._sides(*off_diagonal(self.p))
        shares = np.zeros((self.p, self.p))
        shares[off_diagonal(self.p)] = np.asarray(j.slope / (j.slope + l.slope))
        return shares

    def influence(self, y: np.ndarray) -> np.ndarray:
        own = self._shares * np.nan_to_num(self.residuals(y) @ y.T)
        return own - own.T - self._shares.T * (y @ y.T)


class WeightedMethod(Method):
    slope = SLOPE
    """What must not be 0 for two sources at once. Its names are the moments that are needed."""
    takes_g = True
    limit_type: type[WeightedLimit] = WeightedLimit
    estimated_limit: type[EstimatedWeighted] = EstimatedWeighted

    @property
    def spec(self) -> str:
        return self.label

    def weighted(self, c: Moments) -> Weighted:
        """The side of each source, where that does not depend on its partner."""
        raise NotImplementedError

    def sides(self, c: Moments, pairs: Pairs) -> tuple[Weighted, Weighted]:
        noise, slope = self.weighted(c)
        return Weighted(noise[pairs.J], slope[pairs.J]), Weighted(noise[pairs.L], slope[pairs.L])

    def others(self, c: Moments, J: Indices | int, L: Indices | int) -> Value | int:
        """What the sources outside each pair add to its variances."""
        return 0

    def row_covariance(self, j: Moments, l: Moments, k: Moments) -> Value:
        """The covariance of entries (j, l) and (j, k)."""
        return sp.S.Zero

    def variances(self, c: Moments, p: int) -> list[sp.Expr]:
        """Those of entries (j, l) and (l, j) in symbols, with common factors cancelled."""
        j, l = self.sides(c, Pairs(others=OTHERS if p > 2 else 0))
        return [sp.Mul(*sp.S(u).as_content_primitive()) for u in (variance(j, l), variance(l, j))]

    def tells_apart(self, gs: Sequence[Nonlinearity]) -> bool:
        has_parity = all(derivative_of(g, 0).parity or isinstance(g, Power) for g in set(gs))
        return self.takes_g and (len(set(gs)) > 1 or not has_parity)

    def gains_by_float32(self, samples: Samples, g: Assignment) -> bool:
        return samples.p > MAX_TENSOR_P or not all(isinstance(one, Power) for one in g.gs)
