"""LaTeX for pdflatex, as a whole document or as a fragment for a manuscript."""

import math
import re
import unicodedata
from collections.abc import Sequence
from functools import partial

from ..display import Table, Text, printable
from .blocks import Block, Code, Display, Figure, Heading, Items, Math, Paragraph, Strong, spans
from .characters import as_text
from .renderer import Renderer, filled, paddings
from .typesetting import aligned, numeral, width

_NUMBER = re.compile(r"-?(?:\d+\.?\d*(?:e[-+]?\d+)?|inf)")
_LONG_WORD, _LONG_NUMBER = 18, 48
_CHARACTERS = 90
"""How many fit across the page in a table, with two for each gap between columns."""
_LINES_IN_ONE_PIECE = 36
_LINES_IN_A_DISPLAY = 10


def _length(text: Text) -> float:
    return sum(
        width(s.latex) / 5.2 if isinstance(s, Math) else len(s.text if isinstance(s, Strong) else s)
        for s in spans(text)
    )


def _shares(lengths: Sequence[float], words: Sequence[int]) -> list[float]:
    """The room for each column, in characters. The widest give way first, but not short numbers."""
    room, cap = _CHARACTERS - 2.5 * (len(lengths) - 1), min(_CHARACTERS, max(lengths))

    def capped() -> list[float]:
        return [min(n, cap) if k in words or n > _LONG_NUMBER else n for k, n in enumerate(lengths)]

    while cap > 12 and sum(capped()) > room:
        cap -= 1
    return capped()


class Latex(Renderer):
    def page(self, title: Text, blocks: Sequence[Block], fragment: bool = False) -> str:
        return filled(
            "page.tex.jinja", title=self.text(title), body=self.body(blocks), fragment=fragment
        )

    def _word(self, word: str) -> str:
        codes = [as_text(c) for c in word]
        for match in re.finditer(r"(?<=\w)'(?=s\b)", word):
            codes[match.start()] = "'"
        for match in re.finditer("(?<=[-,])[-,]", word):  # TeX would join these into one glyph
            codes[match.start()] = "{}" + match[0]
        if len(word) > _LONG_WORD:
            for match in re.finditer(r"[^,(/+*_]{0,11}.(?=.)", word):
                codes[match.end() - 1] += r"\allowbreak{}"
        return "".join(codes)

    def plain(self, text: str) -> str:
        words = unicodedata.normalize("NFC", printable(text)).split(" ")
        return " ".join("$-$" if word == "-" else self._word(word) for word in words)

    def math(self, span: Math) -> str:
        return rf"\({span.latex}\)"

    def strong(self, span: Strong) -> str:
        return rf"\textbf{{{self.plain(span.text)}}}"

    def heading(self, block: Heading) -> str:
        return rf"\{'sub' * (block.level - 1)}section*{{{self.text(block.text)}}}"

    def paragraph(self, block: Paragraph) -> str:
        return self.text(block.text)

    def items(self, block: Items) -> str:
        items = "".join(f"\\item {self.text(item)}\n" for item in block.items)
        return f"\\begin{{itemize}}\\setlength{{\\itemsep}}{{0pt}}\n{items}\\end{{itemize}}"

    def code(self, block: Code) -> str:
        text = " ".join(map(self._word, printable(block.text).split(" ")))
        return rf"\begin{{flushleft}}\ttfamily\small\frenchspacing {text}\end{{flushleft}}"

    def display(self, block: Display) -> str:
        pieces: list[list[str]] = [[]]
        for row in aligned(block):  # a page can break between pieces
            if len(pieces[-1]) + len(row) > _LINES_IN_A_DISPLAY:
                pieces += [
                    row[k : k + _LINES_IN_A_DISPLAY]
                    for k in range(0, len(row), _LINES_IN_A_DISPLAY)
                ]
            else:
                pieces[-1] += row
        parts = (" \\\\\n".join(lines) for lines in pieces if lines)
        return "\n".join(
            f"\\[\\icafit{{$\\displaystyle\\begin{{aligned}}\n{part}\n\\end{{aligned}}$}}\\]"
            for part in parts
        )

    def body(self, blocks: Sequence[Block]) -> str:
        text = super().body(blocks).replace("\n\n\\[", "\n\\[")  # a display continues its paragraph
        return text.replace("\n\n\\begin{itemize}", "\\par\\nopagebreak\n\\begin{itemize}")

    def _cell(self, text: Text, is_words: bool) -> str:
        if not isinstance(text, str):
            return self.text(text)
        if not is_words and _NUMBER.fullmatch(text) and len(text) <= _LONG_NUMBER:
            return f"${numeral(text)}$"
        if re.fullmatch(r"[\d.]+[ *]", text):  # a mark hangs in the margin
            return text[:-1] + r"\rlap{*}" * text.endswith("*")
        return r"\quad " * text.startswith("  ") + self.text(text)

    def _row(self, table: Table, cells: Sequence[Text], padding: Sequence[str]) -> str:
        shown = (
            self._cell(cell, k in table.left) + rf"\phantom{{{unseen}}}" * bool(unseen)
            for k, (cell, unseen) in enumerate(zip(cells, padding, strict=True))
        )
        return " & ".join(shown) + r" \\"

    def table(self, block: Table) -> str:
        title = rf"\textbf{{{self.text(block.title)}}}" if block.title else ""
        notes = "\\nopagebreak" * bool(block.notes) + "\\medskip"
        notes += "".join(f"\n\\par\\noindent{{\\small {self.text(n)}\\par}}" for n in block.notes)
        if not block.rows:
            return rf"{title}\par{notes}"
        lengths = [[_length(cell) for cell in row] for row in (block.header, *block.rows) if row]
        widest = [max(column) for column in zip(*lengths, strict=True)]
        shares = _shares(widest, block.left)
        columns = "".join(
            rf">{{\raggedright\arraybackslash}}p{{{share / _CHARACTERS:.3f}\linewidth}}"
            if share < length
            else "rl"[k in block.left]
            for k, (share, length) in enumerate(zip(shares, widest, strict=True))
        )
        head = self._row(block, block.header, [""] * len(block.header))
        top = f"\\toprule\n{head}\n\\midrule" if block.header else r"\toprule"
        rows = "\n".join(map(partial(self._row, block), block.rows, paddings(block)))
        lines = sum(
            max(math.ceil(length / (share or 1)) for length, share in zip(row, shares, strict=True))
            for row in lengths
        )
        if lines <= _LINES_IN_ONE_PIECE:
            begin, end = (
                rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}",
                "\\bottomrule\n\\end{tabular}",
            )
            stretch = r"\renewcommand{\arraystretch}{1.6}" * (r"\frac" in rows)
            return f"\\icatable{{{title}}}{{{stretch}{begin}\n{top}\n{rows}\n{end}}}{notes}"
        caption = rf"\par\medskip{{\centering\small {title}\par}}\nopagebreak" * bool(title)
        return (
            f"{caption}{{\\small\\setlength{{\\LTpre}}{{6pt}}"
            f"\\begin{{longtable}}{{@{{}}{columns}@{{}}}}\n{top}\n\\endhead\n"
            f"\\bottomrule\n\\endfoot\n{rows}\n\\end{{longtable}}}}{notes}"
        )

    def figure(self, block: Figure) -> str:
        address = self.address(block)
        return rf"\icafigure{{{address}}}{{{self.text(block.caption)}}}" if address else ""
