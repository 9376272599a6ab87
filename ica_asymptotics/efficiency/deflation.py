"""The laws of the estimators that extract one component after another."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import islice, permutations, product
from typing import Any

import numpy as np
from sympy.logic.boolalg import Boolean

from ..errors import AssumptionError, Error, InputError, OrderError, quoted
from ..integration.numbers.arithmetic import as_fraction
from ..integration.numbers.piecewise import Cases
from ..integration.routes.precision import Evaluator, Precision, sign
from ..model.methods import Method
from ..nonlinearities import Nonlinearity
from ..sources.kinds import Source
from ..theory import pair_formulas
from ..theory.normal_limit import ALPHA, NU, Indices, WeightedLimit
from ..theory.pair_formulas import Weighted
from ..theory.population import Key, Moments, Population, shown

SIZE_OF_NU = Key("|ν|", ("nu",), lambda c: -abs(c.nu))


class Tie(OrderError):
    """Sources tie in |ν|. ``orders`` holds some of the orders that this leaves open."""

    orders: Sequence[tuple[int, ...]] = ()


class Deflation(WeightedLimit):
    @cached_property
    def given(self) -> tuple[int, ...] | None:
        return (
            None
            if self.given_order is None
            else permutation(self.given_order, len(self.population))
        )

    @property
    def orders_by_nu(self) -> bool:
        return self.given is None

    def admit(self, j: int) -> None:
        super().admit(j)
        if self.orders_by_nu:
            self.population.estimate(j, NU)

    @cached_property
    def ranks(self) -> np.ndarray:
        """The turn of each source. Sources that tie share one."""
        if self.given is not None:
            return np.argsort(self.given)
        return self.population.ranks(SIZE_OF_NU)

    @property
    def order(self) -> tuple[int, ...]:
        return tuple(np.argsort(self.ranks, kind="stable").tolist())

    def _is_first(self, J: Indices, L: Indices) -> np.ndarray:
        return (self.ranks[J] < self.ranks[L]) | ((self.ranks[J] == self.ranks[L]) & (J < L))

    def _is_open(self, j: int, l: int) -> bool:
        """Whether two sources tie, and the winner changes the total."""
        if self.ranks[j] != self.ranks[l]:
            return False
        if self.blind[j] or self.blind[l]:
            return bool(self.blind[j] != self.blind[l])
        return self.population.compare(j, l, ALPHA) != 0

    def conflicts(self, J: Indices, L: Indices) -> np.ndarray:
        conflicts = np.where(self._is_first(J, L), self.blind[J], self.blind[L])
        for k in np.flatnonzero(self.ranks[J] == self.ranks[L]):
            conflicts[k] |= self._is_open(J[k], L[k])
        return conflicts

    def conditions(self) -> Iterator[Boolean]:
        yield from super().conditions()
        for j, source in enumerate(self.population.sources):
            if source.parameters and self.orders_by_nu:
                yield Cases.of(self.population.estimate(j, NU)).domain

    def identifies(self, j: int, l: int) -> Boolean:
        return self.sees(j if self._is_first(np.array(j), np.array(l)) else l)

    def refusal(self, j: int, l: int) -> Error:
        population = self.population
        if self.blind[j] and self.blind[l]:
            return super().refusal(j, l)
        if not self._is_open(j, l):
            blind = j if self.blind[j] else l
            return population.doubt(self.slope, blind) or AssumptionError(
                f"{population.name(blind)} has λ - δ = 0 with {population.gs[blind]}, so deflation "
                "can only find it last. Put it last in order=[...] (--order)."
            )
        so_far = " to every digit computed" if population.doubt(SIZE_OF_NU, j, l) else ""
        tie = Tie(
            f"{population.name(j)} and {population.name(l)} tie at |ν| = "
            f"{shown(abs(population.estimate(j, NU)))}{so_far}, and the answer depends on which "
            "is extracted first. Give order=[...] (--order), with the sources counted from 0."
        )
        groups = [np.flatnonzero(self.ranks == rank).tolist() for rank in np.unique(self.ranks)]
        choices = product(*(islice(permutations(group), 6) for group in groups))
        tie.orders = [sum(choice, ()) for choice in islice(choices, 6)]
        return tie

    def sides(
        self, c: Moments, evaluator: Evaluator, J: Indices, L: Indices
    ) -> tuple[Weighted, Weighted]:
        first = self._is_first(J, L).astype(int)
        return pair_formulas.deflation(c[J], evaluator.number(first)), pair_formulas.deflation(
            c[L], evaluator.number(1 - first)
        )


class Reloaded(Deflation):
    """Deflation with the smallest α first."""

    orders_by_nu = False

    @cached_property
    def ranks(self) -> np.ndarray:
        seen = np.flatnonzero(~self.blind)
        ranks = np.full(len(self.population), len(seen))
        ranks[seen] = self.population.only(seen.tolist()).ranks(ALPHA)
        return ranks

    def _is_open(self, j: int, l: int) -> bool:
        return False


class Adaptive(Reloaded):
    """Reloaded deflation in which each source has the candidate that gives it the smallest α."""

    def __init__(self, population: Population, method: Method, *arguments: Any) -> None:
        gs = [
            best_nonlinearity(source, method.parameter, population.precision)
            for source in population.sources
        ]
        super().__init__(replace(population, gs=gs), method, *arguments)

    @property
    def g_labels(self) -> tuple[str, ...]:
        return tuple(g.label for g in self.population.gs)


@lru_cache(maxsize=4096)
def best_nonlinearity(
    source: Source, candidates: tuple[Nonlinearity, ...], precision: Precision
) -> Nonlinearity:
    """The candidate with the smallest α, among those whose moments exist and that see the
    source."""
    if source.parameters:
        raise InputError(f"To choose a nonlinearity for {quoted(source)}, give its shapes values.")
    trial = Population([source] * len(candidates), candidates, precision)
    alphas: dict[Nonlinearity, Any] = {}
    for k, g in enumerate(candidates):
        with suppress(AssumptionError):
            is_blind = source.is_gaussian or sign(trial.estimate(k, WeightedLimit.slope)) == 0
            alphas[g] = math.inf if is_blind else as_fraction(trial.estimate(k, ALPHA).mid)
    return min(alphas, key=alphas.__getitem__, default=candidates[0])


def permutation(order: Any, p: int) -> tuple[int, ...]:
    try:
        given = tuple(order)
        if all(isinstance(j, int | np.integer) for j in given) and sorted(given) == list(range(p)):
            return tuple(map(int, given))
    except TypeError:
        pass
    raise InputError(
        f"order must list each of the sources 0 to {p - 1} once, the first extracted first; "
        f"got {quoted(order)}."
    )
