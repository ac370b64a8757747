"""Gathers the lines of an unruled table into rows, where a cell's text may wrap onto lines of its own."""

import re
from collections.abc import Callable, Sequence
from itertools import groupby, pairwise
from statistics import median

from attrs import frozen

from asfiled.pages.geometry.page import Page
from asfiled.pages.tables.cells import Cell, Row, is_amount, is_entry
from asfiled.pages.tables.headings import Span, columns_under
from asfiled.pages.tables.phrases import HALF_LINE, Strip, rule_between

OPEN_END = re.compile(
    r"(?:[-,/&(<>]|\b(?:and|or|of|to|the|with|for|than|in|including|per|but|not|through"
    r"|(?:to|but|not) (?:under|over)))$"
)
_GOES_ON = re.compile(r"[a-z(&]")
_CLEARLY = 1.12  # how much wider one gap must be than another to count as wider

# Where a line without figures belongs.
_UP, _DOWN, _LABEL = "the row above", "the row below", "neither"


def rows_of(
    page: Page, strips: list[Strip], lines: list[Row], is_row: Callable[[Strip], bool], spans: Sequence[Span]
) -> tuple[list[Row], list[str]]:
    """The rows, and the doubts about them. A label over a group of rows is a row of one cell."""
    body = _Body(page, strips, lines, _anchors(lines, list(map(is_row, strips))), spans)
    if not any(body.anchors):
        return [], []
    runs = [list(run) for anchor, run in groupby(range(len(lines)), key=body.anchors.__getitem__) if not anchor]
    ways = [body.ways(run) for run in runs]
    # A table wraps all of its cells one way, so the clear cases settle the others.
    seen = {way for each in ways if each for way in each} - {_LABEL}
    doubts, belongs = list[str](), dict[int, str]()
    for run, found in zip(runs, ways, strict=True):
        if found is None and run[-1] == len(lines) - 1:
            found = [_UP if seen == {_UP} and body.may_wrap(run[0] - 1, run[0]) else _LABEL] * len(run)
        elif found is None and len(seen) == 1 and (run[0] or _DOWN in seen):
            found = [*seen] * len(run)
        elif found is None:
            line = lines[run[0]]
            doubts.append(f"{line.place}: it is not clear whether `{line}` belongs to the row above or the row below")
            found = [_UP if run[0] else _DOWN] * len(run)
        belongs.update(zip(run, found, strict=True))

    for at, way in belongs.items():
        if way != _LABEL and not any(columns_under(phrase, spans) for phrase in strips[at].phrases):
            doubts.append(f"{lines[at].place}: `{lines[at]}` is in no column, and it is not clear which rows it names")

    groups: list[list[int]] = []
    for at in range(len(lines)):
        if belongs.get(at) == _UP or belongs.get(at - 1) == _DOWN:
            groups[-1].append(at)
        else:
            groups.append([at])
    while not any(body.anchors[at] for at in groups[-1]):
        groups.pop()  # a note under the table
    rows = [_joined([lines[at] for at in group]) for group in groups]
    return _spread(page, rows), doubts


def _anchors(lines: list[Row], are_rows: list[bool]) -> list[bool]:
    """Whether each line is the one of its row that holds the values."""
    columns = list(zip(*(line.texts for line in lines), strict=True))
    last = max(range(1, len(columns)), key=lambda at: (sum(map(is_entry, columns[at])), at))
    has_figures = any(map(is_entry, columns[last]))

    def is_anchor(line: Row, is_row: bool) -> bool:
        if line.cells[0] is line.cells[-1]:
            return False
        if not has_figures:
            return is_row or all(line.texts)
        return is_row or (bool(line.texts[last]) and (len(line.filled) > 1 or is_entry(line.texts[last])))

    return list(map(is_anchor, lines, are_rows))


def _joined(lines: list[Row]) -> Row:
    if len(lines) == 1:
        return lines[0]
    columns = zip(*(line.cells for line in lines), strict=True)
    merged: dict[tuple[Cell, ...], Cell] = {}
    cells = []
    for column in columns:
        parts = tuple(cell for cell in column if cell.text)
        cell = Cell.of(word for part in parts for word in part.words)
        cells.append(merged.setdefault(parts, cell) if parts else cell)
    return Row(tuple(cells), lines[0].page)


