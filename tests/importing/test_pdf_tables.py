"""`import` on PDFs, whose tables are read from where their words and rules stand."""

import random
import shlex
from contextlib import suppress

import pytest
from drawn import cells_of, draw, sketch, verdict
from reportlab.lib.pdfencrypt import StandardEncryption
from reportlab.pdfgen.canvas import Canvas

import asfiled


@pytest.fixture(params=[False, True], ids=["unruled", "ruled"])
def imported(request, run, tmp_path):
    """Imports sketched pages, and gives the rule text and the notes."""

    def imported(pages, options="", status=0, **how):
        pages = [pages] if isinstance(pages, str) else pages
        path = sketch(tmp_path / "a.pdf", *pages, ruled=request.param, **how)
        found, text, notes = run("import", path, *shlex.split(options))
        assert found == status, notes
        return text, notes

    return imported


def test_pages_of_many_layouts(run, tmp_path):
    for seed in range(80):
        made = draw(seed, tmp_path / "a.pdf")
        assert verdict(made, *run("import", tmp_path / "a.pdf")[:2]) == "right", (seed, made.style)


TIERS = """
    Region 2 Rates

    Amount | Rate
    Minimum | $450
    $50,001 up to and including $100,000 | $640
    $100,001 up to and including $300,000 | $13.25 per $5,000
    Above $300,000 | $ 7.10 per $5,000
"""


def test_bands_and_rates_rate_as_printed(imported, manual):
    text, _ = imported(TIERS)
    rules = "input amount: money\noutput charge = rate_per_5000 per $5,000 of amount\noutput least = rate_minimum\n"
    quote = manual(text + rules).rate({"amount": 200_000})
    assert (quote["charge"], quote["least"]) == (530, 450)


@pytest.mark.parametrize(
    ("page", "opening", "keys"),
    [
        ("Amount Up to and Including|Fee\n$100|$5\n$200|$6", "amount up to", ["$100", "$200"]),
        ("Age From|Age To|Fee\n0|4|$5\n5|and over|$6", "age: count", ["0 .. 4", "5 and over"]),
        ("Over|But Not Over|Fee\n$0|$40|$5\n$40|$90|$6", "key: money", ["over $0 up to $40", "over $40 up to $90"]),
        ("Age|Fee\nLess than 1 year|$5\n1-5 years|$6", "age: factor", ["under 1", "1 .. 5"]),
        (
            "Size|Fee\nFirst $100|$5\nNext $400|$6\nBalance|$7",
            "size: money",
            ["up to $100", "over $100 up to $500", "over $500"],
        ),
        ("Class|Fee\n1-3|$5\n8B, 9|$6", "class", ["1, 2, 3", "8B, 9"]),
        ("Coast|Fee\n0 to 500 feet|$5\n1 to 2 miles|$6", "coast", ["0 to 500 feet", "1 to 2 miles"]),
        ("Zip|Fee\n07001 07002|$5\n07003|$6", "zip", ["07001, 07002", "07003"]),
        ("Code|Fee\n10-1234|$5\n20-5678|$6", "code", ["10-1234", "20-5678"]),
    ],
)
def test_keys(imported, manual, page, opening, keys):
    text, _ = imported(page)
    assert (text.splitlines()[0], [row[0] for row in cells_of(text)[1:]]) == (f"table by {opening}", keys)
    manual(text)


def test_what_stands_in_for_a_figure(imported):
    page = 'Limit|Shop|Office\n$100|5%|N/A\n$200|6|1.10\n$300|7|"\n$400|8|Refer to company\nTotal|26|2.20'
    text, notes = imported(page)
    rows = [
        ["$100", "5%", "-"],
        ["$200", "6%", "1.10"],
        ["$300", "7%", "1.10"],
        ["$400", "8%", 'refer "Refer to company'],
    ]
    assert cells_of(text)[1:] == rows
    assert "(a total)" in notes


def test_several_tables_are_listed(imported, tmp_path):
    page = TIERS + "\n    Fees\n\n    Kind | Fee\n    Late | $10\n    Wire | $25"
    _, refusal = imported(page, status=2)
    assert "there are 2 tables on page 1" in refusal and "2 rows, 2 columns" in refusal
    assert "Region 2 Rates" in imported(page, "--list")[0]
    assert cells_of(imported(page, "--table 2")[0]) == [["kind", "fee"], ["Late", "$10"], ["Wire", "$25"]]
    imported(page, "--table 3", status=2)


def test_all_tables_make_a_manual(imported, tmp_path):
    perils = "Exhibit {}\n\n{}\n\n{}|Fire|Wind\nA|{}|1.10\nB|1.20|1.30".format
    pages = [
        perils(1, "Zone Factor", "Zone", "0.90"),
        perils(2, "Roof Factor", "Roof", "0.50"),
        "Odd\n\nK|V\nA|1.0\nA|2.0",
    ]
    _, notes = imported(pages, f"--all --across peril -o {shlex.quote(str(folder := tmp_path / 'm'))}", status=1)
    assert "table 3 (page 3) not imported" in notes
    assert (folder / "2-exhibit-2-roof-factor.rules").read_text().startswith('cite "Exhibit 2, Roof Factor, page 2"')
    (folder / "_draft/inputs.rules").rename(folder / "inputs.rules")
    (folder / "rule.rules").write_text("output total = sum(zone_factor * roof_factor over peril)")
    assert str(asfiled.load(folder).rate({"zone": "A", "roof": "B"})["total"]).rstrip("0") == "2.51"


