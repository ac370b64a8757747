"""Recompute a filing from its givens, and list the figures that the replacements move.
With nothing replaced, list the figures that differ from the filing."""

from argparse import ArgumentParser, Namespace

from attrs import asdict

from asfiled.cli.arguments import add_json, add_manual, assignments, print_json
from asfiled.manual import load
from asfiled.model.errors import printable
from asfiled.report.verification import aligned


def configure(parser: ArgumentParser) -> None:
    add_manual(parser)
    parser.add_argument(
        "replace", nargs="*", metavar="NAME[key]=value", help="such as 'B1.weight[year=2022]=0.5'"
    )
    add_json(parser)


def run(args: Namespace) -> int:
    figures = load(args.manual).replay(assignments(args.replace))
    moved = [
        figure for figure in figures if figure.after != (figure.before if args.replace else figure.printed)
    ]
    if args.json:
        print_json({"figures": len(figures), "moved": [asdict(figure) for figure in moved]})
        return 0
    lines, columns = [], ["printed", "before", "after"] if args.replace else ["printed", "after"]
    counts = []
    for page, kind in ((False, "exhibit figures"), (True, "manual cells")):
        rows = [
            [figure.name, *(getattr(figure, column) for column in columns)]
            for figure in moved
            if figure.page == page
        ]
        heading = [kind, *columns] if args.replace else [kind, "printed", "replayed"]
        lines += [*aligned([heading, *rows]), ""] if rows else []
        counts.append(f"{len(rows):,} of {sum(figure.page == page for figure in figures):,} {kind}")
    print(
        printable(
            "\n".join(
                [*lines, f"{' and '.join(counts)} {'move' if args.replace else 'differ from the filing'}"]
            )
        )
    )
    return 0
