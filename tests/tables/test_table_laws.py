"""Generated tables against plain calculations in fractions, as quotes, as worksheets and as books."""

import math
import random
from fractions import Fraction

import polars as pl
import pytest

import asfiled

SEEDS = range(25)


def text_of(statement, heading, rows):
    return "\n".join([statement, *(f"  | {' | '.join(map(str, row))} |" for row in [heading, *rows]), ""])


def outcome(rules, risk):
    """The value of `x`, or why there is none."""
    try:
        quote = rules.rate(risk)
    except asfiled.RiskError as error:
        return error.problems[0].cause
    assert quote.worksheet.outputs[0].value == quote["x"]
    return Fraction(quote["x"])


def check(rules, cases):
    """Each case is a risk and what it should give."""
    assert [outcome(rules, risk) for risk, _ in cases] == [wanted for _, wanted in cases]
    book = rules.rate_book(pl.DataFrame([{name: str(value) for name, value in risk.items()} for risk, _ in cases]))
    rated = [None if value is None else Fraction(value) for value in book["x"]]
    assert rated == [None if isinstance(wanted, str) else wanted for _, wanted in cases]


def half_up(value, places):
    return Fraction(math.floor(value * 10**places + Fraction(1, 2)), 10**places)


@pytest.mark.parametrize("seed", SEEDS)
def test_at_a_printed_row_an_interpolated_table_gives_what_the_plain_one_does(write, seed):
    pick = random.Random(seed)

    def rows(classes):
        cells = ["1.2345", "2.5", "3", "0.75", "-", 'refer "no"']
        return [(c, limit, pick.choice(cells)) for c in classes for limit in pick.sample([100, 200, 300, 400], 3)]

    base, later = rows(["A", "B", "otherwise"]), rows(["A"])[:2]
    reading = " interpolated" + pick.choice(["", " held", " held above"])
    rounded = pick.choice(["", " rounded to 1 place"])

    def load(folder, reading, rounded):
        inputs = 'input class: one of "A", "B", "C"\ninput limit: count\n'
        first = text_of(f"output table x by class, limit{reading}{rounded}", ["class", "limit", "x"], base)
        second = text_of(f"rows x by limit{reading * (seed % 2)}, class", ["class", "limit", "x"], later)
        files = {
            f"{folder}/m.rules": inputs + first,
            f"{folder}/f/f.rules": 'filing "F" effective 2025-01-01\n' + second,
        }
        return asfiled.load(write(files).parent)

    plain = load("plain", "", "")
    risks = [{"class": c.replace("otherwise", "C"), "limit": n, "effective": "2025-06-01"} for c, n, _ in base + later]
    check(load("joined", reading, rounded), [(risk, outcome(plain, risk)) for risk in risks])


def along(points, x, held, step):
    """`points` maps a key's figures to values, and `step` is `(width, rise, whole)` or `None`."""
    low, high = min(points), max(points)
    if x > high and step:
        width, rise, whole = step
        count = Fraction(x - high, width)
        return points[high] + rise * (math.ceil(count) if whole else count)
    if not low <= x <= high:
        return points[min(max(x, low), high)] if held else None
    a, b = max(p for p in points if p <= x), min(p for p in points if p >= x)
    return points[a] if a == b else points[a] + (points[b] - points[a]) * Fraction(x - a, b - a)


