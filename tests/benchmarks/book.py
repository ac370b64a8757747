"""Rates a million nj-property rows beside a plan written for that one manual in Polars, in DuckDB and in pandas.

    pip install duckdb && python tests/benchmarks/book.py [ROWS]

Each engine starts from the book in its own memory and ends with the seven outputs in row order. Tables are loaded
beforehand. Only asfiled checks its inputs. The engines take turns, and each one's best time counts.
"""

import os
import sys
import time
from decimal import Decimal
from functools import partial
from itertools import product

import duckdb
import numpy as np
import pandas as pd
import polars as pl
from book_data import DOMAINS, EFFECTIVE, LCM, book, tables

import asfiled

ROUNDS, SAMPLE = 7, 20_000
PARTS = ("bg1", "bg2", "special")
PREMIUMS = [*(f"{part}_premium" for part in PARTS), "premium"]
TABLES, BUILDING = tables()


def by_asfiled(frame):
    return partial(asfiled.load("nj-property").rate_book, frame, effective=EFFECTIVE, lcm=LCM)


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


def premiums(result):
    frame = pl.DataFrame(result)
    return (frame.sort("row") if "row" in frame.columns else frame).select(pl.col(PREMIUMS).cast(pl.Int64))


def main():
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
    frame = book(count)
    engines = {
        "asfiled": by_asfiled(frame),
        "Polars, in memory": by_polars(frame, "in-memory"),
        "Polars, streaming": by_polars(frame, "streaming"),
        "DuckDB": by_duckdb(frame),
        "pandas": by_pandas(frame),
    }
    results = {name: premiums(rate()) for name, rate in engines.items()}
    wall, cpu = ({name: [] for name in engines} for _ in range(2))
    for _, (name, rate) in product(range(ROUNDS), engines.items()):
        started = time.perf_counter(), time.process_time()
        rate()
        wall[name].append(time.perf_counter() - started[0])
        cpu[name].append(time.process_time() - started[1])

    print(f"{count:,} rows, {os.cpu_count()} cores, best of {ROUNDS}")
    print(f"{'':20}{'rows/s':>12}{'seconds':>9}{'CPU':>7}{'asfiled is':>12}{'rows unlike DuckDB':>20}")
    unlike = 0
    for name in engines:
        seconds, ours = min(wall[name]), min(wall["asfiled"])
        differ = (results[name].to_numpy() != results["DuckDB"].to_numpy()).any(axis=1).sum()
        unlike += differ * (name == "asfiled")
        print(
            f"{name:20}{count / seconds:12,.0f}{seconds:9.3f}{min(cpu[name]):7.3f}{seconds / ours:10.2f} ×{differ:20,}"
        )

    manual, rows = asfiled.load("nj-property"), frame.head(SAMPLE).iter_rows(named=True)
    quotes = (manual.rate(row | {"effective": EFFECTIVE, "lcm": LCM}) for row in rows)
    pairs = zip(quotes, results["asfiled"].iter_rows(named=True), strict=False)
    wrong = sum(any(quote[name] != row[name] for name in PREMIUMS) for quote, row in pairs)
    print(f"Of the first {min(SAMPLE, count):,} rows, {wrong} differ from their single quotes.")
    return bool(wrong or unlike)


if __name__ == "__main__":
    sys.exit(main())
