"""Whether the cases would catch a fault is judged by rating them with a manual whose text has it."""

import json
import re
from decimal import Decimal

import polars as pl
import pytest
import workers

import asfiled


@pytest.fixture
def cases(run, tmp_path):
    def cases(manual, name="cases.csv"):
        status, out, err = run("cases", manual, "-o", tmp_path / name, "--json")
        assert status == 0, err
        return pl.read_csv(tmp_path / name, infer_schema=False), json.loads(out)

    return cases


def premiums(manual, book):
    return manual.rate_book(book.drop("premium", "error", "purpose"))["premium"].cast(pl.Float64)


def test_they_catch_a_change_of_any_digit_edge_date_or_tie(cases, write, system):
    book, summary = cases(write(workers.FILES).parent)
    expected = book["premium"].cast(pl.Float64)
    assert (premiums(system(), book).equals(expected), book.height < 80) == (True, True)
    changes = [
        {"0 .. 9 ": "0 .. 10", "10 .. 49": "11 .. 49"},
        {"10 .. 49": "10 .. 48", "50 or more": "49 or more"},
        {">= 5": "> 5"},
        {">= 5": ">= 4"},
        {"2025-01-01": "2025-01-02"},
        {"2025-01-01": "2024-12-31"},
        {"round(modified)": "round_even(modified)"},
        {'refer "mining"': "1.00"},
        {"| Ash, Birch | 1.14": "| Ash | 1.14"},
        {"| Ash, Birch | 1.14": "| Birch | 1.14"},
    ]
    text = "".join(workers.FILES.values())
    for figure in re.findall(r"(?<=[ $])(?:\d\.\d+%?|60|110|185|350)(?=[ )])", text):
        number = Decimal(figure.rstrip("%"))
        unit = Decimal(1).scaleb(number.as_tuple().exponent)
        if text.count(figure) == 1:
            changes.append({figure: figure.replace(str(number), str(number + unit * (-1) ** len(changes)))})
    assert len(changes) > 30
    assert [change for change in changes if premiums(system(change), book).equals(expected)] == []
    assert [(gap["text"], gap["certain"]) for gap in summary["unreached"]] == [
        ("`hazard` for class_code 1005", False),
        ("the table `never_read`", True),
    ]


def test_they_are_repeatable_and_go_straight_into_an_audit(cases, write, system, run, tmp_path):
    manual = write(workers.FILES).parent
    book, _ = cases(manual)
    assert book.equals(cases(manual, "again.csv")[0])
    assert run("audit", manual, tmp_path / "cases.csv", "--charged", "premium")[0] == 0
    audit = system().audit(book.with_columns(theirs=premiums(system({"1.44": "1.45"}), book)), "theirs")
    assert [cause.text for cause in audit.causes] == ["`class_rate` for class_code 8017 is 1.45, not 1.44"]


def test_keys_that_are_worked_out_from_a_policys_items(cases, write):
    files = {
        "home/manual.rules": """
            input people: list of "_person" where count(people) > 0
            oldest = max(people.age)
            table factor by oldest
              | oldest     | factor |
              | under 37   | 1.21   |
              | 37 .. 83   | 1.00   |
              | 84 or more | 1.43   |
            output premium = $1,000 × factor
        """,
        "home/_person/manual.rules": "input born: date where born <= effective\noutput age = years(born, effective)",
    }
    manual = write(files).parent
    book, summary = cases(manual)
    born, day = (book[name].str.to_date() for name in ("born", "effective"))
    ages = day.dt.year() - born.dt.year() - (day.dt.strftime("%m%d") < born.dt.strftime("%m%d"))
    oldest = book.with_columns(age=ages).group_by("policy_id").agg(pl.col("age").max())["age"]
    assert ({36, 37, 83, 84} <= set(oldest), summary["unreached"]) == (True, [])
    assert asfiled.load(manual).audit(book, "premium").ok


def test_a_row_behind_a_referral_is_listed_and_a_digit_that_cannot_show_is_not_called_reached(cases, write):
    text = """
        input kind: one of "shop", "mine"
        table by kind
          | kind | factor |
          | shop | 1.0001 |
          | mine | 2.0000 |
        output premium = if kind == "mine" then refer "no mines" else round($100 × factor)
    """
    book, summary = cases(write({"m.rules": text}))
    assert {(gap["text"], gap["certain"]) for gap in summary["unreached"] if gap["kind"] == "cell"} == {
        ("`factor` for kind shop", False),
        ("`factor` for kind mine", True),
    }
    assert book["error"].str.contains("no mines").sum() == 1
