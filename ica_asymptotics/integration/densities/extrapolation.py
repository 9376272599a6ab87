"""Whether a mean exists under a density in float64, which has no formula to decide that from.

The density is taken to go on as it ends: by the power law that it has settled into, or else as
fast as it was falling when it underflowed.
"""

import math

import numpy as np
import sympy as sp

from ...analysis.expansion import Approach
from ...analysis.limits import is_integrable, power_of_growth
from ...analysis.series import Exp
from ...analysis.signs import Undecided
from ...analysis.singularities import approaches
from ...errors import AccuracyError, quoted
from ...parsing.formulas import X
from .convergence import Standardising
from .float_kernel import FloatKernel
from .landmarks import Landmark

_SHARP = 1e-8
"""A power that is known this well is taken for the simple fraction that it may be."""


class ExtrapolatedKernel(FloatKernel):
    def has_moment(self, k: int) -> bool:
        sides = [side for side in (-1, 1) if self._is_open(side)]
        exists = all(
            self._converges(X**k, side, Standardising(sp.S.Zero, sp.S.One)) for side in sides
        )
        exists &= all(law.outward or law.power > 10 * law.doubt - 1 for law in self.laws)
        if not (exists or k) and self.source.quantile is not None:
            raise AccuracyError(
                f"SciPy's values of {quoted(self.source)} do not add up to 1 far out, or beside "
                "an end. Type its formula as density('...')."
            )
        return exists

    def has_mean(self, h: sp.Expr, poles: list[Landmark], by: Standardising) -> bool:
        if not all(self._converges(h, side, by) for side in (-1, 1) if self._is_open(side)):
            return False
        lower, upper = (
            (sp.Rational(end) - by.mean) / by.sd if math.isfinite(end) else sp.S(end)
            for end in (self.source.lower, self.source.upper)
        )
        for mark in poles:
            if not all(is_integrable(h, X, at) for at in mark.sides):
                if approaches(mark.point, lower, upper):
                    raise Undecided(f"it has a pole at z = {float(mark.position(20)):.6g}")
        return True

    def _is_open(self, side: int) -> bool:
        return math.isinf(self.source.upper if side > 0 else self.source.lower)

    def _converges(self, h: sp.Expr, side: int, by: Standardising) -> bool:
        far = Approach(side * sp.oo)
        for law in self.laws:
            if law.outward and law.distance * side > 0:
                answers = {
                    is_integrable(h * abs(X) ** p, X, far) for p in _powers(law.power, law.doubt)
                }
                if len(answers) > 1:
                    raise Undecided(f"float64 shows only that it falls about as x^{law.power:.3g}")
                return answers.pop()
        if power_of_growth(h, X, side) < math.inf:
            return True
        if not is_integrable(h * Exp(-self._fall(side, abs(by.sd * X))), X, far):
            raise Undecided("the nonlinearity may outgrow its tail beyond the range of float64")
        return True

    def _fall(self, side: int, distance: sp.Expr) -> sp.Expr:
        """A cautious -log f far out: the power of the distance that it follows before it
        underflows, but no more than the second."""
        distances = float(self.spread) * 2.0 ** (np.arange(320) / 4)
        f = self.pdf(float(self.centre) + side * distances)
        alive = np.flatnonzero((f > 1e-280) & (f < math.inf))[-3:]
        if len(alive) < 3 or f[alive[-1]] > 1e-30 * f.max(where=np.isfinite(f), initial=0):
            return distance**2 * sp.Rational(1 / float(self.spread)) ** 2  # it ends abruptly
        x, slopes = distances[alive], -np.diff(np.log(f[alive])) / np.diff(distances[alive])
        power = round(1 + math.log(max(slopes[1] / slopes[0], 1e-9)) / math.log(x[1] / x[0]), 2)
        exponent = sp.Rational(str(min(2.0, max(power, 0.01))))
        rate = 0.98 * slopes[1] / float(exponent) / x[2] ** float(exponent - 1)
        return sp.Rational(rate) * distance**exponent


def _powers(power: float, doubt: float) -> set[sp.Rational]:
    """The least and the greatest power that a law may have."""
    simple = sp.Rational(power).limit_denominator(1000)
    if doubt < _SHARP and abs(simple - power) <= 10 * doubt:
        return {simple}
    return {sp.Rational(power + k * doubt) for k in (-10, 10)}
