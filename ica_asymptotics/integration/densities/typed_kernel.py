"""The kernel of a density that is typed as a formula."""

import math
from functools import lru_cache
from typing import NamedTuple

import mpmath
import numpy as np
import sympy as sp

from ...analysis.limits import power_of_growth
from ...analysis.rationals import Fraction
from ...errors import InputError, quoted
from ...parsing.formulas import X
from ...sources.kinds import Density
from ..numbers.arithmetic import Arithmetic, Constant, as_fraction, context, rough
from ..numbers.formula_values import digits_of_a_pole, value_at, values_at
from ..numbers.panels import End, Nodes
from .convergence import converges, ways_in
from .kernels import FormulaKernel
from .landmarks import Landmark, critical_places, features, scanned_zeros
from .symmetry import parity
from .waves import Waves, waves_in, without_waves

_MOST_PROBED_ZEROS = 8


class _Bump(NamedTuple):
    """A distance from a landmark at which the mass per octave peaks."""

    mass: mpmath.mpf
    mark: Landmark
    distance: Fraction


class TypedKernel(FormulaKernel):
    budget = 150

    def __init__(self, source: Density, m: Arithmetic) -> None:
        self.source = source
        self.precision = digits_of_a_pole(m) + 2 * source.height
        self.lower, self.upper = _ends(source, self.precision)
        marks, bumps = _survey(source)
        places = self._distinct([mark.position(self.precision) for mark in marks])
        self.cuts = places.copy()
        for bump in bumps:
            cuts = (self._place(bump.mark, places) + k * bump.distance for k in (2, 8, 32))
            self.cuts += [cut for cut in cuts if self._is_clear(cut, places, bump)]
        main = max(bumps, key=lambda bump: bump.mass)
        self.centre, self.spread = self._place(main.mark, places), abs(main.distance)
        if (mirror := _centre_of_symmetry(source)) is not None:
            self.symmetric, self.centre = True, self._place(Landmark(X, mirror), places)
            self.mirror = mirror
            self.cuts += [2 * self.centre - cut for cut in self.cuts if cut not in places]
        self.tail_index, self.waves = _tail_index(source), _waves(source)

    @property
    def formula(self) -> Density:
        return self.source

    def has_moment(self, k: int) -> bool:
        source = self.source
        poles = [] if k else critical_places(source.formula, self.centre, self.spread)
        places = ways_in(poles, source.lower, source.upper)
        return converges(source.formula * X**k, (at for at in places if not (k and at.side)))

    def _distinct(self, places: list[Fraction]) -> list[Fraction]:
        """One of each group of places that differ by rounding alone, the ends first."""
        kept = [end for end in (self.lower, self.upper) if isinstance(end, Fraction)]
        for place in places:
            if self.lower < place < self.upper and not any(self._same(place, x) for x in kept):
                kept.append(place)
        return kept

    def _same(self, a: Fraction, b: Fraction) -> bool:
        return abs(a - b) * 10 ** (self.precision - 10) <= abs(a)

    def _place(self, mark: Landmark, places: list[Fraction]) -> Fraction:
        position = mark.position(self.precision)
        return next((place for place in places if self._same(place, position)), position)

    def _is_clear(self, cut: Fraction, places: list[Fraction], bump: _Bump) -> bool:
        return all(abs(cut - place) > abs(bump.distance) for place in places)

    def density(self, nodes: Nodes) -> tuple[np.ndarray, np.ndarray]:
        m = nodes.m
        values = values_at(self.source.formula, nodes)
        negative = values < 0
        if negative.any():
            raise _bad_value(self.source, nodes.minus(0)[negative][0], "negative")
        return values, np.full(len(values), 1 + float(rough(m.tolerance(m.digits) / m.eps)))


@lru_cache(maxsize=256)
def _tail_index(source: Density) -> float:
    sides = [s for s, end in ((-1, source.lower), (1, source.upper)) if end == s * sp.oo]
    return -max((power_of_growth(source.formula, X, s) for s in sides), default=-math.inf) - 1


def _waves(source: Density) -> Waves | None:
    return waves_in(source.formula) if _tail_index(source) < math.inf else None


