"""An estimating equation to first order, solved for its influence functions. Nothing here knows
any estimator."""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import combinations_with_replacement

import sympy as sp

from ..errors import InputError
from ..parsing.equations import E, Equation
from .algebra import (
    LABELS,
    LARGEST_FORMULA,
    OBSERVED,
    Z,
    collected,
    inner_product,
    relabel,
    require_small,
)
from .linearise import DELTA, MEAN, Linearised, Signs, Y, linearise, written_out
from .notation import text
from .requirements import Requirement
from .simplify import abbreviated, grouped, is_zero, restored

MAX_P = len(LABELS)
GENERIC_P = 4
"""A pair with two further components, which is enough to show every covariance."""
UNKNOWN = DELTA["j", "l"]
_MEANS_AS_OBSERVATIONS = {MEAN[label]: Z[label] for label in LABELS}

_NOT_ZERO = (
    "it is not zero at the truth, as for independent sources it tends to {}. Subtract the means "
    "that make it so"
)
_SINGULAR = (
    "it has a singular Jacobian: its slope, {}, vanishes, so to first order it does not change "
    "when the pair is rotated"
)

Entry = tuple[str, str]
JL, LJ, JJ = ("j", "l"), ("l", "j"), ("j", "j")


@dataclass(frozen=True)
class Written:
    """An equation that was worked out, and not typed."""

    expr: sp.Expr
    name: str

    def __str__(self) -> str:
        return self.name


@cache
def whitening(p: int) -> dict[sp.Symbol, sp.Expr]:
    """The diagonal and the lower triangle of Δ, solved from E(y_a y_b) = 1 or 0."""
    solution = {}
    for a, b in combinations_with_replacement(LABELS[:p], 2):
        change = linearise(E(Y[a] * Y[b])).first_order(p).xreplace(_MEANS_AS_OBSERVATIONS)
        solution[DELTA[b, a]] = sp.expand(DELTA[b, a] - change / change.diff(DELTA[b, a]))
    return solution


@dataclass(frozen=True)
class Expansion:
    """An equation to first order, as ``jacobian`` Δ_jl = ``numerator``."""

    p: int
    means: frozenset[sp.Expr]
    linearised: Linearised
    _jacobian: sp.Expr
    _numerator: sp.Expr
    """These two hold the equation's weights in abbreviated form."""
    couplings: tuple[tuple[sp.Expr, sp.Expr], ...]
    """The unknowns of other pairs, with their coefficients."""

    @property
    def requirements(self) -> list[Requirement]:
        """What it takes for the equation to be solved by this expansion."""
        coupled = "it also moves with {}, and equations that couple pairs are not supported"
        return [
            *self.linearised.smoothness,
            Requirement("= 0", self.linearised.value, _NOT_ZERO),
            *(Requirement("= 0", c, coupled.format(text(other))) for other, c in self.couplings),
            Requirement("≠ 0", self.jacobian, _SINGULAR),
        ]

    @cached_property
    def moments(self) -> sp.Tuple:
        """What holds every moment that the expansion and its central limit theorem take."""
        limits = (linearise(mean).value for mean in self.means)
        return sp.Tuple(self.numerator, self.variance(JL), self.variance(LJ), *limits)

    @property
    def jacobian(self) -> sp.Expr:
        return restored(self._jacobian)

    @property
    def numerator(self) -> sp.Expr:
        return restored(self._numerator)

    def _fraction(self, entry: Entry) -> tuple[sp.Expr, sp.Expr]:
        """The influence function of any entry, as a numerator and a denominator."""
        a, b = entry
        if a == b:
            return whitening(self.p)[DELTA[a, a]], sp.S.One
        if LABELS.index(a) > LABELS.index(b):
            top, bottom = self._fraction((b, a))
            return tidy_sum(
                bottom * whitening(self.p)[DELTA[a, b]].xreplace({DELTA[b, a]: 0}) - top
            ), bottom
        others = [label for label in LABELS[: self.p] if label not in entry]
        labels = dict(zip(LABELS, [a, b, *others], strict=False))
        return relabel(self._numerator, labels), relabel(self._jacobian, labels)

    def influence(self, entry: Entry = JL) -> sp.Expr:
        top, bottom = self._fraction(entry)
        return restored(top) / restored(bottom)

    @cached_property
    def _products(self) -> dict[tuple[Entry, Entry], tuple[sp.Expr, sp.Expr]]:
        return {}

    def product(self, first: Entry, second: Entry) -> tuple[sp.Expr, sp.Expr]:
        """The covariance of two entries, as a numerator and a denominator."""
        if (first, second) not in self._products:
            (a, below_a), (b, below_b) = self._fraction(first), self._fraction(second)
            top = grouped(inner_product(collected(a, OBSERVED), collected(b, OBSERVED)))
            self._products[first, second] = restored(top), restored(below_a * below_b)
        return self._products[first, second]

    def covariance(self, first: Entry, second: Entry) -> sp.Expr:
        top, bottom = self.product(first, second)
        return top / bottom

    def variance(self, entry: Entry = JL) -> sp.Expr:
        return self.covariance(entry, entry)

    def own_effects(self) -> list[sp.Expr]:
        """The variance of the numerator's mean given each source of the pair. Both are 0 for an
        equation that is zero for all independent sources."""
        parts = collected(self._numerator, OBSERVED)
        copies = ({f.xreplace({Z[other]: Z["k"]}): c for f, c in parts.items()} for other in "lj")
        return [
            restored(relabel(inner_product(parts, copy), {"k": other}))
            for copy, other in zip(copies, "lj", strict=True)
        ]


def tidy_sum(expr: sp.Expr) -> sp.Expr:
    """A function of the observations, with one grouped coefficient for each of its terms."""
    return sp.Add(
        *(grouped(c) * f for f, c in collected(expr, OBSERVED).items() if not is_zero(restored(c)))
    )


def in_unknowns(linearised: Linearised, p: int) -> dict[sp.Expr, sp.Expr]:
    """The first-order term after centring and whitening, as the coefficient of each unknown and
    of 1. Its weights are abbreviated."""
    slopes = {mean: abbreviated(s) for mean, s in linearised.slopes.items() if not is_zero(s)}
    change = linearised._replace(slopes=slopes).first_order(p)
    change = change.xreplace(whitening(p) | _MEANS_AS_OBSERVATIONS)
    unknowns = frozenset(change.free_symbols & set(DELTA.values()))
    return collected(change, unknowns) if unknowns else {sp.S.One: change}


@lru_cache(maxsize=256)
def expansion_of(equation: Equation | Written, p: int, signs: Signs = ()) -> Expansion:
    """Linearise an equation, together with centring and whitening. It gives the law only where
    its ``requirements`` are met."""
    if not 2 <= p <= MAX_P:
        raise InputError(
            f"An equation with sum(...) or p is derived for 2 to {MAX_P} components, not {p}."
        )
    require_small(equation.expr, LARGEST_FORMULA)
    whole = written_out(equation.expr, p)
    linearised = linearise(whole, signs)
    parts = in_unknowns(linearised, p)
    jacobian, numerator = (parts.pop(key, sp.S.Zero) for key in (UNKNOWN, sp.S.One))
    couplings = tuple((other, restored(parts[other])) for other in sorted(parts, key=str))
    means = frozenset(whole.atoms(E))
    return Expansion(p, means, linearised, grouped(-jacobian), tidy_sum(numerator), couplings)
