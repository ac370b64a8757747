"""Aligns tables. Only the spaces between cells change, so comments and figures stay as they are spelt."""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from asfiled.model import tree
from asfiled.model.errors import File, ManualError, Span
from asfiled.model.values import is_figure
from asfiled.syntax.cells import NO_VALUE
from asfiled.syntax.parser import parse
from asfiled.syntax.rows import ROW, cells, is_ruled

INDENT = "  "
_WIDEST = 80  # a longer cell runs over, instead of widening every row of its column

_WHOLE_PART = re.compile(r"[^.%)]*")


def aligned_rows(rows: Sequence[Sequence[str]]) -> list[str]:
    """A heading and its rows as lines, with the figures of a column lined up on their decimal points."""
    columns = [_padded(heading, body) for heading, *body in zip_longest(*rows, fillvalue="")]
    # A refusal that fills the rest of a grid's row leaves it short.
    padded = zip(*columns, strict=True)
    return [f"| {' | '.join(cells[: len(row)])} |" for row, cells in zip(rows, padded, strict=True)]


def _padded(heading: str, body: list[str]) -> list[str]:
    fitting = {text for text in body if len(text) <= _WIDEST and not text.startswith("refer")}
    if all(is_figure(text) or text in NO_VALUE for text in fitting):
        wholes = {text: _WHOLE_PART.match(text).end() for text in fitting}  # type: ignore[union-attr]
        point = max((wholes[text] for text in fitting if text not in NO_VALUE), default=0)
        body = [" " * (point - wholes.get(text, point)) + text for text in body]
    column = [heading, *body]
    width = max((len(t) for t in column if len(t) <= _WIDEST and not t.startswith('refer "')), default=0)
    return [text.ljust(width) for text in column]


def realigned(file: File) -> dict[int, str]:
    """The lines that aligning changes, by number. Raises `ManualError` if the file does not parse."""
    statements, faults = parse(file)
    if faults:
        raise ManualError(faults)
    lines = file.text.split("\n")
    changed = {}
    for statement in statements:
        if isinstance(statement, tree.Table) and statement.keys and not statement.file:
            for row, text in _table(list(_rows(statement.span))):
                line = lines[row.line - 1]
                before = file.text[file.text.rfind("\n", 0, row.start) + 1 : row.start]
                text = (before if before.strip() else INDENT) + text
                if text != line:
                    changed[row.line] = text
    return changed


def _rows(table: Span) -> Iterator[Span]:
    line, counted = table.line, table.start
    for match in ROW.finditer(table.file.text, table.start, table.end):
        if match[1]:
            line, counted = line + table.file.text.count("\n", counted, match.start()), match.start()
            yield Span(table.file, *match.span(), line)


def _table(rows: list[Span]) -> Iterator[tuple[Span, str]]:
    cut = {row: cells(row) for row in rows if not is_ruled(row.text)}
    lines = aligned_rows([[cell.text for cell in row] for row in cut.values()])
    for (row, found), line in zip(cut.items(), lines, strict=True):
        comment = row.file.text[found[-1].end : row.end].partition("|")[2].strip()
        yield row, f"{line}  {comment}".rstrip()
    ruled = re.sub(r"[^|]", "-", lines[0])
    yield from ((row, ruled) for row in rows if row not in cut)
