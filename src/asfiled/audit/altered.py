"""Rates risks as a system with some faults would, in columns.

Each risk may have faults of its own. So hundreds of faults are tried in one run, each on its own copy of a few risks.
That serves to propose faults. A run in which all risks have the same faults is exact, and decides.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from typing import Any, assert_never

import numpy as np
import polars as pl
from attrs import evolve, frozen

from asfiled.audit.calendar import Calendar
from asfiled.audit.faults import (
    Drop,
    Edit,
    Fault,
    Passing,
    Period,
    Put,
    PutRows,
    Repeat,
    Reround,
    WrongEdition,
    WrongInput,
)
from asfiled.audit.marking import Marked, marked
from asfiled.audit.sites import Lookup, Operand, Rounding, Site
from asfiled.book.columns.arrays import Rows, picked, runs, spread, starts_of
from asfiled.book.columns.coded import Coded, constant, pointwise
from asfiled.book.columns.fractions import Fractions, Recipe
from asfiled.book.columns.numbers import Numbers
from asfiled.book.columns.operations import applied, rounded
from asfiled.book.columns.vectors import Vector, coded, merged, only
from asfiled.book.plans.loops import TooManyPairs
from asfiled.book.plans.run import Run
from asfiled.book.rows.cells import Words
from asfiled.book.rows.editions import editions_of
from asfiled.book.rows.parts import Part
from asfiled.book.rows.risks import Risks, level_of
from asfiled.lower.plan import After, Step
from asfiled.model.numbers import ONE, divide
from asfiled.rating.rater import EditionRater

_ROUGH = 10**8


def taken(part: Part, risks: Rows) -> Part:
    """Those risks, in that order. One may be taken many times."""
    rows, policies = risks, None
    if part.policies is not None:
        counts = np.bincount(part.policies)
        policies, rows = runs(starts_of(counts).take(risks), counts.take(risks))
    index = pl.Series(rows.astype(np.uint32))
    columns = {name: cells[rows] if isinstance(cells, Words) else cells[index] for name, cells in part.columns.items()}
    return Part(part.layout, columns, part.places.take(rows), policies, {})


@frozen(eq=False, slots=False)
class Choices:
    """Some faults. No risk has more than one of them."""

    faults: Sequence[Fault]

    @cached_property
    def by_topic(self) -> dict[Hashable, list[int]]:
        found = defaultdict(list)
        for number, fault in enumerate(self.faults):
            for topic in fault.topics:
                found[topic].append(number)
        return dict(found)

    def edits(self, site: Site) -> dict[int, Edit]:
        made = ((number, self.faults[number].edit(site)) for number in self.by_topic.get(site.topic, ()))
        return {number: edit for number, edit in made if edit}

    def coded(self, which: Rows, values: dict[int, Any]) -> Coded:
        """For each row, the value that goes with its fault, if one does."""
        codes = np.zeros(len(self.faults) + 1, np.intp)
        codes[list(values)] = range(1, len(values) + 1)
        return Coded(codes.take(which), [None, *values.values()])


@frozen(eq=False)
class Layer:
    """`which` of the `choices` each risk has, or -1 for none. One number stands for all the risks.

    With `periods`, the risks outside them have none.
    """

    choices: Choices
    which: Rows
    periods: tuple[Period, ...] = ()

    @classmethod
    def of(cls, fault: Fault) -> "Layer":
        if isinstance(fault, Passing):
            return evolve(cls.of(fault.fault), periods=fault.periods)
        return cls(Choices([fault]), np.zeros(1, np.intp))

    def dated(self, calendar: Calendar) -> "Layer":
        return Layer(self.choices, np.where(calendar.within(self.periods), self.which, -1)) if self.periods else self

    def on(self, risks: Rows) -> "Layer":
        return self if len(self.which) == 1 else evolve(self, which=self.which.take(risks))


class AlteredRun(Run):
    """A run of a marked plan, in which each layer of faults alters the sites in turn."""

    def __init__(self, rater: EditionRater, plan: Marked, risks: Risks, layers: Sequence[Layer] = ()) -> None:
        for layer in layers:
            _alter_inputs(risks, layer)
        super().__init__(plan.plan, rater.evaluator, risks)
        self.sites, self._layers = plan.sites, layers

    def _computed(self, step: Step) -> Vector:
        if (site := self.sites.get(step)) is None:
            return super()._computed(step)
        assert isinstance(step, After)
        vector = self._on(step.loops, step.value)
        for layer in self._layers:
            if edits := layer.choices.edits(site):
                which = layer.on(self.rows.places(step.loops, frozenset())).which
                vector = self._edited(step, site, vector, layer.choices, which, edits)
                vector = _roughened(vector) if len(layer.choices.faults) > 1 else vector
        return vector

    def _edited(
        self, step: Step, site: Site, vector: Vector, choices: Choices, which: Rows, edits: dict[int, Edit]
    ) -> Vector:
        groups: dict[object, dict[int, Edit]] = defaultdict(dict)
        for number, edit in edits.items():
            groups[type(edit), edit.manner][number] = edit
        for group in groups.values():
            new = self._made(step, site, vector, choices.coded(which, group), next(iter(group.values())))
            vector = merged(new.present(), new, vector)
        return vector

    def _made(self, step: Step, site: Site, vector: Vector, chosen: Coded, like: Edit) -> Vector:
        """The new values on the rows that have one of some edits, which are alike but for their figures."""
        match like:
            case Put():
                return pointwise(lambda put: put.value, chosen)
            case PutRows():
                assert isinstance(site, Lookup)
                return self._rows_put(step, site, chosen, like, vector)
            case Repeat():
                return only(chosen.present(), applied(like.operator, vector, vector))
            case Drop():
                assert isinstance(site, Operand) and site.rest
                return only(chosen.present(), self._on(step.loops, site.rest))
            case Reround():
                assert isinstance(site, Rounding)
                exact = only(chosen.present(), self._on(step.loops, site.operand))
                if not like.to:
                    return exact
                steps = applied("*", exact, pointwise(lambda edit: divide(ONE, edit.to), chosen))
                return applied("*", rounded(steps, ONE, like.mode), pointwise(lambda edit: edit.to, chosen))
            case _:
                assert_never(like)

    def _rows_put(self, step: Step, site: Lookup, chosen: Coded, like: PutRows, vector: Vector) -> Vector:
        leaves = coded(self._on(step.loops, site.leaf)) if site.leaf else constant(0)
        new: Vector = pointwise(lambda edit, leaf: edit.values.get(site.rows[leaf]), chosen, leaves).compacted()
        if like.only:
            position, value = like.only
            new = only(coded(self._on(step.loops, site.keys[position])).where(lambda key: key == value), new)
        return applied("+", vector, new) if site.column.sums else new


def _roughened(vector: Vector) -> Vector:
    """Where many faults are tried at once, a tie is settled by eight places of the estimate.

    To work it out exactly would mean working out every fault on that row.
    """
    if not isinstance(vector, Numbers):
        return vector

    def recipe(rows: Rows, wide: bool) -> Fractions:
        tops = np.nan_to_num(np.rint(picked(vector.estimates, rows) * _ROUGH)).clip(-(2**62), 2**62).astype(np.int64)
        common = np.gcd(tops, _ROUGH)
        return Fractions.of(tops / common, _ROUGH / common, wide)

    return evolve(vector, recipe=Recipe(recipe))


def _alter_inputs(risks: Risks, layer: Layer) -> None:
    faults = {number: fault for number, fault in enumerate(layer.choices.faults) if isinstance(fault, WrongInput)}
    for input in risks.edition.inputs:
        own = {number: fault for number, fault in faults.items() if fault.name == input.name}
        if not own or (input.inherited and input.id not in risks.given):
            continue
        reading, chosen = (
            risks.reading(input.id),
            layer.choices.coded(layer.on(risks.roots(level_of(input))).which, own),
        )
        # An item that gives nothing takes its policy's value, which is altered there.
        unstated = ~reading.stated & (not input.inherited)
        altered = chosen.where(lambda fault: fault and not fault.missing) | (chosen.present() & unstated)
        values = pointwise(lambda fault: None if fault.value is None else input.type.read(fault.value), chosen)  # noqa: B023
        risks.given[input.id] = evolve(reading, values=merged(altered, values, reading.values))


def _editions(calendar: Calendar, layers: Sequence[Layer]) -> Coded:
    editions = editions_of(calendar.part)
    for layer in layers:
        for number, fault in enumerate(layer.choices.faults):
            for rater, period in fault.uses if isinstance(fault, WrongEdition) else ():
                moved = calendar.within([period]) & (layer.which == number)
                editions = constant(rater).unless(moved, editions).compacted(id).used()
    return editions


def runs_of(part: Part, output: str, layers: Sequence[Layer] = ()) -> Iterator[tuple[Rows, AlteredRun]]:
    """A run for each edition that has the output, with the risks that it rates."""
    calendar = Calendar(part)
    layers = [layer.dated(calendar) for layer in layers]
    editions = _editions(calendar, layers)
    for code, rater in enumerate(editions.values.items):
        kept = spread(editions.codes == code, part.size)
        if rater.edition.closed or (output and output not in rater.edition.outputs):
            continue
        risks, plan = np.flatnonzero(kept), marked(rater.edition, output)
        some = Risks.of(part.among(kept), rater.edition)
        yield risks, AlteredRun(rater, plan, some, [layer.on(risks) for layer in layers])


def rated(part: Part, output: str, layers: Sequence[Layer]) -> list[tuple[Rows, Vector]]:
    """The output of some of the risks, and which those are. Any that are left out have none."""
    try:
        return [
            (risks, vector)
            for risks, run in runs_of(part, output, layers)
            for _, vector in run.vectors([run.plan.outputs[output]])
        ]
    except TooManyPairs:
        pass  # tried again outside the handler, which would hold on to the memory
    found = []
    for half in np.array_split(np.arange(part.size), 2):
        pieces = rated(taken(part, half), output, [layer.on(half) for layer in layers])
        found += [(picked(half, risks), vector) for risks, vector in pieces]
    return found
