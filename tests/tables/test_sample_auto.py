"""The bundled `sample-auto` manual equals a separate calculation, as quotes and as a book."""

from collections.abc import Mapping
from fractions import Fraction

import polars as pl
import pytest
import sample_auto

import asfiled

TOTALS = ("uncapped_premium", "premium", "cap_adjustment")


@pytest.fixture(scope="module")
def cases():
    return [(policy, sample_auto.outputs(policy)) for policy in sample_auto.policies(2000)]


def exact(value):
    return {key: exact(inner) for key, inner in value.items()} if isinstance(value, Mapping) else Fraction(value)


def test_the_policies_meet_both_sides_of_the_cap_and_spare_vehicles(cases):
    assert sum(wanted["cap_adjustment"] > 0 for _, wanted in cases) > 20
    assert sum(wanted["cap_adjustment"] < 0 for _, wanted in cases) > 20
    assert sum(len(policy["vehicles"]) > len(policy["drivers"]) for policy, _ in cases) > 200


def test_quotes(cases):
    manual = asfiled.load("sample-auto")
    for policy, wanted in cases:
        assert exact(manual.rate(policy)) == wanted, policy


def test_worksheets(cases):
    manual = asfiled.load("sample-auto")
    for policy, wanted in cases[:3]:
        found = {step.name: step.value for step in manual.rate(policy).worksheet.outputs}
        assert [found[name] for name in TOTALS] == [wanted[name] for name in TOTALS]


def test_a_book(cases):
    rows = pl.DataFrame(sample_auto.book_rows(policy for policy, _ in cases), infer_schema_length=None)
    rated = asfiled.load("sample-auto").rate_book(rows)
    assert rated["error"].null_count() == len(rated)
    firsts = rated.unique("policy_id", keep="first", maintain_order=True)
    assert firsts.select(TOTALS).rows() == [tuple(wanted[name] for name in TOTALS) for _, wanted in cases]
    columns = [*(f"coverage_premiums[{coverage}]" for coverage in sample_auto.COVERAGES), "vehicle_premiums"]
    vehicles = [premiums.values() for _, wanted in cases for premiums in wanted["coverage_premiums"].values()]
    assert rated.drop_nulls("vehicles").select(columns).rows() == [(*each, sum(each)) for each in vehicles]
