"""Deciding that an expression is zero, and writing one the way that the paper does."""

from collections import defaultdict
from itertools import product

import sympy as sp

from ..model.equations import Abstract
from .algebra import LABELS, MOMENTS, OBSERVED, Z, moments_in, relabel, symbol
from .fractions import numerator_vanishes

MAX_SIGNS = 8
_RANK = {name: rank for rank, name in enumerate(("s", "nu", "sigma2", "lambda", "delta"))}


def signed(u: sp.Expr) -> sp.Expr:
    """The sign of ``u``, as a product of the signs of its factors. That of ν_j is s_j."""
    if u.is_number or u.free_symbols & OBSERVED:
        return sp.sign(u)
    result = sp.S.One
    for factor in sp.Mul.make_args(_upright(sp.factor(u))):
        base, exponent = factor.as_base_exp()
        if base.is_number or not exponent.is_Integer:
            result *= sp.sign(factor)
        elif exponent % 2:
            is_nu = base in MOMENTS and MOMENTS[base].name == "nu"
            result *= symbol("s", MOMENTS[base].label) if is_nu else sp.sign(base, evaluate=False)
    return result


def with_signs(expr: sp.Expr) -> sp.Expr:
    """``expr`` with its signs and absolute values of moments in one form."""
    expr = expr.replace(sp.sign, signed)
    return expr.replace(sp.Abs, lambda u: sp.Abs(u) if u.free_symbols & OBSERVED else signed(u) * u)


def _signs(expr: sp.Expr) -> list[sp.Expr]:
    named = [s for s in moments_in(expr) if MOMENTS[s].name == "s"]
    return named + [s for s in expr.atoms(sp.sign) if not s.free_symbols & OBSERVED]


def is_zero(expr: sp.Expr) -> bool:
    """Whether ``expr`` reduces exactly to 0 as a rational function, for every choice of signs."""
    signs = _signs(expr)
    if expr == 0 or len(signs) > MAX_SIGNS:
        return bool(expr == 0)
    for choice in product((sp.S.One, -sp.S.One), repeat=len(signs)):
        case = expr.xreplace(dict(zip(signs, choice, strict=True)))
        if not _vanishes(case):
            return False
    return True


def _vanishes(expr: sp.Expr) -> bool:
    if expr.has(sp.zoo, sp.nan):
        return False
    if expr.is_number:
        return bool(expr.expand() == 0)
    # One exact evaluation settles most cases, and spares the expansion of a large difference.
    symbols = sorted(expr.free_symbols, key=str)
    probe = expr.xreplace({s: sp.Rational(3 + i * i, 7 + 2 * i) for i, s in enumerate(symbols)})
    if probe.is_Rational and probe != 0:
        return False
    return numerator_vanishes(expr) or (
        not probe.is_Rational and expr.count_ops() < 150 and sp.cancel(expr) == 0
    )


def term_order(term: sp.Expr) -> tuple[object, ...]:
    """Constants last, j before l, and σ² before λ before δ."""
    moments = [MOMENTS[s] for s in moments_in(term)]
    observed = [label for label, z in Z.items() if term.has(z)]
    labels = sorted({LABELS.index(label) for label in [m.label for m in moments] + observed})
    inside = {s.name[-1] for f in term.atoms(Abstract) for s in f.free_symbols}
    functions = sorted(LABELS.index(label) for label in inside & set(LABELS))
    ranks = sorted(_RANK.get(m.name, 9) for m in moments if m.name not in _WEIGHTS)
    degrees = [
        -sp.degree(m.h) for m in moments if m.h is not None and m.h.is_Pow and m.h.is_polynomial()
    ]
    return (
        term.is_number,
        not observed,
        functions or [9],
        len(labels) > 1,
        labels,
        ranks,
        sorted(degrees),
        str(term),
    )


def _upright(expr: sp.Expr) -> sp.Expr:
    """A product in which each sum leads with a positive term: λ - δ, not -(δ - λ)."""
    sign, factors = sp.S.One, []
    for factor in sp.Mul.make_args(expr):
        base, exponent = factor.as_base_exp()
        if (
            base.is_Add
            and exponent.is_Integer
            and min(base.args, key=term_order).as_coeff_Mul()[0] < 0
        ):
            sign, base = sign * (-1) ** exponent, -base
        factors.append(base**exponent)
    return sp.Mul(sign, *factors)


