import json

import pytest

import asfiled

BASE = """
input a: factor
input b: factor
input zone: one of "N", "S", "E", "W"
table by zone
  | zone | cost  |
  | N, S | 0.200 |
  | E    | 0.300 |
credit = 0.10
function twice(x) = 2 * x
output f = round(a * (b + cost), 2)
output g = min(a, b) + twice(a)
"""


@pytest.fixture
def changes(write):
    def changes(old, new):
        manuals = [
            asfiled.load(write({name: text})) for name, text in (("a.rules", BASE), ("b.rules", BASE.replace(old, new)))
        ]
        return [
            (c.kind, c.name, c.keys, c.old, c.new, c.percent and str(c.percent))
            for c in manuals[0].diff(manuals[1]).changes
        ]

    return changes


def test_cells_and_rows(changes):
    assert changes("| N, S | 0.200 |\n  | E    | 0.300 |", "| N | 0.2 |\n  | S | 0.250 |\n  | W | 1 |") == [
        ("cell", "cost", {"zone": "S"}, "0.200", "0.250", "25.0"),
        ("row added", "cost", {"zone": "W"}, None, "1", None),
        ("row dropped", "cost", {"zone": "E"}, "0.300", None, None),
    ]
    assert changes("0.10", "0.09") == [("cell", "credit", {}, "0.10", "0.09", "-10.0")]


@pytest.mark.parametrize(
    ("old", "new", "kinds"),
    [
        ("a * (b + cost)", "a  *  (b + cost)", []),
        ("a * (b + cost)", "cost × a + b × a", ["reworded"]),
        ("min(a, b)", "(if a > b then b else a)", ["reworded"]),
        ("2 * x", "x + x", ["reworded"]),
        ("2 * x", "2.000000000001 * x", ["changed"]),
        ("round(a * (b + cost), 2)", "round(a * b, 2) + round(a * cost, 2)", ["changed"]),
        ("), 2)", "), 3)", ["changed"]),
        ("min(a, b)", "max(a, b)", ["changed"]),
        ("input a: factor", "input a: factor default 1", ["changed"]),
        ("credit", "debit", ["added", "dropped"]),
    ],
)
def test_a_rewording_is_told_from_a_change(changes, old, new, kinds):
    assert [change[0] for change in changes(old, new)] == kinds


def test_businessowners_changes_are_those_that_the_filing_prints(run):
    """Tables A2-1 and A2-2, as its exhibits hold them, against the two editions of the page."""
    _, out, _ = run("diff", "nj-businessowners", "--from", "2019-10-31", "--to", "2019-11-01", "--json")
    cells = {
        (c["name"], c["keys"]["territory"]): c["percent"] for c in json.loads(out)["changes"] if c["kind"] == "cell"
    }
    assert cells["building_loss_cost", "001"] == "34.6"
