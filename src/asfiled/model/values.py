"""Figures, dates and words, as people write them and as we show them."""

import operator
import re
import unicodedata
from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal, DecimalException
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

from asfiled.model import limits, numbers
from asfiled.model.errors import clipped
from asfiled.model.numbers import Number

Value = Number | str | bool | date

COMPARISONS: dict[str, Callable[..., Any]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class Unreadable(ValueError):
    """Not a value of the type wanted. The message is a whole clause."""


_FIGURE = re.compile(
    r"""(?P<open>\()? (?P<sign>[-+−–])? \s? (?P<dollar>\$)? \s? (?P<late_sign>[-−–])?
        (?P<digits> (?: [1-9][0-9]{0,2} (?:,[0-9]{3})+ | [0-9]+ ) (?:\.[0-9]*)? | \.[0-9]+ )
        (?P<exponent>[eE][-+]?[0-9]+)? \s? (?P<percent>%)? (?(open)\))""",
    re.VERBOSE,
)
# What accounting formats print and rule files do not: `$(300.00)`, `(5.0)%`, `300.00-`, and `$ -` for zero.
_ACCOUNTING = [
    (re.compile(pattern), spelling)
    for pattern, spelling in (
        (r"\$\s*[-−–—]", "$0"),
        (r"\$\s*\(\s*([0-9.,]+)\s*\)", r"-$\1"),
        (r"\(\s*([0-9.,]+)\s*\)\s*%", r"-\1%"),
        (r"(?=.*[$.,])(\$?)\s*([0-9.,]+)[-−]", r"-\1\2"),
        (r"([-−(]?)\s*\$\s*(-?[0-9.,]+)\s*(\)?)", r"\1$\2\3"),
    )
]
_MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_TIME = r"(?:[ T][0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]+)?)?(?: ?[AaPp][Mm])?)?"
_YEAR_FIRST = r"(?P<y>[0-9]{4})[-/](?P<m>[0-9]{1,2})[-/](?P<d>[0-9]{1,2})"
_MONTH_FIRST = r"(?P<m>[0-9]{1,2})[-/](?P<d>[0-9]{1,2})[-/](?P<y>[0-9]{4})"
# The spellings that make a cell of a rule file a date. To add one would change what stored files mean.
_RULE_DATES = [
    re.compile(pattern + _TIME)
    for pattern in (
        _YEAR_FIRST,
        _MONTH_FIRST,
        r"(?P<m>[A-Za-z]{3,9})\.? (?P<d>[0-9]{1,2}),? (?P<y>[0-9]{4})",
        r"(?P<d>[0-9]{1,2})[- ](?P<m>[A-Za-z]{3,9})[- ](?P<y>[0-9]{4})",
    )
]
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,? )?"
_DAY, _YEAR = r"(?P<d>[0-9]{1,2})(?:st|nd|rd|th)?", r"'?(?P<y>[0-9]{4}|[0-9]{2})"
_TIME_AND_ZONE = (
    r"(?:(?:,? |[T:])[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)?(?: ?[AP]M)?"
    r"(?: ?(?:Z|UTC|GMT))?(?: ?[-+][0-9]{2}(?::?[0-9]{2})?)?)?"
)
# The spellings that are read where a date is known to be wanted. They are compiled only if one is met.
_DATES = [
    f"(?i){pattern}{_TIME_AND_ZONE}"
    for pattern in (
        _YEAR_FIRST.replace("-/", "-/."),
        r"(?P<m>[0-9]{1,2})(?P<mark>[-/.])(?P<d>[0-9]{1,2})[-/.]" + _YEAR,
        _WEEKDAY + r"(?P<m>[a-z]{3,9})\.?[- ]" + _DAY + "(?:, ?|[- ])" + _YEAR,
        _WEEKDAY + _DAY + r"[-/ ]?(?P<m>[a-z]{3,9})\.?,?[-/ ]?" + _YEAR,
        r"(?P<y>(?:19|20|21)[0-9]{2})(?P<m>[0-9]{2})(?P<d>[0-9]{2})(?:\.0|T[0-9]{6}Z?)?",
    )
]
# Both are also read by Polars. A failed look-up leaves the first in a cell, and a long number is saved as the second.
SPREADSHEET_ERROR = r"#(?:N/A|UNCALCULATED|GETTING_DATA|ERROR|[A-Z/0_]+[!?])|#{3,}|Err:[0-9]{3}"
SHORTENED = r"[0-9](?:[.,][0-9]+)?[Ee]\+[0-9]{2,3}"
# What stands for a workbook's cell that has no value of its own.
UNCALCULATED, MERGED = "#UNCALCULATED", "#MERGED"
_DAMAGED = re.compile(f"({SPREADSHEET_ERROR})|{SHORTENED}")
_PLAIN_MARKS = str.maketrans("‘’“”–—−", "''\"\"---", "\u200b\ufeff")


