"""The rules for cells: figures, dates and codes, alone and in their columns."""

import gzip
import warnings
from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

from asfiled.model.values import Unreadable, is_date, is_figure, read_date, read_number

DAY = date(2025, 1, 2)
POLICIES = {
    "policy.rules": 'input items: list of "item"\noutput premium = sum(items.limit)',
    "item.rules": "input limit: money\noutput premium = limit",
}


@pytest.mark.parametrize(
    ("text", "number"),
    [(" $-   ", "0"), ("$ –", "0"), (" $(300.00)", "-300"), ("$ (1,300)", "-1300"), ("(5.0)%", "-0.05"),
     ("300.00-", "-300"), ("$   1,250.00", "1250")],
)  # fmt: skip
def test_an_accounting_figure(text, number):
    assert read_number(text) == Decimal(number)
    assert not is_figure(text.strip()), "a stored rule file may have it as text"


@pytest.mark.parametrize("text", ["-", "10-", "$(-3)", "$(3)%", "$--", "$(1,25)", "-$3.00-"])
def test_what_only_looks_like_one(text):
    with pytest.raises(Unreadable):
        read_number(text)


@pytest.mark.parametrize(
    "raw",
    ["20250102", 20250102, 20250102.0, "02JAN2025", "02jan2025:13:00:00", "2025.01.02", "Thursday, January 2nd, 2025",
     "2025-01-02T00:00:00Z", "2025-01-02T23:30:00.5-05:00", "2025-01-02 00:00:00 UTC", np.datetime64("2025-01-02"),
     np.datetime64("2025-01-02T23:00", "ns"), pd.Timestamp("2025-01-02 23:00", tz="Asia/Tokyo"), pd.Period(DAY, "D")],
)  # fmt: skip
def test_a_date_that_leaves_no_doubt(raw):
    assert read_date(raw) == DAY
    assert not (isinstance(raw, str) and is_date(raw)), "a stored rule file may have it as a code"


@pytest.mark.parametrize(
    ("raw", "cause"),
    [("1/2/25", "two-digit year"), ("2-Jan-25", "two-digit year"), ("02JAN25", "two-digit year"),
     ("02.01.2025", "the day or the month first"), ("01022025", "is not a date"), ("20251301", "not a day"),
     (np.datetime64("2025-01"), "is not a date"), (np.datetime64("NaT"), "is not a date")],
)  # fmt: skip
def test_a_date_that_does(raw, cause):
    with pytest.raises(Unreadable, match=cause):
        read_date(raw)


def dates(*cells):
    return "limit,effective\n" + "".join(f"1,{cell}\n" for cell in cells)


@pytest.fixture(params=[1, 2**20], ids=["many batches", "one batch"])
def blocks(request, monkeypatch):
    monkeypatch.setattr("asfiled.files.delimited.BLOCK", request.param)


def test_the_last_row_may_show_that_days_come_first(rated, blocks):
    book = rated(dates("2025-03-04", "01/02/2025", "1.2.2025 9:30", "13/02/2025"))
    assert book.day == ["2025-03-04", "2025-02-01", "2025-02-01", "2025-02-13"]


def test_dates_of_both_orders_leave_the_doubtful_ones_refused(rated, blocks):
    book = rated(dates("01/02/2025", "02/02/2025", "02/13/2025", "13/02/2025"))
    assert book.day == ["", "2025-02-02", "2025-02-13", ""]
    assert "could have the day or the month first, since `13/02/2025`" in book.error[0]


def test_the_user_may_state_the_order(rated):
    text = dates("01/02/2025", "02/13/2025", "01.02.2025")
    assert rated(text, "--dates", "day-first").day == ["2025-02-01", "", "2025-02-01"]
    assert rated(text, "--dates", "month-first").day == ["2025-01-02", "2025-02-13", "2025-01-02"]
    assert "about the book alone" in rated(text, "--dates", "day-first", "effective=01/02/2025").message


def test_one_column_of_dates_shows_the_order_of_another(rated):
    rules = "input born: date\noutput day = effective"
    assert rated("born,effective\n25/12/1980,01/02/2025\n", rules=rules).day == ["2025-02-01"]
    assert "is read with the month first" in rated("born,effective\n,01/02/2025\n", rules=rules).warnings[0]


@pytest.mark.parametrize("separator", ",;\t")
def test_the_last_row_may_show_a_decimal_comma(rated, blocks, separator):
    book = rated('limit|credit\n1000|0\n1000|"1,125"\n1000|"0,5"\n'.replace("|", separator))
    assert book.premium == ["1000.00", "-125.00", "500.00"]


def test_a_slip_of_a_comma_refuses_the_doubtful_figures_of_its_column(rated, blocks):
    text = 'limit\n"250,000"\n1000\n"12,50"\n'.replace("limit", "limit,credit").replace('"\n', '",\n')
    book = rated(text)
    assert book.premium == ["", "1000.00", ""]
    assert "`250,000` could have thousands or decimals, since `12,50`" in book.error[0]
    assert rated(text, "--decimal", "point").premium == ["250000.00", "1000.00", ""]
    assert rated(text, "limit=5").premium == ["5.00"] * 3


