"""Reads the tables in which every cell is ruled off from its neighbours."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from asfiled.model.values import is_figure
from asfiled.pages.geometry.page import Box, Page, Rule, Word, text_of
from asfiled.pages.tables.cells import Cell, Grid, Row, is_amount, is_entry
from asfiled.pages.tables.headings import heading_above, heading_depth
from asfiled.pages.tables.phrases import is_sign_apart, phrases_of, strips_of

_NEAR = 2.5  # points by which two rules may miss each other and still meet
_DEEPEST = 4  # ruled rows of a heading
_MOST_CELLS = 40_000  # more is a map or a chart

Place = tuple[int, int]  # a row and a column


def ruled_grids(page: Page) -> list[Grid]:
    grids: list[Grid] = []
    free = page.words
    # A table inside a frame comes before the frame.
    for levels, uprights in sorted(_lattices(page), key=lambda lattice: _area(*lattice)):
        if grid := _grid(page, levels, uprights, free):
            grids.append(grid)
            free = [word for word in free if not grid.box.holds(word.centre, word.middle)]
    return grids


def _lattices(page: Page) -> Iterator[tuple[list[Rule], list[Rule]]]:
    """Each set of rules that meet."""
    if len(page.levels) * len(page.uprights) > _MOST_CELLS * 25:
        return
    lattices: list[tuple[set[Rule], list[Rule]]] = []
    for upright in page.uprights:
        met = {rule for rule in page.levels if upright.reaches(rule.at, _NEAR) and rule.reaches(upright.at, _NEAR)}
        linked = [lattice for lattice in lattices if lattice[0] & met]
        lattices = [lattice for lattice in lattices if not lattice[0] & met]
        levels = met.union(*(levels for levels, _ in linked))
        lattices += [(levels, [upright, *(rule for _, rules in linked for rule in rules)])] * bool(met)
    yield from ((list(levels), uprights) for levels, uprights in lattices)


def _area(levels: list[Rule], uprights: list[Rule]) -> float:
    return max(rule.end - rule.start for rule in levels) * max(rule.end - rule.start for rule in uprights)


def _edges(along: list[Rule], across: list[Rule]) -> list[float]:
    """Where the rules lie, and the table's sides if they are open."""
    edges = sorted({rule.at for rule in along})
    first, last = min(rule.start for rule in across), max(rule.end for rule in across)
    return [first] * (first < edges[0] - 2 * _NEAR) + edges + [last] * (last > edges[-1] + 2 * _NEAR)


def _grid(page: Page, levels: list[Rule], uprights: list[Rule], free: list[Word]) -> Grid | None:
    xs, ys = _edges(uprights, levels), _edges(levels, uprights)
    if len(xs) < 2 or len(ys) < 2 or len(xs) * len(ys) > _MOST_CELLS:
        return None
    box = Box(xs[0], ys[0], xs[-1], ys[-1])
    corners = _merged(xs, ys, levels, uprights)
    words = defaultdict(list)
    for word in free:
        if corner := corners.get((bisect(ys, word.middle) - 1, bisect(xs, word.centre) - 1)):
            words[corner].append(word)
    cells = {corner: Cell.of(words[corner]) for corner in set(corners.values())}
    rows = [
        Row(tuple(cells[corners[row, column]] for column in range(len(xs) - 1)), page.number)
        for row in sorted({row for (row, _), cell in cells.items() if cell.text})
    ]

    captions: list[Row] = []
    while rows and _is_banner(rows[0]) and any(len(row.filled) > 1 for row in rows):
        captions.append(rows.pop(0))
    while rows and _is_banner(rows[-1]):
        # A note, which is listed with the other lines that are not used; or else rows that the rules do not part.
        if any(_holds_columns(line) for line in _lines(rows.pop().cells[0])):
            return None
    # A column counts if some cell starts in it, which leaves out the space between double rules.
    starts = sorted({row.cells.index(cell) for row in rows for cell in row.filled})
    kept = [at for at in starts if _has_own_cell(rows, at, starts)]
    if not kept or any(cell not in [row.cells[at] for at in kept] for row in rows for cell in row.filled):
        kept = starts
    rows = [Row(tuple(row.cells[at] for at in kept), page.number) for row in rows]
    if not rows or not _is_table(rows):
        return None

    spans = [(xs[at], xs[at + 1]) for at in kept]
    above = [] if captions or rows[0].filled[-1].is_bold else _outside_heading(page, box, spans, free)
    depth = 0 if above and any(map(is_entry, rows[0].texts)) else heading_depth(rows)
    heading, body = (above, rows) if above and (not depth or len(rows) < 4) else (rows[:depth], rows[depth:])
    if not body or not _is_complete(body):
        return None
    doubts = [f"{rows[0].place}: it is not clear where the heading ends"] * (depth > _DEEPEST)
    caption = " ".join(str(row) for row in captions)
    return Grid(page, box, [(left + right) / 2 for left, right in spans], heading, body, caption, doubts)


