"""The markup of an OpenDocument spreadsheet, with its number formats put in Excel's notation."""

from bisect import bisect_right
from datetime import date
from itertools import product
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from asfiled.files.conventions import EPOCH_1900
from asfiled.files.workbooks.archive import Archive
from asfiled.files.workbooks.markup import PLAIN, UNKNOWN_ERROR, Area, Markup, Place, Style
from asfiled.model import limits
from asfiled.model.errors import Error

CONTENT = "content.xml"

_OFFICE, _TABLE = (f"urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table"))
_CALC = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_CELLS = (_TABLE + "table-cell", _TABLE + "covered-table-cell")


class Ods:
    """Every sheet is in one part, and calamine lays them all out at once, so they are all scanned first."""

    def __init__(self, archive: Archive, name: str) -> None:
        scan = _Scan(archive.tree("styles.xml"), name)
        archive.parse(CONTENT, scan.parser)
        self._sheets, self.epoch = scan.sheets, scan.epoch

    def markup(self, sheet: str) -> Markup:
        return self._sheets[sheet]


class _Scan:
    def __init__(self, shared_styles: Element, name: str) -> None:
        self.sheets, self.epoch, self._name = dict[str, Markup](), EPOCH_1900, name
        self._shared_styles, self._own_styles, self._styles = shared_styles, TreeBuilder(), dict[str, Style]()
        self._markup, self._cells = Markup(), 0
        self._rows = self._columns = range(0)
        self._column_ends: list[int] = []
        self._column_styles: list[str] = []
        # The places of the current cell, if it is an error, or a formula with no value.
        self._errors: list[Place] = []
        self._blanks: list[Place] = []
        self.parser = expat.ParserCreate(namespace_separator="}")
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start_of_head
        self.parser.EndElementHandler = self._own_styles.end
        self.parser.CharacterDataHandler = self._own_styles.data

    def _start_of_head(self, tag: str, attributes: dict[str, str]) -> None:
        """The styles come before the body, and are small enough to hold as a tree."""
        element = self._own_styles.start(tag, attributes)
        if tag == _OFFICE + "document-content":
            self._head = element
        elif tag == _OFFICE + "body":
            self._styles = _styles([*self._shared_styles.iter(), *self._head.iter()])
            self.parser.StartElementHandler = self._start
            self.parser.EndElementHandler = self.parser.CharacterDataHandler = None

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in _CELLS:
            self.parser.CharacterDataHandler, self._blanks = None, []
            self._columns = _following(self._columns.stop, attributes, "columns-repeated")
            self._cell(attributes)
        elif self._blanks and _local(tag) == "p":  # a formula whose result is empty text
            self._markup.formulas.difference_update(self._blanks)
        elif tag == _TABLE + "table-row":
            self._rows, self._columns = _following(self._rows.stop, attributes, "rows-repeated"), range(0)
            if attributes.get(_TABLE + "visibility", "visible") != "visible":
                self._markup.hidden_rows.append(self._rows)
        elif tag == _TABLE + "table-column":
            self._columns = _following(self._columns.stop, attributes, "columns-repeated")
            self._column_ends.append(self._columns.stop)
            self._column_styles.append(attributes.get(_TABLE + "default-cell-style-name", ""))
            if attributes.get(_TABLE + "visibility", "visible") != "visible":
                self._markup.hidden_columns.append(self._columns)
        elif tag == _TABLE + "table":
            self._markup = self.sheets[attributes.get(_TABLE + "name", "")] = Markup()
            self._rows = self._columns = range(0)
            self._column_ends, self._column_styles = [], []
        elif tag == _TABLE + "null-date" and _TABLE + "date-value" in attributes:
            self.epoch = date.fromisoformat(attributes[_TABLE + "date-value"][:10])

    def _cell(self, attributes: dict[str, str]) -> None:
        markup, kind, formula = self._markup, attributes.get(_OFFICE + "value-type"), _TABLE + "formula" in attributes
        if _TABLE + "number-rows-spanned" in attributes or _TABLE + "number-columns-spanned" in attributes:
            rows = _following(self._rows.start, attributes, "rows-spanned")
            markup.merged.append(Area(rows, _following(self._columns.start, attributes, "columns-spanned")))
        if not kind and not formula:
            return
        self._extend(markup)
        places = list(product(self._rows, self._columns))
        if attributes.get(_CALC + "value-type") == "error":
            self._errors = places
            self._error(UNKNOWN_ERROR)
            self.parser.CharacterDataHandler = self._error
        elif formula and not kind:
            markup.formulas.update(places)
            self._blanks = places
        for row, column in places:
            at = bisect_right(self._column_ends, column)
            inherited = self._column_styles[at] if at < len(self._column_styles) else ""
            if style := self._styles.get(attributes.get(_TABLE + "style-name", inherited)):
                markup.styles[column][row] = style

    def _extend(self, markup: Markup) -> None:
        """A few bytes can repeat a cell without end."""
        self._cells -= markup.height * markup.width
        markup.height, markup.width = self._rows.stop, max(markup.width, self._columns.stop)
        self._cells += markup.height * markup.width
        if self._cells > limits.SHEET_CELLS:
            raise Error(f"{self._name} spans more than the limit of {limits.SHEET_CELLS:,} cells")

    def _error(self, text: str) -> None:
        if text.strip().startswith(("#", "Err:")):
            self._markup.errors |= dict.fromkeys(self._errors, text.strip())


