"""Risks to try a claim on: drawn at random, filled in around a solver's point, and made round."""

import random
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor

from asfiled.model.program import Column, Constant, Input, target
from asfiled.model.types import Items, unit_of
from asfiled.model.values import Value
from asfiled.verify.proofs.reasoning.solver import Point
from asfiled.verify.proofs.symbolic.nodes import Item, Slot
from asfiled.verify.proofs.symbolic.numbering import domain_of, number_of, sort_of_type, sort_of_value, value_of
from asfiled.verify.proofs.symbolic.regions import EVERYTHING, Rational, Region, is_finite, size_of
from asfiled.verify.proofs.translation.formulas import SIDE, own_domain
from asfiled.verify.proofs.translation.reach import Reach
from asfiled.verify.proofs.witnesses.trials import Risk, Trial

_MONEY = (1, 100, 1_000, 10_000, 50_000, 100_000, 250_000, 1_000_000)
_PLAIN = (0, 1, 2, 5, 10, 100, 1_000, Fraction(1, 2), Fraction(1, 10), -1)
_DAYS = tuple(date(year, 1, 1).toordinal() for year in (2025, 2020, 2000, 1980))
_RECENT = range(1900, 2100)
_LONGEST = 50  # items of a list
_OTHERS = 8
_ROUNDINGS = 400  # risks tried, in making one round


class Risks:
    """Those that the inputs allow, `narrowed` by the claim's `where`."""

    def __init__(self, reach: Reach, narrowed: Mapping[Slot, Region]) -> None:
        self._reach, self._narrowed, self._dice = reach, narrowed, random.Random(0)
        reached = [rule for rule in reach.rules if isinstance(rule, Input)]
        self._asked = {input.id: input for input in sorted(reached, key=lambda input: len(input.lists))}
        self._tables: dict[str, list[tuple[Column, int]]] = {}
        for column in (rule for rule in reach.rules if isinstance(rule, Column)):
            for position, key in enumerate(column.table.keys):
                if (id := target(key)) and column.table.rows:
                    self._tables.setdefault(id, []).append((column, position))
        self._constants: dict[str, list[Rational]] = {}
        for node in reach.nodes:
            if isinstance(node, Constant):
                self._constants.setdefault(sort_of_value(node.value), []).append(number_of(node.value))

    def drawn(self) -> Risk:
        return self.around({}, {})

    def around(self, point: Point, base: Risk) -> Risk:
        """What the point leaves open is taken from `base`, and failing that is drawn. What it says of a generic item
        is taken for every item."""
        generic = {
            Slot(slot.id, None, slot.role): n for slot, n in point.items() if slot.item and _is_generic(slot.item)
        }
        risk: dict[Slot, Value | None] = {}
        items: dict[tuple[str, ...], list[Item | None]] = {(): [None]}
        for input in self._asked.values():
            for item in items.get(input.lists, ()):
                slot = Slot(input.id, item)
                number = point.get(slot, generic.get(Slot(input.id)))
                given = point.get(Slot(input.id, item, "given"), generic.get(Slot(input.id, None, "given")))
                if given is not None and not round(given):
                    risk[slot] = None
                elif number is not None:
                    risk[slot] = self._value(input, number)
                elif slot in base and (given is None or base[slot] is not None):
                    risk[slot] = base[slot]
                else:
                    left_out = given is None and self._is_optional(input) and slot not in self._narrowed
                    risk[slot] = None if left_out and self._dice.random() < 0.5 else self._draw(input, slot)
                if isinstance(input.type, Items):
                    places = range(int(number_of(risk[slot] or Decimal(0))))
                    items.setdefault((*input.lists, input.id), []).extend(
                        Item(input.id, item, at, False) for at in places
                    )
        if self._reach.has_calculus:
            risk[SIDE] = (
                Decimal(round(point[SIDE])) if SIDE in point else base.get(SIDE, Decimal(self._dice.choice((1, -1))))
            )
        return risk

    def others(self, slot: Slot, risk: Risk) -> list[Value]:
        """A few other values for one input."""
        input = self._asked[str(slot.id)]
        domain, step = self._domain(input, slot)
        few = None if isinstance(input.type, Items) else domain.members(step, _OTHERS)
        values = [value_of(n, sort_of_type(input.type)) for n in few or ()] or [
            self._draw(input, slot) for _ in range(_OTHERS)
        ]
        return [value for value in dict.fromkeys(values) if value != risk.get(slot)]

    def _is_optional(self, input: Input) -> bool:
        return input.default is not None or input.id in self._reach.asked_if_given

    def _value(self, input: Input, number: Rational) -> Value:
        """The nearest that the input's type allows."""
        domain, step = own_domain(input, self._reach), domain_of(input.type)[1]
        domain = domain.snapped(step)
        if step:
            number = round(Fraction(number, step)) * step
        if number not in domain:
            number = min(domain.edges, key=lambda edge: size_of(edge - number))
        return value_of(min(number, _LONGEST) if isinstance(input.type, Items) else number, sort_of_type(input.type))

    def _domain(self, input: Input, slot: Slot) -> tuple[Region, Rational | None]:
        own, step = own_domain(input, self._reach), domain_of(input.type)[1]
        return (own & self._narrowed.get(slot, EVERYTHING)).snapped(step) or own.snapped(step), step

    def _draw(self, input: Input, slot: Slot) -> Value:
        (domain, step), dice, sort = self._domain(input, slot), self._dice, sort_of_type(input.type)
        if isinstance(input.type, Items):
            return self._value(input, dice.choice((0, 1, 1, 1, 2, 2, 3, 1 if input.lists else 8)))
        if domain.is_points:
            return value_of(dice.choice(domain.intervals)[0][0], sort)
        for _ in range(8):
            if (number := self._candidate(input, domain, step)) in domain and (not step or number % step == 0):
                return value_of(number, sort)
        (low, _), (high, _) = dice.choice(domain.intervals)
        low = low if is_finite(low) else min(high, 0) - 100
        high = high if is_finite(high) else max(low, 0) + 100
        return self._value(input, low + (high - low) * Fraction(dice.randrange(1, 20), 20))

    def _candidate(self, input: Input, domain: Region, step: Rational | None) -> Rational:
        """A value that a table or a formula names, or one beside it; or a common one, or the turn of a month."""
        dice, sort = self._dice, sort_of_type(input.type)
        named = [*domain.edges[:8], *self._constants.get(sort, ())]
        if input.id in self._tables and dice.random() < 0.9:
            column, position = dice.choice(self._tables[input.id])
            cell = dice.choice(column.table.rows)[position]
            edges = [edge for band in cell.ranges for edge in (band.low, band.high) if edge is not None]
            named = list(map(number_of, [*cell.values, *edges])) or named
            if named and not cell.ranges and dice.random() < 0.8:
                return dice.choice(named)
        if named and (sort == "text" or dice.random() < 0.4):
            return dice.choice(named) + (step or 1) * dice.choice((0, 0, 0, 1, -1))
        if sort == "date":
            month = date(dice.choice((2023, 2024, 2025)), dice.choice((2, 3, 3, dice.randint(1, 12))), 1)
            return dice.choice((dice.choice(_DAYS) + dice.randrange(366), month.toordinal() - dice.randrange(4)))
        return dice.choice(_common(input)) * dice.choice((1, 1, 3, Fraction(dice.randrange(1, 200), 100)))

    def made_round(self, trial: Trial, run: Callable[[Risk], Trial], will_do: Callable[[Trial], object]) -> Trial:
        """A risk with the same verdict that `will_do` too, with defaults or rounder figures wherever they serve."""
        tries, moved = 0, True
        while moved:
            moved = False
            for slot in trial.read:
                for value in self._rounder(slot, trial.risk.get(slot)):
                    if (tries := tries + 1) > _ROUNDINGS:
                        return trial
                    other = run({**trial.risk, slot: value})
                    if other.verdict == trial.verdict and _cause(other) == _cause(trial) and will_do(other):
                        trial, moved = other, True
                        break
        return trial

    def _rounder(self, slot: Slot, value: Value | None) -> Iterator[Value | None]:
        """Each that is rounder than the value, the roundest first."""
        input = self._asked[str(slot.id)]
        if value is None:
            return
        if input.default is not None:
            yield None
        (domain, step), number, sort = self._domain(input, slot), number_of(value), sort_of_type(input.type)
        if isinstance(input.type, Items):
            candidates: list[Rational] = list(range(int(number)))
        elif sort == "date" and isinstance(value, date):
            candidates = _rounder_days(value, domain.edges[:1] if input.id == "effective" else [])
        elif sort == "number" and not domain.is_points:
            nearby = [each for digits in (1, 2, 3, 4, 6, 8, 12) for each in _beside(number, digits)]
            plainer = {each for each in (*_common(input), *nearby) if _length(each) < _length(number)}
            candidates = sorted(plainer, key=lambda each: (_length(each), abs(each - number), each))
        else:
            candidates = []
        yield from (value_of(each, sort) for each in candidates if each in domain and (not step or each % step == 0))


