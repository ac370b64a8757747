"""Values that a table works out, and rows that it keeps in a file."""

import pickle
import shutil
from decimal import Decimal

import pytest
import xlsxwriter

import asfiled


def test_a_dash_hides_the_line_of_another_row(manual):
    rules = manual("""
        input class: one of "A", "B"
        input limit: money
        output table by class, limit interpolated
          | class     | limit | x    |
          | B         | $100  | 2.00 |
          | B         | $200  | -    |
          | otherwise | $100  | 1.00 |
          | otherwise | $200  | 1.20 |
        """)
    assert rules.rate({"class": "A", "limit": 150})["x"] == Decimal("1.1")
    for limit, why in ((200, "no value"), (150, "no row")):
        with pytest.raises(asfiled.RiskError, match=why):
            rules.rate({"class": "B", "limit": limit})


def test_a_row_for_any_amount_does_not_ask_for_it(manual):
    rules = manual("""
        input class: one of "A", "B"
        input limit: money
        output table by class, limit interpolated
          | class | limit | x |
          | A     | $100  | 1 |
          | A     | $200  | 2 |
          | B     | any   | 7 |
        """)
    assert rules.rate({"class": "B"})["x"] == 7


@pytest.mark.parametrize(
    ("cell", "charge"),
    [
        ("Each Add'l $10 pro rata", 115),
        ("each addl. $10, or part thereof", 120),
        ("For each additional $10 or fraction, add", 120),
    ],
)
def test_a_step_as_it_is_printed(manual, cell, charge):
    rules = manual(f"input n: money\noutput table by n\n  | n | x |\n  | up to $50 | $100 |\n  | {cell} | $10 |")
    assert rules.rate({"n": 65})["x"] == charge


def test_later_rows_may_be_the_first_to_interpolate(write):
    base = "input age: count\ninput n: count\noutput table by age, n\n  | age | n | x |\n  | 1 | 100 | 1 |"
    rows = 'filing "F" effective 2025-01-01\nrows by n interpolated, age\n  | n | age | x |\n  | 300 | 1 | 2 |'
    rules = asfiled.load(write({"m/m.rules": base, "m/f/f.rules": rows}).parent)
    assert rules.rate({"age": 1, "n": 200, "effective": "2025-01-01"})["x"] == Decimal("1.5")


@pytest.mark.parametrize(
    "size",
    [
        'input size: one of "small", "large" default if payroll > $100,000 then "large" else "small"',
        'size = if payroll > $100,000 then "large" else "small"',
        'input big: yes/no default payroll > $100,000\nsize = if big then "large" else "small"',
    ],
)
def test_a_tier_does_not_move_a_key_that_follows_the_amount(manual, size):
    rules = manual(f"""
input payroll: money
{size}
table rate: per $100 by payroll across size
  | payroll       | small | large |
  | up to $50,000 | 2.00  | 1.00  |
  | over $50,000  | 1.50  | 0.50  |
output premium = tiered(rate over payroll)
""")
    assert rules.rate({"payroll": 200_000})["premium"] == 1250


@pytest.mark.parametrize(
    ("cells", "charges"),
    [(("3", "4 or more"), (0, 40, 100)), (("1 .. 3", "4+"), (80, 120, 180)), (("3", "10"), (80, 120, 180))],
)
def test_tiers_of_a_count(manual, cells, charges):
    table = "table by cars\n  | cars | charge |\n  | {} | $40 |\n  | {} | $30 |".format(*cells)
    rules = manual(f"input cars: count\noutput x = tiered(charge over cars)\n{table}")
    assert tuple(rules.rate({"cars": cars})["x"] for cars in (2, 3, 5)) == charges


def test_a_tier_with_no_rate_names_the_amount_that_was_given(manual):
    table = "table rate: per $100 by n\n  | n | rate |\n  | up to $100 | 1 |\n  | over $100 | - |"
    with pytest.raises(asfiled.RiskError, match=r"no value for n \$777"):
        manual(f"input n: money\noutput x = tiered(rate over n)\n{table}").rate({"n": 777})


def test_where_one_line_of_tiers_ends_does_not_move_the_start_of_another(manual):
    rules = manual("""
        input n: money
        input plan: one of "A", "B"
        table rate by plan, n
          | plan | n            | rate |
          | A    | $0 .. $99    | 1    |
          | A    | $100 or more | 2    |
          | B    | $100 or more | 3    |
        output x = tiered(rate over n)
        """)
    assert [rules.rate({"n": 110, "plan": plan})["x"] for plan in "AB"] == [99 + 22, 30]


def test_tiers_of_a_choice_of_numbers(manual):
    table = "table by cars\n  | cars | charge |\n  | 3 .. 4 | $40 |\n  | over 4 | $30 |"
    rules = manual(f"input cars: one of 1 .. 6\noutput x = tiered(charge over cars)\n{table}")
    assert [rules.rate({"cars": cars})["x"] for cars in (2, 3, 6)] == [0, 40, 140]


