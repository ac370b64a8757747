"""Rates a Spark frame on its workers, a batch of Arrow rows at a time."""

import pickle
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import polars as pl
import pyarrow
from pyspark.sql import functions, types

from asfiled.book.batches import MESSAGE, BookRater
from asfiled.book.frames import columns_of, with_arrow
from asfiled.book.layout import POLICY_ID
from asfiled.book.outputs import UNROUNDED
from asfiled.files.decimals import DIGITS, unpadded

_ORDER = "#order"
_ROWS = 200_000  # Spark's own batches are too small to pay for a plan


def rate_spark(book: BookRater, frame: Any) -> Any:
    layout = book.layout
    fields = [types.StructField(layout.added[name], _spark_type(type)) for name, type in book.types.items()]
    schema = types.StructType([*frame.schema.fields, *fields, types.StructField(layout.error, types.StringType())])
    shipped = pickle.dumps(layout)
    if layout.policies and POLICY_ID in layout.columns:
        # A policy's rows must reach one worker, in the order that they had.
        quoted = layout.columns[POLICY_ID].replace("`", "``")
        policy = functions.regexp_replace(functions.col(f"`{quoted}`").cast("string"), r"(?U)^\s+|\s+$", "")
        frame = frame.withColumn(_ORDER, functions.monotonically_increasing_id())
        frame = frame.repartition(policy).sortWithinPartitions(_ORDER).drop(_ORDER)
    elif layout.policies:
        frame = frame.coalesce(1)
    return frame.mapInArrow(lambda batches: _rated(_opened(shipped), batches), schema)


def _spark_type(type: pl.DataType) -> Any:
    if isinstance(type, pl.Decimal):
        return types.DecimalType(DIGITS, type.scale)
    return types.DateType() if type == pl.Date else types.BooleanType() if type == pl.Boolean else types.StringType()


@lru_cache(maxsize=4)
def _opened(shipped: bytes) -> BookRater:
    """Unpickling checks the manual again, which a worker need do only once."""
    return BookRater(pickle.loads(shipped))


def _rated(book: BookRater, batches: Iterator[Any]) -> Iterator[Any]:
    for table in _gathered(batches, whole=book.layout.policies):
        rated = _as_declared(book, book.rate(columns_of(table, book.layout.columns.values())))
        added = with_arrow(table, book.headed(rated))
        # Spark takes no 64-bit offsets unless it is told to.
        narrow = [
            field.with_type(pyarrow.string()) if at >= table.num_columns and field.type == "large_string" else field
            for at, field in enumerate(added.schema)
        ]
        yield from added.cast(pyarrow.schema(narrow)).to_batches()


def _gathered(batches: Iterator[Any], whole: bool) -> Iterator[Any]:
    held, rows = [], 0
    for batch in batches:
        held.append(batch)
        if (rows := rows + batch.num_rows) >= _ROWS and not whole:
            yield pyarrow.Table.from_batches(held)
            held, rows = [], 0
    if rows:
        yield pyarrow.Table.from_batches(held)


def _as_declared(book: BookRater, rated: pl.DataFrame) -> pl.DataFrame:
    """Spark needs the types before it sees a row, and would round to them in silence. So a row whose value does
    not fit is refused."""
    for name, type in book.types.items():
        if type == UNROUNDED:
            rated = rated.with_columns(unpadded(pl.col(name)))
        elif isinstance(type, pl.Decimal) and rated[name].dtype != type:
            fitted = pl.col(name).cast(pl.String).cast(type, strict=False)
            lost = rated.select(unpadded(fitted).ne_missing(unpadded(pl.col(name)))).to_series()
            message = pl.lit(f"`{name}` does not fit Spark's decimal({DIGITS}, {type.scale})")
            rated = rated.with_columns(fitted, pl.when(lost).then(message).otherwise(MESSAGE).alias(MESSAGE))
            rated = rated.with_columns(pl.when(~lost).then(output).alias(output) for output in book.types)
    return rated
