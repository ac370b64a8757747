"""The markup of an .xlsx or .xlsm workbook."""

from functools import lru_cache
from xml.etree.ElementTree import Element
from xml.parsers import expat

from asfiled.files.conventions import EPOCH_1900, EPOCH_1904
from asfiled.files.workbooks.archive import Archive
from asfiled.files.workbooks.markup import (
    BUILT_IN_FORMATS,
    PLAIN,
    UNKNOWN_ERROR,
    Area,
    Markup,
    Place,
    Style,
)

WORKBOOK = "xl/workbook.xml"

_YES, _NO = ("1", "true"), ("0", "false")


class Xlsx:
    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        workbook, links = archive.tree(WORKBOOK), archive.links(WORKBOOK)
        self._parts = {
            sheet.attrib["name"]: links.get(id, "")
            for sheet in workbook.iterfind("{*}sheets/{*}sheet")
            for attribute, id in sheet.attrib.items()
            if attribute.endswith("}id")
        }
        self._styles = _styles(archive.tree("xl/styles.xml"))
        self.epoch = EPOCH_1904 if _setting(workbook, "workbookPr", "date1904") in _YES else EPOCH_1900
        # A library that cannot calculate saves 0 for each formula, and asks the next program to do the work.
        self._stale = (
            _setting(workbook, "calcPr", "fullCalcOnLoad") in _YES
            or _setting(workbook, "calcPr", "calcOnSave") in _NO
            or _setting(workbook, "calcPr", "calcCompleted") in _NO
        )

    def markup(self, sheet: str) -> Markup:
        scan = _Scan(self._styles, Markup(stale=self._stale))
        self._archive.parse(self._parts[sheet], scan.parser)
        return scan.markup


def _setting(workbook: Element, element: str, name: str) -> str | None:
    found = workbook.find("{*}" + element)
    return None if found is None else found.get(name)


def _styles(root: Element) -> dict[str, Style]:
    """The styles that are not plain, by the number that a cell gives."""
    formats = {str(id): code for id, code in BUILT_IN_FORMATS.items()}
    formats |= {each.attrib["numFmtId"]: each.attrib["formatCode"] for each in root.iterfind("{*}numFmts/{*}numFmt")}
    struck = {
        str(at)
        for at, font in enumerate(root.iterfind("{*}fonts/{*}font"))
        if any(strike.get("val") not in _NO for strike in font.iterfind("{*}strike"))
    }
    styles = [
        Style(formats.get(each.get("numFmtId", "0"), "General"), each.get("fontId") in struck)
        for each in root.iterfind("{*}cellXfs/{*}xf")
    ]
    return {str(at): style for at, style in enumerate(styles) if style != PLAIN}


class _Scan:
    """One pass over a sheet's XML. It meets every cell of a large book, so it listens only to opening tags."""

    def __init__(self, styles: dict[str, Style], markup: Markup) -> None:
        self.markup, self._styles = markup, styles
        self._row = self._column = -1
        self._cell: dict[str, str] = {}
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if ":" in tag:
            tag = tag.rpartition(":")[2]
        if tag == "c":
            self._cell = attributes
            if "r" in attributes:
                self._row, self._column = _place(attributes["r"])
            else:
                self._column += 1
            if attributes.get("t") == "e":
                self.markup.errors[self._row, self._column] = UNKNOWN_ERROR
        elif tag == "v" or tag == "is":
            self._value()
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1
            if attributes.get("hidden") in _YES:
                self.markup.hidden_rows.append(range(self._row, self._row + 1))
        elif tag == "f" and self._column >= 0:
            self._formula(attributes)
        elif tag == "col" and attributes.get("hidden") in _YES:
            self.markup.hidden_columns.append(range(int(attributes["min"]) - 1, int(attributes["max"])))
        elif tag == "mergeCell":
            self.markup.merged.append(_area(attributes["ref"]))
        elif tag == "extLst":  # where `f` and `row` mean other things
            self.parser.StartElementHandler = None

    def _value(self) -> None:
        markup, cell = self.markup, self._cell
        if self._row >= markup.height:
            markup.height = self._row + 1
        if self._column >= markup.width:
            markup.width = self._column + 1
        if style := self._styles.get(cell.get("s", "0")):
            markup.styles[self._column][self._row] = style
        if (kind := cell.get("t")) == "e":
            self.parser.CharacterDataHandler, self.parser.EndElementHandler = self._error, self._end_of_error
        elif kind == "str" and not markup.stale:  # empty text is a result like any other
            markup.formulas.discard((self._row, self._column))

    def _error(self, text: str) -> None:
        if text.lstrip().startswith("#"):
            self.markup.errors[self._row, self._column] = text.strip()

    def _end_of_error(self, tag: str) -> None:
        self.parser.CharacterDataHandler = self.parser.EndElementHandler = None

    def _formula(self, attributes: dict[str, str]) -> None:
        self.markup.formulas.add((self._row, self._column))
        if attributes.get("t") == "array" and "ref" in attributes:
            self.markup.arrays.append(_area(attributes["ref"]))


@lru_cache(maxsize=2**14)
def _column(letters: str) -> int:
    if not (letters.isascii() and letters.isalpha() and len(letters) <= 3):
        raise ValueError(f"`{letters[:20]}` is not a column")
    return sum((ord(letter) - ord("A") + 1) * 26**at for at, letter in enumerate(letters.upper()[::-1])) - 1


def _place(address: str) -> Place:
    letters = address.rstrip("0123456789")
    return int(address[len(letters) :]) - 1, _column(letters)


def _area(addresses: str) -> Area:
    first, _, last = addresses.replace("$", "").partition(":")
    (top, left), (bottom, right) = _place(first), _place(last or first)
    return Area(range(top, bottom + 1), range(left, right + 1))
