"""A method with its nonlinearities, and its rotation of white samples."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..estimation import diagonalisation
from ..estimation.rotation import Equations, FixedPoint, Solution, solve
from ..estimation.rounding import survives_float32
from ..estimation.samples import MAX_TENSOR_P, Assignment, Samples
from ..methods.base import Method
from ..nonlinearities import Nonlinearity

MAX_KJADE_START = 20
"""Beyond this many components, a k-JADE start would cost more than the iteration that it starts."""
_START_TOL, _START_SWEEPS = 1e-6, 100
LARGE = 200_000
"""With this many values in a batch, the early steps are taken in float32."""
_FLOAT32_TOL = 4e-6
_ROWS_FOR_EACH = 500
"""The rows for each component that a head start takes at least."""


class Estimate(NamedTuple):
    solution: Solution
    g: Assignment


def _close_start(samples: Samples) -> Solution:
    if samples.p <= MAX_TENSOR_P:
        sweeps = 1 if samples.p == 2 else _START_SWEEPS  # the first turn of a lone pair is exact
        return diagonalisation.jade(samples, _START_TOL, sweeps)
    return diagonalisation.kjade(samples, 1, _START_TOL, _START_SWEEPS)


@dataclass(frozen=True)
class Estimator:
    method: Method
    gs: tuple[Nonlinearity, ...]
    """One for each row of the start."""
    keeps_order: bool = False
    """Whether the rows of the start are extracted as they come."""

    @property
    def tells_components_apart(self) -> bool:
        return self.keeps_order or self.method.tells_apart(self.gs)

    def gains_by_float32(self, samples: Samples) -> bool:
        g = Assignment.of(self.gs, 1)
        return samples.x.size >= LARGE and self.method.gains_by_float32(samples, g)

    @property
    def gs_in_use(self) -> tuple[Nonlinearity, ...]:
        return self.method.candidates or (self.gs if self.method.takes_g else ())

    @property
    def needs_float64(self) -> bool:
        return not all(map(survives_float32, self.gs_in_use))

    @property
    def default_start(self) -> Callable[[Samples], Solution]:
        """A deterministic, affine equivariant estimate."""
        is_close = len(self.gs) <= MAX_KJADE_START or self.method.needs_close_start
        return _close_start if is_close else diagonalisation.fobi

    def estimate(
        self,
        samples: Samples,
        start: np.ndarray,
        tol: float,
        max_iter: int,
        confirm: bool = True,
        solver: FixedPoint | None = None,
    ) -> Estimate:
        """Without ``confirm``, a replicate that converges in float32 is not checked in float64."""
        method, g = self.method, Assignment.of(self.gs, samples.count)
        if not method.needs_start:
            return Estimate(method.direct_fit(samples, tol, max_iter), g)
        solver = solver or FixedPoint()
        saves_time = self.gains_by_float32(samples) and not self.needs_float64
        quick = samples.in_float32 if saves_time else samples
        if method.in_turn and not self.keeps_order:
            g, start = self._in_order(quick, g, start)

        def run(
            samples: Samples,
            equations: Callable[[Samples], Equations],
            start: np.ndarray,
            most: int | None = None,
        ) -> Solution:
            most = min(max_iter, most or max_iter)
            done, settled = np.zeros(samples.count, dtype=int), None
            if saves_time:
                reach = _FLOAT32_TOL / (20 if confirm and samples.n >= 100_000 else 1)  # less noise
                limits = max(tol / 2, reach), most // 2
                early = solver.roughly(equations(samples.in_float32), start, *limits)
                start, done = np.where(np.isfinite(early.U), early.U, start), early.n_iter
                settled = None if confirm else early.converged
            left = most - int(done.max())
            solution = solver.fully(equations(samples), start, tol, left, settled)
            return solution._replace(n_iter=solution.n_iter + done)

        return Estimate(method.solved(samples, g, start, run), g)

    def head_start(self, samples: Samples, start: np.ndarray) -> np.ndarray:
        """For one very long sample, the solution for a part of its rows, if that is soon found and
        leaves no doubt which solution it is. Otherwise ``start``."""
        method, stride = self.method, min(8, samples.n // (_ROWS_FOR_EACH * samples.p))
        if (
            stride < 4
            or samples.x.size < 20 * LARGE
            or method.in_turn
            or self.needs_float64
            or not method.equation.is_plain
            or self.tells_components_apart
        ):
            return start
        x = samples.x[0, :, ::stride].astype(np.float32)
        x -= x.mean(axis=1, keepdims=True)
        variances, axes = np.linalg.eigh(x @ x.T / x.shape[1])
        if variances[0] < 0.5:
            return start
        part = Samples(((axes / np.sqrt(variances)) @ axes.T @ x)[None])
        found = solve(method.equations(part, Assignment.of(self.gs, 1)), start, 0.02, 20)
        y = found.U[0].astype(np.float32) @ part.x[0]
        is_clear = (
            found.converged[0]
            and np.sum(method.estimated_limit(y, method, self.gs).strengths() < 10) < 2
        )
        return found.U if is_clear else start

    def _in_order(
        self, samples: Samples, g: Assignment, start: np.ndarray
    ) -> tuple[Assignment, np.ndarray]:
        """The nonlinearities and the rows of the start, in the order of their extraction."""
        method, everyone = self.method, np.arange(samples.count)
        tried = [g.all(one) for one in method.candidates] or [g]
        means = (samples.means(start, everyone, one, method.priority_needs) for one in tried)
        each = np.array(list(map(method.priority, means)))
        g = Assignment(method.candidates, each.argmin(axis=0)) if method.candidates else g
        rows = np.argsort(each.min(axis=0), axis=1, kind="stable")
        chosen = np.take_along_axis(g.chosen, rows, axis=1)
        has_order = each.min(axis=(0, 2)) > -np.inf  # false where a moment has overflowed
        start = np.where(has_order[:, None, None], start, np.nan)
        return Assignment(g.gs, chosen), np.take_along_axis(start, rows[:, :, None], axis=1)

    def merit(self, samples: Samples, found: Estimate) -> tuple[float, ...]:
        """For a batch of one, a key that is larger for the better of two solutions."""
        scores = self.method.merit(samples, found.solution.U, found.g)
        return (bool(found.solution.converged[0]), *(float(f"{score:.7g}") for score in scores))
