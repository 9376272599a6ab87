"""The series of a formula beside a point, or far out."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple

import sympy as sp

from ..errors import quoted
from .series import ONE, ZERO, Exp, NotReal, Series, T, raised
from .signs import Bounded, DependsOnShapes, Undecided, sign_of

_U = sp.Dummy("u", real=True)
_LARGEST_ARGUMENT = 10**400

_IN_SIMPLER_TERMS: dict[type, sp.Expr] = {
    sp.tan: sp.sin(_U) / sp.cos(_U),
    sp.cot: sp.cos(_U) / sp.sin(_U),
    sp.sec: 1 / sp.cos(_U),
    sp.csc: 1 / sp.sin(_U),
    sp.sinc: sp.sin(_U) / _U,
    sp.sech: 1 / sp.cosh(_U),
    sp.csch: 1 / sp.sinh(_U),
    sp.coth: 1 / sp.tanh(_U),
    sp.asin: 2 * sp.atan(_U / (1 + sp.sqrt(1 - _U**2))),
    sp.acos: sp.pi / 2 - sp.asin(_U),
    sp.acot: sp.atan(1 / _U),
    sp.acosh: sp.log(_U + sp.sqrt(_U**2 - 1)),
    sp.atanh: (sp.log(1 + _U) - sp.log(1 - _U)) / 2,
    sp.loggamma: sp.log(sp.gamma(_U)),
    sp.Heaviside: (1 + sp.sign(_U)) / 2,
}


class Rest(sp.Function):
    """Something that is at most a multiple of its argument."""


_ERFC = sp.exp(-(_U**2)) / (sp.sqrt(sp.pi) * _U) * (1 - 1 / (2 * _U**2) + Rest(_U**-4))
_STIRLING = (_U - sp.S.Half) * sp.log(_U) - _U + sp.log(2 * sp.pi) / 2 + 1 / (12 * _U)
_FAR_OUT: dict[type, Callable[..., sp.Expr]] = {
    sp.sinh: lambda: (sp.exp(_U) - sp.exp(-_U)) / 2,
    sp.cosh: lambda: (sp.exp(_U) + sp.exp(-_U)) / 2,
    sp.tanh: lambda: 1 - 2 / (1 + sp.exp(2 * _U)),
    sp.asinh: lambda: sp.log(_U + sp.sqrt(_U**2 + 1)),
    sp.atan: lambda: sp.pi / 2 - sp.atan(1 / _U),
    sp.erf: lambda: 1 - _ERFC,
    sp.erfc: lambda: _ERFC,
    sp.gamma: lambda: sp.exp(_STIRLING + Rest(_U**-3)),
    sp.polygamma: lambda n: _STIRLING.diff(_U, n + 1) + Rest(_U ** (-4 - n)),
    sp.besselk: lambda n: sp.sqrt(sp.pi / (2 * _U)) * sp.exp(-_U) * _hankel(n, 1),
    sp.besseli: lambda n: sp.exp(_U) / sp.sqrt(2 * sp.pi * _U) * _hankel(n, -1),
    sp.besselj: lambda n: Rest(1 / sp.sqrt(_U)),
    sp.LambertW: lambda: sp.log(_U) - sp.log(sp.log(_U)) + Rest(1 / sp.sqrt(sp.log(_U))),
}
"""Each function as its last argument grows without bound."""
SMOOTH = (sp.sin, sp.cos, sp.sinh, sp.cosh, sp.tanh, sp.atan, sp.asinh, sp.erf, sp.erfc)
"""These are smooth on the whole line."""


def _hankel(order: sp.Expr, sign: int) -> sp.Expr:
    return 1 + sign * (4 * order**2 - 1) / (8 * _U) + Rest(_U**-2)


def _bessel_near_zero(function: type, order: sp.Expr) -> sp.Expr:
    if function is not sp.besselk:
        return (_U / 2) ** order / sp.gamma(order + 1) * (1 + Rest(_U**2))
    if sign_of(order) == 0:
        return -sp.log(_U / 2) - sp.EulerGamma + Rest(_U)
    order *= sign_of(order)
    error = Rest(_U ** (2 * order)) + Rest(_U**2 * sp.log(_U))
    return sp.gamma(order) / 2 * (2 / _U) ** order * (1 + error)


class Wave(Bounded):
    """A function that keeps swinging between -1 and 1."""

    is_periodic = False


class Approach(NamedTuple):
    """A point, which may be infinite, and the side from which x comes to it."""

    point: sp.Expr
    side: int = 0
    """1 from above and -1 from below. An infinite point has only one side."""
    zero_of: sp.Expr | None = None
    """What is 0 at a point that has no closed form."""

    @property
    def variable(self) -> Series:
        if self.point in (sp.oo, -sp.oo):
            return Series.term(T, sp.sign(self.point))
        return Series.term(T**-1, self.side) + self.point


@dataclass
class Expander:
    """The series of formulas, to ``count`` terms, given those of some of their parts."""

    known: dict[sp.Expr, Series]
    count: int
    zero_of: sp.Expr | None = None
    waves: dict[object, Wave] = field(default_factory=dict)

    def __call__(self, expr: sp.Expr) -> Series:
        if expr not in self.known:
            series = self._expand(expr)
            if expr == self.zero_of:
                series = Series(tuple(t for t in series.terms if t[0] != ONE), series.rest)
            self.known[expr] = series.cut(self.count)
        return self.known[expr]

    def _at(self, formula: sp.Expr, u: Series) -> Series:
        return Expander({_U: u}, self.count, waves=self.waves)(formula)

    def _expand(self, expr: sp.Expr) -> Series:
        if not any(s in self.known for s in expr.free_symbols):
            return Series.term(ONE, expr)
        if expr.is_Add:
            return sum(map(self, expr.args), ZERO)
        if expr.is_Mul:
            return self._product(expr.args)
        if expr.is_Pow:
            return self._power(*expr.args)
        if isinstance(expr, sp.Piecewise):
            return next((self(value) for value, case in expr.args if self._holds(case)), ZERO)
        if isinstance(expr, sp.Max | sp.Min):
            return self._extreme(expr.args, 1 if isinstance(expr, sp.Max) else -1)
        if isinstance(expr, sp.DiracDelta):
            return ZERO
        if type(expr) in _IN_SIMPLER_TERMS:
            return self._at(_IN_SIMPLER_TERMS[type(expr)], self(expr.args[0]))
        *fixed, last = expr.args
        if not expr.is_Function or any(s in self.known for a in fixed for s in a.free_symbols):
            raise _no_series(expr)
        return self._function(expr, fixed, self(last))

    def _product(self, factors: tuple[sp.Expr, ...]) -> Series:
        """A factor that is 0 makes the product 0, whatever the others are."""
        parts, failure = [], None
        for factor in factors:
            try:
                parts.append(self(factor))
            except (NotReal, Undecided) as error:
                failure = error
        if failure and ZERO not in parts:
            raise failure
        return reduce(lambda a, b: (a * b).cut(self.count), parts)

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Series:
        u = self(base)
        if any(s in self.known for s in exponent.free_symbols):
            return ZERO if u == ZERO else (self(exponent) * u.log(self.count)).exp(self.count)
        if not (_swings(u) and sign_of(exponent) > 0):
            return u.power(exponent, self.count)
        (monomial, coefficient), others = u.terms[0], u.cut(1).rest
        rest = others and max(others**exponent, others * monomial ** (exponent - 1))
        return Series(((monomial**exponent, raised(coefficient, exponent)),), rest)

    def _holds(self, case: sp.Basic) -> bool:
        if isinstance(case, sp.Rel):
            return bool(case.func(self(case.lhs - case.rhs).sign, 0))
        return bool(case.func(*map(self._holds, case.args)) if case.args else case)

    def _extreme(self, choices: tuple[sp.Expr, ...], side: int) -> Series:
        def better(a: Series, b: Series) -> Series:
            if _swings(a - b):
                return (a + b + self._at(sp.Abs(_U), a - b) * side) * sp.S.Half
            return a if (a - b).sign == side else b

        return reduce(better, map(self, choices))

    def _wave(self, key: object, is_periodic: bool = False) -> Series:
        if key not in self.waves:
            wave = Wave.between(sp.S.NegativeOne, sp.S.One)
            assert isinstance(wave, Wave)
            wave.is_periodic, self.waves[key] = is_periodic, wave
        return Series.term(ONE, self.waves[key])

    def _function(self, expr: sp.Expr, fixed: list[sp.Expr], u: Series) -> Series:
        function = expr.func
        if function is Rest:
            return Series(rest=u.bound)
        if function in (sp.exp, Exp):
            return u.exp(self.count)
        if function is sp.log:
            return u.log(self.count)
        if function is sp.sign:
            return self._wave(expr) if _swings(u) else Series.term(ONE, u.sign)
        if function is sp.Abs:
            if _swings(u) or not u.terms:
                return Series(tuple((m, abs(c)) for m, c in u.terms[:1]), u.cut(1).rest)
            return u * u.sign
        if u.bound and u.bound.trend > 0 and _swings(u) and function in (sp.tanh, sp.atan, sp.erf):
            return Series(rest=ONE)
        if u.grows:
            return self._far_out(expr, fixed, u)
        _, constant, small = u.split()
        if function in (sp.besselk, sp.besseli, sp.besselj) and sign_of(constant) == 0:
            return self._at(_bessel_near_zero(function, *fixed), small)
        if function in (sp.gamma, sp.polygamma) and constant.is_Integer and -50 < constant <= 0:
            shifted = function(*fixed, _U + 1)
            recurrence = shifted - sp.log(_U).diff(_U, fixed[0] + 1) if fixed else shifted / _U
            return self._at(recurrence, u)
        return small.substituted_in(_taylor(function(*fixed, _U), constant), self.count)

    def _far_out(self, expr: sp.Expr, fixed: list[sp.Expr], u: Series) -> Series:
        function = expr.func
        if function in (sp.sin, sp.cos):
            is_linear = u.rest is None and all(m in (T, ONE) for m, _ in u.terms)
            return self._wave((function, u if u.rest is None else object()), is_linear)
        if function not in _FAR_OUT:
            raise _no_series(expr)
        if u.sign > 0:
            return self._at(_FAR_OUT[function](*fixed), u)
        mirrored = function(*fixed, -_U)
        if mirrored.has(sp.I) or any(f.args[-1] == -_U for f in mirrored.atoms(function)):
            raise _no_series(expr)
        return self._at(mirrored, u * -1)


def _swings(u: Series) -> bool:
    """Whether the leading coefficient holds a wave, and may pass through 0."""
    if not (u.terms and u.terms[0][1].has(Wave)):
        return False
    try:
        return sign_of(u.terms[0][1]) == 0
    except DependsOnShapes:
        raise
    except Undecided:
        return True


def _taylor(function: sp.Expr, point: sp.Expr) -> Iterator[sp.Expr]:
    """The coefficients of a function of u at a point where it is known to be smooth."""
    size = abs(point.evalf(5)) if point.is_number else 0
    if isinstance(function, SMOOTH):
        is_smooth = size < _LARGEST_ARGUMENT
    else:  # these special functions have their poles and branch points at 0 and below
        is_between_poles = isinstance(function, sp.gamma | sp.polygamma) and point.is_Rational
        is_special = function.func in _FAR_OUT and size < 1000
        is_smooth = is_special and (is_between_poles or sign_of(point) > 0)
    if not is_smooth:
        raise _no_series(function)
    k = 0
    while True:
        value = function.xreplace({_U: point})
        if value.has(sp.zoo, sp.nan, sp.oo, sp.Derivative, sp.Subs):
            raise _no_series(function)
        yield value / sp.factorial(k)
        function, k = function.diff(_U), k + 1


def _no_series(expr: sp.Expr) -> Undecided:
    return Undecided(f"no series is known for {quoted(expr.func)} there")
