"""Decides which of a table's columns are its keys, and gives every row all of them."""

import re
from collections.abc import Sequence
from itertools import groupby, pairwise

from attrs import Factory, define

from asfiled.files.conventions import is_total
from asfiled.model.errors import printable
from asfiled.model.values import fold, is_figure, respelt_figure
from asfiled.pages.records import tidy
from asfiled.pages.tables.bands import added_up, band_of
from asfiled.pages.tables.cells import DASHES, DITTOS, Cell, Row, Table, is_amount, is_entry

_LOW = re.compile(
    r"\b(?:(?P<over>over|more than|greater than|above|exceeding)|min(?:imum)?|from|low(?:er)?|at least)\b", re.I
)
_HIGH = re.compile(
    r"\b(?:(?P<under>(?:but )?(?:less than|under|below))|max(?:imum)?|(?:up )?to|through|thru|high(?:er)?|upper"
    r"|(?:but )?not (?:over|more than|exceeding))\b",
    re.IGNORECASE,
)
_NO_END = re.compile(r"(?:(?:and|or|&) )?(?:over|above|up|more|greater|higher)|\+|no limit|unlimited|", re.IGNORECASE)
RATES = re.compile(
    r"\b(?:rate|premium|factor|charge|cost|fee|credit|relativity)s?\b(?! (?:group|class|code|tier))", re.I
)
_ITEM_NUMBER = re.compile(r"\(?[0-9]{0,2}\.?[A-Za-z]?[.)]")


@define(eq=False)
class Entry:
    """A row in one edition. `texts` has every key filled in, and `cells` are those that the texts came from."""

    row: Row
    cells: list[Cell]
    texts: list[str]


@define
class Keyed:
    """One edition of a table as text. The first `keys` columns are keys."""

    headings: list[tuple[str, ...]]
    entries: list[Entry]
    keys: int = 0
    left_out: list[tuple[Row, str]] = Factory(list)

    @property
    def rows(self) -> list[Row]:
        return [entry.row for entry in self.entries]

    @property
    def texts(self) -> list[list[str]]:
        return [entry.texts for entry in self.entries]

    def column(self, at: int) -> list[str]:
        return [entry.texts[at] for entry in self.entries]

    def drop(self, at: int) -> None:
        del self.headings[at]
        for entry in self.entries:
            del entry.cells[at], entry.texts[at]


def keyed(table: Table, earlier: bool = False, keys: int = 0, kept: Sequence[str] = ()) -> Keyed:
    """`keys` is their number, if the user has named them. A row whose label is among `kept` is no total."""
    found = _edition(table, earlier, kept)
    if not found.entries:
        return found
    for at in reversed(range(len(found.headings))):
        if not any(found.column(at)) and any(entry.cells[at].text for entry in found.entries):
            found.drop(at)  # a whole column is struck out, or inserted
    if (
        len(found.headings) > 2
        and not found.headings[0]
        and all(map(_ITEM_NUMBER.fullmatch, filter(None, found.column(0))))
    ):
        found.drop(0)

    while found.keys < len(found.headings) - 1 and (found.keys < keys if keys else _is_key(found, found.keys)):
        at = found.keys
        if keys < len(found.headings) - 1 and _holds_edges(found, at):
            _join_edges(found, at)
        for above, entry in pairwise(found.entries):
            if _repeats_key(entry, above, at):
                entry.texts[at] = above.texts[at]
        for entry, text in zip(found.entries, added_up(found.column(at)), strict=True):
            entry.texts[at] = text
        found.keys += 1
    return found


def _edition(table: Table, earlier: bool, kept: Sequence[str]) -> Keyed:
    """The rows that are in this edition, and are no totals."""
    found = Keyed(list(table.earlier_headings if earlier else table.headings), [])
    above: list[str] = []
    opening: list[str] = []  # the keys of a row that is gone, which may be printed for the rows below it too
    for row in table.rows:
        texts = [respelt_figure(printable(tidy(cell.edition(earlier)))) for cell in row.cells]
        texts = above = [above[at] if text in DITTOS and above else text for at, text in enumerate(texts)]
        for at, text in enumerate(opening):
            if row.cells[at].text:
                break
            texts[at] = text
        label, opening = next(filter(None, texts), ""), []
        gone = [bool(cell.text) and not text for cell, text in zip(row.cells, texts, strict=True)]
        if any(gone) and not any(texts[gone.index(True) :]) and not any(map(is_amount, texts[1:])):
            found.left_out.append((row, "inserted" if earlier else "struck out"))
            opening = [text or cell.text for text, cell in zip(texts[:-1], row.cells, strict=False)][
                : gone.index(True) or 1
            ]
        elif is_total(label) and label not in kept and len(table.rows) > 1:
            found.left_out.append((row, "a total"))
        else:
            found.entries.append(Entry(row, list(row.cells), texts))
    return found


