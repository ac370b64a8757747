"""A manual and its verbs. Each method imports what it needs, so that rating loads neither sympy nor Polars."""

import os
from collections.abc import Mapping
from datetime import date
from functools import cached_property
from textwrap import dedent
from typing import TYPE_CHECKING, TypeVar
from warnings import warn

from attrs import frozen

from asfiled.api import public
from asfiled.api.quote import Quote
from asfiled.files.codes import Codes
from asfiled.files.text import decode
from asfiled.model import limits
from asfiled.model.errors import Diagnostic, Error, printable
from asfiled.rating.rater import Rater
from asfiled.rating.risks import fields_of
from asfiled.syntax.library import Library

if TYPE_CHECKING:
    import sympy

    from asfiled.api.audit import Audit
    from asfiled.api.edition import Edition
    from asfiled.api.results import Diff, Impact, Replay, Verification
    from asfiled.api.rules import Filing

Frame = TypeVar("Frame")


def load(manual: str | os.PathLike[str]) -> "Manual":
    """A bundled name, a folder or one .rules file. Raises `ManualError` with every fault outside its exhibits."""
    return Manual(Rater.open(public.path(manual, "manual", "a bundled name or a path")))


def loads(text: str, name: str = "manual") -> "Manual":
    """A manual from the text of one rule file. A path that it names is from the working folder."""
    data = public.text(text, "text", "rule text").encode(errors="replace")
    if len(data) > limits.RULE_FILE_BYTES:
        raise Error(f"the text is larger than the limit of {limits.RULE_FILE_BYTES // 2**20} MiB")
    library = Library()
    # Text in a Python file is usually indented, and a statement must start in column 1.
    return Manual(Rater(library, library.from_text(public.text(name, "name"), dedent(decode(data, "the text")))))


@frozen(eq=False, repr=False)
class Manual:
    """A checked manual, from `load`. It is immutable, safe across threads, and picklable."""

    _rater: Rater

    def __repr__(self) -> str:
        return f"<Manual {self.name}>"

    @property
    def name(self) -> str:
        return self._rater.name

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        return tuple(self._rater.warnings)

    @property
    def filings(self) -> "tuple[Filing, ...]":
        """Its own and those of every manual that it draws on, in order of date."""
        from asfiled.api.views import filings_of

        return filings_of(self._rater)

    def on(self, effective: date | str | None = None, *, renewal: bool = False) -> "Edition":
        """The manual as it stands on a date, for new business or for renewals. By default, its latest edition."""
        from asfiled.api.edition import edition_on

        edition = edition_on(self._rater, public.day(effective, "effective"), public.flag(renewal, "renewal"))
        if why := self._rater.on(edition.effective, renewal).edition.closed:
            raise Error(f"nothing is on file for {edition.effective} in {self.name}: {why}")
        return edition

    @cached_property
    def _codes(self) -> Codes:
        return Codes(each.edition for each in self._rater.editions)

    def rate(self, risk: object) -> Quote:
        """`risk` is a mapping or an attrs instance. Raises `RiskError` with every reason it cannot be rated."""
        quote = self._rater.rate(risk)
        if self._codes.names:
            for text in self._codes.warnings(fields_of(risk)):
                warn(printable(text), stacklevel=2)
        quote.__class__ = Quote  # `public.presented`, without the cost of a call
        return quote  # type: ignore[return-value]

    def rate_book(self, frame: Frame, /, **constants: object) -> Frame:
        """Rates each row of a Polars, pandas, Arrow or Spark frame, and returns the same kind.

        The outputs are decimals, which Polars and pandas round when they divide or average: cast to floats first.
        """
        from asfiled.book.frames import rate_book

        return rate_book(self._rater, frame, constants)

    def impact(
        self,
        frame: object,
        other: "Manual | str | os.PathLike[str] | None" = None,
        *,
        before: date | str | None = None,
        after: date | str | None = None,
        by: str | None = None,
        cap: object = None,
        output: str = "premium",
        **constants: object,
    ) -> "Impact":
        """What happens to a book from this manual on `before` to `other`, or itself, on `after`."""
        from asfiled.api.results import Impact
        from asfiled.book.frames import impact

        raters = self._rater, self._other(other)
        days = public.day(before, "before"), public.day(after, "after")
        output = public.text(output, "output", "the name of an output")
        by = None if by is None else public.text(by, "by", "the name of a column")
        return public.presented(impact(raters, frame, days, constants, output, by, cap), Impact)

    def audit(
        self,
        frame: object,
        /,
        charged: str,
        *,
        tolerance: object = None,
        output: str = "premium",
        sum_rows: bool = False,
        **constants: object,
    ) -> "Audit":
        """Whether the column `charged` holds what was filed for each risk, and if not, what the other system does."""
        from asfiled.api.audit import Audit
        from asfiled.audit.frames import audit_frame

        charged = public.text(charged, "charged", "the name of a column")
        output = public.text(output, "output", "the name of an output")
        if not isinstance(sum_rows, bool):
            raise public.wrong_kind("sum_rows", "True or False", sum_rows)
        return public.presented(audit_frame(self._rater, frame, constants, charged, output, tolerance, sum_rows), Audit)

    def verify(self, against: str | os.PathLike[str] | None = None, filing: str | None = None) -> "Verification":
        """Runs the examples and proofs, and checks every printed figure.

        `against` is a filing's text or PDF, in which each encoded row is then looked for. `filing` says which filing
        that is; by default, the latest that it names.
        """
        from asfiled.api.results import Verification
        from asfiled.verify.run import verify

        filing = None if filing is None else public.text(filing, "filing", "the id of a filing")
        if against is not None:
            from asfiled.verify.against import verify_against

            return public.presented(verify_against(self._rater, public.path(against, "against"), filing), Verification)
        if filing is not None:
            raise Error("`filing` says which filing a document is, so it needs `against`")
        return public.presented(verify(self._rater), Verification)

    def formula(self, name: str, effective: date | str | None = None) -> "sympy.Basic":
        """A rule or function as a sympy expression, with inputs and tables as symbols. By default, the latest."""
        from asfiled.verify.formulas import formula

        return formula(*self._rater.find(public.text(name, "name"), public.day(effective, "effective")))

    def diff(
        self,
        other: "Manual | str | os.PathLike[str] | None" = None,
        *,
        before: date | str | None = None,
        after: date | str | None = None,
        renewal: bool = False,
    ) -> "Diff":
        """What changes from this manual on `before` to `other`, or itself, on `after`."""
        from asfiled.api.results import Diff
        from asfiled.verify.diff import diff

        days = public.day(before, "before"), public.day(after, "after")
        return public.presented(diff(self._rater, self._other(other), *days, public.flag(renewal, "renewal")), Diff)

    def replay(self, replace: Mapping[str, object] | None = None) -> "Replay":
        """Recomputes the exhibits from their givens, with figures like `"B1.weight[year=2022]"` replaced."""
        from asfiled.api.results import Replay
        from asfiled.verify.figures.replay import replay

        if replace is not None and not isinstance(replace, Mapping):
            raise public.wrong_kind("replace", "a mapping from figures to values", replace)
        figures = {public.text(name, "replace", "keyed by text"): value for name, value in (replace or {}).items()}
        return public.presented(replay(self._rater.exhibits, figures), Replay)

    def _other(self, other: object) -> Rater:
        """The second side of a comparison."""
        if other is None:
            return self._rater
        if isinstance(other, Manual):
            return other._rater
        return Rater.open(public.path(other, "other", "a manual, a bundled name or a path"))
