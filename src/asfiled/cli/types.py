"""Write a Python module with a `Risk` and an `Outputs` class for the manual, so that mypy catches a misspelt
input, choice or output."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from asfiled.api.stubs import module
from asfiled.cli.arguments import add_manual
from asfiled.files.output import replacing
from asfiled.rating.rater import Rater


def configure(parser: ArgumentParser) -> None:
    add_manual(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="FILE.py", help="by default, it is printed")


def run(args: Namespace) -> int:
    text = module(Rater.open(args.manual))
    if args.output:
        with replacing(args.output) as temporary:
            temporary.write_text(text, "utf-8", newline="\n")
    else:
        print(text, end="")
    return 0
