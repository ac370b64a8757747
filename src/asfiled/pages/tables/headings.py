"""Tells a table's heading from its rows, and gives each phrase of an unruled heading its columns."""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

from asfiled.model.values import fold, is_date
from asfiled.pages.geometry.page import Page
from asfiled.pages.tables.bands import band_of
from asfiled.pages.tables.cells import Cell, Row, is_amount, is_entry, is_folio, numbers_columns, style_of
from asfiled.pages.tables.phrases import Phrase, Strip, rule_between

Span = tuple[float, float]  # a column's left and right
Reach = tuple[int, int]  # the first and last of the columns that a phrase heads

_SECTION = re.compile(r"(?:rule|section|table|exhibit|schedule) [A-Z]?[-.]?[0-9]", re.IGNORECASE)
_DEEPEST = 8  # lines of a heading


def heading_depth(rows: Sequence[Row], known: int = 0) -> int:
    """How many of the rows are the heading. The first `known` are."""
    if len(rows[0].cells) == 1:
        return int(not is_entry(rows[0].texts[0]))
    if not any(_has_entries(row) for row in rows[known:]):
        return known or _depth_over_words(rows)
    depth = known
    for at in range(known, min(len(rows) - 1, _DEEPEST)):
        row, named = rows[at], _names_every_column(rows[:depth])
        if len(row.filled) == 1 and row.cells[0].text and not (at and row.cells[0] is rows[at - 1].cells[0]):
            if depth:
                break  # the label of the first group of rows
        elif _has_entries(row):
            if not _heads_with_figures(row, rows[:at], rows[at + 1 :], named):
                break
        elif at > known and _has_entries(rows[at - 1]) and not row.texts[-1]:
            break  # the first row's key, which wraps
        elif (named and not _goes_on(rows[at - 1], row)) or _reads_as_row(row):
            break  # a first row that has words for values
        depth = at + 1
    return depth


def _reads_as_row(row: Row) -> bool:
    """Whether plain words start with a figure, as a key or a charge does and a heading does not."""
    is_charge = any(
        re.match(r"\$[0-9][0-9,.]* \w+ \w+|[0-9.]+% \w+ \w+", text) and not band_of(text) for text in row.texts
    )
    return not row.filled[-1].is_bold and not numbers_columns(row.texts) and (is_amount(row.texts[0]) or is_charge)


def _has_entries(row: Row) -> bool:
    return any(map(is_entry, row.texts[1:])) and not numbers_columns(row.texts)


def _depth_over_words(rows: Sequence[Row]) -> int:
    """In a table of words the first row is the heading, unless it is numbered or has amounts as the rest may."""
    first = rows[0]
    if not first.filled[-1].is_bold and any(re.search(r"^[0-9]|[0-9]%|\$[0-9]", text) for text in first.texts):
        return 0
    return next((at for at, row in enumerate(rows) if row.cells[0] is not rows[0].cells[0]), 1)


def _names_every_column(heading: Sequence[Row]) -> bool:
    """Whether each column but the first has a heading that is its own."""
    worded = [row for row in heading if not numbers_columns(row.texts)]
    columns = list(zip(*(row.cells for row in worded), strict=True))[1:]
    own = [tuple(cell for cell in column if cell.text) for column in columns]
    return bool(own) and all(own) and len(set(own)) == len(own)


def _goes_on(above: Row, row: Row) -> bool:
    """Whether a row of words is more of the heading above it."""
    is_keyed = row.cells[0].text and row.cells[0] is not above.cells[0]
    return not is_keyed or numbers_columns(row.texts) or all(cell.is_bold for cell in row.filled)


