"""A claim as conditions on the risk."""

from typing import Literal

from attrs import frozen

from asfiled.model.edition import Claim
from asfiled.verify.proofs.symbolic.nodes import TRUE, Condition
from asfiled.verify.proofs.symbolic.terms import all_of, any_of, indicator, negation, truth
from asfiled.verify.proofs.translation.formulas import Translation
from asfiled.verify.proofs.translation.results import Cause, Result

Kind = Literal["holds", "false", "refused"]  # what becomes of a claim on a risk that it covers
NO_VALUE: tuple[Cause, ...] = ("refer", "gap", "arithmetic")  # for a risk that the inputs allow


@frozen
class Statement:
    where: Result
    that: Result

    @classmethod
    def of(cls, claim: Claim, translation: Translation) -> "Statement":
        where = translation.of(claim.where, {}) if claim.where else Result(indicator(TRUE))
        return cls(where, translation.of(claim.that, {}))

    @property
    def covered(self) -> Condition:
        return all_of([negation(self.where.faults.any), truth(self.where.term)])

    @property
    def rated(self) -> Condition:
        return all_of([self.covered, negation(self.that.faults.any)])

    @property
    def beyond(self) -> Condition:
        """Where the prover cannot follow it."""
        return any_of([self.where.faults.of("beyond"), all_of([self.covered, self.that.faults.of("beyond")])])

    def risks(self, kind: Kind) -> Condition:
        """A division by zero makes a claim false, but in its `where` only refuses the risk."""
        holds, faults = truth(self.that.term), self.that.faults
        if kind == "holds":
            return all_of([self.rated, holds])
        if kind == "false":
            return any_of([all_of([self.rated, negation(holds)]), all_of([self.covered, faults.of("arithmetic")])])
        unknown = self.where.faults.of(*NO_VALUE)
        return any_of([unknown, all_of([self.covered, faults.of("refer", "gap")])])
