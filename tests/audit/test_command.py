"""What is compared, what is set aside, and what is written. The amounts are worked out by hand."""

import json
from decimal import Decimal

import polars as pl
import pytest

import asfiled

RULES = """
    input zone: one of "A", "B", "C"
    input units: count
    table rate by zone
      | zone | rate            |
      | A    | $10.00          |
      | B    | $12.50          |
      | C    | refer "coastal" |
    output premium = rate × units
    output doubled = 2 × premium
"""
POLICIES = {
    "fleet/manual.rules": """
        input cars: list of "_car"
        output by_car = cars.premium
        output premium = sum(cars.premium)
    """,
    "fleet/_car/manual.rules": "input value: money\noutput premium = round(value × 2%)",
}


@pytest.fixture
def audit(write, run, tmp_path):
    def audit(book, *more, files={"m.rules": RULES}):  # noqa: B006
        manual = write({**files, "book.csv": book})
        manual = manual if len(files) == 1 else manual.parent
        status, out, err = run("audit", manual, tmp_path / "book.csv", "--charged", "Paid", "--json", *more)
        return status, json.loads(out) if out else err

    return audit


def test_a_clean_book(audit):
    status, found = audit('zone,units,Paid\nA,2,$20\nB,100,"1,250.00"\n')
    assert (status, found["ok"], found["matched"], found["causes"], found["filed"]) == (0, True, 2, [], "1270")


def test_overcharges_and_undercharges_are_never_netted(audit):
    status, found = audit("zone,units,Paid\nA,1,10\nA,2,23.10\nA,3,26.90\n")
    assert (status, found["filed"] == found["charged"], found["unexplained"]["risks"]) == (1, True, 2)
    assert found["overcharged"] == found["undercharged"] == {"risks": 1, "amount": "3.1"}


@pytest.mark.parametrize(("tolerance", "differing"), [("0.09", 2), ("0.10", 1), ("$2", 0), ("1%", 0), ("0.2%", 1)])
def test_a_tolerance_includes_its_edge(audit, tolerance, differing):
    status, found = audit("zone,units,Paid\nA,1,10.10\nA,100,998\n", "--tolerance", tolerance)
    assert (status, found["differing"]) == (min(differing, 1), differing)


def test_rows_that_cannot_be_compared_are_in_no_total(audit, tmp_path):
    book = "id,zone,units,Paid\n1,A,1,10\n2,A,1,n/a\n3,A,1,\n4,Z,1,10\n5,C,1,10\n6,C,1,\n7,B,2,30\n"
    status, found = audit(book, "-o", tmp_path / "out.csv")
    rows = {kind: [each["row"] for each in found[kind]["examples"]] for kind in ("unreadable", "unrated", "declined")}
    assert (status, rows) == (1, {"unreadable": [2, 3], "unrated": [4, 5], "declined": [6]})
    assert (found["compared"], found["charged"], found["undercharged"]["risks"]) == (2, "40", 0)
    out = pl.read_csv(tmp_path / "out.csv", infer_schema=False)
    assert out.columns == ["id", "zone", "units", "Paid", "filed_premium", "difference", "cause", "error"]
    assert out["difference"].to_list() == ["0.00", None, None, None, None, None, "5.00"]
    assert out["error"].is_not_null().to_list() == [False, True, True, True, True, True, False]


@pytest.mark.parametrize(
    ("rows", "status"), [("C,1,", 0), ("C,1,0", 0), ("C,1,5", 1), ("A,1,", 1), ("A,x,", 1), ("A,1,1e400", 1)]
)
def test_only_a_risk_that_both_sides_refuse_is_no_fault(audit, rows, status):
    found, summary = audit(f"zone,units,Paid\nA,1,10\n{rows}\n")
    assert (found, summary["charged"]) == (status, "10")


def test_a_book_with_nothing_to_compare_does_not_pass(audit):
    status, found = audit("zone,units,Paid\n")
    assert (status, found["warnings"]) == (1, ["no risk could be compared"])


def test_an_empty_date_is_warned_of(audit):
    assert "empty for 1 of" in audit("effective,zone,units,Paid\n2025-01-01,A,1,10\n,A,1,10\n")[1]["warnings"][0]


def test_the_charges_are_read_by_the_books_convention(audit):
    assert audit("zone;units;Paid\nB;1;12,5\nB;100;1.250\n")[1]["matched"] == 2


def test_another_output(audit):
    assert audit("zone,units,Paid\nA,1,20\n", "--filed", "doubled")[0] == 0


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--charged", "Pai"], "the book has no column `Pai`"),
        (["--charged", "units"], "`units` is an input"),
        (["--filed", "premum"], "`premum` is not a numeric output"),
        (["--tolerance=-1"], "the tolerance is how far"),
        (["--tolerance", "some"], "the tolerance: "),
        (["--sum-rows"], "rates each row alone"),
        (["-o", "out.txt"], "must end in"),
    ],
)
def test_unusable_arguments(audit, more, message):
    status, err = audit("zone,units,Paid\nA,1,10\n", *more)
    assert (status, message in err) == (2, True), err


def test_a_policy_is_charged_on_any_of_its_rows_or_on_all(audit, tmp_path):
    book = "policy_id,value,Paid\nP,1000,\nQ,1000,70\nP,2000,60\nQ,2000,70\nR,1000,20\nR,2000,40\n"
    _, found = audit(book, "-o", tmp_path / "out.csv", files=POLICIES)
    assert (found["matched"], found["overcharged"], found["unreadable"]["risks"]) == (
        1,
        {"risks": 1, "amount": "10"},
        1,
    )
    assert pl.read_csv(tmp_path / "out.csv")["difference"].to_list() == [0, 10, None, None, None, None]
    for output in ("premium", "by_car"):
        _, found = audit(book, "--sum-rows", "--filed", output, files=POLICIES)
        assert (found["matched"], found["overcharged"]) == (2, {"risks": 1, "amount": "80"})


def test_the_page_has_a_chart_and_a_worksheet_and_keeps_text_as_text(audit, tmp_path):
    rows = "".join(f"<b>{units}</b>,B,{units},{units * 15.2:.2f}\n" for units in range(1, 9))
    _, found = audit(f"id,zone,units,Paid\n0,A,1,10\n{rows}", "--html", tmp_path / "a.html")
    assert [(cause["rule"], cause["keys"], cause["found"]) for cause in found["causes"]] == [
        ("rate", {"zone": "B"}, "15.20")
    ]
    page = (tmp_path / "a.html").read_text("utf-8")
    assert ("&lt;b&gt;5&lt;/b&gt;" in page, "<rect" in page, 'class="steps"' in page) == (True, True, True)


@pytest.mark.parametrize("kind", ["polars", "pandas", "arrow"])
def test_frames(manual, kind):
    frame = pl.DataFrame({"zone": ["A", "B", "B"], "error": [1, 2, 3], "premium": [20.0, 25.1, float("inf")]})
    frame = {"polars": frame, "pandas": frame.to_pandas(), "arrow": frame.to_arrow()}[kind]
    audit = manual(RULES).audit(frame, "premium", units=2)
    assert (type(audit), bool(audit), audit.unreadable.risks) == (asfiled.Audit, False, 1)
    assert (audit.overcharged.amount, audit.rows.columns[-1]) == (Decimal("0.1"), "audit_error")
    assert ("Unexplained" in str(audit), "Unexplained" in audit._repr_html_()) == (True, True)
