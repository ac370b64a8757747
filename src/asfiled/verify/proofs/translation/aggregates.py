"""Aggregates as terms. A table's rows are written out, and so are the items of a short list. A list of any length is
followed through one generic item."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, product
from typing import Protocol

from attrs import frozen

from asfiled.model import limits, numbers
from asfiled.model.edition import Edition
from asfiled.model.keys import Rows, values_of
from asfiled.model.program import Aggregate, Expr, Input, Ref
from asfiled.model.values import Value
from asfiled.rating.faults import Fault
from asfiled.verify.proofs.symbolic import regions, terms
from asfiled.verify.proofs.symbolic.nodes import (
    FALSE,
    NOTHING,
    TRUE,
    Condition,
    GiveUp,
    Item,
    Number,
    Slot,
    Term,
    Variable,
)
from asfiled.verify.proofs.symbolic.ranges import range_of
from asfiled.verify.proofs.symbolic.terms import all_of, any_of, either, negation, number, within
from asfiled.verify.proofs.translation.results import NO_FAULTS, Faults, Result, fault, in_turn
from asfiled.verify.proofs.translation.tables import matches, read_as

Keys = Mapping[str, Term]

SHORT = 3  # items, in a list that is written out


class Translator(Protocol):
    edition: Edition

    def of(self, expr: Expr, keys: Keys) -> Result: ...


def item_of(lists: Sequence[str], keys: Keys) -> Item | None:
    """The item that the keys of some lists, outermost first, pick."""
    item = None
    for name in lists:
        place = keys.get(name)
        if isinstance(place, Number):
            item = Item(name, item, int(place.value), generic=False)
        elif isinstance(place, Variable) and place.slot.role == "place" and place.slot.item:
            item = Item(name, item, place.slot.item.number, generic=True)
        else:
            raise GiveUp(f"it cannot follow which item of `{name}` is meant")
    return item


@frozen
class _Row:
    """One that is there where `present` holds."""

    present: Condition
    keys: Keys


@frozen
class _Loop:
    """Over a list of any length. The `faults` are those of reaching the list."""

    item: Item
    length: Term
    faults: Faults


def aggregate(translator: Translator, expr: Aggregate, keys: Keys) -> Result:
    loops: list[_Loop] = []
    rows, faults = [_Row(TRUE, keys)], NO_FAULTS
    sources = [each for each in translator.edition.keys.rows(expr.ranged, expr.over) if not isinstance(each, str)]
    for source in sources:
        found: list[_Row] = []
        for row in rows:
            if isinstance(source, Rows):
                inner, stops = _rows(translator, source, row.keys, may_be_empty=expr.operator in ("count", "each"))
            elif _is_short(length := translator.of(Ref(source.id), row.keys), rows):
                inner, stops = _items(source, length.term, row.keys), length.faults
            else:
                item = _generic(translator, source, expr, row.keys)
                loops.append(_Loop(item, length.term, faults.then(length.faults)))
                inner, stops, faults = [_Row(TRUE, {**row.keys, source.id: _place(item)})], NO_FAULTS, NO_FAULTS
            faults = faults.then(stops.when(row.present))
            found += (_Row(all_of([row.present, each.present]), each.keys) for each in inner)
        rows = found

    def each_row(part: Expr) -> list[Term]:
        nonlocal faults
        results = [translator.of(part, row.keys) for row in rows]
        faults = faults.then(in_turn(r.faults.when(row.present) for r, row in zip(results, rows, strict=True)))
        return [result.term for result in results]

    if expr.where:
        kept = zip(rows, each_row(expr.where), strict=True)
        rows = [_Row(all_of([row.present, terms.truth(where)]), row.keys) for row, where in kept]
    rows = [row for row in rows if row.present is not FALSE]
    ones: list[Term] = [number(1)] * len(rows)
    values = ones if expr.operator == "count" else each_row(expr.body)
    weights = each_row(expr.weight) if expr.weight else ones
    for loop in reversed(loops):
        faults = loop.faults.then(_of_some_item(loop, faults))
    own = _takes_own_item(translator, expr, loops, keys) if len(sources) == 1 else FALSE
    return _Totals(loops, [row.present for row in rows], own).of(expr.operator, values, weights).after(faults)


def _takes_own_item(translator: Translator, expr: Aggregate, loops: list[_Loop], keys: Keys) -> Condition:
    """Where a loop inside another over the same list takes the outer one's item, as a loop over its group does."""
    if not loops or not expr.where or expr.operator not in ("min", "max", "average"):
        return FALSE
    inner = loops[0].item
    outer = (item for item in _held(translator, expr, keys) if (item.list, item.owner) == (inner.list, inner.owner))
    return any_of(terms.truth(translator.of(expr.where, {**keys, item.list: _place(item)}).term) for item in outer)


def _place(item: Item) -> Term:
    """What the list's key is bound to."""
    return terms.variable(Slot(item.list, item, "place"), regions.NONNEGATIVE, 1, "number")


def _is_short(length: Result, rows: list[_Row]) -> bool:
    short = length.term is NOTHING or range_of(length.term).high <= (SHORT, 0)
    if not short and (len(rows) > 1 or rows[0].present is not TRUE):
        raise GiveUp("it cannot follow lists of any length within a short one")
    return short


def _items(source: Input, length: Term, keys: Keys) -> list[_Row]:
    most = 0 if length is NOTHING else int(range_of(length).high[0])
    return [_Row(terms.compare(length, ">", number(at)), {**keys, source.id: number(at)}) for at in range(most)]


