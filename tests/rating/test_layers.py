from decimal import Decimal

import pytest

import asfiled

BUREAU = {
    "bureau/manual.rules": """
        input zone: one of "North", "South"
        input limit: money
        input lcm: factor default 1
        input deductible_factor: factor default 1
        unrounded = loss_cost * lcm * deductible_factor
        output premium = round(unrounded per $100 of limit)
        prove "linear in the LCM" for k where k > 0 that unrounded[lcm = k * lcm] == k * unrounded
        example "north" given zone = "North", limit = $10,000 expect premium = $20
        """,
    "bureau/2023/pages.rules": """
        filing "B-23" effective 2023-01-01
        cite "Rule 1"
        table loss_cost: per $100 by zone
          | zone  | loss_cost |
          | North | 0.10      |
          | South | 0.30      |
        """,
    "bureau/2024/filing.rules": 'filing "B-24" effective 2024-01-01',
    "bureau/2024/pages/rule-1.rules": """
        rows loss_cost by zone
          | zone  | loss_cost |
          | North | 0.20      |
        """,
}
NORTH = {"zone": "North", "limit": 10_000}


@pytest.fixture
def company(write):
    def company(text, **more):
        files = {"company/manual.rules": f'extends "../bureau"\n{text}', **BUREAU}
        return asfiled.load(write(files | {f"company/{name}/a.rules": more[name] for name in more}).parent)

    return company


def premium(manual, day, **risk):
    return manual.rate(NORTH | {"effective": day} | risk)["premium"]


def test_each_name_is_its_latest_definition_in_force(write):
    bureau = asfiled.load(write(BUREAU).parent)
    assert [premium(bureau, day) for day in ("2023-01-01", "2023-12-31", "2024-01-01")] == [10, 10, 20]
    south = bureau.rate({"effective": "2024-06-01", "zone": "South", "limit": 10_000})
    assert (south["premium"], south.worksheet.filings) == (30, ("B-23",))
    with pytest.raises(asfiled.RiskError, match=r"2022-12-31.*B-23, takes effect on 2023-01-01"):
        premium(bureau, "2022-12-31")
    assert bureau.verify().ok


def test_a_name_that_comes_later_is_not_on_file_yet(write):
    files = {
        "m/a.rules": "output x = early + late",
        "m/1/a.rules": 'filing "A" effective 2020-01-01\nearly = 1',
        "m/2/a.rules": 'filing "B" effective 2021-01-01\ncite "Rule 9 charges"\nlate = 2',
    }
    manual = asfiled.load(write(files).parent)
    with pytest.raises(asfiled.RiskError, match=r"no Rule 9 charges on file for 2020-06-01.*2021-01-01, with B"):
        manual.rate({"effective": "2020-06-01"})
    assert manual.rate({"effective": "2021-01-01"})["x"] == 3


def test_a_formula_can_look_at_another_date(company):
    manual = company("output change = loss_cost / loss_cost[effective = 2023-06-01]")
    assert manual.rate(NORTH | {"effective": "2024-06-01"})["change"] == 2


def test_an_override_can_use_what_it_replaces(company):
    manual = company("override premium = max(premium, $25)\noverride lcm = lcm * 2")
    assert premium(manual, "2023-06-01") == 25
    assert premium(manual, "2024-06-01", lcm="1.5") == 60


def test_an_input_can_be_replaced_by_a_table(company):
    manual = company(
        "input deductible: one of $500, $1,000\noverride table by deductible\n"
        "  | deductible | deductible_factor |\n  | $500 | 1.0 |\n  | $1,000 | 0.9 |"
    )
    assert premium(manual, "2024-06-01", deductible=1000) == 18
    with pytest.raises(asfiled.RiskError, match="`deductible_factor` is not an input; the manual sets it"):
        premium(manual, "2024-06-01", deductible=500, deductible_factor=2)


def test_overridden_rows_lie_over_each_edition_and_the_worksheet_names_the_layer(company):
    manual = company("override rows by zone\n  | zone | loss_cost |\n  | South | 0.25 |")
    assert [premium(manual, day) for day in ("2023-06-01", "2024-06-01")] == [10, 20]
    layers = {}
    for zone in ("North", "South"):
        step = manual.rate({"effective": "2024-06-01", "zone": zone, "limit": 100}).worksheet.steps[0]
        layers[zone] = step.value, step.manual, step.filing
    assert layers == {"North": (Decimal("0.20"), "bureau", "B-24"), "South": (Decimal("0.25"), "company", "")}


def test_adopting_later_and_skipping(company):
    late = company('adopt "B-24" effective 2024-07-01')
    assert [premium(late, day) for day in ("2024-06-30", "2024-07-01")] == [10, 20]
    assert premium(company('skip "B-24"'), "2030-01-01") == 10


