"""Writes the Python classes of a manual's risk and outputs, so that mypy checks a program that rates with it."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from keyword import iskeyword
from textwrap import wrap

from attrs import evolve

from asfiled.api.edition import edition_on, editions_of
from asfiled.api.rules import Input, Output
from asfiled.api.values import Type
from asfiled.model.errors import printable
from asfiled.model.values import plain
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


def _class(path: str) -> str:
    return "".join(word.capitalize() for word in re.split(r"[\W_]+", path)) + "Item" if path else "Risk"


def _literal(words: list[str]) -> str:
    if len(", ".join(words)) < 60:
        return f"_t.Literal[{', '.join(words)}]"
    return "_t.Literal[\n" + "".join(f"        {word},\n" for word in words) + "    ]"


def _returned(type: Type) -> str:
    """The annotation of an output, or of a key that one varies by: for a list, an item's position."""
    if type.choices and all(isinstance(choice, str) for choice in type.choices):
        return _literal([json.dumps(choice, ensure_ascii=False) for choice in type.choices])
    others = {"date": "_dt.date", "yes/no": "_py.bool", "code": "_py.str", "list": "_py.int", "any": "_t.Any"}
    return others.get(type.kind, "_dec.Decimal")


def _taken(type: Type, path: str) -> str:
    """The annotation of an input, which takes what a user may give."""
    if type.kind == "list":
        return f"_t.Sequence[{_class(path)}]"
    if type.choices and all(isinstance(choice, Decimal) and choice == int(choice) for choice in type.choices):
        return _literal([plain(choice).partition(".")[0] for choice in type.choices])
    returned = _returned(type)
    return {"_dec.Decimal": "_Number", "_dt.date": "_dt.date | _py.str"}.get(returned, returned)


def _docstring(input: Input) -> list[str]:
    """Under a field, where editors find it. The manual's text is escaped, so that it stays text."""
    labels = "; ".join(f"{plain(choice)}: {label}" for choice, label in input.type.labels.items())
    sentences = " ".join(text.removesuffix(".") + "." for text in (input.description, labels) if text)
    escaped = printable(sentences).replace("\\", "\\\\").replace('"', "'")
    quoted = f'"""{escaped}"""' if escaped else ""
    return wrap(
        quoted, 116, initial_indent="    ", subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
    )


def _levels(editions: Sequence[Mapping[str, Input]], path: str = "") -> Iterator[tuple[str, dict[str, Input]]]:
    """The inputs of the risk and of each list, by the list's full name, as the latest edition to have each has it."""
    inputs = {name: input for edition in editions for name, input in edition.items()}
    yield path, {name: evolve(i, required=i.required and name in editions[-1]) for name, i in inputs.items()}
    for name in (name for name, input in inputs.items() if input.type.kind == "list"):
        yield from _levels([edition[name].inputs for edition in editions if name in edition], f"{path}{name}.")


def _risk_class(path: str, inputs: Mapping[str, Input]) -> list[str]:
    fields = [] if path else ["    effective: _dt.date | _py.str | None = None"]
    for name, input in inputs.items():
        optional = "" if input.required else " | None = None"
        fields += [f"    {_field(name)}: {_taken(input.type, path + name)}{optional}", *_docstring(input)]
    return ["", "@_attrs.frozen(kw_only=True)", f"class {_class(path)}:", *(fields or ["    pass"]), ""]


def _outputs_class(editions: Sequence[Mapping[str, Output]]) -> list[str]:
    fields, arguments = [], []
    for name, output in {name: found for edition in editions for name, found in edition.items()}.items():
        annotation = _returned(output.type)
        for key in reversed(list(output.keys.values())):
            annotation = f"_t.Mapping[{_returned(key)}, {annotation}]"
        always = all(name in edition for edition in editions)
        fields.append(f"    {_field(name)}: {annotation}{'' if always else ' | None'}")
        arguments.append(f'            quote["{name}"],' if always else f'            quote.get("{name}"),')
    method = ["    @_py.classmethod", '    def of(cls, quote: _asfiled.Quote) -> "Outputs":', "        return cls("]
    return ["", "@_attrs.frozen", "class Outputs:", *fields, "", *method, *arguments, "        )", ""]


def module(rater: Rater) -> str:
    editions = editions_of(rater) or [edition_on(rater, None)]
    lines = [_HEAD.format(name=re.sub(r"[^\w -]", "", rater.name))]
    levels = _levels([edition.inputs for edition in editions])
    for path, inputs in sorted(levels, key=lambda level: (-level[0].count("."), level[0])):
        lines += _risk_class(path, inputs)
    return "\n".join([*lines, *_outputs_class([edition.outputs for edition in editions])])
