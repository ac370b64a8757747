"""A name has one meaning, through used manuals, policies and dates. Expected values are worked out by hand."""

from pathlib import Path

import polars as pl
import pytest

import asfiled

CASES = [
    path for folder in ("meaning", "personal-lines") for path in sorted((Path(__file__).parent / folder).iterdir())
]


@pytest.fixture
def load(write):
    return lambda files: asfiled.load(write({f"m/{name}": text for name, text in files.items()}).parent)


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_its_examples_hold(path):
    manual = asfiled.load(path)
    assert {check.verdict for check in manual.verify().checks} == {"passed"}


def test_a_company_manual_keeps_its_overrides_when_it_is_used(load):
    manual = load(
        {
            "m.rules": 'use "_company" as c\na = 7\noutput x = c.p',
            "_company/c.rules": 'extends "../_base"\noverride a = a + 4',
            "_base/b.rules": 'use "../_page"\noutput p = b',
            "_page/p.rules": "a = 1\nb = a * 100",
        }
    )
    assert manual.rate({})["x"] == 500


def test_two_used_manuals_of_one_name_stay_apart(load):
    manual = load(
        {
            "m.rules": 'use "_a/page"\nuse "_b/page"\noutput x = a + b',
            "_a/page.rules": "rate = 1\na = rate",
            "_b/page.rules": "rate = 20\nb = rate",
        }
    )
    assert manual.rate({})["x"] == 21


def test_each_used_manual_keeps_its_own_default_formula(load):
    page = "input lcm: factor default usual\nusual = {}\np = lcm * 10"
    manual = load(
        {
            "m.rules": 'use "_a" as a\nuse "_b" as b\noutput x = a.p + b.p',
            "_a/a.rules": page.format(1),
            "_b/b.rules": page.format(2),
        }
    )
    assert [manual.rate(risk)["x"] for risk in ({}, {"lcm": 5})] == [30, 100]


def test_a_used_manuals_input_is_asked_for_until_a_filing_sets_it(load):
    manual = load(
        {
            "m.rules": 'use "_u"\noutput x = p',
            "a/f.rules": 'filing "A" effective 2024-01-01',
            "b/f.rules": 'filing "B" effective 2025-01-01\nlcm = 3',
            "_u/u.rules": "input lcm: factor default 1\np = lcm * 10",
        }
    )
    risks = [{"effective": "2024-06-01"}, {"effective": "2024-06-01", "lcm": 2}, {"effective": "2025-06-01"}]
    assert [manual.rate(risk)["x"] for risk in risks] == [10, 20, 30]


def test_another_date_has_its_own_default_and_the_risks_own_value(load):
    manual = load(
        {
            "m.rules": "input lcm: factor default 1\np = lcm * 10\noutput prior = p[effective = 2024-01-01]",
            "b/f.rules": 'filing "B" effective 2025-01-01\ninput lcm: factor default 2',
        }
    )
    assert [manual.rate({"effective": "2025-06-01"} | risk)["prior"] for risk in ({}, {"lcm": 5})] == [10, 50]


def test_an_overriding_input_takes_the_risks_value_before_its_default(load):
    manual = load(
        {
            "m.rules": 'extends "_b"\noverride input lcm: factor default lcm * 2',
            "_b/b.rules": "input lcm: factor default 3\noutput p = lcm",
        }
    )
    assert [manual.rate(risk)["p"] for risk in ({}, {"lcm": 5})] == [6, 5]


def test_an_override_may_build_on_a_used_manuals_input(load):
    manual = load(
        {
            "m.rules": 'extends "_b"\noverride lcm = lcm * 2',
            "_b/b.rules": 'use "../_u"\noutput x = p',
            "_u/u.rules": "input lcm: factor default 3\np = lcm * 10",
        }
    )
    assert [manual.rate(risk)["x"] for risk in ({}, {"lcm": 5})] == [60, 100]


CAR = "input multi: yes/no default no\ninput base: money\noutput premium = if multi then base / 2 else base"
CARS = {"cars": [{"base": 100}, {"base": 200}]}


def test_an_item_may_still_give_what_the_policy_counts(load):
    text = 'input cars: list of "_car"\nmulti = count(cars) > 1\noutput p = sum(cars.premium)'
    manual = load({"m.rules": text, "_car/c.rules": CAR})
    assert manual.rate(CARS)["p"] == 150
    assert manual.rate({"cars": [{"base": 100, "multi": "no"}, {"base": 200}]})["p"] == 200


@pytest.mark.parametrize("formula", ["sum(cars.premium) > $1", "p > $1"])
def test_a_formula_that_depends_on_the_input_is_held_back_with_a_warning(load, formula):
    text = f'input cars: list of "_car"\nmulti = {formula}\noutput p = sum(cars.premium)'
    manual = load({"m.rules": text, "_car/c.rules": CAR})
    assert manual.rate(CARS)["p"] == 300
    assert "does not reach the items" in manual.warnings[0].message


def test_two_totals_that_would_set_each_others_inputs_are_both_held_back(load):
    item = "input a: factor default 1\ninput b: factor default 2"
    manual = load({"m.rules": 'input i: list of "_i"\noutput a = sum(i.b)\noutput b = sum(i.a)', "_i/i.rules": item})
    assert dict(manual.rate({"i": [{}, {}]})) == {"a": 4, "b": 2}


