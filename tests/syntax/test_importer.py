import io
import random
import shlex
from contextlib import suppress
from itertools import groupby

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pages import pdf, workbook

import asfiled
from asfiled.files.bundled import MANUALS
from asfiled.model import limits, tree
from asfiled.model.errors import File
from asfiled.pages.documents import Line
from asfiled.pages.importer import Options, import_lines
from asfiled.syntax.parser import parse


def rows_of(text):
    return [[cell.strip() for cell in line.strip()[1:-1].split("|")] for line in text.splitlines()[1:]]


@pytest.fixture
def imported(run, tmp_path):
    """Imports a path or a page's text, and gives the table's cells and the notes."""

    def imported(page, options="", name="page.txt", status=0):
        if isinstance(page, str):
            (tmp_path / name).write_text(page, "utf-8")
            page = tmp_path / name
        found, table, notes = run("import", page, *shlex.split(options))
        assert found == status, notes
        return rows_of(table), notes

    return imported


def bundled(path, name):
    """The heading and rows of the bundled table that defines `name`."""
    statements, _ = parse(File(path, (MANUALS / path).read_text("utf-8")))
    table = next(s for s in statements if isinstance(s, tree.Table) and name in [n.text for n in s.names])
    return rows_of("\n".join(["", *(line for line in table.span.text.splitlines() if line.lstrip().startswith("|"))]))


def test_the_package_page_imports_to_the_bundled_table(imported):
    heading, *rows = bundled("nj-package/ML-2023-RLA1/pmf.rules", "property_pmf")
    top = (
        "**A TITLE**\n\n<b>Assignment</b>\t<b>Division</b>\t\t\t\n\t<b>Two</b>\t<b>Three, Four</b>\t<b>Six</b>\tOther\n"
    )
    page = top + "".join("\t".join(row) + "\n" for row in rows) + "\n**Table 1.**"
    assert imported(page, f"--by package --columns {','.join(heading[1:])}")[0] == [heading, *rows]


def test_the_businessowners_page_imports_to_the_bundled_tables(imported):
    path = "nj-businessowners/BP-2019-RLA1/base-loss-costs.rules"
    left, right = bundled(path, "building_loss_cost"), bundled(path, "sales_loss_cost")
    heading, *rows = [a + b[1:] for a, b in zip(left, right, strict=True)] if left != right else left
    top = "| Territory | COSTS | | | | | |\n|---|---|---|---|---|---|---|\n| | PROPERTY | | LIABILITY | | | |\n"
    top += "| | A \\$100 | B | C | D | E | F |\n"
    page = top + "".join(f"| {' | '.join(row)} |\n" for row in rows) + "| | | | | | | |\n"
    assert imported(page, f"--columns '{'|'.join(heading[1:])}'")[0] == [heading, *rows]


@pytest.mark.parametrize("own_column", [True, False], ids=["groups in a column", "groups under Contents"])
def test_rule_85_imports_from_a_workbook_laid_out_like_the_page(imported, tmp_path, own_column):
    heading, *rows = bundled("nj-property/CF-2024-RLA1/rule-85.rules", "bg1_loss_cost")
    rows = [row for row in rows if row[0].isdigit() and row[-1][0].isdigit()]
    gap, sheet, merges = [""] * own_column, [], []
    for count, (code, lines) in enumerate(groupby(rows, lambda row: row[0])):
        if count % 11 == 0:
            sheet += [["85. CLASS LOSS COSTS" + " (Cont'd)" * bool(count)], [code, "A description"], []]
            sheet += [["Class Code", "Coverage", *gap, "Construction (Code)"]]
            merges.append((len(sheet) - 1, 2 + own_column, len(sheet) - 1, 6 + own_column, "Construction (Code)"))
            sheet += [["", "", *gap, "Frame (1)", "Joisted\nMasonry (2)", "N (3)", "M (4)", "F (5) Or (6)"]]
        top = len(sheet)
        for _, coverage, group, *figures in lines:
            figures = [(float(figure), "0.000") for figure in figures]
            label = "Building (1)" if coverage == "building" else "Contents (2)"
            sheet += [["", label]] if group == "A" else []
            labels = [label, *gap] if group == "any" else [*gap, group.replace(", ", "&")]
            sheet.append([(int(code), "0000") if len(sheet) == top else "", *labels, *figures])
        merges += [(top, 0, len(sheet) - 1, 0, code)] if count % 2 else []
    path = workbook(tmp_path / "85.xlsx", sheet, lambda page, _: [page.merge_range(*merge) for merge in merges])
    options = """--name bg1_loss_cost --by class_code,coverage,contents_group --across construction --blank any
        --columns '1|2|3|4|5, 6' --replace 'Building (1)=building' --replace 'Contents (2)=contents'
        --replace 'B&C=B, C'"""
    table, notes = imported(path, options)
    assert len(rows) > 200 and table == [heading, *rows]
    assert "line 1 not used (above the table): 85. CLASS" in notes and "(repeats the heading)" in notes


