from decimal import Decimal
from fractions import Fraction

import mpmath
import pytest
from formulas import INPUTS, decimals, formulas, points
from hypothesis import given, settings
from hypothesis import strategies as st

import asfiled

NUMBERS = st.one_of(decimals(), decimals(30, 1), decimals(10**30, 40))


@settings(max_examples=300)
@given(formulas, points(NUMBERS))
def test_arithmetic_is_that_of_fractions(manual, formula, point):
    text, model = formula
    try:
        expected = model(point)
    except ZeroDivisionError:
        with pytest.raises(asfiled.RiskError, match="`f` divides by zero"):
            manual(f"{INPUTS}output f = {text}").rate(point)
        return
    # A quote gives 40 digits of what does not terminate, so the manual scales the value to a whole number.
    if expected.denominator < 10**50:
        assert manual(f"{INPUTS}output f = {text} * {expected.denominator}").rate(point)["f"] == expected.numerator
    else:
        found = Fraction(manual(f"{INPUTS}output f = {text}").rate(point)["f"])
        assert abs(found - expected) <= abs(expected) / 10**39


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("round(1/3 * 1.5)", "1"),
        ("round(-2.5)", "-3"),
        ("round(-0.2)", "0"),
        ("round(0.27, 3)", "0.270"),
        ("round(1250, -2)", "1300"),
        ("round($1,499 to $1,000)", "1000"),
        ("round(12.5% to 5%)", "0.15"),
        ("round_even(2.5) + round_up(2.1) + round_down(2.9)", "7"),
        ("-2^2", "-4"),
        ("2^3^2", "512"),
        ("7 − 6 ÷ 3 × 2", "3"),
        ("8^(1/3) + sqrt(0.25)", "2.5"),
        (".035 + 38.5%", "0.420"),
        ("0.5 per $1,000 of $3,000 * 2", "3.0"),
        ("months(2024-01-31, 2024-02-29) + 10 * months(2024-01-15, 2024-03-14)", "11"),
        ("months(2024-03-15, 2023-03-15) + days(2024-02-01, 2024-03-01)", "17"),
        ("if 1 ≤ 2 < 3 and 2 in (1, 2) and 3 not in (1, 2) then 1 else 1 / 0", "1"),
    ],
)
def test_values(manual, formula, expected):
    value = manual(f"output f = {formula}").rate({})["f"]
    assert (type(value), str(value)) == (Decimal, expected)


@pytest.mark.parametrize(
    ("formula", "peer"),
    [
        ("sqrt(2)", lambda: mpmath.sqrt(2)),
        ("ln(3)", lambda: mpmath.ln(3)),
        ("exp(1/7)", lambda: mpmath.e ** (1 / mpmath.mpf(7))),
        ("5^(2/3)", lambda: mpmath.cbrt(25)),
    ],
)
def test_irrational_results_carry_forty_digits(manual, formula, peer):
    with mpmath.workdps(60):
        assert abs(mpmath.mpf(str(manual(f"output f = {formula}").rate({})["f"])) / peer() - 1) < 1e-39


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("1 / 0", "divides by zero"),
        ("0^-1", "divides by zero"),
        ("sqrt(-1)", "square root"),
        ("ln(0)", "logarithm"),
        ("(-8)^0.5", "fractional power"),
    ],
)
def test_what_has_no_value_names_the_rule(manual, formula, message):
    with pytest.raises(asfiled.RiskError, match=rf"`step` .*{message}.*\n  --> test.rules:2  \(Rule 7\)"):
        manual(f'cite "Rule 7"\nstep = {formula}\noutput f = step + 1').rate({})