def _heads_with_figures(row: Row, above: Sequence[Row], below: Sequence[Row], named: bool) -> bool:
    """Whether a row of figures holds the keys along the top of a grid."""
    after = [each for each in below[:6] if _has_entries(each)]
    if not after:
        return False
    if above and row.cells[0] is above[-1].cells[0] and not named:
        return True
    columns = [at for at, text in enumerate(after[0].texts) if at and is_entry(text) and row.texts[at]]
    if not columns:
        return not named
    is_bolder = row.cells[columns[-1]].is_bold and not any(each.cells[columns[-1]].is_bold for each in after)
    is_unkeyed = not row.texts[0] and bool(after[0].texts[0])
    if named:
        return (is_bolder or is_unkeyed) and _counts_up(row, columns)
    if is_bolder or (is_unkeyed and _counts_up(row, columns)):
        return True
    if not is_entry(row.texts[columns[-1]]) or not is_entry(row.texts[columns[0]]):
        return True  # as in `1  2  3 or more`
    if len(columns) < 2:
        return False
    if all(style_of(row.texts[at]) != style_of(each.texts[at]) for at in columns[-2:] for each in after):
        return True
    keys = [each.texts[0] for each in after if each.texts[0]]
    if not re.search("[0-9]", row.texts[0]) and keys and all(re.search("[0-9]", key) for key in keys):
        return _counts_up(row, columns) or bool(above)
    return _counts_up(row, columns) and not any(_counts_up(each, columns) for each in after)


def _counts_up(row: Row, columns: list[int]) -> bool:
    """Whether whole numbers rise along a row by even steps, or are round as limits are."""
    digits = [re.sub("[$,%]", "", row.texts[at]) for at in columns]
    if len(digits) < 2 or not all(each.isascii() and each.isdigit() and len(each) < 20 for each in digits):
        return all(is_date(row.texts[at]) for at in columns)
    steps = {int(high) - int(low) for low, high in pairwise(digits)}
    return min(steps) > 0 and (
        steps == {1} or len(steps) == 1 < len(digits) - 1 or all(int(each) % 25 == 0 for each in digits)
    )


def columns_under(phrase: Phrase, spans: Sequence[Span]) -> list[int]:
    return [at for at, (left, right) in enumerate(spans) if phrase.left < right and left < phrase.right]


def heading_above(
    page: Page, strips: Sequence[Strip], first: float, spans: Sequence[Span], figures: Row | None = None
) -> tuple[list[Row], list[str]]:
    """The heading that ends `strips`, over a row whose baseline is `first`; and any doubts about it.

    `figures` is that row, if it is itself the heading's last line.
    """
    rows, doubts = [figures] if figures else [], []
    below, taken = first, list[Strip]()
    for strip in reversed(strips[-_DEEPEST:]):
        is_ruled = rule_between(page, strip.base - strip.size * 0.1, below - strip.size * 0.5, strip.phrases[-1].centre)
        room = 3.4 if not rows else 2.6 if is_ruled or len(strip.phrases) > 1 else 2.1
        if below - strip.base > room * strip.size or not _may_head(strip, spans, taken):
            break
        reaches = _reaches(page, strip, spans, rows)
        if reaches is None or (len(strip.phrases) == 1 and _is_title(page, strip, reaches[0], spans, rows, taken)):
            if reaches is None and len(strip.phrases) > 1 and not _are_distinct(rows):
                doubts.append(f"page {page.number}: it is not clear which columns stand under `{strip.text}`")
            break
        cells = [Cell.of() for _ in spans]
        for phrase, (start, end) in zip(strip.phrases, reaches, strict=True):
            if cells[start].text and phrase.left - cells[start].right > 2 * strip.size:
                doubts.append(f"page {page.number}: `{cells[start].text}` and `{phrase.text}` head one column of cells")
            cells[start : end + 1] = [Cell.of(cells[start].words + phrase.cell.words)] * (end + 1 - start)
        rows.insert(0, Row(tuple(cells), page.number))
        below = strip.top
        taken.append(strip)
    return rows[: len(rows) - bool(figures)], doubts


def _may_head(strip: Strip, spans: Sequence[Span], taken: list[Strip]) -> bool:
    margin = max(strip.size * 9, (spans[-1][1] - spans[0][0]) / 4)
    is_inside = strip.phrases[0].left > spans[0][0] - margin and strip.phrases[-1].right < spans[-1][1] + margin
    is_larger = bool(taken) and strip.size > taken[0].size * 1.12
    has_decimals = sum(is_amount(phrase.text) and "." in phrase.text for phrase in strip.phrases) > 1
    return is_inside and not (is_larger or has_decimals or is_folio(strip.text) or strip.text.endswith(":"))


