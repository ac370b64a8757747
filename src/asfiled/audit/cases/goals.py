"""What the cases should reach. A goal is the same in every edition that has it, and says what it is in `text`."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from attrs import evolve, field, frozen

from asfiled.audit.accounts import at_keys
from asfiled.audit.faults import Fault, WrongCells, WrongFigure
from asfiled.audit.printed import Place, Printed, place_of
from asfiled.audit.sites import Comparison, Condition, Figure, Lookup, Referral, Rounding, Rule, Site
from asfiled.lower.plan import Fixed, Step
from asfiled.model import numbers
from asfiled.model.types import Date, Quantity, show
from asfiled.model.values import Value, plain


@frozen
class Digit:
    """A number is read, so that an output would change if its last digit went `up`, or else down."""

    number: Printed | Figure
    up: bool
    kind = "cell"

    @property
    def rule(self) -> Rule:
        return self.number.rule

    @property
    def fault(self) -> Fault:
        filed = self.number.value
        assert isinstance(filed, Decimal)
        unit = numbers.step_of(max(numbers.places_of(filed), 0))
        value = (numbers.EXACT.add if self.up else numbers.EXACT.subtract)(filed, unit)
        return (
            WrongFigure(self.number, value) if isinstance(self.number, Figure) else WrongCells((self.number,), (value,))
        )

    @property
    def text(self) -> str:
        return Reading(self.number).text


@frozen
class Reading:
    """A cell or a figure is read."""

    number: Printed | Figure
    kind = "cell"

    @property
    def rule(self) -> Rule:
        return self.number.rule

    @property
    def text(self) -> str:
        if isinstance(self.number, Figure):
            return f"the {plain(self.number.value)} in `{self.rule.name}`"
        return f"`{self.rule.name}`{at_keys(self.number.keys)}"


@frozen
class Event:
    """A branch is taken, a risk is referred, a rounding meets a tie, or an edition's edge is dated."""

    kind: str
    rule: Rule | None
    text: str


@frozen
class Edge:
    """A quantity is at `edge`, or if `reach` is not zero, is off it by no more than that. A date counts in days."""

    rule: Rule
    text: str
    edge: float = field(eq=False)
    reach: float = field(eq=False)
    value: Any = field(eq=False, default=None)  # one that would do, if the quantity is a key
    kind = "edge"


@frozen
class Member:
    """A row is found by one of the several values that it lists for a key."""

    rule: Rule
    key: str
    place: Place
    value: Value
    kind = "edge"

    @property
    def text(self) -> str:
        return f"`{self.rule.name}` with {self.key} {plain(self.value)}"


Goal = Digit | Reading | Event | Edge | Member

_MOST_MEMBERS = 12  # of one cell. A longer list is tried at its ends.
_EPOCH = date(1970, 1, 1)


def branch(site: Condition, holds: bool) -> Event:
    return Event("branch", site.rule, f"`{site.text}` {'holds' if holds else 'fails'} in `{site.rule.name}`")


def referral(site: Referral) -> Event:
    return Event("referral", site.rule, f"`{site.rule.name}` refers: {site.reason}")


def tie(site: Rounding) -> Event:
    assert site.to
    where = "halfway between two multiples" if site.mode.startswith("half") else "on a multiple"
    return Event("tie", site.rule, f"`{site.rule.name}` rounds a value that is {where} of {plain(site.to)}")


def events(site: Site) -> list[Event]:
    if isinstance(site, Condition):
        return [branch(site, True), branch(site, False)]
    if isinstance(site, Referral):
        return [referral(site)]
    return [tie(site)] if isinstance(site, Rounding) and site.to else []


def members(site: Lookup) -> Iterator[tuple[int, int, Member]]:
    """Each with its row, and its key's position."""
    table = site.column.table
    for at in (at for at, key in enumerate(site.keys) if not isinstance(key, Fixed)):
        for row in (row for row in dict.fromkeys(site.rows) if len(table.rows[row][at].values) > 1):
            values, span = table.rows[row][at].values, table.spans[row][at]
            rule = evolve(Rule.of(site.printed), span=span)
            for value in values if len(values) <= _MOST_MEMBERS else (values[0], values[-1]):
                yield row, at, Member(rule, table.names[at], place_of(span), value)


def _unit(edge: object) -> Decimal:
    return numbers.step_of(max(numbers.places_of(edge), 0)) if isinstance(edge, Decimal) else numbers.ONE


def thresholds(site: Comparison) -> list[Edge]:
    """Of its left side less its right: at nothing, and just to the side on which the answer is the other."""
    figure = next((step.value for step in (site.left, site.right) if isinstance(step, Fixed)), None)
    reach = float(_unit(figure)) * (-1 if site.operator in ("<", ">=") else 1)
    text = f"`{site.text}` in `{site.rule.name}`"
    return [Edge(site.rule, f"{text} is at its edge", 0, 0), Edge(site.rule, f"{text} is just past its edge", 0, reach)]


def band_edges(site: Lookup) -> Iterator[tuple[Step, Edge]]:
    """Each end of each band, and just across it, with the key's step. The points of a curve have two sides."""
    table, rule = site.printed.table, Rule.of(site.printed)
    for at, (key, type) in enumerate(zip(site.keys, table.types, strict=True)):
        cells = dict.fromkeys(row[at] for row in table.rows) if isinstance(type, Quantity | Date) else {}
        if isinstance(key, Fixed) or not (site.column.sums or any(cell.ranges for cell in cells)):
            continue
        sides: dict[tuple[Any, int], None] = {}
        for band in (band for cell in cells for band in cell.bands):
            for end, across in ((band.low, 1 if band.over else -1), (band.high, -1 if band.under else 1)):
                sides |= {} if end is None else {(end, 0): None, (end, across): None}
        for end, side in sides:
            unit = getattr(type, "step", None) or _unit(end)
            value: Any = (
                end + timedelta(side)
                if isinstance(end, date)
                else numbers.add(end, numbers.multiply(unit, Decimal(side)))
            )
            if side and ((value, 0) in sides or (getattr(type, "whole", False) and value < 0)):
                continue
            words = f"{('just under ', '', 'just over ')[side + 1]}{show(end, type)}"
            place = (end - _EPOCH).days if isinstance(end, date) else float(end)
            yield key, Edge(rule, f"`{rule.name}` with {table.names[at]} {words}", place, side * float(unit), value)
