"""Evaluation of a user's formula, with the precision raised until cancellation stops mattering."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from ..errors import InputError, quoted
from ..model.formulas import X
from ..model.rationals import Fraction
from .arithmetic import ONE_THREAD, context, multiprecision
from .deadline import check_time
from .panels import Nodes

MAX_WORKING_DIGITS = 5_000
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

Function = Callable[[Any], Any]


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
        return lambda x: function(inner(x))
    return lambda x: function(*[part(x) for part in parts])


def _operation(expr: sp.Basic, ctx: Any) -> Callable[..., Any]:
    name = type(expr).__name__
    if isinstance(expr, sp.Add):
        return lambda first, *rest: sum(rest, first)
    if isinstance(expr, sp.Mul):
        return lambda first, *rest: math.prod(rest, start=first)
    if isinstance(expr, sp.Pow):
        if expr.exp.is_Rational:
            return lambda base, exponent: base**exponent
        exp = ctx.bounded(ctx.exp)
        return lambda base, exponent: exp(exponent * ctx.ln(base)) if base > 0 else base**exponent
    if isinstance(expr, sp.Rel):
        return lambda a, b: getattr(a, _RELATIONS[expr.rel_op])(b)
    special: dict[str, Callable[..., Any]] = {
        "Max": max,
        "Min": min,
        "ITE": lambda holds, then, otherwise: then if holds else otherwise,
        "And": lambda *holds: all(holds),
        "Or": lambda *holds: any(holds),
        # mpmath steps up from a negative argument one at a time.
        "polygamma": lambda order, u: ctx.psi(order, u) if ctx.re(u) > -1000 else ctx.nan,
        # Its complex logarithm can exhaust the memory, and no real formula needs one.
        "log": lambda u: ctx.ln(u) if isinstance(u, ctx.mpf) else ctx.nan,
        "Heaviside": lambda u, *_: (1 + ctx.sign(u)) / 2,
    }
    function = special.get(name) or getattr(ctx, _RENAMED.get(name, name), None)
    if function is None or not expr.args:
        raise InputError(f"Cannot evaluate {quoted(expr)}. Write it with elementary functions.")
    return ctx.bounded(function) if name in _EXPLOSIVE else function


def attempt(expr: sp.Expr, digits: int, x: Any) -> Any:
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
def _anchor(anchor: Fraction, digits: int) -> Any:
    return context(digits).mpf(multiprecision(digits).number(anchor))


def value_at(expr: sp.Expr, anchor: Fraction, offset: Any, digits: float) -> Any:
    """``expr`` at anchor + offset, confirmed to ``digits`` by a second, higher precision."""
    size = max(-(10**6), min(10**6, context(15).mag(offset))) if offset else 0
    anchor_size = anchor.numerator.bit_length() - anchor.denominator.bit_length()
    hidden = 0.302 * max(0, anchor_size - size) if anchor else 0
    working = 16 * math.ceil((digits + 4 + hidden) / 16)
    if working > MAX_WORKING_DIGITS:
        return context(15).nan
    # Two precisions can both cancel to 0, or to 0/0, so these are believed only from here on.
    ample = min(2 * working + 1.2 * abs(size), MAX_WORKING_DIGITS / 4)
    previous, bits = None, math.ceil(3.33 * digits) + 2
    while working <= MAX_WORKING_DIGITS:
        ctx = context(working)
        value = attempt(expr, working, _anchor(anchor, working) + ctx.convert(offset))
        if not ctx.isnormal(value):
            if working >= ample:
                return value
        elif previous is not None and ctx.mag(value - previous) < ctx.mag(value) - bits:
            return value
        elif previous is not None and working >= ample and ctx.mag(value) < -3 * working:
            return ctx.zero  # nothing but rounding is left, as of 1 - tanh² far out
        working, previous = working + 16 if previous is None else 2 * working, value
    return context(15).nan


def values_at(expr: sp.Expr, nodes: Nodes) -> np.ndarray:
    """``expr`` at every node, in the nodes' arithmetic."""
    m, wide = nodes.m, multiprecision(math.ceil(nodes.m.digits))
    anchors = np.repeat(np.array(nodes.anchors, dtype=object), nodes.counts)
    pairs = zip(anchors, nodes.offsets, strict=True)
    return m.array(value_at(expr, a, wide.number(offset), m.digits) for a, offset in pairs)


def power_of_growth(expr: sp.Expr, sides: tuple[int, ...], beyond: int = 0) -> float:
    """The power of |x| that ``expr`` follows far out on the given sides: infinite if it follows
    none. ``beyond`` is the number of digits in the formula's constants."""
    ctx, powers = context(30), [-math.inf]
    for side in sides:
        points = [ctx.mpf(10) ** (3 * beyond + decades) for decades in (40, 160, 280)]
        sizes = [abs(value_at(expr, Fraction(0), side * x, 25)) for x in points]
        if any(ctx.isinf(size) for size in sizes):
            return math.inf
        if all(ctx.isnormal(size) for size in sizes):
            near, far = (float(ctx.log10(sizes[i + 1] / sizes[i]) / 120) for i in range(2))
            steady = abs(far - near) < 0.05
            powers.append(round(far, 12) if steady else math.copysign(math.inf, far - near))
    return max(powers)


@lru_cache(maxsize=256)
def vectorised(expr: sp.Expr) -> Callable[[np.ndarray], np.ndarray]:
    """``expr`` on float64 arrays, for data. Where NumPy overflows on the way, mpmath takes over."""
    expr = expr.replace(sp.DiracDelta, lambda *_: sp.S.Zero)
    quick = sp.lambdify(X, expr, ["scipy", "numpy"])

    def function(x: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            values = np.array(np.broadcast_to(quick(x), x.shape), dtype=float)
        failed = ~np.isfinite(values) & np.isfinite(x)
        if np.count_nonzero(failed) <= 10_000:
            values[failed] = [float(value_at(expr, Fraction(0), u, 16)) for u in x[failed].tolist()]
        return values

    return function
