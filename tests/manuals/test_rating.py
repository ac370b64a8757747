"""The New Jersey manuals as a user rates with them. Expected figures come from the filings' text."""

from decimal import Decimal
from functools import cache
from itertools import product
from pathlib import Path

import pytest

import asfiled

load = cache(asfiled.load)

EXAMPLES = Path(__file__).parents[2] / "docs/examples"
APARTMENTS = {
    "effective": "2025-01-01",
    "coverage": "building",
    "class_code": "0311",
    "construction": 2,
    "bg1_territory": "Newark",
    "bg2_territory": "I",
    "bg2_symbol": "B",
    "form": "special",
    "package": "Apartment House",
    "limit": 750_000,
}
TERRITORIES = [1, 2, 3, 5, 8, 9, *range(11, 20), 21, 22]


def value(quote, name):
    return next(step.value for step in quote.worksheet.steps if step.name == name)


def refusal(manual, risk):
    with pytest.raises(asfiled.RiskError) as caught:
        load(manual).rate(risk)
    return caught.value


@pytest.mark.parametrize("name", ["nj-property", "nj-package", "nj-businessowners"])
def test_a_manual_loads_without_warnings(name):
    assert load(name).warnings == ()


def test_the_first_command_a_newcomer_runs(run):
    status, out, _ = run("rate", "nj-property", *(f"{name}={given}" for name, given in APARTMENTS.items()))
    assert status == 0
    for text in ("0.271", "0.062", "0.038", "$2,783", "Rule 85", "Rule 70", "Rule 72", "CF-2024-RLA1"):
        assert text in out


@pytest.mark.parametrize(
    ("manual", "file", "premium"),
    [("nj-property", "building.toml", "$2,783"), ("nj-businessowners", "shop.toml", "$1,527")],
)
def test_the_sample_risks(run, manual, file, premium):
    status, out, _ = run("rate", manual, EXAMPLES / file)
    assert status == 0
    assert ["premium", premium] in [line.split() for line in out.splitlines()]


@pytest.mark.parametrize(
    ("day", "filing", "premium"), [("2024-04-30", "ML-21-RLA1", 8_300), ("2024-05-01", "ML-2023-RLA1", 9_100)]
)
def test_the_package_edition_turns_on_its_date(day, filing, premium):
    quote = load("nj-package").rate({"effective": day, "package": "Apartment House", "property_monoline": 10_000})
    assert (quote["premium"], quote.worksheet.filings) == (premium, (filing,))
    assert f"Effective {day}, under {filing}" in str(quote.worksheet)


@pytest.mark.parametrize(
    ("day", "filing", "premium"), [("2019-10-31", "BP-2018-RLA1", 1_620), ("2019-11-01", "BP-2019-RLA1", 2_180)]
)
def test_the_businessowners_edition_turns_on_its_date(day, filing, premium):
    risk = {"effective": day, "territory": "001", "building_limit": 1_000_000, "liability_basis": "lessor"}
    quote = load("nj-businessowners").rate(risk)
    assert (quote["building_premium"], quote.worksheet.filings) == (premium, (filing,))
    assert f"Effective {day}, under {filing}" in str(quote.worksheet)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"effective": "2024-06-01"}, "no Rule 85 loss costs on file for 2024-06-01"),
        ({"coverage": "yard", "class_code": "1400"}, "yard loss costs"),
        ({"class_code": "1180"}, "no loss costs for class 1180"),
        ({"class_code": "1150"}, "builders' risk"),
        ({"class_code": "0542"}, "nearest codes: 0541, 0545"),
    ],
)
def test_a_refusal_gives_its_one_reason(change, reason):
    error = refusal("nj-property", APARTMENTS | change)
    assert len(error.problems) == 1
    assert reason in str(error)


@pytest.mark.parametrize(
    ("change", "missing"),
    [
        ({"class_code": "0321", "form": "basic"}, {"contents_group"}),
        ({"class_code": "0311"}, {"occupancy", "county"}),
    ],
)
def test_contents_ask_only_for_what_their_class_and_form_need(change, missing):
    error = refusal("nj-property", APARTMENTS | {"coverage": "contents"} | change)
    assert {problem.path for problem in error.problems} == missing


@pytest.mark.parametrize(
    ("county", "port", "multiplier"),
    [("Essex", False, "1.275"), ("Essex", True, "1.000"), ("Passaic", False, "1.060"), ("Salem", False, "1.000")],
)
def test_the_county_multiplier_reaches_contents_and_not_buildings(county, port, multiplier):
    risk = APARTMENTS | {"package": "Monoline", "occupancy": "office", "county": county, "newark_port": port}
    contents = load("nj-property").rate(risk | {"coverage": "contents"})
    assert value(contents, "special_unrounded_rate") == Decimal(".186") * Decimal(multiplier)
    assert load("nj-property").rate(risk)["special_rate"] == Decimal(".042")


def test_a_factor_that_is_given_is_no_longer_assumed():
    manual = load("nj-property")
    bare, given = (set(manual.rate(APARTMENTS | lcm).worksheet.assumed) for lcm in ({}, {"lcm": 1.5}))
    assert bare - given == {"no loss cost multiplier was given, so the rates are loss costs"}


# The totals below were added up from the filings' text, so that a slip in any one cell shows.


def test_rule_85_adds_up_to_the_filing():
    page = EXAMPLES.parents[1] / "manuals/nj-property/CF-2024-RLA1/classes.rules"
    classes = {line.split()[1] for line in page.read_text("utf-8").splitlines() if line[4:8].isdigit()} - {"1180"}
    risk = APARTMENTS | {"bg1_territory": "Balance of State", "package": "Monoline", "form": "basic"}
    keys = ("class_code", "coverage", "contents_group", "construction")
    cells = product(classes, ("building", "contents"), "ABC", range(1, 7))
    rates = [
        load("nj-property").rate(risk | dict(zip(keys, cell, strict=True)))["bg1_rate"]
        for cell in cells
        if cell[:2] != ("1150", "contents")
    ]
    assert (len(classes), sum(rates)) == (104, Decimal("559.266"))


@pytest.mark.parametrize(
    ("day", "totals"),
    [
        ("2019-10-31", [4_757, 6_564, 1_410, 731, 57_808, 172_179]),
        ("2019-11-01", [4_721, 6_762, 1_141, 744, 49_135, 157_717]),
    ],
)
def test_the_businessowners_base_loss_costs_add_up_to_the_filing(day, totals):
    # These amounts make each premium 1,000 times its loss cost.
    risk = {"effective": day, "building_limit": 10**5, "bpp_limit": 10**5, "sales": 10**6, "payroll": 10**6}

    def total(output, basis="occupant"):
        risks = (risk | {"territory": territory, "liability_basis": basis} for territory in TERRITORIES)
        return sum(load("nj-businessowners").rate(each)[output] for each in risks)

    liability = [total("liability_premium", basis) for basis in ("occupant", "lessor", "sales", "payroll")]
    assert [total("building_premium"), total("bpp_premium"), *liability] == totals
