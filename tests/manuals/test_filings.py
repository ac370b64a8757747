"""The bundled manuals against their filings, and docs/findings.md against the manuals."""

import re
from collections import Counter
from decimal import Decimal
from pathlib import Path

import pytest

import asfiled
from asfiled.files.bundled import bundled_manuals
from asfiled.model.values import like

FINDINGS = (Path(__file__).parents[2] / "docs" / "findings.md").read_text("utf-8")
SECTIONS = {"Contradiction": "The figures contradict each other", "Method not stated": "The method is not stated"}
COUNTED = ("exact", "rounding", "known", "given")


def rows(heading):
    """The cells of the first table under a heading."""
    table = re.search(r"(?m)(^\|.*\n)+", FINDINGS.partition(f"# {heading}\n")[2])[0]
    return [[cell.strip(" `") for cell in line.strip("|").split("|")] for line in table.splitlines()[2:]]


def counts():
    return {
        name: (filing[:2], dict(zip(COUNTED, (int(cell.replace(",", "")) for cell in cells), strict=True)))
        for name, filing, *cells in rows("Findings")
    }


def listed(filing):
    """The page's discrepancies in one filing: kind, formula, printed and recomputed."""
    return Counter(
        (kind, figure.partition("`")[0], *pair)
        for kind, heading in SECTIONS.items()
        for source, figure, printed, recomputed, _ in rows(heading)
        for pair in zip(re.split("[,;] ", printed), re.split("[,;] ", recomputed), strict=True)
        if source == filing
    )


def finding(check):
    is_date = re.fullmatch(r"\d+-\d+-\d+", check.computed)
    recomputed = check.computed if is_date else like(check.printed, Decimal(check.computed))
    return check.detail.partition(":")[0], check.name.partition("[")[0], check.printed, recomputed


@pytest.mark.parametrize("name", bundled_manuals())
def test_a_manual_verifies_as_the_findings_page_says(name):
    manual = asfiled.load(name)
    verification = manual.verify()
    assert verification.ok, str(verification)
    assert verification.checks
    assert not manual.warnings

    found = {verdict: sum(each[verdict] for each in verification.exhibits.values()) for verdict in COUNTED}
    if name.startswith("nj-"):
        filing, stated = counts()[name]
        assert found == stated
        assert Counter(finding(check) for check in verification.checks if check.verdict == "known") == listed(filing)
    else:
        assert found["known"] == 0


def test_the_filings_derive_at_least_6000_figures():
    # The test above holds each row of the page to its manual.
    *manuals, (_, total) = counts().values()
    assert total == {verdict: sum(each[verdict] for _, each in manuals) for verdict in COUNTED}
    assert total["exact"] + total["rounding"] + total["known"] >= 6000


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
