"""Turns a formula of an edition into a term over the inputs, node for node as the evaluator would run it."""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import assert_never

from asfiled.model import numbers, program
from asfiled.model.builtins import PRIMITIVES
from asfiled.model.depth import deep
from asfiled.model.program import Column, Definition, Expr, Formula, Input, Key, Ref, Table, Unknown
from asfiled.model.types import Date, Items, Quantity
from asfiled.rating.evaluator import Evaluator
from asfiled.rating.faults import RISK, Fault
from asfiled.verify.proofs.symbolic import regions, terms
from asfiled.verify.proofs.symbolic.calls import SHIFTS
from asfiled.verify.proofs.symbolic.nodes import (
    FALSE,
    NOTHING,
    TRUE,
    Condition,
    GiveUp,
    Number,
    OverLimit,
    Slot,
    Term,
    Variable,
    Within,
    pool,
)
from asfiled.verify.proofs.symbolic.numbering import domain_of, sort_of_type, value_of
from asfiled.verify.proofs.symbolic.regions import EVERYTHING, NO_OR_YES, Region
from asfiled.verify.proofs.symbolic.rewriting import as_carried
from asfiled.verify.proofs.symbolic.terms import indicator, negation, number, truth
from asfiled.verify.proofs.translation import slopes
from asfiled.verify.proofs.translation.aggregates import Keys, aggregate, item_of
from asfiled.verify.proofs.translation.reach import Reach
from asfiled.verify.proofs.translation.results import NO_FAULTS, Faults, Result, branch, failing, fault, in_turn
from asfiled.verify.proofs.translation.tables import cell_of, leading_digits, read_as, refusal

SIDE = Slot("side", role="side")

_YES = Region.points([1])
_NESTED = 2_000  # names being worked out at once, which only a recurrence with no end in sight reaches


def bounds_in(where: Result) -> dict[Slot, Region]:
    """What a `where` says of single variables. Any risk on which the prover cannot follow it may meet it."""
    condition = terms.any_of([truth(where.term), where.faults.of("beyond")])
    parts = (part for part in terms.parts_of(condition, True) if isinstance(part, Within))
    return {part.term.slot: part.region for part in parts if isinstance(part.term, Variable)}


def own_domain(input: Input, reach: Reach) -> Region:
    """Its type's, narrowed by its `where`.

    One that would be empty stays whole, so that the risks which never reach the input remain.
    """
    if input.id not in reach.domains:
        edition, (domain, step) = reach.edition, domain_of(input.type)
        if input.id == "effective":
            domain = Region.between(edition.start.toordinal(), edition.end.toordinal())
        elif input.id == "renewal" and edition.renewal is not None:
            domain = Region.points([int(edition.renewal)])
        elif input.where:
            keys = dict.fromkeys(input.lists, number(0))
            slot = Slot(input.id, item_of(input.lists, keys))
            unchecked = Translation(reach, {Slot(input.id, slot.item, "given"): _YES}, unchecked=True)
            narrowed = domain & bounds_in(unchecked.of(input.where, keys)).get(slot, EVERYTHING)
            domain = narrowed.snapped(step) or domain
        reach.domains[input.id] = domain
    return reach.domains[input.id]


