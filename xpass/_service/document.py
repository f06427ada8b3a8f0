"""FastAPI's OpenAPI document, tidied for the generators of Java and C# clients."""

import json
import re
from functools import lru_cache
from typing import Any

from fastapi import FastAPI

from xpass._json.applications import application_components, reference
from xpass._service import examples, limits
from xpass._service.shapes import NEVER_NULL

Schema = dict[str, Any]

_NULL: Schema = {"type": "null"}
_NOISE = ("title", "readOnly", "propertyNames")
_DESCRIPTION = f"""\
Order German passports over XPass, and follow them until they are handed over.

Every request can be repeated after a time-out. An operation that needs an `Idempotency-Key` \
for that says so. Later releases may add keys to any answer, and values to any enumeration.

Any request may have the header `XPass-Branch`, with the clerk's Außenstelle. A new application \
that names none in `aussenstelle` is then that branch's.

A body has at most {limits.BODY_MIB} MiB, {limits.DEPTH} levels, {limits.VALUES:,} values and \
{limits.APPLICATIONS:,} applications. A process takes \
{limits.REQUESTS_OF_ONE_AUTHORITY} requests of one authority at once, and \
{limits.POLLS_OF_ONE_AUTHORITY} more that wait for an event."""

# Generated clients have classes of these names. Some of ours are keywords in Java or C#.
_RENAMED = {
    "Result": "PlainResult",
    "Case": "OpenCase",
    "Event": "ApplicationEvent",
    "Action": "CaseAction",
    "xpass___results__cases__Decision": "CaseDecision",
    "Entry": "CheckedRow",
    "AnsweredDocument": "Outcome",
}
_REFUSALS = {
    401: ("NoKey", "The request has no valid API key."),
    403: ("Forbidden", "The key is another authority's, or lacks the right."),
    404: ("NotFound", "The office does not know what the request names."),
    408: ("TooSlow", "The body did not arrive in time. Repeat the request."),
    409: ("Conflict", "The state of the office does not allow it. Nothing was booked."),
    413: ("TooLarge", "The body is too large."),
    415: ("Compressed", "The body is compressed, or has a `Content-Encoding`."),
    422: ("Unusable", "The request, an application or a signature is refused. Nothing was booked."),
    429: ("TooManyRequests", "Too many requests are under way. Repeat it after `Retry-After`."),
    500: ("Failed", "The service has failed. It is safe to repeat the request."),
    503: ("Unavailable", "The ledger is busy or out of reach. Repeat it after `Retry-After`."),
}
_API_KEY = {"type": "http", "scheme": "bearer", "description": "A key from `xpass api-key add`."}


@lru_cache(maxsize=1)
def document(app: FastAPI) -> str:
    """Return the document as JSON."""
    made = app.openapi()
    schemas = {
        _name(name): _tidy(schema, answer=not name.endswith("Request"))
        for name, schema in made["components"]["schemas"].items()
        if not name.endswith("ValidationError")
    } | application_components()
    for name, schema in schemas.items():
        if name.endswith("Request") or name in ("Application", "Attachment"):
            _allow_nulls(schema)
    schemas["Refusal"] = schemas["PlainResult"] | {"description": "Why a request was refused."}
    for name, example in examples.of_schemas().items():
        schemas[name]["examples"] = [example]
    paths = {
        path: {method: _operation(one) for method, one in methods.items()}
        for path, methods in made["paths"].items()
    }
    responses = {name: _refusal(status) for status, (name, _) in _REFUSALS.items()}
    whole = made | {
        "info": {"title": "xpass", "version": "1", "description": _DESCRIPTION},
        "security": [{"apiKey": []}],
        "tags": [{"name": "Office", "description": "All that one authority does."}],
        "paths": paths,
        "components": {
            "securitySchemes": {"apiKey": _API_KEY},
            "responses": responses,
            "schemas": dict(sorted(_used(schemas, [paths, responses]).items())),
        },
    }
    return json.dumps(whole, indent=1, ensure_ascii=False)


