"""A made-up homeowners manual that rates by peril, and random risks for it. No figure here is fit to price a risk.

It has the size of a real filing: 8 perils, each a base rate times 47 three-decimal factors, and about 70,000 cells.
Most small tables are 1.000 for most perils, and the coverage factor is interpolated.

    python tests/benchmarks/by_peril.py FOLDER    # writes the manual there

`TABLES`, `BASE_RATES` and `CURVE` hold the same figures as plain data, for hand-written peers.
"""

import random
import sys
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise, product
from math import floor, prod
from pathlib import Path

PERILS = ("fire", "water", "weather", "wind", "hurricane", "liability", "other", "theft")
EFFECTIVE, MINIMUM_PREMIUM = "2025-08-18", Decimal(250)
ONE = Decimal("1.000")

FLAGS = [
    "account", "fire_alarm", "burglar_alarm", "sprinkler", "lightning_rod", "gated", "affinity", "association", "pool",
    "trampoline", "overhang", "solar_panels", "debris", "umbrella", "wood_stove", "oil_tank", "truss_bracing",
    "gable_bracing", "shutters", "plywood", "straps", "reinforced_doors", "laminated_windows", "claim_free",
]  # fmt: skip

# Every input but `coverage_a`, with the values that a risk may give it.
VALUES = {
    "form": ["HO3", "HO4", "HO6"],
    "tier": list(range(1, 501)),
    "zip": [f"{6001 + number:05}" for number in range(7_000)],
    "deductible": [500, 1_000, 2_500, 5_000, 10_000],
    "hurricane_deductible": ["none", "two", "five"],
    "wind_deductible": ["none", "one", "two", "five"],
    "miles_to_coast": list(range(60)),
    "protection_class": list(range(1, 11)),
    "home_age": list(range(120)),
    "year_built": list(range(1900, 2026)),
    "roof": ["asphalt", "metal", "slate", "tile", "wood", "flat"],
    "roof_condition": ["good", "fair", "poor"],
    "construction": ["frame", "masonry", "veneer", "superior"],
    "usage": ["primary", "secondary", "seasonal"],
    "coverage_b": [2, 5, 10, 20],
    "coverage_c": [40, 50, 60, 70],
    "coverage_d": [10, 20, 30],
    "coverage_e": [100_000, 300_000, 500_000, 1_000_000],
    "coverage_f": [1_000, 2_000, 5_000],
    "losses": list(range(6)),
    "years_insured": list(range(30)),
    "families": [1, 2, 3, 4],
} | {flag: [False, True] for flag in FLAGS}

# The inputs that are counts looked up in bands, with the first value of each band. The last band has no end.
BANDS = {
    "miles_to_coast": [0, 1, 2, 5, 10, 25],
    "home_age": [*range(40), 40, 50, 75],
    "year_built": [0, *range(1920, 2030, 5)],
    "losses": [0, 1, 2, 3],
    "years_insured": [0, 1, 3, 5, 10],
}


@dataclass(frozen=True)
class Table:
    """`rows` maps the values of `keys` to a factor for each peril. A banded key's value is the first of its band."""

    name: str
    keys: tuple
    rows: dict


def _thousandths(pick, low, high):
    return Decimal(pick.randint(low, high)).scaleb(-3)


def _tables():
    pick = random.Random(16)
    for name in (name for name in VALUES if name != "form"):
        keys = ("form", name) if name in ("tier", "deductible") else (name,)
        everywhere = name in ("tier", "zip", "deductible", "home_age")
        moved = PERILS if everywhere else pick.sample(PERILS, pick.randint(1, 3))
        low, high = (700, 1_400) if everywhere else (880, 1_150)
        rows = {}
        for at, values in enumerate(product(*(BANDS.get(key, VALUES[key]) for key in keys))):
            rows[values] = tuple(_thousandths(pick, low, high) if at and peril in moved else ONE for peril in PERILS)
        yield Table(f"{name}_factor", keys, rows)
    yield Table(
        "form_factor",
        ("form",),
        {
            (form,): tuple(_thousandths(pick, 300, 700) if at else ONE for _ in PERILS)
            for at, form in enumerate(VALUES["form"])
        },
    )


