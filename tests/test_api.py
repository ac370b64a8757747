"""The public surface is a promise. Add to these lists, and never take from them."""

import argparse
import inspect
import json
import pickle
from importlib import import_module
from pathlib import Path

import polars as pl
import pytest

import asfiled
from asfiled.cli import COMMANDS

STORED = Path(__file__).parent / "stored/format-1"
RISK = {"effective": "2024-06-01", "class_code": 300, "zone": "North", "construction": 1, "limit": 1000}
METHODS = {
    "rate": "(risk)",
    "rate_book": "(frame, /, **constants)",
    "impact": "(frame, other=None, *, before=None, after=None, by=None, cap=None, output='premium', **constants)",
    "audit": "(frame, /, charged, *, tolerance=None, output='premium', sum_rows=False, **constants)",
    "verify": "(against=None, filing=None)",
    "formula": "(name, effective=None)",
    "diff": "(other=None, *, before=None, after=None, renewal=False)",
    "replay": "(replace=None)",
    "on": "(effective=None, *, renewal=False)",
}
FLAGS = {
    "rate": "--html --json",
    "book": "--decimal --json --output --sheet -o",
    "impact": "--by --cap --decimal --from --html --json --output --sheet --to",
    "check": "--json",
    "verify": "--against --filing --json",
    "replay": "--json",
    "show": "--csv --find --formula --json --latex --on --schema",
    "diff": "--from --json --renewal --to",
    "report": "--output -o",
    "import": "--across --blank --by --columns --decimal --heading --lines --name --output --pages --redline "
    "--replace --sheet --short --type -o",
    "fmt": "--check",
    "types": "--output -o",
    "serve": "--host --port --workers",
}


@pytest.fixture(scope="module")
def bureau():
    return asfiled.load(STORED / "bureau")


def test_names():
    assert set(asfiled.__all__) >= {"Error", "Manual", "ManualError", "Quote", "RiskError", "load"}
    assert all(getattr(asfiled, name) for name in asfiled.__all__)
    assert issubclass(asfiled.ManualError, asfiled.Error)
    assert issubclass(asfiled.RiskError, asfiled.Error)
    assert {name for name in dir(asfiled.Manual) if not name.startswith("_")} >= {*METHODS, "name", "warnings"}


@pytest.mark.parametrize("name", METHODS)
def test_signatures(bureau, name):
    parameters = inspect.signature(getattr(bureau, name)).parameters.values()
    assert str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters])) == METHODS[name]


def test_a_manual_is_immutable(bureau):
    with pytest.raises(AttributeError):
        bureau.name = "other"


def test_members_of_results(bureau, manual):
    sheet, verification = bureau.rate(RISK).worksheet, bureau.verify()
    replay, diff = bureau.replay(), bureau.diff()
    impact = bureau.impact(pl.DataFrame([RISK]), before="2023-06-01", after="2024-06-01", cap="5%")
    with pytest.raises(asfiled.RiskError) as refused:
        bureau.rate({})
    with pytest.raises(asfiled.ManualError) as unusable:
        manual("x =")
    members = [
        (sheet, "title effective today filings assumed inputs steps outputs"),
        (sheet.steps[0], "name value text working cite file line manual filing assumed item"),
        (verification, "ok checks exhibits notes to_json"),
        (verification.checks[-1], "kind name verdict ok file line detail exhibit printed computed low high working"),
        (replay, "figures moved assumed to_json"),
        (replay.figures[0], "name printed before after page file line"),
        (diff, "before after changes to_json"),
        (diff.changes[0], "kind name keys old new percent file line"),
        (impact, "total outputs groups distribution rises falls cap only_before only_after neither to_json"),
        (impact.total, "name risks before after amount ratio"),
        (impact.cap, "limit risks cost total"),
        (impact.neither, "risks examples"),
        (refused.value.problems[0], "cause path message"),
        (unusable.value.diagnostics[0], "severity message"),
    ]
    assert [name for result, names in members for name in names.split() if not hasattr(result, name)] == []


def test_commands_and_flags():
    found = {}
    for name in FLAGS:
        parser = argparse.ArgumentParser(add_help=False)
        import_module(f"asfiled.cli.{'import_' if name == 'import' else name}").configure(parser)
        found[name] = " ".join(sorted(flag for action in parser._actions for flag in action.option_strings))
    assert set(COMMANDS) >= set(FLAGS)
    assert {name: set(flags.split()) - set(found[name].split()) for name, flags in FLAGS.items()} == {
        name: set() for name in FLAGS
    }