def test_a_table_over_pages(imported):
    pages = ["Rates\n\nZone|Rate\nA|1.10\nB|1.20\n\n\n\nPage 1", "Rates\n\nC|1.30\n\n\n\nPage 2"]
    assert [row[0] for row in cells_of(imported(pages)[0])] == ["zone", "A", "B", "C"]
    assert "the table is on page 2 too" in imported(pages, "--pages 1")[1]
    assert "2 tables" in imported([pages[0], pages[0].replace("Rates", "Fees")], status=2)[1]


def test_a_figure_in_no_cell_is_reported(imported):
    notes = imported("Zone|Rate\nA|1.10\nB|1.20\n\nAdd $15 for each further building on the premises.")[1]
    assert "line 4 not used (its figures are in no cell): Add $15" in notes


REDLINE = "Zone|Class|Rate\nI|A|~1.05~_1.07_\n|B|1.2~5~_9_\nII|~A~|~1.35~\n|B|1.45\n|_C_|_1.55_"


def test_a_redline_has_two_editions(imported):
    filed = [["I", "A", "1.07"], ["I", "B", "1.29"], ["II", "B", "1.45"], ["II", "C", "1.55"]]
    earlier = [["I", "A", "1.05"], ["I", "B", "1.25"], ["II", "A", "1.35"], ["II", "B", "1.45"]]
    assert cells_of(imported(REDLINE)[0])[1:] == filed
    assert cells_of(imported(REDLINE, "--earlier")[0])[1:] == earlier


def test_a_row_keeps_the_figures_that_are_not_struck(imported):
    page = "Zone|Fire|Wind\nA|1.10|1.20\nB|1.30|~1.40~"
    assert cells_of(imported(page.replace("1.10", "1.~1~_9_0"), "--earlier")[0])[1] == ["A", "1.10", "1.20"]
    assert cells_of(imported(page)[0])[2] == ["B", "1.30", "-"]


def test_a_step_under_a_grid_is_a_table_of_its_own(imported, manual):
    text, _ = imported("Premiums\n\nAmount|1-6|7-10\n$10,000|$50|$60\n$20,000|$80|$90\nEach Add'l $1,000|$3|$4")
    rules = "input amount: money\ninput column: count\noutput total = premiums + premiums_each_addl_1000\n"
    assert manual(text + rules).rate({"amount": 20_000, "column": 8})["total"] == 94


def test_a_struck_table_is_not_filed(imported):
    page = "~Zone~|~Rate~\n~A~|~1.10~\n~B~|~1.20~"
    assert "the whole table is struck out" in imported(page, status=2)[1]
    assert cells_of(imported(page, "--earlier")[0]) == [["zone", "rate"], ["A", "1.10"], ["B", "1.20"]]
    assert "warning: some text of page 1 is struck out" in imported(page, "--lines 1- --by zone --columns rate")[1]


def test_a_scan_is_read_only_as_far_as_its_picture_bears_it_out(run, tmp_path):
    page = "Limit|Premium\n" + "\n".join(f"{1000 + 111 * at}|{459 + 37 * at}" for at in range(20))
    status, text, notes = run("import", sketch(tmp_path / "a.pdf", page, scan={}))
    assert (status, cells_of(text)[1]) == (0, ["1000", "459"]) and "OCR layer" in notes
    misread = sketch(tmp_path / "a.pdf", page, scan={"459": "359"})
    status, _, refusal = run("import", misread)
    assert status == 2 and "does not bear out 1 of its figures" in refusal
    status, _, notes = run("import", misread, "--trust-ocr")
    assert status == 0 and [line for line in notes.splitlines() if "doubtful" in line] == [
        "doubtful figure on page 1, line 2: 359"
    ]
    assert (
        "print that OCR did not read"
        in run("import", sketch(misread, page, scan={"1111": "", "496": ""}), "--trust-ocr")[2]
    )
    assert run("import", sketch(misread, "Limit|Premium\n100|459\n200|470", scan={}))[0] == 2


