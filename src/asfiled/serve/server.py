"""Runs the service on uvicorn."""

import os
import socket
from typing import Any

import uvicorn
from starlette.types import ASGIApp

from asfiled.model.errors import Error
from asfiled.rating.rater import Rater
from asfiled.serve.app import application

_MANUAL = "ASFILED_SERVED_MANUAL"  # tells each worker process what to load
_SETTINGS: dict[str, Any] = {"interface": "asgi3", "log_level": "warning", "access_log": False}


def listener(host: str, port: int) -> socket.socket:
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        found = socket.create_server((str(address[0]), port), family=family)
    except (OSError, UnicodeError) as error:
        why = getattr(error, "strerror", None) or str(error)
        raise Error(f"cannot listen on {host}, port {port}: {why.partition(' (')[0]}") from None
    # Connections inherit this. Without it, a reply's body waits for its headers to be acknowledged.
    found.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return found


def worker() -> ASGIApp:
    return application(Rater.open(os.environ[_MANUAL], checks=False))


def serve(app: ASGIApp, manual: str, listening: socket.socket, workers: int) -> None:
    """Until it is interrupted."""
    if workers == 1:
        uvicorn.Server(uvicorn.Config(app, **_SETTINGS)).run([listening])
        return
    os.environ[_MANUAL] = manual
    uvicorn.run(f"{__name__}:worker", factory=True, fd=listening.fileno(), workers=workers, **_SETTINGS)
