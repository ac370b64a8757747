"""Rates a book in memory, beside code written by hand for that one manual.

    python tests/benchmarks/book.py [flat | by-peril | auto] [--rows 1000000]

Each engine starts from the book in its own memory and ends with the premiums in order. Tables are loaded beforehand.
Only asfiled checks its inputs. The engines take turns, and each one's best time counts.
"""

import os
import sys
import tempfile
import time
from argparse import ArgumentParser
from functools import partial
from importlib import import_module
from itertools import islice, product

import polars as pl

import asfiled

SHAPES = ("flat", "by-peril", "auto")
ROUNDS, SAMPLE = 7, 2_000


def premiums(result):
    """One for each risk, in cents."""
    frame = pl.DataFrame(result)
    premium = (frame.sort("row") if "row" in frame.columns else frame)["premium"].drop_nulls()
    return (premium.cast(pl.Float64) * 100).round()


def measure(name, rows):
    """Returns whether any premium differs from the evaluator's."""
    shape = import_module(f"book_{name.replace('-', '_')}")
    with tempfile.TemporaryDirectory() as folder:
        manual = asfiled.load(shape.manual(folder))
    frame = shape.book(rows)
    engines = {"asfiled": partial(manual.rate_book, frame, **shape.CONSTANTS), **shape.peers(frame)}
    results = {engine: premiums(rate()) for engine, rate in engines.items()}
    count = len(results["asfiled"])
    wall, cpu = ({engine: [] for engine in engines} for _ in range(2))
    for _, (engine, rate) in product(range(ROUNDS), engines.items()):
        started = time.perf_counter(), time.process_time()
        rate()
        wall[engine].append(time.perf_counter() - started[0])
        cpu[engine].append(time.process_time() - started[1])

    print(f"{name}: {count:,} risks in {frame.height:,} rows, {os.cpu_count()} cores, best of {ROUNDS}")
    print(f"{'':20}{'risks/s':>12}{'seconds':>9}{'CPU':>7}{'asfiled is':>12}{'by CPU':>9}{'unlike asfiled':>16}")
    for engine in engines:
        seconds, used = min(wall[engine]), min(cpu[engine])
        ratios = f"{seconds / min(wall['asfiled']):10.2f} ×{used / min(cpu['asfiled']):7.2f} ×"
        differ = (results[engine] != results["asfiled"]).sum()
        print(f"{engine:20}{count / seconds:12,.0f}{seconds:9.3f}{used:7.3f}{ratios}{differ:16,}")

    # A quote runs the plan that books do, so the evaluator is asked instead.
    rater, sample = manual._rater, list(islice(shape.risks(frame), SAMPLE))
    days = [rater.day(risk["effective"]) for risk in sample]
    editions = (rater.on(day, rater.is_renewal(risk, day)) for risk, day in zip(sample, days, strict=True))
    exact = (edition.evaluate(risk, day)["premium"] for edition, risk, day in zip(editions, sample, days, strict=True))
    wrong = sum(premium * 100 != cents for premium, cents in zip(exact, results["asfiled"], strict=False))
    print(f"Of the first {len(sample):,} risks, {wrong} differ from the evaluator's premium.\n")
    return bool(wrong)


def main():
    parser = ArgumentParser()
    parser.add_argument("shape", nargs="?", choices=SHAPES)
    parser.add_argument("--rows", type=int, default=1_000_000)
    args = parser.parse_args()
    return max(measure(name, args.rows) for name in ([args.shape] if args.shape else SHAPES))


if __name__ == "__main__":
    sys.exit(main())
