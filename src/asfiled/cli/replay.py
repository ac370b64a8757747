"""Recompute a filing from its givens, and list the figures that the replacements move.
With nothing replaced, list the figures that differ from the filing."""

from argparse import ArgumentParser, Namespace

from asfiled.api.manual import load
from asfiled.cli.arguments import add_json, add_manual, assignments, print_json


def configure(parser: ArgumentParser) -> None:
    add_manual(parser)
    parser.add_argument("replace", nargs="*", metavar="NAME[key]=value", help="such as 'B1.weight[year=2022]=0.5'")
    add_json(parser)


def run(args: Namespace) -> int:
    replay = load(args.manual).replay(assignments(args.replace))
    if args.json:
        print_json(replay.to_json())
    else:
        print(replay)
    return 0