@pytest.mark.parametrize("seed", SEEDS)
def test_interpolation_on_two_keys_in_any_order(manual, seed):
    pick = random.Random(seed)
    limits, ages = pick.sample(range(100, 900, 50), 3), pick.sample(range(5, 40), 3)
    held_limit, held_age, each, whole = (pick.random() < 0.5 for _ in range(4))
    cents = {(limit, age): pick.randrange(1, 999) for limit in [*limits, *["each"] * each] for age in ages}
    label = {"each": "each additional $40" + " or part" * whole}
    rows = [(label.get(limit, limit), age, f"{n // 100}.{n % 100:02}") for (limit, age), n in cents.items()]
    pick.shuffle(rows)
    keys = pick.sample(["limit interpolated" + " held" * held_limit, "age interpolated" + " held" * held_age], 2)
    statement = f"output table x by {', '.join(keys)} rounded to 3 places"
    rules = manual("input limit: money\ninput age: count\n" + text_of(statement, ["limit", "age", "x"], rows))

    def expected(limit, age):
        by_age = {}
        for a in ages:
            step = (40, Fraction(cents["each", a], 100), whole) if each else None
            by_age[a] = along({n: Fraction(cents[n, a], 100) for n in limits}, limit, held_limit, step)
        value = None if None in by_age.values() else along(by_age, age, held_age, None)
        return "no row" if value is None else half_up(value, 3)

    amounts = [*limits, max(limits) + 40, max(limits) + 41, *pick.sample(range(1000), 3)]
    risks = [{"limit": limit, "age": age} for limit in amounts for age in [ages[0], *pick.sample(range(45), 2)]]
    assert not rules.warnings
    check(rules, [(risk, expected(**risk)) for risk in risks])


SPELLINGS = {
    "count": [
        lambda a, b: f"{a + 1} .. {b}",
        lambda a, b: f"over {a} up to {b}",
        lambda a, b: f"{a + 1} to under {b + 1}",
    ],
    "money": [
        lambda a, b: f"${a + 1} up to and including ${b}",
        lambda a, b: f"over ${a} up to ${b}",
        lambda a, b: f"${a} to under ${b}",
        lambda a, b: f"${a}.01 - ${b}",
    ],
}


@pytest.mark.parametrize("seed", SEEDS)
def test_tiers_from_any_first_band(manual, seed):
    pick = random.Random(seed)
    type = pick.choice(list(SPELLINGS))
    spell, rows, lines = pick.choice(SPELLINGS[type]), [], {}
    for plan in "ABC":
        edges = sorted(pick.sample(range(0, 100, 10), 3))
        lines[plan] = [(a, b, pick.randrange(1, 9)) for a, b in zip(edges, [*edges[1:], 1000], strict=True)]
        rows += [(plan, spell(a, b), rate) for a, b, rate in lines[plan]]
    pick.shuffle(rows)
    table = text_of(f"table rate: per {'$' * (type == 'money')}10 by n, plan", ["plan", "n", "rate"], rows)
    rules = manual(f'input plan: one of "A", "B", "C"\ninput n: {type}\noutput x = tiered(rate over n)\n{table}')

    def expected(plan, n):
        return sum(rate * max(0, min(Fraction(n), b) - a) for a, b, rate in lines[plan]) / Fraction(10)

    amounts = [0, 10, 11, 50, 51, 999, *pick.sample(range(120), 4), *["20.5", "60.005"] * (type == "money")]
    check(rules, [({"plan": plan, "n": n}, expected(plan, n)) for plan in lines for n in amounts])
    with pytest.raises(asfiled.RiskError, match=r"no row for n \$?1,?234"):
        rules.rate({"plan": "A", "n": 1234})


@pytest.mark.parametrize("seed", SEEDS[:10])
def test_a_chart_with_formulas_and_a_step(manual, seed):
    pick = random.Random(seed)
    tops = sorted(pick.sample(range(100, 2000, 100), 8))
    cells = {top: (pick.randrange(1, 500), top != tops[-1] and pick.random() < 0.6) for top in tops}
    rows = [(f"${top:,}", f"${price}" + " × units" * by_unit) for top, (price, by_unit) in cells.items()]
    rows = pick.sample([*rows, ("each additional $250", "$7")], len(rows) + 1)
    table = text_of("output table x: money by amount up to", ["amount", "x"], rows)
    rules = manual(f"input amount: money\ninput units: count\n{table}")

    def expected(amount, units):
        price, by_unit = cells[min((top for top in tops if top >= amount), default=tops[-1])]
        return price * (units if by_unit else 1) + 7 * max(0, math.ceil(Fraction(amount - tops[-1], 250)))

    risks = [{"amount": top + more, "units": pick.randrange(5)} for top in tops for more in (0, 1, 250, 251)]
    check(rules, [(risk, expected(**risk)) for risk in risks])