def test_the_company_has_its_own_filings_and_can_withdraw(company):
    manual = company(
        'override lcm = 1.5\nwithdrawn 2026-01-01 "sold"',
        later='filing "C-25" effective 2025-01-01\noverride lcm = 2',
    )
    assert [premium(manual, day) for day in ("2024-12-31", "2025-01-01", "2025-12-31")] == [30, 40, 40]
    with pytest.raises(asfiled.RiskError, match="withdrawn on 2026-01-01: sold"):
        premium(manual, "2026-01-01")


def test_claims_are_proved_again_but_examples_stay_with_the_base(company):
    assert [check.verdict for check in company("override lcm = 1.5").verify().checks] == ["proved"]
    (check,) = company("override unrounded = unrounded + 0.01").verify().checks
    assert check.verdict == "refuted"


def test_a_used_manual_keeps_its_dates_and_takes_inputs_by_name(write):
    text = 'use "../bureau" as b\nzone = "South"\noutput x = b.premium + b.premium[zone = "North"]'
    manual = asfiled.load(write({"user/a.rules": text, **BUREAU}).parent)
    assert [manual.rate({"effective": day, "limit": 10_000})["x"] for day in ("2023-06-01", "2024-06-01")] == [40, 50]


def test_an_override_can_hold_a_table_at_an_earlier_edition(company):
    assert premium(company("override loss_cost = loss_cost[effective = 2023-06-01]"), "2024-06-01") == 10


def test_a_refiled_override_does_not_compound(company):
    later = 'filing "C-25" effective 2025-01-01\noverride premium = premium * 3'
    manual = company("override premium = premium * 2", later=later)
    assert [premium(manual, day) for day in ("2024-06-01", "2025-06-01")] == [40, 60]


def test_an_override_reaches_a_manual_that_the_base_uses(write):
    files = {
        "m/m.rules": 'extends "../base.rules"',
        "m/1/a.rules": 'filing "C" effective 2025-01-01\noverride a = a + 4',
        "base.rules": 'use "page"\noutput p = b',
        "page.rules": "a = 1\nb = a * 100",
    }
    manual = asfiled.load(write(files).parent)
    assert [manual.rate({"effective": day})["p"] for day in ("2024-06-01", "2025-06-01")] == [100, 500]


def test_a_function_or_default_of_a_later_filing_is_not_in_force(write):
    files = {
        "m/m.rules": "output p = loaded(100)\noutput q = k",
        "m/1/a.rules": 'filing "A" effective 2024-01-01',
        "m/2/a.rules": 'filing "B" effective 2025-01-01\nfunction loaded(x) = x * 1.5\ninput k: factor default 2',
    }
    with pytest.raises(asfiled.RiskError) as caught:
        asfiled.load(write(files).parent).rate({"effective": "2024-06-01"})
    assert [problem.cause for problem in caught.value.problems] == ["not on file", "missing"]


def test_undated_files_are_the_edition_before_a_filing_that_only_revises_them(write):
    files = {"m/m.rules": "fee = 1\noutput p = fee", "m/2026/a.rules": 'filing "B" effective 2026-01-01\nfee = 2'}
    manual = asfiled.load(write(files).parent)
    assert [manual.rate({"effective": day})["p"] for day in ("2025-12-31", "2026-01-01")] == [1, 2]


def test_interpolation_starts_from_the_row_that_covers_a_point(write):
    files = {
        "m.rules": 'extends "b"\noverride rows by x\n  | x | t |\n  | 150 .. 350 | 9 |',
        "b.rules": "input x: factor\noutput table by x interpolated\n  | x | t |\n"
        + "".join(f"  | {n}00 | {n} |\n" for n in range(1, 5)),
    }
    assert [str(asfiled.load(write(files)).rate({"x": x})["t"]) for x in (125, 250, 351)] == ["5", "9", "8.9"]


def test_changing_a_key_leaves_a_used_manuals_own_formula_of_that_name(write):
    table = "table by zone\n  | zone | {} |\n  | A | 10 |\n  | B | 20 |\n"
    files = {
        "m.rules": 'use "u" as u\ninput zone: one of "A", "B"\n'
        + table.format("w")
        + 'output f = (w + u.t)[zone = "B"]',
        "u.rules": 'zone = if 1 > 0 then "A" else "B"\n' + table.format("t"),
    }
    assert asfiled.load(write(files)).rate({})["f"] == 30


def test_later_rows_read_an_undeclared_key_as_the_table_does(write):
    files = {
        "m/m.rules": 'table by k\n  | k | t |\n  | 0042 | 1 |\n  | 5403 | 2 |\noutput p = t[k = "5403"]',
        "m/b/b.rules": 'filing "B" effective 2026-01-01\nrows by k\n  | k | t |\n  | 5403 | 3 |',
    }
    assert asfiled.load(write(files).parent).rate({"effective": "2026-01-01"})["p"] == 3
