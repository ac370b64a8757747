"""Places a run of strips on the lines of a document.

A long filing holds almost any short figure somewhere, so being there is not enough. A placement earns the bits by
which its figures and keys are unlikely to be chance, and pays the bits of its distance from the strip before it. The
best path through the run is kept, and a strip that does not pay its way on it is not found.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence, Set

from attrs import frozen

from asfiled.pages.comparison.labels import Labels
from asfiled.pages.comparison.strips import Strip
from asfiled.pages.comparison.text import Text

_DOUBT = 4  # bits that a match must have to spare
_KEY = 3  # bits for each key that the line stands under
_NAME = 6  # bits for a line that has all the words of a lone figure's name
_BACKWARD = 2  # bits for going up the page
_BINDING = 0.8  # the share of lines that must show a key before it is required of the rest

Place = tuple[int, int]  # a line, and how many of its figures are used up


@frozen
class _Path:
    score: float
    place: Place
    strip: int
    before: "_Path | None"


def _bits(distance: int) -> float:
    return math.log2(max(distance, 1)) if distance >= 0 else math.log2(-distance) + _BACKWARD


class Run:
    """`anchors` are the lines, in order, where other figures of the same page or exhibit were found.

    `name` holds the words that a lone figure may be printed beside. `lines` has each strip's line, if it is found.
    """

    def __init__(self, strips: Sequence[Strip], text: Text, anchors: Sequence[int], name: Set[str] = frozenset()):
        self.strips, self._text, self._anchors, self._name = strips, text, anchors, name
        self._labels = [Labels(values, text) for values in zip(*(strip.keys for strip in strips), strict=True)]
        self._required: list[tuple[int, set[str]]] = []
        self._in_step: set[tuple[Strip, int]] = set()
        self.lines = self._best()

        found = [(strip, at) for strip, at in zip(strips, self.lines, strict=True) if at is not None]
        order = [-1, *(at for _, at in found), len(text.lines)]
        self._in_step = {each for i, each in enumerate(found) if order[i] < each[1] < order[i + 2]}
        self._required = list(self._binding(found))
        if any(self.conflict(*each) for each in found):
            self.lines = self._best()

    def is_labelled(self, strip: Strip, at: int) -> bool:
        """Whether the line itself names one of the strip's keys, and no other value of that key."""
        return any(labels.on(at) == {key} for key, labels in zip(strip.keys, self._labels, strict=True))

    def agreement(self, strip: Strip, at: int) -> int:
        return sum(key in labels.over(at) for key, labels in zip(strip.keys, self._labels, strict=True))

    def conflict(self, strip: Strip, at: int) -> str:
        """A key of the strip that the line does not stand under, though the table's other lines stand under theirs.

        Labels are misread now and then, so a strip in step with its neighbours conflicts only with a line's own code.
        """
        for position, shown in self._required:
            key, labels = strip.keys[position], self._labels[position]
            if key not in labels or key in labels.over(at):
                continue
            if labels.has_other_code(key, at, len(strip.cells)):
                return key
            if (strip, at) not in self._in_step and (labels.over(at) if key in shown else labels.on(at)):
                return key
        return ""

    def _binding(self, found: list[tuple[Strip, int]]) -> Iterator[tuple[int, set[str]]]:
        """The keys that the document shows, each with those of its values that it spells as the table does."""
        for position, labels in enumerate(self._labels):
            shown = {value for _, at in found for value in labels.over(at)}
            keyed = [(key, at) for strip, at in found if (key := strip.keys[position]) in shown or key.isdigit()]
            agree = sum(key in labels.over(at) for key, at in keyed)
            # Two swapped rows of a short table disagree, but each is on a line that names a value.
            named = {labels.over(at) for _, at in keyed if len(labels.over(at)) == 1}
            if len(keyed) > 1 and max(agree, len(named)) >= _BINDING * len(keyed):
                yield position, shown

    def _named(self, at: int) -> float:
        nearby = self._text.words[max(at - 2, 0) : at + 1]
        return _NAME * sum(any(word in line for line in nearby) for word in self._name) / max(len(self._name), 1)

    def _entry(self, at: int) -> float:
        """The bits that it takes to name a line afresh."""
        near = bisect_left(self._anchors, at)
        distances = [abs(at - anchor) * 2 + 1 for anchor in self._anchors[max(near - 1, 0) : near + 1]]
        return _bits(min([len(self._text.lines), *distances]))

    def _extended(self, number: int, at: int, paths: list[_Path]) -> _Path:
        """The best way to have a strip on a line that holds it: after one of `paths`, or by a fresh jump."""
        text, strip = self._text, self.strips[number]
        readings = strip.readings
        gain = max(sum(text.surprise(cell.span.text) for cell in strip.cells) - _DOUBT, 1)
        gain += _KEY * self.agreement(strip, at) + self._named(at)
        # Of two lines that hold the figures, the one with fewer others is likelier to be the table itself.
        gain -= math.log2(len(text.tokens[at]) / len(readings)) / 8
        entry = self._entry(at)
        ways = [_Path(gain - entry, (at, text.in_order(at, readings) or 0), number, None)]
        for before in paths:
            line, used = before.place
            # Tables side by side share a line, but never a figure.
            if end := text.in_order(at, readings, used) if line == at else ways[0].place[1]:
                ways.append(_Path(before.score + gain - min(_bits(at - line), entry), (at, end), number, before))
        return max(ways, key=lambda path: path.score)

    def _best(self) -> list[int | None]:
        text, best = self._text, None
        paths: dict[Place, _Path] = {}
        for number, strip in enumerate(self.strips):
            readings, places, reached = strip.readings, sorted(paths), []
            candidates = sorted(text.lines_with(readings))
            text.spend(len(candidates) + len(places) // 10)
            for at in candidates:
                if text.in_order(at, readings) and not self.conflict(strip, at):
                    near = bisect_left(places, (at, 0))
                    nearest = [paths[place] for place in places[max(near - 3, 0) : near + 3]]
                    reached.append(self._extended(number, at, [*nearest, best] if best else nearest))
            for path in reached:
                if path.place not in paths or path.score > paths[path.place].score:
                    paths[path.place] = path
                if path.score > (best.score if best else 0):
                    best = path
            floor = (best.score if best else 0) - 2 * _bits(-len(text.lines))
            paths = {place: path for place, path in paths.items() if path.score > floor}
        lines: list[int | None] = [None] * len(self.strips)
        while best:
            lines[best.strip], best = best.place[0], best.before
        return lines
