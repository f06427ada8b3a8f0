"""Reading a JSON body within the limits.

FastAPI alone would parse any number of values on the event loop, and take the last of two values
that have the same name.
"""

import json
import math
from collections.abc import Iterable
from contextlib import AbstractAsyncContextManager, AsyncExitStack
from typing import Any, NoReturn

import anyio
from fastapi import Request

from xpass._report import InputError, finding
from xpass._service import limits
from xpass._service.limits import RequestError

_BYTES_OF_A_VALUE = 64
_OUTER_NAMES = 100
_GZIP = b"\x1f\x8b"


async def read_body(
    request: Request, place: AbstractAsyncContextManager[None], held: AsyncExitStack
) -> dict[str, Any]:
    """Return the object in a body. A large one waits for its ``place``, which ``held`` keeps."""
    for coding in ",".join(request.headers.getlist("content-encoding")).split(","):
        if coding.strip().lower() not in ("", "identity"):
            raise RequestError(415, finding("service.compressed", coding=short(coding.strip())))
    too_large = finding("service.too-large", limit=limits.BODY_MIB)
    most, body, values, large = limits.BODY_MIB * 2**20, bytearray(), 0, False
    if int(request.headers.get("content-length", 0)) > most:
        raise RequestError(413, too_large)
    with anyio.move_on_after(limits.BODY_SECONDS) as timer:
        async for chunk in request.stream():
            body += chunk
            if len(body) > most:
                raise RequestError(413, too_large)
            # Values cost far more memory than their bytes, so count them before they are made.
            values += sum(map(chunk.count, b",[{"))
            if not large and len(body) + values * _BYTES_OF_A_VALUE > limits.SMALL_BODY:
                large, timer.deadline = True, math.inf
                await held.enter_async_context(place)
                timer.deadline = anyio.current_time() + limits.BODY_SECONDS
    if timer.cancelled_caught:
        raise RequestError(408, finding("service.too-slow", seconds=limits.BODY_SECONDS))
    if body.startswith(_GZIP):
        raise RequestError(415, finding("service.compressed", coding="gzip"))
    return await anyio.to_thread.run_sync(_parsed, body, values) if large else _parsed(body, values)


def _parsed(body: bytearray, values: int) -> dict[str, Any]:
    """Return the JSON object in a body, and empty the body to free its memory."""
    too_complex = finding("service.too-complex", limit=limits.DEPTH, count=limits.VALUES)
    if values > limits.VALUES:
        raise InputError(too_complex)
    try:
        text = body.decode("utf-8-sig")
        body.clear()
        content = json.loads(text, object_pairs_hook=once_each, parse_constant=_no_constant)
    except RecursionError:
        raise InputError(too_complex) from None
    except ValueError:
        content = None
    if not isinstance(content, dict):
        raise InputError(finding("service.not-json"))
    if len(content) > _OUTER_NAMES:  # FastAPI would make an error of each, on the event loop
        raise InputError(finding("service.too-long", limit=_OUTER_NAMES))
    level: list[Any] = [content]
    for _ in range(limits.DEPTH):
        inner = (v for one in level for v in (one.values() if isinstance(one, dict) else one))
        level = [value for value in inner if isinstance(value, dict | list)]
    if level:
        raise InputError(too_complex)
    return content


def once_each(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Return the values by their names, or refuse a name that comes twice."""
    result = {}
    for name, value in pairs:
        if name in result:
            raise InputError(finding("service.twice", field=short(name)))
        result[name] = value
    return result


def short(name: str) -> str:
    """Cut a name that is so long that it may be a value."""
    return name if len(name) <= 40 else f"{name[:12]}…"


def _no_constant(name: str) -> NoReturn:
    raise ValueError(name)
