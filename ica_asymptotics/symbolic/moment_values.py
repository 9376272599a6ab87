"""Derived formulas evaluated for real sources."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import add, mul
from typing import TypeVar

import numpy as np
import sympy as sp

from ..analysis.arb_formulas import enclose
from ..analysis.rationals import Fraction
from ..errors import AssumptionError, InputError, quoted
from ..integration.numbers.arithmetic import multiprecision
from ..integration.numbers.balls import Ball, Value
from ..integration.numbers.elimination import inverse_form
from ..integration.numbers.enclosures import Enclosure
from ..integration.numbers.formula_values import value_at
from ..integration.routes.closed_forms import closed_forms
from ..integration.routes.evaluators import Evaluator
from ..integration.routes.expectations import NORMAL, Expectations
from ..integration.routes.integrands import Factor, Formula, Term, derivative_of
from ..integration.routes.named_moments import Wanted
from ..integration.routes.stretching import root, stretched
from ..nonlinearities import Contrast, Each, Linear, Nonlinearity, Score
from ..parsing.equations import YJ, Abstract, G, Parameter
from ..parsing.equations import E as Mean
from ..parsing.formulas import X
from ..sources.kinds import Named, Source
from .algebra import (
    LABELS,
    Moment,
    collected,
    integrand,
    is_scale,
    meaning,
    moment,
    moments_in,
    scales_in,
    score,
    symbol,
)
from .inverse_forms import InverseForm
from .simplify import is_zero, through_abs

_SHIFT = sp.Dummy("shift", real=True)


Known = TypeVar("Known", Nonlinearity, Nonlinearity | None)


def g_of(g: Known, label: str) -> Known:
    """The nonlinearity of one component."""
    return g.gs[min(LABELS.index(label), len(g.gs) - 1)] if isinstance(g, Each) else g


def with_formulas(expr: sp.Expr, g: Nonlinearity) -> sp.Expr:
    """``expr`` with the formulas of ``g`` for the abstract functions. G is not shifted."""
    return expr.replace(
        lambda node: isinstance(node, Abstract),
        lambda node: derivative_of(g, node.order).formula.xreplace({X: node.args[0]}),
    )


@lru_cache(maxsize=256)
def score_of(source: Source) -> Nonlinearity:
    """The score of a standardised source, as an exact formula that holds on its support."""
    if source.is_gaussian:
        return Linear("score")
    if not isinstance(source, Named):
        raise InputError(
            f"The score of {quoted(source)} has no formula to put into another function. Type its "
            "G = -log f as contrast('...')."
        )
    _, mean, sd = closed_forms(source).standardising
    factors = sp.Mul.make_args(source.as_density().formula.xreplace({X: mean + sd * X}))
    logs = (sp.expand_log(sp.log(factor), force=True) for factor in factors if factor.has(X))
    return Contrast("score", -sp.Add(*logs))


def with_score(expr: sp.Expr, source: Source) -> sp.Expr:
    """``expr`` with the formula of a source's score."""
    return expr.replace(score, lambda u: score_of(source).formulas[1].xreplace({X: u}))


def normal_mean(E: Expectations, g: Nonlinearity) -> Value:
    return E.of(NORMAL)(Term(0, (derivative_of(g, 0),)))


def _term(product: sp.Expr, g: Nonlinearity) -> Term:
    power, factors = 0, list[Factor]()
    for factor in sp.Mul.make_args(product) if product != 1 else ():
        base, exponent = factor.as_base_exp()
        if not (exponent.is_Integer and exponent > 0):
            base, exponent = factor, 1
        if base == X:
            power += int(exponent)
        elif isinstance(base, Abstract) and base.args == (X,):
            factors += [derivative_of(g, base.order)] * exponent
        else:
            factors += [Formula(with_formulas(base, g))] * exponent
    return Term(power, tuple(factors))


def is_of_g_alone(h: sp.Expr) -> bool:
    """Whether ``h`` is a product of x, G, g and their derivatives."""
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(h))
    return all(
        n.is_Integer and n > 0 and (u == X or (isinstance(u, Abstract) and u.args == (X,)))
        for u, n in powers
    )


