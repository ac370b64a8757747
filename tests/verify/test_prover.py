"""Claims about whole premiums: their structure, refusals, lists and dates; and what proving leaves behind."""

import re
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import attrs
import generated_claims
import pytest

import asfiled
from asfiled.model import builtins, limits, types
from asfiled.verify.proofs.translation import aggregates, tables
from asfiled.verify.proofs.witnesses import search, trials

CASES = Path(__file__).parent / "proof_cases"


def proofs(path):
    return [check for check in asfiled.load(path).verify().checks if check.kind == "proof"]


@pytest.mark.parametrize("name", ["false-asymptote.rules", "false-slope.rules", "false-in-one-edition"])
def test_a_claim_that_only_seems_true_is_refuted(name):
    assert [check.verdict for check in proofs(CASES / name)] == ["refuted"]


def test_what_an_actuary_asks_of_a_whole_premium_is_proved():
    assert [check.verdict for check in proofs(CASES / "true-claims")] == ["proved"] * 26


def test_claims_about_a_bundled_manual_are_proved():
    own = [check for check in proofs(CASES / "nj-property.rules") if check.file == "nj-property.rules"]
    assert [check.verdict for check in own] == ["proved"] * 5


def test_a_variable_may_be_a_key_that_only_a_table_has():
    assert [(check.verdict, check.detail) for check in proofs(CASES / "table-key.rules")] == [("proved", "")]


def test_a_proof_shows_a_risk_that_it_passes_over():
    for check in proofs(CASES / "refusals-hidden.rules"):
        assert check.verdict == "proved"
        assert re.search(r"passes over .* class = B, limit = \$[\d,]+\n`f` has no row", check.detail)


def test_a_slope_is_taken_across_a_gap_between_rows():
    slope, step = proofs(CASES / "refusals-vacuous.rules")
    assert slope.verdict == "refuted"
    assert "passes over" in step.detail


def test_a_claim_below_an_exhibit_line_is_checked_in_every_edition(write):
    files = {
        "m/m.rules": 'exhibit E "Checks"\nprove "c" that rate > 0',
        "m/1/a.rules": 'filing "F1" effective 2024-01-01\nrate = -1',
        "m/2/a.rules": 'filing "F2" effective 2025-01-01\nrate = 1',
    }
    (check,) = proofs(write(files).parent)
    assert (check.verdict, check.detail.splitlines()[-1]) == ("refuted", "in the edition of 2024-01-01")


POLICY = {
    "m/m.rules": """
        input cars: list of "_car" where count(cars) > 0
        input credit: factor where 0 <= credit <= 20%
        input zip: code of 5 digits
        input built: date
        input spare: money
        input x: factor
        input n: count
        area = prefix(zip, 3)
        table by area
          | area       | load           |
          | 070 .. 072 | 1.2            |
          | 080        | refer "coast"  |
          | 090        | 1.0            |
        iterate to 1e-9 within 100 rounds
          half = (half + x) / 3
        total = sum(cars.premium)
        output premium = round(total * load * (1 - credit))
    """,
    "m/_car/car.rules": """
        input value: money where value > $0
        input deductible: money where $0 <= deductible < value
        input old: yes/no
        output premium = max(round((value - deductible) * (if old then 3% else 2%)), $100)
    """,
}
CLAIMS = {
    "proved": [
        "that total >= $100 * count(cars) >= $100",
        "that sum(cars.value - cars.deductible) >= $0",
        "that min(cars.premium) <= average(cars.premium) <= max(cars.premium) <= total",
        "that count(cars where cars.premium < $100) == 0",
        "that premium[cars.old = yes] >= premium >= premium[cars.old = no]",
        "that premium[credit = 20%] <= premium",
        "that total[cars.old = yes] <= 1.6 * total",
        "where min(cars.value) >= $50,000 and max(cars.deductible) <= $10,000 that min(cars.premium) >= $800",
        "that max(cars.premium where rank(cars.value) >= 1) <= total",
        'where zip == "07102" that rated(premium)',
        "that rated(load) or referred(load) or not rated(premium)",
        "that years(built, built + 1 year) == 1 and 365 <= days(built, built + 1 year) <= 366",
        "where n <= 24 that months(built, built + n months) == n",
        "that date(year(built), 1, 1) <= built",
        "that round(sqrt(n), 2) <= round(sqrt(n + 1), 2) and round(sqrt(n / (n + 1)), 2) <= 1",
        "that floor(x) <= x < floor(x) + 1",
        "where not given(spare) that (if given(spare) then spare else $1) == $1",
        "that slope(n^2, n) == 2 * n + 1",
    ],
    "refuted": [
        "that total <= $1,000,000",
        "that total == max(cars.premium)",
        "that count(cars) <= 2",
        "where n <= 50 that round_down(sqrt(n) * sqrt(n)) == n",
        "that total[cars.old = yes] <= 1.4 * total",
        "that sum(cars.premium where cars.old) >= $100",
        "that max(cars.premium where cars.old) >= $100",
        "that rated(premium) or referred(premium)",
        'where area == "080" that rated(premium)',
        "that days(built, built + 1 year) == 365",
        "that (built + 1 month) + 1 month == built + 2 months",
        "that (built + 1 month) - 1 month == built",
        "that rated(date(2023, month(built), day(built)))",
        "that (if given(spare) then 1 else 0) == 1",
        "where x > 5 or half < 0 that x > 5",
    ],
}


