"""What rounding leaves of a nonlinearity on data.

A fit sees only what G has beyond a quadratic. Where that is a tiny share of it, as in tanh(0.01),
rounding can decide the signs and the order, and the fit converges all the same.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np

from ..errors import quoted
from ..nonlinearities import Nonlinearity, Power
from .samples import sums

_MOST_LOST_IN_32, _MOST_LOST_IN_64 = 1e-4, 1e-3
_NUDGE = 1e-6
"""A stretch that changes the rounding of every value, and the true means hardly at all."""


def _probe() -> np.ndarray:
    """Exponential and uniform values, with mean 0 and variance 1."""
    u = (np.arange(1000) + 0.5) / 1000
    y = np.array([-np.log(u), u])
    return (y - y.mean(axis=1, keepdims=True)) / y.std(axis=1, keepdims=True)


def _sums(g: Nonlinearity, y: np.ndarray) -> np.ndarray:
    """For each row, those that give ν and λ - δ."""
    G, gy, dg = sums(g, y, True)
    return np.array([G, np.vecdot(gy, y) - dg], dtype=float)


@lru_cache(maxsize=256)
def survives_float32(g: Nonlinearity) -> bool:
    if isinstance(g, Power):  # a Gaussian's score is one, and has nothing to lose
        return True
    with np.errstate(all="ignore"):
        rough, fine = (np.diff(_sums(g, _probe().astype(t))) for t in (np.float32, np.float64))
        return bool((abs(rough - fine) <= _MOST_LOST_IN_32 * abs(fine)).all()) and not _is_lost(g)


@lru_cache(maxsize=256)
def _is_lost(g: Nonlinearity) -> bool:
    with np.errstate(all="ignore"):
        found, nudged = _sums(g, _probe()), _sums(g, _probe() * (1 + _NUDGE))
        noise = abs(np.diff(nudged - found)) + np.spacing(abs(found).max(axis=1, keepdims=True))
        return bool((noise > _MOST_LOST_IN_64 * abs(np.diff(found)))[found.any(axis=1)].any())


def rounding_cautions(gs: Iterable[Nonlinearity]) -> Iterator[str]:
    for g in (g for g in dict.fromkeys(gs) if not survives_float32(g) and _is_lost(g)):
        yield (
            f"In {quoted(g)}, G is so near a quadratic that rounding hides the rest, even in "
            "float64. Fits by it may be wrong, whether or not they converge. Type G without its "
            "quadratic part, or take the power that it tends to, such as pow3."
        )
