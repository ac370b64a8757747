"""A built-in is one entry of one table."""

import re
from decimal import Decimal
from pathlib import Path

import polars as pl
import pytest

import asfiled
from asfiled.model import builtins, numbers
from asfiled.model.types import FACTOR

TEXT = """
    input x: factor
    output y = {name}(x)
    prove "it never falls" for d where d > 0 that y[x = x + d] >= y
    exhibit A "a figure"
    given printed 2.5
    derived = {name}(given) printed {printed}
    """


def everywhere(manual, name, values, printed):
    rated = manual(TEXT.format(name=name, printed=printed))
    expected = list(map(Decimal, values.values()))
    for _ in range(2):  # by the evaluator, and then compiled
        assert [rated.rate({"x": x})["y"] for x in values] == expected
    assert rated.rate_book(pl.DataFrame({"x": list(values)}))["y"].to_list() == expected
    assert {check.kind: check.ok for check in rated.verify().checks} == {"proof": True, "figure": True}
    assert rated.formula("y").free_symbols


@pytest.mark.parametrize(
    ("name", "values", "printed"),
    [("floor", {"-1.5": -2, "2.5": 2, "3": 3}, 2), ("ceiling", {"-1.5": -1, "2.5": 3, "3": 3}, 3)],
)
def test_floor_and_ceiling_work_everywhere(manual, name, values, printed):
    everywhere(manual, name, values, printed)


def test_no_other_source_file_knows_them():
    files = Path(asfiled.__file__).parent.rglob("*.py")
    knowing = [path.name for path in files if re.search(r'"(floor|ceiling)"', path.read_text("utf-8"))]
    assert knowing == ["builtins.py"]


def test_a_new_primitive_needs_only_its_entry(manual, monkeypatch):
    cube = builtins.Primitive(
        parameters=(("x", FACTOR),),
        result=FACTOR,
        exact=lambda x: numbers.multiply(x, numbers.multiply(x, x)),
        directions=("rises",),
    )
    for table in (builtins.BUILTINS, builtins.PRIMITIVES, builtins.FUNCTIONS):
        monkeypatch.setitem(table, "cube", cube)
    everywhere(manual, "cube", {"-1.5": "-3.375", "2": 8}, "15.6")
