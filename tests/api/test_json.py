"""The objects go through JSON and back, and the schemas fit the manuals' own examples."""

import json
import pickle
from pathlib import Path

import polars as pl
import pytest
from jsonschema import Draft202012Validator

import asfiled
from asfiled.files.bundled import bundled_manuals


def through_json(found, kind=None):
    text = json.dumps(asfiled.converter.unstructure(found))
    return asfiled.converter.structure(json.loads(text), kind or type(found))


def validator(schema):
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(json.loads(json.dumps(schema)))


@pytest.fixture(scope="module", params=bundled_manuals())
def bundled(request):
    return asfiled.load(request.param)


def editions(manual):
    """The latest, and the one that each filing opens."""
    found = {manual.on().start: manual.on()}
    for filing in manual.filings:
        try:
            edition = manual.on(filing.effective)
        except asfiled.Error:  # a filing of a manual that it draws on, from before its own first
            continue
        found.setdefault(edition.start, edition)
    return list(found.values())


def test_the_objects_survive_json(bundled):
    edition = bundled.on()
    copy = through_json(edition)
    assert copy == edition
    assert copy.json_schema() == edition.json_schema()
    assert through_json(bundled.filings, tuple[asfiled.Filing, ...]) == bundled.filings


def test_the_schemas_accept_every_example_and_its_quote(bundled):
    for edition in editions(bundled):
        risks, quotes = validator(edition.json_schema()), validator(edition.json_schema("quote"))
        exhibited = (example for exhibit in edition.exhibits.values() for example in exhibit.examples)
        for example in (*edition.examples, *exhibited):
            risks.validate(json.loads(json.dumps(example.risk)))
            try:
                quotes.validate(bundled.rate(example.risk).to_json())
            except asfiled.RiskError:  # many examples give only what one rule needs
                continue


def test_the_schema_rejects_a_misspelt_choice(bundled):
    edition = bundled.on()
    risks = validator(edition.json_schema())
    for name, input in edition.inputs.items():
        for choice in input.choices:
            assert risks.is_valid({name: str(choice)})
            assert not risks.is_valid({name: f"{choice}x"})


@pytest.fixture(scope="module")
def policy():
    return validator(asfiled.load("sample-company").on().json_schema())


@pytest.mark.parametrize(
    ("risk", "valid"),
    [
        ({"locations": [{"construction": 2, "items": [{"limit": 1000}, {"limit": "1000.50"}]}]}, True),
        ({"deductible": 500, "premises_credit": 0.15, "effective": "2025-06-01"}, True),
        ({"locations": []}, False),
        ({"locations": [{"items": [{"coverage": "bilding"}]}]}, False),
        ({"locations": [{"items": [{"limit": 0}]}]}, False),
        ({"locations": [{"items": [{"limit": "-5"}]}]}, False),
        ({"locations": [{"items": [{"lcm": 1}]}]}, False),
        ({"items": [{}]}, False),
        ({"premises_credit": 0.16}, False),
        ({"construction": 7}, False),
        ({"class_code": "311"}, False),
    ],
)
def test_the_schema_covers_lists_choices_and_bounds(policy, risk, valid):
    assert policy.is_valid(risk) == valid


def test_the_schema_passes_on_descriptions_and_defaults():
    properties = asfiled.load("nj-property").on().json_schema()["properties"]
    assert "2: Joisted masonry" in properties["construction"]["description"]
    assert (properties["lcm"]["default"], properties["newark_port"]["default"]) == ("1.000", False)


def test_results_survive_json():
    bureau = asfiled.load(Path(__file__).parents[1] / "stored/format-1/bureau")
    risk = {"effective": "2024-06-01", "class_code": 300, "zone": "North", "construction": 1, "limit": 1000}
    quote = bureau.rate(risk)
    with pytest.raises(asfiled.RiskError) as refused:
        bureau.rate(risk | {"limit": -1})
    with pytest.raises(asfiled.ManualError) as unusable:
        asfiled.loads("x = y")
    results = [bureau.verify(), bureau.replay(), bureau.diff(), bureau.impact(pl.DataFrame([risk]), cap="5%")]
    for result in (quote, quote.worksheet, *results, *refused.value.problems, *unusable.value.diagnostics):
        copy = through_json(result)
        assert (copy, type(copy), str(copy)) == (result, type(result), str(result))
    assert through_json(quote).to_json() == quote.to_json()


def test_a_copy_says_that_it_cannot_evaluate_and_a_pickle_can():
    edition = asfiled.loads("x = 2 + 3").on()
    with pytest.raises(asfiled.Error, match="has no manual behind it"):
        through_json(edition).evaluate("x")
    assert pickle.loads(pickle.dumps(edition)).evaluate("x") == 5
