"""Report every error and warning of a manual, its exhibits included."""

from argparse import ArgumentParser, Namespace

from asfiled.check.editions import check_everything
from asfiled.cli.arguments import add_json, add_manual, print_json
from asfiled.model.errors import ManualError, printable


def configure(parser: ArgumentParser) -> None:
    add_manual(parser)
    add_json(parser)


def run(args: Namespace) -> int:
    found = check_everything(args.manual)
    failed = any(fault.severity == "error" for fault in found)
    if args.json:
        listed = [
            {
                "severity": f.severity,
                "message": f.message,
                "file": f.spans[0].file.name,
                "line": f.spans[0].line,
            }
            for f in found
        ]
        print_json({"diagnostics": listed})
    elif failed:
        raise ManualError(found)
    else:
        print(
            *found,
            printable(f"{args.manual}: no errors, {len(found)} warning{'s' * (len(found) != 1)}"),
            sep="\n\n",
        )
    return 2 if failed else 0
