"""The lines of a page, cut into cells."""

import csv
import re
import unicodedata
from collections.abc import Sequence

from attrs import evolve, frozen

from asfiled.files.formats import NOT_SHOWN
from asfiled.model import limits, redlines
from asfiled.model.errors import Error, clipped
from asfiled.model.values import is_figure
from asfiled.pages.documents import Line, unmarked

_BAR = re.compile(r"(?<!\\)\|")
_SEPARATOR = re.compile(r'"?sep=(.)"?')
_STAND_IN = re.compile(r"n/a|n\.?a\.?|nil|none|refer|incl\.?|included|tbd|#[a-z/0]+[!?]?", re.IGNORECASE)
_ANNOTATED = re.compile(r"[^\w.]{0,4}[0-9,]{0,30}\.[0-9][\W0-9]{0,40}(?:[a-z]\)?)?")  # as in `.035*` or `1.10(a)`


@frozen
class Record:
    """A line or a sheet's row. `spread` has merged cells filled in. `unused` says why it can be no row."""

    line: Line
    cells: tuple[str, ...]
    spread: tuple[str, ...]
    unused: str = ""

    @classmethod
    def of(cls, line: Line, cells: Sequence[str], unused: str = "") -> "Record":
        return cls(line, tuple(cells), tuple(cells), unused)

    def refusal(self, message: str) -> Error:
        return Error(f"{self.line.place}: {message}\n  {clipped(tidy(self.line.text), 100)}")

    def another_table(self) -> Error:
        return self.refusal(
            "this looks like the heading of another table; choose one table with --lines, "
            'or if it is a row, say what its cells mean with --replace "TEXT=-"'
        )

    def row_or_heading(self) -> Error:
        return self.refusal(
            f"this may be a row or the heading; if it is the heading, give --heading {self.line.number}; if not, give "
            'the line that is, and say what any words among the figures mean with --replace "TEXT=-"'
        )

    def padded(self, width: int) -> "Record":
        blanks = ("",) * (width - len(self.cells))
        return evolve(self, cells=self.cells + blanks, spread=self.spread + blanks)


def tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).split())


def is_numeric(text: str) -> bool:
    """A figure, or something that can only have been meant as one: a redline, or one with a decimal comma."""
    return bool(is_figure(text) or redlines.halves(text) or re.fullmatch(r"[-$]?[0-9.]*,[0-9]+ ?%?", text))


def is_marked(text: str) -> bool:
    """Struck out, or stored in a workbook that displays something else."""
    return "~~" in text or text.endswith(NOT_SHOWN)


def is_value(text: str) -> bool:
    """A figure, or what a page prints in place of one. It makes its line a row, even if it cannot be read."""
    return is_numeric(text) or is_marked(text) or bool(_STAND_IN.fullmatch(text) or _ANNOTATED.fullmatch(text))


def within_limit(cells: int) -> None:
    if cells > limits.IMPORT_CELLS:
        raise Error(f"a table to import may span {limits.IMPORT_CELLS:,} cells; choose part of it with --lines")


def delimiter(lines: Sequence[Line], spreadsheet: bool) -> str | None:
    """What parts the cells, or None if only spaces do. Outside a CSV file, a comma must not look like prose."""
    if lines and (declared := _SEPARATOR.fullmatch(lines[0].text.strip(" "))):
        return declared[1]
    texts = [re.sub(r'"[^"]*"', "0", line.text) for line in lines]
    rows = [text.strip(" ") for text in texts if re.search("[0-9]", text)] or [t for t in texts if t.strip()]
    for mark in "|\t;," if spreadsheet else "|\t":
        if sum(mark in row for row in rows) * 2 > len(rows):
            return mark
    if spreadsheet:
        return max(",;\t", key=lambda mark: sum(mark in row for row in rows))
    marked = [(sum(mark in row for row in rows), mark) for mark in "|\t"]
    spaced = sum(len(words := row.split()) > 1 and is_numeric(words[-1]) for row in rows)
    if max(marked)[0] > spaced:
        return max(marked)[1]
    return next((mark for mark in ";," if sum(mark in row for row in rows) > spaced * 2), None)


def delimited(lines: Sequence[Line], mark: str) -> list[Record]:
    if mark == "|":
        return [Record.of(line, _barred(line.text)) for line in lines]
    # A spreadsheet quotes a cell that holds the delimiter or a line break.
    reader = csv.reader((line.text + "\n" for line in lines), delimiter=mark, skipinitialspace=mark != " ")
    records, start = [], 0
    try:
        for cells in reader:
            text = " ".join(line.text for line in lines[start : reader.line_num])
            if reader.line_num - start > 1 and text.count('"') % 2:
                raise Record.of(lines[start], ()).refusal("a quotation mark is never closed")
            cells = [re.sub(r'^="(.*)"$', r"\1", unmarked(cell)) for cell in cells]
            records.append(Record.of(evolve(lines[start], text=text), cells))
            start = reader.line_num
    except (csv.Error, ValueError, TypeError) as error:
        raise Record.of(lines[start], ()).refusal(f"this is not CSV ({error})") from None
    return records


def _barred(text: str) -> list[str]:
    cells = _BAR.split(text.strip().removeprefix("|"))
    return [unmarked(cell.replace("\\|", "|")) for cell in cells]