def _used(schemas: dict[str, Schema], users: object) -> dict[str, Schema]:
    """Leave out the types of the fields that only Python has."""
    names = set(re.findall(r"#/components/schemas/(\w+)", json.dumps(users))) & schemas.keys()
    direct = {name: schemas[name] for name in names}
    rest = {name: schema for name, schema in schemas.items() if name not in names}
    return direct | _used(rest, direct) if direct else {}


def _operation(made: Schema) -> Schema:
    """Add what the guard does, of which FastAPI knows nothing."""
    summary, _, more = made["description"].partition("\n\n")
    operation = made | {"tags": ["Office"], "summary": summary}
    statuses = {429, 500, 503}
    if right := made.get("x-right"):
        more += f" It needs the right `{right}`."
        statuses |= {401, 403}
    else:
        operation["security"] = []
    if "requestBody" in made:
        statuses |= {408, 413, 415}
    if "parameters" in made:
        statuses |= {404, 409, 422}
        # A generated method takes its arguments in this order, and FastAPI has the authority later.
        ordered = sorted(made["parameters"], key=lambda one: one["name"] != "authority")
        operation["parameters"] = [
            one | {"schema": _tidy(one["schema"], answer=False)} for one in ordered
        ]
    ((kind, content),) = made["responses"]["200"]["content"].items()
    done = {"description": "Done.", "content": {kind: {"schema": _tidy(content["schema"], True)}}}
    refusals = {s: {"$ref": f"#/components/responses/{_REFUSALS[s][0]}"} for s in sorted(statuses)}
    return operation | {
        "description": " ".join(more.split()) or summary,
        "responses": {200: done} | refusals,
    }


def _refusal(status: int) -> Schema:
    content = {"schema": reference("Refusal"), "example": examples.refusal(status)}
    response = {"description": _REFUSALS[status][1], "content": {"application/json": content}}
    if status in (429, 503):
        seconds = {"description": "The seconds to wait.", "schema": {"type": "integer"}}
        response["headers"] = {"Retry-After": seconds}
    return response


def _name(model: str) -> str:
    return _RENAMED.get(model, model)


def _tidy(schema: Schema, answer: bool) -> Schema:
    """An answer may gain keys, and always has all of its own. A request may leave a key out."""
    schema = {keyword: value for keyword, value in schema.items() if keyword not in _NOISE}
    if answer:
        schema.pop("default", None)
    if answer and schema.get("additionalProperties") is False:
        del schema["additionalProperties"]
    if schema.get("format") == "path":
        del schema["format"]
    if answer and schema.get("type") == "integer":
        schema["format"] = "int64"
    if "sandbox" in schema.get("required", ()):
        schema["required"] = [name for name in schema["required"] if name != "sandbox"]
    if "$ref" in schema:
        schema |= reference(_name(schema["$ref"].rpartition("/")[2]))
    if schema.pop("x-application", None):
        schema = {k: v for k, v in schema.items() if k != "type"} | reference("Application")
    if "properties" in schema:
        schema["properties"] = {n: _tidy(one, answer) for n, one in schema["properties"].items()}
    for keyword in ("items", "additionalProperties"):
        if isinstance(schema.get(keyword), dict):
            schema[keyword] = _tidy(schema[keyword], answer)
    return _optional(schema, answer) if "anyOf" in schema else schema


def _optional(schema: Schema, answer: bool) -> Schema:
    (kind,) = (_tidy(one, answer) for one in schema.pop("anyOf") if one != _NULL)
    return (_or_null(kind) if answer else kind) | schema


def _allow_nulls(body: Schema) -> None:
    """In a body, null counts as left out. A query and a header cannot say null."""
    members = body["properties"]
    for name in members.keys() - body.get("required", ()) - NEVER_NULL:
        members[name] = _or_null(members[name])


def _or_null(schema: Schema) -> Schema:
    if kind := {keyword: schema[keyword] for keyword in ("$ref", "enum") if keyword in schema}:
        return {"anyOf": [kind, _NULL]} | {k: v for k, v in schema.items() if k not in kind}
    return schema | {"type": [schema["type"], "null"]}
