"""The made-up `sample-auto` manual worked out in fractions, apart from the engine, and random policies for it.

policies(count, seed)   risks, as `rate` takes them
outputs(policy)         what each output should be
book_rows(policies)     the same policies as the rows of a book, one for each vehicle, incident or clean driver
"""

import random
from calendar import monthrange
from datetime import date, timedelta
from fractions import Fraction
from functools import cache
from math import ceil, floor

COVERAGES = ("injury", "damage", "comprehensive", "collision")


@cache
def figures(text):
    return [Fraction(word) for word in text.split()]


# The first filing, then the second.
BASE_RATES = [figures("310 205 120 365"), figures("335 205 120 380")]
TERRITORIES = [
    {"city": figures("1.35 1.35 1.5 1.2"), "suburb": figures("1 1 1 1"), "country": figures(".82 .82 1.1 .94")},
    {"city": figures("1.48 1.48 1.55 1.3"), "suburb": figures("1 1 1 1"), "country": figures(".7 .7 1.05 .85")},
]
SPARE_VEHICLE = figures(".9 .95")

POINTS = {"minor violation": 1, "major violation": 4, "at-fault accident": 3, "other accident": 0}
LIMITS = {
    "25/50/25": figures(".85 .95"),
    "50/100/50": figures("1 1"),
    "100/300/100": figures("1.28 1.06"),
    "250/500/250": figures("1.62 1.11"),
}
DEDUCTIBLES = {250: figures("1.2 1.12"), 500: figures("1 1"), 1000: figures(".78 .83")}
USES = dict(zip(("pleasure", "commute", "business"), figures("1 1.08 1.22"), strict=True))


def rounded(value, places=0):
    return Fraction(floor(value * 10**places + Fraction(1, 2)), 10**places)


def months_after(day, months):
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


def driver_factor(driver, effective):
    age = effective.year - driver["birth_date"].year
    age -= months_after(driver["birth_date"], 12 * age) > effective
    single, married = figures(
        "2.4 1.9" if age < 21 else "1.65 1.3" if age < 25 else "1.05 .95" if age < 70 else "1.2 1.12"
    )
    worst = {}
    for incident in driver.get("incidents", []):
        if (day := incident["occurred"]) >= months_after(effective, -35):
            worst[day] = max(worst.get(day, 0), POINTS[incident["kind"]])
    points = sum(worst.values())
    record = figures("1 1.1 1.35 1.35 1.8 1.8 1.8")[min(points, 6)] + Fraction(".15") * max(points - 6, 0)
    return rounded((married if driver.get("married") else single) * record, 3)


def cost_factor(cost):
    if cost <= 25_000:
        return rounded(Fraction(".6") + Fraction(".4") * max(cost - 10_000, 0) / 15_000, 3)
    if cost <= 60_000:
        return rounded(1 + Fraction(".7") * (cost - 25_000) / 35_000, 3)
    return rounded(Fraction("1.7") + Fraction(".14") * (cost - 60_000) / 10_000, 3)


def coverage_bases(vehicle, effective, filing):
    area, age = int(vehicle["zip"][:3]), effective.year - vehicle["model_year"]
    territory = "city" if area in (1, 2) else "suburb" if 3 <= area <= 6 else "country"
    worth = cost_factor(vehicle["cost_new"]) * Fraction(
        "1.1" if age < 2 else "1" if age < 6 else ".8" if age < 11 else ".55"
    )
    worth *= vehicle.get("physical_damage", True)
    factors = LIMITS[vehicle["liability_limit"]] + [worth * f for f in DEDUCTIBLES[vehicle.get("deductible", 500)]]
    parts = zip(BASE_RATES[filing], TERRITORIES[filing][territory], factors, strict=True)
    return [rounded(rate * place * USES[vehicle.get("use", "pleasure")] * factor, 2) for rate, place, factor in parts]


