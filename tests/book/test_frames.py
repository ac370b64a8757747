"""Frames in and out, and which column gives which input."""

import warnings
from datetime import date, datetime
from decimal import Decimal

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import asfiled

RULES = """
    input class_code: code of 4 digits
    input limit: money
    input lcm: factor default 1.000
    table by class_code
      | class_code | cost: per $100 | kind  |
      | 0311       | 0.102          | flats |
    output rate = round(cost * 1.101 * lcm, 3)
    output premium = round(rate per $100 of limit)
    output word = kind
    output large = limit > $100,000
    output day = effective
    """
BOOK = {"class_code": [311, 312, 311], "limit": [250_000.0, 1.0, None], "note": ["a", None, "c"]}
PREMIUMS, ERRORS = [280, None, None], [None, "`cost` has no row", "`limit` is missing"]


@pytest.fixture
def rules(manual):
    return manual(RULES)


@pytest.mark.parametrize("kind", [pl.DataFrame, pl.LazyFrame, pd.DataFrame, pa.table, pa.record_batch])
def test_the_same_kind_of_frame_comes_back(rules, kind):
    frame = kind(BOOK)
    rated = rules.rate_book(frame, effective=date(2025, 1, 1))
    assert type(rated) is type(frame)
    rated = rated.collect() if kind is pl.LazyFrame else pl.DataFrame(rated)
    assert rated.columns == [*BOOK, "rate", "premium", "word", "large", "day", "error"]
    assert rated.row(0)[3:] == (Decimal("0.112"), 280, "flats", True, date(2025, 1, 1), None)
    assert rated.schema["rate"] == pl.Decimal(38 if kind in (pl.DataFrame, pl.LazyFrame) else 15, 3)
    assert rated["premium"].to_list() == PREMIUMS
    assert all(error == start or error.startswith(start) for error, start in zip(rated["error"], ERRORS, strict=True))


def test_pandas_keeps_its_index_and_may_mix_kinds_in_a_column(rules):
    frame = pd.DataFrame(
        {
            "class_code": pd.Categorical(["0311"] * 3),
            "limit": ["$250,000", 250_000.0, Decimal("2.5e5")],
            "lcm": pd.Series([1.1, None, 1], dtype="float32").to_numpy(),
            "effective": [datetime(2025, 1, 1, 9), pd.NaT, datetime(2025, 1, 2)],
            7: [[1], {}, None],
        },
        index=["x", "x", "y"],
    )
    rated = rules.rate_book(frame)
    assert rated[frame.columns].equals(frame)
    assert list(rated["premium"]) == [310, 280, 280]
    assert list(rated["day"]) == [date(2025, 1, 1), date.today(), date(2025, 1, 2)]


