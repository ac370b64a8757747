"""Which keys a formula varies by, and which rows an aggregate runs over."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from decimal import Decimal
from itertools import chain

from attrs import evolve, frozen

from asfiled.model.depth import deep
from asfiled.model.index import KeyCell
from asfiled.model.numbers import Undefined, is_whole
from asfiled.model.program import (
    Aggregate,
    Cast,
    Column,
    Definition,
    Expr,
    Formula,
    Input,
    Key,
    Pin,
    Ref,
    Unknown,
    children,
    parts,
)
from asfiled.model.types import FACTOR, Choice, Items, Type, YesNo
from asfiled.model.values import Value


@frozen
class Mention:
    """A column that a formula mentions, with each of its keys in the formula's terms; `None` if out of sight."""

    column: Column
    keys: tuple[Expr | None, ...]
    along: tuple[int, ...] = ()  # the positions of the keys that are interpolated, so that every row matches them

    def position(self, name: str) -> int | None:
        return next((i for i, key in enumerate(self.keys) if isinstance(key, Key) and key.name == name), None)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(key.name for key in self.keys if isinstance(key, Key))


@frozen
class Rows:
    """The rows of `column` that match `filters`, giving values to `keys`. Both go by a key's position."""

    column: Column
    keys: tuple[tuple[int, str], ...]
    filters: tuple[tuple[int, Expr], ...]


def values_of(cell: KeyCell, type: Type, name: str) -> Iterator[Value]:
    """Each value that a key cell stands for, of which there may be very many.

    Only finite choices and ranges of whole numbers can be listed. Any other cell raises `Undefined` at once.
    """
    rest: Iterable[Value] = ()
    if cell.wild and (isinstance(type, YesNo) or (isinstance(type, Choice) and not type.open)):
        rest = type.values
    elif cell.wild:
        raise Undefined(f"cannot run over `{name}`, which has an `{cell.wild}` row")
    ends = [end for band in cell.ranges for end in (band.low, band.high)]
    if ends and (type != FACTOR or not all(end is not None and is_whole(end) for end in ends)):
        raise Undefined(f"cannot run over `{name}`, which has bands")
    wholes = (range(int(band.low) + band.over, int(band.high) + 1 - band.under) for band in cell.ranges)
    return chain(cell.values, rest, map(Decimal, chain.from_iterable(wholes)))


def round_key(unknown: Unknown) -> str:
    """An iteration's round counts as a key, so that nothing computed in one round is kept for the next."""
    return "#" + unknown.system[0]


