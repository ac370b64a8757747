"""What the word at a place in a rule file means, according to the checker."""

import re
from collections.abc import Iterator
from datetime import date
from functools import cached_property

import attrs
from attrs import evolve, frozen

from asfiled.check.editions import names_on
from asfiled.check.exhibits import ExhibitSpace, exhibits_of
from asfiled.check.layers import Layers, name_in
from asfiled.check.manuals import ManualSpace
from asfiled.check.resolve.places import Rule, TableKey
from asfiled.check.scope import Function, Meaning, Scope, Typed
from asfiled.model import tree
from asfiled.model.builtins import FUNCTIONS
from asfiled.model.errors import File, Span
from asfiled.model.tree import Defining, Directive, Entry

# A dotted name, unless it is in text or a comment.
_TOKEN = re.compile(r'"[^"]*"|[“”][^“”"]*[“”"]|#[^\n]*|[0-9][\w.]*|(?P<name>[^\W\d]\w*(?:\.[^\W\d]\w*)*)')
_CALLED = re.compile(r"\s*\(")


@frozen
class Word:
    """One part of a name. `dotted` is the name as far as that part: `cars.driver` in `cars.driver.age`."""

    span: Span
    dotted: str
    entry: Entry

    @property
    def is_called(self) -> bool:
        return _CALLED.match(self.span.file.text, self.span.end) is not None


@frozen
class Symbol:
    """`definitions` are those that a word may mean, latest first, and `family` those in any layer.

    A parameter or step of a function, or a claim's variable, is `local`, and has no `meaning` outside.
    """

    definitions: tuple[Span, ...]
    family: frozenset[Span]
    meaning: Meaning | None = None
    scope: Scope | None = None
    local: tree.Parameter | tree.Equation | None = None


class Names:
    """The names of one manual. An edition is checked when a word is first looked up in it."""

    def __init__(self, layers: Layers) -> None:
        self.layers = layers
        self._spaces: dict[date, ManualSpace] = {}

    @cached_property
    def entries(self) -> dict[File, list[Entry]]:
        """The statements of each of the manual's own files, in order."""
        found: dict[File, list[Entry]] = {file: [] for file in self.layers.source.files}
        for entry in (*self.layers.own, *self.layers.source.exhibits[0]):
            found[entry.statement.span.file].append(entry)
        return {file: sorted(each, key=lambda entry: entry.statement.span.start) for file, each in found.items()}

    def entry_at(self, file: File, offset: int) -> Entry | None:
        """The statement that starts last before the place."""
        return next((entry for entry in self.entries[file][::-1] if entry.statement.span.start <= offset), None)

    def word_at(self, file: File, offset: int) -> Word | None:
        entry = self.entry_at(file, offset)
        return (
            next((word for word in words(entry) if word.span.start <= offset <= word.span.end), None) if entry else None
        )

    def scopes(self, entry: Entry) -> list[Scope]:
        """The statement's scope in each edition from its own on, latest first."""
        if exhibit := self._exhibit(entry):
            return [exhibit.scope(entry)]
        start = entry.origin.effective or date.min
        days = [day for day in self.layers.dates if day >= start and not self.layers.closed(day)] or [
            self.layers.latest
        ]
        spaces = [self._space(day) for day in reversed(days)]
        line = entry.statement
        if isinstance(line, Defining) and line.names and entry in (stack := self._stack(line.names[0].text)):
            name, at = line.names[0].text, stack.index(entry)
            spaces = [space for space in spaces if space.place.in_force(name)[-1:] == [at]] or spaces[-1:]
            overriding = (name, at) if line.override else None
            return [Scope(space.checker, space, entry.origin, overriding=overriding) for space in spaces]
        return [Scope(space.checker, space, entry.origin) for space in spaces]

    def _stack(self, name: str) -> list[Entry]:
        return self.layers.stacks.get(name, [])

    def _space(self, day: date) -> ManualSpace:
        if day not in self._spaces:
            self._spaces[day] = names_on(self.layers, day)
        return self._spaces[day]

    def _exhibit(self, entry: Entry) -> ExhibitSpace | None:
        above = self.entries[entry.statement.span.file]
        for line in (each.statement for each in above[above.index(entry) :: -1]):
            if isinstance(line, Directive) and line.keyword == "exhibit":
                return exhibits_of(self._space(self.layers.latest)).spaces.get(line.name)
        return None

    def symbol(self, word: Word) -> Symbol | None:
        if local := locals_of(word.entry.statement).get(word.dotted):
            return Symbol((local.name.span,), frozenset([local.name.span]), local=local)
        scopes = [_moved(scope, word) for scope in self.scopes(word.entry)]
        if own := _own_name(word):
            return self._defined(own, word.entry, evolve(scopes[0], overriding=None))
        meanings = [_meaning(scope, word) for scope in scopes]
        spans = [span for scope, found in zip(scopes, meanings, strict=True) for span in _spans(found, scope, word)]
        if not spans:
            return Symbol((), frozenset(), meanings[0], scopes[0]) if isinstance(meanings[0], Typed) else None
        return Symbol(
            tuple(dict.fromkeys(spans)), frozenset([*spans, *self._family(spans[0], word)]), meanings[0], scopes[0]
        )

    def _defined(self, name: tree.Name, entry: Entry, scope: Scope) -> Symbol:
        """From a definition, the way leads on to the one that it replaces."""
        stack, place = self._stack(name.text), scope.space.place
        if entry not in stack:
            meaning = scope.find(name.text)
            spans = _definitions(meaning, scope) or [name.span]
            return Symbol(tuple(spans), frozenset([name.span, *spans]), meaning, scope)
        rule = Rule(place, name.text, stack.index(entry))
        below = rule.below if rule.at or getattr(entry.statement, "override", False) else None
        target = below.title.span if below else name.span
        family = frozenset([target, *(name_in(each, name.text) for each in stack)])
        return Symbol((target,), family, scope.space.meaning(rule), scope)

    def _family(self, span: Span, word: Word) -> list[Span]:
        stack = [name_in(entry, word.span.text) for entry in self._stack(word.span.text)]
        return stack if span in stack else []

    def mentions(self, text: str) -> Iterator[Word]:
        """Each place where a word so spelt is used as a name, and not as a keyword or in a table's cell."""
        for entry in (entry for entries in self.entries.values() for entry in entries):
            if text in entry.statement.span.text:
                names = [part.span for part in _parts(entry.statement) if isinstance(part, tree.Name)]
                loose = isinstance(entry.statement, tree.Example) or type(entry.statement) is Defining
                for word in (word for word in words(entry) if word.span.text == text):
                    if loose or any(name.start <= word.span.start < name.end for name in names):
                        yield word


