"""Makes the public objects from a checked manual, each when it is first asked for."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from functools import cached_property, partial
from typing import Any, Generic, TypedDict, TypeVar

from asfiled.api import rules
from asfiled.api.catalog import Catalog, Names, filings, full_name, steps
from asfiled.api.evaluation import free_keys, printed_figures
from asfiled.api.expressions import Name, expression, optional
from asfiled.api.table import Table
from asfiled.api.tabulation import column_of, place, table_of, type_of
from asfiled.api.values import Band, exported
from asfiled.model import edition as checked
from asfiled.model import program, tree
from asfiled.model.errors import RiskError, Span, suggestion
from asfiled.model.types import Items
from asfiled.model.values import Unreadable, plain
from asfiled.rating.rater import Rater

View = TypeVar("View")


class Views(Mapping[str, View], Generic[View]):
    """A mapping that makes its values, and even finds its names, only when they are wanted."""

    def __init__(self, makers: Callable[[], Mapping[str, Callable[[], View]]]) -> None:
        self._find = makers
        self._made: dict[str, View] = {}

    @cached_property
    def _makers(self) -> Mapping[str, Callable[[], View]]:
        return self._find()

    def __getitem__(self, name: str) -> View:
        if name not in self._makers:
            raise KeyError(f"there is no `{name}`{suggestion(str(name), self._makers)}")
        if name not in self._made:
            self._made[name] = self._makers[name]()
        return self._made[name]

    def __contains__(self, name: object) -> bool:
        return name in self._makers

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)

    def __repr__(self) -> str:
        return f"<{', '.join(self) or 'none'}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def attach(view: View, catalog: Catalog) -> View:
    object.__setattr__(view, "_catalog", catalog)
    return view


def filings_of(manual: Rater) -> tuple[rules.Filing, ...]:
    def made(entry: tree.Entry) -> rules.Filing:
        line, origin = entry.statement, entry.origin
        assert isinstance(line, tree.Directive)
        return rules.Filing(
            id=line.text, effective=origin.effective, renewal=origin.renewal, **place(line.span, origin)
        )

    return tuple(map(made, filings(manual)))


def outputs_of(edition: checked.Edition) -> Mapping[str, rules.Output]:
    def made(name: str) -> rules.Output:
        keyed = edition.keyed.get(name)
        keys = dict(zip(keyed.keys, map(type_of, keyed.types), strict=True)) if keyed else {}
        return rules.Output(name, type_of(edition.definitions[edition.names[name]].type), keys)

    return Views(lambda: {name: partial(made, name) for name in edition.outputs})


# Inputs


def inputs_of(names: Names, day: date) -> Mapping[str, rules.Input]:
    def level(lists: tuple[str, ...], required: set[str]) -> Mapping[str, Callable[[], rules.Input]]:
        own = (input for input in names.edition.inputs if input.lists == lists)
        return {input.name: partial(made, input, required) for input in own}

    def made(input: program.Input, required: set[str]) -> rules.Input:
        items = Views(partial(level, (*input.lists, input.id), required))
        return _input(names, input, full_name(input) in required, items)

    return Views(lambda: level((), _required(names, day)))


def _required(names: Names, day: date) -> set[str]:
    """The lists, and the inputs that are found missing from a risk that gives nothing but one item of each."""
    lists = [input for input in names.edition.inputs if isinstance(input.type, Items)]

    def blank(level: tuple[str, ...]) -> dict[str, object]:
        return {input.name: [blank((*level, input.id))] for input in lists if input.lists == level}

    missing = {full_name(input) for input in lists if not input.may_be_left_out}
    if names.edition.renewal is not None:  # it picks the edition, so no rule need reach it
        missing |= {"renewal" for input in names.edition.inputs if input.id == "renewal" and not input.default}
    try:
        names.rater.values(blank(()), day, list(map(names.edition.output, names.edition.outputs)))
    except RiskError as error:
        missing |= {re.sub(r"\[\d+\]", "", problem.path) for problem in error.problems if problem.cause == "missing"}
    return missing


def _input(names: Names, input: program.Input, required: bool, items: Mapping[str, rules.Input]) -> rules.Input:
    written, default = input.written, input.default
    assert written
    value = optional(written.default) if default and not input.inherited else None
    if value and isinstance(default, program.If) and isinstance(default.otherwise, program.Refer):
        default = default.then if isinstance(written.default, tree.Literal) else default  # guarded by the `where`
    return rules.Input(
        name=input.name,
        type=type_of(input.type),
        description=written.description,
        required=required,
        default=exported(default.value) if value and isinstance(default, program.Constant) else value,
        default_text=value.text if value else "[]" * input.may_be_left_out,
        condition=optional(written.where),
        bounds=_bounds(names, input),
        inherited=input.inherited,
        assumed=input.assume,
        inputs=items,
        **place(input.span, input.origin),
    )


def _bounds(names: Names, input: program.Input) -> Band | None:
    """The range that the input's `where` holds it to, or for a list its count, whatever else the `where` says."""

    def is_input(expr: program.Expr) -> bool:
        if isinstance(input.type, Items):
            counts = isinstance(expr, program.Aggregate) and expr.operator == "count" and not expr.where
            return counts and getattr(expr, "over", ()) == (input.id,)
        return program.target(expr) == input.id

    where = names.edition.definitions[input.where.id] if input.where else None
    conditions = [where.body] if isinstance(where, program.Formula) else []
    # An edge comes with whether it is left out, so that the tightest of several is the greatest.
    lows: list[tuple[Any, bool]] = []
    highs: list[tuple[Any, bool]] = []
    for condition in conditions:
        match condition:
            case program.Apply("and", operands):
                conditions += operands
            case program.Apply("<" | "<=" | ">" | ">=" as operator, (left, right)):
                less, greater = (left, right) if "<" in operator else (right, left)
                if isinstance(less, program.Constant) and is_input(greater):
                    lows.append((exported(less.value), "=" not in operator))
                elif isinstance(greater, program.Constant) and is_input(less):
                    highs.append((exported(greater.value), "=" in operator))
    if not lows and not highs:
        return None
    (low, excludes_low), (high, includes_high) = max(lows, default=(None, False)), min(highs, default=(None, True))
    return Band(low, high, not excludes_low, includes_high)


