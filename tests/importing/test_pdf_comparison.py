"""`verify --against` on PDFs, whose tables are compared cell by cell."""

import pytest
from drawn import draw, sketch

import asfiled

PAGE = """
    Roof Factor

    Form | Roof | Fire | Wind
    HO3 | Metal | 1.000 | 0.900
    HO3 | Slate | 0.950 | 0.850
    HO3 | Wood Shake | 1.200 | 1.100
    HO4 | N/A | 1.000 | 1.000
"""
RULES = """\
table by form, roof
  | form | roof       | fire  | wind  |
  | HO3  | Metal      | 1.000 | 0.900 |
  | HO3  | Slate      | 0.950 | 0.850 |
  | HO3  | Wood Shake | 1.200 | 1.100 |
  | HO4  | any        | 1.000 | 1.000 |
"""


@pytest.fixture
def against(manual, tmp_path):
    """What is wrong with each line of the rule file, and the notes."""

    def against(rules, *pages, **how):
        verification = manual(rules).verify(against=sketch(tmp_path / "a.pdf", *pages, **how))
        assert verification.checks
        return {check.line: check.detail for check in verification.checks if not check.ok}, " ".join(verification.notes)

    return against


@pytest.mark.parametrize(
    ("right", "wrong", "lines", "said"),
    [
        ("0.850", "0.805", [4], "0.805 where the document has 0.850"),
        ("0.850", "-", [4], "- where the document has 0.850"),
        ("fire  | wind", "wind | fire", [3, 4, 5], "`wind` has the figures of `Fire`, so columns may be swapped"),
        ("Slate", "Tile", [4], "the key `Tile` where the document has `Slate`"),
        (
            "  | HO3  | Slate      | 0.950 | 0.850 |\n",
            "",
            [1],
            "the manual lacks this row of page 1, line 4: HO3  Slate",
        ),
        ("  | HO4", "  | HO3 | Tile | 1.000 | 0.900 |\n  | HO4", [6], "nothing under the keys HO3 | Tile"),
    ],
)
def test_slips(against, right, wrong, lines, said):
    assert against(RULES, PAGE)[0] == {}
    faults, _ = against(RULES.replace(right, wrong), PAGE)
    assert list(faults) == lines and said in faults[lines[0]]


@pytest.mark.parametrize(
    "rules",
    [
        "table f by roof across peril\n|roof|Fire|Wind|\n|Metal|1|.9|\n|Slate|.95|.85|\n|wood|1.2|1.1|",
        "table f by peril across roof\n|peril|Metal|Slate|Wood Shake|\n|fire|1|.95|1.2|\n|wind|.9|.85|1.1|",
        "table by peril\n|peril|metal|slate|wood_shake|\n|Fire|1|.95|1.2|\n|Wind|.9|.85|1.1|",
        'table by form, roof\n|form|roof|x|\n|HO3|Metal|.9|\n|HO3|Slate|.85|\n|HO3|otherwise|1.1|\n|HO4|any|refer "x"|',
    ],
    ids=["one form", "turned", "turned list", "one column"],
)
def test_a_table_need_not_be_laid_out_like_the_page(against, rules):
    faults, notes = against(rules, PAGE)
    assert faults == {} and "No printed table" not in notes
    assert len(against(rules.replace(".85", ".9"), PAGE)[0]) == 1


def test_a_grid_with_its_columns_swapped(against):
    page = "Limit | $500 | $1,000\n$100,000 | 1.00 | 0.90\n$200,000 | 1.40 | 1.25"
    rules = "table f by limit across deductible\n|limit|$500|$1,000|\n|$100,000|1.00|0.90|\n|$200,000|1.40|1.25|"
    assert against(rules, page)[0] == {}
    assert list(against(rules.replace("$500|$1,000", "$1,000|$500"), page)[0]) == [3, 4]
    narrow = rules.replace("$1,000|", "").replace("0.90|", "").replace("1.25|", "")
    assert against(narrow, page)[0] == {1: "the manual lacks the column `$1,000` of the table on page 1"}


def test_keys_in_the_manuals_own_words(against):
    page = "Coverage | Factor\nFire | 1.10\nExtended Coverage | 1.20\nTheft (1) | 1.30"
    assert against("table by peril\n|peril|f|\n|fire|1.1|\n|EC|1.2|\n|theft|1.3|", page)[0] == {}


def test_a_table_is_compared_with_the_one_that_it_cites(against):
    other = PAGE.replace("Roof Factor", "Siding Factor").replace("0.850", "0.800")
    slipped = RULES.replace("0.850", "0.800")
    assert against(slipped, PAGE, other)[0] == {}
    assert list(against('cite "Roof Factor"\n' + slipped, PAGE, other)[0]) == [5]


def test_bands_and_what_a_rate_is_on(against):
    page = """
        Amount | Rate
        Up to $100,000 | $9.50 per $5,000
        $100,001 - $300,000 | $8.25 per $5,000
        Above $300,000 | $7 per $5,000
    """
    rules = """
        table rate: per $5,000 by amount
          | amount                       | rate |
          | up to $100,000               | 9.50 |
          | over $100,000 up to $300,000 | 8.25 |
          | over $300,000                | 7    |
    """
    assert against(rules, page)[0] == {}
    assert "5,000 where the document has $8.25 per $5,000" in against(rules.replace("8.25", "5,000"), page)[0][4]
    assert len(against(rules.replace("per $5,000", "per $1,000"), page)[0]) == 3
    assert list(against(rules.replace("$300,000", "$350,000"), page)[0]) == [4, 5]


def test_lone_figures_under_each_others_names(against):
    page = "Base Rates\n\nFire | Wind | Theft\n$172 | $312 | $5"
    assert against("fire = $172\nwind = $312\ntheft = $5", page)[0] == {}
    assert list(against("wind = $172\nfire = $312\ntheft = $5", page)[0]) == [1, 2]


def test_struck_figures_are_not_filed(against):
    faults, notes = against(RULES, PAGE.replace("0.850", "~0.850~_0.875_"))
    assert list(faults) == [4] and "struck out on page 1" in faults[4]
    assert "Warning: text is struck out on page 1" in notes


def test_a_scan_is_warned_of(against):
    assert "is an OCR layer" in (notes := against(RULES, PAGE, scan={})[1]) and "page 1, line 3: 0.900" in notes


def test_a_form_number_is_no_redline(against):
    assert "redline" not in against(RULES, PAGE + "\n\n    Form HO 04.90.10 and bulletin 1.10.25")[1]


def test_what_is_imported_is_found(run, tmp_path):
    for seed in range(25):
        draw(seed, path := tmp_path / f"{seed}.pdf")
        assert run("import", path, "-o", path.with_suffix(".rules"))[0] == 0
        verification = asfiled.load(path.with_suffix(".rules")).verify(against=path)
        assert verification.ok and len(verification.notes) == 1, (seed, str(verification))
