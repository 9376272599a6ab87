"""Proofs by algebra, with one case for each value that the signs in a formula can take."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice

import sympy as sp

from ..parsing.equations import E, Total
from ..symbolic.algebra import is_moment, meaning, moments_in
from ..symbolic.moment_values import spelled_out
from ..symbolic.requirements import INEQUALITIES, Requirement
from ..symbolic.simplify import (
    factored,
    grouped,
    is_factorable,
    signed,
    signs_in,
    vanishes,
    with_signs,
)

MAX_CASES = 256

Facts = tuple[Requirement, ...]
"""Inequalities that are known to hold, each with the sign of its expression for the expression."""


def is_plainly_non_negative(expr: sp.Expr) -> bool:
    """Whether ``expr``, where it is real, is built from squares, variances and their means."""
    if isinstance(expr, E | Total):
        return is_plainly_non_negative(expr.args[0])
    if isinstance(expr, sp.Abs):
        return True
    if expr.is_Add or expr.is_Mul:
        return all(map(is_plainly_non_negative, expr.args))
    if expr.is_Pow:
        return bool(expr.exp.is_even) or is_plainly_non_negative(expr.base)
    if is_moment(expr):
        _, name, h = meaning(expr)
        return name == "sigma2" or (h is not None and is_plainly_non_negative(h))
    return bool(expr.is_nonnegative)


def _cases(expr: sp.Expr, facts: Facts) -> Iterator[tuple[sp.Expr, Facts]]:
    """``expr`` for each choice of -1, 0 or 1 for its signs that the facts leave possible."""
    if any(fact.expr.is_number and fact.is_met is False for fact in facts):
        return
    if not (signs := signs_in(expr)):
        yield expr, facts
        return
    sign = signs[0]
    (u,) = spelled_out(sign).args
    for value in (1, 0) if is_plainly_non_negative(u) else (1, -1, 0):
        root = {} if value else _root(u)

        def chosen(e: sp.Expr, value: int = value, root: dict[sp.Expr, sp.Expr] = root) -> sp.Expr:
            return with_signs(sp.S(e.xreplace({sign: sp.Integer(value)})).xreplace(root))

        choice = [Requirement("> 0", value * sign)] if value else []
        yield from _cases(chosen(expr), (*(fact.of(chosen(fact.expr)) for fact in facts), *choice))


def _root(u: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """A substitution that says u = 0, if it is linear in a moment."""
    for s in moments_in(u):
        if u.is_polynomial(s) and (slope := u.diff(s)).is_Rational and slope != 0:
            return {s: -u.xreplace({s: sp.S.Zero}) / slope}
    return {}


def _always(holds: Callable[[sp.Expr, Facts], bool], expr: sp.Expr, facts: Facts) -> bool:
    cases = islice(_cases(expr, facts), MAX_CASES + 1)
    return all(count < MAX_CASES and holds(*case) for count, case in enumerate(cases))


def _in_signs(known: Iterable[Requirement]) -> Facts:
    return tuple(need.of(signed(need.expr)) for need in known if need.kind in INEQUALITIES)


def is_identity(gap: sp.Expr, known: Iterable[Requirement]) -> bool:
    """Whether ``gap`` is 0 wherever it is defined and what is ``known`` holds."""
    facts = _in_signs(known) if signs_in(gap) else ()
    return _always(lambda case, _: vanishes(case), gap, facts)


def is_never_negative(gap: sp.Expr, known: Iterable[Requirement]) -> bool:
    """Whether ``gap`` is at least 0 wherever it is defined and what is ``known`` holds."""
    return _is_not_negative(gap, facts := _in_signs(known)) or (
        bool(signs_in(gap)) and _always(_is_not_negative, gap, facts)
    )


def _is_not_negative(expr: sp.Expr, facts: Facts) -> bool:
    if is_plainly_non_negative(expr) or _has_right_sign(expr, facts):
        return True
    sums = [expr, grouped(expr)] if is_factorable(expr) and not signs_in(expr) else [expr]
    return any(u.is_Add and all(_has_right_sign(term, facts) for term in u.args) for u in sums)


def _has_right_sign(product: sp.Expr, facts: Facts) -> bool:
    open_factors = (
        u for u in sp.Mul.make_args(factored(product)) if not is_plainly_non_negative(u)
    )
    sign = signed(sp.Mul(*open_factors))
    return _always(lambda case, _: bool(case.is_nonnegative), sign, facts)
