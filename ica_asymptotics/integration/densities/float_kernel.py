"""The kernel of a density that exists only as float64 code.

Float64 cannot go arbitrarily near an edge or far into a tail. There the density is continued by
the power law that it has settled into, and the doubt about that law counts as error.
"""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...analysis.rationals import Fraction
from ...errors import AccuracyError, InputError, quoted
from ...runtime.deadline import check_time
from ...runtime.muting import muted
from ...sources.kinds import FloatDensity
from ..numbers.arithmetic import DOUBLE, rough
from ..numbers.panels import Nodes
from .kernels import Kernel

_COSTLY = {"ksone": 40_000, "kstwo": 300, "studentized_range": 0}
"""At every point SciPy sums a series of length n for these, or integrates. They are too rough to
converge and too slow for the usual budget, so theirs is this number over their first shape, n."""
_MOST_REMEMBERED = 200_000
_LEVELS = np.array([1e-9, 1e-4, 0.05, 0.5, 0.95, 1 - 1e-4, 1 - 1e-9])
_SMALLEST = 1e-280


class _PowerLaw(NamedTuple):
    """f(origin + u) = value (u / distance)^power, past ``distance``."""

    origin: Fraction
    distance: float
    value: float
    power: float
    doubt: float
    outward: bool


def _evaluated(function: Callable[[np.ndarray], np.ndarray], x: np.ndarray) -> np.ndarray:
    """``function`` at ``x``, in pieces that double in size so that the deadline is looked at."""
    values, done, size = np.empty(len(x)), 0, 64
    with muted(), np.errstate(all="ignore"):
        while done < len(x):
            _fill(values[done : done + size], function, x[done : done + size])
            done, size = done + size, 2 * size
    return values


def _fill(values: np.ndarray, function: Callable[[np.ndarray], np.ndarray], x: np.ndarray) -> None:
    """A point at which ``function`` fails gets nan, and does not spoil its neighbours."""
    check_time()
    try:
        values[:] = function(x)
    except ArithmeticError:
        values[:] = math.nan
        if half := len(x) // 2:
            _fill(values[:half], function, x[:half])
            _fill(values[half:], function, x[half:])


class _Remembering:
    """A function that is evaluated once at each point, however many integrals share the point."""

    def __init__(self, function: Callable[[np.ndarray], np.ndarray]) -> None:
        self.function = function
        self.known = np.array([math.nan]), np.array([math.nan])  # sorted: nan comes last

    def __call__(self, x: np.ndarray) -> np.ndarray:
        points, values = self.known
        new = np.unique(x[points[np.searchsorted(points, x)] != x])
        places, found = np.searchsorted(points, new), _evaluated(self.function, new)
        points, values = np.insert(points, places, new), np.insert(values, places, found)
        if len(points) <= _MOST_REMEMBERED:
            self.known = points, values
        return values[np.searchsorted(points, x)]


