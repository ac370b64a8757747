"""What the commands that read a book share."""

import sys
from argparse import ArgumentParser
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from asfiled.model.errors import printable


def add_reading(parser: ArgumentParser) -> None:
    parser.add_argument("--sheet", metavar="NAME", help="which sheet of a workbook, if several could be the book")
    parser.add_argument("--decimal", choices=("point", "comma"), help="the decimal mark, if the file does not show it")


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
