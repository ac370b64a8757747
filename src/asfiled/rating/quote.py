"""The result of rating one risk."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from asfiled.model.errors import suggestion
from asfiled.model.numbers import as_decimal
from asfiled.model.values import plain

if TYPE_CHECKING:
    from asfiled.rating.rater import EditionRater
    from asfiled.rating.risks import Risk
    from asfiled.rating.worksheet import Worksheet


class Quote(Mapping[str, Any]):
    """The manual's outputs by name. Numbers are `Decimal`s."""

    __slots__ = ("_places", "_rater", "_risk", "_today", "_values", "_worksheet")

    def __init__(
        self, places: dict[str, int], values: Sequence[Any], rater: "EditionRater", risk: "Risk", today: bool
    ) -> None:
        self._places, self._values = places, values
        self._rater, self._risk, self._today = rater, risk, today
        self._worksheet: Worksheet | None = None

    def __getitem__(self, name: str) -> Any:
        try:
            value = self._values[self._places[name]]
        except KeyError:
            raise KeyError(f"`{name}` is not an output{suggestion(str(name), self._places)}") from None
        return as_decimal(value) if type(value) is Decimal or type(value) is Fraction else value

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)

    def __repr__(self) -> str:
        return f"Quote({', '.join(f'{name}={plain(value)}' for name, value in self.items())})"

    def _repr_html_(self) -> str:
        from asfiled.report.html.worksheet import display

        return display(self.worksheet, folded=True)

    @property
    def worksheet(self) -> "Worksheet":
        """Worked out when first asked for, so a quote that is never explained costs nothing extra."""
        if self._worksheet is None:
            from asfiled.rating.worksheet import traced

            self._worksheet = traced(self._rater, self._risk, self._today)
        return self._worksheet

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled quote takes its worksheet along, and leaves the manual behind."""
        return Quote, (self._places, self._values, None, None, self._today), (None, {"_worksheet": self.worksheet})

    def to_json(self) -> dict[str, Any]:
        """What `asfiled rate --json` prints."""
        sheet = self.worksheet
        return {
            "outputs": {name: json_value(value) for name, value in self.items()},
            "effective": sheet.effective.isoformat(),
            "filings": list(sheet.filings),
            "assumed": list(sheet.assumed),
            "inputs": {step.name: json_value(step.value) for step in sheet.inputs},
            "worksheet": [
                {"name": step.name, "value": json_value(step.value)}
                | {key: getattr(step, key) for key in ("cite", "file", "line", "manual", "filing", "working")}
                for step in sheet.steps
            ],
        }


def json_value(value: Any) -> str | bool:
    return value if isinstance(value, bool) else plain(value)
