"""Input past a limit is refused with a message that names it."""

import re
from pathlib import Path

import pytest

import asfiled
from asfiled.model import limits


def lines(template, count):
    return "".join(template.format(n=n, m=n + 1) + "\n" for n in range(count))


PAST = {
    "file size": (lambda: "#" * (limits.RULE_FILE_BYTES + 1), "larger than the limit of 32 MiB"),
    "statement": (lambda: "x = " + "1 + " * 30_000 + "1", "100,000 characters"),
    "rows": (lambda: "table by k\n | k | t |\n" + " | 1 | 1 |\n" * 501_000, "500,000 rows"),
    "grid cells": (
        lambda: "table t by k across j\n | k" + " | 1" * 1000 + " |\n" + (" | 1" * 1001 + " |\n") * 501,
        "500,000 rows",
    ),
    "keys": (lambda: "table by " + ", ".join(f"k{n}" for n in range(21)), "20 keys"),
    "range of codes": (
        lambda: "input k: code of 9 digits\ntable by k\n | k | t |\n | 000000000 .. 999999999 | 1 |",
        "1,000,000 values",
    ),
    "range of choices": (lambda: "input k: one of 1 .. 1000000000", "1,000,000 choices"),
    "crossing bands": (lambda: "table by k\n | k | t |\n" + lines(" | over {n} | 1 |", 4000), "5,000,000 ways"),
    "tiers": (
        lambda: "input k: count\ntable by k\n | k | t |\n" + lines(" | {n} | 1 |", 200) + "x = tiered(t over k)",
        "100 tiers",
    ),
    "nesting": (lambda: "x = " + "(" * 20_000 + "1" + ")" * 20_000, "nest 200 deep"),
    "depth, in order": (lambda: "a0 = 1\n" + lines("a{m} = a{n} + 1", 2000), "1,000 deep"),
    "depth, in reverse": (lambda: lines("a{n} = a{m}", 2000) + "a2000 = 1", "1,000 deep"),
    "call depth": (lambda: lines("function f{n}(x) = f{m}(x)", 1500) + "function f1500(x) = x", "1,000 deep"),
    "calls": (
        lambda: "function f0(x) = x\n" + lines("function f{m}(x) = f{n}(x) + f{n}(x + 1)", 40),
        "20,000 function",
    ),
    "digits": (lambda: "x = " + "9" * 101, "100 digits"),
    "power": (lambda: "output x = 9^9^9", "10,000 digits"),
    "exponential": (lambda: "output x = exp(1e300)", "10,000 digits"),
    "squaring": (lambda: "a0 = 1 / 3\n" + lines("a{m} = a{n} * a{n}", 60) + "output x = a60", "10,000 digits"),
    "steps": (
        lambda: "table by k\n | k | t |\n | 1 .. 2000 | 1 |\noutput x = sum(sum(t * t[k = j] over j) over k)",
        "1,000,000 steps",
    ),
    "changed keys": (
        lambda: (
            "input k: factor default 1\na0 = k\n"
            + lines("a{m} = a{n}[k = 2 * k] + a{n}[k = 2 * k + 1]", 40)
            + "output x = a40"
        ),
        "1,000,000 steps",
    ),
    "rounds": (lambda: "iterate to 1 within 10001 rounds x = x", "10,000 rounds"),
}


@pytest.mark.parametrize("name", PAST)
def test_past_a_limit(manual, name):
    text, message = PAST[name]
    with pytest.raises(asfiled.Error, match=message):
        manual(text()).rate({})


def test_just_inside_the_limits_on_depth(manual):
    assert (
        manual("a0 = 1\n" + lines("a{m} = a{n} + 1", 490) + "output x = a490").rate({}).worksheet.outputs[0].value
        == 491
    )
    assert manual("output x = " + "1 + " * 190 + "1").rate({})["x"] == 191


def test_a_flood_of_faults_is_cut_short(manual):
    with pytest.raises(asfiled.ManualError) as caught:
        manual("x x x\n" * 50_000)
    assert len(caught.value.diagnostics) <= limits.DIAGNOSTICS + 1


def test_the_docs_state_every_limit():
    page = (Path(__file__).parents[1] / "docs/limits.md").read_text("utf-8")
    stated = set(re.findall(r"\d[\d,]*(?: MiB| GiB)?", page))
    for name, value in vars(limits).items():
        if name.isupper():
            assert {f"{value:,}", f"{value // 2**20} MiB", f"{value // 2**30} GiB"} & stated, name
