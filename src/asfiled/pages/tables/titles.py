"""Names a table from the lines above it."""

import re
from collections.abc import Sequence

from attrs import frozen

from asfiled.model.values import fold
from asfiled.pages.geometry.page import Word
from asfiled.pages.tables.cells import Grid, is_folio
from asfiled.pages.tables.phrases import Strip

_LABEL = re.compile(r"(?:exhibit|table|schedule|appendix|attachment) [A-Z0-9][-.\w]{0,8}", re.IGNORECASE)
_CONTINUED = re.compile(r"[-–—,]? ?\(?\b(?:continued|cont['’]?d|cont)\b\.?\)?", re.IGNORECASE)
_UNFINISHED = re.compile(r"(?:[-,/&]|\b(?:and|or|of|to|the|with|for|in|on))$")
_NUMBER = re.compile(r"(?:rule |section )?\S*[0-9.]\S*", re.IGNORECASE)  # of a rule, set apart from its title
_NEAREST = 5  # lines of a title block


@frozen
class Title:
    """`above` holds every line between the table and the one before it, so that two pages' can be compared."""

    text: str
    label: str
    above: frozenset[str]
    words: tuple[Word, ...] = ()
    is_continued: bool = False


def title_of(grid: Grid, strips: Sequence[Strip]) -> Title:
    """`strips` are the lines between the table and the one before."""
    lines = [strip for strip in strips if not is_folio(strip.text)]
    texts = [_CONTINUED.sub("", text).strip() for text in (*(strip.text for strip in lines), grid.caption)]
    above = frozenset(filter(None, map(fold, texts)))
    is_continued = any(_CONTINUED.search(text) for text in (*(strip.text for strip in lines), grid.caption))
    labels = [strip for strip in lines if _LABEL.fullmatch(strip.text)][-1:]
    chosen = [] if grid.caption else _chosen([strip for strip in lines if strip not in labels], grid)
    text = grid.caption or " ".join(_over(strip, grid) for strip in chosen)
    text = re.sub(r"(?<=\w-) (?=\w)", "", _CONTINUED.sub("", text)).strip(" :")
    words = tuple(word for strip in (*labels, *chosen) for word in strip.words)
    return Title(text, "".join(strip.text for strip in labels), above, words, is_continued)


def _over(strip: Strip, grid: Grid) -> str:
    """Of a line that holds the titles of tables side by side, this table's part."""
    own = [phrase.text for phrase in strip.phrases if phrase.left < grid.box.right and phrase.right > grid.box.left]
    return " ".join(own) if own and not _NUMBER.fullmatch(strip.phrases[0].text) else strip.text


def _is_prose(strip: Strip) -> bool:
    words = strip.text.split()
    plain = sum(word.islower() and len(word) > 3 for word in words)
    return not strip.is_bold and (len(words) > 14 or plain > 3 or words[0].islower() or strip.text.endswith("."))


def _chosen(strips: list[Strip], grid: Grid) -> list[Strip]:
    """The largest line of the nearest block that is no prose, with the line before if it wraps from that."""
    block: list[Strip] = []
    for strip in reversed(strips):
        if block and (_is_prose(strip) or block[0].base - strip.base > 2.2 * strip.size or len(block) == _NEAREST):
            break
        if not _is_prose(strip) and len(strip.text) > 3:
            block.insert(0, strip)
    if not block:
        return []
    largest = max(strip.size for strip in block)
    at = max(at for at, strip in enumerate(block) if strip.size > largest * 0.85)
    if not at:
        return block[:1]
    before, last = block[at - 1 : at + 1]
    is_full = len(before.text) > max(44, len(last.text)) and abs(before.size - last.size) < 0.5
    return [before, last] if is_full or _UNFINISHED.search(before.text) else [last]
