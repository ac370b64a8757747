"""Reads a table's cells into columns, and lays changed rows over the ones that they replace."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import chain, filterfalse
from typing import TypeVar

from attrs import evolve

from asfiled.check import units
from asfiled.check.cell_formulas import formula_like, formula_text
from asfiled.check.scope import Scope, TooMuch, Typed
from asfiled.model import limits, tree
from asfiled.model.errors import Diagnostic, Span, suggestion
from asfiled.model.index import Index, KeyCell, Node, TooIntricate
from asfiled.model.lazy import Lazy
from asfiled.model.program import Column, Input, Key, Refer, Table
from asfiled.model.types import MONEY, Anything, Choice, Code, Items, Quantity, Type, described, unit_of
from asfiled.model.values import Unreadable, Value
from asfiled.syntax.cells import key_type, read_key, read_value, value_type
from asfiled.syntax.plain_cells import plain_figures, plain_keys, takes_plain_figures

T = TypeVar("T")
Keys = tuple[KeyCell, ...]


def cell_type(written: tree.Table, position: int) -> Type:
    """The type that a table gives a key, or that the key's own cells show."""
    axis = written.axes[position]
    return axis.type or key_type(written.texts[position], ordered=bool(axis.reading))


def _spans(written: tree.Table, place: int) -> Sequence[Span]:
    return Lazy(len(written.rows), lambda row: written.rows[row][place])


def _read(
    written: tree.Table, place: int, plain: Mapping[str, T], read: Callable[[str], T], fallback: T, scope: Scope
) -> tuple[T, ...]:
    """One column of cells, of which the `plain` ones are read already. Each other spelling is read once."""
    texts = written.texts[place]
    with suppress(KeyError):
        return tuple(map(plain.__getitem__, texts))
    known = {text: plain[text] for text in texts if text in plain}
    faults: dict[str, str] = {}
    for text in dict.fromkeys(filterfalse(known.__contains__, texts)):
        try:
            known[text] = read(text)
        except Unreadable as error:
            known[text], faults[text] = fallback, str(error)
            if len(faults) > limits.DIAGNOSTICS:
                break
    for row, text in enumerate(texts if faults else ()):
        if text in faults:
            scope.error(faults[text], span := written.rows[row][place])
            if len(scope.checker.diagnostics) > limits.DIAGNOSTICS:
                raise TooMuch(f"checking stops after {limits.DIAGNOSTICS} faults", span)
    return tuple(map(known.__getitem__, texts))


def _is_declared(written: tree.Table, position: int, key: Typed, scope: Scope) -> bool:
    """Whether the key's type is stated, and not just what a formula happens to give."""
    default = scope.checker.definitions.get(key.expr.default or "") if isinstance(key.expr, Key) else None
    return isinstance(default, Input) or bool(default and default.hidden) or bool(written.axes[position].type)


def _key_cells(written: tree.Table, position: int, type: Type, declared: bool, scope: Scope) -> tuple[KeyCell, ...]:
    reading = type
    if isinstance(type, Quantity):
        reading = evolve(type, whole=False, step=None)
    elif isinstance(type, Choice) and not declared:
        reading = type.unit or evolve(type, open=True)
    spelt = 0

    def read(text: str) -> KeyCell:
        nonlocal spelt
        cell = read_key(text, reading)
        spelt += len(cell.values) - 1
        if spelt > limits.RANGE_VALUES:
            raise too_many_values(written.names[0].span)
        return cell

    plain = plain_keys(dict.fromkeys(written.texts[position]), reading)
    cells = _read(written, position, plain, read, KeyCell(), scope)
    if (chart := written.axes[position].reading) in ("up to", "and over"):
        cells = tuple(_as_mark(cell, chart) for cell in cells)
    if isinstance(type, Choice) and not type.open and not declared:
        _warn_of_strangers(written, position, cells, type, scope)
    if type == Code() and written.file:
        _warn_of_lost_zeros(written, position, scope)
    elif isinstance(type, Code) and type.digits:
        _warn_of_prefixes(written, position, type.digits, scope)
    return cells


def too_many_values(at: Span) -> TooMuch:
    return TooMuch(f"the ranges of one table may stand for {limits.RANGE_VALUES:,} values", at)


def _as_mark(cell: KeyCell, chart: str) -> KeyCell:
    """In a chart `up to $500` says no more than `$500` does: the row before it says where it starts."""
    band = cell.ranges[0] if len(cell.ranges) == 1 and not cell.values else None
    if band and chart == "up to" and band.low is None and not band.under:
        return KeyCell((band.high,))
    if band and chart == "and over" and band.high is None and not band.over:
        return KeyCell((band.low,))
    return cell


def _warn_of_strangers(written: tree.Table, position: int, cells: Keys, type: Choice, scope: Scope) -> None:
    """A formula's choices can change with its edition, so a row that it never picks is only a warning."""
    strangers = {value for value in set(chain(*(cell.values for cell in cells))) if type.find(value) is None}
    for row, cell in enumerate(cells if strangers else ()):
        for value in (value for value in cell.values if value in strangers):
            message = f"`{written.keys[position].text}` is never `{value}`"
            near = suggestion(str(value), map(str, type.values))
            scope.checker.diagnostics.append(Diagnostic(message + near, (written.rows[row][position],), "warning"))


