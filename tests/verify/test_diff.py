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
        ("2 * x", "x + x", ["reworded", "reworded"]),
        ("2 * x", "2.000000000001 * x", ["changed", "changed"]),
        ("output g", "g", ["changed"]),
        ("round(a * (b + cost), 2)", "round(a * b, 2) + round(a * cost, 2)", ["changed"]),
        ("), 2)", "), 3)", ["changed"]),
        ("min(a, b)", "max(a, b)", ["changed"]),
        ("input a: factor", "input a: factor default 1", ["changed"]),
        ("credit", "debit", ["added", "dropped"]),
    ],
)
def test_a_rewording_is_told_from_a_change(changes, old, new, kinds):
    assert [change[0] for change in changes(old, new)] == kinds


def test_a_change_of_basis_is_a_change(write, run):
    table = "table t: per {} by k\n  | k | t |\n  | 1 | 2 |"
    _, out, _ = run(
        "diff", write({"a.rules": table.format("$100")}), write({"b.rules": table.format("$1,000")}), "--json"
    )
    assert [(c["kind"], c["new"]) for c in json.loads(out)["changes"]] == [("changed", "a table of per $1,000")]


def between(old, new):
    return [(c.kind, c.name, c.old, c.new) for c in asfiled.loads(old).diff(asfiled.loads(new)).changes]


def test_formulas_and_steps_in_cells_change_as_cells():
    table = "input n: count\ntable by n\n  | n | t |\n  | under 2 | 1 |\n  | 2 .. 5 | {} |"
    assert between(table.format("2"), table.format("2 × n")) == [("cell", "t", "2", "2 × n")]
    assert between(table.format("2 × n"), table.format("2  × n")) == []
    steps = table.format("2") + "\n  | each additional 1 | {} |"
    assert between(steps.format("0.1"), steps.format("0.2")) == [("cell", "t", "0.1", "0.2")]


def test_a_formula_on_other_rates_is_not_changed_by_a_filing(write):
    formulas = "prior = base[rates = effective - 1 year]\nfirst = base[effective = 2024-01-01]\noutput p = base"
    files = {
        "m/a/f.rules": f'filing "A" effective 2024-01-01\nbase = $10\n{formulas}',
        "m/b/f.rules": 'filing "B" effective 2025-01-01\nbase = $12',
    }
    assert [change.name for change in asfiled.load(write(files).parents[1]).diff().changes] == ["base"]


@pytest.mark.parametrize(
    ("heading", "said"),
    [
        ("interpolated held above", "interpolated along n, held above"),
        ("interpolated rounded to 2 places", "interpolated along n, rounded half up to 0.01"),
        ("", "a table of factor"),
    ],
)
def test_how_a_table_is_read_is_a_change(heading, said):
    table = "input n: count\ntable by n {}\n  | n | t |\n  | 1 | 1 |\n  | 4 | 2 |"
    ((kind, _, _, new),) = between(table.format("interpolated"), table.format(heading))
    assert (kind, new.endswith(said)) == ("changed", True)
