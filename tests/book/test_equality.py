"""A book equals the single quote on every row, errors included, for generated rule files and rows."""

import random
from datetime import date
from decimal import Decimal

import polars as pl
import pytest

import asfiled

ROUNDINGS = ("round", "round_up", "round_down", "round_even")
STEPS = ("", ", 1", ", 3", " to 5%", " to 25", " to 0.3")
CONSTANTS = ("0", "1", "2", "3", "7", "0.5", "1.25", "0.001", "38.5%", "1000000", "1e-9", "123456789012.345")
TIES = ("0.5", "1.5", "2.5", "-0.5", "-2.5", "0.0005", "-0.0015", "12.5", "0.025", "0.15", "0", "10", "20", "100")
EXTREMES = ("1e30", "-1e-30", str(2**63 - 1), str(-(2**63)), str(2**127), "0.1234567890123456789012", "3037000500")
ODD = (None, "", " ", "n/a", "$5", "5%", "(2.5)", "1,250", " 7 ", "1,25", "+3", ".5", "5.", "1e999", "−4")

TABLES = """
input a: factor
input b: factor default 1.5
input c: factor default 2 where c > -50
input m: money
input n: count default 3
input zone: one of "N", "S", "E"
input class: code of 3 digits
input size: one of 1 .. 4 default 2
input flag: yes/no default no
input built: date default 2000-01-31

table grid by class, zone across size
  | class      | zone | 1     | 2, 3        | 4     |
  | 001 .. 005 | any  | {}    | {}          | {}    |
  | 010        | N, S | {}    | refer "no"  | -     |
  | otherwise  | N    | {}    | {}          | {}    |

table by a
  | a                  | band |
  | up to -2.5         | {}   |
  | over -2.5 up to 10 | {}   |
  | 12.5               | {}   |
  | over 20            | {}   |

table by flag, b interpolated
  | flag | b       | line |
  | no   | -10     | {}   |
  | no   | 0.5     | {}   |
  | no   | 7       | {}   |
  | no   | over 70 | {}   |
  | yes  | 0       | {}   |
  | yes  | 30      | {}   |

table by n
  | n       | tier |
  | 0 .. 5  | {}   |
  | 6 .. 20 | {}   |
  | over 20 | {}   |

table by zone, peril
  | zone | peril | load |
  | N    | fire  | {}   |
  | N    | wind  | {}   |
  | S    | fire  | {}   |

function blend(x, y) = z * x + (1 - z) * y
  with z = x / (x + 3)

function compounded(x) = total
  with total = if n <= 0 then 1 else if n > 6 then 0 else total[n = n - 1] * 1.1 + x

iterate to 1e-6 within 60 rounds
  root = (root + (n + size) / root) / 2
"""
LEAVES = (
    *("a", "a", "b", "b", "c", "(m / $1)", "n", "size", "grid", "band", "line", "compounded(size)", "root"),
    *("tiered(tier over n)", "months(built, effective)", "year(built)", "sum(load over peril)"),
    *("average(load over peril weighted by b)", "max(load * a over peril where load > 1)", 'grid[zone = "N"]'),
)


def formula(pick, depth, leaves):
    def part():
        return formula(pick, depth - 1, leaves)

    if depth == 0 or pick.random() < 0.1:
        return pick.choice(leaves if pick.random() < 0.8 else CONSTANTS)
    return pick.choice(
        [
            *[lambda: f"({part()} {pick.choice('+-**/')} {part()})"] * 8,
            *[lambda: f"{pick.choice(ROUNDINGS)}({part()}{pick.choice(STEPS)})"] * 4,
            *[lambda: f"(if {condition(pick, depth - 1, leaves)} then {part()} else {part()})"] * 2,
            lambda: f'(if {part()} > 50 then refer "too high" else {part()})',
            lambda: f"{pick.choice(['min', 'max'])}({part()}, {part()}, {part()})",
            lambda: f"{pick.choice(['abs', 'abs', 'sqrt', 'ln', '-'])}({part()})",
            lambda: f"({part()})^{pick.choice(['2', '3', '(-1)', '0.5', '0'])}",
            lambda: f"blend({part()}, {part()})",
            lambda: pick.choice(["band[a = {}]", "line[b = {}]", "(a * c)[c = {}]"]).format(part()),
        ]
    )()


def condition(pick, depth, leaves):
    if depth and pick.random() < 0.4:
        sides = (condition(pick, depth - 1, leaves) for _ in range(2))
        return pick.choice(["({} and {})", "({} or {})", "(not {} or {})"]).format(*sides)
    sides = (formula(pick, depth, leaves) for _ in range(2))
    comparison = f" {pick.choice(['<', '<=', '==', '!=', '>', '>='])} ".join(sides)
    return pick.choice([comparison, comparison, "flag", 'zone in ("N", "E")', 'class == "003"', "built < 2001-01-01"])