LIST = [["code", "rate", "credit"], ["0311", "0.100", "85%"], ["0312", ".035", "$1,250"]]


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("a.csv", 'A title,,\n\nCode,Rate,Credit\n0311,0.100,85%\n,,\n0312,.035,"$1,250"\n'),
        ("a.csv", 'sep=;\nCode;Rate;Credit\n="0311";0.100;85%\n0312;.035;$1,250\n'),
        ("a.txt", 'Code,Rate,Credit\n0311,0.100,85%\n0312,.035,"$1,250"\n'),
        ("a.txt", '"Code"\tRate\tCredit\n0311\t0.100\t85 %\n0312\t.035\t$ 1,250\n'),
        ("a.md", "# Title\nCode | **Rate** | <u>Credit</u>\n:--|--:|---\n0311|0.100|85%\n0312|.035|\\$1,250\n"),
        ("a.txt", "Rule 9\nCode Rate Credit\n0311 0.100 85%\nPage 2\nCode Rate Credit\n0312 .035 $ 1,250\n"),
    ],
)
def test_figures_are_kept_as_displayed(imported, name, page):
    assert imported(page, "--decimal point", name)[0] == LIST


def test_standard_input_and_a_new_file(run, monkeypatch, tmp_path):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"Zone\tRate\nA, B\t0.10\nOver There\t0.20\n")))
    out = tmp_path / "out.rules"
    assert run("import", "-", "-o", out, "--type", "per $100")[0] == 0
    text = out.read_text("utf-8")
    assert run("import", "-", "-o", out)[0] == 2 and out.read_text("utf-8") == text
    out.write_text(text + 'input zone: one of "A, B", "Over There"\noutput p = rate per $100 of $1,000', "utf-8")
    assert [asfiled.load(out).rate({"zone": zone})["p"] for zone in ("A, B", "Over There")] == [1, 2]


def test_a_pdf_page(imported, tmp_path):
    top = ["Rule 9", "Code\tRate\tCredit"]
    path = pdf(tmp_path / "a.pdf", ["A cover"], [*top, "0311\t0.100\t85%"], None, [*top, "0312\t.035\t$1,250"])
    table, notes = imported(path, "--pages 2-")
    assert table == LIST
    assert "page 3 not used (a scan)" in notes and "page 4, line 2 not used (repeats the heading)" in notes
    assert "no text layer" in imported(path, "--pages 3", status=2)[1]


REDLINE = "Symbol\nAA A\nZone I\nBuilding .035.036 .050\nContents .034 1.0611.162\nZone II\nBuilding .059.062 .065\n"


@pytest.mark.parametrize(
    ("side", "figures"), [("first", [".035", "1.061", ".059"]), ("second", [".036", "1.162", ".062"])]
)
def test_a_redline_is_read_as_told(imported, side, figures):
    assert imported(REDLINE, f"--name r --by zone,coverage --across symbol --redline {side}")[0] == [
        ["zone", "coverage", "AA", "A"],
        ["Zone I", "Building", figures[0], ".050"],
        ["Zone I", "Contents", ".034", figures[1]],
        ["Zone II", "Building", figures[2], ".065"],
    ]


