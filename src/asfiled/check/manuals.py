"""The names of one manual on one date, each checked when it is first mentioned."""

from collections.abc import Iterable
from datetime import date
from functools import cached_property

from attrs import evolve

from asfiled.check import inputs, tables, units
from asfiled.check.coverage import holes
from asfiled.check.exhibits import Exhibits
from asfiled.check.expressions import check, fitted, key_value
from asfiled.check.functions import unknown
from asfiled.check.interpolation import interpolated
from asfiled.check.layers import SKIPPED, Layers, name_in
from asfiled.check.scope import FAULTY, Checker, Function, Meaning, Scope, Typed
from asfiled.model import tree, types
from asfiled.model.program import Column, Constant, Definition, Expr, Formula, If, Input, Key, Ref, Refer
from asfiled.model.tree import Defining, Entry
from asfiled.model.types import Choice, Items, Quantity, Type, described

EFFECTIVE = Typed(Key("effective", "effective"), types.DATE)


class ManualSpace:
    """`prefix` starts its ids. A used manual leaves its inputs to its `host`; list items have a level `above`."""

    def __init__(
        self,
        checker: Checker,
        layers: Layers,
        day: date,
        prefix: str = "",
        host: "ManualSpace | None" = None,
        above: "ManualSpace | None" = None,
    ) -> None:
        self.checker, self.layers, self.day, self.prefix = checker, layers, day, prefix
        self.host: ManualSpace = host or self
        self.above = above
        self.lists: tuple[str, ...] = (*above.lists, prefix[:-1]) if above else ()
        self.overridable = False  # whether the host's overrides reach it, as they do a manual used with no alias
        self._others: dict[object, ManualSpace] = {}

    # Finding names

    def find(self, name: str) -> Meaning | None:
        found = self.own(name) or self.imported(name, self.layers.uses)
        if found is None and (type := self.key_type(name)):
            return key_value(self.key(name), type)
        return found

    def member(self, name: str, exhibits: bool) -> Meaning | None:
        return self.own(name) or (self.exhibits.spaces.get(name) if exhibits else None)

    def imported(self, name: str, uses: list[tuple[str, Layers]], exhibits: bool = False) -> Meaning | None:
        owners = {
            layers.source: layers.stacks[name][-1] for alias, layers in uses if not alias and name in layers.stacks
        }
        if len(owners) > 1 and not all(isinstance(entry.statement, tree.Input) for entry in owners.values()):
            message = f"two used manuals define `{name}`; give one a name with `use … as`"
            return self.checker.error(message, *(name_in(entry, name) for entry in owners.values()))
        for alias, layers in uses:
            if alias == name:
                return self.used(alias, layers)
            if not alias and name != "effective" and (found := self.used(alias, layers).member(name, exhibits)):
                return found
        return None

    def function(self, name: str, uses: Iterable[tuple[str, Layers]] = ()) -> Function | None:
        plain = (self.used(alias, layers) for alias, layers in (*self.layers.uses, *uses) if not alias)
        for space in (self, *plain):
            if any(isinstance(entry.statement, tree.Function) for entry in space.layers.stacks.get(name, ())):
                found = space.own(name)
                return found if isinstance(found, Function) else None
        return None

    def key(self, name: str) -> str:
        """A used manual shares its keys with its host, apart from a formula whose name the host has too."""
        host = self.host
        private = self.layers is not host.layers and name in self.layers.stacks and name in host.layers.stacks
        if private and not isinstance(self.written(name), tree.Input) and not host._overrides_used(name):
            return self.prefix + name
        return name if name == "effective" else host.prefix + name

    def key_type(self, name: str) -> Type | None:
        table = self._keyed.get(name)
        if table:
            return tables.cell_type(table, [key.text for key in table.keys].index(name))
        return next(filter(None, (self.used(*use).key_type(name) for use in self.layers.uses)), None)

    def names(self) -> Iterable[str]:
        used = (name for alias, layers in self.layers.uses for name in ([alias] if alias else layers.stacks))
        return [*self.layers.stacks, *self._keyed, *used, "effective"]

    def on(self, day: date) -> "ManualSpace":
        start = self.layers.edition_on(day)
        if start == self.layers.edition_on(self.day):
            return self
        return self._other(start, self.layers, start, f"{self.prefix}{start}.")

    def used(self, alias: str, layers: Layers) -> "ManualSpace":
        space = self._other((alias, layers.source), layers, self.day, f"{self.prefix}{alias or layers.source.name}.")
        space.overridable = not alias and self.host is self
        return space

    def items(self, entry: Entry, id: str) -> "ManualSpace":
        return ManualSpace(self.checker, self.layers.lists[entry], self.day, f"{id}.", above=self)

    def _other(self, key: object, layers: Layers, day: date, prefix: str) -> "ManualSpace":
        if key not in self._others:
            self._others[key] = ManualSpace(self.checker, layers, day, prefix, self.host)
        return self._others[key]

    @cached_property
    def exhibits(self) -> Exhibits:
        return Exhibits(self)

    @cached_property
    def _keyed(self) -> dict[str, tree.Table]:
        """The first table that has each key."""
        written = [entry.statement for entry in self.layers.entries if isinstance(entry.statement, tree.Table)]
        return {key.text: table for table in reversed(written) for key in table.keys}

    def is_key(self, name: str) -> bool:
        stack = self.layers.stacks.get(name, ())
        return name in self._keyed or any(isinstance(entry.statement, tree.Input) for entry in stack)

    def own(self, name: str) -> Meaning | None:
        if name == "effective":
            return EFFECTIVE
        if name not in self.layers.stacks:
            return None
        if self.overridable and self.host._overrides_used(name) and not isinstance(self.written(name), tree.Input):
            return self.host.own(name)
        found = self._below(name, len(self.layers.stacks[name]))
        if isinstance(found, Typed) and isinstance(found.expr, Ref) and self.is_key(name):
            self.checker.key_types.setdefault(self.key(name), found.type)
            return Typed(Key(self.key(name), found.expr.id), found.type)
        return found

    def inputs(self) -> None:
        """Checks and records the inputs that the manual declares and has not replaced."""
        found = [self.own(name) for name in self.layers.stacks if isinstance(self.written(name), tree.Input)]
        keys = [meaning.expr for meaning in found if isinstance(meaning, Typed)]
        self.checker.declared += [key.default for key in keys if isinstance(key, Key) and key.default]

    def written(self, name: str) -> tree.Statement:
        return self.layers.stacks[name][max(self.in_force(name), default=0)].statement

    # Layers

    def in_force(self, name: str) -> list[int]:
        """Positions in the name's stack."""
        stack = enumerate(self.layers.stacks[name])
        return [at for at, entry in stack if (entry.origin.effective or date.min) <= self.day]

    def _overrides_used(self, name: str) -> bool:
        return name in self.layers.stacks and getattr(self.layers.stacks[name][0].statement, "override", False)

    def _below(self, name: str, limit: int) -> Meaning | None:
        """The latest definition in force among the first `limit` of the name's stack."""
        stack, live = self.layers.stacks[name], self.in_force(name)
        at = max((at for at in live if at < limit), default=None)
        if at is not None:
            return self._entry(name, at, self.prefix + name + ("" if at == live[-1] else f"~{at}"))
        if not limit or self._overrides_used(name):
            used = (self.used(*use) for use in self.layers.uses if not use[0] and name in use[1].stacks)
            return next((space._below(name, len(space.layers.stacks[name])) for space in used), None)
        at = min(range(limit), key=lambda at: stack[at].origin.effective or date.min)
        id = self.prefix + name + ("~" if live else "")
        if isinstance(stack[at].statement, tree.Input):
            return self._entry(name, at, id)  # a risk may give it early, but it has no default yet
        return self._not_on_file(id, stack[at], name, self._entry(name, at, f"{id}#coming"))

    def _not_on_file(self, id: str, entry: Entry, name: str, coming: Meaning) -> Meaning:
        """It refuses every risk. The coming definition is never evaluated, but gives it a type and keys."""
        filing, first = entry.origin.filing, entry.origin.effective
        why = f"{filing} is skipped" if first == SKIPPED else f"it takes effect on {first}, with {filing}"
        if isinstance(coming, Function):
            return evolve(coming, absent=Refer(f"it calls `{name}`, and {why}", first))
        if not isinstance(coming, Typed) or coming is FAULTY:
            return coming
        named = self._scope(entry).named(id, tree.Name(name_in(entry, name), name), coming.type)
        return self.checker.add(
            Formula(If(Constant(True), Refer(why, first), coming.expr), absent=Refer(why, first), **named)
        )

    def _scope(self, entry: Entry) -> Scope:
        return Scope(self.checker, self, entry.origin)

    def replaced(self, name: str, at: int) -> Meaning:
        """The base manual's definition. A refiled override supersedes the company's last, and does not build on it."""
        manuals = [entry.origin.manual for entry in self.layers.stacks[name]]
        found = self._below(name, manuals.index(manuals[at])) or FAULTY
        old = self.checker.definition(found)
        # As a key, a replaced input that is still mentioned stays an input of the manual.
        return Typed(Key(old.id, old.id), old.type) if isinstance(old, Input) else found

    def _entry(self, name: str, at: int, id: str) -> Meaning:
        entry = self.layers.stacks[name][at]
        written, scope = entry.statement, self._scope(entry)
        assert isinstance(written, Defining)
        title = tree.Name(name_in(entry, name), name)
        if written.override:
            scope = evolve(scope, overriding=(name, at))
        if isinstance(written, tree.Function):
            self._same_kind(written, title, at)
            return Function(written, scope)
        if isinstance(written, tree.Iterate):
            equation = next(equation for equation in written.equations if equation.name.text == name)
            return unknown(written, equation, id.removesuffix(name) if id.endswith(name) else id, scope)
        if not isinstance(written, tree.Input | tree.Formula | tree.Table):
            return FAULTY

        def make() -> Definition:
            if written.override:
                self.checker.deferred.append(lambda: self._same_kind(written, title, at, self.checker.definitions[id]))
            if isinstance(written, tree.Input):
                early = at not in self.in_force(name)
                return inputs.defined(self, evolve(written, default=None) if early else written, id, entry, scope)
            if isinstance(written, tree.Table):
                return self._table(written, title, at, id, scope)
            return self._formula(written, at, id, scope)

        return self.checker.define(id, title, make)

    def _same_kind(self, written: Defining, title: tree.Name, at: int, new: Definition | None = None) -> None:
        if not written.override or not at:
            return
        old_entry = self.layers.stacks[title.text][at - 1]
        old = old_entry.statement
        if isinstance(old, tree.Function) or isinstance(written, tree.Function):
            if not isinstance(old, tree.Function) or not isinstance(written, tree.Function):
                message = f"`{title.text}` cannot change between a function and a value"
                self.checker.error(message, title.span, name_in(old_entry, title.text))
            return
        was = self._type_below(title.text, at)
        if (
            new
            and was
            and not units.join(new.type, was)
            and not (isinstance(was, Items) and isinstance(new.type, Items))
        ):
            message = f"`{title.text}` is {described(was)}, so its override cannot be {described(new.type)}"
            self.checker.error(message, title.span, name_in(old_entry, title.text))
        elif new and isinstance(old, tree.Input):
            inputs.check_figures(new, old, self._scope(old_entry))

    def _type_below(self, name: str, at: int) -> Type | None:
        found = self._below(name, at)
        return found.type if isinstance(found, Typed) and found is not FAULTY else None

    # Definitions

    def _formula(self, written: tree.Formula, at: int, id: str, scope: Scope) -> Formula:
        name = written.names[0]
        if written.printed:
            scope.error("`printed` belongs in an exhibit; put an `exhibit` line above this", name.span)
        value, wanted = check(written.body, scope), written.type
        if not wanted and at and (isinstance(value.type, Choice) or units.is_bare(value.type)):
            was = self._type_below(name.text, at) if written.override or isinstance(value.type, Quantity) else None
            declared = any(isinstance(entry.statement, tree.Input) for entry in self.layers.stacks[name.text])
            if was and units.join(was, value.type) and (declared or isinstance(was, Quantity)):
                wanted = evolve(was, whole=False) if isinstance(was, Quantity) else was
        if wanted:
            value = fitted(written.body, value, wanted, scope, f"`{name.text}`")
        if isinstance(value.type, Items):
            value = scope.error("a list has no value of its own; use `count` or `sum`", written.body.span)
        named = scope.named(id, name, units.firm(value.type), written.assume)
        return Formula(value.expr, written.body, self.checker.drafts[-1].meaning, **named)

    def _table(self, written: tree.Table, name: tree.Name, at: int, id: str, scope: Scope) -> Column | Formula:
        if not written.keys:
            scope.error("`printed` belongs in an exhibit; put an `exhibit` line above this", name.span)
        keys, along = [self._table_key(key, scope) for key in written.keys], written.interpolated
        was = self._type_below(name.text, at) if at and (written.override or written.partial) else None
        old = self.checker.definition(self._below(name.text, at)) if written.partial else None
        if isinstance(old, Formula) and old.absent:
            return evolve(old, id=id)
        if isinstance(old, Formula) and old.points:
            along, old = old.along, old.points
        if isinstance(old, Column):
            # A key that nothing declares is read as the rows that stay read it.
            known: dict[Expr, Type] = dict(zip(old.table.keys, old.table.types, strict=True))
            keys = [Typed(k.expr, known.get(k.expr, k.type)) if k.type == types.ANYTHING else k for k in keys]
        column = tables.column(written, name.text, id, keys, scope, was)
        if isinstance(old, Column):
            column = tables.overlaid(column, old, scope)
            along = along if column.table.names == old.table.names else None
        elif written.partial and (old or not written.override):
            message = f"there is no earlier table `{name.text}` for these rows to change"
            self.checker.error(message, name.span, *([old.span] if old else []))
        # Coverage is that of the rows as they finally add up, and is looked at once for all columns and editions.
        if id == self.prefix + name.text and self.checker.tables.setdefault(column.table, column) is column:
            self.checker.diagnostics += holes(column, along)
        return column if along is None else interpolated(column, along, scope)

    def _table_key(self, name: tree.Name, scope: Scope) -> Typed:
        found = scope.find(name.text)
        if not isinstance(found, Typed):
            scope.error(f"`{name.text}` is not a value, so it cannot be a key", name.span)
        elif isinstance(found.expr, Key):
            return found
        elif isinstance(found.expr, Ref):
            return Typed(Key(self.key(name.text), found.expr.id), found.type)
        return Typed(Key(self.key(name.text)), types.ANYTHING)
