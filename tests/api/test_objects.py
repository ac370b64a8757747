"""Reading a manual: its filings, inputs, tables and formulas, and working out its names."""

import csv
import io
import json
from datetime import date, datetime
from decimal import Decimal as D
from fractions import Fraction

import jsonschema
import pandas as pd
import polars as pl
import pytest
import sympy
from attrs.exceptions import FrozenInstanceError

import asfiled
from asfiled import At, Band, Call, Constant, If, Name, Operation, Refer, Wildcard

RULES = """
manual "A <b>made-up</b> manual"
input zone: one of "North" for "Above the river", "South" means "Where it is"
input limit: money where $0 < limit <= $1,000,000 and limit != $13
input share: factor default 10% where share >= 0
input floor: money default limit / 2
input code: code of 2 digits

cite "Rule 1"
table cost: per $100 by zone across limit
  | zone      | up to $1,000 | over $1,000    |
  | North     | 0.10         | refer "too big" |
  | otherwise | 0.20         | -              |
table by code
  | code     | load | note     |
  | 01 .. 03 | 1.5  | =SUM(A1) |
  | 07, 09   | 2    | <script> |

function doubled(x: factor) = 2 × x
function mean(x by i) = average(x over i)
north = cost[zone = "North"]
output premium = if limit > $500,000 then refer "large" else round(cost per $100 of limit × doubled(share), 2)
prove "never negative" for s: factor where s > 0 that doubled(s) > 0
example "south" given zone = "south", limit = $1,000 expect premium = $0.40
"""


@pytest.fixture(scope="module")
def edition():
    return asfiled.loads(RULES, "made-up").on("2025-01-01")


def cells(table):
    return [(*row.keys.values(), row.value) for row in table.rows]


def test_inputs(edition):
    zone, limit, share, floor, _ = edition.inputs.values()
    assert (zone.choices, zone.type.labels, zone.description) == (
        ("North", "South"),
        {"North": "Above the river"},
        "Where it is",
    )
    assert (limit.type.kind, limit.required, limit.bounds) == ("money", True, Band(0, 1_000_000, includes_low=False))
    assert (share.default, share.required, share.bounds) == (D("0.10"), False, Band(0, None))
    assert floor.default == Operation("/", (Name("limit"), Constant(2)))
    assert (limit.file, limit.line, limit.manual) == ("made-up.rules", 4, "made-up")
    with pytest.raises(FrozenInstanceError):
        zone.name = "other"
    with pytest.raises(KeyError, match="did you mean `limit`"):
        edition.inputs["limt"]


def test_a_table_has_a_row_for_each_cell_and_member(edition):
    low, high = Band(None, 1000), Band(1000, None, includes_low=False)
    assert cells(edition.tables["cost"]) == [
        ("North", low, D("0.10")),
        ("North", high, Refer("too big")),
        (Wildcard.OTHERWISE, low, D("0.20")),
        (Wildcard.OTHERWISE, high, None),
    ]
    assert edition.tables["cost"].to_polars().rows() == [
        ("North", "up to 1000", D("0.10"), None),
        ("North", "over 1000", None, "too big"),
        ("otherwise", "up to 1000", D("0.20"), None),
        ("otherwise", "over 1000", None, None),
    ]
    frame = edition.tables["load"].to_pandas()
    assert frame.to_dict("list") == {"code": ["01", "02", "03", "07", "09"], "load": [1.5, 1.5, 1.5, 2, 2]}


def test_formulas_functions_claims_and_examples(edition):
    premium = edition.formulas["premium"]
    assert isinstance(premium.expression, If) and premium.expression.then == Refer("large")
    assert isinstance(premium.expression.otherwise, Call) and premium.cite == "Rule 1"
    assert edition.formulas["north"].expression == At(Name("cost"), {"zone": Constant("North")})
    assert set(premium.depends_on) == {"limit", "cost", "share", "zone", "doubled"}
    assert edition.functions["doubled"].to_sympy() == 2 * sympy.Symbol("x")
    assert edition.functions["mean"].parameters == (asfiled.Parameter("x", None, ("i",)),)
    assert [(str(c.condition), str(c.expression)) for c in edition.claims] == [("s > 0", "doubled(s) > 0")]
    (example,) = edition.examples
    assert (example.risk["zone"], example.risk["limit"], example.expects) == ("South", "1000", {"premium": D("0.40")})


