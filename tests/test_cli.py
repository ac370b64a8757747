import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

BUILDING = Path(__file__).parents[1] / "docs/examples/building.toml"


def test_an_argument_replaces_the_files_value(run):
    status, out, _ = run("rate", "nj-property", BUILDING, "--json", "form=basic")
    assert (status, json.loads(out)["outputs"]["premium"]) == (0, "2498")  # $2,783 less the special form's $285


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["rat"], 2, "did you mean `rate`?"),
        (["rate", "nj-proprety"], 2, "did you mean `nj-property`?"),
        (["rate", "nj-property", "absent.toml"], 2, "cannot read absent.toml"),
        (["rate", "nj-property", "package=Apartment", "House"], 2, "quote a value with spaces"),
        (["rate", "nj-property", "limit=1", "limit=2"], 2, "`limit` is given twice"),
        (["rate", "nj-property", BUILDING, "effective=2024-06-01"], 1, "no Rule 85 loss costs on file for 2024-06-01"),
        (["rate", "nj-property", BUILDING, "effective=2020-01-01"], 1, "takes effect on 2023-11-01"),
        (["rate", "actuarial"], 2, "nothing to rate"),
        (["show", "nj-property", "bg1_rat"], 2, "did you mean `bg1_rate`?"),
        (["show", "nj-property", "--on", "soon"], 2, "not a date"),
        (["diff", "actuarial"], 2, "no earlier edition"),
        (["replay", "sample-company"], 2, "no exhibits"),
    ],
)
def test_exit_status(run, arguments, status, message):
    found, _, err = run(*arguments)
    assert (found, message in err) == (status, True), err


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        (["nj-property"], "bg1_territory      one of Jersey City, Newark, Balance of State"),
        (["sample-company"], "locations.items.deductible"),
        (["nj-property", "--find", "apartments mercantile"], "0321"),
        (["nj-property", "territorial_multiplier", "--on", "2024-01-01"], "CF-2023-RLA1"),
        (["nj-property", "bg1_loss_cost", "--on", "2024-01-01"], "Not on file for this date"),
        (["nj-property", "B1.ratio"], "Exhibit B1"),
        (["nj-property", "bg2_rate", "--latex"], r"\text{bg2\_loss\_cost} \cdot"),
        (["nj-property", "bg2_rate", "--formula"], "bg2_loss_cost*bg2_modifier*bg2_prefix*lcm*property_pmf"),
    ],
)
def test_show(run, arguments, text):
    status, out, _ = run("show", *arguments)
    assert (status, text in out) == (0, True), out


def test_output_depends_on_neither_the_locale_nor_the_working_folder(tmp_path):
    (tmp_path / "nj-property").mkdir()  # a folder must not hide the bundled manual
    command = [sys.executable, "-m", "asfiled", "rate", "nj-property", BUILDING]
    ascii_only = os.environ | {
        "LC_ALL": "C",
        "PYTHONCOERCECLOCALE": "0",
        "PYTHONUTF8": "0",
        "PYTHONIOENCODING": "cp437",
    }
    plain = subprocess.run(command, capture_output=True, check=True).stdout
    assert subprocess.run(command, capture_output=True, check=True, cwd=tmp_path, env=ascii_only).stdout == plain
    assert "0.187 × 1.593" in plain.decode()
