"""The loops of a study that pass over its data, compiled by Numba. Only a study imports this.

Each loop runs along one row of a tile, which is what the compiler turns into vector instructions.
Results are added into arrays that the caller has made, as allocation is slow to compile.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeVar, cast

import numba
import numpy as np

F = TypeVar("F", bound=Callable[..., object])

COLUMNS = 1008
"""The observations in a tile, few enough that a product of numbers up to 2 is a float."""
TANH, GAUS = range(2)

Single = np.float32
_ZERO, _HALF, _ONE, _TWO = map(Single, [0, 0.5, 1, 2])
_LOG2_E, _LEAST_POWER = Single(1 / math.log(2)), Single(-60)
_EXP2 = tuple(Single(math.log(2) ** k / math.factorial(k)) for k in range(6, -1, -1))
_TOP = tuple(map(Single, [1, 378, 17325, 135135]))
_BOTTOM = tuple(map(Single, [28, 3150, 62370, 135135]))
_FLAT = Single(4.5)
"""From here on, tanh 2v is 1 in float32."""


def _compiled(function: F) -> F:
    """Sums may be regrouped, but nan and infinity keep their meaning."""
    jit = partial(numba.njit, fastmath={"reassoc", "contract"}, error_model="numpy", nogil=True)
    try:
        return cast(F, jit(function, cache=True))
    except RuntimeError:  # no folder for the cache is writable
        return cast(F, jit(function))


@_compiled
def _polynomial(coefficients: tuple[Single, ...], x: Single) -> Single:
    value = _ZERO
    for coefficient in coefficients:
        value = value * x + coefficient
    return value


@_compiled
def _exp(x: Single) -> Single:
    """For x ≤ 0, to 2e-7. The library's function would stop a loop from being vectorised."""
    power = max(x * _LOG2_E, _LEAST_POWER)
    whole = np.floor(power + _HALF)
    bits = np.int32((np.int32(whole) + 127) << 23)
    return _polynomial(_EXP2, power - whole) * bits.view(np.float32)


@_compiled
def _tanh_of_twice(v: Single) -> Single:
    """To 3e-7, by the doubling formula from Lambert's continued fraction for tanh v."""
    v = min(max(v, -_FLAT), _FLAT)
    top, bottom = v * _polynomial(_TOP, v * v), _polynomial(_BOTTOM, v * v)
    return _TWO * top * bottom / (top * top + bottom * bottom)


@_compiled
def _tanh(y: np.ndarray, a: Single, with_G: bool) -> tuple[np.floating, np.floating]:
    """Replace y by g(y), and give the sums of G and of g'."""
    sizes, product = _ZERO, 1.0
    for i in range(len(y)):
        sizes += abs(y[i])
        y[i] = _tanh_of_twice(_HALF * a * y[i])
    for i in range(len(y) * with_G):  # log cosh u = |u| - log(1 + |tanh u|)
        product *= _ONE + abs(y[i])
    return sizes - math.log(product) / a, a * (len(y) - _dot(y, y))


@_compiled
def _gaus(y: np.ndarray, a: Single) -> tuple[np.floating, np.floating]:
    bells, slopes = _ZERO, _ZERO
    for i in range(len(y)):
        u = a * y[i] * y[i]
        bell = _exp(-_HALF * u)
        bells += bell
        slopes += (_ONE - u) * bell
        y[i] *= bell
    return -bells / np.float64(a), np.float64(slopes)


@_compiled
def _sum(a: np.ndarray) -> np.floating:
    total = _ZERO
    for i in range(len(a)):
        total += a[i]
    return total


@_compiled
def _dot(a: np.ndarray, b: np.ndarray) -> np.floating:
    total = _ZERO
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@_compiled
def _combine(weights: np.ndarray, x: np.ndarray, start: int, y: np.ndarray) -> None:
    """y = weights @ x, for the columns from ``start``."""
    for i in range(len(y)):
        y[i] = 0
    for l in range(len(weights)):
        weight, row = weights[l], x[l, start:]
        for i in range(len(y)):
            y[i] += weight * row[i]


