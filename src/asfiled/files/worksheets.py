"""Reads a book from a sheet of a workbook, with every cell as text."""

import re
import zipfile
from collections.abc import Iterator
from functools import reduce
from pathlib import Path
from xml.etree import ElementTree

import fastexcel
import polars as pl

from asfiled.files.rows import Batch, Grid, Types, heading_row, numbered, without_empty
from asfiled.files.workbooks import check_unpacked_size
from asfiled.model import limits
from asfiled.model.errors import Error, suggestion

_BATCH = 200_000
_CORNER = re.compile(rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]{1,3})([0-9]+)"')
# A cell that shows an error, or holds a formula that no spreadsheet has computed.
_VALUELESS = re.compile(
    rb"<(?:\w+:)?c (?P<attributes>[^<>]*)(?<!/)>(?:<(?:\w+:)?f\b[^<>]*?(?:/>|>[^<]*</[^<>]*>))?"
    rb"(?:<(?:\w+:)?v>(?P<error>#[^<]*)<|(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v></[^<>]*>)?(?<!\")</(?:\w+:)?c>)"
)


def read_sheet(path: Path, types: Types, name: str | None) -> Grid:
    """Without a name, the one sheet whose headings name the most inputs."""
    check_unpacked_size(path)
    try:
        parts = _parts(path)
        if name is not None and name not in parts:
            raise Error(f"{path} has no sheet `{name}`{suggestion(name, parts) or '; it has ' + ', '.join(parts)}")
        sheets = {each: _cells(path, each, part) for each, part in parts.items() if name in (None, each)}
    except (fastexcel.FastExcelError, KeyError, ElementTree.ParseError) as error:
        raise Error(f"{path} is not an .xlsx workbook, or is damaged: {str(error).splitlines()[0]}") from None
    found = {each: heading_row(cells.head(limits.TITLE_ROWS).rows(), types) for each, cells in sheets.items()}
    score = max((score for score, _ in found.values()), default=(0, 0))
    if not score[1]:
        raise Error(f"{path} is empty")
    best, *others = (each for each in found if found[each][0] == score)
    if others and score[0]:
        raise Error(f"{path} has a book on both `{best}` and `{others[0]}`; choose one with --sheet")
    cells, at = sheets[best], found[best][1]
    rows = without_empty(cells[at + 1 :])

    def batches() -> Iterator[Batch]:
        for start in range(0, rows.height, _BATCH):
            yield Batch(rows.slice(start, _BATCH), min((start + _BATCH) / rows.height, 1))

    return Grid([heading or "" for heading in cells.row(at)], batches)


def _parts(path: Path) -> dict[str, str]:
    """Where in the archive each worksheet is."""
    with zipfile.ZipFile(path) as archive:
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet")
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links if link.attrib["Type"].endswith("worksheet")}
    return {
        sheet.attrib["name"]: target[1:] if target.startswith("/") else f"xl/{target}"
        for sheet in sheets
        for attribute, id in sheet.attrib.items()
        if attribute.endswith("}id") and (target := targets.get(id))
    }


def _column(letters: bytes) -> int:
    return reduce(lambda number, letter: number * 26 + letter - 64, letters, 0) - 1


def _cells(path: Path, name: str, part: str) -> pl.DataFrame:
    with zipfile.ZipFile(path) as archive:
        xml = archive.read(part)
    _check_extent(xml, path, name)
    reader = fastexcel.read_excel(path)
    texts = reader.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
    numbers = reader.load_sheet(name, header_row=None, skip_rows=0, dtypes="float").to_polars()
    columns = {
        info.absolute_index: _restored(text, number)
        for info, text, number in zip(texts.available_columns(), texts.to_polars(), numbers, strict=True)
    }
    # fastexcel gives these cells as empty, which would let a default stand in for them.
    marks: dict[int, dict[int, str]] = {}
    for cell in _VALUELESS.finditer(xml) if re.search(rb'<(?:\w+:)?f\b|t="e"', xml) else ():
        empty_text = b't="str"' in cell["attributes"]
        if (place := _CORNER.match(cell[0])) and (cell["error"] or (b"f>" in cell[0] and not empty_text)):
            mark = (cell["error"] or b"#UNCALCULATED").decode(errors="replace")
            marks.setdefault(_column(place[1]), {})[int(place[2]) - 1] = mark
    height = max([numbers.height, *(row + 1 for cells in marks.values() for row in cells)])
    grid = []
    for at, heading in enumerate(numbered(max([*columns, *marks], default=-1) + 1, path)):
        column = columns.get(at, pl.Series(dtype=pl.String)).alias(heading)
        column = column.extend_constant(None, height - len(column))
        grid.append(column.scatter(list(marks[at]), list(marks[at].values())) if at in marks else column)
    return pl.DataFrame(grid)


def _check_extent(xml: bytes, path: Path, name: str) -> None:
    """A sheet is held as a full rectangle, so two cells far apart could take any amount of memory."""
    letters = {match[1] for match in re.finditer(rb"\sr\s*=\s*.([A-Z]{1,3})[0-9]", xml)}
    rows = max((int(match[1]) for match in re.finditer(rb"\sr\s*=\s*.[A-Z]{0,3}([0-9]{1,12})", xml)), default=0)
    if rows * (max(map(_column, letters), default=0) + 1) > limits.SHEET_CELLS:
        raise Error(f"the sheet `{name}` of {path} spans more than the limit of {limits.SHEET_CELLS:,} cells")


def _restored(text: pl.Series, number: pl.Series) -> pl.Series:
    """As text, fastexcel cuts a number to nine places and gives a date a time. Excel itself keeps 15 digits."""
    cut = (text.cast(pl.Float64, strict=False) != number).fill_null(False).arg_true()
    if len(cut):
        text = text.scatter(cut, [format(value, ".15g") for value in number.gather(cut)])
    return text.str.replace(r"^([0-9]{4}-[0-9]{2}-[0-9]{2}) 00:00:00$", "${1}")
