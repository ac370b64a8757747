"""What may be typed at a place: names, or the choices of the value that is being compared or filled in.

The statement is half written and seldom parses, so the place is told from the text before it.
"""

import re
from collections.abc import Iterable

from attrs import evolve, frozen
from lsprotocol.types import CompletionItemKind as Kind

from asfiled.check.scope import Function, Meaning, Scope, Typed
from asfiled.lsp.hover import builtin_forms, signature
from asfiled.lsp.names import Names, locals_of
from asfiled.model.builtins import FUNCTIONS
from asfiled.model.errors import File
from asfiled.model.tree import Entry
from asfiled.model.types import Choice, Type, YesNo, unit_of
from asfiled.model.values import plain
from asfiled.syntax.parser import OPENERS

_NAME = r"[^\W\d]\w*(?:\.[^\W\d]\w*)*"
_TEXT_OR_COMMENT = re.compile(r'"[^"]*"|#[^\n]*\n')
_COMPARED = re.compile(rf"(?<![\w.])({_NAME})\s*(?:==|!=|≠|=|\s(?:not\s+)?in\s*\((?:[^()]*,)?)\s*$")
_DEFAULT = re.compile(r"(?s)(?:override\s+)?input\s+\w+\s*:\s*one\s+of\b(.*)\bdefault\s+$")
_MEMBER = re.compile(rf"(?<![\w.])({_NAME})\.$")
_PARAMETERS = re.compile(r"(?:override\s+)?function\s+\w+\s*\((.*?)\)\s*[:=]", re.DOTALL)
_CONTEXT = 500  # characters looked at before the place


@frozen
class Offer:
    text: str
    kind: Kind
    detail: str = ""


def completions(names: Names, file: File, offset: int) -> tuple[list[Offer], int, int]:
    """The offers, and the start and end of the text that one would take the place of."""
    text, entry = file.text, names.entry_at(file, offset)
    line_start = text.rfind("\n", 0, offset) + 1
    start = offset - len(re.split(r"\W", text[line_start:offset])[-1])
    scope = names.scopes(entry)[0] if entry else None
    if start == line_start:
        return [Offer(word, Kind.Keyword) for word in OPENERS] + (_names(scope) if scope else []), start, offset
    if not entry or not scope:
        return [], start, offset
    opening = entry.statement.span.start
    if text[line_start:offset].lstrip().startswith("|"):
        cell = text[line_start:offset].rpartition("|")[2].rpartition(",")[2].lstrip()
        type = _cell_type(text[opening:line_start], text.count("|", line_start, offset) - 1, scope)
        return _choices(type, quoted=False), offset - len(cell), offset

    # What is left open once whole texts and comments are blanked is the one that the place is in.
    blanked = _TEXT_OR_COMMENT.sub(lambda found: "_" * (len(found[0]) - 1) + " ", text[opening:offset])
    if opened := re.search('["#]', blanked):
        start = opening + opened.start()
        choices = _choices(_wanted(text[opening:start], scope), quoted=True) if opened[0] == '"' else []
        return choices, start, offset + text.startswith('"', offset)
    if member := _MEMBER.search(text[opening:start][-_CONTEXT:]):
        return _members(scope.find(member[1])), start, offset
    choices = _choices(_wanted(text[opening:start], scope), quoted=True)
    builtins = [Offer(name, Kind.Function, " or ".join(builtin_forms(name))) for name in FUNCTIONS]
    offers = {offer.text: offer for offer in (*choices, *builtins, *_names(scope), *_locals(entry))}
    return list(offers.values()), start, offset


def _wanted(before: str, scope: Scope) -> Type | None:
    """The type of the value that comes next, as in `form == `, `t[form = ` or `form in ("basic", `."""
    if default := _DEFAULT.match(before):
        return Choice(tuple(re.findall(r'(?<!for )"([^"]*)"', default[1].partition("means")[0])))
    compared = _COMPARED.search(before[-_CONTEXT:])
    return _type(scope.find(compared[1])) if compared else None


def _cell_type(above: str, column: int, scope: Scope) -> Type | None:
    """That of the key which heads a table's column, or in a grid's heading of the key along the top."""
    head, bar, rows = above.partition("|")
    if bar:
        headings = rows.partition("\n")[0].split("|")
        return _type(scope.find(headings[column].strip())) if column < len(headings) else None
    across = re.search(r"\bacross\s+(\w+)", head)
    return _type(scope.find(across[1])) if across else None


def _type(meaning: Meaning | None) -> Type | None:
    return meaning.type if isinstance(meaning, Typed) else None


def _choices(type: Type | None, quoted: bool) -> list[Offer]:
    if not isinstance(type, Choice | YesNo):
        return []
    unit, labels = unit_of(type), type.labels if isinstance(type, Choice) else {}
    offers = []
    for value in type.values:
        text = "$" * bool(unit and unit.money) + plain(value)
        needs_quotes = isinstance(value, str) and (quoted or "," in value or "|" in value)
        offers.append(Offer(f'"{text}"' if needs_quotes else text, Kind.EnumMember, labels.get(value, "")))
    return offers


def _names(scope: Scope) -> list[Offer]:
    scope = evolve(scope, overriding=None)
    return _offers((name, scope.find(name)) for name in scope.space.names())


def _members(meaning: Meaning | None) -> list[Offer]:
    space = meaning.items if isinstance(meaning, Typed) else None if isinstance(meaning, Function) else meaning
    return _offers((name, space.member(name)) for name in space.names()) if space else []


def _offers(meanings: Iterable[tuple[str, Meaning | None]]) -> list[Offer]:
    kinds: dict[type, Kind] = {Typed: Kind.Variable, Function: Kind.Function}
    return [
        Offer(name, kinds.get(type(meaning), Kind.Module), signature(name, meaning))
        for name, meaning in dict(meanings).items()
        if meaning is not None
    ]


def _locals(entry: Entry) -> list[Offer]:
    found = list(locals_of(entry.statement))
    if not found and (parameters := _PARAMETERS.match(entry.statement.span.text)):
        found = re.findall(r"(?:^|,)\s*(\w+)", parameters[1])
    return [Offer(name, Kind.Variable) for name in found]