def words(entry: Entry) -> Iterator[Word]:
    whole = entry.statement.span
    line, counted = whole.line, whole.start
    for token in _TOKEN.finditer(whole.file.text, whole.start, whole.end):
        if token["name"]:
            line, counted = line + whole.file.text.count("\n", counted, token.start()), token.start()
            for part in re.finditer(r"\w+", token["name"]):
                span = Span(whole.file, token.start() + part.start(), token.start() + part.end(), line)
                yield Word(span, token["name"][: part.end()], entry)


def locals_of(statement: tree.Statement) -> dict[str, tree.Parameter | tree.Equation]:
    found: list[tree.Parameter | tree.Equation] = []
    if isinstance(statement, tree.Prove):
        found += statement.variables
    elif isinstance(statement, tree.Function):
        found += [*statement.parameters, *statement.steps, *(statement.iterate.equations if statement.iterate else ())]
        found += (tree.Parameter(key) for parameter in statement.parameters for key in parameter.keys)
    return {each.name.text: each for each in reversed(found)}


def _parts(written: object) -> Iterator[object]:
    """Everything that a statement is made of, whatever its kind, apart from the rows of a table."""
    pending = [written]
    while pending:
        yield (part := pending.pop())
        if isinstance(part, tuple):
            pending += part
        elif isinstance(part, dict):
            pending += part.values()
        elif type(part).__module__ == tree.__name__ and attrs.has(kind := type(part)):
            pending += (getattr(part, field.name) for field in attrs.fields(kind) if field.name != "rows")


def _own_name(word: Word) -> tree.Name | None:
    line = word.entry.statement
    names = line.names if isinstance(line, Defining) and type(line) is not Defining else ()
    return next((name for name in names if name.span.start == word.span.start), None)


def _moved(scope: Scope, word: Word) -> Scope:
    """In `x[effective = 2024-01-01]`, the names of `x` are those of that date."""
    for part in _parts(word.entry.statement):
        if isinstance(part, tree.At) and part.target.span.start <= word.span.start < part.target.span.end:
            for key, day in part.pins:
                if key.text in ("effective", "rates") and isinstance(day, tree.Literal) and isinstance(day.value, date):
                    scope = evolve(scope, space=scope.space.on(day.value))
    return scope


def _meaning(scope: Scope, word: Word) -> Meaning | None:
    return scope.function(word.dotted) if word.is_called and word.dotted in FUNCTIONS else scope.find(word.dotted)


def _spans(meaning: Meaning | None, scope: Scope, word: Word) -> list[Span]:
    if meaning is None:
        return []
    if spans := _definitions(meaning, scope):
        return spans
    # It has a fault, or is a key that only tables mention.
    lines = [entry.statement for entry in scope.space.entries] if isinstance(scope.space, ExhibitSpace) else []
    keys = [key.span for line in lines if isinstance(line, tree.Table) for key in line.keys if key.text == word.dotted]
    if keys:
        return keys[:1]
    match scope.space.place.find(word.dotted):
        case Rule() as rule:
            return [rule.title.span]
        case TableKey(name, table):
            return [key.span for key in table.keys if key.text == name]
    return []


def _definitions(meaning: Meaning | None, scope: Scope) -> list[Span]:
    match meaning:
        case Typed():
            definition = scope.checker.definition(meaning)
            return [definition.span] if definition and definition.span.file.text else []
        case Function():
            return [meaning.written.names[0].span]
        case ExhibitSpace():
            return [meaning.heading.span]
        case ManualSpace():
            lines = [entry.statement for entry in meaning.layers.own]
            titles = [line for line in lines if isinstance(line, Directive) and line.keyword == "manual"]
            return [line.span for line in (titles or lines)[:1]]
    return []