def test_dependents_leave_out_a_name_that_fixes_the_key(edition):
    assert set(edition.dependents("zone")) == {"cost", "premium"}
    assert set(edition.dependents("limit")) == {"cost", "north", "floor", "premium"}
    assert (edition.dependents("doubled"), edition.dependents("premium")) == (("premium",), ())


def test_evaluate_needs_only_what_the_name_reads(edition):
    assert edition.evaluate("north", {"limit": 5}) == D("0.10")
    assert edition.evaluate("floor", {"limit": 5}) == D("2.5")
    assert edition.evaluate("doubled", {"x": "15%"}) == D("0.30")
    for name, risk, cause in [("north", {}, "missing"), ("doubled", {}, "missing"), ("share", {"z": 1}, "unknown")]:
        with pytest.raises(asfiled.RiskError) as refused:
            edition.evaluate(name, risk)
        assert [problem.cause for problem in refused.value.problems] == [cause]


def test_an_argument_never_changes_an_input_of_its_name():
    edition = asfiled.loads("input k: factor\nbase = 10 × k\nfunction f(k: factor) = base + k").on()
    with pytest.raises(asfiled.Error, match="evaluate a formula that calls it"):
        edition.evaluate("f", {"k": 2})


@pytest.mark.parametrize(
    "call",
    [
        lambda e: e.evaluate(None),
        lambda e: e.evaluate("nothing"),
        lambda e: e.evaluate("no.thing"),
        lambda e: e.evaluate("north", [1]),
        lambda e: e.evaluate("mean", {"x": 1}),
        lambda e: e.dependents(3),
        lambda e: e.json_schema([]),
        lambda e: asfiled.loads(None),
        lambda e: asfiled.loads("x = 1", None),
        lambda e: asfiled.loads("x = 1").on(2025),
        lambda e: asfiled.table_text([], "a"),
        lambda e: asfiled.table_text(pl.DataFrame({"a": [1], "b": [1]}), None),
        lambda e: asfiled.table_text(pl.DataFrame({"a": [1], "b": [1]}), "a", types=[]),
    ],
)
def test_a_wrong_argument_is_an_error(edition, call):
    with pytest.raises(asfiled.Error):
        call(edition)


def test_layers(write):
    table = "table by k\n  | k | t |\n  | 1 .. 3 | 10 |\n  | 4 | 40 |"
    files = {
        "m/a/f.rules": f'filing "A" effective 2024-01-01\ninput k: one of 1 .. 4\n{table}\noutput p = t',
        "m/b/f.rules": 'filing "B" effective 2025-01-01\nlate = 1\nrows by k\n  | k | t |\n  | 2, 4 | 20 |',
    }
    manual = asfiled.load(write(files).parents[1])
    assert [(f.id, f.effective.year, f.file) for f in manual.filings] == [
        ("A", 2024, "m/a/f.rules"),
        ("B", 2025, "m/b/f.rules"),
    ]
    old, new = manual.on("2024-06-01"), manual.on()
    assert (old.start, old.end, len(old.filings), new.end) == (date(2024, 1, 1), date(2024, 12, 31), 1, None)
    assert ("late" in old.formulas, "late" in new.formulas) == (False, True)
    rows = sorted((row.keys["k"], row.value, row.filing) for row in new.tables["t"].rows)
    assert rows == [(1, 10, "A"), (2, 20, "B"), (3, 10, "A"), (4, 20, "B")]
    with pytest.raises(asfiled.Error, match="nothing is on file"):
        manual.on("2023-01-01")
    with pytest.raises(asfiled.Error, match="not in force"):
        old.evaluate("p", {"k": 2, "effective": "2025-02-01"})


