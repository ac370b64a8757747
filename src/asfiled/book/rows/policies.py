"""Sorts the rows of a book into policies, by their ids."""

import re

import numpy as np
import polars as pl

from asfiled.book.columns.arrays import Rows, numbered
from asfiled.book.columns.encoding import mask_of
from asfiled.book.rows.cells import Cells, Words, trimmed
from asfiled.book.rows.layout import POLICY_ID
from asfiled.files.rows import FAULT, SPLIT, TOTALS, unnamed
from asfiled.model.errors import Problem

_LARGEST_LABEL = 100  # of the whole numbers that serve as their own labels, as any type of integer can hold it


def labels_of(ids: Cells) -> Rows:
    """A number for each id, the same for the same id, and -1 for none."""
    if isinstance(ids, Words):
        return labels_of(pl.Series(ids.distinct, dtype=pl.String)).take(ids.places)
    if ids.dtype.is_integer() and ids.is_between(0, _LARGEST_LABEL).all():
        return ids.cast(pl.Int64).fill_null(-1).to_numpy()
    if ids.dtype != pl.String:
        return ids.rank("dense").cast(pl.Int64).fill_null(-1).to_numpy()
    words = ids.cast(pl.Categorical(categories := pl.Categories.random()))
    names = trimmed(categories.to_series()).rank("dense").cast(pl.Int64)
    return names.gather(words.to_physical()).fill_null(-1).to_numpy()


def policies_of(ids: pl.Series) -> tuple[Rows, dict[int, Problem]]:
    """Each row's policy, numbered in order of appearance. A row with no id stands alone, and is refused."""
    # A policy's rows are usually together, and then only the first of them need be looked at.
    changes = (ids != ids.shift()).fill_null(True)
    if (heads := trimmed(ids.filter(changes))).has_nulls():
        changes = changes | trimmed(ids).is_null()
        heads = trimmed(ids.filter(changes))
    run = mask_of(changes).cumsum() - 1
    if not heads.has_nulls() and heads.n_unique() == len(heads):
        return run, {}
    labels = labels_of(heads)
    policies, _ = numbered(np.where(labels < 0, -1 - np.arange(len(labels)), labels))
    problem = Problem("missing", f"`{POLICY_ID}` is missing", POLICY_ID)
    return policies.take(run), dict.fromkeys(policies[labels < 0].tolist(), problem)


def claimed(book: pl.DataFrame, heading: str) -> pl.DataFrame:
    """Each `row` that could not be split, with each `id` that it may have. Extra cells push an id to the right."""
    found = []
    if FAULT in book.columns:
        rows, at = book[FAULT].str.starts_with(SPLIT).arg_true(), book.columns.index(heading)
        columns = [
            unnamed(column).gather(rows)
            for column in book.get_columns()[at : None if at else 1]
            if column.name != FAULT
        ]
        for row, *texts in zip(rows, *columns, strict=True):
            ids = {id.strip('" ') for text in filter(None, texts) for id in (text, *re.split("[,;\t|]", text))}
            found += [(row, id) for id in ids if id]
    return pl.DataFrame(found, {"row": pl.UInt32, "id": pl.String}, orient="row")


def incomplete(book: pl.DataFrame, heading: str, ids: pl.Series, policies: Rows) -> dict[int, Problem]:
    """The policies that may have lost a row: to one whose id is missing, or could not be told from its other cells."""
    ids, problems = trimmed(ids), dict[int, Problem]()
    if ids.has_nulls():
        strays = ids.is_null() & (book[FAULT].ne_missing(TOTALS) if FAULT in book.columns else True)
        above = policies[mask_of(ids.is_not_null() & strays.shift(-1))]
        text = f"the row below one of this policy's has no `{POLICY_ID}`, and may belong to it; give every row its id"
        problems |= dict.fromkeys(above.tolist(), Problem("invalid", text, POLICY_ID))
    if len(claims := claimed(book, heading)["id"]):
        text = "a row that could not be split into cells may belong to this policy"
        doubtful = policies[mask_of(ids.is_in(claims.implode()))]
        problems |= dict.fromkeys(doubtful.tolist(), Problem("invalid", text, POLICY_ID))
    return problems
