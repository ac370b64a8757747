"""Vectors that list their distinct values, so that Python code need run only once for each."""

from collections.abc import Callable, Iterable
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
from attrs import field, frozen

from asfiled.book.columns.arrays import ALL, NONE, Array, Mask, Rows, distinct, either, picked, spread
from asfiled.model import numbers
from asfiled.model.values import Unreadable

FEW = 256  # values, which cost less to try one by one than a pass over the rows does
_ROWS_FOR_A_CALL = 256  # a pass over so many takes about as long as a call of Python


@frozen(eq=False, slots=False)
class Values:
    """A list of values, with `None` for no value. Many vectors may share one, and so what is worked out from it."""

    items: list[Any]

    def __len__(self) -> int:
        return len(self.items)

    @cached_property
    def present(self) -> Mask:
        return np.array([item is not None for item in self.items], bool)

    @cached_property
    def kind(self) -> type | None:
        """`Decimal` for numbers, `date` for dates, `object` for anything else, and `None` if there is no value."""
        types = set(map(type, self.items)) - {type(None)}
        if types and all(issubclass(each, numbers.Number) for each in types):
            return type(numbers.ONE)
        return date if types == {date} else object if types else None


def _values(items: Values | Iterable[Any]) -> Values:
    return items if isinstance(items, Values) else Values(list(items))


@frozen(eq=False)
class Coded:
    """Row i holds `values.items[codes[i]]`. A value may be listed twice, or be on no row.

    The codes may be of any integer type, as narrow ones are faster.
    """

    codes: Array
    values: Values = field(converter=_values)

    def __len__(self) -> int:
        return len(self.codes)

    def present(self) -> Mask:
        return self._marked(self.values.present)

    def where(self, test: Callable[[Any], object]) -> Mask:
        """The rows whose value passes a test."""
        return self._marked(np.array([bool(test(value)) for value in self.values.items], bool))

    def _marked(self, marks: Mask) -> Mask:
        count = np.count_nonzero(marks)
        if count in (0, len(marks)):
            return ALL if count else NONE
        if count == 1:
            return np.equal(self.codes, int(marks.argmax()))
        return np.not_equal(self.codes, int(marks.argmin())) if count == len(marks) - 1 else picked(marks, self.codes)

    def taken(self, rows: Rows) -> "Coded":
        return self if len(self) == 1 else Coded(picked(self.codes, rows), self.values)

    def unless(self, keep: Mask, other: "Coded") -> "Coded":
        """These values where `keep` holds, and the others elsewhere."""
        width = _width(len(self.values) + len(other.values))
        mine, theirs = self.codes.astype(width, copy=False), other.codes.astype(width, copy=False)
        if self.values is other.values:
            return Coded(either(keep, mine, theirs), self.values)
        return Coded(either(keep, mine, theirs + len(self.values)), self.values.items + other.values.items)

    def used(self) -> "Coded":
        """Without the values that are on no row."""
        found, codes = distinct(self.codes, len(self.values))
        return Coded(codes, [self.values.items[code] for code in found.tolist()])

    def compacted(self, likeness: Callable[[Any], Any] = repr) -> "Coded":
        """With one value for all those that are alike. By default 1.5 is not like 1.50."""
        firsts: dict[Any, tuple[int, Any]] = {}
        codes = [firsts.setdefault(likeness(value), (len(firsts), value))[0] for value in self.values.items]
        if len(firsts) == len(codes):
            return self
        return Coded(picked(np.array(codes, _width(len(firsts))), self.codes), [value for _, value in firsts.values()])

    def listed(self, size: int) -> list[Any]:
        """The value of each of `size` rows."""
        return [self.values.items[code] for code in spread(self.codes, size).tolist()]


_FIRST: Array = np.zeros(1, np.uint8)
_TRUTHS = Values([False, True, None])


def constant(value: Any) -> Coded:
    return Coded(_FIRST, [value])


NOTHING = constant(None)


def truths(holds: Mask, known: Mask = ALL) -> Coded:
    """Yes or no, with no value on the rows that are not `known`."""
    codes = holds.view(np.uint8)
    return Coded(codes if known.all() else either(known, codes, _FIRST + 2), _TRUTHS)


def paired(a: Array, count_a: int, b: Array, count_b: int) -> tuple[Array, list[int], list[int]]:
    """Codes for the pairs of two codes, and the two parts of each: all there could be if few, else those that occur."""
    bound = count_a * count_b
    if count_a == 1 or count_b == 1:
        codes = b if count_a == 1 else a
    else:
        width = _width(max(bound, count_b))
        codes = np.multiply(a, count_b, dtype=width, casting="unsafe") + b.astype(width, copy=False)
    pairs, codes = distinct(codes, bound) if bound > len(codes) // _ROWS_FOR_A_CALL else (np.arange(bound), codes)
    return codes, (pairs // count_b).tolist(), (pairs % count_b).tolist()


def combinations(*vectors: Coded) -> Coded:
    """Tuples of the vectors' values."""
    codes, found = _FIRST, list[tuple[Any, ...]]([()])
    for vector in vectors:
        items = vector.values.items
        codes, firsts, seconds = paired(codes, len(found), vector.codes, len(items))
        found = [(*found[first], items[second]) for first, second in zip(firsts, seconds, strict=True)]
    return Coded(codes, found)


def _width(bound: int) -> type[np.integer[Any]]:
    """A type for codes below the bound."""
    return np.uint8 if bound < 2**8 else np.uint16 if bound < 2**16 else np.intp


def pointwise(function: Callable[..., Any], *vectors: Coded) -> Coded:
    """Calls a function once for each combination of values. A row has no value if it lacks one, or the call fails."""

    def attempt(values: tuple[Any, ...]) -> Any:
        try:
            return None if any(value is None for value in values) else function(*values)
        except (numbers.Undefined, Unreadable):
            return None

    found = combinations(*vectors)
    return Coded(found.codes, map(attempt, found.values.items))
