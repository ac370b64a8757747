import pytest

from asfiled.model import limits

RULES = """
input limit: money where limit > $0
input size: count
input zone: one of "North", "South", "East"
input class_code: code of 4 digits
input sprinklered: yes/no
input built: date
input lcm: factor default 1.000 where lcm > 0

table by zone
  | zone  | base: per $100 |
  | North | 0.120          |
  | South | 0.150          |
  | East  | 0.150          |
table by limit
  | limit                      | band |
  | up to $1,000               | 1.0  |
  | over $1,000 up to $100,000 | 0.9  |
  | over $100,000              | 0.8  |
table by class_code
  | class_code   | hazard |
  | 0100 .. 0199 | 1.0    |
  | 0777         | 3.0    |
  | otherwise    | 1.5    |
table by limit interpolated
  | limit        | curve |
  | up to $1,000 | 1.0   |
  | $2,000       | 1.5   |
  | over $2,000  | 1.5   |
table by size
  | size    | each: money |
  | 1 .. 25 | 10          |
  | over 25 | 7           |
table by peril
  | peril | share |
  | fire  | 0.6   |
  | wind  | 0.4   |

unrounded = base * band * hazard * lcm * (if sprinklered then 0.8 else 1)
output premium = if class_code == "0666" then refer "no" else round(unrounded per $100 of limit)

function normal(x: money, b: money, c: money) =
  if x <= c then x else b * (1 - ((b - c)^2 / b) / (x - (2 * c - b)))
function step(x) = if x <= 1 then x else x - 5
"""

TRUE = [
    "for x, y that (x + y)^2 == x^2 + 2 * x * y + y^2",
    "for x, y that x^2 + y^2 >= 2 * x * y",
    "for x that x^2 - x + 1 > 0",
    "for x that sqrt(x^2) == abs(x)",
    "for x where x >= 0 that sqrt(x)^2 == x",
    "for x where x != 1 that (x^2 - 1) / (x - 1) == x + 1",
    "for x, y that min(x, y) + max(x, y) == x + y",
    "for x that abs(round(x) - x) <= 0.5",
    "for x, y where x <= y that round(x, 2) <= round(y, 2)",
    "for x that round_down(x) <= round_up(x) or x < 0",
    "for n: count that round(n) == n",
    "for n: count where n > 0 that n >= 1",
    "for p: money, k: money where p >= $0 and k > $0 that 0 <= p / (p + k) < 1",
    "for z, a, b where 0 <= z <= 1 that min(a, b) <= z * a + (1 - z) * b <= max(a, b)",
    "for r, z where r > 0 and 0 <= z <= 1 that min(1, r) <= r^z <= max(1, r)",
    "for p, k where p >= 0 and k > 0 that 0.25 <= min(1, max(25%, sqrt(p / k))) <= 1",
    "for p, k where p > 0 and k > 0 that slope(min(1, sqrt(p / k)), p) >= 0",
    "for p, k where k > 0 that asymptote(min(1, sqrt(p / k)), p) == 1",
    "for x, c where c > 0 that asymptote(1 - exp(-x / c), x) == 1",
    "for a, b where a > 0 and b > 0 that ln(a * b) == ln(a) + ln(b)",
    "for x that exp(x) >= 1 + x",
    "that sqrt(2) * sqrt(2) == 2 and 1.41 < sqrt(2) < 1.42",
    "for x that slope(x^3, x) == 3 * x^2",
    "for x that slope(slope(x^3, x), x) == 6 * x",
    "for x that slope(min(x, 5), x) >= 0",
    "for x: money, b: money, c: money where b > c and c > $0 that normal(x, b, c) <= x and normal(x, b, c) < b",
    "for x: money, b: money, c: money where b > c and c > $0 that slope(normal(x, b, c), x) > 0",
    "for x: money, b: money, c: money where b > c and c > $0 and x == c that slope(normal(x, b, c), x) == 1",
    "for x: money, b: money, c: money where b > c and c > $0 that asymptote(normal(x, b, c), x) == b",
    'that base >= base[zone = "North"]',
    "that 0.8 <= band <= 1",
    "that hazard <= 3",
    'where class_code != "0777" that hazard <= 1.5',
    "that 1 <= curve <= 1.5",
    "that slope(curve, limit) >= 0",
    "that tiered(each over size) <= $10 * size",
    "that sum(share * lcm over peril) == lcm",
    "for k where k > 0 that unrounded[lcm = k * lcm] == k * unrounded",
    "where not sprinklered that unrounded == base * band * hazard * lcm",
    "that round(base * lcm per $100 of limit) >= $0",
    "for x where 0 < x < 1e-45 that exp(x) > 1",
    "for x where x > 2e15 that sqrt(x)^2 + (-x) == 0",
    "for p where 0 <= p <= 18000 that min(1, sqrt(p / 18000)) == sqrt(p / 18000)",
    "where built < 2000-01-01 that days(built, 2000-01-01) > 0",
]