@pytest.mark.parametrize(
    ("page", "options", "fix", "last"),
    [
        ("k\tv\nA\t.035.036", "", "--redline first", ["A", ".035"]),
        ("k\tv\nA\t.035 .036\nB\t.1\nC\t5%10%", "", "--redline second", ["C", "10%"]),
        ("k\tj\tv\nA\tx\t1\nB\t\t2", "", "--blank any", ["B", "any", "2"]),
        ("k\tj\tv\nA\tx\t1\nB\t\t2", "", "--blank above", ["B", "x", "2"]),
        ("k a b\nA 1.1 1.2\nB 1.3", "", "--short skip", ["A", "1.1", "1.2"]),
        ("k a b\nA 1.1 1.2\nB 1.3", "", "--short left", ["B", "1.3", "-"]),
        ("k a b\nA 1.1 1.2\nB 1.3 1.4\nEdition 1 2024", "", "--short skip", ["B", "1.3", "1.4"]),
        ("k v\nA 1.1\nB 1.3\nC 1", "", "--short left", ["C", "1"]),
        ("k a b\nA 1.1 1.2\nB 1.3 Company", "", "--replace Company=-", ["B", "1.3", "-"]),
        ("k;v\nA;1,102", "", "--decimal comma", ["A", "1.102"]),
        ("k;v\nA;1,102", "", "--decimal point", ["A", "1,102"]),
        ("k\tv\nA\t0,5", "", "--decimal comma", ["A", "0.5"]),
        ("k\ta\tb\nA\t1\t2\nB\t3\tN/A", "", '--replace "N/A=-"', ["B", "3", "-"]),
        ("k\t1\t2\nA\t10\t20", "--name g --across j", "--heading 1", ["A", "10", "20"]),
        ("A\t1\t2\nB\t10\t20", "--by k --columns a,b", "--heading 0", ["B", "10", "20"]),
        ("k\t1\t2\nA\t.1\t.2", "--name g", "--across j", ["A", ".1", ".2"]),
        ("k\t1\t2\nA\t.1\t.2", "", "--columns a,b", ["A", ".1", ".2"]),
        ("k\ta\tb\nA\t.1\t.2", "--across j", "--name g", ["A", ".1", ".2"]),
        ("k\tj\tv\nA\t1\t.1\nA\t2\t.2", "", "--by k,j", ["A", "2", ".2"]),
        ("k\tv\nA\t.1\nj\tw\nB\t.2", "", "--lines 3-", ["B", ".2"]),
        ("k\tv\nA\t.1\n\t.2", "", "--lines 1-2", ["A", ".1"]),
    ],
)
def test_a_doubt_is_refused_with_the_option_that_settles_it(imported, page, options, fix, last):
    assert fix.split()[0] in imported(page, options, status=2)[1]
    assert imported(page, f"{options} {fix}")[0][-1] == last


def test_every_line_is_used_or_reported(imported):
    page = "Title\nZone\tRate\nA\t.1\nA footer\nZone\tRate\nA\t.1\nB\t.2\nA note"
    table, notes = imported(page)
    assert table == [["zone", "rate"], ["A", ".1"], ["B", ".2"]]
    assert notes.splitlines() == [
        "line 1 not used (above the table): Title",
        "line 4 not used (no figures): A footer",
        "line 5 not used (repeats the heading): Zone Rate",
        "line 6 not used (repeats line 3): A .1",
        "line 8 not used (no figures): A note",
        "rows imported: 2; lines not used: 5",
    ]


def test_a_footer_is_not_taken_for_the_key_of_a_row_on_the_next_page(imported):
    page = "k\tj\tv\nA\tx\t.1\nA footer\nk\tj\tv\n\ty\t.2"
    assert imported(page)[0][-1] == ["A", "y", ".2"]


def test_bands_and_lists_of_keys(imported):
    page = "k\tv\n1-25\t1\n001–003, 005\t2\nOver $500\t3\n9-1\t4\nUp to 10 Units\t5"
    keys = [row[0] for row in imported(page)[0][1:]]
    assert keys == ["1 .. 25", "001 .. 003, 005", "over $500", "9-1", '"Up to 10 Units"']


def test_a_cell_of_one_character_does_not_break_a_pdf_line(imported, tmp_path):
    path = pdf(tmp_path / "a.pdf", ["k\ta\tb", "North\t$49,174\t3", "South\t5\t5", "West\t0.042\t1"])
    table, _ = imported(path, "--short left")
    assert table[1:] == [["North", "$49,174", "3"], ["South", "5", "5"], ["West", "0.042", "1"]]


