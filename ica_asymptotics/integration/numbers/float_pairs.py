"""Numbers that are the sum of two floats, for processors whose long double is only a float64.

Sums and products are Dekker's. The functions aim at 22 digits, a few more than x86 has in hardware.
"""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import numpy as np

from .arithmetic import DOUBLE, Arithmetic, Constant, context, multiprecision

Floats = np.ndarray
_STEPS = 256
"""The exponential is tabulated at this many points from 0 to log 2."""


def _sum(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """a + b as it is rounded, and the rounding error."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


def _halves(a: Floats) -> tuple[Floats, Floats]:
    scaled = a * (2.0**27 + 1)
    high = scaled - (scaled - a)
    return high, a - high


def _product(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    (a1, a2), (b1, b2), product = _halves(a), _halves(b), a * b
    return product, ((a1 * b1 - product) + a1 * b2 + a2 * b1) + a2 * b2


class Pair:
    """An array of numbers, each a float and what is left after rounding to it."""

    __slots__ = ("high", "low")
    __array_ufunc__ = None

    def __init__(self, high: Floats, low: Floats) -> None:
        self.high, self.low = high, low

    @classmethod
    def of(cls, value: "Operand") -> "Pair":
        if isinstance(value, Pair):
            return value
        high = np.asarray(value, dtype=float)
        return cls(high, np.zeros_like(high))

    @classmethod
    def _balanced(cls, high: Floats, low: Floats) -> "Pair":
        total = high + low
        return cls(total, low - (total - high))

    def _each(self, rearrange: Callable[[Floats], Floats]) -> "Pair":
        return Pair(rearrange(self.high), rearrange(self.low))

    def __array__(self, dtype: object = None, copy: object = None) -> Floats:
        return np.asarray(self.high)

    def __array_function__(
        self,
        function: Callable[..., Floats],
        _: object,
        args: tuple[Any, ...],
        kwargs: dict[str, Any],
    ) -> "Pair":
        """NumPy's functions that only rearrange numbers."""
        if function is np.repeat:
            return self._each(lambda part: function(part, *args[1:], **kwargs))
        if function is np.where:
            condition, a, b = args[0], *map(Pair.of, args[1:])
            return Pair(function(condition, a.high, b.high), function(condition, a.low, b.low))
        if function not in (np.hstack, np.stack):
            return NotImplemented
        pairs = [Pair.of(one) for one in args[0]]
        halves = [pair.high for pair in pairs], [pair.low for pair in pairs]
        return Pair(*(function(parts, **kwargs) for parts in halves))

    def __getitem__(self, index: object) -> "Pair":
        return self._each(lambda part: part[index])  # type: ignore[call-overload]

    def __setitem__(self, index: np.ndarray, value: "Operand") -> None:
        self.high[index], self.low[index] = Pair.of(value).high, Pair.of(value).low

    def __len__(self) -> int:
        return len(self.high)

    def __neg__(self) -> "Pair":
        return self._each(np.negative)

    def __abs__(self) -> "Pair":
        return Pair(abs(self.high), self.low * np.sign(self.high))

    def __add__(self, other: "Operand") -> "Pair":
        b = Pair.of(other)
        total, error = _sum(self.high, b.high)
        return Pair(*_sum(total, error + (self.low + b.low)))

    def __sub__(self, other: "Operand") -> "Pair":
        return self + -Pair.of(other)

    def __rsub__(self, other: "Operand") -> "Pair":
        return -self + other

    def __mul__(self, other: "Operand") -> "Pair":
        b = Pair.of(other)
        product, error = _product(self.high, b.high)
        return Pair._balanced(product, error + (self.high * b.low + self.low * b.high))

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: "Operand") -> "Pair":
        b = Pair.of(other)
        quotient = self.high / b.high
        product, error = _product(quotient, b.high)
        rest = ((self.high - product) - error) + (self.low - quotient * b.low)
        return Pair._balanced(quotient, rest / b.high)

    def __rtruediv__(self, other: "Operand") -> "Pair":
        return Pair.of(other) / self

    def __pow__(self, exponent: "Operand") -> "Pair":
        if isinstance(exponent, int) and 0 < exponent < 5:
            return self if exponent == 1 else self * self ** (exponent - 1)
        return (self.log() * exponent).exp()

    def __gt__(self, other: "Operand") -> Floats:
        return self.high > Pair.of(other).high

    def __ne__(self, other: "Operand") -> Floats:  # type: ignore[override]
        return self.high != Pair.of(other).high

    def sum(self, axis: int) -> "Pair":
        """The parts above a common threshold add up exactly, and the others are small."""
        threshold = 4 * np.sum(abs(self.high), axis=axis, keepdims=True)
        large = (self.high + threshold) - threshold
        return Pair(*_sum(large.sum(axis=axis), ((self.high - large) + self.low).sum(axis=axis)))

    def clipped(self, low: float, high: float) -> "Pair":
        inside = np.clip(self.high, low, high)
        return Pair(inside, np.where(inside == self.high, self.low, 0))

    def _reduced(self) -> tuple["Pair", "Pair"]:
        """A tabulated power of 2, and exp(r) - 1 for the small r that is left."""
        table, step = _table()
        x = self.clipped(-800, 690)
        steps = np.nan_to_num(np.rint(x.high / step.high))
        r = x - step * steps
        u = r.high
        higher = u * u * u * (1 / 6 + u * (1 / 24 + u * (1 / 120 + u * (1 / 720 + u / 5040))))
        octave, place = np.divmod(steps.astype(np.int32), _STEPS)
        power = table[place]._each(lambda part: np.ldexp(part, octave))
        power.high = np.where(self.high > 690, np.inf, power.high)
        return power, r + (r * r)._each(lambda part: part / 2) + higher

    def exp(self) -> "Pair":
        power, rest = self._reduced()
        return power + power * rest

    def expm1(self) -> "Pair":
        power, rest = self._reduced()
        return (power - 1) + power * rest

    def log(self) -> "Pair":
        guess = Pair.of(np.log(self.high))
        power = guess.exp()
        return guess + (self - power).high / power.high

    def log1p(self) -> "Pair":
        guess = Pair.of(np.log1p(self.high))
        return guess + (self - guess.expm1()).high / (1 + self.high)

    def sqrt(self) -> "Pair":
        root = Pair.of(np.sqrt(self.high))
        return root + (self - root * root).high / (2 * root.high)

    def tanh(self) -> "Pair":
        rise = (self.clipped(-50, 50) * 2).expm1()
        return rise / (rise + 2)

    def logcosh(self) -> "Pair":
        near = abs(self).clipped(0, 50)
        rise = near.expm1()
        return (rise * rise / (rise * 2 + 2)).log1p() + (abs(self) - near)


