"""The `asfiled` command. Each subcommand is a module here, with a docstring, `configure` and `run`."""

import argparse
import errno
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from asfiled.model.errors import Error, ManualError, RiskError, printable, suggestion

COMMANDS = {
    "rate": "Rate one risk and print its worksheet",
    "book": "Rate every row of a CSV, Parquet or Excel file",
    "impact": "Rate one book under two dates or two manuals",
    "audit": "Compare what another system charged with what was filed",
    "cases": "Write a book of test risks with their expected outputs",
    "check": "Report a manual's errors and warnings",
    "verify": "Run a manual's examples and proofs, and check its printed figures",
    "replay": "Recompute a filing from its givens, with any of them replaced",
    "show": "Show a manual's inputs, or one table or rule",
    "diff": "List what changes between two dates or two manuals",
    "report": "Write one HTML page for a filing reviewer",
    "import": "Turn a table in a workbook, CSV, paste or PDF into a rule-file table",
    "fmt": "Align the tables of rule files",
    "types": "Write Python classes for a manual's risk and outputs",
    "serve": "Serve quotes over HTTP, with a quote form",
    "lsp": "Serve an editor, by the Language Server Protocol",
}


def _run(arguments: list[str]) -> int:
    if not arguments or arguments[0] in ("-h", "--help"):
        listing = "".join(f"  {name:<8}{summary}\n" for name, summary in COMMANDS.items())
        print(f"usage: asfiled COMMAND ...\n\n{listing}\nSee `asfiled COMMAND --help`.")
        return 0 if arguments else 2
    name = arguments[0]
    if name == "--version":
        print(f"asfiled {import_module('importlib.metadata').version('asfiled')}")
        return 0
    if name not in COMMANDS:
        raise Error(f"`{name}` is not a command{suggestion(name, COMMANDS) or '; see `asfiled --help`'}")
    command = import_module(f"asfiled.cli.{'import_' if name == 'import' else name}")
    parser = argparse.ArgumentParser(f"asfiled {name}", description=command.__doc__, allow_abbrev=False)
    command.configure(parser)
    status: int = command.run(parser.parse_intermixed_args(arguments[1:]))
    return status


def _is_closed_pipe(error: OSError) -> bool:
    on_windows = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    return on_windows or isinstance(error, BrokenPipeError)


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit status: 0 if fine, 1 for a failed check or a refused risk, 2 for unusable input."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Redirected output is UTF-8 whatever the locale, as rule files are.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    try:
        status = _run(list(sys.argv[1:] if arguments is None else arguments))
        if not sys.stdout.closed:  # the language server closes it
            sys.stdout.flush()
        return status
    except (ManualError, RiskError) as error:
        print(error, file=sys.stderr)
        return 1 if isinstance(error, RiskError) else 2
    except Error as error:
        print(printable(f"error: {error}"), file=sys.stderr)
        return 2
    except OSError as error:
        if _is_closed_pipe(error):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        print(printable(f"error: {error.filename or 'output'}: {error.strerror or error}"), file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


def script() -> int:
    """A manual is many small objects that live as long as the process, so looking for garbage in them is waste."""
    gc.set_threshold(100_000)
    try:
        return main()
    finally:
        gc.freeze()
