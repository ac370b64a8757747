"""A long book looks each combination of a table's keys up once."""

import random
from decimal import Decimal

import polars as pl

from asfiled.book.columns import lookups

TEXT = """
    input zone: one of "N", "S", "W"
    input kind: code
    table by zone, kind
      | zone      | kind | rate |
      | N         | a    | 1.1  |
      | N         | b    | -    |
      | S         | any  | 2.2  |
      | otherwise | a    | 3.3  |
    output x = rate
    """
RATES = {("N", "a"): "1.1", ("W", "a"): "3.3", **{("S", kind): "2.2" for kind in ("a", "b", "c", None)}}


def test_each_row_has_its_own_cell_or_an_error(manual):
    rng, rated = random.Random(3), manual(TEXT)
    lookups._grid.cache_clear()
    for kinds in (["a", "b", "c", None], ["c", "a"]):
        rows = [(rng.choice("NSW"), rng.choice(kinds)) for _ in range(3000)]
        book = rated.rate_book(pl.DataFrame(rows, ["zone", "kind"], orient="row"))
        expected = [Decimal(RATES[row]) if row in RATES else None for row in rows]
        assert book["x"].to_list() == expected
        assert book["error"].is_null().to_list() == [rate is not None for rate in expected]
    assert lookups._grid.cache_info().misses
