"""Cuts a table's lines into cells, and matches its heading to its keys."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate, chain, repeat
from typing import Any

from attrs import evolve, frozen

from asfiled.model import limits, tree
from asfiled.model.errors import Diagnostic, Span, suggestion
from asfiled.model.lazy import Lazy
from asfiled.model.tree import Name, Parameter

# A bar in a string or a comment opens no row.
ROW = re.compile(r'"[^"]*"|[“”][^“”"]*[“”"]|#[^\n]*|(\|[^\n]*)')

_QUOTED_CELL = re.compile(r'\|((?:"[^"]*"(?=\s*(?:[,|]|$))|“[^”]*”|[^|])*)')
_HEADING = re.compile(r"([^\W\d]\w*)\s*(?::\s*(.+))?")
_FILLS = ("refer ", 'refer"')  # alone in a row of a grid, it stands for every column


class Malformed(Exception):
    def __init__(self, message: str, span: Span) -> None:
        self.diagnostic = Diagnostic(message, (span,))


@frozen
class Lines:
    """A table's heading and rows. `texts` holds the cells of each, untrimmed, and `spans` where each line is."""

    texts: list[list[str]]
    spans: Sequence[Span]


def _pieces(line: str) -> list[str]:
    """What follows the last bar is a cell unless it is empty or a comment."""
    pieces = _QUOTED_CELL.findall(line) if '"' in line or "“" in line else line.split("|")[1:]
    if not pieces[-1] or pieces[-1].lstrip()[:1] in ("", "#"):
        pieces.pop()
    return pieces


def _placed(line: Span, pieces: list[str]) -> list[Span]:
    found, at = [], line.start + 1
    for piece in pieces:
        start = at + len(piece) - len(piece.lstrip())
        found.append(Span(line.file, start, start + len(piece.strip()), line.line))
        at += len(piece) + 1
    return found


def cells(line: Span) -> list[Span]:
    """The cells of one line, trimmed."""
    return _placed(line, _pieces(line.text))


def is_ruled(line: str) -> bool:
    """Whether this is a line of dashes, as Markdown puts under a heading."""
    return "---" in line and not line.strip("|-: \t")


def cut(block: Span) -> Lines | None:
    """The lines from a table's first bar on, or `None` if one is neither a row, a comment nor empty."""
    whole = (text := block.text).split("\n")
    texts = list(map(str.lstrip, whole))
    kept = [at for at, line in enumerate(texts) if line[:1] == "|"]
    if len(kept) < len(texts) and not {line[:1] for line in texts} <= {"|", "#", ""}:
        return None
    if "---" in text:
        kept = [at for at in kept if not is_ruled(texts[at])]
    ends = list(accumulate(map(len, whole)))  # not counting the newlines

    def place(row: int) -> Span:
        end = block.start + ends[kept[row]] + kept[row]
        return Span(block.file, end - len(texts[kept[row]]), end, block.line + kept[row])

    rows = map(texts.__getitem__, kept)
    quoted = '"' in text or "“" in text
    pieces = [_pieces(row) if quoted or row[-1] != "|" else row.split("|")[1:-1] for row in rows]
    return Lines(pieces, Lazy(len(kept), place))


