"""`asfiled book`: files as people save them, and output that is whole or absent."""

import csv
import json
import subprocess
import sys
from datetime import date
from decimal import Decimal

import openpyxl
import polars as pl
import pytest
import xlsxwriter

RULES = """
    input class_code: code of 4 digits
    input town: one of "Café Town", "Newark"
    input limit: money
    input credit: factor default 0
    table share by class_code across town
      | class_code | Café Town | Newark |
      | 0074       | 0.002     | 0.004  |
    output premium = round(share * limit * (1 - credit) * (year(effective) - 2023), 2)
    """
CLEAN = """id,class_code,town,limit,credit,effective
a,0074,Café Town,1250000,0.125,2024-12-01
b,0074,Newark,1000.5,,2025-02-03
"""
PREMIUMS = ["2187.50", "8.00"]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "windows-1252": CLEAN.encode("cp1252"),
    "carriage returns": CLEAN.replace("\n", "\r").encode(),
    "no last newline": CLEAN.rstrip().encode(),
    "semicolons": CLEAN.replace(",", ";").encode(),
    "decimal commas": EUROPEAN.encode(),
    "points for thousands": ("sep=;\n" + EUROPEAN.replace("1250000", "1.250.000").replace("1000,", "1 000,")).encode(),
    "titles": ('Book of 2025\n"As of May, 5"" tall",,\n\n' + CLEAN).encode(),
    "empty rows": (CLEAN.replace("\nb", "\n\n,,,,,\n  \nb") + ",,,,,\n\n").encode(),
    "empty columns": ("," + CLEAN.replace("\n", ",,\n,")).encode(),
    "headings": CLEAN.replace("class_code,town,limit", "Class Code, TOWN ,Limit").encode(),
    "spaces and quotes": CLEAN.replace(",", ", ").replace("1250000", '"$1,250,000"').encode(),
    "formats": CLEAN.replace("1250000", '"$1,250,000.00"').replace("0.125", "12.5%").replace("0074", "74").encode(),
    "us and excel dates": CLEAN.replace("2024-12-01", "12/1/2024").replace("2025-02-03", "45691").encode(),
    "a cell of two lines": CLEAN.replace("\na,", '\n"a\nsecond, line",').encode(),
}


