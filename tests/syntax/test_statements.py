"""What the parser makes of a statement, and that a word with a meaning in one place is still a name elsewhere."""

from datetime import date

import pytest

import asfiled
from asfiled.model import tree
from asfiled.model.errors import File
from asfiled.syntax.parser import parse

WORDS = ["renewal", "means", "for", "day", "days", "month", "months", "year", "years", "by", "tie", "fitted", "serious"]


def parsed(text):
    (statement,), faults = parse(File("a.rules", text))
    assert not faults, faults[0].message
    return statement


@pytest.mark.parametrize("word", ["filing", "adopt"])
def test_a_renewal_date(word):
    line = parsed(f'{word} "A" effective 2025-01-01 renewal 2025-02-15')
    assert (line.effective, line.renewal) == (date(2025, 1, 1), date(2025, 2, 15))
    assert parsed(f'{word} "A" effective 2025-01-01').renewal is None


def test_descriptions():
    line = parsed('input c: one of 1 for "Frame, under $1", 2, 3 .. 4 for "Masonry" means "How it is built" default 1')
    assert line.description == "How it is built"
    assert line.type.labels == {1: "Frame, under $1", 3: "Masonry", 4: "Masonry"}
    assert line.type == parsed("input c: one of 1 .. 4").type


def test_an_empty_default():
    line = parsed('input cars: list of "car" default []')
    assert line.empty and line.default is None


def test_a_period_takes_the_whole_product_before_it():
    body = parsed("x = d − 2 × n months + 1 day").body
    assert body.operator == "+ days" and body.operator in tree.SHIFTS
    assert body.operands[0].operator == "- months"
    assert body.operands[0].operands[1].span.text == "2 × n"


def test_by_beside_weighted_by():
    call = parsed("x = average(v over cars by a, year(d) weighted by w where c)").body
    assert [node.span.text for node in call.by] == ["a", "year(d)"]
    assert (call.weight.text, call.where.text) == ("w", "c")


def test_a_tie_a_fitted_figure_and_several_known_ones():
    tie = parsed('tie losses: total[kind = "a"] = sum(B.losses over year) fitted "why"')
    assert (tie.tie, tie.fitted, tie.assume, tie.printed.span.text) == (True, True, "why", 'total[kind = "a"]')
    known = parsed('known minor[2020], B.total serious "why"')
    assert (known.name.text, known.also[0][0].text, known.gravity) == ("minor", "B.total", "serious")
    assert not parsed("tie: money = $1").tie


@pytest.mark.parametrize("word", WORDS)
def test_a_word_is_still_a_name_and_a_choice(word, tmp_path):
    (tmp_path / "m.rules").write_text(
        f"""
input {word}: count default 2
input kind: one of {word}, other default "{word}"
table t by kind across {word}
  | kind   | 2 | otherwise |
  | {word} | 5 | 6 |
  | other  | 7 | 8 |
output x = {word} + {word} × max({word}, 1 + {word}) - t[{word} = {word} + 1]
""",
        "utf-8",
    )
    assert asfiled.load(tmp_path / "m.rules").rate({})["x"] == 2
