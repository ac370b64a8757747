"""Finds the codes that a spreadsheet may have damaged, such as 7102 for 07102.

A code is matched exactly, so a damaged one takes an `otherwise` row and is rated like any unlisted code.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property

from asfiled.model.edition import Edition
from asfiled.model.program import Apply, Column, Constant, Expr, Key, Ref, Table, children, parts
from asfiled.model.types import Code
from asfiled.model.values import Unreadable, fold, quoted, read_date, read_number

_ANY_CODE = Code()
_MONTH_AND_DAY = re.compile(r"([0-9]{1,2})[-/]([0-9]{1,2})")


class Codes:
    """The codes that a manual lists, in its tables and in comparisons. `names` are of the inputs that take any code."""

    def __init__(self, editions: Iterable[Edition]) -> None:
        self._editions = list(editions)
        self.names = {input.name for each in self._editions for input in each.inputs if input.type == _ANY_CODE}
        self._likenesses: dict[str, dict[object, str]] = {}

    def is_input(self, name: str) -> bool:
        """Whether it names an input of codes with no set number of digits, which nothing can pad."""
        return _last(name) in self.names

    def warning(self, name: str, given: Iterable[object]) -> str | None:
        """Names the first of an input's values that is not listed, and is what becomes of one that is."""
        if not self.is_input(name):
            return None
        # An input that no table is keyed by may reach one under another name.
        key = _last(name) if _last(name) in self._listed else ""
        listed, near = self._listed.get(key, set()), {}
        for raw in given if listed else ():
            with suppress(Unreadable):
                if (code := _ANY_CODE.read(raw)) not in listed and (like := self._like(key, code)):
                    near[code] = like
        for code, like in near.items():
            others = f", and {len(near) - 1:,} more are like it" * (len(near) > 1)
            return (
                f"`{name}` has {quoted(code)}, which the manual does not list, though it lists {quoted(like)}{others}; "
                "a code is matched exactly, so check that a spreadsheet has not changed it"
            )
        return None

    def warnings(self, risk: Mapping[str, object]) -> Iterator[str]:
        """Those for one risk, and for the items of its lists."""
        for name, raw in risk.items():
            if isinstance(raw, list | tuple):
                yield from (text for item in raw if isinstance(item, Mapping) for text in self.warnings(item))
            elif text := self.warning(str(name), [raw]):
                yield text

    def _like(self, key: str, code: str) -> str | None:
        if key not in self._likenesses:
            self._likenesses[key] = {_likeness(listed): listed for listed in sorted(self._listed[key])}
        return self._likenesses[key].get(_likeness(code))

    @cached_property
    def _listed(self) -> dict[str, set[str]]:
        """By the name of their key, and all together under no name."""
        listed: dict[str, set[str]] = defaultdict(set)
        definitions = {id(each): each for edition in self._editions for each in edition.definitions.values()}.values()
        tables = {id(each.table): each.table for each in definitions if isinstance(each, Column)}.values()
        found = [pair for table in tables for pair in _in_table(table)]
        found += _compared([part for each in definitions for part in parts(each)])
        for name, code in found:
            listed[_last(name)].add(code)
            listed[""].add(code)
        return dict(listed)


def _last(name: str) -> str:
    return name.rpartition(".")[2]


def _in_table(table: Table) -> Iterator[tuple[str, str]]:
    for at, (name, type) in enumerate(zip(table.names, table.types, strict=True)):
        if type == _ANY_CODE:
            yield from ((name, str(code)) for row in table.rows for code in row[at].values)


def _compared(pending: list[Expr]) -> Iterator[tuple[str, str]]:
    seen = set()
    while pending:
        match expr := pending.pop():
            case Apply("==" | "!=", (Ref(name) | Key(name), Constant(str(code)))):
                yield name, code
            case Apply("==" | "!=", (Constant(str(code)), Ref(name) | Key(name))):
                yield name, code
            case _ if id(expr) not in seen:
                seen.add(id(expr))
                pending += children(expr)


def _likeness(code: str) -> object:
    """What a code shares with the number or date that a spreadsheet makes of it, or failing that its letters."""
    code = code.strip("='\"")  # the marks that make a spreadsheet keep a number as text
    if match := _MONTH_AND_DAY.fullmatch(code):
        return frozenset(map(int, match.groups()))
    with suppress(Unreadable):
        return read_number(code)
    for text in (code, f"{code}-2000") if "-" in code or "/" in code else ():  # Excel shows 1-2 as 2-Jan
        with suppress(Unreadable):
            day = read_date(text)
            return frozenset((day.month, day.day))
    return fold(code)