Operand = Pair | Floats | float


@cache
def _table() -> tuple[Pair, Pair]:
    ctx = context(40)
    powers = PAIRS.array(ctx.mpf(2) ** (ctx.mpf(k) / _STEPS) for k in range(_STEPS))
    return powers, PAIRS.number(ctx.ln2 / _STEPS)


class Pairs(Arithmetic):
    """The arithmetic of pairs, as far as a batch of sources needs it."""

    name, digits, eps, tiny = "pairs of float64", 21.0, 2.0**-74, DOUBLE.tiny / DOUBLE.eps

    def __init__(self) -> None:
        for name in ("exp", "log", "log1p", "tanh", "logcosh", "sqrt"):
            setattr(self, name, getattr(Pair, name))
        self.pi = self.number(+context(40).pi)

    def number(self, value: Constant | Operand) -> Pair:
        if isinstance(value, Pair | np.ndarray | float):
            return Pair.of(value)
        wide = multiprecision(40).number(value)
        return Pair(np.array(float(wide)), np.array(float(wide - float(wide))))

    def array(self, values: Iterable[Constant]) -> Any:
        return np.stack([self.number(value) for value in values])  # a Pair, by NumPy's protocol

    def ramp(self, x: Pair) -> Pair:  # type: ignore[override]
        return x.clipped(0, np.inf)


PAIRS = Pairs()
