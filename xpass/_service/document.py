"""The OpenAPI document, made from the routes and their models in the form that generators like."""

import inspect
import re
from collections.abc import Iterable, Iterator
from enum import StrEnum
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import JsonSchemaMode, models_json_schema

from xpass._json.base import Result
from xpass._ledger.access import ANSWERS_KEPT
from xpass._service import examples, limits, reading
from xpass._service.routes import ROUTES, Repeat, Route
from xpass._service.shapes import HealthJson
from xpass.records import Application, Product, Reason, Remark, Sex, Whereabouts
from xpass.records._columns import TABLE, Kind

Schema = dict[str, Any]

_TEXT: Schema = {"type": "string"}
_NULL: Schema = {"type": "null"}
_DESCRIPTION = f"""\
Order German passports over XPass, and follow them until they are handed over.

Every request can be repeated after a time-out. An operation that needs an `{reading.REQUEST_ID}` \
for that says so. Later releases may add keys to any answer, and values to any enumeration.

A body has at most {limits.BODY_MIB} MiB, {limits.DEPTH} levels, {limits.VALUES:,} values and \
{limits.APPLICATIONS:,} applications. A process takes {limits.REQUESTS} requests at once, and \
{limits.REQUESTS_OF_ONE_AUTHORITY} of one authority."""

# The models whose own names would clash with a keyword or a standard class in Java or C#.
_RENAMED = {
    "Case": "OpenCase",
    "Month": "MonthFigures",
    "Delivery": "DeliveryFigures",
    "Message": "SentMessage",
    "Event": "DocumentEvent",
    "Result": "PlainResult",
}
_REFUSALS = {
    401: ("NoKey", "The request has no valid API key."),
    403: ("Forbidden", "The key is another authority's, or lacks the right."),
    404: ("NotFound", "The office does not know what the request names."),
    408: ("TooSlow", "The body did not arrive in time. Repeat the request."),
    409: ("Conflict", "The state of the office does not allow it. Nothing was booked."),
    413: ("TooLarge", "The body is too large."),
    422: ("Unusable", "The request, an application or a signature is refused. Nothing was booked."),
    429: ("TooManyRequests", "Too many requests are under way. Repeat it after `Retry-After`."),
    500: ("Failed", "The service has failed. It is safe to repeat the request."),
    503: ("Unavailable", "The ledger is busy or out of reach. Repeat it after `Retry-After`."),
}
_IN_PATH = {
    "authority": ("The Behördenkennzahl.", "0729"),
    "key": ("The draft's key.", examples.KEY),
    "order": ("The order's number or key.", examples.KEY),
    "application": ("The application's id in the tray.", "3f9a1c07"),
    "case_id": ("The case's id.", "5d41402a"),
    "reply": ("The reply's id.", 7),
}
_HEADERS: dict[str, Schema] = {
    "Language": {
        "name": "Accept-Language",
        "description": "`de` or `en`, for findings, cases and a new Bestellschein. The default is "
        "the language of the service's locale.",
        "schema": _TEXT,
        "example": "de",
    },
    "Clerk": {
        "name": reading.CLERK,
        "description": "The clerk's name for the history and the order, encoded as for a "
        f"URL's query, of at most {limits.CLERK_CHARACTERS} characters. The default is the "
        "key's name.",
        "schema": _TEXT,
        "example": "J%C3%B6rg%20Beispiel",
    },
    **{
        name: {
            "name": reading.REQUEST_ID,
            "description": "A new UUID for each action. A repeat with the same one and the same "
            f"API key gets the first answer, for {ANSWERS_KEPT.days} days.",
            "required": required,
            "schema": _TEXT | {"pattern": reading.ID_PATTERN},
            "example": "0b0e7c1e-6f0a-4d53-9a55-3c1f0d2b8e47",
        }
        for name, required in (("RequestId", True), ("OptionalRequestId", False))
    },
}


