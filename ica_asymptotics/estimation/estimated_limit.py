"""The normal limit of a fit, with the moments of the fitted sources put into the formulas."""

from functools import cache, cached_property

import numpy as np

from ..integration.numbers.balls import Value
from ..integration.routes.expectations import normal_mean
from ..nonlinearities import Nonlinearity
from ..theory.covariances import ErrorCovariance, off_diagonal
from ..theory.normal_limit import HasEquation
from ..theory.pair_formulas import diagonal_variance
from ..theory.population import Moments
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
    of_g = {"nu": nu, "s": np.where(nu < 0, -1, 1), "mu": mu, "d": lambda_ - delta, "v": v}
    return Moments(**of_g, lambda_=lambda_, m3=m3, beta=beta, kappa=beta - 3)


@cache
def _spread_if_gaussian(g: Nonlinearity) -> float:
    """√n times the standard deviation of λ - δ in a standardised Gaussian sample."""
    z = np.linspace(-10, 10, 40_001)
    weights = np.exp(-z * z / 2) / np.exp(-z * z / 2).sum()
    h = z * values(g, z, 1) - values(g, z, 2)
    variance = weights @ h**2 - (weights @ (h * z)) ** 2 - (weights @ (h * z * z)) ** 2 / 2
    return max(float(variance), 1e-300) ** 0.5


class EstimatedLimit:
    """``y`` has one fitted source in each row, and ``gs`` has the nonlinearity of each."""

    def __init__(self, y: np.ndarray, method: HasEquation, gs: tuple[Nonlinearity, ...]) -> None:
        self.y, self.method, self.gs = y, method, gs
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

    def cautions(self) -> list[str]:
        """The method's own reasons to doubt the standard errors."""
        return []

    def errors(self) -> ErrorCovariance:
        """n times the covariance, for independent observations."""
        J, L = off_diagonal(self.p)
        variances, opposite = (
            np.diag(np.asarray(diagonal_variance(self.c))),
            np.zeros((self.p, self.p)),
        )
        variances[J, L], opposite[J, L] = np.array(self.of_pairs(J, L))
        return ErrorCovariance(np.maximum(variances, 0), opposite)

    def of_pairs(self, J: np.ndarray, L: np.ndarray) -> tuple[Value, Value]:
        """The variance of each entry (j, l), and its covariance with entry (l, j)."""
        raise NotImplementedError

    def influence(self, y: np.ndarray) -> np.ndarray:
        """The influence function of the off-diagonal entries, summed over observations ``y``."""
        raise NotImplementedError
