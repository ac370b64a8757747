"""Ranks, pairs, groups, renewals, other dates' rates and outputs that vary by keys, in books and impacts."""

import json
import random
from datetime import date, timedelta
from decimal import Decimal

import polars as pl
import pytest

import asfiled

FILES = {
    "m/policy.rules": """
        input renewal: yes/no
        input prior: date
        input drivers: list of "_driver"
        input cars: list of "_car"
        input claims: list of "_claim" default []
        driver_factor = if rank(cars.cost) <= count(drivers)
          then sum(drivers.factor where rank(drivers.factor) == rank(cars.cost)) else 1.00
        losses = sum(min(sum(claims.paid by claims.accident), $500) over claims.accident
          where claims.accident != "void")
        manual_premium = round(sum(cars.premium) × level + losses / 10, 2)
        output premium = if renewal and given(prior)
          then min(manual_premium, round(manual_premium[rates = prior] × 1.05)) else manual_premium
        output by_car = cars.premium
        output by_coverage = cars.charge
        output fee = if size == "small" then $1 else $2 × weight
        output top_two = sum(drivers.factor where rank(drivers.factor) <= 2)
        table by size
          | size  | weight |
          | small | 1      |
          | large | 3      |
        """,
    "m/old/page.rules": 'filing "OLD" effective 2020-01-01\nlevel = 1.000',
    "m/new/page.rules": 'filing "NEW" effective 2025-01-01 renewal 2025-03-01\nlevel = 1.125',
    "m/_driver/driver.rules": """
        input born: date
        input licensed: date default born + 16 years
        table by age
          | age        | age_factor |
          | under 25   | 1.500      |
          | 25 or more | 1.000      |
        age = years(born, effective)
        output factor = age_factor × (if licensed > effective - 35 months then 1.25 else 1)
        """,
    "m/_car/car.rules": """
        input cost: money where cost > $0
        input driver_factor: factor
        table by coverage
          | coverage | rate: per $100 |
          | BI       | 1.25           |
          | PD       | 0.50           |
        charge = round(rate × driver_factor per $100 of cost)
        output premium = sum(charge over coverage)
        """,
    "m/_claim/claim.rules": "input accident: code\ninput paid: money\noutput premium = paid",
}
LISTS = ("drivers", "cars", "claims")
HEADINGS = ("policy_id", "effective", "renewal", "prior", *LISTS, "born", "licensed", "cost", "accident", "paid")


@pytest.fixture
def auto(write):
    return asfiled.load(write(FILES).parent)


def policy(pick):
    def day(start, days):
        return str(start + timedelta(pick.randrange(days)))

    def some(make, counts):
        return [make() for _ in range(pick.choice(counts))]

    fields = {
        "effective": pick.choice([*[day(date(2024, 12, 1), 120)] * 30, "2019-01-01", "soon"]),
        "renewal": pick.choice([*["yes", "no"] * 12, "maybe", None]),
        "prior": pick.choice([day(date(2024, 1, 1), 400), None]),
        "drivers": some(lambda: {"born": day(date(1996, 1, 1), 4000)}, [0, 1, 2, 3]),
        "cars": some(lambda: {"cost": pick.choice([*map(str, range(200, 9000, 200)), "0"])}, [0, 1, 2, 2, 3]),
        "claims": some(lambda: {"accident": pick.choice("abc"), "paid": str(pick.randrange(600))}, [0, 0, 1, 4]),
    }
    return {name: value for name, value in fields.items() if value is not None}


def book(count, seed=0):
    """Policies, and their rows in a shuffled book. Each row knows its place in its list."""
    pick = random.Random(seed)
    policies, queues = [policy(pick) for _ in range(count)], []
    for id, risk in enumerate(policies):
        rows = [{name: str(at)} | item for name in LISTS for at, item in enumerate(risk[name])] or [{}]
        pick.choice(rows).update({name: value for name, value in risk.items() if name not in LISTS})
        queues.append([{"policy_id": str(id)} | row for row in rows])
    turns = [queue for queue in queues for _ in queue]
    pick.shuffle(turns)
    return policies, pl.DataFrame([queue.pop(0) for queue in turns], dict.fromkeys(HEADINGS, pl.String))


def expected(manual, risk):
    """The cells that rating adds to a policy's first row, and to each car's."""
    try:
        quote = manual.rate(risk)
    except asfiled.RiskError as error:
        return {"error": " | ".join(dict.fromkeys(problem.message for problem in error.problems))}, {}
    own = {name: quote[name] for name in ("premium", "top_two")} | {f"fee[{k}]": v for k, v in quote["fee"].items()}
    cars = {
        str(at): {"by_car": premium} | {f"by_coverage[{key}]": v for key, v in quote["by_coverage"][at].items()}
        for at, premium in quote["by_car"].items()
    }
    return own, cars


