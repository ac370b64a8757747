"""What each check is worth, figures that have no rounding, ties, and findings."""

import json
import sys
from decimal import Decimal
from pathlib import Path

import pytest
from benchmarks.can_fail import trial

import asfiled
from asfiled.cli import verify as command
from asfiled.model import builtins
from asfiled.model.numbers import Undefined
from asfiled.model.types import FACTOR
from asfiled.rating import arithmetic
from asfiled.verify.figures import intervals
from asfiled.verify.figures.arithmetic import IntervalArithmetic

EXHIBIT = """
exhibit B "Experience"
table by year
  | year | premium: money | losses: money | ratio | claims: count |
  | 2021 | 1,000          | 1,020         | 1.020 | 10            |
  | 2022 | 1,100          | 1,177         | 1.070 | 20            |
ratio = losses / premium
a printed 0.385
k = $2,100 fitted "to z"
guess = 1.1 assume "a guess"
function halved(x) = x / 2 assume "halves"
"""


@pytest.fixture
def verify(manual):
    return lambda text, start=EXHIBIT: manual(start + text).verify()


@pytest.mark.parametrize(
    ("line", "basis"),
    [
        ("x = a × 2 printed 0.770", "independent"),
        ("x = a - 1 printed -61.5%", "independent"),
        ("x = round(a, 1) printed 0.4", "independent"),
        ("x = min(1, premium[year = 2021] / $10) printed 1.000", "independent"),
        ("x = if a > 0.3 then 1 else 0 printed 1", "independent"),
        ("x = count(premium over year) printed 2", "independent"),
        ("x = a printed 38.5%", "copy"),
        ("x = 0.5 printed 0.5", "copy"),
        ("x = 2 × 3 printed 6", "copy"),
        ("x = a × 1 printed 0.385", "copy"),
        ("x = max(a, 0) + 0 × sum(ratio over year) printed 0.385", "copy"),
        ("x = min(a, ratio[year = 2021]) printed 0.385", "independent"),
        ("x = product(ratio over year where year > 2022) printed 1.000", "copy"),
        ("step = round(ratio, 3)\nx = step[year = 2022] printed 1.070", "copy"),
        ("x = sum(premium over year where year > 2021) printed $1,100", "copy"),
        ("x = a × guess printed 0.424", "assumed"),
        ("x = halved(a) printed 0.193", "assumed"),
        ('x = a × 2 printed 0.770 assume "doubled"', "assumed"),
        # Only the branch that is taken counts, and a printed figure hides what it was made from.
        ("x = if a > 1 then guess else a × 2 printed 0.770", "independent"),
        ("y = a × guess printed 0.424\nx = y × 2 printed 0.848", "independent"),
        ("p = sum(premium over year)\nx = guess × p / (p + k) printed 0.550", "fitted"),
        ('table by year fitted "to x"\n  | year | s |\n  | 2021 | 2 |\nx = a × s[year = 2021] printed 0.770', "fitted"),
        ("x = a × 2 - 0.385 printed a", "circular"),
        ("y = a × 2 printed 0.770\nx = y / 2 printed a", "circular"),
        ("x = a / a printed 1.000", "circular"),
        ("x = sum(premium / sum(premium over year) over year) printed 1.000", "circular"),
    ],
)
def test_basis(verify, line, basis):
    check = verify(line).checks[-1]
    assert (check.verdict, check.basis) == ("exact", basis)
    assert bool(check.grounds) == (basis != "independent")


@pytest.mark.parametrize("formula", ["a", "round(a, 3)", "a × 1"])
def test_a_figure_that_is_checked_against_itself_fails(verify, formula):
    verification = verify(f"b = {formula} printed a")
    assert (verification.ok, verification.checks[-1].basis) == (False, "circular")
    assert "checked against itself" in str(verification)


def test_a_circle_is_a_finding_but_an_identity_is_not(verify):
    verification = verify("x = a × 2 - 0.385 printed a\ny = a / a printed 1.0")
    assert str(verification).splitlines()[-1] == "1 finding (1 circular); no check failed"