def _held(translator: Translator, expr: Aggregate, keys: Keys) -> list[Item]:
    """The generic items of enclosing loops, whose values the aggregate reads from its keys."""
    bound = (keys[name] for name in sorted(translator.edition.keys.of(expr)) if name in keys)
    variables = sorted({variable for term in bound for variable in term.variables}, key=lambda each: each.serial)
    items = (item for variable in variables if variable.slot.item for item in variable.slot.item.path)
    return [item for item in dict.fromkeys(items) if item.generic]


def _generic(translator: Translator, source: Input, expr: Aggregate, keys: Keys) -> Item:
    """One that differs from any of the same list that is held."""
    taken = [item.number for item in _held(translator, expr, keys) if item.list == source.id]
    return Item(source.id, item_of(source.lists, keys), max(taken, default=-1) + 1, generic=True)


def _rows(translator: Translator, source: Rows, keys: Keys, may_be_empty: bool) -> tuple[list[_Row], Faults]:
    table = source.column.table
    wanted = {at: translator.of(key, keys) for at, key in source.filters if not all(row[at].wild for row in table.rows)}
    readings = {at: read_as(key.term, table.types[at]) for at, key in wanted.items()}
    found: dict[tuple[Value, ...], list[Condition]] = {}
    for row, cell in zip(table.rows, source.column.cells, strict=True):
        present = FALSE if cell is None else all_of(matches(key, row[at]) for at, key in readings.items())
        if present is FALSE:
            continue
        try:
            listed = (values_of(row[at], table.types[at], name) for at, name in source.keys)
            for values in product(*(islice(each, limits.EVALUATION_STEPS + 1) for each in listed)):
                found.setdefault(values, []).append(present)
                if len(found) > limits.EVALUATION_STEPS:
                    raise numbers.Undefined("has too many rows")
        except (numbers.Undefined, Fault):
            raise GiveUp(f"it cannot list the rows of `{source.column.name}`") from None
    names = [name for _, name in source.keys]
    rows = [
        _Row(any_of(present), {**keys, **dict(zip(names, map(terms.constant, values), strict=True))})
        for values, present in found.items()
    ]
    empty = FALSE if may_be_empty else negation(any_of(row.present for row in rows))
    return rows, in_turn(key.faults for key in wanted.values()).then(fault("gap", empty))


def _of_some_item(loop: _Loop, faults: Faults) -> Faults:
    """Where items fail for different causes, any of them may come first."""
    some = {cause: terms.quantified(False, loop.item, loop.length, each) for cause, each in faults.causes.items()}
    order = [fault("outside", some.get("outside", FALSE))]
    rivals = {cause: each for cause, each in some.items() if cause != "outside"}
    for cause, each in rivals.items() if len(rivals) > 1 else ():
        first = terms.variable(Slot((cause, *some.values()), role="unknown"), regions.NO_OR_YES, 1, "yes/no")
        order.append(fault(cause, all_of([each, terms.truth(first)])))
    order += (fault(cause, each) for cause, each in rivals.items())
    return Faults(in_turn(order).causes, any_of(some.values()))


@frozen
class _Totals:
    """Over each item of the `loops`, and for it each row that is `present`. Where `surely` holds, there is one."""

    loops: list[_Loop]
    present: list[Condition]
    surely: Condition

    def of(self, operator: str, values: list[Term], weights: list[Term]) -> Result:
        if operator in ("sum", "count"):
            return Result(self._sum(values))
        if operator == "product":
            return Result(self._over_items("product", terms.times(*self._present(values, 1))))
        if operator == "average":
            return self._average(values, weights)
        if operator not in ("min", "max"):
            return Result(number(0))  # `each` is a mapping, of which a claim can only ask whether it is rated
        best: Term = NOTHING
        found: Condition = FALSE
        for present, value in zip(self.present, values, strict=True):
            best = either(present, either(found, terms.extreme(operator, best, value), value), best)
            found = any_of([found, present])
        for loop in reversed(self.loops):
            best = terms.total(operator, loop.item, loop.length, best, terms.indicator(found, "number"))
            found = terms.quantified(False, loop.item, loop.length, found)
        return Result(best, fault("arithmetic", negation(any_of([found, self.surely]))))

    def _present(self, values: list[Term], neutral: int) -> Iterator[Term]:
        return (either(present, value, number(neutral)) for present, value in zip(self.present, values, strict=True))

    def _sum(self, values: list[Term]) -> Term:
        return self._over_items("sum", terms.plus(*self._present(values, 0)))

    def _over_items(self, operator: str, term: Term) -> Term:
        for loop in reversed(self.loops):
            term = terms.total(operator, loop.item, loop.length, term, number(1))
        return term

    def _average(self, values: list[Term], weights: list[Term]) -> Result:
        whole = self._sum(weights)
        positive = all(range_of(weight) <= regions.POSITIVE for weight in weights)
        undefined = fault(
            "arithmetic", all_of([within(whole, regions.ZERO), negation(self.surely) if positive else TRUE])
        )
        if not self.loops or len(values) != 1 or not range_of(weights[0]) <= regions.NONNEGATIVE:
            return Result(
                terms.times(self._sum(list(map(terms.times, values, weights))), terms.inverse(whole)), undefined
            )
        # As a `Total` it is known to lie between the least item and the greatest.
        mean, (weight,) = values[0], self._present(weights, 0)
        for loop in reversed(self.loops):
            mean = terms.total("average", loop.item, loop.length, mean, weight)
            weight = terms.total("sum", loop.item, loop.length, weight, number(1))
        return Result(mean, undefined)
