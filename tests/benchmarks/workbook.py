"""Times `asfiled book` on a made-up workbook of 200,000 rows, beside the same book as CSV.

Given the `src` folder of another checkout, it also times that on the workbook.
"""

import os
import random
import subprocess
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path
from time import perf_counter

import polars as pl

ROWS = 200_000


def book():
    dice = random.Random(1)
    return pl.DataFrame(
        {
            "policy": f"P{at}",
            "territory": dice.choice(["001", "017"]),
            "building_limit": dice.randrange(100, 2000) * 1000,
            "bpp_limit": dice.randrange(10_000, 500_000),
            "liability_basis": dice.choice(["lessor", "occupant"]),
            "effective": date(2020, 1, 1) + timedelta(dice.randrange(365)),
            "lcm": dice.choice([1.35, 1.2, 1.125]),
        }
        for at in range(ROWS)
    )


def rated(path, source=None):
    """The best time of two, and the premiums."""
    out, times = path.with_name("rated.csv"), []
    environment = os.environ | ({"PYTHONPATH": source} if source else {})
    for _ in range(2):
        start = perf_counter()
        command = [sys.executable, "-m", "asfiled", "book", "nj-businessowners", path, "-o", out]
        subprocess.run(command, env=environment, check=True, capture_output=True)
        times.append(perf_counter() - start)
    return min(times), pl.read_csv(out)["premium"].to_list()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        frame, workbook, text = book(), Path(folder, "book.xlsx"), Path(folder, "book.csv")
        frame.write_excel(workbook)
        frame.write_csv(text)
        seconds, premiums = rated(workbook)
        peers = {"CSV": rated(text)} | {source: rated(workbook, source) for source in sys.argv[1:]}
        for name, (theirs, same) in peers.items():
            assert same == premiums, name
            print(f"workbook {seconds:.1f} s; {name} {theirs:.1f} s; ratio {seconds / theirs:.2f}")
