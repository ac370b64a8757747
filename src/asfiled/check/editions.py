"""Checks a whole manual: each of its editions, and when asked its exhibits."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import date, timedelta
from functools import partial
from typing import Any

from asfiled.check.assertions import Assertions
from asfiled.check.calls import call
from asfiled.check.exhibits import exhibits_of
from asfiled.check.functions import generic
from asfiled.check.inputs import declare
from asfiled.check.layers import Layers, name_in
from asfiled.check.manuals import ManualSpace, space_of
from asfiled.check.outputs import keyed
from asfiled.check.pins import at
from asfiled.check.resolve.places import Place
from asfiled.check.scope import Checker, Function, Scope, TooMuch, Typed
from asfiled.model import limits, tree, types
from asfiled.model.edition import Edition, Exhibit, Keyed
from asfiled.model.errors import Diagnostic, File, ManualError, Span, suggestion
from asfiled.model.keys import Keys
from asfiled.model.program import Constant, Formula, Input, Ref, reached, target
from asfiled.model.tree import Defining, Entry, Origin
from asfiled.syntax.library import Library

Picks = Callable[[File], bool]


def _any_file(file: File) -> bool:
    return True


def check_manual(layers: Layers) -> tuple[list[Edition], list[Diagnostic]]:
    """The editions in order, and the warnings. Raises `ManualError` with every fault.

    If some filing has a date for renewals, their editions follow those for new business.
    """
    return _reported(layers, [drafting.rating for drafting in _draftings(layers, {})])


def _draftings(layers: Layers, tables: dict[Any, Any]) -> list["_Drafting"]:
    series = [layers, layers.for_business(True)] if layers.has_renewal_dates else [layers]
    return [_Drafting(each, day, tables) for each in series for day in each.dates]


def check_exhibits(layers: Layers) -> Edition:
    """The latest edition, with the manual's exhibits and the checks that stand among them."""
    editions, _ = _reported(layers, [_Drafting(layers, layers.latest, {}).exhibits])
    return editions[0]


def check_exhibit_claims(layers: Layers) -> list[Edition]:
    """Each edition in which a claim below an `exhibit` line stands, with those claims alone."""
    if not any(isinstance(entry.statement, tree.Prove) for entry in layers.source.exhibits[0]):
        return []
    editions, _ = _reported(layers, [drafting.exhibit_claims for drafting in _draftings(layers, {})])
    return [edition for edition in editions if edition.claims]


def check_everything(manual: str, library: Library | None = None, exhibits_in: Picks = _any_file) -> list[Diagnostic]:
    """The errors and warnings of rules and exhibits alike, and of the manuals in its `_folders`.

    `exhibits_in` picks the files whose exhibits are checked.
    """
    library, shared = library or Library(), dict[Any, Any]()
    manuals = [Layers(library, library.open(manual), {})]
    for layers in manuals:
        inner = (items.source for items in layers.lists.values() if items.source.is_part_of(manuals[0].source))
        manuals += [Layers(library, source, {}) for source in inner]
    drafts = [drafting.rating for layers in manuals for drafting in _draftings(layers, shared)]
    drafts += [partial(_Drafting(layers, layers.latest, shared).exhibits, wanted=exhibits_in) for layers in manuals]
    try:
        return _reported(manuals[0], drafts)[1]
    except ManualError as error:
        return list(error.diagnostics)


def names_on(layers: Layers, day: date) -> ManualSpace:
    """The checked names of one edition, whatever faults it has: for an editor to ask what a name means."""
    return _Drafting(layers, day, {}).names()


def _reported(
    layers: Layers, drafts: Sequence[Callable[[list[Diagnostic]], Edition]]
) -> tuple[list[Edition], list[Diagnostic]]:
    editions, found = [], list(layers.diagnostics)
    if layers.has_renewal_dates:
        found += layers.for_business(True).diagnostics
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


def _is_plain_input(line: tree.Statement, type: types.Type) -> bool:
    return isinstance(line, tree.Input) and line.type == type and not line.default and not line.where


def _compound(node: tree.Call | tree.At, scope: Scope) -> Typed:
    return call(node, scope) if isinstance(node, tree.Call) else at(node, scope)


