"""List the cells, rows and formulas that change between two dates of one manual, or from one manual to another.
With one manual and no dates, it compares the last two editions."""

from argparse import ArgumentParser, Namespace

from asfiled.api.manual import load
from asfiled.cli.arguments import add_json, add_manual, add_renewal, print_json


def configure(parser: ArgumentParser) -> None:
    add_manual(parser)
    parser.add_argument("other", nargs="?", metavar="OTHER", help="the manual to compare it with")
    parser.add_argument("--from", dest="before", metavar="DATE", help="the date of the old side")
    parser.add_argument("--to", dest="after", metavar="DATE", help="the date of the new side; by default, the latest")
    add_renewal(parser)
    add_json(parser)


def run(args: Namespace) -> int:
    diff = load(args.manual).diff(args.other or None, before=args.before, after=args.after, renewal=args.renewal)
    if args.json:
        print_json(diff.to_json())
    else:
        print(diff)
    return 0
