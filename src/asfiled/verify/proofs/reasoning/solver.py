"""Asks z3 whether some conditions can all hold.

z3's work is limited by its own count of steps, so an answer does not depend on how busy the machine is. Only its
tactics that never look at a clock are used.
"""

import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, Literal

import z3
from attrs import frozen

from asfiled.model import limits, numbers
from asfiled.verify.proofs.reasoning import smt
from asfiled.verify.proofs.reasoning.smt import Detail, Problem
from asfiled.verify.proofs.symbolic.calls import directions, enclosure
from asfiled.verify.proofs.symbolic.nodes import (
    FALSE,
    Call,
    Condition,
    Number,
    OverLimit,
    Slot,
    Term,
    sort_of,
)
from asfiled.verify.proofs.symbolic.numbering import stands_for_value
from asfiled.verify.proofs.symbolic.ranges import range_of
from asfiled.verify.proofs.symbolic.regions import Rational, Region

Point = Mapping[Slot, Rational]
# `possible` is a solution of the conditions themselves. `unknown` may have come with solutions of something looser.
Answer = Literal["impossible", "possible", "unknown"]

_SHARES = {"outline": 100, "full": 20, "real": 20}  # a question may take one such part of the limit on steps
_STEPS_A_CHARACTER = 10  # more, for a long one
_LEAST_STEPS = 20_000  # that a question is charged, for the work of putting it
_SLOW = 3  # what a step on products or roundings counts for, as it takes longer than one on sums
_LONG = 50_000  # characters
_CORRECTIONS = 30


@frozen
class _Reply:
    status: Literal["sat", "unsat", "unknown"]
    values: Mapping[str, Rational]


