"""What quadrature needs to know about a density, and that knowledge for the named families."""

import math
from collections.abc import Sequence

import numpy as np
import sympy as sp

from ...analysis.expansion import Approach
from ...analysis.limits import limit
from ...analysis.rationals import Fraction, as_rational
from ...analysis.series import Exp
from ...analysis.signs import Undecided
from ...parsing.formulas import X
from ...sources.kinds import Density, Named
from ..numbers.arithmetic import Arithmetic, as_fraction, rough
from ..numbers.panels import End, Nodes
from .convergence import Standardising, has_mean
from .landmarks import Landmark
from .waves import Waves


class Kernel:
    """A density in its own coordinates, not necessarily normalised."""

    lower: End
    upper: End
    centre: Fraction
    spread: Fraction
    cuts: Sequence[Fraction]
    """Points that mark out the kinks and the peaks."""
    symmetric: bool = False
    """Whether the density is known to be symmetric about ``centre``."""
    mirror: sp.Expr = sp.S.Zero
    """That centre of symmetry, exactly."""
    tail_index: float = math.inf
    """E |x|^k is finite for every k below this."""
    waves: Waves | None = None
    """Those of a density that oscillates along a slowly falling tail."""
    budget: int = 300
    """How many panels may be added in search of convergence."""

    def density(self, nodes: Nodes) -> tuple[np.ndarray, np.ndarray]:
        """The values at ``nodes``, and their relative errors in units of eps."""
        raise NotImplementedError

    def check_growth(self, growth: float) -> None:
        """Raise if the tails are not known far enough for an integrand that grows this fast."""

    def at_mirror(self) -> sp.Expr | None:
        """The limit of the density at its centre of symmetry, if that is known."""
        return None

    def has_moment(self, k: int) -> bool:
        """Whether the integral of |x|^k is finite, given that those of lower orders are."""
        return k < self.tail_index

    def has_mean(self, h: sp.Expr, poles: list[Landmark], by: Standardising) -> bool:
        """Whether E|h(z)| is finite. Raises ``Undecided`` if that cannot be told."""
        raise NotImplementedError


class FormulaKernel(Kernel):
    """A density that has a formula."""

    @property
    def formula(self) -> Density:
        raise NotImplementedError

    def at_mirror(self) -> sp.Expr | None:
        try:
            value = limit(self.formula.formula, X, Approach(self.mirror, 1))
        except Undecided:
            return None
        return None if value is sp.nan else value

    def has_mean(self, h: sp.Expr, poles: list[Landmark], by: Standardising) -> bool:
        return has_mean(h, poles, self.formula, by)


class NamedKernel(FormulaKernel):
    def __init__(self, source: Named, m: Arithmetic) -> None:
        self.source = source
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
        self.mirror = as_rational(self.centre)
        self.tail_index = family.tail_index(*shapes)

    @property
    def formula(self) -> Density:
        return self.source.as_density(Exp)

    def has_mean(self, h: sp.Expr, poles: list[Landmark], by: Standardising) -> bool:
        try:
            return super().has_mean(h, poles, by)
        except Undecided:  # on the very border, it takes the exact scale
            if not all(Fraction(1, 100) < shape < 1000 for shape in self.shapes):
                raise
            return super().has_mean(h, poles, Standardising.of_family(self.source))

    def density(self, nodes: Nodes) -> tuple[np.ndarray, np.ndarray]:
        terms = self.family.log_density(nodes.m, nodes, *self.shapes)
        noise = sum(abs(rough(term)) for term in terms)
        return nodes.m.exp(sum(terms[1:], terms[0])), 2 * np.asarray(noise)


def _short(value: float) -> Fraction:
    """A nearby fraction with few digits, which keeps the arithmetic of cuts quick."""
    mantissa, exponent = math.frexp(value)
    return Fraction(math.ldexp(round(mantissa * 16) / 16, exponent))
