"""An audit, as a page for a compliance reader or in a notebook."""

from fractions import Fraction
from functools import partial
from typing import Any

from asfiled.audit.results import Audit, Cause, Differences
from asfiled.model.numbers import Number
from asfiled.model.values import like
from asfiled.rating.worksheet import Step
from asfiled.report.audit import SET_ASIDE, amount, named, within
from asfiled.report.html import render
from asfiled.report.html.worksheet import levels_of


def _at_fault(some: Differences) -> list[Step]:
    """The steps of its typical risk's worksheet that the cause names."""
    if not (isinstance(some, Cause) and some.typical):
        return []
    sheet, names = some.typical.worksheet, some.rule.split(", ")
    steps = [step for step in (*sheet.inputs, *sheet.steps) if step.label.partition("[")[0] in names]
    return [step for step in steps if f"{step.file}:{step.line}" == some.source] or steps


def _amount(currency: str, value: Number, signed: bool = False) -> str:
    text = amount(value, signed)
    return text[0].replace("-", "−") + currency + text[1:] if text[0] in "+-" else currency + text


def _context(audit: Audit, book: str) -> dict[str, Any]:
    """Each of `groups` is a cause or the unexplained, with its bars as shares of the longest."""
    every = [*audit.causes, *[audit.unexplained] * bool(audit.unexplained.risks)]
    longest = max(
        (Fraction(side.amount) for some in every for side in (some.overcharged, some.undercharged)), default=0
    )
    groups = [
        {
            "some": some,
            "is_cause": isinstance(some, Cause),
            "over": float(Fraction(some.overcharged.amount) / longest),
            "under": float(Fraction(some.undercharged.amount) / longest),
            "steps": _at_fault(some),
            "top": some.typical and levels_of(some.typical.worksheet),
        }
        for some in every
    ]
    return {
        "title": f"Audit of {book or audit.column}",
        "audit": audit,
        "groups": groups,
        "share": like("0.0%", Fraction(audit.differing, audit.compared or 1)),
        "within": within(audit),
        "named": named,
        "amount": partial(_amount, "$" * audit.is_money),
        "SET_ASIDE": SET_ASIDE,
    }


def page(audit: Audit, book: str = "") -> str:
    return render.page("audit.html", **_context(audit, book))


def display(audit: Audit) -> str:
    return render.fragment("audit.html", **_context(audit, ""))