@pytest.mark.parametrize(
    ("command", "keys", "listed", "inner"),
    [
        (
            ["rate", STORED / "risks/single.toml"],
            "outputs effective filings assumed inputs worksheet",
            "worksheet",
            "name value cite file line manual filing working",
        ),
        (["rate"], "errors", "errors", "cause path message"),
        (
            ["verify"],
            "ok checks exhibits notes",
            "checks",
            "kind name verdict file line detail exhibit printed computed low high working",
        ),
        (["replay"], "figures moved assumed", "moved", "name printed before after page file line"),
        (["diff"], "before after changes", "changes", "kind name keys old new percent file line"),
    ],
)
def test_json_keys(run, command, keys, listed, inner):
    found = json.loads(run(command[0], STORED / "bureau", *command[1:], "--json")[1])
    assert set(found) >= set(keys.split())
    assert set(found[listed][-1]) >= set(inner.split())


def test_json_keys_of_check_book_and_impact(run, write, tmp_path):
    found = json.loads(run("check", write({"a.rules": "x ="}), "--json")[1])
    assert set(found["diagnostics"][0]) == {"severity", "message", "file", "line"}
    pl.DataFrame([RISK]).write_csv(book := tmp_path / "book.csv")
    found = json.loads(run("book", STORED / "bureau", book, "-o", tmp_path / "out.csv", "--json")[1])
    assert set(found) >= {"rows", "rated", "refused", "errors", "columns", "absent", "warnings"}
    found = json.loads(run("impact", STORED / "bureau", book, "--from", "2023-06-01", "--json")[1])
    keys = "before after total by outputs groups distribution rises falls cap only_before only_after neither warnings"
    assert set(found) >= set(keys.split())


@pytest.mark.parametrize(
    "call",
    [
        lambda m: asfiled.load(None),
        lambda m: asfiled.load(b"nj-property"),
        lambda m: asfiled.load(m),
        lambda m: m.rate([RISK]),
        lambda m: m.rate_book([RISK]),
        lambda m: m.verify(against=3),
        lambda m: m.verify(against=__file__, filing=3),
        lambda m: m.formula(None),
        lambda m: m.formula("premium", 2024),
        lambda m: m.diff(0),
        lambda m: m.diff(before=[]),
        lambda m: m.replay(["a"]),
        lambda m: m.replay({1: 2}),
        lambda m: m.impact(None),
        lambda m: m.impact(pl.DataFrame([RISK]), 3),
        lambda m: m.impact(pl.DataFrame([RISK]), before=0),
        lambda m: m.impact(pl.DataFrame([RISK]), by=["zone"]),
        lambda m: m.impact(pl.DataFrame([RISK]), output=None),
        lambda m: m.impact(pl.DataFrame([RISK]), cap=[]),
    ],
)
def test_a_wrong_kind_of_argument_is_an_error(bureau, call):
    with pytest.raises(asfiled.Error):
        call(bureau)


def test_the_other_side_of_a_comparison_may_be_a_name(write):
    old = asfiled.load(write({"old.rules": "input limit: money\noutput premium = 2% × limit"}))
    new = write({"new.rules": "input limit: money\noutput premium = 3% × limit"})
    assert [change.name for change in old.diff(str(new)).changes] == ["premium"]
    assert old.impact(pl.DataFrame({"limit": [1000]}), new).total.amount == 10


def test_results_are_of_the_exported_classes(bureau):
    quote, impact = bureau.rate(RISK), bureau.impact(pl.DataFrame([RISK]))
    results = [quote, quote.worksheet, bureau.verify(), bureau.diff(), bureau.replay(), impact]
    kinds = [asfiled.Quote, asfiled.Worksheet, asfiled.Verification, asfiled.Diff, asfiled.Replay, asfiled.Impact]
    assert list(map(type, results)) == kinds
    assert [type(pickle.loads(pickle.dumps(result))) for result in results] == kinds


def test_a_manual_pickled_by_version_0_1_opens(bureau):
    stored = pickle.loads((Path(__file__).parent / "api/bureau-0.1.pickle").read_bytes())
    assert (type(stored), stored.rate(RISK)) == (asfiled.Manual, bureau.rate(RISK))


def test_rate_warns_of_a_damaged_code():
    manual = asfiled.loads('input zip: code\noutput premium = if zip == "07102" then $2 else $1')
    with pytest.warns(UserWarning, match="though it lists `07102`"):
        assert manual.rate({"zip": 7102})["premium"] == 1
    assert pickle.loads(pickle.dumps(manual)).rate({"zip": "07102"})["premium"] == 2
