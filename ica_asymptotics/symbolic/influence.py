"""From an estimating equation to its influence functions. Nothing here knows any estimator."""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import combinations_with_replacement

import sympy as sp

from ..errors import AssumptionError, InputError, quoted
from ..model.equations import E, Equation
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
from .linearise import DELTA, MEAN, Linearised, Y, linearise, written_out
from .notation import text
from .simplify import abbreviated, grouped, is_zero, restored

MAX_P = len(LABELS)
GENERIC_P = 4
"""A pair with two further components, which is enough to show every covariance."""
UNKNOWN = DELTA["j", "l"]
_MEANS_AS_OBSERVATIONS = {MEAN[label]: Z[label] for label in LABELS}

Entry = tuple[str, str]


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
    linearised: Linearised
    _jacobian: sp.Expr
    _numerator: sp.Expr
    """These two hold the equation's weights in abbreviated form."""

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

    def influence(self, entry: Entry = ("j", "l")) -> sp.Expr:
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

    def variance(self, entry: Entry = ("j", "l")) -> sp.Expr:
        return self.covariance(entry, entry)


def tidy_sum(expr: sp.Expr) -> sp.Expr:
    """A function of the observations, with one grouped coefficient for each of its terms."""
    return sp.Add(
        *(grouped(c) * f for f, c in collected(expr, OBSERVED).items() if not is_zero(restored(c)))
    )


@lru_cache(maxsize=256)
def expand(equation: Equation, p: int = GENERIC_P) -> Expansion:
    """Linearise an equation, together with centring and whitening, and solve it."""
    if not 2 <= p <= MAX_P:
        raise InputError(
            f"An equation with sum(...) or p is derived for 2 to {MAX_P} components, not {p}."
        )
    require_small(equation.expr, LARGEST_FORMULA)
    linearised = linearise(written_out(equation.expr, p))
    if not is_zero(linearised.value):
        raise AssumptionError(
            f"The equation {quoted(equation)} is not zero at the truth: for independent sources "
            f"it tends to {text(grouped(linearised.value))}. Subtract the means that make it so."
        )
    slopes = {mean: abbreviated(s) for mean, s in linearised.slopes.items() if not is_zero(s)}
    change = linearised._replace(slopes=slopes).first_order(p)
    change = change.xreplace(whitening(p) | _MEANS_AS_OBSERVATIONS)
    unknowns = frozenset(change.free_symbols & set(DELTA.values()))
    parts = collected(change, unknowns) if unknowns else {sp.S.One: change}
    for other in unknowns - {UNKNOWN}:
        if not is_zero(restored(parts.get(other, sp.S.Zero))):
            raise AssumptionError(
                f"The equation {quoted(equation)} for the pair j, l also moves with the entry "
                f"{text(other)}. Equations that couple pairs at first order are not supported."
            )
    jacobian = parts.get(UNKNOWN, sp.S.Zero)
    if is_zero(restored(jacobian)):
        raise AssumptionError(
            f"The equation {quoted(equation)} has a singular Jacobian: to first order it does not "
            "change when the pair is rotated, so it cannot find the rotation."
        )
    return Expansion(p, linearised, grouped(-jacobian), tidy_sum(parts.get(sp.S.One, sp.S.Zero)))
