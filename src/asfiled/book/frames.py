"""Rates a frame of Polars, pandas, Arrow or Spark, and gives back the same kind with its own columns untouched."""

import sys
import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date
from importlib.util import find_spec
from typing import Any, TypeVar

import polars as pl
from attrs import evolve

from asfiled.book.batches import BookRater
from asfiled.book.impact.comparison import compare
from asfiled.book.impact.results import Impact
from asfiled.book.impact.sides import Sides
from asfiled.book.layout import Layout, key
from asfiled.model.errors import Error, printable
from asfiled.model.values import Unreadable, plain, read_number
from asfiled.rating.rater import Rater

Frame = TypeVar("Frame")


def rate_book(rater: Rater, frame: Frame, constants: Mapping[str, object]) -> Frame:
    layout = Layout.of(rater, _headings(frame), constants)
    _warn(layout.warnings)
    rated: Frame = _rated(BookRater(layout), frame)
    return rated


def impact(
    raters: tuple[Rater, Rater],
    frame: Any,
    days: tuple[object, object],
    constants: Mapping[str, object],
    output: str,
    by: str | None,
    cap: object,
) -> Impact:
    sides = Sides.of(raters, days, _headings(frame), constants, output, by, cap)
    _warn(sides.warnings)
    read = [*sides.before.columns.values(), *sides.after.columns.values(), *filter(None, [sides.by, sides.label])]
    return compare(sides, [columns_of(frame, read)])


def _warn(texts: Iterable[str]) -> None:
    for text in texts:
        warnings.warn(printable(text), stacklevel=4)


def _headings(frame: Any) -> list[str]:
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return frame.collect_schema().names()
    if _is(frame, "pandas", "DataFrame"):
        taken = {key(str(name)) for name in frame.columns}
        levels = [name for name in frame.index.names if isinstance(name, str) and key(name) not in taken]
        return [*map(str, frame.columns), *levels]
    if _is(frame, "pyspark.sql", "DataFrame"):
        return list(map(str, frame.columns))
    if _is(frame, "pyarrow", "Table") or _is(frame, "pyarrow", "RecordBatch"):
        return list(frame.schema.names)
    raise Error(f"a book is a Polars, pandas, Arrow or Spark frame, not {type(frame).__name__}")


def _rated(book: BookRater, frame: Any) -> Any:
    if isinstance(frame, pl.LazyFrame):
        return _rated(book, frame.collect()).lazy()
    if _is(frame, "pyspark.sql", "DataFrame"):
        from asfiled.book.spark import rate_spark

        return rate_spark(BookRater(evolve(book.layout, ordered=False)), frame)
    added = book.headed(book.rate(columns_of(frame, book.layout.columns.values())))
    if isinstance(frame, pl.DataFrame):
        return frame.hstack(added)
    return _with_pandas(frame, added) if _is(frame, "pandas", "DataFrame") else with_arrow(frame, added)


def _is(frame: object, module: str, name: str) -> bool:
    """Without importing a library that the caller has not."""
    return module in sys.modules and isinstance(frame, getattr(sys.modules[module], name))


def columns_of(frame: Any, headings: Iterable[str]) -> pl.DataFrame:
    """Only these are converted, so the others may hold anything."""
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return frame.collect() if isinstance(frame, pl.LazyFrame) else frame
    if _is(frame, "pyspark.sql", "DataFrame"):
        raise Error("an impact is worked out in one process, so pass the Spark frame's `toArrow()`")
    names = _headings(frame)

    def column(name: str) -> pl.Series:
        at = names.index(name)
        if not _is(frame, "pandas", "DataFrame"):
            return _from_arrow(frame[at])
        return _from_pandas(
            frame.iloc[:, at] if at < frame.shape[1] else frame.index.get_level_values(name).to_series()
        )

    return pl.DataFrame({name: column(name) for name in headings} or None, height=len(frame))


def with_arrow(table: Any, added: pl.DataFrame) -> Any:
    for column in added:
        table = table.append_column(column.name, column.rechunk().to_arrow(compat_level=pl.CompatLevel.oldest()))
    return table


def _with_pandas(frame: Any, added: pl.DataFrame) -> Any:
    import pandas

    if find_spec("pyarrow"):
        result = added.to_pandas(use_pyarrow_extension_array=True)
    else:
        result = pandas.DataFrame(added.to_dict(as_series=False), dtype=object)
    return pandas.concat([frame, result.set_axis(frame.index)], axis=1)


def _from_arrow(column: Any) -> pl.Series:
    """A type that Polars lacks goes by way of text. On the widest decimals it would panic."""
    if "decimal256" not in str(column.type):
        with suppress(Exception, pl.exceptions.PanicException):
            return pl.Series(column)
    return pl.Series([None if cell is None else _text(cell) for cell in column.to_pylist()], dtype=pl.String)


def _from_pandas(column: Any) -> pl.Series:
    """NaN is pandas' empty cell."""
    if column.dtype.name == "category":
        kind = column.dtype.categories.dtype
        column = column.astype(kind if kind.kind == "f" else object)  # a narrow float must not be widened
    if hasattr(column, "sparse"):
        column = column.sparse.to_dense()
    if column.dtype.name != "object" and find_spec("pyarrow"):
        import pyarrow

        with suppress(pyarrow.ArrowException):
            return _from_arrow(pyarrow.array(column, from_pandas=True))
    cells = zip(column.tolist(), column.isna().tolist(), strict=True)
    return pl.Series([None if empty else _text(cell) for cell, empty in cells], dtype=pl.String)


def _text(cell: object) -> str:
    """A column of Python objects may mix kinds, and text can spell any of them."""
    if isinstance(cell, date):
        return cell.isoformat()[:10]
    try:
        return cell if isinstance(cell, str) else plain(read_number(cell))
    except Unreadable:
        return str(cell)
