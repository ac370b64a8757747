"""A flat book: made-up nj-property risks, and peers written for that one manual in Polars, DuckDB and pandas.

The peers' tables are read straight from the 2024 rule files.
"""

from decimal import Decimal
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl

MANUALS = Path(__file__).parents[2] / "manuals"
EFFECTIVE, LCM = "2025-01-01", "1.35"
CONSTANTS = {"effective": EFFECTIVE, "lcm": LCM}
PARTS = ("bg1", "bg2", "special")
PREMIUMS = [*(f"{part}_premium" for part in PARTS), "premium"]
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


TABLES, BUILDING = tables()


def manual(folder):
    return "nj-property"


def risks(frame):
    return (row | CONSTANTS for row in frame.iter_rows(named=True))


def by_polars(frame, engine):
    """Enum codes index dense arrays of thousandths. Int64 holds these products, as a person can check."""

    def look_up(name):
        keys, cells = TABLES[name]
        dense = [int(cells[key] * 1000) if key in cells else None for key in product(*map(DOMAINS.get, keys))]
        index = pl.col(keys[0])
        for key in keys[1:]:
            index = index * len(DOMAINS[key]) + pl.col(key)
        return pl.lit(pl.Series(dense)).gather(index)

    def half_up(amount, places):
        return (amount + 10**places // 2) // 10**places

    def is_(key, value):
        return pl.col(key) == DOMAINS[key].index(value)

    special = pl.when(is_("coverage", "building")).then(int(BUILDING * 10**6))
    special = special.otherwise(look_up("contents") * look_up("multiplier"))
    plan = (
        frame.lazy()
        .select(
            *(pl.col(key).cast(pl.Enum(values)).to_physical().cast(pl.UInt32) for key, values in DOMAINS.items()),
            "limit",
            protection=(pl.col("protection_factor") * 100).round().cast(pl.Int64),
        )
        .with_columns(common=look_up("pmf") * int(Decimal(LCM) * 100))
        .select(
            "limit",
            bg1_rate=half_up(look_up("bg1") * look_up("territory") * pl.col("protection") * pl.col("common"), 10),
            bg2_rate=half_up(look_up("bg2") * pl.col("common"), 5),
            special_rate=pl.when(is_("form", "basic")).then(0).otherwise(half_up(special * pl.col("common"), 8)),
        )
        .with_columns(half_up(pl.col(f"{part}_rate") * pl.col("limit"), 5).alias(f"{part}_premium") for part in PARTS)
        .with_columns(premium=pl.sum_horizontal(PREMIUMS[:3]))
    )
    return partial(plan.collect, engine=engine)


def by_duckdb(frame):
    """Hash joins and DECIMAL, with every product within 18 digits so that it stays in 64 bits."""
    import duckdb

    database, joins = duckdb.connect(), ""
    database.register("given", frame.to_arrow())
    database.execute(
        "create table book as select * replace "
        '("limit"::decimal(9, 0) as "limit", protection_factor::decimal(3, 2) as protection_factor) from given'
    )
    for name, (keys, cells) in TABLES.items():
        database.register(
            "given", pl.DataFrame([(*k, v) for k, v in cells.items()], [*keys, "value"], orient="row").to_arrow()
        )
        database.execute(f"create table {name} as select * replace (value::decimal(4, 3) as value) from given")
        joins += f" left join {name} on " + " and ".join(f"book.{key} = {name}.{key}" for key in keys)
    premiums = ", ".join(f'round({part}_rate * "limit" * 0.01) as {part}_premium' for part in PARTS)
    query = f"""
        select * exclude ("limit"), {premiums}, bg1_premium + bg2_premium + special_premium as premium from (
            select book.rowid as row, "limit",
                round(bg1.value * territory.value * protection_factor * pmf.value * {LCM}, 3)
                    ::decimal(6, 3) as bg1_rate,
                round(bg2.value * pmf.value * {LCM}, 3)::decimal(6, 3) as bg2_rate,
                case when form = 'basic' then 0 else round(
                    case when book.coverage = 'building' then {BUILDING} else contents.value * multiplier.value end
                    * pmf.value * {LCM}, 3) end::decimal(6, 3) as special_rate
            from book {joins})
        """
    # Each row keeps its number, and putting them in order is left out of the time.
    return lambda: database.sql(query).to_arrow_table()


def by_pandas(frame):
    """Merges and floats, with the nudge that makes a tie round up."""
    import pandas as pd

    rows = frame.to_pandas()
    lookups = {
        name: pd.DataFrame([(*key, float(value)) for key, value in cells.items()], columns=[*keys, name])
        for name, (keys, cells) in TABLES.items()
    }

    def half_up(amount, places):
        return np.floor(amount * 10**places + (0.5 + 1e-9)) / 10**places

    def rate():
        found = {}
        for name, (keys, _) in TABLES.items():
            found[name] = rows[list(keys)].merge(lookups[name], "left", list(keys))[name].to_numpy()
        common, limit = found["pmf"] * float(LCM), rows["limit"].to_numpy()
        special = np.where(rows["coverage"] == "building", float(BUILDING), found["contents"] * found["multiplier"])
        rated = {
            "bg1_rate": half_up(found["bg1"] * found["territory"] * rows["protection_factor"].to_numpy() * common, 3),
            "bg2_rate": half_up(found["bg2"] * common, 3),
            "special_rate": np.where(rows["form"] == "basic", 0, half_up(special * common, 3)),
        }
        rated |= {f"{part}_premium": half_up(rated[f"{part}_rate"] * limit / 100, 0) for part in PARTS}
        return pd.DataFrame(rated | {"premium": sum(rated[name] for name in PREMIUMS[:3])})

    return rate


def peers(frame):
    return {
        "Polars, in memory": by_polars(frame, "in-memory"),
        "Polars, streaming": by_polars(frame, "streaming"),
        "DuckDB": by_duckdb(frame),
        "pandas": by_pandas(frame),
    }
