"""Looks for a risk on which a claim holds, is false, or is refused. The solver only suggests; a trial decides."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import cached_property

from asfiled.model import numbers
from asfiled.model.edition import Claim
from asfiled.model.types import Items
from asfiled.verify.proofs.reasoning.reasoner import Reasoner
from asfiled.verify.proofs.reasoning.solver import Point, Solver
from asfiled.verify.proofs.symbolic.nodes import TRUE, GiveUp, OverLimit, Slot
from asfiled.verify.proofs.symbolic.regions import Region
from asfiled.verify.proofs.symbolic.terms import any_of
from asfiled.verify.proofs.translation.formulas import Translation
from asfiled.verify.proofs.translation.reach import Reach
from asfiled.verify.proofs.translation.statements import Kind, Statement
from asfiled.verify.proofs.witnesses.risks import Risks
from asfiled.verify.proofs.witnesses.trials import Risk, Trial, Trials, fixed

OBSTACLES = (GiveUp, OverLimit, numbers.TooLarge, RecursionError)

_FIRST_DRAWS, _LAST_DRAWS = 12, 300
_CLIMB = 600  # risks tried, in making the most of one weak point
_LENGTHS = (1, 2, 3)  # of the lists that the solver is asked about


class Found(Exception):
    """Ends a search, at the risk that it was for or at a counterexample."""


class Search:
    """`found` holds the trials so far, by verdict. `nearest` is the risk that came closest to refuting the claim."""

    def __init__(self, claim: Claim, reach: Reach, narrowed: Mapping[Slot, Region], solver: Solver) -> None:
        self._claim, self._reach, self._narrowed, self._solver = claim, reach, narrowed, solver
        self._risks, self.trials = Risks(reach, narrowed), Trials(reach.edition, claim, reach)
        self.found: dict[str, list[Trial]] = {}
        self.nearest: Trial | None = None
        self._effort = 5 if reach.has_calculus else 1  # of a trial

    @cached_property
    def statement(self) -> Statement:
        return Statement.of(self._claim, Translation(self._reach, self._narrowed))

    def round(self, trial: Trial, will_do: Callable[[Trial], object] = bool) -> Trial:
        return self._risks.made_round(trial, self.trials.run, will_do)

    def draw(self, wanted: Kind = "false", times: int = _FIRST_DRAWS) -> None:
        for _ in range(times):
            self._try(self._risks.drawn(), wanted)

    def try_around(self, point: Point, wanted: Kind = "false", base: Risk | None = None) -> Trial:
        """What the point leaves open is taken from `base`, or from a risk that is known to be rated."""
        bases = [base] if base else [trial.risk for trial in self.found.get("holds", [])[:2]]
        trials = [self._try(self._risks.around(point, each), wanted) for each in bases or [{}]]
        return next((trial for trial in trials if trial.verdict == "holds"), trials[0])

    def _try(self, risk: Risk, wanted: Kind) -> Trial:
        trial = self.trials.run(risk)
        if len(known := self.found.setdefault(trial.verdict, [])) < _FIRST_DRAWS:
            known.append(trial)
        if trial.verdict in (wanted, "false"):
            raise Found
        return trial

    def may_find(self, kind: Kind, weak_points: Iterable[Point] = ()) -> bool:
        """False only if there is no such risk. If one turns up, it is in `found`."""
        if kind in self.found:
            return True
        with suppress(Found):
            with suppress(*OBSTACLES):
                for point in weak_points:
                    self._exploit(point)
                if self._is_ruled_out(kind):
                    return False
            self.draw(kind, _LAST_DRAWS // self._effort)
        return True

    def _is_ruled_out(self, kind: Kind) -> bool:
        def lead(point: Point) -> None:
            self.try_around(point, kind)

        risks = any_of([self.statement.risks(kind), self.statement.beyond])
        has_lists = any(isinstance(rule.type, Items) for rule in self._reach.rules)
        if kind == "false" and not has_lists:
            return self._solver.solve([risks], lead) == "impossible"
        if kind != "false" and Reasoner(self._solver, TRUE, lead).impossible(risks):
            return True
        for longest in _LENGTHS if has_lists else ():
            self._solve(kind, self._narrowed, longest)
        return False

    def _solve(self, kind: Kind, narrowed: Mapping[Slot, Region], longest: int, base: Risk | None = None) -> None:
        statement = Statement.of(self._claim, Translation(self._reach, narrowed, longest))
        self._solver.solve([statement.risks(kind)], lambda point: self.try_around(point, kind, base))

    def _exploit(self, point: Point) -> None:
        """At the point, one part of the claim goes the wrong way, and others may make up for it.

        The other inputs are changed one at a time, to give that part the most weight. They are then held, which leaves
        the solver a small question.
        """
        if "holds" not in self.found:
            self.draw("false", _LAST_DRAWS // 10)
        best = self.try_around(point)
        moving = {slot.id for slot in point} | self._reach.moved
        nearness, tries, improved = self._nearness(best), 0, True
        while improved and tries < _CLIMB:
            improved = False
            for slot in (slot for slot in best.read if slot.id not in moving and tries < _CLIMB):
                for value in self._risks.others(slot, best.risk):
                    tries += self._effort
                    trial = self._try(self._risks.around({}, {**best.risk, slot: value}), "false")
                    if (nearer := self._nearness(trial)) > nearness:
                        best, nearness, improved = trial, nearer, True
        if best.verdict == "holds":
            self.nearest = self.nearest or best
            if held := {slot: value for slot, value in best.risk.items() if slot.id not in moving}:
                self._solve("false", {**self._narrowed, **fixed(held)}, _LENGTHS[-1], best.risk)

    def _nearness(self, trial: Trial) -> Fraction:
        """From -1 to 0, as the two sides come together. Equal sides, as at a minimum premium, lead nowhere."""
        if trial.verdict != "holds":
            return Fraction(-3)
        return -min((each.gap for each in self.trials.comparisons(trial) if each.gap), default=Fraction(2))