def _is_generic(item: Item) -> bool:
    return any(each.generic for each in item.path)


def _cause(trial: Trial) -> str:
    return trial.fault.cause if trial.fault else ""


def _common(input: Input) -> tuple[Rational, ...]:
    unit = unit_of(input.type)
    return _MONEY if unit and unit.money else _PLAIN


def _rounder_days(day: date, starts: list[Rational]) -> list[Rational]:
    """Common days, then the first of its year or month; or if its year is far off, the same day of a recent one."""
    firsts = [day.replace(month=1, day=1), day.replace(day=1)] if day.year in _RECENT else [day.replace(year=2024)]
    days = [each for each in (*_DAYS, *starts, *(first.toordinal() for first in firsts)) if each > 1]
    return days[: days.index(day.toordinal())] if day.toordinal() in days else days


def _beside(number: Rational, digits: int) -> tuple[Rational, Rational]:
    """The figures of so many digits on each side of it."""
    size = len(str(abs(number.numerator))) - len(str(number.denominator))
    unit = Fraction(10) ** (size + 1 - digits)
    return floor(number / unit) * unit, ceil(number / unit) * unit


def _length(number: Rational) -> tuple[int, int, int]:
    """How far from round it is: its decimal places, its other digits, and how far it is from an everyday size."""
    places = next((places for places in range(60) if 10**places % number.denominator == 0), 60)
    digits = str(abs(int(number * 10**places)))
    return places, len(digits.strip("0")), max(len(digits), 7) + (number < 0)
