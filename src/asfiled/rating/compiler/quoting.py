"""A compiled edition."""

from datetime import date
from decimal import DecimalException

from asfiled.lower.plan import Plan
from asfiled.rating.compiler import source
from asfiled.rating.compiler.graph import FAILURES, fail
from asfiled.rating.compiler.reading import Fields, Reader, Record
from asfiled.rating.compiler.translation import Translation
from asfiled.rating.evaluator import Evaluator
from asfiled.rating.quote import Outputs, Quote
from asfiled.rating.risks import Level

# What compiled code raises for a risk that it cannot rate. A field such as a list, which is no key of a dictionary,
# gives a TypeError.
_REFUSALS = (*FAILURES, TypeError, DecimalException)


class Compiled:
    """`evaluated` are the outputs as the evaluator gives them, and explains them."""

    def __init__(self, plan: Plan, level: Level, evaluator: Evaluator, evaluated: Outputs) -> None:
        reader = self._reader = Reader(level)
        translation = Translation(plan, reader, evaluator)
        self._run = source.function(translation.graph, translation.arguments, translation.result)
        self._read, self._most_items = self._read_policy if level.below else reader.read, plan.most_items
        self._outputs = Outputs(evaluated.places, lambda record, *day: evaluated.explain(reader.risk(record), *day))

    def quote(self, fields: Fields, day: date, today: bool) -> Quote | None:
        """`None` if the risk is one for the evaluator."""
        try:
            record = self._read(fields)
            return Quote(self._outputs, self._run(day, *record), record, day, today)
        except _REFUSALS:
            return None

    def _read_policy(self, fields: Fields) -> Record:
        record = self._reader.read(fields)
        return record if self._reader.items_in(record) <= self._most_items else fail()
