"""A filed document as numbered lines: a text file, or a PDF with a text layer."""

import html
import re
from collections.abc import Container
from ctypes import c_double
from pathlib import Path
from threading import Lock
from typing import Any

from attrs import frozen

from asfiled.files.text import decode, read_bytes
from asfiled.model import limits
from asfiled.model.errors import Error

# What converters to Markdown leave around a cell's text.
_TAG = re.compile(r"</?(?:b|i|u|p|br|em|strong|sup|sub|span|ol|ul|li)\b[^<>]{0,100}>|\*\*")
_ESCAPE = re.compile(r"\\([$*_#%&.()+-])")
_ENTITY = re.compile(r"&#?\w{1,8};")
_STAMP = 300  # characters that a filing system may print over a scanned page
_PDFIUM = Lock()  # which is not safe across threads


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
    """`scans` are the pages that hold a picture in place of text."""

    name: str
    lines: tuple[Line, ...]
    scans: tuple[int, ...] = ()


def unmarked(text: str) -> str:
    """The text without Markdown's emphasis, escapes and tags."""
    text = _ESCAPE.sub(r"\1", _TAG.sub(lambda tag: " " * tag[0].startswith(("<br", "<p", "<li")), text))
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)


def read_document(path: Path, pages: Container[int] | None = None) -> Document:
    return document_of(read_bytes(path, limits.DOCUMENT_BYTES), str(path), pages)


def document_of(data: bytes, name: str, pages: Container[int] | None = None) -> Document:
    if data[:1024].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"%PDF-"):
        return _pdf(data, name, pages)
    if pages is not None:
        raise Error(f"{name} is not a PDF, so it has no pages; choose lines with --lines")
    if len(data) > limits.DOCUMENT_CHARACTERS * 4 or len(text := decode(data, name)) > limits.DOCUMENT_CHARACTERS:
        raise _too_long(name)
    if not text.strip():
        raise Error(f"{name} is empty")
    return Document(name, tuple(Line(line, number) for number, line in enumerate(text.split("\n"), 1)))


def _too_long(name: str) -> Error:
    return Error(f"{name} holds more than the limit of {limits.DOCUMENT_CHARACTERS:,} characters")


def _pdf(data: bytes, name: str, pages: Container[int] | None) -> Document:
    import pypdfium2

    lines: list[Line] = []
    scans, size = [], 0
    try:
        with _PDFIUM, pypdfium2.PdfDocument(data) as pdf:
            if len(pdf) > limits.DOCUMENT_PAGES:
                raise Error(f"{name} has more than the limit of {limits.DOCUMENT_PAGES:,} pages")
            chosen = [number for number in range(1, len(pdf) + 1) if pages is None or number in pages]
            if not chosen:
                raise Error(f"{name} ends at page {len(pdf):,}")
            for number in chosen:
                page = pdf[number - 1]
                text = _text(page)
                if (size := size + len(text)) > limits.DOCUMENT_CHARACTERS:
                    raise _too_long(name)
                if len(text.strip()) < _STAMP and _is_picture(page):
                    scans.append(number)
                elif text.strip():
                    lines += [Line(line, at, number) for at, line in enumerate(text.split("\n"), 1)]
                page.close()
    except pypdfium2.PdfiumError as error:
        cause = "has a password" if "password" in str(error).lower() else "is damaged"
        raise Error(f"cannot read {name}: the PDF {cause}") from None
    if not lines:
        raise Error(
            f"{name} has no text layer{' on those pages' if pages is not None else ''}, so it is probably a scan; "
            "use the filer's own PDF, or run OCR on it first and expect misread figures"
        )
    return Document(name, tuple(lines), tuple(scans))


def _text(page: Any) -> str:
    from pypdfium2.raw import FPDFText_GetUnicode

    layer = page.get_textpage()
    codes = (
        FPDFText_GetUnicode(layer.raw, at) for at in range(min(layer.count_chars(), limits.DOCUMENT_CHARACTERS + 1))
    )
    text = "".join(chr(code) if 0 < code < 0x110000 else " " for code in codes)
    # PDFium breaks a table's line at a cell of one character, and joins the next line to one that ends in a hyphen.
    text = re.sub(
        r"(?<=\S) *\r\n *(?=\S)", lambda gap: " " if _in_line(layer, gap.start() - 1, gap.end()) else "\n", text
    )
    return decode(re.sub("[\x02\ufffe]", "-\n", text).encode("utf-8-sig", "replace"), "the page")


def _in_line(layer: Any, first: int, second: int) -> bool:
    """Whether the second character lies further along the first one's baseline, whichever way that runs."""
    from pypdfium2 import raw

    origins, matrix = [], raw.FS_MATRIX()
    for at in (first, second):
        x, y = c_double(), c_double()
        raw.FPDFText_GetCharOrigin(layer.raw, at, x, y)
        origins.append(complex(x.value, y.value))
    raw.FPDFText_GetMatrix(layer.raw, first, matrix)
    direction = complex(matrix.a, matrix.b) or 1
    step = (origins[1] - origins[0]) * abs(direction) / direction
    return bool(step.real > 0 and abs(step.imag) < 1)


def _is_picture(page: Any) -> bool:
    """Whether images cover half of the page."""
    from pypdfium2.raw import FPDF_PAGEOBJ_IMAGE

    bounds = [image.get_bounds() for image in page.get_objects([FPDF_PAGEOBJ_IMAGE])]
    area = sum((right - left) * (top - bottom) for left, bottom, right, top in bounds)
    return bool(area * 2 >= page.get_width() * page.get_height())
