"""One HTML file that needs no network: MathML for the mathematics, and the figures inside it."""

import re
from collections.abc import Sequence
from html import escape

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
    Row,
    Strong,
    Text,
    filled,
    spans,
)


def mathml(code: str) -> str:
    from latex2mathml.converter import convert

    # Browsers slant a lone letter, and space an operator's name as if it were a relation.
    code = re.sub(r"\\(?:mathrm|operatorname)\{(\w+)\}", r"\\text{\1}", code)
    markup = re.sub(r"^<math[^>]*>", "<math>", convert(code))
    markup = re.sub("<mi>(&#x003(?:9[1-9A-F]|A[0-9]);)", r'<mi mathvariant="normal">\1', markup)
    return re.sub("<mi>([a-z]{3,})</mi>", r'<mspace width="0.17em"/><mi>\1</mi>', markup)


def _displayed(code: str) -> str:
    return mathml(code).replace("<math>", '<math displaystyle="true">', 1)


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
        return f"<div>{_displayed(row.left)}</div><div>{'<wbr>'.join(map(_displayed, terms))}</div>"

    def display(self, block: Display) -> str:
        rows = "\n".join(map(self._row, block.rows))
        return f'<div class="wide"><div class="formulas">\n{rows}\n</div></div>'

    def table(self, block: Table) -> str:
        def cell(tag: str, k: int, text: Text) -> str:
            if k in block.left:
                return f'<{tag} class="words">{self.text(text)}</{tag}>'
            is_negative = isinstance(text, str) and re.match(r"-\d", text)
            return f"<{tag}>{'−' + self.text(text[1:]) if is_negative else self.text(text)}</{tag}>"  # type: ignore[index]

        def row(tag: str, cells: Sequence[Text]) -> str:
            return f"<tr>{''.join(cell(tag, *item) for item in enumerate(cells))}</tr>\n"

        head = f"<thead>{row('th', block.header)}</thead>" if block.header else ""
        body = "".join(row("td", cells) for cells in block.rows)
        title = f'<p class="caption">{self.text(block.title)}</p>' if block.title else ""
        grid = f'<div class="wide"><table>{head}<tbody>\n{body}</tbody></table></div>'
        notes = "".join(f'<p class="note">{self.text(note)}</p>' for note in block.notes)
        return f"{title}{grid if block.rows else ''}{notes}"

    def figure(self, block: Figure) -> str:
        image = f'<img src="{self.address(block)}" alt="{block.name}">'
        return f"<figure>{image}<figcaption>{self.text(block.caption)}</figcaption></figure>"
