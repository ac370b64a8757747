"""Figures and dates whose meaning depends on the file that they are in."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date

import polars as pl

from asfiled.model.errors import Error
from asfiled.model.types import Date, Quantity, Type, unit_of
from asfiled.model.values import quoted

_SPACES = " \xa0\u202f"
_EXCEL_ZERO = date(1899, 12, 30)
_DAY_FIRST = r"^ *(?:1[3-9]|[23][0-9])[-/](?:0?[1-9]|1[0-2])[-/][0-9]{4}"
_SERIAL = r"^ *[2-7][0-9]{4}(?:[.,][0-9]+)? *$"  # from 1954 to 2119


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
                        reading = "comma" if (mark == ",") != _is_amount(unit) else "point"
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


def _is_amount(unit: Quantity) -> bool:
    return bool(unit.money) or unit.whole


def _ambiguous(path: object, cell: str) -> Error:
    return Error(f"{path}: {cell} could have thousands or decimals; give --decimal comma or --decimal point")


def respelt(cells: pl.Series, type: Type, mark: str, in_sheet: bool) -> pl.Series:
    """A column of text as a single quote would be given it: with decimal points, and dates for Excel's numbers."""
    cell = pl.col(cells.name)
    if mark == "comma" and unit_of(type):
        # A cell that a sheet holds as a number comes with a point, whatever its text cells have.
        foreign = cell.str.contains(_WITH_COMMA) & ~(cell.str.contains(r"^-?[0-9]+\.[0-9]*[1-9]$") & in_sheet)
        pointed = cell.str.replace_all(f"[.{_SPACES}]", "").str.replace(",", ".", literal=True)
        return cells.to_frame().select(pl.when(foreign).then(pointed).otherwise(cell)).to_series()
    if isinstance(type, Date) and cells.str.contains(_SERIAL).any():
        day = pl.lit(_EXCEL_ZERO) + pl.duration(days=cell.str.extract("([0-9]{5})").cast(pl.Int32))
        dated = pl.when(cell.str.contains(_SERIAL)).then(day.cast(pl.String)).otherwise(cell)
        return cells.to_frame().select(dated.alias(cells.name)).to_series()
    return cells


def doubts(cells: pl.Series, type: Type) -> Iterator[str]:
    """A cell that can only be in another convention is refused, but its neighbours would be misread in silence."""
    if isinstance(type, Date) and cells.str.contains(_DAY_FIRST).any():
        yield (
            f"some dates under `{cells.name}` have the day first, but one such as 01/02/2024 is read as January 2; "
            "write them all as 2024-02-01"
        )
    if isinstance(type, Quantity):
        cells = cells.filter(cells.str.contains(",", literal=True))
        if (cells.str.contains(_WITH_COMMA) & ~cells.str.contains(_WITH_POINT)).any():
            yield (
                f"some figures under `{cells.name}` have a decimal comma, but one such as 1,250 is read as 1250; "
                "if they all do, give --decimal comma"
            )
