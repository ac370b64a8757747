import json
import re

import pytest
from pages import pdf

import asfiled
from asfiled.files.bundled import MANUALS
from asfiled.model import limits
from asfiled.syntax.library import Library
from asfiled.verify.against import compare

GRID = """\
table cost by class, coverage across construction
  | class | coverage | 1     | 2     | 3     |
  | 0074  | building | 0.102 | 0.092 | 0.082 |
  | 0074  | contents | 0.112 | 0.097 | 0.085 |
  | 0075  | building | 0.102 | 0.092 | 0.082 |
  | 0075  | contents | 0.113 | 0.097 | 0.085 |
  | 0311  | building | 0.207 | 0.187 | 0.165 |
  | 0311  | contents | 0.235 | 0.211 | 0.199 |
"""
PAGE = """\
A title
0074 Building (1) 0.102 0.092 0.082
Contents (2) 0.112 0.097 0.085
0075 Building (1) 0.102 0.092 0.082
Contents (2) 0.113 0.097 0.085
0311 Building (1) .207 .187 .165
Contents (2) 0.235 0.211 0.199
"""


@pytest.fixture
def against(write, tmp_path):
    """The rows of a manual, by whether the document has them."""

    def against(rules, document, filing=None):
        write({f"m/{name}": text for name, text in (rules if isinstance(rules, dict) else {"a.rules": rules}).items()})
        path = write({"filing.txt": document}) if isinstance(document, str) else document
        checks, notes = compare(Library().open(tmp_path / "m"), path, filing)
        found = [check.detail for check in checks if check.verdict == "found"]
        return found, {check.line: check.detail for check in checks if not check.ok}, " ".join(notes)

    return against


def test_each_row_is_found_under_its_own_keys(against):
    assert against(GRID, PAGE)[:2] == ([f"line {number}" for number in range(2, 8)], {})


@pytest.mark.parametrize(
    ("right", "wrong", "line", "said", "closest"),
    [
        ("0.187", "0.181", 7, "0.181 where the document has .187", 6),
        ("0.211 | 0.199", "0.199 | 0.211", 8, "0.199 where the document has 0.211", 7),
        ("0.113", "0.112", 6, "0.112 where the document has 0.113", 5),  # now the twin of another row
        ("0311  | building", "0317  | building", 7, "not under 0317", 6),
    ],
)
def test_a_slip_is_reported_with_the_closest_line(against, right, wrong, line, said, closest):
    _, missing, _ = against(GRID.replace(right, wrong), PAGE)
    assert list(missing) == [line]
    assert said in missing[line] and f"the closest is line {closest}: " in missing[line]


def test_rows_under_each_others_keys(against):
    rules = "table by zone\n| zone | f |\n| North | 1.101 |\n| South | 1.593 |\n| West | 1.207 |\n| East | 1.050 |"
    assert not against(rules, "East 1.050\nNorth 1.101\nSouth 1.593\nWest 1.207")[1]
    assert list(against(rules, "North 1.593\nSouth 1.101\nWest 1.207\nEast 1.050")[1]) == [3, 4]


PAIRS = "table by k\n| k | u | v |\n| A | 0.15 | 1.25 |\n| B | 0.35 | 2.45 |\n| C | 0.55 | 3.65 |"


def test_swapped_rows_are_told_the_figure_of_their_own_column(against):
    missing = against(PAIRS, "A 0.35 2.45\nB 0.15 1.25\nC 0.55 3.65")[1]
    assert {line: re.findall(r"(\S+) where the document has ([0-9.]+)", said) for line, said in missing.items()} == {
        3: [("0.15", "0.35"), ("1.25", "2.45")],
        4: [("0.35", "0.15"), ("2.45", "1.25")],
    }


@pytest.mark.parametrize("figure", ["0.35", "35%", "$35", "350"])
def test_brackets_are_a_sign(against, figure):
    page = f"A 0.15 1.25\nB ({figure}) 2.45\nC 0.55 3.65"
    assert f"{figure} where the document has ({figure})" in against(PAIRS.replace("0.35", figure), page)[1][4]
    assert not against(PAIRS.replace("0.35", "-" + figure), page)[1]


