"""Floats never decide what their error leaves in doubt: values on, and one step beside, ties and band edges."""

import json
import random
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from math import floor, prod

import pandas as pd
import polars as pl
import pytest
from attrs import evolve
from benchmarks import by_peril

import asfiled
from asfiled.book.batches import BookRater
from asfiled.book.columns.fractions import Fractions, Recipe
from asfiled.book.rows.layout import Layout
from asfiled.model.keys import Keys
from asfiled.rating.rater import EditionRater, Rater

NAMES = [f"f{number}" for number in range(47)]
PRODUCT = "".join(f"input {name}: factor\n" for name in NAMES) + f"input base: factor\nx = base × {' × '.join(NAMES)}\n"
# Each pair multiplies to 1, though no float holds both.
INVERSES = [("1.25", "0.8"), ("1.6", "0.625"), ("0.64", "1.5625"), ("1.000", "1.000")]


@pytest.fixture
def wide_rows(monkeypatch):
    """How many rows each recipe was worked out on in Python's integers, which is the slow way."""
    counts, on = [], Recipe.on
    monkeypatch.setattr(Recipe, "on", lambda self, rows, wide: counts.append(len(rows) * wide) or on(self, rows, wide))
    return counts


def factors(pick, pairs):
    found = [factor for _ in range(pairs) for factor in pick.choice(INVERSES)]
    found += ["1.000"] * (len(NAMES) - len(found))
    pick.shuffle(found)
    return dict(zip(NAMES, found, strict=True))


@pytest.mark.parametrize("step", ["0", "1e-9", "-1e-9", "1e-30", "-1e-30"])
def test_a_long_product_on_or_beside_a_tie_and_an_edge(manual, same, quotes, step):
    rules = f"""{PRODUCT}
output up = round(x, 2)
output even = round_even(x, 2)
output down = round_down(x to 0.005)
output above = round_up(x to 0.005)
output order = if x < 10.005 then 1 else if x == 10.005 then 2 else 3
output left = round((x - 10.005) × 1e30)
output found = band
table by x
  | x                     | band |
  | under 9.995           | 1    |
  | 9.995 to under 10.005 | 2    |
  | 10.005                | 3    |
  | over 10.005           | 4    |
"""
    pick, rules = random.Random(step), manual(rules)
    ties = (Fraction(pick.choice([1999, 2001, -2001, 2 * pick.randrange(10**5) + 1]), 200) for _ in range(60))
    bases = [f"{int((tie + Fraction(step)) * 10**30)}e-30" for tie in ties]
    frame = pl.DataFrame([factors(pick, pick.choice([0, 2, 23])) | {"base": base} for base in bases])
    rules.rate_book(frame)
    assert not quotes
    same(rules, frame)


def test_ties_among_factors_that_are_mostly_one_need_no_big_integers(manual, wide_rows):
    pick = random.Random(0)
    frame = pl.DataFrame([factors(pick, 2) | {"base": f"{row}.5"} for row in range(2000)])
    assert manual(f"{PRODUCT}output y = round(x)").rate_book(frame)["y"].to_list() == list(range(1, 2001))
    assert wide_rows and not any(wide_rows)


def test_a_long_chain_of_differences_is_not_worked_out_again_at_each_step(manual, monkeypatch):
    steps = "".join(f"x{number + 1} = x{number} × 1.01 - 0.003\n" for number in range(100))
    rules, rows, add = manual(f"input x0: factor\n{steps}output y = round(x100, 9)"), [], Fractions.__add__
    monkeypatch.setattr(Fractions, "__add__", lambda a, b: rows.append(len(a.top)) or add(a, b))
    starts = [Fraction(number, 1000) for number in range(400)]
    rated = rules.rate_book(pl.DataFrame({"x0": list(map(float, starts))}))
    fixed = Fraction(3, 10)
    assert rated["y"].to_list() == [round(fixed + (x - fixed) * Fraction(101, 100) ** 100, 9) for x in starts]
    assert sum(rows) < 3 * 100 * len(starts)


def test_ties_in_sums_and_products_over_items(write):
    rules = """
        input items: list of "item"
        output total = round(sum(items.x / 3))
        output product = round(product(items.x / 3) × 3^count(items) / 2)
        output most = round(max(items.x / 3) × 1.5)
        """
    manual = asfiled.load(write({"policy.rules": rules, "item.rules": "input x: factor\noutput premium = x"}))
    pick = random.Random(0)
    policies = [[Fraction(pick.randint(-9, 9), 2) for _ in range(pick.randint(1, 7))] for _ in range(500)]
    rows = [(id, float(x)) for id, items in enumerate(policies) for x in items]
    rated = manual.rate_book(pl.DataFrame(rows, ["policy_id", "x"], orient="row")).drop_nulls("total")

    def half_up(x):
        return floor(abs(x) + Fraction(1, 2)) * (1 if x > 0 else -1)

    exact = [tuple(map(half_up, (sum(items) / 3, prod(items) / 2, max(items) / 2))) for items in policies]
    assert rated.select("total", "product", "most").rows() == exact


