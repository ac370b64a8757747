"""Has the evaluator rate, or explain, the risks that got no answer in columns."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from asfiled.book.columns.arrays import Rows, numbered
from asfiled.book.columns.coded import Coded
from asfiled.book.columns.series import series
from asfiled.book.outputs import OutputColumn, labelled
from asfiled.book.plans.placing import Placed
from asfiled.book.plans.refusals import kinds
from asfiled.book.rows.risks import POLICY, Risks
from asfiled.lower.lowering import lower
from asfiled.model.errors import Problem, RiskError, printable
from asfiled.model.values import plain
from asfiled.rating.rater import EditionRater

# Beside the outputs, under names that no output can have.
MESSAGE, CAUSE = "#message", "#cause"

_FEW = 20  # refusals, which are quicker to explain than to sort into kinds
_REMEMBERED = 100_000

Outcome = Mapping[str, Any]  # a quote, or a `MESSAGE` and a `CAUSE`


class Leftovers:
    """Those of one book. `rate` gives a single quote, and identical risks ask it once."""

    def __init__(self, columns: Mapping[str, OutputColumn], rate: Callable[[dict[str, Any]], Outcome]) -> None:
        self._columns, self._rate = columns, rate
        self._outcomes: dict[str, Outcome] = {}

    def rated(self, rater: EditionRater, risks: Risks) -> dict[str, Placed]:
        """The risks' outputs, with `MESSAGE` and `CAUSE`."""
        kind, firsts = _kinds(rater, risks)
        outcomes = self._quotes(risks, firsts)
        # A premium is never copied from one risk to another on the strength of their being alike in part.
        rated = np.flatnonzero(np.array([MESSAGE not in outcome for outcome in outcomes]).take(kind))
        cells: dict[str, dict[int, Any]] = {name: {} for name in self._columns}
        for risk, outcome in zip(rated.tolist(), self._quotes(risks, rated), strict=True):
            kind[risk] = len(outcomes)
            outcomes.append(outcome)
            for name, row, value in self._cells(risks, risk, outcome) if MESSAGE not in outcome else ():
                cells[name][row] = value

        found = {}
        for name, by_row in cells.items():
            if by_row:
                values = series(Coded(np.arange(len(by_row)), by_row.values()), self._columns[name].type, len(by_row))
                found[name] = Placed(values, risks.part.places.take(list(by_row)))
        kind_of_row = kind if risks.part.policies is None else kind.take(risks.part.policies)
        for name in (MESSAGE, CAUSE):
            texts = pl.Series([outcome.get(name) for outcome in outcomes], dtype=pl.String)
            found[name] = Placed(texts.gather(kind_of_row), risks.part.places)
        return found

    def _quotes(self, risks: Risks, wanted: Rows) -> list[Outcome]:
        return [
            _refusal([risks.problems[at]]) if at in risks.problems else self._quote(fields)
            for at, fields in zip(wanted.tolist(), risks.as_written(wanted), strict=True)
        ]

    def _quote(self, fields: dict[str, Any]) -> Outcome:
        if (outcome := self._outcomes.get(key := repr(fields))) is None:
            try:
                outcome = dict(self._rate(fields))
            except RiskError as error:
                outcome = _refusal(error.problems)
            if len(self._outcomes) >= _REMEMBERED:
                self._outcomes.clear()
            self._outcomes[key] = outcome
        return outcome

    def _cells(self, risks: Risks, risk: int, quote: Outcome) -> Iterator[tuple[str, int, Any]]:
        """Each value of a quote, with the column and the row that it goes in."""

        def entries(name: str, value: Any, keys: Sequence[str], level: str, at: int) -> Iterator[tuple[str, int, Any]]:
            if not keys:
                yield name, int(risks.levels[level].firsts[at]) if risks.levels else at, value
            elif keys[0] in risks.levels:
                first = int(risks.levels[keys[0]].starts[at])
                for place, inner in value.items():
                    yield from entries(name, inner, keys[1:], keys[0], first + int(place))
            else:
                for label, inner in value.items():
                    yield from entries(labelled(name, label), inner, keys[1:], level, at)

        for name, value in quote.items():
            if name in self._columns and self._columns[name].whole:
                yield from entries(name, json.dumps(_as_text(value), ensure_ascii=False), (), POLICY, risk)
            else:
                keyed = risks.edition.keyed.get(name)
                yield from entries(name, value, keyed.keys if keyed else (), POLICY, risk)


def _kinds(rater: EditionRater, risks: Risks) -> tuple[Rows, Rows]:
    """Each risk's kind, and the first risk of each kind. The risks of one kind have one error, if any."""
    if risks.size > _FEW:
        plan = lower(rater.edition, {}) if rater.edition.closed else rater.plan
        return numbered(kinds(plan, rater.evaluator, risks))
    return np.arange(risks.size), np.arange(risks.size)


def _refusal(problems: Sequence[Problem]) -> Outcome:
    message = " | ".join(dict.fromkeys(problem.message for problem in problems))
    return {MESSAGE: printable(message), CAUSE: problems[0].cause}


def _as_text(value: Any) -> Any:
    return {plain(key): _as_text(inner) for key, inner in value.items()} if isinstance(value, Mapping) else plain(value)