@pytest.fixture
def book(write, run, tmp_path):
    """Rates a file, and returns the exit status, what was printed and the rows written."""
    rules = write({"m.rules": RULES})

    def book(content, *arguments, name="book.csv"):
        if content is not None:
            (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        out = tmp_path / "out.csv"
        status, printed, errors = run("book", rules, tmp_path / name, "-o", out, *arguments)
        rows = list(csv.DictReader(out.read_text("utf-8").splitlines(keepends=True))) if out.exists() else None
        return status, printed + errors, rows

    return book


def column(rows, name):
    return [row[name] for row in rows]


@pytest.mark.parametrize("block", [8, 2**20])
@pytest.mark.parametrize("how", SAVED)
def test_the_result_is_that_of_a_clean_file(book, how, block, monkeypatch):
    monkeypatch.setattr("asfiled.files.delimited.BLOCK", block)
    monkeypatch.setattr("asfiled.model.limits.TITLE_ROWS", 5)
    status, _, rows = book(SAVED[how])
    assert (status, column(rows, "premium"), len(rows[0])) == (0, PREMIUMS, 8)


def test_a_decimal_mark_that_nothing_shows_is_asked_for(book):
    text = "class_code;town;limit;credit;effective\n74;Newark;250.000;0;2024-01-01\n74;Newark;1,500;0;2024-01-01\n"
    status, printed, rows = book(text)
    assert (status, rows) == (2, None)
    assert "`250.000` under `limit` could have thousands or decimals; give --decimal" in printed
    assert column(book(text, "--decimal", "comma")[2], "premium") == ["1000.00", "0.01"]
    assert column(book(text, "--decimal", "point")[2], "premium") == ["1.00", "6.00"]
    _, printed, rows = book(text.replace("1,500", "1500"))
    assert "`250.000` under `limit` is read with a decimal comma" in printed
    assert column(rows, "premium") == ["1000.00", "6.00"]


def test_one_decimal_comma_does_not_decide_for_every_thousand(book):
    text = 'class_code,town,limit,credit,effective\n74,Newark,"250,000","0,5",2024-01-01\n'
    assert "some figures under `credit` have a decimal comma" in book(text)[1]
    assert book(text.replace(",", "\t").replace("250\t", "250,").replace("0\t5", "0,5"))[0] == 2


def test_dates_with_the_day_first_are_warned_about(book):
    status, printed, rows = book(CLEAN.replace("2024-12-01", "31/12/2024").replace("2025-02-03", "03/02/2025"))
    assert (status, column(rows, "effective")) == (0, ["2024-12-31", "2025-02-03"])
    assert "some dates under `effective` have the day first" in printed


def test_a_bad_row_keeps_its_place_and_is_counted(book):
    bad = "c,0075,Newark,1,,\nd,0074,Newark,$1,250,000,,2024-12-01\n"
    bad += '"e,0074,Newark,1,,\nf,0074,Newark,,,\n5" g,0075,Newark,1,,\n'
    status, printed, rows = book(CLEAN.replace("\nb", f"\n{bad}b"), "--json")
    assert (status, column(rows, "premium")) == (1, [PREMIUMS[0], *[""] * 5, PREMIUMS[1]])
    assert column(rows, "error")[1:5] == [
        "`share` has no row for class_code 0075, town Newark",
        "the row has 8 cells under 6 headings; quote a cell that holds `,`",
        "the row has a quotation mark that is never closed",
        "`limit` is missing: give money",
    ]
    assert rows[2]["effective"] == "000,,2024-12-01"
    summary = json.loads(printed)
    assert (summary["rows"], summary["rated"], summary["refused"]) == (7, 2, 5)
    counts = [(found["cause"], found["rows"], found["row"]) for found in summary["errors"]]
    assert counts == [("no row", 2, 2), ("invalid", 2, 3), ("missing", 1, 5)]


def test_the_summary_names_what_was_left_to_a_default(book):
    status, printed, _ = book(CLEAN.replace("credit", "credt"))
    assert status == 0
    assert "Not in the book: credit" in printed
    assert "warning: the column `credt` is not an input, and nothing gives `credit`" in printed


def test_a_book_with_no_rows(book, tmp_path):
    assert book(CLEAN.splitlines()[0])[::2] == (0, [])
    assert (tmp_path / "out.csv").read_text("utf-8") == "id,class_code,town,limit,credit,effective,premium,error\n"


def workbook(path, *sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "m/d/yy"}) as file:
        for rows in sheets:
            sheet = file.add_worksheet()
            for at, row in enumerate(rows):
                for place, cell in enumerate(row):
                    if isinstance(cell, tuple):
                        sheet.write_formula(at + 2, place + 1, cell[0], None, cell[1])
                    else:
                        sheet.write(at + 2, place + 1, cell)


HEADINGS = ["Class Code", "Town", "Limit", "Credit", "Effective"]


def test_a_workbook(book, tmp_path):
    rows = [
        ["Book of 2025"],
        HEADINGS,
        [74, "Café Town", 1_250_000, 0.125, date(2024, 12, 1)],
        [],
        ["0074", "Newark", ("=1+1", 1000.5), None, 45691],
        [74, "Newark", 1e14, 1.25e-12, date(2024, 1, 1)],
        [74, "Newark", 1, ("=NA()", "#N/A"), date(2024, 1, 1)],
    ]
    workbook(tmp_path / "book.xlsx", [["Notes"]], rows)
    _, _, rated = book(None, name="book.xlsx")
    assert column(rated, "premium") == [*PREMIUMS, "399999999999.50", ""]
    assert rated[-1]["error"] == "`credit`: `#N/A` is not a number"
    assert list(rated[0]) == [*HEADINGS, "premium", "error"]


def test_decimal_commas_leave_the_numbers_of_a_sheet_alone(book, tmp_path):
    workbook(tmp_path / "book.xlsx", [HEADINGS, [74, "Newark", 250.125, "0,5", "2024-01-01"]])
    assert column(book(None, "--decimal", "comma", name="book.xlsx")[2], "premium") == ["0.50"]


def test_a_formula_that_was_never_computed_is_not_an_empty_cell(book, tmp_path):
    file = openpyxl.Workbook()
    for row in (HEADINGS, [74, "Newark", 1, "=1/8", "2024-01-01"]):
        file.active.append(row)
    file.save(tmp_path / "book.xlsx")
    assert column(book(None, name="book.xlsx")[2], "error") == ["`credit`: `#UNCALCULATED` is not a number"]