@pytest.mark.parametrize("type", [pl.Int32, pl.UInt64, pl.Float32, pl.Decimal(12, 2), pl.String, pl.Categorical])
def test_a_column_of_any_type(rules, type):
    limits = pl.Series(range(250_000, 255_000))
    limits = limits.cast(pl.String).cast(type)
    rated = rules.rate_book(pl.DataFrame({"limit": limits}), class_code=311)
    assert rated["premium"].to_list() == [(112 * limit + 50_000) // 100_000 for limit in range(250_000, 255_000)]


def test_a_rare_cell_among_many_alike_is_not_taken_for_them(rules):
    codes = ["0311"] * 20_000
    codes[7], codes[9_001], codes[-3] = "0312", None, "311"
    rated = rules.rate_book(pl.DataFrame({"class_code": codes}), limit=1000)
    assert rated["error"].is_not_null().arg_true().to_list() == [7, 9_001]


def test_pandas_can_do_arithmetic_on_rated_columns(rules):
    frame = pd.DataFrame({"limit": [250_000]})
    before, after = (rules.rate_book(frame, class_code=311, lcm=lcm)["premium"] for lcm in (1, "1.25"))
    assert ((after - before)[0], (after / before - 1)[0]) == (70, Decimal("0.25"))


def test_an_empty_book_has_its_columns(rules):
    rated = rules.rate_book(pl.DataFrame(BOOK).clear())
    assert (rated.height, rated.schema["premium"], rated.schema["error"]) == (0, pl.Decimal(38, 0), pl.String)


def test_a_books_own_premium_and_error_are_kept(rules):
    frame = pl.DataFrame({"Class Code": ["0311"], "LIMIT ": [250_000], "Premium": [1], "error": ["mine"]})
    rated = rules.rate_book(frame).row(0, named=True)
    assert (rated["Premium"], rated["error"], rated["rated_premium"], rated["rated_error"]) == (1, "mine", 280, None)


@pytest.mark.parametrize("heading", ["lmc", "lcn", "LCM2024", "company_lcm", "Loss Cost Multiplier", "effective_date"])
def test_a_column_that_nearly_names_an_input_is_warned_about(rules, heading):
    with pytest.warns(UserWarning, match=f"`{heading}` is not an input, and nothing gives `(lcm|effective)`") as caught:
        rules.rate_book(pl.DataFrame(BOOK | {heading: 1.35}))
    assert caught[0].filename == __file__


def test_other_extra_columns_are_not(rules):
    with warnings.catch_warnings(action="error"):
        rules.rate_book(
            pl.DataFrame(BOOK | dict.fromkeys(["id", "insured", "agent", "zip", "premium", "old_limit"], 1))
        )


def test_a_constant_takes_the_place_of_a_column(rules):
    with pytest.warns(UserWarning, match="`limit=` takes the place of the column `limit`"):
        rated = rules.rate_book(pl.DataFrame(BOOK), limit="$1,000,000")
    assert (rated["limit"].to_list(), rated["premium"].to_list()) == (BOOK["limit"], [1120, None, 1120])


@pytest.mark.parametrize(
    ("frame", "constants", "message"),
    [
        (pl.DataFrame(BOOK), {"limt": 1}, "`limt` is not an input; did you mean `limit`"),
        (pl.DataFrame(BOOK), {"lcm": "high"}, "`lcm`: `high` is not a number"),
        (pl.DataFrame(BOOK | {"Limit": 1}), {}, "`limit` and `Limit` both give `limit`"),
        (pl.DataFrame({"limit": [[1]]}), {}, "must hold one value in each cell"),
        ([BOOK], {}, "a book is a Polars, pandas, Arrow or Spark frame, not list"),
    ],
)
def test_an_unusable_book(rules, frame, constants, message):
    with pytest.raises(asfiled.Error, match=message):
        rules.rate_book(frame, **constants)


@pytest.mark.parametrize("kind", [pl.DataFrame, pd.DataFrame, pa.table])
def test_a_book_with_no_input_column(rules, kind):
    rated = rules.rate_book(kind({"x": [1, 2]}), class_code=311, limit=250_000)
    assert pl.DataFrame(rated)["premium"].to_list() == [280, 280]
    assert pl.DataFrame(rules.rate_book(kind({"x": [1, 2]})))["error"].count() == 2


@pytest.mark.parametrize(
    "frame",
    [
        pa.table({"limit": pa.array([Decimal(250_000), None], pa.decimal256(50, 2))}),
        pa.table({"limit": pa.array([Decimal("25e4"), None], pa.decimal128(5, -2))}),
        pa.table({"limit": pa.RunEndEncodedArray.from_arrays([1, 2], [250_000, None])}),
        pd.DataFrame({"limit": pd.arrays.SparseArray([250_000, float("nan")])}),
        pd.DataFrame({"limit": pd.array([Decimal(250_000), None], pd.ArrowDtype(pa.decimal256(50, 2)))}),
        pd.DataFrame({"limit": [250_000, None], "x": 1}).set_index("limit"),
    ],
)
def test_a_column_that_is_held_in_a_rare_way(rules, frame):
    rated = rules.rate_book(frame, class_code=311)
    assert pa.array(rated["premium"]).to_pylist() == [280, None]


@pytest.mark.parametrize("type", [pl.Date, pl.Datetime("ms")])
def test_a_date_past_the_calendar_spoils_only_its_row(rules, type):
    days = pl.Series([10**7, 2 * 10**9, 1], dtype=pl.Int32).cast(pl.Date).cast(type)
    rated = rules.rate_book(pl.DataFrame({"effective": days}), class_code=311, limit=1)
    assert rated["day"].to_list() == [None, None, date(1970, 1, 2)]


def test_a_complex_number_is_a_bad_cell(rules):
    assert "is not a number" in rules.rate_book(pd.DataFrame({"limit": [1j]}), class_code=311)["error"][0]


def test_a_narrow_float_in_a_category_keeps_its_digits(manual):
    frame = pd.DataFrame({"a": pd.Series([1.1], dtype="float32").astype("category")})
    assert manual("input a: factor\noutput b = a").rate_book(frame)["b"][0] == Decimal("1.1")
