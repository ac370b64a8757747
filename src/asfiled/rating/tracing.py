"""Makes a worksheet: rates the risk with the evaluator, whose memo then holds just what was reached, in order."""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from attrs import evolve

from asfiled.model.edition import Keyed
from asfiled.model.errors import RiskError
from asfiled.model.numbers import as_decimal
from asfiled.model.program import Column, Definition, Formula, Input, Ref
from asfiled.model.types import Items
from asfiled.model.values import shown
from asfiled.rating.evaluator import Evaluator
from asfiled.rating.faults import RISK, Bound, Fault, Item, Memo, item_path, joined
from asfiled.rating.quote import tidied
from asfiled.rating.risks import Risk
from asfiled.rating.working import Working, one_line, showing
from asfiled.rating.worksheet import Step, Worksheet

_NO_KEYS: Bound = {}


class Tracer:
    """Makes the worksheets of one edition. What is the same for every risk is worked out once for each rule."""

    def __init__(self, title: str, evaluator: Evaluator) -> None:
        self._title, self._evaluator, self._edition = title, evaluator, evaluator.edition
        self._rules: dict[str, _Rule] = {}

    def worksheet(self, risk: Risk, day: date, today: bool) -> Worksheet:
        edition, memo = self._edition, {RISK: risk | {"effective": day}}
        try:
            values = [self._evaluator.value(edition.output(name), memo) for name in edition.outputs]
        except Fault as fault:
            raise RiskError([fault.problem()]) from None  # only a limit, which compiled code did not meet

        inputs, steps, plain, called = [], [], {}, dict[str, dict[str, None]]()
        computed = self._computed(memo)
        for definition, keys, value in computed:
            if definition.hidden or type(definition.type) is Items:
                if definition.assume:
                    # What a function assumes goes to the rule that calls it, which comes later.
                    called.setdefault(definition.id.partition("#")[0], {})[definition.assume] = None
                continue
            step = self._rule(definition).step(keys, value, memo)
            if definition.id in called:
                step = evolve(step, assumed=tuple(dict.fromkeys([*step.assumed, *called[definition.id]])))
            if type(definition) is not Input:
                steps.append(step)
            elif step.working != "inherited":
                inputs.append(step)
            if not keys:
                plain[definition.id] = step
        if len(plain) < len(inputs) + len(steps):
            steps = list(dict.fromkeys(steps))  # a table's row may be reached with different keys

        outputs: list[Step] = []
        for name, value in zip(edition.outputs, values, strict=True):
            if name in edition.keyed:
                outputs += self._entries(name, edition.keyed[name], value, memo)
            elif edition.names[name] in plain:
                outputs.append(plain[edition.names[name]])
        assumed = {text: None for step in (*inputs, *steps) for text in step.assumed}
        filings = {step.filing: None for step in steps if step.filing}
        return Worksheet(
            self._title, day, today, tuple(inputs), tuple(steps), tuple(outputs), tuple(filings), tuple(assumed)
        )

    def _rule(self, definition: Definition) -> "_Rule":
        if definition.id not in self._rules:
            self._rules[definition.id] = _Rule(self._evaluator, definition)
        return self._rules[definition.id]

    def _computed(self, memo: Memo) -> list[tuple[Definition, Bound, Any]]:
        """Items come in order, each before the level that holds it. What an iteration did on the way is left out."""
        definitions, plain, keyed = self._edition.definitions, [], False
        for slot, value in memo.items():
            if slot in definitions:
                plain.append((definitions[slot], _NO_KEYS, value))
            elif type(slot) is tuple and slot[0] in definitions and not any(pin[0][0] == "#" for pin in slot[1:]):
                plain.append((definitions[slot[0]], dict(slot[1:]), value))
                keyed = True
        return sorted(plain, key=lambda found: _order(found[1])) if keyed else plain

    def _entries(self, name: str, keyed: Keyed, value: Any, memo: Memo) -> Iterator[Step]:
        """A step for each value of an output that varies by keys."""
        rule = self._rule(self._edition.definitions[self._edition.names[name]])
        entries: list[tuple[Bound, Any]] = [({}, tidied(value, keyed.types))]
        for key, type in zip(keyed.keys, keyed.types, strict=True):
            entries = [
                ({**keys, key: Item(label) if isinstance(type, Items) else label}, inner)
                for keys, mapping in entries
                for label, inner in mapping.items()
            ]
        for keys, entry in entries:
            yield evolve(rule.step(keys, entry, memo), name=joined(item_path(keys), name) + _pins(keys), item="")


