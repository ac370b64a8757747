"""Compiled code against the evaluator, on generated manuals."""

import ast
import os
import pickle
import random
import re
from datetime import date
from decimal import Decimal, FloatOperation, Inexact, Rounded, localcontext

import pytest
from benchmarks import by_peril

import asfiled
from asfiled import RiskError
from asfiled.lower.plan import Evaluate
from asfiled.rating.compiler import source
from asfiled.rating.rater import Rater

MANUALS = int(os.environ.get("ASFILED_MANUALS", "40"))

# Few and round, so that values fall on ties and on the edges of bands, or one step beside them.
FIGURES = ["0", "1", "2", "3", "0.5", "1.000", "1.25", "0.875", "1.5", "10", "0.005", "(-1)", "(-0.25)"]
AMOUNTS = [0, 1, 2, 3, 5, 9, 10, 11, 20, 25, 30, 31, "0.5", "2.50", "9.99", "10.01", "0.005", 1.5, -1, "-2.5"]
PERILS, ZONES = ["fire", "wind", "theft"], ["A", "B", "C"]
AMONG_ITEMS = [
    "sum({} over cars where rank(cars.size + {}) <= 2)",
    "sum(sum(cars.size + {} by cars.x) × rank(cars.size, cars.x + {}) over cars)",
    "sum(sum(cars.parts.cost over cars.parts where rank(cars.parts.cost over cars.parts) == 1) + {} over cars)",
    "max(cars.parts.cost × {} over cars, cars.parts where cars.parts.cost != {})",
    "count(cars over cars.x)",
]


