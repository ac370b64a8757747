"""Figures and dates whose meaning depends on the file that they are in."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date

import polars as pl

from asfiled.files.rows import unnamed
from asfiled.model.errors import Error
from asfiled.model.types import Choice, Date, Quantity, Type, unit_of
from asfiled.model.values import fold, quoted

_SPACES = " \xa0\u202f"
_EXCEL_ZERO = date(1899, 12, 30)
_DAY_FIRST = r"^ *(?:1[3-9]|[23][0-9])[-/](?:0?[1-9]|1[0-2])[-/][0-9]{4}"
_SERIAL = r"^ *[1-7][0-9]{4}(?:[.,][0-9]+)? *$"  # from 1927 to 2119; a shorter number may be a year
_TOTAL = r"(?i)(?:^| )(?:sub-?)?totals?[ :]*$"  # Excel's own are `Grand Total` and `Newark Total`


def _figure(digits: str) -> str:
    return rf"^[\s($+−–-]*(?:{digits})(?:[eE][-+]?[0-9]+)?[\s%)]*$"


def _written_with(decimal: str, thousands: str) -> str:
    return _figure(rf"(?:[1-9][0-9]{{0,2}}(?:[{thousands}{_SPACES}][0-9]{{3}})+|[0-9]*)(?:[{decimal}][0-9]+)?")


_WITH_COMMA, _WITH_POINT = _written_with(",", "."), _written_with(".", ",")


def decimal_mark(
    batches: Iterable[pl.DataFrame], types: Mapping[str, Type], separator: str, path: object
) -> tuple[str, list[str]]:
    """`comma` or `point`, and any warning. `1,5` and `1,250,000` each show which it is, but `1,250` does not."""
    # Failing proof, a mark before three digits more likely splits an amount's thousands and a factor's decimals.
    likely: dict[str, str] = {}
    for rows in batches:
        proved: set[str] = set()
        for heading, type in types.items():
            if unit := unit_of(type):
                cells = rows[heading].filter(rows[heading].str.contains("[.,]")).unique(maintain_order=True)
                comma, point = cells.str.contains(_WITH_COMMA), cells.str.contains(_WITH_POINT)
                proved |= {mark for mark, only in (("comma", comma & ~point), ("point", point & ~comma)) if only.any()}
                for mark in ",.":
                    for cell in cells.filter(comma & point & cells.str.contains(mark, literal=True)).head(1):
                        reading = "comma" if (mark == ",") != is_amount(unit) else "point"
                        likely.setdefault(reading, f"{quoted(cell)} under `{heading}`")
        # One slip of a comma must not turn every thousand of a file into a unit.
        if len(proved) == 1 and (likely.keys() <= proved or (proved == {"point"} and separator != ";")):
            return proved.pop(), []
        if proved and likely:
            raise _ambiguous(path, next(iter(likely.values())))
    if "comma" in likely and (len(likely) > 1 or separator != ";"):
        raise _ambiguous(path, likely["comma"])
    if likely and separator == ";":
        ((mark, cell),) = likely.items()
        return mark, [f"{cell} is read with a decimal {mark}; if that is wrong, give --decimal"]
    return "point", []


def is_amount(unit: Quantity) -> bool:
    return bool(unit.money) or unit.whole


def _ambiguous(path: object, cell: str) -> Error:
    return Error(f"{path}: {cell} could have thousands or decimals; give --decimal comma or --decimal point")


def respelt(cells: pl.Series, type: Type, mark: str) -> pl.Series:
    """A column of text as a single quote would be given it: with decimal points, and dates for Excel's numbers."""
    cell = pl.col(cells.name)
    if mark == "comma" and unit_of(type):
        foreign = cell.str.contains(_WITH_COMMA)
        pointed = cell.str.replace_all(f"[.{_SPACES}]", "").str.replace(",", ".", literal=True)
        return cells.to_frame().select(pl.when(foreign).then(pointed).otherwise(cell)).to_series()
    if isinstance(type, Date) and cells.str.contains(_SERIAL).any():
        day = pl.lit(_EXCEL_ZERO) + pl.duration(days=cell.str.extract("([0-9]{5})").cast(pl.Int32))
        dated = pl.when(cell.str.contains(_SERIAL)).then(day.cast(pl.String)).otherwise(cell)
        return cells.to_frame().select(dated.alias(cells.name)).to_series()
    return cells


def doubts(cells: pl.Series, type: Type, mark: str, stated: bool) -> Iterator[str]:
    """What may be misread in silence, as are the neighbours of a cell that can only be in another convention."""
    if isinstance(type, Date) and cells.str.contains(_DAY_FIRST).any():
        yield (
            f"some dates under `{cells.name}` have the day first, but one such as 01/02/2024 is read as January 2; "
            "write them all as 2024-02-01"
        )
    if not (unit := unit_of(type)):
        return
    other, sign = ("comma", ",") if mark == "point" else ("point", ".")
    ours, theirs = (_WITH_POINT, _WITH_COMMA) if mark == "point" else (_WITH_COMMA, _WITH_POINT)
    cells = cells.filter(cells.str.contains(sign, literal=True))
    cells = cells.filter(cells.str.contains(theirs))
    if not cells.str.contains(ours).all():
        doubt = f"have a decimal {other}"
    elif len(cells) and not stated and not is_amount(unit):
        doubt = f"may have a decimal {other}"
    else:
        return
    yield (
        f"some figures under `{cells.name}` {doubt}, but one such as 1{sign}250 is read as 1250; "
        f"if they all do, give --decimal {other}"
    )


def totals(rows: pl.DataFrame, types: Mapping[str, Type]) -> pl.Series:
    """The places of the rows whose first filled cell calls them a total, unless the manual has that as a choice."""
    found, blank = [], pl.int_range(rows.height, dtype=pl.UInt32, eager=True)
    for at, column in enumerate(rows):
        cells = (unnamed(column).gather(blank) if at else unnamed(column)).str.strip_chars().fill_null("")
        labelled = cells.str.contains(_TOTAL)
        if isinstance(type := types.get(column.name), Choice):
            choices = {fold(value) for value in type.values if isinstance(value, str)}
            labelled &= ~cells.is_in([cell for cell in cells.filter(labelled).unique() if fold(cell) in choices])
        found.append(blank.filter(labelled))
        if not len(blank := blank.filter(cells == "")):
            break
    return pl.concat(found)
