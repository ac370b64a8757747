"""Solves an `iterate`.

The cells to solve for are found by following the equations from the one that is asked for, so sparse tables and
outer keys need no declaring.
"""

from collections.abc import Callable
from typing import Any

from attrs import frozen

from asfiled.model import numbers
from asfiled.model.keys import round_key
from asfiled.model.program import Unknown
from asfiled.rating.faults import Bound, Fault, Memo, spend
from asfiled.rating.interpreter import Closure, Interpreter

Cell = tuple[tuple[str, Any], ...]

_RUNAWAY = 10**100


@frozen(eq=False)
class _Round:
    """The value of the round key. A new one is made for each equation in each round."""

    read: Callable[[str, Cell], Any]


def compiled(evaluator: Interpreter, unknown: Unknown) -> Closure:
    key = round_key(unknown)
    reach = [name for name in evaluator.reach(unknown.id) if name != key]

    def value(m: Memo, k: Bound) -> Any:
        cell = tuple((name, k[name]) for name in reach if name in k)
        if key in k:
            return k[key].read(unknown.id, cell)
        if (key, unknown.id, cell) not in m:
            with evaluator.arithmetic.iterating():
                for id, cells in _solve(evaluator, unknown, cell, m).items():
                    for solved, result in cells.items():
                        m.setdefault((key, id, solved), result)
        return m[key, unknown.id, cell]

    return value


def _solve(evaluator: Interpreter, asked: Unknown, cell: Cell, memo: Memo) -> dict[str, dict[Cell, Any]]:
    arithmetic, key = evaluator.arithmetic, round_key(asked)
    definitions = (evaluator.edition.definitions[id] for id in asked.system)
    system = {unknown.id: unknown for unknown in definitions if isinstance(unknown, Unknown)}
    state: dict[str, dict[Cell, Any]] = {id: {} for id in system}
    fresh: list[tuple[str, Cell]] = []

    def read(id: str, cell: Cell) -> Any:
        if cell not in state[id]:
            state[id][cell] = evaluator.code(system[id].start)(memo, dict(cell))
            fresh.append((id, cell))
        return state[id][cell]

    def advance(id: str, cells: list[Cell]) -> list[Any]:
        spend(memo, len(cells))
        body, now = evaluator.code(system[id].body), _Round(read)
        return [arithmetic.settle(body(memo, {**dict(cell), key: now})) for cell in cells]

    read(asked.id, cell)
    while fresh:
        id, cell = fresh.pop()
        try:
            advance(id, [cell])
        except (Fault, numbers.Undefined) as error:
            # The starting values may divide by zero where the true order of the equations does not.
            if isinstance(error, Fault) and error.cause != "arithmetic":
                raise

    for number in range(1, asked.rounds + 1):
        moved = 0
        for id, values in state.items():
            cells = list(values)
            for cell, value in zip(cells, advance(id, cells), strict=True):
                moved, values[cell] = max(moved, arithmetic.moved(values[cell], value)), value
        if moved <= asked.tolerance and not fresh:
            return state
        if moved > _RUNAWAY:
            raise numbers.Undefined(f"diverges: it moves by more than 1e100 in round {number}")
        fresh.clear()
    step = f"{float(moved):.3g}"
    raise numbers.Undefined(f"does not settle within {asked.rounds} rounds: the last still moved it by {step}")
