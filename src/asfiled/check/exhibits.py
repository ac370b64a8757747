"""The names of a manual's exhibits, where a formula and a column of one name are a derivation and its figures."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from copy import copy
from datetime import date

from attrs import evolve

from asfiled.check import table_definitions, tables, units
from asfiled.check.expressions import check, expect, key_value
from asfiled.check.functions import unknown
from asfiled.check.layers import name_in
from asfiled.check.manuals import ManualSpace
from asfiled.check.resolve.places import Binding, Place
from asfiled.check.scope import FAULTY, Function, Meaning, Scope, Space, Typed
from asfiled.model import tree, types
from asfiled.model.keys import Keys
from asfiled.model.program import Column, Constant, Expr, Formula, If, Key, Pin, Ref, Tie, walk
from asfiled.model.tree import Defining, Directive, Entry
from asfiled.model.types import ANYTHING, Choice, Type, described
from asfiled.syntax.cells import spellings

_ALLOWED = ("exhibit", "cite", "use")


def exhibits_of(manual: ManualSpace, day: date | None = None) -> "Exhibits":
    """An exhibit reads the manual as it stands on the exhibit's filing's date, unless it is first given a `day`."""
    spaces = manual.checker.spaces
    if (Exhibits, manual) not in spaces:
        spaces[Exhibits, manual] = Exhibits(manual, day)
    found: Exhibits = spaces[Exhibits, manual]
    return found


class Exhibits:
    def __init__(self, manual: ManualSpace, day: date | None) -> None:
        entries, faults = manual.layers.source.exhibits
        self.uses = manual.layers.exhibit_uses
        self.spaces: dict[str, ExhibitSpace] = {}
        self.key_types: dict[str, list[Type]] = defaultdict(list)
        checker, space = manual.checker, None
        checker.diagnostics += [*faults, *manual.layers.diagnostics]
        for entry in entries:
            line = entry.statement
            if isinstance(line, Directive) and line.keyword == "exhibit":
                space = ExhibitSpace(manual, entry, line, day)
                if (first := self.spaces.setdefault(line.name, space)) is not space:
                    checker.error(f"there are two exhibits `{line.name}`", line.span, first.heading.span)
            elif isinstance(line, tree.Input) or (isinstance(line, Directive) and line.keyword not in _ALLOWED):
                checker.error("this does not belong in an exhibit; move it above the `exhibit` line", line.span)
            elif isinstance(line, Defining) and (line.output or line.override or getattr(line, "partial", False)):
                checker.error("an exhibit has no `output`, `override` or `rows`", line.span)
            elif space:
                space.add(entry)
        for space in self.spaces.values():
            for name, found in space.key_types.items():
                self.key_types[name] += found


class ExhibitSpace:
    def __init__(self, manual: ManualSpace, entry: Entry, heading: Directive, day: date | None) -> None:
        self._manual, self.heading, self.origin = manual, heading, entry.origin
        self._day = day or entry.origin.effective or manual.layers.latest
        self.prefix = f"{manual.place.prefix}{heading.name}."
        self._home = self  # a copy on another date still defines its names on its own
        self.entries: list[Entry] = []
        self.rules: dict[str, Entry] = {}
        self.columns: dict[str, Entry] = {}
        self.key_types: dict[str, list[Type]] = defaultdict(list)

    def add(self, entry: Entry) -> None:
        self.entries.append(entry)
        line = entry.statement
        for name in line.names if isinstance(line, Defining) else ():
            twin = (self.columns if isinstance(line, tree.Table) else self.rules).setdefault(name.text, entry)
            both = [held.get(name.text) for held in (self.rules, self.columns)]
            rule = both[0].statement if both[0] else None
            if (
                twin is entry
                and all(both)
                and (isinstance(rule, tree.Function | tree.Iterate) or getattr(rule, "printed", None))
            ):
                twin = next(held for held in both if held and held is not entry)
            if twin is not entry and Defining not in (type(line), type(twin.statement)):
                self._manual.checker.error(f"`{name.text}` is defined twice", name.span, name_in(twin, name.text))
        if isinstance(line, tree.Table):
            for position, key in enumerate(line.keys):
                self.key_types[key.text].append(tables.cell_type(line, position))

    def scope(self, entry: Entry) -> Scope:
        return Scope(self._manual.checker, self, entry.origin, exhibit=True)

    @property
    def place(self) -> Place:
        return self._manual.place

    def meaning(self, binding: Binding | None) -> Meaning | None:
        return self._manual.meaning(binding)

    def member_of(self, other: Space, name: str) -> Meaning | None:
        found = other.member(name)
        return exhibits_of(other).spaces.get(name) if found is None and isinstance(other, ManualSpace) else found

    def find(self, name: str) -> Meaning | None:
        manual, exhibits = self._manual, exhibits_of(self._manual)
        if name in self.rules or name in self.columns:
            return self.member(name)
        dated = manual.on(self._day)
        keyed = name in self.key_types or (
            name in exhibits.key_types and (name not in manual.layers.stacks or manual.place.is_key(name))
        )
        found = None if keyed else exhibits.spaces.get(name) or dated.member(name)
        if not keyed and found is None:
            plain = (dated.used(*use) for use in (*manual.layers.uses, *exhibits.uses) if not use[0])
            theirs = (exhibits_of(used).spaces.get(name) for used in plain)
            found = dated.meaning(dated.place.imported(name, exhibits.uses)) or next(filter(None, theirs), None)
        if found is None and (type := self.key_type(name)):
            return key_value(name, type)
        return found

    def key(self, name: str) -> str:
        return name

    def key_type(self, name: str) -> Type | None:
        """That of this exhibit's first table with the key. Text takes the words of every exhibit."""
        manual = self._manual
        found = [*self.key_types.get(name, ()), *exhibits_of(manual).key_types.get(name, ())]
        for use in exhibits_of(manual).uses if not found else ():
            found += exhibits_of(manual.used(*use)).key_types.get(name, ())
        if found and isinstance(found[0], Choice):
            words = (word for type in found if isinstance(type, Choice) for word in type.values)
            return Choice(spellings(map(str, words)), open=True)
        return found[0] if found else manual.key_type(name)

    def function(self, name: str) -> Function | None:
        entry = self.rules.get(name)
        if entry and isinstance(entry.statement, tree.Function):
            return Function(entry.statement, self.scope(entry))
        return self._manual.on(self._day).function(name, exhibits_of(self._manual).uses)

    def replaced(self, name: str, at: int) -> Meaning:
        return FAULTY  # an exhibit has no overrides

    def names(self) -> Iterable[str]:
        exhibits = exhibits_of(self._manual)
        used = (name for alias, layers in exhibits.uses for name in ([alias] if alias else layers.stacks))
        return [
            *self.rules,
            *self.columns,
            *exhibits.key_types,
            *exhibits.spaces,
            *self._manual.names(),
            *used,
        ]

    def on(self, day: date, renewal: bool | None = None) -> "ExhibitSpace":
        space = copy(self)
        space._day = day
        return space

    def member(self, name: str) -> Meaning | None:
        entry, id = self.rules.get(name) or self.columns.get(name), self.prefix + name
        if not entry:
            return None
        if not self.place.above and not self.place.is_dated:
            self._manual.checker.spellings[id] = id
        written, scope, title = (
            entry.statement,
            self._home.scope(entry),
            tree.Name(name_in(entry, name), name),
        )
        if isinstance(written, tree.Function):
            return Function(written, scope)
        if isinstance(written, tree.Iterate):
            return unknown(written, next(e for e in written.equations if e.name.text == name), self.prefix, scope)
        if isinstance(written, tree.Table):
            return scope.checker.define(id, title, lambda: _given(written, name, id, scope))
        if not isinstance(written, tree.Formula):
            return FAULTY
        guess = written.type or types.Quantity(bare="number")
        return scope.checker.define(id, title, lambda: self._home._derived(written, id, scope), guess)

    def _derived(self, written: tree.Formula, id: str, scope: Scope) -> Formula:
        name = written.names[0]
        if written.tie:
            return _tie(written, id, scope)
        printed = self._printed(written, f"{id}#printed", scope)
        if printed and "given" not in (*self.rules, *self.columns, *self._manual.layers.stacks):
            given = Formula(printed.expr, **scope.named(f"{id}#given", name, printed.type, hidden=True))
            scope = scope.with_names({"given": lambda: self._manual.checker.add(given)})
        value = (
            expect(written.body, written.type, scope, f"`{name.text}`") if written.type else check(written.body, scope)
        )
        if any(Ref(f"{id}#given") in list(walk(part))[whole:] for part, whole in branches(value.expr)):
            scope.error("`given` must be a whole branch of an `if`, or the figure would go unchecked", name.span)
        figures = scope.checker.definition(printed)
        if figures and figures.hidden and not units.is_written_as(value.type, figures.type):
            message = f"`{name.text}` is {described(value.type)}, but is printed as {described(figures.type)}"
            scope.checker.error(message, name.span, *(figures.spans[:1] if isinstance(figures, Column) else ()))
        if printed:
            scope.check_keys(Ref(id), lambda keys: lines_up(keys, name, value.expr, printed.expr, scope))
        named = scope.named(id, name, value.type, written.assume)
        named["fitted"] = written.fitted
        return Formula(
            value.expr, written.body, scope.checker.drafts[-1].meaning, printed.expr if printed else None, **named
        )

    def _printed(self, written: tree.Formula, id: str, scope: Scope) -> Typed | None:
        name, figure, entry = written.names[0], written.printed, self.columns.get(written.names[0].text)
        if isinstance(figure, tree.Node):
            return self._page(figure, scope)
        if figure:
            table = tree.Table((), (tree.Parameter(name),), ((figure,),), span=figure, names=(name,))
        elif entry and isinstance(entry.statement, tree.Table):
            table = entry.statement
        else:
            return None
        return scope.checker.add(evolve(_column(table, name.text, id, scope), hidden=True))

    def _page(self, node: tree.Node, scope: Scope) -> Typed | None:
        """A rating table, or part of one. The formula may share its name, so the manual is searched first."""
        target = node.target if isinstance(node, tree.At) else node
        if isinstance(target, tree.Name) and target.text in self._manual.layers.stacks:
            scope = scope.with_names({target.text: lambda: self._manual.on(self._day).member(target.text) or FAULTY})
        page = check(node, scope)
        table = scope.checker.definition(Typed(page.expr.body, ANYTHING) if isinstance(page.expr, Pin) else page)
        if isinstance(table, Column) or (isinstance(table, Formula) and isinstance(table.body, Constant)):
            return page
        if page is not FAULTY:
            scope.error("`printed` takes a figure, a rating table, or a name that is a plain figure", node.span)
        return None


