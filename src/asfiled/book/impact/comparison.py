"""Rates one book twice, a batch at a time, and adds up the differences exactly."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from decimal import Decimal
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl
from attrs import evolve

from asfiled.book.batches import FIRST, MESSAGE, BookRater
from asfiled.book.columns.arrays import Array, picked, spread
from asfiled.book.columns.coded import Coded, constant, pointwise
from asfiled.book.columns.encoding import encoded
from asfiled.book.columns.folds import folded
from asfiled.book.columns.lookups import banded
from asfiled.book.columns.numbers import Numbers
from asfiled.book.columns.operations import applied
from asfiled.book.columns.vectors import Vector, chosen, coded
from asfiled.book.impact.amounts import numbers_in, with_totals
from asfiled.book.impact.results import Cap, Change, Impact, Side, Unrated
from asfiled.book.impact.sides import Sides
from asfiled.book.rows import cells
from asfiled.book.rows.cells import trimmed
from asfiled.book.rows.layout import EFFECTIVE, accepted, plain_cells
from asfiled.files.rows import unnamed
from asfiled.model import numbers
from asfiled.model.errors import clipped
from asfiled.model.numbers import ONE, ZERO
from asfiled.model.types import Items
from asfiled.model.values import Value, plain, read_date

_LISTED = 10
_STEPS = (5, 10, 15, 25, 50)  # per cent, each way
_EDGES = [Decimal(f"{percent}e-2") for percent in (*(-step for step in reversed(_STEPS)), 0, *_STEPS)]
_BANDS = (
    f"down over {_STEPS[-1]}%",
    *(f"down {low}% to {high}%" for low, high in reversed(list(pairwise((0, *_STEPS))))),
    "no change",
    *(f"up {low}% to {high}%" for low, high in pairwise((0, *_STEPS))),
    f"up over {_STEPS[-1]}%",
)


def compare(sides: Sides, batches: Iterable[pl.DataFrame]) -> Impact:
    tally = _Tally(sides)
    for rows in batches:
        tally.add(rows)
    return tally.impact()


class _Tally:
    def __init__(self, sides: Sides) -> None:
        self._sides, self._rows = (BookRater(sides.before), BookRater(sides.after)), 0
        self._output, self._by, self._label, self._cap = sides.amounts[0], sides.by, sides.label, sides.cap
        self._totals = {name: Change(name) for name in sides.amounts}
        self._bands = {name: Change(name) for name in _BANDS}
        self._groups: dict[str, Change] = {}
        self._capped: dict[str, Change] = {}
        self._movers: list[Change] = []
        self._unrated = dict.fromkeys(("only_before", "only_after", "neither"), Unrated())

    def add(self, rows: pl.DataFrame) -> None:
        old, new = (with_totals(side.rate(rows), side.layout, self._totals) for side in self._sides)
        first, start = old[FIRST], self._rows
        self._rows += rows.height
        had, has = old[self._output].is_not_null(), new[self._output].is_not_null()

        def names(places: pl.Series) -> list[str]:
            labels = unnamed(rows[self._label]).gather(places).to_list() if self._label else [None] * len(places)
            return [
                f"row {start + at + 1}" + f" ({clipped(str(label), 30)})" * (label is not None)
                for at, label in zip(places, labels, strict=True)
            ]

        for kind, mask, side in (
            ("only_before", had & ~has, new),
            ("only_after", has & ~had, old),
            ("neither", ~had & ~has, new),
        ):
            places, known = (mask & first).arg_true(), self._unrated[kind]
            listed = places.head(_LISTED - len(known.examples))
            messages = side[MESSAGE].gather(listed).fill_null(f"its edition has no `{self._output}`")
            examples = zip(names(listed), messages, strict=True)
            self._unrated[kind] = Unrated(known.risks + len(places), (*known.examples, *examples))

        if not len(both := (had & has).arg_true()):
            return
        for name in self._totals:
            kept = both.filter((old[name].is_not_null() & new[name].is_not_null()).gather(both))
            if len(kept):
                before, after = (numbers_in(side[name].gather(kept)) for side in (old, new))
                _add(self._totals, constant(name), before, after, len(kept))
        before, after = (numbers_in(side[self._output].gather(both)) for side in (old, new))
        change = applied("-", after, before)
        size = applied("max", before, applied("-", constant(ZERO), before))
        _add(self._bands, _band(change, size), before, after, len(both))
        if self._by:
            _add(
                self._groups,
                self._labels(self._by, unnamed(plain_cells(rows[self._by])).gather(both)),
                before,
                after,
                len(both),
            )
        if self._cap is not None:
            most = applied("+", before, applied("*", size, constant(self._cap)))
            held = pointwise(lambda over: "capped" if over else "", coded(applied(">", after, most)))
            _add(self._capped, held, most, after, len(both))

        order = pl.Series(spread(_sortable(change), len(both))).arg_sort()
        ends = pl.concat([order.head(_LISTED), order.tail(_LISTED)]).unique().sort()
        values = (coded(side.taken(ends.to_numpy().astype(np.intp))).listed(len(ends)) for side in (before, after))
        self._movers += [Change(name, 1, a, b) for name, a, b in zip(names(both.gather(ends)), *values, strict=True)]

    def _labels(self, by: str, column: pl.Series) -> Coded:
        """An input's cells are grouped as the manual reads them, so `newark` goes with `Newark`."""
        layout = self._sides[1].layout
        types = (accepted(layout.rater)[name] for name, heading in layout.columns.items() if heading == by)
        type = next(types, None)

        def label(cell: Any) -> str:
            value = cells.value_of(cell, type) if type and not isinstance(type, Items) else cell
            return plain(value) if isinstance(value, Value) else str(cell or "")

        found = encoded(trimmed(column))
        return Coded(found.codes, list(map(label, found.values.items)))

    def impact(self) -> Impact:
        total, *outputs = self._totals.values()
        cap = None
        if self._cap is not None:
            held = self._capped.get("capped", Change(""))
            cap = Cap(
                self._cap, held.risks, held.amount, evolve(total, after=numbers.subtract(total.after, held.amount))
            )
        layouts = (side.layout for side in self._sides)
        days = ((layout.rater.name, layout.constants.get(EFFECTIVE)) for layout in layouts)
        before, after = (Side(name, read_date(day) if day else None) for name, day in days)
        rises = sorted((mover for mover in self._movers if mover.amount > 0), key=lambda m: m.amount, reverse=True)
        falls = sorted((mover for mover in self._movers if mover.amount < 0), key=lambda m: m.amount)
        return Impact(
            before,
            after,
            total,
            tuple(outputs),
            self._by,
            tuple(
                sorted(
                    self._groups.values(),
                    key=lambda group: (not group.name.isdigit(), len(group.name) * group.name.isdigit(), group.name),
                )
            ),
            tuple(self._bands.values()),
            tuple(rises[:_LISTED]),
            tuple(falls[:_LISTED]),
            cap,
            **self._unrated,
        )