def test_an_accent_is_one_character_however_it_was_saved(imported):
    assert imported("k\tv\nCafe\u0301\t.1")[0][1] == ["Caf\u00e9", ".1"]


@pytest.mark.parametrize(
    ("page", "options", "table"),
    [
        ("A title\nyear 27 39\n2021 1.5 1.2", "--name g --across age", [["year", "27", "39"], ["2021", "1.5", "1.2"]]),
        ("k  a  b\n1 to 25   9.78   1.55", "", [["k", "a", "b"], ["1 .. 25", "9.78", "1.55"]]),
        ("k\t1\t2\t3, 4\nA\t.1\t.2\t.3", "--name g --across j", [["k", "1", "2", "3, 4"], ["A", ".1", ".2", ".3"]]),
    ],
)
def test_figures_in_a_heading_or_a_key_are_not_values(imported, page, options, table):
    assert imported(page, options)[0] == table


@pytest.mark.parametrize(
    ("page", "options", "message"),
    [
        ("A title\nNorth 1.5 1.2\nSouth 1.4 1.3", "--by k", "--columns"),
        ("k j a b\nNew York Class -2.5% 1.5%\nNew York Other 3.5% 0.5%", "--by k,j", "where one key ends"),
    ],
)
def test_spaces_alone_do_not_settle_headings_or_keys(imported, page, options, message):
    assert message in imported(page, options, status=2)[1]


def test_a_table_of_text(imported):
    table, _ = imported('Classes,\nClass,Group\n0311,"Homes, large"\n0312,Shops', name="a.csv")
    assert table == [["class", "group"], ["0311", '"Homes, large"'], ["0312", "Shops"]]


def test_a_workbook_shows_what_it_hides(imported, tmp_path):
    def finish(sheet, book):
        sheet.set_row(2, options={"hidden": True})
        sheet.set_column(1, 1, options={"hidden": True})
        sheet.merge_range(3, 2, 3, 3, 0.5, book.add_format({"num_format": "0.00"}))
        book.add_worksheet("Empty")

    rows = [["k", "old", "a", "b"], ["A", 9, 1, 2], ["B", 9, 3, 4], ["C", 9]]
    table, notes = imported(workbook(tmp_path / "a.xlsx", rows, finish))
    assert table == [["k", "a", "b"], ["A", "1", "2"], ["C", "0.50", "0.50"]]
    assert "column B not used (hidden)" in notes and "line 3 not used (hidden)" in notes


@pytest.mark.parametrize(
    ("finish", "message"),
    [
        (lambda sheet, book: book.add_worksheet("Other").write(0, 0, 1), "choose one with --sheet"),
        (lambda sheet, book: sheet.write_formula(1, 1, "=1+1", None, ""), "formula in B2 has no saved value"),
        (
            lambda sheet, book: sheet.write(1, 2, 3, book.add_format({"font_strikeout": True})),
            "`~~3~~` is not a figure",
        ),
        (lambda sheet, book: sheet.write(1_000_000, 16_000, 1), "limit"),
    ],
)
def test_a_workbook_that_cannot_be_trusted_is_refused(imported, tmp_path, finish, message):
    path = workbook(tmp_path / "a.xlsx", [["k", "a", "b"], ["A", 1, 2], ["B", 3, 4]], finish)
    assert message in imported(path, status=2)[1]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "is empty"),
        (b"PK\x03\x04junk", "damaged"),
        (b"%PDF-1.4 junk", "damaged"),
        (b"\xd0\xcf\x11\xe0", ".xls"),
        (b'k\tv\n"A\t1\nB\t2\n', "never closed"),
        (b"k\tv\n" + b"A\t1\n" * limits.IMPORT_CELLS, "may span"),
    ],
    ids=range(6),
)
def test_an_unusable_file_is_refused(imported, tmp_path, data, message):
    (tmp_path / "a").write_bytes(data)
    assert message in imported(tmp_path / "a", status=2)[1]


WORDS = st.sampled_from(["", "", "A", "b c", "1", "02", ".5", "0.10", "5%", ".1.2", "-", "(1)", '"', "1,0", "#", "a|b"])


