"""A table as cases: each way through its index is a condition on its keys."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import cache

from attrs import frozen

from asfiled.model import index, numbers
from asfiled.model.index import Branch, KeyCell
from asfiled.model.program import Column, Refer, Table
from asfiled.model.types import Choice, Code, Date, Quantity, Type, YesNo
from asfiled.model.values import Unreadable
from asfiled.rating.arithmetic import Arithmetic
from asfiled.verify.proofs.symbolic import terms
from asfiled.verify.proofs.symbolic.nodes import (
    FALSE,
    NOTHING,
    TRUE,
    Cases,
    Condition,
    GiveUp,
    Number,
    Sort,
    Term,
    made,
    sort_of,
)
from asfiled.verify.proofs.symbolic.numbering import domain_of, number_of, sort_of_value, value_of
from asfiled.verify.proofs.symbolic.ranges import range_of, step_of
from asfiled.verify.proofs.symbolic.regions import BOTTOM, NO_OR_YES, TOP, End, Region, quotient
from asfiled.verify.proofs.symbolic.terms import all_of, any_of, negation, within
from asfiled.verify.proofs.translation.results import Cause, Faults, Result, failing, fault, in_turn, one_of

_EXACT = Arithmetic()
_SMALL = 40  # rows of a table that is written out at once
_SPELLINGS = 20_000  # values of a key that are each read again as another type


@frozen
class Reading:
    """A term as another type reads it, and where that type cannot."""

    term: Term
    unreadable: Condition = FALSE


def read_as(term: Term, type: Type) -> Reading:
    sort, possible = sort_of(term), range_of(term)
    if term is NOTHING or (sort, type.__class__) in (("number", Quantity), ("date", Date), ("yes/no", YesNo)):
        return Reading(term)
    if sort == "text" and isinstance(type, Code) and possible <= domain_of(type)[0]:
        return Reading(term)
    if sort == "number" and isinstance(type, Choice) and type.unit and not type.open:
        return Reading(term, within(term, ~domain_of(type)[0]))
    members = possible.members(step_of(term), _SPELLINGS)
    if members is None:
        raise GiveUp(f"it cannot follow a value that may be anything, read as {type}")
    spelt = {}
    for number in members:
        try:
            spelt[number] = terms.constant(_EXACT.cast(value_of(number, sort), type))
        except Unreadable:
            continue
    unreadable = within(term, ~Region.points(spelt))
    if all((new.value, new.sort) == (number, sort) for number, new in spelt.items()):
        return Reading(term, unreadable)
    return Reading(terms.cases((within(term, Region.points([old])), new) for old, new in spelt.items()), unreadable)


def leading_digits(code: Term, length: Term) -> Term | None:
    """The prefix of a code that always has one number of digits, which is a division of its number."""
    least = range_of(code).low[0]
    if not isinstance(length, Number) or not isinstance(least, int) or least < 10:
        return None
    digits = len(str(least)) - 1
    if length.value not in range(1, digits + 1) or not range_of(code) <= domain_of(Code(digits))[0]:
        return None
    kept = terms.rounded(terms.scaled(code, quotient(1, 10 ** (digits - int(length.value)))), numbers.ONE, "down")
    return terms.number(kept.value, "text") if isinstance(kept, Number) else made(Cases, ((TRUE, kept),), "text")


def matches(key: Reading, cell: KeyCell) -> Condition:
    if cell.wild:
        return TRUE
    if isinstance(key.term, Number):
        return negation(key.unreadable) if value_of(key.term.value, key.term.sort) in cell else FALSE
    bands = (
        (
            BOTTOM if band.low is None else (number_of(band.low), int(band.over)),
            TOP if band.high is None else (number_of(band.high), -int(band.under)),
        )
        for band in cell.ranges
    )
    region = Region.union([Region.points(map(number_of, cell.values)), Region.of(bands)])
    return all_of([negation(key.unreadable), within(key.term, region)])


def refusal(refer: Refer) -> Cause:
    return "gap" if refer.first else "refer"


def cell_of(column: Column, row: int | None) -> Result:
    cell = None if row is None else column.cells[row]
    if cell is None or isinstance(cell, Refer):
        return failing(refusal(cell) if cell else "gap")
    return Result(terms.constant(cell))


class Lookups:
    """Keeps what it learns of a table's index, which all its columns share."""

    def __init__(self) -> None:
        self._forks: dict[tuple[Branch, Reading], list[tuple[Condition, index.Node | None]]] = {}
        self._cells = cache(_cells)

    def column(self, column: Column, keys: Sequence[Result]) -> Result:
        """A large table stays closed: its range, and whether it has a row, stand for it until they are not enough."""
        table, readings = column.table, _readings(column.table, keys)
        if len(table.rows) <= _SMALL or all(isinstance(reading.term, Number) for reading in readings):
            return self.by_row(table, keys, lambda row: cell_of(column, row))

        read = tuple(reading.term for reading in readings)
        ways = cache(lambda: list(self._ways(table, readings)))

        def happens(what: Hashable, condition: Callable[[], Condition]) -> Condition:
            source = (what, *readings)
            return terms.truth(
                terms.closed(source, read, "yes/no", NO_OR_YES, TRUE, lambda: terms.indicator(condition()))
            )

        def stops(cause: Cause, rows: frozenset[int | None]) -> Faults:
            return fault(cause, happens((table, rows), lambda: any_of(way for way, row in ways() if row in rows)))

        def reads(position: int) -> Condition:
            if isinstance(table.index, Branch) and table.index.position == position:
                return TRUE
            return happens((table, position), lambda: self._reads(table, readings, position))

        def opened() -> Term:
            return terms.cases((way, cell_of(column, row).term) for way, row in ways())

        sort, cells, refused = self._cells(column)
        faults = one_of(stops(cause, rows) for cause, rows in refused.items())
        term = terms.closed((column, *readings), read, sort, cells, negation(faults.any), opened)
        return Result(term, faults).after(_key_faults(keys, reads))

    def by_row(self, table: Table, keys: Sequence[Result], cell: Callable[[int | None], Result]) -> Result:
        """`cell` gives the result for a row, or for none."""
        readings, cell = _readings(table, keys), cache(cell)
        found = [(way, cell(row)) for way, row in self._ways(table, readings)]
        term = terms.cases((way, result.term) for way, result in found)
        own = Result(term, one_of(result.faults.when(way) for way, result in found))
        return own.after(_key_faults(keys, lambda position: self._reads(table, readings, position)))

    def _ways(self, table: Table, keys: Sequence[Reading]) -> Iterator[tuple[Condition, int | None]]:
        for way, node in self._arrivals(table, keys, len(keys)):
            assert not isinstance(node, Branch)
            yield way, node

    def _reads(self, table: Table, keys: Sequence[Reading], position: int) -> Condition:
        arrivals = self._arrivals(table, keys, position)
        reading = [(way, isinstance(node, Branch) and node.position == position) for way, node in arrivals]
        return TRUE if all(reads for _, reads in reading) else any_of(way for way, reads in reading if reads)

    def _arrivals(
        self, table: Table, keys: Sequence[Reading], end: int
    ) -> Iterator[tuple[Condition, index.Node | None]]:
        """Where the keys before the position `end` can lead."""
        pending: list[tuple[Condition, index.Node | None]] = [(TRUE, table.index)]
        while pending:
            way, node = pending.pop()
            if not isinstance(node, Branch) or node.position >= end:
                yield way, node
                continue
            for step, child in reversed(self._fork(node, keys[node.position])):
                if (further := all_of([way, step])) is not FALSE:
                    pending.append((further, child))

    def _fork(self, branch: Branch, key: Reading) -> list[tuple[Condition, index.Node | None]]:
        if key.unreadable is TRUE:
            return [(TRUE, branch.rest)]
        if isinstance(key.term, Number) and key.unreadable is FALSE:
            return [(TRUE, branch.child(value_of(key.term.value, key.term.sort)))]
        if (branch, key) not in self._forks:
            readable = negation(key.unreadable)
            steps = [(all_of([readable, within(key.term, region)]), child) for child, region in _regions(branch)]
            self._forks[branch, key] = [
                pair for pair in (*steps, (key.unreadable, branch.rest)) if pair[0] is not FALSE
            ]
        return self._forks[branch, key]


