"""Workbooks of every kind, whichever program wrote them.

In `saved/`, LibreOffice saved the .xlsx, .xls and .ods. The .xlsb is from pyxlsbwriter, with one cell made an error.
"""

import csv
import io
import random
import zipfile
from datetime import date, time, timedelta
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from asfiled import Error
from asfiled.files.sheets import shown_sheet

SAVED = Path(__file__).parent / "saved"
KINDS = ["xlsx", "xls", "ods", "xlsb"]
HEADINGS = ["id", "zip", "limit", "credit", "effective"]


@pytest.fixture
def workbook(tmp_path):
    """Writes rows with XlsxWriter. A cell may be a value and its number format."""

    def workbook(*rows, finish=lambda sheet, book: None, **options):
        with xlsxwriter.Workbook(tmp_path / "book.xlsx", {"default_date_format": "m/d/yy", **options}) as book:
            sheet = book.add_worksheet()
            for row, cells in enumerate(rows):
                for at, cell in enumerate(cells):
                    value, format = cell if isinstance(cell, tuple) else (cell, None)
                    sheet.write(row, at, value, format and book.add_format({"num_format": format}))
            finish(sheet, book)
        return tmp_path / "book.xlsx"

    return workbook


def with_part(data, part, change):
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(packed, "w") as archive:
        for name in source.namelist():
            archive.writestr(name, change(source.read(name)) if part in name else source.read(name))
    return packed.getvalue()


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_workbook(rated, kind):
    book = rated(SAVED / f"book.{kind}")
    # 2 × 25,000,000.15 × 0.875, and 2 × 1,000 × 0.9
    assert book.premium == ["43750000.26", "1800.00", "", "0.00"]
    assert (book.id[0], book.zip[0], book.limit[0]) == ("Peña", "07102", "25000000.15")
    assert book.day == ["2025-01-02", "2025-01-02", "", "2025-01-02"]
    assert book.error[2] == "`credit`: `#DIV/0!` is not a number"
    assert (book.sheet, book.skipped_sheets) == ("Book", ["Old (hidden)"])
    assert rated(SAVED / f"book.{kind}", "--sheet", "Old").id == ["z"]


@pytest.mark.parametrize("kind", KINDS[:3])
def test_each_kind_shows_its_formats(kind):
    rows = shown_sheet((SAVED / f"book.{kind}").read_bytes(), "book", None).rows
    assert rows[2].cells == ("Peña", "07102", "$25,000,000.15", "13%", "2025-01-02")
    assert (rows[2].notes, rows[3].notes) == (("D3 holds 0.125 and shows 13%",), ("D4 holds 10 and shows 10%",))
    assert [row.number for row in rows if row.hidden] == [6]


RISK = st.tuples(
    st.sampled_from(["a", "Peña", "O'Neil, Inc.", 'the "A" <b> & c']),
    st.sampled_from(["07102", "10001"]),
    st.integers(0, 10**14).map(lambda cents: Decimal(cents).scaleb(-2)),
    st.none() | st.integers(0, 10**12).map(lambda parts: Decimal(parts).scaleb(-12)),
    st.dates(date(1901, 1, 1), date(2100, 1, 1)),
)


