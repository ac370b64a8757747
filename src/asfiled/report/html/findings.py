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

_FAILED, _OTHER = "Failed check", "Known discrepancy"
_REASONS = ("Contradiction", "Method not stated")  # how the reason of a `known` may open
_GRAVEST_FIRST = (_FAILED, *_REASONS, _OTHER)


@frozen
class Calculation:
    """A check, with its amounts in the style of the printed figure. `id` is its anchor."""

    id: str
    check: Check

    @property
    def formula(self) -> str:
        """Such as `B1.ratio`."""
        return self.check.name.partition("[")[0]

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
class Finding:
    """One failed example or proof, or the cells of one formula that miss for one reason."""

    number: int
    kind: str
    reason: str
    cells: tuple[Calculation, ...]

    @property
    def check(self) -> Check:
        return self.cells[0].check


def calculations(verification: Verification) -> list[Calculation]:
    return [Calculation(f"check-{number}", check) for number, check in enumerate(verification.checks, 1)]


def findings(checks: Iterable[Calculation]) -> list[Finding]:
    groups: dict[tuple[str, str, str], list[Calculation]] = {}
    for each in checks:
        if not each.check.ok or each.check.verdict == "known":
            subject = each.formula if each.check.kind == "figure" else each.id
            groups.setdefault((*_reason(each.check), subject), []).append(each)
    ordered = sorted(groups.items(), key=lambda group: _GRAVEST_FIRST.index(group[0][0]))
    return [Finding(number, *key[:2], tuple(cells)) for number, (key, cells) in enumerate(ordered, 1)]


def _reason(check: Check) -> tuple[str, str]:
    if not check.ok:
        return _FAILED, check.detail
    opening, _, rest = check.detail.partition(": ")
    return (opening, rest) if opening in _REASONS else (_OTHER, check.detail)


def tally(verification: Verification) -> dict[str, Counter[str]]:
    """For each kind of check, how many have each verdict."""
    counts: dict[str, Counter[str]] = {}
    for check in verification.checks:
        counts.setdefault(check.kind, Counter())[check.verdict] += 1
    return counts


def display(verification: Verification) -> str:
    found, counts = findings(calculations(verification)), tally(verification)
    return fragment("verification.html", verification.title, verification=verification, findings=found, tally=counts)