@frozen
class _Body:
    page: Page
    strips: list[Strip]
    lines: list[Row]
    anchors: list[bool]
    spans: Sequence[Span]

    def gap(self, at: int) -> float:
        """From the line before to this one."""
        return self.strips[at].gap(self.strips[at - 1])

    def is_ruled(self, at: int) -> bool:
        """Whether a rule lies between the line before and this one."""
        above, below = self.strips[at - 1], self.strips[at]
        return bool(rule_between(self.page, above.middle, below.middle, sum(self.spans[-1]) / 2))

    def ways(self, run: list[int]) -> list[str] | None:
        """Where each of these lines belongs, which lie between two rows or at an end of the table."""
        first, after = run[0], run[-1] + 1
        # Each of these is a place where one row may end and the next begin.
        joints = [at for at in range(first, after + 1) if 0 < at < len(self.lines)]
        cuts = {at for at in joints if self.parts(at)} | {0, len(self.lines)} & {first, after}
        kept = [at for at in joints if at not in cuts]
        if not cuts:
            kept = [at for at in joints if not self.binds(at)]
            wide = max((self.gap(at) for at in joints), default=0)
            clear = [at for at in joints if self.gap(at) * _CLEARLY > wide]
            kept = clear if len(clear) < len(joints) else kept
            if len(kept) != 1:
                kept = [at for at in kept if not self.binds(at)]
            if len(kept) != 1:
                return None
            cuts = set(kept)
        elif cuts <= {0, len(self.lines)} and not all(self.binds(at) or self.is_tight(at) for at in kept):
            return None
        return [_UP if at < min(cuts) else _DOWN if at >= max(cuts) else _LABEL for at in run]

    def is_tight(self, at: int) -> bool:
        """Whether a line is closer to the one before than rows are, or shares its ruled row."""
        gaps = [self.gap(each) for each in range(1, len(self.lines))]
        is_ruled = sum(map(self.is_ruled, range(1, len(self.lines)))) >= max(sum(self.anchors) - 1, 1)
        return is_ruled or self.gap(at) * _CLEARLY < max(gaps)

    def parts(self, at: int) -> bool:
        """Whether this line is certainly of another row than the line before."""
        if self.is_ruled(at):
            return True
        pairs = self.stacked(at)
        if self.gap(at) > 1.75 * self.strips[at].size or self.lines[at - 1].texts[0].endswith(":"):
            return True
        if any(line.cells[0] is line.cells[-1] for line in self.lines[at - 1 : at + 1]):
            return True
        if any(above.is_bold != below.is_bold for _, above, below in pairs) and not self.page.is_scan:
            return True
        if not pairs:
            # A cell of two lines may stand half a line above and below its row's figures.
            return self.gap(at) > HALF_LINE * self.strips[at].size
        return not self.binds(at) and not self.may_wrap(at - 1, at)

    def stacked(self, at: int) -> list[tuple[int, Cell, Cell]]:
        """The columns in which both this line and the one before have text."""
        columns = enumerate(zip(self.lines[at - 1].cells, self.lines[at].cells, strict=True))
        return [(column, above, below) for column, (above, below) in columns if above.text and below.text]

    def binds(self, at: int) -> bool:
        """Whether the words show that this line goes on from the one before."""
        pairs = self.stacked(at)
        if not pairs:
            return self.gap(at) <= HALF_LINE * self.strips[at].size
        for column, above, below in pairs:
            texts = [line.texts[column] for line in self.lines if line.texts[column]]
            is_capitalised = sum(bool(_GOES_ON.match(text)) for text in texts) < len(texts) - sum(self.anchors) / 2
            if OPEN_END.search(above.text) or (is_capitalised and _GOES_ON.match(below.text)):
                return True
        return False

    def may_wrap(self, before: int, at: int) -> bool:
        """A line wraps only if the next word would not have fitted on it."""
        for column, above, below in self.stacked(at):
            cells = [line.cells[column] for line in self.lines if line.cells.count(line.cells[column]) == 1]
            room = max((cell.right - cell.left for cell in cells if cell.text), default=0)
            word = below.words[0]
            wanted = above.right - above.left + word.size * 0.6 + word.right - word.left
            if wanted < room or (is_amount(above.text) and is_amount(below.text)):
                return False
        return before >= 0


def _spread(page: Page, rows: list[Row]) -> list[Row]:
    """A cell that stands alone between two rules belongs to every row between them, wherever it is set."""
    heights = [median(word.middle for word in row.filled[-1].words) for row in rows]
    cells = [list(row.cells) for row in rows]
    is_outer_key, rows_are_ruled = True, False
    for column in range(len(cells[0])):
        centres = [word.centre for row in rows for word in row.cells[column].words]
        x = median(centres or [0])
        cuts = [at for at, pair in enumerate(pairwise(heights), 1) if rule_between(page, *pair, x)]
        is_outer_key = is_outer_key and not all(row.texts[column] for row in rows)
        # A blank value is merged only if the rules that part the rows stop short of its column.
        for start, end in pairwise([0, *cuts, len(rows)]) if cuts and (is_outer_key or rows_are_ruled) else ():
            filled = [at for at in range(start, end) if cells[at][column].text]
            if len(filled) == 1 and all(len(row.filled) > 1 for row in rows[start:end]):
                for at in range(start, end):
                    cells[at][column] = cells[filled[0]][column]
        rows_are_ruled = rows_are_ruled or len(cuts) == len(rows) - 1
    return [Row(tuple(each), page.number) for each in cells]
