"""Reads CSV and its kin a block at a time, with every cell as text."""

import codecs
import csv
import io
import re
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TextIO

import polars as pl

from asfiled.files.rows import FAULT, Batch, Grid, Types, heading_row, numbered, without_empty
from asfiled.files.text import marked_encoding
from asfiled.model import limits
from asfiled.model.errors import Error
from asfiled.model.values import quoted

SEPARATORS = ",;\t|"
BLOCK = 2**24  # characters

_SHORT = "some lines, such as {}, end before the last input's column; the cells that they lack are taken as empty"
_SWALLOWED = "a quotation mark on the line {} makes one cell of what look like further rows; if they are, take it out"
_GARBLED = "the file is not UTF-8 and was read as Windows-1252, which gives {}; if that is wrong, save it as UTF-8"
# What UTF-8 and the code pages of other scripts look like in Windows-1252.
_FOREIGN = re.compile(r"[ÂÃ][^\x00-\x7f]|â€|[^\x00-\x7f\xa0]{4,20}")


def read_delimited(path: Path, types: Types) -> Grid:
    encoding, tables = _encoding(path), {}
    for separator in SEPARATORS:
        with _opened(path, encoding) as file:
            tables[separator] = [cells for cells, _ in islice(_Records(file, separator), limits.TITLE_ROWS)]
    separator = max(tables, key=lambda separator: heading_row(tables[separator], types)[0])
    (_, cells), at = heading_row(tables[separator], types)
    if not cells:
        raise Error(f"{path} is empty")
    headings = tables[separator][at]
    if any("\0" in heading for heading in headings):
        raise Error(f"{path} is not text in UTF-8, UTF-16 or Windows-1252")
    names = numbered(len(headings), path)
    needed = max((place + 1 for place, heading in enumerate(headings) if types(heading)), default=1)
    warnings: dict[str, None] = {}

    def batches() -> Iterator[Batch]:
        with _opened(path, encoding) as file:
            records = _Records(file, separator)
            deque(islice(records, at + 1), maxlen=0)
            while text := records.block():
                rows = _parsed(text, separator, names)
                if rows is None:
                    rows = records.parsed(text, names, needed)
                elif rows[names[needed - 1]].has_nulls() and _SHORT not in records.doubts:
                    for line in _short(text, separator, len(names), needed).head(1):
                        records.doubts[_SHORT] = line
                if encoding == "cp1252" and not text.isascii() and (foreign := _FOREIGN.search(text)):
                    records.doubts.setdefault(_GARBLED, foreign[0])
                warnings.update({doubt.format(quoted(line.strip())): None for doubt, line in records.doubts.items()})
                yield Batch(without_empty(rows), file.buffer.tell() / path.stat().st_size)

    return Grid(headings, batches, separator, warnings)


def _encoding(path: Path) -> str:
    """What is not Unicode is read as Windows-1252. One late character may be all that shows it."""
    with path.open("rb") as file:
        if marked := marked_encoding(file.read(1024)):
            return marked
        file.seek(0)
        try:
            deque(codecs.iterdecode(iter(partial(file.read, 2**20), b""), "utf-8"), maxlen=0)
        except UnicodeDecodeError:
            return "cp1252"
    return "utf-8"


@contextmanager
def _opened(path: Path, encoding: str) -> Iterator[TextIO]:
    try:
        with path.open(encoding=encoding) as file:
            yield file
    except UnicodeError:
        raise Error(f"{path} is not text in UTF-8, UTF-16 or Windows-1252") from None


def _parsed(text: str, separator: str, names: list[str]) -> pl.DataFrame | None:
    """The quick way, which is trusted only if each line proves to be one well-formed row."""
    data = text.encode()
    if b"\0" in data or (b'"' in data and (data.count(b'"') % 2 or f'{separator} "'.encode() in data)):
        return None
    with suppress(pl.exceptions.PolarsError):
        rows = pl.read_csv(data, has_header=False, separator=separator, schema=dict.fromkeys(names, pl.String))
        if b'"' not in data or rows.height == data.count(b"\n"):
            return rows
    return None


