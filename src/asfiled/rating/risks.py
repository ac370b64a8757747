"""Structures what a user gives into a risk: canonical values by the id of their input."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from keyword import iskeyword
from typing import Any

from asfiled.model.edition import Edition
from asfiled.model.errors import Error, Problem, clipped, suggestion
from asfiled.model.program import Input
from asfiled.model.types import Items
from asfiled.model.values import Unreadable, quoted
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
    if hasattr(type(risk), "__attrs_attrs__") or hasattr(type(risk), "__dataclass_fields__"):
        fields = _converter().unstructure(risk)
        # A name that Python reserves is spelt with a trailing underscore.
        return {name[:-1] if name.endswith("_") and iskeyword(name[:-1]) else name: v for name, v in fields.items()}
    raise Error(f"a risk is a mapping or an attrs instance, not {type(risk).__name__}")


class Level:
    """The inputs of a policy, or of the items of one of its lists."""

    def __init__(self, edition: Edition, lists: tuple[str, ...] = ()) -> None:
        self._edition, self._lists = edition, lists
        self.inputs = {input.name: input for input in edition.inputs if input.lists == lists}
        self._readers: dict[Any, tuple[str, Callable[[object], Any]]] = {
            name: (input.id, input.type.read) for name, input in self.inputs.items()
        }
        self._below = {
            name: Level(edition, (*lists, input.id))
            for name, input in self.inputs.items()
            if isinstance(input.type, Items)
        }
        self._conditional = [input for input in self.inputs.values() if input.where]

    def structure(
        self,
        fields: Mapping[Any, Any],
        keys: Bound,
        problems: list[Problem],
        conditions: list[tuple[Input, Bound, Risk]],
    ) -> Risk:
        """`None` and empty text are not given. `conditions` gathers the inputs whose `where` is still to check."""
        risk: Risk = {}
        readers = self._readers
        for name, raw in fields.items():
            if name not in readers:
                if name != "effective" or (self._lists and raw is not None):
                    problems.append(self._unknown(name, item_path(keys)))
                continue
            id, read = readers[name]
            if raw is None:
                continue
            try:
                risk[id] = self._items(name, raw, keys, problems, conditions) if name in self._below else read(raw)
            except Unreadable as error:
                if not isinstance(raw, str) or raw.strip():
                    path = joined(item_path(keys), name)
                    problems.append(Problem("invalid", f"`{path}`: {error}", path))
                    risk[id] = INVALID
        for input in self._conditional:
            if input.id in risk or input.inherited:
                conditions.append((input, keys, risk))
        return risk

    def _items(self, name: str, raw: object, keys: Bound, *found: Any) -> list[Risk]:
        if isinstance(raw, str | bytes) or not isinstance(raw, Sequence):
            raise Unreadable(f"{quoted(raw)} is not a list of risks")
        try:
            items = list(map(fields_of, raw))
        except Error as error:
            raise Unreadable(str(error)) from None
        id = self.inputs[name].id
        return [self._below[name].structure(item, {**keys, id: Item(at)}, *found) for at, item in enumerate(items)]

    def _unknown(self, name: object, path: str) -> Problem:
        text = clipped(str(name))
        if text == "effective":
            hint = "; every item is rated on the policy's date"
        elif not self._lists and text in self._edition.names:
            hint = "; the manual sets it"
        else:
            hint = suggestion(text, [*self.inputs, "effective"])
        return Problem("unknown", f"`{joined(path, text)}` is not an input{hint}", joined(path, text))
