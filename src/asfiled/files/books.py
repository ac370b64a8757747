"""A book in a file: CSV, TSV, Parquet or Excel, however it was saved."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import polars as pl
from attrs import frozen

from asfiled.files import conventions
from asfiled.files.delimited import read_delimited
from asfiled.files.rows import FAULT, TOTALS, Batch, Grid, Types
from asfiled.model.errors import Error

_BATCH = 2**18


@frozen(eq=False)
class BookFile:
    """`batches` may be called again. `warnings` grows as they are read. Only Parquet is `typed`."""

    path: Path
    headings: Sequence[str]
    batches: Callable[[], Iterator[Batch]]
    warnings: dict[str, None]
    typed: bool = False


def open_book(path: Path, types: Types, sheet: str | None = None, decimal: str | None = None) -> BookFile:
    """The kind of file is told by its first bytes, whatever its name."""
    with _reading(path):
        if path.exists() and not path.is_file():
            raise Error(f"cannot read {path}: it is not a file")
        with path.open("rb") as file:
            head = file.read(4)
        if head == b"\xd0\xcf\x11\xe0":
            raise Error(f"{path} is an old .xls workbook, or has a password; save it as .xlsx or CSV")
        if head == b"PK\x03\x04":
            from asfiled.files.worksheets import read_sheet

            return _text_book(path, read_sheet(path, types, sheet, decimal), types, decimal)
        if sheet is not None:
            raise Error(f"{path} is not a workbook, so it has no sheet `{sheet}`")
        if head == b"PAR1" or path.suffix.lower() == ".parquet":
            return _parquet_book(path)
        return _text_book(path, read_delimited(path, types), types, decimal)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        reason = getattr(error, "strerror", None) or str(error).partition("\n")[0]
        raise Error(f"cannot read {path}: {reason}") from None


def _parquet_book(path: Path) -> BookFile:
    scan = pl.scan_parquet(path.resolve(), glob=False, hive_partitioning=False)
    height = scan.select(pl.len()).collect().item()

    def batches() -> Iterator[Batch]:
        with _reading(path):
            for start in range(0, max(height, 1), _BATCH):
                yield Batch(scan.slice(start, _BATCH).collect(), min((start + _BATCH) / max(height, 1), 1))

    return BookFile(path, scan.collect_schema().names(), batches, {}, typed=True)


def _text_book(path: Path, grid: Grid, types: Types, decimal: str | None) -> BookFile:
    names = _names(grid)
    inputs = {heading: type for heading in names.values() if (type := types(heading))}
    for at, heading in names.items():
        if (written := grid.headings[int(at)].strip()) != heading and written and types(written):
            raise Error(f"{path} has two columns headed `{written}`; rename one")

    def named() -> Iterator[Batch]:
        with _reading(path):
            for batch in grid.batches():
                columns = [batch.rows[at].alias(heading) for at, heading in names.items()]
                faults = [column for column in batch.rows if column.name == FAULT]
                if len(totals := conventions.totals(pl.DataFrame(columns), inputs)):
                    known = faults[0].clone() if faults else columns[0].clear(batch.rows.height).alias(FAULT)
                    faults = [known.scatter(totals.sort(), TOTALS)]
                yield Batch(pl.DataFrame([*columns, *faults]), batch.done)

    mark, doubts = decimal or "point", list[str]()
    if not decimal and grid.separator not in ("", ","):
        mark, doubts = conventions.decimal_mark((batch.rows for batch in named()), inputs, grid.separator, path)
    warnings = grid.warnings
    warnings.update(dict.fromkeys(doubts))

    def batches() -> Iterator[Batch]:
        batch = None
        for batch in named():
            rows = batch.rows.with_columns(
                conventions.respelt(batch.rows[heading], type, mark) for heading, type in inputs.items()
            )
            for heading, type in inputs.items():
                warnings.update(dict.fromkeys(conventions.doubts(batch.rows[heading], type, mark, bool(decimal))))
            yield Batch(rows, batch.done)
        if batch is None:
            yield Batch(pl.DataFrame(schema=dict.fromkeys(names.values(), pl.String)), 1)

    return BookFile(path, list(names.values()), batches, warnings)


def _names(grid: Grid) -> dict[str, str]:
    """A distinct heading for each column. One that has neither a heading nor anything in it is left out."""
    written = {str(at): heading.replace("\ufeff", "").strip() for at, heading in enumerate(grid.headings)}
    empty = {at for at, heading in written.items() if not heading}
    for batch in grid.batches() if empty else ():
        empty = {at for at in empty if not (batch.rows[at].str.strip_chars() != "").any()}
    names: dict[str, str] = {}
    taken, seen = set(written.values()), {""}
    for at, heading in written.items():
        if heading in seen:
            heading = f"{heading or 'column'}_{int(at) + 1}"
            while heading in taken:
                heading += "_"
        seen.add(heading)
        if at not in empty:
            names[at] = heading
    return names
