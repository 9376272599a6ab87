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
