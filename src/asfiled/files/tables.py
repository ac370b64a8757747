"""A table that a manual keeps in a CSV file or a workbook, as rows of cells in the rule language's spelling."""

import io
import re
from decimal import Decimal
from functools import reduce
from itertools import islice

from attrs import define, field

from asfiled.files import formats
from asfiled.files.conventions import (
    DATES,
    FIGURES,
    MAYBE_TOTAL,
    WITH_COMMA,
    WRAPPED,
    evidence_in,
    is_total,
    month_first,
)
from asfiled.files.records import Records
from asfiled.files.sheets import only_sheet, rows_of
from asfiled.files.text import decode, garbled, unpacked
from asfiled.files.workbooks import Sheet, Workbook, is_workbook
from asfiled.files.workbooks.markup import address, letters
from asfiled.model import limits, numbers
from asfiled.model.errors import Error
from asfiled.model.values import SPREADSHEET_ERROR, Unreadable, is_figure, quoted, read_number, respelt_figure

_ERROR = re.compile(SPREADSHEET_ERROR)
_DATE = re.compile(r"(?<![-/0-9])([0-9]{1,2})[-/.]([0-9]{1,2})[-/.]((?:19|20|21)[0-9]{2})(?![-/0-9])")
_NUMBER = re.compile(r"[0-9]+(?:[.,][0-9]+| [0-9]{3}(?![0-9]))*")
# A figure, or a band or list of them.
_FIGURES = re.compile(r"(?i)(?:[-+−–$%()….,\s0-9]|over|under|up|to|and|or|more)+")

Row = tuple[int, tuple[str, ...]]


@define
class FileTable:
    """Each row has its line, or its row of the sheet. The headings come first, and all rows are of one width."""

    rows: list[Row] = field(factory=list)
    warnings: list[tuple[int, str]] = field(factory=list)


class _Fault(Exception):
    def __init__(self, line: int, cause: str) -> None:
        self.line, self.cause = line, cause


def read_table(data: bytes, name: str, sheet: str | None = None) -> FileTable:
    """The kind of file is told by its content. A cell that could be read in two ways is an `Error`."""
    try:
        if is_workbook(data):
            table = _from_sheet(Workbook(data, name), sheet)
        elif sheet is not None:
            raise Error(f"{name} is not a workbook, so it has no sheet `{sheet}`")
        else:
            table = _from_text(unpacked(data, name, limits.RULE_FILE_BYTES), name)
        _drop_empty_columns(table)
        _respell_dates(table)
        _check_errors(table)
        table.rows = [(line, tuple(map(_respelt, cells))) for line, cells in table.rows]
        _check_totals(table)
    except _Fault as fault:
        raise Error(f"{name}, line {fault.line}: {fault.cause}") from None
    return table


def _respelt(cell: str) -> str:
    if cell.startswith('="'):
        cell = re.sub(WRAPPED, r"\1", cell)
    if "\n" in cell:
        return " ".join(cell.split())
    return respelt_figure(cell) if "$" in cell or cell.endswith(("%", "-")) else cell


def _titles(rows: list[tuple[str, ...]]) -> int:
    """How many rows come before the headings, which are the first with two cells."""
    return next((at for at, cells in enumerate(rows) if sum(map(bool, cells)) > 1), 0)


def _from_text(data: bytes, name: str) -> FileTable:
    text = decode(data, name)

    def records(separator: str) -> Records:
        return Records(io.StringIO(text), separator, name)

    def split(separator: str) -> int:
        return sum(len(cells) > 1 and not fault for cells, fault in islice(records(separator), limits.TITLE_ROWS))

    # A comma comes last, because those in figures and lists split lines as well.
    separator = max("\t;|,", key=split)
    table, line = FileTable(), 1
    for cells, fault in (reader := records(separator)):
        if fault:
            raise _Fault(line, f"the row has {fault}")
        if any(trimmed := tuple(map(str.strip, cells))):
            table.rows.append((line, trimmed))
        line += len(reader.lines)
    if not table.rows:
        raise Error(f"{name} is empty")
    del table.rows[: _titles([cells for _, cells in table.rows[: limits.TITLE_ROWS]])]
    width = max(at for at, heading in enumerate(table.rows[0][1], 1) if heading)
    for line, row in table.rows:
        if len(row) < width or any(row[width:]):
            hint = f"; quote a cell that holds `{separator}`" * (len(row) > width)
            raise _Fault(line, f"the row has {len(row)} cells under {width} headings{hint}")
    table.rows = [(line, row[:width]) for line, row in table.rows]
    if warning := garbled(data):
        table.warnings.append((table.rows[0][0], warning))
    _settle_figures(table, separator)
    return table


def _settle_figures(table: FileTable, separator: str) -> None:
    """Takes decimal commas to points, if the whole file has them."""
    cells = {cell: line for line, row in table.rows[::-1] for cell in row if "," in cell or "." in cell}
    if separator == "," and not any("," in cell for cell in cells):
        return
    lines = {found: line for cell, line in cells.items() if _is_figures(cell) for found in _NUMBER.findall(cell)}
    found = evidence_in(sorted(lines, key=lines.__getitem__), FIGURES)
    doubt = found.get(",") or found.get(".")
    if "comma" in found and "point" not in found and separator == ";":
        table.rows = [(line, tuple(map(_pointed, row))) for line, row in table.rows]
    elif "comma" in found and (doubt or separator == ";"):
        raise _Fault(lines[found["comma"]], _decimal_comma(found["comma"]))
    elif "," in found and "point" not in found and separator == ";":
        raise _Fault(lines[found[","]], f"{quoted(doubt)} could have thousands or decimals; save the file with commas")
    elif doubt and "point" not in found and (separator == ";" or ("," in found and separator != ",")):
        table.warnings.append((lines[doubt], f"{quoted(doubt)} is read as {read_number(doubt)}"))