def quoted(raw: object) -> str:
    huge = isinstance(raw, int) and raw.bit_length() > 1000  # Python refuses to print these
    return "the number given" if huge else f"`{clipped(str(raw))}`"


def fold(text: str) -> str:
    """What is left of a word when letter case, spacing and typography do not count."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_PLAIN_MARKS)
    return "".join(text.split()).casefold()


def is_figure(text: str) -> bool:
    """Whether a rule file would take the text for a figure."""
    return _FIGURE.fullmatch(text) is not None


def respelt_figure(text: str) -> str:
    """A figure in an accounting format as a rule file spells it: `$(12.50)` is `-$12.50`. Other text is unchanged."""
    for pattern, spelling in () if is_figure(text) or len(text) > 200 else _ACCOUNTING:
        if (match := pattern.fullmatch(text)) and is_figure(figure := match.expand(spelling)):
            return figure
    return text


def check_code(text: str) -> str:
    """Refuses what a spreadsheet has left in place of a code or an id, which would match the wrong row or policy."""
    if not (damaged := _DAMAGED.fullmatch(text)):
        return text
    if damaged[1]:
        raise Unreadable(f"{quoted(text)} is not a code")
    raise Unreadable(f"{quoted(text)} is a code that a spreadsheet has shortened; export it again, as text")


def is_missing(raw: object) -> bool:
    """Whether it is one of the marks that pandas and numpy put in an empty cell: NaN, NaT or NA."""
    return not isinstance(raw, str | int) and str(raw) in ("nan", "NaT", "<NA>")


def read_number(raw: object) -> Decimal:
    """Text such as `$1,250,000`, `(5.0%)` or `.035`, or any Python number; a float by its shortest repr."""
    if type(raw) is int and -(10**18) < raw < 10**18:
        return Decimal(raw)
    if type(raw) is float and -1e18 < raw < 1e18:
        return Decimal(repr(raw).removesuffix(".0"))
    if isinstance(raw, str):
        if len(raw) < 20 and raw.isascii() and raw.replace(".", "", 1).isdigit():
            return Decimal(raw)
        match = _FIGURE.fullmatch(raw.strip()) or _FIGURE.fullmatch(respelt_figure(raw.strip()))
        signs = sum(map(bool, match.group("open", "sign", "late_sign"))) if match else 0
        if not match or signs > 1 or (match["dollar"] and match["percent"]):
            raise Unreadable(f"{quoted(raw)} is not a number")
        sign = "-" if signs and match["sign"] != "+" else ""
        try:
            digits = sign + match["digits"].replace(",", "") + (match["exponent"] or "")
            number = numbers.EXACT.create_decimal(digits)
            number = numbers.EXACT.scaleb(number, -2) if match["percent"] else number
        except DecimalException:
            raise _out_of_range(raw) from None
    elif isinstance(raw, Decimal):
        number = raw
    elif isinstance(raw, bool | Fraction) or not isinstance(raw, Real):
        raise Unreadable(f"{quoted(raw)} is not a decimal number")
    elif isinstance(raw, Integral):
        if int(raw).bit_length() > limits.FIGURE_DIGITS * 4:
            raise _out_of_range(raw)
        number = Decimal(int(raw))
    else:
        number = Decimal(str(raw).removesuffix(".0"))
    if not number.is_finite():
        raise Unreadable(f"{quoted(raw)} is not a number")
    if abs(number.adjusted()) > limits.FIGURE_EXPONENT or len(number.as_tuple().digits) > limits.FIGURE_DIGITS:
        raise _out_of_range(raw)
    return number


def _out_of_range(raw: object) -> Unreadable:
    return Unreadable(
        f"{quoted(raw)} is past the limit of {limits.FIGURE_DIGITS} digits and an exponent of ±{limits.FIGURE_EXPONENT}"
    )


def is_date(text: str) -> bool:
    """Whether a rule file would take the text for a date."""
    return any(pattern.fullmatch(text) for pattern in _RULE_DATES)


def read_date(raw: object) -> date:
    """An ISO date, a US date (month first), or one that names its month. A timestamp gives the day that it shows."""
    if isinstance(raw, str) and len(raw) == 10 and raw[4] == raw[7] == "-":
        try:
            return date.fromisoformat(raw)
        except ValueError:
            pass
    if isinstance(raw, date) and raw == raw:  # pandas' NaT is a date that is not equal to itself
        return raw.date() if isinstance(raw, datetime) else raw
    # A number such as 20250102, numpy's `datetime64` and pandas' `Period` all print as dates.
    text = " ".join(raw.split()) if isinstance(raw, str) else quoted(raw).strip("`")
    for pattern in _DATES:
        if match := re.fullmatch(pattern, text):
            return _day(match.groupdict(), quoted(raw))
    raise Unreadable(f"{quoted(raw)} is not a date; write it as 2024-12-01 or 12/1/2024")


def _day(parts: dict[str, str], written: str) -> date:
    if len(parts["y"]) == 2:
        raise Unreadable(f"{written} has a two-digit year, which could be in either century; write all four digits")
    if parts.get("mark") == ".":
        raise Unreadable(f"{written} could have the day or the month first; write it as 2024-12-01")
    name = parts["m"].lower()
    named = (number for number, month in enumerate(_MONTHS, 1) if month.startswith(name))
    month = int(name) if name.isdecimal() else next(named, 0)
    try:
        return date(int(parts["y"]), month, int(parts["d"]))
    except ValueError:
        hint = " (the month comes first)" if "mark" in parts and month > 12 else ""
        raise Unreadable(f"{written} is not a day of the calendar{hint}") from None


def plain(value: Value) -> str:
    """The value for a program to read: no `$`, commas or exponent."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Decimal | Fraction):
        return format(numbers.as_decimal(value), "f")
    return str(value)


