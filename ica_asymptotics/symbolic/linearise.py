"""The first-order expansion of an expression in sample means, around the truth.

The estimated components are y = (I + Δ) x, where x is the centred sample. A sample mean of φ(y)
is then the mean of φ(z) over the sample, plus terms in Δ and in the sample mean of z. It is written
here for one observation, so that it reads as an influence function.
"""

from collections import defaultdict
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import sympy as sp

from ..errors import AssumptionError, InputError, quoted
from ..model.calculus import derivative, ordinary_derivative
from ..model.equations import YJ, YK, YL, YM, E, P, Total
from .algebra import LABELS, Z, collected, expect, require_small
from .simplify import with_signs

Y = {label: sp.Symbol(f"y_{label}", real=True) for label in LABELS}
CENTRED = {label: sp.Symbol(f"x_{label}", real=True) for label in LABELS}
MEAN = {label: sp.Symbol(f"mean_{label}", real=True) for label in LABELS}
DELTA = {(a, b): sp.Symbol(f"Delta_{a}{b}", real=True) for a in LABELS for b in LABELS}

_VARIABLES = frozenset([*Y.values(), *CENTRED.values()])
_AT_TRUTH = {variables[label]: Z[label] for variables in (Y, CENTRED) for label in LABELS}


def written_out(expr: sp.Expr, p: int) -> sp.Expr:
    """An equation for ``p`` components: its sums as terms, and each mean as one of a product."""

    def total(body: sp.Expr) -> sp.Expr:
        indices = [y for y in (YK, YM) if body.has(y)] or [YK]
        choices = product([Y[label] for label in LABELS[:p]], repeat=len(indices))
        return sp.Add(*(body.xreplace(dict(zip(indices, c, strict=True))) for c in choices))

    expr = expr.xreplace({YJ: Y["j"], YL: Y["l"], P: sp.Integer(p)}).replace(Total, total)
    return expr.xreplace({YK: Y["k"]}).replace(E, by_linearity)


@lru_cache(maxsize=4096)
def by_linearity(body: sp.Expr) -> sp.Expr:
    """E(body) as a combination of means of products, with inner means taken outside."""
    require_small(body)
    inner = {mean: sp.Dummy(real=True) for mean in body.atoms(E)}
    parts = collected(body.xreplace(inner), _VARIABLES)
    if any(function.has(*inner.values()) for function in parts if inner):
        raise InputError(
            f"In {quoted(body)}, a mean stands inside a function of a component. Keep it outside."
        )
    restore = {dummy: mean for mean, dummy in inner.items()}
    return sp.Add(*(c.xreplace(restore) * (1 if f == 1 else E(f)) for f, c in parts.items()))


@lru_cache(maxsize=4096)
def expansion_of_mean(mean: sp.Expr, p: int) -> sp.Expr:
    """The first-order term of one sample mean, with every one of ``p`` components in play."""
    (phi,) = mean.args
    at_truth = phi.xreplace(_AT_TRUTH)
    result = at_truth - expect(at_truth)
    for a in LABELS[:p]:
        for variable in {Y[a], CENTRED[a]} & phi.free_symbols:
            slope = derivative(phi, variable).xreplace(_AT_TRUTH)
            result -= MEAN[a] * expect(slope)
            if variable == Y[a]:
                result += sp.Add(*(DELTA[a, b] * expect(slope * Z[b]) for b in LABELS[:p]))
    return result


class Linearised(NamedTuple):
    value: sp.Expr
    """The limit at the truth."""
    slopes: dict[sp.Expr, sp.Expr]
    """The derivative with respect to each sample mean."""
    nonzero: frozenset[sp.Expr] = frozenset()
    """What must not vanish for those derivatives to exist."""

    def first_order(self, p: int) -> sp.Expr:
        return sp.Add(*(slope * expansion_of_mean(mean, p) for mean, slope in self.slopes.items()))


@lru_cache(maxsize=20_000)
def linearise(expr: sp.Expr) -> Linearised:
    """The chain rule, from the means outwards."""
    if isinstance(expr, E):
        return Linearised(expect(expr.args[0].xreplace(_AT_TRUTH)), {expr: sp.S.One})
    if not expr.has(E):
        return Linearised(expr, {})
    parts = [linearise(arg) for arg in expr.args]
    values = [part.value for part in parts]
    slopes: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for i, part in enumerate(parts):
        if part.slopes and (partial := _partial(expr, values, i)) != 0:
            for mean, slope in part.slopes.items():
                slopes[mean] += partial * slope
    nonzero = frozenset().union(*(part.nonzero for part in parts))
    value = expr.func(*values)
    if isinstance(expr, sp.Max | sp.Min):
        nonzero |= {values[0] - values[1]}
    elif isinstance(expr, sp.sign | sp.Abs | sp.log) or (
        expr.is_Pow and not (expr.exp.is_Integer and expr.exp > 0)
    ):
        nonzero |= {values[0]}
    if 0 in nonzero or value.has(sp.zoo, sp.nan):
        raise AssumptionError(
            f"The equation has no derivative at the truth, where the argument of {quoted(expr)} "
            "is 0."
        )
    if value.has(sp.I) or (value.is_number and value.is_extended_real is False):
        raise AssumptionError(f"In the equation, {quoted(expr)} is not real at the truth.")
    return Linearised(
        value if expr.is_Add or expr.is_Mul else with_signs(value), dict(slopes), nonzero
    )


def _partial(expr: sp.Expr, values: list[sp.Expr], i: int) -> sp.Expr:
    if expr.is_Add:
        return sp.S.One
    if expr.is_Mul:
        return sp.Mul(*values[:i], *values[i + 1 :])
    u = sp.Dummy(real=True)
    slope = ordinary_derivative(expr.func(*values[:i], u, *values[i + 1 :]), u)
    return with_signs(slope.xreplace({u: values[i]}))
