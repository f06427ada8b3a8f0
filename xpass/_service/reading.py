"""Reading a request's headers, query and body, within the limits. No refusal quotes a value."""

import json
import re
from collections.abc import Iterable, Mapping
from contextlib import AbstractAsyncContextManager, AsyncExitStack
from typing import Any, NoReturn, TypeVar, get_args, get_origin
from urllib.parse import unquote_to_bytes

import anyio
from fastapi import Request
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from xpass._report import Finding, InputError, Language, Phrase, finding
from xpass._service import limits
from xpass._service.limits import RequestError
from xpass._service.shapes import Shape

CLERK = "XPass-Clerk"
REQUEST_ID = "Idempotency-Key"
ID_PATTERN = "^[!-~]{1,200}$"

_Shape = TypeVar("_Shape", bound=Shape)
_LANGUAGE = re.compile(r"\s*(de|en)\b[^;]*(?:;\s*q=([01](?:\.[0-9]*)?))?", re.IGNORECASE | re.ASCII)
_SEE_DOCUMENT = Phrase("service.see-document")
_MOST_FAULTS = 20


def language_of(request: Request, default: Language) -> Language:
    """Return the one of our languages that ``Accept-Language`` prefers."""
    offers = map(_LANGUAGE.match, request.headers.get("accept-language", "")[:500].split(","))
    weighed = [(float(offer[2] or 1), offer[1].lower()) for offer in offers if offer]
    weight, best = max(weighed, key=lambda offer: offer[0], default=(0, ""))
    return default if not weight else "de" if best == "de" else "en"


def secret_of(request: Request) -> str:
    """Return the API key that a request brings, or nothing."""
    scheme, _, secret = request.headers.get("authorization", "").partition(" ")
    return secret.strip() if scheme.lower() == "bearer" else ""


def clerk_of(request: Request) -> str | None:
    """Return the clerk's name. Clients send it in UTF-8, in Latin-1, or encoded as for a URL."""
    raw = unquote_to_bytes(request.headers.get(CLERK, "").replace("+", " ").encode("latin-1"))
    try:
        name = raw.decode().strip()
    except UnicodeDecodeError:
        name = raw.decode("latin-1").strip()
    if len(name) > limits.CLERK_CHARACTERS or not name.isprintable():
        expected = Phrase("service.a-clerk", limit=limits.CLERK_CHARACTERS)
        raise InputError(finding("service.bad-value", field=CLERK, expected=expected))
    return name or None


def id_of(request: Request, *, required: bool) -> str | None:
    """Return the id by which a repeat of this request is known."""
    given, expected = request.headers.get(REQUEST_ID), Phrase("service.an-id")
    if given is None and required:
        raise InputError(finding("service.missing", field=REQUEST_ID, expected=expected))
    if given is not None and not re.fullmatch(ID_PATTERN, given):
        raise InputError(finding("service.bad-value", field=REQUEST_ID, expected=expected))
    return given


def query_of(request: Request, shape: type[_Shape]) -> _Shape:
    """Return the parameters of the query. Only a list may be given more than once."""
    lists = {
        name
        for name, field in shape.model_fields.items()
        if any(get_origin(choice) is list for choice in get_args(field.annotation))
    }
    query = request.query_params
    several = {name: query.getlist(name) for name in lists & query.keys()}
    # A filter may be spelt as on the command line, such as older-than.
    pairs = ((name.replace("-", "_"), value) for name, value in query.multi_items())
    single = _once_each([pair for pair in pairs if pair[0] not in lists])
    return shaped(single | several, shape)


async def body_of(
    request: Request, place: AbstractAsyncContextManager[None], held: AsyncExitStack
) -> bytearray:
    """Read the body. A large one first waits for its ``place``, which ``held`` keeps."""
    too_large = RequestError(413, finding("service.too-large", limit=limits.BODY_MIB))
    most, body, placed = limits.BODY_MIB * 2**20, bytearray(), False
    if int(request.headers.get("content-length", 0)) > most:
        raise too_large
    chunks = aiter(request.stream())
    deadline = anyio.current_time() + limits.BODY_SECONDS
    while True:
        with anyio.CancelScope(deadline=deadline) as waiting:
            chunk = await anext(chunks, None)
        if waiting.cancelled_caught:
            raise RequestError(408, finding("service.too-slow", seconds=limits.BODY_SECONDS))
        if chunk is None:
            return body
        if len(body) + len(chunk) > most:
            raise too_large
        body += chunk
        if len(body) > limits.SMALL_BODY and not placed:
            await held.enter_async_context(place)
            placed, deadline = True, anyio.current_time() + limits.BODY_SECONDS


def parsed(body: bytearray) -> dict[str, Any]:
    """Return the JSON object in a body, and empty the body to free its memory."""
    too_complex = finding("service.too-complex", limit=limits.DEPTH, count=limits.VALUES)
    # Each value costs far more memory than its bytes, so they are counted before they are made.
    if len(body) > limits.VALUES and sum(map(body.count, b",[{")) > limits.VALUES:
        raise InputError(too_complex)
    try:
        text = body.decode("utf-8-sig")
        body.clear()
        content = json.loads(text, object_pairs_hook=_once_each, parse_constant=_no_constant)
    except RecursionError:
        raise InputError(too_complex) from None
    except ValueError:
        content = None
    if not isinstance(content, dict):
        raise InputError(finding("service.not-json"))
    level: list[Any] = [content]
    for _ in range(limits.DEPTH):
        inner = (v for one in level for v in (one.values() if isinstance(one, dict) else one))
        level = [value for value in inner if isinstance(value, dict | list)]
    if level:
        raise InputError(too_complex)
    return content


def _once_each(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    result = {}
    for name, value in pairs:
        if name in result:
            raise InputError(finding("service.twice", field=_short(name)))
        result[name] = value
    return result


def _no_constant(name: str) -> NoReturn:
    raise ValueError(name)


def shaped(content: Mapping[str, Any], shape: type[_Shape]) -> _Shape:
    """Return the content as its model, or refuse it with a finding for each fault."""
    try:
        return shape.model_validate(content)
    except ValidationError as error:
        faults = error.errors(include_url=False, include_input=False)[:_MOST_FAULTS]
    raise InputError(*(_fault(one, shape) for one in faults))


def _fault(fault: ErrorDetails, shape: type[Shape]) -> Finding:
    field = _short(str(fault["loc"][0])) if fault["loc"] else None
    match fault["type"]:
        case "missing":
            return finding("service.missing", field=field, expected=_SEE_DOCUMENT)
        case "extra_forbidden":
            known = [one.alias or name for name, one in shape.model_fields.items()]
            return finding("service.unknown", field=field, known=known or "-")
        case "too_long" | "string_too_long":
            return finding("service.too-long", field=field, limit=fault["ctx"]["max_length"])
    return finding("service.bad-value", field=field, expected=_SEE_DOCUMENT)


def _short(name: str) -> str:
    return name if len(name) <= 40 else f"{name[:12]}…"
