"""Tanh-sinh panels: where the nodes go.

A panel is two arms, each running from the middle towards one end. A node is held as an exact
anchor plus an offset, so its distance from a pole at the anchor keeps all its digits.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from ...analysis.rationals import Fraction
from ...sources.namespace import Position, Shape
from .arithmetic import Arithmetic, rough

End = Fraction | float
"""An end of a support. It is a float only if it is infinite."""
LOPSIDED = 10_000
"""Neighbouring panels differ in length by at most this factor, so neither hides a feature."""


class Arm(NamedTuple):
    """Half a panel. An "inner" arm closes in on its anchor; a tail has a "near" and a "far" arm."""

    anchor: Fraction
    length: Fraction
    """Signed: the nodes lie on this side of the anchor."""
    kind: Literal["inner", "near", "far"]
    extra: int = 0
    """How many times the arm has been made to reach further."""


class Panel(NamedTuple):
    first: Arm
    second: Arm

    @classmethod
    def between(cls, lower: Fraction, upper: Fraction) -> "Panel":
        return cls(Arm(lower, upper - lower, "inner"), Arm(upper, lower - upper, "inner"))

    @classmethod
    def tail(cls, start: Fraction, scale: Fraction) -> "Panel":
        return cls(Arm(start, scale, "near"), Arm(start, scale, "far"))

    def place(self, x: Fraction) -> Fraction:
        """The distance of ``x`` from the start, in lengths."""
        return (x - self.first.anchor) / self.first.length

    def holds(self, x: Fraction) -> bool:
        return self.place(x) > 0 and (self.second.kind == "far" or self.place(x) < 1)

    def split(self, points: Iterable[Fraction]) -> list["Panel"]:
        """The pieces between those of ``points`` that lie inside. The old ends keep their reach."""
        inside = sorted({x for x in points if self.holds(x)}, key=self.place)
        if not inside:
            return [self]
        start, is_tail = self.first.anchor, self.second.kind == "far"
        cuts = _graded([start, *inside] + ([] if is_tail else [self.second.anchor]))
        pieces = [Panel.between(a, b) for a, b in pairwise(cuts)]
        if is_tail:
            pieces.append(Panel.tail(cuts[-1], self.first.length + cuts[-1] - start))
        pieces[0] = pieces[0]._replace(first=pieces[0].first._replace(extra=self.first.extra))
        pieces[-1] = pieces[-1]._replace(second=pieces[-1].second._replace(extra=self.second.extra))
        return pieces


def cover(cuts: Iterable[Fraction], lower: End, upper: End, scale: Fraction) -> list[Panel]:
    """Panels over an interval with ends that are fractions or infinite, split at ``cuts``."""
    ends = [end for end in (lower, upper) if isinstance(end, Fraction)]
    points = _graded(sorted({*ends, *(cut for cut in cuts if lower < cut < upper)}))
    panels = [Panel.between(a, b) for a, b in pairwise(points)]
    if lower == -math.inf:
        panels.insert(0, Panel.tail(points[0], -(panels[0].first.length if panels else scale)))
    if upper == math.inf:
        panels.append(Panel.tail(points[-1], abs(panels[-1].first.length) if panels else scale))
    return panels


def _graded(points: list[Fraction]) -> list[Fraction]:
    """The points, which run either way, with more where a long gap follows a short one."""
    for _ in range(2):
        graded = points[:2]
        for point in points[2:]:
            while abs(point - graded[-1]) > 2 * abs(step := LOPSIDED * (graded[-1] - graded[-2])):
                graded.append(graded[-1] + step)
            graded.append(point)
        points = graded[::-1]
    return points


def steps_per_unit(m: Arithmetic) -> int:
    """Twice what a smooth integrand needs, so that every other node gives an error estimate."""
    return 2 * math.ceil(0.6 * m.digits)


@lru_cache(maxsize=256)
def unit_arm(m: Arithmetic, kind: str, extra: int) -> tuple[np.ndarray, np.ndarray]:
    """The offsets and weights of an arm of length 1."""
    steps = steps_per_unit(m)
    # A far arm starts short, since most densities have underflowed long before its full reach.
    decades = 6 if kind == "far" else m.digits + 1.5
    reach = math.asinh(decades * math.log(10) / math.pi) + extra
    growth = m.exp(np.arange(2 * math.ceil(reach * steps / 2)) * m.number(1) / steps)
    sinh, cosh = (growth - 1 / growth) / 2, (growth + 1 / growth) / 2
    offsets = m.exp(sinh * (m.pi if kind == "far" else -m.pi))
    weights = offsets * cosh * (m.pi / steps)
    if kind == "inner":
        offsets, weights = offsets / (1 + offsets), weights / (1 + offsets) ** 2
    weights[0] /= 2  # both arms hold the middle node
    return offsets, weights


class LogRatios(Position):
    """The logarithms that a family asks of a ``Position``, given its ``minus``."""

    m: Arithmetic

    def log_over(self, origin: Shape | int) -> np.ndarray:
        return self._log_ratio(0, origin)

    def log_complement_over(self, origin: Shape | int) -> np.ndarray:
        return self._log_ratio(1, origin)

    def _log_ratio(self, edge: int, origin: Shape | int) -> np.ndarray:
        """log((x - edge) / (origin - edge)), accurate near both the edge and the origin."""
        span = self.m.number(origin - edge)
        result = self.minus(origin) / span
        far = rough(result) < -0.5
        result[~far] = self.m.log1p(result[~far])
        result[far] = self.m.log((self.minus(edge) / span)[far])
        return result


@dataclass(frozen=True)
class Nodes(LogRatios):
    """The nodes of some arms, one arm after another. Every arm has an even number."""

    m: Arithmetic
    anchors: Sequence[Fraction]
    counts: np.ndarray
    offsets: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, m: Arithmetic, panels: Sequence[Panel]) -> "Nodes":
        arms = [arm for panel in panels for arm in panel]
        offsets, weights = zip(*(unit_arm(m, arm.kind, arm.extra) for arm in arms), strict=True)
        counts = np.array([len(part) for part in offsets])
        lengths = m.array(arm.length for arm in arms)
        signed, anchors = np.repeat(lengths, counts), [arm.anchor for arm in arms]
        return cls(
            m, anchors, counts, np.hstack(offsets) * signed, np.hstack(weights) * abs(signed)
        )

    def minus(self, origin: Shape | int) -> np.ndarray:
        shifts = self.m.array(anchor - origin for anchor in self.anchors)
        return self.offsets + np.repeat(shifts, self.counts)
