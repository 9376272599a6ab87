"""The limiting law of a fit, with the moments of the fitted sources put into the formulas."""

from functools import cache, cached_property
from itertools import combinations
from typing import Any

import numpy as np
import sympy as sp

from ..derivation import JL, LJ
from ..efficiency.general import sides
from ..integration.routes.expectations import normal_mean
from ..model.methods import IN_TURN
from ..nonlinearities import Nonlinearity, as_nonlinearity
from ..parsing.equations import E
from ..parsing.formulas import X
from ..symbolic.algebra import LABELS, MOMENTS, NAMED, Z, moments_in
from ..symbolic.influence import GENERIC_P, expand
from ..symbolic.moment_values import spelled_out
from ..theory import pair_formulas
from ..theory.covariances import ErrorCovariance, distinct_triples, off_diagonal
from ..theory.pair_formulas import Weighted
from ..theory.population import Moments
from .estimators import Estimator
from .newton import on_data, roles
from .samples import TILE, sums, values


def moments_of(y: np.ndarray, gs: tuple[Nonlinearity, ...]) -> Moments:
    """The paper's moments of each row of ``y``, in O(np)."""
    totals = np.zeros((7, len(y)))
    for j, g in enumerate(gs):
        for part in np.split(y[j], range(TILE, y.shape[1], TILE)):
            G, gy, dg = sums(g, part, True)
            square = part * part
            totals[:, j] += G, gy.sum(), gy @ gy, gy @ part, dg, square @ part, square @ square
    G, mu, g2, lambda_, delta, m3, beta = totals / y.shape[1]
    nu = G - [normal_mean(g) for g in gs]
    v = np.maximum(g2 - mu**2 - lambda_**2, 0)
    return Moments(
        nu=nu,
        s=np.where(nu < 0, -1, 1),
        mu=mu,
        lambda_=lambda_,
        d=lambda_ - delta,
        v=v,
        m3=m3,
        beta=beta,
        kappa=beta - 3,
    )


@cache
def _spread_if_gaussian(g: Nonlinearity) -> float:
    """√n times the standard deviation of λ - δ in a standardised Gaussian sample."""
    z = np.linspace(-10, 10, 40_001)
    weights = np.exp(-z * z / 2) / np.exp(-z * z / 2).sum()
    h = z * values(g, z, 1) - values(g, z, 2)
    return float(
        np.sqrt(
            max(
                weights @ h**2 - (weights @ (h * z)) ** 2 - (weights @ (h * z * z)) ** 2 / 2, 1e-300
            )
        )
    )


class EstimatedLimit:
    """For c_j E[g(y_j) y_l] = c_l E[g(y_l) y_j]. ``y`` has one source in each row."""

    def __init__(self, y: np.ndarray, estimator: Estimator) -> None:
        self.y, self.method, self.gs = y, estimator.method, estimator.gs
        self.p, self.n = y.shape

    @cached_property
    def c(self) -> Moments:
        return moments_of(self.y, self.gs)

    def strengths(self) -> np.ndarray:
        """How many standard errors each source is from looking Gaussian to the method."""
        return abs(self.c.d) * np.sqrt(self.n) / [_spread_if_gaussian(g) for g in self.gs]

    def confusable(self) -> np.ndarray:
        """Pairs that the method may be unable to tell apart though neither looks Gaussian."""
        return np.zeros((self.p, self.p), dtype=bool)

    def sides(self, J: np.ndarray, L: np.ndarray) -> tuple[Weighted, Weighted]:
        if self.method.name in IN_TURN:
            return pair_formulas.deflation(self.c[J], J < L), pair_formulas.deflation(
                self.c[L], L < J
            )
        return sides(self.method, self.c[J], self.c[L])

    def errors(self) -> ErrorCovariance:
        """n times the covariance, for independent observations."""
        J, L = off_diagonal(self.p)
        variances, opposite = (
            np.diag(pair_formulas.diagonal_variance(self.c)),
            np.zeros((self.p, self.p)),
        )
        pair = self.sides(J, L)
        variances[J, L], opposite[J, L] = (
            pair_formulas.variance(*pair),
            pair_formulas.covariance(*pair),
        )
        return ErrorCovariance(np.maximum(variances, 0), opposite)

    def residuals(self, y: np.ndarray) -> np.ndarray:
        """What is left of g(y) after its regression on y, per unit of λ - δ."""
        g = np.array([sums(g, row, False)[1] for g, row in zip(self.gs, y, strict=True)])
        return (g - self.c.mu[:, None] - self.c.lambda_[:, None] * y) / self.c.d[:, None]

    @cached_property
    def _shares(self) -> np.ndarray:
        """The share of j in the slope of the pair (j, l)."""
        J, L = off_diagonal(self.p)
        j, l = self.sides(J, L)
        shares = np.zeros((self.p, self.p))
        shares[J, L] = j.slope / (j.slope + l.slope)
        return shares

    def influence(self, y: np.ndarray) -> np.ndarray:
        """The influence function of the off-diagonal entries, summed over the observations
        ``y``."""
        own = self._shares * np.nan_to_num(self.residuals(y) @ y.T)
        return own - own.T - self._shares.T * (y @ y.T)


