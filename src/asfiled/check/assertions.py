"""Checks the statements that define nothing: `prove`, `example`, `known` and `moves with`."""

from datetime import date

from attrs import evolve

from asfiled.check import units
from asfiled.check.claim_keys import rows_of_key
from asfiled.check.exhibits import lines_up
from asfiled.check.expressions import adapted, check, converted, expect, literal, number
from asfiled.check.layers import directives
from asfiled.check.manuals import ManualSpace
from asfiled.check.scope import FAULTY, Scope, Typed
from asfiled.model import tree, types
from asfiled.model.edition import Claim, Driver, Example, Expectation, Known
from asfiled.model.errors import Span, suggestion
from asfiled.model.keys import Keys
from asfiled.model.program import Column, Constant, Expr, Formula, Input, Key, Pin, Ref, reached
from asfiled.model.tree import Entry, Origin
from asfiled.model.types import YES_NO, Items, YesNo, described
from asfiled.model.values import Unreadable, read_date

UNDATED = date(2000, 1, 1)  # the day of an example in a manual that has no dates


def require_keys(expr: Expr, span: Span, what: str, scope: Scope) -> None:
    """What is evaluated for a risk must have a value for every key."""

    def check_keys(keys: Keys) -> None:
        for key in sorted(keys.free(expr)):
            tables = [source.column.span for source in keys.sources(expr) if key in source.names]
            hint = suggestion(key, scope.space.names()) or f"; pick one with `[{key} = …]`, or add them `over {key}`"
            message = f"{what} varies by `{key}`, which no input or formula gives a value{hint}"
            scope.checker.error(message, span, *tables[:1])

    scope.check_keys(expr, check_keys)


