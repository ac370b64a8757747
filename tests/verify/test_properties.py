"""The sympy form, the prover and the intervals of rounding, each held to plain arithmetic."""

import random
from decimal import Decimal
from fractions import Fraction
from itertools import product
from math import exp, log

import pytest
import sympy
from formulas import INPUTS, decimals, formulas, points
from hypothesis import assume, given, settings

from asfiled.model import limits


def value(model, point):
    try:
        return model(point)
    except ZeroDivisionError:
        return None


@settings(max_examples=150)
@given(formulas, points(decimals(300, 2)))
def test_the_sympy_form_agrees_with_the_evaluator(manual, formula, point):
    text, model = formula
    assume((expected := value(model, point)) is not None)
    loaded = manual(f"{INPUTS}output f = {text}")
    found = loaded.formula("f").subs({sympy.Symbol(name): sympy.Rational(Fraction(x)) for name, x in point.items()})
    assert found == sympy.Rational(expected)
    assert abs(Fraction(loaded.rate(point)["f"]) - expected) <= abs(expected) / 10**39


@settings(max_examples=60)
@given(formulas, formulas, points(decimals(30, 1)))
def test_a_claim_that_fails_at_some_point_is_never_proved(manual, monkeypatch, left, right, point):
    monkeypatch.setattr(limits, "PROOF_SECONDS", 0.5)
    a, b = value(left[1], point), value(right[1], point)
    operator = "<=" if a is None or b is None else "!=" if a == b else "<=" if a > b else ">="
    (check,) = manual(f'{INPUTS}prove "false" that {left[0]} {operator} {right[0]}').verify().checks
    assert check.verdict != "proved"


def within(check, reached):
    slack = Fraction(1, 10**13)  # the interval's edges are shown to 13 places
    return Fraction(check.low) - slack <= reached <= Fraction(check.high) + slack


def half_step(figure):
    return Fraction(1, 2) * Fraction(10) ** figure.as_tuple().exponent


@settings(max_examples=200)
@given(formulas, points(decimals(3000, 3)))
def test_an_interval_holds_every_value_that_rounding_can_reach(manual, formula, point):
    text, model = formula
    givens = "".join(f"{name} printed {figure:f}\n" for name, figure in point.items())
    (check,) = manual(f'exhibit A "a"\n{givens}f = {text} printed 987654.123456789').verify().checks
    assume(check.low)
    for shifts in product((-1, Fraction(-1, 3), 0, Fraction(5, 7), 1), repeat=3):
        moved = {
            name: Fraction(x) + half_step(x) * shift for (name, x), shift in zip(point.items(), shifts, strict=True)
        }
        reached = value(model, moved)
        assert reached is None or within(check, reached)


RATIOS = ["0.82", "1.31", "0.97", "1.12", "0.64", "1.45"]
WEIGHTS = [5, 1, 3, 2, 4, 7]


def bailey(ratios):
    top, group = [1, 1], [1, 1, 1]
    for _ in range(60):
        top = [
            sum(WEIGHTS[3 * i + j] * ratios[3 * i + j] for j in range(3))
            / sum(WEIGHTS[3 * i + j] * group[j] for j in range(3))
            for i in range(2)
        ]
        group = [
            sum(WEIGHTS[3 * i + j] * ratios[3 * i + j] for i in range(2))
            / sum(WEIGHTS[3 * i + j] * top[i] for i in range(2))
            for j in range(3)
        ]
    return top[1] / top[0]


def fit(ratios):
    return exp(sum((t - 2.5) * log(r) for t, r in enumerate(ratios)) / 17.5)


def mean(ratios):
    return sum(r * r for r in ratios) / sum(ratios)


@pytest.mark.parametrize(
    ("formula", "model"),
    [
        ("top_rel[top = 1] / top_rel[top = 0]", bailey),
        ("exp(sum((3 * top + group - 2.5) * ln(r) over top, group) / 17.5)", fit),
        ("average(r over top, group weighted by r)", mean),
    ],
)
def test_intervals_hold_and_stay_tight_through_iterations_fits_and_averages(manual, formula, model):
    rows = "".join(
        f"  | {i // 3} | {i % 3} | {r} | {w} |\n" for i, (r, w) in enumerate(zip(RATIOS, WEIGHTS, strict=True))
    )
    text = f"""exhibit A "a"
table by top, group
  | top | group | r | w: exact |
{rows}
iterate to 1e-12 within 200 rounds
  top_rel = sum(w * r over group) / sum(w * group_rel over group),
  group_rel = sum(w * r over top) / sum(w * top_rel over top)
f = {formula} printed 9.000000000
"""
    (check,) = manual(text).verify().checks
    dice = random.Random(1)
    shifts = [*product((-1, 1), repeat=6), *([dice.uniform(-1, 1) for _ in RATIOS] for _ in range(100))]
    reached = [model([float(r) + 0.005 * s for r, s in zip(RATIOS, shift, strict=True)]) for shift in shifts]
    assert all(within(check, Fraction(x)) for x in reached)
    assert Decimal(check.high) - Decimal(check.low) < 1.1 * (max(reached) - min(reached))
