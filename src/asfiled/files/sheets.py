"""One sheet of a workbook, as a reader sees it."""

import warnings
from contextlib import closing
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import iterparse

import openpyxl
from attrs import Factory, define, frozen
from openpyxl.utils import get_column_letter, range_boundaries

from asfiled.files.formats import displayed
from asfiled.files.workbooks import check_unpacked_size
from asfiled.model import limits
from asfiled.model.errors import Error, suggestion


@frozen
class SheetRow:
    """A merged cell's text stands in its first cell in `cells`, and in all of them in `spread`."""

    number: int
    cells: tuple[str, ...]
    spread: tuple[str, ...]
    hidden: bool


@define
class _Layout:
    """What openpyxl leaves out when it streams a sheet. Its other mode makes an object of every merged cell."""

    merged: list[tuple[int, int, int, int]] = Factory(list)
    hidden_rows: set[int] = Factory(set)
    hidden_columns: list[range] = Factory(list)


def read_sheet(path: Path, name: str | None) -> tuple[list[SheetRow], list[str]]:
    """The rows that hold anything, and the letters of the hidden columns, which are left blank."""
    check_unpacked_size(path)
    try:
        with (
            warnings.catch_warnings(action="ignore"),  # about features that openpyxl skips
            path.open("rb") as file,
            closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book,
        ):
            sheet = _chosen(book, name, path)
            layout, cells = _layout(sheet, path), _cells(sheet, path)
    except Error:
        raise
    except Exception:  # openpyxl has no error of its own for a damaged part
        raise Error(f"{path} is not an .xlsx workbook, or is damaged") from None

    hidden = {at for at in {at for _, at in cells} if any(at in span for span in layout.hidden_columns)}
    height, width = (max((place[axis] for place in cells), default=0) for axis in (0, 1))
    spread, work = dict(cells), 0
    for left, top, right, bottom in layout.merged:
        down, across = range(top, min(bottom, height) + 1), range(left, min(right, width) + 1)
        if (top, left) in cells:
            _within_limit(work := work + len(down) * len(across), path)
            spread |= {(row, at): cells[top, left] for row in down for at in across}
    numbers = sorted({row for row, _ in spread})
    _within_limit(len(numbers) * width, path)

    def texts(found: dict[tuple[int, int], str], row: int) -> tuple[str, ...]:
        return tuple("" if at in hidden else found.get((row, at), "") for at in range(1, width + 1))

    rows = [SheetRow(row, texts(cells, row), texts(spread, row), row in layout.hidden_rows) for row in numbers]
    return rows, [get_column_letter(at) for at in sorted(hidden)]


def _within_limit(count: int, path: Path) -> None:
    if count > limits.IMPORT_CELLS:
        raise Error(f"the sheet in {path} spans more than the limit of {limits.IMPORT_CELLS:,} cells")


def _chosen(book: Any, name: str | None, path: Path) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    listed = ", ".join(f"`{title}`" for title in sheets)
    if name is not None:
        if name not in sheets:
            raise Error(f"{path} has no sheet `{name}`{suggestion(name, sheets) or f'; it has {listed}'}")
        return sheets[name]
    shown = [sheet for sheet in sheets.values() if sheet.sheet_state == "visible"]
    filled = [sheet for sheet in shown if next(sheet.iter_rows(), None) is not None]
    if len(filled) > 1:
        raise Error(f"{path} has the sheets {listed}; choose one with --sheet")
    return (filled or shown)[0]


def _layout(sheet: Any, path: Path) -> _Layout:
    layout, count = _Layout(), 0
    with sheet._get_source() as source:
        for _, element in iterparse(source):
            tag, hidden = element.tag.rpartition("}")[2], element.get("hidden") in ("1", "true")
            if tag in ("c", "row", "mergeCell", "col"):
                _within_limit(count := count + 1, path)
            if tag == "c" and element.find("{*}f") is not None:
                if not element.findtext("{*}v") and element.get("t") not in ("str", "inlineStr"):
                    raise Error(
                        f"{path}: the formula in {element.get('r')} has no saved value; "
                        "open the workbook in a spreadsheet program and save it"
                    )
            elif tag == "mergeCell":
                left, top, right, bottom = map(int, range_boundaries(element.attrib["ref"]))
                layout.merged.append((left, top, right, bottom))
            elif tag == "col" and hidden:
                layout.hidden_columns.append(range(int(element.attrib["min"]), int(element.attrib["max"]) + 1))
            elif tag == "row":
                layout.hidden_rows |= {int(element.attrib["r"])} if hidden else set()
                element.clear()
    return layout


def _cells(sheet: Any, path: Path) -> dict[tuple[int, int], str]:
    sheet.reset_dimensions()  # which some programs declare wrongly
    cells, count = {}, 0
    for row in sheet.iter_rows():
        _within_limit(count := count + (len(row) or 1), path)
        for cell in row:
            if cell.value is not None and (text := displayed(cell.value, cell.number_format).strip()):
                cells[cell.row, cell.column] = f"~~{text}~~" if cell.font.strike else text
    return cells
