"""Writes a table that was found on a PDF's pages as rule text."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress

from attrs import evolve, frozen

from asfiled.model.errors import Error, clipped, suggestion
from asfiled.model.values import Unreadable, fold, is_date, is_figure, read_date
from asfiled.pages.importer.options import Options
from asfiled.pages.importer.printed_keys import Key, key_of
from asfiled.pages.importer.printed_values import Values, basis_in, refusal, values_of
from asfiled.pages.importer.spelling import name_of, parsed, quoted_text, replacement, table_text
from asfiled.pages.tables.bands import band_of
from asfiled.pages.tables.cells import Row, Table
from asfiled.pages.tables.keyed import RATES, Entry, Keyed, keyed

_RESERVED = ("if", "not", "refer", "effective")
_POINTER = re.compile(r"see (?:\w+ )?(?:below|above)", re.IGNORECASE)
_THOUSANDS = re.compile(r"\b(?:thousands|millions)\b|\(\$?000(?:.?s| omitted)?\)", re.IGNORECASE)
_LONGEST = 60  # characters of a name that is made from a title


@frozen
class Written:
    """`left_out` holds the rows that gave nothing to the text, each with the reason."""

    text: str
    rows: int
    left_out: list[tuple[Row, str]]
    notes: list[str]


@frozen
class _Column:
    name: str
    values: Values


def title_name(table: Table) -> str:
    """A name made from the title, without the number of its rule or section."""
    name = _name(
        re.sub(r"^(?:(?:rule|section|table|exhibit) \S+|[0-9][\w.]*[.)])[ :–—-]*", "", table.title, flags=re.I)
    )
    name = name if len(name) <= _LONGEST else name[: _LONGEST + 1].rpartition("_")[0]
    return name if name[:1].isalpha() else ""


def write_table(table: Table, options: Options, prefix: str = "") -> Written:
    """`prefix` starts each name that is defined, so that many tables can be one manual."""
    if table.doubts:
        raise Error(table.doubts[0])
    found = keyed(table, options.earlier, len(options.by), list(options.replace))
    notes = _leave_out_rows(found, table, options)
    _check_options(found, options)
    if options.all and not _may_be_grid(found):
        options = evolve(options, across=None)
    keys = _keys(found, options)
    parts = [values_of(found.column(at), found.rows, options, notes) for at in range(found.keys, len(found.headings))]
    headings = found.headings[found.keys :]
    is_one_kind = all(len(kinds) == 1 and kinds[0].type == parts[0][0].type for kinds in parts)
    if options.across and not is_one_kind:
        raise Error(f"{table.where}: the figures are not all rates on one amount, so they are no grid")

    if top := _along_the_top(headings, options) if is_one_kind else None:
        name = options.name or prefix or title_name(table) or "value"
        if len(found.entries) == found.keys == 1 and RATES.search(found.texts[0][0]) and not options.by:
            # A table on its side: the corner names the key, and the one row names the figures.
            top.name, name = options.across or keys[0].name, options.name or prefix or _name(found.texts[0][0])
            keys = []
        name += "_value" * (name in [key.name for key in (*keys, top)])
        kind = options.type or parts[0][0].type or basis_in(top.heading) or basis_in(table.title)
        text = _grid(name, kind, keys, top, [kinds[0] for kinds in parts], found)
    else:
        names = _column_names(headings, [key.name for key in keys], options, prefix)
        columns = _named(names, headings, parts, options, basis_in(table.title) if len(parts) == 1 else "")
        text = _lists(keys, columns, found, options)
    parsed(text)
    if scale := _THOUSANDS.search(" ".join([table.title, *map(" ".join, table.headings)])):
        notes.append(f"warning: the page says `{scale[0]}`, and its figures are written as printed, not multiplied")
    if (basis := basis_in(table.title)) and ": per " not in text:
        notes.append(f'the title says `{basis}`; if that is so of every column, give --type "{basis}"')
    notes += [note for key in (*keys, *filter(None, [top])) for note in key.notes]
    return Written(text, len(found.rows), found.left_out, list(dict.fromkeys(notes)))


def _leave_out_rows(found: Keyed, table: Table, options: Options) -> list[str]:
    """Drops the rows that say nothing new, and refuses those that contradict another. Gives notes."""
    if not found.rows and options.earlier:
        raise Error(f"{table.where}: the whole table is inserted, so the earlier edition does not have it")
    if not found.rows:
        raise Error(f"{table.where}: the whole table is struck out, so it is not filed; --earlier reads it as it was")
    seen: dict[tuple[str, ...], Entry] = {}
    kept, notes = [], []
    for entry in found.entries:
        row, keys, values = entry.row, tuple(map(fold, entry.texts[: found.keys])), entry.texts[found.keys :]
        if all(_POINTER.fullmatch(text) and text not in options.replace for text in values):
            found.left_out.append((row, "it points to another table"))
        elif options.short == "skip" and not all(values):
            found.left_out.append((row, "too few figures"))
        elif found.keys == 1 and not entry.cells[0].text and not options.blank:
            raise refusal(row, "this row has no key")
        elif (first := seen.setdefault(keys, entry)) is entry:
            kept.append(entry)
        elif first.texts[found.keys :] == values:
            found.left_out.append((row, f"repeats {first.row.place}"))
        elif table.is_scan and options.trust_ocr:
            kept.append(entry)
            notes.append(f"doubtful key on {row.place}: it is the same as on {first.row.place}")
        else:
            advice = "; if another column is a key too, name them all with --by" * (len(values) > 1)
            raise refusal(row, f"this row has the keys of {first.row.place}, and other values{advice}")
    if not kept:
        raise Error(f"{table.where}: no row of the table has values of its own")
    found.entries = kept
    return notes


def _check_options(found: Keyed, options: Options) -> None:
    width, count = len(found.headings), len(found.headings) - found.keys
    if len(options.by) > found.keys:
        raise Error(f"--by names {len(options.by)} keys, which leaves none of the {width} columns for values")
    if options.columns and len(options.columns) != count:
        raise Error(f"--columns gives {len(options.columns)}, and the table has {count} columns of values")
    if options.name and count > 1 and not options.across:
        raise Error(f"the table has {count} columns of values; name the key along the top with --across")
    if not all(found.headings[found.keys :]) and not options.columns and not (options.name and count == 1):
        if any(found.headings):
            at = next(at for at in range(found.keys, width) if not found.headings[at])
            raise refusal(found.rows[0], f"column {at + 1} has no heading; name the {count} of values with --columns")
        raise refusal(
            found.rows[0],
            "the table has no heading; add the page that has it to --pages, or if this is truly its first row, "
            f"name the keys with --by and the other columns with --columns ({width} in all)",
        )
    places = {len(text.partition(".")[2]) for texts in found.texts for text in texts if is_figure(text)}
    if (
        found.keys
        and count > 1
        and not options.by
        and len(places) == 1
        and min(places) > 1
        and all(map(is_figure, found.column(0)))
    ):
        raise refusal(
            found.rows[0],
            "the first column looks like the others, so the keys may be on another page; "
            "if it is the key, name it with --by",
        )
    cells = {text for texts in found.texts for text in texts} | {text for levels in found.headings for text in levels}
    for text in () if options.all else options.replace:
        if text not in cells:
            raise Error(f"--replace: no cell reads `{text}`{suggestion(text, sorted(cells)[:5000])}")


def _may_be_grid(found: Keyed) -> bool:
    """Whether there are several columns of values, and all hold one kind of figure."""
    columns = [found.column(at) for at in range(found.keys, len(found.headings))]
    kinds = {(any(map(is_figure, column)), any("$" in text for text in column)) for column in columns}
    return len(columns) > 1 and kinds in ({(True, True)}, {(True, False)})


def _keys(found: Keyed, options: Options) -> list[Key]:
    keys = []
    for at in range(found.keys):
        texts = found.column(at)
        for number, (entry, text) in enumerate(zip(found.entries, texts, strict=True)):
            row = entry.row
            if at and entry.cells[at] is entry.cells[at - 1]:
                texts[number] = ""  # merged with the key on its left
            elif not text and entry.cells[at].text:
                raise refusal(row, "a key of this row is struck out or inserted, and its values are not")
            elif not text and (not at or not options.blank):
                advice = "; give --blank any if it does not apply, or --blank above if it repeats the one above"
                raise refusal(row, "a key of this row is blank" + advice * bool(at and number))
            elif not text and options.blank == "above":
                texts[number] = texts[number - 1] if number else ""
            elif "^" in text and text not in options.replace:
                plain = re.sub(r"\^\S+", "", text)
                raise refusal(
                    row, f"`{text}` has a footnote; if it does not change the key, give {replacement(text, plain)}"
                )
        outer = [tuple(texts[:at]) for texts in found.texts]
        keys.append(key_of(" ".join(found.headings[at]), texts, outer, options))
    _name_keys(keys, options)
    return keys


def _name(heading: str) -> str:
    name = name_of(heading.replace("%", " percent ").replace("#", " number ").replace("'", "").replace("’", ""))
    return name + "_" * (name in _RESERVED)


def _name_keys(keys: list[Key], options: Options) -> None:
    for at, key in enumerate(keys):
        name = _name(key.heading) or ("key" if key is keys[-1] else "group")
        name = name if name[0].isalpha() else f"key_{name}"
        key.name = f"{name}_{at + 1}" if any(other.name == name for other in keys) else name
    for key, name in zip(keys, options.by, strict=False):
        # A key that the user names has its type from the user's own input.
        key.name, key.reading = name, "" if key.reading.startswith(":") else key.reading


def _along_the_top(headings: list[tuple[str, ...]], options: Options) -> Key | None:
    """The key whose values head the columns, if the user names one or the headings are figures or bands."""
    lowest = list(options.columns) or [levels[-1] for levels in headings if levels]
    is_numbered = sum(bool(band_of(text)) or text[:1].isdigit() for text in lowest) * 2 > len(lowest)
    uppers = {levels[:-1] for levels in headings}
    if not options.across and (options.columns or options.name or not is_numbered or len(uppers) > 1):
        return None
    if len(set(map(fold, lowest))) < len(headings):
        raise Error("the headings do not give each column its own key; list them with --columns")
    heading = " ".join(uppers.pop()[-1:]) if len(uppers) == 1 else ""
    key = Key(heading, list(lowest)) if options.columns else key_of(heading, lowest, [()] * len(lowest), options)
    if not all(key.cells):
        key = Key(heading, [quoted_text(text, always=True) for text in lowest])
    key.name = options.across or _name(key.heading) or "column"
    return key


def _column_names(headings: list[tuple[str, ...]], by: list[str], options: Options, prefix: str) -> list[str]:
    """From each column's lowest heading, with those above it where that is not enough."""
    if options.columns or options.name:
        return list(options.columns) or [options.name or ""]
    for depth in range(1, max(map(len, headings)) + 1):
        texts = [" ".join(levels[-depth:]) for levels in headings]
        names = [
            options.replace.get(text)
            or _name(text.replace(basis_in(text), "") if len(texts) == 1 else text)
            or _name(text)
            for text in texts
        ]
        if prefix:
            names = [prefix] if len(names) == 1 and prefix not in by else [f"{prefix}_{name}" for name in names]
        if all(name[:1].isalpha() for name in names) and len({*names, *by}) == len(names) + len(by):
            return names
    said = ", ".join(f"`{clipped(' '.join(levels), 30)}`" for levels in headings[:10])
    raise Error(f"the headings {said} do not give a name to each column; name the {len(headings)} with --columns")


