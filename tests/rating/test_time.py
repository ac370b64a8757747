"""Dates, renewals and the rates of another date."""

from datetime import date

import pytest

import asfiled


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("2024-01-31 + 1 month", date(2024, 2, 29)),
        ("2024-02-29 + 1 year", date(2025, 2, 28)),
        ("2024-02-29 - 4 years", date(2020, 2, 29)),
        ("2025-03-31 - 35 months", date(2022, 4, 30)),
        ("2024-02-28 + 2 days", date(2024, 3, 1)),
        ("2024-01-31 + 1 month + 1 month", date(2024, 3, 29)),
        ("date(year(effective) - 1, 12, 31)", date(2024, 12, 31)),
        ("months(2024-01-31, 2024-01-31 + 1 month)", 1),
        ("years(2024-02-29, 2024-02-29 + 1 year)", 1),
        ("floor(-1.5) * 10 + ceiling(-1.5)", -21),
        ("floor(1.5) * 10 + ceiling(1.5) + ceiling(3)", 15),
    ],
)
def test_a_formula(manual, formula, expected):
    assert manual(f"output x = {formula}").rate({"effective": "2025-06-01"})["x"] == expected


@pytest.mark.parametrize(
    ("formula", "message"),
    [("date(2025, 2, 29)", "calendar"), ("effective + n days", "whole number"), ("effective + 9000 years", "9999")],
)
def test_a_date_that_does_not_exist(manual, formula, message):
    with pytest.raises(asfiled.RiskError, match=message):
        manual(f"n = 0.5\noutput x = {formula}").rate({})


POLICY = {
    "p/m.rules": """
        input renewal: yes/no default no
        input cars: list of "_car"
        input then: date
        output premium = sum(cars.premium)
        output old_rates = premium[rates = then]
        output back_then = premium[effective = then]
        output as_new = premium[renewal = no]
        """,
    "p/a/f.rules": 'filing "A" effective 2024-01-01\nbase = $100',
    "p/b/f.rules": 'filing "B" effective 2025-01-01 renewal 2025-03-01\nbase = $1,000',
    "p/_car/c.rules": "input base: money\ninput built: date\npremium = base × years(built, effective)",
}


@pytest.mark.parametrize(
    ("effective", "renewal", "then", "expected"),
    [
        ("2025-02-01", False, "2024-02-01", (5000, 500, 400, 5000)),
        ("2025-02-01", True, "2024-02-01", (500, 500, 400, 5000)),
        ("2025-03-01", True, "2025-02-28", (5000, 500, 500, 5000)),
        ("2026-02-01", False, "2025-02-01", (6000, 6000, 5000, 6000)),
        ("2024-06-01", False, "2025-01-01", (400, 4000, 5000, 400)),
    ],
)
def test_renewal_dates_and_the_rates_of_a_computed_date(write, effective, renewal, then, expected):
    manual = asfiled.load(write(POLICY).parent)
    quote = manual.rate({"effective": effective, "renewal": renewal, "then": then, "cars": [{"built": "2020-01-01"}]})
    assert tuple(quote.values()) == expected


def test_rates_from_before_the_first_filing_are_refused(write):
    files = {"m/m.rules": "input then: date\noutput p = base[rates = then]", "m/a/f.rules": POLICY["p/a/f.rules"]}
    with pytest.raises(asfiled.RiskError, match="its first filing, A, takes effect on 2024-01-01"):
        asfiled.load(write(files).parent).rate({"then": "2023-12-31"})
    with pytest.raises(asfiled.RiskError) as caught:
        asfiled.load(write(POLICY).parent).rate({"then": "2023-12-31", "cars": [{"built": "2020-01-01"}]})
    assert {problem.cause for problem in caught.value.problems} == {"not on file"}


def test_what_only_another_date_asks_for_is_no_input_today(write):
    with pytest.raises(asfiled.RiskError, match="the manual sets it"):
        asfiled.load(write(POLICY).parent).rate({"then": "2024-06-01", "cars": [{"built": "2020-01-01", "base": 1}]})


def test_a_company_adopts_for_renewals_later(write):
    files = {
        "c/c.rules": 'extends "_b"\ninput renewal: yes/no\nadopt "B" effective 2025-02-01 renewal 2025-04-01',
        "c/_b/b.rules": "output p = 1",
        "c/_b/b/f.rules": 'filing "B" effective 2025-01-01\np = 2',
    }
    manual = asfiled.load(write(files).parent)
    days = ("2025-01-31", "2025-02-01", "2025-04-01")
    rated = [[manual.rate({"effective": day, "renewal": kind})["p"] for day in days] for kind in (False, True)]
    assert rated == [[1, 2, 2], [1, 1, 2]]
    with pytest.raises(asfiled.RiskError, match="`renewal` is missing"):
        manual.rate({"effective": "2025-03-01"})


def test_diff_and_show_take_the_dates_for_renewals(write, run):
    folder = write(POLICY).parent
    manual, days = asfiled.load(folder), {"before": "2025-02-01", "after": "2025-03-01"}
    assert manual.diff(**days).changes == ()
    assert [(c.name, c.old, c.new) for c in manual.diff(**days, renewal=True).changes] == [("base", "100", "1000")]
    assert manual.diff(renewal=True).before.endswith("2025-02-28")
    shown = [run("show", folder, "base", "--on", "2025-02-01", *flag)[1] for flag in ([], ["--renewal"])]
    assert ["$1,000" in text for text in shown] == [True, False]


CAR = {
    "car/m.rules": """
        input renewal: yes/no
        output premium = base + (if renewal then $0 else $1)
        as_new = premium[renewal = no]
        output expiring = premium[rates = effective - 1 year, renewal = no]
        output nested = as_new[rates = effective - 1 year]
        output long_ago = as_new[effective = 2024-06-01][rates = effective]
        """,
    "car/a/f.rules": POLICY["p/a/f.rules"],
    "car/b/f.rules": POLICY["p/b/f.rules"],
}


@pytest.mark.parametrize(("effective", "expiring"), [("2025-06-01", 101), ("2026-02-01", 1001)])
def test_new_business_on_another_date_alone_and_as_an_item(write, effective, expiring):
    names = ("expiring", "nested", "long_ago")
    totals = "".join(f"output {name} = sum(cars.{name})\n" for name in names)
    policy = asfiled.load(write({"p.rules": f'input renewal: yes/no\ninput cars: list of "car"\n{totals}', **CAR}))
    risk = {"effective": effective, "renewal": True}
    for quote in (asfiled.load(write(CAR).parent).rate(risk), policy.rate(risk | {"cars": [{}]})):
        assert [quote[name] for name in names] == [expiring, expiring, 101]


def test_an_item_is_a_renewal_just_if_its_policy_is(write):
    text = 'input renewal: yes/no\ninput cars: list of "car"\noutput p = sum(cars.premium[cars.renewal = no])'
    policy, risk = asfiled.load(write({"p.rules": text, **CAR})), {"effective": "2025-02-01", "renewal": True}
    assert policy.rate(risk | {"cars": [{}]})["p"] == 1001
    with pytest.raises(asfiled.RiskError, match="the manual sets it"):
        policy.rate(risk | {"cars": [{"renewal": False}]})