def test_the_names_of_used_and_listed_manuals(write):
    files = {
        "m/m.rules": 'use "_a"\nuse "_b" as page\ninput cars: list of "_car"\noutput p = x + page.x + sum(cars.cost)',
        "m/_a/a.rules": "x = $1",
        "m/_b/b.rules": "x = $20",
        "m/_car/c.rules": "input value: money\noutput cost = value / 4",
    }
    edition = asfiled.load(write(files).parent).on()
    assert set(edition.formulas) == {"p", "x", "page.x", "cars.cost"}
    assert (edition.evaluate("x"), edition.evaluate("page.x")) == (1, 20)
    assert list(edition.inputs["cars"].inputs) == ["value"]
    assert edition.dependents("cars.value") == ("cars.cost", "p")
    assert cells(edition.evaluate("cars.cost", {"cars": [{"value": 8}, {"value": 2}]})) == [(0, 2), (1, D("0.5"))]
    with pytest.raises(asfiled.RiskError, match=r"cars\[1\].value"):
        edition.evaluate("cars.cost", {"cars": [{"value": 8}, {}]})


def test_names_that_vary_by_keys():
    edition = asfiled.loads("""
        use "actuarial"
        table paid by year across age
          | year | 12 | 24 |
          | 2023 | 30 | 40 |
          | 2024 | 60 | -  |
        link = link_ratio(paid over age)
        cdf = to_ultimate(link[year = 2023], 1.5 over age)
        broken = paid[age = 99]
        loose = if line == 1 then 2 else 3
        table by line
          | line    | size |
          | up to 5 | 1    |
    """).on()
    link = edition.evaluate("link")
    assert [(*row.keys.values(), row.value is None) for row in link.rows] == [
        (2023, 12, True),
        (2023, 24, False),
        (2024, 12, True),
    ]
    assert abs(Fraction(link.to_polars()["link"][1]) - Fraction(4, 3)) < Fraction(1, 10**35)
    assert cells(edition.evaluate("cdf")) == [(12, 2), (24, D("1.5"))]
    assert cells(edition.evaluate("paid", {"age": 12})) == [(2023, 30), (2024, 60)]
    assert edition.evaluate("size") == edition.tables["size"]
    for name in ("broken", "loose"):
        with pytest.raises(asfiled.Error):
            edition.evaluate(name)


@pytest.mark.parametrize("make", [pl.DataFrame, pd.DataFrame, lambda data: pd.DataFrame(data).set_index("place")])
def test_a_frame_becomes_a_table_with_every_cell_as_it_was(make):
    places = ["Newark, NJ", "a|b", "over here", "1 .. 3x", "#1", "Motel/Hotel", "Any", "x to under y"]
    data = {
        "place": places,
        "rate": [0.1, 1e-7, None, 2.0, -3.5, 1234567.25, 1, 2],
        "since": [date(2024, 1, day) for day in range(1, 9)],
        "open": [True, False] * 4,
        "words": places[::-1],
    }
    data["rate"] = [rate and float(rate) for rate in data["rate"]]
    tables = asfiled.loads(asfiled.table_text(make(data), "place")).on().tables
    data["rate"] = [rate and D(str(rate)) for rate in data["rate"]]
    for name in ("rate", "since", "open", "words"):
        assert cells(tables[name]) == list(zip(places, data[name], strict=True))


def test_a_table_survives_a_frame(edition):
    text = asfiled.table_text(edition.tables["cost"].to_polars(), ["zone", "limit"], types={"cost": "per $100"})
    copy = asfiled.loads(f'input zone: one of "North", "South"\ninput limit: money\n{text}').on().tables["cost"]
    assert (cells(copy), copy.type) == (cells(edition.tables["cost"]), edition.tables["cost"].type)


