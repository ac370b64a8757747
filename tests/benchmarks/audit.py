"""Plants faults in a copy of a manual, charges a made-up book by the copy, and audits it against the original.

    python tests/benchmarks/audit.py [--trials 200] [--faults 1] [--rows 50000] [--only by-peril]
    python tests/benchmarks/audit.py --speed [--rows 1000000]

The trials take the three manuals in turn. A fault that touches fewer than 20 risks is drawn again. A cause counts as
the planted one only with the right kind and rule, and for a cell, the right keys and value. Some faults give the
same premiums, as leaving out `pool_factor` and ignoring `pool` do. One that the cause lists so is counted apart.
"""

import random
import sys
import tempfile
import time
from argparse import ArgumentParser
from collections import Counter
from datetime import date
from functools import cache
from pathlib import Path

import book_flat
import by_peril
import numpy as np
import polars as pl

sys.path.append(str(Path(__file__).parents[1]))
import sample_auto
from planted import KINDS, Planter, copied

MANUALS = ("nj-property", "sample-auto", "by-peril")


@cache
def planter(name, rows, folder):
    folder = Path(folder) / name
    if name == "by-peril":
        return Planter(folder, by_peril.write(folder).name, by_peril.book(rows))
    if name == "sample-auto":
        lines = sample_auto.book_rows(sample_auto.policies(rows // 5))[:rows]
        book = pl.DataFrame(
            [line for line in lines if line["policy_id"] != lines[-1]["policy_id"]], infer_schema_length=None
        )
        return Planter(copied(folder, name), name, book)
    days = pl.date_range(date(2024, 12, 1), date(2025, 11, 30), eager=True)
    book = book_flat.book(rows).with_columns(effective=days.gather(np.random.default_rng(1).integers(365, size=rows)))
    return Planter(copied(folder, name, "nj-package"), name, book, lcm="1.35")


def touching(shape, pick, others):
    """A fault that touches at least 20 risks, and the premiums that it gives alone."""
    while True:
        kind = pick.choice(KINDS)
        for _ in range(20):
            fault = shape.plant(kind, pick)
            if not fault or any(
                fault.edits.keys() & other.edits.keys() or fault.text == other.text for other in others
            ):
                continue
            if (charged := shape.charged([fault])) is None:
                break
            if (charged != shape.filed).sum() >= 20:
                return fault, charged


def audited(shape, charged):
    return shape.manual.audit(shape.book.with_columns(charged=charged), "charged", **shape.constants)


def trials(args, folder):
    counts = {name: Counter() for name in args.only or MANUALS}
    for number in range(args.first, args.first + args.trials):
        name, pick, faults = list(counts)[number % len(counts)], random.Random(number), []
        shape = planter(name, args.rows, folder)
        for _ in range(args.faults):
            fault, charged = touching(shape, pick, faults)
            faults.append(fault)
        if args.faults > 1 and (charged := shape.charged(faults)) is None:
            continue
        started = time.process_time()
        audit = audited(shape, charged)
        causes, count = audit.causes[: 1 if args.faults == 1 else None], counts[name]
        count.update(trials=1, seconds=time.process_time() - started, whole=not audit.unexplained.risks)
        print(f"trial {number}, {name}", file=sys.stderr)
        for fault in faults:
            found = any(map(fault.is_it, causes))
            listed = not found and any(fault.is_it(each) for cause in causes for each in cause.alternatives)
            count.update(planted=1, found=found, listed=listed)
            if not found:
                print(f"{number} {name}: {fault.text}: {'listed as equal to' if listed else 'MISSED, for'}", end=" ")
                print(
                    [cause.text for cause in audit.causes],
                    f"{audit.unexplained.risks} of {audit.differing} left",
                    flush=True,
                )
    print(f"{'':12}{'trials':>7}{'planted':>8}{'found':>7}{'as equal':>9}{'all explained':>14}{'CPU s each':>11}")
    for name, count in [*counts.items(), ("all", sum(counts.values(), Counter()))]:
        figures = "".join(f"{count[key]:{width}}" for key, width in _COLUMNS.items())
        print(f"{name:12}{figures}{count['seconds'] / max(count['trials'], 1):11.2f}")
    for name in counts:
        clean = audited(shape := planter(name, args.rows, folder), shape.filed)
        print(f"A clean book of {name}: {clean.differing} of {clean.compared:,} differ, {len(clean.causes)} causes")


_COLUMNS = {"trials": 7, "planted": 8, "found": 7, "listed": 9, "whole": 14}


def speed(args, folder):
    """The best of three, in memory, by the clock and by CPU time."""

    def best(work):
        times = []
        for _ in range(3):
            started = time.perf_counter(), time.process_time()
            result = work()
            times.append((time.perf_counter() - started[0], time.process_time() - started[1]))
        return result, np.min(times, axis=0)

    shape, pick = planter("nj-property", args.rows, folder), random.Random(1)
    _, rating = best(lambda: shape.premiums(shape.manual, shape.book))
    print(f"Rating {args.rows:,} rows: {rating[0]:.2f} s, {rating[1]:.2f} s of CPU")
    faults = []
    for _ in range(3):
        faults.append(touching(shape, pick, faults)[0])
    for some in ([], *([fault] for fault in faults), faults):
        charged = shape.charged(some)
        audit, spent = best(lambda: audited(shape, charged))  # noqa: B023
        ratios = "{:.1f} × the time, {:.1f} × the CPU".format(*spent / rating)
        print(f"{[fault.kind for fault in some]}: {audit.differing:,} differ, {len(audit.causes)} causes, {ratios}")


def main():
    parser = ArgumentParser()
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the number, and seed, of the first trial")
    parser.add_argument("--faults", type=int, default=1)
    parser.add_argument("--rows", type=int)
    parser.add_argument("--only", choices=MANUALS, action="append")
    parser.add_argument("--speed", action="store_true")
    args = parser.parse_args()
    args.rows = args.rows or (1_000_000 if args.speed else 50_000)
    with tempfile.TemporaryDirectory() as folder:
        (speed if args.speed else trials)(args, folder)


if __name__ == "__main__":
    main()
