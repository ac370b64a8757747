"""A frame as the rule text of a table."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime, time

from asfiled.api import frames, public
from asfiled.model import tree, types
from asfiled.model.errors import Error, File, clipped, suggestion
from asfiled.model.values import Unreadable, is_date, is_figure, plain, quoted, read_date, read_number
from asfiled.syntax.cells import read_key
from asfiled.syntax.formatter import INDENT, aligned_rows
from asfiled.syntax.parser import parse

_NAME = re.compile(r"[^\W\d]\w*")
# Text that no reader of cells takes for a list, a band, a refusal or a formula.
_PLAIN = re.compile(
    r"(?!(?:over|under|up to|each|for|refer|any|otherwise)\b)(?!.* (?:and|or|to) )\w[\w &/'-]*", re.IGNORECASE
)


def table_text(
    frame: object,
    by: str | Sequence[str],
    *,
    name: str | None = None,
    across: str | None = None,
    types: Mapping[str, str] | None = None,
) -> str:
    """A Polars or pandas frame as a `table` statement, with the columns `by` as its keys.

    Each other column defines a name. With `across`, their headings are values of that key instead, and the grid is
    called `name`. `types` declares the types of names and keys, as in `{"losses": "money"}`.
    """
    keys = [by] if isinstance(by, str) else by
    if not isinstance(keys, Sequence) or not keys:
        raise public.wrong_kind("by", "the names of one or more columns", by)
    if not isinstance(types, Mapping | None):
        raise public.wrong_kind("types", "a mapping from names to types", types)
    if (name is None) != (across is None):
        raise Error("a grid needs both `name` and `across`; a list takes its names from the frame's columns")
    columns = _columns(frame, [_name(key, "by") for key in keys])
    # As `Table.to_polars` writes the cells that hold no plain value.
    reasons = columns.pop("refer", None)
    formulas = {
        heading: columns.pop(f"{heading}_formula") for heading in list(columns) if f"{heading}_formula" in columns
    }
    values = {heading: cells for heading, cells in columns.items() if heading not in keys}
    across = None if across is None else _name(across, "across")
    names = [_name(name, "name")] if across else [_name(heading, "a column's heading") for heading in values]
    types = types or {}
    _check_types(types, [*names, *keys, *filter(None, [across])])

    def declared(word: str) -> str:
        return f"{word}: {types[word]}" if word in types else word

    def key_cell(key: str, cell: object) -> str:
        return _key_cell(cell, is_text=types.get(key, "").lstrip().startswith(("code", "one of")))

    opening = f"table by {', '.join(map(declared, keys))}"
    headings = list(map(declared, names))
    if across is not None:
        opening = f"table {declared(names[0])} by {', '.join(map(declared, keys))} across {declared(across)}"
        headings = [key_cell(across, heading) for heading in values]
    rows = [[*keys, *headings]]
    for at in range(len(columns[keys[0]])):
        try:
            key_cells = [key_cell(key, columns[key][at]) for key in keys]
            notes = {heading: texts[at] for heading, texts in formulas.items()}
            reason = reasons and reasons[at]
            rows.append([*key_cells, *(_value_cell(cells[at], reason, notes.get(h)) for h, cells in values.items())])
        except Unreadable as error:
            raise Error(f"row {at + 1} of the frame: {error}") from None
    text = "\n".join([opening, *(INDENT + line for line in aligned_rows(rows)), ""])
    statements, faults = parse(File("the frame", text))
    if faults or len(statements) != 1 or not isinstance(statements[0], tree.Table):
        raise Error(f"the frame does not make a table: {faults[0].message if faults else 'check `types`'}")
    return text


def _name(text: object, what: str) -> str:
    if not isinstance(text, str) or not _NAME.fullmatch(text):
        hint = "; rename it, or give `name` and `across` for a grid" * what.endswith("heading")
        raise Error(f"{what} must be a name such as `loss_cost`, not {quoted(text)}{hint}")
    return text


def _columns(frame: object, keys: list[str]) -> dict[object, list[object]]:
    found = frames.read(frame)
    columns = dict(found)
    if len(columns) < len(found):
        raise Error("two columns of the frame have the same heading")
    for key in keys:
        if key not in columns:
            raise Error(f"the frame has no column `{clipped(key)}`{suggestion(key, map(str, columns))}")
    return columns


def _check_types(declared: Mapping[str, str], names: list[str]) -> None:
    for name, type in declared.items():
        public.text(type, "types", "a mapping to types as they are written")
        if name not in names:
            raise Error(f"`types` names {quoted(name)}, which the table does not have{suggestion(str(name), names)}")


def _key_cell(cell: object, is_text: bool) -> str:
    """Text is one value, commas and all. It may spell a band or a wildcard, unless the key is declared as text."""
    if cell is None or (isinstance(cell, str) and not cell.strip()):
        raise Unreadable("a key cannot be empty")
    if isinstance(cell, str) and not is_text:
        for type in (types.FACTOR, types.MONEY, types.DATE):
            with suppress(Unreadable):
                if not read_key(cell, type).values:
                    return cell
    return _cell(cell)


def _value_cell(cell: object, reason: object, formula: object) -> str:
    is_empty = cell is None or (isinstance(cell, str) and cell.strip() in ("", "-"))
    if formula is not None:
        if not is_empty or re.search(r"[|\n\r]", str(formula)):
            raise Unreadable(
                f"{quoted(formula)} is not a formula for an empty cell; rename a column that ends in `_formula`"
            )
        return f"= {formula}".replace("= =", "=")
    if is_empty:
        return f"refer {_quoted(str(reason))}" if reason else "-"
    return _cell(cell)


def _cell(cell: object) -> str:
    if isinstance(cell, str):
        text = " ".join(cell.split())
        return text if is_figure(text) or is_date(text) or _PLAIN.fullmatch(text) else _quoted(text)
    if isinstance(cell, datetime) and cell.time() != time():
        raise Unreadable(f"{quoted(cell)} has a time of day, which a table cannot hold")
    if isinstance(cell, date):
        return str(read_date(cell))
    if type(cell).__name__ in ("bool", "bool_"):  # numpy's too
        return plain(bool(cell))
    return plain(read_number(cell))


def _quoted(text: str) -> str:
    if re.search('["“”]', text):
        raise Unreadable(f"{quoted(text)} holds a quotation mark, which a cell cannot")
    return f'"{" ".join(text.split())}"'
