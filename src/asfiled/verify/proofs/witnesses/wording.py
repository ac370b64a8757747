"""A trial in words: the risk, and what became of the claim there."""

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from itertools import islice

from attrs import frozen

from asfiled.model.edition import Claim, Edition
from asfiled.model.numbers import Number
from asfiled.model.program import Apply, Column, Expr, Formula, Outcome, Pin, walk
from asfiled.model.types import Items, Quantity, Type, show
from asfiled.model.values import Value, plain
from asfiled.rating.faults import RISK, Bound, Fault, Memo
from asfiled.verify.proofs.symbolic import terms
from asfiled.verify.proofs.symbolic.calls import CARRIED
from asfiled.verify.proofs.symbolic.nodes import Call, Condition, Item, Quantified, Rounded, Total, upward
from asfiled.verify.proofs.symbolic.numbering import number_of
from asfiled.verify.proofs.translation.formulas import Translation
from asfiled.verify.proofs.translation.reach import Reach
from asfiled.verify.proofs.witnesses.search import OBSTACLES
from asfiled.verify.proofs.witnesses.trials import Comparison, Trial, Trials

_TABLES = 3  # listed as moving, for one counterexample


def risk_of(trial: Trial, edition: Edition, item: Item | None = None) -> str:
    """The inputs that were read, as an example's `given` would list them."""
    parts = []
    for slot in trial.read:
        input, value = edition.definitions[str(slot.id)], trial.risk.get(slot)
        if slot.item != item or value is None:
            continue
        if isinstance(input.type, Items):
            items = (Item(input.id, item, place, generic=False) for place in range(int(number_of(value))))
            parts.append(f"{input.name} = [{', '.join(f'({risk_of(trial, edition, each)})' for each in items)}]")
        else:
            parts.append(f"{input.name} = {_in_full(value, input.type)}")
    return ", ".join(parts)


def _left_out(trial: Trial, edition: Edition) -> str:
    names = (edition.definitions[str(slot.id)].name for slot in trial.read)
    return ", ".join(f"{name} not given" for name in names)


def _in_full(value: Value, type: Type) -> str:
    if isinstance(value, Fraction):
        return str(value)
    text = show(value, type)
    return plain(value) if "…" in text else text


def refusal(trial: Trial, edition: Edition) -> str:
    assert trial.fault
    risk = risk_of(trial, edition)
    example = f", such as {risk}" if risk else ""
    return f"it passes over risks that the manual refuses{example}\n{trial.fault.problem().message}"


def counterexample(trial: Trial, trials: Trials) -> str:
    risk = risk_of(trial, trials.edition) or _left_out(trial, trials.edition)
    lines = [f"counterexample: {risk}"] if risk else []
    if trial.fault:
        return "\n".join([*lines, trial.fault.problem().message])
    for comparison in trials.comparisons(trial):
        if not comparison.holds:
            values = (comparison.left, comparison.right)
            shown = [show(value, Quantity()) for value in values]
            left, right = shown if shown[0] != shown[1] else map(plain, values)
            falsehood = f"{left} {comparison.expr.operator} {right} is false"
            return "\n".join([*lines, falsehood, *_against(comparison, trial, trials)])
    refusals = dict.fromkeys(fault.problem().message for key, fault in trial.memo.items() if isinstance(key, Outcome))
    return "\n".join([*lines, *(refusals or ["the claim is false"])])


def near_miss(trial: Trial, trials: Trials) -> str:
    """Ends an `undecided`, if some table goes against the claim on a risk where the claim still holds."""
    lines = [line for comparison in trials.comparisons(trial) for line in _against(comparison, trial, trials)]
    return "\n".join(["", f"it holds at {risk_of(trial, trials.edition)}, although", *lines]) if lines else ""


def _against(comparison: Comparison, trial: Trial, trials: Trials) -> Iterator[str]:
    """The tables whose figures, on the two sides, are in the order that the claim denies of the sides."""
    sides, operator = comparison.expr.operands, comparison.expr.operator
    if not isinstance(comparison.left, Decimal | Fraction) or operator == "!=":
        return
    left_is_higher = comparison.left > comparison.right if operator == "==" else operator in ("<", "<=")
    pins = (pin for side in sides for node in walk(side) if isinstance(node, Pin) for pin in node.pins)
    changed = {name for name, _ in pins} | comparison.keys.keys()
    on_left, on_right = (_cells(side, comparison.keys, changed, trial, trials) for side in sides)
    moves = (
        f"`{name}` is {cell.text} on the left, and {other.text} on the right"
        for name, cell in on_left.items()
        if (other := on_right.get(name)) and cell.value != other.value and (cell.value > other.value) == left_is_higher
    )
    yield from islice(moves, _TABLES)


@frozen
class _Cell:
    value: Number
    text: str


def _cells(side: Expr, keys: Bound, changed: set[str], trial: Trial, trials: Trials) -> dict[str, _Cell]:
    """Each figure that was read from a table, by its name and those of its keys that the claim does not change."""
    memo: Memo = {RISK: trial.memo[RISK]}
    trials.value(side, memo, keys)
    found = {}
    for slot, value in list(memo.items()):
        id, *pins = slot if isinstance(slot, tuple) else (slot,)
        rule = trials.edition.definitions.get(id) if isinstance(id, str) else None
        column = rule.points if isinstance(rule, Formula) else rule
        if not rule or rule.hidden or not isinstance(column, Column) or not isinstance(value, Decimal | Fraction):
            continue
        try:
            place = str(column.spans[trials.finder(column)(memo, dict(pins))])
        except Fault:
            place = "between rows"
        kept = ((key, at) for key, at in pins if key in column.table.names and key not in changed)
        others = ", ".join(f"{key} = {plain(at)}" for key, at in kept)
        found[rule.name + f"[{others}]" * bool(others)] = _Cell(value, f"{show(value, rule.type)} ({place})")
    return found


def difference(claim: Claim, reach: Reach) -> str:
    """Ends a counterexample to an equation that is plain algebra."""
    that, translation, keys = claim.that, Translation(reach, {}), {}
    with suppress(*OBSTACLES):
        if isinstance(that, Pin):
            keys, that = {name: translation.of(value, {}).term for name, value in that.pins}, that.body
        if isinstance(that, Apply) and that.operator == "==":
            gap = terms.minus(*(translation.of(side, keys).term for side in that.operands))
            if gap.variables and all((each.sort, each.slot.role) == ("number", "value") for each in gap.variables):
                from asfiled.verify.proofs.symbolic.algebra import written  # which loads sympy

                if text := written(gap, lambda variable: reach.edition.definitions[str(variable.slot.id)].name):
                    return f"\nthe difference, left minus right, is {text}"
    return ""


def difficulty(claim: Condition) -> str:
    """Ends a sentence, with what in a claim the prover knows only in part."""
    nodes = list(upward([claim]))
    if any(isinstance(node, Total | Quantified) for node in nodes):
        return ": it does not follow from a fact about each item, and no short list refutes it"
    if inexact := sorted({node.operator for node in nodes if isinstance(node, Call)} - {"min", "max", CARRIED}):
        return f": it knows only the direction and some values of {', '.join(f'`{name}`' for name in inexact)}"
    if any(isinstance(node, Rounded) for node in nodes):
        return ": products of rounded values were too much for the solver"
    return ": it was too much for the solver, or it fails only at an irrational point"
