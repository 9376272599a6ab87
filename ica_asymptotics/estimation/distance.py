"""The minimum distance index."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError


def matched(gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For a batch of gain matrices, the source of each row and the squared distance (p-1)D²."""
    gains = np.asfortranarray(gains)  # the sums over short rows then run along the batch
    squares = (gains / abs(gains).max(axis=2, keepdims=True)) ** 2
    shares = squares / squares.sum(axis=2, keepdims=True)
    sources, each = shares.argmax(axis=2), np.arange(gains.shape[1])
    for b in np.flatnonzero((np.sort(sources, axis=1) != each).any(axis=1)):
        from scipy.optimize import linear_sum_assignment

        sources[b] = linear_sum_assignment(shares[b], maximize=True)[1]
    # Adding up the small shares keeps the digits that p less the large ones would cancel.
    return sources, np.where(sources[:, :, None] == each, 0, shares).sum(axis=(1, 2))


def md_index(unmixing: ArrayLike, mixing: ArrayLike) -> float:
    """The minimum distance index D of an unmixing estimate, from 0 (perfect) to 1.

    It is the least Frobenius distance of C @ unmixing @ mixing from I over all C that permute and
    rescale the rows, divided by √(p-1).

    >>> md_index([[0, 2], [1, 1e-9]], [[1, 0], [0, 1]])
    1e-09
    """
    try:
        with np.errstate(all="ignore"):
            gains = (np.asarray(unmixing) @ np.asarray(mixing)).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        gains = np.zeros(0)
    if gains.ndim != 2 or not 2 <= len(gains) == gains.shape[1]:
        raise InputError("unmixing @ mixing must be a real square matrix, with at least 2 rows.")
    if not (np.isfinite(gains).all() and gains.any(axis=1).all()):
        raise InputError("unmixing @ mixing must be finite, with no row of zeros.")
    return float(np.sqrt(matched(gains[None])[1][0] / (len(gains) - 1)))
