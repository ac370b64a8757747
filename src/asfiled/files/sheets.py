"""The one sheet of a workbook that holds a table, as a reader sees it."""

from collections.abc import Callable, Sequence
from itertools import product

from attrs import frozen

from asfiled.files import formats
from asfiled.files.workbooks import Sheet, Workbook
from asfiled.files.workbooks.markup import letters
from asfiled.model import limits
from asfiled.model.errors import Error
from asfiled.model.values import UNCALCULATED


@frozen
class SheetRow:
    """A merged cell's text stands in its first cell in `cells`, and in all of them in `spread`.

    `notes` name the cells that show other than they hold.
    """

    number: int
    cells: tuple[str, ...]
    spread: tuple[str, ...]
    hidden: bool
    notes: tuple[str, ...] = ()


@frozen
class ShownSheet:
    """The rows that hold anything, with hidden columns left blank. `notes` name those, and hidden sheets."""

    rows: list[SheetRow]
    notes: list[str]


def shown_sheet(data: bytes, name: str, wanted: str | None) -> ShownSheet:
    workbook = Workbook(data, name)
    sheet = only_sheet(workbook, wanted, limits.IMPORT_CELLS, "choose one with --sheet")
    hidden = sorted(at for at in sheet.hidden_columns() if any(row[at] != "" for row in sheet.rows))
    for at in hidden:
        for values in sheet.rows:
            values[at] = ""

    def shown(row: int, at: int) -> str:
        text = formats.displayed(sheet.rows[row][at], sheet.format(row, at)).strip()
        return f"~~{text}~~" if text and sheet.style(row, at).struck else text

    notes = [f"column {letters(at)} not used (hidden)" for at in hidden]
    notes += [f"sheet {other} not used (hidden)" for other in workbook.hidden if not wanted]
    return ShownSheet(rows_of(sheet, name, shown, blank=hidden), notes)


def only_sheet(workbook: Workbook, wanted: str | None, limit: int, remedy: str) -> Sheet:
    """The sheet of that name, or the only visible one that holds anything."""
    sheets = (workbook.sheet(name, limit) for name in workbook.candidates(wanted))
    filled = (sheet for sheet in sheets if any(value != "" for row in sheet.rows for value in row))
    if (sheet := next(filled, None)) is None:
        raise workbook.empty(wanted)
    if next(filled, None):
        raise Error(f"{workbook.name} has the sheets {', '.join(f'`{name}`' for name in workbook.visible)}; {remedy}")
    return sheet


def rows_of(sheet: Sheet, file: str, text: Callable[[int, int], str], blank: Sequence[int] = ()) -> list[SheetRow]:
    """The rows that hold anything. `text` spells the cell at a row and column, and no merge fills a `blank` column."""
    cells = [
        [text(row, at) if value != "" else "" for at, value in enumerate(values)]
        for row, values in enumerate(sheet.rows)
    ]
    spread = [list(texts) for texts in cells]
    for down, across in map(sheet.within, sheet.markup.merged):
        for row, at in product(down, set(across).difference(blank)):
            spread[row][at] = cells[down.start][across.start]
    rows, hidden = [], sheet.hidden_rows()
    for row, values in enumerate(sheet.rows):
        if UNCALCULATED in values:
            raise Error(f"{file}: {sheet.uncalculated(row, values.index(UNCALCULATED))}")
        if any(spread[row]):
            unlike = (at for at, value in enumerate(values) if not formats.is_faithful(value, sheet.format(row, at)))
            notes = tuple(sheet.contrast(row, at) for at in unlike)
            rows.append(SheetRow(row + 1, tuple(cells[row]), tuple(spread[row]), row in hidden, notes))
    return rows
