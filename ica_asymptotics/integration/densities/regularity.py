"""Whether a density has a score with a finite variance, decided from its formula."""

from functools import lru_cache

import sympy as sp
from sympy.logic.boolalg import Boolean

from ...analysis.calculus import ordinary_derivative
from ...analysis.expansion import Approach
from ...analysis.limits import limit
from ...analysis.signs import Undecided, sign_of, where
from ...errors import AssumptionError, quoted
from ...parsing.formulas import X
from ...sources.kinds import Density, Source
from .convergence import converges, deciding, holds_somewhere, ways_in
from .landmarks import critical_places


class NotRegular(AssumptionError):
    """The density has no score with a finite variance."""

    def __init__(self, source: Source, why: str) -> None:
        super().__init__(
            f"{quoted(source)} is not regular: {why}. The score and the Cramér-Rao bound need a "
            "density that is absolutely continuous on the whole line, with finite Fisher "
            "information."
        )

    def __reduce__(self) -> tuple[object, ...]:
        return AssumptionError, self.args


def score_of(density: Density) -> sp.Expr:
    """-f'/f in the density's own coordinates, and 0 where f is."""
    f = density.formula
    ratio = -sp.Add(*(ordinary_derivative(u, X) / u for u in sp.Mul.make_args(f)))
    has_gaps = f.has(sp.Max, sp.Min, sp.Piecewise, sp.sign, sp.Heaviside)
    return sp.Piecewise((ratio, f > 0), (0, True)) if has_gaps else ratio


def require_regular(density: Density) -> Boolean:
    """The condition on its named shapes under which the density is regular. It is an error if
    that is never so."""
    with deciding("the density is regular", density):
        condition = _regular_where(density)
        if condition == sp.false:
            is_continuous = where(_is_continuous, *density.expressions()) != sp.false
            why = (
                "its Fisher information is infinite"
                if is_continuous
                else "its density has a jump or a pole"
            )
            raise NotRegular(density, why)
    return condition


@lru_cache(maxsize=256)
def _regular_where(density: Density) -> Boolean:
    def is_regular(f: sp.Expr, lower: sp.Expr, upper: sp.Expr) -> bool:
        if not _is_continuous(f, lower, upper):
            return False
        information = score_of(Density("", f, lower, upper)) ** 2 * f
        return converges(information, ways_in(critical_places(information), lower, upper))

    return where(is_regular, *density.expressions())


def _is_continuous(f: sp.Expr, lower: sp.Expr, upper: sp.Expr) -> bool:
    """On the whole line, where the density is 0 outside its support."""
    places = [at for at in ways_in(critical_places(f), lower, upper) if at.side]
    inside = {(at.point, at.side) for at in places}

    def jumps(at: Approach) -> bool:
        opposite = at._replace(side=-at.side)
        rise = limit(f, X, at) - (limit(f, X, opposite) if opposite[:2] in inside else 0)
        if limit(f, X, at) is sp.zoo:
            return True
        if rise.has(sp.nan, sp.zoo):
            raise Undecided("it has no limit at one of its points")
        return sign_of(rise) != 0

    return not holds_somewhere(jumps, iter(places))