def test_a_cell_reads_its_inputs_only_on_its_own_row(manual):
    rules = manual("""
        input kind: one of "house", "flats", "other"
        input units: count
        output table by kind
          | kind  | cap: money       | double: money |
          | house | $750,000         | 2 × cap       |
          | flats | $600,000 × units | = $1 + $2     |
          | other | refer "ask"      | -             |
        """)
    assert dict(rules.rate({"kind": "house"})) == {"cap": 750_000, "double": 1_500_000}
    assert dict(rules.rate({"kind": "flats", "units": 3})) == {"cap": 1_800_000, "double": 3}
    with pytest.raises(asfiled.RiskError, match="`units` is missing"):
        rules.rate({"kind": "flats"})


def test_formulas_in_cells_are_rows_to_add_up_and_to_replace(write):
    base = """
        input units: count
        table cap: money by kind
          | kind | cap         |
          | A    | $10 × units |
          | B    | $1 × units  |
          | C    | -           |
        output total = sum(cap over kind)
        """
    later = """
        filing "F" effective 2025-01-01
        rows cap by kind
          | kind | cap           |
          | A    | $50 × units   |
          | D    | $1000 × units |
        """
    rules = asfiled.load(write({"m/m.rules": base, "m/f/f.rules": later}).parent)
    assert [rules.rate({"units": 2, "effective": day})["total"] for day in ("2024-01-01", "2025-01-01")] == [22, 2102]


def test_tiers_whose_rates_are_formulas(manual):
    rules = manual("""
        input limit: money
        input lcm: factor
        table rate: per $100 by limit up to
          | limit  | rate      |
          | $1,000 | 2         |
          | $5,000 | 0.5 × lcm |
        output premium = tiered(rate over limit)
        """)
    assert rules.rate({"limit": 3000, "lcm": 3})["premium"] == 20 + 30


def test_a_column_of_words_that_look_like_formulas_is_still_words(manual):
    rules = manual("input n: count\noutput table by n\n  | n | note |\n  | 1 | $500 × n |")
    assert rules.rate({"n": 1})["note"] == "$500 × n"


def test_a_rate_on_something_that_is_not_money(manual):
    rules = manual("""
        input area: count
        rate: per 1,000 = 12.5
        output premium = rate per 1,000 of area + $2 per 100 of area
        """)
    assert rules.rate({"area": 2400})["premium"] == 78


ZONES = 'input zip: code of 5 digits\noutput table factor by zip from "data/{}"\n'
ROWS = [("ZIP", "Town", "Factor"), (7102, "Newark, East", 1.25), (8540, "Princeton | Boro", 0.9)]


def workbook(path):
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet("Notes").write_column(0, 0, ["a", "b"])
        sheet = book.add_worksheet("Zones")
        for number, row in enumerate(ROWS, 2):
            sheet.write_row(number, 0, row)


@pytest.mark.parametrize("kind", ["csv", "excel's csv", "xlsx"])
def test_rows_in_a_file_survive_pickling(write, kind):
    name = 'zones.xlsx" sheet "Zones' if kind == "xlsx" else "zones.csv"
    folder = write({"m/m.rules": ZONES.format(name), "m/data/zones.csv": ""}).parent
    text = 'ZIP,Town,Factor\n07102,"Newark, East",1.25\n08540,Princeton | Boro,0.9\n'
    saved = text.replace("07102", "7102").replace("\n", "\r\n").encode("utf-8-sig")
    (folder / "data/zones.csv").write_bytes(text.encode() if kind == "csv" else saved)
    workbook(folder / "data/zones.xlsx")
    stored = pickle.dumps(asfiled.load(folder))
    shutil.rmtree(folder)
    quote = pickle.loads(stored).rate({"zip": "07102"})
    assert quote["factor"] == Decimal("1.25")
    assert quote.worksheet.steps[0].line == (4 if kind == "xlsx" else 2)


def test_a_file_may_define_each_of_its_columns_or_hold_a_grid(write):
    rules = """
        input form: one of "HO 3", "HO 4"
        input Limit: money
        output table by form from "forms.csv"
        output table grid by Limit interpolated across form from "grid.csv"
        """
    forms, grid = "Form,Base Rate: money,Credit\nHO 3,100,5%\nHO 4,50,0%", "limit,HO 3,HO 4\n100,1,2\n200,3,4"
    folder = write({"m/m.rules": rules, "m/forms.csv": forms, "m/grid.csv": grid}).parent
    quote = asfiled.load(folder).rate({"form": "HO 3", "Limit": 150})
    assert dict(quote) == {"base_rate": 100, "credit": Decimal("0.05"), "grid": 2}


@pytest.mark.parametrize("path", ["../secret.csv", "link.csv", "{}/secret.csv"])
def test_a_file_outside_the_manual_is_not_read(write, tmp_path, path):
    rules = f'table x by k from "{path.format(tmp_path)}"'
    folder = write({"m/m.rules": rules, "secret.csv": "k,x\n1,2"}).parent
    (folder / "link.csv").symlink_to(tmp_path / "secret.csv")
    with pytest.raises(asfiled.ManualError, match="outside the manual's folder"):
        asfiled.load(folder)