def _named(
    names: list[str], headings: list[tuple[str, ...]], parts: list[list[Values]], options: Options, title_basis: str
) -> list[_Column]:
    columns = []
    for name, levels, kinds in zip(names, headings, parts, strict=True):
        name, _, declared = (part.strip() for part in name.partition(":"))
        for values in kinds:
            is_rate = any(map(is_figure, values.cells)) and not any("%" in cell for cell in values.cells)
            basis = (basis_in(" ".join(levels)) or title_basis) if is_rate and len(kinds) == 1 else ""
            if values.type and (declared or options.type or values.type) != values.type:
                raise Error(f"the page gives `{name}` {values.type}, and not {declared or options.type}")
            kind = values.type or declared or options.type or basis
            columns.append(_Column("_".join(filter(None, [name, _name(values.suffix)])), evolve(values, type=kind)))
    return columns


def _apart(keys: list[Key], found: Keyed) -> Iterator[tuple[str, list[int], list[int]]]:
    """The table proper, and then each row that stands apart from it, as `Minimum` does among amounts.

    Gives what ends the part's names, the keys that it keeps, and its rows.
    """
    groups: dict[tuple[tuple[int, str], ...], list[int]] = defaultdict(list, {(): []})
    for number, texts in enumerate(found.texts):
        groups[tuple((at, texts[at]) for at, key in enumerate(keys) if key.cells[number] is None)].append(number)
    for words, numbers in groups.items():
        suffix = "".join(f"_{_name(text.replace(',', ''))}" for _, text in words)
        if numbers:
            yield suffix, [at for at in range(len(keys)) if at not in dict(words)], numbers


