"""An impact as terminal text."""

from collections.abc import Sequence

from asfiled.book.impact.results import Change, Impact, Side
from asfiled.model import numbers
from asfiled.model.errors import clipped, printable
from asfiled.model.numbers import Number
from asfiled.model.values import like, plain, shown
from asfiled.report.verification import aligned

_GROUPS = 200
_UNRATED = {"only_before": "Rated only before", "only_after": "Rated only after", "neither": "Rated on neither side"}


def side(side: Side) -> str:
    return f"{side.manual} on " + (str(side.effective) if side.effective else "each row's date, or today")


def percent(ratio: Number | None) -> str:
    return "" if ratio is None else "+" * (ratio > 0) + like("0.0%", ratio)


def figure(value: Number, signed: bool = False) -> str:
    """To the cent, unless it is whole or small."""
    if numbers.is_whole(value) or not -100 < value < 100:
        text = like("1,000" if numbers.is_whole(value) else "1,000.00", value)
    else:
        text = shown(value)
    return "+" * (signed and value > 0) + text


def _table(title: str, changes: Sequence[Change], counted: bool = True) -> list[str]:
    rows = [
        [
            clipped(" ".join(change.name.split()), 44) or "(empty)",
            *[f"{change.risks:,}"] * counted,
            figure(change.before),
            figure(change.after),
            figure(change.amount, signed=True),
            percent(change.ratio),
        ]
        for change in changes
    ]
    return ["", *aligned([[title, *["risks"] * counted, "before", "after", "change", ""], *rows])] if rows else []


def as_text(impact: Impact) -> str:
    lines = [f"Before: {side(impact.before)}", f"After:  {side(impact.after)}"]
    rated = impact.total.risks
    lines += _table("Total", [impact.total, *impact.outputs]) if rated else ["", "No risk was rated on both sides."]
    lines += _table(f"By {impact.by}", impact.groups[:_GROUPS])
    if len(impact.groups) > _GROUPS:
        lines.append(f"and {len(impact.groups) - _GROUPS:,} more, which --json lists")
    lines += _table("Distribution", [band for band in impact.distribution if band.risks])
    lines += _table("Largest rises", impact.rises, counted=False) + _table("Largest falls", impact.falls, counted=False)
    if rated and (cap := impact.cap):
        limit = plain(numbers.EXACT.normalize(numbers.EXACT.scaleb(cap.limit, 2)))
        lines += [
            "",
            f"A cap of {limit}% holds back {figure(cap.cost)} on {cap.risks:,} of {cap.total.risks:,} risks, "
            f"for a change of {figure(cap.total.amount, signed=True)} {percent(cap.total.ratio)}".rstrip(),
        ]
    for kind, unrated in impact.unrated.items():
        if unrated.risks:
            lines += ["", f"{_UNRATED[kind]}, and left out of the totals: {unrated.risks:,}"]
            lines += [f"  {name}: {clipped(message, 150)}" for name, message in unrated.examples]
    return printable("\n".join(lines))
