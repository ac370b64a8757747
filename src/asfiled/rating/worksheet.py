"""Each step of a quote, with its citation."""

from datetime import date
from functools import cached_property
from textwrap import wrap
from typing import Any

from attrs import frozen

from asfiled.model.errors import printable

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
    """`inputs` are those that the rating reached. `today` is whether the risk gave no date.

    `outputs` has a step for each value of an output that varies by a key.
    """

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
        names = min(36, max((len(step.label) for step in (*self.steps, *self.outputs)), default=0))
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
        for step in self._steps_of.get(item, ()):
            steps[step.total and item in levels] += self._step(step, names, values)
        own = [*risk, *([""] if risk and steps[False] else []), *steps[False]]
        lines = ["", *([heading] if levels else []), *own] if own else []
        lines += [line for inner in levels.get(item, ()) for line in self._level(inner, levels, names, values)]
        return [*lines, "", f"{heading}, in all", *steps[True]] if steps[True] else lines

    @cached_property
    def _steps_of(self) -> dict[str, list[Step]]:
        return _by_item(self.steps)

    @cached_property
    def _inputs_of(self) -> dict[str, list[Step]]:
        return _by_item(self.inputs)

    @cached_property
    def _several(self) -> bool:
        return len({step.manual for step in self.steps}) > 1

    def _mark(self, step: Step) -> str:
        return "".join(f" [{self.assumed.index(text) + 1}]" for text in step.assumed)

    def _risk(self, item: str) -> list[str]:
        facts = [f"{s.label} = {s.text}{self._mark(s)}".replace(" ", "\xa0") for s in self._inputs_of.get(item, ())]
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


def _by_item(steps: tuple[Step, ...]) -> dict[str, list[Step]]:
    found: dict[str, list[Step]] = {}
    for step in steps:
        found.setdefault(step.item, []).append(step)
    return found
