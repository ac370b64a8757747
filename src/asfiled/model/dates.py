"""Calendar arithmetic. A day that a month lacks, such as 31 April or 29 February, stands for that month's last."""

from calendar import monthrange
from datetime import date, timedelta
from decimal import Decimal

from asfiled.model.numbers import Number, Undefined, is_whole

_OUT_OF_RANGE = "gives a date outside the years 1 to 9999"


def months(start: date, end: date) -> Decimal:
    """Completed months. The last day of a short month completes one that began on a later day."""
    if end < start:
        return Decimal(-int(months(end, start)))
    short = end.day < min(start.day, monthrange(end.year, end.month)[1])
    return Decimal((end.year - start.year) * 12 + end.month - start.month - short)


def days(start: date, end: date) -> Decimal:
    return Decimal((end - start).days)


def _whole(amount: Number, unit: str) -> int:
    if not is_whole(amount):
        raise Undefined(f"needs a whole number of {unit} for a date")
    return int(amount)


def add_days(day: date, amount: Number) -> date:
    try:
        return day + timedelta(_whole(amount, "days"))
    except OverflowError:
        raise Undefined(_OUT_OF_RANGE) from None


def add_months(day: date, amount: Number) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + _whole(amount, "months"), 12)
    if not date.min.year <= year <= date.max.year:
        raise Undefined(_OUT_OF_RANGE)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def add_years(day: date, amount: Number) -> date:
    return add_months(day, Decimal(12 * _whole(amount, "years")))


def from_parts(year: Number, month: Number, day: Number) -> date:
    try:
        return date(_whole(year, "years"), _whole(month, "months"), _whole(day, "days"))
    except (ValueError, OverflowError):
        raise Undefined("makes a date that the calendar does not have") from None
