from collections import Counter
from fractions import Fraction
from pathlib import Path

import pytest

from asfiled.rating.rater import Rater
from asfiled.report.html import review
from asfiled.verify.run import verify


@pytest.fixture
def page(report, parsed):
    return lambda manual: parsed(report(manual).read_text("utf-8"))


@pytest.fixture
def rows(text):
    return lambda table: [[text(cell) for cell in row] for row in table.iter("tr")]


def by_id(root, id):
    return root.find(f".//*[@id='{id}']")


def test_findings_come_first_with_printed_beside_recomputed(page, small, text, rows):
    root = page(small)
    parts = [section.get("id") for section in root.findall(".//main/section")]
    assert parts == ["findings", "pages", "prove", "example", "exhibits"]
    failed, known = by_id(root, "findings").findall("article")
    assert "Failed check" in text(failed)
    assert rows(failed)[1][:4] == ["year 2022", "0.520", "0.250", "+0.270"]
    assert "Contradiction" in text(known) and "The notes give 1.070" in text(known)
    assert rows(known)[1][:4] == ["year 2021", "1.090", "1.070", "+0.020"]


def test_tables_keep_their_layout(page, small, rows):
    root = page(small)
    assert rows(by_id(root, "pages").find(".//table")) == [
        ["", "construction"],
        ["zone", "1", "2 to 3"],
        ["North", "0.126", ".105"],
        ["South", "0.158", "0.140"],
        ["Coast", "Refer: too windy"],
    ]
    assert rows(by_id(root, "exhibit-B2"))[:2] == [
        ["premium$", "year", "losses$", "ratio", "spare"],
        ["1,000", "2020", "1,020", "1.020", "2.040"],
    ]


def test_each_figure_of_a_row_has_its_own_verdict_and_calculation(page, small, text):
    root = page(small)
    buttons = {text(button): button for button in by_id(root, "exhibit-B2").iter("button")}
    verdicts = {figure: button.get("class") for figure, button in buttons.items()}
    assert verdicts == {"1.090": "known", "0.520": "discrepancy", "0.668": "rounding"} | dict.fromkeys(
        ["1.020", "2.040", "2.180", "1.040", "1.336"], "exact"
    )
    assert "$1,177 / $1,100" in text(by_id(root, buttons["1.090"].get("popovertarget")))
    assert "2 × 1.090" in text(by_id(root, buttons["2.180"].get("popovertarget")))


def test_a_page_that_an_exhibit_derives_is_marked_in_both_places(page, small, text):
    root = page(small)
    for part in ("pages", "exhibit-B10"):
        assert [text(button) for button in by_id(root, part).iter("button")] == ["0.126", "0.158"]


def test_a_given_that_formulas_check_is_marked_with_its_worst_verdict(page, write):
    rules = """
        exhibit A "Checked twice"
        table by k
          | k | a   | b   |
          | 1 | 2.0 | 5.0 |
        once = 2 × k    printed a
        right = 5 × k   printed b
        wrong = 6 × k   printed b
    """
    tables = by_id(page(write({"f.rules": rules})), "exhibit-A").iter("table")
    marks = [[(button.text, button.get("class")) for button in table.iter("button")] for table in tables]
    assert marks == [[("2.0", "exact"), ("5.0", "discrepancy")], [("5.0", "exact")]]


def test_exhibits_are_in_the_order_of_their_numbers(page, small):
    assert [each.get("id") for each in by_id(page(small), "exhibits").findall("section")] == [
        "exhibit-B2",
        "exhibit-B10",
    ]


def test_a_page_has_its_citation_notes_and_assumptions(page, small, text):
    shown = text(by_id(page(small), "pages"))
    for words in ("Rule 1", "F-1 · effective 2024-01-01", "Frame is 1.", "Assumed premiums round to the dollar"):
        assert words in shown


def test_a_curve_is_the_function(page, small, rows):
    chart = page(small).find(".//figure")
    assert rows(chart)[1:4] == [["$0", "$0.00"], ["$200", "$135.71"], ["$400", "$177.27"]]  # 950/7 and 1950/11
    points = [tuple(map(float, point.split(","))) for point in chart.find(".//polyline").get("points").split()]
    (left, bottom), (right, top) = points[0], points[-1]
    last = 250 * (1 - Fraction(160, 1150))
    for across, up in points:
        x = 1000 * (across - left) / (right - left)
        assert (bottom - up) / (bottom - top) * last == pytest.approx(
            x if x <= 50 else 250 - 40000 / (x + 150), abs=0.5
        )


@pytest.mark.parametrize(
    ("rules", "curves"),
    [
        ("function f(x) = 2 × x + 1", 0),
        ("function f(x, y) = x × y^2", 0),
        ('function f(x) = if x > 1 then "high" else "low"', 0),
        ("function f(x: date) = year(x)^2", 0),
        ("input k: factor\nfunction f(x) = k × x^2", 0),
        ("function f(x) = ln(x - 1)", 1),
        ("function f(x: count) = 1 / x", 1),
        ("function f(x) = 1e300 × x^3", 1),
        ("function f(x) = 1e-300 / (1 + x)", 1),
        ('function f(x, k) = x / (x + k)\nprove "it" for x where x > 0 that f(x, 5) < 1', 1),
        ("input x: money\ntable by x interpolated\n  | x | y |\n  | $0 | 1 |\n  | $10 | 3 |\n  | $40 | 4 |", 1),
    ],
)
def test_what_is_plotted(page, write, rules, curves):
    assert len(page(write({"f.rules": rules})).findall(".//figure")) == curves


