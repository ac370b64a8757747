"""What the shape of a plan shows that no risk can reach."""

from collections.abc import Iterator

from asfiled.audit.marking import Marked
from asfiled.audit.sites import Lookup
from asfiled.lower.plan import After, Choose, Compute, Convert, Fail, Fixed, Rounded, Step, operands
from asfiled.model.values import Value

Fact = tuple[Step, Value, bool]  # that a step equals a value, or that it does not


def rates_nothing(marked: Marked) -> bool:
    """Whether some output has no value for any risk, as when a table that it needs is not on file."""
    failing: set[Step] = set()
    for step in marked.plan.steps:
        if isinstance(step, Choose):
            fails = step.condition in failing or {step.then, step.otherwise} <= failing
        else:
            is_strict = isinstance(step, Compute | Rounded | Convert | After)
            fails = isinstance(step, Fail) or (is_strict and not failing.isdisjoint(_needed(marked, step)))
        if fails:
            failing.add(step)
    return not failing.isdisjoint(marked.plan.outputs.values())


def _needed(marked: Marked, step: Step) -> tuple[Step, ...]:
    return (step.value,) if isinstance(step, After) and step in marked.sites else operands(step)


class Guards:
    """The facts that hold on every way to each step, by the `if`s around it."""

    def __init__(self, marked: Marked) -> None:
        self._marked = marked
        self._facts = {output: frozenset[Fact]() for output in marked.plan.outputs.values()}
        for step in reversed(marked.plan.steps):
            for operand, facts in self._ways(step) if step in self._facts else ():
                self._facts[operand] = self._facts.get(operand, facts) & facts

    def _ways(self, step: Step) -> Iterator[tuple[Step, frozenset[Fact]]]:
        known = self._facts[step]
        if not isinstance(step, Choose):
            # What is known of one item tells nothing of those that a fold runs over.
            yield from (
                (each, known if each.loops <= step.loops else frozenset()) for each in _needed(self._marked, step)
            )
            return
        test = step.condition
        while isinstance(test, After) and test in self._marked.sites:
            test = test.value
        subject, equal = test, True
        value: Value = True
        if isinstance(test, Compute) and test.operator in ("==", "!=") and isinstance(test.operands[1], Fixed):
            subject, value, equal = test.operands[0], test.operands[1].value, test.operator == "=="
        yield step.condition, known
        yield step.then, known | {(subject, value, equal)}
        yield step.otherwise, known | {(subject, value, not equal)}

    def allow(self, mark: Step, row: int) -> bool:
        """Whether a look-up might find that row, for all that is known of its keys."""
        site = self._marked.sites[mark]
        assert isinstance(site, Lookup)
        if mark not in self._facts:
            return False
        for subject, value, equal in self._facts[mark]:
            for key, cell in zip(site.keys, site.column.table.rows[row], strict=True):
                is_listed = (
                    key is subject and not cell.ranges and any(type(each) is type(value) for each in cell.values)
                )
                if is_listed and (value not in cell.values if equal else cell.values == (value,)):
                    return False
        return True
