"""What a name is, in Markdown: its type, the keys that it varies by, and its citation."""

import re

from asfiled.check.exhibits import ExhibitSpace
from asfiled.check.manuals import ManualSpace
from asfiled.check.scope import FAULTY, Function, Meaning, Scope, Typed
from asfiled.lsp.names import Symbol, Word
from asfiled.model import tree
from asfiled.model.builtins import FUNCTIONS
from asfiled.model.errors import clipped, printable
from asfiled.model.program import Column, Definition, Formula, Input, Key, Ref
from asfiled.model.tree import Origin
from asfiled.model.types import ANYTHING

_KEYS = 12  # listed, of those that a formula varies by


def hover(word: Word, symbol: Symbol | None) -> str | None:
    if symbol is None:
        forms = builtin_forms(word.dotted) if word.is_called else []
        return _markdown("\n".join(forms), ["A built-in function."]) if forms else None
    if symbol.local:
        type = getattr(symbol.local, "type", None)
        owner = "claim" if isinstance(word.entry.statement, tree.Prove) else "function"
        return _markdown(word.dotted + f": {type}" * bool(type), [f"A name of this {owner} alone."])
    assert symbol.scope
    notes = _notes(symbol.meaning, symbol.scope)
    if (layers := len(symbol.family)) > 1:
        notes.append(f"Defined in {layers} places.")
    return _markdown(signature(word.dotted, symbol.meaning), notes)


def builtin_forms(name: str) -> list[str]:
    return [f"{name}({form})" for form in FUNCTIONS[name].forms] if name in FUNCTIONS else []


def signature(name: str, meaning: Meaning | None) -> str:
    match meaning:
        case Typed() if meaning.type != ANYTHING:
            return f"{name}: {meaning.type}"
        case Function(written):
            parameters = ", ".join(map(_parameter, written.parameters))
            return f"function {name}({parameters})" + f": {written.type}" * bool(written.type)
        case ExhibitSpace():
            return f'exhibit {name} "{meaning.heading.text}"'
        case ManualSpace():
            return f'manual "{meaning.layers.title}"'
    return name


def _parameter(parameter: tree.Parameter) -> str:
    keys = ", ".join(key.text for key in parameter.keys)
    by = f" by ({keys})" if len(parameter.keys) > 1 else f" by {keys}" * bool(keys)
    return parameter.name.text + f": {parameter.type}" * bool(parameter.type) + by


def _notes(meaning: Meaning | None, scope: Scope) -> list[str]:
    if isinstance(meaning, Function):
        return _source(meaning.scope.origin, meaning.written.assume)
    if not (definition := scope.checker.definition(meaning)):
        return (
            ["A key."] if isinstance(meaning, Typed) and isinstance(meaning.expr, Key) and meaning is not FAULTY else []
        )
    if definition.id == "effective":
        return ["The date that the risk is rated on."]
    return [*_kind(definition, scope), *_source(definition.origin, definition.assume)]


def _kind(definition: Definition, scope: Scope) -> list[str]:
    table = definition.points if isinstance(definition, Formula) else definition
    if isinstance(table, Column):
        keys = _listed(list(table.table.names))
        return [f"A table by {keys}." if keys else "A given figure."]
    if isinstance(definition, Input):
        written = definition.written
        default = f", by default `{_code(written.default.span.text)}`" if written and written.default else ""
        return [f"An input{default}.", _plain(written.description if written else "")]
    found = scope.checker.keys_of(Ref(definition.id)).of(Ref(definition.id))
    keys = _listed(sorted(key for key in found if "#" not in key))
    return [f"A formula that varies by {keys}." if keys else "A formula."]


def _listed(keys: list[str]) -> str:
    return ", ".join(f"`{key}`" for key in keys[:_KEYS]) + f" and {len(keys) - _KEYS} more" * (len(keys) > _KEYS)


def _source(origin: Origin, assume: str) -> list[str]:
    filing = origin.filing + f", effective {origin.effective}" * bool(origin.effective)
    return [
        _plain("; ".join(filter(None, [origin.cite, origin.manual, filing]))),
        _plain(assume and f"Assumed: {assume}"),
    ]


def _plain(text: str) -> str:
    """A manual's text stays text, and makes no link or picture."""
    return re.sub(r"[\\`*_\[\]<>&#|~$]", r"\\\g<0>", " ".join(text.split()))


def _code(text: str) -> str:
    return clipped(" ".join(text.split()).replace("`", "'"))


def _markdown(code: str, notes: list[str]) -> str:
    return printable("\n\n".join([f"```rules\n{code.replace('```', '')}\n```", *filter(None, notes)]))
