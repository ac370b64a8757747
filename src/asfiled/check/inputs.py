"""Checks inputs.

A risk has one field for each name on each level. Several statements may declare it: those of two used manuals, or of
two editions. One becomes the `Input` that reads the field. Each of the others is a hidden formula, which takes the
value that the risk gives and otherwise has its own default.
"""

from collections.abc import Callable

from attrs import evolve, frozen

from asfiled.check import units
from asfiled.check.conditions import guard_default, requirement, where_of
from asfiled.check.expressions import converted, expect
from asfiled.check.passing import passed_down
from asfiled.check.resolve.places import Place, Rule
from asfiled.check.resolve.supplies import setter
from asfiled.check.scope import FAULTY, Scope, Space, Typed
from asfiled.model import tree
from asfiled.model.program import Apply, Constant, Definition, Expr, Formula, Given, If, Input, Key, Ref, Refer, target
from asfiled.model.types import described

ScopeOf = Callable[[Rule], Scope]

_YES, _NO = Constant(True), Constant(False)


@frozen
class _Fallback:
    """What an input is if the risk does not give it. `exists` is whether that has a value."""

    expr: Expr | None
    exists: Expr
    inherited: bool


def declare(space: Space, declared: list[str]) -> None:
    """Checks the inputs that a level's manual declares and has not replaced, and adds their ids to `declared`."""
    place = space.place
    rules = (rule for name in place.layers.stacks if (rule := place.own(name)) and rule.place is place)
    values = [space.meaning(rule) for rule in rules if rule.is_input]
    declared += filter(None, (target(value.expr) for value in values if isinstance(value, Typed)))


def value(rule: Rule, scope_of: ScopeOf) -> Typed:
    scope = scope_of(rule)
    checker = scope.checker
    if source := setter(rule):
        if rule.is_list:
            return _users_list(source, rule, scope)
        return checker.define(rule.id, rule.title, lambda: _set_by(_typed(source, scope), rule, rule.id, scope))
    if rule.is_list:
        return _list(rule, scope_of)
    if _is_bound(rule, scope):
        id = _field_id(rule) if rule == rule.place.level.declaration(rule.name) and not rule.place.is_dated else rule.id
        return checker.define(id, rule.title, lambda: _set_by(_bound_value(rule, scope), rule, id, scope))
    owner = _owner(rule, scope)
    if not owner and _is_set_today(rule):
        return checker.define(rule.id, rule.title, lambda: _without_field(rule, rule.id, scope))
    if owner == rule or (not owner and _path(rule) not in checker.fields):
        return _field(rule, scope)
    if owner:
        _check_defaults_agree(rule, owner, scope)
    return _shared(rule, owner, scope_of)


def _written(rule: Rule) -> tree.Input:
    assert isinstance(rule.statement, tree.Input)
    return rule.statement if rule.in_force else evolve(rule.statement, default=None)


def _typed(rule: Rule, scope: Scope) -> Typed:
    found = scope.space.meaning(rule)
    return found if isinstance(found, Typed) else FAULTY


def _path(rule: Rule) -> str:
    return rule.place.level.path + rule.name


# The field


def _owner(rule: Rule, scope: Scope) -> Rule | None:
    """The statement by which the edition itself asks the risk for this name."""
    level = rule.place.undated
    owner = level.declaration(rule.name) if level else None
    return owner if owner and (owner.is_list or not _is_bound(owner, scope)) else None


def _is_set_today(rule: Rule) -> bool:
    """For an input with no owner: whether it is another date's, so that this edition does not let a risk give it."""
    level = rule.place.undated
    return rule.place.is_dated and bool(level and level.layers.source is rule.place.level.layers.source)


def _field_id(rule: Rule) -> str:
    """The field's path, unless a formula has that."""
    level = rule.place.undated
    named = level.standing(rule.name) if level else None
    return _path(rule) + "~given" * bool(named and not named.is_input and not named.is_function)


