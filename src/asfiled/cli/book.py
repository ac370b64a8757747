"""Rate every row of a CSV, TSV or Parquet file, or of a workbook. The result has the book's columns, then the manual's
outputs, then `error`. A name=value gives an input to every row."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from attrs import asdict

from asfiled.book.rows.layout import Layout
from asfiled.book.runs import check_fit, rate_file
from asfiled.cli.arguments import add_json, add_manual, assignments, print_json
from asfiled.cli.books import add_reading, open_book, progress, sheets_read, warn
from asfiled.files.results import check_destination
from asfiled.model.errors import clipped, printable
from asfiled.rating.rater import Rater


def configure(parser: ArgumentParser) -> None:
    add_manual(parser)
    parser.add_argument("book", metavar="BOOK", type=Path)
    parser.add_argument("constants", nargs="*", metavar="name=value")
    parser.add_argument(
        "-o", "--output", metavar="OUT", type=Path, required=True, help="a .csv, .tsv, .parquet or .xlsx file"
    )
    parser.add_argument("--bom", action="store_true", help="mark CSV output as UTF-8, so that Excel shows its accents")
    add_reading(parser)
    add_json(parser)


def run(args: Namespace) -> int:
    check_destination(args.output, args.book)
    rater = Rater.open(args.manual)
    constants = assignments(args.constants)
    book = open_book(args.book, [rater], args, constants)
    layout = Layout.of(rater, book.headings, constants)
    check_fit(layout, book)
    warn(layout.warnings)
    with progress(args.book) as show:
        summary = rate_file(layout, book, args.output, show, args.bom)
    warn(book.warnings)
    causes = sorted(summary.causes.values(), key=lambda found: -found.rows)
    if args.json:
        print_json(
            {
                "rows": summary.rows,
                "rated": summary.rows - summary.refused,
                "refused": summary.refused,
                "errors": [asdict(found) for found in causes],
                "columns": {**layout.added, "error": layout.error},
                "absent": summary.absent,
                **({"sheet": book.sheet, "skipped_sheets": book.skipped} if book.sheet else {}),
                "slow": [{"rule": rule, "why": why} for rule, why in summary.slow.items()],
                "warnings": [*layout.warnings, *book.warnings],
            }
        )
        return 1 if causes else 0

    lines = [
        f"Rated {summary.rows - summary.refused:,} of {summary.rows:,} rows into {args.output}",
        *sheets_read(book),
    ]
    if layout.policies:
        lines.append(f"Policies: {summary.risks:,}, each with its outputs on its first row")
    if renamed := [
        f"{heading}" for name, heading in [*layout.added.items(), ("error", layout.error)] if name != heading
    ]:
        lines.append(f"The book's own columns are kept, beside: {', '.join(renamed)}")
    if summary.absent:
        today = f" (so today, {layout.today})" * (summary.absent[-1] == "effective")
        lines.append(f"Not in the book: {', '.join(summary.absent)}{today}")
    lines += [f"Slow: `{rule}` {why}" for rule, why in summary.slow.items()]
    if causes:
        lines.append(f"Refused: {summary.refused:,}, each with its reason under `{layout.error}`")
    lines += [
        f"{found.rows:>9,}  {found.cause:<11}  row {found.row:,}: {clipped(found.message, 150)}" for found in causes
    ]
    print(printable("\n".join(lines)))
    return 1 if causes else 0
