"""Asymptotic series as t grows without bound, in powers of t, its logarithms and exponentials.

A series is a few terms and a bound on the rest, so what follows from it is a fact. SymPy's own
limits give no such bound, and can run for hours on a short formula.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import sympy as sp

from .signs import Undecided, sign_of

_MOST_DIGITS = 5_000


class Cancelled(Undecided):
    """All the terms that were kept have cancelled. More terms may tell."""


class NotReal(Exception):
    """The function has no real values there."""


class Exp(sp.Function):
    """An exponential that SymPy does not turn into a power, which could have any size."""

    is_positive = True

    def _eval_evalf(self, prec: int) -> sp.Expr:
        return sp.exp(self.args[0].evalf(prec))


@dataclass(frozen=True)
class Monomial:
    """A product of powers. The base 0 is t, 1 is log t, 2 is log log t and so on; and a series as
    a base stands for its exponential."""

    powers: frozenset[tuple["int | Series", sp.Expr]] = frozenset()

    @classmethod
    def of(cls, base: "int | Series") -> "Monomial":
        return cls(frozenset({(base, sp.S.One)}))

    def __mul__(self, other: "Monomial") -> "Monomial":
        powers = dict(self.powers)
        for base, exponent in other.powers:
            powers[base] = powers.get(base, 0) + exponent
        return Monomial(frozenset(pair for pair in powers.items() if pair[1] != 0))

    def __pow__(self, n: sp.Expr | int) -> "Monomial":
        return Monomial(frozenset((base, sp.expand(e * n)) for base, e in self.powers if n != 0))

    def __gt__(self, other: "Monomial") -> bool:
        return self != other and (self * other**-1).trend > 0

    def log(self) -> "Series":
        logs = (
            (Series.term(Monomial.of(base + 1)) if isinstance(base, int) else base) * exponent
            for base, exponent in self.powers
        )
        return sum(logs, ZERO)

    @cached_property
    def trend(self) -> int:
        """1 if it grows without bound, -1 if it tends to 0, and 0 if it is 1."""
        if not self.powers:
            return 0
        if all(isinstance(base, int) for base, _ in self.powers):
            trend = sign_of(min(self.powers)[1])
        else:
            monomial, coefficient = self.log().leading
            trend = sign_of(coefficient) * (monomial.trend > 0)
        if not trend:
            raise Cancelled("two of its terms cannot be put in order")
        return trend


Term = tuple[Monomial, sp.Expr]
ONE, T = Monomial(), Monomial.of(0)


@dataclass(frozen=True)
class Series:
    """Terms from the largest down, plus something that is at most a multiple of ``rest``."""

    terms: tuple[Term, ...] = ()
    rest: Monomial | None = None

    @classmethod
    def of(cls, terms: Iterable[Term], rests: Iterable[Monomial | None] = ()) -> "Series":
        rest = max(filter(None, rests), default=None)
        sums: dict[Monomial, sp.Expr] = defaultdict(lambda: sp.S.Zero)
        for monomial, coefficient in terms:
            sums[monomial] += coefficient
        kept = [m for m, c in sums.items() if c != 0 and (rest is None or m > rest)]
        return cls(tuple((m, sums[m]) for m in sorted(kept, reverse=True)), rest)

    @classmethod
    def term(cls, monomial: Monomial = ONE, coefficient: sp.Expr | int = 1) -> "Series":
        return cls(((monomial, sp.S(coefficient)),) if coefficient != 0 else ())

    def __add__(self, other: "Series | sp.Expr | int") -> "Series":
        other = _series(other)
        return Series.of(self.terms + other.terms, (self.rest, other.rest))

    def __sub__(self, other: "Series | sp.Expr | int") -> "Series":
        return self + _series(other) * -1

    def __mul__(self, other: "Series | sp.Expr | int") -> "Series":
        other = _series(other)
        pairs = ((self.rest, other.bound), (other.rest, self.bound))
        return Series.of(
            ((m * n, _flat(c * d)) for m, c in self.terms for n, d in other.terms),
            (rest * bound for rest, bound in pairs if rest and bound),
        )

    def cut(self, count: int) -> "Series":
        """No more than ``count`` terms, with the others taken into the rest."""
        return Series(self.terms[:count], self.terms[count][0]) if self.terms[count:] else self

    @property
    def bound(self) -> Monomial | None:
        """What the whole is at most a multiple of, or None if it is 0."""
        return self.terms[0][0] if self.terms else self.rest

    @cached_property
    def trimmed(self) -> "Series":
        """The series without leading terms whose coefficients are 0 in disguise."""
        for k, (_, coefficient) in enumerate(self.terms):
            if sign_of(coefficient):
                return Series(self.terms[k:], self.rest)
        if self.rest:
            raise Cancelled("its leading terms cancel")
        return ZERO

    @property
    def leading(self) -> Term:
        return self.trimmed.terms[0] if self.trimmed.terms else (ONE, sp.S.Zero)

    @property
    def sign(self) -> int:
        """The sign that it has from some t on."""
        return sign_of(self.leading[1])

    def split(self) -> tuple["Series", sp.Expr, "Series"]:
        """The part that grows, the constant, and the part that tends to 0."""
        if self.rest and self.rest.trend >= 0:
            raise Cancelled("its constant term is lost")
        return (
            Series(tuple(term for term in self.terms if term[0].trend > 0)),
            dict(self.terms).get(ONE, sp.S.Zero),
            Series(tuple(term for term in self.terms if term[0].trend < 0), self.rest),
        )

    @property
    def grows(self) -> bool:
        large = Series(tuple(term for term in self.terms if term[0].trend > 0))
        return large.sign != 0

    def substituted_in(self, coefficients: Iterable[sp.Expr], count: int) -> "Series":
        """A power series at this one, which tends to 0."""
        if self.bound is None:
            return _series(next(iter(coefficients)))
        total, raised = Series(rest=self.bound**count), Series.term()
        for coefficient in islice(coefficients, count):
            total, raised = (total + raised * coefficient).cut(count), (raised * self).cut(count)
        return total

    def _over_leading(self) -> "Series":
        """The ε in leading term times (1 + ε)."""
        monomial, coefficient = self.leading
        others = Series(self.trimmed.terms[1:], self.rest)
        return others * Series.term(monomial**-1, 1 / coefficient)

    def power(self, exponent: sp.Expr, count: int) -> "Series":
        if exponent.is_Integer and 0 <= exponent <= 4:
            return (self.power(exponent - 1, count) * self).cut(count) if exponent else _series(1)
        if self.sign == 0 and sign_of(exponent) > 0:
            return ZERO
        if self.sign == 0 or (self.sign < 0 and not exponent.is_Integer):
            raise NotReal
        monomial, coefficient = self.leading
        head = Series.term(monomial**exponent, raised(coefficient, exponent))
        return head * self._over_leading().substituted_in(_binomials(exponent), count)

    def log(self, count: int) -> "Series":
        if self.sign <= 0:
            raise NotReal
        monomial, coefficient = self.leading
        mercator = (sp.Rational((-1) ** (k + 1), k) if k else sp.S.Zero for k in range(count))
        constant = coefficient.args[0] if isinstance(coefficient, Exp) else sp.log(coefficient)
        return monomial.log() + constant + self._over_leading().substituted_in(mercator, count)

    def exp(self, count: int) -> "Series":
        if self.rest and self.rest.trend >= 0 and self.grows:
            return Series.term(Monomial.of(self.trimmed))  # too many terms grow to write them out
        large, constant, small = self.split()
        monomial = ONE
        for size, coefficient in large.terms:
            monomial *= _exponential(size) ** coefficient
        is_tame = all(abs(n) < 1000 for n in constant.atoms(sp.Rational))
        head = Series.term(monomial, (sp.exp if is_tame else Exp)(constant))
        return head * small.substituted_in((1 / sp.factorial(k) for k in range(count)), count)


ZERO = Series()


def _series(value: Series | sp.Expr | int) -> Series:
    return value if isinstance(value, Series) else Series.term(ONE, value)


def _flat(product: sp.Expr) -> sp.Expr:
    """A short product multiplied out, so that equal terms cancel."""
    if not product.is_Mul or not any(factor.is_Add for factor in product.args):
        return product
    if (size := product.count_ops()) > 20_000:
        raise Undecided("the coefficients of its series grow too large")
    return sp.expand_mul(product, deep=False) if size < 40 else product


def _exponential(monomial: Monomial) -> Monomial:
    """exp of a monomial that grows. That of a logarithm is the one before it."""
    (base, exponent), *others = monomial.powers
    is_logarithm = not others and exponent == 1 and isinstance(base, int) and base > 0
    return Monomial.of(base - 1 if is_logarithm else Series.term(monomial))


def _binomials(exponent: sp.Expr) -> Iterator[sp.Expr]:
    coefficient, k = sp.S.One, 0
    while True:
        yield coefficient
        coefficient, k = _flat(coefficient * (exponent - k) / (k + 1)), k + 1


def raised(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """``base`` to a power, without writing out a huge one."""
    bits = max((max(abs(n.p), n.q).bit_length() for n in base.atoms(sp.Rational)), default=1)
    size = max((abs(n) for n in exponent.atoms(sp.Rational)), default=1)
    if abs(base) == 1 or (bits * size < 3 * _MOST_DIGITS and (exponent.is_Integer or bits < 200)):
        return base**exponent
    sign = sign_of(base)
    return sign**exponent * Exp(exponent * sp.log(sign * base))