def document() -> Schema:
    """Return the whole document."""
    results: list[type[BaseModel]] = [Result, HealthJson, *(route.result for route in ROUTES)]
    shapes = [route.shape for route in ROUTES if route.shape]
    schemas = _components(results, "serialization") | _components(shapes, "validation")
    paths: dict[str, Schema] = {}
    for route in ROUTES:
        paths.setdefault(route.path, {})[route.method.lower()] = _operation(route, schemas)
    for query in {route.query for route in ROUTES if route.query}:
        del schemas[query.__name__]
    schemas |= _application()
    schemas["Refusal"] = schemas["PlainResult"] | {"description": "Why a request was refused."}
    for name, example in examples.of_schemas().items():
        schemas[name]["examples"] = [example]
    return {
        "openapi": "3.1.0",
        "info": {"title": "xpass", "version": "1", "description": _DESCRIPTION},
        "security": [{"apiKey": []}],
        "tags": [{"name": "Office", "description": "All that one authority does."}],
        "paths": paths | _operating(),
        "components": {
            "securitySchemes": {
                "apiKey": {
                    "type": "http",
                    "scheme": "bearer",
                    "description": "A key from `xpass api-key add`.",
                }
            },
            "parameters": {name: {"in": "header"} | one for name, one in _HEADERS.items()},
            "responses": {name: _refusal(status) for status, (name, _) in _REFUSALS.items()},
            "schemas": dict(sorted(schemas.items())),
        },
    }


def _operation(route: Route, schemas: dict[str, Schema]) -> Schema:
    summary, _, more = (inspect.getdoc(route.job) or "").partition("\n\n")
    needs = f"It needs the right `{route.right}`."
    statuses = _REFUSALS.keys() - (() if route.body else (408, 413))
    result = _name(route.result.__name__)
    operation: Schema = {
        "operationId": route.name,
        "tags": ["Office"],
        "summary": summary,
        "description": " ".join([*more.split(), needs]),
        "x-right": route.right.value,
        "parameters": list(_parameters(route, schemas)),
    }
    if route.body:
        operation["requestBody"] = {"required": True, "content": _json(route.body.__name__)}
    done = {"description": schemas[result]["description"], "content": _json(result)}
    return operation | {"responses": _responses(done, statuses)}


def _parameters(route: Route, schemas: dict[str, Schema]) -> Iterator[Schema]:
    for name in re.findall(r"{(\w+)}", route.path):
        description, example = _IN_PATH[name]
        kind = {"type": "integer", "format": "int64"} if isinstance(example, int) else _TEXT
        where = {"name": name, "in": "path", "required": True}
        yield where | {"description": description, "schema": kind, "example": example}
    query = schemas[route.query.__name__] if route.query else {}
    for name, field in query.get("properties", {}).items():
        where = {"name": name, "in": "query", "required": name in query.get("required", ())}
        kind = {keyword: value for keyword, value in field.items() if keyword != "description"}
        yield where | {"description": field["description"], "schema": kind}
    ids = {Repeat.BY_ID: "RequestId", Repeat.REMEMBERED: "OptionalRequestId"}
    for header in filter(None, (ids.get(route.repeat), route.books and "Clerk", "Language")):
        yield {"$ref": f"#/components/parameters/{header}"}


def _operating() -> dict[str, Schema]:
    def get(name: str, summary: str, content: Schema, *statuses: int, **more: Any) -> Schema:
        responses = _responses({"description": summary, "content": content}, (429, 500, *statuses))
        named = {"operationId": name, "tags": ["Office"], "summary": summary}
        return {"get": named | more | {"responses": responses}}

    this = {"application/json": {"schema": {"type": "object"}}}
    return {
        "/metrics": get(
            "getMetrics",
            "The metrics of the key's authority, for Prometheus.",
            {"text/plain": {"schema": _TEXT}},
            *(401, 403, 503),
            **{"description": "It needs the right `read`.", "x-right": "read"},
        ),
        "/health": get(
            "getHealth", "Whether this process can work.", _json("Health"), 503, security=[]
        ),
        "/openapi.json": get("getOpenApi", "This document.", this, security=[]),
    }


def _responses(done: Schema, statuses: Iterable[int]) -> Schema:
    refusals = {str(s): {"$ref": f"#/components/responses/{_REFUSALS[s][0]}"} for s in statuses}
    return {"200": done} | dict(sorted(refusals.items()))


def _refusal(status: int) -> Schema:
    content = {"schema": _reference("Refusal"), "example": examples.refusal(status)}
    response = {"description": _REFUSALS[status][1], "content": {"application/json": content}}
    if status in (429, 503):
        seconds = {"description": "The seconds to wait.", "schema": {"type": "integer"}}
        response["headers"] = {"Retry-After": seconds}
    return response


def _json(name: str) -> Schema:
    return {"application/json": {"schema": _reference(name)}}