class Writer:
    """Writes a policy and its cars, whose formulas use every kind of step in a plan.

    With `nested` it ranks and groups the cars, gives them lists of their own, and has an output for each.
    """

    def __init__(self, seed, nested=False):
        self.pick, self.nested = random.Random(seed), nested
        self.names = {
            "": ["x", "y", "n", "banded", "curve", "two_keys"],
            "cars": ["size", "x"],
            "peril": ["grid", "base"],
        }

    def cell(self, holes=True):
        chance = self.pick.random()
        if holes and chance < 0.06:
            return "-" if chance < 0.04 else 'refer "no"'
        return self.pick.choice(FIGURES[1:-2])

    def tables(self):
        cell = self.cell
        return "\n".join(
            [
                "table by peril\n  | peril | base |",
                *(f"  | {peril} | {cell(False)} |" for peril in PERILS),
                "table grid by zone across peril\n  | zone | fire | wind | theft |",
                *(
                    f"  | {zone} | {cell(False)} | {cell()} | {cell()} |"
                    for zone in self.pick.choice([ZONES, ["A", "otherwise"]])
                ),
                "table by x\n  | x | banded |",
                *(f"  | {band} | {cell()} |" for band in ("up to 1", "over 1 up to 10", "11 .. 20", "over 20")),
                "table by x interpolated\n  | x | curve |",
                *(f"  | {point} | {cell(False)} |" for point in ("up to 0", "3", "10", "over 25")),
                "table by flag, n, zone\n  | flag | n | zone | two_keys |",
                *(
                    f"  | {keys} | {cell()} |"
                    for keys in ("no | any | any", "yes | 0 .. 2 | A", "yes | 0 .. 2 | B, C", "yes | over 2 | any")
                ),
            ]
        )

    def number(self, depth, keys, item=False):
        pick = self.pick

        def inner(more=()):
            return self.number(depth - 1, {*keys, *more}, item)

        if depth <= 0 or pick.random() < 0.1:
            names = list(self.names["cars" if item else ""])
            names += self.names["peril"] * 3 if "peril" in keys else []
            names += [f"cars.{name}" for name in self.names["cars"]] * 3 if "cars" in keys else []
            return pick.choice(names) if pick.random() < 0.8 else pick.choice(FIGURES)
        kind = pick.choice("+-**/rriimf" + ("" if item else "ppllkt" + "gg" * self.nested))
        if kind in "+-*/":
            return f"({inner()} {kind} {inner()})"
        if kind == "r":
            mode, step = pick.choice(["", "", "_up", "_down", "_even"]), pick.choice(["1", "0.01", "0.5", "0.25", "5"])
            return f"round{mode}({inner()} to {step})"
        if kind == "i":
            otherwise = inner() if pick.random() < 0.9 else 'refer "no"'
            return f"(if {self.test(depth - 1, keys, item)} then {inner()} else {otherwise})"
        if kind == "m":
            return f"{pick.choice(['min', 'max'])}({inner()}, {inner()})"
        if kind == "f":
            return pick.choice(["abs({})", "round({}, -1)", "floor({})", "({}^2)", "sqrt(abs({}))"]).format(inner())
        if kind == "k":
            return f"({inner()} + x × banded)[x = {inner()}]"
        if kind == "g":
            return pick.choice(AMONG_ITEMS).format(inner(["cars"]), inner(["cars"]))
        if kind == "t":
            return pick.choice(
                ["tiered(banded over x)", 'grid[peril = "wind"]', "months(2024-01-31, effective + n days)"]
            )
        key, anchor = ("peril", pick.choice(["base", "grid"])) if kind == "p" else ("cars", "cars.size")
        operator = pick.choice(["sum", "sum", "product", "min", "max", "count", "average"])
        where = f" where {self.test(depth - 1, {*keys, key}, item)}" if pick.random() < 0.4 else ""
        weight = f" weighted by {inner([key])}" if operator == "average" and pick.random() < 0.5 else ""
        return f"{operator}({anchor} × {inner([key])} over {key}{where}{weight})"

    def test(self, depth, keys, item):
        pick = self.pick
        if depth > 0 and pick.random() < 0.3:
            form = pick.choice(["({} and {})", "({} or {})", "(not {} or {})"])
            return form.format(self.test(depth - 1, keys, item), self.test(depth - 1, keys, item))
        if not item and pick.random() < 0.3:
            return pick.choice(["flag", 'zone == "A"', "given(n)"])
        symbol = pick.choice(["<", "<=", ">", ">=", "==", "!="])
        return f"{self.number(depth, keys, item)} {symbol} {self.number(depth - 1, keys, item)}"

    def files(self):
        car = ["input size: factor where size != 31", "input x: factor"]
        car += ['input parts: list of "_part" default []'] * self.nested
        for name in ("c0", "c1"):
            car.append(f"{name} = {self.number(2, set(), item=True)}")
            self.names["cars"].append(name)
        lines = [
            "input x: factor",
            "input y: factor default 1.50 where y != 30",
            "input n: count",
            "input flag: yes/no default no",
            'input zone: one of "A", "B", "C"',
            'input cars: list of "_car"',
            self.tables(),
        ]
        for number in range(6):
            key = self.pick.choice(["", "", "peril"]) if number < 4 else ""
            lines.append(f"{'output ' * (number > 3)}f{number} = {self.number(3, {key})}")
            self.names[key] += [f"f{number}"] * 2
        if self.nested and self.pick.random() < 0.5:
            lines.append(f"output each = grid × cars.size + {self.number(1, {'cars', 'peril'})}")
        files = {"manual.rules": lines, "_car/car.rules": car, "_car/_part/part.rules": ["input cost: factor"]}
        return {path: "\n".join(lines) + "\n" for path, lines in files.items()}

    def risk(self):
        pick = self.pick

        def some(fields):
            return {name: value for name, value in fields.items() if pick.random() < 0.95}

        cars = [
            some({"size": pick.choice(AMOUNTS)}) | pick.choice([{}, {"x": pick.choice([*AMOUNTS, None, " "])}])
            for _ in range(pick.choice([0, 1, 2, 2, 3]))
        ]
        for car in cars if self.nested else ():
            car |= some({"parts": [some({"cost": pick.choice(AMOUNTS)}) for _ in range(pick.choice([0, 1, 3]))]})
        given = {"x": pick.choice(AMOUNTS), "y": pick.choice([*AMOUNTS, None]), "n": pick.choice([0, 2, 3, "4"])}
        given |= {"flag": pick.choice([True, False, "Y", ""]), "zone": pick.choice([*ZONES, "b"]), "cars": cars}
        if pick.random() < 0.05:
            given[pick.choice([*given, "size", "other"])] = pick.choice([True, "?", [], -1, 1.5, float("nan")])
        return some(given)