class Solver:
    """For one claim. A question that was put in one edition is not worked out again in the next."""

    def __init__(self) -> None:
        self._replies: dict[tuple[str, Detail], _Reply] = {}
        self._counted = 0
        self.renew()

    def renew(self) -> None:
        """Allows half of each limit from now on. One half is for proving, and the other for looking for risks."""
        self._steps, self._seconds = limits.PROOF_STEPS // 2, limits.PROOF_SECONDS / 2

    @cached_property
    def _context(self) -> Any:
        return z3.Context()  # z3's default one is not safe to share between threads

    def outline(self, conditions: Sequence[Condition], found: Callable[[Point], object]) -> Answer:
        """A quick answer, with large tables and long products left closed."""
        return "impossible" if FALSE in conditions else self._corrected(Problem(conditions, "outline"), found, 1)

    def solve(self, conditions: Sequence[Condition], found: Callable[[Point], object]) -> Answer:
        """Each solution that comes up is handed to `found`, which may end the search by raising."""
        answer = self.outline(conditions, found)
        if answer == "unknown":
            problem = Problem(conditions, "full")
            if problem.curved and len(problem.text) <= _LONG:
                answer = self._corrected(Problem(conditions, "real"), found, _CORRECTIONS)
            if answer == "unknown":
                answer = self._corrected(problem, found, _CORRECTIONS)
        return answer

    def _corrected(self, problem: Problem, found: Callable[[Point], object], rounds: int) -> Answer:
        """While a solution has a built-in at a wrong value, the right one is added to the problem."""
        text = problem.text
        for _ in range(rounds):
            reply = self._reply(problem, text)
            if reply.status != "sat":
                return "impossible" if reply.status == "unsat" else "unknown"
            found({variable.slot: _value(variable, reply.values) for variable in problem.variables})
            corrections = [fact for call in problem.calls for fact in _corrections(call, reply.values)]
            if not corrections:
                return "unknown" if problem.loose else "possible"
            if problem.detail == "real" and problem.loose:
                break
            text += "".join(f"\n(assert {fact})" for fact in corrections)
        return "unknown"

    def _reply(self, problem: Problem, text: str) -> _Reply:
        reply = self._replies.get((text, problem.detail)) or self._asked(problem, text)
        if self._steps > 0:  # or else it was cut short
            self._replies[text, problem.detail] = reply
        return reply

    def _asked(self, problem: Problem, text: str) -> _Reply:
        detail, cost = problem.detail, _SLOW if problem.curved or problem.roundings else 1
        if self._steps <= 0:
            raise OverLimit(f"the solver ran past its limit of {limits.PROOF_STEPS:,} steps")
        context, allowed = self._context, limits.PROOF_STEPS // _SHARES[detail] + _STEPS_A_CHARACTER * len(text)
        solver = z3.Tactic("qfnra-nlsat", context).solver() if detail == "real" else z3.SimpleSolver(ctx=context)
        # Left alone, z3 would replace the host program's handler of Ctrl-C while it works.
        solver.set(ctrl_c=False)
        solver.set(rlimit=max(min(allowed, self._steps) // cost, 1))
        if detail == "outline":
            solver.set("arith.nl.nra", False)  # its slowest method, which `real` applies
        solver.from_string(text)
        with self._watched():
            status = str(solver.check())
        counted, self._counted = self._counted, solver.statistics().get_key_value("rlimit count")
        self._steps -= max((self._counted - counted) * cost, _LEAST_STEPS)
        reply = _Reply("sat", _values(solver.model(), problem.solved)) if status == "sat" else None
        if len(text) > _LONG:
            self._forget()
        if not reply:
            return _Reply("unsat" if status == "unsat" else "unknown", {})
        return reply

    def _forget(self) -> None:
        """z3 keeps its tables as large as they have ever been, which slows each later question."""
        self.__dict__.pop("_context", None)
        self._counted = 0

    @contextmanager
    def _watched(self) -> Iterator[None]:
        """A step on huge numbers can take very long, so processor time is a backstop."""
        clock, done, context = _processor_clock(), threading.Event(), self._context
        start = clock()

        def watch() -> None:
            while not done.wait(0.1):
                if clock() - start > self._seconds:
                    context.interrupt()

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            done.set()
            watcher.join()
        self._seconds -= clock() - start
        if self._seconds < 0:
            self._forget()
            self._steps = 0
            raise OverLimit(f"the solver ran past its limit of {limits.PROOF_SECONDS} seconds of processor time")


def _processor_clock() -> Callable[[], float]:
    """That of this thread, where the system lets another thread read it."""
    if hasattr(time, "pthread_getcpuclockid"):
        return partial(time.clock_gettime, time.pthread_getcpuclockid(threading.get_ident()))
    return time.process_time


def _values(model: Any, names: Iterable[str]) -> dict[str, Rational]:
    """An irrational one is cut to 30 places."""
    values: dict[str, Rational] = {}
    for name in names:
        value = model.eval(z3.Real(name, model.ctx), model_completion=True)
        values[name] = Fraction((value.approx(30) if z3.is_algebraic_value(value) else value).as_string())
    return values


def _value(term: Term, values: Mapping[str, Rational]) -> Rational:
    return term.value if isinstance(term, Number) else values[smt.solved_name(term)]


def _corrections(call: Call, values: Mapping[str, Rational]) -> Iterator[str]:
    """If the solution has the call's value wrong: what it is at that point, and so on either side."""
    point, y = [_value(operand, values) for operand in call.operands], smt.name(call)
    sorts = list(map(sort_of, call.operands))
    if not all(map(stands_for_value, point, sorts)):
        return
    try:
        true = enclosure(call.operator, point, sorts)
        true = Region.points([0]) if call.failure else true
    except numbers.Undefined as error:
        if not call.failure or isinstance(error, numbers.TooLarge):
            return
        true = Region.points([1])
    if _value(call, values) in true:
        return
    names, figures = list(map(smt.name, call.operands)), list(map(smt.figure, point))
    yield f"(=> {smt.in_order(names, figures, [0] * len(names))} {smt.inside(y, true)})"
    if not call.failure:
        ways = directions(call.operator, [range_of(operand) for operand in call.operands])
        has_value = smt.has_value(call)
        yield f"(=> (and {has_value} {smt.in_order(figures, names, ways)}) (>= {y} {smt.figure(true.low[0])}))"
        yield f"(=> (and {has_value} {smt.in_order(names, figures, ways)}) (<= {y} {smt.figure(true.high[0])}))"
