"""A batch of white samples, and the means over them that the estimators need.

Arrays have the replicates first, then the components, then the observations. A single fit is a
batch of one.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..errors import InputError, quoted
from ..integration.numbers.arithmetic import DOUBLE
from ..integration.routes.expectations import normal_mean
from ..integration.routes.integrands import Term, derivative_of
from ..nonlinearities import BuiltIn, Nonlinearity, Power, Sums

TILE = 2**15
"""The values that are worked on at once, which with their temporaries fit in a core's cache."""
MAX_TENSOR_P = 8
"""Up to this many components, a polynomial g is iterated on moments and not on the data."""


def tiles(count: int, width: int, n: int) -> Iterator[tuple[slice, slice]]:
    """Slices of replicates and of observations that cover a batch with ``width`` rows."""
    rows, columns = max(1, TILE // (width * n)), max(1024, TILE // width)
    for first in range(0, count, rows):
        for start in range(0, n, columns):
            yield slice(first, first + rows), slice(start, start + columns)


def require_smooth(g: Nonlinearity) -> None:
    if not isinstance(g, BuiltIn) and Term(0, (derivative_of(g, 2),)).spikes():
        raise InputError(
            f"g jumps in {quoted(g)}, so no sample can solve its estimating equations exactly. "
            "Smooth it, as in contrast('sqrt(x^2 + 0.01)')."
        )


def values(g: Nonlinearity, y: np.ndarray, order: int) -> np.ndarray:
    """G (shifted), g or g' at every value of ``y``."""
    if order == 1 and isinstance(g, BuiltIn):
        return g.on_data(DOUBLE, y, False)[1]
    result = derivative_of(g, order).on_data(y)
    return result if order else result - normal_mean(g)


def sums(g: Nonlinearity, y: np.ndarray, with_G: bool) -> Sums:
    """The sums of G (not shifted) and of g' along the last axis, with g itself between them."""
    if isinstance(g, BuiltIn):
        return g.on_data(DOUBLE, y, with_G)
    G = derivative_of(g, 0).on_data(y).sum(axis=-1) if with_G else 0
    return G, values(g, y, 1), values(g, y, 2).sum(axis=-1)


class Assignment(NamedTuple):
    """Nonlinearities, and for each replicate and component the index of its own."""

    gs: Sequence[Nonlinearity]
    chosen: np.ndarray

    @classmethod
    def of(cls, gs: Sequence[Nonlinearity], count: int) -> "Assignment":
        distinct = list(dict.fromkeys(gs))
        return cls(distinct, np.array([[distinct.index(g) for g in gs]]).repeat(count, axis=0))

    @property
    def each(self) -> list[Nonlinearity]:
        """Those of the components of the first replicate."""
        return [self.gs[k] for k in self.chosen[0]]

    def all(self, g: Nonlinearity) -> "Assignment":
        """One of the same shape, in which every component has ``g``."""
        return Assignment([g], 0 * self.chosen)

    def sums(self, y: np.ndarray, members: np.ndarray, with_G: bool) -> Sums:
        if len(self.gs) == 1:
            return sums(self.gs[0], y, with_G)
        index = self.chosen[members]
        G, g, dg = np.zeros(index.shape), np.empty(y.shape), np.zeros(index.shape)
        for k in np.unique(index):
            G[index == k], g[index == k], dg[index == k] = sums(self.gs[k], y[index == k], with_G)
        return G, g, dg


class Means(NamedTuple):
    """Sample moments of rotated components. Those that were not asked for are meaningless."""

    cross: np.ndarray
    """E[g(y_j) y_l] at [j, l]."""
    nu: np.ndarray
    delta: np.ndarray
    sigma2: np.ndarray

    @property
    def d(self) -> np.ndarray:
        return np.diagonal(self.cross, axis1=1, axis2=2) - self.delta

    @property
    def v(self) -> np.ndarray:
        return np.maximum(self.sigma2 - np.diagonal(self.cross, axis1=1, axis2=2) ** 2, 0)


class Totals(NamedTuple):
    """Sums over the observations, for each rotated component."""

    cross: np.ndarray
    G: np.ndarray
    dg: np.ndarray
    g: np.ndarray
    square: np.ndarray


class Truth(NamedTuple):
    """What some methods are told of each replicate, in its own white coordinates."""

    mean: np.ndarray
    root: np.ndarray
    """A matrix that turns the true covariance to I."""


class Samples:
    """Samples with mean 0 and covariance I."""

    def __init__(self, x: np.ndarray, truth: Truth | None = None) -> None:
        self.x, self.truth = x, truth
        self.count, self.p, self.n = x.shape

    @cached_property
    def in_float32(self) -> "Samples":
        """A copy on which tanh is two to four times as quick."""
        return type(self)(self.x.astype(np.float32))

    @cached_property
    def _pairs(self) -> tuple[np.ndarray, ...]:
        """The pairs j ≤ l, and the position among them of each ordered pair."""
        J, L = np.triu_indices(self.p)
        position = np.zeros((self.p, self.p), dtype=int)
        position[J, L] = position[L, J] = np.arange(len(J))
        return J, L, position.ravel()

    def _with_products(self, order: int) -> np.ndarray:
        J, _, position = self._pairs
        total = np.zeros((self.count, len(J), len(J) if order == 4 else self.p))
        for rows, columns in tiles(self.count, len(J), self.n):
            x = self.x[rows, :, columns]
            products = np.empty((len(x), len(J), x.shape[2]))
            for j in range(self.p):
                start = position[j * self.p + j]
                np.multiply(x[:, j : j + 1], x[:, j:], out=products[:, start : start + self.p - j])
            total[rows] += inner(products, products if order == 4 else x)
        return (total[:, position][:, :, position] if order == 4 else total[:, position]) / self.n

    @cached_property
    def third(self) -> np.ndarray:
        """E[x_a x_b x_c] at [ab, c]."""
        return self._with_products(3)

    @cached_property
    def fourth(self) -> np.ndarray:
        """E[x_a x_b x_c x_d] at [ab, cd]."""
        return self._with_products(4)

    def tiles(self) -> Iterator[tuple[slice, np.ndarray]]:
        for rows, columns in tiles(self.count, self.p, self.n):
            yield rows, self.x[rows, :, columns]

    def rotated(self, U: np.ndarray, members: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        """The components y = U x of some replicates, a tile at a time."""
        U = U.astype(self.x.dtype, copy=False)
        is_everyone = len(members) == self.count
        for rows, columns in tiles(len(members), self.p, self.n):
            chosen = rows if is_everyone else members[rows]
            yield rows, U[rows] @ self.x[chosen, :, columns]

    def means(
        self, U: np.ndarray, members: np.ndarray, g: Assignment, needs: Sequence[str]
    ) -> Means:
        """The moments of y = U x for the replicates ``members``. ``needs`` names any of nu, v."""
        only = g.gs[0] if len(g.gs) == 1 else None
        degree = only.degree if isinstance(only, Power) else None
        if degree in (2, 3) and self.p <= MAX_TENSOR_P and "v" not in needs:
            return self._from_tensors(U, members, degree)
        cross, G, dg, mu, square = (total / self.n for total in self._totals(U, members, g, needs))
        if "nu" in needs:
            G -= np.array([normal_mean(one) for one in g.gs])[g.chosen[members]]
            cross[~np.isfinite(G)] = np.nan  # an overflow would still have a sign
        return Means(cross, G, dg, square - mu**2)

    def _totals(
        self, U: np.ndarray, members: np.ndarray, g: Assignment, needs: Sequence[str]
    ) -> Totals:
        cross = np.zeros(U.shape)
        G, dg, mu, square = np.zeros((4, *U.shape[:2]))
        for rows, y in self.rotated(U, members):
            sum_G, gy, sum_dg = g.sums(y, members[rows], "nu" in needs)
            cross[rows] += inner(gy, y)
            G[rows] += sum_G
            dg[rows] += sum_dg
            if "v" in needs:
                mu[rows] += gy.sum(axis=-1)
                square[rows] += np.vecdot(gy, gy)
        return Totals(cross, G, dg, mu, square)

    def _from_tensors(self, U: np.ndarray, members: np.ndarray, degree: int) -> Means:
        cross = self._contracted(U, members, degree)
        gaussian = np.full(U.shape[:2], 3.0 * (degree == 3))
        nu = (np.diagonal(cross, axis1=1, axis2=2) - gaussian) / (degree + 1)
        return Means(cross, nu, gaussian, gaussian)

    def _contracted(self, U: np.ndarray, members: np.ndarray, degree: int) -> np.ndarray:
        """E[y_j^degree y_l] at [j, l]."""
        count, p, _ = U.shape
        squares = (U[:, :, :, None] * U[:, :, None, :]).reshape(count, p, p * p)
        if degree == 2:
            return squares @ self.third[members] @ U.mT
        weighted = (squares @ self.fourth[members]).reshape(count, p, p, p)
        return (weighted * U[:, :, None, :]).sum(axis=-1) @ U.mT


def inner(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """a b' for each replicate. With few rows, dot products beat BLAS's matrix kernels."""
    return np.vecdot(a[:, :, None], b[:, None]) if a.shape[1] <= 3 else a @ b.mT