def test_a_narrow_float_keeps_its_spelling():
    frame = pl.DataFrame({"k": [1], "v": pl.Series([0.1], dtype=pl.Float32)})
    assert {asfiled.table_text(each, "k").split()[-2] for each in (frame, frame.to_pandas())} == {"0.1"}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"k": [None, 1], "v": [1, 2]}, "row 1 of the frame: a key cannot be empty"),
        ({"k": [1], "Paid Loss": [1]}, "not `Paid Loss`; rename it"),
        ({"k": [1], "v": ['6" pipe']}, "holds a quotation mark"),
        ({"k": [1], "v": [datetime(2024, 1, 1, 12)]}, "has a time of day"),
        ({"K": [1], "v": [1]}, "no column `k`; did you mean `K`"),
        ({"k": [1]}, "only keys"),
    ],
)
def test_a_frame_that_is_no_table(data, message):
    with pytest.raises(asfiled.Error, match=message):
        asfiled.table_text(pl.DataFrame(data), "k")


def test_text_stays_text_in_a_notebook(edition):
    assert "&lt;script&gt;" in edition.tables["note"]._repr_html_()
    assert "&lt;b&gt;made-up" in edition._repr_html_() and "Above the river" in edition._repr_html_()


def test_show(run, write):
    path = write({"m.rules": RULES})
    assert "North (Above the river)" in run("show", path)[1] and "Where it is" in run("show", path)[1]
    assert list(csv.reader(io.StringIO(run("show", path, "note", "--csv")[1])))[1] == ["01", "'=SUM(A1)"]
    assert json.loads(run("show", path, "load", "--json")[1])["rows"][-1] == {"code": "09", "load": "2"}
    assert json.loads(run("show", path, "north", "limit=5", "--json")[1])["value"] == "0.10"
    assert json.loads(run("show", path, "north", "--json")[1])["depends_on"] == ["cost", "limit"]
    assert json.loads(run("show", path, "--json")[1])["inputs"][0]["labels"] == {"North": "Above the river"}
    assert run("show", path, "floor", "limit=5")[1] == "2.5\n"
    assert run("show", path, "north", "--csv")[0] == 1
    assert "nj-property" in run("show")[1]


def test_renewals_have_editions_of_their_own(write, run):
    files = {
        "m/a/f.rules": 'filing "A" effective 2024-01-01\ninput renewal: yes/no\noutput p = $10',
        "m/b/f.rules": 'filing "B" effective 2025-01-01 renewal 2025-03-01\noutput p = $20',
    }
    path = write(files).parents[1]
    manual = asfiled.load(path)
    new, renewed = manual.on("2025-02-01"), manual.on("2025-02-01", renewal=True)
    assert [(each.renewal, each.filings[-1].id, each.evaluate("p")) for each in (new, renewed)] == [
        (False, "B", 20),
        (True, "A", 10),
    ]
    assert (manual.filings[-1].renewal, new.inputs["renewal"].required) == (date(2025, 3, 1), True)
    assert new.json_schema()["properties"]["renewal"]["type"] == "boolean"
    with pytest.raises(asfiled.Error, match="renewal=True"):
        new.evaluate("p", {"renewal": True})
    assert run("show", path, "p", "effective=2025-02-01", "renewal=yes")[1] == "10\n"
    assert "renewal: _py.bool\n" in run("types", path)[1]


PRINTED = """
input limit: money in steps of $1,000
input units: count
input cars: list of "_car" default []
table by limit interpolated
  | limit                          | factor |
  | $10,000                        | 1.0    |
  | $20,000                        | 1.5    |
  | each additional $5,000 or part | 0.1    |
table by units
  | units          | charge: money |
  | under 2        | $5            |
  | 2 to under 10  | $3 × units    |
output premium = charge × factor
output by_car = cars.cost
output place = rank(cars.cost)
until = effective + 6 months
"""