class CumulantsPlugIn(EstimatedLimit):
    def __init__(self, y: np.ndarray, estimator: Estimator) -> None:
        super().__init__(y, Estimator(estimator.method, (as_nonlinearity("pow3"),) * len(y)))
        self.w = float(self.method.parameter) if self.method.name == "cumulants" else 0.0

    @cached_property
    def c(self) -> Moments:
        c = moments_of(self.y, self.gs)
        m5 = np.array([(row * row) ** 2 @ row / self.n if self.w else 0 for row in self.y])
        return Moments(**vars(c), m5=m5, m6=c.v + c.m3**2 + c.beta**2)

    def strengths(self) -> np.ndarray:
        return np.sqrt(
            self.n * ((self.w > 0) * self.c.m3**2 / 6 + (self.w < 1) * self.c.kappa**2 / 24)
        )

    def sides(self, J: np.ndarray, L: np.ndarray) -> tuple[Weighted, Weighted]:
        return pair_formulas.cumulants(self.c[J], self.w), pair_formulas.cumulants(
            self.c[L], self.w
        )

    def residuals(self, y: np.ndarray) -> np.ndarray:
        c = self.c[:, None]
        a, b = 3 * self.w * c.m3, 4 * (1 - self.w) * c.kappa
        return (a * (y * y - 1 - c.m3 * y) + b * (y * y * y - c.m3 - c.beta * y)) / (
            a * c.m3 + b * c.kappa
        )

    def alike(self) -> np.ndarray:
        """Pairs whose kurtoses are within three standard errors."""
        c = self.c
        spreads = np.array(
            [
                np.var((y * y - 2 * beta) * y * y - 4 * m3 * y)
                for y, beta, m3 in zip(self.y, c.beta, c.m3, strict=True)
            ]
        )
        gaps = np.subtract.outer(c.kappa, c.kappa)
        return (self.n * gaps**2 < 9 * np.add.outer(spreads, spreads)) & ~np.eye(self.p, dtype=bool)


class FobiPlugIn(CumulantsPlugIn):
    def confusable(self) -> np.ndarray:
        return self.alike()

    def sides(self, J: np.ndarray, L: np.ndarray) -> tuple[Weighted, Weighted]:
        spread = self.c.beta - 1
        return pair_formulas.fobi(self.c[J], self.c[L], spread.sum() - spread[J] - spread[L])

    def errors(self) -> ErrorCovariance:
        pairs, rows, triples = super().errors(), np.zeros((self.p,) * 3), distinct_triples(self.p)
        few = Moments(m3=self.c.m3, kappa=self.c.kappa)
        rows[triples] = pair_formulas.fobi_row_covariance(*(few[index] for index in triples))
        return ErrorCovariance(pairs.variances, pairs.opposite, rows)

    def influence(self, y: np.ndarray) -> np.ndarray:
        c = self.c
        centring = np.outer(c.m3, y.sum(axis=1))
        weighted = y * ((y * y).sum(axis=0) - (c.beta + self.p + 1)[:, None])
        return (weighted @ y.T - centring - centring.T) / np.subtract.outer(c.beta, c.beta)


