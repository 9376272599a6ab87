"""What quadrature needs to know about a density, and that knowledge for the named families."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..model.rationals import Fraction
from ..model.sources import Named
from .arithmetic import Arithmetic, as_fraction, rough
from .panels import Nodes


class Profile:
    """A density in its own coordinates, not necessarily normalised."""

    lower: Any
    upper: Any
    """The ends of the support: fractions, or infinite floats."""
    centre: Fraction
    spread: Fraction
    cuts: Sequence[Fraction]
    """Points that mark out the kinks and the peaks."""
    symmetric: bool = False
    """Whether the density is known to be symmetric about ``centre``."""
    tail_index: float = math.inf
    """E |x|^k is finite exactly for k below this."""
    budget: int = 300
    """How many panels may be added in search of convergence."""

    def density(self, nodes: Nodes) -> tuple[np.ndarray, np.ndarray]:
        """The values at ``nodes``, and their relative errors in units of eps."""
        raise NotImplementedError

    def check_growth(self, growth: float) -> None:
        """Raise if the tails are not known far enough for an integrand that grows this fast."""


class NamedProfile(Profile):
    def __init__(self, source: Named, m: Arithmetic) -> None:
        self.family = family = source.family
        self.shapes = shapes = [
            as_fraction(shape, int(2 * m.digits) + 40) for shape in source.shapes
        ]
        self.lower, self.upper = (
            end if math.isinf(end) else Fraction(end) for end in family.support
        )
        self.centre, spread = family.bulk(*shapes)
        self.spread = _short(spread)
        steps = [self.spread * k for k in (Fraction(5, 2), 10, 50)]
        around = [self.centre + sign * step for step in steps for sign in (-1, 1)]
        # A cut close to an edge would leave the edge's pole just outside the next panel.
        clear = [x for x in around if self.lower + self.spread < x < self.upper - self.spread]
        self.cuts = [*clear, *family.kinks(*shapes)]
        if self.lower + self.spread / 2 < self.centre < self.upper - self.spread / 2:
            self.cuts.append(self.centre)
        self.symmetric = family.is_symmetric(*shapes)
        self.tail_index = family.tail_index(*shapes)

    def density(self, nodes: Nodes) -> tuple[np.ndarray, np.ndarray]:
        terms = self.family.log_density(nodes.m, nodes, *self.shapes)
        noise = sum(abs(rough(term)) for term in terms)
        return nodes.m.exp(sum(terms[1:], terms[0])), 2 * np.asarray(noise)


def _short(value: float) -> Fraction:
    """A nearby fraction with few digits, which keeps the arithmetic of cuts quick."""
    mantissa, exponent = math.frexp(value)
    return Fraction(math.ldexp(round(mantissa * 16) / 16, exponent))
