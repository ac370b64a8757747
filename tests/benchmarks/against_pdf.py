"""How many slips in a manual's tables `verify --against` reports, when the filing is a PDF.

    python tests/benchmarks/against_pdf.py MANUAL FILE.pdf [--seed N] [--count 200]

Each trial picks a table, then a kind of slip and a row. It counts only if a check that failed is of a line that the
slip touched. A row that is dropped, or whose key becomes another row's, is reported at its table's first line.
"""

import argparse
import random
import re
from collections import Counter
from pathlib import Path

from asfiled.model import tree
from asfiled.model.errors import File
from asfiled.syntax.library import Library, _cited
from asfiled.syntax.parser import parse
from asfiled.verify.against.comparison import Comparison
from asfiled.verify.against.filed import Filed

KINDS = ["digit", "digit", "two cells", "two columns", "key", "dropped row"]


def changed(text, chance):
    """One digit is another, or else one letter is."""
    marks = "0123456789" if re.search("[0-9]", text) else "abcdefghijklmnopqrstuvwxyz"
    at = chance.choice([at for at, mark in enumerate(text.lower()) if mark in marks])
    return text[:at] + chance.choice(marks.replace(text[at].lower(), "").lstrip("0")) + text[at + 1 :]


def slipped(table, kind, chance):
    """The file's text with one slip, and the lines that it touches. None if this slip changes nothing."""
    lines = table.span.file.text.split("\n")
    numbers = sorted({row[0].line for row in table.rows} & {row[-1].line for row in table.rows})
    keys, number = len(table.keys) - table.across, chance.choice(numbers)
    rows = {at: [cell.strip() for cell in lines[at - 1].strip()[1:-1].split("|")] for at in numbers}
    before, width = {at: list(cells) for at, cells in rows.items()}, len(rows[number])
    if kind == "dropped row":
        lines[number - 1] = ""
        return "\n".join(lines), {table.span.line}
    if kind in ("digit", "key"):
        at = chance.randrange(keys, width) if kind == "digit" else chance.randrange(keys)
        rows[number][at] = changed(rows[number][at], chance)
    elif width - keys > 1:
        one, other = chance.sample(range(keys, width), 2)
        for cells in rows.values() if kind == "two columns" else [rows[number]]:
            cells[one], cells[other] = cells[other], cells[one]
    touched = {at for at in numbers if rows[at] != before[at]}
    for at in touched:
        lines[at - 1] = f"  | {' | '.join(rows[at])} |"
    return ("\n".join(lines), touched | ({table.span.line} if kind == "key" else set())) if touched else None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("manual")
    parser.add_argument("pdf", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=200)
    args = parser.parse_args()
    source, chance = Library().open(args.manual), random.Random(args.seed)
    comparison = Comparison(source, Filed(args.pdf))
    checks = comparison.checks()
    print(f"{sum(check.ok for check in checks):,} of {len(checks):,} rows found")
    tables = [entry.statement for entry in source.entries if isinstance(entry.statement, tree.Table)]
    tried, caught = Counter(), Counter()
    while tried.total() < args.count:
        table, kind = chance.choice(tables), chance.choice(KINDS)
        if slip := slipped(table, kind, chance):
            (text, touched), file = slip, table.span.file
            entries = _cited(parse(File(file.name, text))[0], source.files[file][1])
            failed = {check.line for check in comparison.checks_of([entries]) if not check.ok}
            tried[kind] += 1
            caught[kind] += bool(failed & touched)
            if not failed & touched:
                line = " ".join(text.split("\n")[min(touched) - 1].split())
                print(
                    f"unreported {kind} at {file.name}:{min(touched)}: {line[:80]}; other lines: {sorted(failed)[:5]}"
                )
    for kind in sorted(tried):
        print(f"{kind:<14}{caught[kind]:>5,} of {tried[kind]:,}")
    print(f"reported {caught.total():,} of {tried.total():,}")


if __name__ == "__main__":
    main()
