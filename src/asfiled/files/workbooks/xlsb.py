"""The markup of an .xlsb workbook, whose parts are runs of binary records in place of XML."""

from collections.abc import Iterator
from struct import unpack_from

from asfiled.files.conventions import EPOCH_1900, EPOCH_1904
from asfiled.files.workbooks.archive import Archive
from asfiled.files.workbooks.markup import (
    BUILT_IN_FORMATS,
    ERRORS,
    PLAIN,
    UNKNOWN_ERROR,
    Area,
    Markup,
    Style,
)

WORKBOOK = "xl/workbook.bin"

# The kinds of record.
_ROW, _ERROR, _FORMULA_ERROR, _FONT, _FORMAT, _STYLE, _COLUMNS = 0, 3, 11, 43, 44, 47, 60
_PROPERTIES, _SHEET, _MERGE, _CELL_STYLES = 153, 156, 176, 617
_VALUES = range(2, 12)
_SKIPPED = frozenset([*range(13, 19), 62])  # short and rich cells, which calamine would leave empty


class Xlsb:
    def __init__(self, archive: Archive) -> None:
        self._archive, self._parts, self.epoch = archive, dict[str, str](), EPOCH_1900
        links = archive.links(WORKBOOK)
        for kind, record in _records(archive[WORKBOOK]):
            if kind == _PROPERTIES and record[0] & 1:
                self.epoch = EPOCH_1904
            elif kind == _SHEET:
                id, end = _text(record, 8)
                self._parts[_text(record, end)[0]] = links.get(id, "")
        self._styles = _styles(archive["xl/styles.bin"]) if "xl/styles.bin" in archive else {}

    def markup(self, sheet: str) -> Markup:
        markup, row = Markup(), 0
        for kind, record in _records(self._archive[self._parts[sheet]]):
            if kind in _VALUES:
                column, number = unpack_from("<II", record)
                markup.height, markup.width = max(markup.height, row + 1), max(markup.width, column + 1)
                if kind in (_ERROR, _FORMULA_ERROR):
                    markup.errors[row, column] = ERRORS.get(record[8], UNKNOWN_ERROR)
                elif style := self._styles.get(number & 0xFFFFFF):
                    markup.styles[column][row] = style
            elif kind in _SKIPPED:
                raise ValueError("it has a rare kind of cell; save it as .xlsx")
            elif kind == _ROW:
                (row,) = unpack_from("<I", record)
                if record[11] & 0x10:
                    markup.hidden_rows.append(range(row, row + 1))
            elif kind == _COLUMNS and record[16] & 1:
                left, right = unpack_from("<II", record)
                markup.hidden_columns.append(range(left, right + 1))
            elif kind == _MERGE:
                top, bottom, left, right = unpack_from("<IIII", record)
                markup.merged.append(Area(range(top, bottom + 1), range(left, right + 1)))
        return markup


def _styles(part: bytes) -> dict[int, Style]:
    formats, struck = dict(BUILT_IN_FORMATS), list[bool]()
    styles: list[Style] | None = None  # the same records first describe the named styles
    for kind, record in _records(part):
        if kind == _FORMAT:
            formats[unpack_from("<H", record)[0]] = _text(record, 2)[0]
        elif kind == _FONT:
            struck.append(bool(record[2] & 8))
        elif kind == _CELL_STYLES:
            styles = []
        elif kind == _STYLE and styles is not None:
            format, font = unpack_from("<HH", record, 2)
            styles.append(Style(formats.get(format, "General"), font < len(struck) and struck[font]))
    return {at: style for at, style in enumerate(styles or ()) if style != PLAIN}


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(part):
        kind, at = _number(part, at)
        size, at = _number(part, at)
        yield kind, part[at : at + size]
        at += size


def _number(part: bytes, at: int) -> tuple[int, int]:
    """A number of seven bits to the byte, the lowest first, and where it ends."""
    number = 0
    for shift in (0, 7, 14, 21):
        byte, at = part[at], at + 1
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return number, at


def _text(record: bytes, at: int) -> tuple[str, int]:
    """Text that follows its length, which is -1 for none, and where it ends."""
    end = at + 4 + 2 * max(unpack_from("<i", record, at)[0], 0)
    return record[at + 4 : end].decode("utf-16-le", "replace"), end