def agree(rater, risk, day=None, explained=False):
    """Whether the risk is rated. Compiled code must give the evaluator's figures to the last place, or its refusal."""
    day = day or rater.day(risk.get("effective", "2025-02-28"))
    edition = rater.on(day, bool(rater.is_renewal(risk, day)))
    try:
        expected = edition.evaluate(risk, day)
    except RiskError:
        expected = None
    found = edition.compiled.quote(risk, day, False) if edition.compiled else None
    assert repr(found and dict(found)) == repr(expected and dict(expected)), risk
    if found and explained:
        assert found.to_json() == expected.to_json() and str(found.worksheet)
    return expected is not None


def test_generated_manuals(write):
    rated = 0
    for seed in range(MANUALS):
        writer = Writer(seed, nested=seed % 2 == 1)
        rater = Rater.open(write({f"{seed}/{name}": text for name, text in writer.files().items()}).parent)
        assert not any(isinstance(step, Evaluate) for step in rater.latest.plan.steps), seed
        try:
            rated += sum(agree(rater, writer.risk(), explained=at < 3) for at in range(30))
        except AssertionError as error:
            error.add_note(f"seed {seed}")
            raise
    assert rated > MANUALS * 5


def test_the_by_peril_manual_gives_what_fractions_give(tmp_path):
    rater = Rater.open(by_peril.write(tmp_path))
    risks = list(by_peril.risks(40))
    assert [rater.rate(risk)["premium"] for risk in risks] == list(map(by_peril.premium, risks))
    assert all(agree(rater, risk) for risk in risks[:3])


@pytest.mark.parametrize("name", ["nj-property", "nj-businessowners", "nj-package", "sample-company"])
def test_the_examples_of_bundled_manuals(name):
    rater = Rater.open(name)
    examples = [example for each in rater.editions for example in each.edition.examples]
    assert sum(agree(rater, example.written.risk, example.effective) for example in examples) > 0


@pytest.mark.parametrize(
    ("mode", "results"),
    [("", "0 1 1 -1 3"), ("_even", "0 0 1 0 2"), ("_up", "1 1 1 -1 3"), ("_down", "0 0 0 0 2")],
)
def test_a_tie_that_no_decimal_reaches_on_the_way(write, mode, results):
    edition = Rater.open(write({"a.rules": f"input x: factor\noutput y = round{mode}(x / 3 × 3)"})).latest
    points = ["0." + "4" + "9" * 60, "0.5", "0.5" + "0" * 60 + "1", "-0.5", "2.5"]
    assert [str(edition.compiled.quote({"x": x}, date.min, False)["y"]) for x in points] == results.split()


def test_the_hosts_decimal_context_changes_nothing(write):
    text = "input x: factor\noutput y = round(x × 1.2345, 3) + 0.001\noutput z = x / 1e12"
    rater = Rater.open(write({"a.rules": text}))
    with localcontext(prec=2, capitals=0, traps=[Inexact, Rounded, FloatOperation]):
        found = [rater.rate({"x": 1000.5}).to_json()["outputs"] for _ in range(2)]
    assert found == [{"y": "1235.118", "z": "0.0000000010005"}] * 2


def test_an_amount_in_steps_is_held_to_them(write):
    text = "input a: money in steps of $250\ninput b: money in whole dollars\noutput y = a + b"
    rater = Rater.open(write({"a.rules": text}))
    assert [agree(rater, {"a": a, "b": b}) for a, b in [(500, 3), (501, 3), (500, 3.5)]] == [True, False, False]


def test_no_text_of_a_rule_file_is_in_the_code(write, monkeypatch):
    modules, written = [], source.written
    monkeypatch.setattr(source, "written", lambda *parts: modules.append(written(*parts)) or modules[-1])
    hostile = "__import__('os').abort()"
    files = Writer(3).files()
    files["manual.rules"] += f'input __class__: one of "{hostile}", "b" default "b"\n'
    files["manual.rules"] += f'output lambda = if __class__ == "{hostile}" then 7.777 else refer "{hostile}"\n'
    for rater in (Rater.open(write(files).parent), Rater.open("sample-company")):
        assert rater.latest.compiled
    nodes = [node for module, _ in modules for node in ast.walk(module)]
    names = {node.id for node in nodes if isinstance(node, ast.Name)}
    names |= {node.arg for node in nodes if isinstance(node, ast.arg)}
    assert len(names) > 100
    assert {name for name in names if not re.fullmatch(r"[vs]\d+(_\d+)?", name)} <= {
        "type",
        "int",
        "float",
        "bool",
        "list",
    }
    assert {node.value for node in nodes if isinstance(node, ast.Constant)} <= {None, 0, 1, 2, 10, 18}
    attributes = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    assert attributes <= {"get", "append", "issuperset", "as_integer_ratio"}


