"""Reads a book from a sheet of a workbook, with every cell as text."""

import re
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping
from functools import reduce
from pathlib import Path
from xml.etree import ElementTree

import fastexcel
import polars as pl

from asfiled.files.conventions import is_amount
from asfiled.files.rows import Batch, Grid, Types, heading_row, numbered, without_empty
from asfiled.files.workbooks import check_unpacked_size
from asfiled.model import limits
from asfiled.model.errors import Error, suggestion
from asfiled.model.types import Type, unit_of

_BATCH = 200_000
_CORNER = re.compile(rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]{1,3})([0-9]+)"')
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell [^<>]*?\bref="([A-Z]{1,3})([0-9]{1,9}):[A-Z]{1,3}([0-9]{1,9})"')
# A cell that shows an error, or holds a formula that no spreadsheet has computed.
_VALUELESS = re.compile(
    rb"<(?:\w+:)?c (?P<attributes>[^<>]*)(?<!/)>(?:<(?:\w+:)?f\b[^<>]*?(?:/>|>[^<]*</[^<>]*>))?"
    rb"(?:<(?:\w+:)?v>(?P<error>#[^<]*)<|(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v></[^<>]*>)?(?<!\")</(?:\w+:)?c>)"
)


def read_sheet(path: Path, types: Types, name: str | None, decimal: str | None) -> Grid:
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
    headings = [heading or "" for heading in cells.row(at)]
    inputs = {place: type for place, heading in enumerate(headings) if (type := types(heading))}
    xml = _part(path, parts[best])
    if decimal == "comma":
        cells = _with_commas(cells, xml, inputs)
    rows = without_empty(_unmerged(cells, xml, inputs, at + 1, path)[at + 1 :])

    def batches() -> Iterator[Batch]:
        for start in range(0, rows.height, _BATCH):
            yield Batch(rows.slice(start, _BATCH), min((start + _BATCH) / rows.height, 1))

    return Grid(headings, batches)


def _with_commas(cells: pl.DataFrame, xml: bytes, inputs: Mapping[int, Type]) -> pl.DataFrame:
    """A cell that is held as a number comes with a point, so it is spelt as the sheet's text is."""
    texts = _places(xml, 't="(?:s|str|inlineStr)"')
    return cells.with_columns(
        pl.when(pl.int_range(pl.len()).is_in(texts.get(at, [])))
        .then(pl.nth(at))
        .otherwise(pl.nth(at).str.replace(".", ",", literal=True))
        for at, type in inputs.items()
        if unit_of(type)
    )


def _unmerged(cells: pl.DataFrame, xml: bytes, inputs: Mapping[int, Type], top: int, path: Path) -> pl.DataFrame:
    """An input merged down several rows is on each. An amount could be each row's or their sum, so it is a bad cell."""
    merges = _MERGED.findall(xml) if b"mergeCell" in xml else []
    if not merges:
        return cells
    filled = cells.select(pl.any_horizontal(pl.all().str.strip_chars() != "")).to_series().arg_true().to_list()
    values: dict[int, dict[int, str]] = {}
    work = 0
    for letters, first, last in merges:
        at, start = _column(letters), int(first) - 1
        rows = filled[bisect_left(filled, start) : bisect_right(filled, int(last) - 1)]
        if (work := work + len(rows)) > limits.SHEET_CELLS:
            raise Error(f"{path} merges more than the limit of {limits.SHEET_CELLS:,} cells")
        if at in inputs and start >= top and len(rows) > 1 and (value := cells[start, at]):
            unit = unit_of(inputs[at])
            values.setdefault(at, {}).update(dict.fromkeys(rows, "#MERGED" if unit and is_amount(unit) else value))
    return cells.with_columns(_put(cells.to_series(at), found) for at, found in values.items())


def _put(column: pl.Series, values: Mapping[int, str]) -> pl.Series:
    rows = sorted(values)
    return column.clone().scatter(rows, [values[row] for row in rows]) if rows else column


def _places(xml: bytes, attribute: str) -> dict[int, list[int]]:
    """The rows, in each column, of the cells that have an attribute."""
    found: dict[int, list[int]] = {}
    for cell in re.finditer(rb"<(?:\w+:)?c(?= )[^<>]*? " + attribute.encode() + rb"[^<>]*", xml):
        if place := _CORNER.match(cell[0]):
            found.setdefault(_column(place[1]), []).append(int(place[2]) - 1)
    return found


def _part(path: Path, part: str) -> bytes:
    with zipfile.ZipFile(path) as archive:
        return archive.read(part)


def _padded_styles(path: Path) -> dict[int, list[str]]:
    """The styles that show a whole number with leading zeros, as a ZIP code's `00000` does, by their digits."""
    try:
        styles = ElementTree.fromstring(_part(path, "xl/styles.xml"))
    except KeyError:
        return {}
    codes = {each.get("numFmtId"): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/{*}numFmt")}
    found: dict[int, list[str]] = {}
    for at, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
        if re.fullmatch("0{2,15}", code := codes.get(style.get("numFmtId"), "")):
            found.setdefault(len(code), []).append(str(at))
    return found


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
    xml = _part(path, part)
    _check_extent(xml, path, name)
    reader = fastexcel.read_excel(path)
    texts = reader.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
    numbers = reader.load_sheet(name, header_row=None, skip_rows=0, dtypes="float").to_polars()
    columns = {
        info.absolute_index: _restored(text, number)
        for info, text, number in zip(texts.available_columns(), texts.to_polars(), numbers, strict=True)
    }
    for digits, styles in _padded_styles(path).items():
        for at, rows in _places(xml, f's="(?:{"|".join(styles)})"(?![^<>]* t="[^n])').items():
            shown = columns[at].to_list() if at in columns else []
            if whole := {
                row: shown[row].zfill(digits) for row in rows if row < len(shown) and (shown[row] or "").isdigit()
            }:
                columns[at] = _put(columns[at], whole)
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
        grid.append(_put(column, marks.get(at, {})))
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
