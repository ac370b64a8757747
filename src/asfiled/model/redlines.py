"""A redline prints a revised figure beside the one it strikes out, and extracted text runs the two together."""

import re
from typing import Literal

from asfiled.model.values import is_figure

Side = Literal["first", "second"]
SIDES: tuple[Side, Side] = ("first", "second")

_FORM = re.compile(r"[-+−–]?\$?([0-9,]*)(?:\.([0-9]+))?(%?)")
_PADDED = re.compile("0[0-9]")  # as in the form number 00.03.10


def halves(text: str) -> tuple[str, str] | None:
    """The two figures of `.035.036`, `1.1011.115`, `5%10%` or `$250$500`. They must have the same places."""
    if len(text) > 40 or max(map(text.count, ".%$")) != 2:
        return None
    for cut in range(1, len(text)):
        pair = text[:cut], text[cut:]
        first, second = map(_FORM.fullmatch, pair)
        if (
            first
            and second
            and all(map(is_figure, pair))
            and not any(_PADDED.match(figure[1]) for figure in (first, second))
            and (len(first[2] or ""), first[3]) == (len(second[2] or ""), second[3])
        ):
            return pair
    return None
