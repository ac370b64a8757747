"""The quote form. It has no script: each button posts the whole form, and gets it back with what was typed."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import cache
from typing import Any
from urllib.parse import parse_qsl

from attrs import Factory, define
from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup
from starlette.exceptions import HTTPException

from asfiled.api import listings
from asfiled.api.edition import Edition
from asfiled.api.rules import Input
from asfiled.files.codes import Codes
from asfiled.model import limits
from asfiled.model.errors import Problem, RiskError, printable
from asfiled.model.values import Unreadable, plain, read_date
from asfiled.rating.rater import Rater
from asfiled.report.html import wording, worksheet

_LONGEST_MENU = 300  # with more choices than this, the value is typed


@define
class Field:
    """An input as the form shows it. `path` is its name there, as in a problem: `cars[0].age`."""

    input: Input
    path: str
    typed: str = ""
    items: list["Group"] = Factory(list)
    problems: list[str] = Factory(list)

    @property
    def is_list(self) -> bool:
        return self.input.type.kind == "list"

    @property
    def has_default(self) -> bool:
        return self.input.default is not None or self.input.inherited

    @property
    def menu(self) -> list[tuple[str, str]]:
        """Each choice's value and text."""
        type = self.input.type
        if type.kind == "yes/no":
            return [("yes", "yes"), ("no", "no")]
        choices = type.choices if len(type.choices) <= _LONGEST_MENU else ()
        return [(plain(choice), listings.choice_text(choice, type)) for choice in choices]

    @property
    def hint(self) -> str:
        """What an empty field stands for, or else what to type."""
        if self.has_default:
            return "As above" if self.input.inherited else self.input.default_text.strip('"') + " by default"
        type = self.input.type
        return "" if self.menu else "$" if type.kind == "money" else f"{type.digits} digits" if type.digits else ""


@define
class Group:
    """The risk, or one item of a list."""

    path: str
    fields: list[Field]
    problems: list[str] = Factory(list)

    def risk(self) -> dict[str, Any]:
        return {f.input.name: [item.risk() for item in f.items] if f.is_list else f.typed for f in self.fields}

    def groups(self) -> Iterator["Group"]:
        yield self
        for field in self.fields:
            for item in field.items:
                yield from item.groups()


class _Reader:
    """Builds the groups from what was posted. A list's own field holds the count of its items."""

    def __init__(self, posted: Mapping[str, str]) -> None:
        self._posted, self._room = posted, limits.FORM_ITEMS
        self._add, self._remove = posted.get("+"), posted.get("-")

    def group(self, inputs: Mapping[str, Input], path: str = "", was: str | None = "") -> Group:
        """`was` is the path that it was posted under, which a removal shifts; `None` if it is new."""
        fields = []
        for name, input in inputs.items():
            field, old = Field(input, _joined(path, name)), None if was is None else _joined(was, name)
            if field.is_list:
                for at, item in enumerate(self._items(input, old)):
                    field.items.append(self.group(input.inputs, f"{field.path}[{at}]", item))
            elif old:
                field.typed = self._posted.get(old, "")
            fields.append(field)
        return Group(path, fields)

    def _items(self, input: Input, old: str | None) -> list[str | None]:
        count = self._posted.get(old or "", "")
        items: list[str | None] = [None] * input.required
        if old and count.isdecimal() and len(count) < 6:
            items = [item for at in range(int(count)) if (item := f"{old}[{at}]") != self._remove]
            items += [None] * (old == self._add)
        self._room -= len(items)
        if self._room < 0:
            raise HTTPException(413, f"the form holds up to {limits.FORM_ITEMS:,} items; post a larger policy to /rate")
        return items


def _joined(path: str, name: str) -> str:
    return f"{path}.{name}" if path else name


def _edition(rater: Rater, editions: Sequence[Edition], posted: Mapping[str, str]) -> Edition:
    """The one whose inputs to show: that which would rate the risk, or failing that the latest."""
    try:
        day = read_date(posted.get("effective") or date.today())
    except Unreadable:
        return editions[-1]
    renewal = bool(rater.is_renewal(posted, day))
    series = (each for each in editions if bool(each.renewal) == renewal)
    return next((each for each in series if (each.start or day) <= day <= (each.end or day)), editions[-1])


def _place(problem: Problem, top: Group) -> str:
    """Puts the problem beside its field, or its item, and gives the path of that place."""
    text = problem.message + (f" ({problem.note})" if problem.note else "")
    for group in top.groups():
        for field in group.fields:
            if field.path == problem.path:
                needed = problem.cause == "missing"
                field.problems.append("This is needed" if needed else text.removeprefix(f"`{problem.path}`: "))
                return field.path
    for group in (group for group in top.groups() if group.path == problem.path):
        # A table's miss names its keys, and one that is typed is likelier to be at fault than one from a menu.
        keys = [f for f in group.fields if problem.cause == "no row" and f" {f.input.name} " in problem.message]
        blamed: Sequence[Field | Group] = [field for field in keys if not field.menu] or keys or [group]
        for each in blamed:
            each.problems.append(text)
        return blamed[0].path
    return problem.path if problem.path == "effective" else ""


def page(rater: Rater, codes: Codes, editions: Sequence[Edition], body: bytes | None) -> str:
    """The empty form, or with a `body` the form as it was posted, and its quote or its problems."""
    posted = dict(parse_qsl(body.decode(errors="replace"), keep_blank_values=True)) if body else {}
    effective = posted.get("effective", "")
    edition = _edition(rater, editions, posted)
    top = _Reader(posted).group(edition.inputs)
    sheet, problems = None, []
    if body is not None and not posted.keys() & {"+", "-"}:
        try:
            sheet = Markup(worksheet.display(rater.rate(top.risk() | {"effective": effective}).worksheet))
        except RiskError as error:
            problems = [(_place(problem, top), problem.message) for problem in error.problems]
    return _template().render(
        edition=edition,
        effective=effective,
        top=top,
        sheet=sheet,
        problems=problems,
        warnings=list(codes.warnings(top.risk())),
    )


def _label(name: str) -> str:
    return wording.sentence(wording.words(name))


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("asfiled.serve"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters |= {"words": _label, "prose": wording.prose, "counted": wording.counted}
    return environment.get_template("form.html")
