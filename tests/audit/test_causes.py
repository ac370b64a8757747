"""Each book is charged by a copy of the manual whose text has a fault, and audited against the true one."""

import random
from datetime import date
from decimal import Decimal

import polars as pl
import pytest
import sample_auto
import workers
from planted import Planter, copied

BOOK = workers.book(600)


def charged_by(manual, book=BOOK):
    return BOOK.with_columns(charged=manual.rate_book(book)["premium"])


FAULTS = [
    ({"| 1.44  ": "| 1.49  "}, "cell", "`class_rate` for class_code 8017 is 1.49, not 1.44"),
    ({"| 6.55  ": "| 65.5  "}, "cell", "`class_rate` for class_code 7219 is 65.50, not 6.55"),
    ({"| 0.90  ": "| 0.903 "}, "cell", "`county_factor` for county Cedar is 0.903, not 0.90"),
    ({"| 5.3% ": "| 3.5% "}, "cell", "`deductible_credit` for deductible $1,000; hazard medium is 3.5%, not 5.3%"),
    ({"| 0.940 ": "| 0.904 "}, "cell", "`size_factor` for payroll $500,000 is 0.904, not 0.940"),
    ({"$110": "$101"}, "cell", "`fee` for employees 10 .. 49 is $101, not $110"),
    ({"1.87                 | medium": "1.87 | high"}, "cell", "`hazard` for class_code 9079 is high, not medium"),
    ({"| Ash, Birch | 1.14": "| Ash | 1.14 |\n          | Birch | 1.41"}, "cell", "for county Birch is 1.41, not 1.14"),
    ({"4.1% | 3.2%   | 1.9%": "6.6% | 5.3% | 3.4%"}, "row", "holds the figures of the row for deductible $1,000"),
    ({"1.14  ": "1.10  ", "0.90  ": "0.93  "}, "table", "`county_factor` holds the figures of WC-1"),
    ({"then 0.95": "then 0.59"}, "figure", "`safety_factor` has 0.59 in the place of 0.95"),
    ({"$350": "$530"}, "figure", "`premium` has 530 in the place of 350"),
    ({" × county_factor": ""}, "left out", "`county_factor` is left out"),
    ({"$350": "$0"}, "left out", "the minimum `$350` is not applied in `premium`"),
    ({" + fee": ""}, "left out", "`fee` is left out"),
    ({"× size_factor": "× size_factor × size_factor"}, "applied twice", "`size_factor` is applied twice"),
    ({"round(modified)": "round_down(modified)"}, "rounding", "`premium` is rounded down to 1, where"),
    ({"round(modified)": "round(modified, 2)"}, "rounding", "`premium` is rounded half up to 0.01, where"),
    ({"of payroll, 2)": "of payroll)"}, "rounding", "`manual_premium` is rounded half up to 1, where"),
    (
        {"2025-01-01": "2025-03-01"},
        "earlier edition",
        "WC-1 was used after it was replaced, for risks effective 2025-01-01 to 2025-02-2",
    ),
    (
        {"2025-01-01": "2024-11-01"},
        "later edition",
        "WC-2 was used before it took effect, for risks effective 2024-11-0",
    ),
]


@pytest.mark.parametrize(("changes", "kind", "text"), FAULTS, ids=[text[:40] for _, _, text in FAULTS])
def test_a_fault_in_the_rules_is_named(system, changes, kind, text):
    filed, book = system(), charged_by(system(changes))
    audit, differences = filed.audit(book, "charged"), book["charged"] - filed.rate_book(BOOK)["premium"]
    (cause,) = audit.causes
    assert (cause.kind, text in cause.text) == (kind, True), cause.text
    assert (cause.risks, audit.unexplained.risks) == ((differences != 0).sum(), 0)
    assert cause.overcharged.amount == differences.filter(differences > 0).sum()
    assert cause.undercharged.amount == -differences.filter(differences < 0).sum()


@pytest.mark.parametrize(
    ("cells", "text"),
    [
        ({"deductible": pl.lit(None)}, "`deductible` is ignored, so it takes its default of $0"),
        ({"county": pl.lit("Cedar")}, "`county` is ignored, and always taken as Cedar"),
        ({"experience_mod": pl.lit("1.17")}, "`experience_mod` is ignored, and always taken as 1.17"),
        ({"experience_mod": pl.col("experience_mod").fill_null("1.25")}, "is not given it is taken as 1.25, not 1.00"),
    ],
)
def test_a_fault_in_an_input_is_named(system, cells, text):
    filed = system()
    audit = filed.audit(charged_by(filed, BOOK.with_columns(**cells)), "charged")
    assert ([text in cause.text for cause in audit.causes], audit.unexplained.risks) == ([True], 0), audit


