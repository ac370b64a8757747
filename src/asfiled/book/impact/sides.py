"""The two sides of an impact, and what is asked about them."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal

from attrs import evolve, frozen

from asfiled.book.impact.amounts import unit_of_amount
from asfiled.book.rows.layout import EFFECTIVE, POLICY_ID, Layout, accepted, key
from asfiled.model.errors import Error, clipped, suggestion
from asfiled.model.types import FACTOR, MONEY
from asfiled.model.values import Unreadable, quoted
from asfiled.rating.rater import EditionRater, Rater


@frozen
class Sides:
    """`amounts` are the outputs to total, first the one to compare. `by` and `label` are headings of the book.

    The `label` tells one risk from another: it is the policy's id, or the first column that is not an input.
    """

    before: Layout
    after: Layout
    amounts: tuple[str, ...]
    by: str | None
    label: str | None
    cap: Decimal | None
    warnings: tuple[str, ...]

    @classmethod
    def of(
        cls,
        raters: tuple[Rater, Rater],
        days: tuple[object, object],
        headings: Sequence[str],
        constants: Mapping[str, object],
        output: str,
        by: str | None,
        cap: object,
    ) -> "Sides":
        layouts, warnings = [], dict[str, None]()
        renewal_days: tuple[date | None, date | None] = None, None
        if raters[0] is raters[1] and not any(days):
            days = _last_change(raters[0], raters[0].editions)
            if (later := _last_change(raters[0], raters[0].renewals)) != days:
                renewal_days = later
                warnings[f"renewals are rated on {later[0]} and {later[1]}, when the last filing reaches them"] = None
        for rater, other, day in zip(raters, raters[::-1], days, strict=True):
            # An input may belong to one manual alone, as the multiplier does to a bureau's.
            theirs = accepted(other).keys() - accepted(rater).keys()
            mine = {name: value for name, value in constants.items() if name not in theirs}
            layouts.append(Layout.of(rater, headings, mine | ({EFFECTIVE: day} if day else {})))
            if day and constants.get(EFFECTIVE):
                warnings[f"`{EFFECTIVE}=` is not used on the side that is rated on {day}"] = None
            # A side's date is meant to take the place of the book's.
            warnings |= {text: None for text in layouts[-1].warnings if not (day and f"`{EFFECTIVE}=`" in text)}
        before, after = (evolve(side, renewals_on=day) for side, day in zip(layouts, renewal_days, strict=True))
        if before.policies != after.policies:
            raise Error("one manual rates policies and the other single rows, so their premiums do not pair up")
        names = dict.fromkeys(each for name, column in after.outputs.items() for each in (column.output, name))
        shared = [name for name in names if unit_of_amount(before, name) and unit_of_amount(after, name)]
        if output not in shared:
            hint = suggestion(output, shared) or (f"; name one of {', '.join(shared)} as the output" if shared else "")
            raise Error(f"`{clipped(output)}` is not a numeric output of both sides{hint}")
        amounts = (output, *(name for name in shared if name != output and unit_of_amount(after, name) == MONEY))
        read = (*before.columns.values(), *after.columns.values())
        label = after.columns.get(POLICY_ID) or next((heading for heading in headings if heading not in read), None)
        return cls(before, after, amounts, by and heading_named(by, headings), label, _cap(cap), tuple(warnings))


def _last_change(rater: Rater, editions: Sequence[EditionRater]) -> tuple[date, date]:
    """The last day of the edition before the latest, and the next day."""
    starts = [each.edition.start for each in editions if not each.edition.closed]
    if len(starts) < 2:
        raise Error(f"{rater.name} has only one edition, so give a second manual to compare it with")
    return starts[-1] - timedelta(1), starts[-1]


def heading_named(name: str, headings: Sequence[str]) -> str:
    found = name if name in headings else next((heading for heading in headings if key(heading) == key(name)), None)
    if found is None:
        raise Error(f"the book has no column `{clipped(name)}`{suggestion(name, headings)}")
    return found


def _cap(written: object) -> Decimal | None:
    if written is None:
        return None
    try:
        cap = FACTOR.read(written)
    except Unreadable as error:
        raise Error(f"the cap: {error}") from None
    if cap < 0 or (cap >= 1 and "%" not in str(written)):
        raise Error(f"the cap is the most that a policy may rise, such as 15%, not {quoted(written)}")
    return cap
