import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest

import asfiled
from asfiled.files.bundled import bundled_manuals
from asfiled.types import nj_property

PROGRAM = """
import asfiled
from asfiled.types.nj_property import Outputs, Risk
from odd import Risk as Odd

common = Risk(coverage="building", limit=1, form="basic", class_code="0311", construction=2, bg1_territory="Newark",
    bg2_territory="I", bg2_symbol="B")
premium = Outputs.of(asfiled.load("nj-property").rate(common)).premium.quantize(1)
Odd(class_="a\\\\b", date="2024-01-01", str=True, Risk=3)
Risk(coverage="bilding", limit=1, form="basic", class_code="0311", construction=7, bg1_territory="Newark",
    bg2_territory="I", bg2_symbol="B", lmc=1)
Outputs.of(asfiled.load("nj-property").rate(common)).premum
"""
ODD = """
input class: one of "a\\b", "it's"
input date: date
input str: yes/no
input Risk: count
output in = if str and class == "it's" then Risk else year(date)
"""


@pytest.mark.parametrize("name", [name for name in bundled_manuals() if name not in ("actuarial", "policy-terms")])
def test_the_bundled_types_are_current(run, name):
    """If not: asfiled types NAME -o src/asfiled/types/NAME.py, with `_` for `-`."""
    shipped = Path(nj_property.__file__).with_name(name.replace("-", "_") + ".py")
    assert run("types", name)[1] == shipped.read_text("utf-8")


def test_a_typed_risk_is_rated():
    risk = nj_property.Risk(
        effective=date(2025, 1, 1),
        coverage="building",
        limit=750_000,
        form="special",
        class_code="0311",
        construction=2,
        bg1_territory="Newark",
        bg2_territory="I",
        bg2_symbol="B",
        package="Apartment House",
    )
    assert nj_property.Outputs.of(asfiled.load("nj-property").rate(risk)).premium == 2783


def test_names_that_python_reserves(run, write):
    path, module = write({"odd.rules": ODD}), {}
    exec(run("types", path)[1], module)
    risk = module["Risk"](class_="it's", date="2024-01-01", str=True, Risk=3)
    assert module["Outputs"].of(asfiled.load(path).rate(risk)).in_ == 3


def test_mypy_catches_a_misspelt_input_choice_or_output(run, write, tmp_path):
    run("types", write({"odd.rules": ODD, "program.py": PROGRAM}), "-o", tmp_path / "odd.py")
    command = [sys.executable, "-m", "mypy", "--strict", "--no-error-summary", "program.py"]
    found = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    errors = [line for line in found.splitlines() if ": error:" in line]
    assert len(errors) == 4, found
    assert all(word in found for word in ('"lmc"', "'bilding'", "Literal[7]", '"premum"'))
