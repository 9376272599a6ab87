"""Whether some rotation of two sources beats the sources themselves in an objective."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import combinations

import numpy as np

from ..display import Result, Table, number
from ..errors import AccuracyError, AssumptionError, InputError
from ..integration.numbers.arithmetic import WIDEST, rough
from ..integration.numbers.balls import as_ball
from ..integration.routes.expectations import normal_mean, quadrature
from ..integration.routes.integrands import derivative_of
from ..integration.routes.precision import Precision, sign
from ..methods.registry import METHODS, OBJECTIVES
from ..nonlinearities import Nonlinearities, Nonlinearity
from ..runtime.threads import one_at_a_time
from ..sources.kinds import Source
from ..sources.reading import SourceLike
from ..theory.pair_formulas import NU
from .variances import population_of

MAX_SOURCES = 12
_POINTS_PER_CELL = 8
_STEP = 1.0
"""The degrees between the angles that are scanned."""


@dataclass(frozen=True)
class Condition:
    holds: bool
    ratio: float
    """The objective at the best rotation over that at the truth. It is 1 if the condition holds."""
    angle: float
    """The best rotation in degrees: the first component is z₁ cos(angle) + z₂ sin(angle)."""
    pair: tuple[int, int]
    error: float
    """An estimate of the error of ``ratio``. A violation below ten times this is not reported."""


@dataclass(frozen=True, repr=False)
class Consistency(Result, Mapping[str, Condition]):
    """The conditions "def", "sym" and "sym2", by name."""

    sources: tuple[str, ...]
    """The labels of the sources."""
    g: str
    """The label of the nonlinearity."""
    conditions: dict[str, Condition]
    """Each has ``holds``, and the worst ``ratio`` with its ``angle`` in degrees and ``pair``."""

    def __getitem__(self, name: str) -> Condition:
        return self.conditions[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.conditions)

    def __len__(self) -> int:
        return len(self.conditions)

    def to_json(self) -> dict[str, object]:
        values = super().to_json()
        return values | values.pop("conditions")

    def tables(self) -> list[Table]:
        rows = [
            [
                name,
                "holds" if c.holds else "fails",
                number(c.ratio, min(5, -math.log10(c.error / c.ratio))),
                f"{c.angle:.1f}°",
                "" if c.holds else ", ".join(self.sources[j] for j in c.pair),
            ]
            for name, c in self.items()
        ]
        header = ["condition", "verdict", "ratio", "angle", "pair"]
        shown = 3 if all(c.holds for c in self.values()) else len(header)
        title = f"The best rotation against the truth, with g = {self.g}"
        return [Table(title, header[:shown], [row[:shown] for row in rows], left=(0, 1, 4))]


@lru_cache(maxsize=64)
def _rule(source: Source, width: float, growth: float) -> tuple[np.ndarray, np.ndarray]:
    """A few hundred points and weights. The quadrature's own nodes are gathered into cells, whose
    width grows outwards, and each cell keeps its first moments."""
    with np.errstate(all="ignore"):
        z, w = map(rough, quadrature(source, WIDEST).measure.rule())
        kept = w * (1 + abs(z)) ** min(growth, 30) > 1e-17
    z, w = z[kept], w[kept]
    cells = np.floor(np.arcsinh(z / 6) * 6 / width)
    roots = np.polynomial.chebyshev.chebpts1(_POINTS_PER_CELL)
    to_weights = np.linalg.inv(np.polynomial.chebyshev.chebvander(roots, _POINTS_PER_CELL - 1))
    points, weights = [], []
    for inside in (cells == cell for cell in np.unique(cells)):
        middle, half = (z[inside].max() + z[inside].min()) / 2, np.ptp(z[inside]) / 2
        if inside.sum() <= _POINTS_PER_CELL or half == 0:
            points.append(z[inside])
            weights.append(w[inside])
        else:
            basis = np.polynomial.chebyshev.chebvander(
                (z[inside] - middle) / half, _POINTS_PER_CELL - 1
            )
            points.append(middle + half * roots)
            weights.append(w[inside] @ basis @ to_weights)
    return np.concatenate(points), np.concatenate(weights)


class Rotations:
    """The objectives for two sources, as functions of the angle in degrees."""

    def __init__(self, first: Source, second: Source, g: Nonlinearity, width: float = 0.5) -> None:
        G = derivative_of(g, 0)
        self.first, self.second = (_rule(source, width, G.growth) for source in (first, second))
        self.signs = (1,) if G.parity else (1, -1)
        self.G, self.shift = G.on_data, normal_mean(g)
        self._sizes: dict[float, float] = {}

    def size(self, angle: float) -> float:
        """|E G| of one rotated component, with the sign that makes it larger."""
        angle = round(angle % 180, 10)
        if angle not in self._sizes:
            (z1, w1), (z2, w2) = self.first, self.second
            y = np.add.outer(z1 * math.cos(math.radians(angle)), z2 * math.sin(math.radians(angle)))
            with np.errstate(under="ignore"):
                self._sizes[angle] = max(
                    abs(w1 @ self.G(s * y) @ w2 - self.shift) for s in self.signs
                )
        return self._sizes[angle]

    def ratio(self, name: str, angle: float) -> float:
        """The objective at an angle over its best at the truth."""
        sizes = (np.array([self.size(a), self.size(a + 90)]) for a in (angle, 0, 90))
        at = [OBJECTIVES[name](pair)[0] for pair in sizes]
        return float(at[0] / max(at[1:]))

    def best_angle(self, name: str) -> float:
        from scipy.optimize import minimize_scalar

        period = 180 if METHODS[name].in_turn else 90
        angles = np.arange(0, period, _STEP)
        ratios = np.array([self.ratio(name, angle) for angle in angles])
        peaks = np.flatnonzero((ratios >= np.roll(ratios, 1)) & (ratios >= np.roll(ratios, -1)))
        search = partial(minimize_scalar, lambda a: -self.ratio(name, a), options={"xatol": 1e-4})
        starts = angles[sorted(peaks, key=lambda k: -ratios[k])[:3]]
        found = [search(bounds=(start - _STEP, start + _STEP)) for start in starts]
        return float(min(found, key=lambda result: result.fun).x % period)


@one_at_a_time
def consistency(sources: Iterable[SourceLike], g: Nonlinearities = "tanh") -> Consistency:
    """The paper's conditions def, sym and sym2: no rotation of a pair beats the pair itself.

    The objectives are |E G| of the first component, the sum of |E G|, and the sum of (E G)². Each
    component takes the sign that suits it best. With more than two sources, each condition reports
    its worst pair. Angles are scanned a degree apart, and the highest peaks refined.

    >>> consistency(["laplace", "uniform"], "pow3")["sym2"].holds
    True
    """
    population = population_of(sources, g, Precision())
    if len(set(population.gs)) > 1 or len(population) > MAX_SOURCES:
        raise InputError(
            f"The conditions are for one nonlinearity and up to {MAX_SOURCES} sources."
        )
    (one,) = set(population.gs)
    seen = [sign(population.estimate(j, NU)) != 0 for j in range(len(population))]
    found: dict[str, list[Condition]] = {name: [] for name in OBJECTIVES}
    for j, l in combinations(range(len(population)), 2):
        if not (seen[j] or seen[l]):
            doubt = population.doubt(NU, j) or population.doubt(NU, l)
            raise doubt or AssumptionError(
                f"The pair {population.name(j)} and {population.name(l)} is not identified: ν = 0 "
                f"for both with {one}. Choose another nonlinearity."
            )
        pair = population.sources[j], population.sources[l]
        coarse, fine = Rotations(*pair, one), Rotations(*pair, one, width=0.2)
        truth = max(abs(float(as_ball(population.estimate(k, NU)).mid)) for k in (j, l))
        at_truth = abs(max(fine.size(0), fine.size(90)) / truth - 1) if len(fine.signs) == 1 else 0
        for name in OBJECTIVES:
            angle = coarse.best_angle(name)
            ratio = fine.ratio(name, angle)
            error = abs(ratio - coarse.ratio(name, angle)) + (2 * at_truth + 1e-14 / truth) * ratio
            if not error < 1e-3 * ratio:
                raise AccuracyError(
                    f"The objective for {population.name(j)} and {population.name(l)} did not "
                    f"reach 3 digits. They are too near the Gaussian, or {one} is too steep."
                )
            holds = bool(ratio <= 1 + 10 * error)
            found[name].append(
                Condition(holds, 1.0 if holds else ratio, 0.0 if holds else angle, (j, l), error)
            )
    conditions = {name: max(pairs, key=lambda c: c.ratio) for name, pairs in found.items()}
    return Consistency(tuple(source.label for source in population.sources), one.label, conditions)