def rule_files(pick):
    cells = (f"{pick.randint(-500, 3000) / 1000:.3f}" for _ in range(TABLES.count("{}")))
    first, second = formula(pick, 2, LEAVES), formula(pick, 2, LEAVES)
    outputs = (
        f"output x = {formula(pick, 2, (*LEAVES, *['shared'] * 4))}\n"
        f"output y = {pick.choice(ROUNDINGS)}({formula(pick, 3, (*LEAVES[:8], 'x'))}{pick.choice(STEPS)})\n"
        f"output high = {condition(pick, 1, LEAVES[:8])}\n"
    )
    return {
        "m/manual.rules": TABLES.format(*cells) + outputs,
        "m/old/page.rules": f'filing "OLD" effective 2020-01-01\nshared = {first}',
        "m/new/page.rules": f'filing "NEW" effective 2024-06-01\nshared = {second}',
    }


def rows(pick, count):
    wild = pick.choice([0, 0.02, 0.15])

    def figure():
        chance = pick.random()
        if chance < wild:
            return pick.choice(pick.choice([EXTREMES, ODD]))
        if chance < 0.5:
            return pick.choice(TIES)
        return str(Decimal(pick.randint(-2000, 30000)).scaleb(-pick.randint(0, 4)))

    def column(usual, odd=()):
        return [pick.choice((*odd, None) if pick.random() < wild else usual) for _ in range(count)]

    frame = pl.DataFrame(
        {
            **{name: [figure() for _ in range(count)] for name in "abc"},
            "m": column(
                pick.choice([range(-(10**6), 10**6), range(10**18), ["$1,250,000", "$0.50", "17", "-$3", "2,500.125"]])
            ),
            "n": column(range(30), [-1, 10**17]),
            "zone": column(["N", "N", "S", " n", "E"], ["W", ""]),
            "class": column(["001", "3", "005", "010", "777"], ["12345", "x"]),
            "size": column([1, 2, 3, 4], [5]),
            "flag": column(["yes", "no", "No", "0"], ["maybe"]),
            "built": column([date(1999, 2, 28), date(2000, 1, 31), date(2020, 12, 31)]),
            "effective": column(["2021-03-01", "2024-05-31", "6/1/2024", "2025-02-28"], ["2019-12-31", "soon"]),
        }
    )
    kind = pick.choice([pl.String, pl.String, pl.Float64, pl.Decimal(38, 4)])
    frame = frame.with_columns(pl.col("a").cast(kind, strict=False))
    return frame.drop(pick.sample(["b", "c", "n", "size", "flag", "built", "effective"], pick.randint(0, 3)))


@pytest.mark.parametrize("seed", range(40))
def test_a_generated_book_equals_its_single_quotes(seed, write, same, quotes, monkeypatch):
    monkeypatch.setattr("asfiled.book.plans.leftovers._FEW", 0)
    monkeypatch.setattr("asfiled.book.columns.encoding._SAMPLE", 28 if seed % 2 else 2000)
    monkeypatch.setattr("asfiled.book.batches._SHARED", 50 if seed % 4 == 3 else 1000)
    pick = random.Random(seed)
    manual = asfiled.load(write(rule_files(pick)).parent)
    frame = rows(pick, pick.choice([1, 2, 120, 120, 120]))
    # The columns must do the work: a row that is rated was never handed to the exact evaluator.
    refused = manual.rate_book(frame)["error"].is_not_null().sum()
    assert len(quotes) <= refused
    same(manual, frame)


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("step", STEPS)
def test_ties_of_either_sign(rounding, step, manual, same):
    rules = manual(
        f"input a: factor\ninput b: factor\noutput x = {rounding}(a{step})\noutput y = {rounding}(a / b{step})"
    )
    scale = Decimal("0.0005" if step == ", 3" else "12.5" if step == " to 25" else "0.025")
    rated = same(rules, pl.DataFrame({"a": [n * scale for n in range(-60, 61)], "b": [*[3, -2, 1, 7] * 30, 0]}))
    assert rated["error"].drop_nulls().to_list() == ["`y` divides by zero"]


def test_nothing_wraps_at_the_edge_of_64_or_128_bits(manual, same):
    rules = manual("input a: factor\ninput b: factor\noutput x = a * b\noutput y = a * a * b + a\noutput z = a - b")
    for bits in (31, 32, 42, 43, 62, 63):
        near = [sign * (2**bits - less) for sign in (1, -1) for less in (1, 2, 3)] + [-(2**bits)]
        rated = same(rules, pl.DataFrame({"a": near, "b": near[::-1]}))
        assert [int(value) for value in rated["y"]] == [a * a * b + a for a, b in zip(near, near[::-1], strict=True)]


