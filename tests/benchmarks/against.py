"""How many typing errors `verify --against` reports.

    python tests/benchmarks/against.py FOLDER [--seed N] [--changes 200] [--swaps 50]

FOLDER holds each bundled filing as FILING-ID.txt or FILING-ID.pdf. Each trial makes one slip in a rule file's text,
chosen evenly from all the figures that are found, and counts as reported only if a row that it touched goes missing.
"""

import argparse
import random
from collections import Counter, defaultdict
from itertools import pairwise
from pathlib import Path

from asfiled.files.bundled import bundled_manuals
from asfiled.model import tree
from asfiled.model.errors import File
from asfiled.pages.comparison.strips import figures_of
from asfiled.pages.comparison.text import reading
from asfiled.syntax.library import Library, _cited
from asfiled.syntax.parser import exhibits_start, parse
from asfiled.verify.against.comparison import Comparison
from asfiled.verify.against.filed import Filed


def figures(folder):
    """Every found figure, and every pair of unequal neighbours, each with what it takes to check its section again."""
    cells, pairs = [], []
    for name in bundled_manuals():
        source = Library().open(name)
        filings = {origin.filing for _, origin in source.files.values()}
        for path in sorted(path for path in folder.iterdir() if path.stem in filings):
            comparison = Comparison(source, Filed(path))
            checks = comparison.checks()
            found = {(check.file, check.line) for check in checks if check.ok}
            print(f"{path.name}: {len(found):,} of {len(checks):,} rows found")
            for entry in (*source.entries, *source.exhibits[0]):
                columns = [
                    [cell for cell in column if (cell.span.file.name, cell.span.line) in found]
                    for column in figures_of(entry)
                ]
                rows = defaultdict(list)
                for cell in (cell for column in columns for cell in column):
                    cells.append((comparison, source, entry, [cell]))
                    rows[cell.span.line].append(cell)
                for run in (*rows.values(), *columns):
                    pairs += [(comparison, source, entry, [a, b]) for a, b in pairwise(run) if a.reading != b.reading]
    return cells, pairs


def slipped(cells, chance):
    """The file's text with one digit changed, or two cells swapped."""
    spans = [cell.span for cell in cells]
    text = spans[0].file.text
    if len(spans) == 2:
        a, b = spans
        return text[: a.start] + b.text + text[a.end : b.start] + a.text + text[b.end :]
    while True:  # until it is still a figure: 0,367 is an error at load, and no test of the comparison
        figure = spans[0].text
        at = chance.choice([at for at, mark in enumerate(figure) if mark.isdigit()])
        figure = figure[:at] + chance.choice("0123456789".replace(figure[at], "")) + figure[at + 1 :]
        if reading(figure):
            return text[: spans[0].start] + figure + text[spans[0].end :]


def reported(comparison, source, entry, cells, chance):
    before = cells[0].span.file
    text = slipped(cells, chance)
    entries = _cited(parse(File(before.name, text))[0], source.files[before][1])
    section = [each for each in entries if each.origin.cite == entry.origin.cite]
    lines = {cell.span.line for cell in cells}
    checks = [check for check in comparison.section(section) if check.line in lines]
    return any(not check.ok for check in checks), text.split("\n")[min(lines) - 1]


def kind(entry):
    if not (isinstance(entry.statement, tree.Table) and entry.statement.keys):
        return "lone figures"
    if entry.statement.span.start >= exhibits_start(entry.statement.span.file):
        return "exhibit tables"
    return "Rule 85" if "Rule 85" in entry.origin.cite else "other pages"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--changes", type=int, default=200)
    parser.add_argument("--swaps", type=int, default=50)
    parser.add_argument("--only", choices=["Rule 85", "other pages", "exhibit tables", "lone figures"])
    args = parser.parse_args()
    chance, tried, caught = random.Random(args.seed), Counter(), Counter()
    for slip, pool, count in zip(("change", "swap"), figures(args.folder), (args.changes, args.swaps), strict=True):
        pool = [each for each in pool if args.only in (None, kind(each[2]))]
        for comparison, source, entry, cells in chance.choices(pool, k=count) if pool else ():
            seen, line = reported(comparison, source, entry, cells, chance)
            tried[slip, kind(entry)] += 1
            caught[slip, kind(entry)] += seen
            if not seen:
                figure = " and ".join(cell.span.text for cell in cells)
                print(f"unreported {slip} of {figure} at {cells[0].span}: {' '.join(line.split())[:100]}")
    for group in sorted(tried):
        print(f"{group[0]:<8}{group[1]:<16}{caught[group]:>5,} of {tried[group]:,}")
    print(f"reported {caught.total():,} of {tried.total():,} ({caught.total() / tried.total():.1%})")


if __name__ == "__main__":
    main()
