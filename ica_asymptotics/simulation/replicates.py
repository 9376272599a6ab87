"""One block of a study: draw the samples, fit them by every estimator, and measure the errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from ..display import Json
from ..estimation.distance import matched
from ..estimation.samples import Samples
from ..fitting.estimator import Estimator
from .blas import one_blas_thread
from .samplers import Sampler, unscaled

TOL = 1e-5
"""In radians. It is far below the sampling error for any n that can be simulated."""
MAX_ITER = 400
_BLOCK_VALUES, _BLOCK_REPLICATES = 2**20, 500
_DRAWN_AT_ONCE = 2**15


@dataclass(frozen=True)
class Design:
    """What is simulated. The samples depend on the samplers, n, the seed and nothing else."""

    samplers: tuple[Sampler, ...]
    estimators: tuple[Estimator, ...]
    n: int
    reps: int
    seed: tuple[int, ...]
    description: Json
    """All of the above in words, by which a checkpoint is known."""
    turns: tuple[int, ...] | None = None
    """The order in which "def" is told to extract the sources."""
    keeps_errors: bool = False
    may_draw_otherwise: bool = False
    """Whether the same names, and so the same sources, can have given other draws elsewhere."""

    @property
    def block_size(self) -> int:
        p = len(self.samplers)
        return max(1, min(_BLOCK_REPLICATES, _BLOCK_VALUES // (p * max(self.n, p**3))))

    @property
    def avoids_float32(self) -> bool:
        """Whether a fit would be in float32, were it not for its g."""
        shape = min(self.reps, self.block_size), len(self.samplers), self.n
        like = Samples(np.broadcast_to(0.0, shape))
        return any(one.gains_by_float32(like) and one.needs_float64 for one in self.estimators)

    @property
    def blocks(self) -> int:
        return -(-self.reps // self.block_size)


class Block(NamedTuple):
    """Results with one row for each estimator."""

    distances: np.ndarray
    """n(p-1)D² of each replicate, and nan where there is no estimate."""
    converged: np.ndarray
    powers: np.ndarray
    """The sums of the powers 0 to 4 of each entry of √n (estimate - I)."""
    errors: np.ndarray
    """Those entries for each replicate, if the design keeps them."""


def run_blocks(design: Design, indices: Sequence[int]) -> list[Block]:
    with one_blas_thread(), np.errstate(all="ignore"):
        return [_run_block(design, index) for index in indices]


def _drawn(design: Design, index: int) -> tuple[np.ndarray, np.ndarray]:
    """A block's samples, and the shift that each source still lacks. Saved studies rest on the
    order in which they are drawn."""
    n, p = design.n, len(design.samplers)
    count = min(design.block_size, design.reps - index * design.block_size)
    rng = np.random.Generator(
        np.random.SFC64(np.random.SeedSequence(design.seed, spawn_key=(index,)))
    )
    x, at_once = np.empty((count, p, n)), max(1, _DRAWN_AT_ONCE // (p * n))
    draws, shifts, scales = zip(*map(unscaled, design.samplers), strict=True)
    for first in range(0, count, at_once):
        z = x[first : first + at_once]
        for j, draw in enumerate(draws):
            np.multiply(draw(rng, len(z) * n).reshape(-1, n), scales[j], out=z[:, j])
    return x, np.array(shifts)


def _in_source_order(rows: np.ndarray, gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """``rows`` permuted and signed as the sources that ``gains`` says they are, and (p-1)D²."""
    sources, distances = matched(gains)
    signs = np.where(np.take_along_axis(gains, sources[:, :, None], axis=2) < 0, -1, 1)
    return np.take_along_axis(
        rows * signs, np.argsort(sources, axis=1)[:, :, None], axis=1
    ), distances


def _run_block(design: Design, index: int) -> Block:
    """Every start is affine equivariant, so the samples need no mixing for it to be blind."""
    from .compiled import whitened

    samples, whitener, usable = whitened(*_drawn(design, index))
    start_of = cache(lambda starter: starter(samples).U)
    eye, results = np.eye(samples.p), []
    for estimator in design.estimators:
        start = start_of(estimator.default_start) if estimator.method.needs_start else whitener
        if estimator.tells_components_apart:  # the truth names the rows, and does not move them
            start = _in_source_order(start, start @ whitener)[0]
            start = start[:, design.turns] if estimator.keeps_order else start
        # Rounding in float32 moves an equation by 1e-7, and sampling moves it by 1/√n.
        U, converged, _ = estimator.estimate(samples, start, TOL, MAX_ITER, confirm=False).solution
        found = usable & np.isfinite(U).all(axis=(1, 2))
        gains = np.where(found[:, None, None], U @ whitener, eye)
        gains, distances = _in_source_order(gains, gains)
        errors = np.sqrt(design.n) * (gains - eye)
        kept, squares = errors[found], errors[found] ** 2
        powers = [
            part.sum(axis=0)
            for part in (np.ones_like(kept), kept, squares, squares * kept, squares**2)
        ]
        errors[~found] = np.nan
        distances = np.where(found, design.n * distances, np.nan)
        results.append(
            (distances, converged & found, powers, errors[: None if design.keeps_errors else 0])
        )
    return Block(*map(np.array, zip(*results, strict=True)))
