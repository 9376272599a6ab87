"""The normal and the families around it that the paper uses."""

import math
from collections.abc import Sequence

import numpy as np
import sympy as sp

from ...analysis.rationals import Fraction
from ..namespace import Functions, Position, Shape, Terms
from .base import INF, Family, rising


def _uniform(rng: np.random.Generator, size: int) -> np.ndarray:
    """The very draws of ``rng.uniform(-1, 1)``, in two thirds of the time."""
    values = rng.random(size)
    values *= 2
    values -= 1
    return values


class Normal(Family):
    name = "normal"

    def log_density(self, m: Functions, x: Position, *shapes: Shape) -> Sequence[Terms]:
        return [-(x.minus(0) ** 2) / 2]

    def sample(self, rng: np.random.Generator, size: int, *shapes: float) -> np.ndarray:
        return rng.standard_normal(size)

    def total(self, *shapes: sp.Expr) -> sp.Expr:
        return sp.sqrt(2 * sp.pi)

    def moment(self, k: int, *shapes: sp.Expr) -> sp.Expr:
        return sp.factorial2(k - 1)

    def is_gaussian(self, *shapes: sp.Expr) -> bool:
        return True


class Uniform(Family):
    name = "uniform"
    support = (-1, 1)

    def log_density(self, m: Functions, x: Position, *shapes: Shape) -> Sequence[Terms]:
        return [0 * x.minus(0)]

    def sample(self, rng: np.random.Generator, size: int, *shapes: float) -> np.ndarray:
        return _uniform(rng, size)

    def total(self, *shapes: sp.Expr) -> sp.Expr:
        return sp.Integer(2)

    def moment(self, k: int, *shapes: sp.Expr) -> sp.Expr:
        return sp.Rational(1, k + 1)


class Logistic(Family):
    name = "logistic"

    def log_density(self, m: Functions, x: Position, *shapes: Shape) -> Sequence[Terms]:
        return [-2 * m.logcosh(x.minus(0))]

    def sample(self, rng: np.random.Generator, size: int, *shapes: float) -> np.ndarray:
        return rng.logistic(0, 0.5, size)

    def total(self, *shapes: sp.Expr) -> sp.Expr:
        return sp.Integer(2)

    def moment(self, k: int, *shapes: sp.Expr) -> sp.Expr:
        return (sp.pi / 2) ** k * abs((2**k - 2) * sp.bernoulli(k))


class ExpPower(Family):
    name, parameters, example, about = "exp_power", ("b",), (1.5,), "density ∝ exp(-|x|^b)"

    def log_density(self, m: Functions, x: Position, *shapes: Shape) -> Sequence[Terms]:
        b = m.number(shapes[0])
        return [-(abs(x.minus(0)) ** b) / b]

    def sample(self, rng: np.random.Generator, size: int, *shapes: float) -> np.ndarray:
        (b,) = shapes
        if b == 1:
            return rng.standard_exponential(size) - rng.standard_exponential(size)
        # A uniform on an interval of random width, which cannot underflow however large b is.
        return _uniform(rng, size) * (b * rng.standard_gamma(1 + 1 / b, size)) ** (1 / b)

    def total(self, *shapes: sp.Expr) -> sp.Expr:
        (b,) = shapes
        return 2 * b ** (1 / b) * sp.gamma(1 / b) / b

    def moment(self, k: int, *shapes: sp.Expr) -> sp.Expr:
        (b,) = shapes
        return b ** (k / b) * sp.gamma((k + 1) / b) / sp.gamma(1 / b)

    def bulk(self, *shapes: Fraction) -> tuple[Fraction, float]:
        return Fraction(0), min(1.0, 0.25 + 1.5 / float(shapes[0]))

    def kinks(self, *shapes: Fraction) -> Sequence[Fraction]:
        (b,) = shapes
        cliff = (
            [1 + k / b for k in (-8, round(math.log(b)), round(math.log(b)) + 6)] if b > 12 else []
        )
        return [Fraction(0), *cliff, *(-x for x in cliff)]

    def is_gaussian(self, *shapes: sp.Expr) -> bool:
        return bool(shapes[0] == 2)


