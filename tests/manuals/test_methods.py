"""The shared methods on a user's own data and key names, against separate calculations in plain Python."""

import math
import random
import re
import statistics
from itertools import product
from pathlib import Path

import pytest

import asfiled

ROOT = Path(__file__).parents[2]
seeds = pytest.mark.parametrize("seed", range(3))


def table(keys, columns, rows):
    lines = ("  | " + " | ".join(map(str, row)) + " |\n" for row in [(*keys, *columns), *rows])
    return f"table by {', '.join(keys)}\n" + "".join(lines)


@pytest.fixture
def compute(manual):
    def compute(tables, *formulas):
        outputs = "".join(f"output result_{n} = {formula}\n" for n, formula in enumerate(formulas))
        quote = manual(f'use "actuarial"\n{tables}\n{outputs}').rate({})
        return [float(quote[f"result_{n}"]) for n in range(len(formulas))]

    return compute


def test_the_docs_list_exactly_the_methods():
    rules = "".join(path.read_text("utf-8") for path in (ROOT / "manuals" / "actuarial").glob("*.rules"))
    rows = re.findall(r"^\| (`.*?) \|", (ROOT / "docs" / "methods.md").read_text("utf-8"), re.MULTILINE)
    assert sorted(re.findall(r"`(\w+)", " ".join(rows))) == sorted(re.findall(r"^function (\w+)", rules, re.MULTILINE))


@seeds
def test_a_trend_fit_is_a_regression_on_the_logarithms_of_the_chosen_rows(compute, seed):
    draw = random.Random(seed)
    costs = {2010 + n: draw.randint(5000, 9000) + 400 * n for n in range(10)}
    years, logs = zip(*((year, math.log(cost)) for year, cost in costs.items() if year > 2012), strict=True)
    call = "(cost, ay over ay where ay > 2012)"
    found = compute(table(["ay"], ["cost: money"], costs.items()), "trend_rate" + call, "trend_r_squared" + call)
    slope = statistics.linear_regression(years, logs).slope
    assert found == pytest.approx([math.expm1(slope), statistics.correlation(years, logs) ** 2])


@seeds
def test_best_three_of_five_takes_the_latest_dates_whatever_the_order_of_the_rows(compute, seed):
    draw = random.Random(seed)
    links = [(f"{2010 + n}-03-31", draw.choice([1.1, 1.2, 1.25, 1.4, 1.7])) for n in range(9)]
    found = compute(
        table(["ending"], ["link"], draw.sample(links, len(links))),
        "best_three_of_five(link over ending)",
        "best_three_of_five(link over ending where ending < 2017-01-01)",
    )
    middles = [sorted(link for _, link in rows)[1:4] for rows in (links[-5:], links[2:7])]
    assert found == pytest.approx([statistics.mean(middle) for middle in middles])


@seeds
@pytest.mark.parametrize("keys", [("trade", "size"), ("j", "i"), ("trade", "size", "zone")], ids="-".join)
def test_minimum_bias_recovers_relativities_that_fit_exactly(compute, seed, keys):
    draw = random.Random(seed)
    true = [[draw.randint(5, 15) / 10 for _ in range(3)] for _ in keys]
    missing, *cells = product(range(3), repeat=len(keys))
    fit = {cell: round(math.prod(true[n][at] for n, at in enumerate(cell)), 3) for cell in (missing, *cells)}
    weight = {cell: draw.randint(50, 100) for cell in cells}
    three, call = "3" * (len(keys) == 3), f"(r, w over {', '.join(keys)})"
    bailey = " × ".join(f"bailey{three}_{place}{call}" for place in ("first", "second", "third")[: len(keys)])
    found = compute(
        table(keys, ["r", "w: money"], [(*cell, fit[cell], weight[cell]) for cell in cells]),
        f"({bailey})[{', '.join(f'{key} = 0' for key in keys)}]",
        f"least_squares{three}_relativity{call}[{keys[0]} = 1]",
    )
    mean = statistics.fmean([true[0][cell[0]] for cell in cells], list(weight.values()))
    assert found == pytest.approx([fit[missing], true[0][1] / mean])


@seeds
def test_redistribution_matches_capping_one_pass_at_a_time(compute, seed):
    draw = random.Random(seed)
    weights = [draw.randint(1, 9) for _ in range(8)]
    raw = [draw.randint(50, 150) / 100 for _ in range(7)] + [2.5]
    mean = statistics.fmean(raw, weights)
    expected = [min(1.25, max(0.75, x / mean)) for x in raw]
    for _ in range(500):
        level = statistics.fmean(expected, weights)
        expected = [min(1.25, x / level) for x in expected]
    found = compute(
        table(["zone"], ["x", "w"], zip(range(8), raw, weights, strict=True)),
        *(f"redistributed(balanced(x, w over zone), w, 0.75, 1.25 over zone)[zone = {n}]" for n in range(8)),
    )
    assert found == pytest.approx(expected)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("empirical_bayes_credibility(1, 1, 2)", "at least three cells"),
        ("best_three_of_five(x over year)", "too few years"),
        ("build_back_factor(x, x, 0.75, 1.25, 1.3 over year)", "outside the caps"),
        ("trend_rate(x - 1, year over year)", "logarithm"),
        ("normal_loss($5, 22, 2)", "money"),
    ],
)
def test_a_method_refuses_what_it_cannot_answer(compute, formula, message):
    with pytest.raises(asfiled.Error, match=message):
        compute(table(["year"], ["x"], [(2020, 1), (2021, 2)]), formula)


@pytest.mark.parametrize("code", ["47469", "49910", "49920", "93169", "49913", "51029", "51098", "93166", "93167"])
def test_no_class_exception_is_rated_in_new_jersey(code):
    with pytest.raises(asfiled.Error, match="not valid in New Jersey"):
        asfiled.load("nj-products").rate({"subline": "Products", "class_code": code, "class_group": "03"})
