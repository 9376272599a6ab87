"""Fitting one sample."""

import math
from functools import partial
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from ..errors import (
    AccuracyWarning,
    AssumptionWarning,
    ConvergenceWarning,
    InputError,
    quoted,
    require_count,
    warn,
)
from ..estimation.ascent import Ascent
from ..estimation.newton import require_solvable
from ..estimation.rotation import nearest_rotation
from ..estimation.rounding import rounding_cautions
from ..estimation.samples import Samples, require_smooth
from ..methods.registry import MethodLike, as_method
from ..methods.weighted import WeightedMethod
from ..nonlinearities import Nonlinearities, as_nonlinearities
from ..readers.data import Data, as_data, without_missing
from ..runtime.progress import Update, progress_bar
from ..theory.normal_limit import Order, permutation
from .data_checks import cautions_of, of_the_subspace
from .dependence import changes_of_mixing
from .estimator import LARGE, Estimate, Estimator
from .fitted import Fit, standard_error_kind
from .truth import truth_of
from .whitening import Whitened, transform_in_place, whiten

_PATIENCE, _PATIENCE_IF_LARGE = 300, 10
"""The fixed-point steps that a sample takes in any case."""
_SECONDS_BEFORE_A_BAR = 2


def fit(
    X: ArrayLike | Data,
    g: Nonlinearities = "tanh",
    method: MethodLike = "sym2",
    *,
    n_components: float | None = None,
    tol: float = 1e-9,
    max_iter: int = 1000,
    start: ArrayLike | None = None,
    restarts: int = 0,
    seed: int = 0,
    order: Order = None,
    errors: str = "iid",
    drop_missing: bool = False,
    mean: ArrayLike | None = None,
    covariance: ArrayLike | None = None,
) -> Fit:
    """Estimate the unmixing matrix of ``X``, which has one observation in each row.

    The sources are ``(X - mean) @ unmixing.T``, with mean 0 and variance 1 for divisor n. They
    come in the order of their extraction for "def", "reloaded" and "adaptive", and otherwise with
    the largest kurtosis first. Each has positive skewness. With a list ``g``, a g that is neither
    odd nor even, or an ``Equation``, it is the start that is put in that order and sign.

    The fit has converged when no estimating equation asks for a turn of more than ``tol``
    radians. The default start is deterministic and affine equivariant; ``start`` is an unmixing
    matrix to use instead, and ``restarts`` adds random starts from ``seed`` and keeps the best
    solution. ``order`` gives the rows of the start in the order that "def" extracts them.

    ``errors="robust"`` gives standard errors that allow for dependence between rows and between
    components. ``n_components`` keeps that many principal components of the correlations, or the
    fewest that have that share of their variance. ``mean`` and ``covariance`` are the true ones, by
    default 0 and I, for an ``Equation`` that takes them as known.

    >>> rng = np.random.default_rng(0)
    >>> sources = np.column_stack([rng.exponential(size=20_000), rng.uniform(0, 12**0.5, 20_000)])
    >>> abs(fit(sources @ [[2, 1], [1, 1]]).mixing).round(1)
    array([[2., 1.],
           [1., 1.]])
    """
    parsed, errors = as_method(method), standard_error_kind(errors)
    max_iter, restarts = (
        require_count("max_iter", max_iter, 1),
        require_count("restarts", restarts, 0, 10_000),
    )
    rng = np.random.default_rng(require_count("seed", seed, 0))
    if not (isinstance(tol, Real) and 0 < tol < 1):
        raise InputError(f"tol must lie between 0 and 1, not {quoted(tol)}.")
    given = as_data(X)
    data, dropped = without_missing(given) if drop_missing else (given, 0)
    white = whiten(data, n_components)
    is_kept = ~np.isnan(given.values).any(axis=1) if dropped else np.ones(len(data.values))
    notes, doubts = (*data.notes, *white.notes), cautions_of(data, white, np.flatnonzero(is_kept))
    truth, centre, of_the_truth = truth_of(parsed.equation, white, mean, covariance)
    doubts += of_the_truth
    for message in (*notes, *doubts):
        warn(message, AssumptionWarning)
    samples = Samples(white.x[None], truth)
    gs = as_nonlinearities(g, samples.p)
    for one in set(gs) if parsed.takes_g else ():
        require_smooth(one)
    if not isinstance(parsed, WeightedMethod):
        require_solvable(parsed.equation)
    order = order if parsed.takes_order else None
    turns = list(range(samples.p) if order is None else permutation(order, samples.p))
    estimator = Estimator(parsed, tuple(gs[j] for j in turns), keeps_order=order is not None)
    for caution in rounding_cautions(estimator.gs_in_use):
        warn(caution, AccuracyWarning)

    patience = _PATIENCE_IF_LARGE if samples.x.size >= LARGE else min(_PATIENCE, 25 + max_iter // 2)

    def solved(U: np.ndarray) -> Estimate:
        with progress_bar("Fitting", delay=_SECONDS_BEFORE_A_BAR) as show:
            solver = Ascent(patience, max_iter, partial(_show_digits, show, tol))
            return estimator.estimate(samples, U[:, turns], tol, max_iter, solver=solver)

    with np.errstate(all="ignore"):
        best = solved(_first_start(white, samples, estimator, start))
        for _ in range(restarts if estimator.method.needs_start else 0):
            drawn = nearest_rotation(rng.standard_normal(best.solution.U.shape))
            other = solved(_canonical(white, samples, drawn))
            best = max(best, other, key=lambda found: estimator.merit(samples, found))
    U, converged, n_iter = best.solution
    if not np.isfinite(U).all():
        raise InputError(
            f"{parsed} with {gs[0]} overflows or is undefined on these data. Choose another "
            "nonlinearity."
        )
    if not converged[0]:
        warn(
            f"{parsed} did not converge in {n_iter[0]} iterations: its estimating equations do not "
            "hold. Raise max_iter, lower n_components, or try another method or nonlinearity."
            + " Rounding or overflow in this G may be the cause."
            * estimator.needs_float64,
            ConvergenceWarning,
        )
    if not estimator.tells_components_apart and not parsed.candidates:
        U = _canonical(white, samples, U, sort=not parsed.in_turn)
    used = Estimator(parsed, tuple(best.g.gs[k] for k in best.g.chosen[0]))
    y = transform_in_place(U[0], white.x)
    if not parsed.centre:
        y -= U[0] @ truth.mean.T
    result = Fit(
        parsed.label,
        parsed.g_labels(used.gs),
        data.names,
        U[0] @ white.whitener,
        white.colourer @ (U[0].T if parsed.equation.is_plain else np.linalg.inv(U[0])),
        centre,
        y.T,
        bool(converged[0]),
        int(n_iter[0]),
        errors,
        dropped,
        used,
        notes,
        (*doubts, *(changes := changes_of_mixing(y) if converged[0] else [])),
        tuple(of_the_subspace(white.eigenvalues, samples.p)),
    )
    for message in changes:
        warn(message, AssumptionWarning)
    if result.converged:
        result.warn_if_unidentified()
    return result


def _show_digits(show: Update, tol: float, turn: float) -> None:
    """The share of the digits of ``tol`` that are reached."""
    show(min(1, math.log(turn + 1e-300) / math.log(tol)))


def _first_start(
    white: Whitened, samples: Samples, estimator: Estimator, start: ArrayLike | None
) -> np.ndarray:
    if not estimator.method.needs_start:
        return np.eye(samples.p)[None]
    if start is None:
        U = estimator.default_start(samples).U
        needs_names = estimator.tells_components_apart or estimator.method.candidates
        return _canonical(white, samples, U) if needs_names else estimator.head_start(samples, U)
    try:
        rows = np.asarray(start, dtype=float) @ white.colourer
    except (TypeError, ValueError):
        rows = np.zeros(0)
    if rows.shape != (samples.p,) * 2 or not np.isfinite(rows).all() or not rows.any(axis=1).all():
        raise InputError(
            f"start must be an unmixing matrix of shape {white.whitener.shape}, with no row of "
            "zeros."
        )
    return nearest_rotation(rows / np.linalg.norm(rows, axis=1, keepdims=True))[None]


def _canonical(white: Whitened, samples: Samples, U: np.ndarray, sort: bool = True) -> np.ndarray:
    """The rows with the largest kurtosis first, and with positive skewness. A component with no
    skewness at all gets the sign that makes its strongest correlation with a column positive."""
    third, fourth = np.zeros((2, samples.p))
    for _, (y,) in samples.rotated(U, np.arange(1)):
        squares = y * y
        third, fourth = third + np.vecdot(squares, y), fourth + np.vecdot(squares, squares)
    loadings = white.colourer @ U[0].T / white.scale[:, None]
    strongest = loadings[abs(loadings).argmax(axis=0), np.arange(samples.p)]
    signs = np.where(np.where(abs(third) > 1e-7 * samples.n, third, strongest) < 0, -1, 1)
    return (U * signs[:, None])[:, np.argsort(-fourth, kind="stable") if sort else slice(None)]