def _sortable(vector: Vector) -> Array:
    """Whole numbers in the order of the values."""
    if isinstance(vector, Numbers) and (wholes := vector.wholes(vector.scale)) is not None:
        return wholes
    found = coded(vector).used()
    ranks = {value: rank for rank, value in enumerate(sorted(found.values.items))}
    return picked(np.array([ranks[value] for value in found.values.items]), found.codes)


def _band(change: Vector, size: Vector) -> Coded:
    """Each band includes its edge that is further from no change. A change from zero is past every edge."""
    share = chosen(
        applied("==", size, constant(ZERO)),
        pointwise(lambda amount: Decimal((amount > 0) - (amount < 0)), banded(change, [ZERO])),
        applied("/", change, size),
    )
    return pointwise(
        lambda value: _BANDS[bisect_right(_EDGES, value) if value <= 0 else bisect_left(_EDGES, value) + 1],
        banded(share, _EDGES),
    )


def _add(changes: dict[str, Change], labels: Coded, before: Vector, after: Vector, size: int) -> None:
    labels = labels.compacted().used()
    groups, count = spread(labels.codes, size), len(labels.values)
    sums = (coded(folded("+", vector, groups, count)).listed(count) for vector in (constant(ONE), before, after))
    for name, risks, old, new in zip(labels.values.items, *sums, strict=True):
        changes[name] = changes.get(name, Change(name)) + Change(name, int(risks), old, new)