@_compiled
def _subtract(row: np.ndarray, multiple: float, other: np.ndarray) -> None:
    for i in range(len(row)):
        row[i] -= multiple * other[i]


@_compiled
def _scale(row: np.ndarray, shift: float, factor: float) -> None:
    for i in range(len(row)):
        row[i] = (row[i] - shift) * factor


@_compiled
def whiten(x: np.ndarray, means: np.ndarray, root: np.ndarray, whitener: np.ndarray) -> None:
    """Centre a batch and make it white, by Gram and Schmidt. This gives its means, and fills the
    lower triangles of the Cholesky root of each covariance and of its inverse."""
    count, p, n = x.shape
    for b in range(count):
        for j in range(p):
            row, inverse = x[b, j], whitener[b, j]
            means[b, j], inverse[j] = _sum(row) / n, 1
            _scale(row, means[b, j], 1.0)
            for l in range(j):
                root[b, j, l] = _dot(row, x[b, l]) / n
                _subtract(row, root[b, j, l], x[b, l])
                _subtract(inverse, root[b, j, l], whitener[b, l])
            root[b, j, j] = math.sqrt(_dot(row, row) / n)
            _scale(row, 0.0, 1 / root[b, j, j])
            _scale(inverse, 0.0, 1 / root[b, j, j])


@_compiled
def add_products(x: np.ndarray, places: np.ndarray, sums: np.ndarray) -> None:
    """For each row of ``places``, the sum of the product of those three or four components."""
    for b in range(len(x)):
        for start in range(0, x.shape[2], COLUMNS):
            span = slice(start, start + COLUMNS)
            for k in range(len(places)):
                j, l, m = places[k, 0], places[k, 1], places[k, 2]
                first, second, third = x[b, j][span], x[b, l][span], x[b, m][span]
                last, total, has_four = x[b, places[k, -1]][span], 0.0, places.shape[1] == 4
                for i in range(len(first)):
                    total += first[i] * second[i] * third[i] * (last[i] if has_four else 1.0)
                sums[b, k] += total


@_compiled
def contract(
    moments: np.ndarray, members: np.ndarray, U: np.ndarray, cross: np.ndarray, work: np.ndarray
) -> None:
    """E[y_j^k y_l] for y = U x, from the flat moments of x of order k + 1."""
    p = U.shape[1]
    for b in range(len(members)):
        for j in range(p):
            size = moments.shape[1]
            for i in range(size):
                work[i] = moments[members[b], i]
            while size > p:
                size //= p
                for i in range(size):
                    total = 0.0
                    for l in range(p):
                        total += U[b, j, l] * work[l * size + i]
                    work[i] = total
            for l in range(p):
                for i in range(p):
                    cross[b, j, l] += U[b, l, i] * work[i]


@_compiled
def add_sums(
    x: np.ndarray,
    members: np.ndarray,
    U: np.ndarray,
    kinds: np.ndarray,
    tunings: np.ndarray,
    with_G: bool,
    with_v: bool,
    cross: np.ndarray,
    sums: np.ndarray,
    work: np.ndarray,
) -> None:
    """For y = U x in float32: the sums of g(y_j) y_l in ``cross``, and of G, g', g and g²."""
    _, p, n = x.shape
    for b in range(len(members)):
        own = x[members[b]]
        for start in range(0, n, COLUMNS):
            y = work[: n - start]
            for j in range(p):
                _combine(U[b, j], own, start, y)
                a = tunings[b, j]
                G, dg = _tanh(y, a, with_G) if kinds[b, j] == TANH else _gaus(y, a)
                sums[0, b, j] += G
                sums[1, b, j] += dg
                if with_v:
                    sums[2, b, j] += _sum(y)
                    sums[3, b, j] += _dot(y, y)
                for l in range(p):
                    with_x = _dot(y, own[l, start:])
                    for m in range(p):
                        cross[b, j, m] += with_x * U[b, m, l]
