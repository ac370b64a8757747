"""The sample company's policies, against a calculation in plain fractions."""

import tomllib
from fractions import Fraction
from math import floor
from pathlib import Path

import pytest

import asfiled

POLICY = Path(__file__).parents[2] / "docs/examples/policy.toml"


@pytest.fixture(scope="module")
def company():
    return asfiled.load("sample-company")


@pytest.fixture
def policy():
    return tomllib.loads(POLICY.read_text("utf-8"))


def rounded(x, places=0):
    return Fraction(floor(x * 10**places + Fraction(1, 2)), 10**places)


def times(figures):
    result = Fraction(1)
    for figure in figures.split():
        result *= Fraction(figure)
    return result


def line(limit, low, high):
    (x0, y0), (x1, y1) = ((x, Fraction(y)) for x, y in (low, high))
    return y0 + (y1 - y0) * Fraction(limit - x0, x1 - x0)


# Each item of the policy: its limit and limit factor, then for each cause of loss the filed loss cost and
# territorial multiplier, and the company's protection and deductible factors.
ITEMS = [
    (1_200_000, line(1_200_000, (500_000, "1"), (2_500_000, ".85")), [".092 1.593 .90 .92", ".068 .82", ".042 .82"]),
    (350_000, line(350_000, (100_000, "1.1"), (500_000, "1")), [".107 1.593 .90 .98", ".061 .95", ".149 1.275 .95"]),
    (80_000, Fraction("1.1"), [".129", ".088", ".270 1.473"]),
    (3_000_000, Fraction(".85"), [".139 1.40 .88", ".121 .74"]),
]


def expected(lcm):
    """A Mercantile package: the PMFs are .94 for property, .90 for Division Two, .79 for liability, else 1."""
    items = sum(
        rounded(rounded(times(f"{cause} .94 {lcm}") * limit_factor, 3) * limit / 100)
        for limit, limit_factor, causes in ITEMS
        for cause in causes
    )
    others = sum(rounded(times(premium)) for premium in ("650 .90", "4200 .79", "300"))
    credit = Fraction(1, 4)  # 15% and 12%, capped
    return {
        "schedule_credit": credit,
        "property_premium": items,
        "other_divisions_premium": others,
        "premium": rounded((items + others) * (1 - credit)),
    }


@pytest.mark.parametrize(
    ("day", "lcm", "filing"),
    [
        ("2025-01-01", "1.45", "SAMPLE-2025"),
        ("2025-12-31", "1.45", "SAMPLE-2025"),
        ("2026-01-01", "1.52", "SAMPLE-2026"),
    ],
)
def test_the_three_location_policy(company, policy, day, lcm, filing):
    assert len(policy["locations"]) == 3
    quote = company.rate(policy | {"effective": day})
    assert {name: Fraction(value) for name, value in quote.items()} == expected(lcm)
    assert {"CF-2024-RLA1", "ML-2023-RLA1", filing} <= set(quote.worksheet.filings)


def test_its_worksheet_fits_a_terminal(run):
    status, out, _ = run("rate", "sample-company", POLICY)
    assert status == 0
    assert max(map(len, out.splitlines())) <= 100
    for text in (
        "made up",
        "locations[2].items[0]",
        "Rule 85",
        "Sample rule 4",
        f"${int(expected(1.45)['premium']):,}",
    ):
        assert text in out


def test_each_step_names_its_layer(company, policy):
    steps = {step.name: step for step in company.rate(policy).worksheet.steps}
    assert steps["locations[0].items[0].bg1_loss_cost"].filing == "CF-2024-RLA1"
    assert steps["locations[0].items[0].protection_factor"].manual.endswith("_item")
    assert steps["lcm"].filing == "SAMPLE-2025"


def test_nothing_is_rated_before_the_company_adopts_the_loss_costs(company, policy):
    with pytest.raises(asfiled.RiskError, match="2025-01-01"):
        company.rate(policy | {"effective": "2024-12-31"})


def test_an_items_fault_carries_its_path(company, policy):
    policy["locations"][2]["items"][0]["class_code"] = "12x3"
    policy["locations"][0]["items"][1]["deductible"] = 750
    with pytest.raises(asfiled.RiskError) as caught:
        company.rate(policy)
    assert {problem.path for problem in caught.value.problems} == {
        "locations[2].items[0].class_code",
        "locations[0].items[1].deductible",
    }


def test_it_verifies_and_proves_the_bureaus_formulas_again(company):
    verification = company.verify()
    assert company.warnings == ()
    assert verification.ok
    assert any(check.verdict == "proved" and check.file.startswith("nj-property") for check in verification.checks)


def test_an_override_that_breaks_a_bureau_formula_is_refuted(manual):
    flat = manual("""
        extends "nj-property"
        override bg2_unrounded_rate = bg2_unrounded_rate + 0.001
        """)
    refuted = [check.name for check in flat.verify().checks if check.verdict == "refuted"]
    assert len(refuted) == 2
    assert all(name.startswith("the Group II rate") for name in refuted)