@pytest.mark.parametrize("kind", [pl.String, pl.Float64, pl.Int64])
@pytest.mark.parametrize("usual", [1, 5, 6, 400])
@pytest.mark.parametrize("rare", [[], [901, 901], [None], [901, None, 902, 901]])
def test_a_long_book_keeps_the_values_that_a_sample_of_it_misses(kind, usual, rare, manual):
    values = [row // 30 % usual for row in range(60_000)]
    for at, value in enumerate(rare):
        values[at * 9_000 + 7] = value  # every 30th row is sampled
    table = "".join(f"  | {n:03} | {n + 2} |\n" for n in (*range(usual), 901, 902))
    rules = "input a: factor default 7\ninput class: code of 3 digits default 902\n"
    rules += f"output x = a * 3\noutput y = cost\ntable by class\n  | class | cost |\n{table}"
    column = pl.Series(values).cast(kind)
    rated = manual(rules).rate_book(pl.DataFrame({"a": column, "class": column}))
    assert rated["x"].to_list() == [21 if value is None else value * 3 for value in values]
    assert rated["y"].to_list() == [904 if value is None else value + 2 for value in values]


def test_a_division_is_exact_before_it_is_rounded(manual):
    rules = manual("input a: factor\noutput x = round(a / 3 * 1.5)\noutput third = a / 3")
    rated = rules.rate_book(pl.DataFrame({"a": [1, 3, -5]}))
    assert rated["x"].to_list() == [1, 2, -3]
    assert rated["third"].to_list() == ["0." + "3" * 40, "1", "-1." + "6" * 38 + "7"]


def test_identical_bad_rows_are_evaluated_once(manual, quotes):
    rules = manual("input a: factor\noutput x = 1 / a")
    rated = rules.rate_book(pl.DataFrame({"a": ["0", "2", "x"] * 100, "id": range(300)}))
    assert rated["error"].to_list() == ["`x` divides by zero", None, "`a`: `x` is not a number"] * 100
    assert len(quotes) == 2


def test_bad_rows_that_differ_only_in_what_the_error_does_not_read_are_evaluated_once(quotes, same):
    manual = asfiled.load("nj-businessowners")
    frame = pl.DataFrame({"territory": ["999", "001", "998"] * 40, "building_limit": range(120)})
    frame = frame.with_columns(liability_basis=pl.lit("occupant"), lcm=pl.Series(["1", "1.2", "0", "x", "2"] * 24))
    assert manual.rate_book(frame)["error"].count() == 96
    assert len(quotes) == 8
    same(manual, frame)


def test_an_input_out_of_range_leaves_both_branches_to_be_explained(manual, same):
    rules = """
        input a: factor
        input b: factor
        input c: factor where c > 0
        inverse = 1 / a
        output x = if c < 0 then inverse else if b > 0 then inverse else 2
        """
    rated = same(manual(rules), pl.DataFrame({"a": 0, "b": [1, -1] * 40, "c": -1}))
    assert rated["error"].n_unique() == 2


def test_a_changed_key_that_fails_refuses_the_row_though_it_is_not_read(manual, same):
    rules = "input a: factor\ninput b: factor\ny = if a > 0 then b else 1\noutput x = y[b = 1 / a]"
    assert same(manual(rules), pl.DataFrame({"a": [0, 4, -1]}))["x"].to_list() == [None, 0.25, 1]


def test_a_book_in_several_slices_keeps_its_order_and_places(manual, monkeypatch, same):
    monkeypatch.setattr("asfiled.book.batches._SLICE", 8)
    rules = manual("input a: factor\noutput x = a * 2\noutput y = 10 / a")
    same(rules, pl.DataFrame({"a": [*map(str, range(40)), "0.125", "1e37", "1e-20"]}))


def test_a_company_layer_that_adopts_late(write, same):
    files = {
        "company.rules": """
            extends "bureau"
            adopt "B" effective 2025-03-01
            override lcm = 1.35
            override rows by zone
              | zone | cost |
              | S    | 9    |
            """,
        "bureau/manual.rules": """
            input zone: one of "N", "S"
            input lcm: factor default 1
            output premium = round(cost * lcm, 1)
            """,
        **{
            f"bureau/{id}/page.rules": f"""
                filing "{id}" effective {day}
                table by zone
                  | zone | cost   |
                  | N, S | {cost} |
                """
            for id, day, cost in (("A", "2023-01-01", 3), ("B", "2024-12-01", 5))
        },
    }
    days = ["2022-01-01", "2025-02-28", "2025-03-01", None]
    rated = same(asfiled.load(write(files)), pl.DataFrame({"effective": days * 2, "zone": [*"NNNNSSSS"]}))
    assert rated["premium"].cast(pl.String).to_list() == [None, "4.1", "6.8", "6.8", None, "12.2", "12.2", "12.2"]
