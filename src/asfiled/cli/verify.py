"""Run a manual's examples and proofs, and check each printed figure of its exhibits."""

import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from asfiled.api.manual import load
from asfiled.cli.arguments import add_json, add_manual, print_json
from asfiled.rating.rater import Rater
from asfiled.report.verification import as_text
from asfiled.verify.run import Progress, verify

# Seconds until progress is first shown, and between lines.
_ON_A_TERMINAL, _IN_A_LOG = (1.0, 0.1), (15.0, 15.0)


def configure(parser: ArgumentParser) -> None:
    add_manual(parser)
    parser.add_argument("--against", metavar="DOCUMENT", help="also find each encoded row in a filing's text or PDF")
    parser.add_argument("--filing", metavar="ID", help="the filing that DOCUMENT is; by default, the latest it names")
    add_json(parser)


@contextmanager
def showing_progress() -> Iterator[Progress]:
    """On standard error, once a run has gone on for a while. A terminal gets one line, which is wiped at the end."""
    terminal = sys.stderr.isatty()
    wait, pause = _ON_A_TERMINAL if terminal else _IN_A_LOG
    due, width = time.monotonic() + wait, 0

    def show(what: str, done: int, total: int) -> None:
        nonlocal due, width
        if time.monotonic() >= due:
            line = f"Checking {what}: {done:,} of {total:,} done"
            due, width = time.monotonic() + pause, max(width, len(line))
            print(f"\r{line:<{width}}" if terminal else f"{line}\n", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if terminal and width:
            print(f"\r{'':<{width}}\r", end="", file=sys.stderr, flush=True)


def run(args: Namespace) -> int:
    if args.against is None and args.filing is None:
        with showing_progress() as progress:
            verification = verify(Rater.open(args.manual), progress=progress)
    else:
        verification = load(args.manual).verify(args.against, args.filing)
    if args.json:
        print_json(verification.to_json())
    else:
        print(as_text(verification))
    return 0 if verification.ok else 1
