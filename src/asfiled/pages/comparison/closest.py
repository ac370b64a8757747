"""Explains a strip that was not found: the line most like it, and the figures that differ."""

import math
from collections import Counter

from asfiled.model.errors import clipped
from asfiled.pages.comparison.misfits import doubled, out_of_column, strays
from asfiled.pages.comparison.placing import Run
from asfiled.pages.comparison.strips import Cell, Strip
from asfiled.pages.comparison.text import Text, Token
from asfiled.pages.documents import unmarked

_AROUND = 40  # lines either side of where the strip was expected


Fault = tuple[list[Cell], str]  # the cells at fault, and what the document has in their place


def faults(run: Run, text: Text, anchors: list[int]) -> dict[int, Fault]:
    """For each strip that is not found, by its number."""
    found, twice = {}, set(doubled(run, text))
    for number, position, place in out_of_column(run, text):
        at = run.lines[number] or 0
        found[number] = _differing([(run.strips[number].cells[position], text.tokens[at][place])], at, text)
    for number, seat in strays(run, text):
        found[number] = _differing(_differences(run, run.strips[number], seat, text), seat, text)
    for number, strip in enumerate(run.strips):
        if run.lines[number] is not None and number not in twice:
            continue
        if (near := _closest(run, number, text, anchors)) is None:
            found[number] = list(strip.cells), "no line of the document is like it"
        elif text.in_order(near, strip.readings):
            key = run.conflict(strip, near)
            why = f"not under {key}" if key else "not beside their keys and neighbours"
            found[number] = list(strip.cells), f"the figures are there, but {why}\n{_shown(near, text)}"
        else:
            found[number] = _differing(_differences(run, strip, near, text), near, text)
    return found


def _shown(at: int, text: Text) -> str:
    line = text.lines[at]
    return f"the closest is {line.place}: {clipped(' '.join(unmarked(line.text).replace('|', ' ').split()), 160)}"


def _differing(differences: list[tuple[Cell, Token | None]], at: int, text: Text) -> Fault:
    said = dict.fromkeys(
        f"{cell.span.text} where the document has {token.text}" if token else f"{cell.span.text} is not on the line"
        for cell, token in differences[:6]
    )
    return [cell for cell, _ in differences], f"{'; '.join(said)}\n{_shown(at, text)}"


def _closest(run: Run, number: int, text: Text, anchors: list[int]) -> int | None:
    strip, taken = run.strips[number], set(run.lines)
    before = next((at + 1 for at in reversed(run.lines[:number]) if at is not None), None)
    after = next((at - 1 for at in run.lines[number + 1 :] if at is not None), None)
    expected = [at for at in (before, after) if at is not None] or anchors[:: len(anchors) // 20 + 1]
    shared = Counter(at for each in set(strip.readings) for at in text.holding.get(each, ()))
    text.spend(len(run.strips) // 1000 + len(shared) // 100 + _AROUND)
    nearby = {at for centre in expected for at in range(centre - _AROUND, centre + _AROUND)}
    lines = {at for at in nearby if 0 <= at < len(text.lines) and text.tokens[at]}

    def score(at: int) -> float:
        distance = min((abs(at - centre) for centre in expected), default=0)
        figures = 4.0 * shared[at]
        if len(strip.cells) == 1:
            alike = max(token.likeness(strip.cells[0].span.text) for token in text.tokens[at][:50])
            figures = 6 * alike * (alike > 0.5)
        return figures + 4 * run.agreement(strip, at) - math.log2(distance + 1) - 2 * (at in taken)

    def is_like(at: int) -> bool:
        """Some line is always closest, so it must share half of the figures, or be where the keys lead."""
        seated = at not in taken and any(abs(at - centre) <= 2 for centre in expected)
        if shared[at] * 2 >= len(set(strip.readings)) or (seated and run.agreement(strip, at)):
            return True
        return len(strip.cells) == 1 and any(t.likeness(strip.cells[0].span.text) >= 0.6 for t in text.tokens[at][:50])

    candidates = sorted(lines | {at for at, _ in shared.most_common(100)})
    return max(filter(is_like, candidates), key=score, default=None)


def _starts(run: Run, strip: Strip, width: int, text: Text) -> Counter[int]:
    """Where the strips like this one begin, on lines of as many figures."""
    text.spend(len(run.strips) // 100)
    return Counter(
        (text.in_order(at, other.readings[:1]) or 0) - 1
        for other, at in zip(run.strips, run.lines, strict=True)
        if at is not None and len(text.tokens[at]) == width and other.cells[0].column == strip.cells[0].column
    )


def _differences(run: Run, strip: Strip, at: int, text: Text) -> list[tuple[Cell, Token | None]]:
    """Lays the strip over the line where most figures agree. Failing that, names the figures that the line lacks."""
    cells, tokens = strip.cells, text.tokens[at][: len(strip.cells) + 100]
    usual = _starts(run, strip, len(text.tokens[at]), text)

    def fit(start: int) -> tuple[int, int, float]:
        pairs = list(zip(cells, tokens[start : start + len(cells)], strict=True))
        same = sum(cell.reading in token.readings for cell, token in pairs)
        return same, usual[start], sum(token.likeness(cell.span.text) for cell, token in pairs) / len(cells)

    left, absent = Counter(each for token in tokens for each in token.readings), []
    for cell in cells:
        left[cell.reading] -= 1
        absent += [cell] * (left[cell.reading] < 0)
    if len(tokens) >= len(cells):
        start = max(range(len(tokens) - len(cells) + 1), key=fit)
        pairs = zip(cells, tokens[start : start + len(cells)], strict=True)
        wrong: list[tuple[Cell, Token | None]] = [(c, token) for c, token in pairs if c.reading not in token.readings]
        is_guess = len(tokens) > len(cells) and fit(start) < (0, 0, 0.6)
        if not absent or (len(wrong) <= 2 and not is_guess):
            return wrong
    return [(cell, None) for cell in absent or cells]