@pytest.mark.parametrize("formula", ["count(cars)", "others.base > $0"])
def test_a_formula_that_only_shares_the_name_is_not_passed_down(load, formula):
    lists = 'input cars: list of "_car"\ninput others: list of "_other" default []'
    files = {"_car/c.rules": CAR, "_other/o.rules": "input base: money"}
    manual = load({"m.rules": f"{lists}\nmulti = {formula}\noutput p = sum(cars.premium)", **files})
    assert manual.rate(CARS)["p"] == 300


def test_a_table_is_read_by_the_items_value_through_a_formula_and_a_level(load):
    policy = """
        input trade: one of "office", "roofer" default "office"
        input sites: list of "_site"
        group = if trade == "roofer" then "high" else "low"
        table by group
          | group | hazard |
          | low   | 1      |
          | high  | 100    |
        rate = hazard * 2
        output p = sum(sites.crews.cost)
        """
    manual = load(
        {
            "m.rules": policy,
            "_site/s.rules": 'input crews: list of "../_crew"\ninput rate: factor',
            "_crew/c.rules": 'input trade: one of "office", "roofer"\ninput rate: factor\ncost = rate',
        }
    )
    assert manual.rate({"sites": [{"crews": [{"trade": "roofer"}, {}]}]})["p"] == 202


def test_a_table_by_the_policys_total_is_not_read_by_the_items_share(load):
    policy = """
        input items: list of "_i"
        payroll = sum(items.payroll)
        table by payroll
          | payroll    | size |
          | up to $150 | 1    |
          | over $150  | 0.5  |
        output p = sum(items.cost)
        """
    manual = load({"m.rules": policy, "_i/i.rules": "input payroll: money\ninput size: factor\ncost = payroll * size"})
    assert manual.rate({"items": [{"payroll": 100}, {"payroll": 100}]})["p"] == 100


def test_an_input_of_a_manual_used_two_deep_reaches_items(load):
    manual = load(
        {
            "m.rules": 'use "_a"\ninput items: list of "_i"\noutput own = x\noutput theirs = sum(items.k)',
            "_a/a.rules": 'use "../_b"\nx = k',
            "_b/b.rules": "input k: factor default 1",
            "_i/i.rules": "input k: factor default 1",
        }
    )
    assert dict(manual.rate({"k": 5, "items": [{}]})) == {"own": 5, "theirs": 5}


def test_a_formula_in_a_policys_table_reads_the_items_input(load):
    policy = """
        input items: list of "_i"
        input units: count default 1
        table rate: money by kind
          | kind | rate        |
          | A    | $1          |
          | B    | $10 × units |
        output p = sum(items.rate)
        """
    manual = load(
        {"m.rules": policy, "_i/i.rules": 'input kind: one of "A", "B"\ninput rate: money\ninput units: count'}
    )
    assert manual.rate({"items": [{"kind": "B", "units": 5}, {"kind": "B"}]})["p"] == 60


def test_a_total_does_not_reach_another_list_of_the_same_items(load):
    text = 'input a: list of "_i"\ninput b: list of "_i"\nlimit = sum(a.limit)\noutput p = sum(b.limit)'
    manual = load({"m.rules": text, "_i/i.rules": "input limit: money default $0"})
    assert manual.rate({"a": [{"limit": 5}], "b": [{}]})["p"] == 0


def test_a_book_gives_an_input_on_any_level_that_a_quote_does(load):
    manual = load(
        {
            "m.rules": 'input homes: list of "_h"\ninput k: factor\noutput p = sum(homes.boats.k)',
            "_h/h.rules": 'input boats: list of "../_b"',
            "_b/b.rules": "input k: factor",
        }
    )
    book = pl.DataFrame({"policy_id": ["P"], "k": [1], "homes": ["h"], "homes.k": [2], "boats": ["b"]})
    assert (
        manual.rate_book(book)["p"].to_list() == [manual.rate({"k": 1, "homes": [{"k": 2, "boats": [{}]}]})["p"]] == [2]
    )


def test_a_policy_wide_column_adds_no_item_to_an_empty_list(load):
    item = "input paid: money default $1\ninput state: code"
    manual = load({"m.rules": 'input c: list of "_c" default []\noutput n = count(c)', "_c/c.rules": item})
    book = pl.DataFrame({"policy_id": ["P", "Q"], "state": ["NJ", "NJ"], "c.paid": [None, 5]})
    assert manual.rate_book(book)["n"].to_list() == [0, 1]


def test_a_total_of_an_input_that_a_later_filing_sets(load):
    manual = load(
        {
            "m.rules": 'input cars: list of "_i"\noutput b = sum(cars.b)\noutput q = b[effective = 2023-06-01]',
            "_i/i.rules": "input b: factor default 3",
            "_i/f/f.rules": 'filing "F" effective 2024-01-01\nb = 11',
        }
    )
    assert dict(manual.rate({"effective": "2024-06-01", "cars": [{}]})) == {"b": 11, "q": 3}