def test_an_iteration_is_left_to_the_evaluator_and_the_rest_is_compiled(write):
    files = {
        "a.rules": 'input cars: list of "_car"\noutput total = round(sum(cars.root) × 2, 3)',
        "_car/a.rules": "input x: factor\niterate to 1e-12 within 50 rounds\n  root = (root + x / root) / 2",
    }
    rater = Rater.open(write(files).parent)
    assert [(s.rule, s.why) for s in rater.latest.plan.steps if isinstance(s, Evaluate)] == [
        ("root", "is solved by iteration")
    ]
    risk = {"cars": [{"x": 4}, {"x": 9}]}
    assert rater.latest.compiled.quote(risk, date.min, False)["total"] == 10
    assert not agree(rater, {"cars": [{"x": 4}, {}]})


def test_a_total_too_long_to_write_out_is_worked_out_once(write):
    rows = "".join(f"  | {k} | {k % 2} |\n" for k in range(2_002))
    text = f"input x: factor\ntable by k\n  | k | t |\n{rows}mean = average(t over k)\noutput y = x / mean"
    edition = Rater.open(write({"a.rules": text})).latest
    compiled, edition.evaluator.value = edition.compiled, None
    assert compiled.quote({"x": 3}, date.min, False)["y"] == 6


def test_keyed_outputs_in_json_and_worksheets(write):
    table = "table by peril\n  | peril | rate |\n  | wind | 2 |\n  | fire | 3 |\n"
    files = {
        "a.rules": f'input cars: list of "_car"\n{table}output by = cars.x × rate',
        "_car/a.rules": "input x: money",
    }
    manual = asfiled.load(write(files).parent)
    for quote in (manual.rate({"cars": [{"x": 1}, {"x": 5}]}) for _ in range(2)):
        assert quote["by"] == {0: {"wind": 2, "fire": 3}, 1: {"wind": 10, "fire": 15}}
        assert quote.to_json(False)["outputs"] == {
            "by": {"0": {"wind": "2", "fire": "3"}, "1": {"wind": "10", "fire": "15"}}
        }
        assert str(quote.worksheet).splitlines()[-1].split() == ["cars[1].by[peril", "=", "fire]", "$15"]
        assert re.search(r'cars\[1\].by\[peril = fire\]</th><td class="n">\$15<', quote._repr_html_())


def test_a_value_shared_by_branches_is_written_out_once(write):
    """Written out in each branch, this would take 2^60 statements."""
    lines = ["input x: factor", "input n: factor", "f0 = 1 / x", "output y = round(f60, 2)"]
    lines += [f"f{i + 1} = if n > {i} then f{i} + 1 else if n < -{i} then f{i} - 1 else 0" for i in range(60)]
    rater = Rater.open(write({"a.rules": "\n".join(lines)}))
    risks = [{"x": 4, "n": 99}, {"x": 0, "n": 30}, {"n": -99, "x": 3}, {"x": 0, "n": 99}]
    assert [agree(rater, risk) for risk in risks] == [True, True, True, False]


@pytest.mark.parametrize("squarings", [15, 40])
def test_numbers_that_grow_without_bound_are_still_refused(write, squarings):
    lines = ["input f0: factor", f"output y = round(f{squarings})"]
    lines += [f"f{i + 1} = f{i} × f{i}" for i in range(squarings)]
    rater = Rater.open(write({"a.rules": "\n".join(lines)}))
    assert [agree(rater, {"f0": x}) for x in (1, 3, "1.0001")] == [True, False, False]


def test_a_quote_is_explained_as_it_was_rated_though_the_risk_has_changed_since(write):
    files = {"a.rules": 'input cars: list of "_car"\noutput total = sum(cars.x)', "_car/a.rules": "input x: factor"}
    rater, risk = Rater.open(write(files).parent), {"cars": [{"x": 1}, {}], "x": "2.50"}
    evaluated, compiled = rater.rate(risk), rater.rate(risk)
    risk["cars"][0]["x"] = 7
    assert compiled.to_json() == evaluated.to_json() == pickle.loads(pickle.dumps(compiled)).to_json()
    assert compiled["total"] == Decimal("3.50")
