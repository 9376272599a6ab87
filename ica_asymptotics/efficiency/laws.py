"""The limiting law of each estimator: when it holds, and which formula gives it."""

from collections.abc import Sequence
from functools import cached_property
from itertools import islice, permutations, product
from typing import Any, ClassVar

import numpy as np
import sympy as sp

from ..errors import AssumptionError, InputError, OrderError, quoted
from ..integration.precision import Attempt, sign
from ..model.methods import Method
from ..model.nonlinearities import Score
from . import formulas
from .formulas import Weighted
from .population import Key, Moments, Population, shown

Indices = np.ndarray


class Law:
    """An estimator's limiting law for some sources. Entries are asked for as index arrays."""

    def __init__(self, population: Population, method: Method, order: Any = None) -> None:
        self.population, self.method = population, method
        self.notes: list[str] = []

    @property
    def order(self) -> tuple[int, ...] | None:
        """The order in which the sources are extracted, if they are extracted in turn."""
        return None

    @property
    def g_labels(self) -> tuple[str, ...]:
        """The nonlinearity of each source, or nothing if the method takes none."""
        return tuple(g.label for g in self.population.gs if self.method.takes_g)

    def admit(self, j: int) -> None:
        """Raise if source ``j`` by itself is outside the theory."""

    def conflicts(self, J: Indices, L: Indices) -> np.ndarray:
        """Where the theory fails for a pair."""
        raise NotImplementedError

    def refusal(self, j: int, l: int) -> AssumptionError:
        """Why it fails for a pair that conflicts."""
        raise NotImplementedError

    def variance(self, attempt: Attempt, J: Indices, L: Indices) -> Any:
        raise NotImplementedError

    def covariance(self, attempt: Attempt, J: Indices, L: Indices) -> Any:
        """The covariance of entries (j, l) and (l, j)."""
        raise NotImplementedError

    def pair_total(self, attempt: Attempt, J: Indices, L: Indices) -> Any:
        """The total of each pair as a model of two sources."""
        return self.variance(attempt, J, L) + self.variance(attempt, L, J)

    def require(self) -> None:
        """Raise unless the theory holds for every source and every pair."""
        p = len(self.population)
        for j in range(p):
            self.admit(j)
        J, L = np.triu_indices(p, 1)
        for k in np.flatnonzero(self.conflicts(J, L))[:1]:
            raise self.refusal(int(J[k]), int(L[k]))


class WeightedLaw(Law):
    """The law of c_j E[g(y_j) y_l] = c_l E[g(y_l) y_j], for some weights c."""

    needs: ClassVar[tuple[str, ...]] = ("d", "v")
    slope: ClassVar[Key] = Key("λ - δ", needs, lambda c: c.d)
    """What must not be 0 for two sources at once."""

    def sides(
        self, c: Moments, attempt: Attempt, J: Indices, L: Indices
    ) -> tuple[Weighted, Weighted]:
        noise, slope = self.weighted(c, attempt)
        return Weighted(noise[J], slope[J]), Weighted(noise[L], slope[L])

    def weighted(self, c: Moments, attempt: Attempt) -> Weighted:
        raise NotImplementedError

    def admit(self, j: int) -> None:
        self.population.estimate(j, self.slope)

    @cached_property
    def blind(self) -> np.ndarray:
        """The sources that the method cannot tell from a Gaussian."""
        population = self.population
        return np.array(
            [sign(population.estimate(j, self.slope)) == 0 for j in range(len(population))]
        )

    def conflicts(self, J: Indices, L: Indices) -> np.ndarray:
        return self.blind[J] & self.blind[L]

    def refusal(self, j: int, l: int) -> AssumptionError:
        population = self.population
        pair = f"{population.name(j)} and {population.name(l)}"
        if population.sources[j].is_gaussian and population.sources[l].is_gaussian:
            return AssumptionError(
                f"Assumption A1 fails: {pair} are both Gaussian, so the pair is not identified. "
                "At most one source may be Gaussian."
            )
        return AssumptionError(
            f"The pair {pair} is not identified by {self.method}: {self.slope.label} = 0 for both, "
            "so they look Gaussian to it. Choose another nonlinearity or method."
        )

    def variance(self, attempt: Attempt, J: Indices, L: Indices) -> Any:
        return formulas.variance(
            *self.sides(self.population.moments(attempt, self.needs), attempt, J, L)
        )

    def covariance(self, attempt: Attempt, J: Indices, L: Indices) -> Any:
        return formulas.covariance(
            *self.sides(self.population.moments(attempt, self.needs), attempt, J, L)
        )