FALSE = [
    "for x that round(x) == x",
    "for x that round(x, 12) == x",
    "for x, y that round(x + y) == round(x) + round(y)",
    "for x that round(x) < x + 0.5",
    "for x that round(x) == round_even(x)",
    "for x that round(round(x, 1)) == round(x)",
    "for x that sqrt(x^2) == x",
    "for x that sqrt(x)^2 == x",
    "for x that x / x == 1",
    "for x that 0 / x == 0",
    "for x that (x^2 - 1) / (x - 1) == x + 1",
    "for x where x > 0 that (x - 1234.5678) / (x - 1234.5678) == 1",
    "for x, y where y > 0 that (x - 3 * y) / (x - 3 * y) > 0",
    "for x that x^-1 * x == 1",
    "for x that exp(ln(x)) == x",
    "for x that x + 1e-12 == x",
    "for x where x > 0 that x * 1.000000000001 <= x",
    "for x that x^2 > 0",
    "for x that (x - 0.123456789)^2 > 0",
    "for x that (3 * x - 1)^2 > 0",
    "for x that (x - 7)^2 - 1e-24 >= 0",
    "for x, y that x^2 + y^2 > 2 * x * y",
    "for x, y that (x - 17)^2 + (y + 4)^2 > 0",
    "for x that (if x == 987654.321 then 1 else 0) == 0",
    "for x where x > 0 that x < 1e30",
    "for x, y that min(x, y) < max(x, y)",
    "for p: money, k: money where p >= $0 and k >= $0 that p / (p + k) < 1",
    "for p: money, k: money where p >= $0 and k > $0 that p / (p + k) > 0",
    "for z, a, b where 0 <= z <= 1.000000000001 that z * a + (1 - z) * b <= max(a, b)",
    "for r, z where r > 0 and 0 <= z <= 1 that r^z <= r",
    "for x that exp(x) > 1 + x",
    "for x that exp(x) <= 1 + x + x^2",
    "for n: count that n >= 1",
    "for x that slope(step(x), x) > 0",
    "for x that slope(min(x, 5), x) > 0",
    "for x where x >= 0 that slope(abs(x), x) == 1",
    "for x that slope(x^3, x) > 0",
    "for x that asymptote(x / (x + 1), x) == 1.000000000001",
    "for x, a that asymptote(a * x / (a * x + 1), x) == 1",
    "for x that asymptote(x^2 / (x + 1), x) == 1",
    "for x: money where x > $250,000 "
    "that normal(x, $1,250,000, $250,000) == $1,250,000 * (1 - $800,001 / (x + $750,000))",
    "for x: money, b: money, c: money where b > c and c > $0 that normal(x, b, c) < x",
    'that base <= base[zone = "North"]',
    'where zone != "South" that base == 0.120',
    "that band > 0.8",
    "where limit >= $1,000 that band < 1",
    "that hazard < 3",
    'where class_code != "0777" that hazard == 1',
    "that slope(band * limit, limit) > 0",
    "that curve == 1 or curve == 1.5",
    "that tiered(each over size) == $10 * size",
    "that unrounded == base * band * hazard * lcm",
    "that lcm == 1",
    "that round(2 * base per $100 of limit) == 2 * round(base per $100 of limit)",
    "that premium > $0",
    "for x, y where x^y > 0 that x >= 0",
    "for x, y where x^2 * y >= 0 that sqrt(x^2 * y) > 0 or y >= 0",
    "for a, x that asymptote((1 + exp(x))^((a - 1) / x), x) == 1",
    "where built <= 2000-01-01 that days(built, 2000-01-01) > 0",
]

