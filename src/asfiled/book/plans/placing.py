"""Puts together a column of a rated book, from the cells that its parts gave."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
import polars as pl
from attrs import frozen

from asfiled.book.columns.arrays import Rows
from asfiled.book.columns.coded import NOTHING
from asfiled.book.columns.series import series
from asfiled.files.decimals import common


@frozen(eq=False)
class Placed:
    """Some cells of a column, and the rows that they go on, in no particular order."""

    cells: pl.Series
    rows: Rows


def assembled(parts: Sequence[Mapping[str, Placed]], types: Mapping[str, pl.DataType], height: int) -> pl.DataFrame:
    """A row that no part gives is empty, and a later part's cell takes the place of an earlier one's."""
    columns, orders = {}, dict[tuple[int, ...], pl.Series | None]()
    for name, type in types.items():
        pieces = [part[name] for part in parts if name in part]
        if not pieces:
            columns[name] = series(NOTHING, type, height)
            continue
        shared = common([piece.cells for piece in pieces])
        cells = pl.concat([piece.cells.cast(shared) for piece in pieces], rechunk=False)
        # The columns of one level go on the same rows.
        if (key := tuple(id(piece.rows) for piece in pieces)) not in orders:
            orders[key] = _order([piece.rows for piece in pieces], height)
        columns[name] = cells if (order := orders[key]) is None else cells.rechunk().gather(order)
    return pl.DataFrame(columns)


def _order(pieces: Sequence[Rows], height: int) -> pl.Series | None:
    """Each row's place among all the pieces' cells, or `None` if they are every row in order already."""
    rising = all((rows[:-1] < rows[1:]).all() for rows in pieces) if sum(map(len, pieces)) == height else False
    if rising and all(before[-1:] < after[:1] for before, after in pairwise(filter(len, pieces))):
        return None
    places, start = np.zeros(height, np.uint32), 0
    given = np.zeros(height, bool)
    for rows in pieces:
        places[rows], given[rows] = np.arange(start, start + len(rows)), True
        start += len(rows)
    order = pl.Series(places)
    return order if given.all() else order.zip_with(pl.Series(given), order.clear(1))
