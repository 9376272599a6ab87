"""What a document is made of. A plain string is always text, whatever characters it holds."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..display import Markup, Table, Text
from .characters import as_maths

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas


@dataclass(frozen=True)
class Math(Markup):
    """Inline mathematics. Its LaTeX is ours, and never a user's."""

    latex: str


@dataclass(frozen=True)
class Strong(Markup):
    text: str


Span = str | Math | Strong


def spans(text: Text) -> Iterator[Span]:
    if isinstance(text, Span):
        yield text
    elif isinstance(text, Sequence):
        yield from (span for part in text for span in spans(part))


def prose(template: str, *values: Text) -> list[Text]:
    """Our own words, with $maths$ in Unicode, and ``values`` as they are in place of each {}."""
    given = iter(values)
    return [
        next(given) if part == "{}" else Math(as_maths(part[1:-1])) if part[0] == "$" else part
        for part in re.split(r"(\$[^$]+\$|\{\})", template)
        if part
    ]


def joined(items: Sequence[Text], last: str = " and ") -> list[Text]:
    """a, b and c."""
    separators = ["", *[", "] * (len(items) - 2), last]
    return [[separator, item] for separator, item in zip(separators, items, strict=False)]


@dataclass(frozen=True)
class Heading:
    text: Text
    level: int = 1


@dataclass(frozen=True)
class Paragraph:
    text: Text


@dataclass(frozen=True)
class Items:
    items: Sequence[Text]


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Row:
    """One relation in LaTeX. A line may break before any of the terms of its right side."""

    left: str
    relation: str
    terms: tuple[str, ...]


@dataclass(frozen=True)
class Display:
    """Relations that are aligned with one another."""

    rows: Sequence[Row]


@dataclass(frozen=True, eq=False)
class Figure:
    name: str
    caption: Text
    draw: Callable[["Canvas"], object]
    """Draws on an empty Matplotlib figure."""
    inches: tuple[float, float] = (6.4, 2.8)


Block = Heading | Paragraph | Items | Code | Display | Table | Figure
"""The cells, the title and the notes of a table may be any ``Text``."""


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