def test_tables_as_printed_and_outputs_by_key(write, run):
    path = write({"m/m.rules": PRINTED, "m/_car/c.rules": "input value: money\noutput cost = value / 4"}).parent
    manual = asfiled.load(path)
    edition = manual.on("2025-01-31")
    factor, charge = edition.tables["factor"], edition.tables["charge"]
    assert (factor.interpolated, cells(factor)[-1]) == (("limit",), (asfiled.Increment(5000, "whole"), D("0.1")))
    assert cells(charge)[1] == (Band(2, 10, includes_high=False), Operation("*", (Constant(3), Name("units"))))
    assert charge.to_polars().rows() == [("under 2", 5, None), ("2 to under 10", None, "$3 × units")]
    assert edition.evaluate("premium", {"limit": 21_000, "units": 2}) == D("9.6")
    assert edition.evaluate("until") == date(2025, 7, 31)
    assert (edition.inputs["limit"].type.kind, edition.inputs["cars"].required) == ("money", False)

    risk = {"limit": 10_000, "units": 1, "cars": [{"value": 8}, {"value": 12}]}
    assert (tuple(edition.outputs["by_car"].keys), cells(edition.evaluate("place", risk))) == (
        ("cars",),
        [(0, 2), (1, 1)],
    )
    assert cells(edition.evaluate("by_car")) == []
    jsonschema.validate(manual.rate(risk).to_json(), edition.json_schema("quote"))
    assert edition.json_schema()["properties"]["limit"]["anyOf"][0]["multipleOf"] == 1000
    assert "by_car: _t.Mapping[_py.int, _dec.Decimal]" in run("types", path)[1]
    for found in (edition, manual.rate(risk)):
        text = json.dumps(asfiled.converter.unstructure(found))
        assert asfiled.converter.structure(json.loads(text), type(found)) == found


def test_a_table_read_at_another_key_can_be_compared_in_sympy():
    text = "input a: factor\ntable by k\n  | k | t |\n  | 1 | 2 |\nx = if t[k = 1] > a then max(t[k = 1], 1) else a"
    assert asfiled.loads(text).on().formulas["x"].to_sympy().has(sympy.Max)


def test_a_table_in_a_file(write, run):
    path = write({"m/m.rules": 'input zip: code\ntable t by zip from "t.csv"', "m/t.csv": "zip,t\n07102,1.30"}).parent
    (row,) = asfiled.load(path).on().tables["t"].rows
    assert (row.keys, row.value, row.file, row.line) == ({"zip": "07102"}, D("1.30"), "m/t.csv", 2)
    assert "07102  1.30" in run("show", path, "t")[1]


def test_an_exhibit_has_givens_printed_figures_and_ties():
    edition = asfiled.loads("""
        exhibit A "Made up"
        table by year
          | year | losses | share |
          | 2023 | 1      | 0.33  |
          | 2024 | 2      | 0.66  |
        share = round(losses / sum(losses over year), 2)
        tie whole: sum(share over year) = 1
        example "the first" expect losses[year = 2023] = 1
    """).on()
    exhibit = edition.exhibits["A"]
    assert (exhibit.title, list(exhibit.tables), len(exhibit.examples)) == ("Made up", ["losses"], 1)
    assert cells(exhibit.formulas["share"].printed) == [(2023, D("0.33")), (2024, D("0.66"))]
    assert cells(edition.evaluate("A.share")) == [(2023, D("0.33")), (2024, D("0.67"))]
    assert str(exhibit.formulas["whole"].tied_to) == "sum(share over year)"
    assert "A.share" in edition.dependents("A.losses")


def test_a_row_that_divides_by_zero_says_so_and_spares_the_rest():
    edition = asfiled.loads("table by k\n  | k | v |\n  | 1 | 2 |\n  | 2 | 0 |\nr = 1 / v").on()
    assert cells(edition.evaluate("r")) == [(1, D("0.5")), (2, Refer("`r` divides by zero"))]


def test_a_key_declared_as_text_has_no_wildcard():
    frame = pl.DataFrame({"k": ["any", "under 25"], "v": [1, 2]})
    table = asfiled.loads(asfiled.table_text(frame, "k", types={"k": "code"})).on().tables["v"]
    assert cells(table) == [("any", 1), ("under 25", 2)]