def test_brackets_before_a_power_are_no_sign(against):
    assert not against(PAIRS, "A 0.15 (1.25)^(23/12)\nB 0.35 (2.45)<sup>2</sup>\nC 0.55 3.65")[1]


def test_a_figure_from_the_next_column(against):
    rules = "table by zone\n| zone | now |\n" + "".join(f"| Z{z} | 0.{z}5 |\n" for z in "12345")
    page = "".join(f"Z{z} 0.{z}4 0.{z}5\n" for z in "12345")
    assert not against(rules, page)[1]
    assert "0.34 where the document has 0.35" in against(rules.replace("0.35", "0.34"), page)[1][5]


EXHIBIT = """\
exhibit B1 "Made up"
table by line, year
  | line  | year | losses: money | ratio | trend  |
  | Fire  | 2021 | 518,012       | 7.9%  | -1.2%  |
  | Fire  | 2022 | 422,977       | 9.2%  | +0.4%  |
  | Fire  | 2023 | 568,271       | 8.5%  | 0      |
  | Wind  | 2021 | 350,661       | 9.6%  | 3.3%   |
  | Wind  | 2022 | 620,219       | 12.8% | -15.0% |
  | Wind  | 2023 | 480,499       | 9.9%  | 2.6%   |
total = sum(losses over line, year) printed $2,960,639
start printed 2024-12-01
"""
TURNED_AND_SPLIT = """\
| | <u>2021</u> | 2022 | 2023 |
| Fire losses | \\$ 518,012 | 422,977 | 568,271 |
| Wind losses | 350,661 | 620,219 | 480,499 |
| Fire ratio | 7.9% | 9.2% | 8.5% |
| Wind ratio | 9.6% | 12.8% | 9.9% |
In all, **2,960,639**, for a start on December 1, 2024.
Fire 12/31/2021 1.1 (1.2%)
12/31/2022 1.2 0.4%
12/31/2023 1.3 -
Wind 12/31/2021 1.4 3.3%
12/31/2022 1.5 −15.0%
12/31/2023 1.6 2.6%
"""


def test_an_exhibit_that_the_page_turns_and_splits(against):
    found, missing, _ = against(EXHIBIT, TURNED_AND_SPLIT)
    assert (len(found), missing) == (8, {})
    assert found[0] == "line 2; line 4; line 7"


@pytest.mark.parametrize(
    ("right", "wrong", "line"),
    [
        ("422,977", "422,797", 5),
        ("12.8%", "12.3%", 8),
        ("-15.0%", "15.0%", 8),
        ("639", "689", 10),
        ("12-01", "11-01", 11),
    ],
)
def test_a_slip_in_a_turned_exhibit_is_laid_to_its_own_row(against, right, wrong, line):
    assert list(against(EXHIBIT.replace(right, wrong), TURNED_AND_SPLIT)[1]) == [line]


def test_a_short_figure_far_from_its_exhibit_is_not_taken_for_it(against):
    elsewhere = "".join(f"Line {number} 1.{number:03}\n" for number in range(900))
    page = elsewhere + TURNED_AND_SPLIT + "Selected 1.950\n"
    assert not against(EXHIBIT + "chosen printed 1.950", page)[1]
    assert list(against(EXHIBIT + "chosen printed 1.050", page)[1]) == [12]


def edition(name, day, *figures):
    rows = "".join(f"| {zone} | {figure} |\n" for zone, figure in zip(["North", "South", "West"], figures, strict=True))
    return f'filing "{name}" effective {day}\ncite "Rule 7"\ntable by zone\n| zone | cost |\n{rows}'


EDITIONS = {
    "old/a.rules": edition("X-1", "2023-01-01", ".036", ".050", ".070"),
    "new/a.rules": edition("X-2", "2024-01-01", ".035", ".050", ".068"),
    "next/a.rules": edition("X-3", "2025-01-01", ".135", ".150", ".168"),
}
REDLINE = "Filing X-2 replaces X-1\nNorth .035.036\nSouth .050\nWest .068.070\n"


