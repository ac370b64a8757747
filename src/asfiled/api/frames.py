"""Columns of exact values, to and from the frames of Polars and pandas."""

import sys
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from asfiled.api.public import wrong_kind
from asfiled.api.values import Value
from asfiled.model import numbers
from asfiled.model.errors import Error

if TYPE_CHECKING:
    import pandas
    import polars

Cell = Value | int | None
Columns = dict[str, list[Cell]]

_POLARS_DIGITS = 38


def to_polars(columns: Columns) -> "polars.DataFrame":
    import polars

    def series(name: str, cells: list[Cell]) -> polars.Series:
        figures = [cell for cell in cells if isinstance(cell, Decimal)]
        if not figures:
            return polars.Series(name, cells)
        room = _POLARS_DIGITS - 1 - max(0, *(figure.adjusted() + 1 for figure in figures))  # one spare, for a carry
        if room < 0:
            raise Error(f"`{name}` has a number of more digits than Polars can hold; use `to_pandas` or `rows`")
        places = min(room, max(0, *map(numbers.places_of, figures)))
        fit = numbers.rounder(numbers.step_of(places))
        fitted = [numbers.as_decimal(fit(cell)) if isinstance(cell, Decimal) else None for cell in cells]
        return polars.Series(name, fitted, polars.Decimal(_POLARS_DIGITS, places))

    return polars.DataFrame([series(name, cells) for name, cells in columns.items()])


def to_pandas(columns: Columns) -> "pandas.DataFrame":
    try:
        import pandas
    except ImportError:
        raise Error("`to_pandas` needs pandas: pip install pandas") from None
    return pandas.DataFrame(columns)


def read(frame: Any) -> list[tuple[object, list[object]]]:
    """Each column's heading and cells, with `None` for an empty cell. A pandas index that has names counts too."""
    polars, pandas = sys.modules.get("polars"), sys.modules.get("pandas")
    if polars and isinstance(frame, polars.DataFrame | polars.LazyFrame):
        # As text, a narrow float keeps its short spelling.
        floats = polars.selectors.float().fill_nan(None).cast(polars.String).str.strip_suffix(".0")
        return [(column.name, column.to_list()) for column in frame.lazy().with_columns(floats).collect()]
    if pandas and isinstance(frame, pandas.DataFrame):
        names = [name for name in frame.index.names if name is not None and name not in frame.columns]
        columns = [*((name, frame.index.get_level_values(name)) for name in names), *frame.items()]
        return [(heading, [None if pandas.isna(c) else c for c in column.array]) for heading, column in columns]
    raise wrong_kind("frame", "a Polars or pandas frame", frame)
