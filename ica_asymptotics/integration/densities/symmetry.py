"""Whether a formula is even or odd. A few values can rule that out, and only algebra shows it."""

from functools import lru_cache

import sympy as sp

from ...analysis.calculus import without_spikes
from ...analysis.signs import is_identically_zero
from ...analysis.singularities import degree
from ...parsing.formulas import X
from ..numbers.arithmetic import context
from ..numbers.formula_values import value_once


@lru_cache(maxsize=1024)
def parity(expr: sp.Expr) -> int:
    """1 if ``expr`` is shown to be even in x, -1 if it is shown to be odd, and otherwise 0.

    >>> parity(sp.exp(-X) / (1 + sp.exp(-X)) ** 2), parity(sp.log(1 + sp.exp(X)))
    (1, 0)
    """
    mirrored = expr.xreplace({X: -X})
    for sign in (1, -1):
        if mirrored == sign * expr:
            return sign
    for sign in (1, -1):
        if _seem_equal(mirrored, sign * expr) and _are_equal(mirrored, sign * expr):
            return sign
    return 0


def _seem_equal(a: sp.Expr, b: sp.Expr) -> bool:
    a, b = without_spikes(a), without_spikes(b)
    if a.free_symbols != {X}:
        return True
    pairs = ([value_once(f, 40, context(40).mpf(x)) for f in (a, b)] for x in (0.3, 1.7))
    return not any(abs(u - v) > 1e-20 * abs(u) for u, v in pairs)


def _are_equal(a: sp.Expr, b: sp.Expr) -> bool:
    def is_short_polynomial(u: sp.Basic) -> bool:
        return u.is_Add and u.count_ops() < 60 and degree(u, X) <= 8

    gap = a.replace(is_short_polynomial, sp.expand) - b.replace(is_short_polynomial, sp.expand)
    return is_identically_zero(gap) or (gap.has(sp.log) and is_identically_zero(sp.exp(gap) - 1))
