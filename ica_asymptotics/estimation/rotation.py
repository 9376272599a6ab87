"""The iteration that solves pairwise estimating equations for a rotation.

Near a solution, FastICA's fixed-point step turns each pair by its equation's value over an
estimate of the slope. That turn is used here directly, so the iteration stops only where the
equations hold. Its length is corrected by the secant rule of Barzilai and Borwein, which damps an
oscillation and hastens a crawl.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

MAX_TURN = 0.35
"""The most that a pair is turned in one step, in radians."""
_FAR = 0.25
_LEAST_SLOPE = 0.02
"""A preconditioner takes no slope to be less than this share of a usual one."""
_MOST_LEAPS = 50


class Solution(NamedTuple):
    """For each replicate: the rotation of the white data, and how the search for it went."""

    U: np.ndarray
    converged: np.ndarray
    n_iter: np.ndarray


@dataclass
class Proposal:
    values: np.ndarray
    """The equation of each pair, antisymmetric, with the sign of the turn that it asks for."""
    slopes: np.ndarray
    """How fast each falls as its pair is turned: symmetric, and not negative."""
    leap: Callable[[np.ndarray], np.ndarray] | None = None
    """The full fixed-point step for some replicates, which is the better one far from a
    solution."""
    objective: np.ndarray | None = None
    """The function of which the values are the gradient, if there is one."""
    of_row: "Callable[[np.ndarray, int], Equations] | None" = None
    """If the rows maximise objectives one after another: the equations of one, near a rotation."""

    @property
    def turn(self) -> np.ndarray:
        return self.values / (np.maximum(self.slopes, abs(self.values) / MAX_TURN) + 1e-300)

    def over_slopes(self, values: np.ndarray) -> np.ndarray:
        """The step that would cancel some values, with no slope taken to be nearly 0."""
        return values / np.maximum(self.slopes, _LEAST_SLOPE * self.slopes.mean() + 1e-300)

    def moved(self, step: np.ndarray) -> np.ndarray:
        """The matrix that takes a step."""
        return cayley(step)


@dataclass(kw_only=True)
class Shear(Proposal):
    """Without whitening, entries (j, l) and (l, j) move apart. Each value has its slope in its own
    entry, and a slope ``across`` in the opposite one."""

    across: np.ndarray | float = 0
    rescaling: np.ndarray | None = None
    """What each row was multiplied by before the equations were evaluated."""

    @classmethod
    def of_scores(cls, values: np.ndarray, slopes: np.ndarray) -> "Shear":
        """For slopes of 1 across. Each pair's 2 by 2 matrix is raised to be positive definite."""
        across = 1 - np.eye(values.shape[1])
        least = (slopes + slopes.mT - np.hypot(slopes - slopes.mT, 2 * across)) / 2
        return cls(values, slopes + np.maximum(_LEAST_SLOPE / 2 - least, 0), across=across)

    @property
    def turn(self) -> np.ndarray:
        return np.clip(self.over_slopes(self.values), -MAX_TURN, MAX_TURN)

    def over_slopes(self, values: np.ndarray) -> np.ndarray:
        own, across = self.slopes, self.across
        return (own.mT * values - across * values.mT) / (own * own.mT - across**2)

    def moved(self, step: np.ndarray) -> np.ndarray:
        matrix = np.eye(step.shape[1]) + step
        return matrix if self.rescaling is None else matrix * self.rescaling[:, None, :]


Equations = Callable[[np.ndarray, np.ndarray], Proposal]
"""From the rotations of some replicates, and their indices, to a proposal."""


def solve(
    equations: Equations,
    start: np.ndarray,
    tol: float,
    max_iter: int,
    settled: np.ndarray | None = None,
    goes_on: Callable[[Proposal], bool] = lambda _: True,
) -> Solution:
    """Rotate until no pair asks for a turn above ``tol``. A replicate then leaves the batch, and
    those marked as ``settled`` never enter it."""
    count, p, _ = start.shape
    U, n_iter = start.copy(), np.zeros(count, dtype=int)
    converged = np.zeros(count, dtype=bool) if settled is None else settled.copy()
    active, V = np.flatnonzero(~converged), start[~converged]
    last_turn, last_step = np.zeros((2, len(active), p, p))
    length = np.ones(len(active))
    for iteration in range(max_iter + 1 if len(active) else 0):
        proposal = equations(V, active)
        turn, leap = proposal.turn, proposal.leap
        largest = _largest(abs(turn))
        U[active], n_iter[active], converged[active] = V, iteration, largest <= tol
        going = largest > tol
        if not goes_on(proposal) or iteration == max_iter or not going.any():
            break
        if iteration:
            length = _secant(last_step, last_turn - turn, length)
        step = (turn * length[:, None, None]).clip(-MAX_TURN, MAX_TURN)
        rotation = proposal.moved(step)
        if leap is not None and iteration < _MOST_LEAPS and (p * largest**2 > _FAR).any():
            far = np.vecdot(turn, turn).max(axis=1) > _FAR
            if far.any():
                rotation[far], step[far] = leap(far), 0
        V, last_turn, last_step = rotation @ V, turn, step
        if not going.all():
            active, V, last_turn, last_step, length = (
                a.compress(going, axis=0) for a in (active, V, turn, step, length)
            )
    return Solution(U, converged, n_iter)


class FixedPoint:
    """The solver of a batch. A large one is solved ``roughly`` in float32, and then ``fully``."""

    ROUGH_STEPS = 100

    def roughly(self, equations: Equations, start: np.ndarray, tol: float, most: int) -> Solution:
        return solve(equations, start, tol, min(most, self.ROUGH_STEPS))

    def fully(
        self,
        equations: Equations,
        start: np.ndarray,
        tol: float,
        most: int,
        settled: np.ndarray | None = None,
    ) -> Solution:
        return solve(equations, start, tol, most, settled)


def _secant(step: np.ndarray, fall: np.ndarray, length: np.ndarray) -> np.ndarray:
    """The multiple of its turn that each replicate takes next, given how the last one fell."""
    curvature, square = _dot(step, fall), _dot(step, step)
    secant = np.where(curvature > 0, square / np.maximum(curvature, 1e-300), 2 * length)
    return np.where(square > 0, secant.clip(0.01, 5), 1)


def _largest(a: np.ndarray) -> np.ndarray:
    """For each replicate. NumPy is slow to reduce many short rows, and quick with columns."""
    return np.ascontiguousarray(a.reshape(len(a), -1).T).max(axis=0)


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("bjl,bjl->b", a, b)


def cayley(turn: np.ndarray) -> np.ndarray:
    """The rotation that agrees with exp(turn) to second order."""
    if turn.shape[1] == 2:
        quarter = turn[:, 0, 1] ** 2 / 4
        cos, sin = (1 - quarter) / (1 + quarter), turn[:, 0, 1] / (1 + quarter)
        return np.stack([cos, sin, -sin, cos], axis=1).reshape(-1, 2, 2)
    eye = np.eye(turn.shape[1])
    return np.linalg.solve(eye - turn / 2, eye + turn / 2)


def nearest_rotation(matrices: np.ndarray) -> np.ndarray:
    left, _, right = np.linalg.svd(matrices)
    return left @ right
