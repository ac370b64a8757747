"""Applies the conventions to the columns of a book, and finds the rows that must not be rated."""

from collections.abc import Iterator, Mapping
from datetime import date

import polars as pl

from asfiled.files import conventions
from asfiled.files.conventions import DATES, FIGURES, KINDS, NUMERIC_DATE, SERIAL, SPACES, WITH_COMMA, Kind, Reading
from asfiled.files.rows import FAULT, TOTALS, unnamed
from asfiled.model.types import Choice, Date, Type, unit_of
from asfiled.model.values import SHORTENED, SPREADSHEET_ERROR, Unreadable, check_code, fold, quoted

_CELL = pl.col("")
_DAMAGED = rf"^\s*(?:{SPREADSHEET_ERROR}|{SHORTENED})\s*$"

Faults = tuple[pl.Series, list[str]]  # the places of some rows, and why each is refused


def kinds_of(type: Type) -> Mapping[str, Kind]:
    """The kinds of cell that matter in the column of an input."""
    return FIGURES if unit_of(type) else DATES if isinstance(type, Date) else {}


def _are(cells: pl.Series, kind: Kind) -> pl.Series:
    found = cells.str.contains(kind.pattern)
    return (found & ~cells.str.contains(kind.unless) if kind.unless else found).fill_null(False)


def evidence_in(cells: pl.Series, type: Type) -> dict[str, str]:
    """The first cell of each kind. Whole numbers and ISO dates, which most cells are, are set aside at once."""
    if cells.dtype in (pl.Categorical, pl.Enum):
        cells = unnamed(cells).cast(pl.String)
    if cells.dtype != pl.String or not (kinds := kinds_of(type)):
        return {}
    cells = unnamed(cells)
    cells = cells.filter(cells.str.contains("[.,]" if kinds is FIGURES else r"^\s*[0-9]{1,2}[-/.]"))
    cells = cells.unique(maintain_order=True)
    return {name: found[0] for name, kind in kinds.items() if len(found := cells.filter(_are(cells, kind)))}


def respelt(cells: pl.Series, reading: Reading) -> pl.Series:
    """A column of text as a single quote would be given it: with decimal points, and ISO dates."""
    match reading.way:
        case "comma":
            pointed = _CELL.str.replace_all(f"[.{SPACES}]", "").str.replace(",", ".", literal=True)
            return _where(cells, _CELL.str.contains(WITH_COMMA), pointed)
        case "day":
            day, month, year, time = (_CELL.str.extract(NUMERIC_DATE, group) for group in (1, 2, 3, 4))
            turned = pl.concat_str(year, pl.lit("-"), month.str.zfill(2), pl.lit("-"), day.str.zfill(2), time)
            return _where(cells, turned.is_not_null() & ~_CELL.str.contains(DATES["month"].pattern), turned)
        case "month":
            slashed = _CELL.str.replace(NUMERIC_DATE, "${1}/${2}/${3}${4}")
            return _where(cells, _CELL.str.contains(r"^\s*[0-9]{1,2}\."), slashed)
    return cells


def dated(cells: pl.Series, epoch: date) -> pl.Series:
    """With dates in place of the serial numbers that a spreadsheet keeps them as."""
    if not unnamed(cells).str.contains(SERIAL).any():
        return cells
    day = pl.lit(epoch) + pl.duration(days=_CELL.str.extract("([0-9]{5})").cast(pl.Int32))
    return _where(cells, _CELL.str.contains(SERIAL), day.cast(pl.String))


def unwrapped(cells: pl.Series) -> pl.Series:
    """With text in place of a formula that only quotes it."""
    if not unnamed(cells).str.contains('="', literal=True).any():
        return cells
    return unnamed(cells).str.replace(conventions.WRAPPED, "${1}").alias(cells.name)


def _where(cells: pl.Series, condition: pl.Expr, instead: pl.Expr) -> pl.Series:
    return cells.to_frame("").select(pl.when(condition).then(instead).otherwise(_CELL)).to_series().alias(cells.name)


def doubtful(cells: pl.Series, reading: Reading) -> Iterator[Faults]:
    """The cells that their column's reading refuses."""
    for kind in reading.refused:
        texts = unnamed(cells).cast(pl.String)
        places = _are(texts, KINDS[kind]).arg_true()
        yield places, [f"`{cells.name}`: {quoted(cell)} {reading.why}" for cell in texts.gather(places)]


def damaged_ids(ids: pl.Series) -> Iterator[Faults]:
    """Ids that have lost what told them apart, and would make one policy or item of several."""
    cells = unnamed(ids)
    if cells.dtype.is_float():
        places = cells.is_nan().arg_true()
        yield places, [f"`{ids.name}` is NaN, which is no id"] * len(places)
        places = (cells.fill_nan(0).abs() >= (2**53 if cells.dtype == pl.Float64 else 2**24)).arg_true()
        why = "has more digits than a float keeps; read the ids as text"
        yield places, [f"`{ids.name}`: {quoted(id)} {why}" for id in cells.gather(places)]
    elif cells.dtype in (pl.String, pl.Categorical, pl.Enum):
        texts = cells.cast(pl.String)
        places = texts.str.contains(_DAMAGED).arg_true()
        yield places, [f"`{ids.name}`: {_damage(id)}" for id in texts.gather(places)]


def _damage(id: str) -> str:
    try:
        return f"{quoted(check_code(id.strip()))} is not a code"
    except Unreadable as error:
        return str(error)


def totals(rows: pl.DataFrame, types: Mapping[str, Type]) -> Faults:
    """The rows whose first filled cell calls them a total, unless the manual has that as a choice."""
    found, blank = [], pl.int_range(rows.height, dtype=pl.UInt32, eager=True)
    for at, column in enumerate(rows):
        cells = (unnamed(column).gather(blank) if at else unnamed(column)).str.strip_chars().fill_null("")
        labelled = cells.str.contains(conventions.TOTAL)
        if isinstance(type := types.get(column.name), Choice):
            choices = {fold(value) for value in type.values if isinstance(value, str)}
            labelled &= ~cells.is_in([cell for cell in cells.filter(labelled).unique() if fold(cell) in choices])
        found.append(blank.filter(labelled))
        if not len(blank := blank.filter(cells == "")):
            break
    places = pl.concat(found).sort()
    return places, [TOTALS] * len(places)


def with_faults(rows: pl.DataFrame, faults: list[Faults]) -> pl.DataFrame:
    """The rows with a `FAULT` column, if any has a fault. A row keeps the first that it is found to have."""
    for places, messages in faults:
        if messages:
            found = pl.Series(FAULT, dtype=pl.String).extend_constant(None, rows.height).scatter(places, messages)
            rows = rows.with_columns(rows[FAULT].fill_null(found) if FAULT in rows.columns else found)
    return rows
