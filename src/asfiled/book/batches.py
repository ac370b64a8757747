"""Rates a batch of rows: in columns, and then by the exact evaluator wherever that gave no answer."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from asfiled.book import cells, outputs
from asfiled.book.columns.deferred import compute
from asfiled.book.columns.ratios import Ratio
from asfiled.book.columns.vectors import (
    ALL,
    NONE,
    Coded,
    Vector,
    coded,
    constant,
    indices,
    spread,
    taken,
)
from asfiled.book.editions import Attempt
from asfiled.book.rows.layout import EFFECTIVE, POLICY_ID, Layout
from asfiled.book.rows.levels import Levels, agreed, cells_of, incomplete, numbered, policies_of
from asfiled.files.decimals import stacked
from asfiled.files.rows import FAULT
from asfiled.model.errors import Problem, RiskError, printable
from asfiled.model.types import DATE
from asfiled.rating.rater import EditionRater

# Beside the outputs, under names that no output can have. `FIRST` marks the row that holds a risk's outputs.
MESSAGE, CAUSE, FIRST = "#message", "#cause", "#first"

_SLICE = 2**20  # rows at a time, which bounds the memory that the steps take
_REMEMBERED = 100_000

Outcome = Mapping[str, Any]
Piece = tuple[pl.Series | None, pl.DataFrame]  # the places of some risks, or `None` for all, and their outputs


class BookRater:
    """Rates the batches of one book."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self._rater = layout, layout.rater
        self.types = {name: outputs.declared(layout.rater, name) for name in layout.added}
        self._starts = [each.edition.start for each in layout.rater.editions]
        self._outcomes: dict[str, Outcome] = {}

    def rate(self, book: pl.DataFrame) -> pl.DataFrame:
        """The outputs of each row under their own names, then `MESSAGE`, `CAUSE` and `FIRST`."""
        rows = self.layout.inputs(book)
        if not rows.height:
            return self._frame({}, 0).with_columns(pl.Series(FIRST, [], pl.Boolean))
        faults = book[FAULT] if FAULT in book.columns else pl.Series(dtype=pl.String)
        problems = {at: Problem("invalid", faults[at]) for at in faults.is_not_null().arg_true()}
        if self.layout.policies:
            return self._policies(book, rows, problems)
        slices = []
        for start in range(0, rows.height, _SLICE):
            mine = {at - start: problem for at, problem in problems.items() if start <= at < start + _SLICE}
            slices.append(self._risks(rows.slice(start, _SLICE), mine))
        rated = slices[0] if len(slices) == 1 else stacked(slices)
        return rated.hstack([spread(ALL, rows.height).alias(FIRST)])

    def headed(self, rated: pl.DataFrame) -> pl.DataFrame:
        """The columns that are added to the book."""
        headings = {**self.layout.added, MESSAGE: self.layout.error}
        return pl.DataFrame([rated[name].alias(heading) for name, heading in headings.items()])

    def _risks(self, rows: pl.DataFrame, problems: Mapping[int, Problem]) -> pl.DataFrame:
        pieces: list[Piece] = []
        for rater, which, dates in self._editions(cells_of(EFFECTIVE, self.layout, rows), rows.height):
            levels = Levels.flat(self.layout, rater.edition, rows if which is None else rows[which])
            levels.problems |= _among(problems, which)
            pieces += self._edition(rater, levels, dates, which)
        return _in_order(pieces)

    def _policies(self, book: pl.DataFrame, rows: pl.DataFrame, faults: Mapping[int, Problem]) -> pl.DataFrame:
        """A policy's outputs go on its first row alone, so that a column adds up; its error goes on every row."""
        policies, firsts, problems = policies_of(spread(cells_of(POLICY_ID, self.layout, rows), rows.height))
        if self.layout.ordered and (heading := self.layout.columns.get(POLICY_ID)):
            problems |= incomplete(book, heading, rows[POLICY_ID], policies)
        stated, conflicts = agreed(cells_of(EFFECTIVE, self.layout, rows), policies, EFFECTIVE, DATE)
        for policy, text in conflicts.items():
            problems[policy] = Problem("invalid", f"{text} on the rows of one policy", EFFECTIVE)
        problems |= {policies[at]: problem for at, problem in faults.items()}
        pieces: list[Piece] = []
        for rater, which, dates in self._editions(stated, len(firsts)):
            kept = ALL if which is None else policies.is_in(which.implode())
            levels = Levels.nested(self.layout, rater.edition, rows.filter(kept), numbered(policies.filter(kept))[0])
            levels.problems |= _among(problems, which)
            pieces += self._edition(rater, levels, dates, which)
        first = (firsts.gather(policies) == indices(rows.height)).alias(FIRST)
        rated = _in_order(pieces)[policies].with_columns(first)
        return rated.with_columns(pl.when(FIRST).then(name).name.keep() for name in self.types)

    def _editions(self, stated: pl.Series, size: int) -> Iterator[tuple[EditionRater, pl.Series | None, pl.Series]]:
        """Each edition in force, the risks that it rates or `None` for all, and their dates as stated."""
        days, bad = cells.read(stated, DATE)
        found = coded(days)
        numbers = [bisect_right(self._starts, day or self.layout.today) - 1 for day in found.values]
        editions = Coded(found.codes, numbers)
        latest = self._rater.editions.index(self._rater.latest)  # as a single quote with a bad date has
        for number in sorted({*numbers, latest}):
            mask = (editions.where(number.__eq__) & ~bad) | (bad if number == latest else NONE)
            if mask.all():
                yield self._rater.editions[number], None, stated
            elif mask.any():
                which = mask.arg_true()
                yield self._rater.editions[number], which, stated.gather(which)

    def _edition(
        self, rater: EditionRater, levels: Levels, dates: pl.Series, which: pl.Series | None
    ) -> Iterator[Piece]:
        attempt = Attempt(rater, levels, dates, self.layout.today, self.types)
        if attempt.done.all():
            yield which, self._frame(attempt.values, levels.size, attempt.columns)
            return
        done = spread(attempt.done, levels.size)
        good, rest = done.arg_true(), (~done).arg_true()
        if len(good):
            compute(value.top.cells for value in attempt.values.values() if isinstance(value, Ratio))
            values = {name: taken(value, good) for name, value in attempt.values.items()}
            yield good if which is None else which.gather(good), self._frame(values, len(good))
        # A premium is never copied from one row to another on the strength of their being alike in part.
        for refused in (True, False):
            kinds, firsts = attempt.kinds(rest, refused)
            found = self._quotes(levels, spread(dates, levels.size), rest.gather(firsts))
            if len(firsts) == len(rest) or not attempt.followed or all(MESSAGE in outcome for outcome in found):
                break
        names = (*self.types, MESSAGE, CAUSE)
        values = {name: Coded(kinds, [outcome.get(name) for outcome in found]) for name in names}
        yield rest if which is None else which.gather(rest), self._frame(values, len(rest))

    def _quotes(self, levels: Levels, dates: pl.Series, wanted: pl.Series) -> list[Outcome]:
        return [
            _refusal([levels.problems[at]]) if at in levels.problems else self._quote(risk, day)
            for at, risk, day in zip(wanted, levels.risks(wanted), dates.gather(wanted), strict=True)
        ]

    def _quote(self, risk: dict[str, Any], day: object) -> Outcome:
        """Identical risks are rated once."""
        blank = day is None or (isinstance(day, str) and not day.strip())
        risk[EFFECTIVE] = self.layout.today if blank else day
        if (outcome := self._outcomes.get(key := repr(risk))) is None:
            try:
                outcome = dict(self._rater.rate(risk))
            except RiskError as error:
                outcome = _refusal(error.problems)
            if len(self._outcomes) >= _REMEMBERED:
                self._outcomes.clear()
            self._outcomes[key] = outcome
        return outcome

    def _frame(self, values: Mapping[str, Vector], size: int, ready: Mapping[str, pl.Series] = {}) -> pl.DataFrame:
        types = {**self.types, MESSAGE: pl.String(), CAUSE: pl.String()}
        rest = {name: (values.get(name, constant(None)), type) for name, type in types.items() if name not in ready}
        found = {**ready, **dict(zip(rest, outputs.columns(list(rest.values()), size), strict=True))}
        return pl.DataFrame({name: found[name] for name in types})


def _refusal(problems: Sequence[Problem]) -> Outcome:
    message = " | ".join(dict.fromkeys(problem.message for problem in problems))
    return {MESSAGE: printable(message), CAUSE: problems[0].cause}


def _among(problems: Mapping[int, Problem], which: pl.Series | None) -> Mapping[int, Problem]:
    if which is None or not problems:
        return problems
    return {at: problems[risk] for at, risk in enumerate(which) if risk in problems}


def _in_order(pieces: list[Piece]) -> pl.DataFrame:
    if len(pieces) == 1:
        return pieces[0][1]
    places = pl.concat([rows.alias("") for rows, _ in pieces if rows is not None])
    order = indices(len(places)).scatter(places, indices(len(places)))
    return stacked([frame for _, frame in pieces])[order]
