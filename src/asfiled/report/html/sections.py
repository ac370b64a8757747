"""Sorts the statements of a manual, and of those that it draws on, into pages, methods and exhibits."""

import re
from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from itertools import groupby
from typing import Any

import attrs
from attrs import field, frozen

from asfiled.check.layers import Layers
from asfiled.model import tree
from asfiled.model.errors import Span
from asfiled.model.tree import Entry, Origin

_PARAGRAPHS = re.compile(r"(?:^#.*\n?)+", re.MULTILINE)
_SAID = ("use", "extends", "adopt", "skip", "withdrawn")  # the directives that a page puts into words


@frozen(eq=False)
class Block:
    """A statement, with the comments above it and the one at the end of its line."""

    id: str
    entry: Entry
    notes: tuple[str, ...]
    remark: str
    functions: Mapping[str, "Block"] = field(repr=False)

    @property
    def statement(self) -> tree.Statement:
        return self.entry.statement

    @property
    def kind(self) -> str:
        return type(self.statement).__name__.lower()

    def calls(self) -> Iterator[tuple[tree.Call, "Block"]]:
        """Each call of a manual's own function, with the function."""
        pending: list[Any] = [self.statement]
        while pending:
            part = pending.pop()
            if isinstance(part, tree.Call) and part.function.text in self.functions:
                yield part, self.functions[part.function.text]
            if isinstance(part, tuple):
                pending += reversed(part)
            elif attrs.has(type(part)) and not isinstance(part, Span | tree.Table):
                pending.append(attrs.astuple(part, recurse=False))


@frozen(eq=False)
class Section:
    """A page of the manual, or an exhibit, which has a `name`."""

    id: str
    title: str
    origin: Origin
    blocks: tuple[Block, ...]
    name: str = ""


class Contents:
    def __init__(self, layers: Layers) -> None:
        self.blocks: list[Block] = []
        self.manuals: dict[Layers, list[Block]] = {}
        self._functions: dict[object, dict[str, Block]] = {}
        self._shown: dict[object, tuple[Layers, bool]] = {}
        self._read(layers)
        self._follow(layers, False)
        self.exhibits = sorted(self._exhibits(layers), key=lambda exhibit: natural(exhibit.name))

        pages = [
            block
            for manual, used in self._shown.values()
            for block in self._own(manual)
            if block.kind not in ("prove", "example") and not (used and block.kind == "function")
        ]
        self.pages = _sections("page", pages)
        checked = [b for m, used in self._shown.values() if not used for b in self._own(m)]
        called = _called([*pages, *checked, *(block for exhibit in self.exhibits for block in exhibit.blocks)])
        placed = {*pages, *(block for exhibit in self.exhibits for block in exhibit.blocks)}
        self.methods = _sections("method", [block for block in self.blocks if block in called - placed])

    def _own(self, layers: Layers) -> list[Block]:
        """Its undated rules, then its filings from the newest."""
        blocks = next(blocks for each, blocks in self.manuals.items() if each.source is layers.source)
        return sorted(blocks, key=lambda block: date.max - (block.entry.origin.effective or date.max))

    def _follow(self, layers: Layers, used: bool) -> None:
        if layers.source not in self._shown:
            self._shown[layers.source] = layers, used
            for other in (*layers.lists.values(), *filter(None, [layers.base])):
                self._follow(other, used)
            for _, other in layers.uses:
                self._follow(other, True)

    def _read(self, layers: Layers) -> dict[str, Block]:
        """Makes the blocks of a manual, once, and returns the functions that it can call."""
        if layers.source not in self._functions:
            functions = self._functions[layers.source] = {}
            self.manuals[layers] = blocks = self._blocks(layers.own, functions)
            for other in layers.lists.values():
                self._read(other)
            inherited = self._read(layers.base) if layers.base else {}
            functions |= self._imported(layers.uses) | inherited | _defined(blocks)
        return self._functions[layers.source]

    def _imported(self, uses: list[tuple[str, Layers]]) -> dict[str, Block]:
        return {
            f"{alias}.{name}" if alias else name: block
            for alias, used in reversed(uses)
            for name, block in self._read(used).items()
        }

    def _exhibits(self, layers: Layers) -> Iterator[Section]:
        shared, entries = self._imported(layers.exhibit_uses) | self._read(layers), layers.source.exhibits[0]
        starts = [at for at, entry in enumerate(entries) if getattr(entry.statement, "keyword", "") == "exhibit"]
        for start, end in zip(starts, [*starts[1:], len(entries)], strict=False):
            heading, own = entries[start].statement, dict[str, Block]()
            assert isinstance(heading, tree.Directive)
            blocks = self._blocks(entries[start:end], ChainMap(own, shared))
            own |= _defined(blocks)
            shown = tuple(b for b in blocks if b.kind not in ("known", "moves") and (b.kind != "directive" or b.notes))
            yield Section(f"exhibit-{heading.name}", heading.text, entries[start].origin, shown, heading.name)

    def _blocks(self, entries: Iterable[Entry], functions: Mapping[str, Block]) -> list[Block]:
        first = len(self.blocks)
        for entry in entries:
            comments = _comments(entry.statement.span)
            self.blocks.append(Block(f"rule-{len(self.blocks) + 1}", entry, *comments, functions))
        return self.blocks[first:]


def natural(name: str) -> tuple[bool, list[str]]:
    """B2 comes before B10, and both before Summary."""
    return name.isalpha() and len(name) > 1, [
        part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)
    ]


def _comments(span: Span) -> tuple[tuple[str, ...], str]:
    text, top = span.file.text, span.start
    while top and text[(above := text.rfind("\n", 0, top - 1) + 1) : top].strip(" \t")[:1] in ("#", "\n"):
        top = above
    paragraphs = _PARAGRAPHS.findall(text[top : span.start])
    notes = (" ".join(line.lstrip("#").strip() for line in paragraph.splitlines()) for paragraph in paragraphs)
    end = text.find("\n", span.end)
    return tuple(filter(str.strip, notes)), text[span.end : end if end >= 0 else None].partition("#")[2].strip()


def _defined(blocks: Iterable[Block]) -> dict[str, Block]:
    return {b.statement.names[0].text: b for b in blocks if isinstance(b.statement, tree.Function)}


def _called(blocks: list[Block]) -> set[Block]:
    found: set[Block] = set()
    while blocks:
        blocks = list({function for block in blocks for _, function in block.calls()} - found)
        found.update(blocks)
    return found


def _sections(prefix: str, blocks: Iterable[Block]) -> list[Section]:
    """One for each run of statements under one citation."""
    shown = (
        b for b in blocks if not isinstance(b.statement, tree.Directive) or b.statement.keyword in _SAID or b.notes
    )
    return [
        Section(f"{prefix}-{number}", origin.cite or "General", origin, tuple(run))
        for number, (origin, run) in enumerate(groupby(shown, lambda block: block.entry.origin), 1)
    ]