@settings(max_examples=300)
@given(
    st.lists(st.lists(WORDS, max_size=5), max_size=7),
    st.sampled_from(["\t", "|", ",", " ", "  "]),
    st.builds(
        Options,
        by=st.sampled_from([(), ("k",), ("k", "j"), ("k", "j", "i")]),
        columns=st.sampled_from([(), ("a",), ("a", "b")]),
        replace=st.just({}),
        heading=st.sampled_from([None, 0, 1]),
        **dict.fromkeys(["name", "type", "across"], st.none()),
    ),
)
def test_any_page_gives_a_table_or_an_error(rows, mark, options):
    with suppress(asfiled.Error):
        text = import_lines([Line(mark.join(row), at) for at, row in enumerate(rows, 1)], options).text
        assert not parse(File("imported", text))[1]


@pytest.mark.parametrize("mark", [",", "|", " "])
@pytest.mark.parametrize("place", range(3))
@pytest.mark.parametrize("cell", ["N/A", "Refer", "~~.035~~", ".035*", "#REF!"])
def test_a_row_without_a_plain_figure_is_refused_wherever_it_stands(imported, mark, place, cell):
    rows = [["North", ".5"], ["South", ".6"]]
    rows.insert(place, ["West", cell])
    page, name = "\n".join(map(mark.join, [["k", "v"], *rows])), "a.csv" if mark == "," else "a.txt"
    for options in ("", "--by k --name v"):
        assert f'--replace "{cell}=-"' in imported(page, options, name, status=2)[1]
    rows[place][1] = "-"
    assert imported(page, f"--replace '{cell}=-'", name)[0] == [["k", "v"], *rows]


@pytest.mark.parametrize(
    "page",
    [
        "k\tv\nWest\tCompany\nNorth\t.5\nSouth\t.6",
        "\tv\n001\tCompany\n002\t.5\n003\t.6",
        "k v\nA Company\nB .5\nC .6",
        "k v\nWest Company\nNorth .5\nSouth .6",
    ],
)
def test_a_first_row_of_words_is_not_taken_for_the_heading(imported, page):
    assert "line 2: this may be a row or the heading" in imported(page, "--by k --name v", status=2)[1]
    table, _ = imported(page, "--by k --name v --heading 1 --replace Company=-")
    assert [row[1] for row in table] == ["v", "-", ".5", ".6"]


def test_a_first_row_of_whole_numbers_is_not_taken_for_the_heading(imported):
    page, options = "k a b\nOther 1 2\n001 .5 .1\n002 .6 .2", "--name g --across j"
    assert "line 2: this may be a row or the heading" in imported(page, options, status=2)[1]
    assert imported(page, options + " --heading 1")[0] == [line.split() for line in page.splitlines()]


def test_a_first_row_without_its_key_is_not_taken_for_the_heading(imported):
    assert "line 2: this may be a row" in imported("k\ta\tb\n\t.1\t.2\nB\t.3\t.4", status=2)[1]


@pytest.mark.parametrize(("options", "lines"), [("", [1]), ("--by k", [1]), ("--by k --columns a,b", [1, 2])])
def test_a_line_of_the_heading_that_gave_no_name_is_listed(imported, options, lines):
    notes = imported("\tCosts\nZone\tFire\tWind\nA\t.1\t.2", options)[1]
    assert [note.partition(":")[0] for note in notes.splitlines()[:-1]] == [
        f"line {line} not used (a heading that gave no name)" for line in lines
    ]


@pytest.mark.parametrize(
    ("first", "second", "options"),
    [
        ("Terr A B", "Terr C D", ""),
        ("Terr A B", "Terr B A", "--by k"),
        ("Terr A B", "Zone C D", ""),
        ("Terr A B", "Terr C D\nPage 2\nA footer", ""),
        ("A B", "B A", "--by k"),
        ("Terr Frame Fire Resistive", "Terr Masonry Other", "--by k --columns A,B"),
        ("Terr 1 2", "Terr 3 4", "--heading 1"),
        ("Terr 1 2", "Terr 3 4", "--short skip"),
        ("Terr 1 2", "Terr 3 4", "--short left"),
        ("Terr 1 2", "Zone 3 4", ""),
    ],
)
@pytest.mark.parametrize("mark", [" ", "  "])
def test_a_second_block_is_not_put_under_the_first_blocks_columns(imported, first, second, options, mark):
    def page(heading):
        return f"{first}\n001 .1 .2\n002 .3 .4\n{heading}\n003 .5 .6".replace(" ", mark)

    options += " --name t --across s"
    assert "error: line 4: " in imported(page(second), options, status=2)[1]
    assert imported(page(first), options)[0][1:] == [["001", ".1", ".2"], ["002", ".3", ".4"], ["003", ".5", ".6"]]


