"""Recomputes a filing from its givens alone, with any figures replaced."""

import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

from attrs import asdict, evolve, frozen

from asfiled.model import numbers
from asfiled.model.edition import Driver, Edition
from asfiled.model.errors import Error, suggestion
from asfiled.model.program import Column, Definition, Ref, Tie
from asfiled.model.types import Quantity
from asfiled.model.values import Unreadable, Value, like
from asfiled.rating.evaluator import Evaluator
from asfiled.rating.faults import RISK, STEPS, Bound, Fault, Memo
from asfiled.rating.interpreter import Closure
from asfiled.syntax.cells import unquoted
from asfiled.verify.figures.audit import Audit
from asfiled.verify.figures.printed import Figure, cell_name, in_exhibit, is_cell

_TARGET = re.compile(r"\s*([\w.]+)\s*(?:\[(.*)\])?\s*")
_SELECTOR = re.compile(r'(?:\s*(\w+)\s*=)?\s*("[^"]*"|(?:[^,]|(?<=[0-9]),(?=[0-9]{3}\b))+)')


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


@frozen
class Replay:
    """`figures` holds every derived figure. `assumed` explains the givens that moved with something else."""

    replaced: bool
    figures: tuple[Replayed, ...]
    assumed: tuple[str, ...]

    @property
    def moved(self) -> list[Replayed]:
        """The figures that the replacements move; with none, those that differ from the filing."""
        return [each for each in self.figures if each.after != (each.before if self.replaced else each.printed)]

    def to_json(self) -> dict[str, Any]:
        """What `asfiled replay --json` prints."""
        return {"figures": len(self.figures), "moved": list(map(asdict, self.moved)), "assumed": list(self.assumed)}


@frozen(eq=False)
class _Replacement:
    target: str
    id: str
    selectors: list[tuple[str | None, str]]
    value: Value


class _FromGivens(Evaluator):
    """`before` is the same filing with nothing replaced, against which a given's driver is measured."""

    def __init__(self, edition: Edition, replacements: list[_Replacement], before: "_FromGivens | None" = None) -> None:
        super().__init__(edition)
        self._before, self.assumed = before, dict[str, None]()
        self.memo: Memo = {RISK: {}}
        self._replacements, self.used = replacements, set[_Replacement]()

    def definition(self, definition: Definition) -> Closure:
        code, names = super().definition(definition), _key_names(self.edition, definition.id)
        replacements = [replacement for replacement in self._replacements if replacement.id == definition.id]

        drivers = [driver for driver in self.edition.drivers if driver.id == definition.id]

        def replayed(m: Memo, k: Bound) -> Any:
            for replacement in replacements:
                if is_cell({name: k[name] for name in names if name in k}, replacement.selectors):
                    self.used.add(replacement)
                    return replacement.value
            value = code(m, k)
            for driver in drivers:
                value = self.driven(value, driver, k)
            # Exact fractions would grow without bound along a whole filing.
            return numbers.carried(value) if type(value) is Fraction and value.denominator > 10**40 else value

        return replayed

    def driven(self, value: Any, driver: Driver, keys: Bound) -> Any:
        if not self._before:
            return value
        self._before.memo[STEPS] = 0
        old, new = (side.value(driver.expr, side.memo, keys) for side in (self._before, self))
        if old == new:
            return value
        self.assumed[
            f"{driver.id.removesuffix('#given')} is a given, scaled in proportion"
            + f": {driver.assume}" * bool(driver.assume)
        ] = None
        return numbers.divide(numbers.multiply(value, new), old)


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
        raise Error(f"`{match[1]}` is {'in several exhibits' if found else 'not a figure of this manual'}{hint}")
    definition = edition.definitions[edition.names[found[0]]]
    selectors = [(name or None, unquoted(text.strip())) for name, text in _SELECTOR.findall(match[2] or "")]
    names = _key_names(edition, definition.id)
    for name in (name for name, _ in selectors if name and name not in names):
        raise Error(f"`{found[0]}` has no key `{name}`{suggestion(name, names)}")
    try:
        type = evolve(definition.type, whole=False) if isinstance(definition.type, Quantity) else definition.type
        return _Replacement(target, definition.id, selectors, type.read(raw))
    except Unreadable as error:
        raise Error(f"{target}: {error}") from None


def replay(edition: Edition, replace: Mapping[str, object]) -> Replay:
    replacements = [_replacement(edition, target, raw) for target, raw in replace.items()]
    figures = [figure for figure in Audit(edition).figures if not isinstance(figure.formula, Tie)]
    if not figures:
        raise Error("this manual has no exhibits that derive a figure")
    before = after = _values(evaluator := _FromGivens(edition, []), figures)
    if replacements:
        after = _values(evaluator := _FromGivens(edition, replacements, evaluator), figures)
    replayed = [
        Replayed(f.name, like(f.span.text, f.value), old, new, f.charged, f.span.file.name, f.span.line)
        for f, old, new in zip(figures, before, after, strict=True)
    ]
    try:
        replayed += _driven_cells(edition, evaluator)
    except (Fault, numbers.Undefined) as error:
        raise Error(f"cannot replay a `moves with`: it {getattr(error, 'message', error)}") from None
    for unused in (replacement for replacement in replacements if replacement not in evaluator.used):
        raise Error(f"`{unused.target}` replaces nothing that a printed figure depends on")
    return Replay(bool(replacements), tuple(replayed), tuple(evaluator.assumed))


def _values(evaluator: _FromGivens, figures: list[Figure]) -> list[str]:
    memo, found = evaluator.memo, []
    for figure in figures:
        memo[STEPS] = 0
        try:
            found.append(like(figure.span.text, evaluator.value(Ref(figure.formula.id), memo, figure.keys)))
        except Fault as fault:
            raise Error(f"cannot replay {figure.name}: {str(fault.problem()).removeprefix('error: ')}") from None
    return found


def _driven_cells(edition: Edition, evaluator: _FromGivens) -> Iterator[Replayed]:
    """The cells of rating tables that no formula derives, but that moved with something."""
    for driver in edition.drivers:
        column = edition.definitions[driver.id]
        if not isinstance(column, Column) or in_exhibit(edition, column.id):
            continue
        table = column.table
        for row, texts, cell, span in zip(table.rows, table.spans, column.cells, column.spans, strict=True):
            keys = {key.name: part.values[0] for key, part in zip(table.keys, row, strict=True) if part.values}
            if isinstance(cell, Decimal) and (after := evaluator.driven(cell, driver, keys)) != cell:
                name = cell_name(column.name, {key: text.text for key, text in zip(table.names, texts, strict=True)})
                before = like(span.text, cell)
                yield Replayed(name, before, before, like(span.text, after), True, span.file.name, span.line)