def test_faults_that_no_book_tells_apart_are_listed_together(system):
    (cause,) = system().audit(charged_by(system({" × experience_mod": ""})), "charged").causes
    assert {(each.kind, each.rule) for each in (cause, *cause.alternatives)} == {
        ("input ignored", "experience_mod"),
        ("left out", "experience_mod"),
    }


def test_several_faults_on_the_same_risks(system):
    changes = {"× size_factor": "× size_factor × size_factor", "round(modified)": "round_up(modified)", "6.55": "5.65"}
    audit = system().audit(charged_by(system(changes)), "charged")
    assert [(cause.kind, cause.rule) for cause in audit.causes] == [
        ("applied twice", "size_factor"),
        ("cell", "class_rate"),
        ("rounding", "premium"),
    ]
    assert (audit.unexplained.risks, sum(cause.risks for cause in audit.causes)) == (0, audit.differing)
    assert audit.rows["cause"].str.count_matches("|", literal=True).max() == 2


@pytest.mark.parametrize("changes", [{"6.55": "5.65"}, {" × county_factor": ""}])
def test_a_fault_that_held_for_a_time_is_dated(system, changes):
    right, wrong = (charged_by(manual)["charged"] for manual in (system(), system(changes)))
    charged = wrong.zip_with(BOOK["effective"].is_between(date(2025, 3, 1), date(2025, 7, 31)), right)
    audit, days = (
        system().audit(BOOK.with_columns(charged=charged), "charged"),
        BOOK["effective"].filter(charged != right),
    )
    assert [cause.keys["effective"] for cause in audit.causes] == [f"{days.min()} to {days.max()}"]
    assert audit.unexplained.risks == 0


@pytest.mark.parametrize(("charged", "text"), [(pl.col("charged") + 25, r"\+25 "), (pl.col("charged") * 2, "100.00%")])
def test_a_fee_or_a_tax_in_the_column_is_not_blamed_on_the_tables(system, charged, text):
    with pytest.warns(UserWarning, match=text):
        assert system().audit(charged_by(system()).head(20).with_columns(charged), "charged").causes == ()


def test_a_book_without_dates_is_warned_of(system):
    with pytest.warns(UserWarning, match="no `effective` column"):
        system().audit(charged_by(system()).drop("effective").head(1), "charged")


def test_a_fault_that_matched_risks_contradict_is_no_cause(system):
    """Four in five of the class were charged the wrong rate, so the table is not what is wrong."""
    right, wrong = (charged_by(manual)["charged"] for manual in (system(), system({"6.55": "5.65"})))
    audit = system().audit(
        BOOK.with_columns(charged=wrong.zip_with(pl.int_range(600, eager=True) % 5 > 0, right)), "charged"
    )
    assert (audit.causes, audit.unexplained.risks > 80) == ((), True)


@pytest.mark.parametrize(("share", "most"), [(0.01, 500), (0.2, 2), (1, 5)])
def test_charges_that_are_off_at_random_have_no_cause(system, share, most):
    pick, filed = random.Random(1), system()
    noise = pl.Series([pick.randint(-most, most) * (pick.random() < share) for _ in range(600)])
    audit = filed.audit(charged_by(filed).with_columns(pl.col("charged") + noise), "charged")
    assert (audit.causes, audit.unexplained.risks) == ((), (noise != 0).sum())


def test_a_cause_is_found_among_charges_that_nothing_explains(system):
    pick = random.Random(2)
    noise = pl.Series([pick.randint(1, 400) * (pick.random() < 0.3) for _ in range(600)])
    audit = system().audit(charged_by(system({"6.55": "5.65"})).with_columns(pl.col("charged") + noise), "charged")
    assert ([cause.found for cause in audit.causes], audit.unexplained.risks) == (["5.65"], (noise != 0).sum())


def test_within_a_tolerance_a_rounding_is_no_difference_and_a_cell_is_still_found(system):
    book = charged_by(system({"round(modified)": "round_down(modified)", "6.55": "5.65"}))
    audit = system().audit(book, "charged", tolerance=1)
    assert [(cause.rule, Decimal(cause.found)) for cause in audit.causes] == [("class_rate", Decimal("5.65"))]
    assert audit.unexplained.risks == 0


def test_a_fault_in_an_item_of_a_policy(tmp_path):
    book = pl.DataFrame(sample_auto.book_rows(sample_auto.policies(150)), infer_schema_length=None)
    shape = Planter(copied(tmp_path, "sample-auto"), "sample-auto", book)
    fault = shape.plant("applied twice", random.Random(1))
    audit = shape.manual.audit(book.with_columns(charged=shape.charged([fault])), "charged")
    assert ([fault.is_it(cause) for cause in audit.causes], audit.unexplained.risks) == ([True], 0)
