"""The ways that a page prints a band, such as `$100,001 up to and including $500,000`."""

import re
from typing import NamedTuple

from asfiled.model.values import is_date, is_figure


class Ends(NamedTuple):
    """A band's edges as written. `over` leaves the low one out, and `under` the high one."""

    low: str | None
    high: str | None
    over: bool = False
    under: bool = False


_OVER = re.compile(r"(?:over (?P<low>.+?))?(?:(?:^| )up to (?P<high>.+))?", re.IGNORECASE)
_AND_OVER = re.compile(r"([$0-9.][^ ]*?)(?: ?\+| and over| or more)", re.IGNORECASE)

_LOW = r"(?P<over>(?:over|above|greater than|more than|in excess of|after) |>(?!=) ?)|(?:at least|from) |(?:>=|≥) ?"
_UNDER = r"(?:(?:up )?to )?(?:under|below|less than|fewer than|before) |(?:up )?to but not including |<(?!=) ?"
_UP_TO = r"(?:(?:up )?to(?: and including| & including)?|through|at most|not over|not? more than) |(?:<=|≤) ?"
# An edge is a figure, or a date that may have spaces in it.
_WORDED = re.compile(
    rf"(?:(?:{_LOW})?(?P<low>[^ <≤]+|[^ ]+ [^ ]+ [0-9]{{4}})(?:$| (?:but |and )?))??"
    rf"(?:(?:(?P<under>{_UNDER})|{_UP_TO})(?P<high>.+))?",
    re.IGNORECASE,
)
_OPEN_ENDED = re.compile(
    r"(?P<edge>.+?)(?P<plus> ?\+)?(?(plus)| (?:and|or|&) "
    r"(?:(?P<down>less|fewer|under|below|lower|younger|earlier|prior)|more|over|above|greater|higher|up|older|later))",
    re.IGNORECASE,
)
_DASHED = re.compile(r"(.+?) [-–—] (.+)|(.*?[0-9%]) ?[-–—] ?(.+)")


def basic_ends(text: str) -> Ends | None:
    """`a .. b`, `over a`, `up to b` and `a and over`, which are bands on any key, even of words."""
    if "…" in text or ".." in text:
        low, _, high = text.replace("…", "..").replace("... ", ".. ").partition("..")
        # In `0...5` the third dot could be a decimal point, so it is left to be refused.
        return Ends(low.strip(), f".{high}" if high.startswith(".") else high.strip())
    if text[-1] in "rReE+" and (match := _AND_OVER.fullmatch(text)):
        return Ends(match[1], None)
    if text[:1] in "oOuU" and (match := _OVER.fullmatch(" ".join(text.split()))):
        return Ends(match["low"], match["high"], over=True)
    return None


def printed_ends(text: str) -> Ends | None:
    """Every form. They are bands only on a key of numbers or dates, since `under 25` may be the name of a choice."""
    if is_figure(text):
        return None
    text = " ".join((text[1:-1] if text[:1] + text[-1:] == "[]" else text).split())
    if not text or "…" in text or ".." in text:
        return basic_ends(text) if text else None
    if (match := _WORDED.fullmatch(text)) and match["low"] != text:
        return Ends(match["low"], match["high"], not match["low"] or bool(match["over"]), bool(match["under"]))
    if match := _OPEN_ENDED.fullmatch(text):
        return Ends(None, match["edge"], over=True) if match["down"] else Ends(match["edge"], None)
    if not is_date(text) and (match := _DASHED.fullmatch(text)):
        low, high = filter(None, match.groups())
        if (is_figure(low) and is_figure(high)) or (is_date(low) and is_date(high)):
            return Ends(low, high)
    return None
