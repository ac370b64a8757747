"""A verification as terminal text."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal
from textwrap import TextWrapper

from asfiled.model.errors import printable
from asfiled.model.values import like
from asfiled.verify.results import BASES, FIGURE_VERDICTS, Check, Finding, Verification

_TITLED = ("example", "proof")  # which are few enough to list one by one
_LISTED = 12  # of a finding's figures, after the first

MEANINGS = {
    "independent": "recomputed from other figures, with nothing assumed",
    "copy": "only repeats a figure that stands elsewhere",
    "assumed": "rests on a method or figure that the filing does not state",
    "fitted": "rests on a constant that was fitted to the figures that it checks",
    "circular": "rests on the figure itself, or holds whatever the figures are",
}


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


def _wrapped(text: str, indent: int) -> list[str]:
    wrapper = TextWrapper(100, " " * indent, " " * (indent + 2), break_on_hyphens=False)
    return [line for part in text.splitlines() for line in wrapper.wrap(part)]


def _heading(finding: Finding) -> str:
    first = finding.checks[0]
    if first.kind != "figure":
        name = f'"{first.name}"' if first.kind in _TITLED else first.name
        return f"{first.verdict}: {first.kind} {name}"
    labels = {"failed": first.verdict, "serious": "known, serious", "minor": "known, minor"}
    label = labels.get(finding.gravity, finding.gravity)
    if len(finding.checks) == 1:
        return f"{label}: figure {first.name}"
    formulas = list(dict.fromkeys(check.formula for check in finding.checks))
    return f"{label}: {len(finding.checks):,} figures of {', '.join(formulas[:3])}" + ", …" * (len(formulas) > 3)


def _figures(check: Check) -> str:
    basis = f"; basis: {check.basis}" if check.basis != "independent" else ""
    return f"printed {check.printed}" + (f", recomputed {recomputed(check)}" if check.computed else "") + basis


def _finding(finding: Finding) -> list[str]:
    """The first check in full, and then a line for each of the rest."""
    first, *rest = finding.checks
    lines = [_heading(finding), f"  --> {first.file}:{first.line}"]
    if first.printed:
        lines.append(f"  {first.name}: {_figures(first)}" if rest else f"  {_figures(first)}")
    lines += _wrapped(f"= {first.working}", 2) if first.working not in ("", first.computed) else []
    for check in rest[:_LISTED]:
        lines.append(f"  {check.name}: {_figures(check)}")
        lines += _wrapped(check.detail, 4) if check.detail != finding.reason else []
    if len(rest) > _LISTED:
        lines.append(f"  and {len(rest) - _LISTED:,} more, which --json lists")
    return [*lines, *_wrapped(finding.reason, 2), ""]


def _passed(checks: Iterable[Check]) -> list[str]:
    lines = []
    for check in checks:
        if check.ok and check.kind in _TITLED:
            lines += [f"{check.verdict:<8}{check.name}", *_wrapped(check.detail, 8)]
    return [*lines, ""] if lines else []


def _exhibits(verification: Verification) -> list[str]:
    """Each exhibit's figures by verdict, and the same figures by basis."""
    bases = Counter((check.exhibit, check.basis) for check in verification.checks)
    rows = {
        name: [*counts.values(), *(bases[name, basis] for basis in BASES)]
        for name, counts in verification.exhibits.items()
        if any(counts.values())
    }
    if not rows:
        return []
    totals = map(sum, zip(*rows.values(), strict=True))
    headings = ["exhibit", *FIGURE_VERDICTS, "given", *BASES]
    table: list[list[object]] = [[*headings], *([name, *cells] for name, cells in rows.items()), ["all", *totals]]
    return [*aligned([[*row[: -len(BASES)], "|", *row[-len(BASES) :]] for row in table]), ""]


def _bases(verification: Verification) -> list[str]:
    rows = [(basis, f"{count:,}") for basis, count in verification.bases.items() if count]
    return [f"  {line}  {MEANINGS[basis]}" for line, (basis, _) in zip(aligned(rows), rows, strict=True)]


def _tally(checks: Iterable[Check]) -> str:
    return ", ".join(f"{count:,} {verdict}" for verdict, count in Counter(c.verdict for c in checks).most_common())


def _last_line(verification: Verification) -> str:
    """It says OK only if there is nothing for a reviewer to read."""
    checks, gravities = verification.checks, Counter(finding.gravity for finding in verification.findings)
    if not gravities:
        return "OK" if checks else "Nothing to verify."
    counted = f"{gravities.total():,} finding" + "s" * (gravities.total() != 1)
    kinds = ", ".join(f"{count:,} {gravity}" for gravity, count in gravities.items())
    if failures := sum(not check.ok for check in checks):
        return f"FAILED: {failures:,} of {len(checks):,} checks; {counted} ({kinds})"
    return f"{counted} ({kinds}); no check failed"


def as_text(verification: Verification) -> str:
    checks, lines = verification.checks, [verification.title, ""]
    lines += [line for finding in verification.findings for line in _finding(finding)]
    lines += _passed(checks)
    lines += _exhibits(verification)
    lines += verification.notes
    for kind in dict.fromkeys(check.kind for check in checks):
        lines.append(f"{kind}s: {_tally(check for check in checks if check.kind == kind)}")
        lines += _bases(verification) if kind == "figure" else []
    return printable("\n".join([*lines, _last_line(verification)]))
