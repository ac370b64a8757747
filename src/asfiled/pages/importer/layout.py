"""Finds the table on a page: its key and value columns, its heading, and the lines that are its rows."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise, takewhile

from attrs import frozen

from asfiled.model.errors import Error
from asfiled.model.values import fold, is_date
from asfiled.pages.importer.options import Options
from asfiled.pages.records import Record, is_numeric, is_value
from asfiled.syntax.cells import NO_VALUE


@frozen
class Layout:
    """`keys` and `values` are positions in a record. Each of `rows` comes with the label-only line that leads it."""

    keys: list[int]
    values: list[int]
    heading: list[Record]
    rows: list[tuple[Record | None, Record]]
    unused: list[tuple[Record, str]]


def _filled(record: Record) -> list[int]:
    return [at for at, cell in enumerate(record.cells) if cell]


def _folded(record: Record) -> tuple[str, ...]:
    return tuple(map(fold, record.cells))


def _label(record: Record, keys: list[int]) -> str:
    return " ".join(filter(None, (record.cells[at] for at in keys)))


def find_layout(records: Sequence[Record], options: Options) -> Layout:
    usable = [record for record in records if not record.unused]
    core, keys = _core(usable, options)
    textual = not any(is_numeric(record.cells[at]) for record in usable for at in core)

    def is_row(record: Record) -> bool:
        cells = [record.spread[at] for at in core]
        if not any(record.cells[at] for at in core) and not all(map(is_numeric, cells)):
            return False  # a title merged across the table
        return any(
            (textual and cell) or is_value(cell) or cell in options.replace or cell in NO_VALUE[1:] for cell in cells
        )

    heading, start = _heading(usable, core, keys, textual, options)
    repeats = {_folded(record) for record in heading}
    corners = {_label(record, keys) for record in heading} - {""}
    rows: list[tuple[Record | None, Record]] = []
    reasons = {id(record): "above the table" for record in usable[:start]}
    lead = other = None
    for record in usable[start:]:
        reasons[id(record)] = "no figures"
        if _folded(record) in repeats:
            reasons[id(record)], lead, other = "repeats the heading", None, None
        elif is_row(record) and not other and _label(record, keys) not in corners:
            rows.append((lead, record))
            lead = None
        elif is_row(record) and other and all(record.spread[at] for at in core):
            raise other.another_table()
        elif _filled(record)[-1] <= keys[-1] and not other:
            lead = record
        elif other or len(_filled(record)) > 1:
            other, lead = other or record, None
            reasons[id(record)] = "not a row" if other is record else f"under the heading on {other.line.place}"
    if not rows and other:
        raise other.another_table()
    if not rows:
        raise Error("no row of figures lies under the heading; choose the heading with --heading")
    values = sorted({at for _, row in rows for at in _filled(row) if at > keys[-1]} | set(core))
    for _, row in rows:
        if stray := [at for at in _filled(row) if at < keys[-1] and at not in keys]:
            raise row.refusal(f"`{row.cells[stray[0]]}` is in no column of keys; name every key with --by")
    used = {id(record) for record in heading} | {id(row) for _, row in rows}
    unused = [(record, record.unused or reasons[id(record)]) for record in records if id(record) not in used]
    return Layout(keys, values, heading, rows, unused)


def _core(records: Sequence[Record], options: Options) -> tuple[list[int], list[int]]:
    """The columns where the commonest kind of row has its figures, and the columns of keys before them."""
    wide = [record for record in records if len(_filled(record)) > 1]
    if not wide:
        raise Error("no line has both a key and a value, so there is no table to import")

    def figures(record: Record) -> tuple[int, ...]:
        label = _filled(record)[0]
        return tuple(at for at, cell in enumerate(record.spread) if at > label and is_numeric(cell))

    kinds = Counter(map(figures, wide))
    kind = max(kinds, key=lambda kind: (len(kind) * kinds[kind], len(kind)))
    rows = [record for record in wide if not kind or set(kind) <= set(figures(record))]
    columns = sorted({at for record in rows for at in _filled(record)})
    count = sum(at < kind[0] for at in columns) if kind else 1
    # One key more than there are columns of labels may stand on lines of its own.
    if options.by and not (len(options.by) == count + 1 and _has_leads(records, rows, columns[count - 1])):
        count = len(options.by)
    if count >= len(columns):
        raise Error(f"--by names {count} keys, which leaves none of the {len(columns)} columns for values")
    return [at for at in kind if at > columns[count - 1]] or columns[count:], columns[:count]


def _has_leads(records: Sequence[Record], rows: Sequence[Record], last_key: int) -> bool:
    """Whether lines that hold only a label stand just above rows that have their own label in that column."""
    ids = set(map(id, rows))
    return any(
        id(row) in ids and _filled(record)[-1] == _filled(row)[0] <= last_key for record, row in pairwise(records)
    )


def _heading(
    records: Sequence[Record], core: list[int], keys: list[int], textual: bool, options: Options
) -> tuple[list[Record], int]:
    """The lines of the heading, and where the rows start."""
    if options.heading is not None:
        if not options.heading:
            return [], 0
        for at, record in enumerate(records):
            if record.line.number == options.heading:
                return [record], at + 1
        raise Error(f"--heading {options.heading} is not a line of the table")

    def figures(record: Record) -> list[bool]:
        return [is_numeric(record.spread[at]) for at in core]

    def labels(record: Record) -> bool:
        return _filled(record)[-1] <= keys[-1]

    if textual:
        first = max(range(len(records)), key=lambda at: sum(bool(records[at].cells[c]) for c in core))
        return [records[first]], first + 1
    first = max(range(len(records)), key=lambda at: sum(figures(records[at])) * (not labels(records[at])))
    start = first
    while start and (
        labels(before := records[start - 1]) or _is_sparse_row(before, records[first], core, keys[0], options)
    ):
        start -= 1
    heading = list(takewhile(lambda record: not labels(record), reversed(records[:start])))[::-1]
    named = all(any(record.cells[at] for record in heading) for at in core)
    # Figures with no key beside them number the columns, or are the keys along the top.
    while not any(records[first].cells[at] for at in keys) and first + 1 < len(records):
        heading, named, start, first = [*heading, records[first]], True, first + 1, first + 1
    _check_holds_no_row(heading, records[first], core, keys)
    if named:
        return heading, start
    below = next((record for record in records[first + 1 :] if any(figures(record))), None)
    if below and _differs(records[first], below, core, keys[0], options):
        return [*heading, records[first]], first + 1
    if below and not (options.columns and all("." in records[first].cells[at] for at in core)):
        raise records[first].refusal(
            f"the columns have no headings, unless this is their line; give --heading {records[first].line.number} "
            "if it is, or else --heading 0 and name them with --columns"
        )
    return [], start


def _check_holds_no_row(heading: list[Record], row: Record, core: list[int], keys: list[int]) -> None:
    """A first row whose values are words looks like the heading's last line, and so does one that lacks its key."""
    named: set[int] = set()
    for record in heading:
        label = _label(record, keys)
        is_code = bool(re.fullmatch("[A-Z]|.*[0-9].*", label)) and _shape(label) == _shape(_label(row, keys))
        is_spare = named >= {*keys, *core} and (label or all("." in record.cells[at] for at in core))
        if is_code or is_spare:
            raise record.row_or_heading()
        named.update(_filled(record))


def _shape(label: str) -> str:
    return re.sub("[A-Z]", "A", re.sub("[0-9]+", "9", label))


def _is_sparse_row(record: Record, row: Record, core: list[int], key: int, options: Options) -> bool:
    """Whether a line above the first full row is a row too, and not a heading, which has words."""
    cells = [record.spread[at] for at in core if record.spread[at] not in NO_VALUE]
    figures = sum(is_value(cell) or cell in options.replace for cell in cells)
    return figures == len(cells) or (figures * 2 >= len(cells) and not _differs(record, row, core, key, options))


def _differs(record: Record, row: Record, core: list[int], key: int, options: Options) -> bool:
    """Whether a line of figures is plainly not a row like the one below it."""

    def style(cell: str) -> set[str]:
        return set(re.findall(r"[.%$]", cell))

    label, below = record.cells[key], row.cells[key]
    return (
        fold(label) in {fold(name.replace("_", " ")) for name in options.by} | set(map(fold, options.by))
        or (not re.search("[0-9]", label) and (is_numeric(below) or is_date(below)) and label[-1:].isalpha())
        or all(style(record.cells[at]) != style(row.cells[at]) for at in core if row.cells[at])
    )
