"""Writes the values of a PDF's table. What a figure is a rate on, as in `$16.48 per $5,000`, becomes its type."""

import re
from collections.abc import Sequence

from attrs import frozen

from asfiled.model.errors import Error, clipped
from asfiled.model.values import fold, is_figure, respelt_figure
from asfiled.pages.documents import Line
from asfiled.pages.importer.options import Options
from asfiled.pages.importer.spelling import quoted_text, replacement, value_cell
from asfiled.pages.records import Record
from asfiled.pages.tables.cells import DASHES, PER, SHARE, Row, is_amount, is_entry

_BASIS = re.compile(
    r"\b(?:per|for each) (\$[0-9][0-9,]*[0-9]|\$[1-9])(?![0-9,.]*[0-9KkMm]| (?:million|thousand))", re.I
)
_NO_VALUE = ("n/a", "na", "n.a.", "notapplicable", "notavailable", "notoffered")
_REFERRAL = re.compile(r"refer\b.*|see .*|ineligible|decline", re.IGNORECASE)


@frozen
class Values:
    """The cells of a column that are of one kind. `suffix` ends its name, if the column holds several kinds."""

    cells: list[str]
    type: str = ""
    suffix: str = ""


def refusal(row: Row, message: str) -> Error:
    return _record(row).refusal(message)


def _record(row: Row) -> Record:
    return Record.of(Line(str(row), row.line, row.page), ())


def basis_in(text: str) -> str:
    """The type that a heading such as `Rate per $100` gives."""
    return f"per {match[1]}" if (match := _BASIS.search(text)) else ""


def values_of(texts: Sequence[str], rows: Sequence[Row], options: Options, notes: list[str]) -> list[Values]:
    """One column, or one for each kind of figure in it: a flat charge and a rate cannot share a type."""
    filled = [text for text in texts if text and text not in DASHES and fold(text) not in _NO_VALUE]
    is_numeric = sum(
        is_amount(options.replace.get(text, text)) or bool(_REFERRAL.fullmatch(text)) for text in filled
    ) * 2 >= len(filled)
    parted = [_parted(text) if is_numeric and text not in options.replace else (text, "") for text in texts]
    cells = [_cell(text, is_numeric, row, options, notes) for (text, _), row in zip(parted, rows, strict=True)]
    if blank := [row for text, row in zip(texts, rows, strict=True) if not text]:
        notes.append(f"a value is blank on {blank[0].place}; each blank is written `-`, which is no value")
    if not is_numeric:
        if odd := [text for text in filled if re.match(r"\$?[0-9]", text) and re.search("[$%]", text)]:
            notes.append(f"warning: `{clipped(odd[0])}` is not a plain figure, so its column is written as text")
        return [Values(cells)]

    figures = [at for at, cell in enumerate(cells) if is_figure(cell)]
    percents = [at for at in figures if "%" in cells[at]]
    has_money = any("$" in cells[at] for at in figures)
    if percents and percents[0] == figures[0] and len(percents) * 2 < len(figures) and not has_money:
        # Like a `$`, a `%` may be printed only where a column starts.
        if not all(
            at == figures[0] or (rows[at].page, -rows[at].line) > (rows[at - 1].page, -rows[at - 1].line)
            for at in percents
        ):
            raise refusal(rows[percents[-1]], "some figures of this column have a `%`, and most do not")
        cells = [cell.rstrip("%") + "%" if is_figure(cell) else cell for cell in cells]
        notes.append("a `%` that is printed on a column's first row is given to all of its figures")
    kinds = {at: parted[at][1] for at in figures}
    found = list(dict.fromkeys(kinds.values())) or [""]
    notes += [f"`{kind}` is left out of the cells that say it" for kind in found if kind.startswith("of ")]
    return [
        Values(
            [cell if kinds.get(at, kind) == kind else "-" for at, cell in enumerate(cells)],
            kind if kind.startswith("per $") else "",
            kind.replace(",", "") if len(found) > 1 else "",
        )
        for kind in found
    ]


def _parted(text: str) -> tuple[str, str]:
    """A cell's figure, and what it is a rate on."""
    if (match := PER.fullmatch(text)) and is_figure(match["rate"]):
        return match["rate"], "per " + match["basis"].replace(" ", "")
    if match := SHARE.fullmatch(text):
        return match[1], match[2].lower()
    return text, ""


def _cell(text: str, is_numeric: bool, row: Row, options: Options, notes: list[str]) -> str:
    if text in options.replace:
        return options.replace[text]
    if is_numeric and fold(text) in _NO_VALUE:
        notes.append(f"`{text}` is written `-`, which is no value")
        return "-"
    if is_numeric and _REFERRAL.fullmatch(text):
        return f"refer {quoted_text(text, always=True)}"
    words = text.replace("$ ", "$").split()
    if len(words) > 1 and all(map(is_figure, words)) and not options.redline:
        raise refusal(row, f"`{clipped(text)}` is several figures in one cell, and nothing on the page parts them")
    if is_numeric and (marked := re.fullmatch(r"(.+?) ?(?:\^(?![0-9]{2})\S+|[*†‡]+)", text)) and is_figure(marked[1]):
        raise refusal(
            row, f"`{text}` has a footnote; if it does not change the figure, give {replacement(text, marked[1])}"
        )
    if is_numeric and text and text not in DASHES and (re.search(r"[\^\[]", text) or not is_amount(text)):
        if len(row.filled) > 2 and not any(map(is_entry, row.texts)):
            raise refusal(row, "this row has only words, so it may be the heading of another table")
        advice = f"give {replacement(text, 'X')} with the figure that it means for X, or `-` if it means no value"
        raise refusal(row, f"`{clipped(text)}` is not a figure; {advice}")
    return value_cell(respelt_figure(text), is_numeric, False, _record(row), options)
