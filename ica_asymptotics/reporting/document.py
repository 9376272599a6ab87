"""A document, and the files that it is saved as."""

import base64
import re
from collections.abc import Callable
from dataclasses import dataclass
from html import escape
from pathlib import Path

from ..display import Text
from ..errors import InputError, quoted
from ..files import PathLike, require_writable, write_atomically
from .blocks import Block, Figure
from .github import warn_past_limits
from .html import Html
from .images import image
from .latex import Latex
from .markdown import Markdown

_FORMATS = {".html": "html", ".htm": "html", ".md": "md", ".markdown": "md", ".tex": "tex"}


def document_format(path: PathLike, fragment: bool = False) -> str:
    """The format that a path asks for. Call it to refuse a path before the work is done."""
    kind = _FORMATS.get(require_writable(path).suffix.lower())
    if kind is None:
        hint = " For a PDF, run pdflatex on the .tex file." * str(path).lower().endswith(".pdf")
        raise InputError(f"End {quoted(Path(path).name)} in .html, .md or .tex.{hint}")
    if fragment and kind != "tex":
        raise InputError("Only LaTeX has a fragment. End the file's name in .tex.")
    return kind


@dataclass(frozen=True, repr=False)
class Document:
    """A report. It prints as Markdown, and shows as HTML in a notebook."""

    title: Text
    """The title at its head."""
    blocks: tuple[Block, ...]
    """Its parts, such as paragraphs, formulas, tables and figures, in order."""

    def markdown(self) -> str:
        """The text for GitHub. Figures need files of their own, which ``save`` writes."""
        return self._for_github(lambda _: None)

    def _for_github(self, address: Callable[[Figure], str | None]) -> str:
        text = (markdown := Markdown(address)).page(self.title, self.blocks)
        warn_past_limits(markdown.formulas)
        return text

    def latex(self, fragment: bool = False) -> str:
        """The source for pdflatex. Figures need files of their own, which ``save`` writes."""
        return Latex(lambda _: None).page(self.title, self.blocks, fragment)

    def html(self) -> str:
        """A whole page, with its figures inside it."""

        def embedded(figure: Figure) -> str:
            return "data:image/svg+xml;base64," + base64.b64encode(image(figure, "svg")).decode()

        return Html(embedded).page(self.title, self.blocks)

    def files(
        self, path: PathLike, fragment: bool = False, prefix: str | None = None
    ) -> dict[Path, bytes]:
        """The contents of ``path``, and of its figures, whose names start with ``prefix``."""
        kind, path, found = document_format(path, fragment), Path(path), dict[Path, bytes]()
        if prefix is None:  # only what LaTeX and a link can both hold
            prefix = re.sub("[^A-Za-z0-9_-]", lambda c: f"{ord(c[0]):x}", path.stem) + "-"

        def beside(figure: Figure) -> str:
            ending = "png" if kind == "md" else "pdf"
            name = f"{prefix}{figure.name}.{ending}"
            found[require_writable(path.with_name(name))] = image(figure, ending)
            return name

        if kind == "html":
            text = self.html()
        elif kind == "md":
            text = self._for_github(beside)
        else:
            text = Latex(beside).page(self.title, self.blocks, fragment)
        return found | {path: text.encode()}

    def save(self, path: PathLike, fragment: bool = False) -> None:
        """Write .html, .md or .tex. With ``fragment``, the LaTeX is for \\input in a manuscript.

        Markdown and LaTeX have their figures beside them, as in report-densities.pdf. Nothing is
        written until all of it has been made.
        """
        for target, content in self.files(path, fragment).items():
            write_atomically(target, content)

    def __repr__(self) -> str:
        return Markdown(lambda _: None).page(self.title, self.blocks)

    def _repr_html_(self) -> str:
        return f'<iframe srcdoc="{escape(self.html())}" width="100%" height="700"></iframe>'
