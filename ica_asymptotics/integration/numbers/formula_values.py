"""Evaluation of a user's formula, with the precision raised until cancellation stops mattering."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import lru_cache, partial

import mpmath
import numpy as np
import sympy as sp

from ...analysis.calculus import without_spikes
from ...analysis.rationals import Fraction, as_rational
from ...analysis.singularities import MAX_DEGREE, degree
from ...errors import InputError, quoted
from ...parsing.formulas import X
from ...runtime.deadline import check_time
from ...runtime.threads import ONE_THREAD
from . import mpfr
from .arithmetic import Arithmetic, Context, Real, as_fraction, context, multiprecision
from .panels import Nodes

MAX_WORKING_DIGITS = 5_000
_FAR_BELOW = 150
"""An offset is far below its anchor if it is smaller by this many digits."""
_EXPLOSIVE = {"exp", "sinh", "cosh", "tanh", "sin", "cos", "tan", "erf", "erfc", "gamma"}
_RENAMED = {"Abs": "fabs", "LambertW": "lambertw"}
_RELATIONS = {
    "<": "__lt__",
    "<=": "__le__",
    ">": "__gt__",
    ">=": "__ge__",
    "==": "__eq__",
    "!=": "__ne__",
}

Function = Callable[[mpmath.mpf], mpmath.mpf]


@lru_cache(maxsize=8192)
def compiled(expr: sp.Basic, digits: int) -> Function:
    """``expr`` as a function of an mpmath number, working to ``digits``."""
    ctx = context(digits)
    if expr == X:
        return lambda x: x
    if isinstance(expr, sp.Expr) and expr.is_number:
        constant = ctx.mpf(multiprecision(digits).number(expr)) if expr is not sp.zoo else ctx.nan
        return lambda x: constant
    if isinstance(expr, sp.logic.boolalg.BooleanAtom):
        return lambda x: bool(expr)
    if isinstance(expr, sp.Piecewise):
        pieces = [(compiled(e, digits), compiled(c, digits)) for e, c in expr.args]
        return lambda x: next((value(x) for value, holds in pieces if holds(x)), ctx.zero)
    parts = [compiled(arg, digits) for arg in expr.args]
    function = _operation(expr, ctx)
    if len(parts) == 1:
        (inner,) = parts
        return lambda x: ctx.tame(function(inner(x)))
    return lambda x: ctx.tame(function(*[part(x) for part in parts]))


def _operation(expr: sp.Basic, ctx: Context) -> Callable[..., mpmath.mpf]:
    name = type(expr).__name__
    if isinstance(expr, sp.Add):
        return lambda first, *rest: sum(rest, first)
    if isinstance(expr, sp.Mul):
        return lambda first, *rest: math.prod(rest, start=first)
    if isinstance(expr, sp.Pow):
        if expr.exp.is_Rational:
            return lambda base, exponent: base**exponent
        exp = ctx.bounded(ctx.exp)
        return lambda base, n: exp(n * ctx.ln(base)) if base > 0 else ctx.bounded(base.__pow__)(n)
    if isinstance(expr, sp.Rel):
        return lambda a, b: getattr(a, _RELATIONS[expr.rel_op])(b)
    special: dict[str, Callable[..., mpmath.mpf]] = {
        "Max": max,
        "Min": min,
        "ITE": lambda holds, then, otherwise: then if holds else otherwise,
        "And": lambda *holds: all(holds),
        "Or": lambda *holds: any(holds),
        # mpmath steps up from a negative argument one at a time.
        "polygamma": lambda order, u: ctx.psi(order, u) if ctx.re(u) > -1000 else ctx.nan,
        # Its complex logarithm can exhaust the memory, and no real formula needs one.
        "log": lambda u: ctx.ln(u) if isinstance(u, ctx.mpf) else ctx.nan,
        "besselk": partial(_besselk, ctx),
        "Heaviside": lambda u, *_: (1 + ctx.sign(u)) / 2,
    }
    function = special.get(name) or getattr(ctx, _RENAMED.get(name, name), None)
    if function is None or not expr.args:
        raise InputError(f"Cannot evaluate {quoted(expr)}. Write it with elementary functions.")
    return ctx.bounded(function) if name in _EXPLOSIVE else function


def _besselk(ctx: Context, order: mpmath.mpf, u: mpmath.mpf) -> mpmath.mpf:
    if isinstance(u, ctx.mpf) and u > 0 and -20 < ctx.mag(u) < 25 and abs(order) < 1000:
        value = mpfr.besselk(as_fraction(order), as_fraction(u), ctx.prec)
        return ctx.ldexp(*map(int, value.as_mantissa_exp()))
    return ctx.besselk(order, u)


def value_once(expr: sp.Expr, digits: int, x: mpmath.mpf) -> mpmath.mpf:
    """One evaluation: nan where the formula is undefined or not real."""
    check_time()
    ctx = context(digits)
    try:
        with ONE_THREAD:
            value = compiled(expr, digits)(x)
    except InputError:
        raise
    except (ArithmeticError, ValueError, TypeError, ctx.NoConvergence):
        return ctx.nan
    return value if isinstance(value, ctx.mpf) else value.real if value.imag == 0 else ctx.nan


@lru_cache(maxsize=4096)
def _anchor(anchor: Fraction, digits: int) -> mpmath.mpf:
    return context(digits).mpf(multiprecision(digits).number(anchor))


@lru_cache(maxsize=1024)
def _from(expr: sp.Expr, anchor: Fraction) -> sp.Expr | None:
    """``expr`` as a function of the distance from ``anchor``, if algebra then cancels what would
    otherwise take thousands of digits: 1 - x² from 1 is -2x - x²."""
    if any(power.exp.is_number and abs(power.exp) > 100 for power in expr.atoms(sp.Pow)):
        return None
    shifted = expr.xreplace({X: as_rational(anchor) + X})
    return shifted.replace(lambda u: u.is_Add and degree(u, X) <= MAX_DEGREE, sp.expand)


def _size(offset: Real) -> int:
    """Roughly its logarithm to the base 2."""
    if isinstance(offset, float | np.floating):
        return int(np.frexp(offset)[1])
    return max(-(10**6), min(10**6, context(15).mag(offset))) if offset else 0


def _hidden_digits(anchor: Fraction, size: int) -> float:
    """How many digits of an offset of this size are lost in adding it to ``anchor``."""
    anchor_size = anchor.numerator.bit_length() - anchor.denominator.bit_length()
    return 0.302 * max(0, anchor_size - size) if anchor else 0


def _working_digits(digits: float) -> int:
    return 16 * math.ceil((digits + 4) / 16)


def value_at(expr: sp.Expr, anchor: Fraction, offset: Real, digits: float) -> mpmath.mpf:
    """``expr`` at anchor + offset, confirmed to ``digits`` by a second, higher precision."""
    size = _size(offset)
    hidden = _hidden_digits(anchor, size)
    if hidden > _FAR_BELOW and anchor.denominator < 10**30 and (shifted := _from(expr, anchor)):
        return value_at(shifted, Fraction(0), offset, digits)
    working = _working_digits(digits + hidden)
    if working > MAX_WORKING_DIGITS:
        return context(15).nan
    # Two precisions can both cancel to 0, or to 0/0, so these are believed only from here on.
    ample = min(2 * working + 1.2 * abs(size), MAX_WORKING_DIGITS / 4)
    previous, bits = None, math.ceil(3.33 * digits) + 2
    while working <= MAX_WORKING_DIGITS:
        ctx = context(working)
        value = value_once(expr, working, _anchor(anchor, working) + ctx.convert(offset))
        if not ctx.isnormal(value):
            if working >= ample:
                return value
        elif previous is not None and ctx.mag(value - previous) < ctx.mag(value) - bits:
            return value
        elif previous is not None and working >= ample and ctx.mag(value) < -3 * working:
            return ctx.zero  # nothing but rounding is left, as of 1 - tanh² far out
        working, previous = working + 16 if previous is None else 2 * working, value
    return context(15).nan


def values_from(
    expr: sp.Expr, anchors: Sequence[Fraction], offsets: np.ndarray, m: Arithmetic
) -> np.ndarray:
    """``expr`` at each anchor + offset, in the arithmetic ``m``."""
    by_precision = defaultdict(list)
    for k, offset in enumerate(offsets):
        if abs(size := _size(offset)) < 1000 and 0 * offset == 0:
            by_precision[_working_digits(m.digits + _hidden_digits(anchors[k], size))].append(k)
    found: dict[int, Real] = {}
    for working, members in by_precision.items():
        check_time()
        points = [anchors[k] + as_fraction(offsets[k]) for k in members]
        values = mpfr.confirmed(expr, points, math.ceil(3.33 * m.digits) + 2, int(3.33 * working))
        found |= {
            k: m.dyadic(*value.as_mantissa_exp())
            for k, value in zip(members, values, strict=True)
            if value is not None
        }
    wide = multiprecision(math.ceil(m.digits))
    return m.array(
        found[k] if k in found else value_at(expr, anchors[k], wide.number(offset), m.digits)
        for k, offset in enumerate(offsets)
    )


def values_at(expr: sp.Expr, nodes: Nodes) -> np.ndarray:
    """``expr`` at every node, in the nodes' arithmetic."""
    m, anchors = nodes.m, np.repeat(np.array(nodes.anchors, dtype=object), nodes.counts)
    values = values_from(expr, anchors.tolist(), nodes.offsets, m)
    places = digits_of_a_pole(m)
    is_rounded = np.repeat(
        [a.denominator > 10 ** (places // 2) for a in nodes.anchors], nodes.counts
    )
    values[is_rounded & (abs(nodes.offsets) <= m.tolerance(places - 30))] = m.number(math.nan)
    return values


def digits_of_a_pole(m: Arithmetic) -> int:
    """A pole such as x^-0.9 keeps mass within 10^(-10 digits) of its place, so an irrational
    place is taken to this many digits. Nearer to it than that, there is no value."""
    return min(12 * int(m.digits), 1500)


@lru_cache(maxsize=256)
def vectorised(expr: sp.Expr) -> Callable[[np.ndarray], np.ndarray]:
    """``expr`` on data, in float64. Where NumPy overflows on the way, wider numbers take over."""
    expr = without_spikes(expr)
    quick = sp.lambdify(X, expr, ["scipy", "numpy"])

    def function(x: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            values = np.array(np.broadcast_to(quick(x), x.shape), dtype=float)
        failed = ~np.isfinite(values) & np.isfinite(x)
        if x.dtype == np.float32:
            values[failed] = function(x[failed].astype(float))
        elif np.count_nonzero(failed) <= 10_000:
            values[failed] = [float(value_at(expr, Fraction(0), u, 16)) for u in x[failed].tolist()]
        return values

    return function
