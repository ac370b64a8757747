"""The evaluator's arithmetic on intervals. A number with no rounding stays exact until it meets one."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeVar

from asfiled.model.builtins import PRIMITIVES, Primitive
from asfiled.model.index import Branch, Node
from asfiled.model.numbers import Mode, Undefined
from asfiled.model.types import DATE, Quantity, Type
from asfiled.model.values import COMPARISONS
from asfiled.rating.arithmetic import Arithmetic, bisected
from asfiled.verify.figures import intervals
from asfiled.verify.figures.intervals import Interval, lift
from asfiled.verify.paths import Paths

# The operations that have a sharper way than their entries among the built-ins give.
_OPERATIONS: dict[str, Callable[..., Interval]] = {
    "+": intervals.add,
    "-": intervals.subtract,
    "*": intervals.multiply,
    "/": intervals.divide,
    "^": intervals.power,
    "sqrt": intervals.sqrt,
    "min": intervals.minimum,
    "max": intervals.maximum,
}
_ITERATION_MARGIN = 0.02
_ROUNDINGS_FOLLOWED = 3  # each doubles the work

T = TypeVar("T")


def _at_corners(operator: str, primitive: Primitive, values: tuple[Any, ...]) -> Interval:
    """A monotone function is least and greatest where each operand is at one of its ends."""
    lows, highs = [], []
    for value, direction in zip(values, primitive.directions, strict=True):
        ends = [value, value]
        if isinstance(value, Interval):
            if direction is None:
                raise Undefined(f"uses `{operator}`, through which rounding cannot be followed")
            ends = sorted(map(Fraction, (value.low, value.high)), reverse=direction == "falls")
        lows.append(ends[0])
        highs.append(ends[1])
    return intervals.between(float(primitive.exact(*lows)), float(primitive.exact(*highs)))


class IntervalArithmetic(Arithmetic):
    """`on_fork` is told when a comparison or a rounding can go both ways, before one of them is picked."""

    def __init__(self, on_fork: Callable[[], None]) -> None:
        self._paths, self._on_fork = Paths(), on_fork
        self._iterations = self._forks_left = 0

    def ways(self, roundings: bool) -> Iterator[None]:
        """Evaluate once for each turn. With `roundings`, the first few that can go up or down are followed both ways,
        where otherwise each stands for all that lies between its results."""
        for _ in self._paths:
            self._forks_left = _ROUNDINGS_FOLLOWED if roundings else 0
            yield

    def operation(self, operator: str) -> Callable[..., Any]:
        exact, widened = super().operation(operator), self._on_intervals(operator)

        def operation(*values: Any) -> Any:
            if Interval not in map(type, values):
                return exact(*values)
            try:
                return widened(*values)
            except OverflowError:
                raise Undefined("is too large for its rounding to be followed") from None

        return operation

    def _on_intervals(self, operator: str) -> Callable[..., Any]:
        primitive = PRIMITIVES[operator]
        if operator in COMPARISONS:
            return lambda a, b: self._compare(operator, lift(a), lift(b))
        if special := _OPERATIONS.get(operator):
            return lambda *values: special(*map(lift, values))
        if curve := primitive.curve:
            return lambda value: intervals.along(value, curve.value, curve.slope)
        if primitive.result == DATE:
            # A number of days or months is a label, as a figure that picks a row is.
            return lambda *values: primitive.exact(*map(self.concrete, values))
        return lambda *values: _at_corners(operator, primitive, values)

    def _compare(self, operator: str, a: Interval, b: Interval) -> bool:
        test = COMPARISONS[operator]
        if a is b or self._iterations:
            return bool(test(a.center, b.center))
        gap = intervals.subtract(a, b)
        central = bool(test(a.center, b.center))
        if gap.low > 0 or gap.high < 0:
            return bool(test(gap.low, 0))
        return self._fork([central, not central])

    def _fork(self, options: list[T]) -> T:
        self._on_fork()
        return self._paths.choose(lambda: options)

    def rounder(self, step: Decimal, mode: Mode) -> Callable[[Any], Any]:
        exact = super().rounder(step, mode)

        def rounded(value: Any) -> Any:
            if not isinstance(value, Interval):
                return exact(value)
            low, high = exact(Fraction(value.low)), exact(Fraction(value.high))
            if low == high:
                return low
            steps = int((Fraction(high) - Fraction(low)) / Fraction(step))
            if steps == 1 and self._forks_left and not self._iterations:
                self._forks_left -= 1
                return self._fork([low, high])
            if steps <= 2:
                result = intervals.between(float(low), float(high))
            else:
                reach = float(step) / 2 if mode.startswith("half") else float(step)
                moved = intervals.add(value, intervals.between(-reach, reach))
                result = Interval(moved.center, moved.terms, moved.error, float(low), float(high))
            result.step = step
            return result

        return rounded

    def total(self, values: list[Any]) -> Any:
        return intervals.total(map(lift, values)) if Interval in map(type, values) else super().total(values)

    def cast(self, value: Any, type: Type) -> Any:
        return (
            value
            if isinstance(value, Interval) and isinstance(type, Quantity)
            else super().cast(self.concrete(value), type)
        )

    def concrete(self, value: Any) -> Any:
        """A figure that picks a row is a label, which has no rounding."""
        if not isinstance(value, Interval):
            return value
        return Decimal(f"{value.center:.12g}") if value.figure is None else value.figure

    def descend(self, branch: Branch, value: Any, type: Type) -> Node | None:
        if isinstance(value, Interval) and branch.edges:
            return bisected(branch, value, self)
        return super().descend(branch, self.concrete(value), type)

    @contextmanager
    def iterating(self) -> Iterator[None]:
        self._iterations += 1
        try:
            yield
        finally:
            self._iterations -= 1

    def settle(self, value: Any) -> Any:
        """Rigorous error terms would grow with every round, so a margin on the linear part stands for them."""
        if not isinstance(value, Interval):
            return super().settle(value)
        return Interval(value.center, value.terms, _ITERATION_MARGIN * (value.radius - value.error))

    def moved(self, old: Any, new: Any) -> Any:
        if Interval not in (type(old), type(new)):
            return super().moved(old, new)
        old, new = lift(old), lift(new)
        shift, growth = abs(new.center - old.center), abs(new.radius - old.radius)
        # A float cannot settle further than this, and the interval's width need not.
        return Fraction(max(shift * (shift > 1e-13 * abs(new.center)), growth * (growth > 1e-3 * new.radius)))