class _Drafting:
    def __init__(self, layers: Layers, day: date, tables: dict[Any, Any]) -> None:
        self._layers, self._day, self._checker = layers, day, Checker(tables, _compound)
        self._space = space_of(self._checker, Place(layers, day))
        self._names: dict[str, str] = {}
        self._functions: dict[str, Formula] = {}
        self._exhibits: list[Exhibit] = []
        self._assertions = Assertions(self._space, self._names)

    def rating(self, diagnostics: list[Diagnostic]) -> Edition:
        self._checker.diagnostics = diagnostics
        self._rules()
        self._assertions.add_rating()
        return self._edition()

    def exhibits(self, diagnostics: list[Diagnostic], wanted: Picks = _any_file) -> Edition:
        self._checker.diagnostics = diagnostics
        self._rules()
        for name, space in exhibits_of(self._space).spaces.items():
            if not wanted(space.heading.span.file):
                continue
            defining = (entry.statement for entry in space.entries if isinstance(entry.statement, Defining))
            members = dict.fromkeys(defined.text for line in defining for defined in line.names)
            ids = tuple(filter(None, (self._name(f"{name}.{member}", space.member(member)) for member in members)))
            self._exhibits.append(Exhibit(name, space.heading.text, space.heading.span, space.origin, ids))
            for entry in space.entries:
                self._assertions.add(entry.statement, space.scope(entry))
        return self._edition()

    def names(self) -> ManualSpace:
        with suppress(TooMuch):
            self._rules()
        return self._space

    def exhibit_claims(self, diagnostics: list[Diagnostic]) -> Edition:
        self._checker.diagnostics = diagnostics
        self._rules()
        for space in exhibits_of(self._space, self._day).spaces.values():
            for entry in space.entries:
                if isinstance(entry.statement, tree.Prove) and self._assertions.stands(entry):
                    self._assertions.add(entry.statement, space.scope(entry))
        return self._edition()

    def _rules(self) -> None:
        space, checker = self._space, self._checker
        origin = Origin(self._layers.source.name, "", None, "")
        name = tree.Name(Span(File(origin.manual, ""), 0, 0, 1), "effective")
        checker.add(Input(**Scope(checker, space, origin).named("effective", name, types.DATE, hidden=True)))
        for entry in self._layers.stacks.get("effective", ()):
            line = entry.statement
            unparsed = type(line) is Defining
            if not unparsed and not _is_plain_input(line, types.DATE):
                checker.error("`effective` is the date of rating, and cannot be redefined", name_in(entry, "effective"))
        declare(space, checker.declared)
        for text in self._layers.stacks:
            self._name(text, space.member(text))
        if self._layers.has_renewal_dates:
            self._declare_renewal()

    def _declare_renewal(self) -> None:
        """The input that tells a renewal from new business."""
        input = self._checker.definition(self._space.meaning(self._space.place.declaration("renewal")))
        if isinstance(input, Input) and input.type == types.YES_NO and isinstance(input.default, Constant | None):
            self._checker.declared.append(input.id)
            return
        line = next(entry.statement for entry in self._layers.filed.values() if entry.origin.renewal)
        needs = f"{self._layers.source.name} needs `input renewal: yes/no`, with no default or a plain one"
        message = f"this filing has a date for renewals, so {needs}"
        self._checker.error(message, line.span)

    def _name(self, name: str, meaning: object) -> str | None:
        if isinstance(meaning, Function):
            self._functions[name] = generic(meaning, f"{name}()")
        elif isinstance(meaning, Typed) and (id := target(meaning.expr)):
            self._names[name] = id
            return id
        return None

    def _outputs(self) -> Iterable[tuple[str, Entry]]:
        for name, stack in self._layers.stacks.items():
            live = [stack[at] for at in self._space.place.in_force(name)]
            if name in self._names and any(getattr(entry.statement, "output", False) for entry in live):
                yield name, live[-1]

    def _keyed(self, outputs: dict[str, Entry], keys: Keys) -> dict[str, Keyed]:
        checker, found = self._checker, {}
        formulas = (id for id in self._names.values() if id not in checker.declared)
        read = {input for id in formulas for input in keys.defaults(Ref(id))}
        unread = [
            id for id in checker.declared if id not in read and not isinstance(checker.types.get(id), types.Items)
        ]
        for name, entry in outputs.items():
            scope, title = Scope(checker, self._space, entry.origin), tree.Name(name_in(entry, name), name)
            if output := keyed(self._names[name], title, keys, unread, scope):
                found[name] = output
        return found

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
        checker, outputs = self._checker, dict(self._outputs())
        keys = checker.finish()
        self._misspelt(tuple(outputs))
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
            outputs=tuple(outputs),
            keyed=self._keyed(outputs, keys),
            renewal=self._layers.renewal if self._layers.has_renewal_dates else None,
            deep=checker.is_deep,
            functions=self._functions,
            claims=tuple(self._assertions.claims),
            examples=tuple(self._assertions.examples),
            exhibits=tuple(self._exhibits),
            known=tuple(self._assertions.known),
            drivers=tuple(self._assertions.drivers),
        )