def test_two_sheets_that_could_be_the_book(book, tmp_path):
    workbook(tmp_path / "book.xlsx", *([HEADINGS, [74, "Newark", limit, 0, "2024-01-01"]] for limit in (1000, 2000)))
    assert "on both `Sheet1` and `Sheet2`; choose one with --sheet" in book(None, name="book.xlsx")[1]
    assert column(book(None, "--sheet", "Sheet2", name="book.xlsx")[2], "premium") == ["8.00"]


def test_a_sheet_past_the_limits(book, tmp_path, monkeypatch):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as file:
        sheet = file.add_worksheet()
        sheet.write(0, 0, "limit")
        sheet.write(1_000_000, 16_000, 1)
    assert "spans more than the limit" in book(None, name="book.xlsx")[1]
    monkeypatch.setattr("asfiled.model.limits.WORKBOOK_BYTES", 1000)
    assert "unpacks to more than the limit" in book(None, name="book.xlsx")[1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "No such file"),
        (b"", "is empty"),
        (b"x,y\n1,2\n", "is an input of"),
        (b"limit,town,limit\n1,2,3\n", "two columns headed `limit`"),
        (b"limit\n\x00\x81\xff1234567\n", "is not text"),
        (b"PK\x03\x04 and no more", "is not an .xlsx workbook"),
        (b"PAR1 and no more", "cannot read"),
        (b"\xd0\xcf\x11\xe0", "an old .xls workbook"),
        pytest.param(b"x" * 2**21, "has a line of more than", id="long"),
    ],
)
def test_an_unusable_file(book, content, message):
    status, printed, rows = book(content)
    assert (status, rows) == (2, None)
    assert message in printed


def test_parquet_keeps_its_types_and_every_place(write, run, tmp_path, monkeypatch):
    monkeypatch.setattr("asfiled.files.books._BATCH", 1)
    rules = write({"m.rules": "input a: factor\noutput half = a / 2\noutput third = a / 3"})
    frame = pl.DataFrame({"a": [6, 3, 1], "tags": [[1], [], None]})
    frame.write_parquet(tmp_path / "in[1].parquet")
    assert run("book", rules, tmp_path / "in[1].parquet", "-o", tmp_path / "out.parquet")[0] == 0
    rated = pl.read_parquet(tmp_path / "out.parquet")
    assert rated.select(frame.columns).equals(frame)
    assert rated["half"].to_list() == [3, Decimal("1.5"), Decimal("0.5")]
    assert rated["third"].to_list() == ["2", "1", "0." + "3" * 40]
    assert run("book", rules, tmp_path / "in[1].parquet", "-o", tmp_path / "out.csv")[0] == 2


def test_text_stays_text_in_a_spreadsheet(book, run, tmp_path):
    notes = ["=1+1", "+A1", "-A1", "@SUM(A1)", "-5", "-"]
    text = "=id,class_code,limit\n" + "".join(f"{note},0074,1000\n" for note in notes)
    constants = ("town=Newark", "effective=2024-01-01")
    assert column(book(text, *constants)[2], "'=id") == ["'=1+1", "'+A1", "'-A1", "'@SUM(A1)", "-5", "-"]
    run("book", tmp_path / "m.rules", tmp_path / "book.csv", "-o", tmp_path / "out.xlsx", *constants)
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx").active
    assert [(cell.value, cell.data_type) for cell in sheet["A"]] == [(note, "s") for note in ["=id", *notes]]
    assert [cell.value for cell in sheet[2]][1:] == ["0074", 1000, 4, None]


def test_the_book_is_never_written_over(book, run, tmp_path):
    book(CLEAN)
    (tmp_path / "link.csv").hardlink_to(tmp_path / "book.csv")
    for name in ("book.csv", "link.csv"):
        status, _, error = run("book", tmp_path / "m.rules", tmp_path / "book.csv", "-o", tmp_path / name)
        assert (status, "is the book itself" in error) == (2, True)
    assert (tmp_path / "book.csv").read_text("utf-8") == CLEAN