class Translation:
    """`narrowed` confines some of what a risk chooses, and `longest` every list.

    If `unchecked`, no input is held to its `where`. Those that are `checking` are not either, as it is their `where`
    that is being translated.
    """

    def __init__(
        self,
        reach: Reach,
        narrowed: Mapping[Slot, Region],
        longest: int | None = None,
        unchecked: bool = False,
        checking: Mapping[Slot, Result] | None = None,
    ) -> None:
        self.edition, self._reach, self._narrowed, self._longest = reach.edition, reach, narrowed, longest
        self._unchecked, self._checking = unchecked, checking or {}
        self._results: dict[tuple[object, ...], Result] = {}
        self._guards: dict[tuple[Slot, Term], Faults] = {}
        self._keys: dict[str, list[str]] = {}
        self._rows: dict[Table, int | None] = {}
        self._nested = 0

    @deep
    def of(self, expr: Expr, keys: Keys) -> Result:
        try:
            return self._of(expr, keys)
        except (GiveUp, numbers.TooLarge) as obstacle:
            self._reach.obstacles[f"it {obstacle}" if isinstance(obstacle, numbers.TooLarge) else str(obstacle)] = None
            return failing("beyond")

    def _of(self, expr: Expr, keys: Keys) -> Result:
        match expr:
            case program.Constant():
                return Result(terms.constant(expr.value))
            case Ref():
                return self._named(self.edition.definitions[expr.id], keys)
            case Key():
                return self._key(expr, keys)
            case program.Given(key):
                input = self.edition.definitions[key.default or key.name]
                assert isinstance(input, Input)
                return Result(indicator(TRUE if key.name in keys else self._given(input, keys)))
            case program.Apply():
                return self._apply(expr, keys)
            case program.If():
                test = self.of(expr.condition, keys)
                taken = branch(
                    truth(test.term), lambda: self.of(expr.then, keys), lambda: self.of(expr.otherwise, keys)
                )
                return taken.after(test.faults)
            case program.Round():
                operand = self.of(expr.operand, keys)
                carried = as_carried(operand.term) if self._reach.has_irrationals else operand.term
                return Result(terms.rounded(carried, expr.step, expr.mode), operand.faults)
            case program.Cast():
                operand = self.of(expr.operand, keys)
                reading = read_as(operand.term, expr.type)
                return Result(reading.term, operand.faults.then(fault("gap", reading.unreadable)))
            case program.Refer():
                return failing(refusal(expr))
            case program.Pin():
                pins = [(name, self.of(value, keys)) for name, value in expr.pins]
                body = self.of(expr.body, {**keys, **{name: value.term for name, value in pins}})
                return body.after(in_turn(value.faults for _, value in pins))
            case program.Aggregate():
                return aggregate(self, expr, keys)
            case program.Calculus():
                return self._calculus(expr, keys)
            case program.Outcome():
                faults = self.of(expr.body, keys).faults
                holds = negation(faults.any) if expr.operator == "rated" else faults.of("refer")
                return Result(indicator(holds), faults.only("outside", "beyond"))
            case _:
                assert_never(expr)

    def _key(self, key: Key, keys: Keys) -> Result:
        rule = self.edition.definitions[key.default] if key.default else None
        if key.name not in keys:
            return self._named(rule, keys) if rule else failing("gap")
        if not rule or not self.edition.exhibits or isinstance(rule.type, Items):
            return Result(keys[key.name])
        # An exhibit may give a key of the manual a value from its own tables, spelt in its own way.
        reading = read_as(keys[key.name], rule.type)
        if isinstance(rule.type, Quantity | Date):
            return Result(reading.term, fault("gap", reading.unreadable))
        return Result(terms.either(reading.unreadable, keys[key.name], reading.term))

    def _apply(self, expr: program.Apply, keys: Keys) -> Result:
        if expr.operator in ("and", "or"):
            return self._connective(expr, keys)
        operands = [self.of(operand, keys) for operand in expr.operands]
        faults, values = in_turn(operand.faults for operand in operands), [operand.term for operand in operands]
        if expr.operator == "not":
            return Result(indicator(negation(truth(values[0]))), faults)
        if PRIMITIVES[expr.operator].chains:
            return Result(reduce(_CHAINS.get(expr.operator) or _unknown_chain(expr.operator), values), faults)
        term, undefined = self._primitive(expr.operator, values)
        return Result(term, faults.then(fault("arithmetic", undefined)))

    def _connective(self, expr: program.Apply, keys: Keys) -> Result:
        every, faults = expr.operator == "and", NO_FAULTS
        parts: list[Condition] = []
        for operand in expr.operands:
            so_far = terms.junction(every, parts)
            going = so_far if every else negation(so_far)
            if going is FALSE:
                break
            result = self.of(operand, keys)
            parts.append(truth(result.term))
            faults = faults.then(result.faults.when(going))
        return Result(indicator(terms.junction(every, parts)), faults)

    def _primitive(self, operator: str, values: list[Term]) -> tuple[Term, Condition]:
        """Its value, and where it has none."""
        first, last = values[0], values[-1]
        match operator:
            case _ if operator in terms.COMPARISONS:
                return indicator(terms.compare(first, operator, last)), FALSE
            case "-":
                return terms.minus(first, last), FALSE
            case "days":
                return terms.minus(last, first), FALSE
            case "/":
                return terms.times(first, terms.inverse(last)), terms.within(last, regions.ZERO)
            case "prefix" if (digits := leading_digits(first, last)) is not None:
                return digits, FALSE
            case "^" | "sqrt":
                exponent = last if operator == "^" else number(regions.quotient(1, 2))
                return terms.power(first, exponent), terms.failure("^", (first, exponent))
        entry = PRIMITIVES[operator]
        sort = "number" if entry.result is None or callable(entry.result) else sort_of_type(entry.result)
        term = terms.call(operator, tuple(values), sort)
        if operator in SHIFTS and term is NOTHING:
            return term, TRUE
        if not callable(entry.fails):
            return term, terms.failure(operator, tuple(values))
        operands = {str(at): value for at, value in enumerate(values)}
        return term, truth(self.of(entry.fails(*map(Key, operands)), operands).term)

    def _named(self, definition: Definition, keys: Keys) -> Result:
        if isinstance(definition, Column) and definition.hidden and definition.table in self._rows:
            return cell_of(definition, self._rows[definition.table])
        if definition.id not in self._keys:
            self._keys[definition.id] = sorted(self.edition.keys.of(Ref(definition.id)))
        keys = {name: keys[name] for name in self._keys[definition.id] if name in keys}
        slot = (definition.id, *keys.items())
        if slot not in self._results:
            if self._nested >= _NESTED:
                raise OverLimit(f"`{definition.name}` mentions itself without an end that holds for every risk")
            rows, self._rows = self._rows, {}
            self._nested += 1
            try:
                self._results[slot] = result = self._definition(definition, keys)
                pool().rules.setdefault(result.term, definition.name)
            finally:
                self._rows = rows
                self._nested -= 1
        return self._results[slot]

    def _definition(self, definition: Definition, keys: Keys) -> Result:
        match definition:
            case Input():
                return self._input(definition, keys)
            case Column():
                return self._reach.lookups.column(definition, [self.of(key, keys) for key in definition.table.keys])
            case Unknown():
                return self._iterated(definition, keys)
            case Formula():
                return self._by_row(definition, keys) if definition.points else self.of(definition.body, keys)
            case _:
                assert_never(definition)

    def _by_row(self, formula: Formula, keys: Keys) -> Result:
        """An interpolated table is a formula on hidden columns of one table. On each row of it, that is a line."""
        mentioned = (self.edition.definitions[ref.id] for ref in program.walk(formula.body) if isinstance(ref, Ref))
        table = next(rule.table for rule in mentioned if isinstance(rule, Column) and rule.hidden)

        def on_row(row: int | None) -> Result:
            self._rows = {table: row}
            return self.of(formula.body, keys)

        return self._reach.lookups.by_row(table, [self.of(key, keys) for key in table.keys], on_row)

    def _iterated(self, unknown: Unknown, keys: Keys) -> Result:
        """It is run by the evaluator, if it needs nothing from the risk."""
        fixed = {name: value_of(key.value, key.sort) for name, key in keys.items() if isinstance(key, Number)}
        reached = self.edition.reached(Ref(unknown.id))
        if len(fixed) < len(keys) or any(isinstance(rule, Input) and rule.id not in fixed for rule in reached):
            raise GiveUp(f"it cannot follow the `iterate` of `{unknown.name}` for every risk")
        try:
            return Result(terms.constant(Evaluator(self.edition).value(Ref(unknown.id), {RISK: {}}, fixed)))
        except Fault as error:
            raise GiveUp(error.problem().message) from None

    def _given(self, input: Input, keys: Keys) -> Condition:
        """A constant default is one of the values that could be given, but a formula moves with the other inputs."""
        slot = Slot(input.id, item_of(input.lists, keys), "given")
        plain = input.default is None or isinstance(input.default, program.Constant)
        if plain and input.id not in self._reach.asked_if_given and slot not in self._narrowed:
            return TRUE
        return truth(terms.variable(slot, self._narrowed.get(slot, NO_OR_YES) & NO_OR_YES, 1, "yes/no"))

    def _input(self, input: Input, keys: Keys) -> Result:
        slot = Slot(input.id, item_of(input.lists, keys))
        if slot in self._checking:
            return self._checking[slot]

        def given() -> Result:
            domain, step = domain_of(input.type)
            domain = domain if self._unchecked else own_domain(input, self._reach)
            domain &= self._narrowed.get(slot, EVERYTHING)
            if self._longest is not None and isinstance(input.type, Items):
                domain &= Region.between(0, self._longest)
            if not domain.snapped(step):
                return failing("outside")
            return self._checked(
                input, slot, Result(terms.variable(slot, domain, step, sort_of_type(input.type))), keys
            )

        def left_out() -> Result:
            if input.default is None:
                return Result(number(0)) if input.may_be_left_out else failing("outside")
            # What a level above hands down is held to the item's `where`, as that level has it.
            default = self.of(input.default, keys)
            moved = any(name not in input.lists for name in keys)
            return self._checked(input, slot, default, keys) if input.inherited and not moved else default

        return branch(self._given(input, keys), given, left_out)

    def _checked(self, input: Input, slot: Slot, value: Result, keys: Keys) -> Result:
        """An input is held to its `where` only by the risks that reach it, since others need not give it."""
        if not input.where or self._unchecked:
            return value
        if (slot, value.term) not in self._guards:
            inner = Translation(
                self._reach, self._narrowed, self._longest, checking={**self._checking, slot: Result(value.term)}
            )
            inner._guards = self._guards
            where = inner.of(input.where, {name: keys[name] for name in input.lists})
            broken = terms.any_of([where.faults.any, negation(truth(where.term))])
            self._guards[slot, value.term] = where.faults.only("beyond").then(fault("outside", broken))
        return Result(value.term, value.faults.then(self._guards[slot, value.term]))

    def _calculus(self, expr: program.Calculus, keys: Keys) -> Result:
        def at(value: Term) -> Result:
            return self.of(expr.body, {**keys, expr.variable.name: value})

        if expr.operator == "asymptote":
            from asfiled.verify.proofs.translation.asymptotes import asymptote  # which loads sympy

            return asymptote(at, self._reach.obstacles)
        rule = self.edition.definitions[expr.variable.default] if expr.variable.default else None
        step = domain_of(rule.type)[1] if rule else None
        domain = own_domain(rule, self._reach) if isinstance(rule, Input) else EVERYTHING
        side = terms.variable(SIDE, self._narrowed.get(SIDE, Region.points([-1, 1])), None, "number")
        point = self.of(expr.variable, keys)
        return slopes.slope(at, point.term, domain, step, side, self._reach.obstacles).after(point.faults)


_CHAINS: dict[str, Callable[[Term, Term], Term]] = {
    "+": terms.plus,
    "*": terms.times,
    "min": lambda a, b: terms.extreme("min", a, b),
    "max": lambda a, b: terms.extreme("max", a, b),
}


def _unknown_chain(operator: str) -> Callable[[Term, Term], Term]:
    if PRIMITIVES[operator].fails:
        raise GiveUp(f"it cannot tell where `{operator}` has a value")
    return lambda a, b: terms.call(operator, (a, b))
