"""The public front. Each method imports what it needs, so that rating loads neither sympy nor Polars."""

import os
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from asfiled.check.editions import check_exhibits, check_manual
from asfiled.check.layers import Layers
from asfiled.model.edition import Edition
from asfiled.model.errors import Diagnostic
from asfiled.rating.quote import Quote
from asfiled.rating.rater import Rater
from asfiled.syntax.library import Library, Source

if TYPE_CHECKING:
    from asfiled.verify.replay import Replayed
    from asfiled.verify.results import Verification


def load(manual: str | os.PathLike[str]) -> "Manual":
    """A bundled name, a folder or one .rules file. Raises `ManualError` with every fault outside its exhibits."""
    library = Library()
    return Manual(library, library.open(manual))


class Manual:
    """A checked manual, from `load`. It is immutable, safe across threads, and picklable."""

    def __init__(self, library: Library, source: Source) -> None:
        self._library, self._layers = library, Layers(library, source, {})
        editions, self._warnings = check_manual(self._layers)
        self._rater = Rater(self.title, editions)

    def __reduce__(self) -> tuple[Any, ...]:
        return Manual, (self._library, self._layers.source)

    def __repr__(self) -> str:
        return f"<Manual {self.name}>"

    @property
    def name(self) -> str:
        return self._layers.source.name

    @property
    def title(self) -> str:
        return self._layers.title

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        return tuple(self._warnings)

    @cached_property
    def _exhibits(self) -> Edition:
        return check_exhibits(self._layers)

    def rate(self, risk: object) -> Quote:
        """`risk` is a mapping or an attrs instance. Raises `RiskError` with every reason that it cannot be rated."""
        return self._rater.rate(risk)

    def verify(self) -> "Verification":
        """Runs the examples and proofs, and checks every printed figure."""
        from asfiled.verify.run import verify

        return verify(self._rater, self._exhibits)

    def replay(self, replace: Mapping[str, object] | None = None) -> "list[Replayed]":
        """Recomputes the exhibits from their givens, with figures such as `"B1.weight[year=2022]"` replaced."""
        from asfiled.verify.replay import replay

        return replay(self._exhibits, replace or {})
