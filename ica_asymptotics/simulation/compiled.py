"""The samples of a study, whose means come from the compiled loops where there is one."""

from collections.abc import Sequence
from functools import cache
from itertools import product

import numpy as np

from ..estimation.samples import MAX_TENSOR_P, Assignment, Samples, Totals, Truth
from ..nonlinearities import BuiltIn, Gaus, Tanh
from . import kernels

_KINDS = {Tanh: kernels.TANH, Gaus: kernels.GAUS}
_MOST_PRECISION = 1e10
"""A covariance whose inverse has a greater trace counts as singular."""
_MOST_COMPONENTS = 64
"""The compiled rotation is a plain loop, so with more components it is left to BLAS."""


def whitened(x: np.ndarray, shifts: np.ndarray) -> tuple[Samples, np.ndarray, np.ndarray]:
    """The batch x + shifts made white in the place of x, the whitening matrices, and which samples
    have a covariance of full rank."""
    count, p, _ = x.shape
    means, (root, whitener) = np.empty((count, p)), np.zeros((2, count, p, p))
    kernels.whiten(x, means, root, whitener)
    means += shifts
    usable = np.einsum("bjl,bjl->b", whitener, whitener) < _MOST_PRECISION
    x[~usable], means[~usable], root[~usable], whitener[~usable] = 0, 0, np.eye(p), np.eye(p)
    return (
        CompiledSamples(x, Truth(-np.einsum("bjl,bl->bj", whitener, means), root)),
        whitener,
        usable,
    )


@cache
def _distinct(p: int, order: int) -> tuple[np.ndarray, np.ndarray]:
    """The different products of some components, and which of them each entry of a tensor is."""
    entries = np.sort(list(product(range(p), repeat=order)))
    return np.unique(entries, axis=0, return_inverse=True)


class CompiledSamples(Samples):
    def _with_products(self, order: int) -> np.ndarray:
        if self.p > MAX_TENSOR_P:
            return super()._with_products(order)
        places, positions = _distinct(self.p, order)
        sums = np.zeros((self.count, len(places)))
        kernels.add_products(self.x, places, sums)
        return (sums / self.n).take(positions, axis=1).reshape(self.count, self.p**2, -1)

    def _contracted(self, U: np.ndarray, members: np.ndarray, degree: int) -> np.ndarray:
        moments = (self.third if degree == 2 else self.fourth).reshape(self.count, -1)
        cross = np.zeros(U.shape)
        kernels.contract(
            moments, members, np.ascontiguousarray(U), cross, np.empty(moments.shape[1])
        )
        return cross

    def _totals(
        self, U: np.ndarray, members: np.ndarray, g: Assignment, needs: Sequence[str]
    ) -> Totals:
        gs = [one for one in g.gs if isinstance(one, BuiltIn) and type(one) in _KINDS]
        if self.x.dtype != np.float32 or len(gs) < len(g.gs) or self.p > _MOST_COMPONENTS:
            return super()._totals(U, members, g, needs)
        chosen, U = g.chosen[members], np.ascontiguousarray(U, np.float32)
        kinds = np.array([_KINDS[type(one)] for one in gs])[chosen]
        tunings = np.array([one.tuning_value for one in gs], np.float32)[chosen]
        cross, sums = np.zeros(U.shape), np.zeros((4, *U.shape[:2]))
        wanted, work = ("nu" in needs, "v" in needs), np.empty(kernels.COLUMNS, np.float32)
        kernels.add_sums(self.x, members, U, kinds, tunings, *wanted, cross, sums, work)
        return Totals(cross, *sums)