# False, but only at irrational points or where there is no slope, so no exact counterexample exists.
UNPROVABLE = [
    "for x that (x^2 - 2)^2 > 0",
    "for x that (x^2 - 2) / (x^2 - 2) == 1",
    "for x, y that x^2 + y^2 != 3",
    "for x where x >= 0 that slope(sqrt(x), x) > 0",
    "for x that slope(round(x), x) == 0",
]


def proof(manual, claim):
    (check,) = manual(f'{RULES}\nprove "it" {claim}').verify().checks
    return check


@pytest.mark.parametrize("claim", TRUE)
def test_a_true_claim_is_proved(manual, claim):
    check = proof(manual, claim)
    assert check.verdict == "proved", check.detail


@pytest.mark.parametrize("claim", FALSE)
def test_a_false_claim_is_refuted(manual, claim):
    check = proof(manual, claim)
    assert check.verdict == "refuted", check.detail


@pytest.mark.parametrize("claim", UNPROVABLE)
def test_a_false_claim_with_no_exact_counterexample_is_not_proved(manual, claim):
    assert proof(manual, claim).verdict == "undecided"


@pytest.mark.parametrize(
    "claim",
    [
        "for x where x > 1 and x < 1 that x == 5",
        "for x where x^2 < 0 that x == x",
        "for n: count where 0 < n < 1 that n == 5",
        "for x where round(x) == 0.5 that x == x",
        "where limit < $0 that band == 7",
        "where base > 5 that base == base",
        'where zone == "North" and zone == "South" that 1 == 1',
    ],
)
def test_a_where_that_nothing_satisfies_is_an_error(manual, claim):
    check = proof(manual, claim)
    assert not check.ok
    assert "nothing satisfies its `where`" in check.detail


def test_a_claim_only_about_refused_risks_is_an_error(manual):
    assert "refuses every risk" in proof(manual, 'where class_code == "0666" that premium < $0').detail


def test_a_refutation_gives_the_point_and_the_difference(manual):
    assert "x = 1\n" in proof(manual, "for x that (x^2 - 1) / (x - 1) == x + 1").detail
    assert "is 2*x*y" in proof(manual, "for x, y that (x + y)^2 == x^2 + y^2").detail


def test_the_last_digits_of_a_root_refute_nothing(manual):
    claim = "for x where x > 0 that x^(1/7) * 2^(1/7) == (2 * x + x^2 - x * x)^(1/7) * exp(ln(3) - ln(3))"
    assert proof(manual, claim).verdict != "refuted"


def test_a_hopeless_proof_is_undecided_and_the_run_goes_on(manual, monkeypatch):
    monkeypatch.setattr(limits, "PROOF_STEPS", 60_000)
    hopeless = "a^6 + b^6 + c^6 + d^6 + e^6 + 1 >= 6 * a * b * c * d * e"
    checks = manual(f'prove "hard" for a, b, c, d, e that {hopeless}\nprove "easy" that 1 < 2').verify().checks
    assert [check.verdict for check in checks] == ["undecided", "proved"]
    assert "past its limit" in checks[0].detail
