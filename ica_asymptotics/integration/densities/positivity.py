"""The named shapes for which a typed formula is real and nowhere negative."""

from collections.abc import Iterator

import sympy as sp
from sympy.logic.boolalg import Boolean

from ...analysis.calculus import ordinary_derivative
from ...analysis.expansion import Approach
from ...analysis.limits import limit
from ...analysis.signs import Undecided, sign_of, where
from ...analysis.singularities import approaches, critical_parts, ends, exact_zeros, switches
from ...errors import quoted
from ...parsing.formulas import X
from ..numbers.shape_conditions import all_of, any_of

_POSITIVE = sp.Dummy(positive=True)


def where_nonnegative(f: sp.Expr, lower: sp.Expr, upper: sp.Expr) -> Boolean:
    """A condition under which f is real and not negative between two ends. It is the exact one
    where algebra finds the turning points of f, and otherwise asks as much of each term.

    >>> where_nonnegative(1 - sp.Symbol("a", positive=True) * X**2, -sp.S.One, sp.S(2))
    a <= 1/4
    """
    radicands = {p.base for p in f.atoms(sp.Pow) if not p.exp.is_integer}
    radicands |= {log.args[0] for log in f.atoms(sp.log)}
    if any(node.free_symbols - {X} for node in f.atoms(sp.asin, sp.acos, sp.acosh, sp.atanh)):
        raise Undecided("it may not be real")
    return all_of(*(_nonnegative(u, lower, upper) for u in (*sp.ordered(radicands), f)))


def _nonnegative(f: sp.Expr, lower: sp.Expr, upper: sp.Expr) -> Boolean:
    u = sp.Mul(*(_with_the_sign_of(factor, lower) for factor in sp.Mul.make_args(f)))
    if sp.Tuple(u, lower, upper).free_symbols <= {X} and not u.is_number:
        return sp.true  # the same for all shapes, so the check by quadrature will tell
    if isinstance(u, sp.Min | sp.Max):
        combine = all_of if isinstance(u, sp.Min) else any_of
        return combine(*(_nonnegative(part, lower, upper) for part in u.args))
    try:
        return where(_is_nonnegative, u, lower, upper)
    except Undecided:
        parts = [formula for formula, _ in u.args] if isinstance(u, sp.Piecewise) else u.args
        if not isinstance(u, sp.Add | sp.Mul | sp.Piecewise):
            raise
        return all_of(*(_nonnegative(part, lower, upper) for part in parts))


def _with_the_sign_of(factor: sp.Expr, lower: sp.Expr) -> sp.Expr:
    """Something simpler that is negative just where a real factor is."""
    plain = factor.xreplace({X: lower + _POSITIVE}) if lower.is_finite else factor
    if plain.is_nonnegative or isinstance(factor, sp.exp):
        return sp.S.One
    if factor.is_Pow:
        return _with_the_sign_of(factor.base, lower) if factor.exp.is_odd else sp.S.One
    return factor


def _is_nonnegative(u: sp.Expr, lower: sp.Expr, upper: sp.Expr) -> bool:
    """Between its turning points, kinks and poles ``u`` is monotonic."""
    if not u.has(X):
        return sign_of(u) >= 0
    points = list(_turning_points(u, lower, upper))
    inside = (at for point in points for at in approaches(point, lower, upper))
    return all(_sign_near(u, at) >= 0 for at in (*ends(lower, upper), *inside))


def _turning_points(u: sp.Expr, lower: sp.Expr, upper: sp.Expr) -> Iterator[sp.Expr]:
    slope = sp.factor_terms(ordinary_derivative(u, X))
    for part in (*sp.Mul.make_args(slope), *switches(u), *critical_parts(u, X)):
        zeros = exact_zeros(part, X)
        if zeros is None and sp.Tuple(part, lower, upper).free_symbols == {X}:
            solutions = sp.solveset(part, X, sp.Interval(lower, upper))
            zeros = tuple(solutions) if solutions.is_FiniteSet or solutions.is_empty else None
        if zeros is None:
            raise Undecided(f"the zeros of {quoted(part)} have no closed form")
        for zero in zeros:
            if sign_of(sp.denom(sp.together(zero))):
                yield zero


def _sign_near(u: sp.Expr, at: Approach) -> int:
    """The sign of the limit, which may be infinite."""
    value = limit(u, X, at)
    if value is sp.zoo:
        value = limit(sp.atan(u), X, at)
    if value.has(sp.nan, sp.zoo):
        raise Undecided(f"{quoted(u)} has no limit at one of its points")
    return sign_of(value)
