"""Reads a request's body, and writes JSON in reply. No number passes through a float."""

import json
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal, DecimalException
from typing import Any, NoReturn

from starlette.exceptions import HTTPException
from starlette.types import Receive, Scope, Send

from asfiled.model import limits
from asfiled.model.errors import Problem, clipped


async def read_body(scope: Scope, receive: Receive) -> bytes:
    """Stops reading as soon as it is known to be past the limit."""
    for name, value in scope["headers"]:
        if name == b"content-length" and (len(value) > 18 or int(value) > limits.REQUEST_BYTES):
            raise _too_large()
    body, more = bytearray(), True
    while more:
        message = await receive()
        if message["type"] == "http.disconnect":
            raise HTTPException(400, "the body ends early")
        body += message.get("body", b"")
        more = message.get("more_body", False)
        if len(body) > limits.REQUEST_BYTES:
            raise _too_large()
    return bytes(body)


def _too_large() -> HTTPException:
    return HTTPException(413, f"the body is larger than the limit of {limits.REQUEST_BYTES // 2**20} MiB")


def _once_each(pairs: list[tuple[str, object]]) -> dict[str, object]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        twice, _ = Counter(name for name, _ in pairs).most_common(1)[0]
        raise ValueError(f"`{clipped(twice)}` is given twice")
    return fields


def _no_constant(word: str) -> NoReturn:
    raise ValueError(f"{word} is not a number")


_DECODER = json.JSONDecoder(parse_float=Decimal, parse_constant=_no_constant, object_pairs_hook=_once_each)
_ENCODER = json.JSONEncoder(separators=(",", ":"), check_circular=False)


def parse_json(body: bytes) -> Any:
    try:
        return _DECODER.decode(body.decode().removeprefix("\ufeff"))
    except ValueError as error:
        raise HTTPException(400, f"the body is not JSON: {error}") from None
    except (RecursionError, DecimalException):
        raise HTTPException(400, "the body is nested too deeply, or holds a number that is too large") from None


async def send_json(send: Send, status: int, content: object) -> None:
    body = _ENCODER.encode(content).encode()
    headers = [(b"content-type", b"application/json"), (b"content-length", b"%d" % len(body))]
    await send({"type": "http.response.start", "status": status, "headers": headers})
    await send({"type": "http.response.body", "body": body})


def errors(problems: Iterable[Problem]) -> dict[str, Any]:
    """As `asfiled rate --json` prints them."""
    return {"errors": [{"cause": each.cause, "path": each.path, "message": each.message} for each in problems]}
