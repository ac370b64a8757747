"""Writes the Python classes of a manual's risk and outputs, so that mypy checks a program that rates with it."""

import json
import re
from keyword import iskeyword

from asfiled.model import numbers
from asfiled.model.errors import RiskError
from asfiled.model.program import Input
from asfiled.model.types import Choice, Code, Date, Items, Quantity, Type, YesNo
from asfiled.rating.rater import Rater

# Imported under private names, which no input's name can hide.
_HEAD = '''"""Types for rating with the manual {name}. Written by `asfiled types`; do not edit."""

import builtins as _py
import datetime as _dt
import decimal as _dec
import typing as _t

import attrs as _attrs

import asfiled as _asfiled

_Number = _dec.Decimal | int | float | str
'''


def _field(name: str) -> str:
    return f"{name}_" if iskeyword(name) else name


def _class(id: str) -> str:
    return "".join(word.capitalize() for word in re.split(r"[\W_]+", id)) + "Item"


def _annotation(type: Type, id: str = "") -> str:
    """Of the input `id`, which takes what a user may give; or with no id, of an output."""
    match type:
        case Choice(values, None):
            words = [json.dumps(value, ensure_ascii=False) for value in values]
        case Choice(values) if id and all(numbers.is_whole(value) for value in values):  # type: ignore[arg-type]
            words = [str(int(value)) for value in values]  # type: ignore[arg-type]
        case Choice() | Quantity():
            return "_Number" if id else "_dec.Decimal"
        case Date():
            return "_dt.date | _py.str" if id else "_dt.date"
        case YesNo() | Code():
            return "_py.bool" if isinstance(type, YesNo) else "_py.str"
        case Items():
            return f"_t.Sequence[{_class(id)}]"
        case _:
            return "_t.Any"
    if len(", ".join(words)) < 60:
        return f"_t.Literal[{', '.join(words)}]"
    return "_t.Literal[\n" + "".join(f"        {word},\n" for word in words) + "    ]"


def _required(rater: Rater, inputs: list[Input]) -> set[str]:
    """The ids of the inputs that every risk needs: those found missing from one that gives nothing."""

    def empty(lists: tuple[str, ...]) -> dict[str, object]:
        return {i.name: [empty((*lists, i.id))] for i in inputs if i.lists == lists and isinstance(i.type, Items)}

    try:
        rater.rate(empty(()) | {"effective": rater.layers.latest})
    except RiskError as error:
        return {problem.path.replace("[0]", "") for problem in error.problems if problem.cause == "missing"}
    return set()


def module(rater: Rater) -> str:
    editions = [each.edition for each in rater.editions if not each.edition.closed] or [rater.latest.edition]
    inputs = list({(i.lists, i.name): i for edition in editions for i in edition.inputs}.values())
    required, lines = _required(rater, inputs), [_HEAD.format(name=re.sub(r"[^\w -]", "", rater.name))]

    levels = {(), *(input.lists for input in inputs), *((*i.lists, i.id) for i in inputs if isinstance(i.type, Items))}
    for lists in sorted(levels, key=lambda lists: (-len(lists), lists)):
        fields = [] if lists else ["    effective: _dt.date | _py.str | None = None"]
        for input in (input for input in inputs if input.lists == lists):
            optional = "" if input.id in required or isinstance(input.type, Items) else " | None = None"
            fields.append(f"    {_field(input.name)}: {_annotation(input.type, input.id)}{optional}")
        lines += ["", "@_attrs.frozen(kw_only=True)", f"class {_class(lists[-1]) if lists else 'Risk'}:"]
        lines += [*(fields or ["    pass"]), ""]

    outputs = {name: edition.definitions[edition.names[name]].type for edition in editions for name in edition.outputs}
    always = {name: all(name in edition.outputs for edition in editions) for name in outputs}
    lines += ["", "@_attrs.frozen", "class Outputs:"]
    lines += [
        f"    {_field(name)}: {_annotation(type)}{'' if always[name] else ' | None'}" for name, type in outputs.items()
    ]
    lines += ["", "    @_py.classmethod", '    def of(cls, quote: _asfiled.Quote) -> "Outputs":', "        return cls("]
    lines += [
        f'            quote["{name}"],' if always[name] else f'            quote.get("{name}"),' for name in outputs
    ]
    return "\n".join([*lines, "        )", ""])
