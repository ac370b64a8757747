"""Times loading manuals of 100,000 cells, in several shapes, by CPU time.

`scale.py` shows that the cost grows in step with size. `scale.py OTHER/src` also times the same manuals under the
source tree of another commit. Each load is the first of a fresh process, and the best of three is kept.
"""

import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path

SOURCE = str(Path(__file__).parents[2] / "src")
TIMED = """
import sys, time, asfiled
asfiled.load(sys.argv[1])
start = time.process_time()
asfiled.load(sys.argv[2])
print(time.process_time() - start)
"""


def factor():
    return f"{random.uniform(0.5, 3):.3f}"


def table(statement, heading, rows):
    return "\n".join([statement, *(f"  | {' | '.join(row)} |" for row in [heading, *rows]), ""])


def codes(cells):
    rows = ([f"{n:06}", factor()] for n in range(cells))
    return "input zip: code of 6 digits\n" + table("output table by zip", ["zip", "x"], rows)


def bands(cells):
    rows = ([f"over ${1000 * n:,} up to ${1000 * n + 1000:,}", factor()] for n in range(cells))
    return "input limit: money\n" + table("output table by limit", ["limit", "x"], rows)


def two_keys(cells):
    rows = ([f"{n // 2:06}", "AB"[n % 2], factor(), factor(), f"${factor()}"] for n in range(cells // 3))
    inputs = 'input zip: code of 6 digits\ninput form: one of "A", "B"\n'
    return inputs + table("output table by zip, form", ["zip", "form", "x", "y", "z"], rows)


def grid(cells):
    rows = ([f"{n:04}", *(factor() for _ in range(50))] for n in range(cells // 50))
    inputs = "input class: code of 4 digits\ninput zone: one of 1 .. 50\n"
    return inputs + table("output table x by class across zone", ["class", *map(str, range(1, 51))], rows)


def by_peril(cells):
    """Tables of 125 rows and eight perils, every fifth of them interpolated."""
    parts = []
    for t in range(cells // 1000):
        rows = ([f"${5000 * n:,}" if t % 5 == 0 else str(n), *(factor() for _ in range(8))] for n in range(125))
        type, reading = ("money", " interpolated") if t % 5 == 0 else ("count", "")
        heading = [f"k{t}", *(f"f{t}_{peril}" for peril in range(8))]
        parts += [f"input k{t}: {type}\n", table(f"table by k{t}{reading}", heading, rows)]
    return "".join(parts) + "output x = f0_0\n"


def seconds(text, *sources):
    """Under each source tree in turn. A small manual is loaded first, so that imports are not counted."""
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.rules"), Path(folder, "large.rules")
        small.write_text(codes(2), "utf-8")
        large.write_text(text, "utf-8")
        environments = [{**os.environ, "PYTHONPATH": source} for source in sources]
        command = [sys.executable, "-c", TIMED, small, large]
        rounds = [[float(subprocess.check_output(command, env=env)) for env in environments] for _ in range(3)]
        return [min(times) for times in zip(*rounds, strict=True)]


if __name__ == "__main__":
    others = sys.argv[1:]
    random.seed(1)
    print(f"{'cells of values':16}{'10,000':>9}{'100,000':>9}{'growth':>8}" + f"{'other':>9}{'ratio':>7}" * len(others))
    for shape in (codes, bands, two_keys, grid, by_peril):
        (small,), (large, *theirs) = seconds(shape(10_000), SOURCE), seconds(shape(100_000), SOURCE, *others)
        line = f"{shape.__name__.replace('_', ' '):16}{small:>7.2f} s{large:>7.2f} s{large / small:>8.1f}"
        print(line + "".join(f"{time:>7.2f} s{time / large:>7.1f}" for time in theirs), flush=True)
