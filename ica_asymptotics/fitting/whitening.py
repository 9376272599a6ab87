"""From a user's table to white data, safely for any units and offsets."""

from dataclasses import dataclass

import numpy as np

from ..errors import AssumptionWarning, InputError, quoted, warn
from ..estimation.samples import tiles
from ..readers.data import MAX_COLUMNS, Data

_RANK_FLOOR = 1e-13
"""An eigenvalue of the correlations below this share of the largest is rounding in float64."""
_NEARLY_DEFICIENT = 1e-9


@dataclass(frozen=True)
class Whitened:
    """``x`` is ``whitener`` @ (data - ``mean``)', and ``colourer`` takes it back."""

    x: np.ndarray
    mean: np.ndarray
    scale: np.ndarray
    whitener: np.ndarray
    colourer: np.ndarray


def _require_shape(n: int, p: int, k: int | None) -> None:
    if k is not None and not (isinstance(k, int | np.integer) and 1 <= k <= p):
        raise InputError(f"n_components must be a whole number from 1 to {p}, not {quoted(k)}.")
    if n <= (k or p) or (p > MAX_COLUMNS and p > n):
        raise InputError(
            f"The data have {n:,} rows and {p:,} columns, and need more rows than components. "
            "If each row is a signal, transpose them (X.T, or --transpose)."
        )
    if not (1 if k else 2) <= p <= MAX_COLUMNS:
        raise InputError(f"The data must have from 2 to {MAX_COLUMNS:,} columns, not {p:,}.")


def _ranges(data: Data) -> tuple[np.ndarray, np.ndarray]:
    low, high = (f(data.values, axis=0).astype(float) for f in (np.min, np.max))
    for j in np.flatnonzero(~np.isfinite(low) | ~np.isfinite(high))[:1]:
        i = int(np.argmin(np.isfinite(data.values[:, j])))
        is_missing = np.isnan(data.values[i, j])
        raise InputError(
            f"In {data.name(j)}, row {i} (counted from 0) is "
            f"{'missing' if is_missing else 'infinite'}. "
            + (
                "To drop such rows, give drop_missing=True (--drop-missing)."
                if is_missing
                else "Mend or remove that row."
            )
        )
    for j in np.flatnonzero(low == high)[:1]:
        raise InputError(f"The data are constant in {data.name(j)}. Leave it out (--columns).")
    return low, high


def _warn_of_counters(data: Data) -> None:
    head = np.diff(data.values[:20].astype(float), axis=0)
    for j in (
        np.flatnonzero((head >= 0).all(axis=0) | (head <= 0).all(axis=0)) if len(head) == 19 else ()
    ):
        steps = np.diff(data.values[:, j].astype(float))
        if ((steps >= 0).all() or (steps <= 0).all()) and np.count_nonzero(steps) > 10:
            warn(
                f"The values in {data.name(int(j))} only {'rise' if steps.sum() > 0 else 'fall'}, "
                "like a time or an index. If it is one, leave it out (--columns).",
                AssumptionWarning,
            )


def whiten(data: Data, n_components: int | None = None) -> Whitened:
    """Whiten by the eigenvectors of the correlations, and keep the leading ``n_components``."""
    values = data.values
    n, p = values.shape
    _require_shape(n, p, n_components)
    low, high = _ranges(data)
    _warn_of_counters(data)
    # Scaling into [-1, 1] first keeps squares from overflowing, and a large offset from the sums.
    middle, unit = low / 2 + high / 2, high / 2 - low / 2
    x, blocks = np.empty((p, n)), [columns for _, columns in tiles(1, p, n)]
    for block in blocks:
        x[:, block] = ((values[block] - middle) / unit).T
    offset = x.mean(axis=1)
    x -= offset[:, None]
    scatter = x @ x.T / n
    sd = np.sqrt(np.diag(scatter))
    eigenvalues, vectors = (part[..., ::-1] for part in np.linalg.eigh(scatter / np.outer(sd, sd)))
    k = n_components or p
    _require_rank(data, eigenvalues, k, np.hypot((middle / unit + offset) / sd, 1))
    whitener = (vectors[:, :k] / np.sqrt(eigenvalues[:k])).T / sd
    colourer = sd[:, None] * vectors[:, :k] * np.sqrt(eigenvalues[:k])
    x = transform_in_place(whitener, x)
    if eigenvalues[k - 1] < 1e-4 * eigenvalues[0]:  # a second pass mends the first one's rounding
        x -= x.mean(axis=1, keepdims=True)
        root = np.linalg.cholesky(x @ x.T / n)
        x = transform_in_place(np.linalg.inv(root), x)
        whitener, colourer = np.linalg.solve(root, whitener), colourer @ root
    return Whitened(x, middle + unit * offset, unit * sd, whitener / unit, unit[:, None] * colourer)


def transform_in_place(matrix: np.ndarray, x: np.ndarray) -> np.ndarray:
    """``matrix`` @ ``x``, written over ``x``."""
    for _, block in tiles(1, *x.shape):
        x[: len(matrix), block] = matrix @ x[:, block]
    return x if len(matrix) == len(x) else x[: len(matrix)].copy()


def _require_rank(data: Data, eigenvalues: np.ndarray, k: int, sizes: np.ndarray) -> None:
    """``sizes`` holds each column's root mean square in standard deviations."""
    head = data.values[:: max(1, len(data.values) // 200)]
    with np.errstate(over="ignore"):
        fits = head.dtype.kind == "f" and np.array_equal(head.astype(np.float32), head)
        was_float32 = fits and (head % 1).any()
    kind = np.float16 if head.dtype == np.float16 else np.float32 if was_float32 else float
    eps = float(np.finfo(kind).eps)
    floor = max(_RANK_FLOOR * eigenvalues[0], 4 * eps**2 * (sizes @ sizes))
    rank = int((eigenvalues > floor).sum())
    if rank < k:
        raise InputError(
            f"The {len(eigenvalues)} columns have rank {rank}: some are combinations of others, as "
            f"after an average reference. Give n_components={rank} (--n-components {rank})."
        )
    if eigenvalues[k - 1] < _NEARLY_DEFICIENT * eigenvalues[0]:
        rank = int((eigenvalues >= _NEARLY_DEFICIENT * eigenvalues[0]).sum())
        warn(
            f"The columns very nearly have rank {rank}, so a component may be nothing but "
            f"rounding. If so, give n_components={rank} (--n-components {rank}).",
            AssumptionWarning,
        )
