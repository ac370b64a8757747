"""Finds a document's tables: each page's grids, joined where they run on."""

from collections.abc import Iterable, Sequence
from itertools import groupby

from attrs import frozen

from asfiled.model.errors import printable
from asfiled.model.values import fold
from asfiled.pages.geometry.page import Page, text_of
from asfiled.pages.tables.aligned import aligned_grids
from asfiled.pages.tables.blocks import blocks_of, headings_of, in_order, labelled, tidied, without_side_label
from asfiled.pages.tables.cells import DASHES, Cell, Grid, Row, Table, is_amount, is_entry, is_folio, style_of
from asfiled.pages.tables.phrases import strips_of
from asfiled.pages.tables.ruled import ruled_grids
from asfiled.pages.tables.titles import Title, title_of


@frozen(eq=False)
class _Part:
    """One block of one page of a table."""

    grid: Grid
    title: Title
    headings: tuple[tuple[str, ...], ...]

    @property
    def heading(self) -> list[str]:
        return [fold("".join(levels)) for levels in self.headings]


def tables_of(pages: Iterable[Page]) -> list[Table]:
    """In reading order."""
    tables: list[list[_Part]] = []
    previous = None  # the last page that could be read
    for page in pages:
        for part in _parts(page):
            # A box of words in the header or the footer may come between two parts of a table.
            last = next((table for table in reversed(tables[-3:]) if _has_amounts(table[-1].grid)), None)
            before = [table for table in (*tables[-1:], last) if table and _goes_on(table, part, previous)]
            if before:
                before[0].append(part)
            elif tables and _may_go_on(tables[-1], part):
                row = part.grid.body[0]
                tables[-1][-1].grid.doubts.append(
                    f"{row.place}: `{row}` may be a row, but `{part.title.text}` comes between"
                )
            elif part.grid.heading or len(part.grid.body) > 1:
                tables.append([part])
        previous = page if page.lines else previous
    found = map(_table, tables)
    return [table for table in found if len(table.rows) > (not any(table.headings)) and not _is_contents(table)]


def _has_amounts(grid: Grid) -> bool:
    return any(is_amount(text) for row in grid.body for text in row.texts)


def _is_contents(table: Table) -> bool:
    return fold(table.title).endswith("ofcontents") or fold("".join(table.headings[-1])) in ("page", "pageno.")


def _parts(page: Page) -> list[_Part]:
    ruled = ruled_grids(page)
    inside = [word for word in page.words if any(grid.box.holds(word.centre, word.middle) for grid in ruled)]
    grids = ruled + aligned_grids(page, inside + [word for grid in ruled for row in grid.heading for word in row.words])
    grids = [grid for grid in grids if len(grid.body) > 3 or not is_folio(text_of(grid.words))]
    blocks = [block for grid in grids for block in blocks_of(without_side_label(tidied(grid))) if block.body]
    strips = strips_of(page, inside + [word for grid in grids for word in grid.words])

    def level(grid: Grid) -> float:
        """Grids that stand side by side have the same."""
        return min(
            other.box.top for other in blocks if other.box.top <= grid.box.top < other.box.bottom or other is grid
        )

    parts = []
    for grid in sorted(blocks, key=lambda grid: (level(grid), grid.box.left)):
        floor = max((other.box.bottom for other in blocks if other.box.bottom <= grid.box.top), default=-1e9)
        title = title_of(grid, [strip for strip in strips if floor < strip.base < grid.box.top + 1])
        parts.append(_Part(grid, title, headings_of(grid)))
    return parts


def _is_beside(one: Grid, other: Grid) -> bool:
    return one.page is other.page and one.box.top < other.box.bottom and other.box.top < one.box.bottom


def _is_just_under(above: Grid, grid: Grid) -> bool:
    return above.page is grid.page and 0 <= grid.box.top - above.box.bottom + 3 < 6 * grid.words[0].size


def _may_go_on(table: list[_Part], part: _Part) -> bool:
    """Whether rows like the table's follow it after a word or two, which may be a label or a row without values."""
    last, grid = table[-1].grid, part.grid
    is_alike = not grid.heading and len(grid.centres) == len(last.centres) and _is_set_alike(table, grid)
    return is_alike and _is_just_under(last, grid) and len(part.title.above) == 1 and 0 < len(part.title.text) < 30