def _decimal_comma(cell: str) -> str:
    return (
        f"{quoted(cell)} seems to have a decimal comma, which leaves other figures in doubt; "
        "write decimal points, and a space after each comma of a list"
    )


def _is_figures(cell: str) -> bool:
    return bool(_FIGURES.fullmatch(cell)) and not _DATE.search(cell)


def _pointed(cell: str) -> str:
    def pointed(number: re.Match[str]) -> str:
        return re.sub("[. ]", "", number[0]).replace(",", ".") if re.search(WITH_COMMA, number[0]) else number[0]

    return _NUMBER.sub(pointed, cell) if _is_figures(cell) else cell


def _from_sheet(workbook: Workbook, wanted: str | None) -> FileTable:
    sheet = only_sheet(workbook, wanted, limits.TABLE_ROWS * limits.TABLE_KEYS, "name the one that holds the table")
    rows = rows_of(sheet, workbook.name, lambda row, at: _spelt(sheet, row, at))
    if not rows:
        raise workbook.empty(wanted)
    del rows[: _titles([row.cells for row in rows])]
    table = FileTable([(row.number, row.spread) for row in rows])
    for row in rows:
        table.warnings += [(row.number, f"{note}; it is read in full") for note in row.notes]
        table.warnings += [(row.number, "the row is hidden, and is read like any other")] * row.hidden
        for at, value in enumerate(sheet.rows[row.number - 1]):
            if value != "" and sheet.style(row.number - 1, at).struck:
                raise _Fault(row.number, f"{address(row.number - 1, at)} is struck out; delete it, or restore it")
    for at in sorted(at for at in sheet.hidden_columns() if rows[0].spread[at]):
        table.warnings.append((rows[0].number, f"column {letters(at)} is hidden, and is read like any other"))
    for at in range(sheet.width):
        texts = {text: row.number for row in rows[::-1] if isinstance(text := sheet.rows[row.number - 1][at], str)}
        found = evidence_in((text for text in texts if "," in text or "." in text), FIGURES)
        if "comma" in found and ("," in found or "." in found):
            raise _Fault(texts[found["comma"]], _decimal_comma(found["comma"]))
    return table


def _spelt(sheet: Sheet, row: int, at: int) -> str:
    """All that the cell holds, with the `$`, `%` and places that it shows."""
    value, format = sheet.rows[row][at], sheet.format(row, at)
    shown = formats.displayed(value, format).strip()
    if not formats.is_number(value):
        return shown
    if formats.is_faithful(value, format) and is_figure(shown):
        return shown.replace(",", "")  # under a code, a comma would part a list
    held = formats.held(value, format)
    return re.sub("^-?", r"\g<0>$", held) if "$" in shown and "%" not in held else held


def _drop_empty_columns(table: FileTable) -> None:
    kept = [at for at in range(len(table.rows[0][1])) if any(cells[at] for _, cells in table.rows)]
    if len(kept) < len(table.rows[0][1]):
        table.rows = [(line, tuple(cells[at] for at in kept)) for line, cells in table.rows]


def _respell_dates(table: FileTable) -> None:
    """Writes as ISO dates those that have the day first, if all do."""
    lines = {cell: line for line, row in table.rows[::-1] for cell in row if len(cell) > 7}
    dates = {found[0]: line for cell, line in lines.items() for found in _DATE.finditer(cell)}
    found = evidence_in(dates, DATES)
    if "day" in found and "month" in found:
        cause = f"{quoted(found['day'])} has the day first, and {quoted(found['month'])} the month"
        raise _Fault(dates[found["day"]], f"{cause}; write each date as 2024-12-01")
    if "day" in found:
        table.rows = [(line, tuple(_DATE.sub(_turned, cell) for cell in row)) for line, row in table.rows]
    elif "/" in found and "month" not in found:
        table.warnings.append((dates[found["/"]], month_first(found["/"])))


def _turned(found: re.Match[str]) -> str:
    day, month, year = found.groups()
    return f"{year}-{month:0>2}-{day:0>2}"


def _check_errors(table: FileTable) -> None:
    for line, cells in table.rows:
        for cell in cells:
            if cell.startswith(("#", "Err")) and _ERROR.fullmatch(cell):
                raise _Fault(line, f"a cell holds the error {quoted(cell)}")


def _check_totals(table: FileTable) -> None:
    """A row called a total may be a key like any other, as in a total loss, unless it adds up the rows above it."""
    start = 1
    for at, (line, cells) in enumerate(table.rows):
        if at and "tal" in (label := next(filter(None, cells))).lower() and _may_be_total(label):
            above = [row for _, row in table.rows[start:at]]
            if len(above) > 1 and any(_adds_up(column) for column in zip(*above, cells, strict=True)):
                raise _Fault(line, f"the row {quoted(label)} adds up those above it; take it out")
            if at == len(table.rows) - 1 and len(above) > 1:
                table.warnings.append(
                    (line, f"the row {quoted(label)} is read like any other; if it is a total, take it out")
                )
            start = at + 1


def _may_be_total(label: str) -> bool:
    return is_total(label) or re.search(MAYBE_TOTAL, label) is not None


def _adds_up(column: tuple[str, ...]) -> bool:
    try:
        *parts, total = (read_number(cell) if cell else Decimal(0) for cell in column)
    except Unreadable:
        return False
    return sum(map(bool, parts)) > 1 and reduce(numbers.EXACT.add, parts) == total
