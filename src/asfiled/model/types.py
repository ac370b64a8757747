"""The types of the language. Each reads a user's value into its one canonical form."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Literal

from attrs import field, frozen

from asfiled.model import numbers
from asfiled.model.errors import suggestion
from asfiled.model.values import Unreadable, Value, check_code, fold, plain, quoted, read_date, read_number, shown


@frozen(cache_hash=True)
class Quantity:
    """A number with a dimension: a power of money, and a power of a rate on some basis.

    The basis is an amount of money, or if `counted` a number of other things. A risk's value must be a multiple
    of `step`.
    """

    money: Fraction = Fraction(0)
    rate: Fraction = Fraction(0)
    basis: Decimal | None = None
    whole: bool = field(default=False, eq=False)
    # A bare number may stand for a rate, and zero for anything.
    bare: Literal["", "number", "zero"] = field(default="", eq=False)
    counted: bool = False
    step: Decimal | None = field(default=None, eq=False)

    def __str__(self) -> str:
        basis = self.basis or numbers.ONE
        parts = [("money", self.money), (f"per {f'{basis:,f}' if self.counted else shown(basis, True)}", self.rate)]
        words = [name if power == 1 else f"({name})^{power}" for name, power in parts if power]
        text = " × ".join(words) or ("count" if self.whole else "factor")
        if self.step is None:
            return text
        steps = "whole dollars" if self.money and self.step == 1 else f"steps of {show(self.step, self)}"
        return f"{text} in {steps}"

    def read(self, raw: object) -> Decimal:
        number = read_number(raw)
        if isinstance(raw, str) and (("%" in raw and self.money) or ("$" in raw and self == FACTOR)):
            raise Unreadable(f"{quoted(raw)} is not {described(self)}")
        if self.whole and (number < 0 or not numbers.is_whole(number)):
            raise Unreadable(f"{quoted(raw)} is not a count, which is a whole number from 0 up")
        if self.step and Fraction(number) % Fraction(self.step):
            raise Unreadable(f"{quoted(raw)} is not {_multiple(self.step, self)}")
        return number


@frozen
class Date:
    def __str__(self) -> str:
        return "date"

    def read(self, raw: object) -> date:
        return read_date(raw)


@frozen
class YesNo:
    values = (False, True)

    def __str__(self) -> str:
        return "yes/no"

    def read(self, raw: object) -> bool:
        if type(raw) is bool:
            return raw
        word = fold(raw) if isinstance(raw, str) else fold(quoted(raw)).strip("`")
        if word in ("yes", "y", "true", "1", "1.0"):
            return True
        if word in ("no", "n", "false", "0", "0.0"):
            return False
        raise Unreadable(f"{quoted(raw)} is not yes or no")


@frozen
class Code:
    digits: int | None = None

    def __str__(self) -> str:
        return f"code of {self.digits} digits" if self.digits else "code"

    def read(self, raw: object) -> str:
        if type(raw) is str and len(raw) == self.digits and raw.isascii() and raw.isdigit():
            return raw
        text = raw.strip() if isinstance(raw, str) else _digits(raw)
        if self.digits:
            text = text.removesuffix(".0")
            if text.isascii() and text.isdigit() and len(text) <= self.digits:
                return text.zfill(self.digits)
        elif text:
            return check_code(text)
        raise Unreadable(f"{quoted(raw)} is not a {self}")


@frozen
class Choice:
    """One of some words, or of some numbers if it has a `unit`. An `open` one admits other words too."""

    values: tuple[Value, ...]
    unit: Quantity | None = None
    open: bool = False
    labels: Mapping[Value, str] = field(factory=dict, eq=False, repr=False)  # what a choice stands for, if it is said

    def __str__(self) -> str:
        words = [show(value, self) if self.unit else f'"{value}"' for value in self.values[:13]]
        return "one of " + ", ".join(words if len(words) < 13 else [*words[:12], "…"])

    @cached_property
    def _spellings(self) -> dict[object, Value]:
        if self.unit:
            return {spelling: value for value in self.values for spelling in (value, plain(value))}
        # A spreadsheet turns "01" into 1, which is understood unless "1" is a choice too.
        numerals: dict[object, list[Value]] = {}
        for value in self.values:
            if str(value).isascii() and str(value).isdigit():
                numerals.setdefault(Decimal(str(value)), []).append(value)
        unique = {number: words[0] for number, words in numerals.items() if len(words) == 1}
        return unique | {fold(str(value)): value for value in self.values} | {v: v for v in self.values}

    def find(self, raw: object) -> Value | None:
        if isinstance(raw, str) and (found := self._spellings.get(fold(raw))) is not None:
            return found
        try:
            number = raw if isinstance(raw, Fraction) else read_number(raw)
        except Unreadable:
            return None
        found = self._spellings.get(number)
        return self._spellings.get(plain(number)) if found is None else found

    def read(self, raw: object) -> Value:
        found = self._spellings.get(raw) if type(raw) is str or type(raw) is int else None
        if found is not None or (found := self.find(raw)) is not None:
            return found
        if self.open:
            return str(raw)
        raise self.refusal(raw)

    def refusal(self, raw: object) -> Unreadable:
        near = suggestion(raw, map(str, self.values)) if isinstance(raw, str) and not self.unit else ""
        return Unreadable(f"{quoted(raw)} is not {self}{near}")


@frozen
class Items:
    """A list of risks of another manual."""

    manual: str

    def __str__(self) -> str:
        return f'list of "{self.manual}"'

    def read(self, raw: object) -> Value:
        raise Unreadable(f"{quoted(raw)} is not a list of risks")


@frozen
class Anything:
    """The type of `refer`, and of whatever is already reported as wrong. It fits everywhere."""

    def __str__(self) -> str:
        return "anything"

    def read(self, raw: object) -> Value:
        return str(raw)


Type = Quantity | Date | YesNo | Code | Choice | Items | Anything

FACTOR, COUNT, MONEY = Quantity(), Quantity(whole=True), Quantity(money=Fraction(1))
DATE, YES_NO, ANYTHING = Date(), YesNo(), Anything()


def _digits(raw: object) -> str:
    try:
        number = read_number(raw)
    except Unreadable:
        return ""
    return str(int(number)) if numbers.is_whole(number) else plain(number)


def _multiple(step: Decimal, unit: Quantity) -> str:
    return "a whole number of dollars" if unit.money and step == 1 else f"a multiple of {show(step, unit)}"


def rate(basis: Decimal, counted: bool = False) -> Quantity:
    return Quantity(rate=Fraction(1), basis=basis, counted=counted)


def unit_of(type: Type) -> Quantity | None:
    return type if isinstance(type, Quantity) else type.unit if isinstance(type, Choice) else None


def described(type: Type) -> str:
    """The type as a noun in a sentence."""
    if isinstance(type, Quantity) and type.bare:
        return "a plain number"
    text = str(type)
    if text.startswith("per "):
        return f"a rate {text}"
    return f"a {text}" if text.split()[0] in ("factor", "count", "date", "code", "list") else text


def show(value: Value, type: Type) -> str:
    return shown(value, money=unit_of(type) == MONEY)