def _following(start: int, attributes: dict[str, str], count: str) -> range:
    return range(start, start + max(int(attributes.get(f"{_TABLE}number-{count}", 1)), 1))


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.attrib.items()}


def _styles(elements: list[Element]) -> dict[str, Style]:
    """The cell styles that are not plain, by name. One takes from its parent what it does not set."""
    named = {name: element for element in elements if (name := _attributes(element).get("name"))}
    styles: dict[str, Style] = {}
    for name, element in named.items():
        if (settings := _attributes(element)).get("family") == "table-cell":
            for properties in element:
                settings |= _attributes(properties)
            format, struck = styles.get(settings.get("parent-style-name", ""), PLAIN)
            if (data_style := named.get(settings.get("data-style-name", ""))) is not None:
                format = _format(data_style, named)
            if "text-line-through-style" in settings:
                struck = settings["text-line-through-style"] != "none"
            styles[name] = Style(format, struck)
    return {name: style for name, style in styles.items() if style != PLAIN}


def _format(style: Element, named: dict[str, Element]) -> str:
    """A style with several sections maps to those for positive and negative numbers, and is itself the last."""
    maps = [_attributes(child) for child in style if _local(child.tag) == "map"]
    if any(not each["condition"].endswith(("<0", ">0", "=0")) for each in maps):
        return "[=0]"  # conditions, which no reader of formats follows
    return ";".join(map(_section, [*(named[each["apply-style-name"]] for each in maps), style]))


def _section(style: Element) -> str:
    pieces = []
    for child in style:
        match _local(child.tag):
            case "number":
                pieces.append(_digits(_attributes(child)))
            case "text" if _local(style.tag) == "percentage-style":
                pieces.append("%".join(map(_literal, (child.text or "").split("%"))))
            case "text" | "currency-symbol":
                pieces.append(_literal(child.text or ""))
            case "text-content":
                pieces.append("@")
            case "scientific-number":
                pieces.append("0.00E+00")
            case "fraction":
                pieces.append("# ?/?")
            case "boolean":
                pieces.append("General")
    return "".join(pieces)


def _literal(text: str) -> str:
    return "".join(f"\\{character}" for character in text)


def _digits(settings: dict[str, str]) -> str:
    if "decimal-places" not in settings:
        return "General"
    whole, places = (min(int(settings.get(name, 0)), 30) for name in ("min-integer-digits", "decimal-places"))
    fixed = min(int(settings.get("min-decimal-places", places)), places)
    thousands = settings.get("display-factor", "1").partition(".")[0].count("0") // 3
    grouping = "#,##" if settings.get("grouping") == "true" else "#" * (not whole)
    return grouping + "0" * whole + "." * bool(places) + "0" * fixed + "#" * (places - fixed) + "," * thousands
