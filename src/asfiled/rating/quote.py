"""The result of rating one risk."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from attrs import frozen

from asfiled.model.errors import suggestion
from asfiled.model.numbers import as_decimal
from asfiled.model.types import Choice, Type
from asfiled.model.values import plain
from asfiled.rating.worksheet import Worksheet


@frozen
class Outputs:
    """What an edition's quotes share: the place of each output among a quote's values, and how to explain one.

    `explain` takes the quote's risk, its date, and whether that is today's for want of any other.
    """

    places: Mapping[str, int]
    explain: Callable[[Any, date, bool], Worksheet]


class Quote(Mapping[str, Any]):
    """The manual's outputs by name. Numbers are `Decimal`s, and an output that varies by a key is a mapping."""

    __slots__ = ("_day", "_outputs", "_risk", "_today", "_values", "_worksheet")

    def __init__(self, outputs: Outputs, values: Sequence[Any], risk: Any, day: date, today: bool) -> None:
        self._outputs = outputs
        self._values = values
        self._risk = risk
        self._day = day
        self._today = today
        self._worksheet: Worksheet | None = None

    def __getitem__(self, name: str) -> Any:
        try:
            return self._values[self._outputs.places[name]]
        except KeyError:
            raise KeyError(f"`{name}` is not an output{suggestion(str(name), self._outputs.places)}") from None

    def __iter__(self) -> Iterator[str]:
        return iter(self._outputs.places)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return f"Quote({', '.join(f'{name}={_written(value)}' for name, value in self.items())})"

    @property
    def worksheet(self) -> Worksheet:
        """Worked out when first asked for, so a quote that is never explained costs nothing extra."""
        if self._worksheet is None:
            self._worksheet = self._outputs.explain(self._risk, self._day, self._today)
        return self._worksheet

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled quote takes its worksheet along, and leaves the manual behind."""
        return Quote, (Outputs(self._outputs.places, _kept), self._values, self.worksheet, self._day, self._today)

    def to_json(self, worksheet: bool = True) -> dict[str, Any]:
        """What `asfiled rate --json` prints. Without the `worksheet` it holds only `outputs` and `effective`."""
        outputs = dict(zip(self._outputs.places, map(json_value, self._values), strict=True))
        summary = {"outputs": outputs, "effective": self._day.isoformat()}
        if not worksheet:
            return summary
        sheet = self.worksheet
        return summary | {
            "filings": list(sheet.filings),
            "assumed": list(sheet.assumed),
            "inputs": {step.name: json_value(step.value) for step in sheet.inputs},
            "worksheet": [
                {
                    "name": step.name,
                    "value": json_value(step.value),
                    "cite": step.cite,
                    "file": step.file,
                    "line": step.line,
                    "manual": step.manual,
                    "filing": step.filing,
                    "working": step.working,
                }
                for step in sheet.steps
            ],
        }


def _kept(worksheet: Worksheet, day: date, today: bool) -> Worksheet:
    return worksheet


def tidied(value: Any, keys: Sequence[Type] = ()) -> Any:
    """An output as a quote gives it. If it varies by `keys`, choices are in their own order, and other values rise."""
    if keys:
        key, *inner = keys
        labels = [choice for choice in key.values if choice in value] if isinstance(key, Choice) else []
        labels = labels if len(labels) == len(value) else sorted(value)
        return {tidied(label): tidied(value[label], inner) for label in labels}
    return as_decimal(value) if type(value) is Decimal or type(value) is Fraction else value


def json_value(value: Any) -> Any:
    """Text, so that no number passes through a float; or a boolean, or a mapping of these by its keys as text."""
    if type(value) is str or (type(value) is Decimal and value.adjusted() >= -6):
        return str(value)  # a tidied number has an exponent only if it is tiny
    if type(value) is dict:
        return {plain(key): json_value(each) for key, each in value.items()}
    return value if type(value) is bool else plain(value)


def _written(value: Any) -> str:
    if type(value) is dict:
        return "{" + ", ".join(f"{plain(key)}: {_written(each)}" for key, each in value.items()) + "}"
    return plain(value)
