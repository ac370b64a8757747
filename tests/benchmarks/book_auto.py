"""A book of made-up sample-auto policies, and a peer written for that manual in Polars, with floats."""

import sys
from datetime import date
from functools import partial
from math import ceil
from pathlib import Path

import polars as pl

sys.path.insert(0, str(Path(__file__).parents[1]))
import sample_auto
from sample_auto import BASE_RATES, DEDUCTIBLES, LIMITS, POINTS, SPARE_VEHICLE, TERRITORIES, USES

CONSTANTS = {}
PATTERNS = 5_000
VEHICLE = ("zip", "liability_limit", "model_year", "cost_new", "use", "deductible", "physical_damage")


def manual(folder):
    return "sample-auto"


def book(rows, seed=1):
    """About that many rows. Random policies are copied, each time with later dates and dearer vehicles."""
    first = pl.DataFrame(sample_auto.book_rows(sample_auto.policies(PATTERNS, seed)), infer_schema_length=None)
    return pl.concat(
        (
            first.with_columns(
                pl.col("policy_id") + f"-{seed}-{copy}",
                pl.col("cost_new") + 37 * copy,
                pl.col(pl.Date) + pl.duration(days=copy),
            )
            for copy in range(ceil(rows / first.height))
        ),
        rechunk=True,
    )


def risks(frame):
    for _, rows in frame.head(4 * PATTERNS).group_by("policy_id", maintain_order=True):
        drivers = {}
        for row in rows.drop_nulls("drivers").iter_rows(named=True):
            driver = {"birth_date": row["birth_date"], "married": row["married"], "incidents": []}
            incidents = drivers.setdefault(row["drivers"], driver)["incidents"]
            incidents += [{"kind": row["kind"], "occurred": row["occurred"]}] if row["kind"] else []
        lists = {"vehicles": rows.drop_nulls("vehicles").select(VEHICLE).to_dicts(), "drivers": [*drivers.values()]}
        yield rows.select("effective", "renewal").row(0, named=True) | lists


def floats(values):
    return pl.lit(pl.Series(list(map(float, values))))


def half_up(amount, places=0):
    """With the nudge that makes a tie round up."""
    return (amount * 10**places + (0.5 + 1e-7)).floor() / 10**places


def place(name, values):
    return pl.col(name).cast(pl.Enum(list(values))).to_physical()


def band(amount, *edges):
    return sum((amount >= edge).cast(pl.UInt32) for edge in edges)


def driver_factors(rows):
    """Each driver's `factor`, and its `rank` in the `policy`."""
    effective, born = pl.col("effective"), pl.col("birth_date")
    points = (
        rows.filter(pl.col("occurred") >= effective.dt.offset_by("-35mo"))
        .with_columns(points=floats(POINTS.values()).gather(place("kind", POINTS)))
        .group_by("policy", "drivers", "occurred")
        .agg(pl.col("points").max())
        .group_by("policy", "drivers")
        .agg(pl.col("points").sum())
    )
    last_day = pl.min_horizontal(born.dt.day(), effective.dt.days_in_month())
    month = effective.dt.month() - born.dt.month()
    age = effective.dt.year() - born.dt.year() - ((month < 0) | ((month == 0) & (effective.dt.day() < last_day)))
    classes = floats([2.4, 1.9, 1.65, 1.3, 1.05, 0.95, 1.2, 1.12]).gather(2 * band(age, 21, 25, 70) + pl.col("married"))
    total = pl.col("points").fill_null(0)
    record = floats([1, 1.1, 1.35, 1.8]).gather(band(total, 1, 2, 4)) + 0.15 * (total - 6).clip(0)
    return (
        rows.filter(pl.col("drivers").is_not_null() & (pl.col("incidents").fill_null(1) == 1))
        .join(points, ["policy", "drivers"], "left")
        .select("policy", factor=half_up(classes * record, 3))
        .with_columns(rank=pl.col("factor").rank("ordinal", descending=True).over("policy"))
    )


