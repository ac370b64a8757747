"""Audits a book: compares each risk, explains the differences, and adds them up."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import polars as pl
from attrs import asdict

from asfiled.audit.accounts import account_of
from asfiled.audit.altered import taken
from asfiled.audit.ledger import Ledger
from asfiled.audit.marking import marked
from asfiled.audit.results import Audit, Cause, Differences, Example, SetAside, Tally
from asfiled.audit.search import MOST_CAUSES, Finding, Search
from asfiled.audit.terms import Terms
from asfiled.audit.trials import Bench, Fit, floats
from asfiled.book.columns.arrays import Mask, Rows, spread
from asfiled.book.columns.coded import constant
from asfiled.book.columns.folds import folded
from asfiled.book.columns.operations import applied
from asfiled.book.columns.series import series
from asfiled.book.columns.vectors import Vector, coded
from asfiled.book.outputs import UNROUNDED
from asfiled.book.rows.cells import filled
from asfiled.book.rows.editions import editions_of
from asfiled.book.rows.layout import EFFECTIVE, plain_cells
from asfiled.book.rows.parts import Part
from asfiled.book.rows.risks import Risks
from asfiled.files.rows import unnamed
from asfiled.lower.plan import Evaluate
from asfiled.model import numbers
from asfiled.model.errors import clipped
from asfiled.model.numbers import ZERO, Number
from asfiled.model.types import MONEY
from asfiled.model.values import plain

UNEXPLAINED = "unexplained"

_LISTED = 10
_NEARLY_ALL = 0.98

Progress = Callable[[float], object]


def audit(terms: Terms, batches: Iterable[pl.DataFrame], progress: Progress = float) -> Audit:
    """`progress` is told how far the search for causes has gone."""
    return _Auditor(terms, Ledger.of(terms, batches), progress).audit()


class _Auditor:
    """Its arrays have a cell for each risk that is compared."""

    def __init__(self, terms: Terms, ledger: Ledger, progress: Progress) -> None:
        self._terms, self._ledger, self._progress = terms, ledger, progress
        self._risks = risks = np.flatnonzero(ledger.compared)
        self._size = size = len(risks)
        self._filed, self._charged = ledger.filed_on(risks), ledger.charged.taken(risks)
        self._differences = applied("-", self._charged, self._filed) if size else constant(ZERO)
        allowed = terms.tolerance.allows(self._differences, self._filed) if size else np.zeros(0, bool)
        self._fit = Fit(spread(allowed, size), -spread(floats(self._differences), size))

    def audit(self) -> Audit:
        terms, ledger, wrong = self._terms, self._ledger, ~self._fit.right
        findings, warnings = list[Finding](), [*terms.layout.warnings, *self._doubts()]
        if wrong.any():
            book = ledger.book if ledger.compared.all() else ledger.book.filter(ledger.compared.take(ledger.risks))
            self._part = Part.of(terms.layout, book)
            bench = Bench(self._part, terms.output, self._charged, terms.tolerance, self._unit(), self._fit)
            findings = Search(bench, self._progress).findings()
            is_simple = any(finding.explains.sum() >= _NEARLY_ALL * wrong.sum() for finding in findings)
            if not is_simple and (pattern := self._pattern()):
                # Several faults that happen to move every risk alike are a worse account than none.
                findings, warnings = [], [*warnings, pattern]

        # A risk with several faults is counted under the one that moves it most.
        owners, most = np.full(self._size, -1), np.full(self._size, -1.0)
        for at, finding in enumerate(findings):
            moves = np.where(finding.explains, np.nan_to_num(finding.moves), -1)
            owners[moves > most], most = at, np.maximum(moves, most)
        pairs = [(self._cause(finding, owners == at), finding) for at, finding in enumerate(findings)]
        pairs.sort(key=lambda pair: -Fraction(pair[0].gross))
        unexplained = Differences(**self._differing(wrong & (owners < 0)))
        if unexplained.risks:
            warnings += self._blind_spots(len(findings))
        tolerance = terms.tolerance
        return Audit(
            terms.layout.rater.name,
            terms.output,
            terms.charged,
            terms.unit == MONEY,
            plain(numbers.EXACT.scaleb(tolerance.amount, 2)) + "%" if tolerance.share else plain(tolerance.amount),
            int(self._fit.right.sum()),
            _total(self._filed, self._size),
            _total(self._charged, self._size),
            tuple(cause for cause, _ in pairs),
            unexplained,
            self._set_aside(ledger.unrated),
            self._set_aside(ledger.unreadable),
            self._set_aside(ledger.declined),
            tuple(warnings),
            self._rows([(cause.text, finding.explains) for cause, finding in pairs]),
        )

    def _unit(self) -> float:
        """The last place that the differences have, such as a dollar or a cent, or the tolerance if that is more."""
        gaps, tolerance = self._fit.gaps[~self._fit.right][:1000], self._terms.tolerance
        places = next((n for n in range(6) if np.allclose(gaps * 10**n, np.rint(gaps * 10**n), 1e-9, 1e-6)), 6)
        allowed = float(tolerance.amount) * (float(np.median(abs(floats(self._filed)))) if tolerance.share else 1)
        return max(10.0**-places, allowed)

    def _doubts(self) -> Iterator[str]:
        layout, ledger = self._terms.layout, self._ledger
        if not self._size:
            yield "no risk could be compared"
        elif heading := layout.columns.get(EFFECTIVE):
            dated = np.bincount(ledger.risks[filled(plain_cells(ledger.book[heading]))], minlength=len(ledger.firsts))
            if undated := int((dated[self._risks] == 0).sum()):
                yield f"`{heading}` is empty for {undated:,} of the risks, so they are rated as of today"

    def _pattern(self) -> str:
        """If nearly every risk is off by one amount or one share, the column holds more or less than the output."""
        differences, filed = -self._fit.gaps, spread(floats(self._filed), self._size)
        amount, share = np.median(differences), np.median(differences / np.where(filed, filed, np.inf))
        hint = f"; does `{self._terms.charged}` include a fee, a tax or a discount that the manual does not have?"
        if self._size >= _LISTED and amount and np.isclose(differences, amount).mean() >= _NEARLY_ALL:
            return f"nearly every charge is {amount:+,.10g} from what was filed{hint}"
        alike = (abs(differences - share * filed) <= self._unit()) & (abs(differences) > 3 * self._unit())
        if self._size >= _LISTED and alike.mean() >= _NEARLY_ALL:
            return f"nearly every charge is {share:+.2%} from what was filed{hint}"
        return ""

    def _blind_spots(self, causes: int) -> list[str]:
        editions = (rater.edition for rater in editions_of(self._part).values.items)
        steps = (step for edition in editions for step in marked(edition, self._terms.output).plan.steps)
        opaque = {f"`{step.rule}` {step.why}": None for step in steps if isinstance(step, Evaluate)}
        found = [f"{text}, so no fault inside it is looked for" for text in opaque]
        return found + [f"the search stopped at {MOST_CAUSES} causes"] * (causes == MOST_CAUSES)

    def _cause(self, finding: Finding, own: Mask) -> Cause:
        return Cause(
            **asdict(account_of(finding.fault)),
            shared=int((finding.explains & ~own).sum()),
            alternatives=tuple(map(account_of, finding.rivals)),
            **self._differing(own, finding.explains),
        )

    def _differing(self, some: Mask, failing_that: Mask | None = None) -> dict[str, Any]:
        """The fields of `Differences`."""
        over, under = (np.flatnonzero(some & side) for side in (self._fit.gaps < 0, self._fit.gaps > 0))
        amounts = [_total(self._differences.taken(risks), len(risks)) for risks in (over, under)]
        pool = np.flatnonzero(some if some.any() or failing_that is None else failing_that)
        middle = pool[np.argsort(abs(self._fit.gaps[pool]), kind="stable")[len(pool) // 2 :][:1]]
        return {
            "overcharged": Tally(len(over), amounts[0]),
            "undercharged": Tally(len(under), numbers.subtract(ZERO, amounts[1])),
            "typical": self._example(middle) if len(middle) else None,
        }

    def _example(self, risk: Rows) -> Example:
        part, label = taken(self._part, risk), self._terms.label
        (rater,) = editions_of(part).values.items
        (fields,) = Risks.of(part, rater.edition).as_written(np.arange(1))
        row = int(self._ledger.firsts[self._risks[risk[0]]])
        name = unnamed(self._ledger.book[label])[row] if label else None
        filed, charged = (_total(vector.taken(risk), 1) for vector in (self._filed, self._charged))
        worksheet = part.layout.rater.rate(fields).worksheet
        return Example(row + 1, "" if name is None else clipped(str(name), 40), filed, charged, worksheet)

    def _set_aside(self, some: Mask) -> SetAside:
        first = np.flatnonzero(some)[:_LISTED]
        rows, errors = (self._ledger.firsts[first] + 1).tolist(), self._ledger.errors.gather(first)
        return SetAside(int(some.sum()), tuple(zip(rows, errors, strict=True)))

    def _rows(self, causes: Sequence[tuple[str, Mask]]) -> pl.DataFrame:
        """A policy's amounts and causes are on its first row alone, so that a column adds up. Its error is on each."""
        ledger, wrong = self._ledger, np.flatnonzero(~self._fit.right)
        # A bit for each cause that a risk has.
        codes = sum((risks[wrong].astype(np.int64) << at for at, (_, risks) in enumerate(causes)), 0 * wrong)
        sets, places = np.unique(codes, return_inverse=True)
        texts = [" | ".join(text for at, (text, _) in enumerate(causes) if code >> at & 1) for code in sets.tolist()]
        named = pl.Series([text or UNEXPLAINED for text in texts], dtype=pl.String).gather(places)
        kind = ledger.filed.dtype if ledger.filed.dtype == pl.Decimal else UNROUNDED
        firsts, height = ledger.firsts.take(self._risks), len(ledger.risks)
        columns = [
            _placed(ledger.filed, ledger.firsts, height),
            _placed(series(self._differences, kind, self._size), firsts, height),
            _placed(named, firsts.take(wrong), height),
            ledger.errors.gather(ledger.risks),
        ]
        return pl.DataFrame(dict(zip(self._terms.added, columns, strict=True)))


def _placed(cells: pl.Series, rows: Rows, height: int) -> pl.Series:
    """The cells on those rows, which rise, and none on the others."""
    if len(rows) == height:
        return cells
    return cells.gather(pl.Series(dtype=pl.UInt32).extend_constant(None, height).scatter(rows, np.arange(len(rows))))


def _total(vector: Vector, size: int) -> Number:
    (total,) = coded(folded("+", vector, np.zeros(size, np.intp), 1)).listed(1)
    return numbers.as_decimal(total)
