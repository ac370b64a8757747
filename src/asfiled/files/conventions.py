"""Figures, dates and labels whose meaning depends on the cells around them.

`1,250` is 1250 or 1.25, and `01/02/2025` is in January or February. Other cells show which: `1,5` can only have a
decimal comma, and `13/02/2025` only the day first. The patterns here are read alike by Python, Polars and Spark.
"""

import re
from collections.abc import Iterable, Mapping
from datetime import date
from typing import NamedTuple

from attrs import evolve, frozen

from asfiled.model.errors import Error
from asfiled.model.types import Quantity
from asfiled.model.values import quoted

EPOCH_1900, EPOCH_1904 = date(1899, 12, 30), date(1904, 1, 1)  # what a workbook counts its days from
SERIAL = r"^ *[1-7][0-9]{4}(?:[.,][0-9]+)? *$"  # from 1927 to 2119; a shorter number may be a year
TOTAL = r"(?i)(?:^| )(?:sub-?)?totals?[ :]*$"  # Excel's own are `Grand Total` and `Newark Total`
MAYBE_TOTAL = r"(?i)^(?:grand |sub-?)?totals?\b|^sum\b"  # as `Total payroll` is, and the shop `Total Wine` is not
WRAPPED = r'^\s*="([^"]*)"\s*$'  # how an export keeps a spreadsheet from dropping the zeros of `="07102"`
SPACES = " \xa0\u202f"


class Kind(NamedTuple):
    """The cells that match one pattern and not another."""

    pattern: str
    unless: str = ""

    def has(self, cell: str) -> bool:
        return bool(re.search(self.pattern, cell)) and not (self.unless and re.search(self.unless, cell))


def _figure(digits: str) -> str:
    return rf"^[\s($+−–-]*(?:{digits})(?:[eE][-+]?[0-9]+)?[\s%)-]*$"


def _written_with(decimal: str, thousands: str) -> str:
    return _figure(rf"(?:[1-9][0-9]{{0,2}}(?:[{thousands}{SPACES}][0-9]{{3}})+|[0-9]*)(?:[{decimal}][0-9]+)?")


def _date(first_two: str) -> str:
    return rf"^\s*(?:{first_two})[-/.][0-9]{{4}}(?:[^0-9]|$)"


_LOW, _HIGH = "(?:0?[1-9]|1[0-2])", "(?:1[3-9]|2[0-9]|3[01])"
WITH_COMMA, _WITH_POINT = _written_with(",", "."), _written_with(".", ",")
NUMERIC_DATE = r"^\s*([0-9]{1,2})[-/.]([0-9]{1,2})[-/.]([0-9]{4})([^0-9].*|)$"

# The cells that prove a convention go by its name, and the doubtful ones by their mark.
FIGURES = {
    "comma": Kind(WITH_COMMA, _WITH_POINT),
    "point": Kind(_WITH_POINT, WITH_COMMA),
    ",": Kind(_figure("[1-9][0-9]{0,2},[0-9]{3}")),
    ".": Kind(_figure(r"[1-9][0-9]{0,2}\.[0-9]{3}")),
}
DATES = {
    "day": Kind(_date(f"{_HIGH}[-/.]{_LOW}")),
    "month": Kind(_date(f"{_LOW}[-/.]{_HIGH}")),
    "/": Kind(_date(f"{_LOW}[-/.]{_LOW}"), _date("|".join(f"0?{n}[-/.]0?{n}" for n in range(1, 13)))),
}
KINDS = FIGURES | DATES

Evidence = Mapping[str, str]  # a column's first cell of each kind that it has


@frozen
class Stated:
    """What the user says of a file: `decimal` is `point` or `comma`, and `order` is `day` or `month`."""

    decimal: str | None = None
    order: str | None = None


@frozen
class Reading:
    """How a column is read. `way` is the name of a convention, or empty to read each cell as a single quote would.

    Cells of the kinds in `refused` are not read, and `why` ends the sentence that says so.
    """

    way: str = ""
    refused: tuple[str, ...] = ()
    why: str = ""
    warning: str = ""


def is_total(label: str) -> bool:
    """Whether a row that starts with this cell calls itself a total."""
    return re.search(TOTAL, label.strip()) is not None


def is_amount(unit: Quantity) -> bool:
    return bool(unit.money) or unit.whole


def evidence_in(cells: Iterable[str], kinds: Mapping[str, Kind]) -> dict[str, str]:
    distinct = dict.fromkeys(cells)
    return {name: cell for name, kind in kinds.items() if (cell := next(filter(kind.has, distinct), None))}


