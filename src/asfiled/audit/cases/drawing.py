"""Makes up risks for one edition, and varies them. Values come from the figures that its rules tell apart."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from random import Random
from typing import Any

from asfiled.audit.cases.risks import Risk, changed, own_inputs
from asfiled.audit.marking import Marked
from asfiled.audit.sites import Lookup
from asfiled.book.rows.layout import EFFECTIVE, RENEWAL
from asfiled.lower.plan import After, Choose, Compute, Convert, Evaluate, Fixed, Read, Stated, Step, operands
from asfiled.model import numbers
from asfiled.model.edition import Edition
from asfiled.model.index import KeyCell
from asfiled.model.program import Input
from asfiled.model.types import Choice, Code, Date, Items, Quantity, YesNo
from asfiled.model.values import COMPARISONS, Unreadable, Value, plain

_UNDATED = date(2025, 1, 1)  # for a manual with no dates, so that its cases are the same on any day
_LARGEST_AMOUNT, _LARGEST_OTHER = 10**9, 10**6
_FACTORS = (0.5, 0.8, 0.9, 0.95, 1, 1.05, 1.1, 1.25, 1.5, 2, 0.1, 0.05)


def source(step: Step) -> Input | None:
    """The input that a step merely passes on, or takes the first characters of."""
    while not isinstance(step, Read):
        if isinstance(step, Choose) and isinstance(step.condition, Stated):
            step = step.otherwise if step.condition.input.inherited else step.then
        elif isinstance(step, After | Convert):
            step = step.value if isinstance(step, After) else step.operand
        elif isinstance(step, Compute) and step.operator == "prefix":
            step = step.operands[0]
        else:
            return None
    return step.input


class Drawer:
    """`inputs_of` gives, for each step of the plan, the ids of the inputs that it can depend on."""

    def __init__(self, edition: Edition, plan: Marked, pick: Random) -> None:
        self._edition, self._pick = edition, pick
        self._fixed = {} if edition.renewal is None else {RENEWAL: plain(edition.renewal)}
        self.inputs = {input.id: input for input in own_inputs(edition) if input.id not in self._fixed}
        self._levels: dict[tuple[str, ...], list[Input]] = defaultdict(list)
        for input in self.inputs.values():
            self._levels[input.lists].append(input)
        self.inputs_of: dict[Step, frozenset[str]] = {}
        for step in plan.plan.steps:
            read = (
                step.inputs if isinstance(step, Evaluate) else [step.input] if isinstance(step, Read | Stated) else []
            )
            own = frozenset(id for input in read for id in (input.id, *input.lists))
            self.inputs_of[step] = own.union(*map(self.inputs_of.__getitem__, operands(step)))
        self._marks = self._landmarks(plan)

    def _landmarks(self, plan: Marked) -> dict[str, list[Any]]:
        """For each input, the values that it is compared with or looked up by."""
        found: dict[str, dict[Value, None]] = defaultdict(dict)
        for step in plan.plan.steps:
            if isinstance(step, Compute) and step.operator in COMPARISONS:
                for a, b in (step.operands, step.operands[::-1]):
                    if (input := source(a)) and isinstance(b, Fixed):
                        found[input.id][b.value] = None
        lookups = (site for site in plan.sites.values() if isinstance(site, Lookup))
        for table, keys in dict.fromkeys((site.column.table, site.keys) for site in lookups):
            for at, key in enumerate(keys):
                if input := source(key):
                    edges = (edge for row in table.rows for band in row[at].bands for edge in (band.low, band.high))
                    found[input.id] |= {edge: None for edge in edges if edge is not None}
        return {id: list(values) for id, values in found.items()}

    def risk(self) -> Risk:
        day = self._day()
        return {EFFECTIVE: str(day), **self._fixed, **self._part((), day, self._pick.random())}

    def _day(self) -> date:
        start, end = self._edition.start.toordinal(), self._edition.end.toordinal()
        first = start if start > 1 else min(_UNDATED.toordinal(), max(end - 729, 1))
        return date.fromordinal(self._pick.randint(first, min(first + 729, end)))

    def _part(self, lists: tuple[str, ...], day: date, omitted: float = 0.3) -> Risk:
        """That share of the inputs which have a default are left to it."""
        given = (input for input in self._levels[lists] if not input.default or self._pick.random() > omitted)
        return {input.id: self._drawn(input, day) for input in given}

    def _drawn(self, input: Input, day: date) -> Any:
        pick, type, marks = self._pick, input.type, self._marks.get(input.id, [])
        if isinstance(type, Items):
            count = pick.choice([0, 1, 1, 1, 1, 2, 2, 3])
            return [self._part((*input.lists, input.id), day) for _ in range(count)]
        if isinstance(type, Choice | YesNo):
            return plain(pick.choice(type.values))
        if marks and pick.random() < (0.9 if isinstance(type, Code) else 0.3):
            return self.written(input, pick.choice(marks))
        if isinstance(type, Date):
            days = round(10 ** pick.uniform(0, 4.5)) * pick.choice([-1, -1, -1, 1])
            return str(_on_day(day.toordinal() + days))
        if not isinstance(type, Quantity):
            return self.written(input, str(pick.randrange(10 ** (getattr(type, "digits", None) or 4))))
        figures = [float(mark) for mark in marks if isinstance(mark, Decimal)]
        if figures and max(figures) > 0 and pick.random() < 0.6:
            low, high = min(figures), max(figures)
            return self._number(
                input, pick.uniform(low, high) if low < high else low + pick.randint(-45, 45) * low / 1000
            )
        if type.money:
            return self._number(input, pick.randint(1, 199) * 5 * 10 ** pick.choice([0, 1, 2, 3, 3, 4, 4, 4]))
        if type.whole:
            return self._number(
                input, pick.choice([pick.randrange(6), 10 ** pick.uniform(0, 3), day.year - pick.randrange(30)])
            )
        return self._number(input, pick.choice(_FACTORS))

    def _number(self, input: Input, size: float, places: int = 0) -> str:
        type = input.type
        assert isinstance(type, Quantity)
        marks = (numbers.places_of(mark) for mark in self._marks.get(input.id, ()) if isinstance(mark, Decimal))
        places = 0 if type.whole else max(places, 0 if type.money else 2, *marks)
        most = (
            max([_LARGEST_AMOUNT if type.money else _LARGEST_OTHER, *map(float, self._marks.get(input.id, ())[-1:])])
            * 2
        )
        size = min(max(size, 0 if type.whole else -most), most)
        return plain(numbers.rounder(type.step or numbers.step_of(places))(Decimal(repr(size))))

    def written(self, input: Input, value: Value) -> str:
        """A code that is too short is a prefix, and is filled out."""
        return plain(value).ljust(input.type.digits or 0, "0") if isinstance(input.type, Code) else plain(value)

    def varied(self, risk: Risk, ids: Iterable[str], distance: float = 0) -> Risk:
        """With another value for one of those inputs, in one item. A number or a date may move by about `distance`."""
        pick, day = self._pick, date.fromisoformat(risk[EFFECTIVE])
        id = pick.choice(sorted(id for id in ids if id in self.inputs or id == EFFECTIVE) or [EFFECTIVE])
        if id == EFFECTIVE:
            moved = _on_day(day.toordinal() + round(self._stride(distance, 1)))
            return risk | {
                id: str(moved if distance and self._edition.start <= moved <= self._edition.end else self._day())
            }
        input = self.inputs[id]
        return changed(risk, input.lists, lambda part: self._varied(part, input, day, distance), pick.randrange)

    def _varied(self, part: Risk, input: Input, day: date, distance: float) -> Risk:
        pick, type, value = self._pick, input.type, part.get(input.id)
        if input.default and value is not None and pick.random() < 0.2:
            return {id: each for id, each in part.items() if id != input.id}
        if isinstance(type, Items) and value:
            more = [self._part((*input.lists, input.id), day) for _ in range(pick.choice([1, 1, 1, 3]))]
            value = pick.choice([value[1:], value[:-1], value + more, value + more, value + value[-1:]])[:60]
        elif value is None or not isinstance(type, Quantity | Date) or pick.random() < 0.2:
            value = self._drawn(input, day)
        elif isinstance(type, Date):
            value = str(_on_day(date.fromisoformat(value).toordinal() + round(self._stride(distance, 365))))
        elif distance:
            places = max(numbers.places_of(Decimal(f"{distance:.6f}".rstrip("0"))), 0) * (distance < 1)
            value = self._number(input, float(value) + self._stride(distance, float(value)), places)
        else:
            value = self._number(input, float(value) * pick.choice([10, 10, 3, 2, 0.5, 0.1, 0.01]))
        return part | {input.id: value}

    def _stride(self, distance: float, size: float) -> float:
        """The distance itself, in case the input is what is measured, or else a stride of any size."""
        pick = self._pick
        strides = [distance, distance * 10 ** pick.uniform(-3, 3), (abs(size) or 1) * 10 ** pick.uniform(-4, 1), 1]
        return pick.choice([-1, 1]) * pick.choice(strides)

    def aimed(self, risk: Risk, input: Input, cell: KeyCell) -> Risk:
        """With a value of the input, in every item, that the cell of a table's key matches."""
        if input.id not in self.inputs:
            return risk
        if cell.wild:
            return self.varied(risk, [input.id]) if cell.wild == "otherwise" else risk
        band = self._pick.choice(cell.bands)
        ends = [end for end in (band.high, band.low) if end is not None]
        inside = [end for end in ends if end in cell]
        if isinstance(input.type, Quantity) and not inside:
            size = sum(map(float, ends)) / 2 if len(ends) == 2 else float(ends[0]) + (1 if band.high is None else -1)
            return self.given(risk, input, self._number(input, size))
        return self.given(risk, input, inside[0] if inside else _on_day(ends[-1].toordinal() + (1 if band.low else -1)))

    def given(self, risk: Risk, input: Input, value: Value) -> Risk:
        text = self.written(input, value)
        try:
            input.type.read(text)
        except Unreadable:
            return risk
        return changed(risk, input.lists, lambda part: part | {input.id: text}) if input.id in self.inputs else risk

    def crossed(self, risk: Risk, donor: Risk, ids: Iterable[str]) -> Risk:
        """With the donor's values of those inputs. One that is an item's brings its whole list."""
        tops = {(*self.inputs[id].lists, id)[0] if id in self.inputs else id for id in ids}
        return {id: value for id, value in risk.items() if id not in tops} | {
            id: donor[id] for id in donor if id in tops
        }


def _on_day(ordinal: int) -> date:
    return date.fromordinal(min(max(ordinal, 1), date.max.toordinal()))
