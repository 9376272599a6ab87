"""Standardised distributions that can be integrated against, and those with a density."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..errors import AccuracyError, InputError, quoted
from ..model.rationals import Fraction
from ..model.sources import (
    FloatDensity,
    Named,
    Source,
    no_variance,
)
from .arithmetic import Arithmetic, Multiprecision, as_fraction, rough
from .balls import Ball
from .panels import Nodes, Panel, cover
from .profiles import Profile
from .quadrature import Integral, NotFinite, Sample, integrate


class Divergent(Exception):
    """Some rows have no finite mean."""

    def __init__(self, rows: np.ndarray) -> None:
        self.rows = rows


class Unsettled(Exception):
    """The quadrature did not converge, which more digits will not mend."""


@dataclass(frozen=True)
class Integrands:
    """Functions to be evaluated at shift + scale z."""

    rows: Callable[[np.ndarray, Nodes | None], Sequence[np.ndarray]]
    """The values at some points. The nodes hold the same points in the density's coordinates."""
    kinks: Sequence[Fraction] = ()
    even: bool = False
    growth: float = math.inf
    shift: Any = 0
    scale: Any = 1


class Measure:
    """The distribution of a standardised source, in the arithmetic ``m``."""

    m: Arithmetic
    symmetric: bool
    tail_index: float

    def expect(self, integrands: Integrands) -> Ball:
        """The mean of each row."""
        raise NotImplementedError

    def density_at(self, z: Any) -> Ball:
        """The density at a point that is no atom."""
        raise NotImplementedError

    def has_atom_at(self, z: Any) -> bool:
        return False

    def rule(self) -> tuple[np.ndarray, np.ndarray]:
        """Points and weights that stand for the distribution in the means of smooth functions."""
        raise NotImplementedError


class _Weighted(NamedTuple):
    nodes: Nodes
    u: np.ndarray
    """The distance from the centre, in spreads."""
    weights: np.ndarray
    noise: np.ndarray


