"""The final form of a closed form, and its sign."""

from functools import lru_cache

import sympy as sp
from sympy.logic.boolalg import Boolean

from ...analysis.signs import sign_of
from .piecewise import Cases, Exact
from .shape_conditions import all_of, has_sign, negation

_HIGHEST_POWER = 60


def tidy(value: Exact) -> sp.Expr:
    """A shorter form, where finding one is cheap. Its conditions make it one ``Piecewise``."""
    return Cases.of(value).map(shortened).expression


@lru_cache(maxsize=4096)
def shortened(expr: sp.Expr) -> sp.Expr:
    if expr.is_Rational or expr.count_ops() > 500:
        return expr
    expr = _with_common_gammas(expr)
    unknowns = len(expr.free_symbols) + sum(bool(f.free_symbols) for f in expr.atoms(sp.Function))
    if len(expr.atoms(sp.Function, sp.Pow)) > 40 or unknowns**2 * expr.count_ops() > 1200:
        return expr  # a greatest common divisor in many variables can take hours
    if any(abs(u.exp.as_coeff_Mul()[0]) > _HIGHEST_POWER for u in expr.atoms(sp.exp, sp.Pow)):
        return expr  # exp(800) would be factored as a polynomial of that degree in e
    try:
        reduced = sp.cancel(_as_one_fraction(expr))
        is_polynomial = reduced.is_polynomial() and reduced.free_symbols
        forms = [reduced] if is_polynomial else [sp.factor(reduced), reduced, expr]
    except (sp.PolynomialError, ValueError, OverflowError):
        return expr
    return _with_powers_joined(min(forms, key=sp.count_ops))


def _as_one_fraction(expr: sp.Expr) -> sp.Expr:
    """A rational function of the shapes, reduced step by step. Multiplying it out first, as
    ``cancel`` does, can take minutes."""
    if not expr.free_symbols or not expr.is_rational_function():
        return expr
    try:
        return sp.QQ.frac_field(*sp.ordered(expr.free_symbols)).from_sympy(expr).as_expr()
    except (ValueError, ZeroDivisionError, sp.CoercionFailed):  # such as an irrational coefficient
        return expr


def _with_powers_joined(expr: sp.Expr) -> sp.Expr:
    has_open_power = any(power.exp.free_symbols for power in expr.atoms(sp.Pow))
    return sp.powsimp(expr, combine="exp", deep=True) if has_open_power else expr


def without_false_poles(expr: sp.Expr) -> sp.Expr:
    """u Γ(u) as Γ(u + 1), which has a value where u is 0.

    >>> b = sp.Symbol("b", positive=True)
    >>> without_false_poles((b - 1) * sp.gamma(1 - 1 / b))
    b*gamma(2 - 1/b)
    """
    for gamma in sp.ordered(expr.atoms(sp.gamma)):
        (u,) = gamma.args
        if (
            u.free_symbols
            and not u.is_positive
            and not (rest := sp.factor(expr) / gamma).has(gamma)
        ):
            pole, quotient = sp.numer(sp.together(u)), sp.factor(rest / u)
            if not sp.gcd(sp.denom(quotient), pole).free_symbols:
                return without_false_poles(quotient * sp.gamma(u + 1))
    return expr


def _with_common_gammas(expr: sp.Expr) -> sp.Expr:
    """Gamma functions whose arguments differ by whole numbers, as multiples of one of them.

    An argument that may be negative is never lowered: Γ(2 - 1/b) has no pole at b = 1, but
    Γ(1 - 1/b) has.
    """
    expr = expr.replace(sp.gamma, lambda u: sp.gamma(sp.expand(u)))
    arguments = [gamma.args[0] for gamma in expr.atoms(sp.gamma)]

    def common(u: sp.Expr) -> sp.Expr:
        if u.is_number or u.as_coeff_Add()[1].is_positive:
            return sp.expand_func(sp.gamma(u))
        steps = max(v - u for v in arguments if (v - u).is_Integer)
        return sp.gamma(u + steps) / sp.rf(u, steps)

    return expr.xreplace({sp.gamma(u): common(u) for u in arguments})


def exact_sign(value: Exact) -> int | None:
    """The sign of a closed form wherever it holds, or None if that may depend on a named shape.
    It is 0 only where algebra shows that. A number that is too near 0 to tell is ``Undecided``."""
    signs = {_sign_under(condition, formula) for formula, condition in Cases.of(value).branches}
    return signs.pop() if len(signs) == 1 else None


def _sign_under(condition: Boolean, formula: sp.Expr) -> int | None:
    if not formula.free_symbols:
        return sign_of(formula)
    for sign in (1, -1, 0):
        if all_of(condition, negation(has_sign(formula, sign))) == sp.false:
            return sign
    return None
