"""Rates a frame of Polars, pandas, Arrow or Spark, and gives back the same kind with its own columns untouched."""

import sys
import warnings
from collections.abc import Mapping, Sequence
from datetime import date
from importlib.util import find_spec
from typing import Any

import polars as pl

from asfiled.book.batches import BookRater
from asfiled.book.layout import Layout
from asfiled.model.errors import Error, printable
from asfiled.model.values import Unreadable, plain, read_number
from asfiled.rating.rater import Rater


def rate_book(rater: Rater, frame: Any, constants: Mapping[str, object]) -> Any:
    def prepared(headings: Sequence[object]) -> BookRater:
        layout = Layout.of(rater, list(map(str, headings)), constants)
        for warning in layout.warnings:
            warnings.warn(printable(warning), stacklevel=4)
        return BookRater(layout)

    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        rows = frame.collect() if isinstance(frame, pl.LazyFrame) else frame
        book = prepared(rows.columns)
        rows = rows.hstack(book.headed(book.rate(rows)))
        return rows.lazy() if isinstance(frame, pl.LazyFrame) else rows
    if _is(frame, "pandas", "DataFrame"):
        return _pandas(prepared(frame.columns), frame)
    if _is(frame, "pyarrow", "Table") or _is(frame, "pyarrow", "RecordBatch"):
        book = prepared(frame.schema.names)
        return with_arrow(frame, book.headed(book.rate(from_arrow(book.layout, frame))))
    if _is(frame, "pyspark.sql", "DataFrame"):
        from asfiled.book.spark import rate_spark

        return rate_spark(prepared(frame.columns), frame)
    raise Error(f"a book is a Polars, pandas, Arrow or Spark frame, not {type(frame).__name__}")


def _is(frame: object, module: str, name: str) -> bool:
    """Without importing a library that the caller has not."""
    return module in sys.modules and isinstance(frame, getattr(sys.modules[module], name))


def from_arrow(layout: Layout, table: Any) -> pl.DataFrame:
    columns = [pl.Series(heading, table[heading]) for heading in layout.columns.values()]
    return pl.DataFrame(columns, height=table.num_rows)


def with_arrow(table: Any, added: pl.DataFrame) -> Any:
    for column in added:
        table = table.append_column(column.name, column.rechunk().to_arrow(compat_level=pl.CompatLevel.oldest()))
    return table


def _pandas(book: BookRater, frame: Any) -> Any:
    import pandas

    headings = list(map(str, frame.columns))
    columns = [_from_pandas(frame.iloc[:, headings.index(h)]).alias(h) for h in book.layout.columns.values()]
    added = book.headed(book.rate(pl.DataFrame(columns, height=len(frame))))
    if find_spec("pyarrow"):
        result = added.to_pandas(use_pyarrow_extension_array=True)
    else:
        result = pandas.DataFrame(added.to_dict(as_series=False), dtype=object)
    return pandas.concat([frame, result.set_axis(frame.index)], axis=1)


def _from_pandas(column: Any) -> pl.Series:
    """NaN is pandas' empty cell."""
    if column.dtype.name == "category":
        column = column.astype(object)
    if column.dtype.name != "object" and find_spec("pyarrow"):
        return pl.Series(pl.from_pandas(column))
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
