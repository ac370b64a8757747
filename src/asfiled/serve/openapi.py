"""The service's OpenAPI document, from the manual's own types."""

from collections.abc import Sequence
from typing import get_args

from asfiled.api.edition import Edition
from asfiled.api.schema import Schema, array, quote_schema, record, risk_schema
from asfiled.model import limits
from asfiled.model.errors import Cause

_TEXT: Schema = {"type": "string"}
_WORKSHEET = {
    "name": "worksheet",
    "in": "query",
    "description": "Whether a quote also has its inputs, filings, assumptions and cited steps",
    "schema": {"type": "boolean", "default": False},
}


def _named(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def _json(description: str, name: str) -> Schema:
    return {"description": description, "content": {"application/json": {"schema": _named(name)}}}


def _post(id: str, summary: str, takes: str, responses: dict[str, Schema]) -> Schema:
    refusals = {"400": _json("The request cannot be read", "Refusal"), "413": _json("It is too large", "Refusal")}
    return {
        "post": {
            "operationId": id,
            "summary": summary,
            "parameters": [_WORKSHEET],
            "requestBody": _json(summary, takes) | {"required": True},
            "responses": responses | refusals,
        }
    }


def document(editions: Sequence[Edition], digest: str) -> Schema:
    """A risk picks its edition by its date, so the schemas allow what any edition does."""
    problem = {"cause": _TEXT | {"enum": [*get_args(Cause), "request"]}, "path": _TEXT, "message": _TEXT}
    filing = {"id": _TEXT, "effective": {"type": ["string", "null"]}}
    quote = quote_schema([edition.outputs for edition in editions], worksheet=False)
    quote["properties"]["warnings"] = array(_TEXT)
    schemas = {
        "Risk": risk_schema([edition.inputs for edition in editions]),
        "Quote": quote,
        "Problem": record(problem),
        "Refusal": record({"errors": array(_named("Problem"))}),
        "Risks": record({"risks": array(_named("Risk")) | {"maxItems": limits.REQUEST_RISKS}}),
        "Results": record({"results": array({"oneOf": [_named("Quote"), _named("Refusal")]})}),
        "Health": record({"manual": _TEXT, "title": _TEXT, "filings": array(record(filing)), "digest": _TEXT}),
    }
    rated = {"200": _json("The quote", "Quote"), "422": _json("Every reason that the risk is refused", "Refusal")}
    many = {"200": _json("A quote or a refusal for each risk, in order", "Results")}
    health = {"operationId": "health", "responses": {"200": _json("The filings, and a digest of the rules", "Health")}}
    return {
        "openapi": "3.1.0",
        "info": {"title": editions[-1].title, "version": digest, "description": "A quote service. It has no login."},
        "paths": {
            "/rate": _post("rate", "One risk to rate", "Risk", rated),
            "/rate-many": _post("rate_many", "Several risks to rate", "Risks", many),
            "/health": {"get": health},
        },
        "components": {"schemas": schemas},
    }
