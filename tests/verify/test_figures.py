import pytest

import asfiled

EXHIBIT = """
exhibit B "Experience"
table by year
  | year | premium: money | losses: money | ratio | weight: exact |
  | 2021 | 1,000          | 1,020         | 1.020 | 0.40          |
  | 2022 | 1,100          | 1,177         | 1.070 | 0.60          |
ratio = losses / premium
mean = sum(ratio * weight over year) printed 1.050
z printed 0.385
prior printed 1.049
"""


@pytest.fixture
def verdicts(manual):
    return lambda text: {check.name: check.verdict for check in manual(text).verify().checks}


@pytest.fixture
def last(manual):
    return lambda text: manual(EXHIBIT + text).verify().checks[-1]


def test_an_error_shows_where_it_is_and_in_what_was_printed_from_it(verdicts):
    assert set(verdicts(EXHIBIT).values()) == {"exact"}
    consistent = EXHIBIT.replace("1.070", "1.090").replace("1.050", "1.062")
    assert verdicts(consistent) == {
        "B.ratio[year=2021]": "exact",
        "B.ratio[year=2022]": "discrepancy",
        "B.mean": "exact",
    }


@pytest.mark.parametrize(
    ("formula", "printed", "verdict"),
    [
        # z is anywhere from 0.3845 to 0.3855.
        ("z * 10", "3.850", "exact"),
        ("z * 10", "3.854", "rounding"),
        ("z * 10", "3.857", "discrepancy"),
        ("0.385 * 10", "3.851", "discrepancy"),
        ("weight[year = 2021] * 10", "4.001", "discrepancy"),
        ("z", "0.386", "discrepancy"),
        ("z - 1", "-61.6%", "discrepancy"),
        ("-z", "-0.384", "discrepancy"),
        ("round(z * 0.999, 3) / 2", "0.192", "rounding"),
        ("z", "38.5%", "exact"),
        ("z", "0.3853", "rounding"),
        ("max(z, 25%)", "0.384", "discrepancy"),
        # Each twice: 1000 z + 1000 (1 - z) does not move at all.
        ("1000 * z + 1000 * (1 - z)", "1000.01", "discrepancy"),
        ("z * 1.050 + (1 - z) * 1.049", "1.04939", "exact"),
        ("z * 1.050 + (1 - z) * 1.049", "1.04941", "discrepancy"),
        ("if z > 0.3852 then 2 else 1", "2.0", "rounding"),
        ("if z > 0.3852 then 2 else 1", "1.5", "discrepancy"),
        ("if z > 0.3857 then 2 else 1", "2.0", "discrepancy"),
        ("round(z, 2) * 100", "38.0", "rounding"),
        ("round(z, 2) * 100", "40.0", "discrepancy"),
        ("-z * 100", "(38.5)", "exact"),
    ],
)
def test_verdicts(last, formula, printed, verdict):
    assert last(f"x = {formula} printed {printed}").verdict == verdict


def test_a_discrepancy_shows_its_figure_range_working_and_place(manual):
    verification = manual(EXHIBIT.replace("1.070", "1.090")).verify()
    text = str(verification)
    # 1,176.5 / 1,100.5 and 1,177.5 / 1,099.5
    assert (
        "  --> test.rules:5\n  B.ratio[year=2022]: printed 1.090, recomputed 1.07000 (from 1.06906 to 1.07094)" in text
    )
    assert "\n  = $1,177 / $1,100" in text
    assert verification.checks[-1].working == "sum(1.020 * 0.40, 1.090 * 0.60)"
    assert verification.exhibits == {"B": {"exact": 1, "rounding": 0, "known": 0, "discrepancy": 2, "given": 8}}


@pytest.mark.parametrize("cell", ["ratio[year = 2022]", "ratio[2022]"])
def test_known_acknowledges_a_discrepancy_and_fails_if_it_ties(verdicts, cell):
    known = f'known {cell} "a slip"'
    assert verdicts(EXHIBIT.replace("1.070", "1.090") + known)["B.ratio[year=2022]"] == "known"
    assert verdicts(EXHIBIT + known)["B.ratio[year=2022]"] == "discrepancy"


def test_a_known_that_names_no_cell_fails(last):
    assert last('known ratio[year = 1999] "gone"').detail == "this `known` names no printed figure"