def _warn_of_lost_zeros(written: tree.Table, position: int, scope: Scope) -> None:
    """A spreadsheet saves the ZIP code 07102 as 7102, which a risk's `07102` would not match."""
    texts = written.texts[position]
    codes = [text for text in texts if text.isdigit()]
    width = max(map(len, codes), default=0)
    short = next((code for code in codes if len(code) < width), None)
    if short and width > 3 and not any(code.startswith("0") for code in codes):
        name = written.keys[position].text
        message = f"`{short}` may have lost a leading zero; if so, declare `{name}` as `code of {width} digits`"
        place = written.rows[texts.index(short)][position]
        scope.checker.diagnostics.append(Diagnostic(message, (place,), "warning"))


def _warn_of_prefixes(written: tree.Table, position: int, digits: int, scope: Scope) -> None:
    """`071` is the ZIP code 00071, though a column of such cells is surely of three-digit areas."""
    texts = written.texts[position]
    codes = list(filter(str.isdigit, texts))
    if len(widths := set(map(len, codes))) == 1 and 1 < widths.pop() < digits - 1:
        fix = f"for all the codes that start so, write `{codes[0].ljust(digits, 'x')}`"
        message = f"`{codes[0]}` is the code {codes[0].zfill(digits)}; {fix}"
        place = written.rows[texts.index(codes[0])][position]
        scope.checker.diagnostics.append(Diagnostic(message, (place,), "warning"))


def indexed(rows: Sequence[Keys], ranks: Sequence[int], at: Span) -> Index:
    try:
        return Index(rows, ranks)
    except TooIntricate:
        message = f"this table's bands and wildcards cross in more than {limits.INDEX_STEPS:,} ways"
        raise TooMuch(message, at) from None


def rearranged(table: Table, rows: Sequence[Keys], sources: Sequence[int], ranks: Sequence[int], at: Span) -> Table:
    """A table with other rows, each of which has the place and layer of a row of `table`: its source."""
    return evolve(
        table,
        rows=tuple(rows),
        spans=picked(table.spans, sources),
        origins=tuple(map(table.origins.__getitem__, sources)),
        ranks=tuple(ranks),
        index=indexed(rows, ranks, at).root,
    )


def picked(items: Sequence[T], positions: Sequence[int]) -> Sequence[T]:
    return Lazy(len(positions), lambda at: items[positions[at]])


def _table(written: tree.Table, keys: list[Typed], scope: Scope) -> Table:
    """Cached, since a large table may stand in many editions."""
    if (cached := (written.names, written.axes, *keys)) not in scope.checker.tables:
        (rows, index), count = _rows(written, keys, scope), len(written.rows)
        scope.checker.tables[cached] = Table(
            tuple(key.text for key in written.keys),
            tuple(key.expr for key in keys if isinstance(key.expr, Key)),
            tuple(key.type for key in keys),
            rows,
            Lazy(count, lambda row: written.rows[row][: len(keys)]),
            (evolve(scope.origin, assume=written.assume),) * count,
            (0,) * count,
            index,
        )
    table: Table = scope.checker.tables[cached]
    return table


def _rows(written: tree.Table, keys: list[Typed], scope: Scope) -> tuple[tuple[Keys, ...], Node | None]:
    """The key cells and their index. They depend on the keys' types, and not on which edition gives them values."""
    kinds = [(key.type, _is_declared(written, at, key, scope)) for at, key in enumerate(keys)]
    if (cached := ("rows", written.names, written.axes, *kinds)) not in scope.checker.tables:
        by_key = [_key_cells(written, at, *kind, scope) for at, kind in enumerate(kinds)]
        rows = tuple(zip(*by_key, strict=True)) if keys else ((),) * len(written.rows)
        index = indexed(rows, (0,) * len(rows), written.names[0].span)
        _report_overlaps(written, rows, index.overlaps.items(), scope)
        scope.checker.tables[cached] = rows, index.root
    found: tuple[tuple[Keys, ...], Node | None] = scope.checker.tables[cached]
    return found


def _report_overlaps(written: tree.Table, rows: Sequence[Keys], pairs: Iterable[tuple[int, int]], scope: Scope) -> None:
    """Once for each pair of lines, since a line of a grid is many rows."""
    lines = {(written.rows[a][0].line, written.rows[b][0].line): (a, b) for a, b in pairs}
    for a, b in list(lines.values())[:10]:
        later, earlier = written.rows[a], written.rows[b]
        at = next((at for at in range(len(written.keys)) if later[at] != earlier[at]), 0)
        message = f"two rows of `{written.names[0].text}` overlap"
        bands = [*rows[a][at].ranges, *rows[b][at].ranges]
        if len(set(bands)) == 2 and all(band.low is None and not band.under for band in bands):
            message += f"; if each starts where the last one ends, write `by {written.keys[at].text} up to`"
        scope.checker.error(message, later[at], earlier[at])


