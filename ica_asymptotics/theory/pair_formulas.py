"""The variance formulas, in arithmetic that works on floats, arrays, balls and SymPy symbols.

These very functions are what the symbolic engine proves. An argument ``c`` holds the moments of a
source as attributes, with d = λ - δ and v = σ² - λ².
"""

from typing import Any, NamedTuple


class Weighted(NamedTuple):
    """A source's side of the equation c_j E[g(y_j) y_l] = c_l E[g(y_l) y_j], for its weight c."""

    noise: Any
    """c² (σ² - λ²)."""
    slope: Any
    """c (λ - δ)."""


def variance(j: Weighted, l: Weighted) -> Any:
    """The asymptotic variance of entry (j, l) of the unmixing matrix."""
    return (j.noise + l.noise + l.slope**2) / (j.slope + l.slope) ** 2


def total(j: Weighted, l: Weighted) -> Any:
    """The sum of the variances of entries (j, l) and (l, j)."""
    return (2 * (j.noise + l.noise) + j.slope**2 + l.slope**2) / (j.slope + l.slope) ** 2


def covariance(j: Weighted, l: Weighted) -> Any:
    """The asymptotic covariance of entries (j, l) and (l, j)."""
    return (j.slope * l.slope - j.noise - l.noise) / (j.slope + l.slope) ** 2


def diagonal_variance(c: Any) -> Any:
    return (c.beta - 1) / 4


def alpha(c: Any) -> Any:
    return c.v / c.d**2


def deflation(c: Any, is_first: Any) -> Weighted:
    """``is_first`` is 1 for the source of the pair that is extracted first, and 0 for the other."""
    return Weighted(c.v * is_first, c.d * is_first)


def symmetric(c: Any) -> Weighted:
    return Weighted(c.v, c.s * c.d)


def squared_symmetric(c: Any) -> Weighted:
    return Weighted(c.nu**2 * c.v, c.nu * c.d)


def optimal(c: Any) -> Weighted:
    """The weights that make the total of every pair least."""
    weight = c.d / (2 * c.v + c.d**2)
    return Weighted(weight**2 * c.v, weight * c.d)


def _cubic_noise(c: Any) -> Any:
    """σ² - λ² for g = z³."""
    return c.m6 - c.m3**2 - c.beta**2


def cumulants(c: Any, w: Any) -> Weighted:
    """Each source has its own g = a z² + b z³, the gradient of w skewness² + (1 - w) kurtosis².

    JADE is w = 0. A moment whose weight is 0 is never read, so it need not exist.
    """
    noise, slope = 0, 0
    if w != 0:
        a = c.m3 * (3 * w)
        noise, slope = a**2 * (c.beta - 1 - c.m3**2), a * c.m3
    if w != 1:
        b = c.kappa * (4 * (1 - w))
        noise, slope = b**2 * _cubic_noise(c) + noise, b * c.kappa + slope
    if w not in (0, 1):
        noise = noise + 2 * a * b * (c.m5 - c.m3 - c.m3 * c.beta)
    return Weighted(noise, slope)


def fobi(j: Any, l: Any, others: Any) -> tuple[Weighted, Weighted]:
    """Both sides for FOBI. ``others`` is the sum of β - 1 over the other sources."""
    return Weighted(_cubic_noise(j) + others, j.kappa), Weighted(_cubic_noise(l), -l.kappa)


def fobi_row_covariance(j: Any, l: Any, k: Any) -> Any:
    """The covariance of entries (j, l) and (j, k), which is 0 for every other method."""
    return l.m3 * k.m3 / ((j.kappa - l.kappa) * (j.kappa - k.kappa))


def cramer_rao(j: Any, l: Any) -> Any:
    """The bound I_l / (I_j I_l - 1) for entry (j, l). With the score as g, v is I - 1."""
    return (l.v + 1) / (j.v + l.v + j.v * l.v)
