"""Times loading and checking tables of 10,000 and 100,000 rows, to show that the cost grows in step with size."""

import tempfile
import time
from pathlib import Path

import asfiled

SHAPES = {
    "codes": (
        "input zip: code of 6 digits\noutput table by zip\n  | zip | x |",
        lambda n: f"  | {n:06} | 1.{n % 997:03} |",
    ),
    "bands": (
        "input limit: money\noutput table by limit\n  | limit | x |",
        lambda n: f"  | over {10 * n} up to {10 * n + 10} | 1.{n % 997:03} |",
    ),
    "two keys, three columns": (
        'input zip: code of 6 digits\ninput form: one of "A", "B"\n'
        "output table by zip, form\n  | zip | form | x | y | z |",
        lambda n: f"  | {n // 2:06} | {'AB'[n % 2]} | 1.{n % 997:03} | {n % 89} | $1.{n % 97:02} |",
    ),
}


def seconds(heading, row, count):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.rules")
        path.write_text("\n".join([heading, *map(row, range(count))]), "utf-8")
        best = float("inf")
        for _ in range(3):
            start = time.process_time()
            asfiled.load(path)
            best = min(best, time.process_time() - start)
    return best


if __name__ == "__main__":
    print(f"{'best of 3':26}{'10,000 rows':>12}{'100,000 rows':>14}{'ratio':>7}")
    for name, shape in SHAPES.items():
        small, large = (seconds(*shape, count) for count in (10_000, 100_000))
        print(f"{name:26}{small:>10.2f} s{large:>12.2f} s{large / small:>7.1f}")
