"""Finds the edition that rates each risk: by its date, and by whether it is a renewal."""

import numpy as np
from attrs import evolve

from asfiled.book.columns.arrays import NONE, Mask
from asfiled.book.columns.coded import Coded, constant, pointwise, truths
from asfiled.book.columns.vectors import coded, merged
from asfiled.book.rows.cells import Reading, Words, read
from asfiled.book.rows.layout import EFFECTIVE, RENEWAL
from asfiled.book.rows.levels import stated_once
from asfiled.book.rows.parts import Part
from asfiled.model.errors import Problem
from asfiled.model.types import DATE, YES_NO


def editions_of(part: Part) -> Coded:
    """Each risk's `EditionRater`, as `Rater.rate` picks it. Each is listed once."""
    rater, (dates, _) = part.layout.rater, dates_of(part)
    renewals = truths(renewals_of(part) & ~dates.bad)
    return pointwise(rater.on, coded(dates.values).used(), renewals).compacted(id).used()


def dates_of(part: Part) -> tuple[Reading, dict[int, Problem]]:
    """The day that each risk is rated on, and the policies whose rows differ on it."""
    layout = part.layout
    if layout.renewals_on:
        days = Words(renewals_of(part).astype(np.intp), [layout.constants[EFFECTIVE], layout.renewals_on])
        return read(days, DATE), {}
    dates, conflicts = stated_once(part, EFFECTIVE, DATE)
    # A quote with a bad date goes on to find its other faults, as on the first day of the latest edition.
    unstated = merged(dates.bad, constant(layout.rater.latest.edition.start), constant(layout.today))
    return evolve(dates, values=merged(dates.values.present(), dates.values, unstated)), conflicts


def renewals_of(part: Part) -> Mask:
    """The risks that take the editions for renewals."""
    rater = part.layout.rater
    if rater.renewals is rater.editions:
        return NONE
    answers, _ = stated_once(part, RENEWAL, YES_NO)
    renewals = coded(answers.values).where(bool)
    return renewals | ~answers.stated if rater.is_renewal({}, rater.layers.latest) else renewals
