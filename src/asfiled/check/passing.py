"""What a policy passes down to the inputs of its items."""

from collections.abc import Iterator, Sequence

from asfiled.check import units
from asfiled.check.resolve.places import Ambiguous, Place, Rule
from asfiled.check.resolve.supplies import Offer, setter
from asfiled.check.scope import FAULTY, Scope, Typed
from asfiled.model import tree
from asfiled.model.program import Aggregate, Column, Expr, Formula, Input, Key, Pin, Ref, children, parts, target
from asfiled.model.types import Items


def passed_down(input: Rule, scope: Scope) -> Iterator[tuple[Offer, Typed]]:
    """The values of the input's name on the levels above, nearest first."""
    written, level = input.statement, input.place.level
    assert isinstance(written, tree.Input)
    for offer, held_back in scope.checker.supplies.offers((level, input.name)):
        if held_back:
            if written.default and not _adds_up(offer):
                message = f"this `{input.name}` does not reach the items, since it depends on theirs"
                scope.warn(f"{message}; they take their default", offer.rule.title.span, input.title.span)
            continue
        user = offer.rule.place.user
        if user and not offer.rule.is_input and isinstance(both := user.imported(input.name), Ambiguous):
            message = f"two used manuals define `{input.name}`, and the first reaches the items; define it in this one"
            scope.warn(message, *(rule.title.span for rule in both.rules))
        found = scope.space.meaning(offer.rule)
        value = found if isinstance(found, Typed) else FAULTY
        if _is_worked_out(offer.rule, scope):
            value = _with_items_keys(value, input, scope)
        # A formula over a list may only happen to have the input's name.
        if not offer.names_a_list or (units.join(value.type, written.type) and _fits(value, level, scope)):
            yield offer, value
        elif written.default:
            message = (
                f"this `{input.name}` is not one value of the type that the items take, so they take their default"
            )
            scope.warn(message, offer.rule.title.span, input.title.span)


def _adds_up(offer: Offer) -> bool:
    """Whether it plainly gathers the items' own values, as `payroll = sum(classes.payroll)` does."""
    written = offer.rule.statement
    nodes = tree.nodes(written.body) if isinstance(written, tree.Formula) else ()
    return any(isinstance(node, tree.Name) and node.text.endswith(f".{offer.rule.name}") for node in nodes)


def _is_worked_out(rule: Rule, scope: Scope) -> bool:
    """Whether it is a formula or a table, or an input that one is passed down to."""
    if not rule.is_input:
        return True
    offers = scope.checker.supplies.offers((rule.place.level, rule.name))
    source = setter(rule) or next((offer.rule for offer, held_back in offers if not held_back), None)
    return bool(source and _is_worked_out(source, scope))


def _fits(value: Typed, level: Place, scope: Scope) -> bool:
    """Whether it is one value for an item: it does not vary by the items of another list."""
    keys = scope.checker.keys_of(value.expr).free(value.expr)
    lists = (key for key in keys if isinstance(scope.checker.definitions.get(key), Input))
    return all(key in level.lists for key in lists)


def _with_items_keys(value: Typed, input: Rule, scope: Scope) -> Typed:
    """A table of a level above is read with the item's own values of the inputs and keys that it is read by."""
    level, checker = input.place.level, scope.checker
    own_parts, totals = _policys_part([value.expr], level, scope)
    rules = (checker.definition(Typed(part, value.type)) for part in own_parts)
    tables = [rule for rule in rules if isinstance(rule, Column) or (isinstance(rule, Formula) and rule.points)]
    read, _ = _policys_part([part for table in tables for part in parts(table)], level, scope)
    read_by = {_word(part.name) for part in read if isinstance(part, Key)}
    for key in sorted({part.name for part in own_parts if isinstance(part, Key)}):
        if isinstance(checker.definitions.get(key), Input) and _word(key) not in read_by:
            _warn_if_items_have(_word(key), value, input, scope)
    keys = checker.keys_of(value.expr)
    free = keys.free(value.expr)
    pins: dict[str, Expr] = {}
    for key in sorted(keys.of(value.expr)):
        asked = isinstance(checker.definitions.get(key), Input) and key not in free and _word(key) in read_by
        unset = key in free and key not in checker.definitions and "#" not in key
        if not (asked or unset) or key == "effective" or key.startswith(level.path):
            continue
        own = _items_value(_word(key), input, asked, scope)
        if own and asked and any(key in keys.of(total) for total in totals):
            # This item's value would be taken for that of every item that the total runs over.
            message = f"this is read with the policy's `{_word(key)}`, not each item's, since it also runs over a list"
            scope.warn(message, checker.definitions[target(value.expr) or key].span, input.title.span)
        elif own:
            pins[key] = own
            checker.rekeyed.add(key)
    return Typed(Pin(value.expr, tuple(pins.items())), value.type) if pins else value


def _warn_if_items_have(name: str, value: Typed, input: Rule, scope: Scope) -> None:
    """A formula, unlike a table, has one value for the policy. Its author may have meant the item's input."""
    theirs, formula = input.place.level.declaration(name), scope.checker.definition(value)
    if theirs and formula and not theirs.is_list and name not in (input.name, "renewal"):
        message = f"`{input.name}` is worked out from the policy's `{name}`, even for an item that gives its own"
        scope.warn(f"{message}; to use each item's, make it a table or move it there", formula.span, theirs.title.span)


def _word(key: str) -> str:
    return key.rpartition(".")[2]


def _policys_part(exprs: Sequence[Expr], level: Place, scope: Scope) -> tuple[set[Expr], list[Aggregate]]:
    """The names that formulas reach short of the items' own, and the aggregates over lists at which that stops."""
    definitions, types = scope.checker.definitions, scope.checker.types
    names, totals, pending = set[Expr](), [], list(exprs)
    while pending:
        part = pending.pop()
        if isinstance(part, Aggregate) and any(isinstance(types.get(key), Items) for key in part.over):
            totals.append(part)
        elif not isinstance(part, Ref | Key):
            pending += children(part)
        elif part not in names and not (id := target(part) or "").startswith(level.prefix):
            names.add(part)
            pending += parts(definitions[id]) if id in definitions else ()
    return names, totals


def _items_value(name: str, input: Rule, asked: bool, scope: Scope) -> Expr | None:
    """`asked` is set if the policy has an input of the name, whose value serves if the item has none."""
    level = input.place.level
    rule = level.standing(name) or level.declaration(name)
    if not rule or rule.is_function or rule.is_list:
        return Key(level.key(name)) if not asked and level.table_key(name) else None
    if asked and scope.checker.supplies.depends(rule, (level, input.name)):
        return None
    found = scope.space.meaning(rule)
    return found.expr if isinstance(found, Typed) else None
