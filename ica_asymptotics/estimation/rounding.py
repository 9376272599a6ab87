"""Whether a nonlinearity can be evaluated in float32."""

from functools import lru_cache

import numpy as np

from ..nonlinearities import Nonlinearity
from .samples import sums

_MOST_LOST = 1e-4
_QUANTILES = (np.arange(1000) + 0.5) / 1000


def _signals(g: Nonlinearity, dtype: type[np.floating]) -> np.ndarray:
    """How far ν and λ - δ differ between exponential and uniform values of variance 1."""
    y = np.array([-np.log(_QUANTILES), _QUANTILES])
    y = ((y - y.mean(axis=1, keepdims=True)) / y.std(axis=1, keepdims=True)).astype(dtype)
    G, gy, dg = sums(g, y, True)
    return np.diff(np.array([G, np.vecdot(gy, y) - dg], dtype=float))


@lru_cache(maxsize=256)
def survives_float32(g: Nonlinearity) -> bool:
    """A fit sees only what G has beyond a quadratic. Where that is a tiny share of it, as in
    tanh(0.01), rounding decides the signs and the order, and the fit converges all the same."""
    with np.errstate(all="ignore"):
        rough, fine = _signals(g, np.float32), _signals(g, np.float64)
        return bool((abs(rough - fine) <= _MOST_LOST * abs(fine)).all())
