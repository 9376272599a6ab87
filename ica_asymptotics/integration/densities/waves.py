"""Integrands that oscillate along a slowly falling tail.

Far out, such an integrand is blended into its average over the waves, which is smooth. The blend
follows an error function of width s, and so changes the integral by a share of exp(-(ωs)²/4) for a
wave of frequency ω.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp
from sympy.simplify.fu import TR8

from ...analysis.singularities import degree
from ...parsing.formulas import X
from ..numbers.arithmetic import Arithmetic, multiprecision, rough

MAX_WAVES = 24
"""The highest total power of sines and cosines."""
MAX_PANELS = 300
_RADIANS_IN_A_PANEL = 14


class Frequencies(NamedTuple):
    slowest: float
    fastest: float

    @classmethod
    def spanning(cls, several: list["Frequencies"]) -> "Frequencies":
        return cls(min(f.slowest for f in several), max(f.fastest for f in several))

    def times(self, factor: float) -> "Frequencies":
        return Frequencies(self.slowest * abs(factor), self.fastest * abs(factor))


class Waves(NamedTuple):
    average: sp.Expr
    frequencies: Frequencies


@lru_cache(maxsize=1024)
def waves_in(expr: sp.Expr) -> Waves | None:
    """The waves of a polynomial in sines and cosines of linear functions, whose coefficients are
    any functions without waves. For anything else it is None."""
    waves = sorted((f for f in expr.atoms(sp.sin, sp.cos) if f.has(X)), key=sp.default_sort_key)
    if not waves or any(degree(f.args[0], X) != 1 for f in waves):
        return None
    symbols = [sp.Dummy() for _ in waves]
    masked, mark = expr.xreplace(dict(zip(waves, symbols, strict=True))), sp.Dummy()
    if degree(masked.xreplace({s: mark + sp.Dummy() for s in symbols}), mark) > MAX_WAVES / len(
        waves
    ):
        return None
    average, found = sp.S.Zero, list[float]()
    for powers, coefficient in _coefficients(masked, symbols).items():
        product = sp.Mul(*(f**k for f, k in zip(waves, powers, strict=True)))
        while (linear := sp.expand(TR8(product))) != product:
            product = linear
        average += coefficient * product.as_independent(X, as_Add=True)[0]
        found += [abs(float(f.args[0].diff(X))) for f in product.atoms(sp.sin, sp.cos) if f.has(X)]
    return Waves(average, Frequencies(min(found), max(found))) if found else None


def without_waves(expr: sp.Expr) -> sp.Expr:
    """``expr`` with constants for its waves, whose endless zeros are no features of it."""
    if waves_in(expr) is None:
        return expr
    waves = sorted((f for f in expr.atoms(sp.sin, sp.cos) if f.has(X)), key=sp.default_sort_key)
    return expr.xreplace({f: sp.Rational(3, 7 + 4 * k) for k, f in enumerate(waves)})


def _coefficients(polynomial: sp.Expr, symbols: list[sp.Dummy]) -> dict[tuple[int, ...], sp.Expr]:
    """The coefficients as they stand, not multiplied out."""
    whole = {
        node: sp.Dummy()
        for node in sp.preorder_traversal(polynomial)
        if node.has(X) and not node.has(*symbols)
    }
    back = {dummy: node for node, dummy in whole.items()}
    terms = sp.Poly(polynomial.xreplace(whole), *symbols).terms()
    return {powers: coefficient.xreplace(back) for powers, coefficient in terms}


@dataclass(frozen=True)
class Blend:
    """The passage from an integrand to its average, which begins at a distance ``start``."""

    m: Arithmetic
    start: float
    frequencies: Frequencies

    @property
    def _half(self) -> float:
        """Half its length, in widths."""
        return math.sqrt((self.m.digits + 2) * math.log(10))

    @property
    def _width(self) -> float:
        return 2 * self._half / self.frequencies.slowest

    @property
    def cuts(self) -> list[float] | None:
        """Distances that leave a few waves to each panel, or None if they are too many."""
        end = self.start + 2 * self._half * self._width
        count = math.ceil(end * self.frequencies.fastest / _RADIANS_IN_A_PANEL)
        return [end * k / count for k in range(1, count + 1)] if count <= MAX_PANELS else None

    def __call__(
        self, distance: np.ndarray, values: np.ndarray, averages: np.ndarray
    ) -> np.ndarray:
        m, wide = self.m, multiprecision(math.ceil(self.m.digits))
        middle = self.start + self._half * self._width
        position = (abs(distance) - m.number(middle)) / m.number(self._width)
        result = np.where(rough(position) < 0, values, averages)
        inside = abs(rough(position)) < self._half
        share = m.array(wide.ctx.erfc(wide.number(x)) / 2 for x in position[inside])
        result[..., inside] = averages[..., inside] * (1 - share) + values[..., inside] * share
        return result