@lru_cache(maxsize=4096)
def _by_shift(h: sp.Expr) -> tuple[tuple[sp.Expr, int, sp.Expr], ...]:
    """``h`` as a sum of terms: a function with G not shifted, a power of the shift, a constant."""
    parts = collected(h.replace(G, lambda u: G(u) - _SHIFT), frozenset({X}))
    if any(function.has(_SHIFT) for function in parts):
        raise InputError(
            f"In {quoted(h)}, G stands inside another function. Type its formula instead."
        )
    return tuple(
        (function, k, c)
        for function, coefficient in parts.items()
        for (k,), c in sp.Poly(coefficient, _SHIFT).terms()
    )


def mean_of(E: Expectations, g: Nonlinearity, h: sp.Expr, a: Value | None = None) -> Value:
    """The mean of a function of x that may hold G, g and their derivatives, at z or at a z."""
    values = []
    for function, k, c in _by_shift(h):
        term = _term(function, g)
        value = (E(term) if a is None else stretched(E, term, a)) * E.number(c)
        values.append(value * normal_mean(E, g) ** k if k else value)
    return reduce(add, values)


@dataclass(frozen=True)
class _ScaleEquation:
    expr: sp.Expr
    g: Nonlinearity

    def __call__(self, E: Expectations, a: Value) -> Value:
        expr = self.expr.xreplace({YJ: X})
        if any(mean.args[0].has(Mean) for mean in expr.atoms(Mean)):
            raise InputError(f"In the scale equation {self}, keep each mean outside the others.")
        means = {mean: mean_of(E, self.g, mean.args[0], a) for mean in expr.atoms(Mean)}
        return evaluate(expr, means, E)

    def __str__(self) -> str:
        return quoted(f"{self.expr} = 0") + f" with g = {self.g}" * self.expr.has(Abstract)


def keeps_the_score(scale: sp.Expr) -> bool:
    """Whether a = 1 solves a scale equation in which g is the score, so that E[z g] = 1."""
    limit = scale.replace(Mean, lambda h: moment("j", h.xreplace({YJ: X})))
    return is_zero(limit.xreplace({symbol("lambda", "j"): 1, symbol("mu", "j"): 0}))


@dataclass(frozen=True)
class WantedSymbols:
    """A request for the values of some moment symbols under one source."""

    g: Nonlinearity
    moments: tuple[Moment, ...]

    def __call__(self, E: Expectations) -> dict[str, Value]:
        means = (sp.S(moment.h) for moment in self.moments if moment.name.startswith("E["))
        if of_g := [h for h in means if is_of_g_alone(h) and h.has(Abstract)]:
            g = score_of(E.source) if isinstance(self.g, Score) else self.g
            # One pass evaluates g for them all.
            E.prepare(_term(function, g) for h in of_g for function, _, _ in _by_shift(h))
        return {moment.name: self._one(E, moment) for moment in self.moments}

    def _one(self, E: Expectations, moment: Moment) -> Value:
        own = symbol(moment.name, "j", moment.h)
        if scales := [own] if is_scale(own) else scales_in(integrand(own)):
            return self._at_its_scale(E, own, *scales)
        if moment.name.startswith("E["):
            g = self.g
            if isinstance(g, Score) and sp.S(moment.h).has(Abstract):
                g = score_of(E.source)
            return mean_of(E, g, with_score(moment.h, E.source))
        g, name = (Score("score"), "sigma2") if moment.name == "I" else (self.g, moment.name)
        return Wanted(g, (name,))(E)[name]

    def _at_its_scale(self, E: Expectations, own: sp.Symbol, scale: sp.Symbol) -> Value:
        equation, h = sp.S(meaning(scale).h), scale if own == scale else integrand(own)
        if isinstance(self.g, Score) and sp.Tuple(equation, h).has(Abstract):
            if not keeps_the_score(equation):
                raise AssumptionError(
                    "The score is that of a source with variance 1, which the scale equation "
                    f"{quoted(equation)} = 0 does not keep. Type its G as contrast('...')."
                )
            plain = sp.S(moment("j", h.xreplace({scale: sp.S.One})))
            return evaluate(plain, {s: self._one(E, meaning(s)) for s in moments_in(plain)}, E)
        a = root(E, _ScaleEquation(equation, self.g))
        size, function = h.xreplace({X: X / scale}).as_independent(X, as_Add=False)
        if function.has(scale, score):
            raise InputError(f"The mean of {quoted(h)} mixes a source at two scales.")
        return evaluate(size, {scale: a}, E) * mean_of(E, self.g, function, a)


