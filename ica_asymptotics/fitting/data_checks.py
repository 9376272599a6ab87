"""What a fit would take for a signal, and is none: rounding, a clock, a stray row or a copy.

Each check gives cautions that name the rows or columns, and what to do.
"""

from collections.abc import Iterator

import numpy as np

from ..display import listed
from ..readers.data import Data
from .whitening import Whitened

_NEARLY_DEFICIENT = 1e-9
"""An eigenvalue of the correlations below this share of the largest may be rounding unseen."""
_SEEN = 2_000
"""The rows that are searched for a rounding step."""
_FINE = 4
"""A column with a standard deviation of fewer steps holds levels, and not a rounded signal."""
_MOST_STRAY = 20


def _thinned(values: np.ndarray, most: int) -> np.ndarray:
    return values[:: -(-len(values) // most)].astype(float)


def _step(values: np.ndarray) -> float:
    """The greatest number of which the least gaps between the values are multiples, or 0."""
    gaps = np.sort(np.diff(np.unique(values)))[:50]
    if len(gaps) < 10:
        return 0
    steps = gaps[0] / np.arange(1, 51)
    multiples = gaps / steps[:, None]
    fitting = steps[abs(multiples - multiples.round()).max(axis=1) < 0.1]
    return float(fitting[0]) if len(fitting) and np.std(values / fitting[0]) > _FINE else 0


def _rounding(column: np.ndarray) -> float:
    """The standard deviation that rounding adds. With a fixed number of significant digits, each
    decade has a step of its own."""
    steps = np.full(len(column), _step(column))
    decades = 10 ** (np.log10(abs(column) + 1e-290) // 1)
    for digits in range(2, 7) if len(np.unique(column)) > 100 else ():
        multiples = column / decades * 10 ** (digits - 1)
        is_spread = len(np.unique(multiples.round() * decades)) > 50  # not all near a few of them
        if is_spread and abs(multiples - multiples.round()).max() < 0.1:
            steps = np.maximum(steps, decades / 10 ** (digits - 1))
            break
    return float((most := steps.max() + 1e-300) * np.sqrt(np.mean((steps / most) ** 2) / 12))


def _of_rank(data: Data, white: Whitened) -> Iterator[str]:
    """A direction is lost if rounding gives it half its variance."""
    k, spectrum = len(white.whitener), white.eigenvalues
    if spectrum[k - 1] > 1 / (6 * _FINE**2):
        return
    noise = [_rounding(column) for column in _thinned(data.values, _SEEN).T]
    _, shares, directions = np.linalg.svd(white.whitener * noise, full_matrices=False)
    if lost := int((shares**2 > 0.5).sum()):
        parts = (directions[:lost] ** 2).sum(axis=0)
        names = listed(data.name(int(j)) for j in np.flatnonzero(parts > parts.max() / 100))
        yield (
            f"To within their rounding the columns have rank {k - lost}, so a component is nothing "
            f"but the rounding of {names}. {_keep(k - lost)}"
        )
    elif (rank := int((spectrum >= _NEARLY_DEFICIENT * spectrum[0]).sum())) < k:
        yield (
            f"The columns very nearly have rank {rank}, so a component may be nothing but "
            f"rounding. {_keep(rank)}"
        )


def _keep(rank: int) -> str:
    return f"Give n_components={rank} (--n-components {rank})."


def _trends(values: np.ndarray) -> np.ndarray:
    """The correlation of each column with the number of the row."""
    centred, index = values - values.mean(axis=0), np.arange(len(values)) - (len(values) - 1) / 2
    return index @ centred / (np.linalg.norm(index) * np.linalg.norm(centred, axis=0) + 1e-300)


def _is_clock(column: np.ndarray) -> bool:
    """It follows the rows; or it seldom steps back, and has a trend or one size of step."""
    steps, trend = np.diff(column), abs(_trends(column[:, None])[0])
    steps = steps[steps != 0]
    if len(steps) <= 10:  # it may number blocks of rows
        return bool(len(steps) > 1 and len(column) >= 100 and abs(np.sign(steps).mean()) == 1)
    usual = np.median(steps)
    backwards = np.mean(steps * np.sign(usual) <= 0)
    is_steady = np.median(abs(steps - usual)) <= 1e-3 * abs(usual)
    return bool(trend > 0.999 or not backwards or (backwards < 0.1 and (trend > 0.9 or is_steady)))


def _of_clocks(data: Data, white: Whitened) -> Iterator[str]:
    signs = np.sign(np.diff(data.values[:200] / white.unit, axis=0))
    is_one_way = abs(signs.sum(axis=0)) >= 0.6 * abs(signs).sum(axis=0)
    has_trend = abs(_trends(_thinned(data.values, 200) / white.unit)) > 0.9
    suspects = np.flatnonzero(is_one_way | has_trend).tolist()
    if clocks := [j for j in suspects if _is_clock(data.values[:, j] / white.unit[j])]:
        yield (
            f"The values in {listed(map(data.name, clocks))} run one way, like a time or an index. "
            "If that is what they are, leave them out (--columns)."
        )


def _of_stray_rows(x: np.ndarray, numbers: np.ndarray) -> Iterator[str]:
    """One row that has half the variance of some direction, or a few that have most of it."""
    p, n = x.shape
    leverage = np.einsum("jn,jn->n", x, x) / n
    stray = leverage > 0.5 + 2 * p / n
    shares = (x[:, leverage.argmax()] @ x) ** 2 / (leverage.max() * n * n)
    alike = shares > shares.max() / 4
    if alike.sum() <= min(_MOST_STRAY, n / 100) and shares[alike].sum() > 0.8:
        stray |= alike
    if n >= 100 and stray.any():
        rows, is_one = listed(map(str, numbers[stray])), stray.sum() == 1
        yield (
            f"{'Row' if is_one else 'Rows'} {rows} (counted from 0) {'is' if is_one else 'are'} so "
            "far from the others as to make a component. Mend or remove any row that is no "
            "observation, such as one of codes or of zeros."
        )


def _of_codes(data: Data, white: Whitened, numbers: np.ndarray) -> Iterator[str]:
    """A value that is repeated, and further from the others than they are from one another."""
    low, high = np.quantile(_thinned(data.values, 1000) / white.unit, [0.2, 0.8], axis=0)
    for j in np.flatnonzero(high - low < 0.2).tolist():
        column = data.values[:, j].astype(float)
        for code in (column.min(), column.max()):
            rows, rest = numbers[column == code], column[column != code]
            if len(rows) > 1 and len(rest) and abs(rest - code).min() / 3 > np.ptp(rest):
                if len(np.unique(rest[:_SEEN])) > 10:
                    yield (
                        f"In {data.name(j)}, rows {listed(map(str, rows), 3)} hold {code:g}, far "
                        "from every other value. If that is a code for a missing value, remove it."
                    )


def _of_copies(x: np.ndarray) -> Iterator[str]:
    """Rows of discrete sources also repeat, but the more often the nearer they are to the mean.
    A row that is held is serial dependence, which robust errors allow for."""
    marks = x[0].round(9)
    fresh = np.flatnonzero(np.diff(marks, prepend=np.nan) != 0)
    _, first, counts = np.unique(marks[fresh], return_index=True, return_counts=True)
    if len(counts) >= max(200, x.shape[1] / 20) and np.mean(counts > 1) > 0.1:
        sizes = np.einsum("jn,jn->n", x, x)[fresh[first]]
        is_near = sizes < np.median(sizes)
        if counts[is_near].mean() < 1.1 * counts[~is_near].mean():
            yield (
                f"Only {len(counts):,} of the {x.shape[1]:,} rows differ. Copies, as from epochs "
                "that overlap, make every standard error too small. Give each observation once."
            )


def cautions_of(data: Data, white: Whitened, numbers: np.ndarray) -> list[str]:
    """``numbers`` has the place of each row in the user's table."""
    rows = [*_of_stray_rows(white.x, numbers)] or [*_of_codes(data, white, numbers)][:3]
    return [*rows, *_of_rank(data, white), *_of_clocks(data, white), *_of_copies(white.x)]


def of_the_subspace(eigenvalues: np.ndarray, kept: int) -> list[str]:
    """The error of the subspace is that within it times about the root of this ratio."""
    if kept == len(eigenvalues) or eigenvalues[kept] < eigenvalues[kept - 1] / 100:
        return []
    return [
        "The principal components that are left out are not small, so the choice of the subspace "
        "has an error too. The standard errors leave it out, and may be too small."
    ]
