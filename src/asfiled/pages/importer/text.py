"""Imports a table from lines of text, or from the rows of a sheet."""

import re
from collections.abc import Sequence

from attrs import evolve, frozen

from asfiled.files.conventions import is_total
from asfiled.model import tree
from asfiled.model.errors import Error, printable, suggestion
from asfiled.model.values import fold, respelt_figure
from asfiled.pages.documents import Line, unmarked
from asfiled.pages.importer.keys import full_keys
from asfiled.pages.importer.layout import Layout, find_layout
from asfiled.pages.importer.options import Options
from asfiled.pages.importer.spaced import spaced
from asfiled.pages.importer.spelling import key_cells, name_of, parsed, table_text, value_cell
from asfiled.pages.records import Record, delimited, delimiter, is_numeric, tidy, within_limit
from asfiled.syntax.cells import NO_VALUE

_Named = tuple[list[str], list[Line]]  # names, and the lines of the heading that gave them

_RULED = re.compile(r"[-=_:+| ]*")


@frozen
class Imported:
    """`unused` holds each line that gave nothing to the table, and why."""

    text: str
    rows: int
    unused: list[tuple[Line, str]]
    notes: Sequence[str] = ()


def import_lines(lines: Sequence[Line], options: Options, spreadsheet: bool = False) -> Imported:
    """`spreadsheet` says that the lines are CSV, whatever their delimiter."""
    within_limit(len(lines))
    mark = None if lines and lines[0].page else delimiter(lines, spreadsheet)
    if mark:
        return import_records(delimited(lines, mark), options, semicolons=mark == ";")
    records, labels = spaced(lines, options)
    return import_records(records, options, labels=labels)


def import_records(
    records: Sequence[Record], options: Options, semicolons: bool = False, labels: int | None = None
) -> Imported:
    """Only the first `labels` cells of a record may be keys."""
    width = max((len(record.cells) for record in records), default=0)
    within_limit(len(records) * width)
    records = [record.padded(width) for record in map(_tidied, records) if not _is_blank(record)]
    records = [evolve(record, unused="a total") if _is_total(record, options) else record for record in records]
    layout = find_layout(records, options)
    if labels is not None and layout.keys[-1] >= labels:
        raise Error("spaces do not show where one key ends; name fewer with --by, or put tabs between the columns")
    keys, leads = full_keys(layout, options)
    keys = [list(row) for row in zip(*(key_cells(key, options) for key in zip(*keys, strict=True)), strict=True)]
    (by, above_keys), (columns, above_values) = _key_names(layout, options), _column_names(layout, options)
    numeric = [_is_numeric_column(layout, at) for at in layout.values]

    unused = {record.line: why for record, why in layout.unused}
    naming = {*above_keys, *above_values}
    unused |= {record.line: "a heading that gave no name" for record in layout.heading if record.line not in naming}
    for lead in leads:
        del unused[lead.line]
    rows: dict[tuple[str, ...], tuple[Record, list[str]]] = {}
    for found, (_, row) in zip(keys, layout.rows, strict=True):
        cells = list(found)
        for at, figures in zip(layout.values, numeric, strict=True):
            cells.append(value_cell(row.spread[at], figures, semicolons, row, options))
        first, before = rows.setdefault(tuple(map(fold, cells[: len(found)])), (row, cells))
        if before[len(found) :] != cells[len(found) :]:
            raise row.refusal(
                f"this row has the keys of {first.line.place}, and other values; "
                "name every key with --by, or choose one table with --lines"
            )
        if first is not row:
            unused[row.line] = f"repeats {first.line.place}"
    _check_replacements(records, options)

    table = [[*by, *columns], *(cells for _, cells in rows.values())]
    text = table_text(_opening(by, options), table)
    match parsed(text):
        case [tree.Table(rows=read)] if len(read) == len(rows) * (len(columns) if options.across else 1):
            pass
        case _:
            raise Error("the table does not read back; check the names and replacements given: a row is lost")
    return Imported(text, len(rows), sorted(unused.items(), key=lambda item: (item[0].page or 0, item[0].number)))


