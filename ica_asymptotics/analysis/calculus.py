"""Differentiation that keeps the jumps."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
import sympy as sp

from ..errors import AccuracyError, quoted
from ..parsing.equations import Abstract
from .expansion import Approach
from .limits import is_bounded, limit
from .signs import Undecided, for_every_sign, is_zero
from .singularities import critical_parts, critical_points, degree, exact_zeros


def _with_abs(expr: sp.Expr) -> sp.Expr:
    """``expr`` with each kink written as an absolute value."""
    for wave in expr.atoms(sp.sin, sp.cos):
        other = (sp.cos if isinstance(wave, sp.sin) else sp.sin)(*wave.args)
        roots = (u for u in expr.atoms(sp.Pow) if u.base == 1 - wave**2)
        expr = expr.xreplace({u: sp.Abs(other) ** (2 * u.exp) for u in roots})
    expr = expr.replace(sp.Max, lambda a, *rest: (a + sp.Max(*rest) + abs(a - sp.Max(*rest))) / 2)
    return expr.replace(sp.Min, lambda a, *rest: (a + sp.Min(*rest) - abs(a - sp.Min(*rest))) / 2)


def ordinary_derivative(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The derivative away from the kinks and jumps of a real function."""
    expr = _with_abs(expr)
    if not expr.has(sp.Abs, sp.sign):
        return without_spikes(expr.diff(x))
    # SymPy cannot always tell that an argument is real, so each sign is frozen as a constant.
    signs: dict[sp.Expr, sp.Expr] = {}

    def frozen(u: sp.Expr) -> sp.Expr:
        return signs.setdefault(u, sp.Dummy())

    class Magnitude(sp.Function):
        def fdiff(self, argindex: int = 1) -> sp.Expr:
            return frozen(self.args[0])

    expr = expr.replace(  # so that x/|x| is seen to be constant
        lambda u: u.is_Pow and isinstance(u.base, sp.Abs) and u.exp.is_odd and u.exp < 0,
        lambda u: sp.sign(u.base.args[0]) * u.base.args[0] ** u.exp,
    )
    result = expr.replace(sp.sign, frozen).replace(sp.Abs, Magnitude).diff(x)
    for u, symbol in reversed(signs.items()):
        result = result.xreplace({symbol: sp.sign(u)})
    return without_spikes(result.replace(Magnitude, sp.Abs))