def test_a_recurrence_is_no_circle(verify):
    text = "table by year\n  | year | total |\n  | 2021 | 10 |\n  | 2022 | 30 |\n"
    checks = verify(text + "total = if year == 2021 then claims else total[year = year - 1] + claims").checks
    assert [check.basis for check in checks[-2:]] == ["copy", "independent"]


def test_the_four_wrong_figures_fail_and_the_one_that_is_charged_comes_first():
    findings = asfiled.load(Path(__file__).with_name("wrong-figures.rules")).verify().findings
    assert [each.checks[0].name for each in findings] == ["A1.revised[territory=North]", "B.total", "C.stepped", "B.n"]
    assert {each.gravity for each in findings} == {"failed"}


@pytest.mark.parametrize(
    ("formula", "charged", "verdict"),
    [
        ("round(present × 1.05, 3)", "0.158", "exact"),
        ("round(present × 1.05, 3)", "0.157", "discrepancy"),  # though 0.1496 would give it
        ("round(present × 1.05, 3)", "0.16", "discrepancy"),
        ("round(present × 2, 3)", "0.3", "exact"),
        ("present × 1.05", "0.158", "rounding"),
        ("present × 1.05", "0.16", "discrepancy"),
        ("present", "0.2", "discrepancy"),
    ],
)
def test_a_page_charges_the_figure_derived(verify, formula, charged, verdict):
    page = f"table by zone\n  | zone | cost |\n  | N | {charged} |\n  | S | 0.125 |\n"
    exhibit = f'exhibit A "a"\npresent printed 0.150\nrevised = {formula} printed cost[zone = "N"]'
    assert verify(exhibit, page).checks[-1].verdict == verdict


@pytest.mark.parametrize(
    ("formula", "printed", "verdict"),
    [
        ("round(base to 5)", "100", "rounding"),
        ("round(base to 5) × 2", "206", "discrepancy"),
        ("round(base to 5) × 2", "200", "rounding"),
        ("round(base to 5) × a", "39.6", "discrepancy"),
        ("round(base × 1000 to 5)", "102,483", "discrepancy"),
        ("round(base × 1000 to 5)", "102,485", "rounding"),
        ("round_down(base × 2)", "204", "rounding"),
        ("round_down(base × 2)", "204.5", "discrepancy"),
    ],
)
def test_a_rounding_reaches_only_its_steps(verify, formula, printed, verdict):
    assert verify(f"base printed 102.5\nx = {formula} printed {printed}").checks[-1].verdict == verdict


@pytest.mark.parametrize(
    ("sides", "verdict", "basis"),
    [
        ("sum(premium over year) = total", "exact", "independent"),
        ("total = sum(losses over year) / 1.0462", "exact", "independent"),
        ("sum(premium over year) = total + $1", "rounding", "independent"),
        ("sum(premium over year) = total + $2", "discrepancy", "independent"),
        ("sum(claims over year) = 31", "discrepancy", "independent"),
        ("total = other", "discrepancy", "copy"),
        ("total = total", "discrepancy", "circular"),
        ("total + other = other + total", "exact", "circular"),
        ("2020-01-01 = 2020-01-02", "discrepancy", "independent"),
    ],
)
def test_ties(verify, sides, verdict, basis):
    check = verify(f"total printed $2,100\nother printed $2,101\ntie both: {sides}").checks[-1]
    assert (check.name, check.verdict, check.basis) == ("B.both", verdict, basis)


def test_a_tie_is_checked_on_each_row_and_can_be_known(verify, manual):
    text = 'tie gain: losses - premium = $20\nknown gain[year = 2022] "it is $77"'
    assert [(c.verdict, c.printed) for c in verify(text).checks[-2:]] == [("exact", "$20"), ("known", "$77")]
    assert [figure.name for figure in manual(EXHIBIT + text).replay().figures if "gain" in figure.name] == []


def test_a_tie_needs_one_unit(verify):
    with pytest.raises(asfiled.ManualError, match="`both` ties money to a factor"):
        verify("tie both: premium = ratio")


def test_a_wrong_figure_and_what_follows_from_it_are_one_finding(verify):
    text = "mean = average(ratio over year) printed 1.045\nslip = a × 2 printed 0.9"
    findings = verify(text, EXHIBIT.replace("1.070", "1.090")).findings
    assert [[check.name for check in each.checks] for each in findings] == [
        ["B.slip"],
        ["B.ratio[year=2022]", "B.mean"],
    ]