def _merged(xs: list[float], ys: list[float], levels: list[Rule], uprights: list[Rule]) -> dict[Place, Place]:
    """For each place, the top left corner of the cell that covers it."""
    floors, walls = defaultdict(list), defaultdict(list)
    for rule in levels:
        floors[rule.at].append(rule)
    for rule in uprights:
        walls[rule.at].append(rule)
    corners: dict[Place, Place] = {}
    for row, (top, bottom) in enumerate(pairwise(ys)):
        for column, (left, right) in enumerate(pairwise(xs)):
            if column and not any(rule.reaches((top + bottom) / 2) for rule in walls[left]):
                corners[row, column] = corners[row, column - 1]
            elif row and not any(rule.reaches((left + right) / 2) for rule in floors[top]):
                corners[row, column] = corners[row - 1, column]
            else:
                corners[row, column] = row, column
    return corners


def _is_banner(row: Row) -> bool:
    return len(row.cells) > 1 and row.cells[0] is row.cells[-1]


def _has_own_cell(rows: list[Row], at: int, starts: list[int]) -> bool:
    """False for a sliver that only a cell merged with the next column covers, as a misaligned border makes."""
    after = next((start for start in starts if start > at), None)
    return after is None or any(row.cells[at].text and row.cells[at] is not row.cells[after] for row in rows)


def _is_table(rows: list[Row]) -> bool:
    """Boxes of prose are not, nor is a table that is set on its side."""
    words = [word for row in rows for word in row.words]
    if sum(word.turned for word in words) * 2 > len(words):
        return False
    if len(rows[0].cells) == 1:
        return len(rows) > 1 and all(is_entry(row.texts[0]) for row in rows[1:])
    return any(len(row.filled) > 1 for row in rows)


def _lines(cell: Cell) -> list[list[Word]]:
    live = [word for word in cell.words if not word.struck] or cell.words
    return [list(line) for _, line in groupby(live, key=lambda word: word.line)]


def _is_complete(body: Sequence[Row]) -> bool:
    """Whether the rules part every cell. If some rows or columns are parted only by space, they do not."""
    crowded = 0
    for row in body:
        if all(len(cell.words) < 2 for cell in row.cells):
            continue
        lines = [_lines(cell) for cell in row.filled]
        stacked = [sum(is_entry(text_of(line)) for line in cell) > 1 for cell in lines]
        if stacked[-1] or sum(stacked) > 1 or (len(body) == 1 and min(map(len, lines)) > 2):
            return False
        crowded += any(_holds_columns(line) for cell in lines for line in cell)
    return crowded * 2 <= len(body)


def _holds_columns(line: list[Word]) -> bool:
    phrases = phrases_of(line)
    is_signed = len(phrases) == 2 and is_sign_apart(*(phrase.cell.words for phrase in phrases))
    is_range = len(phrases) == 3 and is_figure(phrases[0].text) and phrases[1].text in ("-", "–", "to")
    return len(phrases) > 1 and is_amount(phrases[-1].text) and not (is_range or is_signed)


def _outside_heading(page: Page, box: Box, spans: list[tuple[float, float]], free: list[Word]) -> list[Row]:
    """A heading that stands on top of the border, and not inside it."""
    near = {word for word in free if word.base < box.top + 1 and box.left < word.centre < box.right}
    strips = strips_of(page, (word for word in page.words if word not in near))
    if not strips or len(strips[-1].phrases) < 2 or box.top - strips[-1].base > strips[-1].size:
        return []
    columns = [bisect([right for _, right in spans], phrase.centre) for phrase in strips[-1].phrases]
    if len(set(columns)) < max(len(columns), len(spans) - 1):
        return []
    return heading_above(page, strips, box.top + strips[-1].size, spans)[0]
