"""Turns the steps of a plan into Python operations.

A number has two forms. Its *value* is what the evaluator gives, decimal places and all. Its *ratio* is the same
amount in integers, which is all that a rounding or a comparison needs. Each is made only if something asks for it.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import partial, reduce
from math import lcm
from typing import Any, assert_never

from attrs import evolve

from asfiled.lower.lookups import converted
from asfiled.lower.plan import (
    After,
    Cell,
    Choose,
    Compute,
    Convert,
    Each,
    Evaluate,
    Fail,
    Find,
    Fixed,
    Fold,
    Loop,
    Plan,
    Position,
    Read,
    Rounded,
    Stated,
    Step,
    Term,
)
from asfiled.model import numbers
from asfiled.model.builtins import PRIMITIVES
from asfiled.model.depth import deep
from asfiled.model.program import Input, Ref
from asfiled.model.types import Items as ListOf
from asfiled.model.values import COMPARISONS
from asfiled.rating.compiler.graph import Graph, Items, NoValue, Operand, Variable, fail
from asfiled.rating.compiler.places import fixed_places
from asfiled.rating.compiler.ratios import COMPARED, Ratio, Ratios, negated
from asfiled.rating.compiler.reading import Reader
from asfiled.rating.compiler.tables import Lookup
from asfiled.rating.compiler.values import canonical, quick
from asfiled.rating.evaluator import Evaluator
from asfiled.rating.faults import RISK, Fault, Item, Memo
from asfiled.rating.quote import tidied

_ARITHMETIC = ("+", "-", "*", "/")
_EXTREMES = {"min": "<=", "max": ">="}
_MOST_DEGREE = 200  # past this, a ratio goes by its value, which has a limit on its size


class Translation:
    """`result` is a tuple of the plan's outputs, and `arguments` are the date and then the risk's record."""

    def __init__(self, plan: Plan, reader: Reader, evaluator: Evaluator) -> None:
        self.graph, self.arguments = Graph(), Variable(width=1 + len(reader.slots))
        self._reader, self._evaluator, self._ratios = reader, evaluator, Ratios(self.graph)
        self._value_of: dict[Step, Operand] = {}
        self._ratio_of: dict[Step, Ratio] = {}
        self._lookups: dict[Find, Lookup] = {}
        self._places = fixed_places(plan)

        checks = [self.graph.inline("ok or fail()", ok=self._value(step), fail=fail) for step in plan.checks.values()]
        outputs = [self._output(name, step) for name, step in plan.outputs.items()]
        self.result = self.graph.listed(outputs).after(*checks)
        for lookup in self._lookups.values():
            lookup.finish()

    def _output(self, name: str, step: Step) -> Operand:
        if keyed := self._evaluator.edition.keyed.get(name):
            return self.graph.inline("tidied(x, keys)", tidied=tidied, x=self._value(step), keys=keyed.types)
        if isinstance(step, Rounded) and self._places[step]:
            return self._value(step)
        if self._places[step] is not None and self._ratio(step).bottom == self._ratios.one:
            return self.graph.inline("decimal(x)", decimal=Decimal, x=self._value(step))
        return self.graph.inline("tidied(canonical(x))", tidied=tidied, canonical=canonical, x=self._value(step))

    @deep
    def _value(self, step: Step) -> Operand:
        if step not in self._value_of:
            self._value_of[step] = self._from_ratio(step) or self._worked_out(step)
        return self._value_of[step]

    def _from_ratio(self, step: Step) -> Operand | None:
        """A number whose places are known can be worked out in integers throughout."""
        places = self._places[step]
        if places is None or isinstance(step, Fixed | Position):
            return None
        ratio = self._ratio(step)
        return self._with_places(ratio, numbers.step_of(places)) if ratio.bottom == self._ratios.one else None

    def _with_places(self, ratio: Ratio, unit: Decimal) -> Operand:
        units = self._ratios.multiple(ratio, Fraction(unit))
        if unit.compare_total(numbers.ONE) == 0:
            return units
        return self.graph.call("times(n, unit)", times=numbers.EXACT.multiply, n=units, unit=unit)

    def _worked_out(self, step: Step) -> Operand:
        graph, value = self.graph, self._value
        match step:
            case Fixed():
                return graph.constant(quick(step.value))
            case Fail():
                return graph.failure
            case Read():
                given = self._present(self._given(step.input, step.item))
                return graph.inline("len(x)", len=len, x=given) if isinstance(step.input.type, ListOf) else given
            case Stated():
                return graph.inline("x is not None", x=self._given(step.input, step.item))
            case Position():
                return Operand(self._items(step.item).position)
            case Compute():
                return self._computed(step)
            case Choose(Stated(input, item), Read() as given, Fixed() as default) if _reads(given, input, item):
                return graph.inline("default if x is None else x", x=self._given(input, item), default=value(default))
            case Choose():
                return graph.choose(value(step.condition), [value(step.then)], [value(step.otherwise)])[0]
            case Rounded():
                return self._with_places(self._ratio(step), step.to)
            case Convert():
                return graph.call("convert(x, to)", convert=_converted, x=value(step.operand), to=step.type)
            case Find():
                return self._lookup(step).row
            case Cell():
                return self._cell(step, list(map(quick, step.cells)))
            case After():
                return value(step.value).after(*map(self._need, step.needs))
            case Fold():
                terms = self._gathered(step.over, step.terms, [value(term.value) for term in step.terms], None)
                return graph.call("fold(operator, terms)", fold=_folded, operator=step.operator, terms=terms)
            case Each():
                pairs = [
                    graph.listed([value(label), value(term.value)])
                    for label, term in zip(step.labels, step.terms, strict=True)
                ]
                return graph.call(
                    "each(pairs, label)",
                    each=_each,
                    pairs=self._gathered(step.over, step.terms, pairs, None),
                    label=int if step.over else canonical,
                )
            case Evaluate():
                return self._evaluated(step)
            case _:
                assert_never(step)

    def _need(self, step: Step) -> Operand:
        """The cheaper form of a step that only has to have a value."""
        return self._ratio(step).top if _is_arithmetic(step) else self._value(step)

    def _computed(self, step: Compute) -> Operand:
        graph, operator = self.graph, step.operator
        if operator in COMPARISONS and any(map(_is_arithmetic, step.operands)):
            return self._ratios.compared(operator, *map(self._ratio, step.operands))
        operands = list(map(self._value, step.operands))
        if operator in COMPARISONS:
            return graph.call(COMPARED[operator], a=operands[0], b=operands[1])
        if operator in (*_ARITHMETIC, *_EXTREMES):
            operation = PRIMITIVES[operator].exact
            return reduce(lambda a, b: graph.call("operation(a, b)", operation=operation, a=a, b=b), operands)
        template = "operation(*map(canonical, operands))"
        return graph.call(
            template,
            operation=PRIMITIVES[operator].exact,
            map=map,
            canonical=canonical,
            operands=graph.listed(operands),
        )

    @deep
    def _ratio(self, step: Step) -> Ratio:
        if step not in self._ratio_of:
            ratio = self._in_integers(step)
            if not ratio or ratio.degree > _MOST_DEGREE:
                # What is built on a number that grew too large goes by its value too.
                degree = _MOST_DEGREE if ratio or _is_arithmetic(step) else 1
                ratio = evolve(self._ratios.of(self._plain_value(step)), degree=degree)
            self._ratio_of[step] = ratio
        return self._ratio_of[step]

    def _plain_value(self, step: Step) -> Operand:
        """The value, worked out without the step's own ratio."""
        if isinstance(step, Rounded):
            operand = self.graph.inline("canonical(x)", canonical=canonical, x=self._value(step.operand))
            return self.graph.call("rounded(x)", rounded=numbers.rounder(step.to, step.mode), x=operand)
        return self._worked_out(step)

    def _in_integers(self, step: Step) -> Ratio | None:
        ratios, ratio = self._ratios, self._ratio
        match step:
            case Fixed():
                return ratios.fixed(step.value)
            case Fail():
                return ratios.scaled(self.graph.failure, 0)
            case Position():
                return ratios.scaled(self._value(step))
            case Compute(operator, parts) if operator in (*_ARITHMETIC, *_EXTREMES):
                return self._combined(operator, list(map(ratio, parts)))
            case Choose():
                return ratios.chosen(self._value(step.condition), ratio(step.then), ratio(step.otherwise))
            case Rounded():
                return ratios.rounded(ratio(step.operand), Fraction(step.to), step.mode)
            case Cell():
                return self._scaled_cell(step)
            case After():
                return ratio(step.value).after(*map(self._need, step.needs))
            case Fold("+"):
                return ratios.total(
                    [ratio(term.value) for term in step.terms], partial(self._gathered, step.over, step.terms)
                )
            case _:
                return None

    def _combined(self, operator: str, parts: list[Ratio]) -> Ratio | None:
        ratios = self._ratios
        if operator in _EXTREMES:
            return reduce(lambda a, b: ratios.chosen(ratios.compared(_EXTREMES[operator], a, b), a, b), parts)
        if operator == "+":
            return ratios.sum(parts)
        if operator == "-":
            return ratios.sum([parts[0], negated(parts[1])])
        if sum(part.degree for part in parts) > _MOST_DEGREE:
            return None
        return ratios.product(parts if operator == "*" else [parts[0], ratios.inverse(parts[1])])

    def _gathered(self, over: tuple[Loop, ...], terms: Sequence[Term], values: list[Operand], blank: Any) -> Operand:
        """Each term's value for each item, or `blank` where the term does not count."""
        graph = self.graph
        for loop in over:
            self._items(loop)
        counted = [
            graph.choose(self._value(term.where), [value], [graph.constant(blank)])[0] if term.where else value
            for term, value in zip(terms, values, strict=True)
        ]
        return graph.gather(over, counted)

    def _lookup(self, find: Find) -> Lookup:
        if find not in self._lookups:
            self._lookups[find] = Lookup(self.graph, find, lambda at: self._value(find.keys[at]))
        return self._lookups[find]

    def _cell(self, step: Cell, cells: Sequence[Any]) -> Operand:
        cell = self._lookup(step.leaf).column(cells)
        return self._present(cell) if any(each is None for each in cells) else cell

    def _present(self, value: Operand) -> Operand:
        return value.after(self.graph.inline("x is not None or fail()", x=value, fail=fail))

    def _scaled_cell(self, step: Cell) -> Ratio:
        """A column that is the same on every row, such as a factor of 1.000, costs no multiplication."""
        figures: dict[Any, Any] = dict.fromkeys(step.cells)
        if len(figures) == 1 and None not in figures:
            return self._ratios.fixed(step.cells[0]).after(self._lookup(step.leaf).row)
        fractions = {figure: figure.as_integer_ratio() for figure in figures if figure is not None}
        common = lcm(*(bottom for _, bottom in fractions.values()))
        tops = {figure: top * (common // bottom) for figure, (top, bottom) in fractions.items()}
        return self._ratios.scaled(self._cell(step, list(map(tops.get, step.cells))), Fraction(1, common))

    def _reader_of(self, item: Loop | None) -> Reader:
        return self._reader_of(item.owner).below[item.list] if item else self._reader

    def _field(self, id: str, item: Loop | None) -> Operand:
        slot = self._reader_of(item).slots.get(id)
        if slot is None:
            return self.graph.constant(None)  # no risk can give it
        return Operand(self._items(item).fields, slot) if item else Operand(self.arguments, 1 + slot)

    def _given(self, input: Input, item: Loop | None) -> Operand:
        return Operand(self.arguments) if input.id == "effective" else self._field(input.id, item)

    def _items(self, loop: Loop) -> Items:
        if loop not in self.graph.items:
            source = self.graph.inline("items or ()", items=self._field(loop.list, loop.owner))
            loops, width = frozenset(loop.path), len(self._reader_of(loop).slots)
            self.graph.items[loop] = Items(source, Variable(loops=loops), Variable(loops=loops, width=width))
        return self.graph.items[loop]

    def _evaluated(self, step: Evaluate) -> Operand:
        graph, fixed = self.graph, [key.value for _, key in step.keys if isinstance(key, Fixed)]
        if not step.inputs and len(fixed) == len(step.keys):  # the same for every risk
            with suppress(NoValue):
                return graph.constant(_evaluate(self._evaluator, step, {RISK: {}}, fixed))
        arguments = graph.listed([Operand(self.arguments, part) for part in range(self.arguments.width)])
        memo = graph.call("memo(reader, *arguments)", memo=_memo, reader=self._reader, arguments=arguments)
        keys = graph.listed([self._value(key) for _, key in step.keys])
        return graph.call(
            "evaluate(memo, keys)", evaluate=partial(_evaluate, self._evaluator, step), memo=memo, keys=keys
        )


def _reads(step: Read, input: Input, item: Loop | None) -> bool:
    return step.input is input and step.item == item and not isinstance(input.type, ListOf)


def _is_arithmetic(step: Step) -> bool:
    return isinstance(step, Rounded) or (isinstance(step, Compute) and step.operator in _ARITHMETIC)


def _converted(value: Any, type: Any) -> Any:
    return quick(converted(canonical(value), type))


def _folded(operator: str, terms: Iterable[Any]) -> Any:
    operation = PRIMITIVES[operator].exact
    values = [term for term in terms if term is not None]
    if operator in _EXTREMES:
        return reduce(operation, values) if values else fail()
    return reduce(operation, values, 0 if operator == "+" else 1)


def _each(pairs: Iterable[tuple[Any, Any] | None], label: Callable[[Any], Any]) -> dict[Any, Any]:
    return {label(key): canonical(value) for key, value in filter(None, pairs)}


def _memo(reader: Reader, day: Any, *record: Any) -> Memo:
    return {RISK: reader.risk(record) | {"effective": day}}


def _evaluate(evaluator: Evaluator, step: Evaluate, memo: Memo, values: Sequence[Any]) -> Any:
    keys = {
        name: Item(value) if isinstance(key, Position) else canonical(value)
        for (name, key), value in zip(step.keys, values, strict=True)
    }
    try:
        return evaluator.value(Ref(step.id), memo, keys)
    except Fault:
        raise NoValue from None