def grouped(expr: sp.Expr) -> sp.Expr:
    """``expr`` with the terms of each component gathered and factored, and squares of signs
    gone."""
    moments = moments_in(expr)
    if not (moments and expr.is_polynomial(*moments)) or expr.count_ops() > 4000:
        return _grouped_fractions(expr) if expr.count_ops() <= 4000 else expr
    signs = _signs(expr)
    expanded = sp.expand(expr).replace(
        lambda u: u.is_Pow and u.base in signs, lambda u: u.base ** (u.exp % 2)
    )
    groups: dict[frozenset[str], sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for term in sp.Add.make_args(expanded):
        groups[frozenset(MOMENTS[s].label for s in moments_in(term))] += term
    constant = groups.pop(frozenset(), sp.S.Zero)
    forms = [_upright(sp.factor(expanded))]
    parts = list(groups.values())
    for share in _shares(constant, parts):
        forms.append(
            sp.Add(
                *(_upright(sp.factor(part + c)) for part, c in zip(parts, share, strict=True)),
                constant - sum(share),
            )
        )
    return min(forms, key=sp.count_ops)


def _shares(constant: sp.Expr, parts: list[sp.Expr]) -> list[list[sp.Expr]]:
    """Ways to hand the constant term to the groups, which can complete their squares."""
    zero, n = sp.S.Zero, len(parts)
    shares = [[zero] * n]
    if constant != 0 and 1 < n <= 3:
        shares += [
            [constant / n] * n,
            *([constant if i == k else zero for i in range(n)] for k in range(n)),
        ]
    return shares


def _grouped_fractions(expr: sp.Expr) -> sp.Expr:
    """Terms over each denominator gathered, for weights that are ratios."""
    groups: dict[frozenset[sp.Expr], sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for term in sp.Add.make_args(sp.expand_mul(expr, deep=False)):
        groups[frozenset(power.base for power in term.atoms(sp.Pow) if power.exp.is_negative)] += (
            term
        )
    parts = [sp.S.Zero if is_zero(part) else _upright(sp.factor(part)) for part in groups.values()]
    return min(sp.Add(*parts), expr, key=sp.count_ops)


_WEIGHTS: dict[str, sp.Expr] = {}
"""What each abbreviation stands for, written for component j."""


def abbreviated(expr: sp.Expr) -> sp.Expr:
    """``expr`` with a symbol for each compound factor that belongs to one component. Weights such
    as β - 3 then stay whole while products are multiplied out."""

    def short(factor: sp.Expr) -> sp.Expr:
        labels = {MOMENTS[s].label for s in moments_in(factor)}
        base, exponent = factor.as_base_exp()
        if len(labels) != 1 or (base.is_Symbol and exponent.is_Integer and exponent > 0):
            return factor
        (label,) = labels
        definition = relabel(factor, {label: "j"})
        _WEIGHTS[name := f"weight[{definition}]"] = definition
        return symbol(name, label)

    expr = grouped(expr)
    terms = (
        [expr] if len({MOMENTS[s].label for s in moments_in(expr)}) == 1 else sp.Add.make_args(expr)
    )
    return sp.Add(*(sp.Mul(*map(short, sp.Mul.make_args(_signed_factors(term)))) for term in terms))


def _signed_factors(term: sp.Expr) -> sp.Expr:
    """A term as a product with its sign apart, so that β - 3 and 3 - β share a symbol."""
    if not term.is_Add:
        return term
    content, primitive = term.as_content_primitive()
    flip = -1 if min(primitive.args, key=term_order).as_coeff_Mul()[0] < 0 else 1
    return sp.Mul(content * flip, primitive * flip, evaluate=False)


def restored(expr: sp.Expr) -> sp.Expr:
    moments = ((s, MOMENTS[s]) for s in moments_in(expr))
    return expr.xreplace(
        {s: relabel(_WEIGHTS[m.name], {"j": m.label}) for s, m in moments if m.name in _WEIGHTS}
    )
