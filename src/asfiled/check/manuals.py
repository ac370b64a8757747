"""The checked meanings of a manual's names at one place. Each is checked when it is first mentioned."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import assert_never

from attrs import evolve

from asfiled.check import inputs, table_definitions, tables, units
from asfiled.check.conditions import check_figures
from asfiled.check.expressions import check, fitted, key_value
from asfiled.check.functions import unknown
from asfiled.check.layers import SKIPPED, Layers
from asfiled.check.resolve.places import Ambiguous, Binding, Place, Rule, TableKey, Use
from asfiled.check.scope import FAULTY, Checker, Function, Meaning, Scope, Space, Typed
from asfiled.model import tree, types
from asfiled.model.depth import deep
from asfiled.model.program import Constant, Definition, Formula, If, Key, Ref, Refer
from asfiled.model.tree import Defining
from asfiled.model.types import Choice, Items, Quantity, Type, described

EFFECTIVE = Typed(Key("effective", "effective"), types.DATE)


def space_of(checker: Checker, place: Place) -> "ManualSpace":
    if place not in checker.spaces:
        checker.spaces[place] = ManualSpace(checker, place)
    space: ManualSpace = checker.spaces[place]
    return space


class ManualSpace:
    def __init__(self, checker: Checker, place: Place) -> None:
        self.checker, self.place, self.layers = checker, place, place.layers

    # Names

    def find(self, name: str) -> Meaning | None:
        if name == "effective":
            return EFFECTIVE
        binding, coming = self.place.find(name), self.place.own(name)
        found = self.meaning(binding)
        if coming and coming != binding:
            # A used manual's name stands in for one that is still to come, but only if it is the same kind of thing.
            later = self.meaning(coming)
            alike = isinstance(found, Typed) and isinstance(later, Typed) and units.join(found.type, later.type)
            return found if alike or (isinstance(found, Function) and isinstance(later, Function)) else later
        return found

    def member(self, name: str) -> Meaning | None:
        return EFFECTIVE if name == "effective" else self.meaning(self.place.own(name))

    def member_of(self, other: Space, name: str) -> Meaning | None:
        return other.member(name)

    def function(self, name: str, more: Sequence[Use] = ()) -> Function | None:
        found = self.meaning(self.place.function(name, more))
        return found if isinstance(found, Function) else None

    def replaced(self, name: str, at: int) -> Meaning:
        rule = self.place.overridden(name, at)
        found = space_of(self.checker, rule.place)._rule(rule) if rule else FAULTY
        if rule and rule.is_input and isinstance(found, Typed) and isinstance(found.expr, Ref):
            # As a key, a replaced input that is still mentioned stays an input of the manual.
            return evolve(found, expr=Key(found.expr.id, found.expr.id))
        return found

    def key(self, name: str) -> str:
        return self.place.key(name)

    def key_type(self, name: str) -> Type | None:
        found = self.place.table_key(name)
        return _cell_type(found) if found else None

    def names(self) -> Iterable[str]:
        return self.place.names()

    def on(self, day: date, renewal: bool | None = None) -> "ManualSpace":
        return space_of(self.checker, self.place.on(day, renewal))

    def used(self, alias: str, layers: Layers) -> "ManualSpace":
        return space_of(self.checker, self.place.used(alias, layers))

    def meaning(self, binding: Binding | None) -> Meaning | None:
        match binding:
            case None:
                return None
            case Rule():
                return space_of(self.checker, binding.place)._keyed(binding)
            case TableKey():
                return key_value(self.key(binding.name), _cell_type(binding))
            case Place():
                return space_of(self.checker, binding)
            case Ambiguous(rules):
                message = f"two used manuals define `{rules[0].name}`; give one a name with `use … as`"
                return self.checker.error(message, *(rule.title.span for rule in rules))
            case _:
                assert_never(binding)

    def _keyed(self, rule: Rule) -> Meaning:
        """An input or a table's key takes the value that `[name = …]` gives it, and otherwise its definition's."""
        found = self._rule(rule)
        if not isinstance(found, Typed) or not isinstance(found.expr, Ref) or not self.place.is_key(rule.name):
            return found
        if rule != self.place.latest(rule.name):
            return found
        self.checker.key_types.setdefault(self.key(rule.name), found.type)
        return evolve(found, expr=Key(self.key(rule.name), found.expr.id))

    # Definitions

    @deep
    def _rule(self, rule: Rule) -> Meaning:
        if rule in self.checker.meanings:
            return self.checker.meanings[rule]
        self.checker.spellings[rule.id] = self.place.spelling(rule)
        if rule.in_force or rule.is_input:  # a risk may give an input early, but it has no default yet
            found = self._defined(rule, rule.id)
        else:
            found = self._not_on_file(rule, self._defined(rule, f"{rule.id}#coming"))
        if found is not FAULTY:
            self.checker.meanings[rule] = found
        return found

    def _scope(self, rule: Rule) -> Scope:
        overriding = (rule.name, rule.at) if getattr(rule.statement, "override", False) else None
        return Scope(self.checker, self, rule.entry.origin, overriding=overriding)

    def _defined(self, rule: Rule, id: str) -> Meaning:
        written, scope = rule.statement, self._scope(rule)
        assert isinstance(written, Defining)
        if written.override and rule.at:
            self.checker.deferred.append(lambda: self._check_override(rule, id))
        match written:
            case tree.Function():
                return Function(written, scope)
            case tree.Iterate():
                equation = next(equation for equation in written.equations if equation.name.text == rule.name)
                return unknown(written, equation, id.removesuffix(rule.name), scope)
            case tree.Input():
                return inputs.value(rule, self._scope_of)
            case tree.Table():
                return self.checker.define(id, rule.title, lambda: _marked(_table(written, rule, id, scope), written))
            case tree.Formula():
                return self.checker.define(id, rule.title, lambda: _marked(_formula(written, rule, id, scope), written))
            case _:
                return FAULTY

    def _scope_of(self, rule: Rule) -> Scope:
        return space_of(self.checker, rule.place)._scope(rule)

    def _not_on_file(self, rule: Rule, coming: Meaning) -> Meaning:
        """It refuses every risk. The coming definition is never evaluated, but gives it a type and keys."""
        filing, first = rule.entry.origin.filing, rule.entry.origin.effective
        why = f"{filing} is skipped" if first == SKIPPED else f"it takes effect on {first}, with {filing}"
        if isinstance(coming, Function):
            return evolve(coming, absent=Refer(f"it calls `{rule.name}`, and {why}", first, self.place.is_dated))
        if not isinstance(coming, Typed) or coming is FAULTY:
            return coming
        refusal = Refer(why, first, self.place.is_dated)
        named = self._scope(rule).named(rule.id, rule.title, coming.type)
        return self.checker.add(Formula(If(Constant(True), refusal, coming.expr), absent=refusal, **named))

    def _check_override(self, rule: Rule, id: str) -> None:
        old, scope = Rule(self.place, rule.name, rule.at - 1), self._scope(rule)
        places = (rule.title.span, old.title.span)
        if old.is_function != rule.is_function:
            self.checker.error(f"`{rule.name}` cannot change between a function and a value", *places)
        new = self.checker.definitions.get(id) or self.checker.definition(self.checker.meanings.get(rule))
        if old.is_function or not new:
            return
        was = scope.type_of(old if old.is_input else rule.below)
        if was and not units.join(new.type, was) and not (isinstance(was, Items) and isinstance(new.type, Items)):
            message = f"`{rule.name}` is {described(was)}, so its override cannot be {described(new.type)}"
            self.checker.error(message, *places)
        elif isinstance(old.statement, tree.Input):
            check_figures(new, old.statement, evolve(self._scope(old), overriding=None))


def _cell_type(key: TableKey) -> Type:
    return tables.cell_type(key.table, [name.text for name in key.table.keys].index(key.name))


def _marked(definition: Definition, written: Defining) -> Definition:
    return evolve(definition, fitted=True) if written.fitted else definition


def _table(written: tree.Table, rule: Rule, id: str, scope: Scope) -> Definition:
    keys = [_table_key(key, scope) for key in written.keys]
    was = scope.type_of(rule.below) if rule.at and (written.override or written.partial) else None
    old = scope.checker.definition(scope.space.meaning(rule.below)) if written.partial else None
    return table_definitions.defined(written, rule.title, id, keys, scope, was=was, old=old, final=rule.is_latest)


def _table_key(name: tree.Name, scope: Scope) -> Typed:
    found = scope.find(name.text)
    if not isinstance(found, Typed):
        scope.error(f"`{name.text}` is not a value, so it cannot be a key", name.span)
    elif isinstance(found.expr, Key):
        return found
    elif isinstance(found.expr, Ref):
        return Typed(Key(scope.space.key(name.text), found.expr.id), found.type)
    return Typed(Key(scope.space.key(name.text)), types.ANYTHING)


def _formula(written: tree.Formula, rule: Rule, id: str, scope: Scope) -> Formula:
    name = written.names[0]
    if written.printed:
        word = "tie" if written.tie else "printed"
        scope.error(f"`{word}` belongs in an exhibit; put an `exhibit` line above this", name.span)
    value = check(written.body, scope)
    if wanted := written.type or _revised_type(written, rule, value, scope):
        value = fitted(written.body, value, wanted, scope, f"`{name.text}`")
    if isinstance(value.type, Items):
        value = scope.error("a list has no value of its own; use `count` or `sum`", written.body.span)
    named = scope.named(id, name, units.firm(value.type), written.assume)
    return Formula(value.expr, written.body, scope.checker.drafts[-1].meaning, **named)


def _revised_type(written: tree.Formula, rule: Rule, value: Typed, scope: Scope) -> Type | None:
    """A bare number that revises a rate is a rate too, and a word that replaces an input is one of its choices."""
    revises = units.is_bare(value.type) or (isinstance(value.type, Choice) and written.override)
    was = scope.type_of(rule.below) if rule.at and revises else None
    if not was or not units.join(was, value.type):
        return None
    if isinstance(was, Quantity):
        return evolve(was, whole=False)
    stack = rule.place.layers.stacks[rule.name]
    return was if any(isinstance(entry.statement, tree.Input) for entry in stack) else None
