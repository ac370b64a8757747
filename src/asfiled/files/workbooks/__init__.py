"""The one reader of workbooks: .xlsx, .xlsm, .xlsb, .xls and .ods.

Calamine reads the values of them all. The module for each kind adds the markup, which calamine does not give.
"""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time, timedelta
from itertools import product
from typing import Any

from attrs import frozen

from asfiled.files import formats
from asfiled.files.workbooks import ods, xlsb, xlsx
from asfiled.files.workbooks.archive import Archive
from asfiled.files.workbooks.markup import PLAIN, Area, Format, Markup, Style, address
from asfiled.model.errors import Error, clipped, suggestion
from asfiled.model.values import UNCALCULATED

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")


def is_workbook(head: bytes) -> bool:
    return head.startswith((_ZIP, _COMPOUND))


@frozen(eq=False)
class Sheet:
    """`rows` are all of one width, from A1. A value is a number, a `bool`, a date, a time or text.

    An empty cell is "", an error is its own text, such as `#N/A`, and a formula with no result is `UNCALCULATED`.
    """

    name: str
    rows: list[list[Any]]
    markup: Markup

    def within(self, area: Area) -> Area:
        """The part of an area that can hold anything."""
        rows, columns = area
        return Area(
            range(rows.start, min(rows.stop, len(self.rows))), range(columns.start, min(columns.stop, self.width))
        )

    @property
    def width(self) -> int:
        return len(self.rows[0]) if self.rows else 0

    def style(self, row: int, column: int) -> Style:
        return self.markup.styles[column].get(row, PLAIN)

    def format(self, row: int, column: int) -> str:
        return self.style(row, column).format

    def contrast(self, row: int, column: int) -> str:
        """A clause on what a cell holds and what it shows."""
        value, format = self.rows[row][column], self.format(row, column)
        shown = formats.displayed(value, format)
        shown = f"it in the format `{clipped(format)}`" if shown.endswith(formats.NOT_SHOWN) else shown
        return f"{address(row, column)} holds {formats.stored(value)} and shows {shown}"

    def uncalculated(self, row: int, column: int) -> str:
        return (
            f"the formula in {address(row, column)} has no saved value, or only a 0 that was never calculated; "
            "recalculate the workbook in a spreadsheet program, and save it"
        )

    def hidden_rows(self) -> set[int]:
        return _covered(self.markup.hidden_rows, len(self.rows))

    def hidden_columns(self) -> set[int]:
        return _covered(self.markup.hidden_columns, self.width)


def _covered(spans: list[range], stop: int) -> set[int]:
    found, reached = set[int](), 0
    for span in sorted(spans, key=lambda span: span.start):
        found.update(range(max(span.start, reached), min(span.stop, stop)))
        reached = max(reached, span.stop)
    return found


class Workbook:
    """`visible` and `hidden` are the names of its sheets, and `epoch` the day that its dates are counted from."""

    def __init__(self, data: bytes, name: str) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self.name, self._old = name, data.startswith(_COMPOUND)
        with self._reading():
            self._format, data = _opened(data, name)
            self._values = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.epoch = self._format.epoch
        sheets = [sheet for sheet in self._values.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        self.hidden = [sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible]

    def candidates(self, wanted: str | None) -> list[str]:
        """The sheet of that name. With no name, those that the user can see."""
        if wanted is None:
            return self.visible
        if wanted not in (names := self.visible + self.hidden):
            listed = ", ".join(f"`{name}`" for name in names)
            raise Error(f"{self.name} has no sheet `{wanted}`{suggestion(wanted, names) or f'; it has {listed}'}")
        return [wanted]

    def besides(self, read: str) -> tuple[str, ...]:
        """The other sheets."""
        return tuple(name + " (hidden)" * (name in self.hidden) for name in self.visible + self.hidden if name != read)

    def empty(self, wanted: str | None) -> Error:
        if wanted is None and self.hidden:
            return Error(
                f"{self.name} is empty but for the hidden sheet `{self.hidden[0]}`; to read that, give --sheet"
            )
        return Error(f"{self.name} is empty" if wanted is None else f"the sheet `{wanted}` of {self.name} is empty")

    def sheet(self, name: str, limit: int) -> Sheet:
        """A sheet is held as a full rectangle, which may have `limit` cells."""
        too_large = Error(f"the sheet `{name}` of {self.name} spans more than the limit of {limit:,} cells")
        with self._reading():
            markup = self._format.markup(name)
            for row, column in (*markup.errors, *markup.formulas):
                markup.height, markup.width = max(markup.height, row + 1), max(markup.width, column + 1)
            if markup.height * markup.width > limit:
                raise too_large
            rows = self._values.get_sheet_by_name(name).to_python(skip_empty_area=False)
            sheet = Sheet(name, _padded(rows, markup.height, markup.width), markup)
            if (
                sum(len(down) * len(across) for down, across in map(sheet.within, markup.merged + markup.arrays))
                > limit
            ):
                raise too_large
            _mark(sheet)
        return sheet

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (Error, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # damage fails in as many ways as there are parts, and a panic is no `Exception`
            cause = clipped(str(error).partition("\n")[0]) or type(error).__name__
            if "password" in cause.lower() or "encrypt" in cause.lower():
                raise Error(f"{self.name} has a password; save a copy without one") from None
            if self._old:
                raise Error(f"{self.name} seems to be an old .xls workbook, but cannot be read ({cause})") from None
            raise Error(f"{self.name} is not an .xlsx workbook, nor .xlsb or .ods, or is damaged ({cause})") from None


def _opened(data: bytes, name: str) -> tuple[Format, bytes]:
    """The kind of workbook, told by its content, and the bytes to read its values from."""
    if data.startswith(_COMPOUND):
        if _ENCRYPTED in data:
            raise ValueError("encrypted")
        from asfiled.files.workbooks.xls import Xls

        return Xls(data), data
    archive = Archive(data, name)
    if xlsx.WORKBOOK in archive:
        return xlsx.Xlsx(archive), archive.data
    if xlsb.WORKBOOK in archive:
        return xlsb.Xlsb(archive), archive.data
    if ods.CONTENT in archive:
        if "META-INF/manifest.xml" in archive and b"encryption-data" in archive["META-INF/manifest.xml"]:
            raise ValueError("encrypted")
        return ods.Ods(archive, name), archive.data
    raise ValueError("it is a zip archive of other files; unpack it")


def _padded(rows: list[list[Any]], height: int, width: int) -> list[list[Any]]:
    width = max(width, len(rows[0]) if rows else 0)
    rows += ([] for _ in range(height - len(rows)))
    for row in rows:
        if len(row) < width:
            row += [""] * (width - len(row))
    return rows


def _mark(sheet: Sheet) -> None:
    """Fills in the cells that have no value, which as empty cells would let an input's default stand in."""
    markup, rows = sheet.markup, sheet.rows
    filled = (place for area in markup.arrays for place in product(*sheet.within(area)) if markup.stale)
    for row, column in markup.formulas:
        if rows[row][column] == "" or (markup.stale and _is_zero(rows[row][column])):
            rows[row][column] = UNCALCULATED
    for row, column in filled:
        if _is_zero(rows[row][column]):
            rows[row][column] = UNCALCULATED
    for (row, column), error in markup.errors.items():
        rows[row][column] = error


def _is_zero(value: Any) -> bool:
    """Whether it is the number 0, which in a date's format arrives as midnight or as the day before the first."""
    if isinstance(value, date):
        return value.isoformat()[:10] in ("1899-12-30", "1899-12-31", "1904-01-01")
    return type(value) is not bool and value in (0, time(), timedelta())
