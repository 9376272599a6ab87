"""The limiting law of n(p-1)D²: a weighted sum of independent chi-squares."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..display import Result, Table, number
from ..errors import AccuracyError, InputError, quoted

_RAY = complex(-0.5, 1)
"""Steep enough that the integrand never grows along it, however many weights there are."""


@dataclass(frozen=True, repr=False, eq=False)
class MDLimit(Result):
    """The law of the sum of ``weights`` times chi-squares with one degree of freedom.

    Probabilities have a relative error below 1e-9, also far in either tail.

    >>> MDLimit(np.array([1.0, 0.0]), p=2).sample_size(md=0.01, probability=0.95)
    38415
    """

    weights: np.ndarray
    """The weight of each chi-square."""
    p: int
    """The number of sources."""

    @property
    def mean(self) -> float:
        """The mean of the law, which is the sum of the weights."""
        return float(self.weights.sum())

    def cdf(self, x: ArrayLike) -> np.ndarray:
        """The probability that n(p-1)D² is at most ``x``."""
        return np.vectorize(lambda u: self._tails(u)[0], otypes=[float])(x)[()]

    def sf(self, x: ArrayLike) -> np.ndarray:
        """The probability that n(p-1)D² exceeds ``x``."""
        return np.vectorize(lambda u: self._tails(u)[1], otypes=[float])(x)[()]

    def quantile(self, probability: ArrayLike) -> np.ndarray:
        """The value that n(p-1)D² is at most, with this probability."""
        return np.vectorize(self._quantile, otypes=[float])(probability)[()]

    def sample_size(self, md: float, probability: float = 0.95) -> int:
        """The least n at which, in the limit, D is at most ``md`` with this probability."""
        if not 1e-100 < md < 1:
            raise InputError(f"The MD index to reach must lie between 0 and 1, not {quoted(md)}.")
        return math.ceil(self._quantile(probability) / ((self.p - 1) * md**2))

    def _quantile(self, probability: float) -> float:
        from scipy.optimize import brentq

        if not 1e-100 <= probability < 1:
            raise InputError(f"A probability must lie between 0 and 1, not {quoted(probability)}.")

        def gap(log_x: float) -> float:
            below, above = self._tails(self.mean * math.exp(log_x))
            return below - probability if probability < 0.5 else 1 - probability - above

        return self.mean * math.exp(
            brentq(gap, 2 * math.log(probability) - 2, 5, xtol=1e-12, maxiter=500)
        )

    def _tails(self, x: float) -> tuple[float, float]:
        """Both tails, by inverting the Laplace transform along a ray from its saddle point."""
        from scipy.integrate import quad
        from scipy.optimize import brentq

        if not 1e-250 < x / self.mean < 1500:
            below = math.nan if math.isnan(x) else float(x > self.mean)
            return below, 1 - below
        rates = 2 * self.weights / x

        def slope(s: float) -> float:
            return float(1 - (rates / (1 + rates * s)).sum() / 2 - 1 / s)

        is_upper = x > self.mean
        pole = -1 / rates.max()
        bracket = ((1 - 1e-9) * pole, 1e-9 * pole) if is_upper else (1, len(rates) / 2 + 2)
        saddle = brentq(slope, *bracket)
        near = rates / (1 + rates * saddle)
        width = ((near**2).sum() / 2 + saddle**-2) ** -0.5

        def integrand(t: float) -> float:
            step = width * t * _RAY
            return float(
                (np.exp(step - np.log1p(near * step).sum() / 2) / (1 + step / saddle) * _RAY).imag
            )

        area, error = quad(
            integrand, 0, math.inf, epsabs=0, epsrel=1e-11, limit=400, full_output=True
        )[:2]
        if not error < 1e-9 * area:
            raise AccuracyError(f"The distribution function at {x:g} did not reach 9 digits.")
        height = math.exp(saddle - np.log1p(rates * saddle).sum() / 2) / abs(saddle)
        tail = height * width * area / math.pi
        return (1 - tail, tail) if is_upper else (tail, 1 - tail)

    def tables(self) -> list[Table]:
        rows = [["mean", number(self.mean)]]
        rows += [
            [f"{level:.0%} quantile", number(self._quantile(level))] for level in (0.05, 0.5, 0.95)
        ]
        return [Table("The limiting law of n(p-1)D²", [], rows)]
