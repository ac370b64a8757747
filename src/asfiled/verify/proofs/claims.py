"""Decides a claim, in each edition where it stands.

It is proved when no risk that the inputs allow can make it false, and some risk makes it true. It is refuted only by a
risk on which the exact evaluator finds it false. Anything else is undecided.
"""

from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from functools import cached_property
from typing import Literal

from attrs import frozen

from asfiled.model import numbers
from asfiled.model.edition import Claim, Edition
from asfiled.model.program import Apply, Pin
from asfiled.model.types import Items
from asfiled.verify.proofs import terms, wording
from asfiled.verify.proofs.nodes import TRUE, Condition, GiveUp, OverLimit, Slot, fresh_pool
from asfiled.verify.proofs.regions import Region
from asfiled.verify.proofs.results import Result
from asfiled.verify.proofs.rewriting import defined
from asfiled.verify.proofs.risks import Risks
from asfiled.verify.proofs.solver import Point, Solver
from asfiled.verify.proofs.structure import Reasoner
from asfiled.verify.proofs.terms import all_of, any_of, negation, truth
from asfiled.verify.proofs.translation import Inputs, Translation, bounds_in
from asfiled.verify.proofs.trials import Risk, Trial, Trials, fixed
from asfiled.verify.results import Check

_FIRST_DRAWS, _LAST_DRAWS = 12, 300
_BASES = 6  # rated risks around which a counterexample is looked for
_LENGTHS = (1, 2, 3)  # of the lists among which one is looked for

_Kind = Literal["holds", "false", "refused"]


@frozen
class _Finding:
    """In one edition. A claim that is about nothing there is `empty`."""

    verdict: Literal["proved", "refuted", "undecided", "empty"]
    detail: str = ""
    passed_over: str = ""


def prove(editions: list[tuple[Edition, Claim]]) -> Check:
    """One claim. An edition in which it is about nothing counts against it only if all are."""
    solver, findings = Solver(), list[_Finding]()
    for edition, claim in reversed(editions):
        known = any(finding.passed_over for finding in findings)
        with fresh_pool():
            finding = _Proof(edition, claim, solver, refusal_known=known).finding()
        if len(editions) > 1:
            finding = _in_edition(finding, edition)
        findings.append(finding)
        if finding.verdict == "refuted":
            break
    first = min(findings, key=lambda finding: ("refuted", "undecided", "proved", "empty").index(finding.verdict))
    detail = first.detail
    if first.verdict == "proved":
        detail = next((finding.passed_over for finding in findings if finding.passed_over), "")
    verdict = "undecided" if first.verdict == "empty" else first.verdict
    return Check("proof", claim.title, verdict, claim.span.file.name, claim.span.line, detail)


def _in_edition(finding: _Finding, edition: Edition) -> _Finding:
    renewal = {None: "", True: " for renewals", False: " for new business"}[getattr(edition, "renewal", None)]
    where = f"\nin the edition of {edition.start}{renewal}" if edition.start > date.min else "\nin the first edition"
    detail = finding.detail + where if finding.verdict in ("refuted", "undecided") else finding.detail
    return _Finding(finding.verdict, detail, finding.passed_over and finding.passed_over + where)


@frozen
class _Statement:
    """A claim as conditions on the risk."""

    where: Result
    that: Result

    @classmethod
    def of(cls, claim: Claim, translation: Translation) -> "_Statement":
        where = translation.of(claim.where, {}) if claim.where else Result(terms.indicator(TRUE))
        return cls(where, translation.of(claim.that, {}))

    @property
    def inside(self) -> Condition:
        return all_of([negation(self.where.faults.any), truth(self.where.term)])

    @property
    def rated(self) -> Condition:
        return all_of([self.inside, negation(self.that.faults.any)])

    @property
    def beyond(self) -> Condition:
        return any_of([self.where.faults.of("beyond"), all_of([self.inside, self.that.faults.of("beyond")])])

    def risks(self, kind: _Kind) -> Condition:
        """Those on which a trial gives this verdict."""
        holds, faults = truth(self.that.term), self.that.faults
        if kind == "holds":
            return all_of([self.rated, holds])
        if kind == "false":
            return any_of([all_of([self.rated, negation(holds)]), all_of([self.inside, faults.of("arithmetic")])])
        return any_of(
            [self.where.faults.of("refer", "gap", "arithmetic"), all_of([self.inside, faults.of("refer", "gap")])]
        )


class _Found(Exception):
    """Ends a search."""


