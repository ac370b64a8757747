"""Stacks a manual's layers: its filings, the manuals that it extends, and the dates on which it adopts them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date
from functools import cached_property
from itertools import pairwise

from attrs import evolve

from asfiled.model import tree
from asfiled.model.errors import Diagnostic, Error, Span, suggestion
from asfiled.model.tree import Defining, Directive, Entry
from asfiled.model.types import Items
from asfiled.syntax.library import Library, Source

SKIPPED = date.max

Chain = tuple[tuple[Source, Span], ...]


def directives(entries: "tuple[Entry, ...] | list[Entry]", *keywords: str) -> Iterator[tuple[Directive, Entry]]:
    for entry in entries:
        if isinstance(entry.statement, Directive) and entry.statement.keyword in keywords:
            yield entry.statement, entry


def name_in(entry: Entry, name: str) -> Span:
    assert isinstance(entry.statement, Defining)
    return next(defined.span for defined in entry.statement.names if defined.text == name)


def _is_rows(entry: Entry) -> bool:
    """`rows` lie over a table of their own layer too."""
    return isinstance(entry.statement, tree.Table) and entry.statement.partial


class Layers:
    """`stacks` holds every definition of each name, from the base's oldest to the company's newest.

    `adopted` holds the `adopt` and `skip` lines of the manuals that draw on this one. With `renewal`, each filing
    takes effect on its date for renewals.
    """

    def __init__(
        self,
        library: Library,
        source: Source,
        adopted: Mapping[str, Directive],
        chain: Chain = (),
        renewal: bool = False,
    ) -> None:
        self.source, self._library, self._chain, self.renewal = source, library, chain, renewal
        self._by_business = {renewal: self}
        self.diagnostics = list(source.diagnostics)
        self.broken = False
        changes = [line for line, _ in directives(source.entries, "adopt", "skip")]
        self._adopted = {line.text: line for line in changes} | dict(adopted)

        bases = [line for line, _ in directives(source.entries, "extends")]
        if len(bases) > 1:
            self._error("a manual extends only one other", bases[1].span, bases[0].span)
        self.base = self._open(bases[0].text, bases[0].span) if bases else None
        by_date = sorted(source.entries, key=lambda entry: (entry.origin.effective or date.min, _is_rows(entry)))
        self.own = [self._dated(entry, adopted) for entry in by_date]
        self.entries: list[Entry] = [*(self.base.entries if self.base else ()), *self.own]
        self.uses: list[tuple[str, Layers]] = [*self._uses(self.own), *(self.base.uses if self.base else ())]
        self.lists: dict[Entry, Layers] = dict(self.base.lists if self.base else {})
        for entry in self.own:
            line = entry.statement
            listed = line.type if isinstance(line, tree.Input) else None
            if isinstance(listed, Items) and (items := self._open(listed.manual, line.span)):
                self.lists[entry] = items
        self.stacks: dict[str, list[Entry]] = defaultdict(list)
        for entry in self.entries:
            for name in entry.statement.names if isinstance(entry.statement, Defining) else ():
                self.stacks[name.text].append(entry)
        self.stacks = dict(self.stacks)
        if not self.broken:
            self._check_changes(changes)
            self._check_names(by_date)
            self._check_dates()

    def _error(self, message: str, *spans: Span) -> None:
        self.diagnostics.append(Diagnostic(message, spans))

    def _open(self, manual: str, span: Span, chained: bool = True) -> "Layers | None":
        chain = (*self._chain, (self.source, span)) if chained else ()
        try:
            source = self._library.open(manual, self.source.files[span.file][0])
        except Error as error:
            self._error(str(error), span)
        else:
            loop = next((chain[i:] for i, (earlier, _) in enumerate(chain) if earlier is source), ())
            if not loop:
                layers = Layers(self._library, source, self._adopted, chain, self.renewal)
                self.diagnostics += layers.diagnostics
                self.broken |= layers.broken
                return layers
            names = " → ".join(link.name for link in (*(link for link, _ in loop), source))
            self._error(f"manuals cannot extend, use or list each other: {names}", *(at for _, at in loop))
        self.broken = True
        return None

    def _uses(self, entries: list[Entry], chained: bool = True) -> list[tuple[str, "Layers"]]:
        lines: dict[tuple[str, str], Directive] = {}
        for line, _ in directives(entries, "use"):
            first = lines.setdefault((line.name, "" if line.name else line.text), line)
            if first.text != line.text:
                self._error(f"`{line.name}` names two manuals", line.span, first.span)
        opened = [(line.name, self._open(line.text, line.span, chained)) for line in lines.values()]
        return [(alias, layers) for alias, layers in opened if layers]

    @cached_property
    def exhibit_uses(self) -> list[tuple[str, "Layers"]]:
        """Opened only when wanted, so the exhibits of two manuals may refer to each other."""
        return self._uses(self.source.exhibits[0], chained=False)

    def _dated(self, entry: Entry, adopted: Mapping[str, Directive]) -> Entry:
        origin = entry.origin
        if line := adopted.get(origin.filing):
            origin = evolve(origin, effective=line.effective or SKIPPED, renewal=line.renewal)
        if self.renewal and origin.renewal:
            origin = evolve(origin, effective=origin.renewal)
        return entry if origin is entry.origin else Entry(entry.statement, origin)

    def for_business(self, renewal: bool) -> "Layers":
        """The loaded manual's layers for renewals, or for new business."""
        if renewal not in self._by_business:
            other = self._by_business[renewal] = Layers(self._library, self.source, {}, (), renewal)
            other._by_business = self._by_business
        return self._by_business[renewal]

    @property
    def has_renewal_dates(self) -> bool:
        return any(entry.origin.renewal for entry in self.filed.values())

    def _others(self) -> list["Layers"]:
        return [*([self.base] if self.base else []), *(used for _, used in self.uses), *self.lists.values()]

    @cached_property
    def filed(self) -> dict[str, Entry]:
        """The `filing` lines of this manual and of every manual that it draws on."""
        own = {line.text: entry for line, entry in directives(self.own, "filing")}
        return {id: entry for other in self._others() for id, entry in other.filed.items()} | own

    @cached_property
    def filings(self) -> dict[str, date | None]:
        return {id: entry.origin.effective for id, entry in self.filed.items()}

    @cached_property
    def withdrawals(self) -> list[tuple[date, str]]:
        own = [
            (
                line.effective,
                f"{self.source.name} was withdrawn on {line.effective}" + f": {line.text}" * bool(line.text),
            )
            for line, _ in directives(self.own, "withdrawn")
            if line.effective
        ]
        return sorted({*own, *(withdrawal for other in self._others() for withdrawal in other.withdrawals)})

    @cached_property
    def first(self) -> tuple[date, str]:
        """The date from which the manual rates, and the filing that opens it."""
        own = [(entry.origin.effective or date.min, line.text) for line, entry in directives(self.own, "filing")]
        # A company manual or a policy starts with what it builds on, unless all of it is one later filing.
        starts = [other.first for other in (self.base, *self.lists.values()) if other]
        # Undated files are an edition of their own if the first filing only revises them.
        opening = (stack[0].origin for stack in self.stacks.values())
        if own and not starts and any(origin.effective == min(own)[0] for origin in opening):
            starts = [min(own)]
        return max([(date.min, ""), *starts, *(start for start in own if start[1] == self.source.root_filing)])

    @cached_property
    def dates(self) -> list[date]:
        """The first day of each edition."""
        days = {day for day in self.filings.values() if day} | {day for day, _ in self.withdrawals}
        days |= {day for other in self._others() for day in other.dates}
        return sorted({date.min, *(day for day in days if self.first[0] <= day < SKIPPED)})

    @cached_property
    def latest(self) -> date:
        return max((day for day in self.dates if not self.closed(day)), default=date.min)

    def edition_on(self, day: date) -> date:
        return max(start for start in self.dates if start <= day)

    def closed(self, day: date) -> str:
        """Why nothing is rated on that day, if so."""
        start, filing = self.first
        if start == SKIPPED:
            return f"{filing} is skipped, and no other filing is in force"
        if day < start:
            return f"its first filing, {filing}, takes effect on {start}"
        return next((why for withdrawn, why in self.withdrawals if withdrawn <= day), "")

    @property
    def title(self) -> str:
        return next((line.text for line, _ in directives(self.own[::-1], "manual")), self.source.name)

    def _check_changes(self, changes: list[Directive]) -> None:
        theirs = [id for other in self._others() for id in other.filings]
        seen: dict[str, Directive] = {}
        for line in changes:
            if line.text not in theirs:
                message = f"no manual that this one extends or uses has a filing `{line.text}`"
                self._error(message + suggestion(line.text, theirs), line.span)
            if seen.setdefault(line.text, line) is not line:
                self._error(f"`{line.text}` is adopted or skipped twice", line.span, seen[line.text].span)

    def _check_dates(self) -> None:
        for line, entry in directives(self.own, "filing"):
            for day in {other.filings.get(line.text) for other in self._others()} - {None, entry.origin.effective}:
                self._error(f"{line.text} takes effect on {day} in a manual that this one draws on", line.span)
        for name, stack in self.stacks.items():
            for old, new in pairwise(entry for entry in stack if entry.origin.manual == self.source.name):
                if (
                    not old.origin.effective
                    and not _is_rows(new)
                    and (new.origin.effective or date.max) <= self.first[0]
                ):
                    message = f"this `{name}` is never in force; does its folder lack a `filing` line?"
                    self.diagnostics.append(Diagnostic(message, (name_in(old, name), name_in(new, name)), "warning"))

    def _check_names(self, entries: list[Entry]) -> None:
        below: dict[str, list[Entry]] = {}
        if self.base:
            below = {n: s for alias, used in self.base.uses if not alias for n, s in used.stacks.items()}
            below |= self.base.stacks
        seen: dict[tuple[str, date | None, bool], Span] = {}
        for entry in entries:
            line = entry.statement
            if not isinstance(line, Defining) or type(line) is Defining:
                continue
            for name in line.names:
                first = seen.setdefault((name.text, entry.origin.effective, _is_rows(entry)), name.span)
                if first is not name.span:
                    when = f" for {entry.origin.effective}" if entry.origin.effective else ""
                    self._error(f"`{name.text}` is defined twice{when}", name.span, first)
                elif line.override and name.text not in below:
                    self._override_of_nothing(name, below)
                elif not line.override and name.text in below:
                    message = f"`{name.text}` is defined by the base manual; write `override` to replace it"
                    self._error(message, name.span, name_in(below[name.text][-1], name.text))

    def _override_of_nothing(self, name: tree.Name, below: Mapping[str, list[Entry]]) -> None:
        extends = [line.span for line, _ in directives(self.own, "extends")]
        why = (
            f"{self.base.source.name} has no such name"
            if self.base
            else "this manual extends no other, and a later filing needs no `override`"
        )
        self._error(f"`{name.text}` overrides nothing: {why}{suggestion(name.text, below)}", name.span, *extends)
