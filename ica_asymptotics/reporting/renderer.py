"""What the three formats share."""

import re
from collections.abc import Callable, Sequence

from ..display import Table, Text
from .blocks import Block, Figure, Span, spans


def paddings(table: Table) -> list[list[str]]:
    """For each cell, the unseen characters that would put its decimal point under the others."""

    def decimals(k: int, cell: Text) -> int | None:
        is_number = k not in table.left and isinstance(cell, str)
        match = re.fullmatch(r"-?\d+(\.\d{1,45})?", str(cell)) if is_number else None
        return None if match is None else len(match[1] or "")

    counts = [[decimals(*item) for item in enumerate(row)] for row in table.rows]
    most = [max(count or 0 for count in column) for column in zip(*counts, strict=True)]
    return [
        [
            "" if own is None else ("." + "0" * longest)[own:longest]
            for own, longest in zip(row, most, strict=True)
        ]
        for row in counts
    ]


class Renderer:
    """A format. It has a method for each kind of span and of block, under that kind's name."""

    def __init__(self, address: Callable[[Figure], str | None]) -> None:
        """``address`` says where the image of a figure is, if anywhere."""
        self.address = address

    def render(self, item: Span | Block) -> str:
        kind = "plain" if isinstance(item, str) else type(item).__name__.lower()
        return str(getattr(self, kind)(item))

    def text(self, text: Text) -> str:
        return "".join(map(self.render, spans(text)))

    def body(self, blocks: Sequence[Block]) -> str:
        return "\n\n".join(filter(None, map(self.render, blocks)))


def filled(template: str, **values: object) -> str:
    """A page from ``templates/``. The values are already in its format."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader(__package__),
        undefined=StrictUndefined,
        keep_trailing_newline=True,
        trim_blocks=True,
        block_start_string="((*",
        block_end_string="*))",
        variable_start_string="(((",
        variable_end_string=")))",
        comment_start_string="((=",
        comment_end_string="=))",
    )
    return environment.get_template(template).render(values)
