"""Rate one risk and print its worksheet. A name=value takes the place of the same name in the risk file."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from pathlib import Path

from asfiled.cli.arguments import add_html, add_json, add_manual, assignments, print_json
from asfiled.files.codes import Codes
from asfiled.model.errors import Error, RiskError, printable
from asfiled.rating.rater import Rater


def configure(parser: ArgumentParser) -> None:
    add_manual(parser)
    parser.add_argument("risk", nargs="*", metavar="RISK", help="a .toml or .json file, then any name=value")
    add_json(parser)
    add_html(parser)


def _warn(texts: Iterable[str]) -> None:
    for text in texts:
        print(printable(f"warning: {text}"), file=sys.stderr)


def run(args: Namespace) -> int:
    manual, words = Rater.open(args.manual, checks=False), list(args.risk)
    risk: dict[str, object] = {}
    if words and ("=" not in words[0] or (words[0].endswith((".toml", ".json")) and Path(words[0]).is_file())):
        from asfiled.files.risks import read_risk

        risk = read_risk(Path(words.pop(0)))
    risk |= assignments(words)
    _warn(Codes(each.edition for each in manual.editions).warnings(risk))
    try:
        quote = manual.rate(risk)
    except RiskError as error:
        if args.json:
            print_json({"errors": [{"cause": p.cause, "path": p.path, "message": p.message} for p in error.problems]})
        raise
    if not quote:
        raise Error(f"{manual.name} has no `output`, so there is nothing to rate")
    if args.html:
        from asfiled.report.html.render import save
        from asfiled.report.html.worksheet import page

        save(args.html, page(quote.worksheet))
    if args.json:
        print_json(quote.to_json())
    else:
        print(quote.worksheet)
    return 0
