"""Places in users' files, what is wrong there, and the exceptions that carry it."""

import re
from collections.abc import Iterable
from typing import Literal

from attrs import field, frozen

Cause = Literal["unknown", "invalid", "missing", "refer", "no row", "not on file", "arithmetic", "limit"]

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Users' text, with nothing in it that a terminal would obey."""
    return _CONTROL.sub("\ufffd", text)


def clipped(text: str, width: int = 60) -> str:
    return text if len(text) <= width else text[: width - 1] + "…"


def suggestion(word: str, candidates: Iterable[str], likeness: float = 0.7) -> str:
    """A `; did you mean …?` to end a message with, or nothing if no candidate is near."""
    from difflib import get_close_matches

    spellings = {candidate.casefold(): candidate for candidate in candidates if candidate != word}
    near = get_close_matches(word.casefold()[:100], spellings, n=1, cutoff=likeness)
    return f"; did you mean `{spellings[near[0]]}`?" if near else ""


@frozen(eq=False)
class File:
    name: str
    text: str = field(repr=False)


@frozen
class Span:
    file: File
    start: int
    end: int
    line: int

    @property
    def text(self) -> str:
        return self.file.text[self.start : self.end]

    def __str__(self) -> str:
        return f"{self.file.name}:{self.line}"

    def excerpt(self) -> list[str]:
        """The line, or a window on a long one, with a caret under the span."""
        text = self.file.text
        left = max(text.rfind("\n", 0, self.start) + 1, self.start - 70)
        line = text[left : left + 110].partition("\n")[0]
        column = self.start - left
        caret = "^" * max(1, min(self.end - left, len(line)) - column)
        number = str(self.line)
        return [f"  {number} | {line}".rstrip(), f"  {' ' * len(number)} | {' ' * column}{caret}"]


def _places(*spans: Span | None) -> tuple[tuple[str, int, int], ...]:
    """Faults compare by where they are, so that a copy of one equals it."""
    return tuple((span.file.name, span.start, span.end) for span in spans if span)


@frozen
class Diagnostic:
    """One fault of a rule file. A conflict has two places."""

    message: str
    spans: tuple[Span, ...] = field(default=(), eq=lambda spans: _places(*spans))
    severity: Literal["error", "warning"] = "error"

    def __str__(self) -> str:
        lines = [f"{self.severity}: {self.message}"]
        for span in self.spans:
            lines += [f"  --> {span}", *span.excerpt()]
        return printable("\n".join(lines))


@frozen
class Problem:
    """One reason that a risk cannot be rated. `path` is the input or item, and `span` the rule."""

    cause: Cause
    message: str
    path: str = ""
    span: Span | None = field(default=None, eq=_places)
    cite: str = ""
    note: str = ""

    def __str__(self) -> str:
        lines = [f"error: {self.message}"]
        if self.span:
            lines.append(f"  --> {self.span}" + (f"  ({self.cite})" if self.cite else ""))
        if self.note:
            lines.append(f"  {self.note}")
        return printable("\n".join(lines))


class Error(Exception):
    """The base of every error that asfiled raises. Raised itself for an unusable file or argument."""


class ManualError(Error):
    """A manual that cannot be used, with every fault found in it."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = tuple(diagnostics)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.diagnostics))


class RiskError(Error):
    """A risk that cannot be rated, with every reason found."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))
