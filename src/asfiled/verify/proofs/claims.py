"""Decides a claim, in each edition where it stands.

It is proved when no risk that the inputs allow can make it false, and some risk makes it true. It is refuted only by a
risk on which the exact evaluator finds it false. Anything else is undecided.
"""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from functools import partial
from typing import Literal

from attrs import frozen

from asfiled.model.edition import Claim, Edition
from asfiled.verify.proofs.reasoning.reasoner import Reasoner
from asfiled.verify.proofs.reasoning.solver import Point, Solver
from asfiled.verify.proofs.symbolic.nodes import FALSE, TRUE, GiveUp, OverLimit, fresh_pool
from asfiled.verify.proofs.symbolic.rewriting import defined
from asfiled.verify.proofs.symbolic.terms import all_of, truth
from asfiled.verify.proofs.translation.formulas import Translation, bounds_in
from asfiled.verify.proofs.translation.reach import Reach
from asfiled.verify.proofs.translation.statements import NO_VALUE
from asfiled.verify.proofs.witnesses import wording
from asfiled.verify.proofs.witnesses.search import OBSTACLES, Found, Search
from asfiled.verify.results import Check

_WORST_FIRST = ("refuted", "undecided", "proved", "empty")


@frozen
class _Finding:
    """In one edition. A claim that is about no risk there is `empty`."""

    verdict: Literal["proved", "refuted", "undecided", "empty"]
    detail: str = ""
    passed_over: str = ""


def prove(editions: list[tuple[Edition, Claim]]) -> Check:
    """One claim, from its latest edition back. One in which it is about nothing counts against it only if all do."""
    solver, findings = Solver(), list[_Finding]()
    for edition, claim in reversed(editions):
        with fresh_pool():
            finding = _Proof(edition, claim, solver).finding(any(each.passed_over for each in findings))
        findings.append(_in_edition(finding, edition) if len(editions) > 1 else finding)
        if finding.verdict == "refuted":
            break
    worst = min(findings, key=lambda finding: _WORST_FIRST.index(finding.verdict))
    passed_over = next((finding.passed_over for finding in findings if finding.passed_over), "")
    detail = passed_over if worst.verdict == "proved" else worst.detail
    verdict = "undecided" if worst.verdict == "empty" else worst.verdict
    return Check("proof", claim.title, verdict, claim.span.file.name, claim.span.line, detail)


def _in_edition(finding: _Finding, edition: Edition) -> _Finding:
    name = f"the edition of {edition.start}" if edition.start > date.min else "the first edition"
    where = f"\nin {name}" + {None: "", True: ", for renewals", False: ", for new business"}[edition.renewal]
    detail = finding.detail + where if finding.verdict in ("refuted", "undecided") else finding.detail
    return _Finding(finding.verdict, detail, finding.passed_over and finding.passed_over + where)


class _Proof:
    def __init__(self, edition: Edition, claim: Claim, solver: Solver) -> None:
        self._edition, self._claim, self._solver = edition, claim, solver
        self._reach = Reach(edition, [expr for expr in (claim.where, claim.that) if expr])
        narrowed, self._where_may_fail = {}, False
        if claim.where:
            with suppress(*OBSTACLES):
                where = Translation(self._reach, {}).of(claim.where, {})
                narrowed, self._where_may_fail = bounds_in(where), where.faults.of(*NO_VALUE) is not FALSE
        self._search = Search(claim, self._reach, narrowed, solver)
        self._weak_points: Iterable[Point] = ()

    def finding(self, refusal_is_known: bool) -> _Finding:
        """Once one refused risk is known, in any edition, no other is looked for."""
        search = self._search
        self._solver.renew()
        try:
            obstacle = self._obstacle()
        except Found:
            obstacle = ""
        except OBSTACLES as error:
            named = isinstance(error, GiveUp | OverLimit)
            obstacle = str(error) if named else "its numbers grow too large, or its formulas nest too deeply"
        self._solver.renew()
        if "false" not in search.found and not (obstacle and search.may_find("false", self._weak_points)):
            finding = self._extent(refusal_is_known)
            if "false" not in search.found:
                return finding
        if "false" in search.found:
            trial = search.round(search.found["false"][0])
            difference = "" if trial.fault else wording.difference(self._claim, self._reach)
            return _Finding("refuted", wording.counterexample(trial, search.trials) + difference)
        near_miss = partial(wording.near_miss, trials=search.trials)
        if search.nearest and near_miss(search.nearest):
            obstacle += near_miss(search.round(search.nearest, near_miss))
        return _Finding("undecided", obstacle)

    def _obstacle(self) -> str:
        """What stands in the way of a proof, if anything. Raises `Found` at a counterexample."""
        self._search.draw()
        statement, lead = self._search.statement, self._search.try_around
        if not Reasoner(self._solver, TRUE, lead).impossible(statement.beyond):
            return "the prover gave up: " + "; ".join(list(self._reach.obstacles)[:2])
        if not Reasoner(self._solver, statement.covered, lead).impossible(statement.that.faults.of("arithmetic")):
            return "it could not show that the claim always has a value, as that no divisor is zero"
        holds = truth(statement.that.term)
        reasoner = Reasoner(self._solver, all_of([statement.rated, defined(holds)]), lead)
        self._weak_points = reasoner.weak_points(self._reach.moved)
        return (
            "" if reasoner.holds(holds) else f"it found neither a proof nor a counterexample{wording.difficulty(holds)}"
        )

    def _extent(self, refusal_is_known: bool) -> _Finding:
        """Of a claim that nothing makes false: whether it is about any risk, and whether it passes over some."""
        search = self._search
        empty = not search.may_find("holds")
        if not empty and "holds" not in search.found:
            return _Finding("undecided", "it found no values that satisfy the claim's `where`")
        passed_over = self._passed_over() if empty or not refusal_is_known else ""
        if empty:
            why = "the manual refuses every risk that it covers" if passed_over else "nothing satisfies its `where`"
            return _Finding("empty", f"error: the claim is about nothing, because {why}", passed_over)
        return _Finding("proved", "", passed_over)

    def _passed_over(self) -> str:
        search = self._search
        if not search.may_find("refused"):
            # The `where` narrowed that search, perhaps to leave out the very risks on which it has no value.
            search = Search(self._claim, self._reach, {}, self._solver)
            if not self._where_may_fail or not search.may_find("refused"):
                return ""
        if "refused" not in search.found:
            return "it may pass over risks that the manual refuses, though none was found"
        return wording.refusal(search.round(search.found["refused"][0]), self._edition)
