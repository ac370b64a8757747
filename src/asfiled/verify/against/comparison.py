"""A manual beside a filed document: which filing it is, which side of a redline is filed, and each row's check."""

import os
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from attrs import evolve

from asfiled.model import redlines, tree
from asfiled.model.errors import Error, clipped, suggestion
from asfiled.model.tree import Entry
from asfiled.model.values import fold
from asfiled.pages.comparison.overlay import Overlay
from asfiled.pages.comparison.text import runs_figures_together
from asfiled.pages.documents import Document
from asfiled.rating.rater import Rater
from asfiled.syntax.library import Source
from asfiled.verify.against.filed import Filed, Side
from asfiled.verify.against.sections import check_section
from asfiled.verify.against.tables import lacking
from asfiled.verify.results import Check, Verification
from asfiled.verify.run import verify

_STRUCK = "its figures are struck out"


def verify_against(rater: Rater, path: str | os.PathLike[str], filing: str | None) -> Verification:
    """The document is read first, so that an unusable one is refused before any proof is tried."""
    rows, notes = compare(rater.layers.source, path, filing)
    verification = verify(rater)
    return evolve(verification, checks=(*verification.checks, *rows), notes=tuple(notes))


def compare(source: Source, path: str | os.PathLike[str], filing: str | None = None) -> tuple[list[Check], list[str]]:
    """A check for each encoded row, and notes on what was compared."""
    comparison = Comparison(source, Filed(Path(path)), filing)
    return comparison.checks(), comparison.notes


class Comparison:
    """`notes` say what was compared, and are complete once `checks` has run."""

    def __init__(self, source: Source, filed: Filed, filing: str | None = None) -> None:
        self._source, self._document = source, filed
        dates = {origin.filing: origin.effective or date.min for _, origin in source.files.values() if origin.filing}
        filings = sorted(dates, key=dates.__getitem__)
        self._filing = _chosen(filings, filed.document, filing)
        self._prior = filings[: filings.index(self._filing)][-1:] if filings else []
        self._overlays: list[tuple[tree.Defining, Overlay]] = []
        self._unmatched: list[str] = []
        self.notes = [f"Rows of {self._filing or source.name} were looked for in {filed.name}."]

        self._filed = filed.side()
        self._earlier = filed.side(earlier=True) if filed.struck else self._filed
        if not filed.struck and runs_figures_together(filed.document):
            self._choose_side(self._filed, filed.side("second"))

    def _choose_side(self, *sides: Side) -> None:
        """Text does not say which figure of a redline is struck out, but a filing's pages must agree on one."""
        pages = _sections(self._source.entries, self._filing)
        found = [{(c.file, c.line) for page in pages for c in check_section(page, side)[0] if c.ok} for side in sides]
        second = len(found[1]) > len(found[0])
        self._filed, self._earlier = sides[second], sides[not second]
        # A form number such as 1.10.25 looks like a redline, but no row depends on how it is read.
        if found[0] != found[1]:
            side = redlines.SIDES[second]
            self.notes.append(f"The {side} figure of each redline is taken as filed, since more rows agree with it.")

    def section(self, entries: list[Entry]) -> list[Check]:
        """A page of the edition before is checked only if the document shows most of it."""
        origin = entries[0].origin
        if origin.filing == self._filing:
            checks, compared = check_section(entries, self._filed)
            self._overlays += compared.overlays
            self._unmatched += compared.unmatched
            return self._with_struck(checks, entries) if self._document.struck else checks
        checks, _ = check_section(entries, self._earlier)
        if checks and sum(check.ok for check in checks) * 2 <= len(checks):
            self.notes.append(f"The document does not show {origin.cite or checks[0].file} of {origin.filing}.")
            return []
        return checks

    def _with_struck(self, checks: list[Check], entries: list[Entry]) -> list[Check]:
        """Says of a missing row that it is struck out, if it is."""
        if all(check.ok for check in checks):
            return checks
        struck = {
            (check.file, check.line): check.detail for check in check_section(entries, self._earlier)[0] if check.ok
        }
        return [
            evolve(check, detail=f"{_STRUCK} on {struck[check.file, check.line]}\n{check.detail}")
            if not check.ok and (check.file, check.line) in struck
            else check
            for check in checks
        ]

    def checks_of(self, sections: list[list[Entry]]) -> list[Check]:
        """A check for each of their rows, and then one for each printed row that their tables lack."""
        self._overlays, self._unmatched = [], []
        checks = [check for section in sections for check in self.section(section)]
        return [*checks, *lacking(self._overlays, [entry for section in sections for entry in section])]

    def checks(self) -> list[Check]:
        source, name = self._source, self._filing or self._source.name
        sections = _sections([*source.entries, *source.exhibits[0]], self._filing)
        sections += [section for filing in self._prior for section in _sections(source.entries, filing)]
        if not (checks := self.checks_of(sections)):
            raise Error(f"{name} has no figures to look for")
        found = sum(check.ok or check.detail.startswith(_STRUCK) for check in checks)
        if len(checks) >= 20 and found * 10 < len(checks) and not self._overlays:
            raise Error(f"{self._document.name} does not seem to be {name}: it holds {found:,} of {len(checks):,} rows")
        if self._unmatched:
            names = clipped(", ".join(self._unmatched), 300)
            self.notes.append(f"No printed table fits {names}: only the figures were looked for, by line.")
        self.notes += self._document.warnings(dict.fromkeys(overlay.printed.table for _, overlay in self._overlays))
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