@pytest.mark.parametrize("mark", [" ", "\t"])
def test_a_second_heading_of_numbers_is_no_row_among_whole_numbers(imported, mark):
    page = "Terr 1 2\n001 10 20\nTerr 3 4\n003 50 60".replace(" ", mark)
    assert "line 3: this looks like" in imported(page, "--name t --across s --heading 1", status=2)[1]


@pytest.mark.parametrize("dash", "-−–")
def test_a_spaced_minus_is_not_dropped(imported, dash):
    page = "Class Factor Credit\nA (0.05) 1.0\nB −0.10 2.0\nC {}0.10 3.0"
    assert "line 4: this dash may be a minus" in imported(page.format(dash + " "), status=2)[1]
    assert imported(page.format(dash))[0][-1] == ["C", dash + "0.10", "3.0"]


@pytest.mark.parametrize("figures", [[".1", ".2"], ["10", "20"], ["10"]])
def test_a_page_number_is_no_row(imported, figures):
    width = len(figures)
    lines = [["k", "a", "b"], ["A", *figures], ["Page", "1", "2024"], ["B", *figures]]
    table, notes = imported("\n".join(" ".join(line[: width + 1]) for line in lines))
    assert table[1:] == [["A", *figures], ["B", *figures]] and "line 3 not used (a page number)" in notes


def test_whole_numbers_beside_thousands_are_rows(imported):
    assert imported("k v\nA 1,250\nB 950\nC 2,000")[0][1:] == [["A", "1,250"], ["B", "950"], ["C", "2,000"]]


def test_a_skipped_line_is_listed_though_its_label_is_a_dash(imported):
    assert "line 4 not used" in imported("k a b\nA .1 .2\nB .3 .4\n- .5", "--short skip")[1]


@pytest.mark.parametrize(
    ("keys", "cells"),
    [
        (["10-1234", "10-1235", "2345-6789"], ["10-1234", "10-1235", "2345-6789"]),
        (["10-1234", "1235-5000"], ["10 .. 1234", "1235 .. 5000"]),
        (["500-1000", "Over 1,000"], ["500 .. 1000", "over 1,000"]),
    ],
)
def test_a_code_with_a_hyphen_is_not_a_range(imported, keys, cells):
    assert [row[0] for row in imported("k\tv\n" + "".join(f"{key}\t.1\n" for key in keys))[0][1:]] == cells


@pytest.mark.parametrize("other", [(5, ";;;"), 6])
def test_a_figure_that_its_format_hides_is_refused(imported, tmp_path, other):
    path = workbook(tmp_path / "a.xlsx", [["k", "v"], ["A", (5, ";;;")], ["B", other]])
    assert "line 2: `5 (not as shown)` is not a figure" in imported(path, status=2)[1]


def test_each_row_of_an_untidy_page_is_imported_whole_or_listed():
    dice, tables = random.Random(1), 0
    odd = ["N/A", "Company", "-", "7", ".9*", "~~.9~~"]
    for _ in range(1500):
        width, mark = dice.randint(1, 3), dice.choice(["\t", "|", " ", "  "])
        rows = [
            [key, *(dice.choice(odd) if dice.random() < 0.12 else f"{dice.random():.3f}" for _ in range(width))]
            for key in dice.choice([["A", "B", "C", "D"], ["001", "002", "003", "004"]])
        ]
        lines = [Line(mark.join(row), at) for at, row in enumerate([["k", *"abc"[:width]], *rows])]
        with suppress(asfiled.Error):
            found = import_lines(lines, Options(by=dice.choice([(), ("k",)]), short=dice.choice([None, "skip"])))
            listed = {line.number for line, _ in found.unused}
            assert rows_of(found.text)[1:] == [row for at, row in enumerate(rows, 1) if at not in listed], lines
            tables += 1
    assert tables > 500
