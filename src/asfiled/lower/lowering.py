"""Lowers the checked tree to a plan.

It follows the evaluator, but binds each key to a step where the evaluator binds it to a value. A name is lowered
once for each set of steps that its keys are bound to.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from itertools import count
from typing import assert_never

from attrs import evolve, field, frozen

from asfiled.lower import rows
from asfiled.lower.lookups import Trees
from asfiled.lower.plan import Choose, Convert, Fail, Fixed, Loop, Plan, Position, Read, Step, Term
from asfiled.lower.steps import Steps, may_fail
from asfiled.model import limits, numbers
from asfiled.model.builtins import PRIMITIVES
from asfiled.model.depth import deep
from asfiled.model.edition import Edition
from asfiled.model.index import Branch, TooIntricate
from asfiled.model.keys import Rows
from asfiled.model.program import (
    Aggregate,
    Apply,
    Calculus,
    Cast,
    Column,
    Constant,
    Definition,
    Expr,
    Formula,
    Given,
    If,
    Input,
    Key,
    Outcome,
    Pin,
    Ref,
    Refer,
    Round,
    Unknown,
)
from asfiled.model.values import Value

# Past these sizes, unrolling costs more than it saves.
_MOST_ROWS, _MOST_NODES = 2_000, 200_000

_MATCHED: tuple[Value | None, ...] = (False, True)


class NotFlat(Exception):
    """A formula has no flat form. The message completes "`name` …"."""


@frozen
class Place:
    """The steps that keys are bound to, and the loops that run around the formula within its definition."""

    keys: Mapping[str, Step] = field(factory=dict)
    loops: frozenset[Loop] = frozenset()

    def binding(self, keys: Iterable[tuple[str, Step]]) -> "Place":
        return evolve(self, keys={**self.keys, **dict(keys)})


def lower(edition: Edition, outputs: Mapping[str, Expr] | None = None) -> Plan:
    """The plan for the edition's outputs, or for other formulas.

    A definition with no flat form becomes an `Evaluate`. Only a formula outside any definition raises `NotFlat`.
    """
    if outputs is None:
        outputs = {name: edition.output(name) for name in edition.outputs}
    return Lowering(edition).plan(outputs)


class Lowering:
    """Makes one plan. Auditing extends it, to mark the places where a fault may lie."""

    def __init__(self, edition: Edition) -> None:
        self._edition, self._steps, self._trees = edition, Steps(), Trees()
        self._names: dict[tuple[str, tuple[tuple[str, Step], ...]], Step] = {}
        self._reach: dict[str, list[str]] = {}
        self._cells: dict[Column, tuple[Value | None, ...]] = {}
        self._underway: set[str] = set()
        self._nodes = 0
        self._spent: Counter[int] = Counter()  # the evaluator's steps, by the power of the items that repeats them

    def plan(self, exprs: Mapping[str, Expr]) -> Plan:
        checks = {input: self._check(input, input.where) for input in self._edition.inputs if input.where}
        outputs = {name: self._expr(expr, Place()) for name, expr in exprs.items()}

        def spent(items: int) -> int:
            return sum(steps * items**power for power, steps in self._spent.items())

        most_items = bisect_right(range(1, limits.EVALUATION_STEPS), limits.EVALUATION_STEPS, key=spent)
        return Plan(self._steps.needed([*checks.values(), *outputs.values()]), checks, outputs, most_items)

    def _spend(self, place: Place) -> None:
        """Counts a changed key or a row, as the evaluator does."""
        self._spent[len(place.loops - {loop.owner for loop in place.loops})] += 1
        if self._nodes > _MOST_NODES:
            raise NotFlat("takes too many steps to write out")

    def _check(self, input: Input, where: Ref) -> Step:
        """Whether the input satisfies its `where` wherever it is given or inherited."""
        steps, place, over = self._steps, Place(), list[Loop]()
        steps.rule = input.name
        for id in input.lists:
            over.append(Loop(id, over[-1] if over else None))
            place = _inside(over[-1], place, steps)
        if input.inherited or input.may_be_left_out:
            applies = self._known(self._named(input.id, place))
        else:
            applies = steps.stated(input, self._item(input, place))
        holds = steps.choose(applies, self._expr(where, place), steps.yes)
        if not over:
            return holds
        breaches = steps.fold("+", tuple(over), [Term(steps.one, steps.choose(holds, steps.no, steps.yes))])
        return steps.compute("==", breaches, steps.zero)

    def _known(self, step: Step) -> Step:
        """Whether a value that is passed down to an item has been given, or has a default."""
        steps = self._steps
        if isinstance(step, Read):
            return steps.stated(step.input, step.item)
        if isinstance(step, Convert):
            return self._known(step.operand)
        if isinstance(step, Choose) and not may_fail(step.condition):
            then = steps.yes if isinstance(step.then, Read) else self._known(step.then)
            return steps.choose(step.condition, then, self._known(step.otherwise))
        return steps.no if isinstance(step, Fail) else steps.yes

    @deep
    def _expr(self, expr: Expr, place: Place) -> Step:
        steps = self._steps
        self._nodes += 1
        match expr:
            case Constant():
                return steps.fixed(expr.value)
            case Ref():
                return self._named(expr.id, place)
            case Key(name, default):
                return place.keys.get(name) or (self._named(default, place) if default else steps.fail())
            case Given(key):
                input = self._edition.definitions[key.default or key.name]
                assert isinstance(input, Input)
                return steps.yes if key.name in place.keys else steps.stated(input, self._item(input, place))
            case Apply():
                return self._apply(expr, place)
            case If():
                condition = self._expr(expr.condition, place)
                if isinstance(condition, Fixed):
                    return self._expr(expr.then if condition.value else expr.otherwise, place)
                return steps.choose(condition, self._expr(expr.then, place), self._expr(expr.otherwise, place))
            case Round():
                return steps.rounded(self._expr(expr.operand, place), expr.step, expr.mode)
            case Cast():
                return steps.convert(self._expr(expr.operand, place), expr.type)
            case Refer():
                return steps.fail(self._named("effective", Place())) if expr.first else steps.fail()
            case Pin():
                self._spend(place)
                pins = [(name, self._expr(value, place)) for name, value in expr.pins]
                return steps.after([value for _, value in pins], self._expr(expr.body, place.binding(pins)))
            case Aggregate():
                return self._aggregate(expr, place)
            case Calculus() | Outcome():
                raise AssertionError("only a proof evaluates this")
            case _:
                assert_never(expr)

    def _apply(self, expr: Apply, place: Place) -> Step:
        steps, operator, parts = self._steps, expr.operator, list(expr.operands)
        chains = operator in PRIMITIVES and PRIMITIVES[operator].chains
        while chains and isinstance(first := parts[0], Apply) and first.operator == operator:
            parts[:1] = first.operands
        lowered = [self._expr(part, place) for part in parts]
        if operator in ("and", "or"):
            return reduce(steps.both if operator == "and" else steps.either, lowered)
        if operator == "not":
            return steps.choose(lowered[0], steps.no, steps.yes)
        return steps.compute(operator, *lowered)

    def _named(self, id: str, place: Place) -> Step:
        if id not in self._reach:
            self._reach[id] = sorted(self._edition.keys.of(Ref(id)))
        keys = tuple((name, place.keys[name]) for name in self._reach[id] if name in place.keys)
        if (id, keys) in self._names:
            return self._names[id, keys]
        definition, steps, caller = self._edition.definitions[id], self._steps, self._steps.rule
        if id in self._underway:
            return self._left_to_evaluator(id, keys, "is a recurrence")
        steps.rule = caller if definition.hidden and caller else definition.name
        self._underway.add(id)
        try:
            step = self._definition(definition, Place(dict(keys), _loops_of(step for _, step in keys)))
        except NotFlat as reason:
            step = self._left_to_evaluator(id, keys, str(reason))
        self._underway.remove(id)
        self._names[id, keys], steps.rule = step, caller
        return step

    def _left_to_evaluator(self, id: str, keys: tuple[tuple[str, Step], ...], why: str) -> Step:
        inputs = tuple(rule for rule in self._edition.reached(Ref(id)) if isinstance(rule, Input))
        return self._steps.evaluate(id, keys, inputs, why)

    def _definition(self, definition: Definition, place: Place) -> Step:
        steps = self._steps
        match definition:
            case Input():
                item = self._item(definition, place)
                given = steps.read(definition, item)
                if definition.may_be_left_out:
                    return steps.choose(steps.stated(definition, item), given, steps.zero)
                if not definition.default:
                    return given
                return steps.choose(steps.stated(definition, item), given, self._expr(definition.default, place))
            case Column():
                return self._column(definition, place)
            case Unknown():
                raise NotFlat("is solved by iteration")
            case Formula():
                return self._expr(definition.body, place)
            case _:
                assert_never(definition)

    def _item(self, input: Input, place: Place) -> Loop | None:
        """The item that gives an input, if the policy does not."""
        item = None
        for id in input.lists:
            position = place.keys.get(id)
            if not isinstance(position, Position) or position.item.list != id or position.item.owner != item:
                raise NotFlat("reads an item by its place in another list")
            item = position.item
        return item

    def _column(self, column: Column, place: Place) -> Step:
        steps, table = self._steps, column.table
        if column not in self._cells:
            self._cells[column] = tuple(None if isinstance(cell, Refer) else cell for cell in column.cells)
        keys, types = [self._expr(key, place) for key in table.keys], list(table.types)
        index, cells = table.index, self._cells[column]
        if fixed := {at: key.value for at, key in enumerate(keys) if isinstance(key, Fixed)}:
            index, leaves = self._trees.narrowed(index, fixed, types)
            cells = tuple(map(cells.__getitem__, leaves))
            keys = [key for at, key in enumerate(keys) if at not in fixed]
            types = [type for at, type in enumerate(types) if at not in fixed]
            self._nodes += len(leaves) // 10
        if isinstance(index, Branch):
            return steps.cell(index, keys, types, cells)
        cell = None if index is None else cells[index]
        return steps.fail(*keys) if cell is None else steps.fixed(cell)

    def _aggregate(self, expr: Aggregate, outer: Place) -> Step:
        steps, sources = self._steps, self._edition.keys.rows(expr.ranged, expr.over)
        # Only the keys that it varies by can clash with its own loops.
        varies = self._edition.keys.of(expr)
        place = evolve(outer, keys={name: step for name, step in outer.keys.items() if name in varies})

        over, needs = tuple[Loop, ...](), list[Step]()
        for input in (source for source in sources if isinstance(source, Input)):
            needs.append(self._throughout(over, self._named(input.id, place)))
            over = (*over, self._loop(input, place))
            place = _inside(over[-1], place, steps)
            self._spend(place)

        found = [(place, steps.yes)]
        for source in (source for source in sources if isinstance(source, Rows)):
            further = []
            for row, present in found:
                required, inner = self._rows(source, row, may_be_empty=expr.operator in ("count", "each"))
                needs.append(self._throughout(over, steps.choose(present, required, steps.yes)))
                further += [(inner_row, steps.both(present, matches)) for inner_row, matches in inner]
            found = further
        if expr.where:
            found = [(row, steps.both(present, self._expr(expr.where, row))) for row, present in found]
        found = [(row, counts) for row, counts in found if counts is not steps.no]
        return steps.after(needs, self._total(expr, over, found))

    def _total(self, expr: Aggregate, over: tuple[Loop, ...], found: Sequence[tuple[Place, Step]]) -> Step:
        """`found` has each row, and whether it counts."""
        steps = self._steps

        def terms(values: Iterable[Step]) -> list[Term]:
            return [Term(value, counts) for value, (_, counts) in zip(values, found, strict=True)]

        ones = [steps.one] * len(found)
        if expr.operator == "count":
            return steps.fold("+", over, terms(ones))
        values = [self._expr(expr.body, row) for row, _ in found]
        if expr.operator == "each":
            return steps.each(over, [row.keys[expr.over[0]] for row, _ in found], terms(values))
        if expr.operator != "average":
            return steps.fold({"sum": "+", "product": "*"}.get(expr.operator, expr.operator), over, terms(values))
        weights = ones
        if expr.weight:
            weights = [self._expr(expr.weight, row) for row, _ in found]
            values = [steps.compute("*", *pair) for pair in zip(values, weights, strict=True)]
        return steps.compute("/", steps.fold("+", over, terms(values)), steps.fold("+", over, terms(weights)))

    def _loop(self, input: Input, place: Place) -> Loop:
        """The first loop over a list that is not already in use here."""
        owner, taken = self._item(input, place), _loops_of(place.keys.values())
        return next(loop for copy in count() if (loop := Loop(input.id, owner, copy)) not in taken)

    def _throughout(self, over: tuple[Loop, ...], need: Step) -> Step:
        """A step that has a value only if `need` has one for each item of the loops."""
        if not over or not may_fail(need):
            return need
        return self._steps.fold("+", over, [Term(self._steps.after([need], self._steps.zero))])

    def _rows(self, source: Rows, place: Place, may_be_empty: bool) -> tuple[Step, list[tuple[Place, Step]]]:
        """What the aggregate requires of the risk; and each row that it may run over, with whether it does."""
        steps, table = self._steps, source.column.table
        filters = {
            at: self._expr(key, place) for at, key in source.filters if not all(row[at].wild for row in table.rows)
        }
        fixed = {at: key.value for at, key in filters.items() if isinstance(key, Fixed)}
        varying = {at: key for at, key in filters.items() if at not in fixed}
        try:
            listed = rows.listed(source, rows.matching(source, fixed), _MOST_ROWS)
            if listed is None:
                raise NotFlat(f"runs over more than {_MOST_ROWS:,} rows")
            matches = list(self._matches(source, varying, listed.values()))
        except numbers.Undefined as error:
            raise NotFlat(str(error)) from None
        except TooIntricate:
            raise NotFlat("runs over too intricate a table") from None

        required = steps.yes
        if not may_be_empty:
            any_row = reduce(steps.either, dict.fromkeys(matches), steps.no)
            required = steps.choose(any_row, steps.yes, steps.fail(*varying.values()))
            if len(set(matches)) == 1:
                matches = [steps.yes] * len(matches)  # all the rows or none, and none is refused
        found = []
        for values, match in zip(listed, matches, strict=True):
            self._spend(place)
            keys = ((name, steps.fixed(value)) for (_, name), value in zip(source.keys, values, strict=True))
            found.append((place.binding(keys), match))
        return steps.after(varying.values(), required), found

    def _matches(self, source: Rows, keys: Mapping[int, Step], groups: Iterable[list[rows.Row]]) -> Iterator[Step]:
        """For each group of rows, whether any of them matches the keys, which go by their positions."""
        steps, types = self._steps, [source.column.table.types[at] for at in keys]
        known: dict[tuple[rows.Row, ...], Step] = {}
        for group in groups:
            cells = tuple(dict.fromkeys(tuple(row[at] for at in keys) for row in group))
            if cells not in known:
                index = self._trees.matching(cells)
                known[cells] = (
                    steps.cell(index, list(keys.values()), types, _MATCHED) if isinstance(index, Branch) else steps.yes
                )
            yield known[cells]


def _loops_of(steps: Iterable[Step]) -> frozenset[Loop]:
    return frozenset[Loop]().union(*(step.loops for step in steps))


def _inside(loop: Loop, place: Place, steps: Steps) -> Place:
    return Place({**place.keys, loop.list: steps.position(loop)}, place.loops | {loop})
