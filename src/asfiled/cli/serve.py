"""Serve a manual over HTTP: POST /rate gives a quote as JSON, and / is a quote form. It has no login, so it listens
only on this machine unless --host says otherwise."""

import sys
from argparse import ArgumentParser, Namespace
from importlib.util import find_spec
from ipaddress import ip_address

from asfiled.cli.arguments import add_manual
from asfiled.model.errors import Error, printable
from asfiled.rating.rater import Rater


def configure(parser: ArgumentParser) -> None:
    add_manual(parser)
    parser.add_argument("--host", default="127.0.0.1", help="the address to listen on (127.0.0.1)")
    parser.add_argument("--port", type=int, default=8000, help="the port, or 0 for any that is free (8000)")
    parser.add_argument("--workers", type=int, default=1, metavar="N", help="how many processes rate (1)")


def run(args: Namespace) -> int:
    if not all(map(find_spec, ("starlette", "uvicorn"))):
        raise Error("`asfiled serve` needs the `serve` extra: pip install 'asfiled[serve]'")
    if not 0 <= args.port <= 65535:
        raise Error("--port is a number from 0 to 65535")
    if not 1 <= args.workers <= 256:
        raise Error("--workers is a number from 1 to 256")

    from asfiled.serve import server
    from asfiled.serve.app import application

    rater = Rater.open(args.manual, checks=False)
    app = application(rater)
    with server.listener(args.host, args.port) as listening:
        host, port = listening.getsockname()[:2]
        print(printable(f"Serving {rater.name} at http://{f'[{host}]' if ':' in host else host}:{port}/"), flush=True)
        reach = "on this machine" if ip_address(host).is_loopback else "who can reach this address"
        print(f"There is no login: anyone {reach} can rate. Press Ctrl+C to stop.", file=sys.stderr, flush=True)
        server.serve(app, args.manual, listening, args.workers)
    return 0
