"""The geometry of a chart. Scaling is exact, so no size of number overflows it."""

from fractions import Fraction
from itertools import count
from math import ceil, floor

from attrs import frozen

from asfiled.model import numbers
from asfiled.model.numbers import Number
from asfiled.model.values import plain

_SUFFIXES = ("", "K", "M", "B", "T")


@frozen
class Axis:
    """From one round number to another, by `step`."""

    low: Fraction
    high: Fraction
    step: Fraction
    money: bool = False

    @classmethod
    def over(cls, low: Number, high: Number, money: bool = False) -> "Axis":
        """In at most six steps."""
        low, high = Fraction(low), Fraction(high)
        span = high - low or abs(high) or Fraction(1)
        powers = count(numbers.as_decimal(span).adjusted() - 1)
        step = next(s for power in powers for digit in (1, 2, 5) if (s := digit * Fraction(10) ** power) * 5 >= span)
        first = floor(low / step)
        return cls(first * step, max(ceil(high / step), first + 1) * step, step, money)

    def share(self, value: Number) -> float:
        """How far along the axis a value lies, from 0 to 1."""
        return float((Fraction(value) - self.low) / (self.high - self.low))

    @property
    def ticks(self) -> list[tuple[float, str]]:
        values = (self.low + at * self.step for at in range(int((self.high - self.low) / self.step) + 1))
        return [(self.share(value), self._label(value)) for value in values]

    def _label(self, value: Fraction) -> str:
        size = numbers.as_decimal(abs(value))
        if size and not -5 < size.adjusted() < 3 * len(_SUFFIXES):
            digits = format(numbers.EXACT.normalize(size), "e")
        else:
            thousands = max(size.adjusted(), 0) // 3
            digits = plain(abs(value) / 1000**thousands) + _SUFFIXES[thousands]
        return "−" * (value < 0) + "$" * self.money + digits
