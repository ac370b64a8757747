"""The dates of some risks, and which of them are renewals."""

from collections.abc import Iterable
from datetime import date
from functools import cached_property

import numpy as np

from asfiled.audit.faults import Period
from asfiled.audit.sites import SERIES
from asfiled.book.columns.arrays import ALL, NONE, Mask, Rows, spread
from asfiled.book.columns.vectors import numeric
from asfiled.book.rows.editions import dates_of, renewals_of
from asfiled.book.rows.parts import Part
from asfiled.rating.rater import EditionRater, Rater

_EPOCH = date(1970, 1, 1).toordinal()  # from which a column counts its days


def series_of(rater: Rater) -> dict[str, list[EditionRater]]:
    """The manual's editions in order, by the name that a `Period` gives them."""
    return {SERIES[editions[0].edition.renewal]: editions for editions in (rater.editions, rater.renewals)}


class Calendar:
    def __init__(self, part: Part) -> None:
        self.part = part

    @cached_property
    def days(self) -> Rows:
        """The ordinal of each risk's date."""
        return spread(numeric(dates_of(self.part)[0].values).estimates.astype(np.intp) + _EPOCH, self.part.size)

    @cached_property
    def _renewals(self) -> Mask:
        return renewals_of(self.part)

    def in_series(self, series: str) -> Mask:
        return self._renewals == (series == SERIES[True]) if series else ALL

    def within(self, periods: Iterable[Period]) -> Mask:
        found = NONE
        for period in periods:
            dated = (period.first.toordinal() <= self.days) & (self.days <= period.last.toordinal())
            found = found | (dated & self.in_series(period.series))
        return found

    def periods_of(self, risks: Mask) -> tuple[Period, ...]:
        """The shortest that hold those risks."""
        days = {name: self.days[risks & self.in_series(name)] for name in series_of(self.part.layout.rater)}
        ends = {name: (int(each.min()), int(each.max())) for name, each in days.items() if len(each)}
        return tuple(Period(name, *map(date.fromordinal, pair)) for name, pair in ends.items())
