"""Rates some risks in columns, and puts each output on its row of the book."""

from collections.abc import Mapping
from functools import cache

import numpy as np
from attrs import frozen

from asfiled.book.columns.arrays import Mask, Rows, picked, spread
from asfiled.book.columns.series import series
from asfiled.book.columns.vectors import coded, only
from asfiled.book.outputs import Entry, OutputColumn, entries
from asfiled.book.plans.loops import own
from asfiled.book.plans.placing import Placed
from asfiled.book.plans.run import Run
from asfiled.book.rows.risks import POLICY, Risks, level_of
from asfiled.lower.plan import Loop
from asfiled.model.program import Input
from asfiled.rating.rater import EditionRater


@frozen
class Results:
    """The outputs of the risks that are `done`. The others are the evaluator's.

    `slow` says, for each rule that could not be computed in columns, why not.
    """

    outputs: Mapping[str, Placed]
    done: Mask
    slow: Mapping[str, str]


def in_columns(rater: EditionRater, risks: Risks, columns: Mapping[str, OutputColumn]) -> Results:
    """Raises `TooManyPairs` if the risks must be rated fewer at a time."""
    whole = [name for name, column in columns.items() if column.whole and name in rater.edition.outputs]
    if rater.edition.closed or whole:
        slow = dict.fromkeys(whole, "is a mapping that fits no columns, so each risk is rated alone")
        return Results({}, np.zeros(risks.size, bool), slow)

    plan = rater.plan
    wanted = [entry for name, step in plan.outputs.items() for entry in entries(name, step)]
    parts = (step for entry in wanted for step in (entry.value, *entry.tests))
    run = Run(plan, rater.evaluator, risks)
    values = dict(run.vectors(dict.fromkeys([*plan.checks.values(), *plan.outputs.values(), *parts])))

    needs = [coded(values[check]).where(bool) for check in plan.checks.values()]
    needs += [values[output].present() for output in plan.outputs.values()]
    done = _readable(risks) & ~run.left_out
    for need in needs:
        if not need.all():
            done &= need
    if run.left_out.any():
        longest = max(risks.levels.keys() - {POLICY}, key=lambda id: risks.levels[id].counts.max(initial=0))
        run.slow[longest] = f"has over {plan.most_items:,} items in a policy, so that policy is rated alone"

    @cache
    def rows_of(item: Loop | None) -> Rows:
        firsts, items = risks.first_rows(item.list if item else POLICY), run.rows.items(item)
        return firsts if items is None else firsts.take(items)

    def placed(entry: Entry) -> Placed:
        loops = own(entry.item)
        value = run.lifted(values[entry.value], entry.value.loops, loops)
        for test in entry.tests:
            value = only(coded(run.lifted(values[test], test.loops, loops)).where(bool), value)
        if not done.all():
            value = only(picked(done, run.rows.places(loops, frozenset())), value)
        return Placed(series(value, columns[entry.name].type, run.rows.size(loops)), rows_of(entry.item))

    return Results({entry.name: placed(entry) for entry in wanted}, done, run.slow)


def _readable(risks: Risks) -> Mask:
    """The risks whose cells are all of their inputs' types, whether or not rating reads them."""
    found = spread(~risks.undecided, risks.size)
    found[list(risks.problems)] = False
    for id, reading in risks.given.items():
        if reading.bad.any():
            input = risks.edition.definitions[id]
            assert isinstance(input, Input)
            roots = risks.roots(level_of(input))
            found[roots[spread(reading.bad, len(roots))]] = False
    return found