@pytest.mark.parametrize(
    ("page", "cause"),
    [
        ("Zone|Rate\nA|1.10\nB|1.25^1\nC|1.30", "has a footnote"),
        ("Zone|Rate\nA|1.10\nB|Included\nC|1.30", "`Included` is not a figure"),
        ("Limit|Rate|Fee\n100|10|1\n200|15|2\n200|17|3\n300|19|4", "has the keys of page 1, line 3"),
        ("Fire|Wind|Theft\n1.003|1.004|1.005\n1.103|1.104|1.105", "the first column looks like the others"),
        ("Zone|Fire|Wind\nA|1.10|1.20\nB|1.30|1.40\nRoof|Hail|Snow\nC|1.50|1.60", "heading of another table"),
        ("A|1.10\nB|1.25\nC|1.30", "has no heading"),
        ("Zone|Rate\nA|1.10\nNorth\nC|1.30", "North"),
        ("The premium is 10% of the limit, and\nis never less than $100 for each policy.", "no table was found"),
    ],
)
def test_a_doubt_is_refused_with_its_cause(imported, page, cause):
    assert cause in imported(page, status=2)[1]


def test_advice_can_be_pasted_into_a_shell(imported):
    page = "Zone|Rate\nA|$10\nB|$25^1\nC|$30"
    advice = imported(page, status=2)[1].splitlines()[0].partition("give ")[2]
    assert advice == "--replace '$25^1=$25'"
    assert cells_of(imported(page, advice)[0])[2] == ["B", "$25"]


def drawn_over(path, mark, **options):
    canvas = Canvas(str(path), **options)
    for at, row in enumerate([("Zone", "Rate"), ("A", "1.10"), ("B", "1.20"), ("C", "1.30")]):
        for column, text in enumerate(row):
            canvas.drawString(100 + 100 * column, 700 - 16 * at, text)
    mark(canvas)
    canvas.save()
    return path


def test_what_a_reader_does_not_see_is_not_read(run, tmp_path):
    def hidden(canvas):
        canvas.setFillGray(1)
        canvas.drawString(100, 636, "D")
        canvas.drawString(200, 636, "9.99")
        canvas.setFillGray(0.8)
        canvas.setFont("Helvetica", 60)
        canvas.drawString(90, 668, "DRAFT 2")

    assert [row[1] for row in cells_of(run("import", drawn_over(tmp_path / "a.pdf", hidden))[1])] == [
        "rate",
        "1.10",
        "1.20",
        "1.30",
    ]


def test_a_small_raised_digit_is_a_footnote(run, tmp_path):
    def mark(canvas):
        canvas.setFont("Helvetica", 10.5)
        canvas.drawString(200 + canvas.stringWidth("1.10", "Helvetica", 12), 686, "1")

    assert "`1.10^1` has a footnote" in run("import", drawn_over(tmp_path / "a.pdf", mark))[2]


def test_a_minus_at_the_far_side_of_its_cell(run, tmp_path):
    def minus(canvas):
        canvas.drawString(163, 668, "-")

    def ruled(canvas):
        minus(canvas)
        canvas.grid([95, 160, 240], [712 - 16 * at for at in range(5)])

    assert cells_of(run("import", drawn_over(tmp_path / "a.pdf", ruled))[1])[2] == ["B", "-1.20"]
    assert "may be a minus" in run("import", drawn_over(tmp_path / "a.pdf", minus))[2]


def test_a_crossed_out_table_is_refused(run, tmp_path):
    path = drawn_over(tmp_path / "a.pdf", lambda canvas: canvas.line(90, 710, 240, 645))
    assert "may be crossed out" in run("import", path)[2]


def test_a_locked_or_damaged_file(run, tmp_path):
    path = drawn_over(tmp_path / "a.pdf", lambda canvas: None, encrypt=StandardEncryption("secret"))
    assert "has a password" in run("import", path)[2]
    whole, chance = sketch(path, TIERS, ruled=True).read_bytes(), random.Random(1)
    for _ in range(60):
        data = bytearray(whole)
        for at in chance.sample(range(len(data)), 12):
            data[at] = chance.choice(b"0123456789 ()-.\xff")
        path.write_bytes(data)
        assert run("import", path)[0] in (0, 2)


def scattered(chance):
    """A page of cells at random."""
    cells = [
        "",
        "",
        "A",
        "b c",
        "1",
        "02",
        "1.5",
        "$5",
        "5%",
        "-",
        "(1)",
        '"',
        "~2.5~",
        "_3_",
        "1-4",
        "From",
        "To",
        "N/A",
        "$",
        "Total",
        "Over 5",
    ]
    width = chance.randint(1, 6)
    lines = (
        "|".join(chance.choices(cells, k=chance.choice([width] * 5 + [1, 2]))) for _ in range(chance.randint(1, 9))
    )
    return "Title\n" + "\n".join(lines)


def test_any_page_gives_a_table_or_a_refusal(run, tmp_path):
    chance = random.Random(2)
    for number in range(120):
        path = sketch(tmp_path / "a.pdf", scattered(chance), scattered(chance), ruled=number % 2)
        options = chance.choice([[], ["--earlier"], ["--blank", "any"], ["--across", "k"], ["--by", "a,b"]])
        status, text, _ = run("import", path, "--table", 1, *options)
        assert status in (0, 2)
        (tmp_path / "a.rules").write_text(text, "utf-8")
        with suppress(asfiled.Error):
            asfiled.load(tmp_path / "a.rules").verify(against=path)
