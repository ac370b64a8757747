from decimal import Decimal

import pytest

import asfiled
from asfiled.rating.rater import Rater


def outcome(manual, risk):
    """What a single quote gives, as a book's row would hold it."""
    try:
        return dict(manual.rate(risk)), None
    except asfiled.RiskError as error:
        return {}, " | ".join(dict.fromkeys(problem.message for problem in error.problems))


@pytest.fixture
def agrees():
    """Asserts that a rated row, as a dict, holds the single quote of the risk. Returns whether it was rated."""

    def agrees(manual, risk, row, outputs):
        expected, error = outcome(manual, risk)
        assert row["error"] == error, risk
        for name in outputs:
            value = row[name]
            if isinstance(expected.get(name), Decimal) and isinstance(value, str):
                value = Decimal(value)
            assert value == expected.get(name), (name, risk)
        return error is None

    return agrees


@pytest.fixture
def same(agrees):
    """Rates a Polars frame, asserts that each row equals its single quote, and returns the result."""

    def same(manual, frame):
        rated = manual.rate_book(frame)
        assert rated.select(frame.columns).equals(frame)
        for risk, row in zip(frame.iter_rows(named=True), rated.iter_rows(named=True), strict=True):
            agrees(manual, risk, row, rated.columns[frame.width : -1])
        return rated

    return same


@pytest.fixture
def quotes(monkeypatch):
    """The risks that have been rated one at a time."""
    risks, rate = [], Rater.rate
    monkeypatch.setattr(Rater, "rate", lambda self, risk: risks.append(risk) or rate(self, risk))
    return risks
