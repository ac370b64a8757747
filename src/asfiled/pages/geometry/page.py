"""A page as words and ruled lines. Distances are in points, from the top left once the text is upright."""

from collections.abc import Iterable, Sequence

from attrs import define, frozen

_SAME_LINE = 0.3  # of the type's size, between two baselines
_TOUCHING = 0.12  # of the type's size, between two letters of one word


@define(eq=False)
class Word:
    """Letters that touch and are marked alike. A redline's `1.051.07` is two words, and the second is `glued`."""

    text: str
    left: float
    right: float
    base: float
    size: float
    bold: bool = False
    monospaced: bool = False
    struck: bool = False
    inserted: bool = False  # underlined or in colour, as a redline shows new text
    turned: bool = False  # set at a right angle to the rest of the page
    after_space: bool = True
    glued: bool = False
    line: int = 0

    @property
    def centre(self) -> float:
        return (self.left + self.right) / 2

    @property
    def middle(self) -> float:
        return self.base - self.size * 0.3


@frozen
class Rule:
    """A level or upright line: `at` is where it lies, and it runs from `start` to `end`."""

    at: float
    start: float
    end: float

    def reaches(self, position: float, slack: float = 0) -> bool:
        return self.start - slack <= position <= self.end + slack


@frozen
class Box:
    left: float
    top: float
    right: float
    bottom: float

    def holds(self, x: float, y: float) -> bool:
        return self.left <= x <= self.right and self.top <= y <= self.bottom


@frozen(eq=False)
class Page:
    """`lines` run from the top down. `slashes` bound the slanting strokes, with which a table may be crossed out.

    A page that `is_scan` is a picture. Its words, if it has any, were read from the picture by OCR.
    """

    number: int
    lines: Sequence[Sequence[Word]]
    levels: Sequence[Rule] = ()
    uprights: Sequence[Rule] = ()
    slashes: Sequence[Box] = ()
    is_scan: bool = False
    turn: complex = 1  # what the PDF's points were multiplied by, to set them upright

    @property
    def words(self) -> list[Word]:
        return [word for line in self.lines for word in line]


def lines_of(words: Iterable[Word], slack: float = _SAME_LINE) -> list[list[Word]]:
    """The words by baseline, each line from left to right."""
    lines: list[list[Word]] = []
    for word in sorted(words, key=lambda word: word.base):
        if lines and word.base - (first := lines[-1][0]).base <= slack * min(word.size, first.size):
            lines[-1].append(word)
        else:
            lines.append([word])
    return [sorted(line, key=lambda word: word.left) for line in lines]


def touches(left: float, right: float, size: float) -> bool:
    """Whether a letter that starts at `right` follows on from one that ends at `left`."""
    return -0.4 * size < right - left < _TOUCHING * size


def text_of(words: Iterable[Word]) -> str:
    """Words in reading order as text. A line that ends in a hyphen or a slash runs on without a space."""
    text, line = "", None
    for word in words:
        runs_on = word.line != line and text[-1:] in ("-", "/") and text[-2:-1].isalpha()
        text += word.text if word.glued or runs_on or not text else " " + word.text
        line = word.line
    return text


def edition_of(words: Iterable[Word], earlier: bool = False) -> str:
    """The text as filed, without what is struck out; or as it was before, without what is inserted."""
    kept, parted = [], False
    for word in words:
        if (word.inserted and not word.struck) if earlier else word.struck:
            parted = parted or not word.glued
        else:
            kept.append(Word(word.text, 0, 0, 0, 0, line=word.line) if parted else word)
            parted = False
    return text_of(kept)


def joined(rules: Iterable[Rule], slack: float = 1.5) -> list[Rule]:
    """One rule for each run of pieces, since a table's border is often drawn a cell at a time."""
    rows: list[list[Rule]] = []
    for rule in sorted(rules, key=lambda rule: rule.at):
        if rows and rule.at - rows[-1][0].at <= slack:
            rows[-1].append(rule)
        else:
            rows.append([rule])
    found = []
    for row in rows:
        first, *rest = sorted(row, key=lambda rule: rule.start)
        start, end = first.start, first.end
        for rule in rest:
            if rule.start > end + 2 * slack:
                found.append(Rule(row[0].at, start, end))
                start = rule.start
            end = max(end, rule.end)
        found.append(Rule(row[0].at, start, end))
    return found
