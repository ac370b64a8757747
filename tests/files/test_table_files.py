"""A manual's table in a CSV file or a workbook."""

import io

import pytest
import xlsxwriter

from asfiled import Error
from asfiled.files.tables import read_table

ROWS = [("limit", "from", "factor"), ("up to 1000", "2025-02-01", "1.125"), ("over 1000", "2025-02-13", "0.5")]
CLEAN = "".join(",".join(row) + "\n" for row in ROWS)


def cells(text):
    return [row for _, row in read_table(text.encode(), "t.csv").rows]


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(",", "\t"),
        "A title\n\n" + CLEAN.replace("\n", ",,\r\n,,,,\r\n"),
        "sep=;\nlimit;from;factor\nup to 1.000;01.02.2025;1,125\nover 1 000;13.02.2025;0,5\n",
        CLEAN.replace("2025-02-01", "1/2/2025").replace("2025-02-13", "13/2/2025"),
    ],
)
def test_a_table_is_the_same_however_it_was_saved(text):
    assert cells(text) == ROWS


def test_rows_keep_their_lines():
    table = read_table(b'Title\n\nk,v\n"two\nlines", $-  \n\nb,$(5)\n', "t.csv")
    assert table.rows == [(3, ("k", "v")), (4, ("two lines", "$0")), (7, ("b", "-$5"))]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("k,v\na,1\nb,1,250\n", "line 3: the row has 3 cells under 2 headings"),
        ("k,v\na\n", "line 2: the row has 1 cells"),
        ('k,v\na,"1\n', "line 2: the row has a quotation mark"),
        ("k,v\na,#REF!\n", "line 2: a cell holds the error `#REF!`"),
        ("k;v\na;1,125\n", "line 2: `1,125` could have thousands or decimals"),
        ('k,v\na,"1,125"\nb,"1,35"\n', "line 3: `1,35` seems to have a decimal comma"),
        ("k,v\n13/01/2025,1\n01/13/2025,2\n", "line 2: `13/01/2025` has the day first"),
        ("k,v\na,1\nb,2\nTotal,3\n", "line 4: the row `Total` adds up"),
        ("k,v\na,1\nb,2\nTotal (2 rows),3\n", "adds up"),
        ("\n\n", "is empty"),
    ],
)
def test_a_doubt_is_refused(text, message):
    with pytest.raises(Error, match=message):
        cells(text)


def test_a_key_may_be_called_total():
    assert cells("loss,factor\nPartial,0.5\nTotal,1\n")[-1] == ("Total", "1")


def test_a_sheets_cells_are_read_in_full_and_in_their_style():
    data = io.BytesIO()
    with xlsxwriter.Workbook(data) as book:
        sheet = book.add_worksheet()
        sheet.merge_range("B1:C1", "A title")
        sheet.write_row("B2", ["code", "charge", "share"])
        for at, (value, format) in enumerate([(311, "0000"), (1250, '"$"#,##0.00'), (0.125, "0%")], 1):
            sheet.write(2, at, value, book.add_format({"num_format": format}))
    table = read_table(data.getvalue(), "t.xlsx")
    assert table.rows == [(2, ("code", "charge", "share")), (3, ("0311", "$1250.00", "0.125"))]
    assert table.warnings == [(3, "D3 holds 0.125 and shows 13%; it is read in full")]
