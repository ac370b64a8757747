"""Verify a manual and write one self-contained page for a filing reviewer: the findings, the manual's pages, the
proofs, and the exhibits with each figure's calculation. The page is written even if a check fails."""

from argparse import ArgumentParser, Namespace

from asfiled.cli.arguments import add_manual, html_file
from asfiled.cli.verify import showing_progress
from asfiled.model.errors import printable
from asfiled.rating.rater import Rater
from asfiled.report.html.render import save
from asfiled.report.html.review import report
from asfiled.verify.run import verify


def configure(parser: ArgumentParser) -> None:
    add_manual(parser)
    parser.add_argument("-o", "--output", type=html_file, metavar="FILE.html", required=True, help="the page to write")


def run(args: Namespace) -> int:
    rater = Rater.open(args.manual)
    with showing_progress() as progress:
        verification = verify(rater, explain=True, progress=progress)
    save(args.output, report(rater, verification))
    failed = sum(not check.ok for check in verification.checks)
    print(printable(f"Wrote {args.output}: {failed:,} of {len(verification.checks):,} checks failed."))
    return 1 if failed else 0