def _field(rule: Rule, scope: Scope) -> Typed:
    checker, written, path, id = scope.checker, _written(rule), _path(rule), _field_id(rule)

    def make() -> Input:
        checker.fields[path], checker.spellings[id] = (id, None), path if id == path else ""
        fallback = _Fallback(None, _NO, False) if rule.is_list else _fallback(rule, scope)
        checker.fields[path] = id, fallback.expr
        checker.given[id] = _either(Given(Key(id, id)), fallback.exists)
        if fallback.expr and not fallback.inherited and written.where:
            checker.deferred.append(lambda: guard_default(rule.place.key(rule.name), written, id, scope))
        own = Typed(Key(id, id), written.type, _items(rule, scope)) if rule.is_list else Typed(Ref(id), written.type)
        named = scope.named(id, rule.title, written.type, written.assume)
        where = where_of(written, id, own, scope)
        return Input(fallback.expr, where, rule.place.lists, written, fallback.inherited, **named)

    return checker.define(id, rule.title, make)


def _shared(rule: Rule, owner: Rule | None, scope_of: ScopeOf) -> Typed:
    """An input whose field another statement reads."""
    scope, written = scope_of(rule), _written(rule)
    checker, id = scope.checker, f"{rule.id}~shared"
    if not rule.is_latest and any(draft.id == _path(rule) for draft in checker.drafts):
        # An `override input` mentions it in its own default, so the risk gave no value.
        return checker.define(id, rule.title, lambda: _without_field(rule, id, scope))
    field = _field(owner, scope_of(owner)) if owner else None
    field_id, default = checker.fields[_path(rule)]
    if field is FAULTY or field_id not in checker.definitions:
        return field or checker.error(f"`{rule.name}` depends on itself", rule.title.span)
    reader, key = checker.definitions[field_id], Key(field_id, field_id)
    assert isinstance(reader, Input) and reader.written
    plain = not reader.inherited and isinstance(default, Constant | None) and not rule.place.lists
    if plain and reader.written is rule.statement and rule.in_force:
        return Typed(Ref(field_id), reader.type)

    def make() -> Definition:
        fallback = _fallback(rule, scope)
        if fallback.expr == default or not (rule.in_force or rule.place.is_dated):
            return _set_by(Typed(key, reader.type), rule, id, scope)
        given = _passed(Typed(key, reader.type), written, scope).expr
        either = Typed(If(Given(key), given, _own_value(rule, scope, fallback).expr), written.type)
        definition = _set_by(either, rule, id, scope)
        checker.given[id] = _either(Given(key), fallback.exists)
        return definition

    return checker.define(id, rule.title, make)


def _without_field(rule: Rule, id: str, scope: Scope) -> Formula:
    fallback = _fallback(rule, scope)
    definition = _set_by(_own_value(rule, scope, fallback), rule, id, scope)
    scope.checker.given[id] = fallback.exists
    return definition


def _own_value(rule: Rule, scope: Scope, fallback: _Fallback) -> Typed:
    """An input's default, as a step that a worksheet shows."""
    written, place = _written(rule), rule.place
    body = fallback.expr or Refer("it is an input with no default, and is not given", place.day, place.is_dated)
    assume = "" if fallback.inherited else written.assume
    named = scope.named(scope.checker.fresh(), rule.title, written.type, assume, hidden=fallback.inherited)
    return scope.checker.add(Formula(body, **named))


def _check_defaults_agree(rule: Rule, owner: Rule, scope: Scope) -> None:
    level = rule.place.level
    if rule.place.is_dated or rule.name in level.layers.stacks or rule.place is owner.place:
        return
    defaults = {default.span.text if (default := _written(each).default) else "" for each in (rule, owner)}
    if len(defaults) > 1 and rule.in_force and not any(rule.name in above.layers.stacks for above in _users(rule)):
        message = f"two used manuals give `{rule.name}` different defaults; declare the input in this one"
        scope.checker.error(message, rule.title.span, owner.title.span)


