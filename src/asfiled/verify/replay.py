"""Recomputes a filing from its givens alone, with any figures replaced."""

import re
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

from attrs import evolve, frozen

from asfiled.model import numbers
from asfiled.model.edition import Edition
from asfiled.model.errors import Error, suggestion
from asfiled.model.program import Definition, Formula, Ref
from asfiled.model.types import Quantity
from asfiled.model.values import Unreadable, Value, is_figure, like, plain
from asfiled.rating.evaluator import Code, Evaluator
from asfiled.rating.faults import RISK, STEPS, Bound, Fault, Memo
from asfiled.syntax.cells import unquoted
from asfiled.verify.figures import Audit, Figure, is_cell

_TARGET = re.compile(r"\s*([\w.]+)\s*(?:\[(.*)\])?\s*")
_SELECTOR = re.compile(r'(?:\s*(\w+)\s*=)?\s*("[^"]*"|[^,]+)')


@frozen
class Replayed:
    """A figure as `printed`, recomputed `before` the replacements and `after`, all in the printed style.
    `page` marks a cell of a rating table."""

    name: str
    printed: str
    before: str
    after: str
    page: bool
    file: str
    line: int


@frozen(eq=False)
class _Replacement:
    target: str
    id: str
    selectors: list[tuple[str | None, str]]
    value: Value


class _FromGivens(Evaluator):
    def __init__(self, edition: Edition, replacements: list[_Replacement]) -> None:
        super().__init__(edition)
        self._replacements, self.used = replacements, set[_Replacement]()

    def definition(self, definition: Definition) -> Code:
        code, names = super().definition(definition), _key_names(self.edition, definition.id)
        replacements = [replacement for replacement in self._replacements if replacement.id == definition.id]

        def replayed(m: Memo, k: Bound) -> Any:
            for replacement in replacements:
                if is_cell({name: k[name] for name in names if name in k}, replacement.selectors):
                    self.used.add(replacement)
                    return replacement.value
            value = code(m, k)
            # Exact fractions would grow without bound along a whole filing.
            return numbers.carried(value) if type(value) is Fraction and value.denominator > 10**40 else value

        return replayed


def _key_names(edition: Edition, id: str) -> list[str]:
    """In the order of the name's first table."""
    keys, sources = edition.keys.of(Ref(id)), edition.keys.sources(Ref(id))
    return list(dict.fromkeys([*(name for source in sources[:1] for name in source.names), *sorted(keys)]))


def _replacement(edition: Edition, target: str, raw: object) -> _Replacement:
    match = _TARGET.fullmatch(target)
    if not match:
        raise Error(f"`{target}` is not a figure; write it as B1.weight or B1.weight[year=2022]")
    found = [name for name in edition.names if match[1] in (name, name.partition(".")[2])]
    if match[1] in found:
        found = [match[1]]
    if len(found) != 1:
        hint = f"; write {' or '.join(found)}" if found else suggestion(match[1], edition.names)
        raise Error(
            f"`{match[1]}` is {'in several exhibits' if found else 'not a figure of this manual'}{hint}"
        )
    definition = edition.definitions[edition.names[found[0]]]
    selectors = [(name or None, unquoted(text.strip())) for name, text in _SELECTOR.findall(match[2] or "")]
    names = _key_names(edition, definition.id)
    for name in (name for name, _ in selectors if name and name not in names):
        raise Error(f"`{found[0]}` has no key `{name}`{suggestion(name, names)}")
    try:
        type = (
            evolve(definition.type, whole=False) if isinstance(definition.type, Quantity) else definition.type
        )
        return _Replacement(target, definition.id, selectors, type.read(raw))
    except Unreadable as error:
        raise Error(f"{target}: {error}") from None


def replay(edition: Edition, replace: Mapping[str, object]) -> list[Replayed]:
    """Every derived figure, whether it moves or not."""
    replacements = [_replacement(edition, target, raw) for target, raw in replace.items()]
    audit = Audit(edition)
    figures = [
        figure
        for exhibit in edition.exhibits
        for figure in audit.figures(exhibit)
        if isinstance(figure, Figure)
    ]
    if not figures:
        raise Error("this manual has no exhibits that derive a figure")
    before = after = _values(_FromGivens(edition, []), figures)
    if replacements:
        after = _values(evaluator := _FromGivens(edition, replacements), figures)
        for unused in (replacement for replacement in replacements if replacement not in evaluator.used):
            raise Error(f"`{unused.target}` replaces nothing that a printed figure depends on")
    return [
        Replayed(f.name, _styled(f, f.value), old, new, _on_page(f.formula), f.span.file.name, f.span.line)
        for f, old, new in zip(figures, before, after, strict=True)
    ]


def _values(evaluator: Evaluator, figures: list[Figure]) -> list[str]:
    memo: Memo = {RISK: {}}
    found = []
    for figure in figures:
        memo[STEPS] = 0
        try:
            found.append(_styled(figure, evaluator.value(Ref(figure.formula.id), memo, figure.keys)))
        except Fault as fault:
            raise Error(
                f"cannot replay {figure.name}: {str(fault.problem()).removeprefix('error: ')}"
            ) from None
    return found


def _styled(figure: Figure, value: Value) -> str:
    return (
        like(figure.span.text, value)
        if isinstance(value, Decimal | Fraction) and is_figure(figure.span.text)
        else plain(value)
    )


def _on_page(formula: Formula) -> bool:
    return formula.printed != Ref(f"{formula.id}#printed")
