"""The evaluator's arithmetic on bands. A number with no band stays exact until it meets one."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from typing import Any

from asfiled.model.index import Branch, Node
from asfiled.model.numbers import Mode, Undefined
from asfiled.model.types import Quantity, Type
from asfiled.model.values import COMPARISONS
from asfiled.rating.arithmetic import Arithmetic, bisected
from asfiled.verify.figures import bands
from asfiled.verify.figures.bands import Band, lift
from asfiled.verify.paths import Paths

_OPERATIONS: dict[str, Callable[..., Band]] = {
    "+": bands.add,
    "-": bands.subtract,
    "*": bands.multiply,
    "/": bands.divide,
    "^": bands.power,
    "sqrt": bands.sqrt,
    "ln": bands.ln,
    "exp": bands.exp,
    "min": bands.minimum,
    "max": bands.maximum,
}
_ITERATION_MARGIN = 0.02


class Banding(Arithmetic):
    """`on_fork` is told when a comparison can go both ways, before `paths` picks one."""

    def __init__(self, on_fork: Callable[[], None]) -> None:
        self.paths, self._on_fork, self._iterations = Paths(), on_fork, 0

    def operation(self, operator: str) -> Callable[..., Any]:
        exact, banded = super().operation(operator), _OPERATIONS.get(operator)

        def operation(*values: Any) -> Any:
            if Band not in map(type, values):
                return exact(*values)
            try:
                return banded(*map(lift, values)) if banded else self._compare(operator, *map(lift, values))
            except OverflowError:
                raise Undefined("is too large for its rounding to be followed") from None

        return operation

    def _compare(self, operator: str, a: Band, b: Band) -> bool:
        test = COMPARISONS[operator]
        if a is b or self._iterations:
            return bool(test(a.center, b.center))
        gap = bands.subtract(a, b)
        central = bool(test(a.center, b.center))
        if gap.low > 0 or gap.high < 0:
            return bool(test(gap.low, 0))
        self._on_fork()
        return self.paths.choose(lambda: [central, not central])

    def rounder(self, step: Decimal, mode: Mode) -> Callable[[Any], Any]:
        exact = super().rounder(step, mode)

        def rounded(value: Any) -> Any:
            if not isinstance(value, Band):
                return exact(value)
            low, high = exact(Fraction(value.low)), exact(Fraction(value.high))
            if low == high:
                return low
            size = float(step)
            if float(high) - float(low) < 2.5 * size:
                return bands.between(float(low), float(high))
            reach = size / 2 if mode.startswith("half") else size
            moved = bands.add(value, bands.between(-reach, reach))
            return Band(moved.center, moved.terms, moved.error, float(low), float(high))

        return rounded

    def total(self, values: list[Any]) -> Any:
        return bands.total(map(lift, values)) if Band in map(type, values) else super().total(values)

    def cast(self, value: Any, type: Type) -> Any:
        return (
            value
            if isinstance(value, Band) and isinstance(type, Quantity)
            else super().cast(self.concrete(value), type)
        )

    def concrete(self, value: Any) -> Any:
        """A figure that picks a row is a label, which has no rounding."""
        if not isinstance(value, Band):
            return value
        return Decimal(f"{value.center:.12g}") if value.figure is None else value.figure

    def descend(self, branch: Branch, value: Any, type: Type) -> Node | None:
        if isinstance(value, Band) and branch.edges:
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
        if not isinstance(value, Band):
            return super().settle(value)
        return Band(value.center, value.terms, _ITERATION_MARGIN * (value.radius - value.error))

    def moved(self, old: Any, new: Any) -> Any:
        if Band not in (type(old), type(new)):
            return super().moved(old, new)
        old, new = lift(old), lift(new)
        shift, growth = abs(new.center - old.center), abs(new.radius - old.radius)
        # A float cannot settle further than this, and the band's width need not.
        return Fraction(max(shift * (shift > 1e-13 * abs(new.center)), growth * (growth > 1e-3 * new.radius)))
