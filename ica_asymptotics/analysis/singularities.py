"""Where a formula can jump or have a pole: at the zeros of what it divides by or branches on."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations

import sympy as sp
from sympy.logic.boolalg import Boolean

from ..errors import quoted
from .expansion import SMOOTH, Approach
from .limits import is_integrable
from .series import Exp
from .signs import Undecided, is_never_zero, sign_of, where

MAX_DEGREE = 24
BRANCHING = (sp.Abs, sp.sign, sp.Heaviside, sp.Max, sp.Min, sp.Rel)
_U, _POSITIVE = sp.Dummy("u", real=True), sp.Dummy("x", positive=True)
_SINGULAR_WHERE_ZERO: dict[type, sp.Expr] = {
    **dict.fromkeys((sp.tan, sp.sec), sp.cos(_U)),
    **dict.fromkeys((sp.cot, sp.csc), sp.sin(_U)),
    **dict.fromkeys((sp.floor, sp.ceiling, sp.frac), sp.sin(sp.pi * _U)),
    **dict.fromkeys((sp.gamma, sp.polygamma, sp.loggamma), 1 / sp.gamma(_U)),
    sp.atanh: (1 - _U) * (1 + _U),
}
"""Any other function that is not known to be continuous is suspect where its argument is 0."""
_CONTINUOUS = (
    *SMOOTH,
    *(sp.exp, Exp, sp.Abs, sp.asin, sp.acos, sp.acosh, sp.sech, sp.sinc),
    *(sp.Piecewise, sp.DiracDelta, sp.Max, sp.Min),  # these are judged by their parts
)
_ZERO_WITH_ARGUMENT = (sp.Abs, sp.sign, sp.tanh, sp.sinh, sp.atan, sp.asinh, sp.asin, sp.erf)
_INVERSES = {sp.exp: sp.log, sp.log: sp.exp, sp.tanh: sp.atanh, sp.sinh: sp.asinh}


def degree(expr: sp.Expr, x: sp.Symbol) -> float:
    """The degree in x without expanding: infinite if ``expr`` is no polynomial."""
    if expr == x or not expr.has(x):
        return float(expr == x)
    if isinstance(expr, sp.Add | sp.Mul):
        return (max if expr.is_Add else sum)([degree(arg, x) for arg in expr.args])
    is_power = isinstance(expr, sp.Pow) and expr.exp.is_Integer and expr.exp > 0
    return int(expr.exp) * degree(expr.base, x) if is_power else math.inf


@lru_cache(maxsize=4096)
def critical_parts(expr: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, ...]:
    """Expressions such that ``expr`` is continuous wherever none of them is 0.

    >>> x = sp.Symbol("x", real=True)
    >>> critical_parts(sp.atan(1 / abs(x - 1)) / sp.cosh(x), x)
    (x - 1,)
    """
    found = set[sp.Expr]()
    for node in sp.preorder_traversal(expr):
        if node.is_Pow and not (node.exp.is_number and node.exp.is_positive):
            found.add(node.base)
        elif isinstance(node, sp.Rel):
            found.add(node.lhs - node.rhs)
        elif isinstance(node, sp.Function) and not isinstance(node, _CONTINUOUS):
            rule = _SINGULAR_WHERE_ZERO.get(type(node), _U)
            found |= {rule.xreplace({_U: argument}) for argument in node.args if argument.has(x)}
    parts = {part for u in found for part in _vanishing_factors(u, x)}
    return tuple(sorted(parts, key=sp.default_sort_key))


def _vanishing_factors(u: sp.Expr, x: sp.Symbol) -> Iterator[sp.Expr]:
    """The simplest expressions at whose zeros ``u`` can be 0."""
    if not u.has(x) or is_never_zero(u, x):
        return
    if u.is_Mul:
        for factor in u.args:
            yield from _vanishing_factors(factor, x)
    elif u.is_Pow and isinstance(u.base, sp.gamma) and u.exp == -1:
        yield from [] if u.base.args[0].is_positive else [u]
    elif u.is_Pow or isinstance(u, _ZERO_WITH_ARGUMENT):
        yield from _vanishing_factors(u.args[0], x)
    elif not isinstance(u, sp.exp | sp.cosh | sp.erfc | sp.gamma | sp.besselk):
        yield u


@lru_cache(maxsize=4096)
def exact_zeros(u: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, ...] | None:
    """Points that include every real zero of ``u``, or None if algebra does not find them all.
    With named shapes, a point need not be real for all their values."""
    found = set[sp.Expr]()
    for factor in _vanishing_factors(u, x):
        if (zeros := _zeros_of_factor(factor, x)) is None:
            return None
        found |= set(zeros)
    return tuple(sorted(found, key=sp.default_sort_key))


def _zeros_of_factor(u: sp.Expr, x: sp.Symbol) -> list[sp.Expr] | None:
    if degree(u, x) <= MAX_DEGREE:
        polynomial = sp.Poly(u, x)
        if polynomial.degree() > 2 and polynomial.domain in (sp.ZZ, sp.QQ):
            is_short = max(map(abs, polynomial.clear_denoms()[1].coeffs())) < 10**30
            return polynomial.real_roots() if is_short else None
        roots = sp.roots(polynomial) if polynomial.degree() <= 2 else None
        return roots if roots is None else [root for root in roots if root.is_real is not False]
    constant, varying = u.as_independent(x, as_Add=True)
    coefficient, function = varying.as_independent(x, as_Add=False)
    level = -constant / coefficient
    if type(function) in _INVERSES and level.is_number:
        inverse = _INVERSES[type(function)](level)
        branches = [function.args[0] - inverse] if inverse.is_real else []
    elif function.is_Pow and not function.exp.has(x) and level.is_Rational:
        branches = [function.base - sign * abs(level) ** (1 / function.exp) for sign in (-1, 1)]
    elif kinks := [kink for kink in u.atoms(sp.Abs, sp.Max, sp.Min) if kink.has(x)]:
        kink = min(kinks, key=sp.default_sort_key)
        choices = (kink.args[0], -kink.args[0]) if isinstance(kink, sp.Abs) else kink.args
        branches = [u.xreplace({kink: choice}) for choice in choices]
        branches += [choices[0] - choice for choice in choices[1:]]
    else:
        return None
    zeros = [exact_zeros(branch, x) for branch in branches] if u.count_ops() < 60 else [None]
    return None if None in zeros else [zero for some in zeros for zero in some or ()]


def approaches(point: sp.Expr, lower: sp.Expr, upper: sp.Expr) -> list[Approach]:
    """The ways to come to a point from inside an interval."""
    if any(sign_of(root.base) < 0 for root in point.atoms(sp.Pow) if root.exp == sp.S.Half):
        return []
    above = 1 if lower == -sp.oo else sign_of(point - lower)
    below = 1 if upper == sp.oo else sign_of(upper - point)
    if min(above, below) < 0:
        return []
    return [Approach(point, side) for side, room in ((-1, above), (1, below)) if room]


def ends(lower: sp.Expr, upper: sp.Expr) -> list[Approach]:
    """The ways to come to the ends of an interval from inside."""
    return [
        Approach(end, 0 if end in (sp.oo, -sp.oo) else side)
        for end, side in ((lower, 1), (upper, -1))
    ]


def where_integrable(f: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> Boolean:
    """The condition on the named shapes under which the integral of |f| is finite.

    >>> x, a = sp.Symbol("x", real=True), sp.Symbol("a", positive=True)
    >>> where_integrable(x ** (a - 3) / (1 + x) ** 5, x, sp.S.Zero, sp.oo)
    (a > 2) & (a < 7)
    """

    def converges(f: sp.Expr, lower: sp.Expr, upper: sp.Expr) -> bool:
        if not lower.has(sp.oo, -sp.oo) and upper != sp.oo and sign_of(upper - lower) <= 0:
            return False
        points = critical_points(f, x, positive=bool(lower.is_extended_nonnegative))
        inside = [at for point in points for at in approaches(point, lower, upper)]
        return all(is_integrable(f, x, at) for at in [*ends(lower, upper), *inside])

    return where(converges, f, lower, upper)


def critical_points(expr: sp.Expr, x: sp.Symbol, positive: bool = False) -> list[sp.Expr]:
    """Every point, or every ``positive`` one, at which ``expr`` can jump or have a pole."""
    if positive:
        expr, x = expr.xreplace({x: _POSITIVE}), _POSITIVE
    points = list[sp.Expr]()
    for part in critical_parts(expr, x):
        if (zeros := exact_zeros(part, x)) is None:
            raise Undecided(f"the zeros of {quoted(part)} have no closed form")
        points += zeros or ()
    return list(dict.fromkeys(points))


def switches(f: sp.Expr) -> Iterator[sp.Expr]:
    """The expressions whose signs choose between the branches of ``f``."""
    for kink in f.atoms(*BRANCHING):
        if isinstance(kink, sp.Max | sp.Min | sp.Rel):
            yield from (a - b for a, b in combinations(kink.args, 2))
        else:
            yield kink.args[0]
