"""Rate one book under two dates or two manuals, and report what changes. A side with no date rates each row on
its own date, or today; but with one manual and no dates, it compares the last two editions.
A name=value gives an input to every row."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asfiled.book.impact.comparison import compare
from asfiled.book.impact.sides import Sides
from asfiled.book.runs import batches, check_fit
from asfiled.cli.arguments import add_html, add_json, add_manual, assignments, print_json
from asfiled.cli.books import add_reading, open_book, progress, sheets_read, warn
from asfiled.files.results import check_apart
from asfiled.model.errors import Error, printable
from asfiled.rating.rater import Rater
from asfiled.report.impact import as_text


def configure(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s MANUAL [OTHER] BOOK [name=value ...] [options]"
    add_manual(parser)
    parser.add_argument("words", nargs="+", metavar="[OTHER] BOOK", help="any second manual, then the book")
    parser.add_argument("--from", dest="start", metavar="DATE", help="the date before, for MANUAL")
    parser.add_argument("--to", dest="end", metavar="DATE", help="the date after, for OTHER if it is given")
    parser.add_argument("--by", metavar="COLUMN", help="a column of the book to total the change by")
    parser.add_argument("--cap", metavar="15%", help="the most that one policy may rise")
    parser.add_argument("--output", metavar="NAME", default="premium", help="the output to compare (premium)")
    add_reading(parser)
    add_json(parser)
    add_html(parser)


def run(args: Namespace) -> int:
    paths = [word for word in args.words if "=" not in word or Path(word).exists()]
    constants = assignments(word for word in args.words if word not in paths)
    if len(paths) not in (1, 2):
        raise Error("write `asfiled impact MANUAL [OTHER] BOOK`, then any name=value")
    if args.html:
        check_apart(args.html, Path(paths[-1]))
    raters = [Rater.open(name) for name in (args.manual, *paths[:-1])]
    book = open_book(Path(paths[-1]), raters, args, constants | {"--from": args.start, "--to": args.end})
    days = args.start, args.end
    sides = Sides.of((raters[0], raters[-1]), days, book.headings, constants, args.output, args.by, args.cap)
    for layout in (sides.before, sides.after):
        check_fit(layout, book)
    warn(sides.warnings)
    with progress(book.path) as show:
        impact = compare(sides, batches(book, sides.after, show))
    warn(book.warnings)
    warnings = [*sides.warnings, *book.warnings]
    if args.html:
        from asfiled.report.html.impact import page
        from asfiled.report.html.render import save

        save(args.html, page(impact, warnings))
    if args.json:
        print_json(impact.to_json() | {"warnings": warnings})
    else:
        for line in sheets_read(book):
            print(printable(line))
        print(as_text(impact))
    return 1 if any(unrated.risks for unrated in impact.unrated.values()) else 0
