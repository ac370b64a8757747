"""A made-up nj-property book, and the 2024 tables read straight from their rule files for the peers."""

from decimal import Decimal
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl

MANUALS = Path(__file__).parents[2] / "manuals"
EFFECTIVE, LCM = "2025-01-01", "1.35"
COUNTIES = (
    *("Atlantic", "Bergen", "Burlington", "Camden", "Cape May", "Cumberland", "Essex", "Gloucester", "Hudson"),
    *("Hunterdon", "Mercer", "Middlesex", "Monmouth", "Morris", "Ocean", "Passaic", "Salem", "Somerset", "Sussex"),
    *("Union", "Warren"),
)


def written(file, name):
    """The rows of the table that has the name in its first two lines, as dicts."""
    for block in (MANUALS / file).read_text("utf-8").split("\ntable ")[1:]:
        if name in "".join(block.splitlines()[:2]):
            lines = [line.strip() for line in block.splitlines() if line.lstrip().startswith("|")]
            heading, *rows = ([cell.strip() for cell in line[1:-1].split("|")] for line in lines)
            return [dict(zip((cell.split(":")[0] for cell in heading), row, strict=True)) for row in rows]
    raise LookupError(name)


def flat(file, name, *keys, across=None):
    """A value for each combination of keys, with lists, `any` and `otherwise` spelt out."""
    found, rows = {}, written(file, name)
    for row in sorted(rows, key=lambda row: "otherwise" not in row.values()):
        cells = [DOMAINS[key] if row[key] in ("any", "otherwise") else row[key].split(", ") for key in keys]
        values = {(): row.get(name)}
        if across:
            values = {(top,): cell for tops, cell in row.items() if tops not in keys for top in tops.split(", ")}
        for down, (top, cell) in product(product(*cells), values.items()):
            if all(value in DOMAINS[key] for key, value in zip(keys, down, strict=True)):
                found[(*down, *top)] = cell
    return found


RULE_70, RULE_72, RULE_85 = (f"nj-property/CF-2024-RLA1/rule-{number}.rules" for number in (70, 72, 85))
DOMAINS = {
    "coverage": ("building", "contents"),
    "form": ("basic", "special"),
    "class_code": sorted({row["class_code"] for row in written(RULE_85, "bg1_loss_cost")} - {"1150", "1180", "any"}),
    "construction": tuple("123456"),
    "contents_group": tuple("ABC"),
    "bg1_territory": ("Jersey City", "Newark", "Balance of State"),
    "bg2_territory": ("I", "II", "III"),
    "bg2_symbol": ("AA", "A", "AB", "B"),
    "occupancy": ("apartment", "office", "mercantile", "motel", "institutional", "industrial", "service", "contractor"),
    "county": COUNTIES,
    "newark_port": ("no", "yes"),
    "package": [row["package"] for row in written("nj-package/ML-2023-RLA1/pmf.rules", "property_pmf")],
}


def tables():
    """Each table's keys, and its figures by their values."""

    def table(file, name, *keys, across=None):
        cells = flat(file, name, *keys, across=across)
        return (*keys, *filter(None, [across])), {key: Decimal(cell) for key, cell in cells.items()}

    costs = {row["category"]: Decimal(row["special_loss_cost"]) for row in written(RULE_72, "special_loss_cost")}
    categories = flat("nj-property/CF-2024-RLA1/categories.rules", "contents_category", "occupancy", "class_code")
    return {
        "bg1": table(RULE_85, "bg1_loss_cost", "coverage", "class_code", "contents_group", across="construction"),
        "territory": table(RULE_85, "territorial_multiplier", "bg1_territory"),
        "bg2": table(RULE_70, "bg2_loss_cost", "bg2_territory", "coverage", across="bg2_symbol"),
        "contents": (("occupancy", "class_code"), {key: costs[category] for key, category in categories.items()}),
        "multiplier": table(RULE_72, "county_multiplier", "county", "newark_port"),
        "pmf": table("nj-package/ML-2023-RLA1/pmf.rules", "property_pmf", "package"),
    }, costs["Building"]


def book(rows, seed=0):
    """Twelve columns of text, a limit of which few are alike, and a protection factor. Every row can be rated."""
    random = np.random.default_rng(seed)
    columns = {
        name: pl.Series(values).gather(random.integers(len(values), size=rows)) for name, values in DOMAINS.items()
    }
    columns["limit"] = random.integers(100, 500_000, rows) * 10
    columns["protection_factor"] = random.choice([0.9, 0.95, 1.0, 1.15, 1.4], rows)
    return pl.DataFrame(columns)
