"""Rate each row or policy of a book on its own date, compare that with what was charged, and find the causes of the
differences. A name=value gives an input to every row."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path

import polars as pl
from attrs import evolve

from asfiled.audit.auditing import audit
from asfiled.audit.terms import Terms
from asfiled.book.runs import batches, check_fit
from asfiled.cli.arguments import add_html, add_json, add_manual, assignments, print_json
from asfiled.cli.books import add_reading, open_book, progress, sheets_read, warn
from asfiled.files.books import BookFile
from asfiled.files.results import check_apart, check_destination, write_book
from asfiled.files.rows import FAULT
from asfiled.model.errors import printable
from asfiled.rating.rater import Rater
from asfiled.report.audit import as_text


def configure(parser: ArgumentParser) -> None:
    add_manual(parser)
    parser.add_argument("book", metavar="BOOK", type=Path)
    parser.add_argument("constants", nargs="*", metavar="name=value")
    parser.add_argument("--charged", metavar="COLUMN", required=True, help="the book's column of what was charged")
    parser.add_argument("--tolerance", metavar="AMOUNT", help="how far a charge may be off, such as 1 or 0.5%% (none)")
    parser.add_argument("--filed", metavar="NAME", default="premium", help="the output to compare it with (premium)")
    parser.add_argument("--sum-rows", action="store_true", help="a policy was charged the sum of its rows' amounts")
    parser.add_argument(
        "-o", "--output", metavar="OUT", type=Path, help="write the book with filed premium, difference and cause"
    )
    parser.add_argument("--bom", action="store_true", help="mark CSV output as UTF-8, so that Excel shows its accents")
    add_reading(parser)
    add_json(parser)
    add_html(parser)


def run(args: Namespace) -> int:
    if args.output:
        check_destination(args.output, args.book)
    if args.html:
        check_apart(args.html, args.book)
    rater, constants = Rater.open(args.manual), assignments(args.constants)
    book = open_book(args.book, [rater], args, constants, [args.charged])
    terms = Terms.of(rater, book.headings, constants, args.charged, args.filed, args.tolerance, args.sum_rows)
    check_fit(terms.layout, book)
    with progress(args.book) as show:
        rating, searching = (lambda done: show(done / 3)), (lambda done: show((1 + 2 * done) / 3))
        found = audit(terms, batches(book, terms.layout, rating), searching)
        if args.output:
            write_book(args.output, _beside(book, found.rows), () if book.typed else book.headings, args.bom)
    found = evolve(found, warnings=(*found.warnings, *book.warnings))
    warn(found.warnings)
    if args.html:
        from asfiled.report.html.audit import page
        from asfiled.report.html.render import save

        save(args.html, page(found, args.book.name))
    if args.json:
        print_json(found.to_json())
    else:
        for line in sheets_read(book):
            print(printable(line))
        print(as_text(found))
    return 0 if found.ok else 1


def _beside(book: BookFile, added: pl.DataFrame) -> Iterator[pl.DataFrame]:
    start = 0
    for rows in (batch.rows for batch in book.batches()):
        yield pl.DataFrame([*(column for column in rows if column.name != FAULT), *added.slice(start, rows.height)])
        start += rows.height