def _tie(written: tree.Formula, id: str, scope: Scope) -> Tie:
    assert isinstance(written.printed, tree.Node)
    name, left, right = written.names[0], check(written.printed, scope), check(written.body, scope)
    type = units.join(left.type, right.type)
    if not type and not units.is_written_as(right.type, left.type):
        scope.error(f"`{name.text}` ties {described(left.type)} to {described(right.type)}", name.span)
    named = scope.named(id, name, type or right.type, written.assume)
    return Tie(right.expr, written.body, scope.checker.drafts[-1].meaning, left.expr, **named)


def branches(expr: Expr) -> Iterator[tuple[Expr, bool]]:
    """The conditions and branches of an `if`, each with whether it is a branch."""
    if isinstance(expr, If):
        yield from ((expr.condition, False), *branches(expr.then), *branches(expr.otherwise))
    else:
        yield expr, True


def _column(written: tree.Table, name: str, id: str, scope: Scope) -> Column:
    return tables.column(written, name, id, [Typed(Key(key.text), ANYTHING) for key in written.keys], scope, None)


def _given(written: tree.Table, name: str, id: str, scope: Scope) -> Column | Formula:
    keys = [Typed(Key(key.text), ANYTHING) for key in written.keys]
    given = table_definitions.defined(written, tree.Name(written.span, name), id, keys, scope)
    return evolve(given, fitted=written.fitted)


def lines_up(keys: Keys, name: tree.Name, body: Expr, printed: Expr, scope: Scope) -> None:
    for key in sorted(keys.free(body) - keys.of(printed)):
        fix = f"pick a row with `[{key} = …]`, or remove it with `over {key}`"
        scope.error(f"`{name.text}` varies by `{key}`, but its printed figures do not; {fix}", name.span)
