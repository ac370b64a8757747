"""Run a manual's examples and proofs, and check each printed figure of its exhibits."""

from argparse import ArgumentParser, Namespace

from asfiled.cli.arguments import add_json, add_manual, print_json
from asfiled.manual import load


def configure(parser: ArgumentParser) -> None:
    add_manual(parser)
    parser.add_argument("--against", metavar="DOCUMENT", help="also find each encoded row in a filing's text or PDF")
    parser.add_argument("--filing", metavar="ID", help="the filing that DOCUMENT is; by default, the latest it names")
    add_json(parser)


def run(args: Namespace) -> int:
    verification = load(args.manual).verify(args.against, args.filing)
    if args.json:
        print_json(verification.to_json())
    else:
        print(verification)
    return 0 if verification.ok else 1
