"""`asfiled impact`."""

import json
import random
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pandas as pd
import polars as pl
import pytest

import asfiled

FILES = {
    "m/manual.rules": """
        input zone: one of "A", "B", "C", "D", "E"
        input limit: money
        input lcm: factor default 1
        output premium = round(cost * lcm * limit)
        """,
    **{
        f"m/{id}/page.rules": f"""
            filing "{id}" effective {id}-01-01
            table by zone
              | zone | cost |
              | A    | {a}  |
              | B    | {b}  |
              | C    | 1    |
              | D    | {d}  |
              | E    | {e}  |
            """
        for id, a, b, d, e in ((2024, 1, 1, 1, "-"), (2025, 1.25, 0.95, "-", 1))
    },
    "book.csv": "id,Zone,limit\np,A,100\nq,a,1000\nr,B,200\ns,C,50\nt,D,1\nu,E,1\nv,Z,1\n",
}
DATES = ("--from", "2024-06-01", "--to", "2025-06-01")


@pytest.fixture
def impact(write, run, tmp_path):
    write(FILES)

    def impact(*arguments, manuals=("m",)):
        return run("impact", *(tmp_path / name for name in manuals), tmp_path / "book.csv", *arguments)

    return impact


def figures(changes):
    return [
        (change["name"], change["risks"], change["before"], change["after"]) for change in changes if change["risks"]
    ]


@pytest.mark.parametrize("block", [10, 2**20])
def test_two_dates(impact, monkeypatch, block):
    monkeypatch.setattr("asfiled.files.delimited.BLOCK", block)
    monkeypatch.setattr("asfiled.model.limits.TITLE_ROWS", 1)
    status, out, _ = impact(*DATES, "--by", "zone", "--cap", "15%", "--json")
    found = json.loads(out)
    assert status == 1
    total = {"name": "premium", "risks": 4, "before": "1350", "after": "1615", "change": "265", "ratio": "0.196296"}
    assert found["total"] == total
    assert figures(found["groups"]) == [("A", 2, "1100", "1375"), ("B", 1, "200", "190"), ("C", 1, "50", "50")]
    assert figures(found["distribution"]) == [
        ("down 0% to 5%", 1, "200", "190"),
        ("no change", 1, "50", "50"),
        ("up 15% to 25%", 2, "1100", "1375"),
    ]
    assert figures(found["rises"]) == [("row 2 (q)", 1, "1000", "1250"), ("row 1 (p)", 1, "100", "125")]
    assert figures(found["falls"]) == [("row 3 (r)", 1, "200", "190")]
    cap = found["cap"]
    assert (cap["risks"], Decimal(cap["cost"]), Decimal(cap["total"]["after"])) == (2, 110, 1505)
    unrated = [found[kind]["examples"] for kind in ("only_before", "only_after", "neither")]
    assert [example["name"] for (example,) in unrated] == ["row 5 (t)", "row 6 (u)", "row 7 (v)"]
    assert unrated[0][0]["message"] == "`cost` has no value for zone D"


def test_the_text(impact):
    lines = [" ".join(line.split()) for line in impact(*DATES, "--cap", "15%")[1].splitlines()]
    assert "premium 4 1,350 1,615 +265 +19.6%" in lines
    assert "A cap of 15% holds back 110 on 2 of 4 risks, for a change of +155 +11.5%" in lines
    assert "Rated only before, and left out of the totals: 1" in lines


def test_with_no_dates_the_last_two_editions_are_compared(impact):
    assert impact()[1] == impact("--from", "2024-12-31", "--to", "2025-01-01")[1]


def test_with_no_risk_on_both_sides_there_is_no_total(impact):
    out = impact("--from", "2020-01-01", "--cap", "5%")[1]
    assert ("No risk was rated on both sides" in out, "Total" in out, "A cap" in out) == (True, False, False)


def test_two_manuals_and_an_input_that_only_one_has(impact, write):
    write({"company.rules": 'extends "m"\noverride lcm = 3'})
    out = impact("lcm=2", "effective=2024-06-01", "--json", manuals=("m", "company.rules"))[1]
    assert figures([json.loads(out)["total"]]) == [("premium", 5, "2702", "4053")]


