"""Reads the tables whose columns only line up: those with no rules, or with too few to part every cell."""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from statistics import median

from asfiled.model.values import fold, is_date
from asfiled.pages.geometry.page import Box, Page, Word
from asfiled.pages.tables.blocks import is_label
from asfiled.pages.tables.cells import Cell, Grid, Row, is_amount, is_entry, is_folio, numbers_columns, style_of
from asfiled.pages.tables.centred import with_centred_keys
from asfiled.pages.tables.headings import Span, columns_under, heading_above, heading_depth
from asfiled.pages.tables.phrases import HALF_LINE, Phrase, Strip, rule_between, strips_of
from asfiled.pages.tables.wrapping import OPEN_END, rows_of

_BULLET = re.compile(r"\(?(?:[0-9]{1,3}|[A-Za-z]|[ivx]{1,4})[.)]|[^\w$<>≤≥]|o|(?:step|note) ?\w?:?|.*:", re.IGNORECASE)
_NOTE = re.compile(r"[*†‡]+ ?[A-Za-z]+ \w+ |(?:notes?|source|edition)[ :]", re.IGNORECASE)
_LOOSE = 4  # lines in a row that may lie between two rows of figures


def aligned_grids(page: Page, taken: Iterable[Word]) -> list[Grid]:
    """Tables of figures are looked for first, and then tables of words in what is left."""
    grids: list[Grid] = []
    used = set(taken)
    for is_row in (_has_figures, _has_words):
        strips, at, floor = strips_of(page, used), 0, 0
        while at < len(strips):
            run = _run(strips, at, is_row) if is_row(strips[at]) else []
            grid = _grid(page, strips[floor:at], with_centred_keys(run), is_row) if run else None
            if not grid:
                at += 1
            elif prose := _prose_beside(grid):
                used |= prose
                strips, at, floor = strips_of(page, used), 0, 0
            else:
                grids.append(grid)
                used.update(grid.words)
                at = floor = at + len(run)
    return grids


def _prose_beside(grid: Grid) -> set[Word]:
    """The words of a column of running text that was taken for the table's first or last."""
    for at in (0, -1):
        cells = [row.cells[at] for row in grid.body if row.cells[at].text]
        runs_on = sum(cell.text[0].islower() and len(cell.words) > 5 for cell in cells)
        if len(cells) > 1 and runs_on * 2 > len(cells):
            left, right = min(cell.left for cell in cells), max(cell.right for cell in cells)
            lines = {word.line for word in grid.words}
            near = range(min(lines) - _LOOSE, max(lines) + _LOOSE)
            return {word for word in grid.page.words if word.line in near and word.right > left and word.left < right}
    return set()


def _has_figures(strip: Strip) -> bool:
    texts = [phrase.text for phrase in strip.phrases]
    return any(map(is_entry, texts[1:])) and not numbers_columns(texts) and not is_folio(strip.text)


def _has_words(strip: Strip) -> bool:
    texts = [phrase.text for phrase in strip.phrases]
    is_short = all(len(text.split()) <= 6 for text in texts)
    return len(texts) > 1 and is_short and not _BULLET.fullmatch(texts[0]) and not is_folio(strip.text)


def _spans(phrases: Iterable[Phrase], known: Iterable[Span] = ()) -> list[Span]:
    """The stretches that the phrases cover between them, which are the columns."""
    spans: list[Span] = []
    for left, right in sorted([*known, *((phrase.left, phrase.right) for phrase in phrases)]):
        if spans and left < spans[-1][1]:
            spans[-1] = spans[-1][0], max(right, spans[-1][1])
        else:
            spans.append((left, right))
    return spans


