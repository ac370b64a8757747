"""Columns of pandas and Arrow frames, to Polars and back."""

import sys
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from importlib.util import find_spec
from typing import Any

import polars as pl

from asfiled.model.errors import Error
from asfiled.model.values import Unreadable, plain, read_number


def is_a(frame: object, module: str, name: str) -> bool:
    """Without importing a library that the caller has not."""
    return module in sys.modules and isinstance(frame, getattr(sys.modules[module], name))


def columns_of(frame: Any, headings: Iterable[str]) -> pl.DataFrame:
    """Only these are converted, so the others may hold anything."""
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return frame.collect() if isinstance(frame, pl.LazyFrame) else frame
    if is_a(frame, "pyspark.sql", "DataFrame"):
        raise Error("an impact is worked out in one process, so pass the Spark frame's `toArrow()`")

    def column(name: str) -> pl.Series:
        if not is_a(frame, "pandas", "DataFrame"):
            return _from_arrow(frame[frame.schema.names.index(name)])
        if name in (names := list(map(str, frame.columns))):
            return _from_pandas(frame.iloc[:, names.index(name)])
        return _from_pandas(frame.index.get_level_values(name).to_series())

    return pl.DataFrame({name: column(name) for name in headings} or None, height=len(frame))


def with_arrow(table: Any, added: pl.DataFrame) -> Any:
    for column in added:
        table = table.append_column(column.name, column.rechunk().to_arrow(compat_level=pl.CompatLevel.oldest()))
    return table


def with_pandas(frame: Any, added: pl.DataFrame) -> Any:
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
