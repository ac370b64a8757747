"""A filed document as numbered lines: a text file, or a PDF with a text layer."""

import html
import re
from collections.abc import Sequence
from ctypes import c_double
from typing import Any

from attrs import frozen
from pypdfium2 import raw

from asfiled.files.text import decode
from asfiled.model import limits
from asfiled.model.errors import Error
from asfiled.pages.geometry.page import Page, edition_of
from asfiled.pages.pdf import Pdf, too_long

# What converters to Markdown leave around a cell's text.
_TAG = re.compile(r"</?(?:b|i|u|p|br|em|strong|sup|sub|span|ol|ul|li)\b[^<>]{0,100}>|\*\*")
_ESCAPE = re.compile(r"\\([$*_#%&.()+-])")
_ENTITY = re.compile(r"&#?\w{1,8};")


@frozen
class Line:
    """In a PDF, `number` counts from the top of the page. Text has no pages."""

    text: str
    number: int
    page: int | None = None

    @property
    def place(self) -> str:
        return f"page {self.page}, line {self.number}" if self.page else f"line {self.number}"


@frozen
class Document:
    name: str
    lines: tuple[Line, ...]


def unmarked(text: str) -> str:
    """The text without Markdown's emphasis, escapes and tags."""
    text = _ESCAPE.sub(r"\1", _TAG.sub(lambda tag: " " * tag[0].startswith(("<br", "<p", "<li")), text))
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)


def text_document(data: bytes, name: str) -> Document:
    if len(data) > limits.DOCUMENT_CHARACTERS * 4 or len(text := decode(data, name)) > limits.DOCUMENT_CHARACTERS:
        raise too_long(name)
    if not text.strip():
        raise Error(f"{name} is empty")
    return Document(name, tuple(Line(line, number) for number, line in enumerate(text.split("\n"), 1)))


def lines_of_pdf(pdf: Pdf, pages: Sequence[Page]) -> Document:
    """The text in the order that it was drawn, with no regard to where it stands."""
    lines: list[Line] = []
    for page in pages:
        with pdf.drawn(page.number) as drawn:
            text = _text(drawn) if page.lines else ""
        lines += [Line(line, at, page.number) for at, line in enumerate(text.split("\n"), 1) if text]
    return Document(pdf.name, tuple(lines))


def lines_of_pages(name: str, pages: Sequence[Page], earlier: bool) -> Document:
    """One edition of the text, as it stands on the page."""
    lines = (Line(edition_of(line, earlier), line[0].line, page.number) for page in pages for line in page.lines)
    return Document(name, tuple(lines))


def _text(page: Any) -> str:
    layer = page.get_textpage()
    codes = (
        raw.FPDFText_GetUnicode(layer.raw, at) for at in range(min(layer.count_chars(), limits.DOCUMENT_CHARACTERS + 1))
    )
    text = "".join(chr(code) if 0 < code < 0x110000 else " " for code in codes)
    # PDFium breaks a table's line at a cell of one character, and joins the next line to one that ends in a hyphen.
    text = re.sub(
        r"(?<=\S) *\r\n *(?=\S)", lambda gap: " " if _in_line(layer, gap.start() - 1, gap.end()) else "\n", text
    )
    return decode(re.sub("[\x02\ufffe]", "-\n", text).encode("utf-8-sig", "replace"), "the page")


def _in_line(layer: Any, first: int, second: int) -> bool:
    """Whether the second character lies further along the first one's baseline, whichever way that runs."""
    origins, matrix = [], raw.FS_MATRIX()
    for at in (first, second):
        x, y = c_double(), c_double()
        raw.FPDFText_GetCharOrigin(layer.raw, at, x, y)
        origins.append(complex(x.value, y.value))
    raw.FPDFText_GetMatrix(layer.raw, first, matrix)
    direction = complex(matrix.a, matrix.b) or 1
    step = (origins[1] - origins[0]) * abs(direction) / direction
    return bool(step.real > 0 and abs(step.imag) < 1)