@pytest.mark.parametrize("verdict", CLAIMS)
def test_claims_about_a_policy(write, verdict):
    claims = "".join(f'prove "{at}" {claim}\n' for at, claim in enumerate(CLAIMS[verdict]))
    checks = proofs(write(POLICY | {"m/claims.rules": claims}).parent)
    assert [(CLAIMS[verdict][int(c.name)], c.detail) for c in checks if c.verdict != verdict] == []


def test_an_undecided_claim_says_what_stood_in_the_way(write):
    claims = 'prove "a" where x > 0 that half > 0\nprove "b" that slope(round(x), x) >= 0'
    iterated, rounded = proofs(write(POLICY | {"m/claims.rules": claims}).parent)
    assert "the `iterate` of `half`" in iterated.detail
    assert "a rounded value has no slope" in rounded.detail


PERILS = """
    input amount: money where $100,000 <= amount <= $400,000
    input zone: one of 1 .. 3
    input alarm: yes/no
    table curve by amount interpolated across peril
      | amount   | fire | theft |
      | $100,000 | 1.0  | 1.0   |
      | $200,000 | 1.5  | 1.2   |
      | $300,000 | 2.0  | {}    |
      | $400,000 | 2.5  | 1.6   |
    table base: money by zone across peril
      | zone | fire | theft |
      | 1    | 300  | 20    |
      | 2    | 100  | 200   |
      | 3    | 200  | 50    |
    credit = if peril == "theft" and alarm then 0.5 else 1
    output premium = max(round(sum(round(base * curve * credit, 2) over peril)), $150)
    prove "rises" for more: money where more > $0 that premium[amount = amount + more] >= premium
"""


def test_a_claim_is_refuted_at_the_cell_that_breaks_it(manual):
    assert [check.verdict for check in manual(PERILS.format(1.4)).verify().checks] == ["proved"]
    loaded = manual(PERILS.format(0.9))
    (check,) = loaded.verify().checks
    given = dict(re.findall(r"(\w+) = (\$?[\d,]*\d|\w+)", check.detail.splitlines()[0]))
    more, amount = (int(given.pop(name)[1:].replace(",", "")) for name in ("more", "amount"))
    assert more % 10_000 == amount % 10_000 == 0
    assert amount < 300_000 and amount + more > 200_000
    assert (
        loaded.rate(given | {"amount": amount + more})["premium"] < loaded.rate(given | {"amount": amount})["premium"]
    )
    assert "`curve[peril = theft]` is" in check.detail


def test_a_new_built_in_is_known_by_its_entry_alone(manual, monkeypatch):
    """It is not taken to be whole, and its direction is used."""
    third = builtins.Primitive(
        parameters=(("x", types.FACTOR),),
        result=types.FACTOR,
        exact=lambda x: Fraction(x) / 3,
        directions=("rises",),
    )
    monkeypatch.setitem(builtins.BUILTINS, "third", third)
    monkeypatch.setattr("asfiled.check.calls.FUNCTIONS", [*builtins.FUNCTIONS, "third"])
    monkeypatch.setitem(builtins.PRIMITIVES, "third", third)
    text = """
        prove "rises" for a, b where a <= b that round(third(a)) <= round(third(b))
        prove "whole" for a that round(third(a)) == third(a)
        prove "at a point" for a where a >= 30 that third(a) >= 10
    """
    assert [check.verdict for check in manual(text).verify().checks] == ["proved", "refuted", "proved"]


def test_generated_claims_get_the_verdict_that_trying_every_risk_gives(tmp_path):
    found = [each for seed in range(12) for each in generated_claims.judged(seed, tmp_path)]
    assert [check for judgement, _, check in found if judgement == "wrong"] == []
    assert sum(judgement == "right" for judgement, _, _ in found) >= 0.9 * len(found)


def test_no_false_claim_is_proved_even_if_no_counterexample_is_ever_seen(tmp_path, monkeypatch):
    """Most false claims are refuted by the first risks tried, which would hide a fault in the reasoning."""
    run = trials.Trials.run

    def blind(self, risk):
        trial = run(self, risk)
        return attrs.evolve(trial, verdict="holds") if trial.verdict == "false" else trial

    monkeypatch.setattr(trials.Trials, "run", blind)
    monkeypatch.setattr(search, "_CLIMB", 0)
    monkeypatch.setattr(search, "_LAST_DRAWS", 0)
    monkeypatch.setattr(limits, "PROOF_STEPS", 2_000_000)
    monkeypatch.setattr(aggregates, "SHORT", 0)
    monkeypatch.setattr(tables, "_SMALL", 0)
    found = [each for seed in range(20, 26) for each in generated_claims.judged(seed, tmp_path)]
    assert {check.verdict for _, verdict, check in found if verdict == "refuted"} == {"undecided"}


def test_proving_in_several_threads_leaves_the_host_unchanged_and_gives_the_same_answers(manual):
    loaded = manual(PERILS.format(0.9) + '    prove "tends" for x that asymptote(x / (x + 1), x) == 1')

    def host():
        hooks = sys.unraisablehook, sys.excepthook, sys.gettrace(), sys.getprofile(), signal.getsignal(signal.SIGINT)
        return *hooks, sys.getrecursionlimit(), threading.active_count()

    before, alone = host(), loaded.verify().checks
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(lambda _: loaded.verify().checks, range(4))) == [alone] * 4
    assert host() == before
