"""Cuts a table's lines into cells, and matches its heading to its keys."""

import re
from collections.abc import Callable
from typing import Any

from asfiled.model import limits
from asfiled.model.errors import Diagnostic, Span, suggestion
from asfiled.model.tree import Name, Parameter

_QUOTED_CELL = re.compile(r'\|((?:"[^"]*"(?=\s*(?:[,|]|$))|“[^”]*”|[^|])*)')
_HEADING = re.compile(r"([^\W\d]\w*)\s*(?::\s*(.+))?")
_FILLS = ("refer ", 'refer"')  # alone in a row of a grid, it stands for every column


class Malformed(Exception):
    def __init__(self, message: str, span: Span) -> None:
        self.diagnostic = Diagnostic(message, (span,))


def cells(line: Span) -> list[Span]:
    """The cells of one line, trimmed. What follows the last bar is a cell unless it is empty or a comment."""
    text = line.text
    pieces = _QUOTED_CELL.findall(text) if '"' in text or "“" in text else text.split("|")[1:]
    if pieces[-1].lstrip()[:1] in ("", "#"):
        pieces.pop()
    found, at = [], line.start + 1
    for piece in pieces:
        start = at + len(piece) - len(piece.lstrip())
        found.append(Span(line.file, start, start + len(piece.strip()), line.line))
        at += len(piece) + 1
    return found


def is_ruled(line: Span) -> bool:
    """Whether this is a line of dashes, as Markdown puts under a heading."""
    return "---" in (text := line.text) and not text.strip("|-: \t")


def layout(
    table: Span,
    keys: tuple[Name, ...],
    grid: bool,
    declared: Parameter | None,
    lines: list[Span],
    parse_type: Callable[[Span], Any],
    diagnostics: list[Diagnostic],
) -> tuple[tuple[Parameter, ...], tuple[tuple[Span, ...], ...]]:
    """The table's columns, and its rows as key cells followed by value cells."""
    lines = [line for line in lines if not is_ruled(line)]
    if len(lines) < 2:
        raise Malformed("a table needs a heading and at least one row, each starting with `|`", table)
    heading = cells(lines[0])
    words = [cell.text for cell in heading]
    down = keys[:-1] if grid else keys
    for key in down:
        if key.text not in words:
            raise Malformed(f"the table has no column `{key.text}`{suggestion(key.text, words)}", key.span)
    key_places = [words.index(key.text) for key in down]
    places = [place for place in range(len(heading)) if place not in key_places]
    if not places:
        raise Malformed("the table has only keys; add a column of values", lines[0])

    if grid and (len(lines) - 1) * len(places) > limits.TABLE_ROWS:
        raise Malformed(f"a table may hold {limits.TABLE_ROWS:,} rows, and each cell of a grid is one", table)

    rows: list[tuple[Span, ...]] = []
    for line in lines[1:]:
        row = cells(line)
        if grid and len(row) == len(down) + 1 and places[0] == len(down) and row[-1].text.startswith(_FILLS):
            row += row[-1:] * (len(places) - 1)
        if len(row) != len(heading):
            diagnostics.append(
                Diagnostic(f"this row has {len(row)} cells, and the heading has {len(heading)}", (line,))
            )
            continue
        key_cells = [row[place] for place in key_places]
        if grid:
            rows += [(*key_cells, heading[place], row[place]) for place in places]
        else:
            rows.append((*key_cells, *(row[place] for place in places)))

    if grid and not declared:
        raise Malformed("a grid needs a name, as in `table loss_cost by … across …`", table)
    if declared and not grid and len(places) > 1:
        raise Malformed(
            "a named table has one column of values; leave the name out, or add `across`", declared.name.span
        )
    columns = (declared,) if declared else tuple(_column(heading[place], parse_type) for place in places)
    return columns, tuple(rows)


def _column(cell: Span, parse_type: Callable[[Span], Any]) -> Parameter:
    match = _HEADING.fullmatch(cell.text)
    if not match:
        raise Malformed("a column's heading is a name such as `loss_cost`, or `name: type`", cell)
    name = Name(Span(cell.file, cell.start, cell.start + match.end(1), cell.line), match[1])
    if not match[2]:
        return Parameter(name)
    type, exact = parse_type(Span(cell.file, cell.start + match.start(2), cell.end, cell.line))
    return Parameter(name, type, exact=exact)