@pytest.mark.parametrize("way", ["columns", "few pairs at a time", "evaluator"])
def test_a_book_equals_its_single_quotes(auto, quotes, monkeypatch, way):
    if way == "few pairs at a time":
        monkeypatch.setattr("asfiled.book.plans.loops._MOST_ROWS", 60)
    if way == "evaluator":
        monkeypatch.setattr("asfiled.book.plans.run.oversized", lambda risks, _: risks.levels["cars"].counts > 1)
    policies, frame = book(150 if way == "columns" else 40)
    rated = auto.rate_book(frame)
    added = rated.columns[frame.width :]
    assert added == [
        "premium",
        "by_car",
        "by_coverage[BI]",
        "by_coverage[PD]",
        "fee[small]",
        "fee[large]",
        "top_two",
        "error",
    ]
    if way == "columns":
        assert len(quotes) <= rated.filter(pl.col("error").is_not_null())["policy_id"].n_unique()
    assert rated["premium"].count() > len(policies) / 2
    for (id,), rows in rated.group_by("policy_id"):
        own, cars = expected(auto, policies[int(id)])
        for at, row in enumerate(rows.iter_rows(named=True)):
            wanted = (own if at == 0 or "error" in own else {}) | cars.get(row["cars"], {})
            assert {name: row[name] for name in added if row[name] is not None} == wanted


def test_policies_that_are_refused_alike_are_explained_once(auto, quotes):
    cars = [(id, car, 100 + id) for id in range(60) for car in (0, 1)]
    frame = pl.DataFrame(cars, ["policy_id", "cars", "cost"], orient="row")
    frame = frame.with_columns(pl.when(pl.col("policy_id") % 2 != pl.col("cars")).then("cost"))
    errors = auto.rate_book(frame, drivers="", renewal="no")["error"]
    assert [error[:25] for error in errors[::2]] == ["`cars[0].cost` is missing", "`cars[1].cost` is missing"] * 30
    assert len(quotes) == 2


def test_a_list_that_may_be_left_out_needs_no_ids():
    manual = asfiled.load("sample-auto")
    car = {"vehicles": 1, "zip": "00101", "model_year": 2020, "cost_new": 20_000}
    driver, ticket = {"drivers": 1, "birth_date": "1980-01-01"}, {"kind": "major violation", "occurred": "2025-01-01"}
    rows = [{"policy_id": 1} | car, {"policy_id": 1} | driver, {"policy_id": 2} | car | driver | ticket]
    risk = {"effective": "2025-06-01", "vehicles": [{name: car[name] for name in car if name != "vehicles"}]}
    clean, ticketed = (
        manual.rate(risk | {"drivers": [{"birth_date": "1980-01-01", "incidents": incidents}]})["premium"]
        for incidents in ([], [ticket])
    )
    assert manual.rate_book(pl.DataFrame(rows), effective="2025-06-01")["premium"].to_list() == [clean, None, ticketed]
    assert manual.rate_book(pl.DataFrame(rows[:2]), effective="2025-06-01")["premium"].to_list() == [clean, None]


def test_an_impact_totals_outputs_over_their_keys_and_moves_renewals_on_their_own_date(auto):
    policies, frame = book(30)
    with pytest.warns(UserWarning, match="renewals are rated on 2025-02-28 and 2025-03-01"):
        impact = auto.impact(frame.drop("effective"))
    totals = {"premium": [0, 0], "by_car": [0, 0], "fee": [0, 0]}
    for risk in policies:
        days = ("2025-02-28", "2025-03-01") if risk.get("renewal") == "yes" else ("2024-12-31", "2025-01-01")
        for side, day in enumerate(days):
            own, cars = expected(auto, risk | {"effective": day})
            if "error" not in own:
                totals["premium"][side] += own["premium"]
                totals["by_car"][side] += sum(car["by_car"] for car in cars.values())
                totals["fee"][side] += 7
    found = {change.name: [change.before, change.after] for change in (impact.total, *impact.outputs)}
    assert {name: found[name] for name in totals} == totals
    assert found["by_coverage"] == found["by_car"]
    assert impact.total.ratio > Decimal("0.05")


def test_an_output_for_each_pair_of_two_lists_is_json(write, run, tmp_path):
    files = {
        "policy.rules": """
            input a: list of "item"
            input b: list of "item"
            output pairs = a.size × b.size
            """,
        "item.rules": "input size: factor\noutput premium = size",
    }
    (tmp_path / "book.csv").write_text("policy_id,a,b,a.size,b.size\n1,x,,2,\n1,y,,3,\n1,,z,,5\n")
    _, out, _ = run("book", write(files), tmp_path / "book.csv", "-o", tmp_path / "out.csv")
    assert json.loads(pl.read_csv(tmp_path / "out.csv")["pairs"][0]) == {"0": {"0": "10"}, "1": {"0": "15"}}
    assert "`pairs` is a mapping that fits no columns" in out


def test_an_output_for_more_keys_than_a_plan_unrolls_is_json(manual):
    rules = "input a: factor\ntable by k\n  | k | f |\n  | 1 .. 3000 | 2 |\noutput x = a × f"
    found = json.loads(manual(rules).rate_book(pl.DataFrame({"a": [4]}))["x"][0])
    assert found == {str(key): "8" for key in range(1, 3001)}
