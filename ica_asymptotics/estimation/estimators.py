"""From a method to its rotation of white samples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..integration.routes.integrands import derivative_of
from ..model.methods import IN_TURN, Method
from ..nonlinearities import Nonlinearity, Power, as_nonlinearity
from . import diagonalisation, fastica, rotation
from .diagonalisation import Solution
from .fastica import WEIGHTS, Weights
from .newton import general
from .samples import MAX_TENSOR_P, Assignment, Samples

MAX_KJADE_START = 20
"""Beyond this many components, a k-JADE start would cost more than the iteration that it starts."""
_START_TOL, _START_SWEEPS = 1e-6, 100
_LARGE = 200_000
"""With this many values in a batch, the early steps are taken in float32."""
_FLOAT32_TOL, _FLOAT32_STEPS = 4e-6, 100


@dataclass(frozen=True)
class Estimator:
    method: Method
    gs: tuple[Nonlinearity, ...]
    """One for each row of the start."""
    keeps_order: bool = False
    """Whether "def" extracts the rows of the start as they come."""

    @property
    def is_iterative(self) -> bool:
        """Whether it needs a start."""
        return self.method.name not in ("fobi", "jade", "kjade")

    @property
    def tells_components_apart(self) -> bool:
        """Whether it matters which row of the start is which source, and with which sign."""
        if self.method.name == "equation" or (self.keeps_order and self.method.name == "def"):
            return True
        has_parity = all(derivative_of(g, 0).parity or isinstance(g, Power) for g in set(self.gs))
        return self.method.takes_g and (len(set(self.gs)) > 1 or not has_parity)


class Estimate(NamedTuple):
    solution: Solution
    g: Assignment
    rows: np.ndarray
    """The row of the start that each row of the solution began as."""


def start_kind(p: int, method: Method) -> str:
    if p <= MAX_TENSOR_P:
        return "jade"
    return "kjade" if p <= MAX_KJADE_START or method.name in (*IN_TURN, "equation") else "fobi"


def default_start(samples: Samples, kind: str) -> np.ndarray:
    """A deterministic, affine equivariant estimate."""
    if kind == "jade":
        return diagonalisation.jade(samples, _START_TOL, _START_SWEEPS).U
    return (
        diagonalisation.fobi(samples)
        if kind == "fobi"
        else diagonalisation.kjade(samples, 1, _START_TOL, _START_SWEEPS)
    ).U


def estimate(
    samples: Samples,
    estimator: Estimator,
    start: np.ndarray,
    tol: float,
    max_iter: int,
    confirm: bool = True,
) -> Estimate:
    """Without ``confirm``, a replicate that converges in float32 is not checked in float64."""
    method, count = estimator.method, samples.count
    g, rows = Assignment.of(estimator.gs, count), np.tile(np.arange(samples.p), (count, 1))
    if method.name == "fobi":
        return Estimate(diagonalisation.fobi(samples), g, rows)
    if method.name == "jade":
        return Estimate(diagonalisation.jade(samples, tol, max_iter), g, rows)
    if method.name == "kjade":
        return Estimate(diagonalisation.kjade(samples, method.parameter, tol, max_iter), g, rows)
    is_polynomial = method.name == "cumulants" or all(isinstance(one, Power) for one in g.gs)
    saves_time = samples.x.size >= _LARGE and not (is_polynomial and samples.p <= MAX_TENSOR_P)
    quick = samples.in_float32 if saves_time and method.name != "equation" else samples
    if method.name in IN_TURN and not (estimator.keeps_order and method.name == "def"):
        g, rows = _extraction_order(quick, method, g, start)
        start = np.take_along_axis(start, rows[:, :, None], axis=1)
    equations, done = _equations(estimator, g), np.zeros(count, dtype=int)
    settled = None
    if quick is not samples:
        early = rotation.solve(
            equations(quick), start, max(tol / 2, _FLOAT32_TOL), min(max_iter // 2, _FLOAT32_STEPS)
        )
        start, done = np.where(np.isfinite(early.U), early.U, start), early.n_iter
        settled = None if confirm else early.converged
    solution = rotation.solve(equations(samples), start, tol, max_iter - int(done.max()), settled)
    return Estimate(solution._replace(n_iter=solution.n_iter + done), g, rows)


def _equations(estimator: Estimator, g: Assignment) -> Callable[[Samples], rotation.Equations]:
    method = estimator.method
    if method.name in IN_TURN:
        return lambda samples: fastica.deflation(samples, g)
    if method.name == "equation":
        return lambda samples: general(samples, method.equation, estimator.gs)
    terms = (
        [(g, WEIGHTS[method.name])]
        if method.name in WEIGHTS
        else _cumulant_terms(float(method.parameter), g)
    )
    return lambda samples: fastica.symmetric(samples, terms)


def _cumulant_terms(w: float, like: Assignment) -> list[tuple[Assignment, Weights]]:
    """The skewness is 3ν for skew, and the kurtosis 4ν for pow3."""

    def term(name: str, factor: float) -> tuple[Assignment, Weights]:
        return Assignment([as_nonlinearity(name)], 0 * like.chosen), Weights(
            lambda m: factor * m.nu, ("nu",)
        )

    return [
        term(name, factor) for name, factor in (("skew", 9 * w), ("pow3", 16 * (1 - w))) if factor
    ]


def _extraction_order(
    samples: Samples, method: Method, g: Assignment, start: np.ndarray
) -> tuple[Assignment, np.ndarray]:
    """The order of the start's rows, and their nonlinearities in that order."""
    everyone = np.arange(samples.count)

    def alphas(g: Assignment) -> np.ndarray:
        means = samples.means(start, everyone, g, ("v",))
        return np.where(abs(means.d) > 1e-8, means.v / (means.d**2 + 1e-300), np.inf)

    if method.name == "def":
        keys = -abs(samples.means(start, everyone, g, ("nu",)).nu)
    elif method.name == "reloaded":
        keys = alphas(g)
    else:
        each = np.array([alphas(Assignment([one], g.chosen * 0)) for one in method.parameter])
        g, keys = Assignment(method.parameter, each.argmin(axis=0)), each.min(axis=0)
    rows = np.argsort(keys, axis=1, kind="stable")
    return g._replace(chosen=np.take_along_axis(g.chosen, rows, axis=1)), rows


def objective(samples: Samples, estimator: Estimator, found: Estimate) -> tuple[float, ...]:
    """For a batch of one, a key that is larger for the better of two solutions."""
    name, U, only = estimator.method.name, found.solution.U, np.arange(1)
    if name == "cumulants":
        terms = _cumulant_terms(float(estimator.method.parameter), found.g)
        means = [(samples.means(U, only, g, ("nu",)), weights) for g, weights in terms]
        scores: Sequence[float] = [sum(float((w.of(m) * m.nu).sum()) for m, w in means)]
    else:
        m = samples.means(U, only, found.g, ("nu", "v"))
        size, information = abs(m.nu[0]), (m.d**2 / (2 * m.v + m.d**2 + 1e-300))[0]
        scores = {"def": size, "sym": [size.sum()], "sym2": [size @ size]}.get(
            name, [information.sum()]
        )
    return (bool(found.solution.converged[0]), *(float(f"{score:.7g}") for score in scores))