# Each ends the run once some batches have been written.
KILLED = """
import os, signal, asfiled.book.runs as runs
count = runs.Summary.count
runs.Summary.count = lambda self, rated: os.kill(os.getpid(), signal.SIGKILL) if self.rows > 999 else count(self, rated)
"""
FULL = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))"


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals and a limit on the size of files")
@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
@pytest.mark.parametrize(("mishap", "status"), [(KILLED, -9), (FULL, 2)], ids=["killed", "full"])
def test_a_run_that_fails_leaves_the_earlier_output(write, tmp_path, suffix, mishap, status):
    rows = "".join(f"{at},0074,Newark,{at * 7919},,\n" for at in range(3000))
    write({"m.rules": RULES, "book.csv": CLEAN + rows, f"out.{suffix}": "earlier"})
    script = f"import asfiled.cli, asfiled.files.delimited as d; d.BLOCK = 20_000\n{mishap}\nexit(asfiled.cli.main())"
    command = [sys.executable, "-B", "-c", script, "book", "m.rules", "book.csv", "-o", f"out.{suffix}"]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (ended.returncode, (tmp_path / f"out.{suffix}").read_text()) == (status, "earlier")
    if status == 2:
        assert ended.stderr.startswith(f"error: cannot write out.{suffix}: ")
        assert ended.stderr.count("\n") == 1
        assert len(list(tmp_path.iterdir())) == 3


FLAT = "input limit: money\ninput lcm: factor default 1\noutput premium = round(limit * lcm, 2)"


@pytest.fixture
def flat(book, write):
    """As `book`, on a manual that needs only a limit."""
    write({"m.rules": FLAT})
    return book


@pytest.mark.parametrize("label", ["Total,", " GRAND TOTAL:,", ",Subtotals", "Newark Total,"])
def test_a_row_of_totals_is_refused(flat, label):
    status, _, rows = flat(f"id,name,limit\nTotal Wine,,100\n2,Total,200\n{label},300\n")
    assert (status, column(rows, "premium")) == (1, ["100.00", "200.00", ""])
    assert "looks like a total" in rows[2]["error"]


def test_a_choice_called_total_is_not(book, write):
    write({"m.rules": f'input loss: one of "Total", "Partial"\n{FLAT}'})
    assert column(book("loss,limit\ntotal,100\n")[2], "premium") == ["100.00"]


def test_a_factor_that_may_be_read_a_thousand_times_too_large(flat):
    text = 'limit,lcm\n"1,000","1,350"\n'
    printed = flat(text)[1]
    assert ("under `lcm` may have a decimal comma" in printed, "`limit`" in printed) == (True, False)
    assert "warning" not in flat(text, "--decimal", "point")[1]
    assert "under `lcm` have a decimal point" in flat("limit;lcm\n1;1.350\n1;1.35\n", "--decimal", "comma")[1]


def test_a_sheets_text_and_numbers_are_told_apart(flat, tmp_path):
    workbook(tmp_path / "book.xlsx", [["limit"], ["1.250"], ["1.255"], [1.255], ["1,5"]])
    _, printed, rows = flat(None, "--decimal", "comma", name="book.xlsx")
    assert (column(rows, "premium"), "warning" in printed) == (["1250.00", "1255.00", "1.26", "1.50"], False)


