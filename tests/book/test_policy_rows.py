"""Policies, whose items are rows that share an id."""

import random
import tomllib
from pathlib import Path

import polars as pl
import pytest

import asfiled

FILES = {
    "policy.rules": """
        input locations: list of "location" where count(locations) < 4
        input vehicles: list of "vehicle"
        input lcm: factor default 2
        output insured = sum(locations.items.limit)
        output large = count(locations.items.limit over locations, locations.items where locations.items.limit > $150)
        output premium = round(sum(locations.premium) + sum(vehicles.charge), 2)
        output at_cost = premium[lcm = 1]
        output top = if count(vehicles) > 0 then max(vehicles.charge) else $0
        output share = if insured > $0 then sum((locations.insured / insured)^2 over locations) else 0
        """,
    "location.rules": """
        input items: list of "item"
        input zone: one of "North", "South"
        output insured = sum(items.limit)
        output premium = if count(items) == 0 then $5
          else sum(items.premium) * product(items.credit)
            * (average(items.rate over items weighted by items.limit) / min(items.rate))
        """,
    "item.rules": """
        input zone: one of "North", "South"
        input limit: money where limit > $0
        input lcm: factor default 1 where lcm < 5
        input credit: factor default 1
        table by zone, peril
          | zone  | peril | cost: per $100 |
          | North | fire  | 10             |
          | North | wind  | 0.25           |
          | South | fire  | 20             |
        output rate = sum(cost over peril)
        output premium = rate * lcm per $100 of limit
        """,
    "vehicle.rules": """
        input age: count
        output charge = if age > 30 then refer "too old" else $700 / (age + 1)
        """,
}


@pytest.fixture
def policies(write):
    return asfiled.load(write(FILES))


def generated(pick, id):
    """A policy as a single quote takes it, and as rows."""

    def some(**choices):
        return {name: value for name, values in choices.items() if (value := pick.choice(values)) is not None}

    policy = some(lcm=[None, "1.5", "0.875", "1.1", "9"], effective=[None, "2024-01-01"])
    policy |= {"locations": [], "vehicles": []}
    rows = []
    for place in range(pick.choice([0, 1, 1, 2, 3, 3, 4])):
        location = some(zone=[*["North", "South"] * 9, None])
        limits = [*map(str, range(1, 400, 7)), "0.5", "1e25", "-1", "x", None]
        items = [
            some(limit=limits, zone=[None, None, "South"], lcm=[None, None, "3"], credit=[None, "0.9", "95%"])
            for _ in range(pick.randint(0, 3))
        ]
        policy["locations"].append(location | {"items": items})
        for at, item in enumerate(items or [{}]):
            own = {f"items.{name}" if name in ("zone", "lcm") else name: value for name, value in item.items()}
            rows.append({"locations": f"L{place}", "items": str(at) if items else None, **own})
            rows[-1] |= location if at == 0 or pick.random() < 0.5 else {}
    for at in range(pick.randint(0, 2)):
        policy["vehicles"].append(some(age=["0", "2", "6", "13", "29", "31"]))
        rows.append({"vehicles": str(at), **policy["vehicles"][-1]})
    rows = rows or [{}]
    pick.choice(rows).update({name: policy[name] for name in ("lcm", "effective") if name in policy})
    return policy, [{"policy_id": id, **row} for row in rows]


def book(seed, count):
    pick = random.Random(seed)
    made = {f"P{id}": generated(pick, f"P{id}") for id in range(count)}
    # Policies are shuffled together, and each keeps its own rows in order.
    turns = [id for id, (_, rows) in made.items() for _ in rows]
    pick.shuffle(turns)
    pending = {id: iter(rows) for id, (_, rows) in made.items()}
    names = [
        "policy_id",
        "effective",
        "lcm",
        "locations",
        "zone",
        "items",
        "items.zone",
        "items.lcm",
        "limit",
        "credit",
        "vehicles",
        "age",
    ]
    return made, pl.DataFrame([next(pending[id]) for id in turns], dict.fromkeys(names, pl.String))