def _run(strips: Sequence[Strip], start: int, is_row: Callable[[Strip], bool]) -> list[Strip]:
    """The lines from `start` on that keep to the same columns."""
    last, spans, end = strips[start], _spans(strips[start].phrases), start + 1
    pitches: list[float] = []
    for at in range(start + 1, len(strips)):
        strip, gap = strips[at], strips[at].gap(strips[at - 1])
        pitch = median(pitches[-9:]) if pitches else 1.6 * strip.size
        if gap > max(2.3 * pitch, 2.9 * strip.size) or at - end > _LOOSE or _is_furniture(strip):
            break
        fitting = [phrase for phrase in strip.phrases if len(columns_under(phrase, spans)) < 2]
        follows = at == end and gap < 1.35 * pitch
        if is_row(strip) and len(fitting) * 2 > len(strip.phrases):
            if not follows and _starts_another(strip, strips[start], last, strips[end:at], spans):
                break
            pitches.append(gap)
            last, spans, end = strip, _spans(fitting, spans), at + 1
        elif len(strip.phrases) > 1 and _is_worded_row(strip, last, spans):
            if gap > 1.35 * pitch or (strip.is_bold and not last.is_bold) or _repeats(strip, strips[:start]):
                break
            end = at + 1 if at == end else end
        elif len(strip.words) > 12 and not fitting:
            break
    # The last row's cell may wrap; `rows_of` hands back the lines that are no part of it.
    tail = end
    while tail < min(len(strips), end + 3) and _may_wrap(strips[tail], strips[tail - 1], spans):
        tail += 1
    return list(strips[start:tail])


def _is_furniture(strip: Strip) -> bool:
    return is_folio(strip.text) or bool(_NOTE.match(strip.text))


def _is_worded_row(strip: Strip, last: Strip, spans: list[Span]) -> bool:
    """Whether a line has words where the rows have their figures."""
    figures = [phrase for phrase in last.phrases[1:] if is_entry(phrase.text)] or last.phrases[-1:]
    start = min(_spans(figures[-1:], [span for span in spans if span[1] > figures[-1].left]))[0]
    return strip.phrases[-1].right > start or any(phrase.right > figures[0].left for phrase in strip.phrases[1:])


def _repeats(strip: Strip, above: Sequence[Strip]) -> bool:
    return any(fold(strip.text) == fold(other.text) for other in above[-4:])


def _starts_another(strip: Strip, first: Strip, last: Strip, between: Sequence[Strip], spans: list[Span]) -> bool:
    """Whether a line of figures that comes after a break is the heading or the first row of another table."""
    if last is first:
        return any(len(each.phrases) > 1 and _is_worded_row(each, last, spans) for each in between)
    new = strip.phrases[-1]
    old = next((phrase for phrase in last.phrases if columns_under(phrase, spans) == columns_under(new, spans)), new)
    is_restyled = is_amount(new.text) and is_amount(old.text) and style_of(new.text) != style_of(old.text)
    is_astray = sum(not columns_under(phrase, spans) for phrase in strip.phrases) * 2 >= len(strip.phrases)
    is_heading = fold(strip.text) == fold(first.text) or (new.cell.is_bold and not old.cell.is_bold)
    return is_astray or is_heading or (is_restyled and len(strip.phrases) > 2)


def _may_wrap(strip: Strip, above: Strip, spans: list[Span]) -> bool:
    in_columns = all(len(columns_under(phrase, spans)) == 1 for phrase in strip.phrases)
    return in_columns and strip.gap(above) < 1.5 * strip.size and not (_has_figures(strip) or _is_furniture(strip))


