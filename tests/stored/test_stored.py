"""Files as users have stored them, using every construct. They must give these results in every release.

Add files for new constructs, and never edit the ones that are here. The results were worked out apart from the engine.
"""

import json
from collections import Counter
from pathlib import Path

import pytest

import asfiled
from asfiled.model.errors import File
from asfiled.syntax import parser

STORED = Path(__file__).parent / "format-1"


@pytest.mark.parametrize(
    ("manual", "risk", "outputs"),
    [
        ("bureau", "single.toml", {"rate": "0.147", "premium": "526", "region": "S"}),
        # 0.200 × 1.20 × 0.9 × 2 = 0.432 on $100,000; and 0.300 × 1.05 × 2 × 0.9 on $1,000, which pays the $50 minimum.
        ("company", "policy.json", {"premium": "482", "insured": "101000.0"}),
    ],
)
def test_rating(run, manual, risk, outputs):
    status, out, err = run("rate", STORED / manual, STORED / "risks" / risk, "--json")
    assert (status, err) == (0, "")
    assert json.loads(out)["outputs"] == outputs


@pytest.mark.parametrize(
    ("manual", "verdicts"),
    [
        ("methods", {"proved": 2}),
        ("bureau", {"passed": 3, "proved": 1, "exact": 9, "rounding": 1, "known": 1}),
        ("company", {"passed": 1, "proved": 1}),
    ],
)
def test_verification(manual, verdicts):
    assert Counter(check.verdict for check in asfiled.load(STORED / manual).verify().checks) == verdicts


def test_the_files_use_every_rule_of_the_grammar():
    lark, used = parser._parser(), {"column_type", "cell_formula"}
    for path in STORED.parent.rglob("*.rules"):
        text = path.read_text("utf-8")
        for span in parser._statements(File(path.name, text), 0, len(text)):
            used |= {str(tree.data) for tree in lark.parse(span.text, "start").iter_subtrees()}
    named = {rule.alias or rule.origin.name for rule in lark.rules if rule.alias or not rule.options.expand1}
    assert {str(name) for name in named if not name.startswith("_")} <= used