def test_every_kind_of_failure_is_a_finding(page, write, text):
    rules = """
        prove "all is small" for x that x < 5
        example "a slip" expect 1 + 1 = 3
        exhibit A "Faults"
        table by k
          | k | a | b | size  |
          | 1 | 0 | 4 | large |
        b = 1 / a
        size = if k > 1 then "large" else "small"
        tie = 1 + 1   printed 2
        known tie "it was wrong once"
        known b[k = 9] "no such row"
    """
    found = [text(each) for each in by_id(page(write({"f.rules": rules})), "findings").findall("article")]
    wanted = [
        "expected 3, found 2",
        "Proof refuted",
        "divides by zero",
        "largesmall",
        "names no printed figure",
        "It ties",
    ]
    for words, finding in zip(wanted, found, strict=True):
        assert words.replace(" ", "") in finding.replace(" ", "")


def test_a_company_report_shows_the_manuals_beneath_it(page, text):
    shown = text(by_id(page("sample-company"), "pages"))
    for words in ("Sample rule 5, limit", "Rule 85 loss costs", "nj-property · CF-2024-RLA1 · effective 2025-01-01"):
        assert words in shown


def test_a_filing_has_every_figure_marked_once_and_no_broken_link(parsed):
    rater = Rater.open("nj-package")
    verification = verify(rater, explain=True)
    root, checks = parsed(review.report(rater, verification)), verification.checks
    marked = Counter((button.text, button.get("class")) for button in root.iter("button") if button.get("id"))
    assert marked == Counter((check.printed, check.verdict) for check in checks if check.kind == "figure")
    ids = Counter(element.get("id") for element in root.iter() if element.get("id"))
    assert max(ids.values()) == 1
    targets = {
        element.get("href") or f"#{element.get('popovertarget')}"
        for element in root.iter()
        if element.tag in ("a", "button")
    }
    assert targets <= {f"#{id}" for id in ids}
    assert by_id(root, "methods") is not None


def test_the_status_is_that_of_verification(run, small, write, tmp_path):
    status, out, _ = run("report", small, "-o", tmp_path / "a.html")
    assert status == 1 and "1 of 12 checks failed" in out
    assert run("report", write({"empty.rules": ""}), "-o", tmp_path / "b.html")[0] == 0
    assert "no examples, proofs or exhibits" in (tmp_path / "b.html").read_text("utf-8")


def test_nothing_is_written_over_by_mistake(run, small, write):
    before = small.read_bytes()
    status, _, err = run("report", small, "-o", small)
    assert status == 2 and "end it with .html" in err and small.read_bytes() == before
    earlier = write({"earlier.html": "kept"})
    assert run("report", write({"bad.rules": "x = y"}), "-o", earlier)[0] == 2
    assert earlier.read_text() == "kept"
    status, _, err = run("report", small, "-o", small.parent / "no" / "such.html")
    assert status == 2 and "cannot write" in err


def test_the_page_says_how_each_table_is_read(page, text):
    shown = text(by_id(page(Path(__file__).parents[1] / "stored" / "format-2" / "tables"), "pages"))
    for words in (
        "Each row takes any amount above the row below it, up to and including its own.",
        "Each row takes any area from its own to just under the next.",
        "Below the lowest amount, its value holds.",
        "Interpolated between rows, by deductible.",
        "is rounded down to 3 places.",
        "The rows are from the file zones.csv.",
        "25 to under 65",
        "$600 × units",
        "1 (Frame); 2 (Masonry)",
    ):
        assert words in shown


def test_the_page_shows_renewals_groups_durations_and_keyed_outputs(page, write, text):
    rules = """
        filing "F" effective 2025-01-01 renewal 2025-03-01
        input renewal: yes/no default no
        input claims: list of "claim.rules" default []
        output by_accident = sum(claims.paid by claims.accident)
        output since = effective - 35 months
        example "a renewal" given renewal = yes, effective = 2025-03-01 expect since = 2022-04-01
    """
    found = page(write({"m.rules": rules, "claim.rules": "input paid: money\ninput accident: code"}))
    for words in (
        "effective 2025-01-01 for new business and 2025-03-01 for renewals",
        "by default empty",
        "one value for each of claims",
        "claims paid by claims accident",
        "effective − 35 months",
        "passed A renewal",
    ):
        assert words.replace(" ", "") in "".join(text(found).split())


def test_the_page_gives_each_figure_its_basis(page, write, text):
    rules = """
        exhibit A "Bases"
        a printed 2.0
        k = 3 fitted "chosen to fit"
        b = a × 2 printed 4.0
        c = a printed 2.0
        d = a × k printed 6.0
        tie same: b + c = d
    """
    found = page(write({"f.rules": rules}))
    assert [mark.get("data-basis") for mark in found.iter("button")] == ["independent", "copy", "fitted", "independent"]
    assert "Chosen to fit" in text(by_id(found, "check-3"))
    assert "should tie to" in text(by_id(found, "exhibits"))
