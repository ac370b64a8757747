"""A formula's term, together with the risks on which it has no value, and why."""

from collections.abc import Callable, Iterable, Mapping
from typing import Literal

from attrs import field, frozen

from asfiled.verify.proofs.symbolic.nodes import FALSE, NOTHING, TRUE, Condition, Term
from asfiled.verify.proofs.symbolic.terms import all_of, any_of, either, negation, parts_of

# `outside`: the inputs do not allow the risk. `refer`: the manual refuses it on purpose. `gap`: it refuses it for want
# of a row, or of a rule on file. `arithmetic`: such as a division by zero. `beyond`: the prover cannot follow.
Cause = Literal["outside", "refer", "gap", "arithmetic", "beyond"]


@frozen
class Faults:
    """For each cause, where it is the first to stop the evaluation; and where `any` does."""

    causes: Mapping[Cause, Condition] = field(factory=dict)
    any: Condition = FALSE

    def of(self, *causes: Cause) -> Condition:
        return any_of(self.causes.get(cause, FALSE) for cause in causes)

    def then(self, later: "Faults") -> "Faults":
        """Those of a later step count only where these let the evaluation go on."""
        if self.any is FALSE:
            return later
        if self.any is TRUE or set(parts_of(later.any, False)) <= set(parts_of(self.any, False)):
            return self
        going, causes = negation(self.any), dict(self.causes)
        for cause, condition in later.causes.items():
            first = condition if self.causes.keys() == {cause} else all_of([going, condition])
            causes[cause] = any_of([self.of(cause), first])
        return Faults(causes, any_of([self.any, later.any]))

    def changed(self, change: Callable[[Condition], Condition]) -> "Faults":
        if self.any is FALSE:
            return self
        causes = {cause: change(condition) for cause, condition in self.causes.items()}
        return Faults({cause: each for cause, each in causes.items() if each is not FALSE}, change(self.any))

    def when(self, condition: Condition) -> "Faults":
        return self.changed(lambda fault: all_of([condition, fault]))

    def only(self, *causes: Cause) -> "Faults":
        return Faults({cause: each for cause, each in self.causes.items() if cause in causes}, self.of(*causes))


NO_FAULTS = Faults()


def fault(cause: Cause, condition: Condition = TRUE) -> Faults:
    return NO_FAULTS if condition is FALSE else Faults({cause: condition}, condition)


def in_turn(steps: Iterable[Faults]) -> Faults:
    found = NO_FAULTS
    for step in steps:
        found = found.then(step)
    return found


def one_of(alternatives: Iterable[Faults]) -> Faults:
    """Of which no two can hold at once."""
    found = [each for each in alternatives if each.any is not FALSE]
    causes = dict.fromkeys(cause for each in found for cause in each.causes)
    return Faults({cause: any_of(each.of(cause) for each in found) for cause in causes}, any_of(e.any for e in found))


@frozen
class Result:
    """`term` means nothing where there is a fault. Everywhere else it is `defined`."""

    term: Term
    faults: Faults = NO_FAULTS

    def after(self, earlier: Faults) -> "Result":
        return Result(self.term, earlier.then(self.faults))


def failing(cause: Cause) -> Result:
    return Result(NOTHING, fault(cause))


def branch(condition: Condition, then: Callable[[], Result], otherwise: Callable[[], Result]) -> Result:
    """A branch that no risk takes is never worked out."""
    if condition in (TRUE, FALSE):
        return then() if condition is TRUE else otherwise()
    a, b = then(), otherwise()
    faults = (
        a.faults if a.faults == b.faults else one_of([a.faults.when(condition), b.faults.when(negation(condition))])
    )
    return Result(either(condition, a.term, b.term), faults)