def _is_title(
    page: Page, strip: Strip, reach: Reach, spans: Sequence[Span], rows: list[Row], taken: list[Strip]
) -> bool:
    """Whether a lone phrase is above the heading, and no part of it."""
    (phrase,), (start, end) = strip.phrases, reach
    if _SECTION.match(phrase.text):
        return True
    if not rows:
        return start != end or len(phrase.text) > 40
    if start != end:
        return not start or phrase.left < spans[0][1] or len(phrase.text) > 60 or phrase.text.endswith(".")
    under = rows[0].cells[start].words or next((row.cells[start].words for row in rows if row.cells[start].text), ())
    if not under:
        return bool(taken) and taken[-1].base - strip.base > 1.45 * strip.size
    is_ruled_off = rule_between(page, strip.base, under[0].middle, phrase.centre)
    is_unlike = phrase.cell.is_bold != under[0].bold or abs(strip.size - under[0].size) > 0.06 * strip.size
    is_far = under[0].base - strip.base > 1.45 * strip.size
    room = max(spans[start][1] - spans[start][0], Cell.of(under).right - Cell.of(under).left)
    is_wide = phrase.right - phrase.left > 1.5 * room + 4 * strip.size
    return bool(is_ruled_off or is_far or is_wide or (is_unlike and not page.is_scan))


def _lowest(rows: Sequence[Row]) -> list[str]:
    columns = zip(*(row.texts for row in rows if not numbers_columns(row.texts)), strict=True)
    return [fold(" ".join(column)) for column in columns]


def _are_distinct(rows: Sequence[Row]) -> bool:
    texts = list(filter(None, _lowest(rows)))
    return len(set(texts)) == len(texts)


def _reaches(page: Page, strip: Strip, spans: Sequence[Span], rows: list[Row]) -> list[Reach] | None:
    """The columns of each phrase, given the `rows` of the heading below it. None if they are in doubt."""
    phrases = strip.phrases
    own = [_own_column(phrase, spans, rows) for phrase in phrases]
    floor = min((word.middle for word in rows[0].words), default=0) if rows else strip.base
    drawn = [_drawn_reach(page, strip, phrase, spans, floor) for phrase in phrases]
    if None not in drawn:
        return [reach for reach in drawn if reach]
    lower = _lowest(rows)
    # Over figures, or over headings that repeat, a phrase stands for several columns even if it fits one.
    shared = [at for at, text in enumerate(lower) if text and (lower.count(text) > 1 or is_amount(text))]
    is_sparse = 0 < sum(column in shared or column is None for column in own) * 2 <= len(shared)
    said = [fold(phrase.text) for phrase, column in zip(phrases, own, strict=True) if column in shared]
    is_wrapped = None not in own and len(said) > 1 and len(set(said)) == 1
    if not rows or (None not in own and (is_wrapped or not is_sparse)):
        nearest = [_nearest(phrase, spans) if at is None else at for phrase, at in zip(phrases, own, strict=True)]
        if len(phrases) == 1 and own[0] is None:
            return [(0, len(spans) - 1)]
        is_prose = any(len(columns_under(phrase, spans)) > 2 for phrase in phrases)
        return None if is_prose else [(at, at) for at in nearest]

    settled = [
        reach or ((at, at) if at is not None and not (is_sparse and at in shared) else None)
        for reach, at in zip(drawn, own, strict=True)
    ]
    found: list[Reach] = []
    for first, last in _runs_of_none(settled):
        found += [reach for reach in settled[len(found) : first] if reach]
        start = found[-1][1] + 1 if found else 0
        end = after[0] - 1 if last < len(settled) and (after := settled[last]) else len(spans) - 1
        if (parts := _shared_out(phrases[first:last], start, end, spans, lower)) is None:
            return None
        found += parts
    return found + [reach for reach in settled[len(found) :] if reach]


def _runs_of_none(settled: list[Reach | None]) -> Iterator[tuple[int, int]]:
    edges = [-1, *(at for at, reach in enumerate(settled) if reach), len(settled)]
    return ((before + 1, after) for before, after in pairwise(edges) if after > before + 1)


def _nearest(phrase: Phrase, spans: Sequence[Span]) -> int:
    def distance(at: int) -> float:
        left, right = spans[at]
        return min(abs(phrase.left - left), abs(phrase.right - right), abs(phrase.centre - (left + right) / 2))

    return min(columns_under(phrase, spans) or range(len(spans)), key=distance)