def spelled_out(expr: sp.Expr) -> sp.Expr:
    """``expr`` with sign(ν) for s."""
    signs = [s for s in moments_in(expr) if meaning(s).name == "s"]
    return expr.xreplace({s: sp.sign(symbol("nu", meaning(s).label)) for s in signs})


def wanted(expr: sp.Expr, label: str, g: Nonlinearity) -> WantedSymbols:
    """The moments of one component that ``expr`` needs."""
    moments = (meaning(s) for s in moments_in(spelled_out(expr)))
    return WantedSymbols(
        g_of(g, label), tuple(m._replace(label="") for m in moments if m.label == label)
    )


def evaluate(
    expr: sp.Expr, values: Mapping[sp.Symbol, Value], evaluator: Evaluator | Expectations
) -> Value:
    """``expr`` at scalars or vectors of the evaluator's kind."""
    known: dict[sp.Expr, Value] = dict(values)

    def walk(node: sp.Expr) -> Value:
        if node not in known:
            known[node] = compute(node)
        return known[node]

    def compute(node: sp.Expr) -> Value:
        if node.is_number:
            if node.is_real is False or node is sp.nan:
                raise AssumptionError(
                    "A formula divides by zero, or is not real, for these sources."
                )
            return evaluator.number(int(node) if node.is_Integer else node)
        if isinstance(node, Parameter):
            return evaluator.number(node)
        if isinstance(node, InverseForm):
            a, lower, b = node.args
            rows = [list(map(walk, row)) for row in lower]
            return inverse_form(list(map(walk, a)), rows, list(map(walk, b)))
        if node.is_Add or node.is_Mul:
            return reduce(add if node.is_Add else mul, map(walk, node.args))
        if node.is_Pow and node.exp.is_Integer:
            return walk(node.base) ** int(node.exp)
        if isinstance(node, sp.Max | sp.Min):
            return walk(through_abs(node))
        inner, *others = [arg for arg in node.args if not arg.is_number]
        if others:
            return walk(sp.exp(node.exp * sp.log(node.base), evaluate=False))
        if isinstance(node, sp.sign):
            return _sign(walk(inner))
        return _apply(node.func(*(X if arg == inner else arg for arg in node.args)), walk(inner))

    return walk(spelled_out(expr))


def _sign(value: Value) -> Value:
    if isinstance(value, Enclosure):
        return _apply(sp.sign(X), value)
    if not isinstance(value, Ball):
        return np.frompyfunc(sp.sign, 1, 1)(value)
    signs = np.where(value.mid == 0, 0, np.where(value.mid > 0, 1, -1))
    doubts = np.where(value.touches_zero(), 2, 0)
    mid, rad = (value.m.array(u.ravel().tolist()).reshape(u.shape)[()] for u in (signs, doubts))
    return Ball(value.m, mid, rad)


def _apply(function: sp.Expr, value: Value) -> Value:
    """A function of x at each entry. Its values at the edges of a ball give the radius."""
    if isinstance(value, Enclosure):
        return value.map(lambda ball: enclose(function, {X: ball}))
    if not isinstance(value, Ball):
        return np.frompyfunc(lambda u: function.xreplace({X: u}), 1, 1)(value)
    m, wide = value.m, multiprecision(int(value.m.digits) + 8)
    mid, low, high = (
        m.array(
            value_at(function, Fraction(0), wide.number(x), wide.digits)
            for x in np.ravel(value.mid + k * value.rad)
        ).reshape(np.shape(value.mid))[()]
        for k in (0, -2, 2)
    )
    return Ball(m, mid, abs(high - mid) + abs(low - mid) + abs(mid) * m.eps)
