"""The faults that are worth trying on some risks, by the structure of the manual alone.

Where several would fit equally, the one that is listed first is the plainest account.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from itertools import islice, product
from typing import get_args

import numpy as np
from attrs import evolve

from asfiled.audit.altered import runs_of
from asfiled.audit.calendar import Calendar, series_of
from asfiled.audit.faults import (
    Fault,
    Miscounted,
    Period,
    WrongCells,
    WrongEdition,
    WrongFigure,
    WrongInput,
    WrongRounding,
)
from asfiled.audit.fitting import Dial
from asfiled.audit.printed import Cells, Printed, shared_keys
from asfiled.audit.readers import Readers
from asfiled.audit.sites import Figure, KeyValue, Lookup, Operand, Rounding, Rule, Start
from asfiled.audit.trials import Bench, Trial
from asfiled.book.columns.arrays import Rows, spread
from asfiled.book.columns.vectors import coded
from asfiled.book.rows.layout import EFFECTIVE, every_edition
from asfiled.book.rows.risks import level_of
from asfiled.model import numbers
from asfiled.model.numbers import ONE, Mode
from asfiled.model.program import Column, Constant, Formula, Input
from asfiled.model.types import Choice, Date, Items, Quantity, YesNo
from asfiled.model.values import Value
from asfiled.rating.rater import EditionRater

_STEPS = tuple(map(Decimal, ("1", "0.01", "0.001", "0.1", "0.0001", "5", "10", "100", "1000")))  # to round to
_MOST_VALUES = 130  # that one input or cell is tried with
_MOST_ROWS = 3  # whose cells are suspected together


class Suspects:
    """`trials` are whole faults, each with the risks that it could touch. `dials` lack a value."""

    def __init__(self, bench: Bench, cells: Cells) -> None:
        self._bench, self._cells, self._readers = bench, cells, Readers(bench, cells)
        self._everyone = np.arange(bench.part.size)
        self.trials: list[Trial] = []
        self.dials: list[Dial] = []
        ignored, held = self._inputs()
        general = [*wrong_editions(bench), *ignored, *self._miscounts(), *self._roundings()]
        self.trials += [(fault, self._everyone) for fault in general] + held
        self._tables()
        self.trials += [(fault, self._everyone) for fault in self._stale_tables()]

    @property
    def count(self) -> int:
        """Of all the faults that might have been chosen, leaving their values aside."""
        return len(self.trials) + self._readers.count

    @property
    def asks_other_rates(self) -> bool:
        return any(isinstance(site, Start) for site in self._readers.sites)

    def _miscounts(self) -> Iterator[Fault]:
        uses: dict[tuple[str, str], list[Operand]] = defaultdict(list)
        for site in self._readers.sites:
            if isinstance(site, Operand):
                uses[site.operator, site.text].append(site)
        parts = []
        for (operator, text), sites in uses.items():
            rules, keys = dict.fromkeys(site.rule for site in sites), {key: None for s in sites for key in s.keys}
            for times in (0,) if sites[0].rest else (0, 2):
                fault = partial(Miscounted, operator, text, times, sites[0].source)
                yield fault()
                parts += [fault(within=rule) for rule in rules if len(rules) > 1]
                parts += [fault(only=key) for key in islice(keys, _MOST_VALUES) if len(keys) > 1]
        yield from parts

    def _roundings(self) -> Iterator[Fault]:
        """Of each rule alone, of those that round to one step, and of all."""
        rules: dict[tuple[Decimal | None, Mode], dict[Rule, None]] = defaultdict(dict)
        for site in self._readers.sites:
            if isinstance(site, Rounding):
                rules[site.to, site.mode][site.rule] = None
        unrounded = rules.pop((None, "half up"), {})
        for (to, mode), alike in rules.items():
            for group in dict.fromkeys([*((rule,) for rule in alike), tuple(alike)]):
                fault = partial(WrongRounding, group, frozenset([(to, mode)]))
                yield from (fault(to, other) for other in get_args(Mode) if other != mode)
                yield fault(None, mode)
                yield from (fault(step, way) for step in _STEPS if step != to for way in dict.fromkeys([mode, "down"]))
        if len(rules) > 1:
            everywhere = tuple({rule: None for alike in rules.values() for rule in alike})
            yield from (WrongRounding(everywhere, frozenset(rules), "same", mode) for mode in get_args(Mode))
            yield WrongRounding(everywhere, frozenset(rules), None, "half up")
        for rule, step, way in product(unrounded, _STEPS[:7], ("half up", "down", "up")):
            yield WrongRounding((rule,), frozenset([(None, "half up")]), step, way)  # type: ignore[arg-type]

    def _inputs(self) -> tuple[list[Fault], list[Trial]]:
        """Those that are ignored, and those that are held at one value."""
        inputs: dict[str, Input] = {}
        seen, missing = defaultdict[str, Counter[Value]](Counter), defaultdict[str, list[int]](list)
        for risks, run in runs_of(self._bench.part, self._bench.output):
            for input in run.risks.edition.inputs:
                reading, roots = run.risks.reading(input.id), risks.take(run.risks.roots(level_of(input)))
                if isinstance(input.type, Items) or (input.inherited and input.id not in run.risks.given):
                    continue
                inputs.setdefault(input.name, input)
                seen[input.name].update(
                    value for value in coded(reading.values).listed(len(roots)) if value is not None
                )
                missing[input.name] += roots[~spread(reading.stated, len(roots))].tolist() * (not input.inherited)
        inputs.pop(EFFECTIVE, None)
        ignored: list[Fault] = [
            WrongInput(name, None, False, input) for name, input in inputs.items() if input.default and seen[name]
        ]
        held: list[Trial] = []
        for name, input in inputs.items():
            ways = [(True, np.unique(missing[name]))] * bool(missing[name] and input.default)
            for is_missing, risks in ways + [(False, self._everyone)] * bool(seen[name]):
                fault = partial(WrongInput, name, missing=is_missing, input=input)
                if isinstance(input.type, Quantity) and not input.type.whole:
                    usual = next(iter(seen[name]), ONE)
                    assert isinstance(usual, Decimal)
                    self.dials.append(Dial(fault, usual, usual.copy_abs() or ONE, risks))
                held += [
                    (fault(value), risks) for value in _likely(input, seen[name]) if Constant(value) != input.default
                ]
        return ignored, held

    def _tables(self) -> None:
        rows: dict[tuple[int, ...], None] = {}
        for rank, (suspect, risks) in enumerate(self._readers.suspects()):
            if isinstance(suspect, Figure):
                self.dials.append(
                    Dial(partial(WrongFigure, suspect), suspect.value, suspect.value.copy_abs() or ONE, risks)
                )
            elif suspect.value is not None:
                self._cell(suspect, None, risks)
                for key, some in self._readers.parts_of(suspect) if rank < 8 else ():
                    self._cell(suspect, key, some)
                rows[tuple(self._cells.line(suspect))] = None
        for line in islice((line for line in rows if len(line) > 1), _MOST_ROWS):
            self._row([self._cells.all[number] for number in line], self._readers.of(*line))

    def _cell(self, cell: Printed, only: KeyValue | None, risks: Rows) -> None:
        def fault(value: Value) -> Fault:
            return WrongCells((cell,), (value,), only=only)

        kind, filed = cell.column.type, cell.value
        if isinstance(filed, Decimal) and not isinstance(kind, Choice):
            self.dials.append(Dial(fault, filed, filed.copy_abs() or _size(cell.column), risks))
        if not isinstance(kind, Quantity) or kind.whole:
            # Such a value is often another table's key, so that no line leads to it.
            others = {other: None for other in cell.column.cells if type(other) is type(filed)}
            others |= dict.fromkeys(
                map(Decimal, range(13)) if isinstance(kind, Quantity) else getattr(kind, "values", ())
            )
            self.trials += [(fault(other), risks) for other in islice(others, _MOST_VALUES) if other != filed]  # type: ignore

    def _row(self, row: Sequence[Printed], risks: Rows) -> None:
        """It holds another row's values, one value throughout, or its own times a factor."""
        column, first = row[0].column, row[0].span
        lines = {self._cells.all[number].span.line: number for number in self._cells.numbers(column).tolist()}
        for line in sorted(lines, key=lambda line: abs(line - first.line))[:_MOST_VALUES]:
            other = [self._cells.all[number] for number in self._cells.line(self._cells.all[lines[line]])]
            pairs = [(a, b.value) for a, b in zip(row, other, strict=False) if None not in (a.value, b.value)]
            if len(other) == len(row) and sum(cell.value != value for cell, value in pairs) > 1:
                keys = ", ".join(f"{name} {text}" for name, text in shared_keys(other).items())
                cells, values = zip(*pairs, strict=True)
                self.trials.append((WrongCells(cells, values, "row", f"the figures of the row for {keys}"), risks))
        figures = {cell: cell.value for cell in row if isinstance(cell.value, Decimal)}
        if len(figures) > 1:

            def scaled(factor: Decimal, is_rounded: bool = False) -> Fault:
                values = tuple(_times(value, factor, is_rounded) for value in figures.values())
                return WrongCells(tuple(figures), values, "row", f"{factor} times its filed figures")

            def level(value: Decimal) -> Fault:
                return WrongCells(tuple(figures), (value,) * len(figures), "row", f"{value} throughout")

            largest = max(figures.values(), key=Decimal.copy_abs)
            self.dials += [Dial(way, Decimal("1.00"), ONE, risks) for way in (scaled, partial(scaled, is_rounded=True))]
            self.dials.append(Dial(level, largest, largest.copy_abs() or ONE, risks))

    def _stale_tables(self) -> Iterator[Fault]:
        """One table holds the figures that it has in another edition."""
        read = {
            site.printed: None for site in self._readers.sites if isinstance(site, Lookup) and not site.printed.rates
        }
        found: dict[tuple[object, ...], Fault] = {}
        for column, rater in product(read, every_edition(self._bench.part.layout.rater)):
            other = rater.edition.definitions.get(column.id)
            other = other.points if isinstance(other, Formula) else other
            if not isinstance(other, Column) or other.cells == column.cells or other.table.names != column.table.names:
                continue
            theirs, numbered = dict(zip(other.table.rows, other.cells, strict=True)), self._cells.numbers(column)
            pairs = ((self._cells.all[numbered[row]], theirs.get(keys)) for row, keys in enumerate(column.table.rows))
            changes = {cell: new for cell, new in pairs if type(new) is type(cell.value) and new != cell.value}
            if len(changes) > 1:
                filing = max(other.table.origins, key=lambda origin: origin.effective or date.min).filing
                source = f"the figures of {filing or 'another edition'}"
                fault = WrongCells(tuple(changes), tuple(changes.values()), "table", source)  # type: ignore[arg-type]
                found.setdefault((fault.cells, fault.values), fault)
        return iter(found.values())


