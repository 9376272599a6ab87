"""Tables 1 and 2 as they are printed in Miettinen, Nordhausen, Oja, Taskinen and Virta,
"The squared symmetric FastICA estimator" (arXiv:1512.05534). They are only ever set beside ours."""

import csv
from collections.abc import Callable, Sequence
from importlib import resources
from typing import NamedTuple, TypeVar

from ..display import Table

LABELS = ("L", "EP1.5", "EP1.75", "N", "EP3", "EP4", "U", "G1", "G3", "G6")


class Place(NamedTuple):
    """A cell holds the ARE of sym2 against ``versus``, for two sources and a nonlinearity."""

    versus: str
    row: str
    column: str
    g: str


def printed_cells(table: int) -> dict[Place, float]:
    """The cells of a table that hold a number."""
    text = resources.files(__package__).joinpath("printed_tables.csv").read_text(encoding="utf-8")
    return {
        Place(row["versus"], row["row"], row["column"], row["g"]): float(row["printed"])
        for row in csv.DictReader(text.splitlines())
        if row["table"] == str(table)
    }


Cell = TypeVar("Cell")


def laid_out(title: str, cells: Sequence[Cell], text: Callable[[Cell], str], versus: str) -> Table:
    """Cells in the paper's layout: pow3 above the diagonal, and tanh on and below it."""
    found = {(c.versus, c.row, c.column, c.g): text(c) for c in cells}  # type: ignore[attr-defined]
    rows = [
        [
            row,
            *(
                found.get((versus, row, column, "pow3" if k > i else "tanh"), "")
                for k, column in enumerate(LABELS)
            ),
        ]
        for i, row in enumerate(LABELS)
    ]
    return Table(title, ["", *LABELS], rows)
