"""Rates in columns the risks that one edition takes, and sorts what is left for the exact evaluator."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from functools import reduce
from operator import and_

import polars as pl

from asfiled.book import cells, outputs
from asfiled.book.columns.deferred import compute
from asfiled.book.columns.encoding import code
from asfiled.book.columns.vectors import (
    ALL,
    NONE,
    Coded,
    Vector,
    coded,
    encoded,
    filled,
    gathered,
    indices,
    present,
    spread,
    taken,
)
from asfiled.book.plan import POLICY, OneByOne, Plan, Scope, level_of
from asfiled.book.refusals import blamed
from asfiled.book.rows.layout import EFFECTIVE
from asfiled.book.rows.levels import Levels, numbered
from asfiled.model.program import Input, Ref
from asfiled.model.types import DATE, Items
from asfiled.rating.rater import EditionRater

_FEW = 50  # refusals, which are quicker to explain than to sort


class Attempt:
    """`done` marks the risks that have all their `values` and break no condition. If the columns `followed` the
    manual, the other risks are all refused. `columns` holds some of the values as they are to come out."""

    def __init__(
        self, rater: EditionRater, levels: Levels, dates: pl.Series, today: date, types: Mapping[str, pl.DataType]
    ) -> None:
        self._rater, self._levels = rater, levels
        self._cells = {EFFECTIVE: dates} | {input.id: column for input, column in levels.cells.items()}
        found = {EFFECTIVE: cells.read(dates, DATE)}
        given = {input.id: (column, input.type) for input, column in levels.cells.items() if len(column)}
        found |= zip(given, cells.read_together(list(given.values())), strict=True)
        self._given = {id: values for id, (values, _) in found.items()}
        self._unread = {id: bad for id, (_, bad) in found.items()}
        stated = coded(self._given[EFFECTIVE])
        self._given[EFFECTIVE] = Coded(stated.codes, [day or today for day in stated.values])

        self.values: dict[str, Vector] = {}
        self.columns: dict[str, pl.Series] = {}
        self.done, self.followed = NONE, bool(rater.edition.closed)
        if not rater.edition.closed:
            with suppress(OneByOne, RecursionError):
                root = Scope(Plan(rater.evaluator, self._given, levels.owners), levels.size)
                checks = [self._allowed(root, input) for input in rater.edition.inputs]
                values = dict(zip(rater.edition.outputs, map(root.value, rater.outputs), strict=True))
                # Going straight to the result's decimals spares a pass over the rows, if every row is done.
                direct = {n: column for n, value in values.items() if (column := outputs.direct(value, types[n]))}
                compute(direct.values())
                self.columns = {name: spread(column.series(), levels.size) for name, column in direct.items()}
                checks += (filled(self.columns[n]) if n in direct else present(v) for n, v in values.items())
                if levels.problems:
                    checks.append(~indices(levels.size).is_in(list(levels.problems)))
                self.values, self.done, self.followed = values, reduce(and_, checks, ~self._unread[EFFECTIVE]), True

    def _allowed(self, root: Scope, input: Input) -> pl.Series:
        """The risks in which the input is of its type and meets its `where`, whether or not rating reads it."""
        is_list, bad = isinstance(input.type, Items), self._unread.get(input.id, NONE)
        where = input.where if is_list or input.inherited or input.id in self._given else None
        if not where and not bad.any():
            return ALL
        scope = root.within(input.lists)
        if not scope.size:
            return ALL
        allowed = ~gathered(bad, scope.places[level_of(input)])
        if where:
            held = ALL if is_list else present(scope.value(Ref(input.id)) if input.inherited else scope.given(input))
            allowed &= ~held | coded(scope.value(where)).where(bool)
        if (risks := scope.places[POLICY]) is None:
            return allowed
        return ~indices(root.size).is_in(risks.filter(~allowed).implode())

    def kinds(self, rest: pl.Series, refused: bool) -> tuple[pl.Series, pl.Series]:
        """As `numbered`, for groups of those risks that must have one outcome. If all are known to be `refused`,
        only the cells that bear on the error need be alike."""
        if self._levels.owners or len(rest) <= _FEW:
            return indices(len(rest)), indices(len(rest))
        bearing = dict.fromkeys(self._cells, ALL)
        if refused and self.followed:
            with suppress(OneByOne, RecursionError):
                given = {id: taken(values, rest) for id, values in self._given.items()}
                unread = {id: gathered(bad, rest) for id, bad in self._unread.items()}
                found = blamed(self._rater, Plan(self._rater.evaluator, given, {}, unread), len(rest))
                # A risk with no readable date is explained on a date of the evaluator's choosing.
                bearing = {id: found.get(id, NONE) | unread[EFFECTIVE] for id in self._cells}
        keys = [(rest + 1) * rest.is_in(list(self._levels.problems)).cast(pl.UInt32)]
        for id, rows in bearing.items():
            if rows.any():
                cell = encoded(gathered(self._cells[id], rest)).codes + code(1)
                keys.append(spread(cell * rows.cast(pl.UInt32), len(rest)))
        return numbered(*keys)
