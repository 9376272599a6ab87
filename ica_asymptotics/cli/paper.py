"""The command that reproduces the paper."""

from typing import Annotated

import typer

from ..errors import unknown_name
from ..paper.table1 import table1
from .app import Digits, Json, command, show


@command("reproduce table1", "reproduce table1 --digits 30 --json")
def reproduce(
    parts: Annotated[list[str] | None, typer.Argument(help="table1")] = None,
    digits: Digits = None,
    as_json: Json = False,
) -> None:
    """Recompute the paper's results, beside the printed ones."""
    for part in parts or ():
        if part != "table1":
            raise unknown_name("part of the paper", part, ["table1"])
    show(table1(digits), as_json)
