"""Checks as a reviewer meets them: each figure's calculation, and the findings, gravest first."""

import re
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal

from attrs import frozen

from asfiled.model import numbers
from asfiled.model.values import is_figure, like, read_number
from asfiled.report.html.render import fragment
from asfiled.report.html.wording import words
from asfiled.verify.results import Check, Verification

_REASONS = ("Contradiction", "Method not stated")  # how the reason of a `known` may open
_KINDS = {"failed": "Failed check", "circular": "Circular check"}


@frozen
class Calculation:
    """A check, with its amounts in the style of the printed figure. `id` is its anchor."""

    id: str
    check: Check

    @property
    def cell(self) -> str:
        """Such as "class code 0311, year 2022"."""
        keys = self.check.name.partition("[")[2].removesuffix("]")
        return re.sub(r"(?:^|(?<=, ))(\w+)=", lambda key: f"{words(key[1])} ", keys)

    @property
    def recomputed(self) -> str:
        return self._styled(Decimal(self.check.computed)) if self._numeric else self.check.computed

    @property
    def difference(self) -> str:
        """Printed less recomputed."""
        if not self._numeric:
            return ""
        gap = numbers.subtract(read_number(self.check.printed), Decimal(self.check.computed))
        return "+" * (gap > 0) + self._styled(gap)

    @property
    def reach(self) -> str:
        """What the printed inputs can give, each within its own rounding."""
        low, high = self.check.low, self.check.high
        return f"{self._styled(Decimal(low))} to {self._styled(Decimal(high))}" if low != high else ""

    @property
    def _numeric(self) -> bool:
        return is_figure(self.check.printed) and is_figure(self.check.computed)

    def _styled(self, value: numbers.Number) -> str:
        """With two more places than are printed, unless they are zeros."""
        short, long = (like(self.check.printed, value, extra) for extra in (0, 2))
        return (short if long.rstrip("%").endswith("00") else long).replace("-", "−")


@frozen
class Article:
    """A finding, numbered, with its calculations."""

    number: int
    kind: str
    gravity: str
    reason: str
    cells: tuple[Calculation, ...]

    @property
    def check(self) -> Check:
        return self.cells[0].check

    @property
    def tone(self) -> str:
        """The verdict whose colour it takes."""
        return "known" if self.gravity == "circular" else self.check.verdict

    @property
    def formulas(self) -> list[str]:
        return list(dict.fromkeys(cell.check.formula for cell in self.cells))


def calculations(verification: Verification) -> list[Calculation]:
    return [Calculation(f"check-{number}", check) for number, check in enumerate(verification.checks, 1)]


def articles(verification: Verification, checks: Iterable[Calculation]) -> list[Article]:
    calculation_of, found = {id(each.check): each for each in checks}, []
    for number, finding in enumerate(verification.findings, 1):
        kind, reason = _KINDS.get(finding.gravity, "Known discrepancy"), finding.reason
        opening, _, rest = reason.partition(": ")
        if finding.gravity not in _KINDS and opening in _REASONS:
            kind, reason = opening, rest
        cells = tuple(calculation_of[id(check)] for check in finding.checks)
        found.append(Article(number, kind, finding.gravity, reason, cells))
    return found


def tally(verification: Verification) -> dict[str, Counter[str]]:
    """For each kind of check, how many have each verdict."""
    counts: dict[str, Counter[str]] = {}
    for check in verification.checks:
        counts.setdefault(check.kind, Counter())[check.verdict] += 1
    return counts


def display(verification: Verification) -> str:
    found, counts = articles(verification, calculations(verification)), tally(verification)
    return fragment("verification.html", verification.title, verification=verification, findings=found, tally=counts)
