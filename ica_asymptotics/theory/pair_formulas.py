"""The variance formulas, in arithmetic that works on floats, arrays, balls and SymPy symbols.

These very functions are what the symbolic engine proves. An argument ``c`` holds the moments of a
source as attributes, with d = λ - δ and v = σ² - λ².
"""

from typing import NamedTuple

from ..integration.numbers.balls import Value
from .population import Key, Moments


class Weighted(NamedTuple):
    """A source's side of the equation c_j E[g(y_j) y_l] = c_l E[g(y_l) y_j], for its weight c."""

    noise: Value
    """c² (σ² - λ²)."""
    slope: Value
    """c (λ - δ)."""


def variance(j: Weighted, l: Weighted) -> Value:
    """The asymptotic variance of entry (j, l) of the unmixing matrix."""
    return (j.noise + l.noise + l.slope**2) / (j.slope + l.slope) ** 2


def total(j: Weighted, l: Weighted) -> Value:
    """The sum of the variances of entries (j, l) and (l, j)."""
    return (2 * (j.noise + l.noise) + j.slope**2 + l.slope**2) / (j.slope + l.slope) ** 2


def covariance(j: Weighted, l: Weighted) -> Value:
    """The asymptotic covariance of entries (j, l) and (l, j)."""
    return (j.slope * l.slope - j.noise - l.noise) / (j.slope + l.slope) ** 2


def diagonal_variance(c: Moments) -> Value:
    return (c.beta - 1) / 4


def alpha(c: Moments) -> Value:
    return c.v / c.d**2


NU = Key.moment("nu")
SLOPE = Key("λ - δ", ("d", "v"), lambda c: c.d)
ALPHA = Key("α", SLOPE.names, alpha)