def _own_column(phrase: Phrase, spans: Sequence[Span], rows: list[Row]) -> int | None:
    """The one column that a phrase is set over, in line with what is below it."""
    if len(columns_under(phrase, spans)) > 1:
        return None
    at = _nearest(phrase, spans)
    under = next((row.cells[at] for row in rows if row.cells[at].text), None)
    if not under:
        return at
    if any(row.cells.count(under) > 1 for row in rows):
        return None
    left, right = under.left, under.right
    offset = min(abs(phrase.left - left), abs(phrase.right - right), abs(phrase.centre - (left + right) / 2))
    return at if offset < under.words[0].size * 0.7 else None


def _drawn_reach(page: Page, strip: Strip, phrase: Phrase, spans: Sequence[Span], floor: float) -> Reach | None:
    """The columns that upright rules put a phrase over, or that a short rule between it and `floor` covers."""
    walls = [rule.at for rule in page.uprights if rule.reaches(strip.middle)]
    left = max((wall for wall in walls if wall < phrase.centre), default=None)
    right = min((wall for wall in walls if wall > phrase.centre), default=None)
    ways = [(left, right)] if left is not None and right is not None else []
    if ways and sum(ways[0][0] < sum(span) / 2 < ways[0][1] for span in spans) > 1:
        # A box around a whole block says nothing of its columns.
        below = (rule.at for rule in page.uprights if rule.reaches(max(floor, strip.base + strip.size)))
        ways *= any(ways[0][0] + 1 < wall < ways[0][1] - 1 for wall in below)
    if under := rule_between(page, strip.base - strip.size * 0.1, floor, phrase.centre):
        is_underline = under.end - under.start < phrase.right - phrase.left + strip.size
        ways += [] if is_underline else [(under.start, under.end)]
    for start, end in ways:
        covered = [at for at, span in enumerate(spans) if start < sum(span) / 2 < end]
        is_alone = sum(start < other.centre < end for other in strip.phrases) == 1
        is_whole_width = len(covered) == len(spans)
        is_centred = abs(phrase.centre - (start + end) / 2) < strip.size + (end - start) / 10
        is_set_over = len(covered) == 1 or is_centred or (floor > strip.base and phrase.left < start + 2 * strip.size)
        if covered and is_alone and is_set_over and not is_whole_width:
            return covered[0], covered[-1]
    return None


def _shared_out(
    phrases: Sequence[Phrase], start: int, end: int, spans: Sequence[Span], lower: list[str]
) -> list[Reach] | None:
    """Shares the columns from `start` to `end` among phrases that each head several."""
    count = len(phrases)
    if end + 1 - start < count:
        return None
    # Headings that repeat show where each group starts.
    for period in range((end + 1 - start) // count, 1, -1) if count > 1 else ():
        first = end + 1 - period * count
        if lower[first : end + 1] == lower[first : first + period] * count:
            reaches = [(at, at + period - 1) for at in range(first, end, period)]
            if all(a <= _nearest(phrase, spans) <= b for phrase, (a, b) in zip(phrases, reaches, strict=True)):
                return reaches
    if count > 4 or end - start > 24:
        return None

    def offset(phrase: Phrase, first: int, last: int) -> float:
        left, right = spans[first][0], spans[last][1]
        # Headings are centred on a column's room, which is wider than its figures.
        return abs(phrase.centre - (left + right) / 2) / phrase.cell.words[0].size

    ways = []
    for cuts in combinations(range(start, end + 2), count + 1):
        reaches = [(first, after - 1) for first, after in pairwise(cuts)]
        spare = (end + 1 - cuts[-1]) * 1.0 + (cuts[0] - max(start, 1)) * 0.3 * (cuts[0] > 0)
        ways.append((sum(offset(p, *reach) for p, reach in zip(phrases, reaches, strict=True)) + spare, reaches))
    cost, best = min(ways)
    starts = [_nearest(phrase, spans) for phrase in phrases]
    if count == 1 and (cost > 2 or all(map(is_amount, lower[max(start, 1) : end + 1]))):
        figures = [at for at in range(max(start, 1), end + 1) if is_amount(lower[at])]
        return [(min([*figures, starts[0]]), end)]
    return best if cost < 2 * count else None
