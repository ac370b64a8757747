"""Matches that break the pattern of their own table, and so are more likely a slip that chance has covered."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from asfiled.pages.comparison.placing import Run
from asfiled.pages.comparison.text import Text


def strays(run: Run, text: Text) -> Iterator[tuple[int, int]]:
    """Strips found far off while a line with their keys stands vacant beside their neighbours, with that line."""
    taken = {at for at in run.lines if at is not None}
    if sum(at + 1 in taken for at in taken) * 2 < len(run.strips):
        return  # totals, say, are far apart by nature
    for number, (strip, at) in enumerate(zip(run.strips, run.lines, strict=True)):
        beside = [*run.lines[max(number - 1, 0) : number], *run.lines[number + 1 : number + 2]]
        near = [line for line in beside if line is not None]
        if at is None or any(abs(at - line) <= 2 for line in near):
            continue
        for seat in (line + step for line in near for step in (-1, 1)):
            if (
                seat not in taken
                and 0 <= seat < len(text.lines)
                and len(text.tokens[seat]) >= len(strip.cells)
                and run.is_labelled(strip, seat)
                and run.agreement(strip, seat) >= run.agreement(strip, at)
                and not text.in_order(seat, strip.readings)
            ):
                yield number, seat


def doubled(run: Run, text: Text) -> Iterator[int]:
    """Strips that claim a figure which another, better placed, has already used."""
    sharing = defaultdict(list)
    for number, at in enumerate(run.lines):
        if at is not None:
            sharing[at].append((-run.agreement(run.strips[number], at), number))
    for at, claims in sharing.items():
        left = Counter(each for token in text.tokens[at] for each in token.readings)
        for _, number in sorted(claims):
            wanted = Counter(run.strips[number].readings)
            if wanted <= left:
                left -= wanted
            else:
                yield number


def out_of_column(run: Run, text: Text) -> Iterator[tuple[int, int, int]]:
    """Figures that are on their line, but not where like lines have theirs: each one's strip, cell and proper place."""
    alike = defaultdict(list)
    for number, (strip, at) in enumerate(zip(run.strips, run.lines, strict=True)):
        for position, cell in enumerate(strip.cells if at is not None else ()):
            tokens = text.tokens[at or 0]
            places = {place for place, token in enumerate(tokens) if cell.reading in token.readings}
            # Tables side by side put a column in several places, one for each value of some key.
            for key in (None, *enumerate(strip.keys)):
                alike[cell.column, position, len(strip.cells), len(tokens), key].append((number, position, places))
    for cells in alike.values():
        votes = Counter(min(places) for _, _, places in cells if len(places) == 1)
        for usual, count in votes.most_common(1):
            odd = [(number, position, usual) for number, position, places in cells if usual not in places]
            yield from odd if len(odd) <= 2 and count >= 3 * len(odd) else ()
