"""Each step of a quote, with its citation."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache, cached_property
from textwrap import wrap
from typing import Any

from attrs import evolve, frozen

from asfiled.model.errors import printable
from asfiled.model.numbers import as_decimal
from asfiled.model.program import Column, Definition, Input, Ref
from asfiled.model.types import Items, show
from asfiled.model.values import shown
from asfiled.rating.evaluator import Evaluator
from asfiled.rating.faults import RISK, Bound, Item, Memo, item_path, joined
from asfiled.rating.risks import Risk
from asfiled.rating.working import filled

WIDTH = 100


@frozen
class Step:
    """`name` starts with `item`, the path of a policy's item. `text` is the value as shown. `working` is a
    formula with its values filled in, or the keys of a table's row. `manual` and `filing` are its layer.
    A `total` depends on the items of a list."""

    name: str
    value: Any
    text: str
    working: str
    cite: str
    file: str
    line: int
    manual: str
    filing: str
    assumed: tuple[str, ...]
    item: str
    total: bool = False

    @property
    def label(self) -> str:
        return self.name.removeprefix(f"{self.item}.")


@frozen
class Worksheet:
    """`inputs` are those that the rating reached. `today` is whether the risk gave no date."""

    title: str
    effective: date
    today: bool
    inputs: tuple[Step, ...]
    steps: tuple[Step, ...]
    outputs: tuple[Step, ...]
    filings: tuple[str, ...]
    assumed: tuple[str, ...]

    def __str__(self) -> str:
        day = f"Effective {self.effective}" + " (today, since the risk gives no date)" * self.today
        lines = [
            *wrap(self.title, WIDTH),
            *wrap(day + f", under {', '.join(self.filings)}" * bool(self.filings), WIDTH),
        ]
        names = min(36, max((len(step.label) for step in self.steps), default=0))
        values = max((len(step.text) for step in self.steps if len(step.text) <= 14), default=0)
        levels: dict[str, dict[str, None]] = {}  # each level's items, in order
        for step in (*self.steps, *self.inputs):
            item = step.item
            while item:
                levels.setdefault(above := item.rpartition(".")[0], {})[item] = None
                item = above
        lines += self._level("", levels, names, values)
        lines += ["", *(f"  {step.label:<{names}}  {step.text:>{values}}" for step in self.outputs)]
        if self.assumed:
            lines += ["", "Assumed, because no filing states it:"]
            for number, text in enumerate(self.assumed, 1):
                lines += wrap(f"[{number}] {text}", WIDTH, initial_indent="  ", subsequent_indent="      ")
        return printable("\n".join(lines))

    def _level(self, item: str, levels: dict[str, dict[str, None]], names: int, values: int) -> list[str]:
        """Its inputs, then its items, then the steps that add them up."""
        heading = item or "Policy"
        risk, steps = self._risk(item), {False: list[str](), True: list[str]()}
        for step in self._by_item.get(item, ()):
            steps[step.total and item in levels] += self._step(step, names, values)
        own = [*risk, *([""] if risk and steps[False] else []), *steps[False]]
        lines = ["", *([heading] if levels else []), *own] if own else []
        lines += [line for inner in levels.get(item, ()) for line in self._level(inner, levels, names, values)]
        return [*lines, "", f"{heading}, in all", *steps[True]] if steps[True] else lines

    @cached_property
    def _by_item(self) -> dict[str, list[Step]]:
        found: dict[str, list[Step]] = {}
        for step in self.steps:
            found.setdefault(step.item, []).append(step)
        return found

    @cached_property
    def _several(self) -> bool:
        return len({step.manual for step in self.steps}) > 1

    def _mark(self, step: Step) -> str:
        return "".join(f" [{self.assumed.index(text) + 1}]" for text in step.assumed)

    def _risk(self, item: str) -> list[str]:
        facts = [f"{s.label} = {s.text}{self._mark(s)}".replace(" ", "\xa0") for s in self.inputs if s.item == item]
        lines = wrap(", ".join(facts), WIDTH, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False)
        return [line.replace("\xa0", " ") for line in lines]

    def _step(self, step: Step, names: int, values: int) -> list[str]:
        layer = step.filing or (step.manual if self._several else "")
        source = " ".join(filter(None, [step.cite, f"({layer})" if layer else ""])) + self._mark(step)
        head, indent = f"  {step.label:<{names}}  {step.text:>{values}}  ", " " * (names + values + 6)
        if len(head) > WIDTH - 30:
            lines = wrap(head, WIDTH, subsequent_indent=indent)
            lines += wrap(source, WIDTH, initial_indent=indent, subsequent_indent=indent)
        else:
            lines = wrap(source, WIDTH, initial_indent=head, subsequent_indent=indent, break_on_hyphens=False) or [
                head.rstrip()
            ]
        return lines + wrap(step.working, WIDTH, initial_indent=" " * 6, subsequent_indent=" " * 8)


def traced(title: str, evaluator: Evaluator, risk: Risk, today: bool) -> Worksheet:
    """Rates the risk again from an empty memo, which then holds just what was reached, in order."""
    edition, memo = evaluator.edition, {RISK: risk}
    wanted = list(map(edition.output, edition.outputs))
    for output in wanted:
        evaluator.value(output, memo)

    @cache
    def is_total(id: str) -> bool:
        reached = edition.reached(Ref(id))
        return any(isinstance(d, Input) and d.lists and d.lists[-1] not in evaluator.reach(id) for d in reached)

    inputs, steps, outputs, called = [], [], {}, dict[str, dict[str, None]]()
    for definition, keys, value in sorted(_computed(evaluator, memo), key=lambda found: _order(found[1])):
        if definition.hidden or isinstance(definition.type, Items):
            # What a function assumes goes to the rule that calls it, which comes later.
            called.setdefault(definition.id.partition("#")[0], {})[definition.assume] = None
            continue
        step = _step(evaluator, definition, keys, value, memo)
        why = dict.fromkeys([*step.assumed, *called.get(definition.id, ())])
        step = evolve(step, assumed=tuple(filter(None, why)), total=is_total(definition.id))
        if not isinstance(definition, Input):
            steps.append(step)
        elif step.working != "inherited":
            inputs.append(step)
        if not keys:
            outputs[definition.id] = step
    steps = list(dict.fromkeys(steps))
    assumed = dict.fromkeys(text for step in (*inputs, *steps) for text in step.assumed)
    filings = tuple(dict.fromkeys(step.filing for step in steps if step.filing))
    totals = tuple(outputs[output.id] for output in wanted if output.id in outputs)
    return Worksheet(
        title,
        risk["effective"],
        today,
        tuple(inputs),
        tuple(steps),
        totals,
        filings,
        tuple(assumed),
    )


def _computed(evaluator: Evaluator, memo: Memo) -> Iterator[tuple[Definition, Bound, Any]]:
    """Leaves out what an iteration computed along the way."""
    for slot, value in list(memo.items()):
        id, *pins = (slot,) if isinstance(slot, str) else slot
        if id in evaluator.edition.definitions and not any(name.startswith("#") for name, _ in pins):
            yield evaluator.edition.definitions[id], dict(pins), value


def _order(keys: Bound) -> list[tuple[str, int]]:
    """Items in order, each before the level that holds it."""
    return [*sorted((name, value) for name, value in keys.items() if type(value) is Item), ("\U0010ffff", 0)]


def _step(evaluator: Evaluator, definition: Definition, keys: Bound, value: Any, memo: Memo) -> Step:
    span, origin, assumed, working = definition.span, definition.origin, definition.assume, ""
    if isinstance(definition, Input):
        part = memo[RISK]
        for name in definition.lists:
            part = part[name][keys[name]]
        working = "given" if definition.id in part else "inherited" if definition.inherited else "default"
        assumed = assumed if working == "default" else ""
    elif isinstance(definition, Column) or definition.points:
        column = (
            definition if isinstance(definition, Column) else evaluator.edition.definitions[f"{definition.id}#base"]
        )
        assert isinstance(column, Column)
        read: dict[int, Any] = {}
        row, table = evaluator.finder(column)(memo, keys, read), column.table  # type: ignore[call-arg]
        span, origin, assumed = column.spans[row], table.origins[row], table.origins[row].assume
        # A tier is read at a value inside it, which is not the risk's, so its band is shown instead.
        tiers = [
            at for at in read if table.keys[at].name in keys and table.rows[row][at].ranges and table.ranks[row] >= 0
        ]
        words = {
            at: table.spans[row][at].text if at in tiers else show(key, table.types[at]) for at, key in read.items()
        }
        working = ", ".join(f"{table.names[at]} {word}" for at, word in words.items())
        working += ", interpolated" * (table.ranks[row] < 0)
        keys = {name: key for name, key in keys.items() if all(name != table.keys[at].name for at in read)}
    else:
        working = filled(evaluator, definition, memo, keys)

    text, item = show(value, definition.type), item_path(keys)
    if isinstance(definition, Column) and span.text.endswith("%"):
        text = span.text
    pins = ", ".join(f"{name.rpartition('.')[2]} = {shown(key)}" for name, key in keys.items() if type(key) is not Item)
    return Step(
        joined(item, definition.name) + f"[{pins}]" * bool(pins),
        as_decimal(value) if isinstance(value, Decimal | Fraction) else value,
        text,
        "" if working.strip('"') == text else working,
        origin.cite,
        span.file.name,
        span.line,
        origin.manual,
        origin.filing,
        (assumed,),
        item,
    )