def _short(text: str, separator: str, width: int, needed: int) -> pl.Series:
    """The lines with fewer cells than are needed, which the quick way pads without a word."""
    if '"' not in text and text.count(separator) == (width - 1) * text.count("\n"):
        return pl.Series(dtype=pl.String)
    lines = pl.Series(text.split("\n"))
    separators = lines.str.replace_all('"[^"]*"', "").str.count_matches(separator, literal=True)
    return lines.filter((separators < needed - 1) & (lines.str.strip_chars(f' \t"{separator}') != ""))


class _Records:
    """The careful way: each record's cells, and its fault if it has one. A bad line spoils no other.

    `doubts` holds the first line to raise each warning.
    """

    def __init__(self, file: TextIO, separator: str) -> None:
        self._file, self._separator = file, separator
        self._ahead: deque[str] = deque()
        self._taken: list[str] = []
        self.doubts: dict[str, str] = {}

    def block(self) -> str:
        """The next whole lines."""
        text = "".join(self._ahead) + self._file.read(BLOCK)
        self._ahead.clear()
        return self._checked(text + self._line())

    def _line(self) -> str:
        line = self._file.readline(limits.BOOK_LINE_CHARACTERS + 1)
        if len(line) > limits.BOOK_LINE_CHARACTERS:
            raise Error(f"{self._file.name} has a line of more than {limits.BOOK_LINE_CHARACTERS:,} characters")
        return line

    def _checked(self, text: str) -> str:
        # DOS ended a file with a mark of its own.
        return text if not text or text[-1] == "\n" else text.rstrip("\x1a") + "\n"

    def _lines(self) -> Iterator[str]:
        while line := self._ahead.popleft() if self._ahead else self._checked(self._line()):
            self._taken.append(line)
            yield line

    def __iter__(self) -> Iterator[tuple[list[str], str | None]]:
        reader = partial(csv.reader, delimiter=self._separator, skipinitialspace=True)
        while True:
            self._taken.clear()
            try:
                for cells in reader(self._lines(), strict=True):
                    yield cells, None
                    self._taken.clear()
                return
            except csv.Error:
                line, *following = self._taken
            self._ahead.extendleft(reversed(following))
            del self._taken[1:]
            try:
                cells = next(reader([line]))
            except csv.Error:
                yield [line[:-1]], f"has a cell of more than {csv.field_size_limit():,} characters"
                continue
            if cells[-1].endswith("\n"):
                yield line[:-1].split(self._separator), "has a quotation mark that is never closed"
            else:
                yield cells, None

    def parsed(self, text: str, names: list[str], needed: int) -> pl.DataFrame:
        self._ahead.extend(io.StringIO(text))
        rows, width, nul = [], len(names), "\0" in text
        for cells, fault in self:
            lines = self._taken
            if nul and any("\0" in cell for cell in cells):
                cells, fault = [cell.replace("\0", "") for cell in cells], "has a NUL character, which is not text"
            if len(cells) < needed and not fault and any(map(str.strip, cells)):
                self.doubts.setdefault(_SHORT, lines[0])
            if len(lines) > 1 and all(line.count(self._separator) >= width - 1 for line in lines if line.strip()):
                self.doubts.setdefault(_SWALLOWED, lines[0])
            if any(cell.strip() for cell in cells[width:]):
                fault = (
                    fault
                    or f"has {len(cells)} cells under {width} headings; quote a cell that holds `{self._separator}`"
                )
                cells[width - 1] = self._separator.join(cells[width - 1 :])
            padding = [None] * (width - len(cells))
            rows.append([*(cell or None for cell in cells[:width]), *padding, fault and f"the row {fault}"])
            if not self._ahead:
                break
        return pl.DataFrame(rows, dict.fromkeys([*names, FAULT], pl.String), orient="row")
