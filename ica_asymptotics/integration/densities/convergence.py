"""Whether a mean exists. That is decided from the formulas, and never from the nodes reached."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import sympy as sp

from ...analysis.expansion import Approach
from ...analysis.limits import is_bounded, is_integrable
from ...analysis.rationals import as_rational
from ...analysis.signs import Bounded, Undecided
from ...analysis.singularities import approaches, ends
from ...errors import AccuracyError, quoted
from ...parsing.formulas import X
from ...sources.kinds import Density, Named, Source
from ..numbers.arithmetic import as_fraction
from ..numbers.balls import Ball
from .landmarks import Landmark, critical_places


class Standardising(NamedTuple):
    """The mean and the standard deviation of a density in its own coordinates."""

    mean: sp.Expr
    sd: sp.Expr

    @classmethod
    def of_family(cls, source: Named) -> "Standardising":
        mean, square = (source.family.raw_moment(k, *source.shapes) for k in (1, 2))
        return cls(mean, sp.sqrt(square - mean**2))


def enclosed(ball: Ball) -> sp.Expr:
    """A number that lies in ``ball``, with a wide margin for its radius being an estimate."""
    mid, rad = (as_rational(as_fraction(part)) for part in (ball.mid, ball.rad))
    return Bounded.between(mid - 1000 * rad, mid + 1000 * rad) if rad else mid


def ways_in(marks: list[Landmark], lower: sp.Expr, upper: sp.Expr) -> Iterator[Approach]:
    """The ways to come to the ends of an interval, and to those of ``marks`` that it holds."""
    yield from ends(lower, upper)
    for mark in marks:
        point = mark.point
        yield from (at._replace(zero_of=mark.expr) for at in approaches(point, lower, upper))


def converges(f: sp.Expr, places: Iterator[Approach]) -> bool:
    """Whether f is integrable at all of ``places``. One divergence settles it, even if another
    place is undecided."""
    return not holds_somewhere(lambda at: not is_integrable(f, X, at), places)


def holds_somewhere(holds: Callable[[Approach], bool], places: Iterator[Approach]) -> bool:
    doubt = None
    for at in dict.fromkeys(places):
        try:
            if holds(at):
                return True
        except Undecided as why:
            doubt = why
    if doubt:
        raise doubt
    return False


def has_mean(h: sp.Expr, poles: list[Landmark], density: Density, by: Standardising) -> bool:
    """Whether E|h(z)| is finite, for a density that is integrable and an h with these poles."""
    f = density.formula.xreplace({X: by.mean + by.sd * X})
    lower, upper = (
        (end - by.mean) / by.sd if end.is_finite else end for end in (density.lower, density.upper)
    )
    # A bounded density cannot spoil a pole that is integrable, wherever exactly the two lie.
    if all(is_integrable(h, X, at) for mark in poles for at in mark.sides) and _is_bounded(density):
        poles = []
    places = ways_in(poles, lower, upper)
    at_poles = [mark.point for mark in poles]
    return converges(h * f, (at for at in places if at.side == 0 or at.point in at_poles))


def _is_bounded(density: Density) -> bool:
    places = ways_in(critical_places(density.formula), density.lower, density.upper)
    try:
        return all(is_bounded(density.formula, X, at) for at in places if at.side)
    except Undecided:
        return False


@contextmanager
def deciding(question: str, source: Source) -> Iterator[None]:
    """Say what was being asked, if it stays undecided."""
    try:
        yield
    except Undecided as why:
        raise AccuracyError(
            f"Cannot tell whether {question} for {quoted(source)}: {why}. Write the formula in "
            "simpler terms, or give the density a bounded support that is clear of its poles."
        ) from None
