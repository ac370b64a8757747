"""A book in a file: CSV, TSV, Parquet or a workbook, however it was saved."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import polars as pl
from attrs import evolve, field, frozen

from asfiled.files import columns, conventions
from asfiled.files.conventions import Evidence, Reading, Stated
from asfiled.files.delimited import read_delimited
from asfiled.files.rows import FAULT, Batch, Grid, Types, unnamed
from asfiled.files.workbooks import is_workbook
from asfiled.files.worksheets import read_sheet
from asfiled.model.errors import Error
from asfiled.model.types import Date, Type, unit_of
from asfiled.model.values import quoted

_BATCH = 2**18


@frozen
class Wanted:
    """What a manual wants of a book, by heading: the type of each input, and whether a column is read or holds ids.

    A column is not read if a constant takes its place.
    """

    types: Types
    is_read: Callable[[str], bool]
    holds_ids: Callable[[str], bool]

    def inputs(self, headings: Iterable[str]) -> dict[str, Type]:
        return {heading: type for heading in headings if (type := self.types(heading)) and self.is_read(heading)}


@frozen(eq=False)
class BookFile:
    """`batches` may be called again. `warnings` grows as they are read. Only Parquet is `typed`.

    A workbook has the `sheet` that is read, and those that are `skipped`.
    """

    path: Path
    headings: Sequence[str]
    batches: Callable[[], Iterator[Batch]]
    warnings: dict[str, None] = field(factory=dict)
    typed: bool = False
    sheet: str | None = None
    skipped: tuple[str, ...] = ()


def open_book(path: Path, wanted: Wanted, sheet: str | None, stated: Stated) -> BookFile:
    """The kind of file is told by its first bytes, whatever its name."""
    with _reading(path):
        if path.exists() and not path.is_file():
            raise Error(f"cannot read {path}: it is not a file")
        with path.open("rb") as file:
            head = file.read(4)
        if is_workbook(head):
            return _text_book(path, read_sheet(path, wanted.types, sheet), wanted, stated)
        if sheet is not None:
            raise Error(f"{path} is not a workbook, so it has no sheet `{sheet}`")
        if head == b"PAR1" or path.suffix.lower() == ".parquet":
            return _parquet_book(path, wanted, stated)
        return _text_book(path, read_delimited(path, wanted.types), wanted, stated)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        reason = getattr(error, "strerror", None) or str(error).partition("\n")[0]
        raise Error(f"cannot read {path}: {reason}") from None


def _parquet_book(path: Path, wanted: Wanted, stated: Stated) -> BookFile:
    scan = pl.scan_parquet(path.resolve(), glob=False, hive_partitioning=False)
    height, headings = scan.select(pl.len()).collect().item(), scan.collect_schema().names()

    def batches() -> Iterator[Batch]:
        with _reading(path):
            for start in range(0, max(height, 1), _BATCH):
                yield Batch(scan.slice(start, _BATCH).collect(), min((start + _BATCH) / max(height, 1), 1))

    grid = Grid(headings, batches)
    return BookFile(path, headings, _Cells(path, grid, wanted, stated, typed=True).batches, grid.warnings, typed=True)


def _text_book(path: Path, grid: Grid, wanted: Wanted, stated: Stated) -> BookFile:
    names = _names(grid)
    inputs = {heading: type for heading in names.values() if (type := wanted.types(heading))}
    for at, heading in names.items():
        if (written := grid.headings[int(at)].strip()) != heading and written and wanted.types(written):
            raise Error(f"{path} has two columns headed `{written}`; rename one")

    def named() -> Iterator[Batch]:
        batch, last = None, tuple[str | None, ...]()
        with _reading(path):
            for batch in grid.batches():
                headed = (batch.rows[at].alias(heading) for at, heading in names.items())
                cells = pl.DataFrame([columns.unwrapped(each) if each.name in inputs else each for each in headed])
                last = cells.row(-1) if cells.height else last
                faults = [columns.totals(cells, inputs)]
                if FAULT in batch.rows.columns:
                    faults.append(
                        (batch.rows[FAULT].is_not_null().arg_true(), batch.rows[FAULT].drop_nulls().to_list())
                    )
                numbers = {names[at]: mask for at, mask in batch.numbers.items()}
                yield Batch(columns.with_faults(cells, faults), batch.done, numbers)
        label = next((cell.strip() for cell in last if cell and cell.strip()), "")
        if re.search(conventions.MAYBE_TOTAL, label) and not conventions.is_total(label):
            grid.warnings[f"the last row, {quoted(label)}, is rated like any other; if it is a total, take it out"] = (
                None
            )
        if batch is None:
            yield Batch(pl.DataFrame(schema=dict.fromkeys(names.values(), pl.String)), 1)

    headed = evolve(grid, headings=list(names.values()), batches=named)
    batches = _Cells(path, headed, wanted, stated, typed=False).batches
    return BookFile(path, headed.headings, batches, grid.warnings, sheet=grid.sheet, skipped=grid.skipped)


class _Cells:
    """Reads each column of a book by one convention, which a cell on its last row may be the first to show."""

    def __init__(self, path: Path, grid: Grid, wanted: Wanted, stated: Stated, typed: bool) -> None:
        self._path, self._grid, self._stated, self._typed = path, grid, stated, typed
        self._inputs = wanted.inputs(grid.headings)
        self._ids = list(filter(wanted.holds_ids, self._inputs))
        self._readings: dict[str, Reading] | None = None

    def batches(self) -> Iterator[Batch]:
        for batch in self._grid.batches():
            if self._readings is None:
                self._settle(batch)
            yield Batch(self._read(batch, self._readings or {}), batch.done)

    def _settle(self, batch: Batch) -> None:
        """The whole file is looked through only once a cell is met that depends on a convention."""
        found = self._evidence([batch])
        if self._stated == Stated() and all(kinds.keys() <= {"point"} for kinds in found.values()):
            return
        found = self._evidence(self._grid.batches())
        units = {heading: unit for heading, type in self._inputs.items() if (unit := unit_of(type))}
        figures = {heading: found[heading] for heading in units}
        dates = {heading: found[heading] for heading, type in self._inputs.items() if isinstance(type, Date)}
        separator = self._grid.separator
        readings = conventions.figure_readings(figures, units, separator, self._stated.decimal, self._path)
        self._readings = readings | conventions.date_readings(dates, self._stated.order)
        self._grid.warnings.update({reading.warning: None for reading in self._readings.values() if reading.warning})

    def _evidence(self, batches: Iterable[Batch]) -> dict[str, Evidence]:
        found: dict[str, Evidence] = {heading: {} for heading in self._inputs}
        for batch in batches:
            for heading, type in self._inputs.items():
                found[heading] = {**columns.evidence_in(_written(batch, heading), type), **found[heading]}
        return found

    def _read(self, batch: Batch, readings: Mapping[str, Reading]) -> pl.DataFrame:
        faults = [found for heading in self._ids for found in columns.damaged_ids(batch.rows[heading])]
        read = []
        for heading, type in self._inputs.items():
            cells = batch.rows[heading]
            if (reading := readings.get(heading)) and cells.dtype in (pl.String, pl.Categorical, pl.Enum):
                written = _written(batch, heading)
                faults += columns.doubtful(written, reading)
                if reading.way not in ("", "point"):
                    respelt = columns.respelt(unnamed(written).cast(pl.String), reading)
                    cells = respelt.fill_null(unnamed(cells).cast(pl.String)).alias(heading)
            read.append(columns.dated(cells, self._grid.epoch) if isinstance(type, Date) and not self._typed else cells)
        return columns.with_faults(batch.rows.with_columns(read), faults)


def _written(batch: Batch, heading: str) -> pl.Series:
    """The cells of a column that were written as text. Those of a row that is already refused show nothing."""
    cells, aside = batch.rows[heading], batch.numbers.get(heading)
    if FAULT in batch.rows.columns:
        aside = batch.rows[FAULT].is_not_null() | (False if aside is None else aside)
    return cells if aside is None else cells.zip_with(~aside, cells.clear(1))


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
