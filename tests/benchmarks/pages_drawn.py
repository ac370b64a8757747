"""How many made-up PDF pages `import` reads rightly with no option, how many it refuses, and how many it misreads.

python tests/benchmarks/pages.py [--first 0] [--count 300] [--keep FOLDER]
"""

import argparse
import io
import sys
import tempfile
from collections import Counter
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from drawn import cells_of, draw, verdict

from asfiled.cli import main as asfiled


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--keep", type=Path, help="a folder to leave the pages in")
    args = parser.parse_args()
    tally = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(args.first, args.first + args.count):
            made = draw(seed, path := (args.keep or Path(folder)) / f"{seed}.pdf")
            with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()) as errors:
                status = asfiled(["import", str(path)])
            tally[found := verdict(made, status, output.getvalue())] += 1
            if found != "right":
                pairs = zip([*cells_of(output.getvalue()), None], [made.names, *made.rows, None], strict=False)
                cause = errors.getvalue()[:200] if status else next(f"{a} for {b}" for a, b in pairs if a != b)
                layout = ", ".join(str(made.style[name]) for name in ("shape", "top", "ruling", "outer key"))
                print(f"{seed}: {found} ({layout}): {' '.join(cause.split())}")
    print(", ".join(f"{tally[found]:,} {found}" for found in ("right", "refused", "wrong")))


if __name__ == "__main__":
    main()
