"""The flat plan: what is left of an edition once names, pins and aggregates over tables are resolved.

A plan is a list of steps, each computed from earlier ones. No two steps do the same work, and steps compare by
identity.

For one risk, a step either has a value or has none: an input is missing, no row matches, a rule refers the risk, a
divisor is zero. A step has no value if one of its operands has none, unless its class says otherwise. Steps have no
effects, so a back end may compute them all, with nulls, or only those that a risk needs. A plan never says why there
is no value. The evaluator does, and has the last word on such a risk.

A step's `loops` are the items that it varies by. With none it has one value for a risk, with one it has a value for
each item of that list, and with two that are not nested it has a value for each pair.
"""

from collections.abc import Mapping
from decimal import Decimal
from typing import assert_never

from attrs import frozen

from asfiled.model.index import Branch
from asfiled.model.numbers import Mode
from asfiled.model.program import Input
from asfiled.model.types import Type
from asfiled.model.values import Value


@frozen
class Loop:
    """An item of the list with the id `list`. If that list belongs to the items of another, `owner` is that item.

    Loops over one list are equal, and so share their steps, unless one runs inside the other, as it does to rank or
    pair items. `copy` then tells them apart.
    """

    list: str
    owner: "Loop | None" = None
    copy: int = 0

    @property
    def path(self) -> tuple["Loop", ...]:
        """Its owners, outermost first, and then itself."""
        return (*self.owner.path, self) if self.owner else (self,)


@frozen(eq=False, kw_only=True)
class _Step:
    """`loops` holds the owners of each of its loops too. `rule` names the first rule that needed the step."""

    loops: frozenset[Loop]
    rule: str


@frozen(eq=False)
class Fixed(_Step):
    """The same value for every risk."""

    value: Value


@frozen(eq=False)
class Fail(_Step):
    """No value for any risk, as for a `refer`. `about` are the steps whose values the reason may name."""

    about: tuple["Step", ...]


@frozen(eq=False)
class Read(_Step):
    """What the risk gives for an input, or what `item` does. There is no value if it is not given.

    A default is a `Choose` on `Stated`. `effective` is read as an input that is always given. A list is read as the
    number of its items.
    """

    input: Input
    item: Loop | None


@frozen(eq=False)
class Stated(_Step):
    """Whether the risk gives an input, or whether `item` does. It always has a value."""

    input: Input
    item: Loop | None


@frozen(eq=False)
class Position(_Step):
    """The place of an item in its list, from 0."""

    item: Loop


@frozen(eq=False)
class Compute(_Step):
    """A primitive of `model.builtins`. One that chains takes two or more operands, from left to right."""

    operator: str
    operands: tuple["Step", ...]


@frozen(eq=False)
class Choose(_Step):
    """`then` or `otherwise`. The one that is not chosen need have no value."""

    condition: "Step"
    then: "Step"
    otherwise: "Step"


@frozen(eq=False)
class Rounded(_Step):
    """`operand` rounded to a multiple of `to`."""

    operand: "Step"
    to: Decimal
    mode: Mode


@frozen(eq=False)
class Convert(_Step):
    """`operand` as `type` reads it: see `lower.lookups.converted`. There is no value if it cannot be read."""

    operand: "Step"
    type: Type


@frozen(eq=False)
class Find(_Step):
    """The number of the leaf that a risk reaches in a decision tree. Only `Cell` and `After` take it as an operand.

    A branch reads `keys[branch.position]`, and `lower.lookups.descend` says where it goes on to. Positions rise along
    every path. A key that is not on the risk's path need have no value.

    `keys` are all of the table's but those that are fixed, which are already resolved. So the perils of one table
    share one `Find`.
    """

    index: Branch
    keys: tuple["Step", ...]
    types: tuple[Type, ...]


@frozen(eq=False)
class Cell(_Step):
    """`cells[leaf]`. A cell that is `None` has no value."""

    leaf: Find
    cells: tuple[Value | None, ...]


@frozen(eq=False)
class After(_Step):
    """`value`, provided that each of `needs` has a value."""

    needs: tuple["Step", ...]
    value: "Step"


@frozen
class Term:
    """`value` counts only if `where` is yes, and otherwise need have no value. `where` must always have one."""

    value: "Step"
    where: "Step | None" = None


@frozen(eq=False)
class Fold(_Step):
    """The `+`, `*`, `min` or `max` of the terms that count, for each item of the loops `over`, outermost first.

    With no term that counts, `+` is 0, `*` is 1, and the others have no value. A list that is not given has no items
    here: an `After` around the fold requires it. `over` is empty for the rows of a table, which are the terms.
    """

    operator: str
    over: tuple[Loop, ...]
    terms: tuple[Term, ...]


@frozen(eq=False)
class Each(_Step):
    """An output that varies by a key: a mapping from each term's label to its value, for the terms that count.

    For a table's key the labels are `Fixed`. For a list, `over` is its loop, and the one label is its `Position`.
    With more keys than one, each value is an `Each` in turn, perhaps inside an `After`.
    """

    over: tuple[Loop, ...]
    labels: tuple["Step", ...]
    terms: tuple[Term, ...]


@frozen(eq=False)
class Evaluate(_Step):
    """A definition that has no flat form, such as an `iterate`. The evaluator works it out, with `keys` bound.

    A key that is bound to a `Position` stands for that item. `inputs` are all that the definition can read, and `why`
    completes a sentence that starts with `rule`.
    """

    id: str
    keys: tuple[tuple[str, "Step"], ...]
    inputs: tuple[Input, ...]
    why: str


Step = (
    Fixed
    | Fail
    | Read
    | Stated
    | Position
    | Compute
    | Choose
    | Rounded
    | Convert
    | Find
    | Cell
    | After
    | Fold
    | Each
    | Evaluate
)


@frozen(eq=False)
class Plan:
    """`steps` are those that `checks` and `outputs` need, each after its operands.

    A risk is rated if every one of `checks` is yes, which are the `where` of its inputs, and every output has a value.
    Neither has `loops`.

    A risk with more than `most_items` items of any one list, counted over all their owners, may pass the limit on
    evaluation steps. It is left to the evaluator, which counts them.
    """

    steps: tuple[Step, ...]
    checks: Mapping[Input, Step]
    outputs: Mapping[str, Step]
    most_items: int


def operands(step: Step) -> tuple[Step, ...]:
    """Every step that this one may need."""
    match step:
        case Fixed() | Read() | Stated() | Position():
            return ()
        case Fail():
            return step.about
        case Compute():
            return step.operands
        case Choose():
            return step.condition, step.then, step.otherwise
        case Rounded() | Convert():
            return (step.operand,)
        case Find():
            return step.keys
        case Cell():
            return (step.leaf,)
        case After():
            return *step.needs, step.value
        case Fold() | Each():
            labels = step.labels if isinstance(step, Each) else ()
            return *labels, *(part for term in step.terms for part in (term.where, term.value) if part)
        case Evaluate():
            return tuple(value for _, value in step.keys)
        case _:
            assert_never(step)
