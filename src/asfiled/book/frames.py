"""Rates a frame of Polars, pandas, Arrow or Spark, and gives back the same kind with its own columns untouched."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import polars as pl
from attrs import evolve

from asfiled.book.batches import BookRater
from asfiled.book.impact.comparison import compare
from asfiled.book.impact.results import Impact
from asfiled.book.impact.sides import Sides
from asfiled.book.outputs import narrowed
from asfiled.book.rows.layout import Layout, key
from asfiled.book.runs import code_watch, screen_for
from asfiled.files.frames import columns_of, is_a, with_arrow, with_pandas
from asfiled.files.screening import CodeWatch
from asfiled.model.errors import Error, printable
from asfiled.rating.rater import Rater

Frame = TypeVar("Frame")


def rate_book(rater: Rater, frame: Frame, constants: Mapping[str, object]) -> Frame:
    layout = Layout.of(rater, headings_of(frame), constants)
    _warn(layout.warnings)
    codes = code_watch(layout)
    rated: Frame = _rated(BookRater(layout), frame, codes)
    _warn(codes.warnings)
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
    sides = Sides.of(raters, days, headings_of(frame), constants, output, by, cap)
    _warn(sides.warnings)
    read = [*sides.before.columns.values(), *sides.after.columns.values(), *filter(None, [sides.by, sides.label])]
    rows, codes = columns_of(frame, read), code_watch(sides.after)
    codes.see(rows)
    _warn(codes.warnings)
    return compare(sides, [screen_for(sides.before, sides.after).marked(rows)])


def _warn(texts: Iterable[str]) -> None:
    for text in texts:
        warnings.warn(printable(text), stacklevel=4)


def headings_of(frame: Any) -> list[str]:
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return frame.collect_schema().names()
    if is_a(frame, "pandas", "DataFrame"):
        taken = {key(str(name)) for name in frame.columns}
        levels = [name for name in frame.index.names if isinstance(name, str) and key(name) not in taken]
        return [*map(str, frame.columns), *levels]
    if is_a(frame, "pyspark.sql", "DataFrame"):
        return list(map(str, frame.columns))
    if is_a(frame, "pyarrow", "Table") or is_a(frame, "pyarrow", "RecordBatch"):
        return list(frame.schema.names)
    raise Error(f"a book is a Polars, pandas, Arrow or Spark frame, not {type(frame).__name__}")


def _rated(book: BookRater, frame: Any, codes: CodeWatch) -> Any:
    if isinstance(frame, pl.LazyFrame):
        return _rated(book, frame.collect(), codes).lazy()
    if is_a(frame, "pyspark.sql", "DataFrame"):
        from asfiled.book.spark import rate_spark

        return rate_spark(BookRater(evolve(book.layout, ordered=False)), frame, codes)
    rows = columns_of(frame, book.layout.columns.values())
    codes.see(rows)
    added = book.headed(book.rate(rows, screen_for(book.layout)))
    if isinstance(frame, pl.DataFrame):
        return frame.hstack(added)
    added = narrowed(added)
    return with_pandas(frame, added) if is_a(frame, "pandas", "DataFrame") else with_arrow(frame, added)