class _Proof:
    def __init__(self, edition: Edition, claim: Claim, solver: Solver, refusal_known: bool) -> None:
        self._edition, self._claim, self._solver, self._refusal_known = edition, claim, solver, refusal_known
        self._inputs = Inputs(edition, [expr for expr in (claim.where, claim.that) if expr])
        self._trials = Trials(edition, claim, self._inputs)
        self._found: dict[str, list[Trial]] = {}
        self._leads: list[Point] = []
        self._narrowed: Mapping[Slot, Region] = {}
        self._risks = Risks(self._inputs, {})

    def finding(self) -> _Finding:
        self._solver.renew()
        try:
            obstacle = self._obstacle()
        except _Found:
            obstacle = ""
        except (GiveUp, OverLimit) as error:
            obstacle = str(error)
        except (numbers.TooLarge, RecursionError):
            obstacle = "its numbers grow too large, or its formulas nest too deeply"
        self._solver.renew()
        finding = _Finding("undecided", obstacle)
        if "false" not in self._found and (not obstacle or not self._search("false")):
            finding = self._extent()
        if "false" in self._found:
            trial = self._round("false")
            detail = wording.counterexample(trial, self._claim, self._trials) + self._difference()
            return _Finding("refuted", detail)
        return finding

    def _obstacle(self) -> str:
        """What stands in the way of a proof, if anything. Raises `_Found` at a counterexample."""
        if self._claim.where:
            self._narrowed = bounds_in(truth(Translation(self._inputs, {}).of(self._claim.where, {}).term))
            self._risks = Risks(self._inputs, self._narrowed)
        for _ in range(_FIRST_DRAWS):
            self._try(self._risks.drawn(), "false")
        statement = self._statement
        if not self._reasoner(TRUE).impossible(statement.beyond):
            return "the prover gave up: " + "; ".join(list(self._inputs.obstacles)[:2])
        if not self._reasoner(statement.inside).impossible(statement.that.faults.of("arithmetic")):
            return "it could not show that the claim always has a value, as that no divisor is zero"
        holds = truth(statement.that.term)
        if not self._reasoner(all_of([statement.rated, defined(holds)])).holds(holds):
            return f"it found neither a proof nor a counterexample{wording.difficulty(holds)}"
        return ""

    @cached_property
    def _statement(self) -> _Statement:
        return _Statement.of(self._claim, Translation(self._inputs, self._narrowed))

    def _reasoner(self, assumptions: Condition) -> Reasoner:
        def lead(point: Point) -> None:
            self._leads.append(point)
            self._try_around(point, "false")

        return Reasoner(self._solver, assumptions, lead)

    def _extent(self) -> _Finding:
        """Of a claim that nothing makes false: whether it is about any risk, and whether it passes over some."""
        empty, passed_over = not self._search("holds"), ""
        if "holds" not in self._found and not empty:
            return _Finding("undecided", "it found no values that satisfy the claim's `where`")
        if (empty or not self._refusal_known) and self._search("refused"):
            passed_over = "it may pass over risks that the manual refuses, though none was found"
            if "refused" in self._found:
                passed_over = wording.refusal(self._round("refused"), self._edition)
        if empty:
            why = "the manual refuses every risk that it covers" if passed_over else "nothing satisfies its `where`"
            return _Finding("empty", f"error: the claim is about nothing, because {why}", passed_over)
        return _Finding("proved", "", passed_over)

    def _search(self, kind: _Kind) -> bool:
        """Looks for a risk with this verdict, and says whether there may be one."""
        if kind in self._found:
            return True
        with suppress(_Found):
            with suppress(GiveUp, OverLimit, numbers.TooLarge, RecursionError):
                if not self._solve_for(kind):
                    return False
            for _ in range(_LAST_DRAWS):
                self._try(self._risks.drawn(), kind)
        return True

    def _solve_for(self, kind: _Kind) -> bool:
        def solve(narrowed: Mapping[Slot, Region], longest: int, base: Risk | None = None) -> None:
            statement = _Statement.of(self._claim, Translation(self._inputs, narrowed, longest))
            self._solver.solve([statement.risks(kind)], lambda point: self._try_around(point, kind, base))

        # Smaller questions come first: most of a rated risk is held as it is, and lists are short.
        if kind == "false" and self._leads:
            moving = {slot.id for slot in min(self._leads, key=len)} | self._inputs.moved
            for trial in self._found.get("holds", [])[:_BASES]:
                if held := {slot: value for slot, value in trial.risk.items() if slot.id not in moving}:
                    solve({**self._narrowed, **fixed(held)}, _LENGTHS[-1], trial.risk)
        has_lists = any(isinstance(rule.type, Items) for rule in self._inputs.reached)
        risks = any_of([self._statement.risks(kind), self._statement.beyond])
        if kind != "false":
            if Reasoner(self._solver, TRUE, lambda point: self._try_around(point, kind)).impossible(risks):
                return False
        elif not has_lists:
            return self._solver.solve([risks], lambda point: self._try_around(point, kind)) != "impossible"
        for longest in _LENGTHS if has_lists else ():
            solve(self._narrowed, longest)
        return True

    def _try_around(self, point: Point, wanted: _Kind, base: Risk | None = None) -> None:
        bases = [base] if base else [trial.risk for trial in self._found.get("holds", [])[:2]]
        for each in bases or [{}]:
            self._try(self._risks.around(point, each), wanted)

    def _try(self, risk: Risk, wanted: _Kind) -> None:
        trial = self._trials.run(risk)
        self._found.setdefault(trial.verdict, []).append(trial)
        if trial.verdict in (wanted, "false"):
            raise _Found

    def _round(self, kind: _Kind) -> Trial:
        return self._risks.made_round(self._found[kind][0], self._trials.run)

    def _difference(self) -> str:
        """Of the two sides of an equation that is plain algebra."""
        that, translation, keys = self._claim.that, Translation(self._inputs, {}), {}
        if isinstance(that, Pin):
            keys, that = {name: translation.of(value, {}).term for name, value in that.pins}, that.body
        if self._found["false"][0].fault or not isinstance(that, Apply) or that.operator != "==":
            return ""
        with suppress(GiveUp, OverLimit, numbers.TooLarge):
            gap = terms.minus(*(translation.of(side, keys).term for side in that.operands))
            if gap.variables and all(v.sort == "number" and v.slot.role == "value" for v in gap.variables):
                from asfiled.verify.proofs.algebra import written  # which loads sympy

                text = written(gap, lambda variable: self._edition.definitions[str(variable.slot.id)].name)
                return f"\nthe difference, left minus right, is {text}" if text else ""
        return ""
