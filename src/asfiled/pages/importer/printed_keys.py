"""Writes the keys of a PDF's table: bands where the page prints bands, and otherwise its words."""

import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal

from attrs import Factory, define

from asfiled.model.types import MONEY
from asfiled.model.values import Unreadable, fold, is_date
from asfiled.pages.importer.options import Options
from asfiled.pages.importer.spelling import CODES, key_cells, quoted_text
from asfiled.pages.tables.bands import CHARTS, STEP, Band, band_of, chart_of, codes_of
from asfiled.syntax.cells import read_key

_STACKED = re.compile(r"[0-9]{4,5}(?: [0-9]{4,5})+")
_NOT_APPLICABLE = ("n/a", "na", "all", "any", "notapplicable")
_MOST_APART = 3  # rows of words among bands, such as `Minimum`


@define
class Key:
    """`cells` has None for a row that is none of the key's values, as `Minimum` is among amounts.

    `reading` is what the table's first line says after the key's name.
    """

    heading: str
    cells: list[str | None]
    reading: str = ""
    notes: list[str] = Factory(list)
    name: str = ""

    @property
    def axis(self) -> str:
        return self.name + self.reading


def key_of(heading: str, texts: Sequence[str], outer: Sequence[tuple[str, ...]], options: Options) -> Key:
    """`outer` has each row's earlier keys."""
    sizes = Counter(outer)
    given = dict(options.replace) | {"": "any"}
    # Where `N/A` is the only row under its earlier keys, this key does not apply.
    wild = [
        fold(text) in _NOT_APPLICABLE and sizes[keys] == 1 and bool(keys)
        for text, keys in zip(texts, outer, strict=True)
    ]
    own = list(dict.fromkeys(t for t, is_wild in zip(texts, wild, strict=True) if not is_wild and t not in given))
    key = Key(heading, [])
    spelt = _as_bands(own, key) or _as_words(own)
    key.cells = [
        given.get(text) or ("any" if is_wild else spelt[text]) for text, is_wild in zip(texts, wild, strict=True)
    ]
    if said := sorted({text for text, is_wild in zip(texts, wild, strict=True) if is_wild and text not in given}):
        key.notes.append(f"`{said[0]}` is written `any` where it is the only row for the keys before it")
    return key


def _as_bands(texts: list[str], key: Key) -> dict[str, str | None] | None:
    """The cells, if they are amounts of one kind."""
    codes = {
        text
        for text, cell in zip(texts, key_cells(texts, Options()), strict=True)
        if cell == text and re.fullmatch("[0-9]+-[0-9]+", text)
    }
    bands = {text: band for text in texts if text not in codes and (band := band_of(text))}
    words = [text for text in texts if text not in bands]
    units = {band.unit for band in bands.values()} - {""}
    is_money = any("$" in text for text in bands)
    has_ranges = not all(band.is_figure for band in bands.values())
    if not bands or len(units) > 1 or (units and not has_ranges) or (is_money and any("%" in text for text in bands)):
        return None
    if any(re.match("0[0-9]", edge or "") for band in bands.values() for edge in band.ends[:2]):
        return None  # codes

    if (chart := chart_of(key.heading)) and sum(band.is_figure for band in bands.values()) * 2 > len(bands):
        key.heading, key.reading = CHARTS[chart].sub("", key.heading), f" {chart}"
    extends = [text for text in words if STEP.fullmatch(text)]
    if words and not (has_ranges or key.reading or extends):
        return None
    if len(words) > min(_MOST_APART, len(bands)) or any(re.search("[0-9]", text) for text in set(words) - set(extends)):
        return None
    if has_ranges and not key.reading:
        key.reading = _declared(list(bands.values()), is_money)
    key.notes += [f"the bands of `{key.heading}` are in the unit `{unit}`" for unit in units]
    # Only a chart says how a part of a step is charged.
    steps = {text: text for text in extends if key.reading == " up to" and _is_step(text)}
    return dict.fromkeys(words) | steps | {text: str(band) for text, band in bands.items()}


def _declared(bands: list[Band], is_money: bool) -> str:
    """The key's type, where the cells alone do not give it: `$100,001` after `$100,000` shows whole dollars."""
    edges = [edge for band in bands for edge in (band.low, band.high) if edge is not None]
    ranges = sorted((band for band in bands if band.high is not None), key=lambda band: band.high or 0)
    lows = [band.low for band in bands if band.low is not None and not band.ends.over]
    steps = {low - band.high for band in ranges for low in lows[:50] if band.high is not None and not band.ends.under}
    is_whole = all(edge == edge.to_integral_value() for edge in edges)
    if is_money:
        return ": money in whole dollars" if is_whole and 1 in steps else ": money"
    if is_whole and min(edges) >= 0 and 1 in steps:
        return ": count"
    return ": factor in steps of 0.01" if Decimal("0.01") in steps else ": factor"


def _is_step(text: str) -> bool:
    """Whether the rule language reads the cell as a chart's `each additional` row."""
    try:
        return read_key(text, MONEY).each is not None
    except Unreadable:
        return False


def _as_words(texts: list[str]) -> dict[str, str | None]:
    """Lists and ranges of codes are kept. Otherwise each cell is one value, as printed."""
    # Codes on lines of their own in one cell are a list.
    cells = key_cells([text.replace(" ", ", ") if _STACKED.fullmatch(text) else text for text in texts], Options())
    if all(map(is_date, texts)) or all(CODES.fullmatch(cell) for cell in cells):
        return dict(zip(texts, cells, strict=True))
    # Beside codes such as `8B`, a range of codes has to be spelt out.
    are_codes = sum(bool(codes_of(text)) for text in texts) * 2 > len(texts)
    return {
        text: ", ".join(codes_of(text) * are_codes)
        or quoted_text(text, always=bool(band_of(text)) and not text.isdigit())
        for text in texts
    }