@pytest.mark.parametrize(("seed", "count"), [(0, 150), (1, 150), *((seed, seed % 3 + 1) for seed in range(2, 14))])
def test_generated_policies_equal_their_single_quotes(policies, agrees, quotes, seed, count):
    made, frame = book(seed, count)
    rated = policies.rate_book(frame)
    assert len(quotes) <= rated.filter(pl.col("error").is_not_null())["policy_id"].n_unique()
    outputs, passed = rated.columns[frame.width : -1], 0
    for (id,), rows in rated.group_by("policy_id"):
        passed += agrees(policies, made[id][0], rows.row(0, named=True), outputs)
        assert rows["error"].n_unique() == 1
        assert rows[1:].select(outputs).count().sum_horizontal().item() == 0
    assert passed > count // 3 or count < 10


def test_a_file_in_many_batches_keeps_each_policy_whole(policies, run, tmp_path, monkeypatch):
    frame = pl.concat([book(3, 30)[1].sort("policy_id", maintain_order=True), book(4, 5)[1]])
    frame = frame.with_columns(pl.col("policy_id") + (pl.int_range(pl.len()) >= book(3, 30)[1].height).cast(pl.String))
    frame.write_csv(tmp_path / "book.csv")
    monkeypatch.setattr("asfiled.files.delimited.BLOCK", 400)
    run("book", tmp_path / "policy.rules", tmp_path / "book.csv", "-o", tmp_path / "out.parquet")
    assert pl.read_parquet(tmp_path / "out.parquet")["premium"].equals(policies.rate_book(frame)["premium"])


def test_rows_that_do_not_make_one_policy_are_refused(policies):
    frame = pl.DataFrame(
        [
            (" ", None, "1", "North", "1", "100"),
            ("A", "1.5", "1", "North", "1", "100"),
            ("A", "1.6", "1", "North", "2", "100"),
            ("B", None, "1", "North", "1", "100"),
            ("B", None, "1", "South", "2", "100"),
            ("C", None, "1", "North", None, "100"),
            ("D", "1.5", "1", "north", "1", "400"),
            ("D ", "1.50", "1", "North", "2", "400"),
        ],
        ["Policy ID", "lcm", "locations", "zone", "items", "limit"],
        orient="row",
    )
    rated = policies.rate_book(frame, vehicles="")
    assert rated["error"].to_list() == [
        "`policy_id` is missing",
        *["`lcm` is both `1.5` and `1.6` on the rows of one policy"] * 2,
        *["`zone` is both `North` and `South` on the rows of one item of `locations`"] * 2,
        "`limit` is given on a row that is in no list with that input",
        None,
        None,
    ]
    assert rated["premium"].to_list() == [*[None] * 6, 123, None]


@pytest.mark.parametrize("column", ["policy_id", "locations", "vehicles"])
def test_a_book_without_its_ids_is_not_guessed_at(policies, column):
    with pytest.raises(asfiled.Error, match=f"needs a `{column}` column"):
        policies.rate_book(book(0, 3)[1].drop(column))


def test_the_sample_policy_as_rows(agrees, quotes):
    policy = tomllib.loads((Path(__file__).parents[2] / "docs/examples/policy.toml").read_text("utf-8"))
    rows = [
        {name: str(value) for name, value in (policy | place | item | {"locations": at}).items() if name != "items"}
        for at, place in enumerate(policy["locations"])
        for item in place["items"]
    ]
    manual = asfiled.load("sample-company")
    rated = manual.rate_book(pl.DataFrame(rows), policy_id="1")
    assert not quotes
    assert agrees(manual, policy, rated.row(0, named=True), ["property_premium", "premium"])


def test_a_list_inside_an_aggregate_over_a_table(write):
    rules = """
        input items: list of "item"
        table by peril
          | peril | load |
          | fire  | 2    |
          | wind  | 3    |
        output premium = sum(sum(items.limit * load over items) over peril)
        """
    manual = asfiled.load(write({"policy.rules": rules, "item.rules": "input limit: money\noutput premium = limit"}))
    rated = manual.rate_book(pl.DataFrame({"policy_id": [1, 2, 1], "limit": [10, 20, 30]}))
    assert rated["premium"].to_list() == [200, 100, None]


def test_a_policy_past_the_limit_on_steps_is_refused_as_its_quote_is(policies, agrees, monkeypatch):
    monkeypatch.setattr("asfiled.model.limits.EVALUATION_STEPS", 50)
    frame = pl.DataFrame({"policy_id": 1, "vehicles": range(60), "age": 1})
    rated = policies.rate_book(frame, locations="", items="")
    assert not agrees(policies, {"locations": [], "vehicles": [{"age": 1}] * 60}, rated.row(0, named=True), ["premium"])
