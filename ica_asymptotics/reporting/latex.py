"""LaTeX for pdflatex, as a whole document or as a fragment for a manuscript."""

import math
import re
import unicodedata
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
    filled,
    spans,
)
from .characters import as_text
from .typesetting import aligned, numeral, width

_NUMBER = re.compile(r"-?(?:\d+\.?\d*(?:e[-+]?\d+)?|inf)")
_LONG_WORD = 18
_CHARACTERS = 96
"""How many fit across the page in a table, with two for each gap between columns."""
_LINES_IN_ONE_PIECE = 36
_LINES_IN_A_DISPLAY = 8


def _length(text: Text) -> float:
    return sum(
        width(s.latex) / 5.2 if isinstance(s, Math) else len(s.text if isinstance(s, Strong) else s)
        for s in spans(text)
    )


def _shares(lengths: Sequence[float]) -> list[float]:
    """The room for each column, in characters. The widest give way first."""
    room, cap = _CHARACTERS - 2.5 * (len(lengths) - 1), max(lengths)
    while cap > 12 and sum(min(length, cap) for length in lengths) > room:
        cap = min(cap - 1, room)
    return [min(length, cap) for length in lengths]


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
        lines = [line for row in aligned(block) for line in row]
        pieces = math.ceil(len(lines) / _LINES_IN_A_DISPLAY)
        size = math.ceil(len(lines) / pieces)
        parts = (" \\\\\n".join(lines[k : k + size]) for k in range(0, len(lines), size))
        return "\n".join(
            f"\\[\\icafit{{$\\displaystyle\\begin{{aligned}}\n{part}\n\\end{{aligned}}$}}\\]"
            for part in parts
        )

    def body(self, blocks: Sequence[Block]) -> str:
        return super().body(blocks).replace("\n\n\\[", "\n\\[")  # a display continues its paragraph

    def _cell(self, text: Text, is_words: bool) -> str:
        if isinstance(text, str) and not is_words and _NUMBER.fullmatch(text) and len(text) < 45:
            return f"${numeral(text)}$"
        if isinstance(text, str) and re.fullmatch(
            r"[\d.]+[ *]", text
        ):  # a mark hangs in the margin
            return text[:-1] + r"\rlap{*}" * text.endswith("*")
        return r"\quad " * (isinstance(text, str) and text.startswith("  ")) + self.text(text)

    def table(self, block: Table) -> str:
        title = rf"\textbf{{{self.text(block.title)}}}" if block.title else ""
        notes = "".join(f"\n\\par\\noindent{{\\small {self.text(n)}\\par}}" for n in block.notes)
        if not block.rows:
            return title + notes
        lengths = [[_length(cell) for cell in row] for row in (block.header, *block.rows) if row]
        widest = [max(column) for column in zip(*lengths, strict=True)]
        shares = _shares(widest)
        columns = "".join(
            rf">{{\raggedright\arraybackslash}}p{{{share / _CHARACTERS:.3f}\linewidth}}"
            if share < length
            else "rl"[k in block.left]
            for k, (share, length) in enumerate(zip(shares, widest, strict=True))
        )
        head, *body = (
            " & ".join(self._cell(cell, k in block.left) for k, cell in enumerate(row)) + r" \\"
            for row in (block.header, *block.rows)
        )
        top = f"\\toprule\n{head}\n\\midrule" if block.header else r"\toprule"
        rows = "\n".join(body)
        lines = sum(
            max(math.ceil(length / (share or 1)) for length, share in zip(row, shares, strict=True))
            for row in lengths
        )
        if lines <= _LINES_IN_ONE_PIECE:
            begin, end = (
                rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}",
                "\\bottomrule\n\\end{tabular}",
            )
            return f"\\icatable{{{title}}}{{{begin}\n{top}\n{rows}\n{end}}}{notes}"
        caption = rf"\multicolumn{{{len(shares)}}}{{@{{}}p{{0.8\linewidth}}@{{}}}}{{{title}}} \\"
        first = f"{caption}\n{top}\n\\endfirsthead\n" if title else ""
        return (
            f"{{\\small\\begin{{longtable}}{{@{{}}{columns}@{{}}}}\n{first}{top}\n\\endhead\n"
            f"\\bottomrule\n\\endfoot\n{rows}\n\\end{{longtable}}}}{notes}"
        )

    def figure(self, block: Figure) -> str:
        address = self.address(block)
        return rf"\icafigure{{{address}}}{{{self.text(block.caption)}}}" if address else ""
