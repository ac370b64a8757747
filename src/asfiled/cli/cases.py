"""Write a small book of risks that reaches every table cell, band edge, edition date, branch, referral and rounding
tie, with the outputs that the manual gives each. Have another system rate it, and `audit` the result."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asfiled.audit.cases.book import KINDS, Cases, cases
from asfiled.cli.arguments import add_json, add_manual, print_json
from asfiled.cli.books import progress
from asfiled.files.results import check_destination, write_book
from asfiled.model.errors import clipped, printable
from asfiled.rating.rater import Rater
from asfiled.report.verification import aligned

_LISTED = 25
_NOUNS = (
    "Cells and figures",
    "Band edges and listed keys",
    "Sides of edition dates",
    "Branches",
    "Referrals",
    "Rounding ties",
)


def configure(parser: ArgumentParser) -> None:
    add_manual(parser)
    parser.add_argument(
        "-o", "--output", metavar="FILE", type=Path, required=True, help="a .csv, .tsv, .parquet or .xlsx file"
    )
    parser.add_argument("--bom", action="store_true", help="mark CSV output as UTF-8, so that Excel shows its accents")
    add_json(parser)


def run(args: Namespace) -> int:
    check_destination(args.output, Path(args.manual))
    rater = Rater.open(args.manual)
    with progress(args.output) as show:
        found = cases(rater, show)
    write_book(args.output, [found.book], found.book.columns, args.bom)
    if args.json:
        print_json(found.to_json())
    else:
        print(printable("\n".join(_summary(found, args.output))))
    return 0


def _summary(found: Cases, path: Path) -> list[str]:
    rows = f" in {found.book.height:,} rows" * (found.book.height != found.risks)
    lines = [
        f"Wrote {found.risks:,} cases{rows} to {path}"
        + f", of which the manual refuses {found.refused:,}" * bool(found.refused),
        "",
    ]
    missed = {kind: sum(gap.count for gap in found.gaps if gap.kind == kind) for kind in KINDS}
    counts = [[noun, f"{found.reached[kind]:,}", f"{missed[kind]:,}"] for kind, noun in zip(KINDS, _NOUNS, strict=True)]
    lines += aligned([["", "reached", "not"], *counts])
    for certain, heading in ((True, "No risk can reach"), (False, "Not reached by the search")):
        if gaps := [gap for gap in found.gaps if gap.certain == certain]:
            lines += ["", heading]
            for gap in gaps[:_LISTED]:
                lines += [f"  {clipped(gap.text, 150)}" + f" ({gap.source})" * bool(gap.source), f"      {gap.why}"]
            lines += [f"  and {len(gaps) - _LISTED:,} more, which --json lists"] * (len(gaps) > _LISTED)
    return lines
