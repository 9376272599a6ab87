"""The estimating equations of the FastICA family, on samples."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .rotation import Equations, Proposal, nearest_rotation
from .samples import Assignment, Means, Samples

_ROUNDING = 1e-9
"""Added to the denominator of the optimal weights, in units of δ². It gives a linear g, for which
they are rounding over rounding, the weight 0."""


class Weights(NamedTuple):
    """The c of c_j E[g(y_j) y_l] = c_l E[g(y_l) y_j], and the sample moments that it needs."""

    of: Callable[[Means], np.ndarray]
    needs: tuple[str, ...]


WEIGHTS = {
    "sym": Weights(lambda m: np.where(m.nu < 0, -1.0, 1.0), ("nu",)),
    "sym2": Weights(lambda m: m.nu, ("nu",)),
    "optimal": Weights(
        lambda m: m.d / (2 * m.v + m.d**2 + _ROUNDING * m.delta**2 + 1e-300), ("v",)
    ),
}


def _fixed_point(cross: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """FastICA's E[g(y) y'] - diag E g'(y), with its rows weighted."""
    eye = np.eye(cross.shape[1], dtype=bool)
    return np.where(eye, slopes[:, :, None], cross)


def symmetric(samples: Samples, terms: Sequence[tuple[Assignment, Weights]]) -> Equations:
    """The weighted equations, added up over some nonlinearities."""

    def equations(U: np.ndarray, members: np.ndarray) -> Proposal:
        cross, slopes = np.zeros(U.shape), np.zeros(U.shape[:2])
        for g, weights in terms:
            means = samples.means(U, members, g, weights.needs)
            c = weights.of(means)
            cross += c[:, :, None] * means.cross
            slopes += abs(c * means.d)
        return Proposal(
            cross - cross.mT,
            slopes[:, :, None] + slopes[:, None, :],
            lambda far: nearest_rotation(_fixed_point(cross[far], slopes[far])),
        )

    return equations


def deflation(samples: Samples, g: Assignment) -> Equations:
    """E[g(y_j) y_l] = 0 for j < l. No row depends on a later one, so all can move at once."""

    def equations(U: np.ndarray, members: np.ndarray) -> Proposal:
        means = samples.means(U, members, g, ())
        cross, slopes = np.where(means.d < 0, -1, 1)[:, :, None] * means.cross, abs(means.d)
        upper = np.triu(np.ones(U.shape[1:]), 1)
        values, of_first = cross * upper, slopes[:, :, None] * upper

        def leap(far: np.ndarray) -> np.ndarray:
            Q, R = np.linalg.qr(_fixed_point(cross[far], slopes[far]).mT)
            return Q.mT * np.where(np.diagonal(R, axis1=1, axis2=2) < 0, -1, 1)[:, :, None]

        return Proposal(values - values.mT, of_first + of_first.mT, leap)

    return equations
