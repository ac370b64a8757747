"""What an audit is asked: which column to hold against which output, and how closely."""

from collections.abc import Mapping, Sequence

from attrs import evolve, frozen

from asfiled.audit.trials import Tolerance
from asfiled.book.impact.amounts import unit_of_amount
from asfiled.book.impact.sides import heading_named
from asfiled.book.rows.layout import EFFECTIVE, POLICY_ID, Layout, key
from asfiled.model.errors import Error, clipped, suggestion
from asfiled.model.types import Quantity
from asfiled.model.values import Unreadable, quoted, read_number
from asfiled.rating.rater import Rater


@frozen
class Terms:
    """`charged` and `label` are headings of the book. The label tells one risk from another.

    With `sum_rows`, a policy was charged the sum of its rows' amounts.
    """

    layout: Layout
    charged: str
    label: str | None
    output: str
    unit: Quantity
    tolerance: Tolerance
    sum_rows: bool
    headings: Sequence[str]

    @classmethod
    def of(
        cls,
        rater: Rater,
        headings: Sequence[str],
        constants: Mapping[str, object],
        charged: str,
        output: str = "premium",
        tolerance: object = None,
        sum_rows: bool = False,
    ) -> "Terms":
        charged, layout = heading_named(charged, headings), Layout.of(rater, headings, constants)
        if charged in layout.columns.values():
            raise Error(f"`{charged}` is an input of {rater.name}, so it cannot be what was charged; rename the column")
        if sum_rows and not layout.policies:
            raise Error(f"{rater.name} rates each row alone, so there are no rows of a policy to add up")
        units = {column.output: unit_of_amount(layout, column.output) for column in layout.outputs.values()}
        if not (unit := units.get(output)):
            names = [name for name, unit in units.items() if unit]
            hint = suggestion(output, names) or (f"; name one of {', '.join(names)} as the output" if names else "")
            raise Error(f"`{clipped(output)}` is not a numeric output of {rater.name}{hint}")
        others = (heading for heading in headings if heading != charged and heading not in layout.columns.values())
        label = layout.columns.get(POLICY_ID) or next(others, None)
        warnings = [text for text in layout.warnings if f"column `{charged}`" not in text]
        is_dated = EFFECTIVE in layout.columns or layout.constants.get(EFFECTIVE)
        if not is_dated and sum(not each.edition.closed for each in rater.editions) > 1:
            warnings.append(f"the book has no `{EFFECTIVE}` column, so every risk is rated as of today, {layout.today}")
        layout = evolve(layout, warnings=tuple(warnings))
        unit = evolve(unit, whole=False, step=None)
        return cls(layout, charged, label, output, unit, _tolerance(tolerance), sum_rows, headings)

    @property
    def read(self) -> list[str]:
        """The headings of all the columns that are needed."""
        return list(dict.fromkeys([*self.layout.columns.values(), self.charged, *filter(None, [self.label])]))

    @property
    def added(self) -> list[str]:
        """The headings of the filed amount, the difference, the cause and the error. The book keeps its own."""
        found, taken = [], set(map(key, self.headings))
        for name in (f"filed_{self.output}", "difference", "cause", "error"):
            while key(name) in taken:
                name = f"audit_{name}"
            found.append(name)
        return found


def _tolerance(written: object) -> Tolerance:
    try:
        amount = read_number(0 if written is None else written)
    except Unreadable as error:
        raise Error(f"the tolerance: {error}") from None
    if amount < 0:
        raise Error(
            f"the tolerance is how far a charge may be off either way, such as $1 or 0.5%, not {quoted(written)}"
        )
    return Tolerance(amount, "%" in str(written))
