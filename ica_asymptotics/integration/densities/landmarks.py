"""The points at which a formula can have a kink, a pole or a peak.

They are the zeros and the stationary points of its inner expressions: a peak at 800 of any width
shows in exp(-(x-800)^2) as the zero of x - 800.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations, pairwise

import mpmath
import numpy as np
import sympy as sp

from ...analysis.calculus import ordinary_derivative
from ...analysis.expansion import Approach
from ...analysis.rationals import Fraction, as_rational
from ...analysis.signs import Bounded, Undecided, is_zero, sign_of
from ...analysis.singularities import MAX_DEGREE, critical_parts, degree, exact_zeros
from ...parsing.formulas import X
from ..numbers.arithmetic import as_fraction, context, multiprecision
from ..numbers.formula_values import value_once

MAX_SCANNED_ZEROS = 60
_ORIGIN, _UNIT = Fraction(0), Fraction(1)


@dataclass(frozen=True)
class Landmark:
    """A zero of ``expr``: known ``exact``ly, or else inside a ``bracket``."""

    expr: sp.Expr
    exact: sp.Expr | None = None
    bracket: tuple[Fraction, Fraction] = (Fraction(0), Fraction(0))

    def position(self, digits: int) -> Fraction:
        if self.exact is not None:
            return as_fraction(self.exact, digits)
        return _root(self.expr, self.bracket, digits)

    @cached_property
    def point(self) -> sp.Expr:
        """The zero as a closed form, if one is known or is guessed and proved; else its bounds."""
        if self.exact is not None:
            return self.exact
        near = as_rational(self.position(60))
        error = (1 + abs(near)) / 10**45
        for unit in (sp.S.One, sp.pi):
            guess = sp.Rational((near / unit).evalf(60)).limit_denominator(1000) * unit
            if abs(guess - near).evalf(5, maxn=80) < error and is_zero(
                self.expr.xreplace({X: guess})
            ):
                return guess
        return Bounded.between(near - error, near + error)

    @property
    def sides(self) -> list[Approach]:
        return [Approach(self.point, side, self.expr) for side in (-1, 1)]


@lru_cache(maxsize=4096)
def _root(expr: sp.Expr, bracket: tuple[Fraction, Fraction], digits: int) -> Fraction:
    """The sign change in ``bracket``: by bisection to 20 digits, and then by secants."""
    ctx = context(digits + 10)

    def f(x: mpmath.mpf) -> mpmath.mpf:
        return value_once(expr, digits + 10, x)

    a, b = (ctx.mpf(multiprecision(digits).number(end)) for end in bracket)
    negative_at_a = ctx.sign(f(a)) < 0
    for _ in range(70):
        middle = (a + b) / 2
        a, b = (middle, b) if (ctx.sign(f(middle)) < 0) == negative_at_a else (a, middle)
    last, root = a, b
    for _ in range(40):
        if not ctx.isnormal(rise := f(root) - f(last)):
            break
        last, root = root, root - f(root) * (root - last) / rise
    root = root if abs(root - a) <= 2 * abs(b - a) else a
    simple = as_fraction(as_rational(as_fraction(root)).limit_denominator(10**6))
    return (
        simple if abs(as_fraction(root) - simple) < Fraction(1, 10**digits) else as_fraction(root)
    )


def inner_expressions(formula: sp.Expr) -> Iterator[sp.Expr]:
    """What the functions and powers in ``formula`` are applied to, and its own factors."""
    yield from sp.Mul.make_args(formula)
    for node in sp.preorder_traversal(formula):
        if isinstance(node, sp.Max | sp.Min | sp.Rel):
            yield from (a - b for a, b in combinations(node.args, 2))
        elif isinstance(node, sp.Pow | sp.Function) and not isinstance(node, sp.Piecewise):
            yield from (arg for arg in node.args if isinstance(arg, sp.Expr))


@lru_cache(maxsize=1024)
def features(formula: sp.Expr) -> tuple[tuple[Landmark, ...], tuple[sp.Expr, ...]]:
    """The landmarks that algebra finds, and the expressions whose zeros must be scanned for."""
    inner = {expr for expr in inner_expressions(formula) if expr.has(X)}
    inner = {
        expr for expr in inner if not isinstance(expr, sp.Pow | sp.exp | sp.Abs | sp.Piecewise)
    }
    found: list[Landmark] = []
    to_scan: list[sp.Expr] = []
    for expr in sorted(inner, key=sp.default_sort_key):
        for candidate in (expr, ordinary_derivative(expr, X)):
            for factor in sp.Mul.make_args(candidate):
                base = factor.base if isinstance(factor, sp.Pow) else factor
                zeros = polynomial_zeros(base)
                if zeros is not None:
                    found += zeros
                elif not base.is_positive and base not in to_scan:
                    to_scan.append(base)
    return tuple(found), tuple(to_scan)


def as_polynomial(expr: sp.Expr) -> sp.Poly | None:
    return sp.Poly(expr, X) if degree(expr, X) <= MAX_DEGREE else None


def polynomial_zeros(expr: sp.Expr) -> list[Landmark] | None:
    """The real zeros of a polynomial, or None if they are not to be had by algebra."""
    polynomial = as_polynomial(expr)
    if polynomial is None:
        return None
    if polynomial.degree() < 2:
        return [Landmark(expr, root) for root in sp.roots(polynomial)]
    if polynomial.domain in (sp.ZZ, sp.QQ):
        zeros = []
        for factor, _ in polynomial.factor_list()[1]:
            if factor.degree() <= 2:
                zeros += [Landmark(expr, root) for root in sp.roots(factor) if root.is_real]
            else:
                brackets = [tuple(map(as_fraction, ends)) for ends, _ in factor.intervals(eps=1e-6)]
                zeros += [Landmark(factor.as_expr(), None, (a, b)) for a, b in brackets]
        return zeros
    if polynomial.degree() == 2:
        return [Landmark(expr, root) for root in sp.roots(polynomial) if root.is_real]
    return None


@lru_cache(maxsize=1024)
def scanned_zeros(
    expr: sp.Expr, centre: Fraction, spread: Fraction, also_at: tuple[Fraction, ...] = ()
) -> list[Landmark]:
    """The sign changes of ``expr`` that lie nearest to ``centre``."""
    ctx = context(30)
    far = np.geomspace(1e-30, 1e30, 241)
    steps = np.concatenate([np.linspace(0.01, 20.01, 201), 20 * far[121:161]])
    middle, width = (ctx.mpf(multiprecision(30).number(v)) for v in (centre, spread))
    around = [middle + width * float(step) for step in np.concatenate([steps, -steps])]
    around += [ctx.mpf(multiprecision(30).number(x)) for x in also_at]
    grid = sorted(around + [ctx.mpf(float(x)) for x in np.concatenate([far, -far])])
    values = [value_once(expr, 30, x) for x in grid]
    signed = [(x, value > 0) for x, value in zip(grid, values, strict=True) if ctx.isnormal(value)]
    changes = [(a, b) for (a, up), (b, next_up) in pairwise(signed) if up != next_up]
    changes.sort(key=lambda ends: abs(ends[0] - middle))
    return [
        Landmark(expr, sp.S.Zero)
        if a < 0 < b < 1e-10 * width
        else Landmark(expr, None, (as_fraction(a), as_fraction(b)))
        for a, b in changes[:MAX_SCANNED_ZEROS]
    ]


@lru_cache(maxsize=1024)
def zeros(
    expr: sp.Expr, centre: Fraction = _ORIGIN, spread: Fraction = _UNIT, touching: bool = False
) -> list[Landmark]:
    """Where ``expr`` passes through 0. ``touching`` adds where it may only touch 0."""
    if (exact := exact_zeros(expr, X)) is not None:
        return [Landmark(expr, x) for x in exact if _may_be_zero(expr.xreplace({X: x}))]
    # Two zeros, however close, have a turning point between them.
    turns = scanned_zeros(ordinary_derivative(expr, X), centre, spread)
    changes = scanned_zeros(expr, centre, spread, tuple(turn.position(40) for turn in turns))
    return [mark for mark in changes + turns * touching if _dips_to_zero(expr, mark)]


def _may_be_zero(value: sp.Expr) -> bool:
    try:
        return sign_of(value) == 0
    except Undecided:
        return True


def _dips_to_zero(expr: sp.Expr, mark: Landmark) -> bool:
    """Whether ``expr`` is far smaller at a point than beside it. A sign also changes at a pole."""
    x = multiprecision(56).number(mark.position(60))
    at, beside = (abs(value_once(expr, 60, x + k * (1 + abs(x)) / 10**6)) for k in (0, 1))
    return bool(at <= beside / 10**10)


def critical_places(
    formula: sp.Expr, centre: Fraction = _ORIGIN, spread: Fraction = _UNIT
) -> list[Landmark]:
    """Where a formula can jump or have a pole."""
    parts = critical_parts(formula, X)
    return [mark for part in parts for mark in zeros(part, centre, spread, touching=True)]


def landmarks(formula: sp.Expr) -> list[Landmark]:
    """The landmarks of a function of a standardised variable."""
    found, to_scan = features(formula)
    scanned = (mark for expr in to_scan for mark in scanned_zeros(expr, _ORIGIN, _UNIT))
    return [*found, *scanned, *critical_places(formula)]
