"""Bands as pages print them, charts, and amounts in steps."""

from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import asfiled
from asfiled.model import types
from asfiled.syntax.cells import read_key
from asfiled.syntax.plain_cells import plain_figures, plain_keys

# Which of 9, 10, 15, 20 and 21 each cell holds.
BANDS = {
    "under 20": "yyy..", "less than 20": "yyy..", "below 20": "yyy..", "< 20": "yyy..", "<20": "yyy..",
    "20 or less": "yyyy.", "20 and under": "yyyy.", "Up to and including 20": "yyyy.", "≤ 20": "yyyy.",
    "up to 20": "yyyy.", "20 or fewer": "yyyy.", "not over 20": "yyyy.", "up to & including 20": "yyyy.",
    "10 to under 20": ".yy..", "10 but less than 20": ".yy..", "10 up to but not including 20": ".yy..",
    "at least 10 but under 20": ".yy..", "10 to less than 20": ".yy..",
    "10 to 20": ".yyy.", "10 - 20": ".yyy.", "10-20": ".yyy.", "10–20": ".yyy.", "[10 -20]": ".yyy.",
    "10 up to and including 20": ".yyy.", "10 through 20": ".yyy.", "from 10 to 20": ".yyy.", "10 .. 20": ".yyy.",
    "over 10 up to 20": "..yy.", "over 10 but not over 20": "..yy.", "more than 10 up to and including 20": "..yy.",
    "over 10 to under 20": "..y..", "> 10 and < 20": "..y..",
    "Above 10": "..yyy", "[Greater than 10]": "..yyy", ">10": "..yyy", "over 10": "..yyy",
    "10 or more": ".yyyy", "10 and above": ".yyyy", "10+": ".yyyy", ">= 10": ".yyyy", "at least 10": ".yyyy",
    "under 10, over 20": "y...y", "-5 to under 10": "y....", "-5 - 10": "yy...",
}  # fmt: skip


@pytest.mark.parametrize("cell", BANDS)
def test_a_band(manual, cell):
    rules = manual(f"input n: factor\noutput table by n\n  | n | x |\n  | {cell} | y |\n  | otherwise | . |")
    assert "".join(rules.rate({"n": n})["x"] for n in (9, 10, 15, 20, 21)) == BANDS[cell]


@pytest.mark.parametrize(
    ("type", "cell", "inside", "outside"),
    [
        ("date", "before 2025-01-01", "2024-12-31", "2025-01-01"),
        ("date", "2024-01-01 - 2024-06-30", "2024-06-30", "2024-07-01"),
        ("date", "1/1/2024 to under 7/1/2024", "2024-06-30", "2024-07-01"),
        ("one of 1 .. 9", "under 3", 2, 3),
        ("one of $250, $500, $1,000", "$500 or less", 500, 1000),
        ("code of 4 digits", "0300 to under 0400", "0399", "0400"),
        ("code of 5 digits", "07100-07199", "07199", "07200"),
        ("code of 5 digits", "071xx, 085*", "08599", "07200"),
        ("factor", "5% to under 10%", "0.05", "0.1"),
    ],
)
def test_a_band_of_another_type(manual, type, cell, inside, outside):
    rules = manual(f"input k: {type}\noutput table by k\n  | k | x |\n  | {cell} | 1 |\n  | otherwise | 2 |")
    assert [rules.rate({"k": value})["x"] for value in (inside, outside)] == [1, 2]


@pytest.mark.parametrize(
    "key",
    [
        'input age: one of "under 25", "25 to 64", "65 or less", "each additional 5"',
        "input age: code",
        'age = if yes then "under 25" else if no then "25 to 64" else if no then "65 or less" else "each additional 5"',
        "",
    ],
)
def test_a_spelling_of_a_band_is_still_a_choice(manual, key):
    rules = manual(f"""
{key}
table by age
  | age               | f |
  | under 25          | 1 |
  | 25 to 64          | 2 |
  | 65 or less        | 4 |
  | each additional 5 | 8 |
output one = f[age = "25 to 64"]
output all = sum(f over age)
""")
    assert dict(rules.rate({})) == {"one": 2, "all": 15}
    assert not rules.warnings


def test_a_key_that_nothing_declares_takes_its_type_from_the_heading(manual):
    rules = manual("""
        table by age: count
          | age        | f |
          | under 25   | 1 |
          | 25 or more | 2 |
        output x = f[age = 24] + 10 × f[age = 25]
        """)
    assert rules.rate({})["x"] == 21


