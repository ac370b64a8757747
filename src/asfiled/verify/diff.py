"""What changes between two editions, of one manual or of two."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import product
from typing import Any, Literal

from attrs import asdict, evolve, frozen

from asfiled.model import limits, numbers, tree
from asfiled.model.edition import Edition
from asfiled.model.errors import Error, Span, clipped
from asfiled.model.index import KeyCell
from asfiled.model.program import Column, Constant, Definition, Formula, Input, Refer, Unknown
from asfiled.model.types import Quantity
from asfiled.model.values import plain
from asfiled.rating.rater import Rater
from asfiled.rating.working import one_line

Kind = Literal["cell", "row added", "row dropped", "added", "dropped", "changed", "reworded"]
Cells = dict[tuple[KeyCell, ...], int]


@frozen
class Change:
    """For a cell or a row, `old` and `new` are plain values and `keys` says where. Otherwise they are rule text.
    `percent` has one place. A `reworded` formula is one that sympy shows to be the same."""

    kind: Kind
    name: str
    keys: dict[str, str]
    old: str | None
    new: str | None
    percent: Decimal | None
    file: str
    line: int


@frozen
class Diff:
    before: str
    after: str
    changes: tuple[Change, ...]

    def to_json(self) -> dict[str, Any]:
        """What `asfiled diff --json` prints."""
        changes = [asdict(c) | {"percent": None if c.percent is None else plain(c.percent)} for c in self.changes]
        return {"before": self.before, "after": self.after, "changes": changes}


def diff(old: Rater, new: Rater, before: object, after: object, renewal: bool = False) -> Diff:
    """`after` defaults to the latest edition. `before` defaults to the edition before it, or with two manuals to
    the same date."""
    old_latest, new_latest = (
        (each.layers.for_business(True) if renewal else each.layers).latest for each in (old, new)
    )
    end = new_latest if after is None else new.day(after)
    if before is not None:
        start = old.day(before)
    elif old is not new:
        start = end = end if after is not None else max(end, old_latest)
    else:
        first_day = new.on(end, renewal).edition.start
        if first_day == date.min or old.on(first_day - timedelta(1), renewal).edition.closed:
            raise Error(f"{old.name} has no earlier edition to compare with; name a second manual")
        start = first_day - timedelta(1)
    sides = []
    for rater, day in ((old, start), (new, end)):
        sides.append(rater.on(day, renewal).edition)
        if sides[-1].closed:
            raise Error(f"nothing is on file for {day} in {rater.name}: {sides[-1].closed}")
    labels = [rater.name + f" on {day}" * (day > date.min) for rater, day in ((old, start), (new, end))]
    return Diff(labels[0], labels[1] + ", for renewals" * renewal, tuple(_changes(*sides)))


def _rules(edition: Edition) -> dict[str, Definition]:
    """By name. A table that an override has replaced, but still reads, is listed too."""
    found: dict[str, Definition] = {}
    for id, rule in edition.definitions.items():
        if not (rule.hidden or rule.rates or "#" in id or (isinstance(rule, Formula) and rule.absent)):
            name = re.sub(r"~\w*$", " (under its override)", id)
            top = edition.definitions.get(id.partition("~")[0], rule)
            # Earlier rows of the same manual are part of the table as it stands.
            if name == id or (_table(rule) and rule.origin.manual != top.origin.manual):
                found[name] = max(found.get(name, rule), rule, key=lambda each: each.origin.effective or date.min)
    found |= {f"{name}()": function for name, function in edition.functions.items()}
    return dict(sorted(found.items(), key=lambda item: (item[1].span.file.name, item[1].span.start)))


def _table(rule: Definition) -> Column | None:
    return rule if isinstance(rule, Column) else rule.points if isinstance(rule, Formula) else None


def _text(rule: Definition) -> str:
    if table := _table(rule):
        return f"a table by {', '.join(table.table.names)}" + ", interpolated" * bool(getattr(rule, "along", ()))
    assert not isinstance(rule, Column)
    return one_line(rule.written.span.text) if rule.written else ""


def _settings(rule: Definition) -> str:
    """What a table or formula declares besides its cells or text."""
    if isinstance(rule, Unknown):
        start = plain(rule.start.value) if isinstance(rule.start, Constant) else "a formula"
        return f"iterate to {plain(rule.tolerance)} within {rule.rounds} rounds, from {start}"
    if not (table := _table(rule)) or not isinstance(rule.type, Quantity):
        return ""
    words = [f"a table of {evolve(rule.type, whole=False)}"]
    if isinstance(rule, Formula):
        for key in sorted(table.table.names[at] for at in rule.along):
            words += [f"interpolated along {key}", *(f"held {end}" for end in rule.axes.get(key, tree.Axis()).held)]
        if rule.rounding:
            words.append(f"rounded {rule.rounding.mode} to {plain(rule.rounding.step)}")
    return ", ".join(words)


def _change(kind: Kind, name: str, at: Span, old: Any, new: Any, keys: dict[str, str] | None = None) -> Change:
    percent = None
    if isinstance(old, Decimal) and isinstance(new, Decimal) and old:
        ratio = (Fraction(new) - Fraction(old)) / abs(Fraction(old))
        percent = numbers.as_decimal(numbers.rounder(numbers.step_of(1))(ratio * 100))
    texts = [None if v is None else f'refer "{v.reason}"' if isinstance(v, Refer) else plain(v) for v in (old, new)]
    return Change(kind, name, keys or {}, texts[0], texts[1], percent, at.file.name, at.line)


def _changes(before: Edition, after: Edition) -> Iterator[Change]:
    olds, news = _rules(before), _rules(after)
    for name in news | olds:
        old, new = olds.get(name), news.get(name)
        if old and new:
            if (name in before.outputs) != (name in after.outputs):
                roles = ("an output" if name in edition.outputs else "not an output" for edition in (before, after))
                yield _change("changed", name, new.span, next(roles), next(roles))
            yield from _compared(name, old, new, before, after)
        elif " " not in name and (rule := old or new):
            text = _text(rule)
            yield _change("added" if new else "dropped", name, rule.span, old and text, new and text)


def _compared(name: str, old: Definition, new: Definition, before: Edition, after: Edition) -> Iterator[Change]:
    a, b = _table(old), _table(new)
    same_keys = bool(a and b and set(a.table.names) == set(b.table.names))
    if (settings := _settings(old)) != _settings(new) and (same_keys or type(old) is type(new)):
        yield _change("changed", name, new.span, settings, _settings(new))
    if a and b and same_keys:
        yield from _cells(name, a, b)
    elif a or b or not isinstance(old, Formula) or not isinstance(new, Formula):
        if not isinstance(old, Input) or _text(old) != _text(new):
            yield _change("changed", name, new.span, _text(old), _text(new))
    elif isinstance(old.body, Constant) and isinstance(new.body, Constant):
        if old.body != new.body:
            yield _change("cell", name, new.span, old.body.value, new.body.value)
    elif _text(old) != _text(new) or (not _is_dated(new) and _inner(before, old) != _inner(after, new)):
        same = _equivalent(before, old, after, new)
        note = "  (through a function that it calls, or a formula that it replaces)" * (_text(old) == _text(new))
        yield _change("reworded" if same else "changed", name, new.span, _text(old), _text(new) + note)


def _is_dated(rule: Formula) -> bool:
    """Whether it reads the rules of another date, which the checker writes out differently in each edition."""
    pinned = (node for node in tree.nodes(rule.written) if isinstance(node, tree.At)) if rule.written else ()
    return any(key.text in ("effective", "rates", "renewal") for node in pinned for key, _ in node.pins)


def _inner(edition: Edition, rule: Formula) -> list[object]:
    """The formula, with what is hidden in it: the functions that it calls and the formulas that it replaces.

    A `tiered` is left out, since it follows its table's bands, whose changes are listed as rows.
    """
    own = (d for id, d in edition.definitions.items() if id.startswith((f"{rule.id}#", f"{rule.id}~")))
    return [None if "tiered(" in _text(rule) else rule.body, *(d.body for d in own if isinstance(d, Formula))]


def _equivalent(before: Edition, old: Formula, after: Edition, new: Formula) -> bool:
    import sympy

    from asfiled.verify.formulas import formula
    from asfiled.verify.proofs.deadline import OutOfTime, deadline
    from asfiled.verify.proofs.functions import Rounded

    def canonical(expr: Any) -> Any:
        return expr.replace(lambda e: isinstance(e, Rounded), lambda e: e.func(sympy.cancel(e.args[0]), e.args[1]))

    with suppress(OutOfTime, Error, TypeError, AttributeError, sympy.PolynomialError), deadline(limits.PROOF_SECONDS):
        a, b = formula(before, old, deep=False), formula(after, new, deep=False)
        if a == b:
            return True
        if not isinstance(a, sympy.Expr) or not isinstance(b, sympy.Expr):
            return bool(sympy.simplify(sympy.Equivalent(a, b)) == sympy.true)
        gap = (canonical(a) - canonical(b)).rewrite([sympy.Min, sympy.Max], sympy.Piecewise)
        return bool(sympy.simplify(sympy.piecewise_fold(gap)) == 0)
    return False


def _spread(column: Column, names: tuple[str, ...]) -> Cells:
    """The row for each single value of each key, so that rows which are only regrouped compare equal."""
    table, found = column.table, {}
    order = [table.names.index(name) for name in names]
    for row in sorted(range(len(table.rows)), key=table.ranks.__getitem__):
        cells = [table.rows[row][at] for at in order]
        singles = [
            [c] if c.wild else [*(KeyCell((v,)) for v in c.values), *(KeyCell((), (r,)) for r in c.ranges)]
            for c in cells
        ]
        for key in product(*singles):
            found[key] = row
            if len(found) > 5 * limits.RANGE_VALUES:
                raise Error(f"`{column.name}` stands for too many cells to compare")
    return {key: row for key, row in found.items() if column.cells[row] is not None}


def _cells(name: str, old: Column, new: Column) -> Iterator[Change]:
    if old.table is new.table and old.cells == new.cells:
        return
    names = new.table.names
    olds, news = _spread(old, names), _spread(new, names)
    pairs: dict[tuple[int | None, int | None], list[tuple[KeyCell, ...]]] = {}
    for key in news | olds:
        pairs.setdefault((olds.get(key), news.get(key)), []).append(key)
    for (a, b), keys in pairs.items():
        was, now = None if a is None else old.cells[a], None if b is None else new.cells[b]
        if was != now:
            column, row = (old, a or 0) if b is None else (new, b)
            kind: Kind = "row added" if a is None else "row dropped" if b is None else "cell"
            where = {key: _label(column, row, key, [cells[at] for cells in keys]) for at, key in enumerate(names)}
            yield _change(kind, name, column.spans[row], was, now, where)


def _label(column: Column, row: int, key: str, changed: list[KeyCell]) -> str:
    """The key cell as written, or just the part of it that changed."""
    at = column.table.names.index(key)
    values = dict.fromkeys(value for cell in changed for value in cell.values)
    if len(values) < len(column.table.rows[row][at].values) and values:
        return clipped(", ".join(map(plain, values)))
    return column.table.spans[row][at].text