def filled(
    table: tree.Table, lines: Lines, parse_type: Callable[[Span], Any], diagnostics: list[Diagnostic]
) -> tree.Table:
    """A table that has only its first line, with its columns and rows."""
    if len(lines.texts) < 2:
        raise Malformed("a table needs a heading and at least one row, each starting with `|`", table.span)
    heading = _placed(lines.spans[0], lines.texts[0])
    key_places, places = _places(table, heading, lines.spans[0])
    if table.across and (len(lines.texts) - 1) * len(places) > limits.TABLE_ROWS:
        raise Malformed(f"a table may hold {limits.TABLE_ROWS:,} rows, and each cell of a grid is one", table.span)

    kept, body = _even_rows(lines, places[0] if table.across and places[0] == len(key_places) else None, diagnostics)
    flat = list(map(str.strip, chain.from_iterable(body)))
    by_place = [flat[place :: len(heading)] for place in range(len(heading))]
    spans = Lazy(len(kept), lambda row: _placed(lines.spans[kept[row]], lines.texts[kept[row]]))
    if table.across:
        side = [[*chain.from_iterable(map(repeat, by_place[place], repeat(len(places))))] for place in key_places]
        top = [heading[place].text for place in places] * len(body)
        texts = [*side, top, [*chain.from_iterable(zip(*(by_place[place] for place in places), strict=True))]]
        rows = Lazy(len(top), partial(_grid_row, spans, heading, key_places, places))
    else:
        texts = [by_place[place] for place in (*key_places, *places)]
        rows = Lazy(len(body), lambda row: tuple(spans[row][place] for place in (*key_places, *places)))
    columns = table.columns or tuple(_column(heading[place], parse_type) for place in places)
    names = distinct(tuple(column.name for column in columns))
    return evolve(table, names=names, columns=columns, rows=rows, texts=tuple(texts))


def _places(table: tree.Table, heading: list[Span], line: Span) -> tuple[list[int], list[int]]:
    """The positions of the columns of keys, and of the columns of values."""
    words = [cell.text for cell in heading]
    down = table.keys[:-1] if table.across else table.keys
    for key in down:
        if key.text not in words:
            raise Malformed(f"the table has no column `{key.text}`{suggestion(key.text, words)}", key.span)
    key_places = [words.index(key.text) for key in down]
    places = [place for place in range(len(heading)) if place not in key_places]
    if not places:
        raise Malformed("the table has only keys; add a column of values", line)
    if table.across and not table.columns:
        raise Malformed("a grid needs a name, as in `table loss_cost by … across …`", table.span)
    if table.columns and not table.across and len(places) > 1:
        message = "a named table has one column of values; leave the name out, or add `across`"
        raise Malformed(message, table.columns[0].name.span)
    return key_places, places


def _even_rows(lines: Lines, side: int | None, diagnostics: list[Diagnostic]) -> tuple[Sequence[int], list[list[str]]]:
    """The rows that have a cell under each heading, and their positions. A grid starts with `side` keys."""
    width = len(lines.texts[0])
    if set(map(len, lines.texts)) == {width}:
        return range(1, len(lines.texts)), lines.texts[1:]
    kept, body = [], []
    for at, row in enumerate(lines.texts[1:], 1):
        if side is not None and len(row) == side + 1 and row[-1].strip().startswith(_FILLS):
            row = row + row[-1:] * (width - len(row))
        if len(row) == width:
            kept.append(at)
            body.append(row)
        elif len(diagnostics) <= limits.DIAGNOSTICS:
            message = f"this row has {len(row)} cells, and the heading has {width}"
            diagnostics.append(Diagnostic(message, (lines.spans[at],)))
    return kept, body


def _grid_row(
    lines: Sequence[list[Span]], heading: list[Span], key_places: list[int], places: list[int], row: int
) -> tuple[Span, ...]:
    line, place = lines[row // len(places)], places[row % len(places)]
    # A line that a refusal fills is short.
    return *(line[at] for at in key_places), heading[place], line[min(place, len(line) - 1)]


def _column(cell: Span, parse_type: Callable[[Span], Any]) -> Parameter:
    match = _HEADING.fullmatch(cell.text)
    if not match:
        raise Malformed("a column's heading is a name such as `loss_cost`, or `name: type`", cell)
    name = Name(Span(cell.file, cell.start, cell.start + match.end(1), cell.line), match[1])
    if not match[2]:
        return Parameter(name)
    type, exact = parse_type(Span(cell.file, cell.start + match.start(2), cell.end, cell.line))
    return Parameter(name, type, exact=exact)


def distinct(names: tuple[Name, ...]) -> tuple[Name, ...]:
    seen = set()
    for name in names:
        if name.text in seen:
            raise Malformed(f"`{name.text}` is given twice", name.span)
        seen.add(name.text)
    return names
