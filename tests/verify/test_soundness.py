"""Claims that are false only because of a default, an edition or an input's own `where`."""

import polars as pl
import pytest

import asfiled

F1, F2 = 'filing "F1" effective 2024-01-01\n', 'filing "F2" effective 2025-01-01\n'
TABLE = "table t by z\n  | z | t |\n  | A | 1 |\n  | B | {} |\n"
CASES = {
    "a default formula moves": (
        "refuted",
        {"m/m.rules": 'input a: factor\ninput b: factor default 2 * a\nprove "c" that slope(b, a) == 0'},
    ),
    "a code named only in a where": (
        "refuted",
        {"m/m.rules": 'input c: code of 4 digits where c in ("0311", "0312")\nprove "c" that c == "0311"'},
    ),
    "codes of two widths": (
        "refuted",
        {"m/m.rules": 'input e: code\ninput h: code of 2 digits\nprove "c" that e != h'},
    ),
    "a vast power": ("undecided", {"m/m.rules": 'prove "c" that ((9^1000)^1000)^1000 > 0'}),
    "an age from a date": (
        "proved",
        {
            "m/m.rules": "input born: date\n"
            'age = years(born, effective)\nprove "c" that (if age < 25 then 2 else 1) >= 1'
        },
    ),
    "a key that divides by zero": (
        "refuted",
        {
            "m/m.rules": "input x: factor\nk = 1 / x\n"
            'table by k\n  | k | t |\n  | otherwise | 1 |\n  | 5 | 2 |\nprove "c" that t == t'
        },
    ),
    "a variable wider than its input": (
        "refuted",
        {"m/m.rules": 'input n: count\nprove "c" for n: factor that n >= 0'},
    ),
    "an earlier edition under overridden rows": (
        "refuted",
        {
            "m/m.rules": 'extends "../b"\noverride rows t by z\n  | z | t |\n  | A | 2 |',
            "b/m.rules": 'input z: one of "A", "B"\nprove "c" that t > 0',
            "b/1/a.rules": F1 + TABLE.format(-5),
            "b/2/a.rules": F2 + TABLE.format(5),
        },
    ),
    "an earlier edition's where": (
        "refuted",
        {
            "m/m.rules": 'input x: factor where x <= cap\nprove "c" that x <= 10',
            "m/1/a.rules": F1 + "cap = 100",
            "m/2/a.rules": F2 + "cap = 10",
        },
    ),
    "an edition that lacks one branch": (
        "refuted",
        {
            "m/m.rules": 'input x: yes/no\nprove "c" that (if x then extra else u) > 0',
            "m/1/a.rules": F1 + "u = -1",
            "m/2/a.rules": F2 + "u = 1\nextra = 2",
        },
    ),
    "each edition has its own dates": (
        "proved",
        {
            "m/m.rules": 'prove "c" that (if effective < 2025-01-01 then u else u - 1) == 1',
            "m/1/a.rules": F1 + "u = 1",
            "m/2/a.rules": F2 + "u = 2",
        },
    ),
    "a variable named as an overridden input": (
        "proved",
        {
            "m/m.rules": 'extends "../b"\noverride lcm = 1.3',
            "b/m.rules": "input lcm: factor\nrate = 2 * lcm\n"
            'prove "c" for lcm that rate == 2 * lcm and slope(rate, lcm) == 2',
        },
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_verdict(write, name):
    verdict, files = CASES[name]
    assert [check.verdict for check in asfiled.load(write(files).parent).verify().checks] == [verdict]


def test_a_default_is_held_to_its_where_as_the_prover_assumes(manual):
    loaded = manual("input limit: money\ninput cut: money default $500 where cut < limit\noutput net = limit - cut")
    assert loaded.rate({"limit": 600})["net"] == 100
    with pytest.raises(asfiled.RiskError, match="its default is out of range"):
        loaded.rate({"limit": 100})
    assert loaded.rate_book(pl.DataFrame({"limit": [600, 100]}))["net"].to_list() == [100, None]


def test_a_where_may_reach_its_own_input_through_a_formula(manual):
    loaded = manual("input y: factor\ninput x: factor default 1 where total < 5\noutput total = x + y")
    assert loaded.rate({"y": 3})["total"] == 4
    assert loaded.rate_book(pl.DataFrame({"y": [3, 4]}))["total"].to_list() == [4, None]
