"""The calendar in SMT-LIB: a day number as a year, month and day, and the built-ins of `model.dates` on those."""

from collections.abc import Callable, Sequence
from itertools import accumulate

from attrs import frozen

CALENDAR = ("year", "month", "day", "months", "date", "add_days", "add_months", "add_years")

_LENGTHS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)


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
        if operator not in ("add_days", "add_months", "add_years"):
            return "true"
        least, most = {"add_days": (1, 1), "add_months": (28, 31), "add_years": (365, 366)}[operator]
        short, long = f"(+ {a} (* {least}.0 {b}))", f"(+ {a} (* {most}.0 {b}))"
        on_calendar = " ".join(f"(<= 1.0 {end} 3652059.0)" for end in (short, long))
        return f"(=> (and {on_calendar}) (or (<= {short} {y} {long}) (<= {long} {y} {short})))"

    def fact(self, operator: str, failure: bool, y: str, operands: Sequence[str]) -> str:
        """That `y` is the built-in's value, or with `failure`, whether it has none."""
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
        exists = f"(and (is_int {amount}) (<= 13.0 {target} 120000.0))"
        exact = f"(=> {exists} (and (= (to_real {moved.months}) {target}) {same_day}))"
        return f"(and {exact} {self.outline(operator, y, operands)})"

    def _made(self, failure: bool, y: str, year: str, month: str, day: str) -> str:
        in_range = f"(and (is_int {year}) (is_int {month}) (<= 1.0 {year} 9999.0) (<= 1.0 {month} 12.0))"
        self._count += 1
        self._write(f"(declare-const {(start := f'first{self._count}')} Real)")
        first = self._parts(start)
        same_month = f"(and (= (to_real {first.year}) {year}) (= (to_real {first.month}) {month}) (= {first.day} 1))"
        self._write(f"(assert (=> {in_range} {same_month}))")
        exists = f"(and {in_range} (is_int {day}) (<= 1.0 {day} (to_real {first.length})))"
        return f"(= {y} (ite {exists} 0.0 1.0))" if failure else f"(=> {exists} (= {y} (+ {start} {day} (- 1.0))))"

    def _parts(self, number: str) -> _Date:
        """The years before it are counted in cycles of 400, 100 and 4, in which the leap days fall."""
        if number in self._dates:
            return self._dates[number]
        prefix = f"date{len(self._dates)}"
        tops = {"eras": 24, "centuries": 3, "olympiads": 24, "years": 3, "month": 12, "day": 31}
        for part, top in tops.items():
            self._write(f"(declare-const {prefix}{part} Int)")
            self._write(f"(assert (<= {int(part in ('month', 'day'))} {prefix}{part} {top}))")
        eras, centuries, olympiads, years, month, day = (prefix + part for part in tops)
        leap = f"(and (= {years} 3) (or (< {olympiads} 24) (= {centuries} 3)))"
        length = _by_month(month, [f"(ite {leap} 29 28)" if days == 28 else days for days in _LENGTHS])
        before = f"(+ {_by_month(month, [0, *accumulate(_LENGTHS[:-1])])} (ite (and {leap} (> {month} 2)) 1 0))"
        days = f"(+ (* 146097 {eras}) (* 36524 {centuries}) (* 1461 {olympiads}) (* 365 {years}) {before} {day})"
        self._write(f"(assert (and (<= {day} {length}) (= {number} (to_real {days}))))")
        year = f"(+ (* 400 {eras}) (* 100 {centuries}) (* 4 {olympiads}) {years} 1)"
        return self._dates.setdefault(number, _Date(year, month, day, length))


def _by_month(month: str, values: Sequence[object]) -> str:
    text = str(values[-1])
    for number in range(11, 0, -1):
        text = f"(ite (<= {month} {number}) {values[number - 1]} {text})"
    return text


def _least(a: str, b: str) -> str:
    return f"(ite (<= {a} {b}) {a} {b})"


def _months(start: _Date, end: _Date) -> str:
    return f"(- {end.months} {start.months} (ite (< {end.day} {_least(start.day, end.length)}) 1 0))"
