import pytest

import asfiled

FILES = {
    "policy.rules": """
        input locations: list of "location" where count(locations) > 0
        input lcm: factor default 2
        output insured = sum(locations.items.limit)
        output large = count(locations.items.limit over locations, locations.items where locations.items.limit > $150)
        output premium = sum(locations.premium over locations)
        output at_cost = premium[lcm = 1]
        """,
    "location.rules": """
        input items: list of "item"
        input zone: one of "North", "South"
        output premium = sum(items.premium)
        """,
    "item.rules": """
        input zone: one of "North", "South"
        input limit: money where limit > $0
        input lcm: factor default 1 where lcm < 5
        table by zone
          | zone  | rate: per $100 |
          | North | 10             |
          | South | 20             |
        output premium = rate * lcm per $100 of limit
        """,
}


@pytest.fixture
def policy(write):
    return asfiled.load(write(FILES))


def test_values_reach_each_item_from_the_nearest_level(policy):
    north = {"zone": "North", "items": [{"limit": 100}, {"limit": 200, "lcm": 3}]}
    south = {"zone": "South", "items": [{"limit": 300}, {"limit": 100, "zone": "North"}]}
    quote = policy.rate({"locations": [north, south, {"zone": "North", "items": []}]})
    assert dict(quote) == {
        "insured": 700,
        "large": 2,
        "premium": 20 + 60 + 120 + 20,
        "at_cost": 10 + 60 + 60 + 10,
    }
    assert "locations[1].items[0].rate" in [step.name for step in quote.worksheet.steps]


def test_every_fault_of_every_item_carries_its_path(policy):
    items = [{"limit": -1}, {"limt": 5}, {"limit": 1, "zone": "West"}]
    with pytest.raises(asfiled.RiskError) as caught:
        policy.rate({"locations": [{"zone": "North", "items": items}, {"items": [{"limit": 1}]}]})
    assert {(problem.cause, problem.path) for problem in caught.value.problems} == {
        ("invalid", "locations[0].items[0].limit"),
        ("unknown", "locations[0].items[1].limt"),
        ("missing", "locations[0].items[1].limit"),
        ("invalid", "locations[0].items[2].zone"),
        ("missing", "locations[1].zone"),
    }


def test_an_inherited_value_is_held_to_the_items_own_range(policy):
    with pytest.raises(asfiled.RiskError, match=r"locations\[0\].items\[0\].lcm`: 9 is out of range"):
        policy.rate({"lcm": 9, "locations": [{"zone": "North", "items": [{"limit": 1}]}]})


@pytest.mark.parametrize(
    ("locations", "message"), [([], "a list of 0 is out of range"), ("x", "not a list"), ([1], "mapping")]
)
def test_a_bad_list(policy, locations, message):
    with pytest.raises(asfiled.RiskError, match=message):
        policy.rate({"locations": locations})


def test_an_items_input_may_be_given_once_on_a_level_that_does_not_declare_it(policy):
    locations = [{"limit": 200, "items": [{}, {"limit": 300}]}, {"items": [{"limit": ""}]}]
    assert policy.rate({"zone": "North", "limit": 100, "locations": locations})["insured"] == 600
    with pytest.raises(asfiled.RiskError) as caught:
        policy.rate({"zone": "West", "limit": 100, "locations": locations})
    assert [problem.path for problem in caught.value.problems] == ["zone"]


def test_an_input_taken_from_a_used_manual_reaches_items(write):
    files = {
        "policy.rules": 'use "page"\ninput items: list of "item"\noutput own = pmf\noutput theirs = sum(items.premium)',
        "item.rules": 'use "page"\noutput premium = pmf',
        "page.rules": "input package: yes/no default no\npmf = if package then 0.9 else 1",
    }
    quote = asfiled.load(write(files)).rate({"package": "yes", "items": [{}]})
    assert str(quote["own"]) == str(quote["theirs"]) == "0.9"


def test_the_worksheet_gives_each_levels_inputs_first_and_its_totals_last(policy):
    text = str(policy.rate({"locations": [{"zone": "North", "items": [{"limit": 100}]}]}).worksheet)
    assert [line for line in text.splitlines()[2:] if line[:1].strip()] == [
        "Policy",
        "locations[0]",
        "locations[0].items[0]",
        "locations[0], in all",
        "Policy, in all",
    ]


def test_an_item_cannot_replace_what_the_policy_works_out(write):
    policy = asfiled.load(
        write(
            FILES
            | {
                "policy.rules": FILES["policy.rules"]
                .replace("input lcm: factor default", "lcm =")
                .replace("[lcm = 1]", "")
            }
        )
    )
    risk = {"zone": "North", "locations": [{"items": [{"limit": 100}]}]}
    assert policy.rate(risk)["premium"] == 20
    with pytest.raises(asfiled.RiskError, match=r"`locations\[0\].items\[0\].lcm` is not an input; the manual sets it"):
        policy.rate(risk | {"locations": [{"items": [{"limit": 100, "lcm": 1}]}]})


def test_a_table_of_the_policy_is_read_with_each_items_keys(write):
    files = {
        "policy.rules": 'input items: list of "item"\noutput total = sum(items.cost)\n'
        "table rate by class_code\n  | class_code | rate |\n  | 0042 | 2 |\n  | 8810 | 3 |",
        "item.rules": "input class_code: code of 4 digits\ninput rate: factor\ncost = 10 * rate",
    }
    assert asfiled.load(write(files)).rate({"items": [{"class_code": 42}, {"class_code": 8810}]})["total"] == 50


def test_a_total_may_share_the_name_of_what_it_adds_up(write):
    files = {"p.rules": 'input items: list of "i"\noutput limit = sum(items.limit)', "i.rules": "input limit: money"}
    assert asfiled.load(write(files)).rate({"items": [{"limit": 1}, {"limit": 2}]})["limit"] == 3


def test_verify_checks_the_exhibits_of_a_manual_in_its_own_folder(write):
    files = {"p/p.rules": 'input items: list of "_i"', "p/_i/i.rules": 'exhibit A "a"\nx = 1 printed 2'}
    assert [check.verdict for check in asfiled.load(write(files).parent).verify().checks] == ["discrepancy"]
