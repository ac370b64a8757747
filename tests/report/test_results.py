import json
import pickle
import subprocess
import sys
from pathlib import Path

import polars as pl

import asfiled

RISK = {"zone": "South", "construction": 2, "limit": 250_000, "effective": "2024-06-01"}
POLICY = Path(__file__).parents[2] / "docs/examples/policy.toml"
RISE = """
input zone: one of "A", "B", "C"
input limit: money
table by zone
  | zone | rate |
  | A    | {}   |
  | B    | 1    |
  | C    | {}   |
output premium = rate × limit
"""


def test_a_worksheet_page(run, small, tmp_path, parsed, text):
    words = (f"{name}={value}" for name, value in RISK.items())
    status, out, _ = run("rate", small, *words, "--json", "--html", tmp_path / "quote.html")
    assert status == 0 and json.loads(out)["outputs"] == {"premium": "350"}
    root = parsed((tmp_path / "quote.html").read_text("utf-8"))
    assert [[text(cell) for cell in row] for row in root.findall(".//tbody/tr")] == [
        ["loss cost", "0.140", "zone South, construction 2", "Rule 1 F-1"],
        ["premium †1", "$350", "round(0.140 per $100 of $250,000)", "Rule 1 F-1"],
    ]
    assert "†1 Premiums round to the dollar" in text(root)


def test_a_refused_risk_writes_no_page(run, small, tmp_path):
    assert run("rate", small, "zone=Coast", "construction=1", "limit=1", "--html", tmp_path / "quote.html")[0] == 1
    assert not (tmp_path / "quote.html").exists()


def test_a_policy_page_has_every_step(run, tmp_path, parsed):
    _, out, _ = run("rate", "sample-company", POLICY, "--json", "--html", tmp_path / "policy.html")
    root = parsed((tmp_path / "policy.html").read_text("utf-8"))
    assert len(root.findall(".//tbody/tr")) == len(json.loads(out)["worksheet"])
    assert root.find(".//section/section/h3").text == "locations[0].items[0]"


def test_an_impact_page_charts_its_distribution(run, write, tmp_path, parsed, text):
    book = "zone,limit,agent\nA,100,<b>Acme</b>\nA,200,<b>Acme</b>\nB,300,\nC,400,\nD,500,\n"
    write({"old.rules": RISE.format(1, 1), "new.rules": RISE.format(1.08, 0.97), "book.csv": book})
    paths = (tmp_path / name for name in ("old.rules", "new.rules", "book.csv"))
    assert run("impact", *paths, "--by", "agent", "--cap", "5%", "--html", tmp_path / "impact.html")[0] == 1
    root = parsed((tmp_path / "impact.html").read_text("utf-8"))
    chart = root.find(".//div[@class='bars']")
    bars = {text(label): bar.get("width") for label, bar in zip(chart.iter("span"), chart.iter("rect"), strict=True)}
    assert bars == {"down 0% to 5%": "50.0%", "no change": "50.0%", "up 0% to 5%": "0.0%", "up 5% to 10%": "100.0%"}
    for words in ("+1.2%", "1,012", "1 risk rated on neither side", "A cap of 5% holds back 9", "<b>Acme</b>"):
        assert words in text(root)


def test_an_impact_in_a_notebook_even_of_nothing(write, parsed, text):
    old, new = (asfiled.load(write({f"{n}.rules": RISE.format(n, 1)})) for n in (1, 2))
    book = pl.DataFrame({"zone": ["A", "B", "D"], "limit": [100, 300, 100]})
    assert "+25.0%" in text(parsed(old.impact(book, new)._repr_html_()))
    assert "1 risk rated on neither side" in text(parsed(old.impact(book[2:], new)._repr_html_()))


def test_notebook_displays(small, parsed, text):
    manual = asfiled.load(small)
    quote = manual.rate(RISK)
    shown = {
        "$350": quote,
        "Rule 1": quote.worksheet,
        "0.250": manual.verify(),
        "South": pickle.loads(pickle.dumps(quote)),
    }
    for words, result in shown.items():
        (fragment,) = parsed(result._repr_html_())
        assert {"asfiled", "mathjax_ignore"} <= set(fragment.get("class").split()) and words in text(fragment)
        # Two displays share a notebook's page, so an id would clash.
        assert not [each for each in fragment.iter() if each.tag == "script" or each.get("id")]


def test_rating_does_not_import_the_templates(small):
    code = f"import asfiled; str(asfiled.load(sys.argv[1]).rate({RISK}).worksheet); assert 'jinja2' not in sys.modules"
    source = str(Path(asfiled.__file__).parents[1])
    subprocess.run([sys.executable, "-c", f"import sys; sys.path.insert(0, {source!r}); {code}", small], check=True)