def _goes_on(table: list[_Part], part: _Part, previous: Page | None) -> bool:
    first, last, grid = table[0], table[-1], part.grid
    if len(grid.centres) != len(first.grid.centres) or last.grid.page not in (grid.page, previous):
        return False
    if grid.heading and part.heading != first.heading:
        return False
    if _is_beside(last.grid, grid):
        return part.title.text == last.title.text or bool(grid.caption and last.grid.caption)
    if not grid.heading and not _is_set_alike(table, grid):
        return False
    if grid.page is last.grid.page:
        return _is_just_under(last.grid, grid) and not part.title.above and not grid.heading
    # A page's own header may stand above the table, but no title that the table did not begin under.
    page = first.grid.page
    header = (
        {fold(strip.text) for strip in strips_of(page) if strip.base < first.grid.box.top} if part.title.above else ()
    )
    is_same_title = not part.title.text or part.title.text == first.title.text
    known = first.title.above | set(header) | last.title.above
    return part.title.above <= known or (part.title.is_continued and is_same_title)


def _is_set_alike(table: list[_Part], grid: Grid) -> bool:
    """Whether rows with no heading have the table's columns, and its kinds of cell."""

    def kinds(rows: Sequence[Row]) -> list[set[tuple[bool, ...]]]:
        columns = zip(*(row.texts for row in rows), strict=True)
        return [
            {(is_entry(text), *(style_of(text) if is_amount(text) else ())) for text in column} for column in columns
        ]

    def offsets(centres: Sequence[float]) -> list[float]:
        return [centre - centres[-1] for centre in centres[1:]]

    last = table[-1].grid
    in_line = all(abs(a - b) < 25 for a, b in zip(offsets(last.centres), offsets(grid.centres), strict=True))
    return in_line and all(old & new for old, new in list(zip(kinds(last.body), kinds(grid.body), strict=True))[1:])


def _table(parts: list[_Part]) -> Table:
    first, grids = parts[0], tuple(part.grid for part in parts)
    doubts = [doubt for grid in grids for doubt in grid.doubts + _crossings(grid) + _unreadable(grid) + _signs(grid)]
    captions = {grid.caption for grid in grids}
    rows: list[Row] = []
    for _, found in groupby(grids, key=lambda grid: grid.page):
        blocks = list(found)
        if len(captions) > 1 and all(captions):
            # Blocks under different titles are one table, in which the title is a key.
            labels = [Row((Cell((), block.caption),) * len(block.centres), block.page.number) for block in blocks]
            rows += [row for label, block in zip(labels, blocks, strict=True) for row in (label, *block.body)]
        else:
            rows += in_order(blocks)
    # A heading may be printed again part of the way down.
    repeated = {tuple(map(fold, row.texts)) for grid in grids for row in grid.heading}
    rows = [row for row in rows if tuple(map(fold, row.texts)) not in repeated]
    rows, has_labels, unsure = labelled(rows)
    title = first.title.text if len(captions) == 1 or not all(captions) else ""
    pages = tuple(dict.fromkeys(grid.page.number for grid in grids))
    headings, earlier = (((),) * has_labels + headings_of(first.grid, earlier) for earlier in (False, True))
    return Table(
        title, first.title.label, pages, headings, earlier, tuple(rows), grids, tuple(dict.fromkeys(doubts + unsure))
    )


def _unreadable(grid: Grid) -> list[str]:
    lines = [word.line for word in grid.words if "\ufffd" in printable(word.text)]
    return [
        f"page {grid.page.number}, line {line}: the PDF does not say which letters its font draws" for line in lines[:1]
    ]


def _signs(grid: Grid) -> list[str]:
    """A column of dashes with no heading of its own may hold the signs of the figures beside it."""
    headings = headings_of(grid)
    for at in range(1, len(headings) - 1):
        rows = [row for row in grid.body if row.texts[at]]
        if rows and not (headings[at] and headings[at + 1]) and all(row.texts[at] in DASHES for row in rows):
            return [f"{rows[0].place}: a dash stands apart from the figure after it, and may be a minus"]
    return []


def _crossings(grid: Grid) -> list[str]:
    """A slanting line over the rows may cross them out. One in the heading's corner only parts two names."""
    for box in grid.page.slashes:
        if sum(box.holds(word.centre, word.middle) for row in grid.body for word in row.words) > 1:
            return [f"page {grid.page.number}: a slanting line runs over the table, which may be crossed out"]
    return []