def test_a_slip_in_an_amount_is_not_taken_for_a_decimal_comma(rated):
    assert rated('limit,credit\n1000,\n"1250,000",\n').premium == ["1000.00", ""]


def test_the_text_of_a_parquet_file_has_a_convention_too(rated, tmp_path):
    pl.DataFrame({"limit": [1, 1], "effective": ["01/02/2025", "13/02/2025"]}).write_parquet(tmp_path / "a.parquet")
    assert rated(tmp_path / "a.parquet").day == ["2025-02-01", "2025-02-13"]


@pytest.mark.parametrize("kind", [pl.DataFrame, pd.DataFrame])
@pytest.mark.parametrize(
    ("name", "cells"), [("a", ["1,125", "1,35", "2"]), ("effective", ["1/2/2025", "13/2/2025", None])]
)
def test_a_frame_never_rates_a_doubtful_cell_the_other_way(manual, kind, name, cells):
    rated = manual("input a: factor default 1\noutput b = a").rate_book(kind({name: cells}))
    assert [isinstance(error, str) for error in rated["error"]] == [True, True, False]
    assert "convert the column" in rated["error"][0]


CODES = """
    input zip: code
    table by zip
      | zip                    | load |
      | 07102, 1.10, 3-4, AB12 | 2    |
      | otherwise              | 1    |
    output premium = if zip == "00501" then 3 else load
    """


@pytest.mark.parametrize(
    ("cell", "near"),
    [("7102", "07102"), ("7102.0", "07102"), ("1.1", "1.10"), ("4-Mar", "3-4"), ("3/4/2025", "3-4"), ("ab12", "AB12"),
     ("501", "00501")],
)  # fmt: skip
def test_a_code_near_a_listed_one_is_warned_of(rated, cell, near):
    (warning,) = rated(f"zip\n07102\n99999\n{cell}\n", rules=CODES).warnings
    assert f"has `{cell}`, which the manual does not list, though it lists `{near}`" in warning


def test_a_code_that_an_export_has_kept_as_text(rated):
    book = rated('id,zip\na,="07102"\nb,"=""07102"""\nc,\'07102\n', rules=CODES)
    assert (book.premium, "though it lists `07102`" in book.warnings[0]) == (["2", "2", "1"], True)


@pytest.mark.parametrize("label", ["Total payroll", "TOTAL (2 rows)", "Sum"])
def test_a_last_row_that_may_be_a_total_is_warned_of(rated, label, blocks):
    assert f"the last row, `{label}`" in rated(f"id,limit\na,1\nb,2\n{label},3\n\n").warnings[0]
    assert rated(f"id,limit\n{label},3\nSumner,1\n").warnings == []


def test_codes_in_a_frame(manual):
    with pytest.warns(UserWarning, match="though it lists `07102`"):
        manual(CODES).rate_book(pl.DataFrame({"zip": [7102, 10001]}))
    with warnings.catch_warnings(action="error"):
        manual(CODES).rate_book(pl.DataFrame({"zip": ["07102", "10001", None]}))


@pytest.mark.parametrize("id", ["1.23457E+15", "1E+15", "#N/A"])
def test_a_damaged_id_makes_no_policy(rated, write, id):
    write(POLICIES)
    book = rated(f"policy_id,limit\n{id},1\n{id},2\n1E5,4\n", rules=POLICIES["policy.rules"])
    assert book.premium == ["", "", "4"]
    assert rated(f"policy_id,items,limit\nA,{id},1\nA,{id},1\n", rules=POLICIES["policy.rules"]).rated == 0


def test_ids_that_a_float_cannot_tell_apart(manual, write):
    write(POLICIES)
    frame = pd.DataFrame({"policy_id": [float(2**53), float(2**53 + 1), 7.0], "limit": [1, 2, 4]})
    rated = manual(POLICIES["policy.rules"]).rate_book(frame)
    assert "more digits than a float keeps" in rated["error"][0]
    assert list(rated["premium"].dropna()) == [4]


def test_gzip(rated):
    packed = gzip.compress("limit;id\n1,5;Peña\n".encode("utf-16"))
    assert (rated(packed).premium, rated(packed).id) == (["1.50"], ["Peña"])
    assert "damaged or cut short" in rated(packed[:-9]).message


def test_lines_in_two_encodings(rated, blocks):
    book = rated("id,limit\nCañon,1\n".encode() + "O’Neill,2\n".encode("cp1252"))
    assert (book.id, "mixes encodings" in book.warnings[0]) == (["Cañon", "O’Neill"], True)


def test_an_empty_string_does_not_turn_off_the_guard_against_formulas(rated, tmp_path):
    pl.DataFrame({"limit": [1, 1], "id": ["", "=1+1"]}).write_parquet(tmp_path / "a.parquet")
    assert rated(tmp_path / "a.parquet").id == ["", "'=1+1"]


def test_csv_may_be_marked_for_excel(rated, tmp_path):
    rated("id,limit\nPeña,1\n", "--bom")
    assert (tmp_path / "out.csv").read_bytes().startswith(b"\xef\xbb\xbfid,limit")