def _grid(page: Page, above: list[Strip], run: list[Strip], is_row: Callable[[Strip], bool]) -> Grid | None:
    full = [strip for strip in run if is_row(strip)]
    spans = _columns(full)
    if len(spans) < 2 or sum(bool(_BULLET.fullmatch(strip.phrases[0].text)) for strip in full) == len(full) < 3:
        return None
    if is_row is _has_words and len(full) < 4:
        return None

    # A line just above may be the first group's label, or the start of the first row's wrapped key.
    lead = len(above)
    while lead > max(len(above) - 3, 0) and _may_lead(above[lead - 1], [*above, run[0]][lead], full[0], spans):
        lead -= 1
    while 0 < lead < len(above) and _ends_heading(page, *[*above, run[0]][lead - 1 : lead + 2]):
        lead += 1
    lines = [_row(strip, spans, page) for strip in run]
    for start in dict.fromkeys([lead, len(above)]):
        body = above[start:] + run
        heading, doubts = heading_above(page, above[:start], body[0].top, spans)
        if _is_named(heading):
            break
    depth = heading_depth([*heading, *lines], len(heading)) - len(heading)
    if depth or (is_row is _has_words and not heading):
        depth = _with_last_lines(page, run, max(depth, 1), is_row)
        spans = _columns([strip for strip in run[depth:] if is_row(strip)] + run[:1] * (len(full) < 4))
        if len(spans) < 2 or depth == len(run):
            return None
        heading = [_heading_row(strip, spans, page) for strip in run[:depth]]
        upper, doubts = heading_above(page, above, run[0].top, spans, heading[0])
        heading, body = upper + heading, run[depth:]
        if len(run[0].phrases) > len(spans):
            doubts.append(f"{heading[-1].place}: the heading has more columns than the gaps in the rows show")
    else:
        moved = _first_rows(page, heading, body[0], above)
        heading, body = heading[: len(heading) - len(moved)], moved + body

    is_named = _is_named(heading)
    if is_row is _has_words and not _heads_words(heading, [_row(strip, spans, page) for strip in body]):
        return None
    heading = heading if is_named or any(row.texts[-1] for row in heading) else []
    rows, unsure = rows_of(page, body, [_row(strip, spans, page) for strip in body], is_row, spans)
    if not rows or (len(rows) == 1 and not _is_lone_row(rows[0], heading)):
        return None
    doubts += [
        f"{row.place}: `{cell.text}` stands between two columns"
        for row in rows
        for cell in row.filled
        if is_amount(cell.text) and row.cells.count(cell) > 1
    ]
    if heading and [row for row in rows if is_label(row)] == rows[:1] and _may_end_heading(page, heading[-1], body[0]):
        doubts.append(f"{rows[0].place}: it is not clear whether `{rows[0]}` ends the heading or names the rows below")
    words = [word for row in (*heading, *rows) for word in row.words]
    top, bottom = min(word.base - word.size for word in words), max(word.base for word in words)
    centres = [(left + right) / 2 for left, right in spans]
    return Grid(page, Box(spans[0][0], top, spans[-1][1], bottom), centres, heading, rows, "", doubts + unsure)


def _is_named(heading: list[Row]) -> bool:
    columns = zip(*(row.cells for row in heading), strict=True)
    return len({filled for column in columns if (filled := tuple(cell for cell in column if cell.text))}) > 1


def _heads_words(heading: list[Row], rows: list[Row]) -> bool:
    """Lines of words are a table only under a heading: a word over each column that is not like its cells."""
    tops = [" ".join(texts).strip() for texts in zip(*(row.texts for row in heading), strict=True)]
    columns = zip(*(row.texts for row in rows), strict=True)
    return bool(tops) and all(
        re.search("[A-Za-z]{2}", top) and top not in column for top, column in zip(tops, columns, strict=False)
    )


def _is_lone_row(row: Row, heading: list[Row]) -> bool:
    """Whether one line has a value under each heading, and so is neither prose nor a footer."""
    is_headed = all(map(any, list(zip(*(each.texts for each in heading), strict=True))[1:]))
    is_page_number = row.texts[-1].isdigit() and any(map(is_date, row.texts))
    return is_headed and not is_page_number and all(is_entry(text) or is_date(text) for text in row.texts[1:])


def _columns(strips: list[Strip]) -> list[Span]:
    """From the fullest lines first, so that a phrase which runs across two columns does not make them one."""
    spans: list[Span] = []
    for strip in sorted(strips, key=lambda strip: -len(strip.phrases)):
        spans = _spans((phrase for phrase in strip.phrases if len(columns_under(phrase, spans)) < 2), spans)
    # A wide gap within a few cells, as after a full stop, makes a column that the other lines run across.
    for at in reversed(range(len(spans) - 1)):
        pair = spans[at : at + 2]
        covered = [[len(columns_under(phrase, pair)) for phrase in strip.phrases] for strip in strips]
        if sum(2 in counts for counts in covered) > sum(counts.count(1) > 1 for counts in covered):
            spans[at : at + 2] = [(pair[0][0], pair[1][1])]
    return spans


