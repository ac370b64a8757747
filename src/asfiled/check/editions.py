"""Checks a whole manual: each of its editions, and when asked its exhibits."""

import sys
from collections.abc import Callable, Iterable, Sequence
from datetime import date, timedelta
from typing import Any

from asfiled.check.assertions import Assertions, require_keys
from asfiled.check.functions import generic
from asfiled.check.layers import Layers, name_in
from asfiled.check.manuals import ManualSpace
from asfiled.check.scope import Checker, Function, Scope, TooMuch, Typed
from asfiled.model import limits, tree, types
from asfiled.model.edition import Edition, Exhibit
from asfiled.model.errors import Diagnostic, File, ManualError, Span, suggestion
from asfiled.model.program import Formula, Input, Ref, reached, target
from asfiled.model.tree import Defining, Origin
from asfiled.syntax.library import Library


def check_manual(layers: Layers) -> tuple[list[Edition], list[Diagnostic]]:
    """The editions in order, and the warnings. Raises `ManualError` with every fault."""
    shared: dict[Any, Any] = {}
    return _reported(layers, [_Drafting(layers, day, shared).rating for day in layers.dates])


def check_exhibits(layers: Layers) -> Edition:
    """The latest edition, with the manual's exhibits and the checks that stand among them."""
    editions, _ = _reported(layers, [_Drafting(layers, layers.latest, {}).exhibits])
    return editions[0]


def check_everything(manual: str) -> list[Diagnostic]:
    """The errors and warnings of rules and exhibits alike, and of the manuals in its `_folders`."""
    library, shared = Library(), dict[Any, Any]()
    manuals = [Layers(library, library.open(manual), {})]
    for layers in manuals:
        inner = (items.source for items in layers.lists.values() if items.source.is_part_of(manuals[0].source))
        manuals += [Layers(library, source, {}) for source in inner]
    drafts = [_Drafting(layers, day, shared).rating for layers in manuals for day in layers.dates]
    drafts += [_Drafting(layers, layers.latest, shared).exhibits for layers in manuals]
    try:
        return _reported(manuals[0], drafts)[1]
    except ManualError as error:
        return list(error.diagnostics)


def _reported(
    layers: Layers, drafts: Sequence[Callable[[list[Diagnostic]], Edition]]
) -> tuple[list[Edition], list[Diagnostic]]:
    # Checking and evaluation recurse through formulas, some ten Python frames to each level.
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 12 * limits.DEPTH))
    editions, found = [], list(layers.diagnostics)
    try:
        editions = [] if layers.broken else [draft(found) for draft in drafts]
    except TooMuch as error:
        found.append(error.diagnostic)
    # A fault in a function is found at each call, and a fault in a layer in each edition.
    distinct = {(fault.message, fault.spans[-1]): fault for fault in sorted(found, key=lambda f: -len(f.spans))}
    faults = sorted(distinct.values(), key=lambda fault: (fault.spans[0].file.name, fault.spans[0].start))
    if any(fault.severity == "error" for fault in faults):
        raise ManualError(faults[: limits.DIAGNOSTICS + 1])
    return editions, faults


