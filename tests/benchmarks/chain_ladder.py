"""Holds the development and on-level methods to the chainladder package, on made-up triangles and rate changes.

    pip install chainladder && python tests/benchmarks/chain_ladder.py [--triangles 20] [--seed 1]

The package works in floats, so a difference near 1e-15 is agreement.
"""

import argparse
import random
import tempfile
import warnings
from pathlib import Path

import chainladder
import pandas as pd

import asfiled


def triangle(chance, years, spacing):
    """Cumulative losses by (year, age). The ages are `spacing` months apart, and the latest year has a full year."""
    cells = {}
    for year in range(2024 - years, 2024):
        total = 0
        for age in range(spacing, 12 * (2024 - year) + 1, spacing):
            total += round(chance.uniform(500, 1500) * 12 / age)
            cells[year, age] = total
    return cells


def theirs(cells, tail, **options):
    valued = [pd.Timestamp(year, 1, 1) + pd.DateOffset(months=age, days=-1) for year, age in cells]
    frame = pd.DataFrame({"origin": [str(year) for year, _ in cells], "valued": valued, "losses": cells.values()})
    losses = chainladder.Triangle(frame, origin="origin", development="valued", columns="losses", cumulative=True)
    model = chainladder.Chainladder().fit(chainladder.Development(**options).fit_transform(losses))
    return [tail * value for value in model.ultimate_.values.ravel()]


def ours(text, formulas):
    """Each formula's value, read from the check of a figure that prints it."""
    lines = "".join(f"value{at} = {formula} printed 0\n" for at, formula in enumerate(formulas))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trial.rules")
        path.write_text(f'use "actuarial"\nexhibit A "Trial"\n{text}\n{lines}', "utf-8")
        return [float(check.computed) for check in asfiled.load(path).verify().checks]


LINKS = {
    "volume-weighted": ("volume_weighted_link(losses over year, age)", {"average": "volume"}),
    "volume-weighted, latest 3": ("latest_volume_weighted_link(losses, 3 over year, age)", {"n_periods": 3}),
    "simple, latest 3": (
        "three_year_mean(age_to_age(losses over year, age) over year)",
        {"average": "simple", "n_periods": 3},
    ),
}


def development_gap(chance, link, options):
    years = chance.randint(3, 7)
    cells, tail = triangle(chance, years, chance.choice((3, 6, 12))), chance.choice((1, 1.05))
    rows = "".join(f"  | {year} | {age} | {value} |\n" for (year, age), value in cells.items())
    text = f"table by year, age\n  | year | age | losses: exact |\n{rows}link = {link}\n"
    text += f"ultimate = ultimate_losses(losses, link, {tail} over year, age)"
    found = ours(text, [f"ultimate[year = {year}]" for year in range(2024 - years, 2024)])
    return max(abs(a / b - 1) for a, b in zip(found, theirs(cells, tail, **options), strict=True))


def on_level_gap(chance):
    days = sorted({f"{chance.randint(2019, 2023)}-{chance.randint(1, 12):02}-01" for _ in range(4)})
    changes = [chance.randint(-100, 150) / 1000 for _ in days]
    rows = "".join(f"  | {day} | {change} |\n" for day, change in zip(days, changes, strict=True))
    found = ours(
        f"table by revised\n  | revised | change: exact |\n{rows}",
        [f"parallelogram_factor(change, {year}-01-01, 12 over revised)" for year in range(2019, 2024)],
    )
    factors = chainladder.parallelogram_olf(changes, pd.to_datetime(days), "2019-01-01", "2023-12-31", grain="Y")
    return max(abs(a / b - 1) for a, b in zip(found, factors.to_numpy().ravel(), strict=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--triangles", type=int, default=20, help="for each kind of link")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    chance, trials = random.Random(args.seed), range(args.triangles)
    print(f"chainladder {chainladder.__version__}: the largest relative difference in {args.triangles} trials")
    for name, (link, options) in LINKS.items():
        print(f"{name:<28}{max(development_gap(chance, link, options) for _ in trials):.1e}")
    print(f"{'parallelogram':<28}{max(on_level_gap(chance) for _ in trials):.1e}")


if __name__ == "__main__":
    main()
