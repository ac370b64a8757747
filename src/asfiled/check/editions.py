"""Checks a whole manual: each of its editions, and when asked its exhibits."""

import sys
from collections.abc import Callable, Iterable
from datetime import date, timedelta
from typing import Any

from attrs import evolve

from asfiled.check import units
from asfiled.check.exhibits import lines_up
from asfiled.check.expressions import adapted, check, converted, expect, literal, number
from asfiled.check.functions import generic
from asfiled.check.layers import Layers, directives, name_in
from asfiled.check.manuals import ManualSpace
from asfiled.check.scope import FAULTY, Checker, Function, Scope, TooMuch, Typed
from asfiled.model import limits, tree, types
from asfiled.model.edition import Claim, Driver, Edition, Example, Exhibit, Expectation, Known
from asfiled.model.errors import Diagnostic, File, ManualError, Span, suggestion
from asfiled.model.keys import Keys
from asfiled.model.program import Column, Constant, Expr, Formula, Input, Key, Pin, Ref, reached, target
from asfiled.model.tree import Defining, Entry, Origin
from asfiled.model.types import YES_NO, Items, YesNo, described
from asfiled.model.values import Unreadable, read_date
from asfiled.syntax.library import Library

UNDATED = date(2000, 1, 1)  # the day of an example in a manual that has no dates


def check_manual(layers: Layers) -> tuple[list[Edition], list[Diagnostic]]:
    """The editions in order, and the warnings. Raises `ManualError` with every fault."""
    shared: dict[Any, Any] = {}
    return _reported(layers, [_Drafting(layers, day, shared).rating for day in layers.dates])


def check_exhibits(layers: Layers) -> Edition:
    """The latest edition, with the manual's exhibits and the checks that stand among them."""
    editions, _ = _reported(layers, [_Drafting(layers, layers.latest, {}).exhibits])
    return editions[0]


def check_everything(manual: str) -> list[Diagnostic]:
    """The errors and warnings of rules and exhibits alike."""
    library = Library()
    layers, shared = Layers(library, library.open(manual), {}), {}  # type: ignore[var-annotated]
    drafts = [_Drafting(layers, day, shared).rating for day in layers.dates]
    try:
        return _reported(layers, [*drafts, _Drafting(layers, layers.latest, shared).exhibits])[1]
    except ManualError as error:
        return list(error.diagnostics)


def _reported(
    layers: Layers, drafts: list[Callable[[list[Diagnostic]], Edition]]
) -> tuple[list[Edition], list[Diagnostic]]:
    # Checking and evaluation recurse through formulas, some ten Python frames to each level.
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 12 * limits.DEPTH))
    editions, found = [], list(layers.diagnostics)
    try:
        editions = [] if layers.broken else [draft(found) for draft in drafts]
    except TooMuch as error:
        found.append(error.diagnostic)
    # A fault in a function is found at each call, and a fault in a layer in each edition.
    distinct = {(fault.message, fault.spans[-1]): fault for fault in sorted(found, key=lambda f: -len(f.spans))}
    faults = sorted(distinct.values(), key=lambda fault: (fault.spans[0].file.name, fault.spans[0].start))
    if any(fault.severity == "error" for fault in faults):
        raise ManualError(faults[: limits.DIAGNOSTICS + 1])
    return editions, faults


