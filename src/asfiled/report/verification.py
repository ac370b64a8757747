"""A verification as terminal text."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal
from textwrap import wrap

from asfiled.model.errors import printable
from asfiled.model.values import like
from asfiled.verify.results import FIGURE_VERDICTS, Check, Verification

_TITLED = ("example", "proof")  # which are few enough to list one by one


def aligned(rows: Sequence[Sequence[object]], left: int = 1) -> list[str]:
    """The first `left` columns are set left, and the rest right."""
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
    return [
        "  ".join(f"{cell!s:{'<' if at < left else '>'}{widths[at]}}" for at, cell in enumerate(row)).rstrip()
        for row in rows
    ]


def recomputed(check: Check) -> str:
    """What the formula gives, in the figure's own style, and the range that rounding allows."""

    def styled(text: str) -> str:
        return like(check.printed, Decimal(text), 2) if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", text) else text

    spread = f" (from {styled(check.low)} to {styled(check.high)})" if check.low != check.high else ""
    return styled(check.computed) + spread


def _finding(check: Check) -> list[str]:
    lines = [
        f"{check.verdict}: {check.kind} {check.name}"
        if check.kind not in _TITLED
        else f'{check.verdict}: {check.kind} "{check.name}"'
    ]
    lines.append(f"  --> {check.file}:{check.line}")
    if check.printed:
        lines.append(f"  printed {check.printed}" + (f", recomputed {recomputed(check)}" if check.computed else ""))
    for text in filter(None, [check.working and f"= {check.working}", *check.detail.splitlines()]):
        lines += wrap(text, 100, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False)
    return [*lines, ""]


def _tally(checks: Iterable[Check]) -> str:
    return ", ".join(f"{count:,} {verdict}" for verdict, count in Counter(c.verdict for c in checks).most_common())


def as_text(verification: Verification) -> str:
    """Failures come last, where a terminal leaves them in view."""
    checks, lines = verification.checks, [verification.title, ""]
    if passed := [f"{check.verdict:<8}{check.name}" for check in checks if check.ok and check.kind in _TITLED]:
        lines += [*passed, ""]
    lines += [line for check in checks if check.verdict == "known" for line in _finding(check)]
    if exhibits := verification.exhibits:
        totals = [sum(counts[column] for counts in exhibits.values()) for column in (*FIGURE_VERDICTS, "given")]
        rows = [[name, *counts.values()] for name, counts in exhibits.items()]
        lines += [*aligned([["exhibit", *FIGURE_VERDICTS, "given"], *rows, ["all", *totals]]), ""]
    lines += [line for check in checks if not check.ok for line in _finding(check)]
    lines += verification.notes
    for kind in dict.fromkeys(check.kind for check in checks):
        lines.append(f"{kind}s: {_tally(check for check in checks if check.kind == kind)}")
    failures = sum(not check.ok for check in checks)
    lines.append(
        f"FAILED: {failures:,} of {len(checks):,} checks" if failures else "OK" if checks else "Nothing to verify."
    )
    return printable("\n".join(lines))
