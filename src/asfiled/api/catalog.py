"""The names of a checked manual on one date, and how they depend on each other.

The public objects are made from this, and keep it to answer questions later. It alone knows the manual's layers.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from functools import cached_property
from typing import Any

from asfiled.model import tree
from asfiled.model.edition import Edition
from asfiled.model.errors import Error, Span, clipped, suggestion
from asfiled.model.program import Aggregate, Definition, Expr, Formula, Input, Key, Ref, parts, target, walk
from asfiled.model.types import Items
from asfiled.rating.rater import EditionRater, Rater


def filings(manual: Rater) -> list[tree.Entry]:
    """In order of date, without those that are skipped."""
    taken = (entry for entry in manual.layers.filed.values() if entry.origin.effective != date.max)
    return sorted(taken, key=lambda entry: entry.origin.effective or date.min)


class Names:
    """The definitions of one checked edition, by the names that the manual's own formulas would use."""

    def __init__(self, rater: EditionRater, statements: Iterable[tree.Entry]) -> None:
        self.rater, self.edition = rater, rater.edition
        self._entries = statements

    @cached_property
    def definitions(self) -> dict[str, Definition]:
        edition = self.edition
        found = {name: edition.definitions[id] for name, id in edition.names.items()}
        for definition in edition.definitions.values():
            if definition.spelling:
                found.setdefault(definition.spelling, definition)
        for input in edition.inputs:
            found.setdefault(full_name(input), input)
        return found | dict(edition.functions)

    @cached_property
    def _spelt(self) -> dict[str, str]:
        return {definition.id: name for name, definition in reversed(self.definitions.items())}

    @cached_property
    def _statements(self) -> dict[Span, tree.Statement]:
        found: dict[Span, tree.Statement] = {}
        for line in (entry.statement for entry in self._entries):
            if isinstance(line, tree.Function) or (isinstance(line, tree.Formula) and line.tie):
                found[line.names[0].span] = line
            elif isinstance(line, tree.Prove):
                found[line.span] = line
        return found

    def statement(self, span: Span) -> tree.Statement | None:
        """The function or tie that has its name here, or the claim that stands here."""
        return self._statements.get(span)

    def depends_on(self, definition: Definition) -> tuple[str, ...]:
        found = _reached(definition.id, lambda id: self._mentions.get(id, ()))
        return tuple(self._spelt[id] for id in found if id in self._spelt and self._feels(definition, id))

    def dependents(self, definition: Definition) -> tuple[str, ...]:
        mentioned_by = defaultdict(list)
        for id, mentions in self._mentions.items():
            for mention in mentions:
                mentioned_by[mention].append(id)
        found = (self._spelt[id] for id in _reached(definition.id, mentioned_by.__getitem__) if id in self._spelt)
        return tuple(name for name in found if self._feels(self.definitions[name], definition.id))

    def _feels(self, definition: Definition, id: str) -> bool:
        """`cost[territory = "North"]` reads a table by `territory`, yet that input cannot change it."""
        input = self.edition.definitions.get(id)
        if not isinstance(input, Input) or isinstance(input.type, Items):
            return True
        if isinstance(definition, Formula) and definition.id not in self.edition.definitions:  # a function
            return id in self.edition.keys.defaults(definition.body)
        return id in self.edition.keys.defaults(Ref(definition.id))

    @cached_property
    def _mentions(self) -> dict[str, list[str]]:
        """The ids that each definition names directly, and those of the functions that it calls."""
        found = {}
        for definition in (*self.edition.definitions.values(), *self.edition.functions.values()):
            nodes = [node for part in parts(definition) for node in walk(part)]
            named = [*map(target, nodes), *(key for node in nodes for key in self._lists_of(node))]
            found[definition.id] = list(dict.fromkeys([*filter(None, named), *self._calls(definition)]))
        return found

    def _lists_of(self, node: Expr) -> Iterator[str]:
        """The lists that it runs over, or reads an item of."""
        keys = node.over if isinstance(node, Aggregate) else (node.name,) if isinstance(node, Key) else ()
        return (key for key in keys if isinstance(getattr(self.edition.definitions.get(key), "type", None), Items))

    def _calls(self, definition: Definition) -> Iterator[str]:
        """The checker has expanded every call, so they are looked for in the formula as it is written."""
        written = [definition.written] if isinstance(definition, Formula) and definition.written else []
        if isinstance(function := self.statement(definition.span), tree.Function):
            written += [step.body for step in steps(function)]
        for node in (node for part in written for node in tree.nodes(part)):
            if isinstance(node, tree.Call) and node.function.text in self.edition.functions:
                yield self.edition.functions[node.function.text].id


def full_name(input: Input) -> str:
    return ".".join([*input.lists[-1:], input.name])


def steps(function: tree.Function) -> tuple[tree.Equation, ...]:
    return *function.steps, *(function.iterate.equations if function.iterate else ())


def _reached(start: str, onward: Callable[[str], Iterable[str]]) -> list[str]:
    """Nearest first, without the start."""
    order, seen = [start], {start}
    for id in order:
        fresh = [other for other in onward(id) if other not in seen]
        order += fresh
        seen.update(fresh)
    return order[1:]


class Catalog:
    """A manual on `day`: the names that it rates with, and those of its exhibits."""

    def __init__(self, manual: Rater, day: date, renewal: bool) -> None:
        self.manual, self.day, self.renewal = manual, day, renewal
        self.rating = Names(manual.on(day, renewal), manual.layers.entries)

    def __reduce__(self) -> tuple[Any, ...]:
        return Catalog, (self.manual, self.day, self.renewal)

    @cached_property
    def exhibits(self) -> Names:
        manual = self.manual
        return Names(EditionRater(manual.title, manual.exhibits), manual.layers.source.exhibits[0])

    def holder(self, name: str) -> Names:
        """The names among which this one is. Exhibits are read only if it may be theirs."""
        if name in self.rating.definitions:
            return self.rating
        known = list(self.rating.definitions)
        if "." in name:
            own = {exhibit.name for exhibit in self.exhibits.edition.exhibits}
            if name in self.exhibits.definitions and name.partition(".")[0] in own:
                return self.exhibits
            known += self.exhibits.edition.names
        raise Error(f"{self.manual.name} has no `{clipped(name)}`{suggestion(name, known)}")

    def find(self, name: str) -> tuple[Edition, Definition]:
        names = self.holder(name)
        return names.edition, names.definitions[name]


def attached(catalog: Catalog | None) -> Catalog:
    if catalog is None:
        raise Error("this object is a copy, such as one from JSON, and has no manual behind it; use `manual.on(date)`")
    return catalog
