"""Lists the independent checks that no alteration of the figures that they rest on can fail.

    python tests/benchmarks/can_fail.py [MANUAL ...]

Each figure that a check reads is altered in turn, first by 3% and then by far more, until the check reports a
discrepancy. A formula that merely loses its value does not count. The circular checks get the same trial, as a control.
"""

import sys
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from itertools import combinations, islice, product

from asfiled.model.program import Column
from asfiled.rating.rater import Rater
from asfiled.verify.figures.audit import Audit
from asfiled.verify.figures.basis import replacing
from asfiled.verify.figures.checks import Reading

MANUALS = ("nj-property", "nj-package", "nj-businessowners", "nj-products")
SCALES = ("1.03", "1.5", "0.3", "30", "0.003", "-1")


def altered(value, scale):
    """To the same places, and at least five units of the last away."""
    if isinstance(value, date):
        return value + timedelta(round(400 * scale))
    unit = Decimal(1).scaleb(value.as_tuple().exponent)
    moved = ((value or 1) * scale).quantize(unit)
    return moved if abs(moved - value) >= 5 * unit else value + 5 * unit


def outcome(judge, figure):
    cells = [cell for cell in judge.support(figure).cells if isinstance(cell.rule, Column)]
    cells = [cell for cell in cells if isinstance(cell.value, Decimal | date)]
    if not cells:
        return "rests on no other figure"
    # A best three of five drops one altered figure as its highest or lowest, so the last resort is two at once.
    for count, result in ((1, "can fail"), (2, "can fail, with two figures altered")):
        for scale, chosen in product(map(Decimal, SCALES), islice(combinations(cells, count), 200)):
            reading = Reading.of(replacing({cell.span: altered(cell.value, scale) for cell in chosen}))
            check = judge.check(figure, reading=reading)
            if check.verdict == "discrepancy" and check.computed and (check.low or check.gravity or not check.detail):
                return result
    return "cannot fail"


def trial(manual):
    """The outcome of each independent and circular check, by its basis and name."""
    audit = Audit(Rater.open(manual).exhibits)
    checks, found = {check.name: check for check in audit.checks()}, {}
    for figure in audit.figures:
        if (check := checks.get(figure.name)) and check.basis in ("independent", "circular"):
            ties = check.verdict in ("exact", "rounding")
            found[check.basis, check.name] = outcome(audit.judge, figure) if ties else "fails as printed"
    return found


def main():
    stuck = 0
    for manual in sys.argv[1:] or MANUALS:
        found = trial(manual)
        print(manual)
        for (basis, result), count in sorted(Counter((basis, result) for (basis, _), result in found.items()).items()):
            print(f"  {count:>6,} {basis}: {result}")
        for (basis, name), result in found.items():
            if basis == "independent" and result not in ("can fail", "fails as printed"):
                stuck += not result.startswith("can fail")
                print(f"    {result}: {name}")
    print(f"{stuck} independent checks cannot fail")
    return bool(stuck)


if __name__ == "__main__":
    sys.exit(main())
