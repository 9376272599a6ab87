"""Exact fractions. GMP's are ten times quicker than Python's, and cuts need many of them."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fractions import Fraction
else:
    from gmpy2 import mpq as Fraction

__all__ = ["Fraction"]
