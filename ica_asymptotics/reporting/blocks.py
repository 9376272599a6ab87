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
