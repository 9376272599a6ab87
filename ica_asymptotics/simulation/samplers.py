"""Draws from standardised sources. A sampler is a small object that can be sent to a worker."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from ..errors import require_count
from ..integration.numbers.arithmetic import WIDEST, rough
from ..integration.numbers.formula_values import vectorised
from ..integration.numbers.panels import Nodes, steps_per_unit
from ..integration.routes.expectations import quadrature
from ..integration.routes.ladder import standardised
from ..integration.routes.measures.continuous import Continuous
from ..integration.routes.measures.mapped import MappedMeasure
from ..runtime.threads import ONE_THREAD
from ..sources.counts import Counts, FloatCounts
from ..sources.derived import Noisy, Transformed, TypedMap
from ..sources.families import FAMILIES, BaseFamily
from ..sources.kinds import Discrete, Member, Mixture, Source
from ..sources.reading import SourceLike, as_source
from ..sources.samples import Empirical

Sampler = Callable[[np.random.Generator, int], np.ndarray]


@dataclass(frozen=True)
class _Exact:
    family: BaseFamily
    shapes: tuple[float, ...]

    def __call__(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return self.family.sample(rng, size, *self.shapes)


@dataclass(frozen=True)
class _Mixed:
    """One of several parts at random, each shifted and scaled. A part of None is an atom."""

    weights: list[float]
    parts: list[tuple[Sampler | None, float, float]]

    def __call__(self, rng: np.random.Generator, size: int) -> np.ndarray:
        draw, shift, scale = unscaled(self)
        if draw is not self:
            values = draw(rng, size)
            values *= scale
            values += shift
            return values
        chosen = rng.choice(len(self.parts), size, p=np.divide(self.weights, sum(self.weights)))
        values = np.array([shift for _, shift, _ in self.parts])[chosen]
        for k, (part, _, scale) in enumerate(self.parts):
            if part is not None:
                values[chosen == k] += scale * part(rng, int(np.count_nonzero(chosen == k)))
        return values


@dataclass(frozen=True)
class _Resampled:
    values: np.ndarray
    cumulative: np.ndarray

    def __call__(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return self.values[np.searchsorted(self.cumulative, rng.random(size), side="right")]


@dataclass(frozen=True)
class _Function:
    variable: Sampler
    formula: sp.Expr

    def __call__(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return vectorised(self.formula)(self.variable(rng, size))


@dataclass(frozen=True)
class _WithNoise:
    signal: Sampler
    scales: tuple[float, ...]

    def __call__(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return self.scales[0] * self.signal(rng, size) + self.scales[1] * rng.standard_normal(size)


@dataclass(frozen=True)
class _Inverted:
    """A place in one panel, by SciPy's numerical inversion. It is done in the quadrature's own
    variable t, where the density is smooth and bounded even beside a pole or along a tail."""

    t: tuple[float, ...]
    density: tuple[float, ...]
    is_tail: bool

    def __call__(self, rng: np.random.Generator, size: int) -> np.ndarray:
        exponent = math.pi * np.sinh(_inverse(self.t, self.density).ppf(rng.random(size)))
        return np.exp(exponent) if self.is_tail else (1 + np.tanh(exponent / 2)) / 2


@lru_cache(maxsize=512)
def _inverse(t: tuple[float, ...], density: tuple[float, ...]) -> Any:
    from types import SimpleNamespace

    from scipy.interpolate import make_interp_spline
    from scipy.stats.sampling import NumericalInversePolynomial

    spline = make_interp_spline(t, np.divide(density, max(density)), k=7)
    law = SimpleNamespace(
        pdf=lambda u: max(float(spline(u)), 0) + 1e-12
    )  # inversion needs it positive
    return NumericalInversePolynomial(
        law, center=t[np.argmax(density)], domain=(t[0], t[-1]), u_resolution=1e-10
    )


def _inverted(measure: Continuous, mean: float, sd: float) -> _Mixed:
    weights, parts = [], list[tuple[Sampler | None, float, float]]()
    for panel in measure.long_panels():
        nodes = Nodes.of(measure.m, [panel])
        terms, n = (
            rough(measure.kernel.density(nodes)[0] * nodes.weights / measure.mass.mid),
            nodes.counts[0],
        )
        line = np.concatenate([terms[n - 1 : 0 : -1], [terms[0] + terms[n]], terms[n + 1 :]])
        if line.sum() > 1e-15:
            t = (np.arange(len(line)) - (n - 1)) / steps_per_unit(measure.m)
            part = _Inverted(tuple(t), tuple(line), panel.second.kind == "far")
            shift = (float(panel.first.anchor - measure.kernel.centre) - mean) / sd
            for side in (1, -1) if measure.symmetric else (1,):
                weights.append(line.sum())
                parts.append((part, side * shift, side * float(panel.first.length) / sd))
    return _Mixed(weights, parts)


@lru_cache(maxsize=1024)
def sampler(source: Source) -> Sampler:
    if source.parameters:
        quadrature(source, WIDEST)  # asks for the values
    if isinstance(source, Discrete):
        return _Mixed(
            [float(w) for _, w in source.atoms], [(None, float(z), 0) for z, _ in source.atoms]
        )
    if isinstance(source, Mixture):
        parts = source.components
        return _Mixed(
            [float(w) for w, *_ in parts],
            [(sampler(part), float(a), float(b)) for _, part, a, b in parts],
        )
    if source.is_gaussian:
        return _Exact(FAMILIES["normal"], ())
    if isinstance(source, Noisy):
        return _WithNoise(sampler(source.signal), tuple(map(float, source.scales)))
    if isinstance(source, Empirical):
        z, weights = quadrature(source, WIDEST).measure.rule()
        return _Resampled(rough(z), rough(np.cumsum(weights[:-1])))
    if isinstance(source, TypedMap):
        return _mapped(source)
    measure = standardised(source).measure
    if isinstance(source, FloatCounts | Counts | Transformed):
        draw = source.draw if isinstance(source, FloatCounts) else _exact(source)
        return _standardised(draw, *(float(v.mid) for v in measure.location_and_scale()))
    assert isinstance(measure, Continuous)
    spread = float(measure.kernel.spread)
    mean, sd = spread * float(measure.mean.mid), spread * float(measure.sd.mid)
    if isinstance(source, Member):
        return _standardised(_exact(source), float(measure.kernel.centre) + mean, sd)
    with np.errstate(all="ignore"):
        return _inverted(measure, mean, sd)


def _exact(source: Member) -> Sampler:
    return _Exact(source.family, tuple(map(float, source.shapes)))


def _standardised(draw: Sampler, mean: float, sd: float) -> Sampler:
    return _Mixed([1], [(draw, -mean / sd, 1 / sd)])


def _mapped(source: TypedMap) -> Sampler:
    measure = standardised(source).measure
    assert isinstance(measure, MappedMeasure)
    if isinstance(source.base, Member):
        variable = _exact(source.base)
    else:
        mean, sd = (float(v.mid) for v in standardised(source.base).location_and_scale())
        variable = _Mixed([1], [(sampler(source.base), mean, sd)])
    values = _Function(variable, source.formula - measure.kernel.origin)
    return _standardised(values, float(measure.mean.mid), float(measure.sd.mid))


def unscaled(one: Sampler) -> tuple[Sampler, float, float]:
    """A sampler, and the shift and scale that turn its draws into those of ``one``."""
    if isinstance(one, _Mixed) and len(one.parts) == 1 and (only := one.parts[0][0]):
        return only, *one.parts[0][1:]
    return one, 0, 1


def is_inverted(one: Sampler | None) -> bool:
    """Whether the draws depend on where the quadrature has put its panels."""
    if isinstance(one, _Mixed):
        return any(is_inverted(part) for part, _, _ in one.parts)
    if isinstance(one, _WithNoise | _Function):
        return is_inverted(one.signal if isinstance(one, _WithNoise) else one.variable)
    return isinstance(one, _Inverted)


def sample(source: SourceLike, n: int, seed: int = 0) -> np.ndarray:
    """``n`` independent draws from a source, standardised to mean 0 and variance 1.

    >>> sample("density('1 - abs(x)', -1, 1)", 100_000).var().round(1)
    np.float64(1.0)
    """
    rng = np.random.default_rng(require_count("seed", seed, 0))
    with ONE_THREAD:
        draw = sampler(as_source(source))
    return draw(rng, require_count("n", n, 1, 10**9))
