"""JSON Schemas of a risk and of a quote. They describe the plain spelling of each value, which `rate` always takes."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

from asfiled.api.rules import Input, Output
from asfiled.api.values import Type, Value
from asfiled.model.values import plain

Schema = dict[str, Any]

DIALECT = "https://json-schema.org/draft/2020-12/schema"

_UNSIGNED = r"[0-9]+(\.[0-9]+)?"
_DATE: Schema = {"type": "string", "format": "date", "pattern": "^[0-9]{4}-[0-9]{2}-[0-9]{2}$"}
_TEXT: Schema = {"type": "string"}


def record(properties: Mapping[str, Schema], required: Iterable[str] | None = None) -> Schema:
    """An object that has all of its properties, unless only some are `required`."""
    names = list(properties if required is None else required)
    return {"type": "object", "properties": dict(properties)} | ({"required": names} if names else {})


def array(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def risk_schema(editions: Sequence[Mapping[str, Input]]) -> Schema:
    """Of a risk that any of these editions' inputs fit. Nothing is required, since a risk may be partial."""
    schema = _level(editions)
    effective = _DATE | {"description": "The date to rate on; by default, today"}
    return schema | {"properties": {"effective": effective} | schema["properties"]}


def accepted(inputs: Mapping[str, Input]) -> dict[str, Input]:
    """A level's own inputs, and then those of its items, which may be given once for them all."""
    found = dict(inputs)
    for input in inputs.values():
        for name, shared in accepted(input.inputs).items():
            if shared.type.kind != "list":
                found.setdefault(name, shared)
    return found


def _level(editions: Sequence[Mapping[str, Input]]) -> Schema:
    versions: dict[str, list[Input]] = {}
    for inputs in reversed(editions):
        for name, input in accepted(inputs).items():
            versions.setdefault(name, []).append(input)
    properties = {name: _input(found, name in editions[-1]) for name, found in versions.items()}
    return record(properties, ()) | {"additionalProperties": False}


def _input(versions: list[Input], own: bool) -> Schema:
    """`versions` are the input in each edition, latest first. A default is stated only where it always holds."""
    input = versions[0]
    if input.type.kind == "list":
        schema = array(_level([each.inputs for each in reversed(versions)]))
        schema |= _counts(input) if all(each.bounds == input.bounds for each in versions) else {}
    else:
        forms = [form for each in versions for form in _forms(each)]
        forms = [form for at, form in enumerate(forms) if form not in forms[:at]]
        schema = dict(forms[0]) if len(forms) == 1 else {"anyOf": forms}
    labels = "; ".join(f"{plain(choice)}: {label}" for choice, label in input.type.labels.items())
    condition = input.condition and f"It must satisfy `{input.condition}`"
    if sentences := [text.removesuffix(".") for text in (input.description, labels, condition) if text]:
        schema["description"] = ". ".join(sentences) + "."
    if own and isinstance(input.default, Value) and all(each.default == input.default for each in versions):
        schema["default"] = input.default if isinstance(input.default, bool) else plain(input.default)
    return schema


def _counts(input: Input) -> Schema:
    bounds, schema = input.bounds, {}
    if bounds and isinstance(bounds.low, Decimal) and bounds.low >= 0:
        schema["minItems"] = int(bounds.low) + (not bounds.includes_low)
    if bounds and isinstance(bounds.high, Decimal) and bounds.high >= 1:
        schema["maxItems"] = int(bounds.high) - (not bounds.includes_high and bounds.high == int(bounds.high))
    return schema


def _number(value: Decimal) -> int | float:
    return int(value) if value == int(value) else float(value)


def _forms(input: Input) -> list[Schema]:
    """The ways to write its value. A number may be text, which no JSON library turns into a float."""
    type, bounds = input.type, input.bounds
    if type.kind == "choice":
        figures = [_number(choice) for choice in type.choices if isinstance(choice, Decimal)]
        kind = "integer" if all(isinstance(figure, int) for figure in figures) else "number"
        return [{"type": kind, "enum": figures}] * bool(figures) + [_written(type)]
    if type.kind not in ("money", "factor", "count", "rate", "number"):
        return [_written(type)]
    number: Schema = {"type": "integer", "minimum": 0} if type.kind == "count" else {"type": "number"}
    unsigned = type.kind == "count"
    if bounds and isinstance(bounds.low, Decimal):
        number["minimum" if bounds.includes_low else "exclusiveMinimum"] = _number(bounds.low)
        unsigned |= bounds.low >= 0
    if bounds and isinstance(bounds.high, Decimal):
        number["maximum" if bounds.includes_high else "exclusiveMaximum"] = _number(bounds.high)
    if type.step and type.step == int(type.step):  # a validator would test any other step with floats
        number["multipleOf"] = int(type.step)
    digits = "[0-9]+" if type.kind == "count" else _UNSIGNED
    return [number, _TEXT | {"pattern": f"^{'' if unsigned else '-?'}{digits}$"}]


def _written(type: Type) -> Schema:
    """A value as a quote writes it: text, unless it is yes or no."""
    match type.kind:
        case "yes/no":
            return {"type": "boolean"}
        case "date":
            return dict(_DATE)
        case "choice":
            return _TEXT | {"enum": list(map(plain, type.choices))}
        case "code":
            return _TEXT | ({"pattern": f"^[0-9]{{{type.digits}}}$"} if type.digits else {"minLength": 1})
        case "any" | "list":
            return {}
        case _:
            return _TEXT | {"pattern": f"^-?{_UNSIGNED}$", "description": f"A decimal number: {type}"}


def quote_schema(editions: Sequence[Mapping[str, Output]], worksheet: bool = True) -> Schema:
    """Of `Quote.to_json`, given each edition's outputs. Without `worksheet`, its parts may be left out."""
    outputs: dict[str, list[Schema]] = {}
    for edition in editions:
        for name, output in edition.items():
            form = _written(output.type)
            for _ in output.keys:
                form = {"type": "object", "additionalProperties": form}
            if form not in outputs.setdefault(name, []):
                outputs[name].append(form)
    forms = {name: found[0] if len(found) == 1 else {"anyOf": found} for name, found in outputs.items()}
    always = [name for name in outputs if all(name in edition for edition in editions)]
    value = {"anyOf": [_TEXT, {"type": "boolean"}]}
    step: dict[str, Schema] = {"name": _TEXT, "value": value, "line": {"type": "integer"}}
    step |= dict.fromkeys(("cite", "file", "manual", "filing", "working"), _TEXT)
    properties: dict[str, Schema] = {
        "outputs": record(forms, always) | {"additionalProperties": False},
        "effective": _DATE,
        "filings": array(_TEXT),
        "assumed": array(_TEXT),
        "inputs": {"type": "object", "additionalProperties": value},
        "worksheet": array(record(step)),
    }
    return record(properties, None if worksheet else ("outputs", "effective"))
