"""Markdown, with the mathematics in the forms that GitHub shows."""

import re
from collections.abc import Sequence

from ..display import Table, printable
from .blocks import (
    Block,
    Code,
    Display,
    Figure,
    Heading,
    Items,
    Math,
    Paragraph,
    Renderer,
    Strong,
    Text,
)
from .typesetting import aligned

_ENTITIES = {"<": "&lt;", ">": "&gt;", "&": "&amp;"}


def _for_github(code: str) -> str:
    """GitHub refuses the macro operatorname, and a bar or an angle bracket would end a cell."""
    changes = {r"\operatorname": r"\mathrm", "|": r"\vert ", "<": r"\lt ", ">": r"\gt "}
    return re.sub(r"\\operatorname|[|<>]", lambda match: changes[match[0]], code)


class Markdown(Renderer):
    def page(self, title: Text, blocks: Sequence[Block]) -> str:
        return f"# {self.text(title)}\n\n{self.body(blocks)}\n"

    def plain(self, text: str) -> str:
        return re.sub(
            r"[\\`*_\[\]|$~#<>&]", lambda m: _ENTITIES.get(m[0], "\\" + m[0]), printable(text)
        )

    def math(self, span: Math) -> str:
        return f"$`{_for_github(span.latex)}`$"

    def strong(self, span: Strong) -> str:
        return f"**{self.plain(span.text.strip())}**" if span.text.strip() else ""

    def heading(self, block: Heading) -> str:
        return f"{'#' * (block.level + 1)} {self.text(block.text)}"

    def paragraph(self, block: Paragraph) -> str:
        # Text that starts like a list or a rule must not become one.
        return re.sub(r"^(\d*)([-+=]|[.)](?= |$))", r"\1\\\2", self.text(block.text).strip())

    def items(self, block: Items) -> str:
        return "\n".join(f"- {self.paragraph(Paragraph(item))}" for item in block.items)

    def code(self, block: Code) -> str:
        fence = "`" * max(3, *(len(run) + 1 for run in re.findall("`*", block.text)))
        return f"{fence}text\n{printable(block.text)}\n{fence}"

    def display(self, block: Display) -> str:
        lines = " \\\\\n".join(line for row in aligned(block) for line in row)
        return f"```math\n\\begin{{aligned}}\n{_for_github(lines)}\n\\end{{aligned}}\n```"

    def table(self, block: Table) -> str:
        columns = range(block.columns)
        header = [self.text(cell) for cell in block.header] or [""] * len(columns)
        rule = [":--" if k in block.left else "--:" for k in columns]
        rows = [header, rule, *([self.text(cell).strip() for cell in row] for row in block.rows)]
        grid = "\n".join(f"| {' | '.join(row)} |" for row in rows)
        title = f"**{self.text(block.title).strip()}**" if block.title else ""
        notes = (self.paragraph(Paragraph(note)) for note in block.notes)
        return "\n\n".join(filter(None, [title, grid if block.rows else "", *notes]))

    def figure(self, block: Figure) -> str:
        address = self.address(block)
        return f"![{block.name}]({address})\n\n{self.text(block.caption)}" if address else ""