def _grid(name: str, kind: str, keys: list[Key], top: Key, columns: list[Values], found: Keyed) -> str:
    statements = []
    for suffix, kept, numbers in _apart(keys, found):
        opening = f"table {name}{suffix}{f': {kind}' if kind else ''} by "
        if kept:
            rows = [[*(keys[at].cells[n] for at in kept), *(values.cells[n] for values in columns)] for n in numbers]
            heading = [*(keys[at].name for at in kept), *top.cells]
            opening += f"{', '.join(keys[at].axis for at in kept)} across {top.axis}"
        else:
            rows = [[key, values.cells[numbers[0]]] for key, values in zip(top.cells, columns, strict=True)]
            heading, opening = [top.name, name + suffix], opening + top.axis
        statements.append(table_text(opening, [list(map(str, row)) for row in (heading, *rows)]))
    return "\n".join(statements)


def _lists(keys: list[Key], columns: list[_Column], found: Keyed, options: Options) -> str:
    statements = []
    for suffix, kept, numbers in _apart(keys, found):
        is_whole = len(numbers) == len(found.entries)
        filled = [column for column in columns if is_whole or any(column.values.cells[n] != "-" for n in numbers)]
        heads = [column.name + suffix + (f": {column.values.type}" if column.values.type else "") for column in filled]
        rows = [[*(str(keys[at].cells[n]) for at in kept), *(c.values.cells[n] for c in filled)] for n in numbers]
        names, axes = [keys[at].name for at in kept], ", ".join(keys[at].axis for at in kept)
        if not kept:
            statements.append("".join(_constant(head, cell) for head, cell in zip(heads, rows[0], strict=True)))
        elif options.name and len(heads) == 1:
            statements.append(table_text(f"table {heads[0]} by {axes}", [[*names, filled[0].name + suffix], *rows]))
        elif heads:
            statements.append(table_text(f"table by {axes}", [[*names, *heads], *rows]))
    return "\n".join(statements)


def _constant(head: str, cell: str) -> str:
    """A cell as a formula, which spells a few things its own way."""
    if cell == "-":
        return f'{head} = refer "the page gives no value"\n'
    if is_figure(cell):
        cell = re.sub("[−–]", "-", f"-{cell[1:-1]}" if cell.startswith("(") else cell).replace("$-", "-$").lstrip("+")
        cell = cell.replace("$", "") if ": per " in head else cell
        return f"{head} = {cell if '$' in cell else cell.replace(',', '')}\n"
    if is_date(cell):
        with suppress(Unreadable):
            return f"{head} = {read_date(cell)}\n"
    is_written = cell.startswith(("refer ", '"'))
    return f"{head} = {cell if is_written else quoted_text(cell, always=True)}\n"