class Continuous(Measure):
    """A density. A symmetric one is held on its right half alone."""

    def __init__(self, source: Source, profile: Profile, m: Arithmetic) -> None:
        self.source, self.profile, self.m = source, profile, m
        self.symmetric, self.tail_index = profile.symmetric, profile.tail_index
        self._weighted: dict[tuple[int, ...], tuple[Sequence[Panel], _Weighted]] = {}
        lower = profile.centre if self.symmetric else profile.lower
        self.panels = cover(
            [*profile.cuts] or [profile.centre], lower, profile.upper, profile.spread
        )
        mass, first, second = self._lowest_moments()
        self.mass = mass * (2 if self.symmetric else 1)
        self.mean = Ball.of(m, 0) if self.symmetric else first / mass
        variance = second / mass - self.mean**2
        if not variance.meets(2):
            raise Unsettled if isinstance(m, Multiprecision) else NotFinite
        self.sd = variance.sqrt()
        self._doubt = float((self.mean.rad + self.sd.rad) / self.sd.mid / m.eps)
        if isinstance(source, FloatDensity) and source.quantile is not None:
            # SciPy's densities are normalised, so a shortfall is mass that was missed.
            self.mass = Ball(m, self.mass.mid, self.mass.rad + abs(self.mass.mid - 1))

    def _lowest_moments(self) -> list[Ball]:
        def sample(panels: Sequence[Panel]) -> Sample:
            nodes, u, weights, noise = self._sample(panels)
            first = weights * u
            terms = np.array([weights, first, first * u])
            return Sample(terms, abs(rough(terms)) * (noise + 1), nodes.offsets, nodes.counts)

        missing = np.arange(3) >= self.tail_index
        try:
            if not missing.any():
                self.profile.check_growth(2)
                integral = self._integrate(sample, self.panels, growth=2)
                self.panels = integral.panels
                return [integral.values[k] for k in range(3)]
        except Divergent as divergent:
            missing = divergent.rows
        if missing[0]:
            raise InputError(
                f"{quoted(self.source)} is not integrable. "
                "Give a support on which it is, as in density('formula', lower, upper)."
            )
        raise no_variance(self.source)

    def _sample(self, panels: Sequence[Panel]) -> _Weighted:
        """The density on some panels, evaluated once however many moments are asked for."""
        key = tuple(map(id, panels))
        if key not in self._weighted:
            nodes = Nodes.of(self.m, panels)
            density, noise = self.profile.density(nodes)
            u = nodes.minus(self.profile.centre) / self.m.number(self.profile.spread)
            weighted = _Weighted(nodes, u, density * nodes.weights, np.minimum(noise, 1e300))
            if len(self._weighted) > 20:
                self._weighted.popitem()
            self._weighted[key] = panels, weighted  # holding the panels keeps their ids unique
        return self._weighted[key][1]

    def _integrate(
        self, sample: Callable[[Sequence[Panel]], Sample], panels: Sequence[Panel], growth: float
    ) -> Integral:
        may_diverge = not isinstance(self.source, Named) or growth == math.inf
        integral = integrate(self.m, sample, panels, lambda: self.profile.budget, may_diverge)
        if may_diverge and integral.runaway.any():
            raise Divergent(integral.runaway)
        if isinstance(self.m, Multiprecision) and not integral.converged:
            raise Unsettled
        return integral

    def expect(self, integrands: Integrands) -> Ball:
        if integrands.growth < math.inf:
            self.profile.check_growth(integrands.growth)
        if not self.symmetric:
            return self._over_nodes(integrands) / self.mass
        if integrands.even and integrands.shift == 0:
            return self._over_nodes(integrands) * 2 / self.mass
        mirrored = replace(integrands, scale=-integrands.scale)
        return (self._over_nodes(integrands) + self._over_nodes(mirrored)) / self.mass

    def long_panels(self) -> list[Panel]:
        """The panels, with each tail followed beyond the short reach that it starts with."""
        return [Panel(a, b._replace(extra=max(b.extra, b.kind == "far"))) for a, b in self.panels]

    def rule(self) -> tuple[np.ndarray, np.ndarray]:
        _, u, weights, _ = self._sample(self.long_panels())
        z, weights = (u - self.mean.mid) / self.sd.mid, weights / self.mass.mid
        return (np.append(z, -z), np.tile(weights, 2)) if self.symmetric else (z, weights)

    def _position(self, z: Any) -> Fraction:
        """A standardised point in the density's own coordinates."""
        return self.profile.centre + self.profile.spread * as_fraction(
            self.mean.mid + self.sd.mid * z
        )

    def _over_nodes(self, f: Integrands) -> Ball:
        m = self.m
        slope = f.scale / self.sd.mid
        intercept = f.shift - slope * self.mean.mid
        doubt = 1 + self._doubt

        def sample(panels: Sequence[Panel]) -> Sample:
            nodes, u, weights, noise = self._sample(panels)
            z = u * slope + intercept if intercept else u * slope
            rows = np.array(f.rows(z, nodes))
            terms = rows * weights
            if not isinstance(m, Multiprecision):
                terms[:, weights == 0] = 0  # an underflowed density times an overflowed integrand
            h, at, mass = rough(rows), rough(z), rough(weights)
            moved = _steepness(h, at, nodes.counts) * (abs(at) + abs(float(intercept))) * doubt
            return Sample(terms, (abs(h) * (noise + 2) + moved) * mass, nodes.offsets, nodes.counts)

        cuts = [self._position((m.number(kink) - f.shift) / f.scale) for kink in f.kinks]
        panels = (
            [piece for panel in self.panels for piece in panel.split(cuts)] if cuts else self.panels
        )
        return self._integrate(sample, panels, f.growth).values

    def density_at(self, z: Any) -> Ball:
        m, profile = self.m, self.profile
        x = self._position(z)
        step = m.number(profile.spread) * self.sd.mid * (1 + abs(z)) * m.eps * (2 + self._doubt)
        offsets = m.array([-step, step])
        inside = np.array([profile.lower < x + as_fraction(u) < profile.upper for u in offsets])
        sides, noise = m.array([0, 0]), np.zeros(2)
        if inside.any():
            nodes = Nodes(m, [x], np.array([inside.sum()]), offsets[inside], offsets[inside])
            sides[inside], noise[inside] = profile.density(nodes)
        value = sides.sum() / 2
        raw = Ball(m, value, abs(sides[1] - sides[0]) + value * m.eps * (2 + noise.max()))
        return raw * self.sd * profile.spread / self.mass


def _steepness(h: np.ndarray, z: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Roughly |dh/dz| at each node, which says how much an error in z matters."""
    dz = abs(z[1:] - z[:-1])
    dz[dz <= 1e-14 * abs(z[1:])] = math.inf
    dz[np.cumsum(counts)[:-1] - 1] = math.inf
    steepness = np.zeros_like(h)
    steepness[:, :-1] = abs(h[:, 1:] - h[:, :-1]) / dz
    return steepness


def unsettled(source: Source) -> AccuracyError:
    return AccuracyError(
        f"The integrals over {quoted(source)} do not settle. The density or the nonlinearity may "
        "oscillate without end, be undefined somewhere, or have a pole or a tail that is barely "
        "integrable. Try a bounded support or a milder shape."
    )