NU = Key.moment("nu")
ALPHA = Key("α", WeightedLaw.needs, formulas.alpha)


class SignedLaw(WeightedLaw):
    """A symmetric law, which needs the sign condition of Theorem 1."""

    def signs(self, j: int) -> tuple[int | None, int | None]:
        nu, d = (self.population.estimate(j, key) for key in (NU, WeightedLaw.slope))
        signs = sign(nu), sign(d)
        if signs in ((1, -1), (-1, 1)):
            raise AssumptionError(
                f"Theorem 1 needs the sign condition ν(λ - δ) ≥ 0 for {self.method}, but "
                f"{self.population.name(j)} with {self.population.gs[j]} has ν = {shown(nu)} and "
                f"λ - δ = {shown(d)}. Choose another nonlinearity, or the method 'optimal'."
            )
        return signs

    def admit(self, j: int) -> None:
        if None in self.signs(j):
            self.notes.append(f"The formulas assume ν(λ - δ) ≥ 0 for {self.population.name(j)}.")


class Symmetric(SignedLaw):
    def signs(self, j: int) -> tuple[int | None, int | None]:
        if isinstance(self.population.gs[j], Score):  # ν < 0 by Gibbs' inequality, if only -∞
            return -1, sign(self.population.estimate(j, self.slope))
        nu, d = super().signs(j)
        if nu == 0 and d != 0:
            raise AssumptionError(
                f"{self.population.name(j)} with {self.population.gs[j]} has ν = 0 while λ - δ is "
                "not 0, so its sign in 'sym' stays random. Choose another nonlinearity or method."
            )
        return nu, d

    @cached_property
    def _s(self) -> list[Any]:
        """The signs of ν. That of a source with λ = δ never matters."""
        population = self.population
        signs = [self.signs(j)[0] for j in range(len(population))]
        return [
            sp.sign(population.estimate(j, NU)) if s is None else s for j, s in enumerate(signs)
        ]

    def weighted(self, c: Moments, attempt: Attempt) -> Weighted:
        return formulas.symmetric(Moments(**vars(c), s=attempt.stack(self._s)))


class SquaredSymmetric(SignedLaw):
    needs = ("nu", "d", "v")
    slope = Key("ν(λ - δ)", needs, lambda c: c.nu * c.d)

    def weighted(self, c: Moments, attempt: Attempt) -> Weighted:
        return formulas.squared_symmetric(c)


class Tie(OrderError):
    """Sources tie in |ν|. ``orders`` holds some of the orders that this leaves open."""

    orders: Sequence[tuple[int, ...]] = ()


class Deflation(WeightedLaw):
    def __init__(self, population: Population, method: Method, order: Any = None) -> None:
        super().__init__(population, method)
        self.given = None if order is None else _permutation(order, len(population))

    def admit(self, j: int) -> None:
        super().admit(j)
        if self.given is None:
            self.population.estimate(j, NU)

    @cached_property
    def ranks(self) -> np.ndarray:
        """The turn of each source. Sources that tie share one."""
        if self.given is not None:
            return np.argsort(self.given)
        return self.population.ranks(Key("|ν|", ("nu",), lambda c: -abs(c.nu)))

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

    def refusal(self, j: int, l: int) -> AssumptionError:
        population = self.population
        if self.blind[j] and self.blind[l]:
            return super().refusal(j, l)
        if not self._is_open(j, l):
            blind = j if self.blind[j] else l
            return AssumptionError(
                f"{population.name(blind)} has λ - δ = 0 with {population.gs[blind]}, so deflation "
                "can only find it last. Put it last in order=[...] (--order)."
            )
        tie = Tie(
            f"{population.name(j)} and {population.name(l)} tie at |ν| = "
            f"{shown(abs(population.estimate(j, NU)))}, and the answer depends on which is "
            f"extracted "
            "first. Give order=[...] (--order), with the sources counted from 0."
        )
        groups = [np.flatnonzero(self.ranks == rank).tolist() for rank in np.unique(self.ranks)]
        choices = product(*(islice(permutations(group), 6) for group in groups))
        tie.orders = [sum(choice, ()) for choice in islice(choices, 6)]
        return tie

    def sides(
        self, c: Moments, attempt: Attempt, J: Indices, L: Indices
    ) -> tuple[Weighted, Weighted]:
        first = self._is_first(J, L).astype(int)
        return formulas.deflation(c[J], attempt.number(first)), formulas.deflation(
            c[L], attempt.number(1 - first)
        )


def _permutation(order: Any, p: int) -> tuple[int, ...]:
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
