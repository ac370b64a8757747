"""What a change of manual or date does to a book. Every sum is exact."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from attrs import frozen

from asfiled.model import numbers
from asfiled.model.numbers import ZERO, Number
from asfiled.model.values import plain

_RATIO_STEP = Decimal("0.000001")


@frozen
class Side:
    """Without a date, each row is rated on its own."""

    manual: str
    effective: date | None


@frozen
class Change:
    """The total over some risks, before and after. `name` says which risks."""

    name: str
    risks: int = 0
    before: Number = ZERO
    after: Number = ZERO

    @property
    def amount(self) -> Number:
        return numbers.subtract(self.after, self.before)

    @property
    def ratio(self) -> Number | None:
        """The change as a share of what was before, if that was not zero."""
        return Fraction(self.amount) / abs(Fraction(self.before)) if self.before else None

    def __add__(self, other: "Change") -> "Change":
        before, after = numbers.add(self.before, other.before), numbers.add(self.after, other.after)
        return Change(self.name, self.risks + other.risks, before, after)

    def to_json(self) -> dict[str, Any]:
        ratio = None if self.ratio is None else plain(numbers.rounder(_RATIO_STEP)(self.ratio))
        totals = {"before": plain(self.before), "after": plain(self.after), "change": plain(self.amount)}
        return {"name": self.name, "risks": self.risks, **totals, "ratio": ratio}


@frozen
class Cap:
    """No risk rises by more than `limit`. `total` is the whole book with the cap, which holds back `cost`."""

    limit: Decimal
    risks: int
    cost: Number
    total: Change


@frozen
class Unrated:
    """Risks left out of every total. `examples` are the first few, each a name and its error."""

    risks: int = 0
    examples: tuple[tuple[str, str], ...] = ()


@frozen
class Impact:
    """Of the output that `total` names, over the risks that both sides rate.

    `outputs` are the totals of the other amounts. `groups` go by the column `by`. `distribution` runs from the
    deepest cut to the steepest rise, with empty bands too. `rises` and `falls` are the largest by amount.
    """

    before: Side
    after: Side
    total: Change
    outputs: tuple[Change, ...]
    by: str | None
    groups: tuple[Change, ...]
    distribution: tuple[Change, ...]
    rises: tuple[Change, ...]
    falls: tuple[Change, ...]
    cap: Cap | None
    only_before: Unrated
    only_after: Unrated
    neither: Unrated

    @property
    def unrated(self) -> dict[str, Unrated]:
        return {"only_before": self.only_before, "only_after": self.only_after, "neither": self.neither}

    def to_json(self) -> dict[str, Any]:
        """What `asfiled impact --json` prints."""
        sides = {"before": self.before, "after": self.after}
        lists = {name: getattr(self, name) for name in ("outputs", "groups", "distribution", "rises", "falls")}
        cap = self.cap and {
            "limit": plain(self.cap.limit),
            "risks": self.cap.risks,
            "cost": plain(self.cap.cost),
            "total": self.cap.total.to_json(),
        }
        return {
            **{name: {"manual": s.manual, "effective": s.effective and str(s.effective)} for name, s in sides.items()},
            "total": self.total.to_json(),
            "by": self.by,
            **{name: [change.to_json() for change in changes] for name, changes in lists.items()},
            "cap": cap,
            **{
                name: {"risks": found.risks, "examples": [{"name": n, "message": m} for n, m in found.examples]}
                for name, found in self.unrated.items()
            },
        }
