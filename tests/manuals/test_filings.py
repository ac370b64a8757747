"""The bundled manuals against their filings, and docs/findings.md against the manuals."""

import re
from decimal import Decimal
from pathlib import Path

import pytest

import asfiled
from asfiled.files.bundled import bundled_manuals
from asfiled.model.values import like

FINDINGS = (Path(__file__).parents[2] / "docs" / "findings.md").read_text("utf-8")
FILINGS = {"nj-property": "CF", "nj-package": "ML", "nj-businessowners": "BP", "nj-products": "GL"}
BASES = ("independent", "copy", "assumed", "fitted", "circular")
VERDICTS = ("exact", "rounding", "known", "given")


def rows(heading):
    """The cells of the first table under a heading."""
    table = re.search(r"(?m)(^\|.*\n)+", FINDINGS.partition(f"# {heading}\n")[2])[0]
    return [[cell.strip().replace("`", "") for cell in line.strip("|").split("|")] for line in table.splitlines()[2:]]


def number(cell):
    return int(cell.replace(",", ""))


def counts():
    return {name: dict(zip(BASES + VERDICTS, map(number, cells), strict=True)) for name, *cells in rows("Findings")}


def as_row(finding):
    first, formulas = finding.checks[0], dict.fromkeys(check.formula for check in finding.checks)
    is_date = re.fullmatch(r"\d+-\d+-\d+", first.computed)
    recomputed = first.computed if is_date else like(first.printed, Decimal(first.computed))
    return [finding.gravity, ", ".join(formulas), str(len(finding.checks)), first.printed, recomputed]


@pytest.mark.parametrize("name", bundled_manuals())
def test_a_manual_verifies_as_the_findings_page_says(name):
    manual = asfiled.load(name)
    verification = manual.verify()
    assert verification.ok, str(verification)
    assert verification.checks
    assert not manual.warnings

    filing = FILINGS.get(name)
    listed = [row[1:-1] for row in rows("Discrepancies") if row[0] == filing]
    assert list(map(as_row, verification.findings)) == listed
    if filing:
        verdicts = {verdict: sum(each[verdict] for each in verification.exhibits.values()) for verdict in VERDICTS}
        assert verification.bases | verdicts == counts()[name]
        fitted = [number(row[-1]) for row in rows("Checks that rest on fitted constants") if row[0] == filing]
        assert verification.bases["fitted"] == sum(fitted)


def test_the_findings_page_adds_up():
    # The test above holds each row of the page to its manual.
    *manuals, total = counts().values()
    assert total == {column: sum(each[column] for each in manuals) for column in total}
    assert f"The {sum(total[basis] for basis in BASES):,} checks" in FINDINGS


def test_the_selected_premium_trends_would_move_the_property_headline():
    _, *ratios = rows("The expected experience ratios")[2]
    replaced = {f"B{number}.expected_ratio": ratio for number, ratio in enumerate(ratios, 1)}
    moved = {figure.name: figure for figure in asfiled.load("nj-property").replay(replaced).moved}
    assert (moved["A1.total_indication"].before, moved["A1.total_indication"].after) == ("2.1%", "2.7%")


@pytest.mark.parametrize(
    ("name", "cells", "differing"),
    [
        ("nj-property", 41, {}),
        ("nj-businessowners", 136, {}),
        ("nj-package", 16, {"Page.liability[package=Industrial & Processing]": ("0.85", "0.86")}),
    ],
)
def test_replay_reproduces_the_pages(name, cells, differing):
    page = [figure for figure in asfiled.load(name).replay().figures if figure.page]
    assert len(page) == cells
    assert {cell.name: (cell.printed, cell.after) for cell in page if cell.printed != cell.after} == differing


def test_diff_gives_the_territory_changes_of_the_businessowners_filing():
    manual = asfiled.load("nj-businessowners")
    printed = {
        (f"{cell[1]}_loss_cost", cell[2]): Decimal(figure.printed.rstrip("%"))
        for figure in manual.replay().figures
        if (cell := re.fullmatch(r"A2_[12]\.change\[coverage=(\w+), territory=(\d+)\]", figure.name))
    }
    found = {(change.name, change.keys.get("territory")): change.percent for change in manual.diff().changes}
    assert len(printed) == 4 * 17
    assert {cell: found.get(cell, 0) for cell in printed} == printed
