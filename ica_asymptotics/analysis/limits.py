"""What a formula does beside a point or far out. Each answer is a fact, or else ``Undecided``."""

import math
from collections.abc import Callable
from itertools import count
from typing import TypeVar

import sympy as sp

from .expansion import Approach, Expander, Wave
from .series import ONE, Cancelled, Monomial, NotReal, Series, T
from .signs import Undecided, sign_of

TERMS = (2, 5, 10)
"""The lengths of series that are tried, where shorter ones cancel."""

Answer = TypeVar("Answer")


def _ask(question: Callable[[Series], Answer], expr: sp.Expr, x: sp.Symbol, at: Approach) -> Answer:
    for terms in TERMS:
        try:
            return question(Expander({x: at.variable}, terms, at.zero_of)(expr))
        except Cancelled:
            if terms == TERMS[-1]:
                raise
    raise AssertionError


def limit(expr: sp.Expr, x: sp.Symbol, at: Approach) -> sp.Expr:
    """The limit. It is ``zoo`` if the formula is unbounded, and ``nan`` if it is not real or
    keeps swinging.

    >>> x = sp.Symbol("x", real=True)
    >>> limit(sp.atan(1 / x), x, Approach(sp.S.Zero, -1))
    -pi/2
    """

    def constant(series: Series) -> sp.Expr:
        if series.terms and series.terms[0][0].trend > 0 and _is_attained(series.terms[0][1]):
            return sp.zoo
        if series.grows:
            return sp.zoo
        value = series.split()[1]
        return sp.nan if value.has(Wave) else value

    try:
        return _ask(constant, expr, x, at)
    except NotReal:
        return sp.nan


def is_bounded(expr: sp.Expr, x: sp.Symbol, at: Approach) -> bool:
    """Whether the formula stays bounded, where it is real."""
    return _is_of_order(lambda size: size.trend <= 0, expr, x, at)


def is_integrable(expr: sp.Expr, x: sp.Symbol, at: Approach) -> bool:
    """Whether the integral of the absolute value converges there.

    >>> x = sp.Symbol("x", real=True)
    >>> [is_integrable(1 / (x * sp.log(x) ** k), x, Approach(sp.oo)) for k in (1, 2)]
    [False, True]
    """
    dx = T**-2 if at.side else ONE
    return _is_of_order(lambda size: _converges(size * dx), expr, x, at)


def _is_of_order(
    is_small: Callable[[Monomial], bool], expr: sp.Expr, x: sp.Symbol, at: Approach
) -> bool:
    """A yes needs only a bound, and a no needs a term that is really there."""

    def question(series: Series) -> bool:
        for size, coefficient in series.terms:
            if is_small(size):
                return True
            if _is_attained(coefficient):
                return False
        if series.rest is None or is_small(series.rest):
            return True
        raise Cancelled("its leading terms cancel")

    try:
        return _ask(question, expr, x, at)
    except NotReal:
        return True


def _is_attained(coefficient: sp.Expr) -> bool:
    """Whether a coefficient is clear of 0, if only for a fixed share of the time."""
    for factor in sp.Mul.make_args(coefficient):
        base = factor.base if factor.is_Pow and factor.exp.is_positive else factor
        base = base.args[0] if isinstance(base, sp.Abs) else base
        waves = base.atoms(Wave)
        if len(waves) == 1 and all(wave.is_periodic for wave in waves):
            if (polynomial := base.as_poly(*waves)) is not None:
                base = polynomial.LC()
        if sign_of(base) == 0:
            return False
    return True


def _converges(size: Monomial) -> bool:
    """Compare with 1/t, then with 1/(t log t), and so on until the two clearly differ."""
    for depth in count():
        size *= Monomial.of(depth)
        if size == ONE:
            return False
        if size.log().leading[0] > Monomial.of(depth + 2):
            return size.trend < 0
    raise AssertionError


def power_of_growth(expr: sp.Expr, x: sp.Symbol, side: int) -> float:
    """A power of |x| such that any higher one outgrows ``expr``, far out on one side. It is
    infinite if none is known.

    >>> x = sp.Symbol("x", real=True)
    >>> [power_of_growth(x**2 * sp.log(1 + sp.exp(x)), x, side) for side in (-1, 1)]
    [-inf, 3.0]
    """

    def power(series: Series) -> float:
        if series.bound is None:
            return -math.inf
        if not series.terms and series.bound.trend > 0:
            raise Cancelled("its leading terms cancel")
        size, rate = series.bound.log().leading
        if size == Monomial.of(1):
            return float(rate)
        return sign_of(rate) * math.inf if size > Monomial.of(1) else 0.0

    try:
        return _ask(power, expr, x, Approach(side * sp.oo))
    except NotReal:
        return -math.inf
    except Undecided:
        return math.inf