@pytest.mark.parametrize("formula", ["round(x * a, 2)", "x * a / 7"])
def test_generated_premiums_add_up_as_their_quotes_do(write, run, tmp_path, formula):
    pick = random.Random(0)
    rows = [
        (pick.choice([0, *range(-50, 400)]), pick.choice([0, 0.5, 0.95, 1, 1.05, 1.1, 1.37, 3])) for _ in range(300)
    ]
    rules = "input x: money\ninput a: factor\noutput premium = "
    book = "x,a\n" + "".join(f"{x},{a}\n" for x, a in rows)
    write(
        {"old.rules": rules + formula.replace("* a", "* 1"), "new.rules": rules + formula + " + $1", "book.csv": book}
    )
    paths = [tmp_path / name for name in ("old.rules", "new.rules", "book.csv")]
    found = json.loads(run("impact", *paths, "--cap", "10%", "--json")[1])
    old, new = ([Fraction(asfiled.load(path).rate({"x": x, "a": a})["premium"]) for x, a in rows] for path in paths[:2])
    pairs = list(zip(old, new, strict=True))
    assert (Fraction(found["total"]["before"]), Fraction(found["total"]["after"])) == (sum(old), sum(new))
    assert Fraction(found["cap"]["cost"]) == sum(max(b - a - abs(a) / 10, 0) for a, b in pairs)
    assert [Fraction(mover["change"]) for mover in found["falls"]] == sorted(b - a for a, b in pairs)[:10]
    edges = [Fraction(percent, 100) for percent in (0, 5, 10, 15, 25, 50)]
    bands = Counter(6 + sum((b - a > abs(a) * edge) - (a - b > abs(a) * edge) for edge in edges) for a, b in pairs)
    assert [band["risks"] for band in found["distribution"]] == [bands[at] for at in range(13)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--from", "soon"), "`soon` is not a date"),
        ((*DATES, "--by", "zones"), "no column `zones`; did you mean `Zone`"),
        ((*DATES, "--cap", "15"), "such as 15%"),
        ((*DATES, "--output", "premum"), "did you mean `premium`"),
        ((*DATES, "lmt=1"), "`lmt` is not an input"),
    ],
)
def test_unusable_arguments(impact, arguments, message):
    status, _, error = impact(*arguments)
    assert (status, message in error) == (2, True)


def test_the_businessowners_filing_reproduces_its_own_changes(write, run):
    """One risk for each territory, whose limits bring its premiums to the aggregate loss costs of Table A2."""
    exhibit = Path(__file__).parents[2] / "manuals/nj-businessowners/BP-2019-RLA1/exhibits/a2.rules"
    manual, limits = asfiled.load("nj-businessowners"), {}
    for line in exhibit.read_text("utf-8").splitlines():
        match [cell.strip() for cell in line.split("|")[1:-1]]:
            case ["building" | "bpp" as coverage, territory, costs, _]:
                risk = {"effective": "2019-01-01", "territory": territory, "liability_basis": "occupant"}
                per_million = manual.rate(risk | {f"{coverage}_limit": 10**6})[f"{coverage}_premium"]
                limits.setdefault(territory, []).append(round(int(costs.replace(",", "")) * 10**6 / per_million))
    rows = "".join(f"{territory},{building},{bpp}\n" for territory, (building, bpp) in limits.items())
    book = write({"book.csv": "territory,building_limit,bpp_limit\n" + rows})
    dates = ("--from", "2019-10-31", "--to", "2019-11-01")
    status, out, _ = run("impact", "nj-businessowners", book, "liability_basis=occupant", *dates, "--json")
    totals = {total["name"]: total for total in json.loads(out)["outputs"]}
    found = [
        (total["before"], round(Decimal(total["ratio"]), 3))
        for total in map(totals.get, ("building_premium", "bpp_premium"))
    ]
    assert (status, found) == (0, [("43455542", Decimal("-0.022")), ("27344756", Decimal("0.024"))])


@pytest.mark.parametrize("read", [pl.read_csv, pd.read_csv, lambda path: pl.read_csv(path).to_arrow()])
def test_a_frame_gives_what_its_file_does(impact, tmp_path, read):
    printed = impact(*DATES, "--by", "zone", "--cap", "15%", "--html", tmp_path / "impact.html")[1]
    manual, frame = asfiled.load(tmp_path / "m"), read(tmp_path / "book.csv")
    found = manual.impact(frame, before=DATES[1], after=DATES[3], by="zone", cap=0.15)
    assert (found.total.amount, found.cap.cost, f"{found}\n") == (265, 110, printed)
    assert "+19.6%" in (tmp_path / "impact.html").read_text("utf-8")


def test_the_page_is_never_written_over_the_book(impact, run, tmp_path):
    book = (tmp_path / "book.csv").rename(tmp_path / "book.html")
    status, _, error = run("impact", tmp_path / "m", book, "--html", book)
    assert (status, "is the book itself" in error, book.read_text("utf-8")) == (2, True, FILES["book.csv"])


def test_a_constant_date_that_is_not_used_is_warned_about(impact):
    assert "`effective=` is not used on the side that is rated on 2024-12-31" in impact("effective=2020-01-01")[2]


@pytest.mark.parametrize("heading", ["*", "^a.*$"])
def test_a_heading_that_looks_like_a_pattern(impact, write, run, tmp_path, heading):
    write({"book.csv": f"{heading},zone,limit\n=p,A,100\n"})
    found = json.loads(impact(*DATES, "--by", heading, "--json")[1])
    assert figures(found["groups"]) == [("=p", 1, "100", "125")]
    run("book", tmp_path / "m", tmp_path / "book.csv", "-o", tmp_path / "out.csv", "effective=2024-06-01")
    assert (tmp_path / "out.csv").read_text("utf-8") == f"{heading},zone,limit,premium,error\n'=p,A,100,100,\n"