def test_merged_cells_and_leading_zeros(flat, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as file:
        sheet = file.add_worksheet()
        sheet.write_row("B2", ["zip", "limit", "lcm"])
        sheet.write_column("B3", [7030, 10001, 501, "7"], file.add_format({"num_format": "00000"}))
        sheet.write_column("C3", [100, 200])
        sheet.write("B7", 7)
        for cells, value in (("D3:D4", 2), ("C5:C6", 300), ("C7:C8", 400)):
            sheet.merge_range(cells, value)
    rows = flat(None, name="book.xlsx")[2]
    assert column(rows, "premium") == ["200.00", "400.00", "", "", "400.00"]
    assert rows[2]["error"] == "`limit`: `#MERGED` is not a number"
    assert column(rows, "zip") == ["07030", "10001", "00501", "7", "7"]


def test_rows_between_two_stray_quotes_are_warned_about(flat):
    printed = flat('id,limit,note\n1,100,"Joe\n2,200,x\n3,300,pipe 6"\n4,400,y\n')[1]
    assert 'a quotation mark on the line `1,100,"Joe`' in printed
    assert "warning" not in flat('id,limit,note\n1,100,"1 Main St\nNewark, NJ"\n')[1]


@pytest.mark.parametrize("id", ["a", '"a,b"', '5" pipe'])
def test_a_line_that_is_cut_short_is_warned_about(flat, id):
    assert "such as `2,25`, end before" in flat(f"id,limit,lcm\n{id},100,1.35\n2,25")[1]
    assert "warning" not in flat(f"id,limit,lcm,note\n{id},100,1.35\n\n2,25,\n")[1]


@pytest.mark.parametrize(
    "name", ["乐骏".encode("gbk"), "Биме".encode("cp1251"), "Café".encode() + b"\xe9", "O’Neil".encode() + b"\xe9"]
)
def test_text_that_is_unlikely_in_windows_1252_is_warned_about(flat, name):
    status, printed, rows = flat(b"name,limit\n" + name + b",100\n")
    assert (status, column(rows, "premium")) == (0, ["100.00"])
    assert "read as Windows-1252" in printed


@pytest.mark.parametrize("name", ["乐骏抖开".encode(), "“Conceição” SÃO JOÃO\xa0\xa0\xa0\xa0".encode("cp1252")])
def test_likely_text_is_not(flat, name):
    assert "warning" not in flat(b"name,limit\n" + name + b",100\n")[1]


def test_a_nul_spoils_only_its_row(flat):
    rows = flat("id,limit\nfirst,100\nsecond,2\x0000\nthird,300\n")[2]
    assert (column(rows, "premium"), "NUL" in rows[1]["error"]) == (["100.00", "", "300.00"], True)


def test_an_early_excel_date(book, write):
    write({"m.rules": "input born: date\noutput day = born"})
    assert column(book("born\n18264\n1950\n")[2], "day") == ["1950-01-01", ""]


def test_a_book_whose_inputs_are_all_constants(flat):
    assert column(flat("id\n1\n2\n", "limit=100")[2], "premium") == ["100.00"] * 2


def test_other_columns_come_through_as_they_were(flat, run, tmp_path):
    flat("id,*,^a.*$,limit\n1.10,a,b,100\n1.1,c,d,200\n")
    for name in ("out.parquet", "out.xlsx"):
        assert run("book", tmp_path / "m.rules", tmp_path / "book.csv", "-o", tmp_path / name)[0] == 0
    assert pl.read_parquet(tmp_path / "out.parquet").row(0) == ("1.10", "a", "b", "100", 100, None)
    assert [cell.value for cell in openpyxl.load_workbook(tmp_path / "out.xlsx").active["A"]] == ["id", "1.10", "1.1"]
    pl.DataFrame({"limit": [1], "tags": [[1]]}).write_parquet(tmp_path / "book.parquet")
    assert "cannot hold the column `tags`" in flat(None, name="book.parquet")[1]


@pytest.fixture
def listed(book, write):
    """As `book`, on a manual of policies."""
    write({"m.rules": 'input items: list of "item"\noutput premium = sum(items.premium)', "item.rules": FLAT})
    return book


@pytest.mark.parametrize("block", [1, 2**20])
@pytest.mark.parametrize(
    ("text", "premiums"),
    [
        ("limit,policy_id\n100,A\n5,B\n1,000,A\n7,C\n", ["", "5.00", "", "7.00"]),
        ("limit,policy_id\n1,000,A\n5,B\n100,A\n", ["", "5.00", ""]),
        ("policy_id,limit\n1,5\n2,1,000\n2,100\n", ["5.00", "", ""]),
        ("policy_id,limit\nB,5\nA,100\n,900\n,1\nC,7\n", ["5.00", "", "", "", "7.00"]),
        ("name,policy_id,limit\nx,1,1\nTotal,,1\n", ["1.00", ""]),
    ],
)
def test_no_policy_is_priced_without_one_of_its_rows(listed, monkeypatch, block, text, premiums):
    monkeypatch.setattr("asfiled.files.delimited.BLOCK", block)
    rows = listed(text)[2]
    assert column(rows, "premium") == premiums
    assert all(row["premium"] or row["error"] for row in rows)


def test_a_list_that_was_rated_is_not_called_absent(listed):
    assert "Not in the book: lcm, effective" in listed("policy_id,limit\nA,1\n")[1]


def test_a_column_and_a_constant_for_one_input_of_a_list(listed):
    assert "column `items.lcm` takes the place of `lcm=`" in listed("policy_id,limit,items.lcm\nA,1,2\n", "lcm=3")[1]
    assert (
        "`items.lcm=` takes the place of the column `lcm`" in listed("policy_id,limit,lcm\nA,1,2\n", "items.lcm=3")[1]
    )