class EquationPlugIn(EstimatedLimit):
    """For a user's equation, by the formulas that the engine derives."""

    def __init__(self, y: np.ndarray, estimator: Estimator) -> None:
        super().__init__(y, estimator)
        self.equation = self.method.equation
        self.expansion = expand(self.equation, self.p if self.equation.depends_on_p else GENERIC_P)
        self._moments: dict[tuple[int, str], float] = {}

    def _moment(self, j: int, symbol: sp.Symbol) -> float:
        _, name, h = MOMENTS[symbol]
        if (j, name) not in self._moments:
            mean = E(NAMED["mu"] ** 2) - E(NAMED["mu"]) ** 2 if name == "sigma2" else E(h)
            self._moments[j, name] = on_data(mean, {X: self.y[j]}, lambda _: self.gs[j]).item()
        return self._moments[j, name]

    def _value(self, expr: sp.Expr, cast: list[int], y: np.ndarray | None = None) -> Any:
        expr = spelled_out(expr)
        known: dict[sp.Expr, Any] = {
            s: self._moment(cast[LABELS.index(MOMENTS[s].label)], s) for s in moments_in(expr)
        }
        index = {Z[label]: j for label, j in zip(LABELS, cast, strict=False)}
        known |= {z: y[j] for z, j in index.items()} if y is not None else {}
        return on_data(expr, known, lambda z: self.gs[index[z]])

    def _casts(self) -> list[list[int]]:
        return [roles(self.equation, j, l, self.p) for j, l in combinations(range(self.p), 2)]

    def strengths(self) -> np.ndarray:
        """An equation may see a source by its g, its skewness or its kurtosis."""
        by_cumulants = np.sqrt(self.n * (self.c.m3**2 / 6 + self.c.kappa**2 / 24))
        return np.maximum(super().strengths(), by_cumulants)

    def errors(self) -> ErrorCovariance:
        variances, opposite = (
            np.diag(pair_formulas.diagonal_variance(self.c)),
            np.zeros((self.p, self.p)),
        )
        for cast in self._casts():
            j, l = cast[:2]
            variances[j, l], variances[l, j] = (
                self._value(self.expansion.variance(e), cast) for e in (JL, LJ)
            )
            opposite[j, l] = opposite[l, j] = self._value(self.expansion.covariance(JL, LJ), cast)
        whole = None
        if self.equation.depends_on_p and self.p > 2:
            entries = [(LABELS[j], LABELS[l]) for j, l in zip(*off_diagonal(self.p), strict=True)]
            products = [
                [self.expansion.covariance(*sorted((a, b))) for b in entries] for a in entries
            ]
            whole = np.array(
                [[self._value(one, list(range(self.p))) for one in row] for row in products]
            )
        return ErrorCovariance(np.maximum(variances, 0), opposite, whole=whole)

    def influence(self, y: np.ndarray) -> np.ndarray:
        total = np.zeros((self.p, self.p))
        for cast in self._casts():
            j, l = cast[:2]
            total[j, l] = self._value(self.expansion.influence(), cast, y).sum()
            total[l, j] = -total[j, l] - y[j] @ y[l]
        return total


def plug_in(y: np.ndarray, estimator: Estimator) -> EstimatedLimit:
    kinds = dict.fromkeys(("jade", "kjade", "cumulants"), CumulantsPlugIn) | {
        "fobi": FobiPlugIn,
        "equation": EquationPlugIn,
    }
    return kinds.get(estimator.method.name, EstimatedLimit)(y, estimator)
