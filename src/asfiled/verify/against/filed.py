"""A filed document, as the editions that it shows."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from pathlib import Path

from asfiled.files.text import read_bytes
from asfiled.model import limits, redlines
from asfiled.pages.comparison.printed import Printed
from asfiled.pages.comparison.text import Text
from asfiled.pages.documents import Document, lines_of_pages, text_document
from asfiled.pages.geometry.page import Page
from asfiled.pages.pdf import is_pdf, listed, opened
from asfiled.pages.tables.cells import Table
from asfiled.pages.tables.finding import tables_of
from asfiled.pages.tables.scanned import doubtful_figures

_MOST_LISTED = 100  # doubtful figures


class Side:
    """One edition of a document: its tables if it is a PDF, and its lines, which are indexed when first needed."""

    def __init__(self, lines: Callable[[], Document], side: redlines.Side, tables: Sequence[Printed] = ()) -> None:
        self._lines, self._side, self.tables = lines, side, tables

    @cached_property
    def text(self) -> Text:
        return Text(self._lines(), self._side)


class Filed:
    """`struck` has the numbers of the pages on which text is struck out."""

    def __init__(self, path: Path) -> None:
        self.name, self._data = str(path), read_bytes(path, limits.DOCUMENT_BYTES)
        self._pages: list[Page] = []
        if is_pdf(self._data):
            with opened(self._data, self.name) as pdf:
                self._pages = pdf.pages()
        self.document = self._lines(earlier=False)
        self._tables = tables_of(self._pages)
        self.struck = [page.number for page in self._pages if any(word.struck for word in page.words)]

    def _lines(self, earlier: bool) -> Document:
        return lines_of_pages(self.name, self._pages, earlier) if self._pages else text_document(self._data, self.name)

    def side(self, side: redlines.Side = "first", earlier: bool = False) -> Side:
        """`side` is for the redlines that only run two figures together, and `earlier` for those that are marked."""
        tables = [printed for table in self._tables if (printed := Printed(table, earlier)).is_usable]
        return Side(lambda: self._lines(earlier) if earlier else self.document, side, tables)

    def warnings(self, used: Iterable[Table]) -> list[str]:
        """What a reader of the report should know about the pages, given the tables that were compared."""
        pictures = [page.number for page in self._pages if page.is_scan and not page.lines]
        scans = [page.number for page in self._pages if page.is_scan and page.lines]
        notes = []
        if pictures:
            notes.append(f"These pages are scans, and were not searched: {', '.join(map(str, pictures))}.")
        if self.struck:
            notes.append(f"Warning: text is struck out on {listed(self.struck)}, and was not taken as filed.")
        if scans:
            notes.append(
                f"Warning: the text of {listed(scans)} is an OCR layer, so a row that agrees may still be wrong."
            )
            with opened(self._data, self.name) as pdf:
                doubtful = [figure for table in used if table.is_scan for figure in doubtful_figures(table, pdf)]
            more = f"; and {len(doubtful) - _MOST_LISTED:,} more" * (len(doubtful) > _MOST_LISTED)
            notes += [f"Check these against the page: {'; '.join(doubtful[:_MOST_LISTED])}{more}."] * bool(doubtful)
        return notes