class Gamma(Family):
    name, parameters, example = "gamma", ("a",), (3,)
    support = (0, INF)

    def log_density(self, m: Functions, x: Position, *shapes: Shape) -> Sequence[Terms]:
        (a,) = shapes
        return [m.number(a - 1) * x.log_over(a), -x.minus(a)]

    def sample(self, rng: np.random.Generator, size: int, *shapes: float) -> np.ndarray:
        return rng.standard_gamma(shapes[0], size)

    def total(self, *shapes: sp.Expr) -> sp.Expr:
        (a,) = shapes
        return sp.gamma(a) * sp.exp(a) / a ** (a - 1)

    def moment(self, k: int, *shapes: sp.Expr) -> sp.Expr:
        return rising(shapes[0], k)

    def bulk(self, *shapes: Fraction) -> tuple[Fraction, float]:
        return shapes[0], math.sqrt(shapes[0])


class StudentT(Family):
    name, parameters, example = "t", ("df",), (9,)

    def log_density(self, m: Functions, x: Position, *shapes: Shape) -> Sequence[Terms]:
        df = m.number(shapes[0])
        return [-(df + 1) / 2 * m.log1p(x.minus(0) ** 2 / df)]

    def sample(self, rng: np.random.Generator, size: int, *shapes: float) -> np.ndarray:
        return rng.standard_t(shapes[0], size)

    def total(self, *shapes: sp.Expr) -> sp.Expr:
        (df,) = shapes
        return sp.sqrt(df * sp.pi) * sp.gamma(df / 2) / sp.gamma((df + 1) / 2)

    def moment(self, k: int, *shapes: sp.Expr) -> sp.Expr:
        (df,) = shapes
        return sp.Mul(*(df * (i - 1) / (df - i) for i in range(2, k + 1, 2)))

    def tail_index(self, *shapes: Fraction | sp.Expr) -> float | sp.Expr:
        return shapes[0]


class Beta(Family):
    name, parameters, example = "beta", ("a", "b"), (2, 5)
    support = (0, 1)

    def log_density(self, m: Functions, x: Position, *shapes: Shape) -> Sequence[Terms]:
        a, b = shapes
        mean = a / (a + b)
        return [m.number(a - 1) * x.log_over(mean), m.number(b - 1) * x.log_complement_over(mean)]

    def sample(self, rng: np.random.Generator, size: int, *shapes: float) -> np.ndarray:
        return rng.beta(shapes[0], shapes[1], size)

    def total(self, *shapes: sp.Expr) -> sp.Expr:
        a, b = shapes
        mean = a / (a + b)
        volume = sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b)
        return volume / (mean ** (a - 1) * (1 - mean) ** (b - 1))

    def moment(self, k: int, *shapes: sp.Expr) -> sp.Expr:
        a, b = shapes
        return rising(a, k) / rising(a + b, k)

    def bulk(self, *shapes: Fraction) -> tuple[Fraction, float]:
        a, b = shapes
        return a / (a + b), math.sqrt(a * b / (a + b) ** 2 / (a + b + 1))

    def is_symmetric(self, *shapes: Shape) -> bool:
        return bool(shapes[0] == shapes[1])


class Lognormal(Family):
    name, parameters, example = "lognormal", ("s",), (0.5,)
    support = (0, INF)

    def log_density(self, m: Functions, x: Position, *shapes: Shape) -> Sequence[Terms]:
        u = x.log_over(1)
        return [-u, -((u / m.number(shapes[0])) ** 2) / 2]

    def sample(self, rng: np.random.Generator, size: int, *shapes: float) -> np.ndarray:
        return rng.lognormal(0, shapes[0], size)

    def total(self, *shapes: sp.Expr) -> sp.Expr:
        return shapes[0] * sp.sqrt(2 * sp.pi)

    def moment(self, k: int, *shapes: sp.Expr) -> sp.Expr:
        return sp.exp((k * shapes[0]) ** 2 / 2)

    def bulk(self, *shapes: Fraction) -> tuple[Fraction, float]:
        return Fraction(1), min(float(shapes[0]), 1.0)
