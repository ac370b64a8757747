"""Matches the values of a manual's key with those down the side or along the top of a printed table."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal

from asfiled.model.values import fold
from asfiled.pages.comparison.text import reading
from asfiled.pages.tables.bands import STEP, Band, band_of, chart_of, codes_of
from asfiled.syntax.cells import unquoted

WILD = ("any", "otherwise")

_STEPS = (Decimal(1), Decimal("0.01"))  # by which one band may follow another
_SYNONYMS = {"y": "yes", "n": "no"}


def spelling(text: str) -> str:
    """What is left of a word when letter case, spacing, quotes and the order of a date do not count."""
    if (found := reading(text)) and not isinstance(found[0], Decimal):
        return str(found[0])
    if step := STEP.fullmatch(text):
        return "each" + re.sub("[$,]", "", step["size"])
    word = fold(unquoted(text)).replace("''", '"').replace("_", "")
    return _SYNONYMS.get(word, word)


def tokens(text: str) -> frozenset[str]:
    return frozenset(re.findall(r"[^\W_]+", text.casefold().replace(",", "")))


class Axis:
    """One key of a printed table. `texts` has its cell for each row, or for each column if it `is_top`."""

    def __init__(self, heading: str, texts: dict[int, str], is_top: bool = False) -> None:
        self.heading, self.texts, self.is_top = heading, texts, is_top
        self._places: dict[str, set[int]] = defaultdict(set)
        for at, text in texts.items():
            self._places[text].add(at)
        self._spelt = {spelling(text): text for text in self._places}
        self._bands = {text: band for text in self._places if (band := band_of(text))}
        listed = {code: text for text in self._places for code in codes_of(text)}
        # Whole numbers alone are amounts, and a range of them is matched by its edges.
        self._codes = listed if not all(map(str.isdigit, listed)) or any(", " in text for text in self._places) else {}
        self._figures: dict[Decimal | None, list[str]] = defaultdict(list)
        for text, band in self._bands.items():
            if band.is_figure:
                self._figures[band.low].append(text)
        ranges = [band for band in self._bands.values() if not band.is_figure]
        self._shared = {band.low for band in ranges if not band.ends.over} & {
            band.high for band in ranges if not band.ends.under
        }

    @property
    def has_amounts(self) -> bool:
        """Whether it is mostly figures and bands, in one unit."""
        return (
            len(self._bands) * 3 >= len(self._places) * 2
            and len({band.unit for band in self._bands.values()} - {""}) < 2
        )

    def places(self, values: Iterable[str]) -> dict[str, set[int]]:
        """For each of a manual's cells, the rows or columns that it stands for."""
        found = {value: self._same(value) for value in values if value not in WILD}
        # A manual may shorten `Building (1)` to `building`, if that leaves no doubt.
        free = self._places.keys() - {text for texts in found.values() for text in texts}
        spare = {text: tokens(text) for text in free}
        for value in [value for value, texts in found.items() if not texts and not band_of(value)][:1000]:
            own = tokens(value)
            like = [text for text, words in spare.items() if own and words and (own <= words or words <= own)]
            found[value] = like if len(like) == 1 else []
        return {value: set().union(*(self._places[text] for text in texts)) for value, texts in found.items()}

    def _same(self, value: str) -> list[str]:
        if (text := self._spelt.get(spelling(value))) is not None:
            return [text]
        band = band_of(unquoted(value))
        if band and (found := self._figures.get(band.low, []) if band.is_figure else self._within(band)):
            return found
        if (codes := codes_of(value)) and all(code in self._codes for code in codes):
            return list(dict.fromkeys(self._codes[code] for code in codes))
        members = [self._same(member) for member in value.split(", ")] if ", " in value else []
        return [text for member in members for text in member] if all(members) else []

    def _within(self, band: Band) -> list[str]:
        """The printed bands or figures that make up a manual's band."""
        if chart := chart_of(self.heading):
            edge = band.high if chart == "up to" else band.low
            if edge in self._figures:
                return self._figures[edge] if self._follows_on(band, chart) else []
        starts = [each for each in self._bands.values() if self._is_edge(band, each, low=True)]
        ends = [each for each in self._bands.values() if self._is_edge(band, each, low=False)]
        if same := [text for text, each in self._bands.items() if each in starts and each in ends]:
            return same
        if (band.low is not None and not starts) or (band.high is not None and not ends):
            return []
        low = min((_low(each) for each in starts), default=Decimal("-Infinity"))
        high = max((_high(each) for each in ends), default=Decimal("Infinity"))
        return [text for text, each in self._bands.items() if low <= _low(each) and _high(each) <= high]

    def _follows_on(self, band: Band, chart: str) -> bool:
        """Whether a band's other edge is the chart's next figure."""
        edges = sorted(edge for edge in self._figures if edge is not None)
        if chart == "up to":
            before = [edge for edge in edges if edge < _high(band)][-1:]
            return _low(band) <= 1 if not before else _low(band) - before[0] in (0, *_STEPS)
        after = [edge for edge in edges if edge > _low(band)][:1]
        return band.high is None if not after else after[0] - _high(band) in (0, *_STEPS)

    def _is_edge(self, written: Band, printed: Band, low: bool) -> bool:
        """Whether two bands start, or end, alike. `over $100` starts as `$101` does."""
        one, other = (band.low if low else band.high for band in (written, printed))
        if one is None or other is None:
            edge = other if one is None else one
            return edge is None or (edge in (0, 1) if low else bool(re.fullmatch(r"9{2,}(\.[09]+)?", str(edge))))
        is_out, was_out = (band.ends.over if low else band.ends.under for band in (written, printed))
        inward = (other - one) * (1 if low else -1) * (is_out - was_out)
        if is_out == was_out:
            return one == other or (other in self._shared and abs(one - other) in _STEPS)
        return inward in _STEPS or (one == other and other in self._shared)


def _low(band: Band) -> Decimal:
    return Decimal("-Infinity") if band.low is None else band.low


def _high(band: Band) -> Decimal:
    return Decimal("Infinity") if band.high is None else band.high


def paired(names: Sequence[str], keys: Sequence[set[str]], axes: Sequence[Axis]) -> list[Axis | None] | None:
    """The axis of each of a manual's keys, given their values. None if the table lacks one of the keys."""
    ways = []
    for at, (name, values) in enumerate(zip(names, keys, strict=True)):
        own = values - set(WILD)
        for number, axis in enumerate(axes if own else ()):
            share = sum(map(bool, axis.places(own).values())) / len(own)
            if share >= 0.5 or (share and axis.has_amounts and len(own) <= len(set(axis.texts.values())) + 1):
                is_named = tokens(name) <= tokens(axis.heading)
                ways.append((share + is_named / 2, -abs(at - number), -number, at))
    found: list[Axis | None] = [None] * len(keys)
    for *_, number, at in sorted(ways, reverse=True):
        if found[at] is None and axes[-number] not in found:
            found[at] = axes[-number]
    return None if any(axis is None and values - set(WILD) for axis, values in zip(found, keys, strict=True)) else found
