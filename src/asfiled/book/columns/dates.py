"""Columns of dates, and the built-ins on them."""

from collections.abc import Callable
from datetime import date, timedelta

import numpy as np
from attrs import frozen

from asfiled.book.columns.arrays import Floats, Mask, Rows, picked
from asfiled.book.columns.coded import Coded, pointwise
from asfiled.book.columns.numbers import Numbers, listed

_EPOCH = date(1970, 1, 1)


@frozen(eq=False)
class Dates:
    """`days` are counted from 1 January 1970."""

    days: Numbers

    @classmethod
    def of(cls, vector: Coded) -> "Dates":
        days = np.array([(day - _EPOCH).days if day else np.nan for day in vector.values.items], float)
        return cls(Numbers.scaled(picked(days, vector.codes)))

    def __len__(self) -> int:
        return len(self.days)

    def present(self) -> Mask:
        return self.days.present()

    def taken(self, rows: Rows) -> "Dates":
        return Dates(self.days.taken(rows))

    def coded(self) -> Coded:
        return pointwise(lambda days: _EPOCH + timedelta(days), listed(self.days.estimates))


class _Calendar:
    """The parts of each row's date, which are NaN if it has none. They are worked out once for each day."""

    def __init__(self, days: Floats) -> None:
        first = np.fmin.reduce(days) if len(days) else np.nan
        first, last = (0, 0) if np.isnan(first) else (int(first), int(np.fmax.reduce(days)))
        self._places = np.fmax(days - (first - 1), 0).astype(np.intp)  # 0 for no date
        self._days = np.arange(first, last + 1).astype("datetime64[D]")
        self._months = self._days.astype("datetime64[M]")

    def _each(self, parts: np.ndarray) -> Floats:
        return np.concatenate([[np.nan], parts.astype(float)]).take(self._places)

    def months(self) -> Floats:
        """Counted from January 1970."""
        return self._each(self._months)

    def day(self) -> Floats:
        return self._each(self._days - self._months + 1)

    def ends_month(self) -> Mask:
        return np.equal(self._each((self._days + 1).astype("datetime64[M]") != self._months), 1)


def _months(start: Floats, end: Floats) -> Floats:
    """Completed months. The last day of a short month completes one that began on a later day."""
    first, last = _Calendar(np.minimum(start, end)), _Calendar(np.maximum(start, end))
    short = (last.day() < first.day()) & ~last.ends_month()
    return (last.months() - first.months() - short) * np.sign(end - start)


def _first_days(months: Floats) -> Floats:
    """The first day of each month, both counted from January 1970. There is none outside the calendar."""
    known = (months >= 12 * (date.min.year - _EPOCH.year)) & (months <= 12 * (date.max.year + 1 - _EPOCH.year))
    days = np.where(known, months, 0).astype(np.int64).astype("datetime64[M]").astype("datetime64[D]")
    return np.where(known, days.astype(float), np.nan)


def _add_months(days: Floats, amount: Floats) -> Floats:
    calendar = _Calendar(days)
    months = calendar.months() + amount
    return np.minimum(_first_days(months) + calendar.day(), _first_days(months + 1)) - 1


def _from_parts(year: Floats, month: Floats, day: Floats) -> Floats:
    months = (year - _EPOCH.year) * 12 + month - 1
    days = _first_days(months) + day - 1
    return np.where((month >= 1) & (month <= 12) & (day >= 1) & (days < _first_days(months + 1)), days, np.nan)


def within_calendar(days: Floats) -> Dates:
    known = (days >= (date.min - _EPOCH).days) & (days <= (date.max - _EPOCH).days)
    return Dates(Numbers.scaled(np.where(known, days, np.nan)))


# From dates and whole numbers to counts of days, which may be outside the calendar.
MAKERS: dict[str, Callable[..., Floats]] = {
    "add_days": lambda days, amount: days + amount,
    "add_months": _add_months,
    "add_years": lambda days, amount: _add_months(days, 12 * amount),
    "date": _from_parts,
}

# From dates, as counts of days, to whole numbers.
COUNTS: dict[str, Callable[..., Floats]] = {
    "days": lambda start, end: end - start,
    "months": _months,
    "year": lambda days: np.floor(_Calendar(days).months() / 12) + _EPOCH.year,
    "month": lambda days: _Calendar(days).months() % 12 + 1,
    "day": lambda days: _Calendar(days).day(),
}
