"""What a manual holds besides tables: filings, inputs, formulas, functions, claims, examples and exhibits."""

from collections.abc import Mapping
from datetime import date
from typing import TYPE_CHECKING, Any

from attrs import field, frozen

from asfiled.api.catalog import Catalog, attached
from asfiled.api.expressions import Expression
from asfiled.api.table import Table
from asfiled.api.values import Band, Cited, Type, Value

if TYPE_CHECKING:
    import sympy


@frozen(kw_only=True)
class Filing(Cited):
    """`effective` is the date on which this manual takes it. `renewal` is set if renewals take it on another."""

    id: str
    effective: date | None
    renewal: date | None = None


@frozen(kw_only=True)
class Input(Cited):
    """A fact about the risk. It is `required` if every risk needs it; others are needed once rating reaches them.

    `default` is a value, or an expression if it is worked out, and `default_text` is how it is written. `condition`
    is its `where`, and `bounds` the part of that which compares it with plain figures. A list has the `inputs` of its
    items, and one of those is `inherited` if it takes the value of a level above by default.
    """

    name: str
    type: Type
    description: str = ""
    required: bool = False
    default: Value | Expression | None = None
    default_text: str = ""
    condition: Expression | None = None
    bounds: Band | None = None
    inherited: bool = False
    assumed: str = ""
    inputs: Mapping[str, "Input"] = field(factory=dict, hash=False, repr=False)

    @property
    def choices(self) -> tuple[Value, ...]:
        return self.type.choices


@frozen
class Output:
    """What a quote returns under `name`: a value, or a mapping nested one level for each of `keys`."""

    name: str
    type: Type
    keys: Mapping[str, Type] = field(factory=dict, hash=False)


@frozen(kw_only=True)
class _Rule(Cited):
    """`depends_on` holds every name that can change its value, nearest first.

    If it is `fitted`, `assumed` says what it was fitted to.
    """

    name: str
    type: Type
    expression: Expression
    depends_on: tuple[str, ...] = field(repr=False)
    assumed: str = ""
    fitted: bool = False
    _catalog: Catalog | None = field(default=None, init=False, eq=False, repr=False)

    def to_sympy(self) -> "sympy.Basic":
        """With inputs and tables as symbols."""
        from asfiled.verify.formulas import formula

        return formula(*attached(self._catalog).find(self.name))


@frozen(kw_only=True)
class Formula(_Rule):
    """`keys` are those that it varies by and that no risk gives. In an exhibit, `printed` is the filing's figures.

    For `tie name: left = right`, the expression is the right side and `tied_to` the left.
    """

    keys: tuple[str, ...] = ()
    printed: Table | None = field(default=None, repr=False)
    tied_to: Expression | None = None


@frozen
class Parameter:
    """One with no `type` takes any. `keys` are those that it varies by."""

    name: str
    type: Type | None = None
    keys: tuple[str, ...] = ()


@frozen(kw_only=True)
class Function(_Rule):
    """`steps` are the names that its `with` and its `iterate` define."""

    parameters: tuple[Parameter, ...]
    steps: Mapping[str, Expression] = field(hash=False)


@frozen(kw_only=True)
class Claim(Cited):
    """`prove title for variables where condition that expression`."""

    title: str
    variables: tuple[Parameter, ...]
    condition: Expression | None
    expression: Expression


@frozen(kw_only=True)
class Example(Cited):
    """`risk` is plain JSON, fit for `rate`. It `expects` values of formulas, by their text, or else a `refusal`."""

    title: str
    risk: Mapping[str, Any] = field(hash=False)
    expects: Mapping[str, Value] = field(hash=False)
    refusal: str | None = None


@frozen(kw_only=True, slots=False)
class Contents:
    """What an edition and an exhibit both hold. Each mapping goes by the name that formulas there use."""

    tables: Mapping[str, Table] = field(hash=False, repr=False)
    formulas: Mapping[str, Formula] = field(hash=False, repr=False)
    functions: Mapping[str, Function] = field(hash=False, repr=False)
    claims: tuple[Claim, ...] = field(repr=False)
    examples: tuple[Example, ...] = field(repr=False)


@frozen(kw_only=True, slots=False)
class Exhibit(Cited, Contents):
    """Its `tables` are the given figures, and its `formulas` derive the others."""

    name: str
    title: str
