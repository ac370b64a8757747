"""Structures what a user gives into a risk: canonical values by the id of their input."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from keyword import iskeyword
from typing import Any

from asfiled.model.edition import Edition
from asfiled.model.errors import Error, Problem, clipped, suggestion
from asfiled.model.program import Input
from asfiled.model.types import Items
from asfiled.model.values import Unreadable, is_missing, quoted
from asfiled.rating.evaluator import INVALID
from asfiled.rating.faults import Bound, Item, item_path, joined

Risk = dict[str, Any]


@cache
def _converter() -> Any:
    from cattrs import Converter

    return Converter()


def fields_of(risk: object) -> Mapping[Any, Any]:
    """A mapping as it is; an attrs or dataclass instance, such as a generated `Risk`, through cattrs."""
    if isinstance(risk, Mapping):
        return risk
    if hasattr(risk, "dropna") and getattr(risk, "ndim", 0) == 1:
        return dict(risk.dropna().items())  # a row of a pandas frame, where NaN is an empty cell, as it is in a book
    if hasattr(type(risk), "__attrs_attrs__") or hasattr(type(risk), "__dataclass_fields__"):
        fields = _converter().unstructure(risk)
        # A name that Python reserves is spelt with a trailing underscore.
        return {name[:-1] if name.endswith("_") and iskeyword(name[:-1]) else name: v for name, v in fields.items()}
    raise Error(f"a risk is a mapping or an attrs instance, not {type(risk).__name__}")


class Level:
    """The inputs of a policy, or of the items of one of its lists."""

    def __init__(self, edition: Edition, lists: tuple[str, ...] = ()) -> None:
        self._edition, self.lists = edition, lists
        self.inputs = {input.name: input for input in edition.inputs if input.lists == lists}
        self._readers: dict[Any, tuple[str, Callable[[object], Any]]] = {
            name: (input.id, items_of if isinstance(input.type, Items) else input.type.read)
            for name, input in self.inputs.items()
        }
        self.below = {
            name: Level(edition, (*lists, input.id))
            for name, input in self.inputs.items()
            if isinstance(input.type, Items)
        }
        own = f"{lists[-1]}." if lists else ""
        # An item's input may be given once, on a level above it that has no such name of its own.
        self.shared: dict[Any, Callable[[object], Any]] = {
            name: read
            for below in self.below.values()
            for name, read in below.accepted().items()
            if own + name not in edition.definitions
        }
        self._conditional = [input for input in self.inputs.values() if input.where]

    def accepted(self) -> dict[Any, Callable[[object], Any]]:
        return self.shared | {name: read for name, (_, read) in self._readers.items() if name not in self.below}

    def structure(
        self,
        fields: Mapping[Any, Any],
        keys: Bound,
        problems: list[Problem],
        conditions: list[tuple[Input, Bound, Risk]],
    ) -> Risk:
        """`None` and empty text are not given. `conditions` gathers the inputs whose `where` is still to check."""
        risk: Risk = {}
        readers, shared = self._readers, {}
        for name, raw in fields.items():
            try:
                if name in readers:
                    if raw is not None:
                        id, read = readers[name]
                        risk[id] = read(raw)
                elif name in self.shared:
                    self.shared[name](raw)
                    shared[name] = raw
                elif name != "effective" or (self.lists and raw is not None):
                    problems.append(self._unknown(name, item_path(keys)))
            except Unreadable as error:
                if is_blank(raw):
                    continue
                if raw is not INVALID:
                    problems.append(unreadable(joined(item_path(keys), name), raw, error))
                if name in readers:
                    risk[readers[name][0]] = INVALID
                else:
                    shared[name] = INVALID
        for name, below in self.below.items():
            if isinstance(items := risk.get(id := readers[name][0]), list):
                passed = {word: raw for word, raw in shared.items() if word in below.accepted()}
                for at, item in enumerate(items):
                    given = {word: raw for word, raw in item.items() if word not in passed or not is_blank(raw)}
                    items[at] = below.structure(passed | given, {**keys, id: Item(at)}, problems, conditions)
        for input in self._conditional:
            if input.id in risk or input.inherited or input.may_be_left_out:
                conditions.append((input, keys, risk))
        return risk

    def _unknown(self, name: object, path: str) -> Problem:
        text = clipped(str(name))
        if text == "effective":
            hint = "; every item is rated on the policy's date"
        elif ".".join([*self.lists[-1:], text]) in self._edition.definitions:
            hint = "; the manual sets it"
        else:
            hint = suggestion(text, [*self.inputs, *self.shared, "effective"])
        return Problem("unknown", f"`{joined(path, text)}` is not an input{hint}", joined(path, text))


def unreadable(path: str, raw: object, error: Unreadable) -> Problem:
    hint = "; pass None for a value that is not given" * is_missing(raw)
    return Problem("invalid", f"`{path}`: {error}{hint}", path)


def is_blank(raw: object) -> bool:
    return raw is None or (isinstance(raw, str) and not raw.strip())


def items_of(raw: object) -> list[Mapping[Any, Any]]:
    if isinstance(raw, str | bytes) or not isinstance(raw, Sequence):
        raise Unreadable(f"{quoted(raw)} is not a list of risks")
    try:
        return list(map(fields_of, raw))
    except Error as error:
        raise Unreadable(str(error)) from None
