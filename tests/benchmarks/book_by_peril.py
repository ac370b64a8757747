"""A book for the made-up manual of `by_peril`, and a peer written for it in Polars, with floats."""

import operator
from functools import partial, reduce
from itertools import product

import by_peril
import polars as pl
from by_peril import BANDS, BASE_RATES, CURVE, FLAGS, MINIMUM_PREMIUM, PERILS, TABLES, VALUES

CONSTANTS = {}
manual, book = by_peril.write, by_peril.book


def risks(frame):
    return frame.iter_rows(named=True)


def floats(values):
    return pl.lit(pl.Series(list(map(float, values))))


def place(name):
    """Each row's place among an input's values, or among its bands."""
    values, cell = BANDS.get(name, VALUES[name]), pl.col(name)
    if name in FLAGS:
        return cell.cast(pl.UInt32)
    if isinstance(values[0], str):
        return cell.cast(pl.Enum(values)).to_physical().cast(pl.UInt32)
    if values == list(range(values[0], values[-1] + 1)) and name not in BANDS:
        return (cell - values[0]).cast(pl.UInt32)
    return pl.lit(pl.Series(values)).search_sorted(cell, "right") - 1


def by_polars(frame, engine):
    """Each factor is gathered from a dense array. A table that is all 1.000 for a peril is left out of its product."""
    amounts = list(CURVE)
    segment = (pl.lit(pl.Series(amounts)).search_sorted(pl.col("coverage_a"), "right") - 1).clip(0, len(amounts) - 2)
    low, high = (floats(amounts).gather(pl.col("segment") + step) for step in (0, 1))

    def row(table):
        sizes = {key: len(BANDS.get(key, VALUES[key])) for key in table.keys}
        return reduce(lambda at, key: at * sizes[key] + pl.col(key), table.keys[1:], pl.col(table.keys[0]))

    def premium(peril):
        below, above = (floats(each[peril] for each in CURVE.values()).gather(pl.col("segment") + s) for s in (0, 1))
        factors = [float(BASE_RATES[peril]) * (below + (above - below) * pl.col("share"))]
        for table in TABLES:
            cells = [table.rows[key][peril] for key in product(*(BANDS.get(key, VALUES[key]) for key in table.keys))]
            if set(cells) != {1}:
                factors.append(floats(cells).gather(pl.col(table.name)))
        return (reduce(operator.mul, factors) * 100 + 0.5).floor()

    cents = reduce(operator.add, map(premium, range(len(PERILS))))
    plan = (
        frame.lazy()
        .select(*(place(name).alias(name) for name in VALUES), "coverage_a", segment=segment)
        .select(
            *(row(table).alias(table.name) for table in TABLES),
            "segment",
            share=(pl.col("coverage_a") - low) / (high - low),
        )
        .select(premium=(cents / 100 + 0.5).floor().clip(float(MINIMUM_PREMIUM)))
    )
    return partial(plan.collect, engine=engine)


def peers(frame):
    return {"Polars, in memory": by_polars(frame, "in-memory"), "Polars, streaming": by_polars(frame, "streaming")}
