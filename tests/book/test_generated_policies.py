"""A book of policies equals their single quotes, errors included, on manuals that use every kind of step."""

import os

import polars as pl
import pytest
from lower.test_compiled import Writer

import asfiled

MANUALS = int(os.environ.get("ASFILED_MANUALS", "12"))
HEADINGS = ("policy_id", "x", "y", "n", "flag", "zone", "cars", "size", "cars.x")


def policy(writer):
    """As text, which is all that a column can hold of values of mixed kinds."""
    risk = writer.risk()
    cars = risk["cars"] if isinstance(risk.get("cars"), list) else []
    fields = {name: str(risk[name]) for name in HEADINGS[1:6] if risk.get(name) is not None}
    return fields | {"cars": [{name: str(value) for name, value in car.items() if value is not None} for car in cars]}


def rows_of(id, risk):
    rows = [{"cars": str(at), "size": car.get("size"), "cars.x": car.get("x")} for at, car in enumerate(risk["cars"])]
    rows = [{"policy_id": str(id)} | row for row in rows or [{}]]
    rows[id % len(rows)] |= {name: value for name, value in risk.items() if name != "cars"}
    return rows


@pytest.mark.parametrize("seed", range(MANUALS))
def test_generated_policies_equal_their_single_quotes(seed, write, agrees, quotes, monkeypatch):
    if seed % 2:
        # Even short columns are then computed in floats.
        for module in ("operations", "vectors", "lookups"):
            monkeypatch.setattr(f"asfiled.book.columns.{module}.FEW", 1)
    writer = Writer(seed)
    manual = asfiled.load(write(writer.files()).parent)
    risks = [policy(writer) for _ in range(100)]
    rows = [row for id, risk in enumerate(risks) for row in rows_of(id, risk)]
    rated = manual.rate_book(pl.DataFrame(rows, dict.fromkeys(HEADINGS, pl.String)), effective="2025-02-28")
    firsts = rated.unique("policy_id", keep="first", maintain_order=True)
    assert len(quotes) <= firsts["error"].count()
    for risk, row in zip(risks, firsts.iter_rows(named=True), strict=True):
        agrees(manual, risk | {"effective": "2025-02-28"}, row, ["f4", "f5"])
