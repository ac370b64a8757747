"""Why an evaluation stopped."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from asfiled.model import limits
from asfiled.model.errors import Cause, Problem, Span, clipped, suggestion
from asfiled.model.index import Branch
from asfiled.model.program import Column, Definition, Input
from asfiled.model.types import Code, show

Memo = dict[Any, Any]
Bound = Mapping[str, Any]

# What a memo holds besides the values of names. Only a diagnosis keeps faults, since it meets each many times.
RISK, STEPS, FAULTS = "#risk", "#steps", "#faults"


class Item(int):
    """The value of a list's key: the place of an item in it."""


def item_path(keys: Bound) -> str:
    """Such as `locations[2].items[0]`."""
    lists = sorted(name for name, value in keys.items() if type(value) is Item and "#" not in name)
    return ".".join(f"{name.rpartition('.')[2]}[{keys[name]}]" for name in lists)


def joined(path: str, name: str) -> str:
    return f"{path}.{name}" if path else name


class Fault(Exception):
    """`message` completes the name of the rule, which the nearest definition that is not hidden supplies."""

    def __init__(self, cause: Cause, message: str, span: Span | None = None) -> None:
        self.cause, self.message, self.span = cause, message, span
        self.definition: Definition | None = None
        self.keys: Bound = {}

    def locate(self, definition: Definition, keys: Bound) -> None:
        if self.definition is None and not definition.hidden:
            self.definition, self.keys = definition, keys

    def note(self) -> str:
        return ""

    def problem(self) -> Problem:
        rule, path = self.definition, item_path(self.keys)
        if rule is None:
            return Problem(self.cause, "the formula " + self.message.replace("{cite}", "definition"), "", self.span)
        if isinstance(rule, Input):
            path = joined(item_path({name: self.keys[name] for name in rule.lists}), rule.name)
            return Problem(self.cause, f"`{path}` {self.message}", path, note=self.note())
        message = f"`{joined(path, rule.name)}` " + self.message.replace("{cite}", rule.origin.cite or "definition")
        return Problem(self.cause, message, path, self.span or rule.span, rule.origin.cite, self.note())


class NoRow(Fault):
    """`read` holds the keys that led to `branch`, which had no way on for the last of them."""

    def __init__(self, column: Column, read: dict[int, Any], branch: Branch | None) -> None:
        table, self._column, self._read, self._branch = column.table, column, read, branch
        cells = ", ".join(f"{table.names[at]} {clipped(show(value, table.types[at]))}" for at, value in read.items())
        super().__init__("no row", f"has no {'row' if branch else 'value'}" + f" for {cells}" * bool(cells))

    def note(self) -> str:
        branch = self._branch
        if not branch or branch.position not in self._read:
            return ""
        value, type = self._read[branch.position], self._column.table.types[branch.position]
        known = [key for key in branch.edges or branch.children if isinstance(key, value.__class__)]
        if isinstance(value, Decimal) or isinstance(type, Code) or branch.edges:
            near = [
                max((k for k in known if k <= value), default=None),
                min((k for k in known if k > value), default=None),
            ]
            kind = "codes" if isinstance(type, Code) else "edges" if branch.edges else "rows"
            listed = ", ".join(show(key, type) for key in near if key is not None)
            return f"nearest {kind}: {listed}" if listed else ""
        return suggestion(str(value), map(str, known)).removeprefix("; ")


def spend(memo: Memo, steps: int) -> None:
    memo[STEPS] = total = memo.get(STEPS, 0) + steps
    if total > limits.EVALUATION_STEPS:
        raise Fault("limit", f"takes more than the limit of {limits.EVALUATION_STEPS:,} steps")