class Keys:
    def __init__(self, definitions: Mapping[str, Definition]) -> None:
        self._definitions = definitions
        self._reach: dict[str, frozenset[Key]] = {}
        self._sources: dict[str, list[Mention]] = {}
        self._partial: dict[str, list[Mention]] = {}
        self._looped = False
        # Definitions come after what they mention, so only iterations and recurrences take extra passes.
        settled = False
        while not settled:
            settled = True
            for id, definition in definitions.items():
                reach = frozenset[Key]().union(*map(self._keys, parts(definition)))
                if isinstance(definition, Formula) and definition.printed:
                    reach |= self._keys(definition.printed)
                if isinstance(definition, Unknown):
                    reach |= {Key(round_key(definition), id)}
                settled &= reach == self._reach.get(id)
                self._reach[id] = reach

    def _keys(self, expr: Expr) -> frozenset[Key]:
        if type(expr) is Ref:
            return self._reach.get(expr.id, frozenset())
        keys, pending = set[Key](), [expr]
        while pending:
            match part := pending.pop():
                case Ref():
                    keys.update(self._reach.get(part.id, ()))
                case Key():
                    keys.update(self._reach.get(part.default or "", ()), (part,))
                case Pin():
                    keys.update(self._unbound([part.body], dict(part.pins)))
                    pending += (value for _, value in part.pins)
                case Aggregate():
                    lists = [Ref(name) for name in part.over if self._is_list(name)]
                    keys.update(self._unbound([*children(part), *lists], part.over))
                case _:
                    pending += children(part)
        return frozenset(keys)

    @deep
    def _unbound(self, exprs: Iterable[Expr], bound: Collection[str]) -> list[Key]:
        return [key for expr in exprs for key in self._keys(expr) if key.name not in bound]

    def add(self, formula: Formula) -> None:
        """Takes in a formula that nothing mentions."""
        self._reach[formula.id] = self._keys(formula.body)

    def of(self, expr: Expr) -> frozenset[str]:
        """Every key whose value can change the result, inputs among them."""
        return frozenset(key.name for key in self._keys(expr))

    def free(self, expr: Expr) -> frozenset[str]:
        """The keys that no input or formula gives a value to."""
        return frozenset(key.name for key in self._keys(expr) if key.default is None)

    def defaults(self, expr: Expr) -> frozenset[str]:
        """The ids of the inputs and formulas that give the other keys their values."""
        return frozenset(key.default for key in self._keys(expr) if key.default)

    @deep
    def sources(self, expr: Expr) -> list[Mention]:
        """The tables that the formula mentions, in order; only the first with each set of keys."""
        match expr:
            case Ref(id) | Key(_, str(id)):
                return self._named(id) if id in self._definitions else []
            case Pin():
                found = [self._pinned(source, expr) for source in self.sources(expr.body)]
                return _distinct(found + [s for _, value in expr.pins for s in self.sources(value)])
            case _:
                found = [source for child in children(expr) for source in self.sources(child)]
                removed = expr.over if isinstance(expr, Aggregate) else ()
                return _distinct(self._hidden(source, removed) for source in found)

    def _named(self, id: str) -> list[Mention]:
        """Inside a recurrence the answer is partial, so it is kept only until the recurrence is done."""
        if id in self._sources:
            return self._sources[id]
        if id in self._partial:
            self._looped = True
            return self._partial[id]
        outermost, looped, self._looped, self._partial[id] = not self._partial, self._looped, False, []
        found = self._partial[id] = self._mentioned(self._definitions[id])
        if outermost or not self._looped:
            self._sources[id] = found
        if outermost:
            self._partial.clear()
        self._looped |= looped
        return found

    def _mentioned(self, definition: Definition) -> list[Mention]:
        own = [Mention(definition, definition.table.keys)] if isinstance(definition, Column) else []
        if isinstance(definition, Formula) and definition.points:
            own = [Mention(definition.points, definition.points.table.keys, definition.along)]
        if isinstance(definition, Formula) and definition.printed:
            own = self.sources(definition.printed)
        return _distinct(own + [source for part in parts(definition) for source in self.sources(part)])

    def _pinned(self, source: Mention, pin: Pin) -> Mention:
        pins = dict(pin.pins)

        def seen(key: Expr | None) -> Expr | None:
            if isinstance(key, Key) and key.name in pins:
                value = pins[key.name]
                while isinstance(value, Cast):
                    value = value.operand
                return value
            used = tuple(item for item in pin.pins if key and item[0] in self.of(key))
            return Pin(key, used) if key and used else key

        return evolve(source, keys=tuple(map(seen, source.keys)))

    def _hidden(self, source: Mention, names: Iterable[str]) -> Mention:
        if not names:
            return source
        return evolve(source, keys=tuple(k if k and self.of(k).isdisjoint(names) else None for k in source.keys))

    def rows(self, expr: Expr, over: tuple[str, ...]) -> list[Rows | Input | str]:
        """Nested loops, outermost first: a table's rows, a list's items, or the name of a key with neither."""
        loops: list[Rows | Input | str] = []
        lists = sorted(name for name in over if self._is_list(name))
        loops += [definition for name in lists if isinstance(definition := self._definitions[name], Input)]
        pending = [name for name in over if name not in lists]
        sources = self.sources(expr) if pending else []
        while pending:
            candidates = [s for s in sources if set(pending) <= set(s.names)]
            candidates += [s for s in sources if pending[0] in s.names]
            if not candidates:
                return [*loops, pending[0]]
            source = candidates[0]
            keys = tuple((at, name) for name in pending if (at := source.position(name)) is not None)
            visible = enumerate(self._hidden(source, pending).keys)
            filters = tuple((at, key) for at, key in visible if key and at not in source.along)
            loops.append(Rows(source.column, keys, filters))
            pending = [name for name in pending if name not in source.names]
        return loops

    def _is_list(self, name: str) -> bool:
        return isinstance(getattr(self._definitions.get(name), "type", None), Items)


def _distinct(sources: Iterable[Mention]) -> list[Mention]:
    first: dict[frozenset[str], Mention] = {}
    for source in sources:
        first.setdefault(frozenset(source.names), source)
    return list(first.values())
