"""A trial in words: the risk, and what became of the claim there."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import islice

from attrs import frozen

from asfiled.model.edition import Claim, Edition
from asfiled.model.numbers import Number
from asfiled.model.program import Apply, Column, Expr, Formula, Outcome, Pin, walk
from asfiled.model.types import Items, Quantity, Type, show
from asfiled.model.values import COMPARISONS, Value, plain
from asfiled.rating.faults import RISK, Fault, Memo
from asfiled.verify.proofs.nodes import Call, Condition, Item, Quantified, Rounded, Total, upward
from asfiled.verify.proofs.numbering import number_of
from asfiled.verify.proofs.trials import Trial, Trials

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


def counterexample(trial: Trial, claim: Claim, trials: Trials) -> str:
    risk = risk_of(trial, trials.edition)
    lines = [f"counterexample: {risk}"] if risk else []
    if trial.fault:
        return "\n".join([*lines, trial.fault.problem().message])
    memo = trials.run(trial.risk).memo
    refusals = dict.fromkeys(fault.problem().message for key, fault in memo.items() if isinstance(key, Outcome))
    return "\n".join([*lines, *(list(_comparison(claim.that, memo, trials)) or refusals or ["the claim is false"])])


def _comparison(that: Expr, memo: Memo, trials: Trials) -> Iterator[str]:
    """The one that fails, with its two values, and the tables that push them the wrong way."""
    keys = {}
    if isinstance(that, Pin):
        keys = {name: trials.value(value, memo) for name, value in that.pins}
        that = that.body
    while isinstance(that, Apply) and that.operator == "and":
        that = next(part for part in that.operands if not trials.value(part, memo, keys))
    if not isinstance(that, Apply) or that.operator not in COMPARISONS:
        return
    memos: list[Memo] = [{RISK: memo[RISK]} for _ in that.operands]
    left, right = (trials.value(side, own, keys) for side, own in zip(that.operands, memos, strict=True))
    shown = [show(value, Quantity()) for value in (left, right)]
    shown = shown if shown[0] != shown[1] else [plain(left), plain(right)]
    yield f"{shown[0]} {that.operator} {shown[1]} is false"
    if isinstance(left, Decimal | Fraction) and left != right:
        pins = (pin for side in that.operands for node in walk(side) if isinstance(node, Pin) for pin in node.pins)
        changed = {name for name, _ in pins} | keys.keys()
        on_left, on_right = (_cells(own, changed, trials) for own in memos)
        moves = (
            f"`{name}` is {cell.text} on the left, and {on_right[name].text} on the right"
            for name, cell in on_left.items()
            if name in on_right and cell.value != on_right[name].value
            if (cell.value > on_right[name].value) == (left > right)
        )
        yield from islice(moves, _TABLES)


@frozen
class _Cell:
    value: Number
    text: str


def _cells(memo: Memo, changed: set[str], trials: Trials) -> dict[str, _Cell]:
    """Each figure that was read from a table, by its name and those of its keys that the claim does not change."""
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


def difficulty(claim: Condition) -> str:
    """Ends a sentence, with what in a claim the prover knows only in part."""
    nodes = list(upward([claim]))
    if any(isinstance(node, Total | Quantified) for node in nodes):
        return ": it does not follow from a fact about each item, and no short list refutes it"
    if inexact := sorted({node.operator for node in nodes if isinstance(node, Call)} - {"min", "max"}):
        return f": it knows only the direction and some values of {', '.join(f'`{name}`' for name in inexact)}"
    if any(isinstance(node, Rounded) for node in nodes):
        return ": products of rounded values were too much for the solver"
    return ": the solver could not settle its products and quotients, or it fails only at an irrational point"
