"""Rate one book under two dates or two manuals, and report what changes. A side with no date rates each row on
its own date, or today. A name=value gives an input to every row."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

import polars as pl

from asfiled.book.comparison import compare
from asfiled.book.layout import EFFECTIVE, accepted
from asfiled.book.runs import batches, laid_out, opened
from asfiled.cli.arguments import add_json, add_manual, assignments, print_json
from asfiled.cli.books import add_reading, progress, warn
from asfiled.model.errors import Error
from asfiled.model.types import FACTOR
from asfiled.model.values import Unreadable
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


def run(args: Namespace) -> int:
    paths = [word for word in args.words if "=" not in word or Path(word).exists()]
    constants = assignments(word for word in args.words if word not in paths)
    if len(paths) not in (1, 2):
        raise Error("write `asfiled impact MANUAL [OTHER] BOOK`, then any name=value")
    if len(paths) == 1 and not (args.start or args.end):
        raise Error("give --from and --to to compare two dates, or a second manual before the book")
    raters = [Rater.open(name) for name in (args.manual, *paths[:-1])]
    book, cap = opened(Path(paths[-1]), raters, args.sheet, args.decimal), _cap(args.cap)

    layouts = []
    for rater, other, day in ((raters[0], raters[-1], args.start), (raters[-1], raters[0], args.end)):
        # An input may belong to one manual alone, as the multiplier does to a bureau's.
        theirs = accepted(other).keys() - accepted(rater).keys()
        mine = {name: value for name, value in constants.items() if name not in theirs}
        layouts.append(laid_out(rater, book, mine | ({EFFECTIVE: day} if day else {})))
    dated = f"`{EFFECTIVE}=`" if args.start or args.end else None  # taking the column's place is what a date is for
    warnings = list(dict.fromkeys(w for layout in layouts for w in layout.warnings if not (dated and dated in w)))
    warn(warnings)

    with progress(book.path) as show:

        def frames() -> Iterator[pl.DataFrame]:
            for batch in batches(book, layouts):
                yield batch.rows
                show(batch.done)

        impact = compare(layouts[0], layouts[1], book.headings, frames(), args.output, args.by, cap)
    warn(book.warnings)
    if args.json:
        print_json(impact.to_json() | {"warnings": [*warnings, *book.warnings]})
    else:
        print(as_text(impact))
    return 1 if any(unrated.risks for unrated in impact.unrated.values()) else 0


def _cap(written: str | None) -> Decimal | None:
    if written is None:
        return None
    try:
        cap = FACTOR.read(written)
    except Unreadable as error:
        raise Error(f"--cap: {error}") from None
    if cap < 0 or (cap >= 1 and "%" not in written):
        raise Error(f"--cap is the most that a policy may rise, such as 15%, not `{written}`")
    return cap
