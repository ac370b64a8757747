"""A sequence whose items are made when they are asked for."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar, overload

T = TypeVar("T")


class Lazy(Sequence[T]):
    """Holds the places of a table's cells, which cost more to make than the cells do and are seldom wanted."""

    def __init__(self, length: int, make: Callable[[int], T]) -> None:
        self._positions, self._make = range(length), make
        self._made: dict[int, T] = {}

    def __len__(self) -> int:
        return len(self._positions)

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (list(self),)

    def __iter__(self) -> Iterator[T]:
        return map(self._item, self._positions)

    @overload
    def __getitem__(self, at: int) -> T: ...

    @overload
    def __getitem__(self, at: slice) -> tuple[T, ...]: ...

    def __getitem__(self, at: Any) -> Any:
        if isinstance(at, slice):
            return tuple(map(self._item, self._positions[at]))
        return self._item(self._positions[at])

    def _item(self, at: int) -> T:
        if at not in self._made:
            self._made[at] = self._make(at)
        return self._made[at]
