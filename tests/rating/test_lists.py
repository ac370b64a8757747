"""Ranks, groups and keyed outputs, against plain Python on random lists."""

import random
from decimal import Decimal

import pytest

import asfiled

ITEM = """
    input a: count
    input b: count
    input g: one of "x", "y", "z"
    input note: code
    table by peril
      | peril | rate |
      | fire  | 2    |
      | wind  | 3    |
    cost = a * rate
    """


@pytest.fixture
def policy(write):
    def policy(text):
        return asfiled.load(write({"p.rules": f'input i: list of "item" default []\n{text}', "item.rules": ITEM}))

    return policy


def lists():
    rng = random.Random(7)
    for size in [0, 1, *(rng.randint(2, 7) for _ in range(40))]:
        yield [{"a": rng.randint(0, 3), "b": rng.randint(0, 2), "g": rng.choice("xyz")} for _ in range(size)]


def ranks(items, key, among=lambda other, item: True):
    order = [(key(item), -at) for at, item in enumerate(items)]
    return {
        at: 1 + sum(among(other, item) and order[k] > order[at] for k, other in enumerate(items))
        for at, item in enumerate(items)
    }


def groups(items):
    return [[item for item in items if item["g"] == g] for g in {item["g"] for item in items}]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("rank(i.a)", lambda items: ranks(items, lambda i: i["a"])),
        ("rank(-i.a, i.b)", lambda items: ranks(items, lambda i: (-i["a"], i["b"]))),
        ("rank(i.a by i.g)", lambda items: ranks(items, lambda i: i["a"], lambda o, i: o["g"] == i["g"])),
        (
            "sum(i.a where i.b > 0 and rank(i.a where i.b > 0) <= 2)",
            lambda items: sum(sorted(i["a"] for i in items if i["b"] > 0)[-2:]),
        ),
        (
            "sum(min(sum(i.a by parity), 4) over parity)\nparity = i.b > 0",
            lambda items: sum(min(sum(i["a"] for i in items if (i["b"] > 0) == p), 4) for p in (True, False)),
        ),
        ("sum(i.a where rank(i.a) <= 2)", lambda items: sum(sorted(i["a"] for i in items)[-2:])),
        (
            "sum(i.a by i.g)",
            lambda items: {at: sum(o["a"] for o in items if o["g"] == i["g"]) for at, i in enumerate(items)},
        ),
        (
            "sum(min(sum(i.a by i.g), 4) over i.g)",
            lambda items: sum(min(sum(i["a"] for i in group), 4) for group in groups(items)),
        ),
        ("count(i.g over i.g)", lambda items: len(groups(items))),
        ("count(i over i.g, i.b)", lambda items: len({(i["g"], i["b"]) for i in items})),
        ("i.cost", lambda items: {at: {"fire": 2 * i["a"], "wind": 3 * i["a"]} for at, i in enumerate(items)}),
    ],
)
def test_against_python(policy, formula, expected):
    manual = policy(f"output x = {formula}")
    for items in lists():
        quote = manual.rate({"i": items})
        assert quote["x"] == expected(items), items
        assert str(quote.worksheet)


def test_an_item_that_fails_a_ranks_condition_has_no_rank(policy):
    with pytest.raises(asfiled.RiskError, match="has no rank"):
        policy("output x = sum(i.a where rank(i.a where i.b > 0) == 1)").rate({"i": [{"a": 5, "b": 0}]})


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("rank(i.a)", "rank(i.b)"),
        ("rank(i.a)", "rank(-i.a)"),
        ("sum(i.a by i.b)", "sum(i.a by i.g)"),
        ("sum(i.a by i.b > 0)", "sum(i.a by i.b > 1)"),
        ("sum(i.a where rank(i.a) <= 3)", "sum(i.a where rank(i.a) <= 2)"),
    ],
)
def test_diff_sees_a_changed_rank_or_group(policy, old, new):
    changes = policy(f"output x = {old}").diff(policy(f"output x = {new}")).changes
    assert [change.kind for change in changes] == ["changed"]


def test_a_list_may_default_to_empty(policy):
    assert policy("output n = count(i)").rate({})["n"] == 0


def test_pairs_of_two_lists_with_a_factor_for_spare_vehicles(write):
    text = """
        input drivers: list of "driver"
        input vehicles: list of "vehicle"
        place = rank(vehicles.base)
        factor = if place <= count(drivers) then sum(drivers.factor where rank(drivers.factor) == place) else 0.5
        output each = vehicles.premium
        """
    vehicle = "input base: money\ninput factor: factor\npremium = base * factor"
    manual = asfiled.load(write({"p.rules": text, "driver.rules": "input factor: factor", "vehicle.rules": vehicle}))
    risk = {"drivers": [{"factor": 2}, {"factor": 3}], "vehicles": [{"base": 10}, {"base": 1000}, {"base": 100}]}
    assert manual.rate(risk)["each"] == {0: 5, 1: 3000, 2: 200}


def test_an_output_by_a_tables_key(manual):
    text = "input k: factor\ntable by peril\n | peril | r |\n | fire | 0.5 |\n | wind | 2 |\noutput cost = r * k"
    assert manual(text).rate({"k": 3})["cost"] == {"fire": Decimal("1.5"), "wind": 6}


def test_whether_an_input_was_given(policy, manual):
    rated = manual("input d: money\np = if given(d) then d else $1\noutput x = p\noutput y = p[d = $7]")
    assert [dict(rated.rate(risk)) for risk in ({}, {"d": 5})] == [{"x": 1, "y": 7}, {"x": 5, "y": 7}]
    noted = policy("input note: code\noutput x = count(i where given(i.note))")
    risks = [{"i": [{"note": "a"}, {}]}, {"note": "b", "i": [{"note": "a"}, {}]}]
    assert [noted.rate(risk)["x"] for risk in risks] == [1, 2]


def test_the_new_words_are_still_names(manual):
    text = """
        input rates: factor default 2
        input renewal: factor default 3
        function rank(x) = x + 1
        function date(x) = x * 10
        floor = 4
        given = 5
        p = rates * renewal
        output x = rank(floor) + date(given) + p[rates = 7] + p[renewal = 1]
        """
    assert manual(text).rate({})["x"] == 5 + 50 + 21 + 2