def derivative(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The derivative as a distribution: each jump adds its height times a Dirac delta.

    Jumps are found from limits. Raises ``AccuracyError`` where those cannot be had.

    >>> x = sp.Symbol("x", real=True)
    >>> derivative(sp.sign(x) ** 3, x), derivative(sp.atan(1 / x), x).coeff(sp.DiracDelta(x))
    (2*DiracDelta(x), pi)
    """
    expr = _with_abs(expr)
    result = ordinary_derivative(expr, x)
    result += sum(expr.coeff(spike) * spike.diff(x) for spike in expr.atoms(sp.DiracDelta))
    return result + jumps(without_spikes(expr), x)


def without_spikes(expr: sp.Expr) -> sp.Expr:
    return expr.replace(sp.DiracDelta, lambda *_: sp.S.Zero)


@lru_cache(maxsize=4096)
def jumps(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """A Dirac delta for each jump, times its height. A pole is no jump."""
    masked, hidden = _masked(expr, x)
    factor, masked = masked.as_independent(x, *_divisors(masked, hidden), as_Add=False)
    parts = [u for v in (x, *hidden) for u in critical_parts(masked, v)]
    try:
        across = {
            u: _jump_across(masked, u)
            for u in dict.fromkeys(parts)
            if u.has(*hidden) or exact_zeros(u, x) is None
        }
        for u in (u for u, height in across.items() if height == 0):
            _require_no_step(masked, x, u, _points(masked, x, parts))
        result = sp.Add(
            *(_jump_at(masked, x, point, across) for point in _points(masked, x, parts)),
            *(
                height * ordinary_derivative(u.xreplace(hidden), x) * sp.DiracDelta(u)
                for u, height in across.items()
            ),
        )
    except Undecided as why:
        raise AccuracyError(
            f"Cannot tell where {quoted(expr)} jumps: {why}. Write its jumps with sign(x - a)."
        ) from None
    return (factor * result).xreplace(hidden)


def _masked(expr: sp.Expr, x: sp.Symbol) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr]]:
    """``expr`` with a symbol for each continuous function that has no formula, and their key."""
    symbols = {
        f: sp.Dummy(real=True)
        for f in sorted(expr.atoms(Abstract), key=sp.default_sort_key)
        if f.has(x) and not critical_parts(f.args[0].replace(Abstract, lambda u: u), x)
    }
    return expr.xreplace(symbols), {symbol: f for f, symbol in symbols.items()}


def _divisors(expr: sp.Expr, symbols: Iterable[sp.Symbol]) -> list[sp.Symbol]:
    return [symbol for symbol in symbols if critical_parts(expr, symbol)]


def _points(expr: sp.Expr, x: sp.Symbol, parts: list[sp.Expr]) -> set[sp.Expr]:
    """The zeros of ``parts`` that have closed forms. Where algebra does not find them all, the
    zeros of the linear expressions inside are tried."""
    points = {point for u in parts if u.has(x) for point in exact_zeros(u, x) or ()}
    inside = {
        u for u in sp.preorder_traversal(expr) if isinstance(u, sp.Expr) and degree(u, x) == 1
    }
    trials = {point for u in inside if parts for point in exact_zeros(u, x) or ()}
    points |= {point for point in trials if any(is_zero(u.xreplace({x: point})) for u in parts)}
    return {point for point in points if not point.has(sp.Dummy)}


def _jump_at(
    expr: sp.Expr, x: sp.Symbol, point: sp.Expr, across: dict[sp.Expr, sp.Expr]
) -> sp.Expr:
    vanishing = [u for u in critical_parts(expr, x) if is_zero(u.xreplace({x: point}))]
    if not any(across.get(u, 0) != 0 for u in vanishing):
        return _height(expr, x, point) * sp.DiracDelta(x - point)
    if len(vanishing) > 1:
        raise Undecided(f"two of its parts jump at {point}")
    return sp.S.Zero


def _jump_across(expr: sp.Expr, u: sp.Expr) -> sp.Expr:
    """How much ``expr`` rises as ``u`` rises through 0, wherever that is."""
    s = sp.Dummy(real=True)
    in_s = expr.replace(sp.tan, lambda v: sp.sin(v) / sp.cos(v)).xreplace(
        {u: s, -u: -s, 1 / u: 1 / s}
    )
    if any(u in critical_parts(in_s, x) for x in u.free_symbols):
        raise Undecided(f"the zeros of {quoted(u)} have no closed form")
    return _height(in_s, s, sp.S.Zero)


def _require_no_step(expr: sp.Expr, x: sp.Symbol, u: sp.Expr, known: set[sp.Expr]) -> None:
    """What is a pole in ``u`` alone is a jump where a numerator happens to vanish with ``u``.
    Values cannot show that there is none, but they can show one that would be missed."""
    if expr.free_symbols != {x} or expr.has(Abstract):
        return
    grid = np.arange(-20, 20, 1e-3) + 1 / 3000
    try:
        with np.errstate(all="ignore"):
            size, f = (
                sp.lambdify(x, v, ["scipy", "numpy"])(grid) + 0 * grid for v in (abs(u), expr)
            )
            k = 20 + np.flatnonzero((size[20:-20] < size[19:-21]) & (size[20:-20] <= size[21:-19]))
            k = k[size[k] < size[k + 20] / 20]
            near, far = f[k + 2] - f[k - 2], f[k + 20] - f[k - 20]
            steps = grid[k[(abs(near - far) < abs(far) / 4) & (abs(near) > 1e-9 * abs(f[k + 2]))]]
    except (ArithmeticError, NameError, TypeError):
        return
    for place in steps:
        if not any(abs(place - point) < 0.01 for point in known):
            raise Undecided(f"it seems to jump near {place:.3g}, where it is 0/0")


def _height(expr: sp.Expr, x: sp.Symbol, point: sp.Expr) -> sp.Expr:
    def height() -> sp.Expr:
        below, above = (limit(expr, x, Approach(point, side)) for side in (-1, 1))
        rise = above - below
        return sp.S.Zero if rise.has(sp.zoo, sp.nan) or is_zero(rise) else rise

    first, *others = for_every_sign(height)
    if others:
        raise Undecided("the height of a jump turns on the sign of another of its parts")
    return first


def is_locally_bounded(expr: sp.Expr, x: sp.Symbol) -> bool | None:
    """Whether ``expr`` has no pole at any real x, or None if that cannot be told.

    >>> x = sp.Symbol("x", real=True)
    >>> is_locally_bounded(sp.tanh(x) / x, x), is_locally_bounded(sp.log(abs(x - 1)), x)
    (True, False)
    """
    masked, hidden = _masked(without_spikes(expr), x)
    if _divisors(masked, hidden):
        return None
    try:
        points = critical_points(masked, x)
        return all(is_bounded(masked, x, Approach(a, side)) for a in points for side in (-1, 1))
    except Undecided:
        return None
