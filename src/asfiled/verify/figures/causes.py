"""Finds the failed checks that have one cause."""

from collections import defaultdict
from decimal import Decimal

from attrs import evolve, frozen

from asfiled.model.errors import Span
from asfiled.model.program import Column
from asfiled.model.values import is_figure
from asfiled.verify.figures.basis import replacing
from asfiled.verify.figures.checks import Judge, Reading
from asfiled.verify.figures.printed import Figure
from asfiled.verify.figures.support import Cell, Support
from asfiled.verify.results import Check


@frozen
class Judged:
    figure: Figure
    support: Support
    check: Check


def with_causes(judge: Judge, judged: list[Judged]) -> list[Check]:
    """The checks, with a `cause` for each discrepancy that has none yet.

    One wrong figure fails its own check and those that read it, and one wrong given fails all that read it. Any other
    discrepancy is put down to its formula.
    """
    checks = [each.check for each in judged]
    failed = {at: each for at, each in enumerate(judged) if not each.check.ok and not each.check.cause}
    if not failed:
        return checks
    for at, each in failed.items():
        checks[at] = evolve(each.check, cause=each.check.formula)

    wrong = {each.figure.span: each for each in failed.values() if is_figure(each.check.computed)}
    for at, each in list(failed.items()):
        read = [wrong[cell.span] for cell in each.support.cells if cell.span in wrong and wrong[cell.span] is not each]
        mended = {one.figure.span: one.figure.rounded(Decimal(one.check.computed)) for one in read}
        if read and judge.check(each.figure, reading=Reading.of(replacing(mended))).ok:
            root = read[0].check
            checks[at] = evolve(each.check, cause=root.formula, detail=f"it ties once {root.name} is corrected")
            del failed[at]

    roots = {checks[at].cause for at, each in enumerate(judged) if at not in failed}
    for given, readers in _suspects(judged, {at for at in failed if checks[at].cause not in roots}):
        detail = f"every check that reads `{given.rule.name}` {given.span.text}, at {given.span}, fails"
        for at in readers:
            checks[at] = evolve(checks[at], cause=str(given.span), detail=checks[at].detail or detail)
    return checks


def _suspects(judged: list[Judged], failed: set[int]) -> list[tuple[Cell, set[int]]]:
    """The givens that only failed checks read, of two formulas or more, with the places of those checks."""
    readers: dict[Cell, set[int]] = defaultdict(set)
    derived: set[Span] = {each.figure.span for each in judged}
    for at, each in enumerate(judged):
        for cell in each.support.cells:
            if isinstance(cell.rule, Column) and cell.span not in derived:
                readers[cell].add(at)
    found = []
    for cell, places in sorted(readers.items(), key=lambda item: -len(item[1])):
        if places <= failed and len({judged[at].figure.formula.id for at in places}) > 1:
            found.append((cell, places))
            failed = failed - places
    return found