class FloatKernel(Kernel):
    budget = 6000

    def __init__(self, source: FloatDensity) -> None:
        self.source, self.pdf = source, _Remembering(source.pdf)
        if (named := re.match(r"scipy\.(\w+)\(([1-9]\d*)", source.label)) and named[1] in _COSTLY:
            self.budget = min(self.budget, _COSTLY[named[1]] // int(named[2]))
        self.lower, self.upper = (
            e if math.isinf(e) else Fraction(e) for e in (source.lower, source.upper)
        )
        centre, spread, cuts = self._by_quantiles() or self._by_scanning()
        self.centre, self.spread = Fraction(centre), Fraction(spread)
        margin = 1e-3 * spread
        cuts = [cut for cut in cuts if source.lower + margin < cut < source.upper - margin]
        self.cuts = [Fraction(0), *(Fraction(cut) for cut in cuts if abs(cut) > margin)]
        self.horizons: list[tuple[float, float]] = []
        laws = [
            self._tail(side) if math.isinf(end) else self._edge(end, -side)
            for side, end in ((-1, source.lower), (1, source.upper))
        ]
        self.laws = [law for law in laws if law]
        self.tail_index = min(
            (-law.power - 1 - 10 * law.doubt for law in self.laws if law.outward), default=math.inf
        )

    def _by_quantiles(self) -> tuple[float, float, list[float]] | None:
        if self.source.quantile is None:
            return None
        try:
            points = _evaluated(self.source.quantile, _LEVELS)
        except (ValueError, RuntimeError):
            return None
        spread = (points[4] - points[2]) / 3
        cuts = points[np.isfinite(points)].tolist()
        return (points[3], spread, cuts) if 0 < spread < math.inf else None

    def _by_scanning(self) -> tuple[float, float, list[float]]:
        """The bulk and every peak, from a dense scan away from 0 and from the ends."""
        source = self.source
        ranges = (1e-30, 1e-3, 6_000), (1e-3, 1e6, 60_000), (1e6, 1e30, 6_000)
        steps = np.concatenate([np.geomspace(*one) for one in ranges])
        origins = {0.0, *(end for end in (source.lower, source.upper) if math.isfinite(end))}
        x = np.unique([origin + side * steps for origin in origins for side in (-1, 1)])
        x = x[(source.lower < x) & (x < source.upper)]
        f = np.nan_to_num(self.pdf(x), posinf=0) if len(x) > 2 else np.zeros(3)
        self._require_non_negative(x, f)
        if not f.any():
            raise InputError(
                f"Found no mass in {quoted(source)}. Give its support as (function, lower, upper), "
                "or type its formula as density('...')."
            )
        mass = np.cumsum(f * np.gradient(x))
        points = x[np.minimum(np.searchsorted(mass, _LEVELS * mass[-1]), len(x) - 1)]
        rise = np.sign(np.where(abs(np.diff(f)) > 1e-9 * f[1:], np.diff(f), 0))
        moving = np.flatnonzero(rise)
        tops = moving[:-1][(rise[moving[:-1]] > 0) & (rise[moving[1:]] < 0)] + 1
        tops = tops[np.argsort(-f[tops])[:50]]
        spacing = np.gradient(x)[np.searchsorted(x, points[3])]
        return points[3], max((points[4] - points[2]) / 3, spacing), [*points, *x[tops]]

    def _require_non_negative(self, x: np.ndarray, f: np.ndarray) -> None:
        if f.min(initial=0) < -1e-9 * f.max(initial=0) and f.min() < -1e-14:
            raise InputError(
                f"{quoted(self.source)} is negative at x = {x[np.argmin(f)]:.6g}. "
                "Give a support on which it is a density."
            )

    def _edge(self, end: float, inward: int) -> _PowerLaw | None:
        nearest = abs(end) * 2.0**-32 if end else float(self.spread) * 1e-30
        distances = inward * 2.0 ** math.floor(math.log2(nearest)) * np.array([1, 4, 16])
        f = self.pdf(end + distances)
        if not (
            np.all((f > _SMALLEST) & (f < math.inf))
            and abs(distances[2]) < float(self.spread) / 100
        ):
            return None
        near, far = np.log(f[1:] / f[:-1]) / math.log(4)
        return _PowerLaw(Fraction(end), distances[0], f[0], near, abs(far - near), outward=False)

    def _tail(self, side: int) -> _PowerLaw | None:
        distances = side * float(self.spread) * 2.0 ** np.arange(160)
        f = self.pdf(float(self.centre) + distances)
        alive = np.flatnonzero((f > _SMALLEST) & (f < math.inf))
        if len(alive) < 3 or len(alive) != alive[-1] + 1:
            return None
        powers = np.log2(f[alive[1:]] / f[alive[:-1]])
        doubts = abs(np.diff(powers))
        stops_short = self.source.quantile is None and alive[-1] < 50 and f[alive[-1]] > 1e-200
        if stops_short:
            return None
        best = int(np.argmin(doubts + 1e-16 * alive[:1:-1]))
        if powers[-1] > -40 and doubts[best] < 1e-3 and best > 4:
            doubt = float(doubts[best]) + 1e-15 * abs(powers[best])
            return _PowerLaw(
                self.centre, distances[best + 2], f[best + 2], powers[best + 1], doubt, True
            )
        if powers[-1] > -40:
            self.horizons.append(
                (2.0 ** alive[-1], f[alive[-1]] / f.max(where=np.isfinite(f), initial=0))
            )
        return None

    def check_growth(self, growth: float) -> None:
        if any(math.log(f) + (growth + 1) * math.log(x) > -30 for x, f in self.horizons):
            raise AccuracyError(
                f"The tail of {quoted(self.source)} is lost in float64 before a moment of order "
                f"{growth:g} settles. Type its formula as density('...')."
            )

    def density(self, nodes: Nodes) -> tuple[np.ndarray, np.ndarray]:
        m = nodes.m
        exact = nodes.minus(0)
        x = rough(exact)
        values, errors = np.zeros_like(exact), np.full(len(x), 2 * DOUBLE.eps)
        direct = (self.source.lower < x) & (x < self.source.upper)
        correction = np.ones_like(exact)
        for law in self.laws:
            ratio = nodes.minus(law.origin) / m.number(law.distance)
            past = (ratio > 1) if law.outward else (ratio < 1)
            values[past] = law.value * ratio[past] ** m.number(law.power)
            errors[past] += law.doubt * (1 + abs(rough(m.log(ratio[past]))))
            direct &= ~past
            if not law.outward:  # undo the rounding of x, which matters beside a pole
                rounded = (x - m.number(law.origin)) / m.number(law.distance)
                near = direct & (ratio < 2**24)
                correction[near] = (ratio[near] / rounded[near]) ** m.number(law.power)
        f = self.pdf(x[direct])
        self._require_non_negative(
            x[direct], f[np.isfinite(f)] if np.isfinite(f).all() else np.nan_to_num(f, posinf=0)
        )
        # Far out, a formula such as x^2 exp(-x) gives inf * 0 where it means 0.
        remote = abs(x[direct] - float(self.centre)) > 30 * float(self.spread)
        beside_edge = np.minimum(
            x[direct] - self.source.lower, self.source.upper - x[direct]
        ) < 1e-3 * float(self.spread)
        values[direct] = np.where(np.isnan(f) & (remote | beside_edge), 0, f) * correction[direct]
        errors += DOUBLE.eps * abs(x) / (float(self.spread) + abs(x - float(self.centre)))
        return values, errors / float(m.eps)