def _tidied(record: Record) -> Record:
    cells, spread = (
        tuple(respelt_figure(printable(tidy(cell))) for cell in each) for each in (record.cells, record.spread)
    )
    return evolve(record, cells=cells, spread=spread)


def _is_blank(record: Record) -> bool:
    """Empty, or only a ruled line."""
    return _RULED.fullmatch("".join(record.cells)) is not None and not re.search("[0-9]", unmarked(record.line.text))


def _is_total(record: Record, options: Options) -> bool:
    label, *rest = [cell for cell in record.cells if cell] or [""]
    return not record.unused and is_total(label) and label not in options.replace and any(map(is_numeric, rest))


def _is_numeric_column(layout: Layout, at: int) -> bool:
    cells = [row.spread[at] for _, row in layout.rows if row.spread[at] not in NO_VALUE]
    return sum(map(is_numeric, cells)) * 2 >= len(cells)


def _headings(layout: Layout, columns: list[int]) -> list[dict[str, Line]]:
    """Each column's headings, from the top down."""
    return [{record.spread[at]: record.line for record in layout.heading if record.spread[at]} for at in columns]


def _lowest(headings: list[dict[str, Line]], depth: int) -> _Named:
    texts = [" ".join(list(words)[-depth:]) for words in headings]
    return texts, [line for words in headings for line in list(words.values())[-depth:]]


def _names(headings: list[dict[str, Line]], options: Options, fix: str) -> _Named:
    """From each column's lowest heading, with those above it where that is not enough."""
    for depth in range(1, max(map(len, headings)) + 1):
        texts, lines = _lowest(headings, depth)
        names = [options.replace.get(text) or name_of(text) for text in texts]
        if all(name[:1].isalpha() for name in names) and len(set(names)) == len(names):
            return names, lines
    found = ", ".join(f"`{' '.join(words)}`" for words in headings[:10] if words)
    raise Error(f"{f'the headings {found} do' if found else 'the page does'} not give a name to each {fix}")


def _key_names(layout: Layout, options: Options) -> _Named:
    if options.by:
        return list(options.by), []
    return _names(_headings(layout, layout.keys), options, "key; name them with --by")


def _column_names(layout: Layout, options: Options) -> _Named:
    count, headings = len(layout.values), _headings(layout, layout.values)
    if options.columns and len(options.columns) != count:
        raise Error(f"--columns gives {len(options.columns)}, and the table has {count} columns of values")
    if options.across:
        if not options.name:
            raise Error("a grid needs a name; give one with --name")
        texts, lines = ([], []) if options.columns else _lowest(headings, 1)
        cells = list(options.columns) or key_cells(list(filter(None, texts)), options)
        if len(set(map(fold, cells))) < count:
            raise Error(f"the headings do not give each column its own `{options.across}`; list them with --columns")
        return cells, lines
    if options.name and count > 1:
        raise Error(f"the table has {count} columns of values; name the key along the top with --across")
    if options.name:
        return [options.name], []
    fix = "column; name them with --columns, or give --name and --across for a grid"
    names, lines = (list(options.columns), []) if options.columns else _names(headings, options, fix)
    return [f"{name}: {options.type}" if options.type and ":" not in name else name for name in names], lines


def _opening(by: list[str], options: Options) -> str:
    named = options.name and f" {options.name}" + (f": {options.type}" if options.type else "")
    return f"table{named or ''} by {', '.join(by)}" + (f" across {options.across}" if options.across else "")


def _check_replacements(records: Sequence[Record], options: Options) -> None:
    cells = {cell for record in records for cell in record.cells}
    for text in options.replace:
        if text not in cells:
            raise Error(f"--replace: no cell reads `{text}`{suggestion(text, sorted(cells)[:5000])}")
