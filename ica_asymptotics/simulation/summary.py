"""The results of a simulation, beside the theory."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from ..display import MAX_SHOWN, Json, Number, Result, Table, number
from ..efficiency.variances import described
from ..errors import unknown_name
from ..integration.numbers.arithmetic import Reals
from ..methods.registry import MethodLike, as_method
from .replicates import Block

T = TypeVar("T")

AGREEMENT = 4
"""A mean agrees with its limit if it is within this many standard errors."""


class ByMethod(dict[MethodLike, T]):
    """Results under the methods' labels. Value way of writing a method finds its entry."""

    def __missing__(self, method: MethodLike) -> T:
        label = as_method(method).label
        if label not in self:
            raise unknown_name("method of this study", label, map(str, self))
        return self[label]


def mean_and_error(values: np.ndarray) -> tuple[float, float]:
    """The mean of the values that exist, and its standard error."""
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return math.nan, math.nan
    return float(values.mean()), float(values.std(ddof=1) / math.sqrt(len(values)))


def ratio_and_error(top: np.ndarray, bottom: np.ndarray) -> tuple[float, float]:
    """The ratio of the means of paired values, and its standard error by the delta method."""
    top, bottom = top + 0 * bottom, bottom + 0 * top
    scale = mean_and_error(bottom)[0] or math.nan
    ratio = mean_and_error(top)[0] / scale
    return ratio, mean_and_error(top - ratio * bottom)[1] / scale


def agrees(value: Reals | float, stderr: Reals | float, limit: Reals | float) -> bool:
    return bool(np.all(abs(value - limit) <= AGREEMENT * stderr))


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Result):
    """Results by method. A fit that did not converge counts as a failure, and stays in the
    means."""

    sources: tuple[str, ...]
    """The labels of the sources."""
    g: tuple[str, ...]
    """The labels of the nonlinearities, or nothing if they play no part."""
    n: int
    """The size of each sample."""
    reps: int
    """The number of samples."""
    seed: int
    """The seed of the study."""
    mean: ByMethod[float]
    """The mean of n(p-1)D²."""
    stderr: ByMethod[float]
    """The standard error of ``mean``."""
    limit: ByMethod[float | None]
    """Its limit, or None where the theory does not apply."""
    failures: ByMethod[int]
    """The number of fits that did not converge or gave no estimate."""
    verdict: ByMethod[str]
    """Whether the mean "agrees" with the limit, or "differs" by over four standard errors; or else
    that there is "no limit", or "no estimate"."""
    variances: ByMethod[np.ndarray]
    """n times the variance of each entry of the unmixing estimate."""
    variances_stderr: ByMethod[np.ndarray]
    """The standard errors of ``variances``."""
    asv: ByMethod[np.ndarray | None]
    """The limits of ``variances``, or None where the theory does not apply."""
    ares: tuple[Json, ...]
    """For pairs of methods: ``method``, ``versus``, ``are``, its ``stderr`` and its ``limit``."""
    notes: tuple[str, ...]
    """Remarks that are printed below the table of means."""
    _block: Block = field(repr=False)
    corrected: ByMethod[float | None] = field(default_factory=ByMethod)
    """The limit with its term in 1/n, at this n, or None if that is unknown or not positive."""

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update({"corrected": ByMethod()} | state)

    @property
    def distances(self) -> ByMethod[np.ndarray]:
        """n(p-1)D² for each replicate."""
        return ByMethod(zip(self.mean, self._block.distances, strict=True))

    @property
    def errors(self) -> ByMethod[np.ndarray]:
        """√n (estimate - I) for each replicate, if the study was run with ``keep=True``."""
        return ByMethod(zip(self.mean, self._block.errors, strict=True))

    def are(self, method: MethodLike = "sym2", versus: MethodLike = "sym") -> float:
        """The mean of D² for ``versus`` over that for ``method``."""
        return ratio_and_error(self.distances[versus], self.distances[method])[0]

    def are_stderr(self, method: MethodLike = "sym2", versus: MethodLike = "sym") -> float:
        """The standard error of ``are``."""
        return ratio_and_error(self.distances[versus], self.distances[method])[1]

    def tables(self) -> list[Table]:
        def row(
            names: Sequence[object], value: Number, error: Number, limit: Number | None
        ) -> list[str]:
            return [*map(str, names), number(value, 4), number(error, 2), number(limit, 5)]

        means, entries, p = [], [], len(self.sources)
        for m, asv in self.asv.items():
            numbers = row([m], self.mean[m], self.stderr[m], self.limit[m])
            numbers.append(number(self.corrected.get(m), 5))
            means.append([*numbers, str(self.failures[m]), self.verdict[m]])
            for at in list(np.ndindex(p, p))[: MAX_SHOWN + 4]:
                sample = self.variances[m][at], self.variances_stderr[m][at]
                entries.append(row([m, at], *sample, None if asv is None else asv[at]))
        ares = [
            row([a["method"], a["versus"]], a["are"], a["stderr"], a["limit"]) for a in self.ares
        ]
        what = f"{self.reps:,} samples of size {self.n:,} from {', '.join(self.sources)}"
        title = described(f"n(p-1)D² in {what}", self.g)
        of_means = ["method", "mean", "s.e.", "limit", "with 1/n", "failures", "verdict"]
        of_ares = ["method", "versus", "sample", "s.e.", "limit"]
        of_entries = ["method", "entry", "sample", "s.e.", "ASV"]
        return [
            Table(title, of_means, means, self.notes, left=(0, 6)),
            *[Table("Relative efficiencies", of_ares, ares, left=(0, 1))] * bool(ares),
            Table("n times the variance of each entry", of_entries, entries, left=(0, 1)),
        ]
