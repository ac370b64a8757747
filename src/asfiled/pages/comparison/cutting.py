"""Finds how a page lays out an encoded table, which may be turned on its side, unfolded, or joined to another."""

from collections import Counter
from collections.abc import Sequence
from itertools import chain, islice

from asfiled.pages.comparison.placing import Run
from asfiled.pages.comparison.strips import Cell, Strip, strips_of
from asfiled.pages.comparison.text import Reading, Text

_SAMPLE = 60  # strips that are enough to judge a cut by


def cut(columns: list[list[Cell]], text: Text, anchors: Sequence[int]) -> list[list[Strip]]:
    """The table as one or more runs of strips. Longer strips are tried first, since they show more slips."""

    typed = {cell.reading for cell in chain(*columns)}

    def fits(strips: list[Strip]) -> bool:
        long = [strip for strip in strips if len(strip.cells) > 1][:_SAMPLE]
        lost = [strip for strip, at in zip(long, Run(long, text, anchors).lines, strict=True) if at is None]
        # In a short table a slip or two would change the cut, and so go unseen.
        excused = sum(_has_slip(strip, text, typed) for strip in lost[:2])
        return bool(long) and (len(lost) - excused) * 4 <= len(long)

    def turned(column: list[Cell]) -> list[Strip]:
        cuts = (_along(column, key) for key in range(len(column[0].keys)))
        return min(filter(fits, cuts), key=len, default=strips_of(column))

    if fits(rows := strips_of(chain(*columns))):
        return [rows]
    groups: list[list[list[Cell]]] = []
    for column in columns:
        if groups and fits([strip for strip in strips_of(chain(*groups[-1], column)) if _ends_in(strip, column)]):
            groups[-1].append(column)
        else:
            groups.append([column])
    return [strips_of(chain(*group)) if len(group) > 1 else turned(group[0]) for group in groups]


def _along(column: list[Cell], key: int) -> list[Strip]:
    """Runs along one key. A value of it that only one of several runs has is likely printed apart."""
    counts = Counter(cell.keys[key] for cell in column)
    rare = {value for value, count in counts.items() if count == 1} if max(counts.values()) > 2 else set()
    apart = strips_of(cell for cell in column if cell.keys[key] in rare)
    strips = strips_of((cell for cell in column if cell.keys[key] not in rare), key) + apart
    return sorted(strips, key=lambda strip: strip.cells[0].span.start)


def _ends_in(strip: Strip, column: list[Cell]) -> bool:
    return strip.cells[-1].column == column[0].column


def _has_slip(strip: Strip, text: Text, typed: set[Reading]) -> bool:
    """Whether a line holds the figures side by side, but for a wrong digit or two swapped cells of those `typed`."""
    readings = strip.readings
    half = len(readings) // 2
    for at in text.lines_with(readings[:half]) | text.lines_with(readings[half:]):
        tokens = text.tokens[at]
        for start in range(len(tokens) - len(readings) + 1):
            unequal = (i for i, each in enumerate(readings) if each not in tokens[start + i].readings)
            match list(islice(unequal, 3)):
                case [i] if len(readings) > 2 and (
                    tokens[start + i].likeness(strip.cells[i].span.text) >= 0.7 or tokens[start + i].readings & typed
                ):
                    return True
                case [i, j] if i + 1 == j and text.in_order(at, [readings[j], readings[i]], start + i) == start + j + 1:
                    return True
    return False