def _row(strip: Strip, spans: list[Span], page: Page) -> Row:
    cells = [Cell.of() for _ in spans]
    for phrase in strip.phrases:
        nearest = min(range(len(spans)), key=lambda at: abs(sum(spans[at]) / 2 - phrase.centre))
        first, *rest = columns_under(phrase, spans) or [nearest]
        cell, before = Cell.of(cells[first].words + phrase.cell.words), cells[first]
        cells = [cell if at in rest or old is before else old for at, old in enumerate(cells)]
    return Row(tuple(cells), page.number)


def _heading_row(strip: Strip, spans: list[Span], page: Page) -> Row:
    """A line with a phrase for each column is taken in order, however it is aligned."""
    spare = len(spans) - len(strip.phrases)
    if spare == 0 or (spare == 1 and strip.phrases[0].left > spans[0][1] and len(strip.phrases) > 1):
        return Row((*(Cell.of() for _ in range(spare)), *(phrase.cell for phrase in strip.phrases)), page.number)
    return _row(strip, spans, page)


def _may_lead(strip: Strip, below: Strip, first: Strip, spans: list[Span]) -> bool:
    figures = next((phrase for phrase in first.phrases[1:] if is_entry(phrase.text)), first.phrases[-1])
    return strip.phrases[-1].right < figures.left and below.gap(strip) < 2.6 * strip.size


def _may_end_heading(page: Page, last: Row, strip: Strip) -> bool:
    """Whether nothing sets a line off from the heading above it: no rule, no space and no change of type."""
    word = last.words[0]
    is_ruled = rule_between(page, word.middle, strip.middle, strip.phrases[0].centre)
    return not is_ruled and word.bold == strip.is_bold and strip.top - word.base < 1.4 * strip.size


def _ends_heading(page: Page, above: Strip, strip: Strip, below: Strip) -> bool:
    """Whether a line with text over the keys alone is the heading's last, and not the rows' first."""
    x = strip.phrases[0].centre
    if rule_between(page, above.middle, strip.middle, x) or strip.is_bold != above.is_bold:
        return False
    gap = strip.gap(above)
    is_nearer = gap < 0.9 * below.gap(strip) and gap < 1.3 * strip.size
    if any(OPEN_END.search(phrase.text) for phrase in above.phrases if columns_under(phrase, _spans(strip.phrases))):
        return True
    return is_nearer or gap < HALF_LINE * strip.size or bool(rule_between(page, strip.middle, below.middle, x))


def _with_last_lines(page: Page, run: list[Strip], depth: int, is_row: Callable[[Strip], bool]) -> int:
    """Adds to a heading of figures the lines on which its corner wraps."""
    while depth + 1 < len(run) and not is_row(run[depth]) and _ends_heading(page, *run[depth - 1 : depth + 2]):
        depth += 1
    return depth


def _first_rows(page: Page, heading: list[Row], first: Strip, above: list[Strip]) -> list[Strip]:
    """The lines that were taken for the heading's last, but are rows with words in place of figures."""
    strips = [strip for row in heading for strip in above if row.words[0] in strip.words]
    for at, (upper, lower) in enumerate(pairwise(strips), 1):
        if not (all(heading[at].texts) and all(map(any, zip(*(row.texts for row in heading[:at]), strict=True)))):
            continue
        x = lower.phrases[0].centre
        if rule_between(page, lower.base, first.middle, x) and not rule_between(page, upper.base, lower.middle, x):
            continue
        is_ruled_off = rule_between(page, upper.base, lower.middle, x) and not numbers_columns(heading[at].texts)
        is_plainer = upper.is_bold and not any(word.bold for word in lower.words) and not page.is_scan
        if (is_ruled_off or is_plainer) and not numbers_columns(heading[at].texts):
            return strips[at:]
    return []
