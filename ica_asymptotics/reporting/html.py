"""One HTML file that needs no network: MathML for the mathematics, and the figures inside it."""

import re
from collections.abc import Sequence
from html import escape

from ..display import Table, Text, printable
from .blocks import (
    Block,
    Code,
    Display,
    Figure,
    Heading,
    Items,
    Math,
    Paragraph,
    Row,
    Strong,
    spans,
)
from .renderer import Renderer, filled, paddings

_MENDS = {
    "^<math[^>]*>": "<math>",
    "<mi>(&#x003(?:9[1-9A-F]|A[0-9]);)": r'<mi mathvariant="normal">\1',  # Greek capitals
    "<mo>(&#x0221E;)</mo>": r"<mi>\1</mi>",  # infinity is no operator
    "<mo>(&#x0002F;)": r'<mo lspace="0" rspace="0">\1',  # a slash
    "(&#x00028;</mo><mo)(>&#x02212;)": r'\1 form="prefix"\2',  # a minus after a bracket
}
"""Where browsers would set the converter's MathML otherwise than TeX sets the source."""


def mathml(code: str) -> str:
    from latex2mathml.converter import convert

    markup = str(convert(re.sub(r"\\(?:mathrm|operatorname)\{(\w+)\}", r"\\text{\1}", code)))
    for pattern, mended in _MENDS.items():
        markup = re.sub(pattern, mended, markup)
    return markup


def _displayed(code: str) -> str:
    return mathml(code or "{}").replace("<math>", '<math displaystyle="true">', 1)


class Html(Renderer):
    def page(self, title: Text, blocks: Sequence[Block]) -> str:
        name = "".join(self.plain(span) for span in spans(title) if isinstance(span, str))
        return filled("page.html.jinja", name=name, title=self.text(title), body=self.body(blocks))

    def plain(self, text: str) -> str:
        return escape(printable(text))

    def math(self, span: Math) -> str:
        return mathml(span.latex)

    def strong(self, span: Strong) -> str:
        return f"<strong>{self.plain(span.text)}</strong>"

    def heading(self, block: Heading) -> str:
        return f"<h{block.level + 1}>{self.text(block.text)}</h{block.level + 1}>"

    def paragraph(self, block: Paragraph) -> str:
        return f"<p>{self.text(block.text)}</p>"

    def items(self, block: Items) -> str:
        return f"<ul>{''.join(f'<li>{self.text(item)}</li>' for item in block.items)}</ul>"

    def code(self, block: Code) -> str:
        return f"<pre>{self.plain(block.text)}</pre>"

    def _row(self, row: Row) -> str:
        """Each term is an element of its own, so that the browser can break between them."""
        first, *rest = row.terms
        terms = [f"{{}}{row.relation} {first}", *(f"{{}}{term}" for term in rest)]
        right = "<wbr>".join(map(_displayed, terms))
        return f"<div><span>{_displayed(row.left)}</span><span><wbr>{right}</span></div>"

    def display(self, block: Display) -> str:
        rows = "\n".join(map(self._row, block.rows))
        return f'<div class="wide"><div class="formulas">\n{rows}\n</div></div>'

    def _cell(self, tag: str, text: Text, is_words: bool, unseen: str = "") -> str:
        if is_words:
            return f'<{tag} class="words">{self.text(text)}</{tag}>'
        padding = f' data-pad="{unseen}"' if unseen else ""
        return f"<{tag}{padding}>{re.sub('^-', '−', self.text(text))}</{tag}>"

    def table(self, block: Table) -> str:
        def row(tag: str, cells: Sequence[Text], padding: Sequence[str]) -> str:
            shown = (
                self._cell(tag, cell, k in block.left, padding[k]) for k, cell in enumerate(cells)
            )
            return f"<tr>{''.join(shown)}</tr>\n"

        head = f"<thead>{row('th', block.header, [''] * block.columns)}</thead>" * bool(
            block.header
        )
        body = "".join(row("td", *pair) for pair in zip(block.rows, paddings(block), strict=True))
        title = f'<p class="caption">{self.text(block.title)}</p>' if block.title else ""
        grid = f'<div class="wide"><table>{head}<tbody>\n{body}</tbody></table></div>'
        notes = "".join(f'<p class="note">{self.text(note)}</p>' for note in block.notes)
        return f"{title}{grid if block.rows else ''}{notes}"

    def figure(self, block: Figure) -> str:
        image = f'<img src="{self.address(block)}" alt="{block.name}">'
        return f"<figure>{image}<figcaption>{self.text(block.caption)}</figcaption></figure>"
