"""FOBI, JADE and k-JADE, which diagonalise matrices of fourth cumulants."""

from itertools import combinations

import numpy as np

from ..errors import InputError
from .rotation import Solution
from .samples import Samples, inner

MAX_JADE_P = 50


def identity(samples: Samples) -> np.ndarray:
    return np.tile(np.eye(samples.p), (samples.count, 1, 1))


def fobi(samples: Samples) -> Solution:
    """The eigenvectors of E[|x|² x x'], largest kurtosis first."""
    scatter = np.zeros((samples.count, samples.p, samples.p))
    for rows, x in samples.tiles():
        scatter[rows] += inner(x * np.einsum("bjn,bjn->bn", x, x)[:, None], x)
    U = np.linalg.eigh(scatter)[1].mT[:, ::-1]
    return Solution(U, np.ones(samples.count, dtype=bool), np.zeros(samples.count, dtype=int))


def _less_gaussian(moments: np.ndarray, J: np.ndarray, L: np.ndarray) -> np.ndarray:
    """Cumulant matrices from the moments E[x_j x_l x x'], one for each pair (j, l)."""
    each = np.arange(len(J))
    moments[:, J == L] -= np.eye(moments.shape[-1])
    moments[:, each, J, L] -= 1
    moments[:, each, L, J] -= 1
    moments[:, J != L] *= np.sqrt(2)  # these stand for (l, j) too
    return moments


def jade(samples: Samples, tol: float, max_iter: int) -> Solution:
    count, p = samples.count, samples.p
    if p > MAX_JADE_P:
        raise InputError(
            f"jade takes up to {MAX_JADE_P} components, not {p}. Use kjade(1), sym2 or "
            "n_components."
        )
    J, L = np.triu_indices(p)
    matrices = _less_gaussian(samples.fourth[:, J * p + L].reshape(count, -1, p, p), J, L)
    # Beyond two components the sweeps depend on their start, so it must be affine equivariant.
    start = identity(samples) if p == 2 else fobi(samples).U
    return _diagonalise(
        start[:, None] @ matrices @ start.mT[:, None] if p > 2 else matrices, start, tol, max_iter
    )


def kjade(samples: Samples, k: int, tol: float, max_iter: int) -> Solution:
    """JADE on the cumulant matrices of those FOBI components that are less than k apart."""
    count, p = samples.count, samples.p
    start = fobi(samples).U
    J, L = np.array([(j, l) for j in range(p) for l in range(j, min(p, j + k))]).T
    if len(J) * p * p > 2**27:
        raise InputError(f"kjade({k}) is too large for {p} components. Lower k or n_components.")
    moments = np.zeros((count, len(J), p, p))
    for rows, y in samples.rotated(start, np.arange(count)):
        for i, (j, l) in enumerate(zip(J, L, strict=True)):
            moments[rows, i] += inner(y * (y[:, j] * y[:, l])[:, None], y)
    return _diagonalise(_less_gaussian(moments / samples.n, J, L), start, tol, max_iter)


def _diagonalise(matrices: np.ndarray, start: np.ndarray, tol: float, max_iter: int) -> Solution:
    """Jacobi sweeps: each pair in turn takes the rotation that makes the matrices most diagonal."""
    count, p, _ = start.shape
    U, n_iter, active = start.copy(), np.zeros(count, dtype=int), np.arange(count)
    C = np.ascontiguousarray(np.moveaxis(matrices, 1, 3))
    for _ in range(max_iter):
        V, largest = U[active], np.zeros(len(active))
        for j, l in combinations(range(p), 2):
            gap, off = C[:, j, j] - C[:, l, l], 2 * C[:, j, l]
            angle = (
                np.arctan2(2 * np.vecdot(gap, off), np.vecdot(gap, gap) - np.vecdot(off, off)) / 4
            )
            largest = np.maximum(largest, abs(angle))
            cos, sin = np.cos(angle)[:, None, None], np.sin(angle)[:, None, None]
            for a, b in (
                (C[:, j], C[:, l]),
                (C[:, :, j], C[:, :, l]),
                (V[:, j : j + 1], V[:, l : l + 1]),
            ):
                a[...], b[...] = cos * a + sin * b, cos * b - sin * a
        U[active], n_iter[active] = V, n_iter[active] + 1
        active, C = active[largest > tol], C[largest > tol]
        if not len(active):
            break
    return Solution(U, ~np.isin(np.arange(count), active), n_iter)
