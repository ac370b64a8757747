"""Turns what is printed into plain columns: blocks unfolded, labels made keys, and tables side by side parted."""

import re
from collections.abc import Sequence
from itertools import groupby, pairwise

from attrs import evolve

from asfiled.model.values import fold, is_figure
from asfiled.pages.geometry.page import Box, edition_of, text_of
from asfiled.pages.tables.cells import Cell, Grid, Row, is_amount, is_entry, numbers_columns

_JOINING = ("-", "–", "—", "to", "through", "thru", "and", "or", "&")


def headings_of(grid: Grid, earlier: bool = False) -> tuple[tuple[str, ...], ...]:
    """Each column's heading by level. Lines that stand over the same columns are one level, which wraps."""
    rows = [row for row in grid.heading if not numbers_columns(row.texts)]
    headings = []
    for at in range(len(grid.centres)):
        widths = {row.cells[at]: row.cells.count(row.cells[at]) for row in rows if row.texts[at]}
        levels = groupby(widths, key=widths.__getitem__)
        headings.append(tuple(_heading_text(list(cells), earlier) for _, cells in levels))
    return tuple(headings)


def _heading_text(cells: list[Cell], earlier: bool) -> str:
    words = [word for cell in cells for word in cell.words if not word.text.startswith("^")]
    return edition_of(words, earlier and any(word.struck for word in words)) or text_of(words)


def _columns(grid: Grid, columns: Sequence[int]) -> Grid:
    def cut(rows: list[Row]) -> list[Row]:
        parts = (Row(tuple(row.cells[at] for at in columns), row.page) for row in rows)
        return [row for row in parts if row.filled]

    part = evolve(grid, centres=[grid.centres[at] for at in columns], heading=cut(grid.heading), body=cut(grid.body))
    words = [word for row in part.body for word in row.words] or grid.words
    left, right = min(word.left for word in words), max(word.right for word in words)
    return evolve(part, box=Box(left, grid.box.top, right, grid.box.bottom))


def tidied(grid: Grid) -> Grid:
    """Joins the columns that are parts of one cell: a `$` and its figure, or the three parts of `1 - 25`."""
    at = 0
    while at < len(grid.centres) - 1:
        texts = {row.texts[at].lower() for row in grid.body if len(row.filled) > 1} - {""}
        if texts == {"$"}:
            grid = _joined(grid, at, at + 1)
        elif not at and sum(text.endswith((" -", " –", " to")) for text in texts) * 2 > len(texts) > 1:
            grid = _joined(grid, 0, 1)
        elif at and texts == {"%"}:
            grid = _joined(grid, at - 1, at)
        elif at and at < len(grid.centres) - 2 and _parts_ranges(grid, at):
            grid = _joined(grid, at - 1, at + 1)
        else:
            at += 1
    if len(grid.centres) > 1 and {row.texts[-1] for row in grid.body} - {""} == {"%"}:
        return _joined(grid, at - 1, at)
    return grid


def _parts_ranges(grid: Grid, at: int) -> bool:
    rows = [row for row in grid.body if row.cells[at] is not row.cells[at + 1] and len(row.filled) > 1]
    ranges = sum(
        row.texts[at] in _JOINING and is_figure(row.texts[at - 1]) and is_figure(row.texts[at + 1]) for row in rows
    )
    is_headed = any(row.texts[at] and row.cells.count(row.cells[at]) == 1 for row in grid.heading)
    others = any(is_figure(row.texts[at]) for row in rows)
    return ranges * 2 >= len(rows) > 0 and not others and (at == 1 or not is_headed)


def _joined(grid: Grid, first: int, last: int) -> Grid:
    def join(row: Row) -> Row:
        parts = [cell for cell in dict.fromkeys(row.cells[first : last + 1]) if cell.text]
        cell = parts[0] if len(parts) == 1 else Cell.of(word for part in parts for word in part.words)
        return Row((*row.cells[:first], cell, *row.cells[last + 1 :]), row.page)

    centres = [*grid.centres[:first], *grid.centres[last:]]
    return evolve(grid, centres=centres, heading=list(map(join, grid.heading)), body=list(map(join, grid.body)))


def without_side_label(grid: Grid) -> Grid:
    """A first column that is one cell from top to bottom is the heading of the keys beside it."""
    labels = {row.cells[0] for row in grid.body}
    if len(grid.body) < 2 or len(labels) > 1 or len(grid.centres) < 3 or any(headings_of(grid)[1]):
        return grid
    rest = _columns(grid, range(1, len(grid.centres)))
    corner = Row((*labels, *(Cell.of() for _ in rest.centres[1:])), grid.page.number)
    return evolve(rest, heading=[*rest.heading, corner])


