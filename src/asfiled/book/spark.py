"""Rates a Spark frame on its workers, a batch of Arrow rows at a time."""

import pickle
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

import polars as pl
import pyarrow
from pyspark.sql import functions, types

from asfiled.book.batches import MESSAGE, BookRater
from asfiled.book.outputs import UNROUNDED
from asfiled.book.rows.layout import POLICY_ID
from asfiled.book.runs import screen_for
from asfiled.files.columns import kinds_of
from asfiled.files.conventions import Kind, Reading, frame_readings
from asfiled.files.decimals import DIGITS, unpadded
from asfiled.files.frames import columns_of, with_arrow
from asfiled.files.screening import CodeWatch

_ORDER = "order"
_CODES = 1_000_000  # distinct codes of one column that are brought back to be checked
_ROWS = 200_000  # Spark's own batches are too small to pay for a plan


def rate_spark(book: BookRater, frame: Any, codes: CodeWatch) -> Any:
    """Spark takes a dot in a column's name for a path, so the columns go by their places until the end."""
    layout, headings = book.layout, list(frame.columns)
    frame = frame.toDF(*(f"c{at}" for at in range(len(headings))))
    inputs = {heading: _input(frame, headings.index(heading)) for heading in layout.columns.values()}
    readings = {} if frame.isStreaming else _survey(frame, inputs, book, codes)
    shipped = pickle.dumps((layout, readings))

    added = [*map(_spark_type, book.types.values()), types.StringType()]
    schema = types.StructType(
        [*frame.schema.fields, *(types.StructField(f"a{at}", type) for at, type in enumerate(added))]
    )
    if layout.policies and POLICY_ID in layout.columns:
        # A policy's rows must reach one worker, in the order that they had.
        policy = functions.regexp_replace(inputs[layout.columns[POLICY_ID]].cast("string"), r"(?U)^\s+|\s+$", "")
        frame = frame.withColumn(_ORDER, functions.monotonically_increasing_id())
        frame = frame.repartition(policy).sortWithinPartitions(_ORDER).drop(_ORDER)
    elif layout.policies:
        frame = frame.coalesce(1)
    frame = frame.select("*", *(column.alias(f"i{at}") for at, column in enumerate(inputs.values())))
    names = schema.names
    rated = frame.mapInArrow(lambda batches: _rated(*_opened(shipped), batches, names), schema)
    return rated.toDF(*headings, *(layout.added[name] for name in book.types), layout.error)


def _input(frame: Any, at: int) -> Any:
    """Spark finds the day of a timestamp, since it has names for time zones, such as GMT+09:00, that Arrow lacks."""
    field = frame.schema.fields[at]
    column = functions.col(field.name)
    return column.cast("date") if isinstance(field.dataType, types.TimestampType) else column


def _survey(frame: Any, inputs: Mapping[str, Any], book: BookRater, codes: CodeWatch) -> dict[str, Reading]:
    """No worker sees a whole column, so one job first looks at the codes, and at figures and dates that are text."""
    wanted, held = screen_for(book.layout).types, frame.select(*inputs.values()).schema.fields
    texts = [
        heading for heading, field in zip(inputs, held, strict=True) if isinstance(field.dataType, types.StringType)
    ]
    kinds = {(heading, name): kind for heading in texts for name, kind in kinds_of(wanted[heading]).items()}
    if not kinds and not codes.headings:
        return {}
    examples = [_example(inputs[heading], kind) for (heading, _), kind in kinds.items()]
    distinct = [functions.slice(functions.collect_set(inputs[heading]), 1, _CODES) for heading in codes.headings]
    row = frame.agg(*examples, *distinct).first()
    for heading, cells in zip(codes.headings, row[len(kinds) :], strict=True):
        codes.see_column(heading, cells)
    evidence: dict[str, dict[str, str]] = {}
    for (heading, name), cell in zip(kinds, row, strict=False):
        if cell is not None:
            evidence.setdefault(heading, {})[name] = cell
    return frame_readings(evidence)


def _example(column: Any, kind: Kind) -> Any:
    found = column.rlike(kind.pattern)
    return functions.min(functions.when(found & ~column.rlike(kind.unless) if kind.unless else found, column))


def _spark_type(type: pl.DataType) -> Any:
    if isinstance(type, pl.Decimal):
        return types.DecimalType(DIGITS, type.scale)
    return types.DateType() if type == pl.Date else types.BooleanType() if type == pl.Boolean else types.StringType()


@lru_cache(maxsize=4)
def _opened(shipped: bytes) -> tuple[BookRater, dict[str, Reading]]:
    """Unpickling checks the manual again, which a worker need do only once."""
    layout, readings = pickle.loads(shipped)
    return BookRater(layout), readings


def _rated(book: BookRater, readings: Mapping[str, Reading], batches: Iterator[Any], names: list[str]) -> Iterator[Any]:
    """A batch has the book's columns and then its inputs. The result has the outputs in place of those."""
    headings = list(book.layout.columns.values())
    for gathered in _gathered(batches, whole=book.layout.policies):
        own = gathered.num_columns - len(headings)
        table, inputs = gathered.select(range(own)), gathered.select(range(own, gathered.num_columns))
        rows = columns_of(inputs.rename_columns(headings) if headings else table, headings)
        rated = _as_declared(book, book.rate(screen_for(book.layout).marked(rows, readings)))
        added = with_arrow(table, book.headed(rated)).rename_columns(names)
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