@settings(max_examples=12)
@given(risks=st.lists(RISK, min_size=1, max_size=25), from_1904=st.booleans())
def test_one_book_gives_the_same_premiums_whatever_wrote_it(rated, workbook, tmp_path, risks, from_1904):
    rows = [[float(cell) if isinstance(cell, Decimal) else cell for cell in risk] for risk in risks]
    from_1904 &= all(risk[-1].year > 1904 for risk in risks)
    paths = [workbook(HEADINGS, *rows, date_1904=from_1904)]
    book = openpyxl.Workbook()
    for row in (HEADINGS, *rows):
        book.active.append(row)
    book.save(path := tmp_path / "openpyxl.xlsx")
    paths.append(path)
    frame = pd.DataFrame(rows, columns=HEADINGS).astype({"effective": "datetime64[s]"})
    frame.to_excel(path := tmp_path / "pandas.xlsx")
    paths.append(path)
    frame.to_csv(path := tmp_path / "pandas.csv.gz")
    paths.append(path)
    with (path := tmp_path / "plain.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([HEADINGS, *risks])
    paths.append(path)

    exact = [(2 if zip == "07102" else 1) * limit * (1 - (credit or 0)) for _, zip, limit, credit, _ in risks]
    premiums = [str(premium.quantize(Decimal("0.01"), ROUND_HALF_UP)) for premium in exact]
    for path in paths:
        book = rated(path)
        assert (book.premium, book.day) == (premiums, [str(risk[-1]) for risk in risks]), path.name
        assert (book.id, book.warnings) == ([risk[0] for risk in risks], []), path.name


@pytest.mark.parametrize(
    "finish",
    [
        lambda sheet, book: None,
        lambda sheet, book: book.set_calc_mode("manual"),
        lambda sheet, book: sheet.write_array_formula("B2:B3", "{=A2:A3/1000}"),
    ],
    ids=["plain", "manual", "array"],
)
def test_a_formula_that_was_saved_as_zero(rated, workbook, finish):
    book = rated(workbook(["limit", "credit"], [100, "=1/8"], [200, "=1/4"], [300, 0], finish=finish))
    assert book.premium == ["", "", "300.00"]
    assert "the formula in B2 has no saved value" in book.warnings[0]


def test_a_date_formula_that_was_saved_as_zero(rated, workbook):
    for from_1904 in (False, True):
        book = rated(workbook(["limit", "effective"], [1, ("=TODAY()", "yyyy-mm-dd")], date_1904=from_1904))
        assert book.effective == ["#UNCALCULATED"]


ERRORS = ["#N/A", "#REF!", "#SPILL!", "#CALC!", "#GETTING_DATA"]


@pytest.mark.parametrize(
    ("cell", "read"),
    [
        *((f'<x:c t="e"><x:v>{error}</x:v></x:c>', error) for error in ERRORS),
        ("<x:c\n t = 'e' >\n <x:f>NA()</x:f>\n <x:v>#N/A</x:v>\n</x:c>", "#N/A"),
        ('<x:c t="e"/>', "#ERROR!"),
        ("<x:c><x:f>1/8</x:f></x:c>", "#UNCALCULATED"),
        ('<x:c t="str"><x:f>A1</x:f></x:c>', "#UNCALCULATED"),
        ("<x:c>\n  <x:v>0.25</x:v>\n</x:c>", "0.25"),
        ("<x:c><x:v><![CDATA[0.25]]></x:v></x:c>", "0.25"),
        ("<x:c><x:v>0.2<!-- -->5</x:v></x:c>", "0.25"),
        ("<x:c><x:v>0.2&#53;</x:v></x:c>", "0.25"),
        ("<x:c><x:v>0.30000000000000004</x:v></x:c>", "0.3"),
    ],
)
def test_a_cell_in_any_valid_xml(rated, workbook, cell, read):
    headings = "".join(f'<x:c t="inlineStr"><x:is><x:t>{name}</x:t></x:is></x:c>' for name in ("limit", "credit"))
    xml = (
        '<x:worksheet xmlns:x="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><x:sheetData>'
        f"<x:row>{headings}</x:row><x:row><x:c><x:v>100</x:v></x:c>{cell}</x:row></x:sheetData></x:worksheet>"
    )
    book = rated(with_part(workbook().read_bytes(), "sheet1.xml", lambda _: xml))
    assert (book.credit, book.status) == ([read], int(read.startswith("#")))


def test_serial_numbers_count_from_the_workbooks_own_day(rated, workbook):
    rows = ["limit", "effective"], [1, 44197], [1, date(2025, 1, 2)]
    assert rated(workbook(*rows, date_1904=True)).day == ["2025-01-02", "2025-01-02"]
    assert rated(workbook(*rows)).day == ["2021-01-01", "2025-01-02"]


@pytest.mark.parametrize(
    ("value", "format", "read", "shows"),
    [
        (10, "0\\%", "10%", "10%"),
        (12.5, '0" %"', "12.5%", "13 %"),
        (500, '0"K"', "500", "500K"),
        (500_000, "#,##0,", "500000", "500"),
        (5, "\\-0", "5", "-5"),
        (0.125, "0%", "0.125", None),
        (0.126, "0.00", "0.126", None),
        (5, '_("$"* #,##0_);_("$"* \\(#,##0\\);_("$"* "-"_);_(@_)', "5", None),
    ],
)
def test_a_format_that_does_more_than_round_is_warned_of(rated, workbook, value, format, read, shows):
    book = rated(workbook(["limit", "credit"], [1, (value, format)]))
    assert book.credit == [read]
    warning = f"under `credit`, B2 holds {value} and shows {shows}, and is read as {read}"
    assert book.warnings == [warning] * bool(shows)


def test_other_columns_pass_through_as_they_read(rated, workbook):
    cells = [(time(12, 1), "h:mm"), (timedelta(hours=36), "[h]:mm"), (71021234, "00000-0000"), 1234567890123456]
    book = rated(workbook(["limit", "a", "b", "c", "d"], [1, *cells]))
    assert book.a + book.b + book.c + book.d == ["12:01", "36:00", "07102-1234", "1234567890123456"]


def test_a_long_code_that_excel_cut_to_fifteen_digits(rated, workbook):
    assert "a spreadsheet has shortened" in rated(workbook(["limit", "zip"], [1, 1234567890123450])).error[0]
    assert rated(workbook(["limit", "zip"], [1, 1234567890123450], [1, 1234567890123451])).status == 0


def test_what_is_hidden_or_may_be_swapped_is_warned_of(rated, workbook):
    def finish(sheet, book):
        sheet.set_row(2, options={"hidden": True})
        sheet.set_column(0, 0, options={"hidden": True})

    rows = ["limit", "effective"], [1, date(2025, 1, 2)], [2, "13/02/2025"]
    book = rated(workbook(*rows, finish=finish))
    assert book.premium == ["1.00", "2.00"]
    for words in ("hidden rows are rated", "column A, `limit`, is hidden", "swapped their days and months"):
        assert words in " ".join(book.warnings)


def test_a_cell_repeated_without_end_is_refused(rated):
    huge = b'<table:table-row table:number-rows-repeated="999999999"><table:table-cell office:value-type="float"/>'
    data = with_part(
        (SAVED / "book.ods").read_bytes(),
        "content.xml",
        lambda xml: xml.replace(b"</table:table>", huge + b"</table:table-row></table:table>"),
    )
    assert "spans more than the limit" in rated(data).message


@pytest.mark.parametrize("kind", KINDS)
def test_a_damaged_workbook_is_read_or_refused(kind):
    dice, whole, refused = random.Random(18), (SAVED / f"book.{kind}").read_bytes(), 0

    def damaged(data):
        at = dice.randrange(len(data))
        return data[:at] + dice.randbytes(2) + data[at + dice.choice([2, 2, 99]) :]

    for _ in range(25):
        part = "content" if kind == "ods" else dice.choice(["sheet1", "styles", "workbook"])
        try:
            shown_sheet(damaged(whole) if kind == "xls" else with_part(whole, part, damaged), "book", None)
        except Error:
            refused += 1
    assert refused
