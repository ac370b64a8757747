"""The routes of the service."""

import json
import time
from collections.abc import Awaitable, Callable, Iterator
from functools import partial
from hashlib import sha256
from typing import Any

from attrs import frozen
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from asfiled.api.edition import editions_of
from asfiled.api.views import filings_of
from asfiled.check.layers import Layers
from asfiled.files.codes import Codes
from asfiled.model import limits
from asfiled.model.edition import Edition
from asfiled.model.errors import Error, Problem, RiskError
from asfiled.model.program import Aggregate, Pin, Unknown, parts, walk
from asfiled.rating.rater import Rater
from asfiled.serve import bodies, form, openapi

Answer = tuple[int, dict[str, Any]]  # a status, and JSON
Quoting = Callable[[object, bool], dict[str, Any]]  # a risk's quote or refusal, with its worksheet if wanted

# A risk within these is sure to be quick, so it is rated on the event loop, with no hand-over to a thread.
_SMALL_BODY, _FEW_PINS = 4096, 10

_WORKSHEET = {b"": False, b"worksheet=false": False, b"worksheet=true": True}
_PAGE_POLICY = "default-src 'none'; style-src 'unsafe-inline'; form-action 'self'; base-uri 'none'"


def application(rater: Rater) -> ASGIApp:
    editions = editions_of(rater)
    if not any(edition.outputs for edition in editions):
        raise Error(f"{rater.name} has no `output`, so there is nothing to rate")
    filings = [{"id": each.id, "effective": each.effective and str(each.effective)} for each in filings_of(rater)]
    rules, codes = digest(rater), Codes(each.edition for each in rater.editions)
    quote = partial(_result, rater, codes)

    async def health(_: Request) -> Response:
        return JSONResponse({"manual": rater.name, "title": rater.title, "filings": filings, "digest": rules})

    def document(_: Request) -> Response:
        return JSONResponse(openapi.document(editions, rules))

    async def page(request: Request) -> Response:
        body = await bodies.read_body(request.scope, request.receive) if request.method == "POST" else None
        html = await run_in_threadpool(form.page, rater, codes, editions, body)
        return HTMLResponse(html, headers={"Content-Security-Policy": _PAGE_POLICY})

    quick = all(_is_quick(each.edition) for each in (*rater.editions, *rater.renewals))
    rate = _Rating(partial(_rate, quote), _SMALL_BODY if quick else 0)
    routes = [
        Route("/rate", rate, methods=["POST"]),
        Route("/rate-many", _Rating(partial(_rate_many, quote), 0), methods=["POST"]),
        Route("/health", health),
        Route("/openapi.json", document),
        Route("/", page, methods=["GET", "POST"]),
    ]
    routed = Starlette(routes=routes, exception_handlers={HTTPException: _refused})

    def app(scope: Scope, receive: Receive, send: Send) -> Awaitable[None]:
        """A quote skips the router and its middleware, which take longer than rating does."""
        is_quote = scope.get("path") == "/rate" and scope.get("method") == "POST"
        return (rate if is_quote else routed)(scope, receive, send)

    return app


def _refusal(error: HTTPException) -> dict[str, Any]:
    """It has the shape of a refused risk."""
    return {"errors": [{"cause": "request", "path": "", "message": error.detail}]}


async def _refused(_: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    return JSONResponse(_refusal(error), error.status_code, error.headers)


@frozen
class _Rating:
    """A route that rates. It speaks ASGI itself, since a `Request` and a `Response` cost as much as a quote.

    `answer` takes the body and whether worksheets are wanted. A body of more than `inline` bytes goes to a thread, so
    that other callers are answered meanwhile.
    """

    answer: Callable[[bytes, bool], Answer]
    inline: int

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            worksheet = _WORKSHEET.get(scope["query_string"].lower())
            if worksheet is None:
                raise HTTPException(400, "the only query is `worksheet=true` or `worksheet=false`")
            body = await bodies.read_body(scope, receive)
            if len(body) <= self.inline:
                status, content = self.answer(body, worksheet)
            else:
                status, content = await run_in_threadpool(self.answer, body, worksheet)
        except HTTPException as error:
            status, content = error.status_code, _refusal(error)
        await bodies.send_json(send, status, content)


def _rate(quote: Quoting, body: bytes, worksheet: bool) -> Answer:
    result = quote(bodies.parse_json(body), worksheet)
    return 422 if "errors" in result else 200, result


def _rate_many(quote: Quoting, body: bytes, worksheet: bool) -> Answer:
    fields = bodies.parse_json(body)
    if not isinstance(fields, dict) or list(fields) != ["risks"] or not isinstance(fields["risks"], list):
        raise HTTPException(400, 'the body must be {"risks": [...]}')
    if len(fields["risks"]) > limits.REQUEST_RISKS:
        raise HTTPException(413, f"one call may hold {limits.REQUEST_RISKS:,} risks")
    results, deadline = [], time.thread_time() + limits.REQUEST_SECONDS
    for risk in fields["risks"]:
        if time.thread_time() > deadline:
            why = f"the risks before this one took the {limits.REQUEST_SECONDS} seconds that one call may take"
            results.append(bodies.errors([Problem("limit", why)]))
        else:
            results.append(quote(risk, worksheet))
    return 200, {"results": results}


def _result(rater: Rater, codes: Codes, risk: object, worksheet: bool) -> dict[str, Any]:
    if not isinstance(risk, dict):
        return bodies.errors([Problem("invalid", "a risk is a JSON object, of inputs and their values")])
    try:
        result = rater.rate(risk).to_json(worksheet)
    except RiskError as error:
        return bodies.errors(error.problems)
    if codes.names and (warnings := list(codes.warnings(risk))):
        result["warnings"] = warnings
    return result


def _is_quick(edition: Edition) -> bool:
    """Whether no risk can take long: nothing in it loops, and few formulas are worked out again at other keys."""
    rules = list(edition.reached(*map(edition.output, edition.outputs), where=True))
    nodes = [node for rule in rules for part in parts(rule) for node in walk(part)]
    loops = any(isinstance(each, Aggregate | Unknown) for each in (*rules, *nodes))
    return not loops and not edition.deep and sum(isinstance(node, Pin) for node in nodes) <= _FEW_PINS


def digest(rater: Rater) -> str:
    """Of every rule file and table file that the manual draws on: its content, and its path within its manual."""
    files = {(name.partition("/")[2], sha256(content).hexdigest()) for name, content in _files(rater.layers)}
    return "sha256:" + sha256(json.dumps(sorted(files)).encode()).hexdigest()


def _files(layers: Layers) -> Iterator[tuple[str, bytes]]:
    yield from ((file.name, file.text.encode()) for file in layers.source.files)
    yield from layers.source.tables.read.values()
    for other in (*filter(None, [layers.base]), *(used for _, used in layers.uses), *layers.lists.values()):
        yield from _files(other)
