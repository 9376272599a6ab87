"""What every use of the term in 1/n shares: when it exists, and when it can be trusted."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import mpmath
import sympy as sp
from flint import ctx

from ..bounds import Certified
from ..display import Number
from ..errors import AccuracyError, AssumptionError, AssumptionWarning, require_count, warn
from ..integration.numbers.tidying import tidy
from ..integration.routes.expectations import MissingMoment
from ..integration.routes.precision import Precision
from ..theory.correction import Correction
from ..theory.normal_limit import NormalLimit

SMALL = 0.3
"""The largest share of the first term at which the second is taken to be the last that counts."""


def precision_for(precision: Precision) -> Precision:
    """The term cancels so much that floats are held to 9 digits. More could take minutes."""
    return replace(precision, float_digits=9, margin=4)


@contextmanager
def naming_what_is_missing() -> Iterator[None]:
    try:
        yield
    except MissingMoment as error:
        raise MissingMoment(
            f"{error} The term in 1/n needs more moments than the limit: those of up to three "
            "factors of the equation, and of the third derivative of g."
        ) from None
    except (AssumptionError, AccuracyError) as error:
        if "jump" in str(error) or "smooth" in str(error):
            error.args = (f"The term in 1/n takes the mean of the third derivative of g. {error}",)
        raise


def both_terms(law: NormalLimit) -> tuple[float, float]:
    """As floats with six digits, whatever the precision of the limit."""
    correction, precision = Correction(law), Precision(float_digits=6, margin=7)
    with naming_what_is_missing():
        values, _ = precision.resolve(lambda e: {"A": law.total(e), "B": correction.total(e)})
    return float(values["A"]), float(values["B"])


def require_size(n: int) -> int:
    return require_count("n", n, 2)


def warn_unless_small(method: object, first: Number, second: Number, n: int) -> None:
    if isinstance(second, sp.Basic) and sp.Tuple(first, second).free_symbols:
        return
    if (share := abs(float(second) / float(first)) / n) > SMALL:
        below = "" if is_positive(first, second, n) else " Their sum is not even positive."
        warn(
            f"At n = {n:,}, the second term for {method} is {share:.0%} of the first, so later "
            f"terms may count as much.{below} Take it as a sign that the limit is far off, and "
            "simulate.",
            AssumptionWarning,
        )


def is_small(first: float, second: float, n: int) -> bool:
    return abs(second) <= SMALL * n * first


def is_positive(first: Number, second: Number, n: int) -> bool:
    """A mean of squares is, so a sum that is not says nothing about it."""
    return float(first) + float(second) / n > 0


def require_a_ratio(method: object, first: float, second: float, n: int) -> None:
    if not is_positive(first, second, n):
        raise AssumptionError(
            f"At n = {n:,}, the term in 1/n for {method} cancels its limit or outweighs it, so the "
            f"two give no efficiency. That method needs n above {-second / first / SMALL:,.0f}. "
            "Raise n, or use simulate."
        )
    warn_unless_small(method, first, second, n)


def corrected(first: Number, second: Number, n: int, precision: Precision) -> Number:
    """first + second/n, with no digit lost to a library's own precision."""
    with mpmath.workdps(precision.goal + 5), ctx.workprec(4 * precision.goal + 20):
        total = first + second / n
    return Certified(total) if precision.certify else tidy(total) if precision.exact else total
