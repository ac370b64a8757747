"""A document's table and a manual's, each as values under keys, ready to be laid over each other."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache

from attrs import frozen

from asfiled.model import redlines, tree
from asfiled.model.errors import Span
from asfiled.pages.comparison.axes import Axis, spelling, tokens
from asfiled.pages.comparison.text import reading
from asfiled.pages.tables.cells import DASHES, PER, SHARE, Table
from asfiled.pages.tables.keyed import keyed
from asfiled.syntax.cells import NO_VALUE

Value = Decimal | date | str


@lru_cache(2**16)
def value_of(text: str) -> Value:
    """A figure's value, whatever it is a rate on and whatever footnote it has; or else the text's spelling."""
    marked = PER.fullmatch(text) or SHARE.fullmatch(text) or re.fullmatch(r"(.+?) ?(?:\^\S+|[*†‡]+)", text)
    found = reading(text) or (marked and reading(marked[1]))
    return found[0] if found else spelling(text)


@frozen(eq=False)
class Given:
    """One cell of a manual's table. `column` is the name that it defines, and `basis` its type if that is a rate."""

    span: Span
    text: str
    keys: tuple[str, ...]
    column: str
    basis: str = ""

    @property
    def is_value(self) -> bool:
        return self.text not in NO_VALUE and not self.text.startswith("refer")


def givens_of(table: tree.Table) -> Iterator[Given]:
    count = len(table.keys)
    bases = [str(column.type) if str(column.type).startswith("per $") else "" for column in table.columns]
    for row in table.rows:
        keys = tuple(cell.text for cell in row[:count])
        for column, basis, span in zip(table.columns, bases, row[count:], strict=True):
            yield Given(span, span.text, keys, column.name.text, basis)


class Printed:
    """One edition of a document's table."""

    def __init__(self, table: Table, earlier: bool) -> None:
        self.table, found = table, keyed(table, earlier)
        self.rows, self.texts, self.headings, self.keys = found.rows, found.texts, found.headings, found.keys
        self.values = Counter(value_of(text) for texts in self.texts for text in texts[bool(self.keys) :])
        self._percents = {at for at, texts in enumerate(zip(*self.texts, strict=True)) if texts[0].endswith("%")}

    @property
    def is_usable(self) -> bool:
        """A redline that nothing marks is left to the search by lines, which tries each of its sides."""
        cells = (text for texts in self.texts for text in texts)
        return bool(self.rows) and not self.table.doubts and not any(map(redlines.halves, set(cells)))

    @cached_property
    def is_plain(self) -> bool:
        """Whether each column of values has a heading of its own, and each row has keys of its own."""
        headings, keys = self.headings[self.keys :], {tuple(texts[: self.keys]) for texts in self.texts}
        return all(headings) and len(set(headings)) == len(headings) and len(keys) == len(self.rows)

    @cached_property
    def sides(self) -> list[Axis]:
        """The columns that a manual may take for keys, which may be more than it takes to tell the rows apart."""
        count = min(self.keys + 2, len(self.headings) - 1) if self.keys or len(self.headings) > 1 else 0
        columns = [dict(enumerate(texts[at] for texts in self.texts)) for at in range(count)]
        return [Axis(" ".join(self.headings[at]), texts) for at, texts in enumerate(columns)]

    @cached_property
    def tops(self) -> list[Axis]:
        """The levels of the heading, from the lowest up."""
        columns = range(min(self.keys, 1), len(self.headings))
        levels = [
            {at: self.headings[at][-level] for at in columns if len(self.headings[at]) >= level}
            for level in range(1, max(map(len, self.headings)) + 1)
        ]
        return [Axis("", texts, is_top=True) for texts in levels]

    def holds(self, given: Given, row: int, column: int) -> bool:
        text, value = self.texts[row][column], value_of(given.text)
        if (printed := value_of(text)) == value:
            return True
        if not isinstance(value, Decimal):
            return False
        # A dash may be nil, and a `%` may be printed on the first row alone.
        return (text in DASHES and not value) or (
            column in self._percents and "%" not in text and printed == value * 100
        )

    def share_of(self, values: Counter[Value]) -> float:
        """How much of these values it holds, or they of it, wherever they stand."""
        small, large = sorted((values, self.values), key=len)
        both = sum(min(count, large[value]) for value, count in small.items())
        return both / max(min(values.total(), self.values.total()), 1)

    def is_named(self, cite: str, names: Iterable[str]) -> bool:
        """Whether a citation or a name of the manual's speaks of this table."""
        label, title = tokens(self.table.label), tokens(self.table.title)
        is_cited = bool(label) and bool(re.search(rf"{re.escape(self.table.label)}\b(?![.-]\w)", cite, re.IGNORECASE))
        return is_cited or (bool(title) and any(title <= tokens(text) for text in (cite, *names)))
