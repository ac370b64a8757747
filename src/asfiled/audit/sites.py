"""The places in a plan where another system may go wrong, or that a test case should reach.

A site's `topic` sorts it, so that a fault need look only at the sites that it could touch.
"""

from collections.abc import Hashable, Sequence
from datetime import date
from decimal import Decimal

from attrs import field, frozen

from asfiled.lower.plan import Find, Step
from asfiled.model.errors import Span
from asfiled.model.numbers import Mode
from asfiled.model.program import Column, Named
from asfiled.model.values import Value

SERIES = {None: "", False: "new business", True: "renewals"}  # by an edition's `renewal`

KeyValue = tuple[str, Value]  # such as the peril that a step is for


@frozen
class Rule:
    """A name of a manual, which is the same rule in every edition."""

    name: str
    manual: str
    cite: str = field(eq=False)
    span: Span = field(eq=False, repr=False)
    path: str = field(eq=False)  # such as `vehicles.premium`, which tells an item's rule from its policy's

    @classmethod
    def of(cls, named: Named) -> "Rule":
        return cls(named.name, named.origin.manual, named.origin.cite, named.span, named.spelling or named.name)


@frozen(eq=False)
class Lookup:
    """A read of `column`, whose row is `rows[leaf]`. If all its `keys` are fixed, there is no `leaf` and one row.

    `printed` is the column as it is written: the same one, unless the table is interpolated.
    """

    column: Column
    printed: Column
    keys: tuple[Step, ...]
    leaf: Find | None
    rows: Sequence[int]

    @property
    def topic(self) -> Hashable:
        return "table", self.printed.name


@frozen
class Figure:
    """A number that is written in a rule's formula."""

    rule: Rule
    value: Decimal

    @property
    def topic(self) -> Hashable:
        return self


@frozen
class Operand:
    """A factor of a product in `rule`, a term of a sum, or one side of a `min` or `max`, as it is written there.

    `keys` are those that are fixed.
    """

    rule: Rule
    operator: str
    text: str
    keys: tuple[KeyValue, ...]
    source: Rule = field(eq=False)  # its own definition, if it is a name
    rest: Step | None = field(eq=False, default=None)  # what a `min` or `max` would be without it

    @property
    def topic(self) -> Hashable:
        return self.operator, self.text


@frozen(eq=False)
class Rounding:
    """Where `rule` rounds `operand`. With no `to`, it is the value of a rule that is not rounded."""

    rule: Rule
    operand: Step
    to: Decimal | None = None
    mode: Mode = "half up"

    @property
    def topic(self) -> Hashable:
        return "rounding", self.rule


@frozen
class Start:
    """The first day of an edition in one `series`, where a rule asks for the rates of another date."""

    series: str
    day: date
    topic = "start"


@frozen
class Condition:
    """What an `if` or a `where` of the rule tests."""

    rule: Rule
    text: str
    topic = None


@frozen(eq=False)
class Comparison:
    """Of two numbers or dates, in a condition."""

    rule: Rule
    text: str
    operator: str
    left: Step
    right: Step
    topic = None


@frozen
class Referral:
    rule: Rule
    reason: str
    topic = None


Site = Lookup | Figure | Operand | Rounding | Start | Condition | Comparison | Referral