def _bad_value(source: Density, x: Constant, what: str) -> InputError:
    return InputError(
        f"{quoted(source)} is {what} at x = {float(x):.6g}. "
        "Give a support on which it is a density, as in density('formula', lower, upper)."
    )


def _ends(source: Density, digits: int) -> tuple[End, End]:
    lower, upper = (
        as_fraction(end, digits) if end.is_finite else float(end)
        for end in (source.lower, source.upper)
    )
    if not lower < upper:
        raise InputError(f"The support of {quoted(source)} is empty. Give the lower end first.")
    return lower, upper


@lru_cache(maxsize=256)
def _survey(source: Density) -> tuple[list[Landmark], list[_Bump]]:
    """The landmarks in the support, and the bumps of mass around them."""
    digits = 60 + 5 * source.height
    lower, upper = _ends(source, digits)

    def inside(marks: list[Landmark]) -> list[Landmark]:
        places = {mark.position(digits): mark for mark in reversed(marks)}
        return [mark for place, mark in places.items() if lower <= place <= upper]

    def bumps_around(marks: list[Landmark]) -> list[_Bump]:
        return [bump for mark in marks for bump in _bumps(source, mark, digits)]

    found, to_scan = features(without_waves(source.formula) if _waves(source) else source.formula)
    ends = [Landmark(X, end) for end in (source.lower, source.upper) if end.is_finite]
    marks = inside([*ends, *found]) or [Landmark(X, sp.S.Zero)]
    bumps = bumps_around(marks)
    main = max(bumps, key=lambda bump: bump.mass, default=_Bump(0, marks[0], Fraction(1)))
    for expr in to_scan:
        zeros = inside(scanned_zeros(expr, main.mark.position(digits), abs(main.distance)))
        marks += zeros
        bumps += bumps_around(zeros if len(zeros) <= _MOST_PROBED_ZEROS else [])
    if not bumps:
        raise InputError(
            f"{quoted(source)} has no mass. Give a formula that is positive somewhere."
        )
    return marks, bumps


def _bumps(source: Density, mark: Landmark, digits: int) -> list[_Bump]:
    """The local maxima of |u| f(mark + u) on each side, which give the scales of the density."""
    lower, upper = _ends(source, digits)
    place, ctx = mark.position(digits), context(15)
    octaves = min(7 * source.height + 24, 1400)
    bumps = []
    for side, end in ((-1, lower), (1, upper)):
        room = abs(end - place) if isinstance(end, Fraction) else math.inf
        powers = [
            k for k in range(-octaves, octaves + 1, 1 + octaves // 100) if Fraction(2) ** k < room
        ]
        masses = []
        for k in powers:
            offset = side * ctx.ldexp(1, k)
            value = value_at(source.formula, place, offset, 3)
            x = place + side * Fraction(2) ** k
            if ctx.isnan(value) and ctx.isnan(value_at(source.formula, place, offset * 0.9, 3)):
                if abs(k) < 24:
                    raise _bad_value(source, x, "not a real number")
            elif value < 0:
                raise _bad_value(source, x, "negative")
            masses.append(value * abs(offset) if ctx.isfinite(value) else ctx.zero)
        padded = [0, *masses, 0]
        peaks = [i for i, mass in enumerate(masses) if padded[i] < mass >= padded[i + 2]]
        peaks = sorted(peaks, key=lambda i: -masses[i])[: 1 if _waves(source) else 3]
        bumps += [_Bump(masses[i], mark, side * Fraction(2) ** powers[i]) for i in peaks]
    return bumps


@lru_cache(maxsize=256)
def _centre_of_symmetry(source: Density) -> sp.Expr | None:
    if source.lower.is_finite != source.upper.is_finite:
        return None
    exact = [mark.exact for mark in _survey(source)[0] if mark.exact is not None] or [sp.S.Zero]
    ends = (source.lower, source.upper) if source.lower.is_finite else (min(exact), max(exact))
    centre = sp.Add(*ends) / 2
    return centre if parity(source.formula.xreplace({X: X + centre})) == 1 else None