def shown(value: Value, money: bool = False) -> str:
    """The value for a person to read. A long one is cut, never rounded, and ends in an ellipsis."""
    if not isinstance(value, Decimal | Fraction):
        return plain(value)
    number = numbers.as_decimal(value)
    whole, _, decimals = format(number.copy_abs(), ",f" if money or number.adjusted() > 3 else "f").partition(".")
    if len(decimals) > (2 if money else 3):
        decimals = decimals.rstrip("0")
    if money and len(decimals) == 1:
        decimals += "0"
    keep = 9 - min(number.adjusted(), 5)
    if len(decimals) > keep:
        decimals = decimals[:keep] + "…"
    return ("-" if number < 0 else "") + ("$" if money else "") + whole + ("." + decimals if decimals else "")


def like(figure: str, value: Value, extra: int = 0) -> str:
    """The value in the style of a printed figure: its `$`, its `%`, and its places plus `extra`."""
    if not isinstance(value, Decimal | Fraction):
        return plain(value)
    try:
        step = numbers.step_of(numbers.places_of(read_number(figure)) + extra)
        number = numbers.as_decimal(numbers.rounder(step)(value))
    except (Unreadable, numbers.Undefined):
        return plain(value)
    if "%" in figure:
        number = numbers.EXACT.scaleb(number, 2)
    digits = format(number.copy_abs(), ",f" if "," in figure else "f")
    return ("-" if number < 0 else "") + "$" * ("$" in figure) + digits + "%" * ("%" in figure)
