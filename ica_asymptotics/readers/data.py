"""A table of observations, from whatever holds it in Python."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError, quoted
from ..runtime.muting import muted

MAX_COLUMNS = 5_000


@dataclass(frozen=True)
class Data:
    """Numbers with one observation in each row."""

    values: np.ndarray
    """The numbers, with one column for each variable."""
    names: tuple[str, ...] | None = None
    """The names of the columns, if they have any."""

    def standardised(self) -> "Data":
        """Each column over its standard deviation, with divisor n - 1 as in R's ``scale``."""
        with np.errstate(all="ignore"), muted():
            sd = np.nanstd(self.values, axis=0, ddof=1, dtype=float)
        return Data(self.values / np.where(np.isfinite(sd) & (sd > 0), sd, 1), self.names)

    def name(self, j: int) -> str:
        """How a message refers to column ``j``, counted from 0."""
        return f"column {quoted(self.names[j])}" if self.names else f"column {j} (counted from 0)"


def as_data(X: Any) -> Data:
    """The caller's own array where possible, which is never written to."""
    if isinstance(X, Data):
        return X
    if hasattr(X, "toarray") or np.ma.is_masked(X):
        raise InputError("Give a dense array with no masked values.")
    names = tuple(map(str, X.columns)) if hasattr(X, "columns") else None
    try:
        values = np.asarray(X)
    except ValueError:
        raise InputError("The rows of the data differ in length.") from None
    if values.ndim != 2:
        raise InputError(
            f"Give a table with one observation per row, not an array of shape {values.shape}."
        )
    if values.dtype.kind == "c":
        raise InputError("The data are complex. The theory is for real data.")
    if values.dtype.kind in "biuf":
        return Data(values, names)
    numbers = np.empty(values.shape)
    for (i, j), cell in np.ndenumerate(values):
        try:
            numbers[i, j] = np.nan if cell is None or str(cell) in ("", "<NA>") else float(cell)
        except (TypeError, ValueError):
            where = Data(values, names).name(j)
            raise InputError(
                f"In {where}, row {i} holds {quoted(cell)}, which is not a number. Leave that "
                "column out."
            ) from None
    return Data(numbers, names)


def without_missing(data: Data) -> tuple[Data, int]:
    """The rows that have no missing value, and the number of the others."""
    missing = np.isnan(data.values).any(axis=1)
    return (Data(data.values[~missing], data.names) if missing.any() else data), int(missing.sum())