@pytest.mark.parametrize("formula", ["sqrt(x × x)", "exp(ln(x))", "(x^2)^0.5", "ln(x) × 1e9", "2^x", "(x - 3)^(x - 2)"])
def test_irrational_functions_round_as_their_forty_digits_do(manual, same, formula):
    rules = manual(f"input x: factor\noutput y = round_down({formula} to 0.05)\noutput z = round({formula}, 1)")
    same(rules, pl.DataFrame({"x": [number / 20 for number in range(-3, 400)]}))


def test_floats_are_read_by_their_shortest_text(manual, same):
    rules = manual("input x: factor\ninput n: count\noutput y = round(x × 3, 16)\noutput z = x + n")
    odd = [0.1 + 0.2, 1 / 3, 2.5e-7, 1e22, 2.0**53 + 2, float("nan"), float("inf"), None, -0.0]
    for extra in ([], odd, [5e-324], [1e308]):
        values = [number / 8 for number in range(-20, 300)] + extra
        same(rules, pl.DataFrame({"x": values, "n": 1}))
        same(rules, pl.DataFrame({"x": 1, "n": values}))


@pytest.mark.parametrize("kind", [pl.String, pl.Float64, pl.Int64, pl.Decimal(12, 2), pl.Decimal(38, 18)])
def test_an_amount_that_is_not_in_its_steps_is_refused(manual, same, kind):
    rules = manual("input a: money in steps of $250\ninput b: money in whole dollars\noutput x = a + b")
    amounts = pl.Series([number * 62.5 for number in range(40)]).cast(kind)
    assert (
        same(rules, pl.DataFrame({"a": amounts, "b": amounts.reverse().shift(1, fill_value=amounts[0])}))["x"].count()
        == 10
    )


def test_dates_in_columns(manual, same, quotes):
    rules = manual("""
        input a: date
        input b: date
        input n: factor
        output apart = months(a, b) + 1000 × years(a, b) + days(a, b) / 1e6
        output parts = year(a) × 10000 + month(a) × 100 + day(a)
        output later = max(a + n months, b - n years, a + n days)
        output made = date(year(a), month(b), min(day(a), 28 + n))
        """)
    pick = random.Random(0)
    ends = [date(year, month, 1) - timedelta(back) for year in (2023, 2024) for month in (1, 3, 5) for back in range(4)]
    days = [*ends * 8, *(date(1890, 1, 1) + timedelta(pick.randrange(60_000)) for _ in range(150)), date.max, date.min]
    frame = pl.DataFrame({"a": days, "b": pick.sample(days, len(days)), "n": [pick.randint(-14, 14) for _ in days]})
    assert len(quotes) <= rules.rate_book(frame)["error"].count()
    same(rules, frame)
    same(rules, frame.cast(pl.String).tail(280))


def test_a_book_by_peril_gives_what_fractions_give(tmp_path, quotes):
    frame = by_peril.book(150)
    rated = asfiled.load(by_peril.write(tmp_path)).rate_book(frame)
    assert rated["premium"].to_list() == list(map(by_peril.premium, frame.iter_rows(named=True)))
    assert not quotes


def test_the_summary_names_a_rule_that_left_the_columns(write, run, tmp_path):
    rules = "input a: factor\niterate to 1e-6 within 60 rounds\n  root = (root + a / root) / 2\noutput x = round(root)"
    (tmp_path / "book.csv").write_text("a\n4\n9\n")
    _, out, _ = run("book", write({"m.rules": rules}), tmp_path / "book.csv", "-o", tmp_path / "out.csv", "--json")
    assert [(each["rule"], each["why"][:22]) for each in json.loads(out)["slow"]] == [
        ("root", "is solved by iteration")
    ]


def test_a_batch_on_an_altered_edition(write):
    rules = "input n: count\ntable by n\n  | n | cost |\n  | 1 | 10 |\n  | 2 | 20 |\noutput x = cost / 4"
    rater, frame = Rater.open(write({"m.rules": rules})), pl.DataFrame({"n": [1, 2, 3]})
    edition = rater.latest.edition
    cost = edition.definitions[edition.names["cost"]]
    definitions = {**edition.definitions, cost.id: evolve(cost, cells=(Decimal(10), Decimal(21)))}
    altered = EditionRater(rater.title, evolve(edition, definitions=definitions, keys=Keys(definitions)))
    assert BookRater(Layout.of(rater, ["n"], {}), altered).rate(frame)["x"].to_list() == [2.5, 5.25, None]


def test_rated_columns_can_be_compared_in_pandas(manual):
    rules = manual("input a: money\ninput lcm: factor\noutput premium = round(a × lcm, 2)")
    before, after = (rules.rate_book(pd.DataFrame({"a": [1000, 20]}), lcm=lcm)["premium"] for lcm in (1, 1.004))
    assert (after - before).tolist() == [4, Decimal("0.08")]
    assert (after / before - 1).tolist() == ((after - before) / before).tolist() == [Decimal("0.004")] * 2
