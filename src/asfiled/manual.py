"""The public front. Each method imports what it needs, so that rating loads neither sympy nor Polars."""

import os
from collections.abc import Mapping
from datetime import date
from typing import TYPE_CHECKING, Any, TypeVar

from attrs import frozen

from asfiled.model.errors import Diagnostic, Error
from asfiled.rating.quote import Quote
from asfiled.rating.rater import Rater

if TYPE_CHECKING:
    from asfiled.book.impact.results import Impact
    from asfiled.verify.diff import Diff
    from asfiled.verify.figures.replay import Replay
    from asfiled.verify.results import Verification

Frame = TypeVar("Frame")


def load(manual: str | os.PathLike[str]) -> "Manual":
    """A bundled name, a folder or one .rules file. Raises `ManualError` with every fault outside its exhibits."""
    return Manual(Rater.open(manual))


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

    def rate(self, risk: object) -> Quote:
        """`risk` is a mapping or an attrs instance. Raises `RiskError` with every reason it cannot be rated."""
        return self._rater.rate(risk)

    def rate_book(self, frame: Frame, /, **constants: object) -> Frame:
        """Rates each row of a Polars, pandas, Arrow or Spark frame, and returns the same kind."""
        from asfiled.book import rate_book

        return rate_book(self._rater, frame, constants)

    def impact(
        self,
        frame: object,
        other: "Manual | None" = None,
        *,
        before: date | str | None = None,
        after: date | str | None = None,
        by: str | None = None,
        cap: object = None,
        output: str = "premium",
        **constants: object,
    ) -> "Impact":
        """What happens to a book from this manual on `before` to `other`, or itself, on `after`."""
        from asfiled.book.frames import impact

        return impact((self._rater, (other or self)._rater), frame, (before, after), constants, output, by, cap)

    def verify(self, against: str | os.PathLike[str] | None = None, filing: str | None = None) -> "Verification":
        """Runs the examples and proofs, and checks every printed figure.

        `against` is a filing's text or PDF, in which each encoded row is then looked for. `filing` says which filing
        that is; by default, the latest that it names.
        """
        from asfiled.verify.run import verify

        if against is not None:
            from asfiled.verify.against import verify_against

            return verify_against(self._rater, against, filing)
        if filing is not None:
            raise Error("`filing` says which filing a document is, so it needs `against`")
        return verify(self._rater)

    def formula(self, name: str, effective: date | str | None = None) -> Any:
        """A rule or function as a sympy expression, with inputs and tables as symbols. By default, the latest."""
        from asfiled.verify.formulas import formula

        return formula(*self._rater.find(name, effective))

    def diff(
        self, other: "Manual | None" = None, *, before: date | str | None = None, after: date | str | None = None
    ) -> "Diff":
        """What changes from this manual on `before` to `other`, or itself, on `after`."""
        from asfiled.verify.diff import diff

        return diff(self._rater, (other or self)._rater, before, after)

    def replay(self, replace: Mapping[str, object] | None = None) -> "Replay":
        """Recomputes the exhibits from their givens, with figures like `"B1.weight[year=2022]"` replaced."""
        from asfiled.verify.figures.replay import replay

        return replay(self._rater.exhibits, replace or {})