def _repeats_key(entry: Entry, above: Entry, at: int) -> bool:
    """A blank key repeats the one above, unless the row prints a key before it."""
    prints_key = any(cell.text and cell is not over for cell, over in zip(entry.cells[:at], above.cells, strict=False))
    return not (entry.texts[at] or entry.cells[at].text or prints_key) and entry.texts[:at] == above.texts[:at]


def _is_key(found: Keyed, at: int) -> bool:
    """The keys are the fewest columns that tell the rows apart, but never one that looks like rates."""
    column = found.column(at)
    if not at:
        return len(column) > 1 or not (is_entry(column[0]) or re.fullmatch("[0-9/-]{8,10}", column[0]))
    groups = [tuple(map(fold, texts[:at])) for texts in found.texts]
    rows = {tuple(map(fold, texts)) for texts in found.texts}
    if len(set(groups)) == len(rows):
        bands = [band for band in map(band_of, column) if band and not band.is_figure]
        return len(bands) == len(column) > 1
    figures = [text for text in column if is_amount(text)]
    if len(figures) * 2 < len(column) or _holds_edges(found, at):
        return True
    # Figures are keys if the same few come round again, or if they run in order under each earlier key.
    is_rate = any(re.search(r"\.[0-9]*[1-9]", text) and "%" not in text for text in figures)
    if len(set(groups)) * 1.3 > len(rows) or RATES.search(" ".join(found.headings[at][-1:])):
        return False
    runs = [[text for _, text in run] for _, run in groupby(zip(groups, column, strict=True), key=lambda pair: pair[0])]
    is_ordered = len(runs) == len(set(groups)) and all(map(_is_ordered, runs))
    return (len(set(column)) <= 0.6 * len(rows) and (is_ordered or not is_rate)) or (is_ordered and not is_rate)


def _is_ordered(texts: list[str]) -> bool:
    values = [band.low for band in map(band_of, texts) if band and band.low is not None]
    return values in (sorted(set(values)), sorted(set(values), reverse=True))


def _holds_edges(found: Keyed, at: int) -> bool:
    """Whether this column and the next are a band's two edges, under headings such as `From` and `To`."""
    if at + 2 >= len(found.headings) or not (found.headings[at] and found.headings[at + 1]):
        return False
    if found.headings[at] != found.headings[at + 1] and not (
        _LOW.search(found.headings[at][-1]) and _HIGH.search(found.headings[at + 1][-1])
    ):
        return False
    return all(band_of(_spanned(found, texts, at)) for texts in found.texts)


def _spanned(found: Keyed, texts: list[str], at: int) -> str:
    low, high = texts[at : at + 2]
    if low == high and not is_figure(low):
        return low  # one cell across both columns
    starts, ends = _LOW.search(found.headings[at][-1]), _HIGH.search(found.headings[at + 1][-1])
    over, under = "over " * bool(starts and starts["over"]), bool(ends and ends["under"])
    if _NO_END.fullmatch(high) or high in DASHES:
        return low if not is_figure(low) else f"{over}{low}" if over else f"{low} and over"
    if not low or low in DASHES:
        return high if not is_figure(high) else f"{'under' if under else 'up to'} {high}"
    return f"{over}{low} {'to under' if under else 'up to'} {high}"


def _join_edges(found: Keyed, at: int) -> None:
    for texts in found.texts:
        texts[at] = str(band_of(_spanned(found, texts, at)))
    low, high = (
        edge.sub("", " ".join(levels)).split() for edge, levels in zip((_LOW, _HIGH), found.headings[at:], strict=False)
    )
    found.headings[at] = tuple(filter(None, [" ".join([word for word in low if word in high] or low)]))
    found.drop(at + 1)