def _reference(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def _name(model: str) -> str:
    plain = model.removesuffix("Json")
    if any(route.result.__name__ == model for route in ROUTES) and plain != model:
        return f"{plain}Result"
    return _RENAMED.get(plain, plain)


def _components(models: Iterable[type[BaseModel]], mode: JsonSchemaMode) -> dict[str, Schema]:
    definitions = models_json_schema([(model, mode) for model in models])[1]["$defs"]
    tidy = {_name(name): _tidy(one, mode == "serialization") for name, one in definitions.items()}
    for schema in tidy.values():
        if "sandbox" in schema.get("required", ()):
            schema["required"].remove("sandbox")
    return tidy


def _tidy(schema: Schema, answer: bool) -> Schema:
    """An answer may gain keys, and always has all of its own. A request leaves a key out."""
    schema = {keyword: value for keyword, value in schema.items() if keyword != "title"}
    if answer or schema.get("default") is None:
        schema.pop("default", None)
    if answer and schema.get("additionalProperties") is False:
        del schema["additionalProperties"]
    if schema.get("format") == "path":
        del schema["format"]
    if answer and schema.get("type") == "integer":
        schema["format"] = "int64"
    if "$ref" in schema:
        schema |= _reference(_name(schema["$ref"].rpartition("/")[2]))
    if schema.pop("x-application", None):
        schema = {k: v for k, v in schema.items() if k != "type"} | _reference("Application")
    if "properties" in schema:
        schema["properties"] = {n: _tidy(one, answer) for n, one in schema["properties"].items()}
    for keyword in ("items", "additionalProperties"):
        if isinstance(schema.get(keyword), dict):
            schema[keyword] = _tidy(schema[keyword], answer)
    return _optional(schema, answer) if "anyOf" in schema else schema


def _optional(schema: Schema, answer: bool) -> Schema:
    (kind,) = (_tidy(one, answer) for one in schema.pop("anyOf") if one != _NULL)
    if not answer:
        return kind | schema
    if "$ref" in kind or "enum" in kind:
        return {"anyOf": [kind, _NULL]} | schema
    return kind | {"type": [kind["type"], "null"]} | schema


def _application() -> dict[str, Schema]:
    """Give each column one type, since generators make poor code of a choice between types."""
    day: Schema = _TEXT | {"format": "date"}
    lines = "A line break in it is your own line split."
    kinds: dict[Kind, tuple[Schema, str]] = {
        Kind.PRODUCT: (_reference("Product"), ""),
        Kind.DATE: (day, ""),
        Kind.BIRTH_DATE: (_TEXT, "Write `YYYY-MM-DD`, with `XX` for an unknown day or month."),
        Kind.LINES: (_TEXT, lines),
        Kind.SEX: (_reference("Sex"), ""),
        Kind.HEIGHT: (_TEXT, ""),
        Kind.YES_OR_NO: ({"type": "boolean"}, ""),
        Kind.IMAGE: (_reference("Attachment"), ""),
        Kind.QUALITY: ({"type": "array", "items": _reference("Attachment")}, ""),
        Kind.COUNTRIES: ({"type": "array", "items": _TEXT}, ""),
        Kind.REMARKS: ({"type": "array", "items": _reference("Remark")}, ""),
        Kind.REASON: (_reference("Reason"), ""),
        Kind.WHEREABOUTS: (_reference("Whereabouts"), ""),
    }
    properties = {}
    for name, column in TABLE.items():
        kind, how = kinds.get(column.kind, (_TEXT, ""))
        instead = f", or else `{column.substitute}`" if column.substitute else ""
        needed = f"An order needs it{instead}." if column.required else ""
        parts = (Application.model_fields[column.attribute].description, how, needed)
        properties[name] = kind | {"description": " ".join(filter(None, parts))}
    enumerations = {c.__name__: _codes(c) for c in (Product, Sex, Remark, Reason, Whereabouts)}
    return {
        **enumerations,
        "Application": {
            "type": "object",
            "description": "One application, under the column names of the application file. The "
            "other spellings of that file are read too. What is missing or wrong is a finding.",
            "properties": properties,
        },
        "Attachment": {
            "type": "object",
            "description": "An image or a quality file, of at most 1 MiB. A path is never opened.",
            "properties": {
                "base64": _TEXT | {"format": "byte", "description": "Its bytes."},
                "name": _TEXT | {"description": "A name to show for it."},
            },
            "required": ["base64"],
            "additionalProperties": False,
        },
    }


def _codes(codes: type[StrEnum]) -> Schema:
    """Name the constants, since a code such as 314 is no identifier."""
    return {
        "type": "string",
        "description": inspect.getdoc(codes),
        "enum": [code.value for code in codes],
        "x-enum-varnames": [code.name for code in codes],
    }
