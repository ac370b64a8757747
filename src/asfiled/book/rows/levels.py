"""Sorts a book's rows into risks, and into the items of their lists."""

import re
from typing import Any

import polars as pl
from attrs import define, field

from asfiled.book.cells import value_of
from asfiled.book.columns.vectors import indices, spread
from asfiled.book.plan import POLICY, level_of
from asfiled.book.rows.layout import POLICY_ID, Layout
from asfiled.files.rows import FAULT, TOTALS, unnamed
from asfiled.model.edition import Edition
from asfiled.model.errors import Error, Problem
from asfiled.model.program import Input
from asfiled.model.types import Items, Type
from asfiled.model.values import quoted


def cells_of(name: str, layout: Layout, rows: pl.DataFrame) -> pl.Series:
    """A column, or a constant as a column of length 1."""
    return rows[name] if name in layout.columns else pl.Series([layout.constants.get(name)], dtype=pl.String)


def trimmed(cells: pl.Series) -> pl.Series:
    return cells.str.strip_chars().replace("", None) if cells.dtype == pl.String else cells


def numbered(*keys: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Each row's group, numbered in order of appearance or null if a key is, and each group's first row."""
    frame = pl.DataFrame({str(at): key for at, key in enumerate(keys)})
    known = pl.all_horizontal(pl.col(frame.columns).is_not_null())
    first = frame.with_row_index().select(pl.when(known).then(pl.first("index").over(frame.columns))).to_series()
    starts = (first == indices(len(first))).fill_null(False)
    return (starts.cast(pl.UInt32).cum_sum().gather(first) - 1), starts.arg_true()


def policies_of(ids: pl.Series) -> tuple[pl.Series, pl.Series, dict[int, Problem]]:
    """As `numbered`. A row with no id stands alone, and is refused."""
    ids = trimmed(ids)
    alone = (indices(len(ids)) + 1) * ids.is_null().cast(pl.UInt32)
    groups, firsts = numbered(ids.cast(pl.String).fill_null(""), alone)
    problem = Problem("missing", f"`{POLICY_ID}` is missing", POLICY_ID)
    return groups, firsts, dict.fromkeys(groups.filter(ids.is_null()).to_list(), problem)


def claimed(book: pl.DataFrame, heading: str) -> pl.DataFrame:
    """Each `row` that could not be split, with each `id` that it may have. Extra cells push an id to the right."""
    found = []
    if FAULT in book.columns:
        rows, at = (book[FAULT] != TOTALS).arg_true(), book.columns.index(heading)
        columns = [
            unnamed(column).gather(rows)
            for column in book.get_columns()[at : None if at else 1]
            if column.name != FAULT
        ]
        for row, *texts in zip(rows, *columns, strict=True):
            ids = {id.strip('" ') for text in filter(None, texts) for id in (text, *re.split("[,;\t|]", text))}
            found += [(row, id) for id in ids if id]
    return pl.DataFrame(found, {"row": pl.UInt32, "id": pl.String}, orient="row")


def incomplete(book: pl.DataFrame, heading: str, ids: pl.Series, policies: pl.Series) -> dict[int, Problem]:
    """The policies that may have lost a row: to one whose id is missing, or could not be told from its other cells."""
    ids, problems = trimmed(ids), dict[int, Problem]()
    if ids.has_nulls():
        strays = ids.is_null() & (book[FAULT].ne_missing(TOTALS) if FAULT in book.columns else True)
        above = policies.filter(ids.is_not_null() & strays.shift(-1, fill_value=False))
        text = f"the row below one of this policy's has no `{POLICY_ID}`, and may belong to it; give every row its id"
        problems |= dict.fromkeys(above, Problem("invalid", text, POLICY_ID))
    if len(claims := claimed(book, heading)["id"]):
        text = "a row that could not be split into cells may belong to this policy"
        problems |= dict.fromkeys(policies.filter(ids.is_in(claims.implode())), Problem("invalid", text, POLICY_ID))
    return problems


def agreed(cells: pl.Series, groups: pl.Series, name: str, type: Type) -> tuple[pl.Series, dict[int, str]]:
    """Each group's value, which any of its rows may give, and what is wrong with groups whose rows differ."""
    if len(cells) != len(groups):
        return cells, {}
    found = (
        pl.DataFrame({"group": groups, "cell": cells, "blank": trimmed(cells).is_null()})
        .drop_nulls("group")
        .group_by("group")
        .agg(pl.col("cell").filter(~pl.col("blank")).unique(maintain_order=True))
        .sort("group")
    )
    conflicts = {}
    for group, (first, *others) in found.filter(pl.col("cell").list.len() > 1).iter_rows():
        if differing := [other for other in others if value_of(other, type) != value_of(first, type)]:
            conflicts[group] = f"`{name}` is both {quoted(first)} and {quoted(differing[0])}"
    return found["cell"].list.first(), conflicts


@define
class Levels:
    """The cells of each input on the rows of its own level, and each item's row on the level above.

    `problems` are those of a policy's rows, which no single quote could have.
    """

    edition: Edition
    size: int
    cells: dict[Input, pl.Series] = field(factory=dict)
    owners: dict[str, pl.Series] = field(factory=dict)
    problems: dict[int, Problem] = field(factory=dict)

    @classmethod
    def flat(cls, layout: Layout, edition: Edition, rows: pl.DataFrame) -> "Levels":
        sources = {input: layout.source(input, edition) for input in edition.inputs}
        cells = {input: cells_of(name, layout, rows) for input, name in sources.items() if name}
        return cls(edition, rows.height, cells)

    @classmethod
    def nested(cls, layout: Layout, edition: Edition, rows: pl.DataFrame, policies: pl.Series) -> "Levels":
        """`policies` numbers each row's policy, from 0 in order of appearance."""
        levels = cls(edition, policies.n_unique())
        groups, roots = {POLICY: policies}, {POLICY: indices(levels.size)}
        read: dict[str, pl.Series] = {}  # the rows on which each column is read
        for input in sorted(edition.inputs, key=lambda input: len(input.lists)):
            level, name = level_of(input), layout.source(input, edition)
            above = groups[level]
            if name:
                read[name] = above.is_not_null() | read.get(name, False)
            if isinstance(input.type, Items):
                ids = trimmed(cells_of(name, layout, rows)) if name else _item_per_row(input, edition, rows)
                groups[input.id], firsts = numbered(above, spread(ids, rows.height))
                levels.owners[input.id], roots[input.id] = above.gather(firsts), policies.gather(firsts)
            elif name:
                levels.cells[input], conflicts = agreed(cells_of(name, layout, rows), above, name, input.type)
                whole = f"one item of `{edition.definitions[level].name}`" if level else "one policy"
                for group, text in conflicts.items():
                    levels.refuse(roots[level][group], name, f"{text} on the rows of {whole}")
        for name in filter(read.__contains__, layout.columns):
            for policy in policies.filter(~read[name] & trimmed(rows[name]).is_not_null()):
                levels.refuse(policy, name, f"`{name}` is given on a row that is in no list with that input")
        return levels

    def refuse(self, risk: int, name: str, message: str) -> None:
        self.problems.setdefault(risk, Problem("invalid", message, name))

    def risks(self, wanted: pl.Series, lists: tuple[str, ...] = ()) -> list[dict[str, Any]]:
        """Those rows of a level, as a single quote takes them."""
        risks: list[dict[str, Any]] = [{} for _ in range(len(wanted))]
        for input in (input for input in self.edition.inputs if input.lists == lists):
            for risk, value in zip(risks, self._values(input, wanted), strict=False):
                if value is not None:
                    risk[input.name] = value
        return risks

    def _values(self, input: Input, wanted: pl.Series) -> list[Any]:
        if input.id in self.owners:
            items = self.owners[input.id].is_in(wanted.implode()).arg_true()
            lists: dict[int, list[Any]] = {row: [] for row in wanted}
            owners = self.owners[input.id].gather(items)
            for owner, item in zip(owners, self.risks(items, (*input.lists, input.id)), strict=True):
                lists[owner].append(item)
            return list(lists.values())
        if (cells := self.cells.get(input)) is None:
            return []
        return cells.to_list() * len(wanted) if len(cells) == 1 else cells.gather(wanted).to_list()


def _item_per_row(input: Input, edition: Edition, rows: pl.DataFrame) -> pl.Series:
    """Without a column of ids each row is an item, which is sure only of a lone list with no lists inside."""
    for other in edition.inputs:
        if (
            isinstance(other.type, Items)
            and other is not input
            and (other.lists == input.lists or input.id in other.lists)
        ):
            raise Error(
                f"the book needs a `{input.name}` column, with an id for the item that each row belongs to; "
                f"give `{input.name}=` if no policy has any"
            )
    return indices(rows.height)
