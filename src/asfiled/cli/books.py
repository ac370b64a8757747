"""What the commands that read a book share."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from asfiled.book.runs import opened
from asfiled.files.books import BookFile
from asfiled.files.conventions import DATES, FIGURES
from asfiled.model.errors import Error, printable
from asfiled.model.values import quoted
from asfiled.rating.rater import Rater

_ORDERS = {"day-first": "day", "month-first": "month"}


def add_reading(parser: ArgumentParser) -> None:
    parser.add_argument("--sheet", metavar="NAME", help="which sheet of a workbook, if several could be the book")
    parser.add_argument("--decimal", choices=("point", "comma"), help="the decimal mark, if the file does not show it")
    parser.add_argument("--dates", choices=_ORDERS, help="how to read 01/02/2025, if the file does not show it")


def open_book(
    path: Path, raters: Sequence[Rater], args: Namespace, constants: Mapping[str, object], amounts: Iterable[str] = ()
) -> BookFile:
    """`constants` are the values that the command line gives, which the options about the file do not govern."""
    for name, value in constants.items():
        if args.dates == "day-first" and DATES["/"].has(str(value)):
            raise Error(f"`{name}`: --dates is about the book alone, so write {quoted(value)} as 2025-02-01")
        if args.decimal == "comma" and FIGURES[","].has(str(value)) and "$" not in str(value):
            raise Error(f"`{name}`: --decimal is about the book alone, so write {quoted(value)} as 1250 or 1.25")
    return opened(path, raters, args.sheet, args.decimal, _ORDERS.get(args.dates), constants, amounts)


def sheets_read(book: BookFile) -> list[str]:
    """A line for the summary, if the workbook has more sheets than the one that was read."""
    return [f"Read the sheet {book.sheet}, and skipped {', '.join(book.skipped)}"] if book.skipped else []


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(printable(f"warning: {warning}"), file=sys.stderr)


@contextmanager
def progress(book: Path) -> Iterator[Callable[[float], object]]:
    """Yields a function that takes how much is done, from 0 to 1. Only a terminal is shown a bar."""
    if not sys.stderr.isatty():
        yield lambda done: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(printable(f"Rating {book.name}")), total=1)
        yield lambda done: bar.update(task, completed=done)
