"""A table as a page prints it, and what the text of a cell says about its place in one."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from attrs import Factory, define, frozen

from asfiled.model.values import is_figure
from asfiled.pages.geometry.page import Box, Page, Word, edition_of, text_of
from asfiled.pages.records import is_value

DASHES = ("-", "–", "—", "--", "---", "−")
DITTOS = ('"', "”", "“", "″", "〃", "''", "ditto", "Ditto", "do.")
PER = re.compile(r"(?P<rate>.{1,20}?) ?(?:per|/|for each) ?(?P<basis>\$ ?[0-9][0-9,]{0,14})(?: of [a-z ]+)?", re.I)

_IN_PLACE = re.compile(r"no charge|not (?:available|applicable|offered)|ineligible|decline|(?:see|refer to) .*", re.I)
_MARKED = re.compile(r"(.{1,20}?) ?(?:\^\S{1,4}|[*†‡]{1,3})")
SHARE = re.compile(r"([0-9.]{1,10} ?%) (of [^0-9]+)")
_COLUMN_NUMBER = re.compile(r"\([0-9]{1,2}\)")
_FOLIO = re.compile(r"(?:^|\s)(?:page|p\.) ?(?:[a-z]{1,3}[-.])?[0-9]+(?: of [0-9]+)?\b|^[-–] ?[0-9]{1,4} ?[-–]$", re.I)


@lru_cache(2**16)
def is_amount(text: str) -> bool:
    """A figure, with or without what it is a rate on, or a footnote's mark."""
    if not any(map(str.isdigit, text)):
        return False
    marked = PER.fullmatch(text) or SHARE.fullmatch(text) or _MARKED.fullmatch(text)
    return is_value(text) or bool(marked and is_figure(marked[1]))


@lru_cache(2**16)
def is_entry(text: str) -> bool:
    """An amount, or what a page prints in place of one."""
    return is_amount(text) or text in DASHES + DITTOS or is_value(text) or bool(_IN_PLACE.fullmatch(text))


def numbers_columns(texts: Iterable[str]) -> bool:
    """Whether a line reads `(1) (2) (3)`."""
    filled = list(filter(None, texts))
    return len(filled) > 1 and all(map(_COLUMN_NUMBER.fullmatch, filled))


def is_folio(text: str) -> bool:
    return bool(_FOLIO.search(text))


def style_of(text: str) -> tuple[bool, bool]:
    """How a figure is set. A `$` does not count, since many pages print it on the first row alone."""
    return "." in text, "%" in text


@frozen(eq=False)
class Cell:
    """A merged cell is one object in each place that it covers. `text` is as filed, unless all of it is struck out."""

    words: tuple[Word, ...]
    text: str

    @classmethod
    def of(cls, words: Iterable[Word] = ()) -> "Cell":
        words = tuple(words)
        if len(words) == 1:
            return cls(words, words[0].text)
        return cls(words, edition_of(words) or text_of(words))

    @property
    def is_bold(self) -> bool:
        return bool(self.words) and all(word.bold for word in self.words)

    @property
    def left(self) -> float:
        return min(word.left for word in self.words)

    @property
    def right(self) -> float:
        return max(word.right for word in self.words)

    def edition(self, earlier: bool) -> str:
        if not earlier:
            return self.text if not all(word.struck for word in self.words) else ""
        text, struck = edition_of(self.words, earlier), text_of(word for word in self.words if word.struck)
        # A figure beside a struck one is new, even if nothing marks it so.
        return struck if is_amount(struck) and is_amount(self.text) and not is_figure(text) else text


@frozen(eq=False)
class Row:
    cells: tuple[Cell, ...]
    page: int

    @property
    def texts(self) -> list[str]:
        return [cell.text for cell in self.cells]

    @property
    def filled(self) -> list[Cell]:
        """Each cell that holds anything, once."""
        return [cell for cell in dict.fromkeys(self.cells) if cell.text]

    @property
    def words(self) -> list[Word]:
        return [word for cell in self.filled for word in cell.words]

    @property
    def line(self) -> int:
        return next((cell.words[0].line for cell in reversed(self.cells) if cell.words), 0)

    @property
    def place(self) -> str:
        return f"page {self.page}, line {self.line}"

    def __str__(self) -> str:
        return "  ".join(cell.text for cell in self.filled)


@define(eq=False)
class Grid:
    """The part of a table that is on one page. `centres` place its columns, and `doubts` say what may be misread."""

    page: Page
    box: Box
    centres: Sequence[float]
    heading: list[Row]
    body: list[Row]
    caption: str = ""  # a title that is printed inside the table's border
    doubts: list[str] = Factory(list)

    @property
    def words(self) -> list[Word]:
        return [word for row in (*self.heading, *self.body) for word in row.words]


@frozen(eq=False)
class Table:
    """A whole table: its pages joined, and its blocks unfolded.

    Each of `headings` has a column's heading by level, from the top down. A key that is printed as a label over
    a group of rows has been given a column, with no heading. `label` is a name such as `Exhibit 4`.
    """

    title: str
    label: str
    pages: tuple[int, ...]
    headings: tuple[tuple[str, ...], ...]
    earlier_headings: tuple[tuple[str, ...], ...]
    rows: tuple[Row, ...]
    grids: tuple[Grid, ...]
    doubts: tuple[str, ...] = ()

    @property
    def where(self) -> str:
        first, last = self.pages[0], self.pages[-1]
        return f"page {first}" if first == last else f"pages {first}-{last}"

    @property
    def cite(self) -> str:
        return ", ".join(filter(None, [self.label, self.title, self.where]))

    @property
    def words(self) -> list[Word]:
        return [word for row in self.rows for word in row.words]

    @property
    def is_scan(self) -> bool:
        return any(grid.page.is_scan for grid in self.grids)
