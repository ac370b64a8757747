"""A quote, as users get it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from asfiled.api.public import presented
from asfiled.rating import quote

if TYPE_CHECKING:
    from asfiled.api.worksheet import Worksheet


class Quote(quote.Quote):
    """The manual's outputs by name. Numbers are `Decimal`s."""

    __slots__ = ()

    @property
    def worksheet(self) -> "Worksheet":
        """Worked out when first asked for, so a quote that is never explained costs nothing extra."""
        from asfiled.api.worksheet import Worksheet

        return presented(super().worksheet, Worksheet)

    def _repr_html_(self) -> str:
        from asfiled.report.html.worksheet import display

        return display(self.worksheet, folded=True)

    def __reduce__(self) -> tuple[Any, ...]:
        return Quote, *super().__reduce__()[1:]


def restored(outputs: Mapping[str, Any], worksheet: "Worksheet") -> Quote:
    """A quote with no manual behind it, as an unpickled one is."""
    places = {name: place for place, name in enumerate(outputs)}
    shared = quote.Outputs(places, explain=lambda *_: worksheet)
    return Quote(shared, list(outputs.values()), None, worksheet.effective, worksheet.today)