def _times(figure: Decimal, factor: Decimal, is_rounded: bool) -> Decimal:
    product = numbers.EXACT.multiply(figure, factor)
    places = numbers.step_of(numbers.places_of(figure))
    return numbers.as_decimal(numbers.rounder(places)(product) if is_rounded else product)


def _size(column: Column) -> Decimal:
    return max((cell.copy_abs() for cell in column.cells if isinstance(cell, Decimal)), default=ONE) or ONE


def _likely(input: Input, seen: Counter[Value]) -> list[Value]:
    """Values that a system might hold an input at."""
    common = [value for value, _ in seen.most_common(_MOST_VALUES if len(seen) <= _MOST_VALUES else 5)]
    if isinstance(input.type, Choice | YesNo):
        return list(dict.fromkeys([*input.type.values[:_MOST_VALUES], *common]))
    if isinstance(input.type, Quantity):
        return list(dict.fromkeys([numbers.ZERO, ONE, *common]))
    return common[: 5 if isinstance(input.type, Date) else None]


def wrong_editions(bench: Bench, subject: Hashable = None) -> Iterator[WrongEdition]:
    """Each edition, in use before its start or after its end, for as many days as suit the charges best."""
    calendar, tries = Calendar(bench.part), []
    for (series, editions), earlier in product(series_of(bench.part.layout.rater).items(), (True, False)):
        for number, rater in enumerate(editions):
            start, end = rater.edition.start, rater.edition.end
            if rater.edition.closed or (end == date.max if earlier else start == date.min):
                continue
            beyond = (end + timedelta(1), date.max) if earlier else (date.min, start - timedelta(1))
            fault = WrongEdition(earlier, number, ((rater, period := Period(series, *beyond)),))
            if subject in (None, fault.subject) and len(risks := np.flatnonzero(calendar.within([period]))):
                tries.append((fault, risks))
    found: dict[tuple[bool, int], list[tuple[EditionRater, Period]]] = defaultdict(list)
    for (fault, risks), fit in zip(tries, bench.tried(tries), strict=True):
        # From the edition's own edge outwards, a day at a time.
        outwards, places = np.unique(calendar.days[risks] * (1 if fault.earlier else -1), return_inverse=True)
        saved = np.bincount(places, bench.savings(fit, risks)).cumsum()
        if saved.max() > 0:
            ((rater, period),), far = fault.uses, date.fromordinal(abs(int(outwards[saved.argmax()])))
            period = evolve(period, last=far) if fault.earlier else evolve(period, first=far)
            found[fault.earlier, fault.number].append((rater, period))
    return (WrongEdition(*key, tuple(uses)) for key, uses in found.items())
