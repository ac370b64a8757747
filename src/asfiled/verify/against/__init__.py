"""Looks for each encoded row of a filing in the filed document, which catches slips that no formula can."""

import os
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from attrs import evolve

from asfiled.model import redlines
from asfiled.model.errors import Error, suggestion
from asfiled.model.tree import Entry
from asfiled.model.values import fold
from asfiled.pages.comparison.text import Text
from asfiled.pages.documents import Document, read_document
from asfiled.rating.rater import Rater
from asfiled.syntax.library import Source
from asfiled.verify.against.sections import check_section
from asfiled.verify.results import Check, Verification
from asfiled.verify.run import verify


def verify_against(rater: Rater, path: str | os.PathLike[str], filing: str | None) -> Verification:
    """The document is read first, so that an unusable one is refused before any proof is tried."""
    rows, notes = compare(rater.layers.source, path, filing)
    verification = verify(rater)
    return evolve(verification, checks=(*verification.checks, *rows), notes=tuple(notes))


def compare(source: Source, path: str | os.PathLike[str], filing: str | None = None) -> tuple[list[Check], list[str]]:
    """A check for each encoded row, and notes on what was compared."""
    comparison = Comparison(source, read_document(Path(path)), filing)
    return comparison.checks(), comparison.notes


class Comparison:
    """A manual beside a document. `notes` say what was compared, and are complete once `checks` has run."""

    def __init__(self, source: Source, document: Document, filing: str | None = None) -> None:
        self._source, self._document = source, document
        dates = {origin.filing: origin.effective or date.min for _, origin in source.files.values() if origin.filing}
        filings = sorted(dates, key=dates.__getitem__)
        self._filing = _chosen(filings, document, filing)
        self._prior = filings[: filings.index(self._filing)][-1:] if filings else []
        self.notes = [f"Rows of {self._filing or source.name} were looked for in {document.name}."]
        if document.scans:
            self.notes.append(f"These pages are scans, and were not searched: {', '.join(map(str, document.scans))}.")

        self._filed = self._struck = Text(document, "first")
        if self._filed.is_redlined:
            # The text does not say which figure is struck out, but a filing's pages must agree on one.
            texts = self._filed, Text(document, "second")
            pages = _sections(source.entries, self._filing)
            first, second = (sum(check.ok for page in pages for check in check_section(page, t)) for t in texts)
            self._filed, self._struck = texts[second > first], texts[second <= first]
            side = redlines.SIDES[second > first]
            self.notes.append(f"The {side} figure of each redline is taken as filed, since more rows agree with it.")

    def section(self, entries: list[Entry]) -> list[Check]:
        """A page of the edition before is checked only if the document shows most of it."""
        origin = entries[0].origin
        if origin.filing == self._filing:
            return check_section(entries, self._filed)
        checks = check_section(entries, self._struck)
        if checks and sum(check.ok for check in checks) * 2 <= len(checks):
            self.notes.append(f"The document does not show {origin.cite or checks[0].file} of {origin.filing}.")
            return []
        return checks

    def checks(self) -> list[Check]:
        source = self._source
        sections = _sections([*source.entries, *source.exhibits[0]], self._filing)
        sections += [section for prior in self._prior for section in _sections(source.entries, prior)]
        checks = [check for section in sections for check in self.section(section)]
        found, name = sum(check.ok for check in checks), self._filing or source.name
        if not checks:
            raise Error(f"{name} has no figures to look for")
        if len(checks) >= 20 and found * 10 < len(checks):
            raise Error(f"{self._document.name} does not seem to be {name}: it holds {found:,} of {len(checks):,} rows")
        return checks


def _chosen(filings: list[str], document: Document, given: str | None) -> str:
    """The latest filing that the document names, since it may name earlier ones but no later one."""
    if given is not None:
        if given not in filings:
            near = suggestion(given, filings) or f"; it has {', '.join(filings) or 'none'}"
            raise Error(f"the manual has no filing `{given}`{near}")
        return given
    whole = fold("\0".join(line.text for line in document.lines))
    named = [filing for filing in filings if fold(filing) in whole]
    return (named or filings or [""])[-1]


def _sections(entries: Sequence[Entry], filing: str) -> list[list[Entry]]:
    """A filing's statements by page or exhibit."""
    sections = defaultdict(list)
    for entry in entries:
        if entry.origin.filing == filing:
            sections[entry.statement.span.file, entry.origin.cite].append(entry)
    return list(sections.values())