def figure_readings(
    columns: Mapping[str, Evidence], units: Mapping[str, Quantity], separator: str, stated: str | None, file: object
) -> dict[str, Reading]:
    """The decimal mark of each column. A file has one, so any column's cells may show it."""
    if stated:
        return {heading: _as_stated(heading, found, stated) for heading, found in columns.items()}
    proved = {
        way: _cited(found[way], name) for name, found in columns.items() for way in ("comma", "point") if way in found
    }
    leanings = {heading: _leanings(heading, found, units[heading]) for heading, found in columns.items()}
    likely = {way: cell for found in reversed(leanings.values()) for way, cell in found.items()}
    # Those who write decimal commas rarely save a file with commas. There, or in a workbook, an amount such as
    # `1250,000` is more likely a slip, and only a factor shows the convention.
    is_usual = separator in ("", ",")
    credible = not is_usual or any("comma" in found and not is_amount(units[name]) for name, found in columns.items())
    # One slip of a comma must not turn every thousand of a file into a unit, so the doubtful cells must agree.
    if proved.keys() == {"comma"} and credible and "point" not in likely:
        warning = "" if separator == ";" else _guessed(proved["comma"], "comma")
        return dict.fromkeys(columns, Reading("comma", warning=warning))
    if separator == ";" and not proved and len(likely) == 1:
        ((way, cell),) = likely.items()
        return dict.fromkeys(columns, Reading(way, warning=_guessed(cell, way)))
    contested = "comma" in proved or ("comma" in likely and (separator == ";" or not proved))
    if likely and contested and not is_usual:
        cell = next(iter(likely.values())) if proved else likely["comma"]
        raise Error(f"{file}: {cell} could have thousands or decimals; give --decimal comma or --decimal point")
    readings = {}
    for heading, found in columns.items():
        if "comma" in found or ("comma" in proved and "comma" in leanings[heading] and "point" not in found):
            witness = _cited(found["comma"], heading) if "comma" in found else proved["comma"]
            warning = f"some figures under `{heading}` have a decimal comma; if they all do, give --decimal comma"
            readings[heading] = doubtful_figures(
                witness, "give --decimal comma or --decimal point", warning * ("comma" in found)
            )
        elif "," in found and not is_amount(units[heading]):
            readings[heading] = Reading(warning=_other_mark(heading, "may have", "comma"))
    return readings


def doubtful_figures(witness: str, remedy: str, warning: str = "") -> Reading:
    why = f"could have thousands or decimals, since {witness} has a decimal comma; {remedy}"
    return Reading("", (",", "."), why, warning)


def _leanings(heading: str, found: Evidence, unit: Quantity) -> dict[str, str]:
    """A mark before three digits more likely splits an amount's thousands, and a factor's decimals."""
    return {
        "comma" if (mark == ",") != is_amount(unit) else "point": _cited(found[mark], heading)
        for mark in ",."
        if mark in found
    }


def _as_stated(heading: str, found: Evidence, way: str) -> Reading:
    other = "point" if way == "comma" else "comma"
    return Reading(way, warning=_other_mark(heading, "have", other) if other in found else "")


def _other_mark(heading: str, have: str, other: str) -> str:
    example = "1,250" if other == "comma" else "1.250"
    return (
        f"some figures under `{heading}` {have} a decimal {other}, but one such as {example} "
        f"is read as 1250; if they all do, give --decimal {other}"
    )


def _guessed(cell: str, way: str) -> str:
    return f"{cell} is read with a decimal {way}; if that is wrong, give --decimal"


def _cited(cell: str, heading: str) -> str:
    return f"{quoted(cell.strip())} under `{heading}`"


def date_readings(columns: Mapping[str, Evidence], stated: str | None) -> dict[str, Reading]:
    """The order of each column's dates. One that does not show its own takes that of the others."""
    if stated:
        return dict.fromkeys(columns, Reading(stated, ("month",) * (stated == "day"), "does not have the day first"))
    readings, remedy = {}, "give --dates day-first or --dates month-first"
    proved = {
        way: _cited(found[way], name) for name, found in columns.items() for way in ("day", "month") if way in found
    }
    for heading, found in columns.items():
        shown = {way: _cited(found[way], heading) for way in ("day", "month") if way in found} or proved
        if len(shown) == 2:
            readings[heading] = doubtful_dates(shown["day"], remedy)
        elif "day" in shown and found:
            warning = (
                f"some dates under `{heading}` have the day first, so all are read that way; if that is wrong, {remedy}"
            )
            if "day" not in found:
                warning = f"the dates under `{heading}` are read with the day first, like {shown['day']}"
            readings[heading] = Reading("day", warning=warning)
        elif "month" in shown:
            readings[heading] = Reading("month")
        elif "/" in found:
            warning = f"{_cited(found['/'], heading)} is read with the month first; to be sure, {remedy}"
            readings[heading] = Reading(warning="" if "." in found["/"][:4] else warning)
    return readings


def month_first(cell: str) -> str:
    """The warning for a date whose order nothing shows, where no option can state it."""
    return f"{quoted(cell)} is read with the month first; to leave no doubt, write the year first"


def doubtful_dates(witness: str, remedy: str) -> Reading:
    return Reading("", ("/",), f"could have the day or the month first, since {witness} has the day first; {remedy}")


def frame_readings(columns: Mapping[str, Evidence]) -> dict[str, Reading]:
    """A frame's cells are read as a single quote reads them, or not at all: its owner can convert a column."""
    readings = {}
    for heading, found in columns.items():
        if "comma" in found:
            reading = doubtful_figures(quoted(found["comma"]), "convert the column to numbers")
            # Among figures that show decimal points, a comma is a slip, and casts doubt only on other commas.
            readings[heading] = evolve(reading, refused=(",",)) if "point" in found else reading
        elif "day" in found:
            readings[heading] = doubtful_dates(quoted(found["day"]), "convert the column to dates")
    return readings
