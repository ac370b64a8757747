"""What the objects of a manual have in common: a place, a type, and the bands that a value may lie in."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from typing import Literal

from attrs import field, frozen

from asfiled.model import values
from asfiled.model.numbers import as_decimal

Value = Decimal | str | bool | date
Kind = Literal["money", "factor", "count", "rate", "number", "date", "yes/no", "code", "choice", "list", "any"]


def exported(value: values.Value) -> Value:
    """A number that does not terminate is given to 40 digits."""
    return as_decimal(value) if isinstance(value, Decimal | Fraction) else value


@frozen(kw_only=True)
class Cited:
    """Where something is written. `cite` and `filing` are empty if it has none."""

    cite: str = field(repr=False)
    filing: str = field(repr=False)
    manual: str = field(repr=False)
    file: str = field(repr=False)
    line: int = field(repr=False)


@frozen(repr=False)
class Type:
    """A type of the language, which prints as `text`. A `number` has some other unit, such as money squared.

    A choice has `choices`, and `labels` for those that the manual explains. A code may have `digits`. A rate has
    its `basis`: 100 for `per $100`. A risk's number must be a multiple of any `step`.
    """

    kind: Kind
    text: str
    choices: tuple[Value, ...] = ()
    labels: Mapping[Value, str] = field(factory=dict, hash=False)
    digits: int | None = None
    basis: Decimal | None = None
    step: Decimal | None = None

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"<Type {self.text}>"


@frozen
class Band:
    """A range of numbers or dates. An edge of `None` is open."""

    low: Decimal | date | None
    high: Decimal | date | None
    includes_low: bool = True
    includes_high: bool = True

    def __str__(self) -> str:
        """As a table's key cell spells it."""
        low, high = (format(edge, "f") if isinstance(edge, Decimal) else edge for edge in (self.low, self.high))
        upper = f"up to {high}" if self.includes_high else f"under {high}"
        if self.low is None:
            return upper
        if self.high is None:
            return f"{low} and over" if self.includes_low else f"over {low}"
        if not self.includes_low:
            return f"over {low} {upper}"
        return f"{low} .. {high}" if self.includes_high else f"{low} to {upper}"


@frozen
class Increment:
    """The key cell `each additional step`, whose row holds what to add for each step past the last.

    `part` is how a part of a step is charged: as a `whole` one or `pro rata`, if the cell says which.
    """

    step: Decimal
    part: Literal["", "whole", "pro rata"] = ""

    def __str__(self) -> str:
        return f"each additional {self.step:f} {'or part' if self.part == 'whole' else self.part}".rstrip()


class Wildcard(Enum):
    """A key cell that matches everything, or whatever no other row does."""

    ANY = "any"
    OTHERWISE = "otherwise"

    def __str__(self) -> str:
        return self.value


KeyValue = Value | Band | Increment | Wildcard
