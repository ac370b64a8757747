"""Rates some risks in columns, and puts each output on its row of the book."""

from collections.abc import Mapping

import numpy as np
import polars as pl
from attrs import frozen

from asfiled.book.columns.arrays import Mask, Rows, picked, spread
from asfiled.book.columns.coded import NOTHING
from asfiled.book.columns.series import series
from asfiled.book.columns.vectors import coded, only
from asfiled.book.outputs import Entry, OutputColumn, entries
from asfiled.book.plans.loops import own
from asfiled.book.plans.run import Run
from asfiled.book.rows.risks import POLICY, Risks, level_of
from asfiled.model.program import Input
from asfiled.rating.rater import EditionRater


@frozen
class Results:
    """`outputs` has a row for each row of the risks. It is empty for those not `done`, which are the evaluator's.

    `slow` says, for each rule that could not be computed in columns, why not.
    """

    outputs: pl.DataFrame
    done: Mask
    slow: Mapping[str, str]


def in_columns(rater: EditionRater, risks: Risks, columns: Mapping[str, OutputColumn]) -> Results:
    """Raises `TooManyPairs` if the risks must be rated fewer at a time."""
    height, edition = risks.part.height, rater.edition
    whole = [name for name, column in columns.items() if column.whole and name in edition.outputs]
    if edition.closed or whole:
        empty = pl.DataFrame({name: series(NOTHING, column.type, height) for name, column in columns.items()})
        slow = dict.fromkeys(whole, "is a mapping that fits no columns, so each risk is rated alone")
        return Results(empty, np.zeros(risks.size, bool), slow)

    plan = rater.plan
    wanted = [entry for name, step in plan.outputs.items() for entry in entries(name, step)]
    kept = {*plan.checks.values(), *plan.outputs.values()}
    kept.update(step for entry in wanted for step in (entry.value, *entry.tests))
    run = Run(plan, rater.evaluator, risks)
    values = {step: value for step, value in run if step in kept}

    done = _readable(risks) & ~run.left_out
    for check in plan.checks.values():
        done &= coded(values[check]).where(bool)
    for output in plan.outputs.values():
        done &= values[output].present()
    if run.left_out.any():
        run.slow[max(risks.levels, key=lambda id: len(risks.levels[id].firsts))] = (
            f"has over {plan.most_items:,} items in a policy, so that policy is rated alone"
        )

    def placed(entry: Entry) -> pl.Series:
        loops = own(entry.item)
        value = run.lifted(values[entry.value], entry.value.loops, loops)
        for test in entry.tests:
            value = only(coded(run.lifted(values[test], test.loops, loops)).where(bool), value)
        counted = picked(done, run.rows.places(loops, frozenset())) if loops else done
        column = series(only(counted, value), columns[entry.name].type, run.rows.size(loops))
        if not risks.levels:
            return column
        firsts = risks.levels[entry.item.list if entry.item else POLICY].firsts
        items = run.rows.items(entry.item)
        return scattered(column, firsts if items is None else firsts.take(items), height)

    found = {entry.name: placed(entry) for entry in wanted}
    blank = {name: series(NOTHING, column.type, height) for name, column in columns.items() if name not in found}
    return Results(pl.DataFrame({name: (found | blank)[name] for name in columns}), done, run.slow)


def scattered(column: pl.Series, rows: Rows, height: int) -> pl.Series:
    """A longer column, with these cells on those rows and none elsewhere."""
    places = np.full(height, len(column), np.uint32)
    places[rows] = np.arange(len(rows))
    return column.extend_constant(None, 1).rechunk().gather(places)


def _readable(risks: Risks) -> Mask:
    """The risks whose cells are all of their inputs' types, whether or not rating reads them."""
    found = np.ones(risks.size, bool) & ~risks.undecided
    found[list(risks.problems)] = False
    for id, reading in risks.given.items():
        if reading.bad.any():
            input = risks.edition.definitions[id]
            assert isinstance(input, Input)
            roots = risks.roots(level_of(input))
            found[roots[spread(reading.bad, len(roots))]] = False
    return found