class _Drafting:
    def __init__(self, layers: Layers, day: date, tables: dict[Any, Any]) -> None:
        self._layers, self._day, self._checker = layers, day, Checker(tables)
        self._space = ManualSpace(self._checker, layers, day)
        self._names: dict[str, str] = {}
        self._functions: dict[str, Formula] = {}
        self._exhibits: list[Exhibit] = []
        self._assertions = Assertions(self._space, self._names)

    def rating(self, diagnostics: list[Diagnostic]) -> Edition:
        self._checker.diagnostics = diagnostics
        self._rules()
        self._assertions.add_rating()
        return self._edition()

    def exhibits(self, diagnostics: list[Diagnostic]) -> Edition:
        self._checker.diagnostics = diagnostics
        self._rules()
        for name, space in self._space.exhibits.spaces.items():
            defining = (entry.statement for entry in space.entries if isinstance(entry.statement, Defining))
            members = dict.fromkeys(defined.text for line in defining for defined in line.names)
            ids = tuple(
                filter(None, (self._name(f"{name}.{member}", space.member(member, True)) for member in members))
            )
            self._exhibits.append(Exhibit(name, space.heading.text, space.heading.span, space.origin, ids))
            for entry in space.entries:
                self._assertions.add(entry.statement, space.scope(entry))
        return self._edition()

    def _rules(self) -> None:
        space, checker = self._space, self._checker
        origin = Origin(self._layers.source.name, "", None, "")
        name = tree.Name(Span(File(origin.manual, ""), 0, 0, 1), "effective")
        checker.add(Input(**Scope(checker, space, origin).named("effective", name, types.DATE, hidden=True)))
        for entry in self._layers.stacks.get("effective", ()):
            line = entry.statement
            if not isinstance(line, tree.Input) or line.type != types.DATE or line.default or line.where:
                checker.error("`effective` is the date of rating, and cannot be redefined", name_in(entry, "effective"))
        space.inputs()
        for text in self._layers.stacks:
            self._name(text, space.own(text))

    def _name(self, name: str, meaning: object) -> str | None:
        if isinstance(meaning, Function):
            self._functions[name] = generic(meaning, f"{name}()")
        elif isinstance(meaning, Typed) and (id := target(meaning.expr)):
            self._names[name] = id
            return id
        return None

    def _outputs(self) -> Iterable[str]:
        for name, stack in self._layers.stacks.items():
            live = [stack[at] for at in self._space.in_force(name)]
            if name in self._names and any(getattr(entry.statement, "output", False) for entry in live):
                scope = Scope(self._checker, self._space, live[-1].origin)
                require_keys(Ref(self._names[name]), name_in(live[-1], name), f"`{name}`", scope)
                yield name

    def _misspelt(self, outputs: tuple[str, ...]) -> None:
        """A filing that misspells a name defines a new one, and the old figure stays in force."""
        stacks, definitions = self._layers.stacks, self._checker.definitions
        added = [
            name for name, stack in stacks.items() if stack[0].origin.effective == self._day and name in self._names
        ]
        earlier = [name for name, stack in stacks.items() if (stack[0].origin.effective or date.min) < self._day]
        used = {rule.id for rule in reached(definitions, [Ref(self._names[name]) for name in outputs], where=True)}
        for name in added if outputs else ():
            if self._names[name] not in used and (near := suggestion(name, earlier, 0.88)):
                message = f"`{name}` is new in this filing, and no output uses it{near}"
                self._checker.diagnostics.append(Diagnostic(message, (name_in(stacks[name][0], name),), "warning"))

    def _edition(self) -> Edition:
        checker, outputs = self._checker, tuple(self._outputs())
        keys = checker.finish()
        self._misspelt(outputs)
        # A used manual's inputs, and replaced ones, are the manual's only if some rule still reaches them.
        rules = (Ref(self._names[name]) for name in self._layers.stacks if name in self._names)
        ids = dict.fromkeys([*checker.declared, *(id for rule in rules for id in sorted(keys.defaults(rule)))])
        asked = (checker.definitions.get(id) for id in ids if id != "effective")
        return Edition(
            start=self._day,
            end=min((day - timedelta(1) for day in self._layers.dates if day > self._day), default=date.max),
            closed=self._layers.closed(self._day),
            definitions=checker.definitions,
            keys=keys,
            names=self._names,
            inputs=tuple(input for input in asked if isinstance(input, Input)),
            outputs=outputs,
            functions=self._functions,
            claims=tuple(self._assertions.claims),
            examples=tuple(self._assertions.examples),
            exhibits=tuple(self._exhibits),
            known=tuple(self._assertions.known),
            drivers=tuple(self._assertions.drivers),
        )
