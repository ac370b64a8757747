"""A cattrs converter that takes each public object to JSON's own types and back, equal.

Where a field may hold several kinds of thing, text, yes and no stand as they are, and anything else is an object with
one key that names its kind: `{"number": "0.120"}`, `{"date": "2025-01-01"}`, `{"Band": {...}}`.
"""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction
from types import UnionType
from typing import Any, Union, get_args, get_origin

from attrs import resolve_types
from cattrs import Converter
from cattrs.gen import make_dict_structure_fn, make_dict_unstructure_fn, override

from asfiled.api.expressions import Expression
from asfiled.api.quote import Quote, restored
from asfiled.api.rules import Input
from asfiled.api.values import Band, Increment, Type, Wildcard
from asfiled.api.worksheet import Step, Worksheet

converter = Converter(unstruct_collection_overrides={tuple: list})

_KINDS: dict[str, Any] = {"number": Decimal, "fraction": Fraction, "date": date}
_KINDS |= {kind.__name__: kind for kind in (Band, Increment, Wildcard, *get_args(Expression))}
_TAGS = {kind: tag for tag, kind in _KINDS.items()}


def _is_mixed(annotation: Any) -> bool:
    kinds = [kind for kind in get_args(annotation) if kind is not type(None)]
    return get_origin(annotation) in (Union, UnionType) and len(kinds) > 1 and any(kind in _TAGS for kind in kinds)


def _tagged(value: object) -> object:
    if isinstance(value, Mapping):  # an output that varies by a key
        return {"mapping": _pairs(value)}
    tag = _TAGS.get(type(value))
    return {tag: converter.unstructure(value)} if tag else value


def _untagged(data: object, _: object = None) -> object:
    if not isinstance(data, Mapping):
        return data
    ((tag, content),) = data.items()
    return _unpaired(content) if tag == "mapping" else converter.structure(content, _KINDS[tag])


def _pairs(mapping: Mapping[Any, Any]) -> list[list[object]]:
    """JSON's keys are text, so a mapping with other keys goes as pairs."""
    return [[_tagged(key), _tagged(value)] for key, value in mapping.items()]


def _unpaired(pairs: Any, _: object = None) -> dict[Any, Any]:
    return {_untagged(key): _untagged(value) for key, value in pairs}


def _from_quote(quote: Quote) -> dict[str, object]:
    outputs = {name: _tagged(value) for name, value in quote.items()}
    return {"outputs": outputs, "worksheet": converter.unstructure(quote.worksheet)}


def _to_quote(data: Mapping[str, Any], _: object) -> Quote:
    outputs = {name: _untagged(value) for name, value in data["outputs"].items()}
    return restored(outputs, converter.structure(data["worksheet"], Worksheet))


def _register(kind: type, field: str, unstructure: Any, structure: Any) -> None:
    """For a class with one field whose annotation does not say how to convert it."""
    hooks: dict[str, Any] = {field: override(unstruct_hook=unstructure, struct_hook=structure)}
    converter.register_unstructure_hook(kind, make_dict_unstructure_fn(kind, converter, **hooks))
    converter.register_structure_hook(kind, make_dict_structure_fn(kind, converter, **hooks))


for _nesting in (*get_args(Expression), Input):
    resolve_types(_nesting)
for _kind, _read in ((Decimal, Decimal), (Fraction, Fraction), (date, date.fromisoformat)):
    converter.register_unstructure_hook(_kind, str)
    converter.register_structure_hook(_kind, lambda text, _, read=_read: read(text))
converter.register_unstructure_hook_func(_is_mixed, _tagged)
converter.register_structure_hook_func(_is_mixed, _untagged)
_register(Step, "value", _tagged, _untagged)
_register(Type, "labels", _pairs, _unpaired)
converter.register_unstructure_hook(Quote, _from_quote)
converter.register_structure_hook(Quote, _to_quote)
