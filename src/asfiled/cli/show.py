"""Show a manual's inputs with their allowed values; one table or rule with its citation; or the rows whose text
holds some words, such as classes by their description."""

from argparse import ArgumentParser, Namespace

from asfiled.cli.arguments import add_manual
from asfiled.model.errors import Error, printable
from asfiled.rating.rater import Rater
from asfiled.report import contents


def configure(parser: ArgumentParser) -> None:
    add_manual(parser)
    parser.add_argument("name", nargs="?", metavar="NAME", help="a name; anything else is searched for as words")
    parser.add_argument("--find", metavar="WORDS", help="search for the words, even if they are a name")
    parser.add_argument("--on", metavar="DATE", help="the edition in force on this date; by default, the latest")
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--formula", action="store_true", help="print the rule as a sympy expression")
    form.add_argument("--latex", action="store_true", help="print the rule as LaTeX")


def run(args: Namespace) -> int:
    rater = Rater.open(args.manual)
    edition = rater.on(rater.day(args.on)).edition
    if args.formula or args.latex:
        from asfiled.verify.formulas import formula, latex

        if not args.name:
            raise Error("name the rule to print")
        expr = formula(*rater.find(args.name, args.on))
        lines = [latex(expr) if args.latex else str(expr)]
    elif args.find:
        lines = contents.search(edition, args.find) or [f"No row holds `{args.find}`."]
    elif args.name:
        try:
            lines = contents.rule(rater.find(args.name, args.on)[1])
        except Error:
            if not (lines := contents.search(edition, args.name)):
                raise
    else:
        lines = contents.overview(rater, edition)
    print(printable("\n".join(lines)))
    return 0
