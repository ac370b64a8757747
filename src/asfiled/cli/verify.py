"""Run a manual's examples and proofs, and check each printed figure of its exhibits."""

from argparse import ArgumentParser, Namespace

from asfiled.cli.arguments import add_json, add_manual, print_json
from asfiled.manual import load


def configure(parser: ArgumentParser) -> None:
    add_manual(parser)
    add_json(parser)


def run(args: Namespace) -> int:
    verification = load(args.manual).verify()
    if args.json:
        print_json(verification.to_json())
    else:
        print(verification)
    return 0 if verification.ok else 1