def premiums(vehicles, drivers, day):
    """Each policy's uncapped premium at the rates of a day."""
    starts = pl.when("renewal").then(date(2025, 8, 15)).otherwise(date(2025, 7, 1))
    filing, bases = pl.col("filing"), {}
    for at in range(4):
        rates = [
            base[at] * row[at] for base, rows in zip(BASE_RATES, TERRITORIES, strict=True) for row in rows.values()
        ]
        if at < 2:
            factor = floats(row[at] for row in LIMITS.values()).gather(pl.col("limit"))
        else:
            factor = floats(row[at - 2] for row in DEDUCTIBLES.values()).gather(pl.col("deductible")) * pl.col("worth")
        rate = floats(rates).gather(3 * filing + pl.col("territory"))
        bases[f"base{at}"] = half_up(rate * pl.col("use") * factor, 2)
    assigned = pl.col("factor").fill_null(floats(SPARE_VEHICLE).gather(filing))
    charges = (half_up(pl.col(f"base{at}") * pl.col("multi_car") * (1 if at == 2 else assigned)) for at in range(4))
    return (
        vehicles.with_columns(filing=(day >= starts).cast(pl.UInt32))
        .with_columns(**bases)
        .with_columns(rank=pl.sum_horizontal(*bases).round(2).rank("ordinal", descending=True).over("policy"))
        .join(drivers, ["policy", "rank"], "left")
        .select("policy", premium=sum(charges))
        .group_by("policy")
        .agg(pl.col("premium").sum())
    )


def by_polars(frame, engine):
    """It relies on each policy's rows being together."""
    rows = frame.lazy().with_columns(policy=pl.col("policy_id").rle_id())
    effective, cost = pl.col("effective"), pl.col("cost_new")
    area, age = pl.col("zip").str.slice(0, 3).cast(pl.Int32), effective.dt.year() - pl.col("model_year")
    by_cost = pl.when(cost <= 25_000).then(0.6 + 0.4 * (cost - 10_000).clip(0) / 15_000)
    by_cost = by_cost.when(cost <= 60_000).then(1 + 0.7 * (cost - 25_000) / 35_000)
    by_cost = by_cost.otherwise(1.7 + 0.14 * (cost - 60_000) / 10_000)
    by_age = floats([1.1, 1, 0.8, 0.55]).gather(band(age, 2, 6, 11))
    vehicles = rows.filter(pl.col("vehicles").is_not_null()).select(
        "policy",
        "effective",
        "renewal",
        territory=pl.when(area.is_between(1, 2)).then(0).when(area.is_between(3, 6)).then(1).otherwise(2),
        limit=place("liability_limit", LIMITS),
        deductible=band(pl.col("deductible"), 500, 1000),
        use=floats(USES.values()).gather(place("use", USES)),
        worth=half_up(by_cost, 3) * by_age * pl.col("physical_damage"),
        multi_car=pl.when(pl.len().over("policy") > 1).then(0.85).otherwise(1),
    )
    drivers = driver_factors(rows)
    capped = vehicles.filter(pl.col("renewal") & (effective.dt.year() >= 2025))
    expiring = premiums(capped, drivers, effective.dt.offset_by("-1y")).rename({"premium": "expiring"})
    lowest, highest = (pl.col("expiring") * 0.95 - 1e-7).ceil(), (pl.col("expiring") * 1.08 + 1e-7).floor()
    plan = (
        premiums(vehicles, drivers, effective)
        .join(expiring, "policy", "left")
        .select(row="policy", premium=pl.min_horizontal(pl.max_horizontal("premium", lowest), highest))
    )
    return partial(plan.collect, engine=engine)


def peers(frame):
    return {"Polars, in memory": by_polars(frame, "in-memory"), "Polars, streaming": by_polars(frame, "streaming")}