class Assertions:
    """`names` gives the ids of the manual's own names."""

    def __init__(self, space: ManualSpace, names: dict[str, str]) -> None:
        self._space, self._layers, self._checker, self._names = space, space.layers, space.checker, names
        self.claims: list[Claim] = []
        self.examples: list[Example] = []
        self.known: list[Known] = []
        self.drivers: list[Driver] = []

    def add_rating(self) -> None:
        """Every layer's claims that stand in this edition, and the manual's own examples that fall in it."""
        layers = self._layers
        for entry in layers.entries:
            line, scope = entry.statement, Scope(self._checker, self._space, entry.origin)
            if isinstance(line, tree.Prove) and self.stands(entry):
                self._claim(line, scope)
            elif isinstance(line, tree.Known | tree.Moves):
                scope.error("this belongs in an exhibit, below the figure's `exhibit` line", line.span)
        for entry in layers.own:
            line = entry.statement
            if (
                isinstance(line, tree.Example)
                and self._is_for_this_business(line)
                and layers.edition_on(self._day_of(line, entry.origin)) == self._space.place.day
            ):
                self._example(line, Scope(self._checker, self._space, entry.origin))

    def add(self, line: tree.Statement, scope: Scope) -> None:
        match line:
            case tree.Prove():
                self._claim(line, scope)
            case tree.Example():
                self._example(line, scope)
            case tree.Known():
                self._acknowledge(line, scope)
            case tree.Moves():
                self._drive(line, scope)

    def stands(self, entry: Entry) -> bool:
        """A claim in a filing is about the editions from that filing until the manual's next."""
        layers, start = self._layers, entry.origin.effective
        if not start:
            return not layers.closed(self._space.place.day) or self._space.place.day == layers.latest
        filings = (e.origin for _, e in directives(layers.entries, "filing") if e.origin.manual == entry.origin.manual)
        in_force = [
            origin.effective for origin in filings if origin.effective and origin.effective <= self._space.place.day
        ]
        return start == max(in_force, default=None) and not layers.closed(self._space.place.day)

    def _claim(self, line: tree.Prove, scope: Scope) -> None:
        scope, id = evolve(scope, claim=True), f"#claim{len(self.claims)}"
        pins: list[tuple[str, Expr]] = []
        with self._checker.drafting(id, tree.Name(line.span, line.title)):
            for variable in line.variables:
                scope = self._variable(variable, line, f"{id}.{variable.name.text}", pins, scope)
            where = expect(line.where, YES_NO, scope, "the condition of a `where`").expr if line.where else None
            that = expect(line.claim, YES_NO, scope, "a claim").expr
        if pins:
            where, that = where and Pin(where, tuple(pins)), Pin(that, tuple(pins))
        hidden = {variable.name.text: variable.name for variable in line.variables if variable.name.text in scope.keys}
        for rule in reached(self._checker.definitions, [that, *filter(None, [where])]):
            if rule.id in hidden and rule.id not in dict(pins):
                message = f"`{rule.id}` is also a rule that this claim reaches; give the variable another name"
                self._checker.error(message, hidden[rule.id].span, rule.span)
        for expr, node in ((where, line.where), (that, line.claim)):
            if expr and node:
                require_keys(expr, node.span, "this", scope)
        self.claims.append(Claim(line.title, line.span, scope.origin, where, that))

    def _variable(
        self, variable: tree.Parameter, claim: tree.Prove, id: str, pins: list[tuple[str, Expr]], scope: Scope
    ) -> Scope:
        """One that is named as an input or key of the manual takes its place everywhere."""
        name = variable.name
        if variable.keys or isinstance(variable.type, Items):
            scope.error("a `for` variable is one value, with no keys", name.span)
        rule = self._checker.definitions.get(self._names.get(name.text, ""))
        if (
            isinstance(rule, Input)
            and str(variable.type or rule.type) == str(rule.type)
            and variable.type in (None, rule.type)
        ):
            return scope
        rows = None if rule else rows_of_key(name.text, claim, scope)
        type, key = variable.type or (rule.type if rule else rows or types.FACTOR), id
        self._checker.add(Input(**scope.named(id, name, type)))
        if rows and units.join(type, rows):
            key = scope.key(name.text)
            pins.append((key, Ref(id)))
        if rule and self._space.place.is_key(name.text) and units.join(type, rule.type):
            key = name.text
            pins.append((key, converted(Typed(Ref(id), type), rule.type)))
        return scope.with_key(name.text, key, Typed(Key(key, id), rule.type if rule and key != id else type))

    def _is_for_this_business(self, line: tree.Example) -> bool:
        """Renewals have editions of their own if some filing has a date for them."""
        input = self._checker.definitions.get("renewal")
        if not self._layers.has_renewal_dates or not isinstance(input, Input):
            return True
        try:
            return YES_NO.read(line.risk["renewal"]) == self._layers.renewal
        except (KeyError, Unreadable):
            return (input.default == Constant(True)) == self._layers.renewal

    def _day_of(self, line: tree.Example, origin: Origin) -> date:
        try:
            return read_date(line.risk["effective"])
        except (KeyError, Unreadable):
            day = origin.effective or self._layers.latest
            return day if day > date.min else UNDATED

    def _example(self, line: tree.Example, scope: Scope) -> None:
        expectations = []
        with self._checker.drafting(f"#example{len(self.examples)}", tree.Name(line.span, line.title)):
            for node, figure in line.expect:
                value = check(node, scope)
                wanted = adapted(figure, literal(figure), value.type, scope)
                if isinstance(value.type, YesNo) and figure.span.text in ("yes", "no"):
                    wanted = Typed(Constant(figure.span.text == "yes"), YES_NO)
                if not units.is_written_as(value.type, wanted.type):
                    scope.error(
                        f"this is {described(wanted.type)}, but the formula is {described(value.type)}",
                        figure.span,
                    )
                require_keys(value.expr, node.span, "this", scope)
                if isinstance(wanted.expr, Constant):
                    text = " ".join(node.span.text.split())
                    expectations.append(Expectation(text, value.expr, value.type, wanted.expr.value))
        self.examples.append(Example(line, scope.origin, self._day_of(line, scope.origin), tuple(expectations)))

    def _acknowledge(self, line: tree.Known, scope: Scope) -> None:
        for name, cell in ((line.name, line.cell), *line.also):
            with self._checker.drafting("#known", name):
                found = check(name, scope)
            figure = self._checker.definition(found)
            if isinstance(figure, Formula) and figure.printed:
                self.known.append(Known(figure.id, evolve(line, name=name, cell=cell, also=())))
            elif found is not FAULTY:
                scope.error(f"`{name.text}` needs a formula and a printed figure to have a discrepancy", name.span)

    def _drive(self, line: tree.Moves, scope: Scope) -> None:
        with self._checker.drafting(f"#driver{len(self.drivers)}", line.name):
            given, driver = check(line.name, scope), check(line.driver, scope)
        column = self._checker.definition(given)
        if column and not isinstance(column, Column):
            column = self._checker.definitions.get(f"{column.id}#given")
        if column and number(line.name, given, scope) and number(line.driver, driver, scope):
            self.drivers.append(Driver(column.id, driver.expr, line.assume))
            scope.check_keys(driver.expr, lambda keys: lines_up(keys, line.name, driver.expr, given.expr, scope))
        elif given is not FAULTY and not column:
            scope.error(f"only a given can move with something, and `{line.name.text}` is not one", line.name.span)