def _curve():
    """Some of the steps are $30,000 or $75,000 wide, so a factor between two rows may not terminate."""
    amounts = [*range(50, 200, 10), *range(200, 500, 30), *range(500, 1_100, 75), *range(1_100, 3_001, 100)]
    slopes = (900, 700, 650, 950, 1_000, 0, 500, 400)
    return {
        amount * 1_000: tuple(Decimal(1_000 + slope * (amount - 200) // 300).scaleb(-3) for slope in slopes)
        for amount in amounts
    }


TABLES, CURVE = list(_tables()), _curve()
BASE_RATES = tuple(map(Decimal, ("212.40", "188.15", "96.70", "141.25", "120.00", "38.50", "54.85", "27.30")))


def _type(name):
    values = VALUES[name]
    if name in BANDS or name in FLAGS or name == "zip":
        return "count" if name in BANDS else "yes/no" if name in FLAGS else "code of 5 digits"
    if len(values) > 6:
        return f"one of {values[0]} .. {values[-1]}"
    return "one of " + ", ".join(f'"{value}"' if isinstance(value, str) else str(value) for value in values)


def _key_cell(name, value):
    if name in BANDS:
        after = dict(pairwise(BANDS[name])).get(value)
        return f"{value} or more" if after is None else f"{value} .. {after - 1}"
    return ("yes" if value else "no") if name in FLAGS else str(value)


def _grid(heading, keys, rows):
    lines = [[*keys, *PERILS], *([*cells, *map(str, figures)] for cells, figures in rows)]
    return "\n".join([heading, *(f"  | {' | '.join(line)} |" for line in lines)])


def text():
    """The manual, as one rule file."""
    parts = ['manual "Homeowners by peril (made up)"', "input coverage_a: money where coverage_a > $0"]
    parts += [f"input {name}: {_type(name)}" for name in VALUES]
    rates = (f"  | {peril} | {rate} |" for peril, rate in zip(PERILS, BASE_RATES, strict=True))
    parts += ['cite "Exhibit 1"', "\n".join(["table by peril", "  | peril | base_rate: money |", *rates])]
    curve = [([f"${amount:,}"], factors) for amount, factors in CURVE.items()]
    heading = "table coverage_a_factor by coverage_a interpolated across peril"
    parts += ['cite "Exhibit 2"', _grid(heading, ["coverage_a"], curve)]
    for number, table in enumerate(TABLES, 3):
        rows = [(map(_key_cell, table.keys, values), factors) for values, factors in table.rows.items()]
        heading = f"table {table.name} by {', '.join(table.keys)} across peril"
        parts += [f'cite "Exhibit {number}"', _grid(heading, table.keys, rows)]
    factors = "\n  × ".join(["base_rate", "coverage_a_factor", *(table.name for table in TABLES)])
    parts += [
        'cite "Order of calculation"',
        f"peril_premium = round({factors}, 2)",
        f"output premium = max(round(sum(peril_premium over peril)), ${MINIMUM_PREMIUM})",
    ]
    return "\n\n".join(parts) + "\n"


def write(folder):
    """Returns the path to give `asfiled.load`."""
    path = Path(folder) / "by-peril.rules"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text(), "utf-8")
    return path


def risks(count, seed=1):
    """A flag is yes for one risk in five."""
    pick = random.Random(seed)
    for _ in range(count):
        given = {name: pick.random() < 0.2 if name in FLAGS else pick.choice(values) for name, values in VALUES.items()}
        yield {"effective": EFFECTIVE, "coverage_a": pick.randint(100, 1_500) * 1_000} | given


def book(rows, seed=1):
    """A Polars frame of risks, drawn as `risks` draws them."""
    import polars as pl

    def drawn(number, values):
        return pl.Series(values).sample(rows, with_replacement=True, seed=seed * 1_000 + number)

    pools = {"coverage_a": list(range(100_000, 1_500_001, 1_000))} | VALUES
    pools |= {flag: [True, False, False, False, False] for flag in FLAGS}
    frame = pl.DataFrame({name: drawn(number, values) for number, (name, values) in enumerate(pools.items())})
    return frame.select(pl.lit(EFFECTIVE).str.to_date().alias("effective"), pl.all())


def premium(risk):
    """The right answer, worked out in fractions and apart from the engine."""

    def key(name):
        return max(first for first in BANDS[name] if first <= risk[name]) if name in BANDS else risk[name]

    def half_up(amount, step):
        return floor(amount / step + Fraction(1, 2)) * step

    low, high = next(pair for pair in pairwise(CURVE) if pair[0] <= risk["coverage_a"] <= pair[1])
    share = Fraction(risk["coverage_a"] - low, high - low)
    curve = [Fraction(a) + (Fraction(b) - Fraction(a)) * share for a, b in zip(CURVE[low], CURVE[high], strict=True)]
    rows = [BASE_RATES, curve, *(table.rows[tuple(map(key, table.keys))] for table in TABLES)]
    perils = (half_up(prod(map(Fraction, factors)), Fraction(1, 100)) for factors in zip(*rows, strict=True))
    return max(Decimal(half_up(sum(perils), 1)), MINIMUM_PREMIUM)


if __name__ == "__main__":
    print(write(sys.argv[1]))
