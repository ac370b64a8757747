"""Which of a book's columns gives which input, and what the columns that rating adds are called."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from difflib import SequenceMatcher
from itertools import product
from typing import Any

import polars as pl
from attrs import frozen

from asfiled.book.outputs import OutputColumn, output_columns
from asfiled.model.edition import Edition
from asfiled.model.errors import Error, clipped, suggestion
from asfiled.model.program import Input
from asfiled.model.types import DATE, Code, Items, Type
from asfiled.model.values import Unreadable, fold, plain
from asfiled.rating.rater import EditionRater, Rater

EFFECTIVE, RENEWAL, POLICY_ID, ERROR = "effective", "renewal", "policy_id", "error"

_FIRST_DAY, _LAST_DAY = ((day - date(1970, 1, 1)).days for day in (date.min, date.max))
_TICKS = {"ms": 86_400 * 10**3, "us": 86_400 * 10**6, "ns": 86_400 * 10**9}  # in a day


def key(heading: str) -> str:
    """`Class Code`, `class-code` and `ClassCode` are all `class_code`."""
    return re.sub("[_-]", "", fold(heading))


def spellings(input: Input, edition: Edition) -> list[str]:
    """The headings that may give an input, most exact first: `locations.items.lcm`, `items.lcm`, `lcm`.

    It may also be given on a level above that has no such name, as `locations.lcm`. A bare name belongs to the
    outermost level that has it, and reaches the levels below from there.
    """
    lists = [edition.definitions[id].name for id in input.lists]
    prefixes = ["", *(f"{id}." for id in input.lists)]
    found: list[str] = []
    for depth in range(len(lists), -1, -1):
        if depth < len(lists) and prefixes[depth] + input.name in edition.definitions:
            return found
        found += (".".join([*lists[start:depth], input.name]) for start in range(depth))
    return [*found, input.name]


def every_edition(rater: Rater) -> list[EditionRater]:
    """Those for renewals, if they have their own, and then those for new business."""
    return list(dict.fromkeys([*rater.renewals, *rater.editions]))


def accepted(rater: Rater) -> dict[str, Type]:
    """Every heading that any edition reads."""
    found: dict[str, Type] = {EFFECTIVE: DATE}
    for edition in (each.edition for each in every_edition(rater)):
        found |= {name: input.type for input in edition.inputs for name in spellings(input, edition)}
    if any(isinstance(type, Items) for type in found.values()):
        found.setdefault(POLICY_ID, Code())
    return found


def matched(headings: Sequence[str], names: Mapping[str, Type]) -> dict[str, str]:
    """The heading that stands for each name."""
    keys, found = {key(name): name for name in names}, dict[str, str]()
    for heading in headings:
        name = heading if heading in names else keys.get(key(heading))
        if name in found:
            raise Error(f"the columns `{found[name]}` and `{heading}` both give `{name}`; rename one")
        if name:
            found[name] = heading
    return found


@frozen
class Layout:
    """`columns` and `constants` go by the names in `accepted`. `added` gives the heading of each of `outputs`.

    A book is `ordered` if its rows reach the rater beside the neighbours that they had. With `renewals_on`,
    renewals are rated on that date, and new business on the constant `effective`.
    """

    rater: Rater
    columns: Mapping[str, str]
    constants: Mapping[str, object]
    outputs: Mapping[str, OutputColumn]
    added: Mapping[str, str]
    error: str
    policies: bool
    today: date
    warnings: tuple[str, ...]
    ordered: bool = True
    renewals_on: date | None = None

    @classmethod
    def of(cls, rater: Rater, headings: Sequence[str], constants: Mapping[str, object]) -> "Layout":
        names = accepted(rater)
        outputs = output_columns(every_edition(rater))
        if not outputs:
            raise Error(f"{rater.name} has no `output`, so there is nothing to rate")
        constants = {name: _constant(name, value, names) for name, value in constants.items()}
        found = matched(headings, names)
        warnings = [f"`{name}=` takes the place of the column `{found[name]}`" for name in constants if name in found]
        for name, other in product(constants, found):
            if other.endswith(f".{name}") and other not in constants:
                warnings.append(f"the column `{found[other]}` takes the place of `{name}=` in its list")
            elif name.endswith(f".{other}") and other not in constants:
                warnings.append(f"`{name}=` takes the place of the column `{found[other]}` in its list")
        absent = [name for name in names if name not in found and name not in constants]
        for heading in headings:
            if heading not in found.values() and key(heading) not in map(key, outputs):
                warnings += _ignored(heading, absent, rater)
        policies = any(isinstance(type, Items) for type in names.values())
        if policies and POLICY_ID in absent:
            raise Error(f"{rater.name} rates policies, so the book needs a `{POLICY_ID}` column")
        *added, error = _unused([*outputs, ERROR], headings)
        columns = {name: heading for name, heading in found.items() if name not in constants}
        headed = dict(zip(outputs, added, strict=True))
        return cls(rater, columns, constants, outputs, headed, error, policies, date.today(), tuple(warnings))

    def source(self, input: Input, edition: Edition) -> str | None:
        """The name of the column or constant that gives the input."""
        given = (name for name in spellings(input, edition) if name in self.columns or name in self.constants)
        return next(given, None)


def plain_cells(column: pl.Series) -> pl.Series:
    if column.dtype.is_float() and column.dtype != pl.Float64:
        return column.cast(pl.String).cast(pl.Float64)  # so that 0.1 stays 0.1
    if column.dtype in (pl.Categorical, pl.Enum, pl.Null):
        return column.cast(pl.String)
    if column.dtype.is_nested() or column.dtype == pl.Object:
        raise Error(f"the column `{column.name}` must hold one value in each cell, not {column.dtype}")
    return _in_calendar(column) if column.dtype in (pl.Date, pl.Datetime) else column


def _in_calendar(column: pl.Series) -> pl.Series:
    """Python has no date past the year 9999, so a column with one becomes text, in which that cell is bad."""
    ticks = _TICKS[column.dtype.time_unit] if isinstance(column.dtype, pl.Datetime) else 1
    counts = column.to_physical()
    edges: list[Any] = [counts.min(), counts.max()]
    if all(_FIRST_DAY <= (edge or 0) // ticks <= _LAST_DAY for edge in edges):
        return column
    known = pl.lit(counts // ticks).is_between(_FIRST_DAY, _LAST_DAY)
    days = pl.when(known).then(column).dt.date().cast(pl.String)
    return pl.select(
        pl.when(~known).then(pl.lit("outside the years 1 to 9999")).otherwise(days).alias(column.name)
    ).to_series()


def _constant(name: str, value: Any, names: Mapping[str, Type]) -> str | None:
    """As text, which any column can hold. One bad constant would spoil every row, so it stops the run."""
    if name not in names:
        raise Error(f"`{clipped(name)}` is not an input{suggestion(name, names)}")
    if value is None or (isinstance(value, str) and not value.strip()):
        return None
    if isinstance(names[name], Items):
        return str(value)
    try:
        read = names[name].read(value)
    except Unreadable as error:
        raise Error(f"`{name}`: {error}") from None
    return value if isinstance(value, str) else plain(read)


def _ignored(heading: str, absent: Sequence[str], rater: Rater) -> Iterator[str]:
    """A column that was meant for an input and missed it leaves that input to its default."""
    words = re.findall(r"[a-z0-9]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", heading[:100]).casefold())
    whole = "".join(words)

    def nearness(name: str) -> float:
        wanted = key(name.rpartition(".")[2])
        runs = ("".join(words[start:end]) for end in range(len(words) + 1) for start in range(end))
        if wanted == "".join(word[0] for word in words) or wanted in (*runs, whole.rstrip("0123456789")):
            return 0.9
        return SequenceMatcher(None, whole, wanted).ratio() + 0.1 * (len(wanted) <= 4)

    if key(heading) in map(key, rater.latest.edition.names):
        yield f"the column `{clipped(heading)}` is not read, because the manual sets it"
    elif absent and nearness(near := max(absent, key=nearness)) >= 0.75:
        yield f"the column `{clipped(heading)}` is not an input, and nothing gives `{near}`; did you mean that?"


def _unused(names: Sequence[str], headings: Sequence[str]) -> Iterator[str]:
    """A book's own `premium` keeps its heading, and ours is `rated_premium`."""
    taken = {key(heading) for heading in headings}
    for name in names:
        while key(name) in taken:
            name = f"rated_{name}"
        taken.add(key(name))
        yield name
