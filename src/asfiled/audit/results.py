"""What an audit finds. Every amount is exact, and a difference is what was charged less what was filed."""

from collections.abc import Mapping
from typing import Any

import polars as pl
from attrs import field, fields, frozen

from asfiled.model import numbers
from asfiled.model.numbers import ZERO, Number
from asfiled.model.values import plain
from asfiled.rating.worksheet import Worksheet


@frozen
class Tally:
    """Some risks that differ one way, and by how much in all. The amount is never negative."""

    risks: int = 0
    amount: Number = ZERO

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.risks + other.risks, numbers.add(self.amount, other.amount))

    def to_json(self) -> dict[str, Any]:
        return {"risks": self.risks, "amount": plain(self.amount)}


@frozen
class Example:
    """One risk. `row` counts from 1, and `label` is its id if the book has one."""

    row: int
    label: str
    filed: Number
    charged: Number
    worksheet: Worksheet = field(repr=False)

    @property
    def difference(self) -> Number:
        return numbers.subtract(self.charged, self.filed)

    def to_json(self) -> dict[str, Any]:
        amounts = {name: plain(getattr(self, name)) for name in ("filed", "charged", "difference")}
        return {"row": self.row, "label": self.label, **amounts}


@frozen(kw_only=True)
class Differences:
    """Some risks that differ. `typical` is the one in the middle, by the size of its difference."""

    overcharged: Tally
    undercharged: Tally
    typical: Example | None

    @property
    def risks(self) -> int:
        return self.overcharged.risks + self.undercharged.risks

    @property
    def gross(self) -> Number:
        """What was overcharged and what was undercharged, added and not netted."""
        return numbers.add(self.overcharged.amount, self.undercharged.amount)

    def to_json(self) -> dict[str, Any]:
        return {
            "risks": self.risks,
            "overcharged": self.overcharged.to_json(),
            "undercharged": self.undercharged.to_json(),
            "typical": self.typical and self.typical.to_json(),
        }


@frozen(kw_only=True, slots=False)
class Account:
    """A fault in words: the system has `found` where the manual has `filed`, in `rule` at `keys`.

    `cite` and `source` say where that is in the filing and in the rule files.
    """

    kind: str
    text: str
    rule: str
    keys: Mapping[str, str]
    filed: str
    found: str
    cite: str
    source: str

    def to_json(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(Account)} | {"keys": dict(self.keys)}


@frozen(kw_only=True)
class Cause(Differences, Account):
    """A fault that reproduces the charges of its risks, and changes no risk that matched.

    A risk with several faults is counted under the one that moves it most, and is `shared` by the others.
    `alternatives` fit the book just as well.
    """

    shared: int
    alternatives: tuple[Account, ...]

    def to_json(self) -> dict[str, Any]:
        others = {"shared": self.shared, "alternatives": [each.to_json() for each in self.alternatives]}
        return Account.to_json(self) | Differences.to_json(self) | others


@frozen
class SetAside:
    """Risks that are in no total. `examples` are the first few, each its row and the reason."""

    risks: int = 0
    examples: tuple[tuple[int, str], ...] = ()

    def to_json(self) -> dict[str, Any]:
        return {"risks": self.risks, "examples": [{"row": row, "message": text} for row, text in self.examples]}


@frozen
class Audit:
    """Of the `output` of `manual` against the book's `column`. It is true if some risks were compared, none
    differs and none is in doubt.

    `filed` and `charged` are totals over the risks that were compared. Those that were not are `unrated` by the manual,
    or have an `unreadable` charge, or were `declined`: the manual refuses them, and nothing was charged.
    `rows` has a row for each of the book's, with the filed amount, the difference, the cause and the error.
    """

    manual: str
    output: str
    column: str
    is_money: bool
    tolerance: str
    matched: int
    filed: Number
    charged: Number
    causes: tuple[Cause, ...]
    unexplained: Differences
    unrated: SetAside
    unreadable: SetAside
    declined: SetAside
    warnings: tuple[str, ...]
    rows: pl.DataFrame = field(repr=False, eq=False)

    @property
    def overcharged(self) -> Tally:
        return sum((cause.overcharged for cause in self.causes), self.unexplained.overcharged)

    @property
    def undercharged(self) -> Tally:
        return sum((cause.undercharged for cause in self.causes), self.unexplained.undercharged)

    @property
    def differing(self) -> int:
        return self.overcharged.risks + self.undercharged.risks

    @property
    def compared(self) -> int:
        return self.matched + self.differing

    @property
    def set_aside(self) -> dict[str, SetAside]:
        return {"unrated": self.unrated, "unreadable": self.unreadable, "declined": self.declined}

    @property
    def ok(self) -> bool:
        return self.compared > 0 and not (self.differing or self.unrated.risks or self.unreadable.risks)

    def __bool__(self) -> bool:
        return self.ok

    def to_json(self) -> dict[str, Any]:
        """What `asfiled audit --json` prints."""
        plainly = ("manual", "output", "column", "tolerance", "ok", "compared", "matched", "differing")
        return {
            **{name: getattr(self, name) for name in plainly},
            "filed": plain(self.filed),
            "charged": plain(self.charged),
            "overcharged": self.overcharged.to_json(),
            "undercharged": self.undercharged.to_json(),
            "causes": [cause.to_json() for cause in self.causes],
            "unexplained": self.unexplained.to_json(),
            **{name: risks.to_json() for name, risks in self.set_aside.items()},
            "warnings": list(self.warnings),
        }
