"""Every value as a number, and back. A date is its day number, and yes is 1.

A text of digits is those digits after a 1, so that all codes of one length form one interval. Any other text is
numbered from -1 down, as it is met.
"""

from datetime import date
from decimal import Decimal

from asfiled.model import numbers
from asfiled.model.types import Choice, Code, Date, Items, Quantity, Type, YesNo
from asfiled.model.values import Value
from asfiled.verify.proofs.symbolic.nodes import Sort, pool
from asfiled.verify.proofs.symbolic.regions import EVERYTHING, NO_OR_YES, NONNEGATIVE, Rational, Region, quotient

DAYS = Region.between(date.min.toordinal(), date.max.toordinal())

_LONGEST_CODE = 100


def number_of(value: Value) -> Rational:
    if isinstance(value, str):
        if value.isascii() and value.isdigit() and len(value) <= _LONGEST_CODE:
            return int("1" + value)
        words = pool().words
        return words.setdefault(value, -1 - len(words))
    if isinstance(value, date):
        return value.toordinal()
    above, below = value.as_integer_ratio()
    return above if below == 1 else quotient(above, below)


def value_of(number: Rational, sort: Sort) -> Value:
    """A number that stands for no value of the sort gives the nearest date, or a text that the manual lacks."""
    match sort:
        case "number":
            return numbers.divide(Decimal(number.numerator), Decimal(number.denominator))
        case "date":
            return date.fromordinal(min(max(round(number), DAYS.low[0]), DAYS.high[0]))
        case "yes/no":
            return bool(round(number))
        case "text":
            return _text_of(round(number)) or f"other{round(number)}"


def _text_of(number: int) -> str | None:
    if number >= 10 and str(number).startswith("1"):
        return str(number)[1:]
    return next((word for word, known in pool().words.items() if known == number), None)


def stands_for_value(number: Rational, sort: Sort) -> bool:
    if sort == "number":
        return True
    if number.denominator != 1:
        return False
    return _text_of(int(number)) is not None if sort == "text" else number in (DAYS if sort == "date" else NO_OR_YES)


def sort_of_value(value: Value) -> Sort:
    if isinstance(value, bool):
        return "yes/no"
    return "text" if isinstance(value, str) else "date" if isinstance(value, date) else "number"


def sort_of_type(type: Type) -> Sort:
    if isinstance(type, Choice):
        return "number" if type.unit else "text"
    if isinstance(type, YesNo):
        return "yes/no"
    return "text" if isinstance(type, Code) else "date" if isinstance(type, Date) else "number"


def domain_of(type: Type) -> tuple[Region, Rational | None]:
    """The numbers that an input of the type may take, and the step between them. For a list, its lengths."""
    match type:
        case Quantity():
            domain, step = (NONNEGATIVE, 1) if type.whole else (EVERYTHING, None)
            return domain, number_of(type.step) if type.step else step
        case Items():
            return NONNEGATIVE, 1
        case Date():
            return DAYS, 1
        case YesNo():
            return NO_OR_YES, 1
        case Code(digits=int(digits)) if digits <= _LONGEST_CODE:
            return Region.between(10**digits, 2 * 10**digits - 1), 1
        case Choice(open=False):
            return Region.points(map(number_of, type.values)), None
        case _:
            return EVERYTHING, 1 if sort_of_type(type) == "text" else None
