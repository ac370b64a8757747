"""Reads a book from a sheet of a workbook, with every cell as the text of what it holds."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from asfiled.files import formats
from asfiled.files.conventions import DATES, is_amount
from asfiled.files.rows import Batch, Grid, Types, heading_row, numbered
from asfiled.files.workbooks import Sheet, Workbook
from asfiled.files.workbooks.archive import check_size
from asfiled.files.workbooks.markup import address, letters
from asfiled.model import limits
from asfiled.model.errors import Error
from asfiled.model.types import Code, Items, Type, unit_of
from asfiled.model.values import MERGED, UNCALCULATED, quoted

_BATCH = 200_000


def read_sheet(path: Path, types: Types, name: str | None) -> Grid:
    check_size(path.stat().st_size, path)
    workbook = Workbook(path.read_bytes(), str(path))
    sheet, top = _chosen(workbook, types, name)
    headings = list(map(formats.stored, sheet.rows[top]))
    names = numbered(len(headings), path)
    inputs = {at: type for at, heading in enumerate(headings) if (type := types(heading))}
    filled = [row for row in range(top + 1, len(sheet.rows)) if any(map(_is_filled, sheet.rows[row]))]
    _unmerge(sheet, inputs, top, set(filled))

    texts, numbers, warnings = {}, {}, list(_hidden(sheet, filled, {at: headings[at] for at in inputs}))
    for at, column in enumerate(names):
        values = [sheet.rows[row][at] for row in filled]
        cells = _texts(sheet, at, filled, values)
        if type := inputs.get(at):
            warnings += _doubts(sheet, at, filled, values, type, headings[at])
            if unit_of(type):
                numbers[column] = pl.Series(list(map(formats.is_number, values)), dtype=pl.Boolean)
            elif isinstance(type, Code | Items):
                _mark_shortened(cells, values)
        texts[column] = pl.Series(cells, dtype=pl.String).replace("", None)
    rows = pl.DataFrame(texts)

    def batches() -> Iterator[Batch]:
        for start in range(0, rows.height, _BATCH):
            masks = {column: mask.slice(start, _BATCH) for column, mask in numbers.items()}
            yield Batch(rows.slice(start, _BATCH), min((start + _BATCH) / rows.height, 1), masks)

    return Grid(
        headings, batches, "", dict.fromkeys(warnings), sheet.name, workbook.besides(sheet.name), workbook.epoch
    )


def _chosen(workbook: Workbook, types: Types, name: str | None) -> tuple[Sheet, int]:
    """The one sheet whose headings name the most inputs, and the row of those headings."""
    best, best_score, rival = None, (0, 0), None
    for each in workbook.candidates(name):
        sheet = workbook.sheet(each, limits.SHEET_CELLS)
        score, top = heading_row([list(map(formats.stored, row)) for row in sheet.rows[: limits.TITLE_ROWS]], types)
        if score > best_score:
            best, best_score, rival = (sheet, top), score, None
        elif score == best_score and score[0]:
            rival = rival or each
    if not best:
        raise workbook.empty(name)
    if rival:
        raise Error(f"{workbook.name} has a book on both `{best[0].name}` and `{rival}`; choose one with --sheet")
    return best


def _is_filled(value: object) -> bool:
    return not isinstance(value, str) or bool(value.strip())


def _unmerge(sheet: Sheet, inputs: Mapping[int, Type], top: int, filled: set[int]) -> None:
    """An input merged down several rows is on each. An amount could be each row's or their sum, so it is a bad cell."""
    for down, across in map(sheet.within, sheet.markup.merged):
        at, rows = across.start, [row for row in down if row in filled]
        if at in inputs and down.start > top and len(rows) > 1 and _is_filled(value := sheet.rows[down.start][at]):
            unit, styles = unit_of(inputs[at]), sheet.markup.styles[at]
            for row in rows:
                sheet.rows[row][at] = MERGED if unit and is_amount(unit) else value
                if down.start in styles:
                    styles[row] = styles[down.start]


def _texts(sheet: Sheet, at: int, rows: Sequence[int], values: Sequence[Any]) -> list[str]:
    styles = sheet.markup.styles[at]
    if not any(formats.adds_meaning(style.format) for style in set(styles.values())):
        return list(map(formats.stored, values))
    return [formats.held(value, sheet.format(row, at)) for row, value in zip(rows, values, strict=True)]


def _mark_shortened(cells: list[str], values: Sequence[Any]) -> None:
    """Excel turns the digits of a number past the fifteenth to zeros. Such a code is spelt so that it is refused."""
    long = {at: value for at, value in enumerate(values) if formats.is_number(value) and value >= 1e15}
    whole = any(value % 10 for value in long.values() if value < 2**53)  # so another program wrote the column
    for at, value in long.items():
        if value >= 2**53 or not whole:
            cells[at] = f"{value:.14E}"


def _hidden(sheet: Sheet, rows: Sequence[int], headings: Mapping[int, str]) -> Iterator[str]:
    if hidden := sheet.hidden_rows().intersection(rows):
        yield f"hidden rows are rated like any other; there are {len(hidden):,}, from row {min(hidden) + 1:,}"
    for at in sorted(sheet.hidden_columns().intersection(headings)):
        yield f"column {letters(at)}, `{headings[at]}`, is hidden, and is read like any other"


def _doubts(
    sheet: Sheet, at: int, rows: Sequence[int], values: Sequence[Any], type: Type, heading: str
) -> Iterator[str]:
    """What may be other than the user takes it for."""
    if UNCALCULATED in values:
        yield f"under `{heading}`, {sheet.uncalculated(rows[values.index(UNCALCULATED)], at)}"
    styles = set(sheet.markup.styles[at].values())
    misleading = {style.format for style in styles if formats.is_misleading(style.format)}
    for row, value in zip(rows, values, strict=True) if misleading else ():
        if formats.is_number(value) and value and (format := sheet.format(row, at)) in misleading:
            yield f"under `{heading}`, {sheet.contrast(row, at)}, and is read as {formats.held(value, format)}"
            break
    struck = (row for row in rows if sheet.style(row, at).struck) if any(style.struck for style in styles) else ()
    if (row := next(iter(struck), -1)) >= 0:
        yield f"{address(row, at)} under `{heading}` is struck out, and is read like any other cell"
    if days := [value for value in values if isinstance(value, date)]:
        yield from _doubtful_days(days, values, type, heading)


def _doubtful_days(days: list[date], values: Sequence[Any], type: Type, heading: str) -> Iterator[str]:
    """A spreadsheet makes a date of whatever it can, by its own order of day and month."""
    if isinstance(type, Code | Items):
        yield f"some codes under `{heading}` are dates, such as {days[0]}, which a spreadsheet makes of one like 1-2"
        return
    # Set for the US, Excel turns 01/02/2025 into January 2, and leaves 13/02/2025 as text.
    left = (value for value in values if isinstance(value, str) and DATES["day"].has(value))
    if all(day.day <= 12 for day in days) and (text := next(left, None)):
        yield (
            f"under `{heading}`, {quoted(text)} is text, and no real date is past the 12th of its month; "
            "the spreadsheet may have swapped their days and months"
        )
