"""The ways in which another system may depart from the manual.

A fault is data. It says how it alters each site of its `topics`, and `audit.trials` rates with it. Two faults with
one `subject` are rival accounts of the same thing, so the later takes the place of the earlier.
"""

from collections.abc import Hashable, Iterable, Mapping
from datetime import date, timedelta
from decimal import Decimal

from attrs import field, frozen

from asfiled.audit.printed import Printed, makeup_of
from asfiled.audit.sites import Figure, KeyValue, Lookup, Operand, Rounding, Rule, Site, Start
from asfiled.model import numbers
from asfiled.model.numbers import ONE, ZERO, Mode
from asfiled.model.program import Input
from asfiled.model.values import Value
from asfiled.rating.rater import EditionRater


@frozen
class Put:
    """Another value in the site's place."""

    value: Value
    manner = None


@frozen(eq=False)
class PutRows:
    """Other values for some rows of a look-up, or for an interpolated one, amounts to add. `only` limits a key."""

    values: Mapping[int, Value]
    only: tuple[int, Value] | None = None

    @property
    def manner(self) -> Hashable:
        return self.only


@frozen
class Repeat:
    """The site's value, combined with itself."""

    operator: str
    manner = None


@frozen
class Drop:
    """In the place of one side of a `min` or `max`, the other."""

    manner = None


@frozen
class Reround:
    """With no `to`, it is not rounded at all."""

    to: Decimal | None
    mode: Mode

    @property
    def manner(self) -> Hashable:
        return self.to and self.mode


# Edits of one class and `manner` differ only in their figures, and can be made together.
Edit = Put | PutRows | Repeat | Drop | Reround


class _Fault:
    @property
    def topics(self) -> Iterable[Hashable]:
        return ()

    def edit(self, site: Site) -> Edit | None:
        return None


@frozen
class WrongCells(_Fault):
    """Some printed cells hold `values`, perhaps `only` for one value of a key.

    `extent` is `cell`, `row` or `table`. For the last two, `source` says where the values came from.
    """

    cells: tuple[Printed, ...]
    values: tuple[Value, ...]
    extent: str = "cell"
    source: str = ""
    only: KeyValue | None = None

    @property
    def subject(self) -> Hashable:
        return self.cells, self.only

    @property
    def topics(self) -> Iterable[Hashable]:
        return {("table", cell.column.name) for cell in self.cells}

    def edit(self, site: Site) -> Edit | None:
        assert isinstance(site, Lookup)
        uses, rows = makeup_of(site).uses, dict[int, Value]()
        for cell, value in zip(self.cells, self.values, strict=True):
            for row, times in uses.get(cell.place, ()):
                if site.column.sums:
                    change = numbers.multiply(Decimal(times), numbers.subtract(value, cell.value))  # type: ignore
                    rows[row] = numbers.add(rows.get(row, ZERO), change)  # type: ignore[arg-type]
                else:
                    rows[row] = value
        if not rows:
            return None
        return PutRows(rows, self.only and (site.column.table.names.index(self.only[0]), self.only[1]))


@frozen
class WrongFigure(_Fault):
    figure: Figure
    value: Decimal

    @property
    def subject(self) -> Hashable:
        return self.figure

    @property
    def topics(self) -> Iterable[Hashable]:
        return [self.figure]

    def edit(self, site: Site) -> Edit | None:
        return Put(self.value)


@frozen
class Miscounted(_Fault):
    """A factor or a term is applied 0 or 2 `times`: everywhere, `within` one rule, or `only` for one value of a key."""

    operator: str
    text: str
    times: int
    source: Rule = field(eq=False)
    within: Rule | None = None
    only: KeyValue | None = None

    @property
    def subject(self) -> Hashable:
        return self.operator, self.text, self.within, self.only

    @property
    def topics(self) -> Iterable[Hashable]:
        return [(self.operator, self.text)]

    def edit(self, site: Site) -> Edit | None:
        assert isinstance(site, Operand)
        if self.within not in (None, site.rule) or self.only not in (None, *site.keys):
            return None
        if site.rest:
            return Drop()
        return Repeat(self.operator) if self.times else Put(ONE if self.operator == "*" else ZERO)


@frozen
class WrongRounding(_Fault):
    """The `rules` round another way. Only the roundings that are `filed` are altered: each is a step and a mode.

    `to` is the new step: `None` for no rounding, or `same`.
    """

    rules: tuple[Rule, ...]
    filed: frozenset[tuple[Decimal | None, Mode]]
    to: Decimal | str | None
    mode: Mode

    @property
    def subject(self) -> Hashable:
        return self.rules, self.filed

    @property
    def topics(self) -> Iterable[Hashable]:
        return [("rounding", rule) for rule in self.rules]

    def edit(self, site: Site) -> Edit | None:
        assert isinstance(site, Rounding)
        to = site.to if isinstance(self.to, str) else self.to
        return Reround(to, self.mode) if (site.to, site.mode) in self.filed else None


@frozen
class WrongInput(_Fault):
    """An input is taken to be `value`, on every risk or only where it is `missing`. With no value, its default."""

    name: str
    value: Value | None
    missing: bool
    input: Input = field(eq=False, repr=False)

    @property
    def subject(self) -> Hashable:
        return "input", self.name


@frozen
class Period:
    """The risks of one `series` of editions that are dated from `first` to `last`."""

    series: str  # "new business", "renewals", or "" if the manual does not tell them apart
    first: date
    last: date


@frozen
class WrongEdition(_Fault):
    """An edition stayed in use after its end, if it is `earlier`, or else was used before its start.

    `number` is its place among the editions. `uses` has it for each series, with the risks that it wrongly rates.
    If it is `thorough`, a rule that asks for the rates of one of those dates gets it too, as a renewal cap may.
    """

    earlier: bool
    number: int
    uses: tuple[tuple[EditionRater, Period], ...]
    thorough: bool = False

    @property
    def subject(self) -> Hashable:
        return self.earlier, self.number

    @property
    def topics(self) -> Iterable[Hashable]:
        return ["start"] * self.thorough

    def edit(self, site: Site) -> Edit | None:
        assert isinstance(site, Start)
        for _, period in self.uses:
            ends = period.first, period.last + timedelta(1)
            if period.series == site.series and ends[0] <= site.day <= ends[1]:
                return Put(ends[self.earlier])
        return None


@frozen
class Undo(_Fault):
    """No fault at all, in the place of one that was suspected."""

    subject: Hashable


@frozen
class Passing(_Fault):
    """A fault that held only for the risks of some periods, as when it came with an edition or was put right."""

    fault: "Fault"
    periods: tuple[Period, ...]

    @property
    def subject(self) -> Hashable:
        return self.fault.subject


Fault = WrongCells | WrongFigure | Miscounted | WrongRounding | WrongInput | WrongEdition | Passing | Undo


def with_fault(faults: Iterable[Fault], new: Fault) -> tuple[Fault, ...]:
    kept = tuple(fault for fault in faults if fault.subject != new.subject)
    return kept if isinstance(new, Undo) else (*kept, new)
