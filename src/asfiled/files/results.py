"""Writes a rated book, a batch at a time, as CSV, TSV, Parquet or Excel."""

import codecs
import io
from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

from asfiled.files.decimals import common
from asfiled.files.output import replacing
from asfiled.files.rows import unnamed
from asfiled.model.errors import Error

SUFFIXES = (".csv", ".tsv", ".parquet", ".xlsx")

_SHEET_ROWS, _SHEET_COLUMNS, _CELL_CHARACTERS, _CELL_DIGITS = 2**20, 2**14, 2**15 - 1, 15
_FORMULA, _FIGURE = r"^\s*[=+@-]", r"^\s*[+-][\s$]*[0-9.,]*(?:[eE][-+]?[0-9]+)?[\s%]*$"


def check_destination(path: Path, source: Path) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise Error(f"{path} must end in {', '.join(SUFFIXES[:-1])} or {SUFFIXES[-1]}")
    check_apart(path, source)


def check_apart(path: Path, source: Path) -> None:
    if path.exists() and source.exists() and path.samefile(source):
        raise Error(f"{path} is the book itself; write the result to another file")


def write_book(path: Path, frames: Iterable[pl.DataFrame], untyped: Iterable[str] = (), bom: bool = False) -> None:
    """There must be at least one frame. The `untyped` columns are text only because their file had no types.

    With `bom`, text starts with the byte-order mark that tells Excel it is UTF-8.
    """
    with replacing(path) as temporary:
        try:
            match path.suffix.lower():
                case ".parquet":
                    _parquet(temporary, frames)
                case ".xlsx":
                    _workbook(temporary, frames, set(untyped))
                case suffix:
                    _delimited(temporary, frames, "\t" if suffix == ".tsv" else ",", bom)
        except pl.exceptions.PolarsError as error:
            raise Error(f"cannot write {path}: {str(error).splitlines()[0]}") from None


def _delimited(path: Path, frames: Iterable[pl.DataFrame], separator: str, bom: bool) -> None:
    with path.open("wb") as file:
        file.write(codecs.BOM_UTF8 * bom)
        for at, frame in enumerate(frames):
            if not at:
                for name, type in frame.schema.items():
                    if type.is_nested() or type in (pl.Binary, pl.Duration):
                        raise Error(f"a text file cannot hold the column `{name}`, of {type}; write Parquet instead")
                headings = _defused(pl.Series(frame.columns)).to_frame().transpose()
                file.write(headings.write_csv(include_header=False, separator=separator).encode())
            block = io.BytesIO()
            pl.DataFrame({cells.name: _defused(unnamed(cells)) for cells in frame}).write_csv(
                block, include_header=False, separator=separator
            )
            file.write(block.getbuffer())


def _defused(cells: pl.Series) -> pl.Series:
    """A spreadsheet would run text that starts like a formula, unless an apostrophe comes first."""
    if cells.dtype in (pl.Categorical, pl.Enum):
        cells = cells.cast(pl.String)
    # The marks all sort before "A", so most columns of words are cleared by their least cell.
    if cells.dtype != pl.String or (least := cells.min()) is None or str(least) >= "A":
        return cells
    if not (risky := cells.str.contains(_FORMULA)).any():
        return cells
    return ("'" + cells).zip_with(risky & ~cells.str.contains(_FIGURE), cells)


def _parquet(path: Path, frames: Iterable[pl.DataFrame]) -> None:
    """A late batch may need more places than an early one, so the types are settled once all are on disk."""
    # Windows cannot remove a file while Polars has it mapped, and that must not fail a run that is complete.
    with TemporaryDirectory(".part", ".", path.parent, ignore_cleanup_errors=True) as folder:
        parts: list[Path] = []
        extremes: dict[str, list[pl.Series]] = {}
        for frame in frames:
            parts.append(Path(folder, str(len(parts))))
            frame.write_parquet(parts[-1], compression="lz4", statistics=False)
            for column in frame:
                edges = [column.min(), column.max()] if column.dtype == pl.Decimal else []
                extremes.setdefault(column.name, []).append(pl.Series(edges, dtype=column.dtype))
        # Only outputs can differ, and Polars would take a book's heading such as `*` for a pattern.
        mixed = {name: columns for name, columns in extremes.items() if len({each.dtype for each in columns}) > 1}
        types = pl.Schema({name: common(columns) for name, columns in mixed.items()})
        scans = (pl.scan_parquet(part, glob=False, hive_partitioning=False).cast(types) for part in parts)
        pl.concat(scans, parallel=False).sink_parquet(path)


def _workbook(path: Path, frames: Iterable[pl.DataFrame], untyped: set[str]) -> None:
    import xlsxwriter

    with TemporaryDirectory(".part", ".", path.parent, ignore_cleanup_errors=True) as folder:
        # Compressed, even a full sheet is small enough to build in memory.
        packed = io.BytesIO()
        options = {"constant_memory": True, "tmpdir": folder, "default_date_format": "yyyy-mm-dd", "use_zip64": True}
        workbook = xlsxwriter.Workbook(packed, options)
        sheet, top = workbook.add_worksheet(), 1
        sheet.freeze_panes(1, 0)
        try:
            for frame in frames:
                if top + frame.height > _SHEET_ROWS or frame.width > _SHEET_COLUMNS:
                    raise Error(f"a sheet holds {_SHEET_ROWS - 1:,} rows at most; write CSV or Parquet instead")
                for at, heading in enumerate(frame.columns if top == 1 else ()):
                    sheet.set_column(at, at, min(max(len(heading) + 2, 12), 40))
                    sheet.write_string(0, at, heading)
                frame = pl.DataFrame(
                    {cells.name: _typed(unnamed(cells)) if cells.name in untyped else cells for cells in frame}
                )
                for row, cells in enumerate(frame.iter_rows(), top):
                    for at, cell in enumerate(cells):
                        if cell is not None:
                            write, value = _cell(sheet, cell)
                            write(row, at, value)
                top += frame.height
            workbook.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None
        finally:
            sheet.row_data_fh.close()
        path.write_bytes(packed.getbuffer())


def _typed(cells: pl.Series) -> pl.Series:
    """Numbers or dates, if every cell plainly is one. Codes such as `07`, or `1.1` and `1.10`, stay text."""
    if (
        cells.str.contains(r"^-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?$").all()
        and (cells.str.len_bytes() <= _CELL_DIGITS).all()
    ):
        numbers = cells.cast(pl.Float64)
        return numbers if numbers.n_unique() == cells.n_unique() else cells
    if cells.str.contains(r"^[12][0-9]{3}-[0-9]{2}-[0-9]{2}$").all():
        days = cells.str.to_date("%Y-%m-%d", strict=False)
        return days if days.null_count() == cells.null_count() else cells
    return cells


def _cell(sheet: Any, value: Any) -> tuple[Callable[..., object], Any]:
    """What Excel cannot hold exactly is written as text, and text is never a formula or a link."""
    if isinstance(value, bool):
        return sheet.write_boolean, value
    if type(value) is date and value.year > 1900:
        return sheet.write_datetime, value
    if isinstance(value, float) and value - value == 0:
        return sheet.write_number, value
    if isinstance(value, int | Decimal):
        value = format(Decimal(value), "f")
        if len(value.replace(".", "").strip("-0")) <= _CELL_DIGITS:
            return sheet.write_number, float(value)
    if len(text := str(value)) > _CELL_CHARACTERS:
        raise Error(f"a cell of a sheet holds {_CELL_CHARACTERS:,} characters at most; write CSV or Parquet instead")
    return sheet.write_string, text
