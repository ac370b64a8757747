"""Reads a faultless risk quickly, into a record: a tuple with a value for each input, or `None` if it is not given.

A list's value is a list of its items' records, each led by its position. It reads as `rating.risks` does, which is
left to say what is wrong with any risk that this refuses.
"""

from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

from asfiled.model.types import Choice, Items, Quantity, Type, YesNo
from asfiled.model.values import Unreadable
from asfiled.rating.compiler import source
from asfiled.rating.compiler.graph import Graph, Operand, Variable, fail
from asfiled.rating.compiler.values import canonical, quick
from asfiled.rating.risks import Level, Risk, is_blank, items_of

Record = tuple[Any, ...]
Fields = Mapping[Any, Any]

_WHOLE = "x if x is None or type(x) is int and 0 <= x < 10**18"


class Reader:
    """Reads the risks of one level. `slots` gives the place of each input's id in a record."""

    def __init__(self, level: Level) -> None:
        self.slots = {input.id: at for at, input in enumerate(level.inputs.values())}
        self.below = {level.inputs[name].id: Reader(below) for name, below in level.below.items()}
        self._accepted = frozenset(level.accepted())
        self._shared = {name: _reading(read) for name, read in level.shared.items()}
        self._own = _compiled(level)
        self.read: Callable[[Fields], Record] = self._with_items if self.below else self._own

    def _with_items(self, fields: Fields) -> Record:
        record, shared = list(self._own(fields)), self._shared
        given = {name: raw for name, raw in fields.items() if name in shared and shared[name](raw) is not None}
        for id, reader in self.below.items():
            if (items := record[self.slots[id]]) is not None:
                passed = {name: raw for name, raw in given.items() if name in reader._accepted}
                record[self.slots[id]] = [
                    (position, *reader.read(_merged(passed, item))) for position, item in enumerate(items)
                ]
        return tuple(record)

    def items_in(self, record: Record) -> int:
        """How many items a record holds, of all lists together."""
        total = 0
        for id, reader in self.below.items():
            items = record[self.slots[id]] or ()
            total += len(items) + (sum(reader.items_in(item[1:]) for item in items) if reader.below else 0)
        return total

    def risk(self, record: Record) -> Risk:
        """The record as the evaluator takes it."""
        risk = {id: canonical(value) for id, value in zip(self.slots, record, strict=True) if value is not None}
        for id, reader in self.below.items():
            if id in risk:
                risk[id] = [reader.risk(item[1:]) for item in risk[id]]
        return risk


def _merged(passed: dict[Any, Any], item: Fields) -> Fields:
    """An item's fields, with those given once on a level above wherever it leaves them out."""
    merged = {**passed, **item}
    if len(merged) < len(passed) + len(item):
        merged |= {name: raw for name, raw in passed.items() if is_blank(merged[name])}
    return merged


def _reading(read: Callable[[object], Any]) -> Callable[[object], Any]:
    """Blank text is not given."""

    def value(raw: object) -> Any:
        try:
            return read(raw)
        except Unreadable:
            return None if is_blank(raw) else fail()

    return value


def _compiled(level: Level) -> Callable[[Fields], Record]:
    graph, arguments = Graph(), Variable()
    fields = Operand(arguments)
    names = frozenset([*level.inputs, *level.shared, *([] if level.lists else ["effective"])])
    known = graph.call("names.issuperset(fields) or fail()", names=names, fields=fields, fail=fail)
    values = [
        _value(graph, graph.call("fields.get(name)", fields=fields, name=name), input.type)
        for name, input in level.inputs.items()
    ]
    return source.function(graph, arguments, graph.listed(values).after(known))


def _value(graph: Graph, raw: Operand, type: Type) -> Operand:
    """The usual spelling of each type needs no call."""
    read = _reading(items_of if isinstance(type, Items) else type.read)
    if isinstance(type, YesNo):
        return graph.inline("x if x is None or type(x) is bool else read(x)", x=raw, read=read)
    if isinstance(type, Quantity) and not type.step and not type.whole:
        fraction = "decimal(repr(x)) if type(x) is float and 0 < x % 1 < 1 else read(x)"
        return graph.inline(f"{_WHOLE} else {fraction}", x=raw, decimal=Decimal, repr=repr, read=read)
    if isinstance(type, Quantity) and type.step in (None, 1):
        return graph.inline(f"{_WHOLE} else read(x)", x=raw, read=read)
    if isinstance(type, Choice) and type.unit:
        wholes = {int(value): quick(value) for value in type.values if value == int(value)}  # type: ignore[arg-type]
        template = "x if x is None else wholes[x] if type(x) is int and x in wholes else read(x)"
        return graph.inline(template, x=raw, wholes=wholes, read=read)
    if isinstance(type, Choice):
        words = {value: value for value in type.values}
        return graph.inline("x if x is None else words.get(x) or read(x)", x=raw, words=words, read=read)
    return graph.inline("x if x is None else read(x)", x=raw, read=read)
