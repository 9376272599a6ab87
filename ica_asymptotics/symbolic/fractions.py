"""Exact arithmetic with rational functions, for a zero test that takes no greatest common divisor.

SymPy's own cancellation takes minutes on a variance with ratios as weights. Here a denominator
stays a product of its factors, so a sum needs only their least common powers.
"""

from collections import Counter
from collections.abc import Iterator
from functools import cache, reduce
from typing import Any

import sympy as sp

MAX_PRODUCT = 3_000_000
"""The most pairs of terms in one multiplication. Past this, the test gives up."""

Ratio = tuple[Any, Counter[Any]]


def _leaves(expr: sp.Expr) -> Iterator[sp.Expr]:
    if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
        for arg in expr.args:
            yield from _leaves(arg)
    elif not expr.is_Rational:
        yield expr


def _times(a: Any, b: Any) -> Any:
    if len(a) * len(b) > MAX_PRODUCT:
        raise OverflowError
    return a * b


def numerator_vanishes(expr: sp.Expr) -> bool:
    """Whether ``expr`` is 0 as a rational function of its symbols and other indivisible parts."""
    leaves = list(dict.fromkeys(_leaves(expr)))
    ring, *generators = sp.ring([sp.Dummy() for _ in leaves], sp.QQ)

    def over(ratio: Ratio, common: Counter[Any]) -> Any:
        return reduce(_times, (common - ratio[1]).elements(), ratio[0])

    def multiply(a: Ratio, b: Ratio) -> Ratio:
        return _times(a[0], b[0]), a[1] + b[1]

    @cache
    def convert(node: sp.Expr) -> Ratio:
        if node.is_Rational:
            return ring(node), Counter()
        if node in leaves:
            return generators[leaves.index(node)], Counter()
        if node.is_Mul:
            return reduce(multiply, map(convert, node.args))
        if node.is_Add:
            terms = [convert(arg) for arg in node.args]
            common = reduce(Counter.__or__, (below for _, below in terms))
            return sum((over(term, common) for term in terms), ring.zero), common
        above, below = convert(node.base)
        if node.exp < 0:
            if not above:
                raise ZeroDivisionError
            above, below = (
                reduce(_times, below.elements(), ring(1 / above.LC)),
                Counter([above.monic()]),
            )
        return reduce(multiply, [(above, below)] * abs(node.exp))

    try:
        return not convert(expr)[0]
    except (OverflowError, ZeroDivisionError):
        return False
