"""The middleware that checks a request's API key, and then its body, before FastAPI sees either."""

import logging
import re
import time
from collections.abc import Callable, Collection, Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from fastapi import Request
from fastapi.routing import APIRoute
from starlette.requests import ClientDisconnect
from starlette.routing import BaseRoute, Match
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from xpass._office.served import Served
from xpass._office.serving import rights
from xpass._office.serving.api_keys import authority_of
from xpass._report import Language, finding, locale_language
from xpass._results.upkeep import ApiKey
from xpass._service.answers import answer, refusal
from xpass._service.body import read_body
from xpass._service.limits import Lane, RequestError
from xpass._service.service import Service

_log = logging.getLogger("xpass.service")

_T = TypeVar("_T")
_LANGUAGE = re.compile(r"\s*(de|en)\b[^;]*(?:;\s*q=([01](?:\.[0-9]*)?))?", re.IGNORECASE | re.ASCII)


@dataclass(repr=False)
class Caller:
    """What the guard has learnt of one request. ``content`` is its parsed body."""

    service: Service
    language: Language
    secret: str = ""
    authority: str = ""
    key_name: str = ""
    rights: Collection[str] = ()
    content: dict[str, Any] = field(default_factory=dict)

    @property
    def served(self) -> Served:
        return self.service.offices[self.authority]

    async def run(self, lane: Lane, work: Callable[[], _T]) -> _T:
        """Do blocking work in a thread, within this authority's share of a lane."""
        return await self.service.capacity.run(lane, self.authority, work)

    async def valid_key(self) -> ApiKey:
        """Look the API key up anew, so that a revoked one is refused at once."""
        known = self.authority in self.service.offices
        if known and (key := await self.run(Lane.KEY, partial(self.served.valid_key, self.secret))):
            return key
        raise RequestError(401, finding("service.no-key"))


def caller_of(request: Request) -> Caller:
    """Return what the guard has learnt of a request."""
    caller: Caller = request.scope["caller"]
    return caller


class Guard:
    """Lets a request pass, answers every error, and logs. A route's ``x-right`` says who may."""

    def __init__(self, app: ASGIApp, service: Service, routes: Sequence[BaseRoute]) -> None:
        self._app, self._service, self._language = app, service, locale_language()
        self._routes = [route for route in routes if isinstance(route, APIRoute)]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        # The server keeps its scope while the connection is open, so the body goes into a copy.
        scope = {**scope, "method": scope["method"].replace("HEAD", "GET")}
        request, start = Request(scope, receive), time.perf_counter()
        caller = scope["caller"] = Caller(self._service, _language_of(request) or self._language)
        route, allowed = self._find(scope)
        right = (route.openapi_extra or {}).get("x-right") if route else None

        async def noting(message: Message) -> None:
            if route and right and message["type"] == "http.response.start":
                _note(caller, route.unique_id, message["status"], time.perf_counter() - start)
            await send(message)

        try:
            if route is None:
                code = "service.other-method" if allowed else "service.no-route"
                raise RequestError(405 if allowed else 404, finding(code))
            async with AsyncExitStack() as held:
                held.enter_context(self._service.capacity.admitted())
                if right:
                    await self._authorise(request, right, held)
                if route.body_field:
                    place = self._service.capacity.large_body(caller.authority)
                    caller.content = await read_body(request, place, held)
                return await self._app(scope, receive, noting)
        except ClientDisconnect:
            response = answer("", 408)
        except Exception as error:  # the server would log the message, which may be a name
            office = caller.served.office if caller.key_name else None
            response = refusal(error, office, caller.language)
        if allowed:
            response.headers["Allow"] = ", ".join(sorted(allowed))
        return await response(scope, receive, noting)

    def _find(self, scope: Scope) -> tuple[APIRoute | None, set[str]]:
        """Return the route that FastAPI will choose, or else the methods that the address takes."""
        allowed: set[str] = set()
        for route in self._routes:
            match, found = route.matches(scope)
            if match is Match.FULL:
                scope["path_params"] = found["path_params"]
                return route, set()
            if match is Match.PARTIAL:
                allowed.update(route.methods or ())
        return None, allowed

    async def _authorise(self, request: Request, right: str, held: AsyncExitStack) -> None:
        caller = caller_of(request)
        scheme, _, secret = request.headers.get("authorization", "").partition(" ")
        caller.secret = secret.strip() if scheme.lower() == "bearer" else ""
        caller.authority = authority = authority_of(caller.secret) or ""
        if authority in self._service.offices:
            held.enter_context(self._service.capacity.admitted(authority))
        key = await caller.valid_key()
        caller.key_name, caller.rights = key.name, key.rights
        if request.path_params.get("authority", authority) != authority:
            raise RequestError(403, finding("service.other-authority", authority=authority))
        rights.require(caller.rights, right)


def _language_of(request: Request) -> Language | None:
    """Return the one of our languages that ``Accept-Language`` prefers."""
    offers = map(_LANGUAGE.match, request.headers.get("accept-language", "")[:500].split(","))
    weighed = [(float(offer[2] or 1), offer[1].lower()) for offer in offers if offer]
    weight, best = max(weighed, key=lambda offer: offer[0], default=(0, ""))
    return None if not weight else "de" if best == "de" else "en"


def _note(caller: Caller, operation: str, status: int, seconds: float) -> None:
    who = "- -"
    if caller.key_name:
        who = f"{caller.authority} {caller.key_name}"
        caller.service.metrics[caller.authority].count(operation, status, seconds)
    _log.info("%s %s %d %.0f ms", who, operation, status, 1000 * seconds)