def test_a_division_by_an_interval_that_holds_zero(last):
    check = last("x = 1 / (mean - prior) printed 900")
    assert (check.verdict, "divides by an interval that holds zero" in check.detail) == ("discrepancy", True)


@pytest.mark.parametrize(
    ("equation", "message"),
    [("u = 2 * u + z", "does not settle within 50 rounds"), ("u = u * u + 1", "diverges"), ("u = -u", "not settle")],
)
def test_a_diverging_iteration(last, equation, message):
    assert message in last(f"iterate to 1e-9 within 50 rounds {equation}\nx = u printed 1.0").detail


def test_a_recurrence_steps_from_printed_figure_to_printed_figure(verdicts, last):
    text = """
        exhibit D "Development"
        table by age
          | age | link  | ultimate |
          | 12  | 1.500 | 1.815    |
          | 24  | 1.100 | 1.210    |
          | 36  | 1.100 | 1.100    |
        ultimate = if age == 36 then link else link * ultimate[age = age + 12]
        """
    assert set(verdicts(text).values()) == {"exact"}
    assert "without end" in last("y = y[year = year] + ratio\nx = y[year = 2021] printed 1").detail


def test_a_given_branch_is_no_check(manual):
    verification = manual(
        EXHIBIT.replace("= losses / premium", "= if year == 2021 then given else losses / premium")
    ).verify()
    assert verification.exhibits["B"] == {"exact": 2, "rounding": 0, "known": 0, "discrepancy": 0, "given": 9}


def test_a_page_is_tied_to_an_exhibit_of_another_manual(write):
    page = """
        table by zone
          | zone  | cost |
          | North | 1.05 |
          | South | 1.06 |
        exhibit E "Page"
        use "source" as source
        revised = round(source.B.mean, 2) printed cost
        """
    checks = asfiled.load(write({"page.rules": page, "source.rules": EXHIBIT})).verify().checks
    assert [(check.verdict, check.line) for check in checks] == [("exact", 3), ("discrepancy", 4)]


def test_a_function_keeps_to_the_rows_of_its_where(verdicts):
    text = """
        function recency(x by t) = count(x[t = later] over later where later >= t)
        function middle(x by t, time by t) = average(time over t)
        first = recency(premium over year where year < 2022)[year = 2021] printed 1
        centre = middle(premium, year over year) printed 2021.5
        """
    assert set(verdicts(EXHIBIT + text.replace("        ", "")).values()) == {"exact"}


def test_replay_starts_from_the_givens(manual):
    wrong = manual(EXHIBIT.replace("1.070", "1.090").replace("1.050", "1.062"))
    assert [(figure.name, figure.after) for figure in wrong.replay().moved] == [
        ("B.ratio[year=2022]", "1.070"),
        ("B.mean", "1.050"),
    ]
    moved = manual(EXHIBIT).replay({"B.losses[year=2021]": "$1,120"}).moved
    assert [(figure.before, figure.after) for figure in moved] == [("1.020", "1.120"), ("1.050", "1.090")]


def test_replay_scales_a_given_that_moves_with_a_formula(manual):
    driven = manual(EXHIBIT + 'trend printed 1.0\nlosses moves with trend assume "trended record by record"')
    assert not driven.replay().moved
    replay = driven.replay({"trend": 2})
    assert (replay.moved[-1].after, len(replay.assumed)) == ("2.100", 1)


@pytest.mark.parametrize(
    ("target", "value", "message"),
    [
        ("B.loses", 1, "did you mean `B.losses`"),
        ("losses[yaer=2021]", 1, "did you mean `year`"),
        ("losses[1999]", 1, "replaces nothing"),
        ("losses", "lots", "not a number"),
        ("premium", 0, "divides by zero"),
    ],
)
def test_a_bad_replacement(manual, target, value, message):
    with pytest.raises(asfiled.Error, match=message):
        manual(EXHIBIT).replay({target: value})


def test_replay_scales_a_rating_table_that_moves_with_a_formula(manual):
    page = "table by zone\n  | zone | cost |\n  | North | .200 |\n"
    cell = manual(f"{page}{EXHIBIT}cost moves with mean").replay({"mean": "1.155"}).moved[-1]
    assert (cell.name, cell.before, cell.after, cell.page) == ("cost[zone=North]", "0.200", "0.220", True)
