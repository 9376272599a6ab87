"""Markdown, with the mathematics in the forms that GitHub shows."""

import re
from collections.abc import Callable, Sequence

from ..display import Table, Text, printable
from . import github
from .blocks import Block, Code, Display, Figure, Heading, Items, Math, Paragraph, Strong
from .renderer import Renderer
from .typesetting import aligned

_ENTITIES = {"<": "&lt;", ">": "&gt;", "&": "&amp;"}


class Markdown(Renderer):
    def __init__(self, address: Callable[[Figure], str | None]) -> None:
        super().__init__(address)
        self.formulas: list[str] = []
        """Those written so far."""

    def _formula(self, code: str) -> str:
        self.formulas.append(github.spelled(code))
        return self.formulas[-1]

    def page(self, title: Text, blocks: Sequence[Block]) -> str:
        return f"# {self.text(title)}\n\n{self.body(blocks)}\n"

    def plain(self, text: str) -> str:
        return re.sub(
            r"[\\`*_\[\]|$~#<>&]", lambda m: _ENTITIES.get(m[0], "\\" + m[0]), printable(text)
        )

    def math(self, span: Math) -> str:
        return f"$`{self._formula(span.latex)}`$"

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
        lines = [line for row in aligned(block) for line in row]
        if len(lines) == 1:  # it needs no alignment, whose braces would count against the page
            (row,) = block.rows
            code = " ".join([row.left, row.relation, *row.terms])
        else:
            code = "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"
        return f"```math\n{self._formula(code)}\n```"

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
