"""An open PDF, whose pages are read as they are wanted."""

import sys
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import RLock
from typing import Any

import pypdfium2

from asfiled.model import limits
from asfiled.model.errors import Error, printable
from asfiled.pages.geometry.page import Page
from asfiled.pages.geometry.reading import read_page
from asfiled.pages.geometry.scans import Doubts, doubts_of

_LONG = 30  # pages, from which a terminal is shown progress
_PDFIUM = RLock()  # which is not safe across threads


def is_pdf(data: bytes) -> bool:
    return data[:1024].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"%PDF-")


def too_long(name: str) -> Error:
    return Error(f"{name} holds more than the limit of {limits.DOCUMENT_CHARACTERS:,} characters")


def no_text(name: str, chosen: bool) -> Error:
    return Error(
        f"{name} has no text layer{' on those pages' * chosen}, so it is probably a scan; "
        "use the filer's own PDF, or run OCR on it first and expect misread figures"
    )


def listed(numbers: Iterable[int]) -> str:
    """Page numbers, as in `page 4` or `pages 1-3, 7`."""
    found = sorted(set(numbers))
    starts, ends = ([number for number in found if number + step not in found] for step in (-1, 1))
    spans = (str(start) if start == end else f"{start}-{end}" for start, end in zip(starts, ends, strict=True))
    return f"page{'s' * (len(found) > 1)} {', '.join(spans)}"


def _tracked(numbers: list[int], name: str) -> Iterable[int]:
    if len(numbers) < _LONG or not (sys.stderr and sys.stderr.isatty()):
        return numbers
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import track

    description = escape(printable(f"Reading {len(numbers):,} pages of {Path(name).name}"))
    return track(numbers, description, console=Console(stderr=True), transient=True)


class Pdf:
    def __init__(self, document: Any, name: str) -> None:
        self._document, self.name, self.length = document, name, len(document)
        self._doubts: dict[int, Doubts] = {}
        if self.length > limits.DOCUMENT_PAGES:
            raise Error(f"{name} has more than the limit of {limits.DOCUMENT_PAGES:,} pages")

    def numbers(self, chosen: Container[int] | None) -> list[int]:
        numbers = [number for number in range(1, self.length + 1) if chosen is None or number in chosen]
        if not numbers:
            raise Error(f"{self.name} ends at page {self.length:,}")
        return numbers

    @contextmanager
    def drawn(self, number: int) -> Iterator[Any]:
        """PDFium's own page."""
        page = self._document[number - 1]
        try:
            yield page
        finally:
            page.close()

    def page(self, number: int) -> Page:
        with self.drawn(number) as drawn:
            return read_page(drawn, number)

    def doubts(self, page: Page) -> Doubts:
        """What the picture of a scanned page does not bear out."""
        if page.number not in self._doubts:
            with self.drawn(page.number) as drawn:
                self._doubts[page.number] = doubts_of(drawn, page) if page.is_scan else Doubts(frozenset(), ())
        return self._doubts[page.number]

    def pages(self, chosen: Container[int] | None = None) -> list[Page]:
        numbers, pages, size = self.numbers(chosen), [], 0
        for number in _tracked(numbers, self.name):
            pages.append(page := self.page(number))
            if (size := size + sum(len(word.text) + 1 for word in page.words)) > limits.DOCUMENT_CHARACTERS:
                raise too_long(self.name)
        if not size:
            raise no_text(self.name, chosen is not None)
        return pages


@contextmanager
def opened(data: bytes, name: str) -> Iterator[Pdf]:
    try:
        with _PDFIUM, pypdfium2.PdfDocument(data) as document:
            yield Pdf(document, name)
    except pypdfium2.PdfiumError as error:
        is_locked = "password" in str(error).lower() or "security" in str(error).lower()
        cause = "has a password; save a copy without it" if is_locked else "is damaged"
        raise Error(f"cannot read {name}: the PDF {cause}") from None
