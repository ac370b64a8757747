"""Reads a key as a page prints it: as a figure or a band, with or without a unit such as `years`."""

import re
from decimal import Decimal
from functools import lru_cache

from attrs import frozen

from asfiled.model.values import Unreadable, is_figure, read_number
from asfiled.syntax.bands import Ends, printed_ends

_FIGURE = r"\$?[0-9][0-9,]*(?:\.[0-9]+)?%?"
_UNIT = re.compile(
    r"(?<=[0-9+]) ?(?P<unit>(?!(?:to|and|or|but|up|through|thru)\b)[a-z]{2,12}?)s?\.?(?: old| of age)?(?= |$)", re.I
)
_TIER = re.compile(r"(?:(?:on|for) )?(?:the )?(?:(?P<first>first)|next) (?P<size>\$?[0-9][0-9,]{0,18})", re.I)
STEP = re.compile(r"(?:for )?each add(?:itional|['’]l)\.? (?P<size>\$?[0-9,]*[0-9])\b.*", re.IGNORECASE)
_MOST_CODES = 30  # in a range that is spelt out
_MILLIONS = re.compile(r"(?<![0-9,.])([0-9]{1,4}(?:\.[0-9]{1,3})?) million\b", re.IGNORECASE)
_SCALES = ("million", "thousand", "billion", "mil", "mm")  # which are no units
_RESPELT = [
    (re.compile(pattern, re.IGNORECASE), spelling)
    for pattern, spelling in (
        (r"^\[(.*)\]$|^(.*):$", r"\1\2"),
        (r"\$ ", "$"),
        (r"\bthru\b", "through"),
        (r"^(?:all|excess|amounts?) over\b", "over"),
        (r"(?<=[0-9]), (?=but|and|up|to)", " "),
        (r"\b(?:(?:but|and) )?not (?:exceeding|to exceed|greater than|in excess of)\b", "not over"),
        (rf"^({_FIGURE}) [-–—] (over|above|up)$", r"\1 and \2"),
        (rf"^(over {_FIGURE}) [-–—] ({_FIGURE})$", r"\1 up to \2"),
    )
]
CHARTS = {
    "up to": re.compile(
        r"\b(?:up to(?: (?:and|&) including)?|not (?:over|exceeding|to exceed|more than)|or less)\b", re.I
    ),
    "and over": re.compile(r"\b(?:at least|(?:and|or|&) (?:over|more|above))\b", re.IGNORECASE),
}


def chart_of(heading: str) -> str:
    """How a heading says to read lone figures as bands: `up to` each, or each `and over`."""
    return next((reading for reading, pattern in CHARTS.items() if pattern.search(heading)), "")


@frozen
class Band:
    """A lone figure is a band from itself to itself. `over` leaves out the low edge, and `under` the high one."""

    ends: Ends
    low: Decimal | None
    high: Decimal | None
    unit: str = ""

    @property
    def is_figure(self) -> bool:
        return self.low == self.high

    def __str__(self) -> str:
        """As a rule file spells it."""
        low, high, over, under = self.ends
        if self.is_figure:
            return str(low)
        if high is None:
            return f"over {low}" if over else f"{low} and over"
        if low is None:
            return f"under {high}" if under else f"up to {high}"
        if over:
            return f"over {low} {'to under' if under else 'up to'} {high}"
        return f"{low} to under {high}" if under else f"{low} .. {high}"


def codes_of(text: str) -> list[str]:
    """The codes that a cell lists, as `1-3, 8B` lists 1, 2, 3 and 8B. Nothing, if it is any other text."""
    codes = []
    for member in re.split(r",? (?:and|or|&) |, ", text):
        span = re.fullmatch(r"([0-9]{1,5}) ?(?:[-–]|\.\.|to) ?([0-9]{1,5})", member)
        if span and 0 < int(span[2]) - int(span[1]) <= _MOST_CODES:
            codes += [str(code).zfill(len(span[1])) for code in range(int(span[1]), int(span[2]) + 1)]
        elif re.fullmatch("[0-9A-Z]{1,5}", member):
            codes.append(member)
        else:
            return []
    return codes


def added_up(texts: list[str]) -> list[str]:
    """Tiers such as `First $100,000`, `Next $400,000` and `Balance`, as bands. Other texts are unchanged."""
    found, total = [], ""
    for text in texts:
        tier = _TIER.fullmatch(text)
        if tier and tier["first"]:
            total = tier["size"]
            found.append(f"up to {total}")
        elif tier and total:
            size = int(re.sub("[$,]", "", total)) + int(re.sub("[$,]", "", tier["size"]))
            low, total = total, "$" * ("$" in total) + f"{size:,}"
            found.append(f"over {low} up to {total}")
        else:
            found.append(f"over {total}" if total and text.lower() in ("balance", "remainder", "excess") else text)
    return found


@lru_cache(2**14)
def band_of(text: str) -> Band | None:
    if text.lower().count("million") == 1 < len(re.findall("[0-9][0-9,.]*", text)) and "," not in text:
        return None  # in `$1 to $5 million`, the first may be millions too
    if len(text) > 120 or not re.search("[0-9]", text):
        return None
    for pattern, spelling in _RESPELT:
        text = pattern.sub(spelling, text)
    text = _MILLIONS.sub(lambda match: f"{Decimal(match[1]).scaleb(6):,f}", text)
    units = {match["unit"].lower().replace("feet", "ft") for match in _UNIT.finditer(text)}
    if len(units) > 1 or units & set(_SCALES):
        return None
    text = _UNIT.sub("", text)
    ends = Ends(text, text) if is_figure(text) else printed_ends(text)
    if not ends or not all(is_figure(edge) for edge in ends[:2] if edge):
        return None
    if ends.low and ends.high and ends.high.endswith("%") and not ends.low.endswith("%"):
        ends = ends._replace(low=ends.low + "%")  # as in `5-10%`
    try:
        low, high = (read_number(edge) if edge else None for edge in ends[:2])
    except Unreadable:
        return None
    if low is not None and high is not None and (high < low or (high == low and (ends.over or ends.under))):
        return None
    return Band(ends, low, high, "".join(units))
