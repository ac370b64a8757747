"""Reads a book from CSV and its kin, plain or gzipped, a block at a time and with every cell as text."""

import gzip
import io
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any

import polars as pl

from asfiled.files.records import SEPARATORS, Records
from asfiled.files.rows import FAULT, SPLIT, Batch, Grid, Types, heading_row, numbered, without_empty
from asfiled.files.text import GZIP, Decoder, damaged_gzip, not_text
from asfiled.model import limits
from asfiled.model.errors import Error
from asfiled.model.values import quoted

BLOCK = 2**24  # characters

_SHORT = "some lines, such as {}, end before the last input's column; the cells that they lack are taken as empty"
_SWALLOWED = "a quotation mark on the line {} makes one cell of what look like further rows; if they are, take it out"


def read_delimited(path: Path, types: Types) -> Grid:
    tables = {}
    for separator in SEPARATORS:
        with _opened(path, separator) as (records, _, _):
            tables[separator] = [cells for cells, _ in islice(records, limits.TITLE_ROWS)]
    separator = max(tables, key=lambda separator: heading_row(tables[separator], types)[0])
    (_, cells), at = heading_row(tables[separator], types)
    if not cells:
        raise Error(f"{path} is empty")
    headings = tables[separator][at]
    if any("\0" in heading for heading in headings):
        raise not_text(path)
    names = numbered(len(headings), path)
    needed = max((place + 1 for place, heading in enumerate(headings) if types(heading)), default=1)
    warnings: dict[str, None] = {}

    def batches() -> Iterator[Batch]:
        doubts: dict[str, str] = {}  # the first line to raise each warning
        with _opened(path, separator) as (records, decoder, done):
            deque(islice(records, at + 1), maxlen=0)
            while text := records.block(BLOCK):
                rows = _parsed(text, separator, names)
                if rows is None:
                    rows = _parsed_with_care(records, text, names, needed, doubts)
                elif rows[names[needed - 1]].has_nulls() and _SHORT not in doubts:
                    for line in _short(text, separator, len(names), needed).head(1):
                        doubts[_SHORT] = line
                yield Batch(without_empty(rows), done())
        warnings.update({doubt.format(quoted(line.strip())): None for doubt, line in doubts.items()})
        if decoder.warning:
            warnings[decoder.warning] = None

    return Grid(headings, batches, separator, warnings)


@contextmanager
def _opened(path: Path, separator: str) -> Iterator[tuple[Records, Decoder, Callable[[], float]]]:
    """The file's records, their decoder, and a function that tells how much has been read, from 0 to 1."""
    try:
        with path.open("rb") as file:
            data: Any = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(GZIP) else file
            decoder = Decoder(data.read(1024))
            data.seek(0)
            with io.TextIOWrapper(data, decoder.encoding, decoder.errors) as text:
                yield Records(text, separator, path, decoder), decoder, lambda: file.tell() / path.stat().st_size
    except UnicodeError:
        raise not_text(path) from None
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise damaged_gzip(path) from None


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


def _parsed_with_care(
    records: Records, text: str, names: list[str], needed: int, doubts: dict[str, str]
) -> pl.DataFrame:
    """The slow way, which gives a line that cannot be split a row with its `FAULT`."""
    rows, width, nul, separator = [], len(names), "\0" in text, records.separator
    for cells, fault in records.within(text):
        lines = records.lines
        if nul and any("\0" in cell for cell in cells):
            cells, fault = [cell.replace("\0", "") for cell in cells], "a NUL character, which is not text"
        if len(cells) < needed and not fault and any(map(str.strip, cells)):
            doubts.setdefault(_SHORT, lines[0])
        if len(lines) > 1 and all(line.count(separator) >= width - 1 for line in lines if line.strip()):
            doubts.setdefault(_SWALLOWED, lines[0])
        if any(cell.strip() for cell in cells[width:]):
            fault = fault or f"{len(cells)} cells under {width} headings; quote a cell that holds `{separator}`"
            cells[width - 1] = separator.join(cells[width - 1 :])
        padding = [None] * (width - len(cells))
        rows.append([*(cell or None for cell in cells[:width]), *padding, fault and SPLIT + fault])
    return pl.DataFrame(rows, dict.fromkeys([*names, FAULT], pl.String), orient="row")