def coverage_premiums(policy, rates_date):
    """For each vehicle, by coverage."""
    filing = int(rates_date >= (date(2025, 8, 15) if policy["renewal"] else date(2025, 7, 1)))
    bases = [coverage_bases(vehicle, policy["effective"], filing) for vehicle in policy["vehicles"]]
    drivers = sorted((driver_factor(driver, policy["effective"]) for driver in policy["drivers"]), reverse=True)
    dearest_first = sorted(range(len(bases)), key=lambda at: -sum(bases[at]))
    assigned = dict(zip(dearest_first, drivers, strict=False))
    multi_car = Fraction(".85") if len(bases) > 1 else 1
    return [
        {
            coverage: rounded(
                base * multi_car * (1 if coverage == "comprehensive" else assigned.get(at, SPARE_VEHICLE[filing]))
            )
            for coverage, base in zip(COVERAGES, vehicle, strict=True)
        }
        for at, vehicle in enumerate(bases)
    ]


def outputs(policy):
    effective = policy["effective"]
    by_coverage = coverage_premiums(policy, effective)
    by_vehicle = [sum(premiums.values()) for premiums in by_coverage]
    premium = uncapped = sum(by_vehicle)
    if policy["renewal"] and effective.year >= 2025:
        expiring = sum(sum(premiums.values()) for premiums in coverage_premiums(policy, months_after(effective, -12)))
        premium = min(max(uncapped, ceil(expiring * Fraction(".95"))), floor(expiring * Fraction("1.08")))
    return {
        "coverage_premiums": dict(enumerate(by_coverage)),
        "vehicle_premiums": dict(enumerate(by_vehicle)),
        "uncapped_premium": uncapped,
        "premium": premium,
        "cap_adjustment": premium - uncapped,
    }


EDGES = [date(2024, 2, 29), *(date(2025, m, d) for m, d in [(1, 1), (1, 31), (6, 30), (7, 1), (8, 14), (8, 15)])]
EDGES += [date(2026, 8, 14), date(2026, 8, 15)]


def random_driver(pick, effective):
    """Birthdays and incidents often fall on an edge or a day beside it, and incidents often share a day."""
    born = months_after(effective, -12 * pick.choice([21, 25, 70, *range(17, 85, 4)]))
    driver = {
        "birth_date": born + timedelta(pick.choice([-1, 0, 1, pick.randrange(300)])),
        "married": pick.random() < 0.5,
    }
    days = [months_after(effective, -35) - timedelta(pick.randrange(2))]
    days += [effective - timedelta(pick.randrange(1500)) for _ in range(2)]
    if count := pick.choice([0, 0, 0, 1, 1, 2, 3, 5]):
        driver["incidents"] = [{"kind": pick.choice(list(POINTS)), "occurred": pick.choice(days)} for _ in range(count)]
    return driver


def random_policy(pick):
    effective = pick.choice(EDGES) if pick.random() < 0.2 else date(2024, 1, 1) + timedelta(pick.randrange(1096))
    shared = {"zip": f"{pick.randrange(1000):05}", "liability_limit": pick.choice(list(LIMITS))}
    vehicles = [
        {
            **shared,
            "model_year": effective.year + 1 - pick.randrange(16),
            "cost_new": pick.choice([10_000, 25_000, 60_000, *(pick.randrange(6_000, 95_000) for _ in range(9))]),
            "use": pick.choice(list(USES)),
            "deductible": pick.choice(list(DEDUCTIBLES)),
            "physical_damage": pick.random() < 0.7,
        }
        for _ in range(pick.choice([1, 1, 2, 2, 2, 3, 4]))
    ]
    drivers = [random_driver(pick, effective) for _ in range(pick.choice([1, 1, 2, 2, 3, 4]))]
    return {"effective": effective, "renewal": pick.random() < 0.6, "drivers": drivers, "vehicles": vehicles}


def policies(count, seed=1):
    pick = random.Random(seed)
    return [random_policy(pick) for _ in range(count)]


def book_rows(policies):
    """Every row has every column, with `None` where it does not apply."""
    rows = []
    for number, policy in enumerate(policies):
        own = {"policy_id": f"P{number}", "effective": policy["effective"], "renewal": policy["renewal"]}
        rows += [{**own, "vehicles": at, **vehicle} for at, vehicle in enumerate(policy["vehicles"], 1)]
        for at, driver in enumerate(policy["drivers"], 1):
            row = {**own, "drivers": at, "birth_date": driver["birth_date"], "married": driver["married"]}
            incidents = enumerate(driver.get("incidents", []), 1)
            rows += [{**row, "incidents": place, **incident} for place, incident in incidents] or [row]
    blank = dict.fromkeys(name for row in rows for name in row)
    return [blank | row for row in rows]