class _Rule:
    """Makes the steps of one definition."""

    def __init__(self, evaluator: Evaluator, definition: Definition) -> None:
        self._evaluator, self._definition, self._show = evaluator, definition, showing(definition.type)
        span, origin, reach = definition.span, definition.origin, evaluator.reach(definition.id)
        self._source = (origin.cite, span.file.name, span.line, origin.manual, origin.filing)
        self._assumed = (definition.assume,) if definition.assume else ()
        self._rates = _edition_label(definition.rates)
        self._total = any(input.lists for input in evaluator.edition.inputs) and any(
            isinstance(rule, Input) and rule.lists and rule.lists[-1] not in reach
            for rule in evaluator.edition.reached(Ref(definition.id))
        )
        self.step: Callable[[Bound, Any, Memo], Step]
        if isinstance(definition, Input):
            self.step = self._input
        elif column := definition if isinstance(definition, Column) else definition.lookup:
            self.step, self._column, self._find = self._row, column, evaluator.finder(column)
            self._show_keys = list(map(showing, column.table.types))
            self._cell_formulas: dict[Formula, Working] = {}
        else:
            assert isinstance(definition, Formula)
            self.step, self._working = self._formula, Working(evaluator, definition).text

    def _step(
        self, keys: Bound, value: Any, text: str, working: str, source: tuple[Any, ...], assumed: tuple[str, ...]
    ) -> Step:
        name, item = self._definition.name, ""
        if keys or self._rates:
            item = item_path(keys)
            name = joined(item, name) + _pins(keys, "" if "effective" in keys else self._rates)
        if type(value) is Decimal or type(value) is Fraction:
            value = as_decimal(value)
        cite, file, line, manual, filing = source
        working = "" if working.strip('"') == text else working
        return Step(name, value, text, working, cite, file, line, manual, filing, assumed, item, self._total)

    def _input(self, keys: Bound, value: Any, memo: Memo) -> Step:
        input, part = self._definition, memo[RISK]
        assert isinstance(input, Input)
        for name in input.lists:
            part = part[name][keys[name]]
        how = "given" if input.id in part else "inherited" if input.inherited else "default"
        return self._step(keys, value, self._show(value), how, self._source, self._assumed if how == "default" else ())

    def _formula(self, keys: Bound, value: Any, memo: Memo) -> Step:
        return self._step(keys, value, self._show(value), self._working(memo, keys), self._source, self._assumed)

    def _row(self, keys: Bound, value: Any, memo: Memo) -> Step:
        definition, table, read = self._definition, self._column.table, dict[int, Any]()
        row = self._find(memo, keys, read)  # type: ignore[call-arg]
        span, origin, words = self._column.spans[row], table.origins[row], []
        how = definition.workings[row] if isinstance(definition, Formula) else ""
        for at, key in read.items():
            # A tier is read at a value inside it, which is not the risk's, so its band is shown instead.
            is_tier = table.keys[at].name in keys and table.rows[row][at].ranges and table.ranks[row] >= 0
            words.append(f"{table.names[at]} {table.spans[row][at].text if is_tier else self._show_keys[at](key)}")
        working = ", ".join(words)
        if isinstance(how, Formula):
            if how not in self._cell_formulas:
                self._cell_formulas[how] = Working(self._evaluator, how)
            working += f": {self._cell_formulas[how].text(memo, keys)}"
        elif how:
            working += f", {one_line(how)}"
        if keys:
            keys = {name: key for name, key in keys.items() if all(name != table.keys[at].name for at in read)}
        text = span.text if isinstance(definition, Column) and span.text.endswith("%") else self._show(value)
        source = (origin.cite, span.file.name, span.line, origin.manual, origin.filing)
        return self._step(keys, value, text, working, source, (origin.assume,) if origin.assume else ())


def _edition_label(start: date | None) -> str:
    """For a definition of another edition, which began on that day."""
    return "" if start is None else "rates before any filing" if start == date.min else f"rates = {start}"


def _pins(keys: Bound, *more: str) -> str:
    """Such as `[peril = fire]`, for the keys other than lists."""
    pins = [f"{name.rpartition('.')[2]} = {shown(key)}" for name, key in keys.items() if type(key) is not Item]
    pins += filter(None, more)
    return f"[{', '.join(pins)}]" if pins else ""


def _order(keys: Bound) -> list[tuple[str, int]]:
    return [*sorted((name, value) for name, value in keys.items() if type(value) is Item), ("\U0010ffff", 0)]
