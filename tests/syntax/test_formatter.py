from textwrap import dedent

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from asfiled.model.errors import File
from asfiled.syntax.formatter import realigned
from asfiled.syntax.parser import parse

RAGGED = """\
# It’s kept | as is
table by code assume "a bar
  | in a string"
|code|rate|charge: money|
    |--|---|:-:|
 | 0311|.035|1,250   # part of the cell
  # between rows
\t|"a|b"|12.100|refer "no such charge here"|   # after a row
  | 7 | - | 5 |
total=1+  2
"""
TIDY = """\
# It’s kept | as is
table by code assume "a bar
  | in a string"
  | code  | rate   | charge: money              |
  |-------|--------|----------------------------|
  | 0311  |   .035 | 1,250   # part of the cell |
  # between rows
  | "a|b" | 12.100 | refer "no such charge here" |  # after a row
  | 7     |  -     | 5                          |
total=1+  2
"""


def formatted(text):
    changed = realigned(File("test.rules", text))
    return "\n".join(changed.get(number, line) for number, line in enumerate(text.split("\n"), 1))


def meaning(text):
    tables, faults = parse(File("test.rules", text))
    return faults or [
        ([column.name.text for column in table.columns], [[cell.text for cell in row] for row in table.rows])
        for table in tables
    ]


def test_only_the_space_between_cells_changes():
    assert formatted(RAGGED) == TIDY


def test_figures_line_up_on_their_points():
    assert formatted("table by k\n|k|v|\n|A|$1,000|\n|B|(5.5%)|\n|C|85%|") == dedent("""\
        table by k
          | k | v          |
          | A | $1,000     |
          | B |     (5.5%) |
          | C |     85%    |""")


def test_a_refusal_may_fill_the_rest_of_a_row():
    text = 'table g by k across j\n|k|1|2|\n|A|.5|.6|\n|B|refer "no"|'
    assert formatted(text).split("\n")[2:] == ["  | A | .5 | .6 |", '  | B | refer "no" |']


def test_one_long_cell_does_not_widen_every_row():
    assert formatted(f"table by k\n|k|v|\n|{'A' * 500}|1|\n|B|2|").endswith("\n  | B | 2 |")


CELL = st.sampled_from([".035", "0.100", "85%", "0311", "", "-", '"a | b"', "“a|b”", 'refer "x"', "1 .. 5"])
CELL |= st.text('ab1.,#"“”- \t', max_size=5)
ROW = st.tuples(
    st.sampled_from(["", " ", "\t   "]),
    st.lists(CELL, min_size=3, max_size=3).map("|".join),
    st.sampled_from(["|", " |  ", "", "| # note", '|# "note"']),
).map(lambda parts: "{}|{}{}".format(*parts))


@settings(max_examples=400)
@given(st.sampled_from(["table by k\n", "table g by k across j "]), st.lists(ROW, min_size=1, max_size=3))
def test_formatting_keeps_the_meaning_and_is_idempotent(opening, rows):
    text = "\n".join([opening + "|k| a |b", *rows])
    assume(not parse(File("test.rules", text))[1])
    once = formatted(text)
    assert meaning(once) == meaning(text)
    assert formatted(once) == once
    assert once.count("#") == text.count("#")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_keeps_its_encoding_and_line_ends(run, tmp_path, encoding, newline):
    path = tmp_path / "a.rules"
    path.write_bytes(RAGGED.replace("\n", newline).encode(encoding))
    assert run("fmt", path)[0] == 0
    assert path.read_bytes() == TIDY.replace("\n", newline).encode(encoding)


def test_a_manual_inside_another_is_aligned_too(run, write):
    path = write({"m/_item/a.rules": RAGGED, "m/b.rules": TIDY})
    assert run("fmt", path.parents[1])[0] == 0 and path.read_text("utf-8") == TIDY


def test_check_changes_nothing(run, write):
    path = write({"m/a.rules": RAGGED, "m/b.rules": TIDY})
    assert run("fmt", "--check", path.parent) == (1, f"would align {path}\n1 of 2 files would change\n", "")
    assert path.read_text("utf-8") == RAGGED
    run("fmt", path.parent)
    assert run("fmt", "--check", path.parent)[0] == 0


@pytest.mark.parametrize("fault", ["x = (", "table by k\n|k|v|\n|1|", 'exhibit A "a"\nx printed'])
def test_a_file_that_does_not_parse_is_left_alone(run, write, fault):
    path = write({"m/a.rules": RAGGED + fault, "m/b.rules": RAGGED})
    status, _, errors = run("fmt", path.parent)
    assert status == 2 and "a.rules:" in errors
    assert path.read_text("utf-8") == RAGGED + fault
    assert path.with_name("b.rules").read_text("utf-8") == TIDY