def _readings(table: Table, keys: Sequence[Result]) -> list[Reading]:
    return [read_as(key.term, type) for key, type in zip(keys, table.types, strict=True)]


def _key_faults(keys: Iterable[Result], reads: Callable[[int], Condition]) -> Faults:
    """A key is worked out only if a row depends on it."""
    return in_turn(key.faults.when(reads(at)) for at, key in enumerate(keys) if key.faults.any is not FALSE)


def _regions(branch: Branch) -> Iterator[tuple[index.Node | None, Region]]:
    """The values of the key that lead to each child."""
    intervals: dict[index.Node | None, list[tuple[End, End]]] = {}
    if branch.edges:
        edges = list(map(number_of, branch.edges))
        lows = [BOTTOM, *((edge, nudge) for edge in edges for nudge in (0, 1))]
        highs = [*((edge, nudge) for edge in edges for nudge in (-1, 0)), TOP]
        for child, low, high in zip(branch.regions, lows, highs, strict=True):
            intervals.setdefault(child, []).append((low, high))
    else:
        named = {number_of(value): child for value, child in branch.children.items()}
        for number, child in named.items():
            intervals.setdefault(child, []).append(((number, 0), (number, 0)))
        intervals.setdefault(branch.rest, []).extend((~Region.points(named)).intervals)
    return ((child, Region.of(found)) for child, found in intervals.items())


def _cells(column: Column) -> tuple[Sort, Region, dict[Cause, frozenset[int | None]]]:
    """The column's values, and for each cause of a refusal the rows that give it. `None` stands for no row."""
    refused: dict[Cause, set[int | None]] = {"gap": {None}}
    for row, cell in enumerate(column.cells):
        if cell is None or isinstance(cell, Refer):
            refused.setdefault(refusal(cell) if cell else "gap", set()).add(row)
    values = [cell for cell in dict.fromkeys(column.cells) if cell is not None and not isinstance(cell, Refer)]
    sort = sort_of_value(values[0]) if values else "number"
    return sort, Region.points(map(number_of, values)), {cause: frozenset(rows) for cause, rows in refused.items()}
