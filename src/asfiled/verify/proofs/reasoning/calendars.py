"""The calendar in SMT-LIB: a day number as a year, month and day, and the built-ins of `model.dates` on those.

It runs on past the years 1 to 9999, so a date that is moved always has a value.
"""

from collections.abc import Callable, Sequence
from itertools import accumulate

from attrs import frozen

from asfiled.verify.proofs.symbolic.calls import SHIFTS

CALENDAR = ("year", "month", "day", "months", "date", *SHIFTS)

_LENGTHS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_PARTS = {"eras": None, "centuries": (0, 3), "olympiads": (0, 24), "years": (0, 3), "month": (1, 12), "day": (1, 31)}
_COMPARED = 6  # other dates that each one is put in order with


@frozen
class _Date:
    """Each part is a whole number's text. `length` is that of the month."""

    year: str
    month: str
    day: str
    length: str

    @property
    def months(self) -> str:
        return f"(+ (* 12 {self.year}) {self.month})"


class Calendar:
    """`write` takes each line that the facts rest on."""

    def __init__(self, write: Callable[[str], None]) -> None:
        self._write, self._count = write, 0
        self._dates: dict[str, _Date] = {}

    def outline(self, operator: str, y: str, operands: Sequence[str]) -> str:
        """What can be said without the parts of a date: mainly that a month has from 28 to 31 days."""
        a, b = operands[0], operands[-1]
        if operator == "months":
            days = f"(- {b} {a})"
            later = f"(and (>= {y} 0.0) (>= {days} (* 28.0 {y})) (< {days} (* 31.0 (+ {y} 1.0))))"
            earlier = f"(and (<= {y} 0.0) (<= {days} (* 28.0 {y})) (> {days} (* 31.0 (- {y} 1.0))))"
            return f"(ite (>= {days} 0.0) {later} {earlier})"
        if operator not in SHIFTS:
            return "true"
        least, most = {"add_days": (1, 1), "add_months": (28, 31), "add_years": (365, 366)}[operator]
        short, long = f"(+ {a} (* {least}.0 {b}))", f"(+ {a} (* {most}.0 {b}))"
        return f"(or (<= {short} {y} {long}) (<= {long} {y} {short}))"

    def fact(self, operator: str, failure: bool, y: str, operands: Sequence[str]) -> str:
        """That `y` is the built-in's value, or with `failure`, whether it has none. The operands are whole."""
        if operator == "date":
            return self._made(failure, y, *operands)
        if operator == "add_days":
            return self.outline(operator, y, operands)
        first = self._parts(operands[0])
        if operator in ("year", "month", "day"):
            return f"(= {y} (to_real {getattr(first, operator)}))"
        if operator == "months":
            last = self._parts(operands[1])
            months = f"(ite (<= {operands[0]} {operands[1]}) {_months(first, last)} (- {_months(last, first)}))"
            return f"(and (= {y} (to_real {months})) {self.outline(operator, y, operands)})"
        moved, amount = self._parts(y), operands[1]
        target = f"(+ (to_real {first.months}) (* {12 if operator == 'add_years' else 1}.0 {amount}))"
        same_day = f"(= {moved.day} {_least(first.day, moved.length)})"
        return f"(and (= (to_real {moved.months}) {target}) {same_day} {self.outline(operator, y, operands)})"

    def _made(self, failure: bool, y: str, year: str, month: str, day: str) -> str:
        in_range = f"(and (<= 1.0 {year} 9999.0) (<= 1.0 {month} 12.0))"
        self._count += 1
        self._write(f"(declare-const {(start := f'first{self._count}')} Real)")
        first = self._parts(start)
        same_month = f"(and (= (to_real {first.year}) {year}) (= (to_real {first.month}) {month}) (= {first.day} 1))"
        self._write(f"(assert (=> {in_range} {same_month}))")
        exists = f"(and {in_range} (<= 1.0 {day} (to_real {first.length})))"
        return f"(= {y} (ite {exists} 0.0 1.0))" if failure else f"(=> {exists} (= {y} (+ {start} {day} (- 1.0))))"

    def _parts(self, number: str) -> _Date:
        """The years before it are counted in cycles of 400, 100 and 4, in which the leap days fall."""
        if number in self._dates:
            return self._dates[number]
        prefix = f"date{len(self._dates)}"
        eras, centuries, olympiads, years, month, day = parts = [prefix + part for part in _PARTS]
        for part, bounds in zip(parts, _PARTS.values(), strict=True):
            self._write(f"(declare-const {part} Int)")
            if bounds:
                self._write(f"(assert (<= {bounds[0]} {part} {bounds[1]}))")
        leap = f"(and (= {years} 3) (or (< {olympiads} 24) (= {centuries} 3)))"
        length = _by_month(month, [f"(ite {leap} 29 28)" if days == 28 else days for days in _LENGTHS])
        before = f"(+ {_by_month(month, [0, *accumulate(_LENGTHS[:-1])])} (ite (and {leap} (> {month} 2)) 1 0))"
        days = f"(+ (* 146097 {eras}) (* 36524 {centuries}) (* 1461 {olympiads}) (* 365 {years}) {before} {day})"
        self._write(f"(assert (and (<= {day} {length}) (= {number} (to_real {days}))))")
        year = f"(+ (* 400 {eras}) (* 100 {centuries}) (* 4 {olympiads}) {years} 1)"
        date = _Date(year, month, day, length)
        # This follows from the above, but z3 is slow to see it.
        for other_number, other in list(self._dates.items())[-_COMPARED:]:
            for order in "<>":
                in_order = f"({order} (+ (* 32 {date.months}) {day}) (+ (* 32 {other.months}) {other.day}))"
                self._write(f"(assert (= ({order} {number} {other_number}) {in_order}))")
        self._dates[number] = date
        return date


def _by_month(month: str, values: Sequence[object]) -> str:
    text = str(values[-1])
    for number in range(11, 0, -1):
        text = f"(ite (<= {month} {number}) {values[number - 1]} {text})"
    return text


def _least(a: str, b: str) -> str:
    return f"(ite (<= {a} {b}) {a} {b})"


def _months(start: _Date, end: _Date) -> str:
    return f"(- {end.months} {start.months} (ite (< {end.day} {_least(start.day, end.length)}) 1 0))"
