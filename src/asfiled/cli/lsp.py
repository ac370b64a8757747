"""Serve an editor over standard input and output, by the Language Server Protocol. The editor runs this command."""

from argparse import ArgumentParser, Namespace
from importlib.util import find_spec

from asfiled.model.errors import Error


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--stdio", action="store_true", help="the only way that it talks, though some editors say so")


def run(args: Namespace) -> int:
    if not find_spec("pygls"):
        raise Error("`asfiled lsp` needs an extra; install it with: pip install 'asfiled[lsp]'")
    from asfiled.lsp.server import server

    server.start_io()
    return 0