def test_a_redline_shows_two_editions(against):
    found, missing, notes = against(EDITIONS, REDLINE)
    assert (len(found), missing) == (6, {})
    assert "Rows of X-2" in notes and "The first figure" in notes
    assert "The second figure" in against(EDITIONS, "X-2\nNorth .036.035\nSouth .050\nWest .070.068")[2]


def test_a_struck_figure_does_not_pass_for_the_filed_one(against):
    rules = EDITIONS | {"new/a.rules": edition("X-2", "2024-01-01", ".035", ".050", ".070")}
    assert ".070 where the document has .068" in against(rules, REDLINE)[1][7]


def test_a_prior_page_that_is_not_shown_is_noted(against):
    found, missing, notes = against(EDITIONS, "North .135\nSouth .150\nWest .168")
    assert (len(found), missing) == (3, {})
    assert "does not show Rule 7 of X-2" in notes


def test_the_filing_can_be_named(against):
    assert len(against(EDITIONS, REDLINE, "X-3")[1]) == 3
    with pytest.raises(asfiled.Error, match="no filing `Y`; it has X-1, X-2, X-3"):
        against(EDITIONS, REDLINE, "Y")


def test_what_is_assumed_is_not_looked_for(against):
    rules = GRID + 'table by k assume "made up"\n| k | v |\n| A | 9.99 |\nfee = $25 assume "ours"\nfloor = $150'
    assert list(against(rules, PAGE)[1]) == [13]


def test_a_pdf_gives_pages_and_names_its_scans(against, tmp_path):
    lines = [re.sub(r" (?=0?\.)", "\t", line) for line in PAGE.splitlines()]
    found, missing, notes = against(GRID, pdf(tmp_path / "a.pdf", lines[:3], None, lines[3:]))
    assert not missing and (found[0], found[-1]) == ("page 1, line 2", "page 3, line 4")
    assert "scans, and were not searched: 2." in notes


@pytest.mark.parametrize("page", [None, [None, "Tracking number 123"], []], ids=["scan", "stamped", "blank"])
def test_a_scanned_pdf_is_refused(against, tmp_path, page):
    with pytest.raises(asfiled.Error, match="no text layer"):
        against(GRID, pdf(tmp_path / "a.pdf", page, page))


def test_limits(against, monkeypatch):
    for limit in ("COMPARISON_STEPS", "DOCUMENT_CHARACTERS"):
        monkeypatch.setattr(limits, limit, 3)
        with pytest.raises(asfiled.Error, match="limit of 3 " + limit.split("_")[1].lower()):
            against(GRID, PAGE)


def test_rule_85_against_a_page_rebuilt_from_it(against):
    rules = (MANUALS / "nj-property/CF-2024-RLA1/rule-85.rules").read_text("utf-8")
    rules = rules[rules.index("table bg1_loss_cost") :]
    page = re.sub(r"\| \d{4} +\| contents|any|\|", "", rules)
    found, missing, _ = against(rules, page)
    assert len(found) > 200 and not missing
    lines = rules.split("\n")
    slipped = range(3, 200, 7)
    for number in slipped:
        lines[number - 1] = re.sub(r"(?<=\.\d\d)\d", lambda digit: str(9 - int(digit[0])), lines[number - 1], count=1)
    assert list(against("\n".join(lines), page)[1]) == list(slipped)
    with pytest.raises(asfiled.Error, match="does not seem to be"):
        against(rules, "Some other filing 1.000")


def test_the_command(run, write):
    inputs = 'input class: code\ninput coverage: one of "building", "contents"\ninput construction: one of 1 .. 3\n'
    manual, page = write({"a.rules": GRID + inputs}), write({"page.txt": PAGE})
    status, output, _ = run("verify", manual, "--against", page)
    assert status == 0 and "rows: 6 found" in output
    page.write_text(PAGE.replace("0.199", "0.198"))
    status, output, _ = run("verify", manual, "--against", page, "--json")
    assert status == 1
    assert [(c["kind"], c["line"]) for c in json.loads(output)["checks"] if c["verdict"] == "missing"] == [("row", 8)]
    assert run("verify", manual, "--filing", "X")[0] == 2
