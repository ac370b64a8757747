"""The figures and words of a document, indexed."""

import math
import re
from collections import Counter, defaultdict
from contextlib import suppress
from datetime import date
from decimal import Decimal
from difflib import SequenceMatcher
from functools import lru_cache

from attrs import frozen

from asfiled.model import limits, redlines
from asfiled.model.errors import Error
from asfiled.model.values import Unreadable, is_date, read_date, read_number
from asfiled.pages.documents import Document, Line, unmarked

# A value, and whether it is spelt with a point or `%`. That keeps 2.000 from matching a column's number.
Reading = tuple[Decimal | date, bool]

_TOKEN = re.compile(
    r"""(?P<date> \b[0-9]{4}-[0-9]{2}-[0-9]{2}\b | \b[0-9]{1,2}/[0-9]{1,2}/(?:[0-9]{4}|[0-9]{2})\b
                | \b[A-Z][a-z]{2,8}\.?\ [0-9]{1,2},\ [0-9]{4}\b )
      | (?P<open>\()? (?P<figure> (?:(?<![\w%)-])[-−–])? (?:\$\ ?[-−–]?)? (?:(?<![A-Za-z.])\.)? [0-9]
                                  (?: [0-9] | [.,](?=[0-9]) | [%$][-+−–]?\.?(?=[0-9]) ){0,60} (?:\ ?%)? )
        (?P<close> \)(?!\ ?\^|[0-9]) )?  # brackets before a power only group
      | (?P<nil> (?<=\s)[-–—](?=\s*(?:$|\||\s[-0-9$.])) )""",
    re.VERBOSE,
)
# A digit in brackets numbers a column or a line, and is no key.
_WORD = re.compile(r"[^\W\d_]+|(?<![0-9.,])(?!(?<=\()[0-9]\))[0-9]+(?![0-9%]|[.,][0-9])")
_TWO_MARKS = re.compile(r"([.%$])\S{1,40}\1")
_LAST_DIGITS = re.compile(r"[0-9](?=[^0-9]*(?:[0-9][^0-9]*)?$)")


@frozen
class Token:
    text: str
    readings: frozenset[Reading]

    def likeness(self, figure: str) -> float:
        """From 0 to 1, how much of its spelling a figure shares."""
        typed, printed = (text.replace(",", "").lstrip("$+0") for text in (figure, self.text))
        return SequenceMatcher(None, typed, printed).ratio()


@lru_cache(2**16)
def reading(text: str) -> Reading | None:
    """What a figure or a date stands for, or None for any other text."""
    with suppress(Unreadable):
        return (read_date(text), False) if is_date(text) else (read_number(text), "." in text or "%" in text)
    return None


def words(text: str) -> frozenset[str]:
    """Whole numbers, and the starts of words, so that most abbreviations and plurals agree."""
    return frozenset(word.lstrip("0") if word.isdigit() else word[:4] for word in _WORD.findall(text.casefold()))


@lru_cache(2**16)
def _shape(text: str) -> str:
    """The figure but for its last two digits."""
    return _LAST_DIGITS.sub("#", re.sub(r"[^0-9.%]", "", text).lstrip("0"))


def _tokens(text: str, side: redlines.Side) -> list[Token]:
    tokens: list[Token] = []
    for match in _TOKEN.finditer(text):
        if match["nil"]:
            tokens += [Token("-", frozenset([(Decimal(0), False), (Decimal(0), True)]))] if tokens else []
            continue
        figure = match["date"] or match["figure"]
        if pair := redlines.halves(figure):
            figure = pair[redlines.SIDES.index(side)]
        # A year of two digits may be of either century. Brackets are a sign, unless they may number a column.
        if match["date"] and figure[-3] == "/":
            spellings = [figure[:-2] + century + figure[-2:] for century in ("19", "20")]
        elif match["open"] and match["close"] and reading(signed := f"({figure})"):
            spellings = [signed, figure] if figure.isdigit() and len(figure) <= 2 else [signed]
            figure = spellings[-1]
        else:
            spellings = [figure]
        if found := set(filter(None, map(reading, spellings))):
            tokens.append(Token(figure, frozenset(found | {(value, False) for value, _ in found})))
        elif "," in figure:
            tokens += _tokens(figure.replace(",", " "), side)
    return tokens


def runs_figures_together(document: Document) -> bool:
    """Whether any line has what may be a redline, such as `.035.036`."""
    lines = (unmarked(line.text) for line in document.lines if _TWO_MARKS.search(line.text))
    return any(redlines.halves(match["figure"] or "") for line in lines for match in _TOKEN.finditer(line))


class Text:
    """The lines that hold anything, by position. Of each redline it keeps one `side`."""

    def __init__(self, document: Document, side: redlines.Side) -> None:
        self.lines: list[Line] = [line for line in document.lines if any(map(str.isalnum, line.text))]
        plain = [unmarked(line.text) for line in self.lines]
        self.tokens = [_tokens(text, side) for text in plain]
        self.words = list(map(words, plain))
        self.holding: dict[Reading, set[int]] = defaultdict(set)
        for at, tokens in enumerate(self.tokens):
            for token in tokens:
                for each in token.readings:
                    self.holding[each].add(at)
        self.steps = 0
        self._shapes = Counter(_shape(token.text) for tokens in self.tokens for token in tokens)

    def spend(self, steps: int) -> None:
        self.steps += steps
        if self.steps > limits.COMPARISON_STEPS:
            raise Error(f"looking for one page's rows takes more than the limit of {limits.COMPARISON_STEPS:,} steps")

    def lines_with(self, readings: list[Reading]) -> set[int]:
        first, *rest = sorted((self.holding.get(each, set()) for each in readings), key=len)
        return first.intersection(*rest)

    def in_order(self, at: int, readings: list[Reading], start: int = 0) -> int | None:
        """Where the figures end on a line, if it holds them in this order from `start` on. Others may lie between."""
        tokens = self.tokens[at]
        for each in readings:
            start = next((i + 1 for i in range(start, len(tokens)) if each in tokens[i].readings), 0)
            if not start:
                return None
        return start

    def surprise(self, figure: str) -> float:
        """In bits, how unlikely a given line is to hold this figure by chance, judged by how many there are like it."""
        shape = _shape(figure)
        return math.log2(max(len(self.lines), 1000) * 10 ** shape.count("#") / (self._shapes[shape] + 1))
