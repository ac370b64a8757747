import decimal
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from datetime import date, datetime
from decimal import Decimal
from operator import methodcaller

import attrs
import pytest

import asfiled

RULES = """
input class_code: code of 4 digits
input zone: one of "Balance of State", "Newark"
input construction: one of 1 .. 6
input limit: money where limit > $0
input share: factor default 1
input cars: count default 0
input alarm: yes/no default no
input built: date default 2000-01-01
input group: one of "A", "B"
cite "Rule 85"
table by class_code, group
  | class_code | group | cost: per $100 |
  | 0311       | any   | 0.187          |
  | 0541, 0545 | A, B  | 0.300          |
output echo = if alarm then year(built) + cars else construction * share / 7
output place = zone
output premium = round(cost per $100 of limit)
"""
RISK = {"class_code": "0311", "zone": "Newark", "construction": 2, "limit": 750_000}


@pytest.fixture
def rated(manual):
    return lambda **changes: dict(manual(RULES).rate(RISK | changes))


@pytest.fixture
def refused(manual):
    def refused(risk):
        with pytest.raises(asfiled.RiskError) as caught:
            manual(RULES).rate(risk)
        return caught.value

    return refused


@pytest.mark.parametrize(
    ("name", "clean", "spellings"),
    [
        ("class_code", "0311", [311, "311", 311.0, " 0311 ", "311.0", Decimal(311)]),
        ("zone", "Balance of State", ["balance of state", " BALANCE  OF\xa0STATE", "BalanceOfState"]),
        ("construction", 2, ["2", 2.0, "2.0", "02", Decimal("2.00")]),
        ("limit", 1_250_000, ["$1,250,000", "1,250,000.00", " $ 1250000 ", 1.25e6, "1.25E+6"]),
        ("share", Decimal("0.85"), ["85%", 0.85, ".85", "85.0 %"]),
        ("alarm", True, ["yes", "Y", "TRUE", 1]),
        ("share", 1, [None, "", " "]),
    ],
)
def test_values_as_people_write_them(rated, name, clean, spellings):
    assert [rated(**{name: spelling}) for spelling in spellings] == [rated(**{name: clean})] * len(spellings)


@pytest.mark.parametrize(
    "day", ["12/1/2024", "2024-12-01", "Dec 1, 2024", "1-Dec-2024", "2024-12-01 00:00:00", datetime(2024, 12, 1, 9)]
)
def test_dates_as_people_write_them(manual, day):
    assert manual(RULES).rate(RISK | {"effective": day}).worksheet.effective == date(2024, 12, 1)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("limit", float("nan"), "not a number"),
        ("limit", float("inf"), "not a number"),
        ("limit", Decimal("sNaN"), "not a number"),
        ("limit", "1,25", "not a number"),
        ("limit", "85%", "not money"),
        ("limit", True, "not a decimal number"),
        ("limit", [1], "not a decimal number"),
        ("limit", "1e999999999999999999999", "past the limit"),
        pytest.param("limit", 10**5000, "past the limit", id="huge"),
        ("limit", -5, "-$5 is out of range; it must satisfy `limit > $0`"),
        ("share", "$5", "not a factor"),
        ("cars", 1.5, "whole number"),
        ("cars", -1, "whole number"),
        ("class_code", "03111", "not a code of 4 digits"),
        ("construction", 7, "not one of 1, 2, 3, 4, 5, 6"),
        ("construction", True, "not one of"),
        ("zone", "Nwark", "did you mean `Newark`?"),
        ("alarm", "maybe", "not yes or no"),
        ("built", "13/1/2024", "the month comes first"),
        ("effective", "1/2/24", "year"),
    ],
)
def test_a_bad_value(refused, name, value, message):
    (problem,) = refused(RISK | {name: value}).problems
    assert (problem.cause, problem.path, message in problem.message) == ("invalid", name, True)


def test_every_fault_at_once(refused):
    problems = refused({"class_code": "0541", "limt": 5, "share": float("nan"), "construction": 9}).problems
    assert {(problem.cause, problem.path) for problem in problems} == {
        ("unknown", "limt"),
        ("invalid", "share"),
        ("invalid", "construction"),
        *(("missing", name) for name in ("zone", "group", "limit")),
    }


def test_a_key_with_no_row(refused):
    assert str(refused(RISK | {"class_code": 542, "group": "A"})) == (
        "error: `cost` has no row for class_code 0542, group A\n"
        "  --> test.rules:12  (Rule 85)\n  nearest codes: 0541, 0545"
    )


def test_terminal_controls_in_a_value_are_not_passed_on(refused):
    assert "\x1b" not in str(refused(RISK | {"zone": "\x1b[2J"}))


def test_an_attrs_instance_is_a_risk(manual):
    risk = attrs.make_class("Risk", list(RISK))(**RISK)
    assert manual(RULES).rate(risk)["premium"] == 1403


def test_no_date_means_today_and_the_worksheet_says_so(manual):
    assert "(today, since the risk gives no date)" in str(manual(RULES).rate(RISK).worksheet)


def test_quotes_are_the_same_in_threads_in_a_spawned_process_and_in_a_hostile_context(manual, write):
    loaded, risks = manual(RULES), [RISK | {"limit": 1000 + 37 * n, "share": f"0.{n + 1}"} for n in range(400)]
    expected = [manual(RULES).rate(risk).to_json() for risk in risks[:3]]
    with ThreadPoolExecutor(16) as pool:
        threaded = list(pool.map(lambda risk: loaded.rate(risk).to_json(), risks))
    assert threaded == [loaded.rate(risk).to_json() for risk in risks]
    assert threaded[:3] == expected

    traps = list(decimal.getcontext().traps)
    with decimal.localcontext(decimal.Context(prec=1, rounding=decimal.ROUND_FLOOR, Emin=-1, Emax=1, traps=traps)):
        assert [manual(RULES).rate(risk).to_json() for risk in risks[:3]] == expected

    write({"test.rules": ""}).unlink()  # a pickled manual needs no files
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert [quote.to_json() for quote in pool.map(loaded.rate, risks[:3])] == expected
        with pytest.raises(asfiled.RiskError, match="missing"):
            pool.submit(methodcaller("rate", {}), pickle.loads(pickle.dumps(loaded))).result()


@pytest.mark.parametrize("cell", ["#N/A", "#REF!", "#DIV/0!", "#NAME?"])
def test_a_spreadsheets_error_is_not_a_code(manual, cell):
    loaded = manual("input k: code\noutput x = k")
    assert loaded.rate({"k": "#4"})["x"] == "#4"
    with pytest.raises(asfiled.RiskError, match="is not a code"):
        loaded.rate({"k": cell})
