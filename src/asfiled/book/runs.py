"""Rates a book that is in a file, without holding it all."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import polars as pl
from attrs import define, field, frozen

from asfiled.book.batches import CAUSE, FIRST, MESSAGE, BookRater
from asfiled.book.outputs import UNROUNDED
from asfiled.book.rows.cells import trimmed
from asfiled.book.rows.layout import EFFECTIVE, POLICY_ID, Layout, accepted, key
from asfiled.book.rows.policies import claimed
from asfiled.files.books import BookFile, Wanted, open_book
from asfiled.files.codes import Codes
from asfiled.files.conventions import Stated
from asfiled.files.decimals import unpadded
from asfiled.files.results import write_book
from asfiled.files.rows import FAULT, Batch
from asfiled.files.screening import CodeWatch, Screen
from asfiled.model.errors import Error
from asfiled.model.types import MONEY, Items, Type
from asfiled.rating.rater import Rater

Progress = Callable[[float], object]


@frozen
class Refusals:
    """The rows refused for one cause. `row` is the first of them, counted from 1, and `message` is its error."""

    cause: str
    rows: int
    row: int
    message: str


@define
class Summary:
    """`absent` are the inputs that no column or constant gave. `slow` says why each slow rule is slow."""

    absent: tuple[str, ...]
    rows: int = 0
    risks: int = 0
    causes: dict[str, Refusals] = field(factory=dict)
    slow: dict[str, str] = field(factory=dict)

    @property
    def refused(self) -> int:
        return sum(found.rows for found in self.causes.values())

    def count(self, rated: pl.DataFrame) -> None:
        refused = rated.select(CAUSE, MESSAGE).with_row_index("row", self.rows + 1).drop_nulls(CAUSE)
        by_cause = refused.group_by(CAUSE, maintain_order=True).agg(pl.len(), pl.col("row", MESSAGE).first())
        for cause, rows, row, message in by_cause.iter_rows():
            first = self.causes.get(cause, Refusals(cause, 0, row, message))
            self.causes[cause] = Refusals(cause, first.rows + rows, first.row, first.message)
        self.rows += rated.height
        self.risks += int(rated[FIRST].sum())


def opened(
    path: Path,
    raters: Sequence[Rater],
    sheet: str | None = None,
    decimal: str | None = None,
    order: str | None = None,
    constants: Iterable[str] = (),
    amounts: Iterable[str] = (),
) -> BookFile:
    """`decimal` and `order` are as in `Stated`. `constants` name the inputs that are not read from the book.

    `amounts` are the headings of other columns that hold money.
    """
    inputs = {name: type for rater in raters for name, type in accepted(rater).items()}
    types, unread = {key(name): type for name, type in inputs.items()}, set(map(key, constants))
    types |= dict.fromkeys(map(key, amounts), MONEY)
    ids = {key(name) for name, type in inputs.items() if _holds_ids(name, type)}
    wanted = Wanted(
        types=lambda heading: types.get(key(heading)),
        is_read=lambda heading: key(heading) not in unread,
        holds_ids=lambda heading: key(heading) in ids,
    )
    return open_book(path, wanted, sheet, Stated(decimal, order))


def _holds_ids(name: str, type: Type) -> bool:
    return name == POLICY_ID or isinstance(type, Items)


def screen_for(*layouts: Layout) -> Screen:
    inputs = {name: type for layout in layouts for name, type in accepted(layout.rater).items()}
    names = {heading: name for layout in layouts for name, heading in layout.columns.items()}
    ids = tuple(heading for heading, name in names.items() if _holds_ids(name, inputs[name]))
    return Screen({heading: inputs[name] for heading, name in names.items()}, ids)


def code_watch(layout: Layout) -> CodeWatch:
    return CodeWatch(Codes(each.edition for each in layout.rater.editions), layout.columns, layout.constants)


def check_fit(layout: Layout, book: BookFile) -> None:
    """A file that gives no input at all is the wrong file."""
    wanted = [name for name in accepted(layout.rater) if name != EFFECTIVE]
    if wanted and not layout.columns and not layout.constants.keys() & wanted:
        listed = ", ".join(wanted[:8]) + ", …" * (len(wanted) > 8)
        raise Error(f"no column of {book.path} is an input of {layout.rater.name}, which takes {listed}")


def batches(book: BookFile, layout: Layout, progress: Progress) -> Iterator[pl.DataFrame]:
    codes = code_watch(layout)
    for batch in _whole_policies(book, layout.columns.get(POLICY_ID)) if layout.policies else book.batches():
        codes.see(batch.rows)
        yield batch.rows
        progress(batch.done)
    book.warnings.update(dict.fromkeys(codes.warnings))


def _whole_policies(book: BookFile, heading: str | None) -> Iterator[Batch]:
    """No policy is split between batches, so a book is held only as far as one policy's rows lie apart."""
    ends = _ends(book, heading) if heading else pl.Series(dtype=pl.UInt32)
    held, start, read = [], 0, 0
    for batch in book.batches():
        held.append(batch.rows)
        read += batch.rows.height
        place = ends.search_sorted(read, "right")
        if place and (end := ends[place - 1]) > start:
            rows = pl.concat(held, how="diagonal")
            yield Batch(rows[: end - start], batch.done)
            held, start = [rows[end - start :]], end
    if read > start or not read:
        yield Batch(pl.concat(held, how="diagonal"), 1)


def _ends(book: BookFile, heading: str) -> pl.Series:
    """The counts of rows after which no policy is left open. Two ids with one hash only make a batch longer."""
    id, row = pl.col("id"), pl.col("row")
    hashed = pl.when(id.is_not_null()).then(id.hash())
    ids, claims, start = [], [], 0
    for rows in (batch.rows for batch in book.batches()):
        ids.append(trimmed(rows[heading].cast(pl.String)).to_frame("id").select(hashed))
        claims.append(claimed(rows, heading).select(row + start, hashed))
        start += rows.height
    # A row stays with every policy that it may belong to.
    hashes = pl.concat(ids).select(id.forward_fill()).with_row_index("row")
    if (others := pl.concat(claims)).height:
        hashes = pl.concat([others, hashes]).sort(row, maintain_order=True)
    closed = (row.max().over(id).cum_max() == row) & row.ne_missing(row.shift(-1))
    return hashes.filter(closed)["row"] + 1


def rate_file(layout: Layout, book: BookFile, output: Path, progress: Progress, bom: bool = False) -> Summary:
    rater, edition = BookRater(layout), layout.rater.latest.edition
    absent = [
        input.name for input in edition.inputs if not (layout.source(input, edition) or isinstance(input.type, Items))
    ]
    given = {name.rpartition(".")[2] for name in (*layout.columns, *layout.constants)}
    summary = Summary(tuple(name for name in dict.fromkeys([*absent, EFFECTIVE]) if name not in given))
    # How many zeros pad an unrounded number would otherwise depend on which rows share its batch.
    as_text = output.suffix.lower() in (".csv", ".tsv")
    unrounded = [name for name, type in rater.types.items() if type == UNROUNDED and as_text]

    def frames() -> Iterator[pl.DataFrame]:
        for rows in batches(book, layout, progress):
            rated = rater.rate(rows).with_columns(unpadded(pl.col(name)) for name in unrounded)
            summary.count(rated)
            yield pl.DataFrame([*(column for column in rows if column.name != FAULT), *rater.headed(rated)])

    write_book(output, frames(), () if book.typed else book.headings, bom)
    summary.slow = rater.slow
    return summary
