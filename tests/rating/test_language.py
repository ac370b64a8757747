import re
from decimal import Decimal

import pytest

import asfiled
from asfiled.files.bundled import GRAMMAR

WORDS = set(re.findall(r'"([a-z]+)"', (GRAMMAR / "rules.lark").read_text("utf-8"))) - {
    "if",
    "not",
    "refer",
    "effective",
}
BUILT_IN = {"round", "sum", "min", "year", "months", "tiered", "slope", "money", "count", "given", "yes"}


@pytest.mark.parametrize("word", sorted(WORDS | BUILT_IN))
def test_a_keyword_can_be_a_name(manual, word):
    uses = f"output x = max({word} + 1, 2 * {word}) + (if {word} > 0 then {word} else 0)"
    assert manual(f"{word} = 3\n{uses}").rate({})["x"] == 9
    assert manual(f"input {word}: factor\n{uses}").rate({word: 3})["x"] == 9
    assert manual(f"function {word}({word}) = {word} * 3\noutput x = {word}(3)").rate({})["x"] == 9


BANDS = """
input limit: money
input day: date
table by limit
  | limit                    | band |
  | up to $1,000             | 1    |
  | over $1,000 up to $2,000 | 2    |
  | 3,000 .. 4,000, 5,000    | 3    |
  | over $5,000              | refer "too large" |
output x = band
"""


@pytest.mark.parametrize(
    ("limit", "band"), [(-1, 1), (1000, 1), ("1000.01", 2), (2000, 2), (3000, 3), (4000, 3), (5000, 3)]
)
def test_band_edges(manual, limit, band):
    assert manual(BANDS).rate({"limit": limit})["x"] == band


@pytest.mark.parametrize(
    ("limit", "message"), [(2500, r"no row for limit \$2,500"), (4001, "no row"), (5001, "too large")]
)
def test_a_gap_or_a_referral_refuses_the_risk(manual, limit, message):
    with pytest.raises(asfiled.RiskError, match=message):
        manual(BANDS).rate({"limit": limit})


def test_otherwise_yields_on_any_key(manual):
    table = manual("""
        input a: one of "p", "q"
        input b: one of "r", "s"
        output table x by a, b
          | a         | b         | x |
          | p         | r         | 1 |
          | otherwise | r         | 2 |
          | otherwise | otherwise | 3 |
        """)
    assert [table.rate({"a": a, "b": b})["x"] for a in "pq" for b in "rs"] == [1, 3, 2, 3]


def test_interpolation_in_a_grid_stops_at_its_ends(manual):
    table = manual("""
        input limit: money
        input zone: one of "N", "S"
        output table x by limit interpolated across zone
          | limit | N   | S   |
          | $100  | 1.0 | 2.0 |
          | $400  | 0.7 | -   |
          | $500  | 0.5 | 1.0 |
        """)
    risks = [(100, "N"), (200, "N"), (400, "N"), (450, "N"), (500, "S")]
    found = [table.rate({"limit": limit, "zone": zone})["x"] for limit, zone in risks]
    assert found == [Decimal(text) for text in ("1", "0.9", "0.7", "0.6", "1")]
    with pytest.raises(asfiled.RiskError, match=r"`x` has no row for limit \$501"):
        table.rate({"limit": 501, "zone": "N"})
    with pytest.raises(asfiled.RiskError, match="no row"):
        table.rate({"limit": 300, "zone": "S"})


@pytest.mark.parametrize(("payroll", "premium"), [(0, 0), (500, 10), (1000, 20), (4000, 50), (9000, 75)])
def test_tiers_on_a_rate(manual, payroll, premium):
    tiers = manual("""
        input payroll: money
        table rate: per $100 by payroll
          | payroll                  | rate |
          | up to $1,000             | 2.0  |
          | over $1,000 up to $4,000 | 1.0  |
          | over $4,000              | 0.5  |
        output x = tiered(rate over payroll)
        """)
    assert tiers.rate({"payroll": payroll})["x"] == premium


