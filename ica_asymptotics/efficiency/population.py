"""Sources with their nonlinearities: their moments as vectors, and decisions about them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cmp_to_key
from types import SimpleNamespace
from typing import Any

import numpy as np

from ..display import number
from ..errors import OrderError, quoted
from ..integration.balls import Ball
from ..integration.components import Wanted
from ..integration.precision import Attempt, Precision, sign
from ..model.nonlinearities import Nonlinearity
from ..model.sources import Source


class Moments(SimpleNamespace):
    """Moments as attributes. If they are vectors, indexing picks sources."""

    def __getitem__(self, index: Any) -> "Moments":
        return Moments(**{name: values[index] for name, values in vars(self).items()})


@dataclass(frozen=True)
class Key:
    """A number that is computed from the named moments of a source."""

    label: str
    names: tuple[str, ...]
    of: Callable[[Moments], Any]

    @classmethod
    def moment(cls, name: str) -> "Key":
        return cls(name, (name,), lambda c: getattr(c, name))


@dataclass(frozen=True)
class Population:
    sources: Sequence[Source]
    gs: Sequence[Nonlinearity]
    precision: Precision

    def __len__(self) -> int:
        return len(self.sources)

    def name(self, j: int) -> str:
        return quoted(self.sources[j])

    def only(self, indices: Sequence[int]) -> "Population":
        return Population(
            [self.sources[j] for j in indices], [self.gs[j] for j in indices], self.precision
        )

    def of(self, attempt: Attempt, j: int, names: tuple[str, ...]) -> Moments:
        return Moments(**attempt.settle(self.sources[j], Wanted(self.gs[j], names)))

    def moments(self, attempt: Attempt, names: tuple[str, ...]) -> Moments:
        """The named moments of all the sources, as vectors."""
        each = [vars(self.of(attempt, j, names)) for j in range(len(self))]
        return Moments(**{name: attempt.stack([one[name] for one in each]) for name in names})

    def estimate(self, j: int, key: Key) -> Any:
        """A key of one source, well enough for its sign."""
        return self.precision.estimate(
            lambda attempt: key.of(self.of(attempt, j, key.names)), bool(self.sources[j].parameters)
        )

    def compare(self, j: int, l: int, key: Key) -> int | None:
        """The sign of key j less key l, or None if it depends on a named shape."""
        if (self.sources[j], self.gs[j]) == (self.sources[l], self.gs[l]):
            return 0

        def difference(attempt: Attempt) -> Any:
            return key.of(self.of(attempt, j, key.names)) - key.of(self.of(attempt, l, key.names))

        symbolic = bool(self.sources[j].parameters or self.sources[l].parameters)
        return sign(self.precision.estimate(difference, symbolic))

    def ranks(self, key: Key) -> np.ndarray:
        """For each source, how many distinct values of the key are smaller than its own."""
        estimates = [self.estimate(j, key) for j in range(len(self))]

        def compare(j: int, l: int) -> int:
            a, b = estimates[j], estimates[l]
            if (
                isinstance(a, Ball)
                and isinstance(b, Ball)
                and a.m is b.m
                and abs(a.mid - b.mid) > a.rad + b.rad
            ):
                return 1 if a.mid > b.mid else -1
            if (verdict := self.compare(j, l, key)) is None:
                raise OrderError(
                    f"Which of {self.name(j)} and {self.name(l)} has the larger {key.label} depends "
                    "on a named shape. Give the extraction order of 'def' as order=[...] (--order)."
                )
            return verdict

        ordered = sorted(range(len(self)), key=cmp_to_key(compare))
        ranks = np.zeros(len(self), dtype=int)
        for before, j in zip(ordered, ordered[1:], strict=False):
            ranks[j] = ranks[before] + (compare(before, j) != 0)
        return ranks


def shown(estimate: Any) -> str:
    """An estimate as it appears in a message."""
    return number(float(estimate.mid) if isinstance(estimate, Ball) else estimate, 3)