def blocks_of(grid: Grid) -> list[Grid]:
    """The parts that stand side by side: blocks of one table, which repeat its heading, or different tables."""
    headings = [fold(levels[-1]) if levels else "" for levels in headings_of(grid)]
    width = len(headings)
    for period in range(2, width // 2 + 1):
        if width % period == 0 and headings[period - 1] and headings == headings[:period] * (width // period):
            return [_captioned(_columns(grid, range(at, at + period))) for at in range(0, width, period)]
    for at in range(2, width - 1):
        if (headings[at] == headings[0] != "" and not is_amount(headings[0])) or _starts_table(grid, at):
            left, right = _columns(grid, range(at)), _columns(grid, range(at, width))
            return [_captioned(left), *map(_captioned, blocks_of(right))]
    return [grid]


def _captioned(grid: Grid) -> Grid:
    """A heading over the whole of a block is its title."""
    banners = [row for row in grid.heading[:-1] if row.cells[0] is row.cells[-1]]
    if not banners:
        return grid
    return evolve(grid, heading=[row for row in grid.heading if row not in banners], caption=str(banners[-1]))


def _starts_table(grid: Grid, at: int) -> bool:
    """Whether a column after figures holds the keys of another table, which ends elsewhere or stands apart."""
    left = [row for row in grid.body if any(row.texts[:at])]
    right = [row for row in grid.body if any(row.texts[at:])]
    keys = [row.texts[at] for row in right]
    if not grid.heading or len(keys) < 2 or not _rises(keys):
        return False
    if not all(keys) or len(set(keys)) < len(keys) or not all(is_entry(row.texts[at - 1]) for row in left):
        return False
    if not all(is_entry(row.texts[-1]) for row in right) or any("." in key and is_figure(key) for key in keys):
        return False
    if len(right) > len(left):
        return all(row.texts[0] for row in left)
    if not any("." in row.texts[at - 1] or "%" in row.texts[at - 1] for row in left) and all(map(is_figure, keys)):
        return False
    gaps = [_gap(grid, column) for column in range(1, len(grid.centres))]
    is_apart = gaps[at - 1] > 1.3 * max(gaps[: at - 1] + gaps[at:])
    is_shorter = len(right) < len(left) and right == grid.body[: len(right)]
    return is_shorter or is_apart


def _gap(grid: Grid, at: int) -> float:
    rows = [row for row in (*grid.heading, *grid.body) if row.cells[at] is not row.cells[at - 1]]
    before, after = ([word for row in rows for word in row.cells[column].words] for column in (at - 1, at))
    return min((word.left for word in after), default=0) - max((word.right for word in before), default=0)


def in_order(blocks: Sequence[Grid]) -> list[Row]:
    """The rows of one page's blocks: down each in turn, unless their keys rise along the lines."""
    down = [row for block in blocks for row in block.body]
    across = [block.body[at] for at in range(len(down)) for block in blocks if at < len(block.body)]
    return (
        across
        if len(blocks) > 1 and _rises([row.texts[0] for row in across]) and not _rises([row.texts[0] for row in down])
        else down
    )


def _rises(keys: list[str]) -> bool:
    found = (re.search("[0-9]{1,20}", key.replace(",", "")) for key in keys)
    return all(low < high for low, high in pairwise(int(number[0]) for number in found if number))


def is_label(row: Row) -> bool:
    """Whether a row is one cell of words, which names the rows below it."""
    if len(row.cells) < 2 or len(filled := row.filled) != 1:
        return False
    return row.cells[0] is row.cells[-1] or not is_entry(filled[0].text)


def labelled(rows: Sequence[Row]) -> tuple[list[Row], bool, list[str]]:
    """The rows with their labels as a first column, whether there were any, and the doubts about them."""
    labels = [row for row in rows if is_label(row)]
    if not labels:
        return list(rows), False, []
    unsure = [row for row, after in pairwise([*rows, labels[0]]) if is_label(row) and is_label(after)]
    if rows[0] is not labels[0] or unsure:
        row = (unsure or labels)[0]
        cause = f"{row.place}: `{row}` has no values, and is not one of a set of labels over groups of rows"
        return [row for row in rows if row not in labels], False, [cause]
    found, label = [], labels[0].filled[0]
    for row in rows:
        if is_label(row):
            label = row.filled[0]
        else:
            found.append(Row((label, *row.cells), row.page))
    return found, True, []