def _key(written: tree.Table, position: int, key: Typed, scope: Scope) -> Typed:
    """The key, with the type that its cells are read as."""
    name, given = written.keys[position], written.axes[position].type
    if isinstance(key.type, Items) or isinstance(given, Items):
        scope.error(f"`{name.text}` is a list, which cannot be a table's key", name.span)
        return Typed(key.expr, key_type(written.texts[position]))
    if isinstance(key.type, Anything):
        return Typed(key.expr, cell_type(written, position))
    if given and not units.join(given, key.type):
        scope.error(f"`{name.text}` is {described(key.type)} where it is defined, not {described(given)}", name.span)
    return key


def column(written: tree.Table, name: str, id: str, keys: list[Typed], scope: Scope, was: Type | None) -> Column:
    """`was` is the type of the definition that this replaces, which an undeclared column keeps if it can.

    In a column of numbers, a cell that holds a formula has the formula's text as its value.
    """
    table = _table(written, [_key(written, position, key, scope) for position, key in enumerate(keys)], scope)
    at = next(at for at, heading in enumerate(written.columns) if heading.name.text == name)
    heading, place = written.columns[at], len(keys) + at

    cached = (id, table, was)
    if cached not in scope.checker.tables:
        figures = _figures(written.texts[place], scope)
        type = heading.type or _kept(value_type(written.texts[place], figures), was)
        values = _values(written, place, type, figures, scope)
        scope.checker.tables[cached] = type if scope.exhibit else units.firm(type), values
    type, values = scope.checker.tables[cached]
    named = scope.named(id, heading.name, type, written.assume)
    return Column(table, values, _spans(written, place), scope.exhibit and not heading.exact, **named)


def _kept(shown: Type, was: Type | None) -> Type:
    """The type of a column that declares none: that of what it replaces, unless its cells show another."""
    if was is None:
        return shown
    if unit_of(shown):
        return was if unit_of(was) and shown != MONEY else shown
    has_formulas = isinstance(was, Quantity) and any(formula_like(shown))
    return was if has_formulas or units.join(shown, was) else shown


def _figures(texts: Sequence[str], scope: Scope) -> Mapping[str, Decimal]:
    """The plain figures of these cells and of all before them, since a manual has the same ones over and over."""
    figures: dict[str, Decimal] = scope.checker.tables.setdefault("figures", {})
    figures.update(plain_figures(set(filterfalse(figures.__contains__, texts))))
    return figures


def _values(
    written: tree.Table, place: int, type: Type, figures: Mapping[str, Decimal], scope: Scope
) -> tuple[Value | Refer | None, ...]:
    def read(text: str) -> Value | Refer | None:
        if not text and not scope.exhibit:
            raise Unreadable("this cell is empty; write `-` if it has no value")
        try:
            return read_value(text, type)
        except Unreadable:
            if isinstance(type, Quantity) and not scope.exhibit and (formula := formula_text(text)):
                return formula
            raise

    plain = figures if takes_plain_figures(type, written.texts[place]) else {}
    return _read(written, place, plain, read, None, scope)


def overlaid(new: Column, old: Column, scope: Scope) -> Column:
    """`old` with the rows of `new`. A row with the very same key cells is replaced in its place."""
    if sorted(new.table.names) != sorted(old.table.names):
        scope.checker.error(f"rows of `{new.name}` need its keys: {', '.join(old.table.names)}", new.span, old.span)
        return new
    if not units.join(old.type, new.type):
        scope.checker.error(f"rows of `{new.name}` must be {described(old.type)}, like the rest", new.span, old.span)
        return new
    if (cached := (new.table, old.table)) not in scope.checker.tables:
        scope.checker.tables[cached] = _merged(new.table, old.table, new.span)
    table, sources = scope.checker.tables[cached]
    cells = tuple(map((old.cells + new.cells).__getitem__, sources))
    spans, type = picked(_chained(old.spans, new.spans), sources), units.join(old.type, new.type) or new.type
    return evolve(new, table=table, cells=cells, spans=spans, type=type, assume=old.assume)


def _merged(new: Table, old: Table, at: Span) -> tuple[Table, list[int]]:
    """Also each row's number among the old rows followed by the new."""
    order = [new.names.index(name) for name in old.names]

    def ordered(items: Sequence[T]) -> tuple[T, ...]:
        return tuple(items[position] for position in order)

    both = evolve(
        old,
        keys=ordered(new.keys),
        types=ordered(new.types),
        spans=_chained(old.spans, Lazy(len(new.rows), lambda row: ordered(new.spans[row]))),
        origins=old.origins + new.origins,
    )
    ranks = old.ranks + (max(old.ranks, default=0) + 1,) * len(new.rows)
    rows = {keys: row for row, keys in enumerate(chain(old.rows, map(ordered, new.rows)))}
    sources = list(rows.values())
    return rearranged(both, list(rows), sources, [ranks[row] for row in sources], at), sources


def _chained(first: Sequence[T], second: Sequence[T]) -> Sequence[T]:
    return Lazy(len(first) + len(second), lambda at: first[at] if at < len(first) else second[at - len(first)])