def test_a_wrong_given_is_one_finding(verify):
    (finding,) = verify("total = sum(losses over year) printed 2,197", EXHIBIT.replace("1,177", "1,777")).findings
    assert (len(finding.checks), finding.reason) == (2, "every check that reads `losses` 1,777, at test.rules:5, fails")


KNOWN = """
small = a × 2 printed 0.780
also = a × 3 printed 1.170
large = a × 4 printed 9.000
grave = a × 5 printed 1.935
wrong = a × 6 printed 2.320
known small, also "one cause"
known large minor "no matter"
known grave serious "the headline"
"""


def test_findings_come_first_and_gravest_first_and_the_last_line_counts_them(verify):
    verification = verify(KNOWN)
    lines = str(verification).splitlines()
    assert [line for line in lines if line.startswith(("known", "discrepancy"))] == [
        "discrepancy: figure B.wrong",
        "known, serious: figure B.grave",
        "known: 2 figures of B.small, B.also",
        "known, minor: figure B.large",
    ]
    assert lines[2].startswith("discrepancy")
    assert lines[-1] == "FAILED: 1 of 7 checks; 4 findings (1 failed, 1 serious, 1 known, 1 minor)"


def test_the_json_has_bases_and_findings(run, write):
    found = json.loads(run("verify", write({"m.rules": EXHIBIT + KNOWN}), "--json")[1])
    assert found["bases"] == {"independent": 7, "copy": 0, "assumed": 0, "fitted": 0, "circular": 0}
    assert found["findings"][2] == {"gravity": "known", "reason": "one cause", "checks": ["B.small", "B.also"]}
    assert {check["basis"] for check in found["checks"]} == {"independent"}


def test_only_a_long_run_shows_progress(run, write, monkeypatch):
    path = write({"m.rules": EXHIBIT})
    assert run("verify", path)[2] == ""
    monkeypatch.setattr(command, "_IN_A_LOG", (0, 0))
    assert run("verify", path)[2] == "Checking figures: 0 of 2 done\nChecking figures: 1 of 2 done\n"
    monkeypatch.setattr(command, "_ON_A_TERMINAL", (0, 0))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert run("verify", path)[2].endswith("1 of 2 done\r" + " " * 29 + "\r")


def test_a_new_monotone_built_in_carries_rounding(monkeypatch):
    def added(name, *directions):
        entry = builtins.Primitive(exact=lambda a, b: a - 2 * b, directions=directions, result=FACTOR)
        monkeypatch.setitem(builtins.PRIMITIVES, name, entry)
        monkeypatch.setitem(getattr(arithmetic, "OPERATIONS", {}), name, entry.exact)
        return IntervalArithmetic(lambda: None).operation(name)

    figures = intervals.printed(Decimal("5.0")), intervals.printed(Decimal("1.0"))
    result = added("less_twice", "rises", "falls")(*figures)
    assert (result.low, result.high) == pytest.approx((2.85, 3.15))
    with pytest.raises(Undefined, match="cannot be followed"):
        added("unknown", "rises", None)(*figures)


def test_the_trial_fails_each_independent_check_and_no_identity(write):
    text = "capped = min(1, premium[year = 2021] / $100) printed 1.000\nsame = a / a printed 1.000"
    assert trial(write({"m.rules": EXHIBIT + text})) == {
        ("independent", "B.ratio[year=2021]"): "can fail",
        ("independent", "B.ratio[year=2022]"): "can fail",
        ("independent", "B.capped"): "can fail",
        ("circular", "B.same"): "cannot fail",
    }


def test_a_recurrence_that_misses_its_last_row_fails_and_ends(verify):
    text = "table by age\n  | age | link | factor |\n  | 12 | 1.5 | 1.65 |\n"
    check = verify(text + "factor = if age == 6 then link else link × factor[age = age + 12]").checks[-1]
    assert (check.verdict, "has no row for age 24" in check.detail) == ("discrepancy", True)


def test_a_total_of_counts_has_no_rounding(verify):
    assert verify("n = sum(claims over year) printed 30\nx = n × 10 printed 303").checks[-1].verdict == "discrepancy"
