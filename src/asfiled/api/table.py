"""A table of a manual, or the values of any name that varies by keys."""

from collections.abc import Mapping
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from attrs import field, frozen

from asfiled.api import frames
from asfiled.api.expressions import Expression, Refer
from asfiled.api.values import Cited, KeyValue, Type, Value
from asfiled.model.errors import printable
from asfiled.model.values import plain

if TYPE_CHECKING:
    import pandas
    import polars

_SHOWN_ROWS = 60  # in a notebook


@frozen(kw_only=True)
class Row(Cited):
    """`value` is `None` for `-`, a `Refer` for a refusal, and another expression for a formula in the cell."""

    keys: Mapping[str, KeyValue] = field(hash=False)
    value: Value | Expression | None


@frozen(kw_only=True, repr=False)
class Table(Cited):
    """One name's values. There is a row for each cell of a grid, and for each member of a key cell such as `5, 6`.

    `interpolated` holds the keys that it is interpolated along.
    """

    name: str
    type: Type
    keys: Mapping[str, Type] = field(hash=False)
    rows: tuple[Row, ...]
    interpolated: tuple[str, ...] = ()
    assumed: str = ""
    fitted: bool = False

    def __repr__(self) -> str:
        return f"<Table {self.name} by {', '.join(self.keys) or 'no key'}: {len(self.rows):,} rows>"

    def __str__(self) -> str:
        from asfiled.report.verification import aligned

        lines = aligned([[*self.keys, self.name], *map(_texts, self.rows)], left=len(self.keys))
        return printable("\n".join(lines))

    def _repr_html_(self) -> str:
        from asfiled.report.html.listings import display

        rows, more = list(map(_texts, self.rows[:_SHOWN_ROWS])), max(0, len(self.rows) - _SHOWN_ROWS)
        about = [
            self.type.text,
            self.cite,
            self.filing,
            *(f"interpolated along {key}" for key in self.interpolated),
        ]
        return display(self.name, about, [*self.keys, self.name], rows, more)

    def to_polars(self) -> "polars.DataFrame":
        """A column for each key, then one of values. Numbers are decimals; a key of whole numbers is integers."""
        return frames.to_polars(self._columns())

    def to_pandas(self) -> "pandas.DataFrame":
        """As `to_polars`, with `Decimal` objects."""
        return frames.to_pandas(self._columns())

    def to_json(self) -> dict[str, Any]:
        """What `asfiled show --json` prints."""
        columns = self._columns()
        cells = zip(*columns.values(), strict=True)
        about = {field: getattr(self, field) for field in ("cite", "filing", "file", "line")}
        about["interpolated"] = list(self.interpolated)
        rows = [dict(zip(columns, map(_json, row), strict=True)) for row in cells]
        return {"name": self.name, "type": self.type.text, "keys": list(self.keys), **about, "rows": rows}

    def _columns(self) -> frames.Columns:
        """A cell that holds no plain value is empty, and a further column says what it holds."""
        columns: frames.Columns = {key: _key_column([row.keys[key] for row in self.rows]) for key in self.keys}
        values = [row.value for row in self.rows]
        heading = f"{self.name}_value" if self.name in columns else self.name
        columns[heading] = [value if isinstance(value, Value) else None for value in values]
        notes = {
            "refer": [value.reason if isinstance(value, Refer) else None for value in values],
            f"{self.name}_formula": [None if isinstance(v, Value | Refer | None) else str(v) for v in values],
        }
        return columns | {name: [*texts] for name, texts in notes.items() if texts.count(None) < len(texts)}


def _text(cell: object) -> str:
    return plain(cell) if isinstance(cell, Value) else "-" if cell is None else str(cell)


def _texts(row: Row) -> list[str]:
    return [*map(_text, row.keys.values()), _text(row.value)]


def _json(cell: frames.Cell) -> str | bool | None:
    return cell if isinstance(cell, bool | None) else _text(cell)


def _key_column(cells: list[KeyValue]) -> list[frames.Cell]:
    """A frame's column has one type, so a key with a band or a wildcard is all text."""
    values = [cell for cell in cells if isinstance(cell, Value)]
    if len(values) < len(cells) or len(set(map(type, values))) > 1:
        return [_text(cell) for cell in cells]
    whole = [int(value) for value in values if isinstance(value, Decimal) and value == int(value)]
    return [*whole] if len(whole) == len(values) and all(abs(number) < 2**63 for number in whole) else [*values]