PIECES = [*"01,.-$%+e()[]< ", "25", "000", "..", "over ", " up to ", " or less"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=7))
def test_cells_read_all_at_once_are_read_as_they_are_alone(pieces):
    text = "".join(pieces).strip()
    for type in (types.MONEY, types.FACTOR, types.Code(), types.Code(2)):
        for cell, found in plain_keys(dict.fromkeys(["1 to 25", text, "25"]), type).items():
            assert found == read_key(cell, type)
    assert all(value == types.MONEY.read(cell) for cell, value in plain_figures([text]).items())


@pytest.mark.parametrize(
    ("key", "first", "second", "gap"),
    [
        ("input k: money", "up to $1,000", "$1,001 or more", True),
        ("input k: money in whole dollars", "up to $1,000", "$1,001 or more", False),
        ("input k: money in whole dollars", "up to $1,000", "$1,002 or more", True),
        ("input k: money in whole dollars", "under $1,000", "$1,001 or more", True),
        ("input k: money in steps of $500", "up to $1,000", "$1,500 or more", False),
        ("input k: money in steps of $500", "up to $1,000", "over $1,500", True),
        ("input k: factor in steps of 0.01", "up to -0.51", "-0.50 or more", False),
        ("input k: factor in steps of 0.01", "up to -0.52", "-0.50 or more", True),
        ("input a: money\nk = round_up(a to $500)", "up to $1,000", "$1,001 or more", False),
        ("input a: money in whole dollars\nk = a + $0.50", "up to $1,000", "$1,001 or more", True),
        ("input a: money in whole dollars\nk = a / 2", "up to $1,000", "$1,001 or more", True),
        ("input k: count", "under 25", "over 25", True),
        ("input k: count", "under 25", "25 or more", False),
        ("input k: date", "before 2025-01-01", "after 2025-01-01", True),
        ("input k: date", "up to 2024-12-31", "2025-01-01 or later", False),
    ],
)
def test_a_gap_is_where_a_risk_can_fall(manual, key, first, second, gap):
    assert bool(manual(f"{key}\ntable by k\n  | k | x |\n  | {first} | 1 |\n  | {second} | 2 |").warnings) == gap


def test_an_amount_off_its_steps_is_refused(manual):
    rules = manual("input a: money in whole dollars\ninput b: money in steps of $250 default $500\noutput x = a + b")
    assert rules.rate({"a": "$10.00", "b": 750})["x"] == 760
    for risk, why in [({"a": 10.5}, "whole number of dollars"), ({"a": 1, "b": 600}, r"multiple of \$250")]:
        with pytest.raises(asfiled.RiskError, match=why):
            rules.rate(risk)


CHART = """
    input amount: money
    input plan: one of "A", "B"
    output table x by plan, amount up to and including
      | plan | amount     | x |
      | A, B | $300       | 3 |
      | A    | up to $100 | 1 |
      | B    | $200       | 2 |
      | A, B | over $300  | 4 |
    """


def test_a_chart_runs_from_the_row_before_on_each_line(manual):
    rules, amounts = manual(CHART), (0, 100, Decimal("100.01"), 200, 201, 300, 301)
    assert [rules.rate({"plan": "A", "amount": a})["x"] for a in amounts] == [1, 1, 3, 3, 3, 3, 4]
    assert [rules.rate({"plan": "B", "amount": a})["x"] for a in amounts] == [2, 2, 2, 2, 3, 3, 4]
    assert not rules.warnings


def test_later_rows_change_a_chart_and_split_its_bands(write):
    later = """
        filing "F" effective 2025-01-01
        rows x by amount, plan
          | amount | plan | x |
          | $300   | A    | 9 |
          | $150   | A    | 8 |
        """
    rules = asfiled.load(write({"m/a.rules": CHART, "m/f/f.rules": later}).parent)
    found = [rules.rate({"plan": "A", "amount": a, "effective": "2025-01-01"})["x"] for a in (100, 150, 151, 301)]
    assert found == [1, 8, 9, 4]


def test_a_chart_from_each_figure_to_the_next(manual):
    rules = manual("input age: count\noutput table by age and over\n  | age | x |\n  | 25 | 2 |\n  | 16 | 1 |")
    assert [rules.rate({"age": age})["x"] for age in (16, 24, 25, 99)] == [1, 1, 2, 2]
    with pytest.raises(asfiled.RiskError, match="no row for age 15"):
        rules.rate({"age": 15})
