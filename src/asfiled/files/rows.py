"""What every reader of a book gives, and how it finds the headings."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date

import polars as pl
from attrs import field, frozen

from asfiled.files.conventions import EPOCH_1900
from asfiled.model import limits
from asfiled.model.errors import Error
from asfiled.model.types import Type

FAULT = "\0fault"  # a column, in batches that need it, of why a row cannot be taken as a risk
SPLIT = "the row has "  # how the fault of a line that could not be split into cells starts
TOTALS = "the row looks like a total; take it out, or relabel it if it is a risk"

Types = Callable[[str], Type | None]  # the type of the input that a heading names, if it names one


@frozen(eq=False)
class Batch:
    """`done` is how much of the file has been read, from 0 to 1.

    `numbers` marks, by column, the cells that a workbook held as numbers, whose meaning is never in doubt.
    """

    rows: pl.DataFrame
    done: float
    numbers: Mapping[str, pl.Series] = field(factory=dict)


@frozen(eq=False)
class Grid:
    """The cells under a file's headings. `batches` may be called again, and names the columns "0", "1" and so on.

    `warnings` grows as they are read. A workbook has no `separator`; it has the `sheet` that was read, those that
    were `skipped`, and the `epoch` that its dates are counted from.
    """

    headings: Sequence[str]
    batches: Callable[[], Iterator[Batch]]
    separator: str = ""
    warnings: dict[str, None] = field(factory=dict)
    sheet: str | None = None
    skipped: tuple[str, ...] = ()
    epoch: date = EPOCH_1900


def heading_row(rows: Sequence[Sequence[str | None]], types: Types) -> tuple[tuple[int, int], int]:
    """How well the best row serves as headings, and its place: the first that names the most inputs.

    Among rows that name equally many, one with more cells is no better unless the others have only one.
    """
    scores = [
        (sum(types(cell) is not None for cell in cells), min(len(cells), 2))
        for cells in ({cell for cell in row if cell and cell.strip()} for row in rows)
    ]
    return (best := max(scores, default=(0, 0))), scores.index(best) if scores else 0


def numbered(count: int, path: object) -> list[str]:
    if count > limits.BOOK_COLUMNS:
        raise Error(f"{path} has more than the limit of {limits.BOOK_COLUMNS:,} columns")
    return list(map(str, range(count)))


def unnamed(column: pl.Series) -> pl.Series:
    """Polars takes a heading such as `*` or `^a$` for a pattern, even in the methods of its own column."""
    return column.alias("")


def without_empty(rows: pl.DataFrame) -> pl.DataFrame:
    """Drops the rows of text that hold nothing. Few rows get past the first column or two."""
    empty = pl.int_range(rows.height, dtype=pl.UInt32, eager=True)
    for at, column in enumerate(rows):
        cells = column.gather(empty) if at else column
        empty = empty.filter(cells.str.strip_chars().fill_null("") == "")
        if not len(empty):
            return rows
    return rows.filter(~pl.int_range(pl.len(), dtype=pl.UInt32).is_in(empty.implode()))