# Tables, formulas and checks


class Contents(TypedDict):
    """The fields of `rules.Contents`."""

    tables: Mapping[str, Table]
    formulas: Mapping[str, rules.Formula]
    functions: Mapping[str, rules.Function]
    claims: tuple[rules.Claim, ...]
    examples: tuple[rules.Example, ...]


def contents(catalog: Catalog, names: Names, prefix: str = "", holds: Callable[[Span], bool] = bool) -> Contents:
    """The names that start with `prefix`, and the checks whose place `holds` accepts."""

    def each(kind: str, make: Callable[[str, Any], View]) -> Views[View]:
        return Views(
            lambda: {
                name.removeprefix(prefix): partial(make, name, definition)
                for name, definition in names.definitions.items()
                if name.startswith(prefix) and _kind(names, name) == kind
            }
        )

    return Contents(
        tables=each("table", table_of),
        formulas=each("formula", lambda *found: attach(_formula(names, *found), catalog)),
        functions=each("function", lambda *found: attach(_function(names, *found), catalog)),
        claims=tuple(_claim(names, claim) for claim in names.edition.claims if holds(claim.span)),
        examples=tuple(_example(names, each) for each in names.edition.examples if holds(each.written.span)),
    )


def _kind(names: Names, name: str) -> str:
    definition = names.definitions[name]
    if name in names.edition.functions:
        return "function"
    if column_of(definition):
        return "table"
    return "formula" if isinstance(definition, program.Formula) and definition.written else ""


def _formula(names: Names, name: str, formula: program.Formula) -> rules.Formula:
    tie = names.statement(formula.span)
    left = tie.printed if isinstance(tie, tree.Formula) else None
    return rules.Formula(
        name=name,
        type=type_of(formula.type),
        expression=optional(formula.written) or Name(name),
        depends_on=names.depends_on(formula),
        assumed=formula.assume,
        fitted=formula.fitted,
        keys=free_keys(names.edition, formula),
        printed=None if left else printed_figures(names, name, formula),
        tied_to=expression(left) if isinstance(left, tree.Node) else None,
        **place(formula.span, formula.origin),
    )


def _parameters(written: Sequence[tree.Parameter]) -> tuple[rules.Parameter, ...]:
    return tuple(
        rules.Parameter(each.name.text, type_of(each.type) if each.type else None, tuple(key.text for key in each.keys))
        for each in written
    )


def _function(names: Names, name: str, function: program.Formula) -> rules.Function:
    written = names.statement(function.span)
    assert isinstance(written, tree.Function)
    return rules.Function(
        name=name,
        type=type_of(function.type),
        expression=expression(written.body),
        depends_on=names.depends_on(function),
        assumed=function.assume,
        fitted=function.fitted,
        parameters=_parameters(written.parameters),
        steps={step.name.text: expression(step.body) for step in steps(written)},
        **place(function.span, function.origin),
    )


def _claim(names: Names, claim: checked.Claim) -> rules.Claim:
    written = names.statement(claim.span)
    assert isinstance(written, tree.Prove)
    return rules.Claim(
        title=claim.title,
        variables=_parameters(written.variables),
        condition=optional(written.where),
        expression=expression(written.claim),
        **place(claim.span, claim.origin),
    )


def _example(names: Names, example: checked.Example) -> rules.Example:
    written = example.written
    return rules.Example(
        title=written.title,
        risk=_as_json(names, written.risk, ()) | {"effective": str(example.effective)},
        expects={wanted.text: exported(wanted.value) for wanted in example.expect},
        refusal=written.refer,
        **place(written.span, example.origin),
    )


def _as_json(names: Names, risk: Mapping[str, Any], lists: tuple[str, ...]) -> dict[str, Any]:
    """Each value in its plain spelling. One that cannot be read stays as it is written."""
    found = dict(risk)
    below = [input for input in names.edition.inputs if input.lists[: len(lists)] == lists]
    for name, raw in risk.items():
        input = min((input for input in below if input.name == name), key=lambda i: len(i.lists), default=None)
        if input and isinstance(raw, list):
            found[name] = [_as_json(names, item, (*lists, input.id)) for item in raw]
        elif input:
            with suppress(Unreadable):
                value = input.type.read(raw)
                found[name] = value if isinstance(value, bool) else plain(value)
    return found


def exhibits_of(catalog: Catalog) -> Mapping[str, rules.Exhibit]:
    """Those of the filings that have taken effect."""

    def made(exhibit: checked.Exhibit) -> rules.Exhibit:
        def holds(span: Span) -> bool:
            headings = (each for each in catalog.exhibits.edition.exhibits if each.span.file is span.file)
            above = [each for each in headings if each.span.start < span.start]
            return bool(above) and above[-1] is exhibit

        held = contents(catalog, catalog.exhibits, f"{exhibit.name}.", holds)
        return rules.Exhibit(name=exhibit.name, title=exhibit.title, **held, **place(exhibit.span, exhibit.origin))

    return Views(
        lambda: {
            exhibit.name: partial(made, exhibit)
            for exhibit in catalog.exhibits.edition.exhibits
            if (exhibit.origin.effective or date.min) <= catalog.day
        }
    )
