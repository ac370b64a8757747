"""How long `asfiled verify` takes on the four filings, and how many altered figures it reports.

    python tests/benchmarks/verify.py [--runs 3] [--sample 4] [--seed 1] [--missed]

Each derived figure is moved up, and then down, by 1% or five units in its last place, whichever is more. A trial counts
as reported only if the figure's own check fails, so a figure that is already `known` usually counts as missed. A sample
of the trials is then made in a copy of the rule files and verified in full.
"""

import argparse
import os
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from decimal import Decimal
from pathlib import Path

from attrs import evolve, frozen

import asfiled
from asfiled.model.numbers import places_of
from asfiled.model.program import Tie
from asfiled.model.values import like
from asfiled.rating.rater import Rater
from asfiled.syntax.library import locate
from asfiled.verify.figures.audit import Audit
from asfiled.verify.figures.printed import Figure

MANUALS = ("nj-property", "nj-package", "nj-businessowners", "nj-products")


@frozen
class Trial:
    figure: Figure
    value: Decimal
    known: bool
    reported: bool

    def __str__(self):
        return f"{self.figure.name}: {self.figure.span.text} as {like(self.figure.span.text, self.value)}"


def seconds(*arguments):
    cached = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL, env=cached)
    return time.perf_counter() - start


def speed(runs):
    """The import is timed between the manuals, so that both meet the same load."""
    seconds("-m", "asfiled", "verify", "nj-products")  # fills the bytecode caches
    times = defaultdict(list)
    for name in MANUALS * runs:
        times["import sympy"].append(seconds("-c", "import sympy"))
        times[name].append(seconds("-m", "asfiled", "verify", name))
    medians = {name: statistics.median(each) for name, each in times.items()}
    medians["all four"] = sum(medians[name] for name in MANUALS)
    for name, median in medians.items():
        print(f"{name:<20}{median:>7.2f} s{median / medians['import sympy']:>7.1f} x")


def altered(value):
    unit = Decimal(1).scaleb(-places_of(value))
    step = max(5 * unit, (abs(value) / 100).quantize(unit))
    return value + step, value - step


def trials(name):
    edition = Rater.open(name).exhibits
    audit, cells = Audit(edition), defaultdict(list)
    known = {check.name for check in audit.checks() if check.verdict == "known"}
    for figure in audit.figures:
        if isinstance(figure.value, Decimal) and not isinstance(figure.formula, Tie):  # a tie prints no figure
            cells[figure.span].append(figure)  # one cell may stand for several keys
    for figures in cells.values():
        is_known = figures[0].name in known
        for value in altered(figures[0].value):
            fails = any(audit.judge.check(evolve(figure, value=value)).verdict == "discrepancy" for figure in figures)
            # A `known` fails when its figure ties.
            yield Trial(figures[0], value, is_known, fails != is_known)


def in_the_file(name, trial):
    """Whether the figure's own check fails, and whether any check does, once the rule file is edited."""
    span = trial.figure.span
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(locate(name), Path(folder, name))
        text = span.file.text[: span.start] + like(span.text, trial.value) + span.file.text[span.end :]
        Path(folder, span.file.name).write_text(text, "utf-8")
        failed = {check.name for check in asfiled.load(copy).verify().checks if not check.ok}
    return trial.figure.name in failed, bool(failed)


def share(label, found):
    reported, known = sum(trial.reported for trial in found), sum(t.known and not t.reported for t in found)
    print(
        f"{label:<20}{reported:>7,} of {len(found):>6,} reported ({reported / len(found):.1%});"
        f" {known} of the {len(found) - reported} missed are `known` figures"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3, help="timings of each manual")
    parser.add_argument("--sample", type=int, default=4, help="trials of each manual to repeat in its files")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--missed", action="store_true", help="list the trials that were missed")
    args = parser.parse_args()
    if args.runs:
        speed(args.runs)

    found = {name: list(trials(name)) for name in MANUALS}
    for name, each in found.items():
        share(name, each)
        for trial in each if args.missed else ():
            if not trial.reported and not trial.known:
                print(f"  missed {trial}")
    share("all four", [trial for each in found.values() for trial in each])

    chance, agreed, tried = random.Random(args.seed), 0, 0
    for name, each in found.items():
        # Misses are too rare for a sample to meet, so one is added.
        missed = [trial for trial in each if not trial.reported and not trial.known]
        sample = chance.sample(each, min(args.sample, len(each))) + chance.sample(missed, min(1, len(missed)))
        for trial in sample if args.sample else ():
            own, anywhere = in_the_file(name, trial)
            agreed, tried = agreed + (own == trial.reported), tried + 1
            if own != trial.reported or not own:
                print(f"in the file, {trial}: its check {'fails' if own else 'passes'}", end="")
                print(f", and verify {'fails' if anywhere else 'passes'}")
    print(f"editing the file agrees on {agreed} of {tried}")


if __name__ == "__main__":
    main()