class _Drafting:
    def __init__(self, layers: Layers, day: date, tables: dict[Any, Any]) -> None:
        self._layers, self._day, self._checker = layers, day, Checker(tables)
        self._space = ManualSpace(self._checker, layers, day)
        self._names: dict[str, str] = {}
        self._functions: dict[str, Formula] = {}
        self._claims: list[Claim] = []
        self._examples: list[Example] = []
        self._exhibits: list[Exhibit] = []
        self._known: list[Known] = []
        self._drivers: list[Driver] = []

    def rating(self, diagnostics: list[Diagnostic]) -> Edition:
        self._checker.diagnostics = diagnostics
        self._rules()
        layers = self._layers
        for entry in layers.entries:
            line, scope = entry.statement, Scope(self._checker, self._space, entry.origin)
            if isinstance(line, tree.Prove) and self._stands(entry):
                self._claim(line, scope)
            elif isinstance(line, tree.Known | tree.Moves):
                scope.error("this belongs in an exhibit, below the figure's `exhibit` line", line.span)
        for entry in layers.own:
            line = entry.statement
            if isinstance(line, tree.Example) and layers.edition_on(self._day_of(line, entry.origin)) == self._day:
                self._example(line, Scope(self._checker, self._space, entry.origin))
        return self._edition()

    def exhibits(self, diagnostics: list[Diagnostic]) -> Edition:
        self._checker.diagnostics = diagnostics
        self._rules()
        for name, space in self._space.exhibits.spaces.items():
            defined = [
                n.text
                for entry in space.entries
                if isinstance(entry.statement, Defining)
                for n in entry.statement.names
            ]
            ids = [self._name(f"{name}.{member}", space.member(member, True)) for member in dict.fromkeys(defined)]
            self._exhibits.append(
                Exhibit(name, space.heading.text, space.heading.span, space.origin, tuple(filter(None, ids)))
            )
            for entry in space.entries:
                line = entry.statement
                if isinstance(line, tree.Prove):
                    self._claim(line, space.scope(entry))
                elif isinstance(line, tree.Example):
                    self._example(line, space.scope(entry))
                elif isinstance(line, tree.Known):
                    self._acknowledge(line, space.scope(entry))
                elif isinstance(line, tree.Moves):
                    self._drive(line, space.scope(entry))
        return self._edition()

    def _rules(self) -> None:
        space, checker = self._space, self._checker
        origin = Origin(self._layers.source.name, "", None, "")
        name = tree.Name(Span(File(origin.manual, ""), 0, 0, 1), "effective")
        checker.add(Input(**Scope(checker, space, origin).named("effective", name, types.DATE, hidden=True)))
        for entry in self._layers.stacks.get("effective", ()):
            line = entry.statement
            if not isinstance(line, tree.Input) or line.type != types.DATE or line.default or line.where:
                checker.error("`effective` is the date of rating, and cannot be redefined", name_in(entry, "effective"))
        space.inputs()
        for text in self._layers.stacks:
            self._name(text, space.own(text))

    def _name(self, name: str, meaning: object) -> str | None:
        if isinstance(meaning, Function):
            self._functions[name] = generic(meaning, f"{name}()")
        elif isinstance(meaning, Typed) and (id := target(meaning.expr)):
            self._names[name] = id
            return id
        return None

    def _stands(self, entry: Entry) -> bool:
        """A claim in a filing is about the editions from that filing until the manual's next."""
        layers, start = self._layers, entry.origin.effective
        if not start:
            return not layers.closed(self._day) or self._day == layers.latest
        filings = (e.origin for _, e in directives(layers.entries, "filing") if e.origin.manual == entry.origin.manual)
        in_force = [origin.effective for origin in filings if origin.effective and origin.effective <= self._day]
        return start == max(in_force, default=None) and not layers.closed(self._day)

    def _claim(self, line: tree.Prove, scope: Scope) -> None:
        scope, id = evolve(scope, claim=True), f"#claim{len(self._claims)}"
        pins: list[tuple[str, Expr]] = []
        with self._checker.drafting(id, tree.Name(line.span, line.title)):
            for variable in line.variables:
                scope = self._variable(variable, f"{id}.{variable.name.text}", pins, scope)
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
                self._bound(expr, node.span, "this", scope)
        self._claims.append(Claim(line.title, line.span, scope.origin, where, that))

    def _variable(self, variable: tree.Parameter, id: str, pins: list[tuple[str, Expr]], scope: Scope) -> Scope:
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
        type, key = variable.type or (rule.type if rule else types.FACTOR), id
        self._checker.add(Input(**scope.named(id, name, type)))
        if rule and self._space.is_key(name.text) and units.join(type, rule.type):
            key = name.text
            pins.append((key, converted(Typed(Ref(id), type), rule.type)))
        return scope.with_key(name.text, key, Typed(Key(key, id), rule.type if rule and key != id else type))

    def _day_of(self, line: tree.Example, origin: Origin) -> date:
        try:
            return read_date(line.risk["effective"])
        except (KeyError, Unreadable):
            day = origin.effective or self._layers.latest
            return day if day > date.min else UNDATED

    def _example(self, line: tree.Example, scope: Scope) -> None:
        expectations = []
        with self._checker.drafting(f"#example{len(self._examples)}", tree.Name(line.span, line.title)):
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
                self._bound(value.expr, node.span, "this", scope)
                if isinstance(wanted.expr, Constant):
                    text = " ".join(node.span.text.split())
                    expectations.append(Expectation(text, value.expr, value.type, wanted.expr.value))
        self._examples.append(Example(line, scope.origin, self._day_of(line, scope.origin), tuple(expectations)))

    def _acknowledge(self, line: tree.Known, scope: Scope) -> None:
        with self._checker.drafting("#known", line.name):
            found = check(line.name, scope)
        figure = self._checker.definition(found)
        if isinstance(figure, Formula) and figure.printed:
            self._known.append(Known(figure.id, line))
        elif found is not FAULTY:
            scope.error(
                f"`{line.name.text}` needs a formula and a printed figure to have a discrepancy",
                line.name.span,
            )

    def _drive(self, line: tree.Moves, scope: Scope) -> None:
        with self._checker.drafting(f"#driver{len(self._drivers)}", line.name):
            given, driver = check(line.name, scope), check(line.driver, scope)
        column = self._checker.definition(given)
        if column and not isinstance(column, Column):
            column = self._checker.definitions.get(f"{column.id}#given")
        if column and number(line.name, given, scope) and number(line.driver, driver, scope):
            self._drivers.append(Driver(column.id, driver.expr, line.assume))
            scope.check_keys(driver.expr, lambda keys: lines_up(keys, line.name, driver.expr, given.expr, scope))
        elif given is not FAULTY and not column:
            scope.error(f"only a given can move with something, and `{line.name.text}` is not one", line.name.span)

    def _bound(self, expr: Expr, span: Span, what: str, scope: Scope) -> None:
        def check_keys(keys: Keys) -> None:
            for key in sorted(keys.free(expr)):
                tables = (source.column for source in keys.sources(expr) if key in source.names)
                near = (
                    suggestion(key, self._layers.stacks) or f"; pick one with `[{key} = …]`, or add them `over {key}`"
                )
                places = [span, *(table.span for table in tables)][:2]
                self._checker.error(f"{what} varies by `{key}`, which no input or formula gives a value{near}", *places)

        scope.check_keys(expr, check_keys)

    def _outputs(self) -> Iterable[str]:
        for name, stack in self._layers.stacks.items():
            live = [stack[at] for at in self._space.in_force(name)]
            if name in self._names and any(getattr(entry.statement, "output", False) for entry in live):
                scope = Scope(self._checker, self._space, live[-1].origin)
                self._bound(Ref(self._names[name]), name_in(live[-1], name), f"`{name}`", scope)
                yield name

    def _misspelt(self, outputs: tuple[str, ...]) -> None:
        """A filing that misspells a name defines a new one, and the old figure stays in force."""
        stacks, definitions = self._layers.stacks, self._checker.definitions
        added = [
            name for name, stack in stacks.items() if stack[0].origin.effective == self._day and name in self._names
        ]
        earlier = [name for name, stack in stacks.items() if (stack[0].origin.effective or date.min) < self._day]
        used = {rule.id for rule in reached(definitions, [Ref(self._names[name]) for name in outputs], where=True)}
        for name in added if outputs else ():
            if self._names[name] not in used and (near := suggestion(name, earlier, 0.88)):
                message = f"`{name}` is new in this filing, and no output uses it{near}"
                self._checker.diagnostics.append(Diagnostic(message, (name_in(stacks[name][0], name),), "warning"))

    def _edition(self) -> Edition:
        checker, outputs = self._checker, tuple(self._outputs())
        keys = checker.finish()
        self._misspelt(outputs)
        used = [
            id
            for name in self._layers.stacks
            if name in self._names
            for id in sorted(keys.defaults(Ref(self._names[name])))
        ]
        asked = (checker.definitions.get(id) for id in dict.fromkeys([*checker.declared, *used]))
        inputs = tuple(input for input in asked if isinstance(input, Input) and input.id != "effective")
        checks = (
            tuple(self._claims),
            tuple(self._examples),
            tuple(self._exhibits),
            tuple(self._known),
            tuple(self._drivers),
        )
        end = min((day - timedelta(1) for day in self._layers.dates if day > self._day), default=date.max)
        closed = self._layers.closed(self._day)
        return Edition(
            self._day,
            end,
            closed,
            checker.definitions,
            keys,
            self._names,
            inputs,
            outputs,
            self._functions,
            *checks,
        )