def _users(rule: Rule) -> list[Place]:
    return [place.user for place in rule.place.chain() if place.user]


# Levels above


def _is_bound(rule: Rule, scope: Scope) -> bool:
    """Whether a level above sets it, so that an item may not."""
    offers = scope.checker.supplies.offers((rule.place.level, rule.name))
    nearest = next((offer for offer, held_back in offers if not held_back), None)
    # An item is rated under the policy's editions, so it is a renewal just if the policy is.
    picks_edition = rule.name == "renewal" and rule.place.level.layers.has_renewal_dates
    return bool(nearest and (nearest.binds or picks_edition))


def _bound_value(rule: Rule, scope: Scope) -> Typed:
    return next(passed_down(rule, scope))[1]


def _fallback(rule: Rule, scope: Scope) -> _Fallback:
    written, given = _written(rule), scope.checker.given
    default = None
    if written.default:
        default = expect(written.default, written.type, scope, f"the default of `{rule.name}`").expr
    choices: list[tuple[Expr, Expr]] = []  # each value from above, with whether it exists
    for offer, above in passed_down(rule, scope):
        choices.append((_passed(above, written, scope).expr, given.get(target(above.expr) or "", _YES)))
        if not offer.is_early:
            break
    else:
        choices += [(default, _YES)] if default else []
    if not choices:
        return _Fallback(None, _NO, False)
    expr, exists = choices.pop()
    for earlier, is_given in reversed(choices):
        expr, exists = If(is_given, earlier, expr), _either(is_given, exists)
    return _Fallback(expr, exists, expr is not default)


def _either(a: Expr, b: Expr) -> Expr:
    return _YES if _YES in (a, b) else a if b == _NO else Apply("or", (a, b))


# Values that another rule sets


def _set_by(source: Typed, rule: Rule, id: str, scope: Scope) -> Formula:
    """The value must still satisfy the input's `where`."""
    written = _written(rule)
    scope.checker.given[id] = scope.checker.given.get(target(source.expr) or "", _YES)
    given = scope.hide(_passed(source, written, scope), rule.title)
    body = given.expr
    if where := where_of(written, id, given, scope):
        body = If(where, body, Refer(requirement(written)))
    return Formula(body, **scope.named(id, rule.title, written.type, hidden=True))


def _passed(source: Typed, written: tree.Input, scope: Scope) -> Typed:
    if not units.join(source.type, written.type):
        name, definition = written.names[0], scope.checker.definition(source)
        message = f"`{name.text}` is {described(source.type)}, but it reaches an input of type {written.type}"
        return scope.checker.error(message, *([definition.span] if definition else []), name.span)
    return Typed(converted(source, written.type), written.type)


# Lists


def _items(rule: Rule, scope: Scope) -> Space | None:
    found = scope.space.meaning(rule.place.items(rule.name))
    return found if hasattr(found, "place") else None  # type: ignore[return-value]


def _list(rule: Rule, scope_of: ScopeOf) -> Typed:
    scope, written = scope_of(rule), _written(rule)
    checker, items = scope.checker, _items(rule, scope)
    if written.default:
        checker.error("a list's only default is `[]`, which makes it empty", written.default.span)
    if rule.place.user:
        checker.error("a list cannot come from a used manual; declare it in this one", written.span)
    owner = _owner(rule, scope)
    reader = owner if owner and owner.is_list else rule
    field = _field(reader, scope_of(reader))
    if items and rule == owner:
        checker.deferred.append(lambda: declare(items, checker.declared))
    return field if field is FAULTY else Typed(field.expr, written.type, items)


def _users_list(source: Rule, rule: Rule, scope: Scope) -> Typed:
    """A used manual's list is its user's, and has the user's kind of item."""
    found = _typed(source, scope)
    return FAULTY if _passed(found, _written(rule), scope) is FAULTY else found