def test_only_the_first_table_of_an_aggregate_may_be_sparse(manual):
    text = "table by k\n  | k | a | b |\n  | 1 | 2 | 5 |\n  | 2 | - | 7 |\noutput x = sum({} over k)"
    assert manual(text.format("a * b")).rate({})["x"] == 10
    with pytest.raises(asfiled.RiskError, match="`a` has no value for k 2"):
        manual(text.format("b * a")).rate({})


def test_rating_does_not_parse_exhibits(manual):
    loaded = manual('output x = 1\nexhibit A "a"\nthis is not a statement')
    assert loaded.rate({})["x"] == 1
    with pytest.raises(asfiled.ManualError):
        loaded.verify()


@pytest.mark.parametrize(
    ("example", "detail"),
    [
        ("given n = 2 expect x = 5", "x: expected 5, found 4"),
        ('given n = 2 expect refer "odd"', "but the risk was rated"),
        ('given n = 3 expect refer "even"', "refers this risk: odd"),
        ('expect refer "`n`"', "`n` is missing"),
        ("given m = 2 expect x = 4", "`m` is not an input"),
    ],
)
def test_an_example_fails(manual, example, detail):
    text = f'input n: count\noutput x = if n == 3 then refer "odd" else n * 2\nexample "e" {example}'
    (check,) = manual(text).verify().checks
    assert (check.verdict, detail in check.detail) == ("failed", True)


def test_two_spellings_of_a_choice_are_one_choice(manual):
    table = manual("""
        input zone: one of "North", "South"
        input big: yes/no
        rated = if big then "NORTH" else zone
        output table x by rated
          | rated     | x |
          | North     | 1 |
          | otherwise | 9 |
        """)
    assert [table.rate({"zone": "North", "big": big})["x"] for big in (True, False)] == [1, 1]


@pytest.mark.parametrize(
    ("rows", "amount", "charge"),
    [
        (["up to $100 | 0.1", "$101 .. $200 | 0.5", "$201 and over | 1"], 250, 110),
        (["up to $100 | 0.1", "$101 .. $200 | 0.5", "$201+ | 1"], 101, "10.5"),
        (["$100 .. $200 | 0.5", "otherwise | 0.1"], 300, 70),
    ],
)
def test_tiers_as_manuals_print_them(manual, rows, amount, charge):
    table = "".join(f"  | {row} |\n" for row in ["n | r", *rows])
    tiers = manual(f"input n: money\ntable by n\n{table}output x = tiered(r over n)")
    assert tiers.rate({"n": amount})["x"] == Decimal(charge)


def test_tiers_keep_a_key_that_the_whole_amount_decides(manual):
    tiers = manual("""
        input n: count
        size = if n > 10 then "large" else "small"
        table by size, n
          | size  | n        | r |
          | small | any      | 5 |
          | large | up to 10 | 2 |
          | large | over 10  | 1 |
        output x = tiered(r over n)
        """)
    assert tiers.rate({"n": 20})["x"] == 30


def test_an_aggregate_runs_over_the_points_of_an_interpolated_table(manual):
    table = "table by year interpolated\n  | year | t |\n  | 2020 | 1 |\n  | 2024 | 5 |\n"
    assert manual(f"{table}output x = sum(t over year) + t[year = 2021]").rate({})["x"] == 8


def test_completed_years(manual):
    ages = manual("input born: date\noutput x = years(born, 2024-06-15)")
    assert [ages.rate({"born": day})["x"] for day in ("2000-06-15", "2000-06-16")] == [24, 23]


def test_only_the_rows_that_are_assumed_say_so(manual):
    table = manual("""
        input k: count
        rows by k assume "not on the page"
          | k | x |
          | 2 | 1 |
        output table by k
          | k | x |
          | 1 | 5 |
        """)
    assert [table.rate({"k": k}).worksheet.assumed for k in (1, 2)] == [(), ("not on the page",)]
