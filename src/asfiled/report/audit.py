"""An audit as terminal text."""

from textwrap import wrap

from asfiled.audit.results import Audit, Cause, Differences, Example
from asfiled.model import numbers
from asfiled.model.errors import clipped, printable
from asfiled.model.numbers import Number
from asfiled.model.values import like, shown
from asfiled.rating.worksheet import WIDTH
from asfiled.report.verification import aligned

SET_ASIDE = {
    "unrated": "Could not be rated",
    "unreadable": "Charged amount could not be read",
    "declined": "Refused by the manual, not charged",
}


def amount(value: Number, signed: bool = False) -> str:
    """Whole, or with cents, or with all its places."""
    in_cents = numbers.is_whole(numbers.multiply(value, numbers.step_of(-2)))
    text = like("1,000" if numbers.is_whole(value) else "1,000.00", value) if in_cents else shown(value)
    return "+" * (signed and value > 0) + text


def named(example: Example) -> str:
    return f"row {example.row:,}" + f" ({example.label})" * bool(example.label)


def within(audit: Audit) -> str:
    return "exactly" if audit.tolerance == "0" else f"within {audit.tolerance}"


def _paragraph(text: str, lead: str = "   ") -> list[str]:
    return wrap(text, WIDTH, initial_indent=lead, subsequent_indent=" " * len(lead), break_on_hyphens=False)


def _details(some: Differences) -> list[str]:
    sides = {"overcharged": some.overcharged, "undercharged": some.undercharged}
    lines = [", ".join(f"{side.risks:,} {word} by {amount(side.amount)}" for word, side in sides.items() if side.risks)]
    if isinstance(some, Cause):
        lines.insert(0, f"{some.cite} ({some.source})" if some.cite else some.source)
        lines.append(f"Also at work on {some.shared:,} counted under other causes" * bool(some.shared))
    if typical := some.typical:
        lines.append(f"Typical: {named(typical)}, filed {amount(typical.filed)}, charged {amount(typical.charged)}")
    lines += [f"Fits equally: {each.text}" for each in some.alternatives] if isinstance(some, Cause) else []
    return [line for text in lines for line in _paragraph(text)]


def as_text(audit: Audit) -> str:
    lines = [f"`{audit.column}` against the filed `{audit.output}` of {audit.manual}, {within(audit)}", ""]
    lines += aligned(
        [
            ["", "risks", "amount"],
            ["Matched", f"{audit.matched:,}", ""],
            ["Overcharged", f"{audit.overcharged.risks:,}", amount(audit.overcharged.amount)],
            ["Undercharged", f"{audit.undercharged.risks:,}", amount(audit.undercharged.amount)],
        ]
    )
    lines += ["", "Causes, largest first"] * bool(audit.causes)
    for number, cause in enumerate(audit.causes, 1):
        lines += [*_paragraph(cause.text, f"{number}. "), *_details(cause)]
    if audit.unexplained.risks:
        lines += ["", "Unexplained", *_details(audit.unexplained)]
    for kind, some in audit.set_aside.items():
        if some.risks:
            lines += ["", f"{SET_ASIDE[kind]}, and left out of the totals: {some.risks:,}"]
            lines += [f"   row {row:,}: {clipped(text, 150)}" for row, text in some.examples]
    return printable("\n".join(lines))
