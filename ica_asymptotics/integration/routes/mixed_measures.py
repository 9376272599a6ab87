"""The measure of any source: a density, atoms, or a mixture of measures."""

import math
from dataclasses import replace

import numpy as np
import sympy as sp

from ...analysis.signs import sign_of
from ...parsing.formulas import X
from ...sources.kinds import (
    Density,
    Discrete,
    FloatDensity,
    Mixture,
    Named,
    Source,
    cached_by_source,
)
from ..densities.extrapolation import ExtrapolatedKernel
from ..densities.kernels import NamedKernel
from ..densities.landmarks import Landmark
from ..densities.typed_kernel import TypedKernel
from ..numbers.arithmetic import Arithmetic, Real
from ..numbers.balls import Ball
from .integrands import Formula, Points
from .measures import Continuous, Integrands, Measure
from .quadrature import NotFinite


@cached_by_source(maxsize=1024)
def measure(source: Source, m: Arithmetic) -> Measure:
    match source:
        case Named():
            return Continuous(source, NamedKernel(source, m), m)
        case Density():
            return Continuous(source, TypedKernel(source, m), m)
        case FloatDensity():
            return Continuous(source, ExtrapolatedKernel(source), m)
        case Discrete():
            return Atoms(source, m)
        case Mixture():
            return Mixed(source, m)
    raise TypeError(f"no measure for {type(source).__name__}")


def _mirrored(rows: list[tuple[sp.Expr, ...]]) -> bool:
    """Whether rows that start with a position are the same on both sides of 0."""
    weights: dict[tuple[sp.Expr, ...], sp.Expr] = {}
    for position, weight, *rest in rows:
        weights[position, *rest] = weights.get((position, *rest), 0) + weight
    return all(weights.get((-key[0], *key[1:])) == weight for key, weight in weights.items())


class Atoms(Measure):
    tail_index = math.inf

    def __init__(self, source: Discrete, m: Arithmetic) -> None:
        self.m, self.atoms = m, source.atoms
        self.symmetric = _mirrored(source.atoms)
        self.z, self.weights = (m.array(column) for column in zip(*source.atoms, strict=True))

    def expect(self, integrands: Integrands) -> Ball:
        m = self.m
        z = self.z * integrands.scale + integrands.shift
        nudge = 4 * m.eps * (abs(z) + abs(integrands.shift))
        h, above, below = (
            np.array(integrands.rows(Points(m, z + k * nudge, None))) for k in (0, 1, -1)
        )
        if not m.isfinite(h).all():
            raise NotFinite
        moved = np.maximum(abs(above - h), abs(below - h))
        errors = (moved + abs(h) * (4 * m.eps)) @ self.weights
        return Ball(m, (h * self.weights).sum(axis=1), errors + m.tiny)

    def density_at(self, z: Real) -> Ball:
        return Ball.of(self.m, 0)

    def rule(self) -> tuple[np.ndarray, np.ndarray]:
        return self.z, self.weights

    def has_mean(self, h: sp.Expr, poles: list[Landmark]) -> bool:
        return True

    def has_atom_at(self, z: sp.Expr) -> bool:
        return any(sign_of(atom - z) == 0 for atom, _ in self.atoms)


class Mixed(Measure):
    def __init__(self, source: Mixture, m: Arithmetic) -> None:
        self.m = m
        self.maps = [(shift, scale) for *_, shift, scale in source.components]
        self.parts = [
            (Ball.of(m, weight), measure(part, m), m.number(shift), m.number(scale))
            for weight, part, shift, scale in source.components
        ]
        self.tail_index = min(part.tail_index for _, part, _, _ in self.parts)
        self.symmetric = all(part.symmetric for _, part, _, _ in self.parts) and _mirrored(
            [(sp.expand(shift), w, part, scale) for w, part, shift, scale in source.components]
        )

    def expect(self, integrands: Integrands) -> Ball:
        f = integrands
        moved = (
            part.expect(replace(f, shift=f.shift + f.scale * shift, scale=f.scale * scale)) * weight
            for weight, part, shift, scale in self.parts
        )
        return sum(moved, Ball.of(self.m, 0))

    def density_at(self, z: Real) -> Ball:
        terms = (
            w * part.density_at((z - shift) / scale) / scale for w, part, shift, scale in self.parts
        )
        return sum(terms, Ball.of(self.m, 0))

    def rule(self) -> tuple[np.ndarray, np.ndarray]:
        rules = [(w.mid, *part.rule(), shift, scale) for w, part, shift, scale in self.parts]
        points = np.concatenate([shift + scale * z for _, z, _, shift, scale in rules])
        return points, np.concatenate([w * weights for w, _, weights, _, _ in rules])

    def has_mean(self, h: sp.Expr, poles: list[Landmark]) -> bool:
        moved = (h.xreplace({X: shift + scale * X}) for shift, scale in self.maps)
        return all(
            part.has_mean(one, Formula(one).poles if poles else [])
            for (_, part, _, _), one in zip(self.parts, moved, strict=True)
        )

    def has_atom_at(self, z: sp.Expr) -> bool:
        return any(
            part.has_atom_at((z - shift) / scale)
            for (_, part, _, _), (shift, scale) in zip(self.parts, self.maps, strict=True)
        )
