"""Exact fractions. GMP's are ten times quicker than Python's, and cuts need many of them."""

from typing import TYPE_CHECKING

import sympy as sp

if TYPE_CHECKING:
    from fractions import Fraction
else:
    from gmpy2 import mpq as Fraction

__all__ = ["Fraction", "as_rational"]


def as_rational(value: Fraction) -> sp.Rational:
    """A fraction for SymPy, which would round it to a float unless its own ground types are
    GMP's."""
    return sp.Rational(int(value.numerator), int(value.denominator))
